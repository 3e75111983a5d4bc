"""A result's main table as flat records, with all their digits."""

from collections import Counter
from dataclasses import asdict, fields

from rrapdsl.report.tables.pareto import front_records
from rrapdsl.report.tables.sweep import sweep_records
from rrapdsl.report.text.design import units_text
from rrapdsl.tasks.breakdown.totals import bill_of_materials
from rrapdsl.tasks.results.analysis import Analysis
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.pareto import ParetoResult
from rrapdsl.tasks.results.solution import Solution
from rrapdsl.tasks.results.study import Run, StudyResult
from rrapdsl.tasks.results.sweep import Sweep
from rrapdsl.tasks.results.verification import Verification

Records = list[dict[str, object]]

_FINDING = ("label", "verdict", "method", "claim", "objective", "bound", "gap", "mpi", "reason")


def main_records(result: Result) -> tuple[Records, list[str]]:
    """The records, and the columns that a table with none still has."""
    match result:
        case Solution():
            return _design(result), ["component", "n", "r", "q", "quantity"]
        case Verification():
            return [{key: getattr(x, key) for key in _FINDING} for x in result.results], [*_FINDING]
        case Analysis() if result.importance is not None:
            return [{"component": name, **asdict(x)} for name, x in result.importance.items()], []
        case Analysis():
            return [{"size": len(x), "cut": x} for x in result.minimal_cuts or ()], ["size", "cut"]
        case ParetoResult():
            return front_records(result), ["reliability", "unreliability", *result.over, "gap"]
        case Sweep():
            return sweep_records(result), [*result.varied, "status"]
        case StudyResult():
            return [asdict(run) for run in result.runs], [x.name for x in fields(Run)]
    return [{key: value for key, value in result.to_dict().items() if key != "format"}], []


def _design(solution: Solution) -> Records:
    """With what each component adds to each total. A name that is taken gets a prefix."""
    if solution.design is None or solution.details.best is None:
        return []
    bill = bill_of_materials(solution.details.problem, solution.details.best)
    added: dict[str, Counter[str]] = {name: Counter() for name in solution.design}
    quantities = Counter[str]()
    for line in bill.lines:
        if line.unit:
            quantities[line.component.name] += line.quantity
            added[line.component.name].update(dict(zip(bill.names, line.amounts, strict=True)))
    records: Records = []
    own = {"component", "n", "r", "q", "quantity", "units"}
    chosen = {name for entry in solution.design.values() for name in entry.get("choices", {})}
    for name, entry in solution.design.items():
        record: dict[str, object] = {"component": name, "n": entry["n"]}
        record |= {"r": entry["r"], "q": entry["q"], "quantity": quantities[name]}
        if "units" in entry:
            record["units"] = units_text(entry["units"]) if entry["n"] else None
        for key, value in entry.get("choices", {}).items():
            record[f"choice_{key}" if key in own else key] = value
        for key in bill.names:
            record[f"resource_{key}" if key in own | chosen else key] = float(added[name][key])
        records.append(record)
    return records
