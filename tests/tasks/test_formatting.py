import math
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrapdsl.problem.rows import Goal, Row
from rrapdsl.support.diagnostics import Location
from rrapdsl.tasks import formatting as figures
from rrapdsl.tasks.given.numbers import read_figure

MOST_RELIABLE = Goal(Row(((0, 1.0),), (), 1.0, 0.0), -1)
LEAST_UNRELIABLE = Goal(Row(((0, 1.0),), (), 0.0, 1.0), 1)
PERCENT = Goal(Row(((0, 100.0),), (), 100.0, 0.0), -1)
LEAST_COST = Goal(Row((), ((0, 1.0),), 0.0, 0.0), 1)
MOST_PROFIT = Goal(Row((), ((0, -1.0),), 0.0, 0.0), -1)


@pytest.mark.parametrize(
    ("q", "r", "text"),
    [
        (0.000110362449769, None, "0.99988964"),
        (0.05, None, "0.95000000"),
        (1.3239062467e-8, None, "0.999999986761"),
        (1.2345e-20, None, "1 - 1.2345e-20"),
        (1 - 1e-8, 1e-8, "1.0000000e-8"),
        (1.0, 1.2345678e-30, "1.2345678e-30"),
        (0.0, None, "1"),
        (1.0, 0.0, "0"),
    ],
)
def test_a_reliability_keeps_its_digits_at_both_ends(q, r, text):
    assert figures.reliability_text(q, r) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (175.0, "175"),
        (198.439534, "198.43953"),
        (123456789012.4, "123456789012"),
        (2e13, "2e13"),
        (-1.5e-12, "-1.5e-12"),
        (-0.0, "0"),
        (math.inf, "infinity"),
        (math.nan, "undefined"),
    ],
)
def test_numbers_are_short(value, text):
    assert figures.number_text(value) == text


def test_a_gap_is_rounded_up():
    assert [figures.gap_text(x) for x in (1.01e-6, 0.0, None)] == ["1.1e-6", "0", "unknown"]


def test_close_figures_are_told_apart():
    assert figures.distinct_texts(Decimal("290.848566"), Decimal(200), 5) == ("290.85", "200")
    assert figures.distinct_texts(Decimal("175.00000077"), Decimal(175), 5) == (
        "175.00000077",
        "175",
    )
    assert figures.objective_text(MOST_RELIABLE, 0.1, beside=0.1 + 25e-11) == "0.90000000000"


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.sampled_from([MOST_RELIABLE, LEAST_UNRELIABLE, PERCENT, LEAST_COST, MOST_PROFIT]),
    st.floats(1, 10),
    st.integers(-40, 1),
)
def test_printed_figures_read_back_and_a_bound_stays_a_bound(goal, mantissa, power):
    loss = mantissa * 10.0**power
    true = figures.to_decimal(goal.sign * loss)
    if goal.reliability_alone:
        true = figures.exact_objective(goal, loss)
    objective = read_figure(figures.objective_text(goal, loss), Location("text"))
    bound = read_figure(figures.bound_text(goal, loss), Location("text"))
    assert objective.low <= true <= objective.high
    assert bound.low <= true <= bound.high
    assert bound.value <= true if goal.sign > 0 else bound.value >= true
