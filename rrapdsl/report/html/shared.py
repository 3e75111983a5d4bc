"""What every page shows: the verdict, and the system with a design on it."""

from itertools import takewhile

from rrapdsl.model.model import Model
from rrapdsl.model.structure import Network
from rrapdsl.report.drawing.svg import MARGIN, to_svg
from rrapdsl.report.drawing.system import FILE_LIMITS, Limits, draw_system
from rrapdsl.report.html.page import Diagram, Item, Listing, Note, Opening
from rrapdsl.report.tables.formats import ReportTable, printed
from rrapdsl.report.terminal import Page
from rrapdsl.report.text.design import design_rows
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.tasks.results.design import DesignDict

_LIMITS = Limits(boxes=300, links=150)
_PHONE = 400


def verdict_of(text: Page) -> Opening:
    """The opening block of the terminal's output, so that the two cannot disagree."""
    (headline, tone), *rest = takewhile(lambda line: line[0], text.lines)
    return Opening(headline[0].upper() + headline[1:], tone, [line.strip() for line, _ in rest])


def system_items(model: Model, design: DesignDict | None, listed: bool = True) -> list[Item]:
    """The diagram and, if it is to be `listed`, the design's table beside it."""
    listing = Listing(_design_table(model, design), shown=10) if design and listed else None
    try:
        wide = draw_system(model, design, limits=_LIMITS)
    except ModelError as error:
        most = f"{FILE_LIMITS.boxes:,} boxes and {FILE_LIMITS.links} links"
        note = Note(f"Not drawn here: {error.errors[0].message}. The draw command takes {most}.")
        return [note, listing] if listing else [note]
    narrow = None
    if wide.piece.width > 1.5 * _PHONE and not isinstance(model.system, Network):
        piece = draw_system(model, design, _PHONE).piece
        narrow = to_svg(piece, model.title) if piece.width < 1.5 * _PHONE else None
    width = wide.piece.width + 2 * MARGIN
    return [Diagram(to_svg(wide.piece, model.title), width, narrow, wide.key, listing)]


def _design_table(model: Model, design: DesignDict) -> ReportTable:
    header, rows = design_rows(model, design)
    for row, choice in zip(rows, design.values(), strict=True):
        row[1] = printed(choice["n"])
        row[2] = row[2] if choice["r"] is None else printed(choice["r"], row[2])
    return ReportTable("", header, rows, "<>>")
