import re

import pytest

from rrapdsl import ModelError
from rrapdsl.problem.problem import Problem
from rrapdsl.tasks.given.design import DesignLists
from rrapdsl.tasks.given.saved import resolve_design
from tests.tasks import samples
from tests.tasks.samples import model

CATALOGUE = Problem(model(samples.CATALOGUE))
BRIDGE_LIKE = Problem(model(samples.PAIR + "default n in 1 .. 4"))
UNITS = ["pump=A:2,B 2:1", "valve=y:2"]


def parts(problem, design=None, **given):
    return [(each.counts, each.r) for each in resolve_design(problem, design, DesignLists(**given))]


@pytest.mark.parametrize(
    ("n", "r"),
    [
        ("3,2", "0.7,0.85"),
        ("3 2", " 0.7 \t0.85 "),
        ("(3, 2)", "[0.7, 0.85]"),
        ("3;2;", "0,7; 0,85"),
        ("3.0 2", "0,7 0,85"),
        ("3, 2", "0,7, 0,85"),
        ("3\u00a02", "70% 8.5e-1"),
        ([3, 2], [0.7, "0.85"]),
    ],
)
def test_lists_are_read_as_people_write_them(n, r):
    assert parts(BRIDGE_LIKE, n=n, r=r) == [((3,), 0.7), ((2,), 0.85)]


@pytest.mark.parametrize(
    "given",
    [
        {"n": "3 2 1 0 1", "r": "- 0.99 0.7 - 1-1e-18", "units": UNITS},
        {"n": "3 2 1 0", "r": "0.7 0.6", "units": UNITS},
        {"n": "1 0", "r": "0.7", "units": UNITS},
        {"n": "3 2 1 0", "r": "0.7", "units": ['"pump" = "B 2":1 A:2; valve=y']},
        {"n": "2,1,0", "r": "0.7", "units": "pump=A:2,B 2:1,valve=y"},
        {
            "n": {"spare": 0, "Öl, pump=2": 1, "valve": 2},
            "r": {"Öl, pump=2": 0.7},
            "units": {"valve": "y", "pump": {"B 2": 1, "A": 2}},
        },
    ],
)
def test_what_is_fixed_absent_or_said_elsewhere_may_be_left_out(given):
    expected = [((2, 1), None), ((0, 2), None), ((1,), 0.7), ((0,), None), ((1,), None)]
    assert parts(CATALOGUE, **given) == expected


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"n": "1 0 1"}, "--n: n has 3 values, but needs 2: for `Öl, pump=2` and `spare`"),
        ({"r": "0.7 0.7 0.7"}, "--r: r has 3 values, but needs 1: for `Öl, pump=2`"),
        ({"r": None}, "needs 1 value of r: for `Öl, pump=2`"),
        ({"n": None}, "needs 2 values of n"),
        ({"n": "1.5 0"}, "`1.5` is not a whole number"),
        ({"r": "high"}, "`high` is not a number"),
        ({"r": "nan"}, "`nan` is not a number"),
        ({"r": "0.5-0.9"}, "`0.5-0.9` is not a number"),
        ({"r": "0.3"}, "r of Öl, pump=2 is 0.3, but must be in 0.5 .. 0.99"),
        ({"n": "2 2 1 0"}, "n of `pump` is 2, but its units add up to 3"),
        ({"n": "3 2 1 0", "units": UNITS[:1]}, "which options `valve` use"),
        ({"units": ["pmup=A:1"]}, "did you mean `pump`"),
        ({"units": ["pump=C:1"]}, "`pump` has no option `C` (choose from `A` and `B 2`)"),
        ({"units": ["pump=A:1,A:2"]}, "given twice"),
        ({"units": ["pump=A:1", "pump=A:2"]}, "given twice"),
        ({"units": ["pump=A,B 2"]}, "needs its count"),
        ({"units": ["pump=A:"]}, "no option and count"),
        ({"units": ["frame=A:1"]}, "`frame` has no options"),
        ({"units": ["A:1"]}, "names no component"),
        ({"n": {"sprae": 1}}, "n: the model has no component `sprae`"),
        ({"n": {"spare": 0}}, "needs 1 value of n: for `Öl, pump=2`"),
        ({"units": {"pump": 3}}, "units: the units of `pump` are not counts by option"),
        ({"design": {}}, "given twice"),
    ],
)
def test_a_bad_design_says_what_is_needed(given, words):
    with pytest.raises(ModelError, match=re.escape(words)):
        parts(CATALOGUE, **{"n": "1 0", "r": "0.7", "units": UNITS} | given)


def test_no_design_is_assumed_unless_the_model_has_only_one():
    assert resolve_design(CATALOGUE, None, DesignLists()) is None
    assert parts(Problem(model("component a { r = 0.9, n = 2 }\nsystem a"))) == [((2,), None)]
