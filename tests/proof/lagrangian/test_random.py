"""The Lagrangian methods against sampled designs and the spatial search, and planted faults."""

import numpy as np
import pytest

from rrapdsl.language.reader import parse_model
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.kernel import ProofRequest
from rrapdsl.proof.lagrangian import benders, branch_and_bound, branch_and_reduce, minorant, pricing
from tests.proof.lagrangian.cross_check import check_lagrangian, prove_by_lagrangian_methods

SEEDS = [1, 2, 14, 20, 36, 47]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_design_beats_the_bound_and_the_gap_closes(seed):
    wrong, closed = check_lagrangian(seed, 120, beside_other=seed % 2)
    assert not wrong
    assert closed


@pytest.mark.parametrize("seed", [59, 67, 381], ids=["R = 0", "Q = 0", "Q = 0 unseen"])
def test_designs_that_are_certain_to_fail_or_to_work_leave_the_bound_valid(seed):
    assert not check_lagrangian(seed, 120, beside_other=False)[0]


def test_a_fault_tolerance_alone_is_left_to_the_other_prover():
    """Its setting has no free r, so segments made under it would cover one r alone."""
    names = "abcdef"
    text = "".join(f"component {x} {{ r in 0.5 .. 0.99, n in 1 .. 3 }}\n" for x in names)
    text += "system series(parallel(a, b), parallel(c, d), parallel(e, f))\n"
    text += "minimize sum(n * (1 + (r - 0.8)^2))\nsubject to { fault_tolerance >= 3 }"
    problem = Problem(parse_model(text))
    start = problem.assess(problem.decisions.design(problem.decisions.upper))
    proof = prove_by_lagrangian_methods(problem, ProofRequest(start=start))
    assert proof is None


def secants_too_high(monkeypatch):
    true = minorant.ln_q_from_hazard
    monkeypatch.setattr(minorant, "ln_q_from_hazard", lambda hazard: true(hazard) + 0.3)


def patterns_left_out(monkeypatch):
    true = pricing.Pricing.search

    def only_the_cheapest(self, *arguments):
        found = true(self, *arguments)
        return [dict([min(own.items(), key=lambda x: x[1].cost)]) for own in found]

    monkeypatch.setattr(pricing.Pricing, "search", only_the_cheapest)


def unlike_components_ordered(monkeypatch):
    for module in (benders, branch_and_bound):
        monkeypatch.setattr(
            module, "component_kinds", lambda rows, domains: np.array(list(map(len, domains)))
        )


def rows_too_tight(monkeypatch):
    monkeypatch.setattr(branch_and_reduce, "ROUNDING", -0.1)


@pytest.mark.parametrize(
    ("mutate", "seed"),
    [
        (secants_too_high, 2),
        (patterns_left_out, 14),
        (unlike_components_ordered, 28),
        (rows_too_tight, 32),
    ],
)
def test_the_check_fails_when_a_step_is_unsound(monkeypatch, mutate, seed):
    mutate(monkeypatch)
    assert check_lagrangian(seed, 120, beside_other=False)[0]
