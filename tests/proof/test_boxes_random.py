"""Each search by itself against enumeration, with its bound checked at every pause."""

import math

import numpy as np
import pytest

from rrapdsl.model.stopping import Stop
from rrapdsl.proof.boxes import halving, sweeps
from rrapdsl.proof.boxes.incumbent import Incumbent
from rrapdsl.proof.boxes.table import Table
from tests.proof.discrete_models import least_loss, prepared, random_problem


@pytest.fixture(autouse=True)
def small_efforts(monkeypatch):
    """Small models need small efforts if merging and leaving heads behind are to happen."""
    monkeypatch.setattr(sweeps, "_FIRST_VECTORS", 1)
    monkeypatch.setattr(sweeps, "_NUMBERS_PER_VECTOR", 1)
    monkeypatch.setattr(sweeps, "_SAMPLED_DESIGNS", 2)
    monkeypatch.setattr(halving, "_LARGEST_BATCH", 32)


def check(seed):
    problem = random_problem(seed)
    optimum = least_loss(problem)
    ledger, menus = prepared(problem)
    if not all(map(len, menus)):
        assert optimum == math.inf
        return
    table = Table(ledger, menus)
    size = abs(optimum)
    if not problem.goal.reliability_alone:
        size += np.abs(table.use[0]).max() * len(menus)
    rounding = 1e-13 * size if optimum < math.inf else 0
    for start in (halving.Halving, lambda *parts: sweeps.Sweeps(*parts, Stop())):
        incumbent = Incumbent(ledger, table, None)
        search = start(ledger, table, incumbent)
        with np.errstate(all="ignore"):
            for _ in search.run():
                assert incumbent.proven(search.bound) <= optimum + rounding
        assert search.bound == math.inf
        assert incumbent.loss == pytest.approx(optimum, rel=0, abs=rounding)


@pytest.mark.parametrize("seed", range(200))
def test_both_searches_agree_with_enumeration(seed):
    check(seed)
