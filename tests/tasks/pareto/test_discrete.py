from fractions import Fraction

import pytest

import rrapdsl
from tests.tasks.pareto.enumeration import counts, random_case

OVERS = [("cost",), ("cost", "weight")]


def vectors(case, result):
    return [case.vector(counts(point.design), result.over) for point in result.points]


@pytest.mark.parametrize("over", OVERS)
@pytest.mark.parametrize("seed", range(8))
def test_the_complete_front_is_that_of_enumeration(seed, over):
    case = random_case(seed)
    front = case.front(over)
    result = rrapdsl.pareto(rrapdsl.parse(case.text), over, points=max(len(front), 1))
    assert result.complete
    assert sorted(vectors(case, result)) == sorted(front)
    for point, (q, *amounts) in zip(result.points, vectors(case, result), strict=True):
        assert point.unreliability == pytest.approx(float(q), rel=1e-12, abs=0)
        assert [point.resources[name] for name in over] == pytest.approx(amounts, rel=1e-9, abs=0)
        assert point.gap < 1e-11


@pytest.mark.parametrize("over", OVERS)
@pytest.mark.parametrize("seed", range(12, 15))
def test_one_point_too_few_is_not_called_complete(seed, over):
    case = random_case(seed)
    front = case.front(over)
    result = rrapdsl.pareto(rrapdsl.parse(case.text), over, points=len(front) - 1)
    assert not result.complete
    assert len(set(vectors(case, result))) == len(front) - 1
    assert set(vectors(case, result)) < front


@pytest.mark.parametrize("points", [2, 100])
@pytest.mark.parametrize("seed", [3, 4])
def test_each_nine_costs_what_enumeration_says(seed, points):
    case = random_case(seed)
    result = rrapdsl.pareto(rrapdsl.parse(case.text), "cost", points=points)
    least_q = min(design["unreliability"] for design in case.designs.values())
    assert Fraction(1, 10 ** (result.nines[-1].nines + 1)) < least_q
    for nine in result.nines:
        target = Fraction(1, 10**nine.nines)
        least = min(d["cost"] for d in case.designs.values() if d["unreliability"] <= target)
        assert nine.amount == pytest.approx(float(least), rel=1e-9, abs=0)
        assert nine.bound == pytest.approx(nine.amount, rel=1e-6, abs=0)
        assert case.designs[counts(nine.design)]["cost"] == least


def catalogue(*rows):
    table = "\n".join(f"a | o{i} | {q} | {cost}" for i, (q, cost) in enumerate(rows))
    return rrapdsl.parse(f"""
        components {{
        name | option | q | c
        {table}
        }}
        system a
        resource cost = sum(c * n)
    """)


def costs(result):
    return [point.resources["cost"] for point in result.points]


def test_a_point_that_no_weighted_sum_reaches():
    # The middle one lies above the chord of the others, in Q and in ln Q alike.
    result = rrapdsl.pareto(catalogue((0.5, 1), (0.49, 5), (0.01, 6)), "cost")
    assert (costs(result), result.complete) == ([1, 5, 6], True)


def test_near_ties_are_told_apart():
    rows = (0.2, 1), (0.1, "1.0000000001"), ("0.09999999999", 2), ("0.09999999999", 3)
    result = rrapdsl.pareto(catalogue(*rows), "cost")
    assert (costs(result), result.complete) == ([1, 1.0000000001, 2], True)


def test_tiny_reliabilities_and_certainty_keep_their_order():
    rows = (1, 0), ("1 - 1e-20", 1), ("1 - 1e-15", 2), ("1e-20", 3), (0, 4), (0, 5)
    result = rrapdsl.pareto(catalogue(*rows), "cost")
    assert (costs(result), result.complete) == ([0, 1, 2, 3, 4], True)


UNITS = """
    component a { r = 0.9, n in 1 .. 40, c = 2 }
    system a
    resource cost = sum(c * n)
"""


def test_five_units_of_nine_tenths_make_five_nines():
    result = rrapdsl.pareto(rrapdsl.parse(UNITS + "subject to cost <= 10"), "cost")
    found = [(nine.nines, nine.amount, nine.extra) for nine in result.nines]
    assert found == [(1, 2, None), (2, 4, 2), (3, 6, 2), (4, 8, 2), (5, 10, 2)]


def test_few_points_are_spread_from_end_to_end():
    result = rrapdsl.pareto(rrapdsl.parse(UNITS), "cost", points=5)
    assert costs(result) == pytest.approx([2, 21, 41, 60, 80], abs=2)
    assert not result.complete


def test_the_objective_is_set_aside_and_the_constraints_stay():
    text = UNITS + "minimize cost\nsubject to { reliability >= 0.999, cost <= 11 }"
    assert costs(rrapdsl.pareto(rrapdsl.parse(text), "cost")) == [6, 8, 10]


def test_a_fuzzy_resource_is_traded_at_its_mode_and_limited_at_its_level():
    text = UNITS.replace("c = 2", "c = tri(1, 2, 4)") + "credibility 1\nsubject to cost <= 12"
    result = rrapdsl.pareto(rrapdsl.parse(text), "cost")
    assert (costs(result), result.complete) == ([2, 4, 6], True)


def test_a_fuzzy_reliability_is_taken_at_the_level_of_its_floor():
    text = UNITS.replace("r = 0.9", "r = tri(0.8, 0.9, 0.95)")
    text += "subject to { reliability >= 0.95 with credibility 1, cost <= 6 }"
    result = rrapdsl.pareto(rrapdsl.parse(text), "cost")
    assert [point.unreliability for point in result.points] == pytest.approx([0.2**2, 0.2**3])


def test_a_free_r_that_nothing_pays_for_leaves_the_model_discrete():
    text = UNITS.replace("r = 0.9", "r in 0.5 .. 0.9") + "subject to cost <= 6"
    result = rrapdsl.pareto(rrapdsl.parse(text), "cost")
    assert result.complete
    assert [point.unreliability for point in result.points] == pytest.approx([0.1, 0.01, 0.001])


def test_an_estimate_is_traded_and_the_exact_value_is_given():
    text = """
        component a { r = 0.9, n in 1 .. 2 }
        component b { r = 0.5 }
        component c { r = 0.5 }
        system series(a, parallel(b, c))
        resource cost = sum(n)
    """
    result = rrapdsl.pareto(rrapdsl.parse(text), "cost", method="paths")
    assert [point.reliability for point in result.points] == pytest.approx([0.675, 0.7425])
    assert [point.estimate for point in result.points] == pytest.approx([0.55**2, 0.505**2])
    assert "upper estimate" in result.warnings[0]


def test_no_feasible_design():
    result = rrapdsl.pareto(rrapdsl.parse(UNITS + "subject to cost <= 1"), "cost")
    assert (result.points, result.infeasible) == ((), True)


def test_no_time_proves_nothing():
    result = rrapdsl.pareto("ten_unit", "g1", time_limit=0)
    assert (result.complete, result.infeasible, result.stopped) == (False, False, "time limit")
