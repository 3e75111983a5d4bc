import numpy as np
import pytest

import rrapdsl
from rrapdsl.model.component import Allocation
from rrapdsl.outputs import Outputs
from rrapdsl.report.writers.terminal import plain_text
from rrapdsl.tasks.designs import design_dict
from rrapdsl.tasks.results.design import blocks_of
from tests.proof.discrete_models import allocations, evaluate_all, random_problem
from tests.proof.system_models import random_system

PAIR = """
    default n in 1 .. 3
    component a { r = 0.9, c = 2 }
    component b { r = 0.8, c = 1 }
    system series(a, b)
    maximize reliability
    subject to sum(c * n) <= 6
"""


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_best_designs_are_those_of_enumeration(seed):
    problem = random_problem(seed)
    batch = evaluate_all(problem)
    expected = np.sort(batch.loss[batch.violation == 0])[:4]
    found = rrapdsl.solve(problem.model, method=problem.method, top=4, gap=0)
    designs = found.details.ranking.designs if found.alternatives else ()
    assert [each.loss for each in designs] == pytest.approx(expected, rel=1e-11, abs=0)
    assert len({each.design for each in designs}) == len(expected)


def least_losses(problem, count):
    """Of the feasible designs that are reported differently, by enumeration."""
    batch, domains = evaluate_all(problem), list(map(allocations, problem.model.all_components))
    losses, found = np.where(batch.violation == 0, batch.loss, np.inf), {}
    for at in np.argsort(losses)[: np.isfinite(losses).sum()]:
        picks = np.unravel_index(at, list(map(len, domains)))
        counts = np.concatenate([x[j].counts for x, j in zip(domains, picks, strict=True)])
        counts = counts * (problem.copies(counts[:, None])[:, 0] > 0)
        own = np.split(counts, problem.slots.first[1:-1])
        entries = design_dict(problem, tuple(Allocation(tuple(x.tolist())) for x in own))
        found.setdefault(repr((entries, blocks_of(entries))), losses[at])
        if len(found) == count:
            break
    return list(found.values())


@pytest.mark.parametrize("seed", [2, 5, 7, 8, 10, 11])
def test_so_are_those_with_decisions_and_assemblies(seed):
    problem, _ = random_system(seed)
    found = rrapdsl.solve(problem.model, method=problem.method, top=4, gap=0)
    designs = found.details.ranking.designs if found.alternatives else ()
    expected = least_losses(problem, 4)
    assert [each.loss for each in designs] == pytest.approx(expected, rel=1e-11, abs=0)


def test_a_decision_without_effect_makes_no_other_design():
    text = """
        component a { r = 0.9, n in 1 .. 2, redundancy in {active, cold} }
        system a
        maximize reliability
    """
    found = [x.design["a"] for x in rrapdsl.solve(rrapdsl.parse(text), top=4).alternatives]
    listed = [(x["n"], x["choices"]["redundancy"]) for x in found]
    assert listed == [(2, "cold"), (2, "active"), (1, "active")]


def test_a_short_list_says_that_no_other_design_is_feasible():
    found = rrapdsl.solve(rrapdsl.parse(PAIR), top=9)
    listed = found.to_dict()["alternatives"]
    counts = [(x["design"]["a"]["n"], x["design"]["b"]["n"]) for x in listed]
    assert counts == [(2, 2), (1, 3), (1, 2), (2, 1), (1, 1)]
    assert [x["objective"] for x in listed] == pytest.approx([0.9504, 0.8928, 0.864, 0.792, 0.72])
    text = plain_text(Outputs(found).document(full=False))
    assert "The constraints allow only 5 designs:" in text
    assert "a: n = 1; b: n = 3" in text


def test_each_design_has_its_own_best_r():
    text = """
        component a { r in 0.1 .. 0.99, n in 1 .. 3 }
        system a
        maximize reliability
        subject to sum(n * r) <= 0.9
    """
    found = rrapdsl.solve(rrapdsl.parse(text), top=3).alternatives
    expected = [1 - (1 - 0.9 / n) ** n for n in (1, 2, 3)]
    assert [each.objective for each in found] == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("given", [{"top": 0}, {"top": 101}, {"top": 2, "algo": "fa"}])
def test_a_list_that_cannot_be_made_is_refused(given):
    with pytest.raises(rrapdsl.ModelError, match="--top"):
        rrapdsl.solve(rrapdsl.parse(PAIR), **given)
