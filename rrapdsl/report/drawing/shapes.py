"""What every picture is made of: colours, type, shapes, and pieces that hold shapes.

A point is the complex number x + yj, in pixels, with y growing downward.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

INK = "#1c2733"
MUTED = "#566373"
FAINT = "#b4bdc8"
RULE = "#e1e6ec"
PAPER = "#ffffff"
BLUE = "#2563a8"
AMBER = "#b3640a"
GREEN = "#1a7f4b"
LINE_COLOURS = (BLUE, AMBER, GREEN, "#a23b86", "#1593a5", "#c0392b", "#6b5bd2", MUTED)

MARGIN = 12
"""The pixels left blank around a diagram."""

FONTS = '-apple-system,"Segoe UI",Roboto,"Helvetica Neue","Liberation Sans",sans-serif'


@dataclass(frozen=True)
class Paint:
    """How a box or a wire is filled and outlined."""

    fill: str = "none"
    stroke: str = "none"
    width: float = 1.2
    dashed: bool = False


@dataclass(frozen=True)
class TextStyle:
    """How a kind of text is set."""

    size: float
    colour: str
    bold: bool = False
    centred: bool = True


PAINTS = {
    "wire": Paint(stroke=MUTED, width=1.4),
    "double": Paint(stroke=BLUE, width=2.8),
    "triple": Paint(stroke=BLUE, width=4.6),
    "unbuilt": Paint(stroke=FAINT, dashed=True),
    "arrow": Paint(fill=MUTED),
    "part": Paint("#f0f5fc", BLUE),
    "spared": Paint("#d5e5f8", BLUE),
    "repeated": Paint("#fdf1dc", AMBER),
    "absent": Paint("#f8f9fa", FAINT, dashed=True),
    "junction": Paint(PAPER, MUTED),
    "terminal": Paint(INK, INK),
    "ring": Paint(PAPER, INK, width=3),
    "frame": Paint("#fafbfc", FAINT, width=1),
}

TEXT_STYLES = {
    "title": TextStyle(17, INK, bold=True, centred=False),
    "note": TextStyle(11.5, MUTED, centred=False),
    "caption": TextStyle(11.5, MUTED, bold=True, centred=False),
    "name": TextStyle(12.5, INK, bold=True),
    "detail": TextStyle(11.5, INK),
    "gone": TextStyle(11.5, "#6f7b89"),
    "node": TextStyle(11.5, INK),
    "inverse": TextStyle(11.5, PAPER, bold=True),
}


@dataclass(frozen=True)
class Wire:
    """A line through its points: straight, or if `curved`, leaving and reaching each one level."""

    points: tuple[complex, ...]
    style: str = "wire"
    curved: bool = False

    def steps(self) -> Iterator[tuple[complex, ...]]:
        """Yield each segment after the first point: a line's end, or a cubic curve's points."""
        for start, end in pairwise(self.points):
            if self.curved and start.imag != end.imag:
                reach = (end - start).real / 2
                yield start + reach, end - reach, end
            else:
                yield (end,)


@dataclass(frozen=True)
class Box:
    """A rounded rectangle with its top left corner `at`, and a `tip` to show under a pointer."""

    at: complex
    size: complex
    style: str
    radius: float = 5
    tip: str = ""


@dataclass(frozen=True)
class DrawnText:
    """One line of text, whose point `at` is on the baseline."""

    at: complex
    text: str
    style: str


Shape = Wire | Box | DrawnText


@dataclass
class Piece:
    """A rectangle of shapes, which a wire meets at the heights `entry` (left) and `exit` (right).

    What is added later covers what was added before.
    """

    width: float
    height: float
    entry: float
    exit: float
    contents: list[tuple[complex, "Shape | Piece"]] = field(default_factory=list)

    @property
    def size(self) -> complex:
        return complex(self.width, self.height)

    @property
    def inlet(self) -> complex:
        """The point on the left side where a wire enters."""
        return complex(0, self.entry)

    @property
    def outlet(self) -> complex:
        """The point on the right side where a wire leaves."""
        return complex(self.width, self.exit)

    def add(self, item: "Shape | Piece", at: complex = 0) -> None:
        self.contents.append((at, item))

    def join(self, *points: complex) -> None:
        """Add a wire through these points."""
        self.add(Wire(points))

    def shapes(self, origin: complex = 0) -> Iterator[tuple[complex, Shape]]:
        """Yield every shape at any depth, with the origin that its points are measured from."""
        for at, item in self.contents:
            if isinstance(item, Piece):
                yield from item.shapes(origin + at)
            else:
                yield origin + at, item


def arrowhead(tip: complex, direction: complex) -> Wire:
    """Make the triangle of an arrow that points along `direction` and ends at `tip`."""
    unit = direction / abs(direction)
    return Wire((tip, tip - unit * (9 + 4.5j), tip - unit * (9 - 4.5j)), "arrow")


def dot(centre: complex, radius: float = 4) -> Box:
    """Make a small black disc, such as marks a terminal."""
    return Box(centre - radius * (1 + 1j), 2 * radius * (1 + 1j), "terminal", radius)


@dataclass(frozen=True)
class DrawnLink:
    """A link to be laid out, between nodes by index. `span` is its length, as a share of usual."""

    tail: int
    head: int
    directed: bool = False
    label: Piece | None = None
    style: str = "wire"
    span: float = 1


@dataclass(frozen=True)
class DrawnGraph:
    """A network to be laid out. `ends` are the source and target, if it has two terminals."""

    nodes: tuple[Piece, ...]
    links: tuple[DrawnLink, ...]
    ends: tuple[int, int] | None

    def with_labels_as_nodes(self, chosen: set[int]) -> "DrawnGraph":
        """Return the same network, with the labels of the chosen links as nodes along them."""
        nodes = list(self.nodes)
        links = []
        for index, link in enumerate(self.links):
            if index not in chosen:
                links.append(link)
                continue
            links.append(DrawnLink(link.tail, len(nodes), style=link.style, span=0.55))
            links.append(
                DrawnLink(len(nodes), link.head, link.directed, style=link.style, span=0.55)
            )
            nodes.append(link.label or Piece(0, 0, 0, 0))
        return DrawnGraph(tuple(nodes), tuple(links), self.ends)
