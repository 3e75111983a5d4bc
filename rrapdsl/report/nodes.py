"""The tree that every result becomes, and that every format is written from.

A document is a verdict and some sections, and a section is a list of items: paragraphs, facts,
tables, charts and diagrams. All text in it is plain, so each writer escapes it in its own way.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["plain", "good", "doubtful", "bad", "heading"]


class PrintedNumber(str):
    """A number's text, which keeps the number for a workbook. `unit` is that of `value`."""

    value: float
    unit: str


class Share(PrintedNumber):
    """A part of a whole, which a page draws as a bar."""


class Paragraph(NamedTuple):
    """Sentences that belong together. A terminal gives each its own line, and the first a tone."""

    lines: Sequence[str]
    tone: Tone = "plain"

    @property
    def text(self) -> str:
        return " ".join(self.lines)


class Bullets(NamedTuple):
    """A list of short statements under a heading."""

    title: str
    lines: Sequence[str]


class Facts(NamedTuple):
    """Pairs of a name and a value. `title` names their sheet, where the section's will not do."""

    rows: Sequence[Sequence[str]]
    title: str = ""


class Column(NamedTuple):
    """A column to build a table from. Its `side` is `<` for words and `>` for numbers."""

    name: str
    cells: Sequence[str]
    side: Literal["<", ">"] = ">"
    total: str = ""


class Table(NamedTuple):
    """Rows of cells. `align` has `<` or `>` for each column, and those that it omits go left.

    A page folds away the rows after the first `shown`, which appear on paper if `print_folded`.
    `tones` has a tone for each row, or is empty.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = ""
    title: str = ""
    footer: Sequence[str] = ()
    shown: int = 25
    print_folded: bool = True
    tones: Sequence[Tone] = ()

    @classmethod
    def from_columns(
        cls, columns: Iterable[Column], title: str = "", shown: int = 25, keep_empty: bool = False
    ) -> "Table":
        """Build a table from columns, leaving out those with nothing in them unless asked."""
        kept = [column for column in columns if keep_empty or any(column.cells)]
        rows = list(zip(*(column.cells for column in kept), strict=True))
        align = "".join(column.side for column in kept)
        footer = [column.total for column in kept] if any(x.total for x in kept[1:]) else []
        return cls([column.name for column in kept], rows, align, title, footer, shown)

    @classmethod
    def from_dict(cls, columns: Mapping[str, Sequence[str]], align: str = "") -> "Table":
        """Build a table from each column's cells by its name, keeping the empty columns."""
        return cls(list(columns), list(zip(*columns.values(), strict=True)), align)


class Bar(NamedTuple):
    """How much of a limit is used. `share` is None where no length would mean anything."""

    name: str
    share: float | None
    figure: str
    detail: str = ""
    tone: Tone = "plain"


class Bars(NamedTuple):
    """A bar for each limit. `table` has the same figures, for a format that has no bars."""

    bars: Sequence[Bar]
    table: Table


class PartsList(NamedTuple):
    """What to build, in short: a count, a name and a remark on each line."""

    lines: Sequence[tuple[str, str, str]]


class ModelText(NamedTuple):
    """A model's source, as it was written."""

    text: str


class Plot(Protocol):
    """A chart that is drawn only when it is asked for."""

    def svg(self) -> str: ...

    def figure(self) -> "Figure": ...


class Chart(NamedTuple):
    """A plot with its caption."""

    plot: Plot
    caption: str


class Charts(NamedTuple):
    """Charts side by side where there is room, with any items that belong `beside` them."""

    charts: Sequence[Chart]
    beside: Sequence["Item"] = ()


class Diagram(NamedTuple):
    """A system's diagram. `narrow` stands in for `svg` on a phone. `width` is in pixels."""

    svg: str
    width: float
    narrow: str | None
    key: Sequence[str]
    beside: Table | None


class HeatCell(NamedTuple):
    """A heatmap's cell, whose text must be light if its colour is `dark`."""

    text: str
    colour: str
    dark: bool


class HeatGrid(NamedTuple):
    """A heatmap of one option `across` and another `down`. Each row has a name and its cells."""

    caption: str
    across: str
    down: str
    columns: Sequence[str]
    rows: Sequence[tuple[str, Sequence[HeatCell]]]


class Heatmaps(NamedTuple):
    """Heatmaps side by side, on one scale of colour."""

    grids: Sequence[HeatGrid]


Item = (
    Paragraph | Bullets | Facts | Table | Bars | PartsList | ModelText | Charts | Diagram | Heatmaps
)


class Section(NamedTuple):
    """Items under a heading. Writers leave out a section that has no items."""

    title: str
    items: Sequence[Item]
    level: Literal[2, 3] = 2


class Tile(NamedTuple):
    """A headline figure, which a page sets large."""

    name: str
    value: str


class Document(NamedTuple):
    """All that is said of one result.

    The first line of the `verdict` is the headline. On a page, the verdict, the `tiles`, the
    `warnings` and the sections of the `summary` make up the first screen.
    """

    verdict: Paragraph
    sections: Sequence[Section]
    title: str = ""
    command: str = ""
    tiles: Sequence[Tile] = ()
    warnings: Sequence[str] = ()
    summary: Sequence[Section] = ()

    @property
    def headline(self) -> str:
        """The verdict's first line, with a capital letter."""
        first = self.verdict.lines[0]
        return first[:1].upper() + first[1:]

    @property
    def remarks(self) -> list[str]:
        """The verdict's other lines, without any indent."""
        return [line.strip() for line in self.verdict.lines[1:]]

    def items(self) -> Iterator[Item]:
        """Yield the items of every section, in reading order."""
        for each in (*self.summary, *self.sections):
            yield from flatten(each.items)


def flatten(items: Iterable[Item]) -> Iterator[Item]:
    """Yield a report's items for a text format, with charts replaced by their tables or text."""
    for item in items:
        match item:
            case Bars():
                yield item.table
            case Charts():
                yield from flatten(item.beside)
            case Diagram(beside=Table() as table):
                yield table
            case _:
                yield item


def paragraph(*lines: str, tone: Tone = "plain") -> Paragraph:
    """Build a paragraph from its sentences."""
    return Paragraph(lines, tone)


def nonempty(*items: Item | None) -> list[Item]:
    """Keep the items that have something to show."""
    return [item for item in items if not _is_empty(item) and item is not None]


def _is_empty(item: Item | None) -> bool:
    """Say whether a table, a paragraph, a list or a set of charts has nothing in it."""
    match item:
        case Table() | Facts():
            return not item.rows
        case Paragraph() | PartsList():
            return not item.lines
        case Charts():
            return not item.charts
    return False


def section(title: str, *items: Item | None, level: Literal[2, 3] = 2) -> Section:
    """Build a section from those of the items that have something to show."""
    return Section(title, nonempty(*items), level)


def short_document(verdict: Paragraph, *items: Item | None) -> Document:
    """Build a document of one untitled section, such as a terminal shows."""
    return Document(verdict, [section("", *items)])
