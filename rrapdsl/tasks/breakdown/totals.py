"""A design's totals, such as its cost: what each part adds to them, and what a step changes."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from rrapdsl.model.component import Allocation
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import SYSTEM
from rrapdsl.problem.evaluator import Batch
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import TOLERANCE, Row
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.tasks.constraints import constraint_sides
from rrapdsl.tasks.designs import component_entry, max_steps, step_arrays
from rrapdsl.tasks.results.breakdown import MOST_STEPS_SHOWN, Bill, BillLine, Step, Steps, Target
from rrapdsl.tasks.results.design import Choice

_MOST_UNNAMED = 6


def find_targets(problem: Problem) -> list[Target]:
    """List the chances that the objective and the constraints are about.

    A report leads with the first. That is the objective's, or else the first on the whole system.
    If there is none, it is the system's own chance.
    """
    floors = [x.row for x in problem.constraints if not x.source.fault_tolerance]
    targets = [
        Target(row, tuple(problem.measures[index].source for index, _ in row.weights))
        for row in (problem.goal.row, *floors)
        if row.weight > 0
    ]
    targets = [target for target in targets if target.is_mean]
    targets.sort(key=lambda x: x.row is not problem.goal.row and SYSTEM not in x.measures)
    system = [x.source for x in problem.all_measures].index(SYSTEM)
    return targets or [Target(Row(((system, 1.0),), (), 0.0, 1.0), (SYSTEM,))]


def _total_rows(problem: Problem, design: Evaluation) -> dict[str, Row]:
    """Find what the model adds up, by name: its objective, its resources and its unnamed sums.

    An unnamed sum about a single component, such as `pump.n`, is left out.
    """
    model, goal = problem.model, problem.goal
    named = {name: row for name, row in problem.resources.items() if row.sums}
    rows: dict[str, Row] = {}
    if model.objective and goal.row.sums:
        text = model.objective.text
        rows[text] = named.get(text, goal.row if goal.sign > 0 else -goal.row)
    rows |= named
    most = len(rows) + _MOST_UNNAMED
    owner = problem.slots.owner
    for crisp, status in zip(problem.constraints, design.constraints, strict=True):
        if len(rows) < most and bool(crisp.left.sums) != bool(crisp.right.sums):
            row, other = (crisp.left, crisp.right) if crisp.left.sums else (crisp.right, crisp.left)
            slots = [slot for index, _ in row.sums for slot in problem.sums[index].terms]
            if not other.weights and len(set(owner[slots])) >= min(2, len(model.components)):
                rows.setdefault(constraint_sides(crisp, status, design).name, row)
    return rows


def bill_of_materials(problem: Problem, design: Evaluation) -> Bill:
    """List the units that a design needs, and what each line adds to each total."""
    slots, declared = problem.slots, problem.declared
    rows = _total_rows(problem, design)
    counts, r = slots.columns(design.design)
    copies = problem.copies(counts[:, None])[:, 0]
    used = np.flatnonzero(counts * copies)
    terms = np.zeros((len(problem.sums), len(used)))
    for index, formulas in enumerate(problem.sums):
        terms[index] = formulas.values(used, counts[used], r[used]) * copies[used]
    amounts = np.zeros((len(rows), len(used)))
    for place, row in enumerate(rows.values()):
        amounts[place] += sum(coefficient * terms[index] for index, coefficient in row.sums)
    twins = Counter(twin.component for twin in problem.model.twins)
    lines = []
    for slot, added in zip(used, amounts.T, strict=True):
        owner, free = int(slots.owner[slot]), bool(slots.free[slot])
        is_part = owner < len(problem.model.components)
        if is_part or added.any():
            sets = int(copies[slot]) * _copies_by_twins(problem.model, twins, owner)
            top_r = float(declared.r_high[slot])
            unit_r = float(r[slot]) if free else top_r
            unit_q = float(declared.unit_q[slot]) if unit_r == top_r else 1 - unit_r
            lines.append(
                BillLine(
                    component=slots.components[owner],
                    variant=slots.variants[slot],
                    quantity=int(counts[slot]) * sets,
                    sets=sets,
                    n=design.design[owner].n,
                    unit=(unit_q, unit_r) if is_part else None,
                    free=free,
                    amounts=tuple(added.tolist()),
                )
            )
    rest, totals = _rest_and_totals(problem, design, rows, terms.sum(axis=1))
    return Bill(tuple(rows), tuple(lines), tuple(rest), tuple(totals))


def _rest_and_totals(
    problem: Problem, design: Evaluation, rows: dict[str, Row], sums: Floats
) -> tuple[list[float], list[float]]:
    """Evaluate totals such as cost, and return the part of each due to no component, then all.

    `rows` has each total's linear form by name, and `sums` the values of the sums in those forms.
    """
    q = [outcome.unreliability for outcome in design.measures]
    p = [outcome.reliability for outcome in design.measures]
    rests, totals = [], []
    for name, row in rows.items():
        rest, total = row.value(q, p, np.zeros(len(sums))), row.value(q, p, sums)
        if row.weights and row is problem.resources.get(name):
            # A resource takes its measures at the modes, which q and p need not be.
            rest += design.resources[name] - total
            total = design.resources[name]
        rests.append(rest if abs(rest) > TOLERANCE * abs(total) else 0.0)
        totals.append(total)
    return rests, totals


def _copies_by_twins(model: Model, twins: Counter[int], index: int) -> int:
    """Count a component's instances, given how many `twins` (identical copies) each one has.

    Copies of the blocks around it multiply the count.
    """
    outer = (
        _copies_by_twins(model, twins, model.enclosing[index][0]) if index in model.enclosing else 1
    )
    return outer * (1 + twins[index])


def steps_from(problem: Problem, design: Evaluation) -> Steps:
    """Evaluate every design that is one unit or option away, and rank those steps by value."""
    rows = _total_rows(problem, design)
    target = find_targets(problem)[0].row
    arrays = problem.slots.arrays([design.design])
    here = problem.evaluator(*arrays)
    measures = _every_unreliability(problem, here, *arrays)
    before = _row_values(rows.values(), here, measures)
    now = float(target.mean(measures)[0])
    steps = []
    tried = 0
    for moves, counts, r in step_arrays(problem, design.design):
        batch = problem.evaluator(counts, r)
        measures = _every_unreliability(problem, batch, counts, r)
        changes = _row_values(rows.values(), batch, measures) - before
        changes[np.abs(changes) <= TOLERANCE * np.abs(before)] = 0
        chances = target.mean(measures)
        tried += len(moves)
        for at in np.flatnonzero(np.isfinite(batch.violation)):
            broken = tuple(dict.fromkeys(problem.row_constraint[batch.excess[:, at] > 0].tolist()))
            steps.append(
                Step(*moves[at], tuple(changes[:, at].tolist()), float(chances[at]), broken)
            )
    up, down = _rank_steps(problem, steps, now)
    entries = _step_entries(problem, design, up[:MOST_STEPS_SHOWN] + down[:MOST_STEPS_SHOWN])
    return Steps(tuple(rows), now, up, down, tried < max_steps(problem), entries)


def _rank_steps(problem: Problem, steps: list[Step], now: float) -> tuple[list[Step], list[Step]]:
    """Split small changes to a design into those that gain reliability and those that save cost.

    `now` is the design's unreliability. Each list has the best value for money first.
    """
    # More of an objective that is maximised is a saving.
    sign = problem.goal.sign if problem.goal.row.sums else 1

    def costs(step: Step) -> list[float]:
        return [sign * change for change in step.changes[:1]] + list(step.changes[1:])

    def best_value_first(step: Step) -> tuple[float, float]:
        gain = now - step.unreliability
        cost = costs(step)[0] if step.changes else 1.0
        rate = gain / abs(cost) if cost * gain > 0 else math.copysign(math.inf, gain)
        return -float(f"{rate:.9e}"), -gain

    up = [x for x in steps if x.unreliability < now * (1 - TOLERANCE)]
    down = [x for x in steps if x.unreliability >= now * (1 - TOLERANCE)]
    down = [x for x in down if min(costs(x), default=-1) < 0]
    up.sort(key=best_value_first)
    down.sort(key=best_value_first)
    return up, down


def _step_entries(
    problem: Problem, design: Evaluation, steps: Iterable[Step]
) -> dict[tuple[int, Allocation], Choice]:
    """Describe each component before and after its step, by its index and its allocation."""
    return {
        (step.component, allocation): component_entry(
            problem, step.component, allocation, as_given=True
        )
        for step in steps
        if step.component < len(problem.model.components)
        for allocation in (design.design[step.component], step.allocation)
    }


def _every_unreliability(problem: Problem, batch: Batch, counts: Ints, r: Floats) -> list[Floats]:
    """Return an array over a batch of designs for each unreliability that the model mentions.

    `batch` already has those in the objective and constraints. The others are computed here.
    """
    with np.errstate(all="ignore"):
        others = problem.all_measures[len(batch.unreliabilities) :]
        unweighted = [x.bdd.unreliability(*problem.chances(x.slots)(counts, r)) for x in others]
    return [*batch.unreliabilities, *unweighted]


def _row_values(rows: Iterable[Row], batch: Batch, chances: list[Floats]) -> Floats:
    """Evaluate linear forms without their constants for a batch, as (forms, designs)."""
    values = [
        sum((x * chances[i] for i, x in row.weights), np.zeros(len(batch.loss)))
        + sum(x * batch.totals[i] for i, x in row.sums)
        for row in rows
    ]
    return np.array(values).reshape(-1, len(batch.loss))
