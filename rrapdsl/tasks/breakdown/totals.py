"""§ Say what this file is for."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rrapdsl.model.component import Allocation, Component, Variant
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import SYSTEM, Measure
from rrapdsl.problem.evaluator import Batch
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import TOLERANCE, Row
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.tasks.constraints import constraint_sides
from rrapdsl.tasks.designs import max_steps, step_arrays

# § The chances that a model sets out to improve or to limit.


@dataclass(frozen=True)
class Target:
    """A row that weighs one measure, or several, as a demand curve does."""

    row: Row
    measures: tuple[Measure, ...]

    @property
    def shares(self) -> list[float]:
        return [weight / self.row.weight for _, weight in self.row.weights]

    @property
    def is_mean(self) -> bool:
        """`pfd(sensor) + pfd(valve)` is a sum, of which the mean would be half."""
        one_structure = len({measure.structure for measure in self.measures}) == 1
        return one_structure or math.isclose(self.row.weight, 1)


def targets(problem: Problem) -> list[Target]:
    """Of the objective and the constraints. The first is the one that a report leads with.

    That is the objective's, or else the first on the whole system. With none, it is the system.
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


# § A design's bill of materials: what each line adds to each total.


_MOST_UNNAMED = 6


@dataclass(frozen=True)
class BillLine:
    """The units of one variant: `quantity` in the whole system.

    Repeats and twins make so many `sets` of the component, each with `n` units of all its variants.
    `unit` is one unit's q and r, which is a decision if it is `free`. An assembly has none.
    """

    component: Component
    variant: Variant
    quantity: int
    sets: int
    n: int
    unit: tuple[float, float] | None
    free: bool
    amounts: tuple[float, ...]


@dataclass(frozen=True)
class Bill:
    """`rest` is what no line accounts for: a constant, or a price on the chance of failure.

    A repeat or another assembly has a line only if it adds something of its own.
    """

    names: tuple[str, ...]
    lines: tuple[BillLine, ...]
    rest: tuple[float, ...]
    totals: tuple[float, ...]


def total_rows(problem: Problem, design: Evaluation) -> dict[str, Row]:
    """What the model adds up, the objective first: its resources, and sums that have no name.

    Of the latter, those about a single component, such as `pump.n`, are left out.
    """
    model, goal = problem.model, problem.goal
    named = {name: row for name, row in problem.resources.items() if row.sums}
    rows: dict[str, Row] = {}
    if model.objective and goal.row.sums:
        text = model.objective.text
        rows[text] = named.get(text, goal.row if goal.sign > 0 else -goal.row)
    rows |= named
    most, owner = len(rows) + _MOST_UNNAMED, problem.slots.owner
    for crisp, standing in zip(problem.constraints, design.constraints, strict=True):
        if len(rows) < most and bool(crisp.left.sums) != bool(crisp.right.sums):
            row, other = (crisp.left, crisp.right)[:: 1 if crisp.left.sums else -1]
            slots = [slot for index, _ in row.sums for slot in problem.sums[index].terms]
            if not other.weights and len(set(owner[slots])) >= min(2, len(model.components)):
                rows.setdefault(constraint_sides(crisp, standing, design).name, row)
    return rows


def bill_of_materials(problem: Problem, design: Evaluation) -> Bill:
    slots, declared, rows = problem.slots, problem.declared, total_rows(problem, design)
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
    twins, lines = Counter(twin.component for twin in problem.model.twins), []
    for slot, own in zip(used, amounts.T, strict=True):
        owner, free = int(slots.owner[slot]), bool(slots.free[slot])
        is_part = owner < len(problem.model.components)
        if is_part or own.any():
            sets, top = (
                int(copies[slot]) * _with_twins(problem.model, twins, owner),
                float(declared.r_high[slot]),
            )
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


def _with_twins(model: Model, twins: Counter[int], index: int) -> int:
    """The twin of an assembly has all that is inside it again."""
    outer = _with_twins(model, twins, model.enclosing[index][0]) if index in model.enclosing else 1
    return outer * (1 + twins[index])


# § What one step up or down from a design would cost and give.


@dataclass(frozen=True)
class Step:
    """One component's new allocation, and the change in each total.

    `unreliability` is that of the leading target after the step. `broken` indexes constraints.
    """

    component: int
    allocation: Allocation
    changes: tuple[float, ...]
    unreliability: float
    broken: tuple[int, ...]


@dataclass(frozen=True)
class Steps:
    """Steps `up` lower the chance of failure, and steps `down` raise it to save on some total.

    Both have the best value first, in chance for each unit of the first total. `complete` is false
    if there were too many steps to try.
    """

    names: tuple[str, ...]
    unreliability: float
    up: list[Step]
    down: list[Step]
    complete: bool


def steps_from(problem: Problem, design: Evaluation) -> Steps:
    rows, target = total_rows(problem, design), targets(problem)[0].row
    arrays = problem.slots.arrays([design.design])
    here = problem.evaluator(*arrays)
    measures = _chances(problem, here, *arrays)
    before = _values(rows.values(), here, measures)
    now, steps, tried = float(target.mean(measures)[0]), [], 0
    for some, counts, r in step_arrays(problem, design.design):
        batch = problem.evaluator(counts, r)
        measures = _chances(problem, batch, counts, r)
        changes = _values(rows.values(), batch, measures) - before
        changes[np.abs(changes) <= TOLERANCE * np.abs(before)] = 0
        chances, tried = target.mean(measures), tried + len(some)
        for at in np.flatnonzero(np.isfinite(batch.violation)):
            broken = tuple(dict.fromkeys(problem.row_constraint[batch.excess[:, at] > 0].tolist()))
            steps.append(
                Step(*some[at], tuple(changes[:, at].tolist()), float(chances[at]), broken)
            )

    # More of an objective that is maximised is a saving.
    sign = problem.goal.sign if problem.goal.row.sums else 1

    def costs(step: Step) -> list[float]:
        return [sign * change for change in step.changes[:1]] + list(step.changes[1:])

    def value(step: Step) -> tuple[float, float]:
        gain, cost = now - step.unreliability, costs(step)[0] if rows else 1.0
        rate = gain / abs(cost) if cost * gain > 0 else math.copysign(math.inf, gain)
        return -float(f"{rate:.9e}"), -gain

    up = [x for x in steps if x.unreliability < now * (1 - TOLERANCE)]
    down = [x for x in steps if x.unreliability >= now * (1 - TOLERANCE)]
    down = [x for x in down if min(costs(x), default=-1) < 0]
    complete = tried < max_steps(problem)
    return Steps(tuple(rows), now, sorted(up, key=value), sorted(down, key=value), complete)


def _chances(problem: Problem, batch: Batch, counts: Ints, r: Floats) -> list[Floats]:
    """The Q of every measure. A batch has only those that the objective or a constraint weighs."""
    with np.errstate(all="ignore"):
        others = problem.all_measures[len(batch.unreliabilities) :]
        found = [x.bdd.unreliability(*problem.chances(x.slots)(counts, r)) for x in others]
    return [*batch.unreliabilities, *found]


def _values(rows: Iterable[Row], batch: Batch, chances: list[Floats]) -> Floats:
    """As (rows, designs), without the rows' constants."""
    found = [
        sum((x * chances[i] for i, x in row.weights), np.zeros(len(batch.loss)))
        + sum(x * batch.totals[i] for i, x in row.sums)
        for row in rows
    ]
    return np.array(found).reshape(-1, len(batch.loss))
