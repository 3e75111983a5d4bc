"""A page as plain data, and the template that sets it. All text is escaped but SVG."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from jinja2 import Environment, PackageLoader, StrictUndefined

from rrapdsl.report.drawing.axes import Plot
from rrapdsl.report.drawing.lettering import printable
from rrapdsl.report.drawing.shapes import FONTS
from rrapdsl.report.tables.formats import ReportTable, Share
from rrapdsl.report.terminal import Tone
from rrapdsl.support.version import __version__

MOST_ROWS = 2500


@dataclass(frozen=True)
class Tile:
    """A headline figure."""

    name: str
    value: str


@dataclass(frozen=True)
class Note:
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Facts:
    """`title` names their sheet in a workbook, where that of the section will not do."""

    rows: Sequence[Sequence[str]]
    title: str = ""


@dataclass(frozen=True)
class Listing:
    """A table, with the rows after the first `shown` folded away. `tones` go by row.

    Folded rows are printed too, unless the first ones are `enough`.
    """

    table: ReportTable
    shown: int = 25
    tones: Sequence[Tone] = ()
    enough: bool = False


@dataclass(frozen=True)
class Bar:
    """`share` of the full length is filled, or None if no length would mean anything."""

    name: str
    share: float | None
    figure: str
    detail: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Bars:
    """The full length of each stands for a limit. `table` has the same figures, for a workbook."""

    bars: Sequence[Bar]
    table: ReportTable


@dataclass(frozen=True)
class Order:
    """What to build, in short: a count, a name and a remark on each line."""

    lines: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Points:
    """Short statements, as a list."""

    title: str
    lines: Sequence[str]


@dataclass(frozen=True)
class ModelText:
    text: str


@dataclass(frozen=True)
class Chart:
    plot: Plot
    caption: str


@dataclass(frozen=True)
class Charts:
    """Side by side where there is room."""

    charts: Sequence[Chart]
    beside: Sequence[Listing | Note] = ()


@dataclass(frozen=True)
class Diagram:
    """`narrow` stands in for `svg` on a phone. `width` is that of `svg`, in pixels."""

    svg: str
    width: float
    narrow: str | None
    key: Sequence[str]
    beside: Listing | None


@dataclass(frozen=True)
class HeatCell:
    text: str
    colour: str
    dark: bool


@dataclass(frozen=True)
class HeatGrid:
    """A heatmap, with a row of cells for each of `rows`."""

    caption: str
    across: str
    down: str
    columns: Sequence[str]
    rows: Sequence[tuple[str, Sequence[HeatCell]]]


@dataclass(frozen=True)
class Grids:
    grids: Sequence[HeatGrid]


Item = Note | Facts | Listing | Bars | Order | Points | ModelText | Charts | Diagram | Grids


@dataclass(frozen=True)
class Section:
    """One with no items is left out."""

    title: str
    items: Sequence[Item]
    level: Literal[2, 3] = 2


@dataclass(frozen=True)
class Opening:
    headline: str
    tone: Tone
    remarks: Sequence[str]


@dataclass(frozen=True)
class Report:
    """The sections of the `summary` stand side by side on the first screen."""

    command: str
    title: str
    opening: Opening
    tiles: Sequence[Tile]
    warnings: Sequence[str]
    sections: Sequence[Section]
    summary: Sequence[Section] = ()


def notes(*lines: str | None) -> list[Item]:
    return [Note(line) for line in lines if line]


def listed(tables: Iterable[ReportTable], shown: int = 25) -> list[Item]:
    """Those of the tables that have rows."""
    return [Listing(table, shown) for table in tables if table.rows]


def render(report: Report) -> str:
    environment = Environment(
        loader=PackageLoader("rrapdsl.report.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["kind"] = lambda item: type(item).__name__.lower()
    environment.tests["share"] = lambda cell: isinstance(cell, Share)
    template = environment.get_template("page.html")
    return template.render(report=report, version=__version__, fonts=FONTS, most_rows=MOST_ROWS)
