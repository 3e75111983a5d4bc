"""The incumbent, its cutoff and the bound, on a model whose losses are its costs."""

import math

import pytest

import rrapdsl
from rrapdsl.model.component import Allocation
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.kernel import BoundTracker, Incumbent, Proof, ProofRequest

TEXT = "component a { r = 0.9, n in 1 .. 4 }\nsystem a\nminimize sum(100 * n)\n"
PROBLEM = Problem(rrapdsl.parse(TEXT + "subject to reliability >= 0.95"))


def with_units(n):
    return PROBLEM.assess((Allocation((n,)),))


def test_only_a_better_feasible_design_is_kept():
    incumbent = Incumbent(PROBLEM.goal, 0.25)
    assert incumbent.cutoff == math.inf
    kept = [incumbent.offer(with_units(n)) for n in (3, 4, 1, 2, 2)]
    assert kept == [True, False, False, True, False]
    assert (incumbent.loss, incumbent.cutoff) == (200, 150)


def test_no_more_is_proven_than_the_designs_passed_over_allow():
    incumbent = Incumbent(PROBLEM.goal, 0.0, with_units(2), tie=lambda design: 1.0)
    assert (incumbent.cutoff, incumbent.proven(180), incumbent.proven(math.inf)) == (199, 180, 200)
    incumbent.settle_for(0.25)
    assert (incumbent.cutoff, incumbent.proven(math.inf)) == (150, 150)


def test_the_bound_never_falls_and_never_passes_what_was_cap():
    reports = []
    request = ProofRequest(0.5, start=with_units(2), progress=lambda *both: reports.append(both))
    tracker = BoundTracker(PROBLEM.goal, request, gap_share=0.5)
    tracker.raise_bound(120)
    tracker.raise_bound(110)
    assert not tracker.closed
    tracker.cap_bound(160)
    tracker.raise_bound(math.inf)
    assert tracker.closed
    assert reports == [(200, 120), (200, 120), (200, 160)]


@pytest.mark.parametrize(("bound", "prover"), [(100, "milp"), (180, "boxes")])
def test_merged_proofs_name_the_prover_of_the_stronger_bound(bound, prover):
    first = Proof(with_units(2), 150, "finished", "milp", methods=("presolve", "one"))
    second = Proof(with_units(3), bound, "finished", "boxes", methods=("presolve", "other"))
    merged = first.merge(second)
    assert (merged.best.loss, merged.bound, merged.prover) == (200, max(150, bound), prover)
    assert merged.methods == ("presolve", "one", "other")
