"""The sections on the model itself: its diagram, and the inputs that a result rests on."""

import re
from collections.abc import Iterator, Sequence

from rrapdsl.model.component import Life, Range, Subsystem
from rrapdsl.model.expression import ONE, ZERO
from rrapdsl.model.model import Model
from rrapdsl.model.structure import Network, walk
from rrapdsl.report.design_text import design_table
from rrapdsl.report.nodes import (
    Bullets,
    Diagram,
    Facts,
    Item,
    ModelText,
    Section,
    Table,
    nonempty,
    paragraph,
)
from rrapdsl.report.quantities import printed
from rrapdsl.report.wording import settings_text
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.tasks.results.design import ESTIMATES, DesignDict

_PHONE_WIDTH = 400
_FIRST_WARNINGS = 2
_LABEL_COLUMNS = ("name", "option", "from", "to")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")


def system_items(model: Model, design: DesignDict | None, with_table: bool = True) -> list[Item]:
    """Draw the system with any design on it, and put the design's table beside it."""
    from rrapdsl.report.drawing.files import to_svg
    from rrapdsl.report.drawing.shapes import MARGIN
    from rrapdsl.report.drawing.system import FILE_LIMITS, PAGE_LIMITS, draw_system

    table = None
    if design and with_table:
        table = design_table(model, design)._replace(align="<>>", shown=10)
    try:
        wide = draw_system(model, design, limits=PAGE_LIMITS)
    except ModelError as error:
        most = f"{FILE_LIMITS.boxes:,} boxes and {FILE_LIMITS.links} links"
        reason = f"Not drawn here: {error.errors[0].message}. The draw command takes {most}."
        return nonempty(paragraph(reason), table)
    narrow = None
    if wide.piece.width > 1.5 * _PHONE_WIDTH and not isinstance(model.system, Network):
        piece = draw_system(model, design, _PHONE_WIDTH).piece
        narrow = to_svg(piece, model.title) if piece.width < 1.5 * _PHONE_WIDTH else None
    width = wide.piece.width + 2 * MARGIN
    return [Diagram(to_svg(wide.piece, model.title), width, narrow, wide.key, table)]


def first_warnings(warnings: Sequence[str]) -> list[str]:
    """Choose the warnings for a page's first screen, and count any others."""
    more = len(warnings) - _FIRST_WARNINGS
    if more <= 1:
        return list(warnings)
    return [*warnings[:_FIRST_WARNINGS], f"There are {more:,} more warnings, with the inputs."]


def inputs_section(model: Model, warnings: Sequence[str], method: str = "") -> Section:
    """Give the model, its data, assumptions and warnings, so that a page can be audited alone."""
    facts = [["file", model.source]]
    if model.digest:
        facts.append(["digest of the model and its data", model.digest[:16]])
    if model.overrides:
        facts.append(["set", settings_text(model.overrides)])
    items: list[Item] = [
        Facts(facts),
        Bullets("Assumptions", list(_assumptions(model, method))),
        Bullets("Warnings", warnings or ["There are none."]),
    ]
    if model.text:
        items.append(ModelText(model.text))
    items += [_data_table(name, rows) for name, rows in model.tables]
    return Section("Inputs and assumptions", items)


def _data_table(file: str, rows: Sequence[Sequence[str]]) -> Table:
    """Tabulate what the model read from a data file, whose first row is the header."""

    def cell(column: str, text: str) -> str:
        is_number = column not in _LABEL_COLUMNS and _PLAIN_NUMBER.fullmatch(text)
        return printed(float(text), text) if is_number else text

    header, *body = rows
    cells = [[cell(*pair) for pair in zip(header, row, strict=True)] for row in body]
    align = "".join("<" if column in _LABEL_COLUMNS else ">" for column in header)
    return Table(header, cells, align, f"Read from {file}")


def _assumptions(model: Model, method: str) -> Iterator[str]:
    """Yield a sentence for each assumption that this model's own features bring."""
    parts = [x.subsystem for component in model.components for x in component.variants]
    lives = {x.r.name for x in parts if isinstance(x.r, Life)}
    common = any(x.ccf != ZERO for x in parts)
    kinds = {x.kind for x in model.assemblies}
    yield "Each unit either works or has failed, and units fail independently of each other" + (
        ", but for the common cause within a subsystem (ccf)." if common else "."
    )
    if any(isinstance(x.r, Range) for x in parts):
        yield "Where r is a decision, a unit can be had with any reliability in its range."
    if waiting := [x for x in parts if x.redundancy != "active"]:
        yield from _assumptions_on_spares(waiting)
    if lives - {"repairable", "tested"}:
        yield "Units with a life start new, and are not repaired during the mission."
    if "repairable" in lives:
        yield (
            "Figures with repair are long-run averages, at constant rates of failure and repair. "
            "No unit waits for repair unless the model limits the crews."
        )
    if "tested" in lives:
        yield "PFDavg follows the equations of IEC 61508-6, Annex B."
    if model.word == "pfd":
        yield (
            "The SIL band is that of PFDavg alone, in low-demand mode. The standard also asks for "
            "hardware fault tolerance, systematic capability and more, which a band does not show."
        )
    if model.word == "availability":
        yield "Downtime a year is the unavailability times 8,760 hours."
    if "repeat" in kinds or model.twins:
        yield "Copies and twins have the same design, and fail independently."
    if "standby" in kinds:
        yield "A member of a standby does not age until the one before it has failed."
    if any(isinstance(x, Network) for x in walk(model.system)):
        yield "A node or link of a network never fails unless a component stands on it."
    if any(x.fault_tolerance for x in model.constraints):
        yield "Fault tolerance counts units. Switches and common causes are not units."
    if model.credibility or any(x.credibility for x in model.constraints):
        yield (
            "A fuzzy constraint or objective has its crisp value at its level of credibility. "
            "So has a fuzzy r that it depends on, in every chance on this page. Resources are "
            "shown at the mode."
        )
    if method in ESTIMATES:
        yield f"Designs are judged by {ESTIMATES[method]} of reliability, from minimal {method}."


def _assumptions_on_spares(waiting: Sequence[Subsystem]) -> Iterator[str]:
    """Yield the assumptions about subsystems whose spares wait."""
    if any(x.redundancy != "warm" for x in waiting):
        yield "A cold spare does not fail while it waits."
    if any(x.redundancy == "warm" for x in waiting):
        yield "A warm spare fails at a share of its running rate (dormant) while it waits."
    if any(not isinstance(x.r, Life) for x in waiting):
        yield "Where spares wait and only r is given, a unit's life is taken as exponential."
    if all(x.switch == ONE for x in waiting):
        yield "Switching to a spare never fails."
    else:
        yield "Switching to a spare can fail, and that chance counts once."
