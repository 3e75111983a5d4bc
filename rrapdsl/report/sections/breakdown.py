"""The sections on one design, whichever command it came from: its failures, steps and life."""

from collections.abc import Sequence

from rrapdsl.model.component import Allocation
from rrapdsl.model.expression import ZERO
from rrapdsl.model.model import Model
from rrapdsl.report.design_text import has_other_measures
from rrapdsl.report.links import link_ends
from rrapdsl.report.nodes import (
    Chart,
    Charts,
    Column,
    Facts,
    Item,
    Paragraph,
    Section,
    Table,
    nonempty,
    paragraph,
    section,
)
from rrapdsl.report.quantities import (
    chance_column,
    chance_columns,
    chance_figures,
    failure_figure,
    failure_figure_name,
    printed,
    rounded,
    share_cell,
)
from rrapdsl.report.sections.bill import bill_section
from rrapdsl.report.sections.model import system_items
from rrapdsl.report.sections.targets import target_scope, target_word
from rrapdsl.report.wording import by_method, counted, first_few
from rrapdsl.tasks.formatting import number_text
from rrapdsl.tasks.results.breakdown import (
    MOST_STEPS_SHOWN,
    Breakdown,
    LifeCurve,
    PartFigures,
    Step,
)

_MOST_SINGLE_POINTS = 12
_MOST_BROKEN = 2


def design_sections(breakdown: Breakdown, title: str, *more: Section) -> list[Section]:
    """Build a report's sections on one design: diagram, parts, failures, changes and lifetime.

    `title` heads the diagram. The sections in `more` are inserted before the lifetime.
    """
    model = breakdown.problem.model
    return [
        Section(title, system_items(model, breakdown.design, with_table=False)),
        bill_section(breakdown),
        _failure_section(breakdown),
        _step_section(breakdown),
        *more,
        _life_section(breakdown),
        section("Each measure", _measure_table(breakdown) if has_other_measures(model) else None),
    ]


def _failure_section(breakdown: Breakdown) -> Section:
    """Show a design's single points of failure, and each part's share of its failures."""
    model, failures = breakdown.problem.model, breakdown.failures
    left_out = []
    if failures.single_points is None:
        left_out.append(
            "The system is large, so its shares of failure and single points are left out."
        )
    if failures.blocks is None:
        left_out.append("There are too many blocks to give each its figures.")
    return section(
        "Where the failures come from",
        _single_points_paragraph(breakdown),
        _failure_table(model, "subsystem", failures.subsystems),
        _failure_table(model, "block", failures.blocks or []),
        _meaning_of_shares(breakdown),
        *map(paragraph, left_out),
    )


def _single_points_paragraph(breakdown: Breakdown) -> Paragraph | None:
    """Name the single points of failure, or say that there are none."""
    points = breakdown.failures.single_points
    if points is None:
        return None
    if not breakdown.exact.reliability:
        return paragraph("This design does not work even while every unit does.", tone="bad")
    if points:
        lead = "Single points" if len(points) > 1 else "Single point"
        names = first_few(points, _MOST_SINGLE_POINTS, ", ")
        text = f"{lead} of failure, where the loss of one unit stops the system: {names}."
        return paragraph(text, tone="doubtful")
    lines = ["No single point of failure: the system outlasts the loss of any one unit."]
    if any(line.n > 1 and line.variant.subsystem.ccf != ZERO for line in breakdown.bill.lines):
        lines.append("A common cause can still stop several units at once.")
    return Paragraph(lines)


def _failure_table(model: Model, kind: str, parts: Sequence[PartFigures]) -> Table:
    """Tabulate the share of failures and the chances of each `subsystem`, or each `block`."""
    ends = link_ends(model) if kind == "subsystem" else {}
    tolerances = ["" if x.tolerance is None else printed(x.tolerance) for x in parts]
    columns = [
        Column(kind, [x.name for x in parts], "<"),
        Column("link", [ends.get(x.name, "") for x in parts], "<"),
        Column("share of failures", [share_cell(x.share) for x in parts]),
        *chance_columns(model.word, [(x.unreliability, x.reliability) for x in parts]),
        Column("units it can lose", tolerances if kind == "subsystem" else []),
    ]
    return Table.from_columns(columns, f"{kind.capitalize()}s", shown=15)


def _meaning_of_shares(breakdown: Breakdown) -> Paragraph:
    """Explain how to read the tables of failures, for this model."""
    model, target = breakdown.problem.model, breakdown.targets[0]
    lines = []
    if any(x.share is not None for x in breakdown.failures.subsystems):
        lost = "the system's failures"
        if scope := target_scope(model, target):
            comma = "," if len(target.measures) > 1 else ""
            lost = f"the {failure_figure_name(target_word(model, target))}{scope}{comma}"
        lines.append(
            f"A share is how much of {lost} would go if this part never failed. Parts that "
            "back each other up share the same failures, so shares need not add up to 100%."
        )
    if any(measure.setting for measure in target.measures):
        lines.append("The other figures are at the params as declared.")
    if any(x.kind == "repeat" for x in model.assemblies):
        lines.append("Inside a repeat, the chances are of one copy, and the share is of all.")
    return Paragraph(lines)


def _step_section(breakdown: Breakdown) -> Section:
    """Show what changing one component by a unit or an option would cost and give."""
    problem, steps = breakdown.problem, breakdown.steps
    target = breakdown.targets[0]
    word = target_word(problem.model, target)
    figure = failure_figure_name(word) + target_scope(problem.model, target)
    now = failure_figure(word, steps.unreliability)
    kept = ", with every r kept" if problem.slots.free.any() else ""
    value = f"value for {steps.names[0]}" if steps.names else "value"
    lines = [
        f"As designed, the {by_method(figure, problem.method)} is {now}.",
        f"Each step changes one component and leaves the rest as it is{kept}.",
        f"The best {value} comes first.",
    ]
    if not steps.complete:
        lines.append("There are too many steps to try them all.")
    tables = nonempty(
        _step_table(breakdown, "One step up", steps.up[:MOST_STEPS_SHOWN]),
        _step_table(breakdown, "One step down", steps.down[:MOST_STEPS_SHOWN]),
    )
    return Section("What a step would change", [Paragraph(lines), *tables] if tables else [])


def _step_table(breakdown: Breakdown, title: str, steps: Sequence[Step]) -> Table:
    """Tabulate small changes to a design: their cost, failure chance and violated constraints."""
    model = breakdown.problem.model
    word = target_word(model, breakdown.targets[0])
    columns = [
        Column("component", [model.all_components[x.component].name for x in steps], "<"),
        Column("step", [_step_text(breakdown, x) for x in steps], "<"),
    ]
    for place, name in enumerate(breakdown.steps.names):
        columns.append(Column(name, [_signed_cell(x.changes[place]) for x in steps]))
    after = [failure_figure(word, x.unreliability) for x in steps]
    broken = [[model.constraints[index].text for index in x.broken] for x in steps]
    columns += [
        Column(f"{failure_figure_name(word)} after", after),
        Column("breaks", [first_few(x, _MOST_BROKEN, "; ") or "nothing" for x in broken], "<"),
    ]
    return Table.from_columns(columns, title, shown=5)._replace(print_folded=False)


def _signed_cell(change: float) -> str:
    """Make a table's cell for a change, with a plus sign if it is an increase."""
    sign = "+" if change > 0 else ""
    return printed(change, sign + number_text(change, 6))


def _step_text(breakdown: Breakdown, step: Step) -> str:
    """Say what a step changes, as in `2 units → 3 units, k 1 → 2`."""
    present = breakdown.evaluation.design[step.component]
    old_units, old = _units_and_decisions(breakdown, step.component, present)
    new_units, new = _units_and_decisions(breakdown, step.component, step.allocation)
    changes = [f"{old_units} → {new_units}"] if old_units != new_units else []
    for name, after in new.items():
        if (before := old.get(name)) != after:
            changes.append(f"{name} = {after}" if before is None else f"{name} {before} → {after}")
    return ", ".join(changes)


def _units_and_decisions(
    breakdown: Breakdown, component: int, allocation: Allocation
) -> tuple[str, dict[str, object]]:
    """Describe a component's allocation by its units in words, and its other decisions by name."""
    model = breakdown.problem.model
    if component >= len(model.components):
        variant = model.all_components[component].variants[allocation.counts.index(allocation.n)]
        return "", {"copies": allocation.n, "k": variant.subsystem.k}
    entry = breakdown.steps.entries[component, allocation]
    if not entry["n"]:
        return "none", {}
    if "units" in entry:
        units = " + ".join(f"{count} × {option}" for option, count in entry["units"].items())
    else:
        units = counted(entry["n"], "unit")
    return units, dict(entry.get("choices", {}))


def _life_section(breakdown: Breakdown) -> Section:
    """Chart the design's reliability over time, where all its parts have lives."""
    items: list[Item] = []
    if curve := breakdown.life:
        from rrapdsl.report.drawing.charts import life_chart

        if curve.mean is not None:
            mean = [["mean time to failure", rounded(curve.mean, 6)]]
            items.append(Facts(mean, "Mean time to failure"))
        chart = Chart(life_chart(curve), "Without repair. Times are in the mission's unit.")
        items.append(Charts([chart], [_life_table(curve)]))
    items += [paragraph(f"There is {note}.") for note in breakdown.life_notes]
    return Section("Reliability over time", items)


def _life_table(curve: LifeCurve) -> Table:
    """Tabulate the reliability at the curve's marked times."""
    rows = [place for place, marked in enumerate(curve.marked) if marked]
    times = [curve.times[place] for place in rows]
    columns = [
        Column("time", [printed(time) for time in times]),
        *chance_columns("reliability", [(curve.q[place], curve.p[place]) for place in rows]),
        Column("", ["the mission" if time == curve.mission else "" for time in times], "<"),
    ]
    return Table.from_columns(columns)


def _measure_table(breakdown: Breakdown) -> Table:
    """Tabulate each reliability that the model mentions, with its weight in any weighted mean."""
    measures = breakdown.problem.model.measures
    curve = next((x for x in breakdown.targets if len(x.measures) > 1), None)
    weights = dict(zip(curve.measures, curve.shares, strict=True)) if curve else {}
    columns = [
        Column("measure", [x.text for x in breakdown.measures], "<"),
        Column("weight", [share_cell(weights.get(x)) for x in measures]),
    ]
    # Measures in different words have different figures, and each fills only its own.
    rows = [
        chance_figures(measure.word, x.unreliability, x.reliability)
        for measure, x in zip(measures, breakdown.measures, strict=True)
    ]
    for name in dict.fromkeys(name for row in rows for name in row):
        columns.append(chance_column(name, [row.get(name, "") for row in rows]))
    return Table.from_columns(columns)
