"""What a result rests on, so that its page can be audited alone."""

import re
from collections.abc import Iterator, Sequence

from rrapdsl.model.component import Life, Range
from rrapdsl.model.expression import ONE, ZERO
from rrapdsl.model.model import Model
from rrapdsl.model.structure import Network, walk
from rrapdsl.report.html.page import Facts, Item, Listing, ModelText, Points, Section
from rrapdsl.report.tables.formats import ReportTable, printed
from rrapdsl.tasks.designs import ESTIMATES

_FIRST_WARNINGS = 2
_LABELS = ("name", "option", "from", "to")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")


def first_warnings(warnings: Sequence[str]) -> list[str]:
    """For the first screen, which must not hide that there are some."""
    more = len(warnings) - _FIRST_WARNINGS
    if more <= 1:
        return list(warnings)
    return [*warnings[:_FIRST_WARNINGS], f"There are {more:,} more warnings, with the inputs."]


def inputs_section(model: Model, warnings: Sequence[str], method: str = "") -> Section:
    facts = [["file", model.source]]
    facts += [["digest of the model and its data", model.digest[:16]]] * bool(model.digest)
    if model.overrides:
        facts.append(["set", ", ".join(f"{name} = {x}" for name, x in model.overrides.items())])
    items: list[Item] = [Facts(facts), Points("Assumptions", list(_assumptions(model, method)))]
    items.append(Points("Warnings", warnings or ["There are none."]))
    items += [ModelText(model.text)] * bool(model.text)
    items += [Listing(_data_table(name, rows)) for name, rows in model.tables]
    return Section("Inputs and assumptions", items)


def _data_table(name: str, rows: Sequence[Sequence[str]]) -> ReportTable:
    header, *body = rows
    cells = [
        [
            printed(float(text), text)
            if at not in _LABELS and _PLAIN_NUMBER.fullmatch(text)
            else text
            for at, text in zip(header, row, strict=True)
        ]
        for row in body
    ]
    align = "".join("<" if column in _LABELS else ">" for column in header)
    return ReportTable(f"Read from {name}", header, cells, align)


def _assumptions(model: Model, method: str) -> Iterator[str]:
    """Those that this model's own features bring."""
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
        if any(x.redundancy != "warm" for x in waiting):
            yield "A cold spare does not fail while it waits."
        if any(x.redundancy == "warm" for x in waiting):
            yield "A warm spare fails at a share of its running rate (dormant) while it waits."
        if any(not isinstance(x.r, Life) for x in waiting):
            yield "Where spares wait and only r is given, a unit's life is taken as exponential."
        perfect = all(x.switch == ONE for x in waiting)
        yield "Switching to a spare " + (
            "never fails." if perfect else "can fail, and that chance counts once."
        )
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
