import math
import random
from fractions import Fraction

import numpy as np
import pytest

from rrapdsl.structure.importance import Importance, importance
from tests.structure.samples import Truth, model_of, parallel, random_model, series


def measured(model, q):
    """`q` is a list of fractions."""
    return importance(model, np.array(q, float), np.array([1 - each for each in q], float))


def ratio(top, bottom):
    if not bottom:
        return math.inf if top else None
    return pytest.approx(float(top / bottom), rel=1e-13, abs=0)


TINY, SMALL = Fraction(1, 10**20), Fraction(1, 10**8)


@pytest.mark.parametrize(
    "values",
    [
        [Fraction(1, 10), Fraction(1, 3)],
        [TINY, Fraction(1, 1000)],
        [1 - SMALL, 1 - TINY],
        [TINY**2, 1 - TINY**2, Fraction(1, 2)],
        [Fraction(0), Fraction(1), Fraction(1, 5)],
    ],
)
def test_measures_match_exact_enumeration_at_any_scale(values):
    for seed in range(30):
        model = random_model(seed, most_parts=5)
        truth = Truth(model)
        q = dict(zip(truth.names, random.Random(seed).choices(values, k=5), strict=False))
        total = truth.unreliability(q)
        for name, found in measured(model, list(q.values())).items():
            failed, perfect = (truth.unreliability(q | {name: end}) for end in (1, 0))
            assert found == Importance(
                birnbaum=ratio(failed - perfect, 1),
                criticality=ratio(total - perfect, total),
                raw=ratio(failed, total),
                rrw=ratio(total, perfect),
            ), seed


def test_a_part_whose_perfection_removes_all_risk_has_infinite_worth():
    model = model_of(parallel("a", series("b", "c")), "abc")
    found = measured(model, [Fraction(1, 10)] * 3)
    assert found["a"].rrw == math.inf
    assert found["b"].rrw == pytest.approx(1.9, rel=1e-9, abs=0)
