"""The steps after a proof that `solve` and `verify` share: status, cross-check and certificate."""

import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from pathlib import Path

from rrapdsl.model.model import Model
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import Goal
from rrapdsl.proof.kernel import Proof, ProofRequest, ProverName, ProverOption
from rrapdsl.proof.prove import check_bound, prove
from rrapdsl.support.diagnostics import InternalError, ModelError, refusal
from rrapdsl.support.output_files import check_writable, write_atomically
from rrapdsl.support.stopping import Stop
from rrapdsl.support.version import __version__
from rrapdsl.tasks.formatting import bound_figures, exact_objective, finite_or_none, to_decimal
from rrapdsl.tasks.loading import model_files
from rrapdsl.tasks.options import DEFAULT_SOLVER, PROOF_SECONDS, ProofOptions
from rrapdsl.tasks.progress import ProgressCallback
from rrapdsl.tasks.results.proof import Certification, CrossCheck, Status

CERTIFICATE_SECONDS = 120.0
_MIN_CERTIFIED_GAP = 1e-9
# The loss at a reliability of 1e-9. Cells of Q end at doubles, which are too coarse beyond it.
_MAX_CERTIFIED_LOSS = 0.5 - math.log(2e-9) / 2


def status_of(best: Evaluation | None, bound: float, within_gap: bool) -> Status:
    """Name the outcome of a proof, given its best design and its bound on the loss."""
    if best is None:
        return "infeasible" if bound == math.inf else "unknown"
    return "optimal" if within_gap else "feasible"


def first_prover(problem: Problem, asked: ProverOption, options: ProofOptions) -> ProverOption:
    """Return the prover to run first: the one `asked` for, unless that could spoil a cross-check.

    A cross-check repeats the proof with the other of the two provers, so the first may use only
    one.
    """
    # `auto` chooses anew for each architecture of a model with assemblies, and so may use both.
    return "boxes" if options.cross_check and problem.assemblies and asked == "auto" else asked


def run_cross_check(
    problem: Problem, first: Proof, options: ProofOptions, stop: Stop, progress: ProgressCallback
) -> CrossCheck:
    """Prove the bound again by the other prover, which is not told of the first one's design."""
    solver = options.solver or DEFAULT_SOLVER
    other: ProverName = "boxes" if first.prover == "milp" else "milp"
    progress(f"cross-checking by {other}", None)
    stop = stop.within(PROOF_SECONDS if stop.deadline == math.inf else None)
    second = prove(problem, ProofRequest(options.target_gap, stop, solver=solver), other)
    contradiction = ""
    for design, bound in ((first.best, second.bound), (second.best, first.bound)):
        try:
            if design:
                check_bound(problem, bound, design)
        except InternalError as error:
            contradiction = f"the two provers contradict each other: {error}"
    gap = problem.goal.gap(second.best.loss, second.bound) if second.best else math.inf
    return CrossCheck(
        prover=other,
        solver=solver,
        status=status_of(second.best, second.bound, gap <= options.target_gap),
        bound=bound_figures(problem.goal, second.bound)[0],
        gap=finite_or_none(gap),
        agrees=not contradiction,
        loss_bound=second.bound,
        contradiction=contradiction,
    )


def raise_if_contradicted(check: CrossCheck | None) -> None:
    """Raise `InternalError` if a cross-check found that the two provers disagree."""
    if check and not check.agrees:
        raise InternalError(check.contradiction)


def check_certifiable(model: Model, path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a certificate that could not be had or written."""
    from rrapdsl.audit.supported import UnsupportedError, check_supported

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
    """Write a checkable proof of the bound to `path`, and return its claim or why there is none.

    The certified bound is within `gap` of the best design. It also rules out `impossible`, an
    objective value in the form that solvers minimise.
    """
    from rrapdsl.audit.certificate import claim_sentence
    from rrapdsl.audit.supported import UnsupportedError
    from rrapdsl.proof.certificate import NoCertificateError, write_certificate

    model, goal = problem.model, problem.goal
    if proof.bound == -math.inf:
        return Certification(reason="no bound was proven")
    weakest, bound = math.inf, None
    if not proof.infeasible:
        weakest, bound = _choose_certified_bound(goal, proof, gap, impossible)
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
    reached = finite_or_none(goal.gap(proof.best.loss, weakest)) if proof.best else None
    return Certification(str(path), claim, None if bound is None else float(bound), reached)


def _choose_certified_bound(
    goal: Goal, proof: Proof, gap: float, impossible: float
) -> tuple[float, Decimal]:
    """Weaken the proven bound to a short decimal, leaving room for the checker's rounding.

    The room is half of `gap`, but the value `impossible` stays ruled out. Returns a slightly weaker
    bound in the form that solvers minimise, and the decimal in the objective's units.
    """
    gap = max(gap, _MIN_CERTIFIED_GAP)
    strong = min(proof.bound, _MAX_CERTIFIED_LOSS if goal.reliability_alone else math.inf)
    if proof.best:
        strong = min(strong, goal.sufficient_bound(proof.best.loss, gap / 2))
    weak = goal.sufficient_bound(strong, gap / 100)
    if proof.best and weak < goal.sufficient_bound(proof.best.loss, gap) <= strong:
        weak = strong  # Rounding must not open a gap that the proof has closed.
    if impossible >= weak:
        weak, strong = (impossible + share * (proof.bound - impossible) for share in (0.4, 0.5))
    # Take the shortest decimal from the objective at `strong` out to that at `weak`.
    exact, limit = (
        exact_objective(goal, loss) if goal.reliability_alone else to_decimal(goal.objective(loss))
        for loss in (strong, weak)
    )
    outward = ROUND_FLOOR if goal.sign > 0 else ROUND_CEILING
    rounded = (Context(digits, outward).plus(exact) for digits in range(1, 400))
    bound = next((x for x in rounded if x.compare(limit) != -goal.sign), exact)
    return weak, Decimal(f"{bound:f}") if 0 <= bound.adjusted() < 16 else bound
