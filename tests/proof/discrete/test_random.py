"""Random models against enumeration, and unsound steps that this check must notice."""

import dataclasses
import math
from functools import cache

import numpy as np
import pytest

from rrapdsl.proof.discrete import decision_diagrams, domains
from rrapdsl.proof.discrete.domains import Domains
from rrapdsl.proof.discrete.multipliers import Lagrangian
from rrapdsl.proof.presolve import configurations, reductions
from tests.proof.discrete_check import check_against_enumeration, faults_of_each_method, optimum_of
from tests.proof.discrete_models import random_problem
from tests.proof.system_models import random_system

drawn = cache(random_problem)


@cache
def drawn_system(seed):
    return random_system(seed)[0]


@pytest.mark.parametrize("seed", range(100))
def test_each_method_agrees_with_enumeration(seed):
    assert faults_of_each_method(drawn(seed), seed, *optimum_of(drawn(seed))) == []


@pytest.mark.parametrize("seed", range(30))
def test_systems_with_several_measures_agree_with_enumeration(seed):
    wrong, unproven, _ = check_against_enumeration(drawn_system(seed), seed)
    assert (wrong, unproven) == ([], [])


def changed(owner, name, change):
    """A fault: what `owner.name` returns is passed through `change`."""
    true = getattr(owner, name)
    return owner, name, lambda *given: change(true(*given))


def afterwards(owner, name, change):
    """The same for a job that pauses."""
    true = getattr(owner, name)

    def job(*given):
        return change((yield from true(*given)))

    return owner, name, job


def on_the_first_measure(ln_q, activity, is_open, held_by, stop):
    return configurations.undominated_configurations(ln_q[:1], activity, stop)


def at_the_top(domains, low, high):
    return domains.q.take(high, axis=1), domains.p.take(high, axis=1)


def equal_shares(multipliers):
    count = len(multipliers.shares)
    return dataclasses.replace(multipliers, shares=np.full(count, 1 / count))


def without_the_first(domains):
    return [each.take(np.arange(len(each) > 2, len(each))) for each in domains]


ONE_MEASURE = {
    "merged states too high": afterwards(decision_diagrams, "merge", lambda least: least * 1.5),
    "discards unnoticed": afterwards(
        decision_diagrams.BeamSearch, "_select", lambda x: (x[0], math.inf)
    ),
    "the beam compared on one key": changed(
        decision_diagrams, "_keys", lambda keys: keys[:, :1].copy()
    ),
    "threshold too low": changed(Lagrangian, "threshold", lambda x: x * 0.9),
    "slopes too steep": changed(reductions.Slopes, "at", lambda x: (x[0], x[1] * 2)),
    "modules compared on q alone": changed(domains, "coarse", np.zeros_like),
}
SEVERAL_MEASURES = {
    "dominance under one measure": (configurations, "_undominated", on_the_first_measure),
    "the top of a range taken as its best": (Domains, "best_chances", at_the_top),
    "a module of one structure": (domains, "_in_every_structure", lambda *x: x[1]),
    "measures weighted equally": changed(Lagrangian, "multipliers", equal_shares),
    "cofactors swapped": changed(
        decision_diagrams._Expansion, "_cofactors", lambda image: image[::-1]
    ),
    "probing too eager": changed(reductions, "probe", without_the_first),
    "floors dropped too soon": changed(reductions, "_worst_ln_q", lambda ln_q: 2 * ln_q),
}


@pytest.mark.parametrize("fault", [*ONE_MEASURE, *SEVERAL_MEASURES])
def test_an_unsound_step_is_noticed(fault, monkeypatch):
    monkeypatch.setattr(*(ONE_MEASURE | SEVERAL_MEASURES)[fault])
    # The first few seeds are enough as the models are drawn now, and save the time of the rest.
    draw, seeds = (drawn, [1, 3, 5]) if fault in ONE_MEASURE else (drawn_system, [9, 27, 28, 48])
    plain = (seed for seed in [*seeds, *range(200)] if not draw(seed).assemblies)
    assert any(faults_of_each_method(draw(x), x, *optimum_of(draw(x))) for x in plain)
