"""Fuzzy models against the definition of credibility, worked out here by hand."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrapdsl
from rrapdsl.model.component import Allocation
from rrapdsl.problem.credibility import credibility_met
from rrapdsl.problem.problem import Problem

LEVELS = [0.01, 0.25, 0.5, 0.6, 0.9, 1]
ONE = "component a { r = 0.9, n in 1 .. 4, w = tri(6, 7, 9) }\nsystem a\n"


def worse_if_larger(low, mode, high, p):
    return (2 * p - 1) * high + 2 * (1 - p) * mode if p >= 0.5 else (1 - 2 * p) * low + 2 * p * mode


def worse_if_smaller(low, mode, high, p):
    return worse_if_larger(high, mode, low, p)


def problem(text):
    return Problem(rrapdsl.parse(text))


def at(text, *counts):
    return problem(text).assess(tuple(Allocation((n,)) for n in counts))


def refusal(text):
    with pytest.raises(rrapdsl.ModelError) as caught:
        problem(text)
    (error,) = caught.value.errors
    assert error.hint and error.location.line
    return error


@pytest.mark.parametrize("p", LEVELS)
@pytest.mark.parametrize("written", ["sum(w * n) <= tri(18, 20, 21)", "tri(18, 20, 21) >= a.w * 2"])
def test_each_side_takes_its_worse_value(p, written):
    (standing,) = at(f"{ONE}subject to {written} with credibility {p}", 2).constraints
    used, limit = 2 * worse_if_larger(6, 7, 9, p), worse_if_smaller(18, 20, 21, p)
    assert sorted([standing.value, standing.limit]) == pytest.approx(sorted([used, limit]))
    assert standing.slack == pytest.approx(limit - used)
    assert standing.holds == (used <= limit)


@pytest.mark.parametrize("p", LEVELS)
def test_one_number_has_a_value_of_its_own_in_each_constraint(p):
    text = f"""{ONE}credibility {p}
        resource weight = sum(w * n)
        minimize weight
        subject to {{ weight <= 99, weight >= 1, weight <= 99 with credibility 0.75 }}"""
    found = at(text, 1)
    high, low = worse_if_larger(6, 7, 9, p), worse_if_smaller(6, 7, 9, p)
    assert [each.value for each in found.constraints] == pytest.approx([high, low, 8])
    assert found.objective == pytest.approx(high)
    assert found.resources == {"weight": 7}


@pytest.mark.parametrize("p", LEVELS)
@pytest.mark.parametrize(
    ("attributes", "reliability"),
    [
        ("r = tri(0.7, 0.9, 0.95)", lambda p: 1 - (1 - worse_if_smaller(0.7, 0.9, 0.95, p)) ** 3),
        ("q = tri(0.1, 0.2, 0.4)", lambda p: 1 - worse_if_larger(0.1, 0.2, 0.4, p) ** 3),
        (
            "mtbf = tri(1, 2, 4), r = exp(-1 / mtbf)",
            lambda p: 1 - (1 - math.exp(-1 / worse_if_smaller(1, 2, 4, p))) ** 3,
        ),
        (
            "r = exp(-1), redundancy = cold, switch = tri(0.5, 0.9, 1)",
            lambda p: (1 + 1.5 * worse_if_smaller(0.5, 0.9, 1, p)) / math.e,
        ),
        ("r = 0.9, ccf = tri(0, 0.1, 0.3)", lambda p: beta(1, 3, worse_if_larger(0, 0.1, 0.3, p))),
        (
            "r = 0.9, k = 2, ccf = tri(0, 0.1, 0.3)",
            lambda p: beta(2, 3, worse_if_larger(0, 0.1, 0.3, p)),
        ),
        # With no spare, a common cause is one chance to fail in the place of three.
        (
            "r = 0.9, k = 3, ccf = tri(0, 0.1, 0.3)",
            lambda p: beta(3, 3, worse_if_smaller(0, 0.1, 0.3, p)),
        ),
    ],
)
def test_reliability_is_at_its_worse_value(p, attributes, reliability):
    text = f"credibility {p}\ncomponent a {{ n = 3, {attributes} }}\nsystem a\nmaximize reliability"
    assert at(text, 3).objective == pytest.approx(reliability(p), rel=1e-12, abs=0)


@pytest.mark.parametrize("p", [0.2, 0.9])
@pytest.mark.parametrize(
    "written",
    [
        "r = mtbf / (mtbf + mttr)",
        "q = mttr / (mttr + mtbf)",
        "r = 1 - mttr / (mtbf + mttr)",
        "r = 1 / (1 + mttr / mtbf)",
        "r = 24 * mtbf / (24 * (mtbf + mttr))",
        "mu = 1 / mttr, lambda = 1 / mtbf, r = mu / (lambda + mu)",
    ],
)
def test_availability_may_have_fuzzy_times(p, written):
    text = f"""credibility {p}
        component a {{ mtbf = tri(1e3, 2e5, 3e6), mttr = tri(1, 4, 24), {written} }}
        system a
        minimize unreliability"""
    up, down = worse_if_smaller(1e3, 2e5, 3e6, p), worse_if_larger(1, 4, 24, p)
    assert at(text, 1).objective == pytest.approx(down / (up + down), rel=1e-12, abs=0)


@pytest.mark.parametrize("rate", [1e-8, 1e-6, 1e-4])
def test_the_mean_over_a_test_interval_may_have_a_fuzzy_rate(rate):
    text = f"""credibility 1
        component a {{ x = 8760 * tri({rate} / 2, {rate}, 3 * {rate}), r = (1 - exp(-x)) / x }}
        system a
        maximize reliability"""
    x = 8760 * 3 * rate
    assert at(text, 1).objective == pytest.approx(-math.expm1(-x) / x, rel=1e-12, abs=0)


def formulas(depth):
    leaf = st.sampled_from(["x", "x", "y", "n", "2", "0.3"])
    if not depth:
        return leaf
    inner = formulas(depth - 1)
    shapes = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "max({}, {})", "exp({} / 9)"]
    return leaf | st.builds(str.format, st.sampled_from(shapes), inner, inner)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(formulas(3), formulas(2))
def test_whatever_is_accepted_is_at_its_worst_over_a_grid(first, second):
    text = f"""{ONE}credibility 1
        param x = tri(0.5, 1, 3)
        param y = tri(-1, 1, 2)
        minimize sum({first}) - sum({second})"""
    try:
        accepted = problem(text)
    except rrapdsl.ModelError:
        return
    x, y = np.meshgrid(np.linspace(0.5, 3, 21), np.linspace(-1, 2, 20))
    for n in range(1, 5):
        found = accepted.assess((Allocation((n,)),))
        names = {"x": x, "y": y, "n": np.float64(n), "max": np.maximum, "exp": np.exp}
        with np.errstate(all="ignore"):
            grid = np.array(eval(f"{first} - {second}", names))
        if found.feasible and np.isfinite(grid).all():
            assert found.objective == pytest.approx(grid.max(), rel=1e-9, abs=1e-9)


def beta(k, n, ccf, r=0.9):
    p = r ** (1 - ccf)
    return r**ccf * sum(math.comb(n, j) * p**j * (1 - p) ** (n - j) for j in range(k, n + 1))


@pytest.mark.parametrize(("k", "n"), [(2, 3), (3, 4), (3, 6), (7, 8)])
def test_a_fuzzy_beta_under_voting_is_taken_just_where_it_does_harm(k, n):
    for r in (0.05, 0.2, 0.3, 0.45, 0.55, 0.7, 0.8, 0.99):
        text = f"""credibility 1
            component a {{ r = {r}, k = {k}, n = {n}, ccf = tri(0.1, 0.2, 0.5) }}
            system a
            maximize reliability"""
        curve = [beta(k, n, 0.1 + step / 1000, r) for step in range(401)]
        if curve == sorted(curve, reverse=True):
            assert at(text, n).objective == pytest.approx(curve[-1])
        else:
            assert "ccf of a" in refusal(text).message


# Every formula is monotone in x and y, so at credibility 1 the worst corner is its value.
@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("x * reliability - cost", lambda x, y, n, R: x * R - 3 * n),
        ("x * y * reliability - cost", lambda x, y, n, R: x * y * R - 3 * n),
        ("x * (1 - unreliability) / 3", lambda x, y, n, R: x * R / 3),
        ("reliability * x / y - y * cost", lambda x, y, n, R: R * x / y - y * 3 * n),
        ("x * (y * reliability + 1)", lambda x, y, n, R: x * (y * R + 1)),
        ("(x - y) * reliability", lambda x, y, n, R: (x - y) * R),
        ("exp(x / 50) * reliability", lambda x, y, n, R: math.exp(x / 50) * R),
        ("x * reliability - y * unreliability", lambda x, y, n, R: x * R - y * (1 - R)),
        ("-x * unreliability - cost", lambda x, y, n, R: -x * (1 - R) - 3 * n),
        ("sum(x * n) - sum(0.4 * x * n)", lambda x, y, n, R: 0.6 * x * n),
        ("sum(x * n) - x", lambda x, y, n, R: x * (n - 1)),
        ("sum(0.1 * x * n - x / 10)", lambda x, y, n, R: x * (n - 1) / 10),
        ("sum(x * y * n) - sum(y * x)", lambda x, y, n, R: x * y * (n - 1)),
        ("sum(n / y + y * 0.1)", lambda x, y, n, R: n / y + y * 0.1),
        ("-sum(n^y) - sum(max(x, 100) * n)", lambda x, y, n, R: -(n**y) - max(x, 100) * n),
    ],
)
def test_a_monotone_objective_is_taken_at_its_worst_corner(objective, value):
    text = f"""{ONE}credibility 1
        param x = tri(90, 100, 120)
        param y = tri(1, 2, 3)
        resource cost = sum(3 * n)
        maximize {objective}"""
    for n in range(1, 5):
        corners = (value(x, y, n, 1 - 0.1**n) for x in (90, 120) for y in (1, 3))
        assert at(text, n).objective == pytest.approx(min(corners), rel=1e-12, abs=1e-12)


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("minimize sum((w - 7)^2 * n)", "`w of a`"),
        ("minimize sum(w * (n - 2))", "`w of a`"),
        ("minimize sum(w * (n - 1.000001))", "`w of a`"),
        ("subject to sum(w * n) <= 1.4 * total(w)", "`w of a`"),
        ("minimize sum(n / (x - 2.5))", "`x`"),
        ("minimize sum(sin(x) * n)", "`x`"),
        ("maximize x * reliability - sum(x * n) / 10", "`x`"),
        ("maximize (x - 2) * reliability", "less reliability"),
        ("maximize -x * reliability", "less reliability"),
        ("subject to x * reliability <= 1", "less reliability"),
    ],
)
def test_what_is_not_monotone_is_refused_by_name(statement, words):
    text = f"{ONE}credibility 0.9\nparam x = tri(1, 2, 3)\n{statement}"
    assert words in refusal(text).message


@pytest.mark.parametrize("declared", ["n in 0 .. 3", "n in 1 .. 3"])
def test_a_term_that_may_be_absent_cannot_outweigh_the_limit(declared):
    text = f"""credibility 1
        component a {{ r = 0.9, {declared}, w = tri(1, 2, 3) }}
        system a
        subject to sum(w * n) <= total(w) + 2"""
    if "0" in declared:
        assert "`w of a`" in refusal(text).message
    else:
        assert at(text, 2).constraints[0].slack == pytest.approx(-1)


@pytest.mark.parametrize(
    ("statement", "remedy"),
    [("minimize sum(w)", "`credibility 0.9`"), ("subject to sum(w) <= 9", "with credibility")],
)
def test_a_missing_level_says_how_to_give_one(statement, remedy):
    assert remedy in refusal(ONE + statement).hint


@pytest.mark.parametrize("size", ["1e308", "tri(1, 2, 1e308)"])
def test_a_row_must_fit_a_double(size):
    text = f"{ONE}credibility 1\nminimize {size} * unreliability + {size}"
    assert "too large for a double" in refusal(text).message


def test_what_no_row_reads_needs_no_level():
    assert at(f"{ONE}resource weight = sum(w * n)\nmaximize reliability", 2).resources == {
        "weight": 14
    }


@pytest.mark.parametrize(
    "constraint", ["reliability >= 0.5 with credibility 0.8", "sum(r * n) <= 3"]
)
def test_one_r_cannot_have_two_values(constraint):
    text = f"""credibility 0.9
        component a {{ r = tri(0.7, 0.8, 0.9), n in 1 .. 3 }}
        system a
        maximize reliability
        subject to {constraint}"""
    assert "two crisp values" in refusal(text).message


def test_a_resource_of_a_fuzzy_r_is_shown_at_the_mode():
    text = """credibility 1
        component a { r = tri(0.7, 0.8, 0.9) }
        system a
        resource repairs = sum(10 * q)
        maximize reliability
        subject to repairs <= 5"""
    found = at(text, 1)
    figures = found.reliability, found.constraints[0].value, found.resources["repairs"]
    assert figures == pytest.approx((0.7, 3, 2))


@pytest.mark.parametrize("limit", [5, 6, 6.5, 7, 7.123456, 8.6, 9, 12])
@pytest.mark.parametrize("power", [1, 9])
def test_the_credibility_met_is_the_distribution_at_the_limit(limit, power):
    # Cr{w <= b} is half the possibility that it holds, plus half the necessity.
    expected = min(max((limit - 6) / 2 if limit <= 7 else 0.5 + (limit - 7) / 4, 0), 1)
    fuzzy = problem(
        f"{ONE}credibility 0.9\nsubject to {{ sum(w^{power}) <= {limit}^{power}, a.n <= 2 }}"
    )
    design = (Allocation((1,)),)
    assert credibility_met(fuzzy, design, 0) == pytest.approx(expected, abs=1e-12)
    assert credibility_met(fuzzy, design, 1) is None


def test_the_credibility_met_follows_a_fuzzy_r():
    text = "component a { r = tri(0.7, 0.9, 1), n = 2 }\nsystem a\n"
    fuzzy = problem(text + "subject to reliability >= 0.96 with credibility 0.6")
    assert credibility_met(fuzzy, (Allocation((2,)),), 0) == 0.75


@pytest.mark.parametrize("prover", ["milp", "boxes"])
def test_a_fuzzy_catalogue_is_solved_as_enumeration_solves_it(prover):
    text = """credibility 0.8
        param revenue = tri(900, 1000, 1300)
        default n in 1 .. 3
        components {
          name | option | r                    | price
          a    | A      | tri(0.8, 0.9, 0.92)  | tri(3, 4, 8)
          a    | B      | 0.85                 | 5
          b    |        | tri(0.6, 0.7, 0.9)   | tri(1, 2, 3)
        }
        twin c of b
        system series(a, parallel(b, c))
        resource cost = sum(price * n)
        maximize revenue * reliability - cost
        subject to cost <= tri(25, 30, 31) with credibility 0.3"""
    profits = []
    options = [(0.84, 6.4, 3.6), (0.85, 5, 5)]
    for (r, price, hoped), n, m in itertools.product(options, (1, 2, 3), (1, 2, 3)):
        if hoped * n + 2 * 1.6 * m <= 30.4:
            reliability = (1 - (1 - r) ** n) * (1 - 0.36 ** (2 * m))
            profits.append(940 * reliability - price * n - 2 * 2.6 * m)
    solution = rrapdsl.solve(rrapdsl.parse(text), prover=prover)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(max(profits)))


def _with_fuzzy_w(objective):
    part = "component a { r = 0.9, n in 1 .. 3, w = tri(1, 2, 3) }"
    return rrapdsl.parse(f"credibility 1\n{part}\nsystem a\nminimize sum({objective})")


@pytest.mark.parametrize("finite", ["max(0, ln(n - 1))", "exp(ln(n - 1))", "1 / exp(1000 / n)"])
def test_a_slope_counts_at_an_n_where_a_term_passes_through_infinity(finite):
    with pytest.raises(rrapdsl.ModelError, match="only rises or only falls"):
        rrapdsl.solve(_with_fuzzy_w(f"w * if(n == 1, -1, 1) + {finite}"))


@pytest.mark.parametrize(
    "term, least",
    [
        ("w * if(n == 1, -1, 1) + 1 / (n - 1)", 3.5),
        ("w * if(n == 1, -1, 1) + ln(n - 1)", 3),
        ("w * ceil(n / 9) * ln(n - 1)", 0),
        ("w * ceil(n / 9) + max(0, ln(n - 1))", 3),
    ],
)
def test_a_slope_does_not_count_at_an_n_where_a_term_has_no_value(term, least):
    assert rrapdsl.solve(_with_fuzzy_w(term)).objective == least
