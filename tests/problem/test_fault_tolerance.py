"""Fault tolerance against every way in which units can fail."""

from itertools import product

import numpy as np
import pytest

import rrapdsl
from rrapdsl.problem.problem import Problem

BRIDGE = """
default r = 0.9
default n in 0 .. 2
component a { ccf = 0.1 }
component b { k = 2, n in 2 .. 3, redundancy = cold, switch = 0.9 }
component c { }
component d { n = 1, r in 0.5 .. 0.9 }
components {
  name | option | size | mixing | n
  e    | small  | 1    | true   | 1 .. 3
  e    | large  | 2    |        |
}
amend e { needs size >= 2 }
system paths({a, b}, {c, d}, {a, e, d}, {c, e, b})
"""


def by_trial(design):
    a, b, c, d, e = (allocation.counts for allocation in design)

    def works(left):
        a, b, c, d, e = (
            left[0] > 0,
            left[1] > 1,
            left[2] > 0,
            left[3] > 0,
            left[4] + 2 * left[5] > 1,
        )
        return (a and b) or (c and d) or (a and e and d) or (c and e and b)

    counts = (*a, *b, *c, *d, *e)
    states = product(*(range(n + 1) for n in counts))
    return min(sum(counts) - sum(left) for left in states if not works(left)) - 1


@pytest.mark.parametrize("least", [0, 1, 2, 3, 4])
def test_the_floor_holds_exactly_where_so_many_units_can_fail(least):
    problem = Problem(rrapdsl.parse(f"{BRIDGE}subject to fault_tolerance >= {least}"))
    decisions, rng = problem.decisions, np.random.default_rng(0)
    for _ in range(40):
        x = rng.uniform(decisions.lower, decisions.upper)
        design = decisions.design(np.where(decisions.integer, np.rint(x), x))
        (standing,) = problem.assess(design).constraints
        assert standing.value == by_trial(design)
        assert standing.holds == (standing.value >= least)


@pytest.mark.parametrize(("least", "cost"), [(0, 1), (1, 2), (3, 4), (4, None)])
def test_each_member_of_a_standby_is_a_unit(least, cost):
    text = f"""
    default r = 0.9
    default n in 0 .. 1
    components {{ name \n a \n b \n c \n d }}
    system standby(a, b, c, d, switch = 0.5)
    minimize sum(n)
    subject to fault_tolerance >= {least}
    """
    assert rrapdsl.solve(rrapdsl.parse(text)).objective == cost


def test_a_tolerance_beyond_doubles_is_refused():
    text = "component a { r = 0.9, n in 1 .. 900 }\nsystem a\nsubject to fault_tolerance >= 40"
    with pytest.raises(rrapdsl.ModelError, match="40 among 900 units"):
        Problem(rrapdsl.parse(text))


def test_a_fuzzy_demand_is_refused_until_it_is_replaced():
    text = """
    param load = tri(50, 100, 200)
    component a { r = 0.9, kw = 50, needs kw >= load, n in 1 .. 8 }
    system a
    minimize a.n
    subject to fault_tolerance"""
    with pytest.raises(rrapdsl.ModelError, match="the `needs` of `a` is"):
        rrapdsl.solve(rrapdsl.parse(text + " >= 1"))
    assert rrapdsl.solve(rrapdsl.parse(text + "(with load = 200) >= 1")).objective == 5


@pytest.mark.parametrize(("least", "units"), [(2, 3), (3, 6), (5, 6), (6, None)])
def test_the_twins_of_a_repeat_have_units_of_their_own(least, units):
    text = f"""
    component a {{ r = 0.9 }}
    block west = repeat(a, copies in 1 .. 2)
    twin east of west
    twin south of west
    system parallel(west, east, south)
    minimize sum(n)
    subject to fault_tolerance >= {least}
    """
    assert rrapdsl.solve(rrapdsl.parse(text)).objective == units


def test_no_failure_stops_a_component_with_no_demand():
    text = """
    component a { r = 0.9, kw = 1, needs kw >= 0 }
    component b { r = 0.9, n = 4 }
    system series(a, b)
    subject to fault_tolerance >= 3
    """
    problem = Problem(rrapdsl.parse(text))
    (standing,) = problem.assess(problem.decisions.design(np.zeros(0))).constraints
    assert (standing.value, standing.holds) == (3, True)
