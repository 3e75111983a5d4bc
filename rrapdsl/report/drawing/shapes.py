"""§ Say what this file is for."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

# § The colours and type of every picture.


INK = "#1c2733"
MUTED = "#566373"
FAINT = "#b4bdc8"
RULE = "#e1e6ec"
PAPER = "#ffffff"
BLUE = "#2563a8"
AMBER = "#b3640a"
GREEN = "#1a7f4b"

FONTS = '-apple-system,"Segoe UI",Roboto,"Helvetica Neue","Liberation Sans",sans-serif'


@dataclass(frozen=True)
class Paint:
    fill: str = "none"
    stroke: str = "none"
    width: float = 1.2
    dashed: bool = False


@dataclass(frozen=True)
class Type:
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

TYPES = {
    "title": Type(17, INK, bold=True, centred=False),
    "note": Type(11.5, MUTED, centred=False),
    "caption": Type(11.5, MUTED, bold=True, centred=False),
    "name": Type(12.5, INK, bold=True),
    "detail": Type(11.5, INK),
    "gone": Type(11.5, "#6f7b89"),
    "node": Type(11.5, INK),
    "inverse": Type(11.5, PAPER, bold=True),
}


# § What a picture is made of. A point is x + yj in pixels, with y growing downward.


@dataclass(frozen=True)
class Wire:
    """Straight between its points, or if `curved`, leaving and reaching each of them level."""

    points: tuple[complex, ...]
    style: str = "wire"
    curved: bool = False

    def steps(self) -> Iterator[tuple[complex, ...]]:
        """After the first point: the end of a line, or the three points of a cubic curve."""
        for start, end in pairwise(self.points):
            if self.curved and start.imag != end.imag:
                reach = (end - start).real / 2
                yield start + reach, end - reach, end
            else:
                yield (end,)


@dataclass(frozen=True)
class Box:
    """`at` is the top left corner. `tip` is shown while a pointer rests on it."""

    at: complex
    size: complex
    style: str
    radius: float = 5
    tip: str = ""


@dataclass(frozen=True)
class DrawnText:
    """`at` is on the baseline."""

    at: complex
    text: str
    style: str


Shape = Wire | Box | DrawnText


@dataclass
class Piece:
    """Shapes in a rectangle, entered on the left and left on the right at the given heights.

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
        return complex(0, self.entry)

    @property
    def outlet(self) -> complex:
        return complex(self.width, self.exit)

    def add(self, item: "Shape | Piece", at: complex = 0) -> None:
        self.contents.append((at, item))

    def join(self, *points: complex) -> None:
        self.add(Wire(points))

    def shapes(self, origin: complex = 0) -> Iterator[tuple[complex, Shape]]:
        """Every shape, with the point that its own are measured from."""
        for at, item in self.contents:
            if isinstance(item, Piece):
                yield from item.shapes(origin + at)
            else:
                yield origin + at, item


def arrowhead(tip: complex, direction: complex) -> Wire:
    unit = direction / abs(direction)
    return Wire((tip, tip - unit * (9 + 4.5j), tip - unit * (9 - 4.5j)), "arrow")


def dot(centre: complex, radius: float = 4) -> Box:
    return Box(centre - radius * (1 + 1j), 2 * radius * (1 + 1j), "terminal", radius)


# § A network whose nodes and labels are already pieces, ready to be placed.


@dataclass(frozen=True)
class DrawnLink:
    """`tail` and `head` are indexes of the nodes. `span` is its length, as a share of usual."""

    tail: int
    head: int
    directed: bool = False
    label: Piece | None = None
    style: str = "wire"
    span: float = 1


@dataclass(frozen=True)
class DrawnGraph:
    """`ends` are the source and the target, if there are just two terminals."""

    nodes: tuple[Piece, ...]
    links: tuple[DrawnLink, ...]
    ends: tuple[int, int] | None

    def opened(self, chosen: set[int]) -> "DrawnGraph":
        """The same network, with the labels of the chosen links as nodes along them."""
        nodes, links = list(self.nodes), []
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
