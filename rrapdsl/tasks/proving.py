"""§ Say what this file is for."""

import math
from collections.abc import Callable, Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from pathlib import Path

from rrapdsl.audit.certificate import claim_sentence
from rrapdsl.audit.supported import UnsupportedError, check_supported
from rrapdsl.model.model import Model
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import Goal
from rrapdsl.proof.kernel import Proof, ProofRequest, ProverName, ProverOption
from rrapdsl.support.diagnostics import InternalError, ModelError, refusal
from rrapdsl.support.output_files import check_writable, write_atomically
from rrapdsl.support.stopping import Stop
from rrapdsl.support.version import __version__
from rrapdsl.tasks.formatting import (
    bound_text,
    exact_objective,
    gap_text,
    objective_text,
    to_decimal,
)
from rrapdsl.tasks.loading import model_files
from rrapdsl.tasks.options import PROOF_SECONDS
from rrapdsl.tasks.progress import ProgressCallback
from rrapdsl.tasks.results.proof import Certification, CrossCheck, Status

# § What `solve` and `verify` both do with a proof.


def status_of(best: Evaluation | None, bound: float, within_gap: bool) -> Status:
    if best is None:
        return "infeasible" if bound == math.inf else "unknown"
    return "optimal" if within_gap else "feasible"


def watch_proof(
    goal: Goal, progress: ProgressCallback, history: list[tuple[float, float]]
) -> Callable[[float, float], None]:
    """A prover's progress callback. Each new (best loss, bound) is added to `history`."""
    progress("proving", None)

    def tell(loss: float, bound: float) -> None:
        if history[-1:] == [(loss, bound)]:
            return
        history.append((loss, bound))
        words = ["proving"]
        if math.isfinite(loss):
            words.append(f"best {objective_text(goal, loss)}")
        if math.isfinite(bound):
            words.append(f"bound {bound_text(goal, bound)}")
        if math.isfinite(loss) and math.isfinite(bound):
            words.append(f"gap {gap_text(goal.gap(loss, bound))}")
        progress("  ".join(words), None)

    return tell


def bound_figures(goal: Goal, bound: float) -> tuple[float | None, float | None]:
    """A bound on the loss as an objective and as an unreliability. None where there is none."""
    if not math.isfinite(bound):
        return None, None
    objective = goal.objective(bound)
    # The nearest double to 1 - Q may lie on the wrong side of it.
    if (
        goal.reliability_alone
        and goal.sign * (to_decimal(objective) - exact_objective(goal, bound)) > 0
    ):
        objective = math.nextafter(objective, -goal.sign * math.inf)
    return objective, goal.unreliability(bound)


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


# § A second proof of the same problem, by the prover that did not give the first.


DEFAULT_SOLVER = "highs"


def check_solver(solver: str | None) -> None:
    """Refuse a solver that is not installed."""
    if solver not in (None, DEFAULT_SOLVER):
        from rrapdsl.proof.milp import pyomo_solvers as solvers

        solvers.check_solver(str(solver))


def first_prover(problem: Problem, prover: ProverOption, cross_check: bool) -> ProverOption:
    """Choose the first proof's prover so that a cross-check has the other to itself."""
    # `auto` chooses anew for each architecture of a model with assemblies, and so may use both.
    return "boxes" if cross_check and problem.assemblies and prover == "auto" else prover


def run_cross_check(
    problem: Problem,
    first: Proof,
    solver: str | None,
    gap: float,
    stop: Stop,
    progress: ProgressCallback,
) -> CrossCheck:
    """Prove the bound again by the other prover, which is not told of the first one's design."""
    from rrapdsl.proof.prove import check_bound, prove

    solver = solver or DEFAULT_SOLVER
    other: ProverName = "boxes" if first.prover == "milp" else "milp"
    progress(f"cross-checking by {other}", None)
    stop = stop.within(PROOF_SECONDS if stop.deadline == math.inf else None)
    second, contradiction = prove(problem, ProofRequest(gap, stop, solver=solver), other), ""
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


# § `--certificate`: which bound to certify, and the writing of its file.


CERTIFICATE_SECONDS = 120.0
_LEAST_GAP = 1e-9
# The loss at a reliability of 1e-9. Cells of Q end at doubles, which are too coarse beyond it.
_MOST_LOSS = 0.5 - math.log(2e-9) / 2


def check_certifiable(model: Model, path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a certificate that could not be had or written."""
    check_writable(path, [*model_files(model), *inputs])
    try:
        check_supported(model)
    except UnsupportedError as error:
        message = f"a model with {error} cannot be certified"
        raise refusal(message, "leave out --certificate") from None


def certify(
    problem: Problem,
    proof: Proof,
    path: Path,
    gap: float,
    stop: Stop,
    progress: ProgressCallback,
    impossible: float = -math.inf,
) -> Certification:
    """Write a certificate within `gap` of the best design that rules out the loss `impossible`."""
    from rrapdsl.proof.certificate import NoCertificateError, write_certificate

    model, goal = problem.model, problem.goal
    if proof.bound == -math.inf:
        return Certification(reason="no bound was proven")
    weakest, bound = (math.inf, None) if proof.infeasible else _bound(goal, proof, gap, impossible)
    stop = stop.within(CERTIFICATE_SECONDS if stop.deadline == math.inf else None)
    progress("writing the certificate", None)
    try:
        certificate = write_certificate(
            problem, bound, stop, lambda share: progress("writing the certificate", share)
        )
        claim = claim_sentence(model, certificate)
        about = {"claim": claim, "model": model.source, "overrides": dict(model.overrides)}
        write_atomically(path, certificate.text(about | {"version": __version__}))
    except UnsupportedError as error:
        return Certification(reason=f"a model with {error} cannot be certified")
    except (NoCertificateError, ModelError) as error:
        return Certification(reason=str(error))
    reached = finite(goal.gap(proof.best.loss, weakest)) if proof.best else None
    return Certification(str(path), claim, None if bound is None else float(bound), reached)


def _bound(goal: Goal, proof: Proof, gap: float, impossible: float) -> tuple[float, Decimal]:
    """A short decimal in the objective's units, and a loss that it is at least as strong as.

    The checker rounds outward, so it needs some room below the best design: half of the gap.
    """
    gap = max(gap, _LEAST_GAP)
    strong = min(proof.bound, _MOST_LOSS if goal.reliability_alone else math.inf)
    if proof.best:
        strong = min(strong, goal.sufficient_bound(proof.best.loss, gap / 2))
    weak = goal.sufficient_bound(strong, gap / 100)
    if proof.best and weak < goal.sufficient_bound(proof.best.loss, gap) <= strong:
        weak = strong  # Rounding must not open a gap that the proof has closed.
    if impossible >= weak:
        weak, strong = (impossible + share * (proof.bound - impossible) for share in (0.4, 0.5))
    exact, limit = (
        exact_objective(goal, loss) if goal.reliability_alone else to_decimal(goal.objective(loss))
        for loss in (strong, weak)
    )
    outward = ROUND_FLOOR if goal.sign > 0 else ROUND_CEILING
    rounded = (Context(digits, outward).plus(exact) for digits in range(1, 400))
    bound = next((x for x in rounded if x.compare(limit) != -goal.sign), exact)
    return weak, Decimal(f"{bound:f}") if 0 <= bound.adjusted() < 16 else bound
