"""Aggregate variables leave the optimum as it is."""

import itertools
import math

import pytest

import rrapdsl
from rrapdsl.proof.milp import integer_program

MEANS = [6.0, 5.3, 8.4, 5.8, 4.7]
PRICES = [20, 19, 14, 18, 26]
FLOOR = 0.0652165403488874
ROWS = "\n".join(f"c{i} | exp(-T / {MEANS[i]}) | {PRICES[i] / 10}" for i in range(5))
MODEL = f"""
    param T = 1
    default n in 1 .. 3
    components {{
      name | r | a
      {ROWS}
    }}
    system series(parallel(c3, c0, c2), c4, c1)
    block other = parallel(c2, c3, c4)
    minimize unreliability(other with T = 2)
    subject to {{ sum(a * n^2) <= 40.4, unreliability <= {FLOOR} }}
"""


def least_by_enumeration():
    def chances(levels, time):
        return [(-math.expm1(-time / mean)) ** n for mean, n in zip(MEANS, levels, strict=True)]

    for levels in itertools.product([1, 2, 3], repeat=5):
        q = chances(levels, 1)
        risk = 1 - (1 - q[3] * q[0] * q[2]) * (1 - q[4]) * (1 - q[1])
        if sum(a * n * n for a, n in zip(PRICES, levels, strict=True)) <= 404 and risk <= FLOOR:
            yield math.prod(chances(levels, 2)[2:])


@pytest.mark.parametrize("seed", range(8))
def test_highs_keeps_a_design_that_meets_an_aggregated_row_exactly(seed, monkeypatch):
    monkeypatch.setitem(integer_program._OPTIONS, "random_seed", seed)
    result = rrapdsl.solve(rrapdsl.parse(MODEL), prover="milp")
    assert result.bound == pytest.approx(min(least_by_enumeration()), rel=1e-6, abs=0)
