"""Export results as flat records with all their digits, for a DataFrame and for CSV files.

A design is written in the cells that `verify` reads back.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, fields

from rrapdsl.model.model import Model
from rrapdsl.support.diagnostics import Location, ModelError
from rrapdsl.tasks.formatting import number_or_text, units_text
from rrapdsl.tasks.given.names import (
    as_read_from_csv,
    escaped,
    mapped_units,
    read_choices,
    read_units,
    spellings,
)
from rrapdsl.tasks.results.analysis import Analysis
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.design import DesignDict, Value, blocks_of
from rrapdsl.tasks.results.pareto import ParetoResult, Point
from rrapdsl.tasks.results.solution import Solution
from rrapdsl.tasks.results.study import Run, StudyResult
from rrapdsl.tasks.results.sweep import Sweep, SweepCase
from rrapdsl.tasks.results.verification import Verification

Record = dict[str, object]

_FINDING_COLUMNS = (
    "label",
    "verdict",
    "method",
    "claim",
    "objective",
    "bound",
    "gap",
    "mpi",
    "reason",
)
_CASE_COLUMNS = ("status", "objective", "bound", "gap", "reliability", "unreliability", "reason")
_NOWHERE = Location("")


def main_records(result: Result) -> tuple[list[Record], list[str]]:
    """Return the records of a result's main table, and the columns that it has even when empty."""
    match result:
        case Solution():
            return _component_records(result), ["component", "n", "r", "q", "quantity"]
        case Verification():
            return [{key: getattr(x, key) for key in _FINDING_COLUMNS} for x in result.results], [
                *_FINDING_COLUMNS
            ]
        case Analysis() if result.importance is not None:
            return [{"component": name, **asdict(x)} for name, x in result.importance.items()], []
        case Analysis():
            return [{"size": len(x), "cut": x} for x in result.minimal_cuts or ()], ["size", "cut"]
        case ParetoResult():
            records = [_point_record(result, point) for point in result.points]
            return records, ["reliability", "unreliability", *result.over, "gap"]
        case Sweep():
            return [dict(_case_cells(result, x)) for x in result.cases], [*result.varied, "status"]
        case StudyResult():
            return [asdict(run) for run in result.runs], [x.name for x in fields(Run)]
    return [{key: value for key, value in result.to_dict().items() if key != "format"}], []


def csv_rows(result: Result) -> list[Iterable[object]]:
    """List the rows of a front's or a sweep's CSV file: a header, then each point or case."""
    records, columns = main_records(result)
    if isinstance(result, ParetoResult):
        for record, point in zip(records, result.points, strict=True):
            record |= _escaped_cells(result.base, point.design)
        # A point has no `choices` if all the parts that have some are absent from it.
        keys = list(dict.fromkeys(key for record in records for key in record)) or columns
        escapes = _escaped_headers(result.base)
        header = [escapes.get(key, key) for key in dict.fromkeys(keys)]
    else:
        assert isinstance(result, Sweep)
        fullest_first = sorted(records, key=len, reverse=True)
        keys = list(dict.fromkeys(key for record in fullest_first for key in record))
        header = keys or list(result.varied)
    return [header, *(map(record.get, keys) for record in records)]


def _component_records(solution: Solution) -> list[Record]:
    """Return a dict for each component of the best design: its decisions and resource use.

    A user's name that clashes with another key gets the prefix `choice_` or `resource_`.
    """
    from rrapdsl.tasks.breakdown.totals import bill_of_materials

    design, best = solution.design, solution.details.best
    if not (design and best):
        return []
    bill = bill_of_materials(solution.details.problem, best)
    added: dict[str, Counter[str]] = {name: Counter() for name in design}
    quantities = Counter[str]()
    for line in bill.lines:
        if line.unit:
            quantities[line.component.name] += line.quantity
            added[line.component.name].update(dict(zip(bill.names, line.amounts, strict=True)))
    fixed = {"component", "n", "r", "q", "quantity", "units"}
    chosen = {name for entry in design.values() for name in entry.get("choices", {})}
    records = []
    for name, entry in design.items():
        record: Record = {"component": name, "n": entry["n"], "r": entry["r"], "q": entry["q"]}
        record["quantity"] = quantities[name]
        if "units" in entry:
            record["units"] = units_text(entry["units"]) if entry["n"] else None
        for key, value in entry.get("choices", {}).items():
            record[f"choice_{key}" if key in fixed else key] = value
        for key in bill.names:
            record[f"resource_{key}" if key in fixed | chosen else key] = float(added[name][key])
        records.append(record)
    return records


def _point_record(result: ParetoResult, point: Point) -> Record:
    """Flatten a Pareto point to a dict of its reliability, resource use, gap and design.

    A resource whose name clashes with another key gets the prefix `resource_`.
    """
    record: Record = {"reliability": point.reliability, "unreliability": point.unreliability}
    if result.method != "decomposition":
        record["estimate"] = point.estimate
    design = _n_and_r_cells(point.design)
    if any("units" in entry for entry in point.design.values()):
        design["units"] = _units_cell(point.design, str)
    if choices := _choices_cell(point.design):
        design["choices"] = choices
    taken = {"estimate", "gap", "label", "claim", "n", "r", "units", *design}
    for name, amount in point.resources.items():
        record[f"resource_{name}" if name in taken else name] = amount
    return record | {"gap": point.gap} | design


def _case_cells(sweep: Sweep, case: SweepCase) -> Iterator[tuple[str, object]]:
    """Yield (column name, value) pairs for one solve of a parameter sweep: inputs, then results.

    A user's name that clashes with another column gets the prefix `param_` or `resource_`.
    """
    design: Record = {}
    if case.design:
        design = _n_and_r_cells(case.design)
        with_units = {name: x["units"] for name, x in case.design.items() if x.get("units")}
        design["units"] = " ".join(f"{name}={units_text(x)}" for name, x in with_units.items())
        design["choices"] = _choices_cell(case.design)
    taken = {*_CASE_COLUMNS, "units", "choices", *design}
    for name in sweep.varied:
        yield f"param_{name}" if name in taken else name, number_or_text(case.overrides[name])
    yield from ((name, getattr(case, name)) for name in _CASE_COLUMNS)
    for name, amount in case.resources.items():
        yield f"resource_{name}" if name in taken else name, amount
    yield from design.items()


def _n_and_r_cells(design: DesignDict) -> Record:
    """Give each component's n and r, under the headers `n_NAME` and `r_NAME`."""
    cells: Record = {f"n_{name}": entry["n"] for name, entry in design.items()}
    return cells | {f"r_{name}": entry["r"] for name, entry in design.items()}


def _units_cell(design: DesignDict, spell: Callable[[str], str]) -> str:
    """Write how many of each part type the components use, as in `pump=A:2,B:1 valve=C:1`.

    `spell` is applied to the names, to escape them.
    """
    entries = []
    for name, entry in design.items():
        if units := {spell(option): n for option, n in entry.get("units", {}).items()}:
            # A cell that began with `-48 V` would get an apostrophe.
            owner = name if name.isidentifier() else f'"{spell(name)}"'
            entries.append(f"{owner}={units_text(units)}")
    return " ".join(entries)


def _escaped_cells(model: Model, design: DesignDict) -> Record:
    """Return escaped text for a design's CSV columns `units` and `choices`, where they need it.

    One does if names with punctuation, such as a part type `A:1,B`, would be read back wrongly.
    """
    if all(name.isidentifier() for x in model.all_components for name in (x.name, *x.options)):
        return {}
    cells: Record = {}
    if units := {name: entry["units"] for name, entry in design.items() if entry.get("units")}:
        read = _read_back(read_units, model, _units_cell(design, str))
        if read != mapped_units(model, units, _NOWHERE):
            cells["units"] = _units_cell(design, escaped)
    choices = {
        owner: {name: str(value) for name, value in values.items() if value is not None}
        for owner, values in _decisions_by_owner(design).items()
    }
    if choices := {owner: values for owner, values in choices.items() if values}:
        read = _read_back(read_choices, model, _choices_cell(design))
        if read != read_choices(model, choices, _NOWHERE):
            cells["choices"] = " ".join(
                f'"{escaped(owner)}".{name}={escaped(value) if name == "chosen" else value}'
                for owner, values in choices.items()
                for name, value in values.items()
            )
    return cells


def _read_back(
    reader: Callable[[Model, list[str], Location], object], model: Model, cell: str
) -> object:
    """Return what `verify` would read from a cell of CSV, or None if it would refuse it."""
    with suppress(ModelError):
        return reader(model, [as_read_from_csv(cell)], _NOWHERE)
    return None


def _escaped_headers(model: Model) -> Mapping[str, str]:
    """Map CSV headers to escaped ones, for components whose names would read back as another's."""
    names = [component.name for component in model.components]
    meant = spellings(names)
    alike = [name for name in names if meant[as_read_from_csv(name)] != name]
    return {f"{kind}_{name}": f"{kind}_{escaped(name)}" for name in alike for kind in "nr"}


def _choices_cell(design: DesignDict) -> str:
    """Write a design's choices and blocks as `--choose` takes them."""
    return " ".join(
        f"{owner}.{name}={value}" if owner.isidentifier() else f'"{owner}".{name}={value}'
        for owner, values in _decisions_by_owner(design).items()
        for name, value in values.items()
        if value is not None
    )


def _decisions_by_owner(design: DesignDict) -> dict[str, Mapping[str, Value | None]]:
    """Collect the named decisions of each installed component and of each block."""
    chosen = {name: entry.get("choices", {}) for name, entry in design.items() if entry["n"]}
    return {**chosen, **blocks_of(design)}
