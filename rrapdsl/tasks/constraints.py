"""§ Say what this file is for."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from rrapdsl.problem.crisp import CrispConstraint
from rrapdsl.problem.problem import ConstraintStatus, Evaluation, Problem
from rrapdsl.problem.rows import Row
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.designs import evaluated_steps
from rrapdsl.tasks.formatting import WIDE, exact_value, number_text, shortfall_text, to_decimal

# § A constraint's two sides for one design, with what varies as the value.


_RELATION = re.compile(r'(?:<=|>=|==|[≤≥⩽⩾])(?=(?:[^"]*"[^"]*")*[^"]*$)')
_PADDING = re.compile(r"\.0+(?=e|$)|(\.\d*[1-9])0+(?=e|$)")


@dataclass(frozen=True)
class ConstraintSides:
    """`perfect` is the value for a system that never fails, if only reliability moves it."""

    name: str
    value: Decimal
    limit: Decimal
    perfect: Decimal | None

    def texts(self) -> tuple[str, str]:
        if self.perfect is None:
            return number_text(self.value), number_text(self.limit)
        limit = _PADDING.sub(r"\1", shortfall_text(self.perfect, self.limit))
        return shortfall_text(self.perfect, self.value), limit


def constraint_sides(
    constraint: CrispConstraint, standing: ConstraintStatus, design: Evaluation
) -> ConstraintSides:
    names = [part.strip() for part in _RELATION.split(constraint.source.text)]
    turned = _is_constant(constraint.left) and not _is_constant(constraint.right)
    name = names[-1 if turned else 0]
    varying = constraint.right if turned else constraint.left
    if constraint.source.fault_tolerance:
        return ConstraintSides(
            names[0], to_decimal(standing.value), to_decimal(standing.limit), None
        )
    if constraint.row.sums or varying.sums or not varying.weight:
        pair = to_decimal(standing.value), to_decimal(standing.limit)
        return ConstraintSides(name, pair[turned], pair[not turned], None)
    # A floor such as 1 - 1e-20 keeps its digits only in the row, as a limit on unreliability.
    value, over = (exact_value(x, *design.chances(x)) for x in (varying, constraint.row))
    at_least = (constraint.source.relation == ">=") != turned
    limit = WIDE.add(value, over) if at_least else WIDE.subtract(value, over)
    return ConstraintSides(name, value, limit, exact_value(varying, 0.0, 1.0))


def _is_constant(row: Row) -> bool:
    return not row.weight and not row.sums


# § Which constraints hold a design back.


_AT_LIMIT = 1e-6


def binding_constraints(
    problem: Problem, design: Evaluation, optimal: bool, stop: Stop
) -> set[int]:
    """Those that are at their limit, or that alone forbid a better design one step away.

    Whole units seldom use a budget up. So if an `optimal` design has no such constraint, it is
    those that forbid a better step together.
    """
    alone = {i for i in range(len(problem.constraints)) if is_at_limit(problem, design, i)}
    together: set[int] = set()
    for broken in _broken_by_better_steps(problem, design, stop):
        (alone if len(broken) == 1 else together).update(broken)
    return alone or (together if optimal else set())


def is_at_limit(problem: Problem, design: Evaluation, index: int) -> bool:
    row, standing = problem.constraints[index].row, design.constraints[index]
    if row.sums or problem.constraints[index].source.fault_tolerance:
        size = max(abs(standing.value), abs(standing.limit))
    else:
        size = abs(row.weight) * min(design.chances(row))
    return abs(standing.slack) <= _AT_LIMIT * size < np.inf


def _broken_by_better_steps(problem: Problem, design: Evaluation, stop: Stop) -> Iterator[set[int]]:
    for _, batch in evaluated_steps(problem, design.design):
        if stop.due:
            return
        for at in np.flatnonzero((batch.loss < design.loss) & (batch.violation > 0)):
            yield set(problem.row_constraint[batch.excess[:, at] > 0].tolist())
