"""The polish against a fine grid of both r, for each way in which it gets its derivatives."""

import numpy as np
import pytest

from rrapdsl.language.reader import parse_model
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.polish import polish
from rrapdsl.support.stopping import Stop

PARTS = """
default r in 0.5 .. 0.999
component a { n = 2, c = 1 }
component b { n = 1, c = 2 }
component spare { n = 1, r = 0.7, c = 1 }
resource cost = sum(c * n / (1 - r))
"""
BUDGET = "\nsubject to { cost <= 90 }"
CASES = {
    "series": "system series(a, b, spare)\nmaximize reliability" + BUDGET,
    "nested": "system series(a, parallel(b, spare))\nmaximize reliability" + BUDGET,
    "two measures": "block pair = parallel(b, spare)\nsystem series(a, pair)\n"
    "minimize unreliability + 3 * unreliability(pair)" + BUDGET,
    "two floors": "block pair = parallel(b, spare)\nsystem series(a, pair)\nminimize cost\n"
    "subject to { reliability >= 0.96, reliability(pair) >= 0.99 }",
    "repeat": "block trains = repeat(series(a, b), copies = 3, k = 2)\n"
    "system series(trains, spare)\nmaximize reliability" + BUDGET,
    "one_of": "block either = one_of(series(a, b), spare)\nsystem either\n"
    "maximize reliability" + BUDGET,
}


@pytest.mark.parametrize("case", CASES)
def test_no_point_of_a_grid_is_better(case):
    problem = Problem(parse_model(PARTS + CASES[case]))
    decisions = problem.decisions
    points = decisions.lower[:, None].repeat(300**2, axis=1)
    points[~decisions.integer] = np.reshape(
        np.meshgrid(*[np.linspace(0.5, 0.99, 300)] * 2), (2, -1)
    )
    batch = problem.evaluate(points)
    found = polish(problem, decisions.design(points[:, 0]), Stop())
    assert found.loss <= batch.loss[batch.violation == 0].min()
