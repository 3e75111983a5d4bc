"""Conflicts, early stops, polish, long series, and the check on every bound."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import brentq

import rrapdsl
from rrapdsl.model.component import Allocation
from rrapdsl.problem.problem import Problem
from rrapdsl.problem.rows import chances_from_loss
from rrapdsl.proof.kernel import ProofRequest
from rrapdsl.proof.polish import polish
from rrapdsl.proof.prove import check_bound, find_conflict, prove
from rrapdsl.support.diagnostics import InternalError
from rrapdsl.support.stopping import Stop

BRIDGE_Q = 0.000110362449769


class Impatient(Stop):
    """Comes due once it has been asked so many times."""

    def __init__(self, patience):
        super().__init__()
        object.__setattr__(self, "asked", itertools.count(-patience))

    @property
    def remaining(self):
        return math.inf if next(self.asked) < 0 else 0.0


@pytest.mark.parametrize("prover", ["milp", "boxes"])
@pytest.mark.parametrize("patience", [0, 3, 10, 20, 30, 40, 80])
def test_the_bound_is_valid_whenever_the_proof_is_stopped(prover, patience):
    proof = prove(Problem(rrapdsl.load("bridge")), ProofRequest(stop=Impatient(patience)), prover)
    assert proof.stopped == "time limit"
    assert 0 <= proof.bound <= BRIDGE_Q
    assert proof.best is None or proof.best.feasible


def test_progress_only_improves():
    seen = []
    prove(Problem(rrapdsl.load("bridge")), ProofRequest(progress=lambda *pair: seen.append(pair)))
    losses, bounds = map(list, zip(*seen, strict=True))
    assert losses == sorted(losses, reverse=True) and bounds == sorted(bounds)
    assert bounds[0] < bounds[-1] <= BRIDGE_Q


def test_a_bound_that_a_design_beats_is_an_internal_error():
    problem = Problem(rrapdsl.load("series"))
    best = prove(problem, ProofRequest()).best
    check_bound(problem, best.loss, best)
    for bound in (best.loss * (1 + 1e-9), math.inf):
        with pytest.raises(InternalError):
            check_bound(problem, bound, best)


@pytest.mark.parametrize("r", ["r = 0.9", "r in 0.5 .. 0.9"])
def test_only_the_constraints_that_conflict_are_named(r):
    model = rrapdsl.parse(f"""
        component a {{ {r}, n in 1 .. 9 }}
        system a
        minimize sum(n)
        subject to {{ sum(n * r) <= 50, sum(n) <= 3, sum(n^2) <= 70, reliability >= 0.9999 }}
    """)
    problem = Problem(model)
    assert prove(problem, ProofRequest()).infeasible
    assert find_conflict(problem, Stop()) == [1, 3]


def series_of(prices, goal, n="1"):
    parts = (f"component c{i} {{ r in 0.5 .. 1, n in {n}, a = {a} }}" for i, a in enumerate(prices))
    return Problem(rrapdsl.parse("\n".join([*parts, "system series(all)", goal])))


def test_polish_finds_the_closed_form_from_an_infeasible_start():
    # Σ ln r is greatest on Σ a r = 4.5 where every a r is the same.
    problem = series_of(
        [1.6, 2, 2.5], "maximize reliability\nsubject to sum(a * r) <= 4.5", "1 .. 1"
    )
    found = polish(problem, (Allocation((1,), 0.99),) * 3, Stop())
    assert [part.r for part in found.design] == pytest.approx(
        [1.5 / 1.6, 0.75, 0.6], rel=1e-7, abs=0
    )


def test_a_long_series_of_like_parts_matches_a_count_of_each_kind():
    goal = "maximize reliability\nsubject to { sum(a * n / (1 - r)) <= 600, sum(n) <= 73 }"
    problem = series_of([1] * 30, goal, "2 .. 3")

    def hazard(q):
        """With 17 pairs at q, and the 13 triples at what is left of the budget."""
        return -17 * math.log1p(-(q**2)) - 13 * math.log1p(-((39 / (600 - 34 / q)) ** 3))

    best = brentq(lambda q: hazard(q + 1e-7) - hazard(q - 1e-7), 0.07, 0.12)
    proof = prove(problem, ProofRequest())
    assert proof.prover == "milp"
    assert sorted(part.n for part in proof.best.design) == [2] * 17 + [3] * 13
    optimum = -math.expm1(-hazard(best))
    assert optimum * (1 - 1e-6) <= proof.bound <= optimum


def test_a_long_series_with_a_price_on_failure_matches_a_fixed_point():
    prices = np.linspace(1, 3, 14).round(2)
    problem = series_of(prices, "minimize sum(a * n / (1 - r)) + 20000 * unreliability", "2 .. 2")

    def least_at(reliability):
        """Each q sets its cost's slope against its hazard's, at the price that R gives."""
        pull = 20000 * reliability
        return np.array(
            [brentq(lambda q, a=a: pull * q**3 - a * (1 - q**2), 1e-9, 0.5) for a in prices]
        )

    reliability = brentq(lambda value: (1 - least_at(value) ** 2).prod() - value, 0.9, 1)
    optimum = (2 * prices / least_at(reliability)).sum() + 20000 * (1 - reliability)
    proof = prove(problem, ProofRequest(), "milp")
    assert optimum * (1 - 1e-6) <= proof.bound <= optimum


def test_a_series_of_blocks_whose_reliability_no_row_uses():
    parts = "\n".join(f"component {name} {{ r in 0.5 .. 0.9, n in 1 .. 3 }}" for name in "abc")
    goal = "minimize sum(n * (r - 0.7)^2 + n)\nsubject to sum(n^2 * r) >= 5"
    model = rrapdsl.parse(f"{parts}\nsystem series(a, parallel(b, c))\n{goal}")
    # With n = 2, 1, 1 the r rise above 0.7 in the ratio 2 : 1 : 1, by 0.08 at a time.
    assert prove(Problem(model), ProofRequest()).best.loss == pytest.approx(
        4 + 10 * 0.08**2, rel=1e-6, abs=0
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_long_series_with_whole_weights_matches_dynamic_programming(seed):
    rng = np.random.default_rng(seed)
    r, w = rng.uniform(0.7, 0.9, 40).round(3), rng.integers(6, 11, 40)
    budget = 2.4 * w.sum() + 0.7
    parts = (f"component c{i} {{ r = {r[i]}, n in 1 .. 4, w = {w[i]} }}" for i in range(40))
    goal = f"maximize reliability\nsubject to sum(pi * w * n) <= pi * {budget}"
    proof = prove(
        Problem(rrapdsl.parse("\n".join([*parts, "system series(all)", goal]))), ProofRequest()
    )
    most = np.ones(int(budget) + 1)
    for unit, weight in zip(r, w, strict=True):
        each = [
            np.pad(most, (weight * n, 0))[: len(most)] * (1 - (1 - unit) ** n) for n in range(1, 5)
        ]
        most = np.max(each, axis=0)
    assert proof.prover == "milp"
    assert proof.best.reliability == pytest.approx(most[-1], rel=1e-6, abs=0)
    assert chances_from_loss(proof.bound)[1] >= most[-1]


@pytest.mark.parametrize("prover", ["milp", "boxes"])
def test_a_start_that_cannot_work_where_nothing_can(prover):
    problem = series_of([1] * 5, "maximize reliability\nsubject to sum(n + r) <= 2", "0 .. 2")
    start = problem.assess((Allocation((0,), None),) * 5)
    assert chances_from_loss(prove(problem, ProofRequest(start=start), prover).bound) == (1, 0)
