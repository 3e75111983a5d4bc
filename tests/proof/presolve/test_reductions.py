import rrapdsl
from rrapdsl.problem.problem import Problem
from tests.proof.discrete_models import prepared

PARTS = """
    component a { r = 0.9, n in 1 .. 4 }
    component b { r = 0.8, n in 2 .. 5, k = 2 }
    maximize reliability
"""


def presolved(text):
    """The number of measures that are left, and each component's values of n."""
    rows, domains = prepared(Problem(rrapdsl.parse(f"{text}\nsubject to sum(n) <= 9")))
    return len(rows.measures), [sorted(x.counts.sum(axis=1).tolist()) for x in domains]


def test_fault_tolerance_in_a_series_only_cuts_the_domains():
    text = f"{PARTS}system series(a, b)\nsubject to fault_tolerance >= 1"
    assert presolved(text) == (1, [[2, 3, 4], [3, 4, 5]])


def test_a_floor_that_two_components_can_break_together_stays():
    # Their least cuts add up: n + (n - 1) must be at least 4.
    text = f"{PARTS}system parallel(a, b)\nsubject to fault_tolerance >= 3"
    assert presolved(text) == (2, [[1, 2, 3, 4], [2, 3, 4, 5]])


def test_a_floor_that_only_a_low_r_breaks_stays():
    text = PARTS.replace("r = 0.9", "r in 0.1 .. 0.9") + "system series(a, b)\n"
    text += "subject to { reliability(a) >= 0.5, sum(r over a) <= 0.6 }"
    assert presolved(text)[0] == 2
    assert presolved(text.replace("0.1 ..", "0.55 .."))[0] == 1
