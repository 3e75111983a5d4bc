"""A second proof of the same problem, by the prover that did not give the first."""

import math
from dataclasses import dataclass, field

from rrapdsl.problem.problem import Problem
from rrapdsl.proof.result import Proof, Prover, ProverName, Request
from rrapdsl.support.diagnostics import InternalError
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.common.arguments import PROOF_SECONDS
from rrapdsl.tasks.common.progress import Progress
from rrapdsl.tasks.common.proving import Status, bound_figures, finite, status_of
from rrapdsl.tasks.results.proof import CrossCheck

DEFAULT_SOLVER = "highs"


def check_solver(solver: str | None) -> None:
    """Refuse a solver that is not installed."""
    if solver not in (None, DEFAULT_SOLVER):
        from rrapdsl.proof.pyomo import solvers

        solvers.check_solver(str(solver))


def first_prover(problem: Problem, prover: Prover, cross_check: bool) -> Prover:
    """Choose the first proof's prover so that a cross-check has the other to itself."""
    # `auto` chooses anew for each architecture of a model with assemblies, and so may use both.
    return "boxes" if cross_check and problem.assemblies and prover == "auto" else prover


def run_cross_check(
    problem: Problem, first: Proof, solver: str | None, gap: float, stop: Stop, progress: Progress
) -> CrossCheck:
    """Prove the bound again by the other prover, which is not told of the first one's design."""
    from rrapdsl.proof.prove import check_bound, prove

    solver = solver or DEFAULT_SOLVER
    other: ProverName = "boxes" if first.prover == "milp" else "milp"
    progress(f"cross-checking by {other}", None)
    stop = stop.within(PROOF_SECONDS if stop.deadline == math.inf else None)
    second, contradiction = prove(problem, Request(gap, stop, solver=solver), other), ""
    for design, bound in ((first.best, second.bound), (second.best, first.bound)):
        try:
            if design:
                check_bound(problem, bound, design)
        except InternalError as error:
            contradiction = f"the two provers contradict each other: {error}"
    reached = problem.goal.gap(second.best.loss, second.bound) if second.best else math.inf
    status = status_of(second.best, second.bound, reached <= gap)
    shown = bound_figures(problem.goal, second.bound)[0]
    return CrossCheck(
        other,
        solver,
        status,
        shown,
        finite(reached),
        not contradiction,
        second.bound,
        contradiction,
    )


def raise_if_contradicted(check: CrossCheck | None) -> None:
    if check and not check.agrees:
        raise InternalError(check.contradiction)
