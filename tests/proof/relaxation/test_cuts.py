"""Each kind of cut lies on the safe side everywhere, and touches where it was taken."""

import random

import numpy as np
import pytest

import rrapdsl
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.relaxation import series_cuts
from rrapdsl.proof.relaxation.cuts import jensen_cut
from rrapdsl.proof.relaxation.series_cuts import hoelder_cut
from rrapdsl.proof.scales import hazard_from_ln_q
from rrapdsl.proof.sections import is_parallel, parallel_branches, series_sections
from tests.proof.random_models import structure

SEEDS = range(40)


def bdd_of(system, count, method="decomposition", twin=""):
    parts = "\n".join(f"component c{i} {{ r = 0.5 }}" for i in range(count))
    return Problem(
        rrapdsl.parse(f"{parts}\n{twin}\nsystem {system}\nmaximize reliability"), method
    ).bdd


def random_bdd(seed):
    rng = random.Random(seed)
    system = structure(rng, [*(f"c{i}" for i in range(6)), "again"])
    return bdd_of(system, 6, rng.choice(["decomposition", "paths", "cuts"]), "twin again of c0")


def states(seed, count, size):
    """q and p of some designs, from hopeless to nearly perfect."""
    rng = np.random.default_rng(seed)
    odds = np.exp(
        rng.normal(rng.normal(0, 4, count), rng.choice([0.1, 1, 5], count), (size, count))
    )
    return odds / (1 + odds), 1 / (1 + odds)


def logarithm(small, other):
    return np.where(small < 0.5, np.log(small), np.log1p(-other))


@pytest.mark.parametrize("seed", SEEDS)
def test_sections_and_single_parts_multiply_to_the_system(seed):
    bdd = random_bdd(seed)
    singles, sections = series_sections(bdd)
    q, p = states(seed, 20, 6)
    product = (p ** singles[:, None]).prod(axis=0)
    for section in sections:
        own = q[section.components], p[section.components]
        product *= section.bdd.reliability(*own)
        working = section.bdd.reliability(*own)
        assert section.complement.unreliability(*own) == pytest.approx(working, rel=1e-12, abs=0)
    assert product == pytest.approx(bdd.reliability(q, p), rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", SEEDS)
def test_in_parallel_they_multiply_to_its_chance_of_failure(seed):
    bdd = random_bdd(seed)
    singles, sections = parallel_branches(bdd)
    q, p = states(seed, 20, 6)
    factors = [*(q ** singles[:, None]), *(section.unreliability(q, p) for section in sections)]
    assert np.prod(factors, axis=0) == pytest.approx(bdd.unreliability(q, p), rel=1e-12, abs=0)


def test_each_path_set_is_a_branch_in_parallel():
    singles, sections = parallel_branches(bdd_of("paths({c0}, {c1, c2}, {c2, c3})", 4, "paths"))
    assert singles.tolist() == [1, 0, 0, 0]
    assert sorted(sorted(section.owner) for section in sections) == [[1, 2], [2, 3]]


def test_a_series_is_parted_wherever_it_can_be():
    singles, sections = series_sections(
        bdd_of("series(c0, parallel(c1, c2), kofn(2, c3, c4, c5), c6)", 7)
    )
    assert singles.tolist() == [1, 0, 0, 0, 0, 0, 1]
    assert sorted((b.components.tolist(), is_parallel(b.bdd.diagram)) for b in sections) == [
        ([1, 2], True),
        ([3, 4, 5], False),
    ]


def test_very_many_sections_are_joined():
    pairs = ", ".join(f"parallel(c{2 * i}, c{2 * i + 1})" for i in range(150))
    singles, sections = series_sections(bdd_of(f"series({pairs})", 300))
    assert len(sections) <= 64 and not singles.any()
    assert sorted(np.concatenate([section.components for section in sections])) == list(range(300))


@pytest.mark.parametrize("seed", SEEDS)
def test_jensen_s_cut_is_under_ln_q(seed):
    bdd = random_bdd(seed)
    q, p = states(seed, 40, 6)
    ln_q = logarithm(q, p)
    true = logarithm(bdd.unreliability(q, p), np.minimum(bdd.reliability(q, p), 0.9))
    for at in range(4):
        cut, _ = jensen_cut(bdd, ln_q[:, at])
        held = np.array([cut.over(np.arange(6), column, np.ones(6)) for column in ln_q.T])
        assert (held <= true).all()
        assert held[at] == pytest.approx(true[at], abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_hoelder_s_cut_is_under_the_cumulative_hazard(seed):
    sections = series_sections(random_bdd(seed))[1]
    q, p = states(seed, 40, 6)
    for section in sections or series_sections(bdd_of("kofn(2, c0, c1, c2)", 6))[1]:
        true = -np.log(section.bdd.reliability(q[section.components], p[section.components]))
        for at in range(4):
            terms, constant = hoelder_cut(section, logarithm(q, p)[section.components, at])
            held = terms.at(np.arange(6), -logarithm(p, q)).sum(axis=0) + constant
            assert (held <= true).all()
            assert held[at] == pytest.approx(true[at], abs=1e-7)


@pytest.mark.parametrize("top", [0.0, -1e-9, -0.3, -2.0, -46.2, -699.9, -700.0])
def test_the_polygon_is_under_the_cumulative_hazard_and_touches_it(top):
    touch = top - 0.77
    y, h = series_cuts.polygon(series_cuts.with_tangent(np.zeros(0), touch), top)
    assert y[-1] == top and (np.diff(y) >= 0).all() and h[0] <= 0
    sample = np.linspace(top - 12, top - 1e-9, 2000)
    assert (np.interp(sample, y, h) <= hazard_from_ln_q(sample)).all()
    assert np.interp(touch, y, h) == pytest.approx(
        hazard_from_ln_q(np.array(touch)), rel=1e-10, abs=1e-300
    )
