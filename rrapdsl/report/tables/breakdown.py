"""A design's failures, steps, measures and life as tables."""

from collections.abc import Sequence

from rrapdsl.model.model import Model
from rrapdsl.model.quantity import SYSTEM, MeasureWord
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.report.links import link_ends
from rrapdsl.report.tables.chances import chance_columns, chance_figures
from rrapdsl.report.tables.formats import Column, ReportTable, printed, share
from rrapdsl.report.wording import measure_scope
from rrapdsl.tasks.breakdown.explain import LifeCurve
from rrapdsl.tasks.breakdown.failures import PartFigures
from rrapdsl.tasks.breakdown.totals import Step, Steps, Target, targets
from rrapdsl.tasks.designs import component_entry, measure_values
from rrapdsl.tasks.formatting import number_text
from rrapdsl.tasks.results.design import Choice

_MOST_STEPS = 200
_MOST_BROKEN = 2


def failure_table(model: Model, kind: str, parts: Sequence[PartFigures]) -> ReportTable:
    ends = link_ends(model) if kind == "subsystem" else {}
    tolerances = ["" if x.tolerance is None else printed(x.tolerance) for x in parts]
    columns = [
        Column(kind, [x.name for x in parts], "<"),
        Column("link", [ends.get(x.name, "") for x in parts], "<"),
        Column("share of failures", [share(x.share) for x in parts]),
        *chance_columns(model.word, [(x.unreliability, x.reliability) for x in parts]),
        Column("units it can lose", tolerances if kind == "subsystem" else []),
    ]
    return ReportTable.of(f"{kind.capitalize()}s", columns)


def target_word(model: Model, target: Target) -> MeasureWord:
    """That of its measure, as the model first wrote it."""
    return next((x.word for x in model.measures if x == target.measures[0]), model.word)


def target_scope(model: Model, target: Target) -> str:
    """What the target is of, to follow the name of a figure. Nothing, for the system."""
    if len(target.measures) > 1:
        return f", weighted over {len(target.measures)} measures"
    text = next((x.text for x in model.measures if x == target.measures[0]), "")
    return "" if target.measures[0] == SYSTEM else measure_scope(text)


def failing_figure(word: MeasureWord, q: float) -> tuple[str, str]:
    """The one figure that tells designs apart best, and its name."""
    return list(chance_figures(word, q).items())[word != "pfd"]


def step_table(problem: Problem, design: Evaluation, steps: Steps, up: bool) -> ReportTable:
    model, target = problem.model, targets(problem)[0]
    some, word = (steps.up if up else steps.down)[:_MOST_STEPS], target_word(model, target)
    changes = [
        Column(name, [_signed(x.changes[place]) for x in some])
        for place, name in enumerate(steps.names)
    ]
    columns = [
        Column("component", [model.all_components[x.component].name for x in some], "<"),
        Column("step", [_step_text(problem, design, x) for x in some], "<"),
        *changes,
        Column(
            f"{failing_figure(word, 0)[0]} after",
            [failing_figure(word, x.unreliability)[1] for x in some],
        ),
        Column("breaks", [_broken(model, x) for x in some], "<"),
    ]
    return ReportTable.of("One step up" if up else "One step down", columns)


def _signed(change: float) -> str:
    return printed(change, "+" * (change > 0) + number_text(change, 6))


def _broken(model: Model, step: Step) -> str:
    texts = [model.constraints[index].text for index in step.broken[:_MOST_BROKEN]]
    more = len(step.broken) - len(texts)
    return "; ".join(texts + [f"and {more:,} more"] * bool(more)) or "nothing"


def _step_text(problem: Problem, design: Evaluation, step: Step) -> str:
    index, model = step.component, problem.model
    both = design.design[index], step.allocation
    if index >= len(model.components):
        variants = model.all_components[index].variants
        ks = [variants[x.counts.index(x.n)].subsystem.k for x in both]
        values: list[dict[str, object]] = [
            {"copies": x.n, "k": k} for x, k in zip(both, ks, strict=True)
        ]
        units = ["", ""]
    else:
        entries = [component_entry(problem, index, x, as_given=True) for x in both]
        values = [dict(x.get("choices", {})) if x["n"] else {} for x in entries]
        units = list(map(_units, entries))
    changed = [f"{units[0]} → {units[1]}"] * (units[0] != units[1])
    for name, after in values[1].items():
        if (before := values[0].get(name)) != after:
            changed.append(f"{name} = {after}" if before is None else f"{name} {before} → {after}")
    return ", ".join(changed)


def _units(choice: Choice) -> str:
    if not choice["n"]:
        return "none"
    if "units" not in choice:
        return f"{choice['n']} unit{'s' * (choice['n'] > 1)}"
    return " + ".join(f"{count} × {option}" for option, count in choice["units"].items())


def measure_table(problem: Problem, design: Evaluation) -> ReportTable:
    """With each measure's weight in the first target that has several, such as a demand curve."""
    model, values = problem.model, measure_values(problem, design)
    curve = next((x for x in targets(problem) if len(x.measures) > 1), None)
    weights = dict(zip(curve.measures, curve.shares, strict=True)) if curve else {}
    columns = [
        Column("measure", [x.text for x in values], "<"),
        Column("weight", [share(weights.get(x)) for x in model.measures]),
    ]
    # Measures in different words have different figures, and each fills only its own.
    cells = [
        chance_figures(measure.word, x.unreliability, x.reliability)
        for measure, x in zip(model.measures, values, strict=True)
    ]
    for name in dict.fromkeys(name for row in cells for name in row):
        own, left = [row.get(name, "") for row in cells], name in ("reliability", "availability")
        columns.append(Column(name, own, "<" if left else ">"))
    return ReportTable.of("Each measure", columns)


def life_table(curve: LifeCurve) -> ReportTable:
    rows = [place for place in range(len(curve.times)) if curve.marked[place]]
    columns = [
        Column("time", [printed(curve.times[place]) for place in rows]),
        *chance_columns("reliability", [(curve.q[place], curve.p[place]) for place in rows]),
        Column("", ["the mission" * (curve.times[place] == curve.mission) for place in rows], "<"),
    ]
    return ReportTable.of("Reliability over time", columns)
