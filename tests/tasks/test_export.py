import math

import numpy as np
import pytest

import rrapdsl
from tests.tasks import samples
from tests.tasks.samples import model

BUDGET = rrapdsl.compile(model(samples.BUDGET))


def test_the_box_has_an_entry_for_each_decision():
    bridge = rrapdsl.compile("bridge")
    assert bridge.names[4:6] == ("c5.n", "c1.r")
    assert bridge.lower.tolist() == [1] * 5 + [0.5] * 5
    assert bridge.upper.tolist() == [10] * 5 + [0.999999] * 5
    assert bridge.integer.tolist() == [True] * 5 + [False] * 5


def test_whole_numbers_are_rounded_and_the_loss_keeps_its_digits():
    x = np.array([[4.4, 4.6, 8], [0.5, 1, 10.5], [4, 5, 9]])
    scores = BUDGET.evaluate(x)
    expected = [samples.budget_q(n) for n in ((4, 5, 8), (1, 1, 10), (4, 5, 9))]
    assert scores.loss == pytest.approx(expected, rel=1e-12, abs=0)
    assert scores.violation == pytest.approx([0, 0, 1 / 31])
    assert [choice["n"] for choice in BUDGET.design(x[0]).values()] == [4, 5, 8]
    assert x[0, 0] == 4.4


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, 0.4999, 0.9001, -1e300])
def test_a_point_outside_the_box_is_never_feasible(bad):
    pair = rrapdsl.compile(model(samples.PAIR))
    pair.lower[:], pair.upper[:] = -np.inf, np.inf
    scores = pair.evaluate([[bad, 0.5], [0.5, 0.5]])
    assert scores.violation.tolist() == [math.inf, 0]
    assert scores.loss[0] == math.inf
    with pytest.raises(rrapdsl.ModelError, match=r"`a\.r` is"):
        pair.design([bad, 0.5])


@pytest.mark.parametrize("shape", [(3,), (3, 2), (1, 1, 3)])
def test_the_wrong_shape_is_refused(shape):
    with pytest.raises(rrapdsl.ModelError, match=r"\(designs, decisions\)"):
        BUDGET.evaluate(np.ones(shape))


def test_no_designs_give_no_scores():
    assert BUDGET.evaluate(np.ones((0, 3))).loss.shape == (0,)


def test_verify_agrees_with_evaluate_on_any_point():
    catalogue = model(samples.CATALOGUE.replace("price = 100", "price = 1"))
    problem = rrapdsl.compile(catalogue)
    x = np.random.default_rng(0).uniform(problem.lower, problem.upper, (8, len(problem.names)))
    feasible = problem.evaluate(x).violation == 0
    assert [rrapdsl.verify(catalogue, problem.design(row)).holds for row in x] == feasible.tolist()
    assert 0 < feasible.sum() < len(x)
