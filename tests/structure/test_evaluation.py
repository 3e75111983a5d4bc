import math
import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from rrapdsl.model.component import Twin
from rrapdsl.model.structure import Edge, Network
from rrapdsl.structure.build import build_bdd
from tests.structure.samples import (
    Truth,
    bridge,
    grid,
    model_of,
    network_model,
    parallel,
    random_model,
    series,
)

NAMES = [f"c{i}" for i in range(37)]
SHAPES = {
    "one part": model_of(series("a"), "ab"),
    "bridge": bridge(),
    "long series": model_of(series(*NAMES), NAMES),
    "grid": network_model(grid(4)),
    "always": model_of(
        Network({"s": None, "t": None}, (Edge("s", "t", False, None),), ("s", "t")), "a"
    ),
}


def chances(model, designs, seed=0):
    q = np.random.default_rng(seed).random((len(model.components), designs)) ** 4
    return q, 1 - q


@pytest.mark.parametrize("shape", SHAPES)
def test_a_design_has_the_same_bits_in_any_batch(shape):
    bdd = build_bdd(SHAPES[shape])
    q, p = chances(SHAPES[shape], 9000)
    for evaluate in (bdd.unreliability, bdd.reliability):
        whole = evaluate(q, p)
        assert whole.shape == (9000,)
        assert not np.shares_memory(whole, q)
        for count in (0, 1, 2, 31, 700, 1600):
            assert np.array_equal(evaluate(q[:, :count], p[:, :count]), whole[:count])
        assert np.array_equal(evaluate(np.asfortranarray(q), np.asfortranarray(p)), whole)


@pytest.mark.parametrize("designs", [0, 1, 550, 5000])
@pytest.mark.parametrize("shape", SHAPES)
def test_slopes_are_differences_of_unreliability(shape, designs):
    bdd = build_bdd(SHAPES[shape])
    q, p = chances(SHAPES[shape], designs)
    found = bdd.sensitivity(q, p)
    assert found.unreliability == pytest.approx(bdd.unreliability(q, p), rel=1e-14, abs=0)
    assert found.failed.shape == found.working.shape == (len(bdd.parts), designs)
    for level, row in enumerate(bdd.owner):
        # Q is linear in each of q and p, so zeroing one takes away just its share.
        for slope, side in ((found.failed, 0), (found.working, 1)):
            both = np.array([q, p])
            both[side, row] = 0
            share = found.unreliability - bdd.unreliability(*both)
            assert np.allclose((q, p)[side][row] * slope[level], share, rtol=0, atol=1e-14)


@pytest.mark.parametrize("small", ["q", "p"])
def test_tiny_probabilities_keep_their_digits(small):
    for seed in range(40):
        model = random_model(seed)
        tiny = np.full((len(model.components), 1), 1e-20)
        q, p = (tiny, 1 - tiny) if small == "q" else (1 - tiny, tiny)
        each = Fraction(1e-20) if small == "q" else 1 - Fraction(1e-20)
        exact = Truth(model).unreliability(dict.fromkeys(model.owners, each))
        bdd = build_bdd(model)
        assert bdd.unreliability(q, p)[0] == pytest.approx(float(exact), rel=1e-13, abs=0)
        assert bdd.reliability(q, p)[0] == pytest.approx(float(1 - exact), rel=1e-13, abs=0)


def test_a_long_series_matches_its_closed_form():
    bdd = build_bdd(SHAPES["long series"])
    q = np.array([[1e-20, 0.5]] * 37)
    assert bdd.unreliability(q, 1 - q) == pytest.approx([37e-20, 1 - 0.5**37], 1e-14, 0)
    assert bdd.reliability(q, 1 - q) == pytest.approx([1, 0.5**37], 1e-14, 0)


def test_no_probability_exceeds_one():
    bdd = build_bdd(model_of(parallel(*NAMES), NAMES))
    q, p = chances(SHAPES["long series"], 2000)
    assert bdd.reliability(q, p).max() == 1
    assert bdd.unreliability(q, p) == pytest.approx(math.prod(q), rel=1e-13, abs=0)


def test_a_series_is_recognised_however_it_is_written():
    disguised = model_of(series("a", parallel("b", series("b", "c")), "a2"), "abc")
    twinned = replace(disguised, twins=(Twin("a2", 0),))
    assert build_bdd(twinned).series.tolist() == [2, 1, 0]
    assert build_bdd(network_model(["sa", "at"], "st")).series.tolist() == [1, 1]
    assert build_bdd(SHAPES["always"]).series.tolist() == [0]
    assert build_bdd(bridge()).series is None


def test_a_bdd_survives_pickling_without_its_plans():
    bdd = build_bdd(network_model(grid(3)))
    fresh = len(pickle.dumps(bdd))
    q, p = chances(network_model(grid(3)), 2000)
    expected = bdd.unreliability(q, p)
    assert len(pickle.dumps(bdd)) == fresh
    assert np.array_equal(pickle.loads(pickle.dumps(bdd)).unreliability(q, p), expected)
