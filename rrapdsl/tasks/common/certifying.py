"""`--certificate`: which bound to certify, and the writing of its file."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from pathlib import Path

from rrapdsl.audit.certificate import claim_sentence
from rrapdsl.audit.supported import UnsupportedError, check_supported
from rrapdsl.model.model import Model
from rrapdsl.problem.goal import Goal
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.result import Proof
from rrapdsl.support.atomic_files import check_writable, write_whole
from rrapdsl.support.diagnostics import ModelError, refusal
from rrapdsl.support.stopping import Stop
from rrapdsl.support.version import __version__
from rrapdsl.tasks.common.figures import decimal, exact_objective
from rrapdsl.tasks.common.load import model_files
from rrapdsl.tasks.common.progress import Progress
from rrapdsl.tasks.common.proving import finite
from rrapdsl.tasks.results.proof import Certification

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
    progress: Progress,
    impossible: float = -math.inf,
) -> Certification:
    """Write a certificate within `gap` of the best design that rules out the loss `impossible`."""
    from rrapdsl.proof.certificate.search import NoCertificateError
    from rrapdsl.proof.certificate.write import write_certificate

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
        write_whole(path, certificate.text(about | {"version": __version__}))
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
        exact_objective(goal, loss) if goal.reliability_alone else decimal(goal.objective(loss))
        for loss in (strong, weak)
    )
    outward = ROUND_FLOOR if goal.sign > 0 else ROUND_CEILING
    rounded = (Context(digits, outward).plus(exact) for digits in range(1, 400))
    bound = next((x for x in rounded if x.compare(limit) != -goal.sign), exact)
    return weak, Decimal(f"{bound:f}") if 0 <= bound.adjusted() < 16 else bound
