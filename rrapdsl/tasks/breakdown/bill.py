"""A design's bill of materials: what each line adds to each total."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from rrapdsl.model.component import Component, Variant
from rrapdsl.model.model import Model
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import TOLERANCE, Row
from rrapdsl.tasks.constraints import constraint_sides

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
