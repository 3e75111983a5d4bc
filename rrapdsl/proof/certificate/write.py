"""A certificate for a bound on a problem's loss."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

import numpy as np

from rrapdsl.audit.certificate import Certificate, fuzzy_labels
from rrapdsl.audit.checker import Cell, Statement
from rrapdsl.audit.enclosures import precision
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import Linear
from rrapdsl.problem.crisp import difference
from rrapdsl.problem.fuzzy.scenarios import row_trends
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.certificate.search import CertificateSearch, check_time
from rrapdsl.support.stopping import Stop


class _TimedStatement(Statement):
    """The first box alone can have enough cells to outlast a time limit."""

    def __init__(self, model: Model, claim: Certificate, stop: Stop) -> None:
        self._stop = stop
        super().__init__(model, claim)

    def cell(self, v: int, c: int, low: Fraction | float, high: Fraction | float) -> list[Cell]:
        check_time(self._stop)
        return super().cell(v, c, low, high)


def write_certificate(
    problem: Problem,
    bound: Decimal | None,
    stop: Stop,
    progress: Callable[[float], None] = lambda share: None,
) -> Certificate:
    """Why no feasible design beats `bound`, in the objective's units, or why there is none.

    Raises `NoCertificateError`, or `UnsupportedError` for a model that the checker does not take.
    """
    claim = Certificate(bound, problem.method, fuzzy_low(problem))
    with precision(), np.errstate(all="ignore"):
        return CertificateSearch(_TimedStatement(problem.model, claim, stop), stop, progress).run()


def fuzzy_low(problem: Problem) -> list[list[str]]:
    """For each row, the fuzzy numbers that are worse for it when they are low."""
    objective = problem.model.objective
    assert objective is not None
    loss = objective.amount if problem.goal.sign > 0 else difference(Linear(), objective.amount)
    trends = [row_trends(problem.model, loss, objective.location)]
    trends += [problem.constraints[index].trends for index in problem.row_constraint]
    labels = fuzzy_labels(problem.model)
    low = [sorted({labels[x] for x, way in each.items() if way == "falls"}) for each in trends]
    return low if any(low) else []
