import itertools

import numpy as np
import pytest

from rrapdsl.search.space import Space, ordered_axes
from tests.search.samples import problem_of

# y is as dear as z, and less reliable.
CATALOGUE = """
default n in 1 .. 3
components {
  name | option | r    | price
  a    | z      | 0.95 | 4
  a    | x      | 0.7  | 1
  a    | y      | 0.8  | 4
}
component b { r in 0.5 .. 0.9, price = 1 }
system series(a, b)
maximize reliability
subject to sum(price * n) <= 12
"""
VARIANTS = {
    "options": CATALOGUE,
    "mixing": "default mixing = true\n" + CATALOGUE,
    "absent": "default mixing = true\n" + CATALOGUE.replace("1 .. 3", "0 .. 3"),
    "fixed n": "default mixing = true\n" + CATALOGUE.replace("n in 1 .. 3", "n = 3"),
    "choices": "default k in 1 .. 2\n" + CATALOGUE,
    "repeat": CATALOGUE.replace("series(a, b)", "series(repeat(a, copies in 1 .. 2), b)"),
}


def along_the_first_axis(problem, places):
    space = Space(problem.decisions, ordered_axes(problem))
    positions = np.ones((space.size, len(places)))
    positions[0] = places
    return space.points(positions)


@pytest.mark.parametrize("text", VARIANTS.values(), ids=VARIANTS)
def test_every_configuration_is_on_the_axis_in_order_of_reliability(text):
    problem = problem_of(text)
    decisions, own = problem.decisions, problem.slots.of(0)
    ends = np.array([0, *ordered_axes(problem)[0].edges, 1])
    points = along_the_first_axis(problem, (ends[:-1] + ends[1:]) / 2)
    levels = [
        range(int(low), int(high) + 1) if owner == 0 else [high]
        for low, high, owner in zip(decisions.lower, decisions.upper, decisions.owners, strict=True)
    ]
    every = np.array(list(itertools.product(*levels))).T
    found, wanted = (set(map(tuple, decisions.decode(x)[0][own].T)) for x in (points, every))
    assert found == wanted
    assert (np.diff(problem.evaluate(points).q[0]) <= 0).all()


def test_a_dominated_option_gets_a_sliver_unless_an_equality_may_need_it():
    def share_of_y(text):
        problem = problem_of(text)
        points = along_the_first_axis(problem, np.linspace(0, 1, 10_001))
        return (problem.decisions.decode(points)[0][2] > 0).mean()

    assert 0 < share_of_y(CATALOGUE) < 0.002
    dearer = CATALOGUE.replace("0.8  | 4", "0.8  | 5")
    assert share_of_y(dearer) < 0.002
    assert share_of_y(dearer.replace("<= 12", "== 11")) == pytest.approx(1 / 3, abs=0.01)


def test_a_catalogue_with_too_many_configurations_stays_as_listed(monkeypatch):
    monkeypatch.setattr("rrapdsl.search.space._MOST_CONFIGURATIONS", 18)
    sizes = [len(ordered_axes.__wrapped__(problem_of(VARIANTS[x]))) for x in ("options", "mixing")]
    assert sizes == [1, 0]
