"""Both provers against each other, and against designs that were found without either."""

import math
from dataclasses import dataclass

import rrapdsl
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.kernel import ProofRequest
from rrapdsl.proof.presolve.reductions import presolve
from rrapdsl.proof.prove import prove
from rrapdsl.proof.relaxation.node import prove_by_relaxation
from rrapdsl.proof.relaxation.spatial_branch_and_bound import SpatialBranchAndBound
from rrapdsl.proof.sections import is_separable
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.designs import design_dict
from rrapdsl.tasks.results.design import blocks_of
from tests.proof.lagrangian.cross_check import check_lagrangian
from tests.proof.random_free_systems import RandomSystem
from tests.proof.random_models import best_by_trial, random_problem
from tests.proof.random_series import RandomSeries

PROVERS = "milp", "boxes"
# The two evaluators round differently.
_CLOSE = 1e-9


@dataclass
class Verdict:
    wrong: list
    unproven: list
    enumerated: bool
    infeasible: bool


def check_model(seed, seconds=120):
    """Up to five components under one measure, with awkward formulas and ranges."""
    problem, _ = random_problem(seed)
    return _verdict(problem, _proofs(problem, seconds), *best_by_trial(problem, seed))


def check_series(seed, seconds=120):
    """A long series. With a free r that is beyond the spatial branch and bound."""
    series = RandomSeries(seed)
    problem = series.problem
    proofs = _proofs(problem, seconds, ["milp"] if problem.slots.free.any() else PROVERS)
    return _verdict(problem, proofs, series.least_loss(), complete=False)


def check_system(seed, seconds=120):
    """Decided attributes, several measures and assemblies, judged by a second evaluator too."""
    system = RandomSystem(seed)
    problem = Problem(rrapdsl.parse(system.text))
    proofs = _proofs(problem, seconds)
    verdict = _verdict(problem, proofs, *best_by_trial(problem, seed))
    sign = problem.goal.sign
    feasible = [sign * system.objective(x) for x in system.designs() if not system.violation(x)]
    for name, proof in proofs.items():
        bound = math.inf if proof.infeasible else sign * problem.goal.objective(proof.bound)
        if any(value + _CLOSE * abs(value) + 1e-300 < bound for value in feasible):
            verdict.wrong.append(f"{name}'s bound, by the second evaluator")
        if proof.best:
            entries = design_dict(problem, proof.best.design)
            design = system.root.read({"design": entries, "blocks": blocks_of(entries)})
            same = math.isclose(system.objective(design), proof.best.objective, rel_tol=_CLOSE)
            if not same or system.violation(design) > _CLOSE:
                verdict.wrong.append(f"{name}'s design, by the second evaluator")
    return verdict


def check_modules(seed, seconds=120):
    """The Lagrangian methods alone, which pass where they do not apply."""
    wrong, closed = check_lagrangian(seed, seconds) or (False, True)
    return Verdict(["lagrangian"] if wrong else [], [] if closed else ["lagrangian"], False, False)


CHECKS = {
    "lagrangian": check_modules,
    "free": check_model,
    "series": check_series,
    "free-systems": check_system,
}


def _proofs(problem, seconds, provers=PROVERS):
    proofs = {
        name: prove(problem, ProofRequest(stop=Stop().within(seconds)), name) for name in provers
    }
    if "boxes" in provers and problem.slots.free.any() and not problem.assemblies:
        # `boxes` may not need the spatial branch and bound, or may start it from the optimum.
        rows, domains = presolve(problem, Stop())
        if all(map(len, domains)) and not is_separable(problem):
            request = ProofRequest(stop=Stop().within(seconds))
            attempt = prove_by_relaxation(SpatialBranchAndBound, rows, domains, request)
            proofs["spatial"] = attempt.proof
    return proofs


def _verdict(problem, proofs, tried, complete):
    known = min([tried, *(proof.best.loss for proof in proofs.values() if proof.best)])
    rounding = 1e-13 * abs(known) if math.isfinite(known) else 0
    wrong = [name for name, proof in proofs.items() if proof.bound > known + rounding]
    if complete and known < tried - rounding:
        wrong.append("enumeration")
    unproven = [
        name
        for name, proof in proofs.items()
        if not proof.infeasible
        and not (proof.best and problem.goal.gap(proof.best.loss, proof.bound) <= 1e-6)
    ]
    return Verdict(wrong, unproven, complete, known == math.inf)
