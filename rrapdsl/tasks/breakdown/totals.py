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


def find_targets(problem: Problem) -> list[Target]:
    """List the chances that the objective and the constraints are about.

    A report leads with the first. That is the objective's, or else the first on the whole system.
    If there is none, it is the system's own chance.
    """
    floors = [x.row for x in problem.constraints if not x.source.fault_tolerance]
    found = [
        Target(row, tuple(problem.measures[index].source for index, _ in row.weights))
        for row in (problem.goal.row, *floors)
        if row.weight > 0
    ]
    found = [target for target in found if target.is_mean]
    found.sort(key=lambda x: x.row is not problem.goal.row and SYSTEM not in x.measures)
    system = [x.source for x in problem.all_measures].index(SYSTEM)
    return found or [Target(Row(((system, 1.0),), (), 0.0, 1.0), (SYSTEM,))]


_MOST_UNNAMED = 6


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
    for crisp, standing in zip(problem.constraints, design.constraints, strict=True):
        if len(rows) < most and bool(crisp.left.sums) != bool(crisp.right.sums):
            row, other = (crisp.left, crisp.right) if crisp.left.sums else (crisp.right, crisp.left)
            slots = [slot for index, _ in row.sums for slot in problem.sums[index].terms]
            if not other.weights and len(set(owner[slots])) >= min(2, len(model.components)):
                rows.setdefault(constraint_sides(crisp, standing, design).name, row)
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
    for own, row in zip(amounts, rows.values(), strict=True):
        own += sum(coefficient * terms[index] for index, coefficient in row.sums)
    q = [outcome.unreliability for outcome in design.measures]
    p = [outcome.reliability for outcome in design.measures]
    totals = [row.value(q, p, terms.sum(axis=1)) for row in rows.values()]
    rest = [row.value(q, p, np.zeros(len(terms))) for row in rows.values()]
    for place, (name, row) in enumerate(rows.items()):
        if row.weights and row is problem.resources.get(name):
            # A resource takes its measures at the modes, which q and p need not be.
            rest[place] += design.resources[name] - totals[place]
            totals[place] = design.resources[name]
    twins = Counter(twin.component for twin in problem.model.twins)
    lines = []
    for slot, own in zip(used, amounts.T, strict=True):
        owner, free = int(slots.owner[slot]), bool(slots.free[slot])
        is_part = owner < len(problem.model.components)
        if is_part or own.any():
            sets = int(copies[slot]) * _copies_by_twins(problem.model, twins, owner)
            top = float(declared.r_high[slot])
            chosen = float(r[slot]) if free else top
            unit = float(declared.unit_q[slot]) if chosen == top else 1 - chosen, chosen
            lines.append(
                BillLine(
                    slots.components[owner],
                    slots.variants[slot],
                    int(counts[slot]) * sets,
                    sets,
                    design.design[owner].n,
                    unit if is_part else None,
                    free,
                    tuple(own.tolist()),
                )
            )
    rest = [x * (abs(x) > TOLERANCE * abs(total)) for x, total in zip(rest, totals, strict=True)]
    return Bill(tuple(rows), tuple(lines), tuple(rest), tuple(totals))


def _copies_by_twins(model: Model, twins: Counter[int], index: int) -> int:
    """Count how often twins make a component occur, with the twins of assemblies around it."""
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
    for some, counts, r in step_arrays(problem, design.design):
        batch = problem.evaluator(counts, r)
        measures = _every_unreliability(problem, batch, counts, r)
        changes = _row_values(rows.values(), batch, measures) - before
        changes[np.abs(changes) <= TOLERANCE * np.abs(before)] = 0
        chances = target.mean(measures)
        tried += len(some)
        for at in np.flatnonzero(np.isfinite(batch.violation)):
            broken = tuple(dict.fromkeys(problem.row_constraint[batch.excess[:, at] > 0].tolist()))
            steps.append(
                Step(*some[at], tuple(changes[:, at].tolist()), float(chances[at]), broken)
            )

    # More of an objective that is maximised is a saving.
    sign = problem.goal.sign if problem.goal.row.sums else 1

    def costs(step: Step) -> list[float]:
        return [sign * change for change in step.changes[:1]] + list(step.changes[1:])

    def best_value_first(step: Step) -> tuple[float, float]:
        gain = now - step.unreliability
        cost = costs(step)[0] if rows else 1.0
        rate = gain / abs(cost) if cost * gain > 0 else math.copysign(math.inf, gain)
        return -float(f"{rate:.9e}"), -gain

    up = [x for x in steps if x.unreliability < now * (1 - TOLERANCE)]
    down = [x for x in steps if x.unreliability >= now * (1 - TOLERANCE)]
    down = [x for x in down if min(costs(x), default=-1) < 0]
    up.sort(key=best_value_first)
    down.sort(key=best_value_first)
    entries = _step_entries(problem, design, up[:MOST_STEPS_SHOWN] + down[:MOST_STEPS_SHOWN])
    return Steps(tuple(rows), now, up, down, tried < max_steps(problem), entries)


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
    """Compute every measure's Q for a batch, which has only those that the problem weighs."""
    with np.errstate(all="ignore"):
        others = problem.all_measures[len(batch.unreliabilities) :]
        found = [x.bdd.unreliability(*problem.chances(x.slots)(counts, r)) for x in others]
    return [*batch.unreliabilities, *found]


def _row_values(rows: Iterable[Row], batch: Batch, chances: list[Floats]) -> Floats:
    """Evaluate rows without their constants for a batch, as an array of (rows, designs)."""
    found = [
        sum((x * chances[i] for i, x in row.weights), np.zeros(len(batch.loss)))
        + sum(x * batch.totals[i] for i, x in row.sums)
        for row in rows
    ]
    return np.array(found).reshape(-1, len(batch.loss))
