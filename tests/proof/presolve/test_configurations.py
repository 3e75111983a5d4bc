import itertools
import math
import random

import numpy as np
import pytest

from rrapdsl.language.reader import parse_model
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.presolve import configurations
from rrapdsl.proof.presolve.dominance import undominated
from rrapdsl.proof.presolve.reductions import presolve
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.stopping import Stop
from tests.proof.discrete_models import allocations, prepared


def domains_of(text):
    return prepared(Problem(parse_model(text)))[1]


def catalogue(rows, settings, goal):
    table = "\n".join(f"c | o{i} | {row}" for i, row in enumerate(rows))
    defaults = "\n".join(f"default {setting}" for setting in settings)
    return f"{defaults}\ncomponents {{\nname | option | r | a\n{table}\n}}\nsystem c\n{goal}"


def test_a_budget_leaves_each_component_what_the_others_do_not_need():
    first, second = domains_of("""
        component a { r = 0.9, n in 1 .. 1000, w = 3 }
        component b { r = 0.9, n in 2 .. 1000, w = 2 }
        system series(a, b)
        maximize reliability
        subject to sum(w * n) <= 13
    """)
    assert first.counts.ravel().tolist() == [1, 2, 3]
    assert second.counts.ravel().tolist() == [2, 3, 4, 5]


def test_a_limit_that_is_met_exactly_keeps_its_configuration():
    goal = "maximize reliability\nsubject to sum(a * n) <= 0.3"
    for mixing in ("true", "false"):
        text = catalogue(["0.9 | 0.1", "0.5 | 0.2"], ["n in 1 .. 9", f"mixing = {mixing}"], goal)
        assert domains_of(text)[0].counts[-1].tolist() == [3, 0]


def test_a_dearer_and_worse_option_is_dropped_unless_an_equality_needs_it():
    rows = ["0.9 | 1", "0.8 | 2"]
    (domain,) = domains_of(catalogue(rows, [], "maximize reliability\nsubject to sum(a) <= 2"))
    assert domain.counts.tolist() == [[1, 0]]
    (domain,) = domains_of(catalogue(rows, [], "maximize reliability\nsubject to sum(a * n) == 2"))
    assert domain.counts.tolist() == [[0, 1]]


def test_more_perfect_units_are_no_better():
    (domain,) = domains_of("component c { r = 1, n in 1 .. 5 }\nsystem c\nminimize sum(n)")
    assert domain.counts.tolist() == [[1]]


def test_an_open_configuration_can_be_dominated_but_dominates_nothing():
    # The open option's least activity and its top are at opposite ends of its range.
    goal = "maximize reliability\nsubject to sum(a * r) <= 9"
    (domain,) = domains_of(catalogue(["0.5 .. 0.99 | 1", "0.9 | 0.7", "0.5 .. 0.8 | 2"], [], goal))
    assert domain.counts.tolist() == [[0, 1, 0], [1, 0, 0]]
    assert domain.open.tolist() == [False, True]


def test_a_free_r_that_costs_nothing_is_fixed_at_its_top():
    (domain,) = domains_of(
        "component c { r in 0.5 .. 0.8, n in 0 .. 1 }\nsystem c\nminimize sum(n)"
    )
    assert not domain.open.any()
    assert [domain.allocation(j).r for j in range(2)] == [None, 0.8]


@pytest.mark.parametrize("mixing", ["true", "false"])
@pytest.mark.parametrize("limit", ["sum(a * n) <= 1", "sum(ln(-a * n)) <= 1"])
def test_no_design_gives_an_empty_domain(mixing, limit):
    goal = f"maximize reliability\nsubject to {limit}"
    text = catalogue(["0.9 | 1", "0.8 | 2"], ["n in 2 .. 4", f"mixing = {mixing}"], goal)
    assert len(domains_of(text)[0]) == 0


@pytest.mark.parametrize("seed", range(80))
def test_every_mixture_that_fits_is_listed_or_dominated(seed):
    rng = random.Random(seed)
    rows = [f"{rng.choice([0, 0.5, 0.7, 0.9, 0.95, 1])} | {rng.randint(-2, 6)}" for _ in range(4)]
    low, k = rng.randint(0, 3), rng.choice([1, 1, 2, 3])
    settings = [f"n in {low} .. {rng.randint(3, 5)}", f"k = {k}", "mixing = true"]
    term = rng.choice(["a * n", "a * n^2", "a * abs(n - 2)", "a + n", "a / (n - 2)"])
    limit = f"sum({term}) {rng.choice(['<=', '<=', '==', '>='])} {rng.randint(0, 9)}"
    goal = f"minimize unreliability + sum(0.25 * n)\nsubject to {limit}"
    problem = Problem(parse_model(catalogue(rows, settings, goal)))
    (domain,) = prepared(problem)[1]
    every = np.array([a.counts for a in allocations(problem.model.components[0])]).T
    assert set(map(tuple, domain.counts)) <= set(map(tuple, every.T))

    def fitting(counts):
        batch = problem.evaluator(counts, np.ones(counts.shape))
        return np.vstack([batch.unreliability, counts.sum(axis=0)])[:, batch.violation == 0], batch

    expected, _ = fitting(every)
    assert bool(len(domain)) == bool(expected.size)
    if len(domain):
        listed, batch = fitting(domain.counts.T)
        assert listed.shape[1] == len(domain)
        assert np.exp(domain.ln_q[0]) == pytest.approx(batch.unreliability, rel=1e-12, abs=0)
        assert (np.diff(domain.ln_q) <= 0).all()
        covered = (listed[:, :, None] <= expected[:, None] * (1 + 1e-12)).all(axis=0)
        assert covered.any(axis=0).all()


def test_six_options_with_no_real_maximum_give_the_knapsack_optimum():
    options = [(0.61, 3), (0.7, 4), (0.78, 5), (0.83, 6), (0.88, 7), (0.95, 11)]
    goal = "maximize reliability\nsubject to sum(a * n) <= 101"
    rows = [f"{r} | {a}" for r, a in options]
    (domain,) = domains_of(catalogue(rows, ["n in 1 .. 1000", "mixing = true"], goal))
    least = [0.0]
    for budget in range(1, 102):
        with_one = (least[budget - a] + math.log1p(-r) for r, a in options if a <= budget)
        least.append(min([least[-1], *with_one]))
    assert domain.ln_q[0, -1] == pytest.approx(least[-1], rel=1e-12, abs=0)


def test_too_many_mixtures_are_refused_by_name():
    rows = [f"0.9{i} | {i + 1}" for i in range(8)]
    settings = ["n in 2 .. 1000", "k = 2", "mixing = true"]
    with pytest.raises(
        ModelError, match=f"`c` has more than {configurations.MAX_MIXTURES:,} mixtures"
    ):
        domains_of(catalogue(rows, settings, "minimize sum(a * n)"))


def test_too_many_choices_are_refused(monkeypatch):
    monkeypatch.setattr(configurations, "MAX_CHOICES", 19)
    with pytest.raises(ModelError, match=r"have 20 choices .* is 19"):
        domains_of(catalogue(["0.9 | 1", "0.8 | 2"], ["n in 1 .. 10"], "minimize sum(a * n)"))


def test_more_constraints_leave_room_for_fewer_choices(monkeypatch):
    monkeypatch.setattr(configurations, "MAX_ENTRIES", 57)
    goal = "minimize sum(a * n)\nsubject to { sum(n) <= 9, sum(a * n) <= 9 }"
    with pytest.raises(ModelError, match=r"have 20 choices .* this many constraints is 19"):
        domains_of(catalogue(["0.9 | 1", "0.8 | 2"], ["n in 1 .. 10"], goal))


def test_mixtures_that_are_too_many_together_are_refused(monkeypatch):
    monkeypatch.setattr(configurations, "MAX_ENTRIES", 25)
    settings = ["n in 1 .. 10", "mixing = true"]
    with pytest.raises(ModelError, match="mixtures together take more than 50 numbers"):
        domains_of(catalogue(["0.9 | 2", "0.8 | 1"], settings, "minimize sum(a * n)"))


@pytest.mark.parametrize("mixing", ["true", "false"])
def test_a_stop_gives_no_domains(mixing):
    text = catalogue(["0.9 | 1", "0.8 | 2"], [f"mixing = {mixing}"], "minimize sum(a * n)")
    assert presolve(Problem(parse_model(text)), Stop().within(0)) is None


@pytest.mark.parametrize(("rows", "levels"), list(itertools.product([1, 2, 4], [3, 1000])))
def test_dominance_against_every_pair(rows, levels):
    points = np.random.default_rng(rows).integers(levels, size=(rows, 500)).astype(float)
    at_most = (points[:, :, None] <= points[:, None]).all(axis=0)
    beats = at_most & (~at_most.T | (np.arange(500)[:, None] < np.arange(500)))
    assert sorted(undominated(points, Stop())) == np.flatnonzero(~beats.any(axis=0)).tolist()
