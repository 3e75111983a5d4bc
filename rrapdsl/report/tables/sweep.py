"""A sweep as a table, for the terminal, its page and CSV."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from rrapdsl.report.tables.chances import chance_figures
from rrapdsl.report.tables.formats import ReportTable, csv_text, gap_cell, printed
from rrapdsl.report.text.design import choices_text, design_changes, units_text
from rrapdsl.report.wording import counted, objective_as_written
from rrapdsl.tasks.results.sweep import Sweep, SweepCase

_MOST_CHANGES = 8


def sweep_verdict(sweep: Sweep) -> str:
    tally = Counter(case.status for case in sweep.cases)
    words = {"optimal": "proven optimal", "feasible": "not proven optimal", "error": "not valid"}
    counts = ", ".join(f"{count:,} {words.get(status, status)}" for status, count in tally.items())
    if sweep.stopped != "finished":
        done = f"{len(sweep.cases):,} of {sweep.planned:,} cases"
        return f"Interrupted after {done}: {counts or 'none done'}."
    return f"{counted(sweep.planned, 'case')}: {counts}."


def case_changes(sweep: Sweep) -> list[list[str]]:
    """How each case's discrete design differs from the last one before it. The first is whole."""
    changes, before = [], None
    for case in sweep.cases:
        changes.append(design_changes(before, case.design) if case.design else [])
        before = case.design or before
    return changes


def sweep_table(sweep: Sweep) -> ReportTable:
    word = sweep.base.word if sweep.base else "reliability"
    column, rows = next(iter(chance_figures(word, 0.5))), []
    for case, changes in zip(sweep.cases, case_changes(sweep), strict=True):
        more = [f"and {len(changes) - _MOST_CHANGES:,} more"] * (len(changes) > _MOST_CHANGES)
        design = "; ".join(changes[:_MOST_CHANGES] + more) or "the same"
        figures = ["", "", "", case.reason or "no design was found in the time"]
        if case.objective is not None and case.unreliability is not None:
            chance = chance_figures(word, case.unreliability, case.reliability)[column]
            objective = printed(case.objective, case.objective_text)
            figures = [objective, chance, gap_cell(case.gap), design]
        values = [_value_cell(case.overrides[name]) for name in sweep.varied]
        rows.append([*values, case.status, *figures])
    name = objective_as_written(sweep.base) if sweep.base else "objective"
    header = (
        *sweep.varied,
        "status",
        "objective" if name == column else name,
        column,
        "gap",
        "the design, then what changes",
    )
    return ReportTable("The cases", header, rows, ">" * len(sweep.varied) + "<><><")


def _value_cell(text: str) -> str:
    value = _number_or_text(text)
    return printed(value, text) if isinstance(value, int | float) else text


def sweep_warnings(sweep: Sweep) -> list[str]:
    return list(dict.fromkeys(warning for case in sweep.cases for warning in case.warnings))


def sweep_records(sweep: Sweep) -> list[dict[str, object]]:
    """A flat record for each case. A name that is taken gets a prefix."""
    return [dict(_cells(sweep, case)) for case in sweep.cases]


def sweep_csv(sweep: Sweep) -> str:
    records = sweep_records(sweep)
    header = list(dict.fromkeys(key for x in sorted(records, key=len, reverse=True) for key in x))
    return csv_text([header or sweep.varied, *([x.get(key) for key in header] for x in records)])


def _cells(sweep: Sweep, case: SweepCase) -> Iterator[tuple[str, object]]:
    fields = "status", "objective", "bound", "gap", "reliability", "unreliability", "reason"
    design: dict[str, object] = {}
    if case.design:
        design = {f"n_{name}": part["n"] for name, part in case.design.items()}
        design |= {f"r_{name}": part["r"] for name, part in case.design.items()}
        units = (
            f"{name}={units_text(x['units'])}" for name, x in case.design.items() if x.get("units")
        )
        design |= {"units": " ".join(units), "choices": choices_text(case.design)}
    taken = {*fields, "units", "choices", *design}
    for name in sweep.varied:
        yield f"param_{name}" if name in taken else name, _number_or_text(case.overrides[name])
    yield from ((name, getattr(case, name)) for name in fields)
    for name, amount in case.resources.items():
        yield f"resource_{name}" if name in taken else name, amount
    yield from design.items()


def _number_or_text(text: str) -> object:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text
