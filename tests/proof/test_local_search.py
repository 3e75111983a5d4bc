"""The local search against a fine grid of all designs, where the best is lopsided."""

import itertools

import numpy as np

from rrapdsl.language.reader import parse_model
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.local_search import local_search
from rrapdsl.proof.presolve.reductions import presolve
from rrapdsl.support.stopping import Stop

NAMES = "abcdefgh"
TRAINS = (
    "".join(f"component {x} {{ r in 0.5 .. 0.999, n in 1 .. 3 }}\n" for x in NAMES)
    + "system parallel(series(a, b, c, d), series(e, f, g, h))\nmaximize reliability\n"
    + "subject to { sum(n / (1 - r)) <= 70, sum(n^2) <= 42 }"
)


def test_it_is_as_good_as_any_design_that_is_even_within_each_train():
    problem = Problem(parse_model(TRAINS))
    own = np.array([*itertools.product([1, 2, 3], np.linspace(0.5, 0.98, 97))])
    first, second = own[np.indices((len(own),) * 2).reshape(2, -1)]
    points = np.repeat([first[:, 0], second[:, 0], first[:, 1], second[:, 1]], 4, axis=0)
    batch = problem.evaluate(points)
    loss = np.where(batch.violation == 0, batch.loss, np.inf)
    assert (first != second)[loss.argmin()].any()
    assert local_search(*presolve(problem, Stop()), Stop()).best.loss <= loss.min()


def test_it_gives_nothing_rather_than_an_infeasible_design():
    problem = Problem(parse_model(TRAINS.replace("<= 42", "<= 42, reliability >= 0.9999")))
    assert local_search(*presolve(problem, Stop()), Stop()).best is None
