import itertools

import numpy as np
import pytest

from rrapdsl.search.space import Space
from tests.search.samples import PAIR, context_for, problem_of

# n = (1, 1), (2, 2), (3, 3) and (4, 4), all at r = 0.9: 4.5, 9, 13.5 and 18 of a limit of 9.
LADDER = np.array([[0, 0.3, 0.6, 1]] * 2 + [[1.0] * 4] * 2)[..., None]


def test_each_level_has_an_equal_share_and_both_ends_are_reached():
    space = Space(problem_of(PAIR).decisions)
    points = space.points(np.tile((np.arange(1000) + 0.5) / 1000, (4, 1)))
    levels, counts = np.unique(points[0], return_counts=True)
    assert (levels.tolist(), counts.tolist()) == ([1, 2, 3, 4], [250] * 4)
    assert (points[2].min(), points[2].max()) == (0.5, 0.9)
    corners = space.points(np.array([[0.0, 1.0]] * 4))
    assert corners.T.tolist() == [[1, 1, 0.5, 0.5], [4, 4, 0.9, 0.9]]


def test_feasible_beats_infeasible_then_the_smaller_violation_wins():
    scores = context_for(problem_of(PAIR), options={"constraints": "feasibility"}).score(LADDER)[
        :, 0
    ]
    assert scores[:2] == pytest.approx([1 - 0.9**2, 1 - 0.99**2])
    assert scores.argsort().tolist() == [1, 0, 2, 3]


@pytest.mark.parametrize("constraints", ["adaptive", "feasibility", "penalty"])
@pytest.mark.parametrize(
    ("limit", "order"),
    [("unreliability <= 1e-45", [3, 2, 1, 0]), ("sum(1e9^n) <= 1e-9", [0, 1, 2, 3])],
)
def test_designs_far_beyond_a_limit_are_still_ranked(constraints, limit, order):
    text = (
        f"component a {{ q = 1e-5, n in 1 .. 4 }}\nsystem a\nminimize 0 * a.n\nsubject to {limit}"
    )
    scores = context_for(problem_of(text), options={"constraints": constraints}).score(LADDER[:1])
    assert (np.diff(scores[order, 0]) > 0).all()


def test_every_mixture_can_be_reached_and_most_use_few_options():
    problem = problem_of(
        "default mixing = true\ndefault n in 1 .. 4\ncomponents {\nname | option | r\n"
        "a | x | 0.7\na | y | 0.8\na | z | 0.9\n}\nsystem a\nmaximize reliability"
    )
    context = context_for(problem, options={"catalogues": "listed"}, population=20_000)
    counts, _ = problem.decisions.decode(context.space.points(context.random_population()[..., 0]))
    every = {c for c in itertools.product(range(5), repeat=3) if 1 <= sum(c) <= 4}
    assert set(map(tuple, counts.T.tolist())) == every
    assert ((counts > 0).sum(axis=0) == 1).mean() > 0.5


def test_the_penalty_is_quadratic_and_never_makes_a_result():
    context = context_for(problem_of(PAIR), options={"constraints": "penalty", "phi": 0.01})
    expected = [0.19, 0.0199, 1 - 0.999**2 + 0.01 * 0.5**2, 1 - 0.9999**2 + 0.01 * 1**2]
    assert context.score(LADDER)[:, 0] == pytest.approx(expected)
    assert context.records.loss == pytest.approx([0.0199])


def test_nothing_past_the_budget_is_evaluated():
    context = context_for(problem_of(PAIR), runs=(0, 1), evaluations=3)
    positions = LADDER.repeat(2, axis=2)
    context.score(positions, np.array([[1, 0], [0, 0], [1, 0], [0, 0]], bool))
    assert not context.done
    evaluated = context.score(positions) < np.inf
    assert evaluated.T.tolist() == [[True, False, False, False], [True, True, True, False]]
    assert context.evaluations.tolist() == [3, 3]
    assert context.records.loss == pytest.approx([0.19, 0.0199])
    assert context.done
