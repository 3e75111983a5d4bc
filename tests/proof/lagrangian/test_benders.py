"""The master problem against enumeration."""

import itertools

import numpy as np
import pytest

from rrapdsl.proof.lagrangian.benders import Master
from rrapdsl.support.stopping import Stop


@pytest.mark.parametrize("seed", range(30))
def test_the_bound_is_the_optimum_and_a_narrow_beam_stays_under_it(seed):
    rng = np.random.default_rng(seed)
    rigid = seed % 3
    tables = [np.hstack([rng.random((4, 2)), rng.integers(0, 5, (4, rigid))]) for _ in range(3)] * 2
    limits = np.append(rng.random(2), [11.0] * rigid)
    totals = np.array([sum(rows) for rows in itertools.product(*tables)]) - limits
    optimum = totals[(totals[:, 2:] <= 0).all(axis=1), :2].max(axis=1).min(initial=99.0)
    master = Master(tables, limits, rng.random(rigid) / 5)
    bound, choice = master.solve(99.0, 0.0, 10**4, Stop())
    assert bound == pytest.approx(optimum, rel=0, abs=1e-9)
    if optimum < 99:
        total = sum(table[at] for table, at in zip(tables, choice.patterns, strict=True)) - limits
        assert total[:2].max() == pytest.approx(optimum, rel=0, abs=1e-9)
    assert master.solve(99.0, 0.05, 2, Stop())[0] <= optimum
