"""What one step up or down from a design would cost and give."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rrapdsl.model.design import Allocation
from rrapdsl.problem.evaluator import Batch
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import TOLERANCE, Row
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.tasks.breakdown.bill import total_rows
from rrapdsl.tasks.breakdown.targets import targets
from rrapdsl.tasks.designs import max_steps, step_arrays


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
