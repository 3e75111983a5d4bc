"""How a design stands against each constraint: its value and limit, and whether it binds."""

import re
from collections.abc import Iterator

import numpy as np

from rrapdsl.problem.crisp import CrispConstraint
from rrapdsl.problem.problem import ConstraintStatus, Evaluation, Problem
from rrapdsl.problem.rows import TOLERANCE, Row
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.designs import step_arrays
from rrapdsl.tasks.formatting import WIDE, exact_value, to_decimal
from rrapdsl.tasks.results.breakdown import ConstraintFigures, ConstraintSides

_AT_LIMIT = 1e-6
# A comparison sign that is not inside a quoted name.
_RELATION = re.compile(r'(?:<=|>=|==|[≤≥⩽⩾])(?=(?:[^"]*"[^"]*")*[^"]*$)')


def constraint_sides(
    constraint: CrispConstraint, status: ConstraintStatus, design: Evaluation
) -> ConstraintSides:
    """Work out a constraint's value and limit for a design, whichever side each is written on."""
    names = [part.strip() for part in _RELATION.split(constraint.source.text)]
    limit_first = _is_constant(constraint.left) and not _is_constant(constraint.right)
    name = names[-1 if limit_first else 0]
    varying = constraint.right if limit_first else constraint.left
    if constraint.source.fault_tolerance:
        return ConstraintSides(names[0], to_decimal(status.value), to_decimal(status.limit), None)
    if constraint.row.sums or varying.sums or not varying.weight:
        left, right = to_decimal(status.value), to_decimal(status.limit)
        value, limit = (right, left) if limit_first else (left, right)
        return ConstraintSides(name, value, limit, None)
    # A floor such as 1 - 1e-20 keeps its digits only in the row, as a limit on unreliability.
    value, excess = (exact_value(x, *design.chances(x)) for x in (varying, constraint.row))
    at_least = (constraint.source.relation == ">=") != limit_first
    limit = WIDE.add(value, excess) if at_least else WIDE.subtract(value, excess)
    return ConstraintSides(name, value, limit, exact_value(varying, 0.0, 1.0))


def constraint_figures(problem: Problem, design: Evaluation) -> list[ConstraintFigures]:
    """Work out what a report says of each constraint, for one design."""
    figures = []
    for index, constraint in enumerate(problem.constraints):
        status = design.constraints[index]
        sides = constraint_sides(constraint, status, design)
        size = abs(float(sides.limit - (sides.perfect or 0)))
        slack = 0.0 if status.holds and status.slack <= TOLERANCE * size else status.slack
        at_limit = _is_at_limit(problem, design, index)
        figures.append(ConstraintFigures(constraint, sides, status.holds, slack, at_limit))
    return figures


def _is_constant(row: Row) -> bool:
    """Say whether one side of a constraint is the same for every design."""
    return not row.weight and not row.sums


def binding_constraints(
    problem: Problem, design: Evaluation, optimal: bool, stop: Stop
) -> set[int]:
    """Find the constraints that hold a design back, by their indices.

    One does if it is at its limit, or if it alone forbids a better design one step away. Whole
    units seldom use a budget up, so if an `optimal` design has no such constraint, those are
    returned that forbid a better step together.
    """
    alone = {i for i in range(len(problem.constraints)) if _is_at_limit(problem, design, i)}
    together: set[int] = set()
    for broken in _broken_by_better_steps(problem, design, stop):
        if len(broken) == 1:
            alone |= broken
        else:
            together |= broken
    return alone or (together if optimal else set())


def _is_at_limit(problem: Problem, design: Evaluation, index: int) -> bool:
    """Say whether a design is within a millionth of the limit of the constraint at `index`."""
    row, status = problem.constraints[index].row, design.constraints[index]
    if row.sums or problem.constraints[index].source.fault_tolerance:
        size = max(abs(status.value), abs(status.limit))
    else:
        size = abs(row.weight) * min(design.chances(row))
    return abs(status.slack) <= _AT_LIMIT * size < np.inf


def _broken_by_better_steps(problem: Problem, design: Evaluation, stop: Stop) -> Iterator[set[int]]:
    """Yield the indices of the violated constraints, for each better but infeasible neighbour.

    A neighbour differs from the design in one component, such as by one unit more.
    """
    for _, counts, r in step_arrays(problem, design.design):
        if stop.due:
            return
        batch = problem.evaluator(counts, r)
        for at in np.flatnonzero((batch.loss < design.loss) & (batch.violation > 0)):
            yield set(problem.row_constraint[batch.excess[:, at] > 0].tolist())
