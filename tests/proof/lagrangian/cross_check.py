"""Random models with modules, and the check of the Lagrangian methods against all else.

The search starts from a poor design on purpose. A bound that is too high then prunes the better
designs, where from the optimum it would only end the proof sooner. It is also run blind, so that
no lucky design can hide such a bound.
"""

import itertools
import math
import random
from unittest import mock

import numpy as np

from rrapdsl.language.reader import parse_model
from rrapdsl.problem.problem import Problem
from rrapdsl.proof import methods, prove
from rrapdsl.proof.kernel import ProofRequest
from rrapdsl.proof.lagrangian.tracker import LagrangianTracker
from rrapdsl.proof.presolve.reductions import presolve
from rrapdsl.proof.relaxation.node import prove_by_relaxation
from rrapdsl.proof.relaxation.spatial_branch_and_bound import SpatialBranchAndBound
from rrapdsl.support.stopping import Stop
from tests.proof.random_models import best_by_trial, random_points, random_problem

SYSTEMS = [
    "series(parallel(a, b), parallel(c, d), parallel(e, f))",
    "series(kofn(2, a, b, c), d, parallel(e, f))",
    "series(paths({a, b}, {c, d}, {a, e, d}, {c, e, b}), f)",
    "series(parallel(a, a2), parallel(b, series(c, d)), parallel(e, f))",
    "series(parallel(a, b), c, parallel(d, a2), parallel(e, f))",
    "parallel(series(a, b, c, d), series(e, f))",
    "parallel(series(a, b, c, a2), series(d, parallel(e, f), b2, c2))",
    "kofn(2, series(a, b, c, d), e, f)",
]
COSTS = [
    "u * (-1 / ln(r))^1.5 * (n + exp(n / 4))",
    "u * n / (1 - r)",
    "u * n * (3 * r + cos(25 * r) / 5)",
    "u * (n + 9 * n * max(r, 3 * r - 1.5))",
]
KINDS = ["", "", "", ", redundancy = cold, switch = 0.98", ", ccf = 0.02"]


def modular_problem(seed):
    rng, lines = random.Random(seed), []
    for name in "abcdef":
        if name == "a" or rng.random() < 0.6:
            r = rng.choice(["r in 0.6 .. 0.999"] * 3 + ["r in 0.8 .. 0.95", "r = 0.9"])
            own = f"{r}, n in {rng.choice([0, 1, 1, 1])} .. 3{rng.choice(KINDS)}"
            own += f", u = {rng.randint(1, 4)}, v = {rng.randint(1, 5)}"
        lines.append(f"component {name} {{ {own} }}")
    system = rng.choice(SYSTEMS)
    lines += [f"twin {name}2 of {name}" for name in "abc" if f"{name}2" in system]
    lines += [f"system {system}", f"resource cost = sum({rng.choice(COSTS)})"]
    text = "\n".join([*lines, "resource volume = sum(v * n^2)"])
    free = Problem(parse_model(text))
    decisions = free.decisions
    middle = decisions.lower + rng.uniform(0.4, 0.7) * (decisions.upper - decisions.lower)
    sample = free.assess(decisions.design(np.where(decisions.integer, middle.round(), middle)))
    cost, volume = (f"{name} <= {1.1 * value}" for name, value in sample.resources.items())
    floor = f"unreliability <= {1.1 * sample.unreliability}"
    price = sample.resources["cost"] / sample.unreliability
    objective, constraints = rng.choice(
        [("maximize reliability", [cost, volume])] * 3
        + [("minimize cost", [floor, volume]), ("minimize volume", [floor, cost])]
        + [(f"minimize cost + {price} * unreliability", [volume])]
    )
    text += f"\n{objective}\nsubject to {{ {', '.join(constraints)} }}\n"
    return Problem(parse_model(text)), text


def prove_by_lagrangian_methods(problem, request):
    """Run the two methods alone, on models of any size. Return None if neither applies."""
    names = "Benders cuts", "Lagrangian branch and bound"
    with (
        mock.patch.object(
            prove, "PROOF_METHODS", [x for x in methods.PROOF_METHODS if x.name in names]
        ),
        mock.patch.object(methods, "_suits_local_search", lambda job: job.has_free_r),
    ):
        proof = prove._prove_plain(problem, request, "boxes")
    return proof if set(names) & set(proof.methods) else None


def _blind_bound(problem, start, seconds):
    """The bound after some batches, when no design but the first is ever taken up."""
    stop, reports, offer = Stop().within(seconds), itertools.count(), LagrangianTracker.offer

    def progress(loss, bound):
        if next(reports) == 16:
            stop.interrupt.set()

    with mock.patch.object(LagrangianTracker, "offer", lambda x, y: not x.best and offer(x, y)):
        blind = ProofRequest(stop=stop, start=start, progress=progress)
        return prove_by_lagrangian_methods(problem, blind).bound


def check_lagrangian(seed, seconds=20, beside_other=True):
    """Even seeds are modular models, and odd ones those that the other provers are checked on.

    Gives whether a bound was wrong and whether the gap closed, or None if the method stepped aside.
    """
    problem, _ = (random_problem if seed % 2 else modular_problem)(seed)
    presolved = presolve(problem, Stop())
    points = random_points(problem, np.random.default_rng(seed), 2000)
    batch = problem.evaluate(points)
    feasible = np.flatnonzero(batch.violation == 0)
    if not feasible.size or not any(domain.open.any() for domain in presolved[1]):
        return None
    poor = feasible[np.argsort(batch.loss[feasible])[len(feasible) // 10]]
    start = problem.assess(problem.decisions.design(points[:, poor]))
    request = ProofRequest(stop=Stop().within(seconds), start=start)
    proof = prove_by_lagrangian_methods(problem, request)
    if proof is None:
        return None
    known, lowest = min(best_by_trial(problem, seed)[0], proof.best.loss), -math.inf
    if beside_other:
        afresh = ProofRequest(stop=Stop().within(seconds))
        other = prove_by_relaxation(SpatialBranchAndBound, *presolved, afresh).proof
        known, lowest = min(known, other.best.loss if other.best else math.inf), other.bound
    blind = _blind_bound(problem, start, seconds)
    wrong = max(proof.bound, lowest, blind) > known + 1e-13 * abs(known)
    return wrong, problem.goal.gap(proof.best.loss, proof.bound) <= 1e-6
