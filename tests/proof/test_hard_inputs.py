"""Inputs that lead solvers astray. Each expected value is a closed form or an enumeration."""

import itertools
import math
from fractions import Fraction

import pytest

import rrapdsl


@pytest.fixture(params=["milp", "boxes"])
def prover(request):
    return request.param


def proven(text, prover):
    result = rrapdsl.solve(rrapdsl.parse(text), prover=prover)
    assert result.status == "optimal" and result.gap <= 1e-6
    return result


def units(result):
    return [part["n"] for part in result.to_dict()["design"].values()]


def assert_least(result, optimum):
    assert result.objective == pytest.approx(optimum, rel=1e-6, abs=0)
    assert result.bound <= optimum + 1e-11 * abs(optimum)


def assert_least_unreliability(result, optimum):
    assert result.unreliability == pytest.approx(optimum, rel=1e-6, abs=0)
    assert result.unreliability_bound <= optimum * (1 + 1e-11)


def assert_most(result, optimum):
    assert result.objective == pytest.approx(optimum, rel=1e-6, abs=0)
    assert result.bound >= optimum * (1 - 1e-11)


def three_in_series(unit, budget, most):
    return f"""
        default n in 1 .. {most}
        component a {{ r = 0.99, price = 3 }}
        component b {{ r = 0.98, price = 2 }}
        component c {{ r = 0.95, price = 1 }}
        system series(all)
        maximize reliability
        subject to sum({unit} * price * n) <= {budget} * {unit}
    """


@pytest.mark.parametrize("unit", ["1", "1e12", "1e-12"])
def test_a_tiny_unreliability_in_any_unit_of_cost(prover, unit):
    result = proven(three_in_series(unit, 30, 10), prover)
    assert units(result) == [4, 5, 8]
    assert_least_unreliability(result, 1.3239062467e-8 * (1 + 1e-10))


@pytest.mark.parametrize("budget", [45, 73, 100])
def test_unreliabilities_down_to_1e_27(prover, budget):
    def unreliability(n):
        q = Fraction(1, 100), Fraction(2, 100), Fraction(5, 100)
        return 1 - math.prod(1 - each**count for each, count in zip(q, n, strict=True))

    pairs = itertools.product(range(1, 25), repeat=2)
    designs = [(a, b, min(budget - 3 * a - 2 * b, 24)) for a, b in pairs if 3 * a + 2 * b < budget]
    result = proven(three_in_series(1, budget, 24), prover)
    assert_least_unreliability(result, float(min(map(unreliability, designs))))


@pytest.mark.parametrize("system", ["series(a, b)", "parallel(a, b)"])
def test_an_unreliability_of_1e_20_with_free_r(prover, system):
    # By symmetry and convexity both have 1 - r = q, where 2 n / q is the budget.
    n = 4 if system.startswith("series") else 2
    result = proven(
        f"""
        default r in 0.9 .. 1
        default n = {n}
        component a {{ }}
        component b {{ }}
        system {system}
        maximize reliability
        subject to sum(n / (1 - r)) <= {2 * n}e5
        """,
        prover,
    )
    assert_least_unreliability(result, (2e-20 if n == 4 else 1e-20) * (1 + 1e-9))


def test_a_stationary_point_is_not_taken_for_the_optimum(prover):
    result = proven(
        """
        default r in 0.5 .. 0.9
        component a { }
        component b { }
        system parallel(a, b)
        maximize reliability
        subject to sum(r) <= 1.4
        """,
        prover,
    )
    assert_most(result, 0.95)
    assert sorted(p["r"] for p in result.to_dict()["design"].values()) == pytest.approx([0.5, 0.9])


UNLIKELY = """
    default r in 0 .. 0.5
    component a { price = 1 }
    component b { price = 1 }
    component c { price = 1e5 }
"""
unlikely_systems = pytest.mark.parametrize(
    ("system", "prover"),
    [("series(a, b)", "milp"), ("series(a, b)", "boxes"), ("parallel(series(a, b), c)", "auto")],
)


@unlikely_systems
def test_a_reliability_of_1e_8_as_the_objective(prover, system):
    # For the budget a · b reaches 1e-8, and c would reach 2e-9. R is convex along any mixture.
    text = f"{UNLIKELY}system {system}\nmaximize reliability\nsubject to sum(price * r) <= 2e-4"
    assert_most(proven(text, prover), 1e-8)


@unlikely_systems
def test_a_reliability_of_1e_8_as_a_floor(prover, system):
    text = f"{UNLIKELY}system {system}\nminimize sum(price * r)\nsubject to reliability >= 1e-8"
    assert_least(proven(text, prover), 2e-4)


def test_a_reliability_of_1e_8_from_whole_units(prover):
    text = """
        default r = 0.00001
        default n in 1 .. 30
        component a { }
        component b { }
        system series(a, b)
        maximize reliability
        subject to sum(n) <= 20
    """
    assert_most(proven(text, prover), float((1 - Fraction(99999, 100000) ** 10) ** 2))


@pytest.mark.parametrize(
    ("r", "floor", "needed"),
    [
        ("0.9", "0.99999", 5),
        ("0.999", "0.999999999", 3),
        ("0.9", "0.9999900001", 6),
        ("0.5", "0.875", 3),
    ],
)
def test_a_floor_that_is_met_exactly(prover, r, floor, needed):
    text = f"""
        component a {{ r = {r}, n in 1 .. 9 }}
        system a
        minimize sum(n)
        subject to reliability >= {floor}
    """
    assert_least(proven(text, prover), needed)


@pytest.mark.parametrize("kind", ["", ", redundancy = cold, k = 2"])
@pytest.mark.parametrize("cost", ["n", "n * r"])
def test_a_floor_that_only_the_top_of_a_range_meets(prover, cost, kind):
    # Two units of 0.999999 fail with a chance of 1e-12, or of 2e-6 - 1e-12 if both are needed.
    most = "1.999999e-6" if kind else "1e-12"
    text = f"""
        component a {{ r in 0.5 .. 0.999999, n in 2 .. 3{kind} }}
        system a
        minimize sum(n^2 + {cost})
        subject to unreliability <= {most}
    """
    assert units(proven(text, prover)) == [2]


@pytest.mark.parametrize(
    ("system", "prover"),
    [("series(all)", "milp"), ("series(all)", "boxes"), ("kofn(3, a, b, c, d)", "auto")],
)
def test_a_budget_that_leaves_no_way_to_work(prover, system):
    parts = "\n".join(f"component {name} {{ r in 0.5 .. 0.9, n in 0 .. 2 }}" for name in "abcd")
    text = f"{parts}\nsystem {system}\nmaximize reliability\nsubject to sum(n + n * r) <= 4"
    assert proven(text, prover).bound == 0


@pytest.mark.parametrize("nines", [6, 9, 12, 13, 15])
def test_the_top_of_a_range_keeps_its_digits(prover, nines):
    assert_least_unreliability(proven(one_unit("r", 5, "0." + "9" * nines), prover), 10.0**-nines)


def test_a_large_reward_for_a_small_reliability(prover):
    text = """
        default r in 0 .. 1
        component a { }
        component b { }
        component c { }
        system series(all)
        maximize 1e12 * reliability - sum(r)
        subject to sum(r) <= 3e-4
    """
    assert_most(proven(text, prover), 1 - 3e-4)


def test_a_budget_that_is_met_exactly(prover):
    text = """
        component a { r = 0.5, n in 1 .. 9 }
        system a
        maximize reliability
        subject to sum(0.1 * n) <= 0.3
    """
    assert units(proven(text, prover)) == [3]


def one_unit(cost, budget, top="0.99"):
    return f"""
        component a {{ r in 0.5 .. {top} }}
        system a
        maximize reliability
        subject to sum({cost}) <= {budget}
    """


@pytest.mark.parametrize("width", ["1e-4", "1e-7", "1e-10"])
def test_a_dip_in_cost_that_no_grid_would_find(prover, width):
    # The cost is within budget below r = 0.6, and again within 1.04 widths of 0.9137.
    result = proven(one_unit(f"r - 0.9 * exp(-((r - 0.9137) / {width})^2)", 0.6), prover)
    edge = 0.9137
    for _ in range(5):
        edge = 0.9137 + float(width) * math.sqrt(-math.log((edge - 0.6) / 0.9))
    assert_least_unreliability(result, 1 - edge)


@pytest.mark.parametrize(
    ("cost", "budget", "top", "best"),
    [
        ("1 / (1 - r)", 1000, "1", 0.999),
        ("-ln(1 - r)", 3, "1", -math.expm1(-3)),
        ("tan(pi / 2 * r)", 50, "1", 2 * math.atan(50) / math.pi),
        ("sqrt(r - 0.7)", 0.3, "1", 0.79),
        ("sqrt(0.8 - r)", 1, "1", 0.8),
        ("abs(r - 0.8)", 0.05, "0.99", 0.85),
        ("min(4 * r, 6 - 3 * r)", 3.1, "0.96", 0.775),
        ("cos(20 * r)", -0.5, "0.99", (4 * math.pi + 4 * math.pi / 3) / 20),
        ("1 / (r - 0.9)", -2, "0.89", 0.89),
    ],
)
def test_poles_kinks_gaps_and_waves(prover, cost, budget, top, best):
    assert_least_unreliability(proven(one_unit(cost, budget, top), prover), 1 - best + 1e-11)


def test_a_formula_whose_derivatives_underflow_on_the_way(prover):
    text = """
        component a { r in 0.01 .. 0.1, n = 140 }
        system a
        minimize sum(-ln(r^n) + 2800 * r)
    """
    assert_least(proven(text, prover), 140 - 140 * math.log(0.05))


def test_a_profit_that_is_greatest_if_nothing_is_built():
    text = """
        component a { r in 0.5 .. 0.99, n in 0 .. 2 }
        system a
        maximize 0.9 * reliability - sum(n * (r + 0.1 * r^2))
    """
    assert proven(text, "auto").objective == 0


def test_an_optimum_of_exactly_zero(prover):
    text = "component a { r in 0.5 .. 1, n in 0 .. 2 }\nsystem a\nminimize sum(n * r)"
    assert proven(text, prover).objective == 0
