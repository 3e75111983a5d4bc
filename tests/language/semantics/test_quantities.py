from fractions import Fraction

import pytest

from rrapdsl.model.expression import N, R, leaves
from rrapdsl.model.quantity import SYSTEM
from tests.language.reading import (
    amount,
    only_error,
    parse_model,
    read,
    value,
    warnings_of,
    with_pair,
)

OPTIONS = "components {¶name | option | r | w | km¶p | A | 0.9 | 1 | 5¶p | B | 0.8 | 2 | 5¶}¶"


# a has w = 2, r = 0.9 and 3 units; b has w = 3, r = 0.5 and 2 units.
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("minimize weight", 12),
        ("minimize -(1 - weight / 4) * 2 + sum(n)", 9),
        ("resource w = sum(w)¶minimize w", 5),
        ("resource total = 2 * x + 1¶resource x = weight¶minimize total", 25),
        ("minimize sum(q)", "0.6"),
        ("minimize sum(k * 2ⁿ)", 12),
        ("default unit = w * r¶minimize sum(unit * n)", "8.4"),
        ("minimize 10 * a.n + b.w", 33),
        ('minimize "a".r', "0.9"),
        ("block x = parallel(a, b)¶minimize sum(w * n over x, a) + x.n", 17),
        ("block x = network from s to t { s -> b -> t }¶minimize sum(w over x)", 3),
        ("twin c of a¶minimize weight", 18),
        ("twin c of a¶minimize a.n + 10 * c.n + 100 * sum(n over a, c)", 633),
        ("twin c of a¶minimize a.n * total(w)", 21),
        ("param all_w = total(w)¶default share = w / all_w¶minimize sum(share over b)", "0.6"),
        ("minimize a.n + total(r over a)", "3.9"),
    ],
)
def test_amounts(text, expected):
    assert amount(read(text).objective.amount, [3, 2], Fraction(1, 2)) == Fraction(expected)


def test_total_counts_a_catalogue_once():
    model = read(OPTIONS + "default km = 1¶subject to sum(km * n) <= 1.4 * total(km)")
    assert model.constraints[0].right.constant.value == Fraction("9.8")


def test_reliability_is_one_less_unreliability():
    model = read("maximize 3 * reliability - unreliability - weight¶subject to weight <= 9")
    objective, (constraint,) = model.objective.amount, model.constraints
    assert (value(objective.constant), value(objective.measures[0][0])) == (3, -4)
    assert constraint.left.measures == constraint.right.measures == ()
    assert (
        objective.sums[0][1] is constraint.left.sums[0][1] is model.resources[0].amount.sums[0][1]
    )


def test_a_term_keeps_n_and_any_r_that_is_not_a_number():
    model = read("component c { r = tri(.7, .8, .9), w = 1 }¶minimize sum(n * r)")
    ((_, total),) = model.objective.amount.sums
    variables = [{N, R} & {*leaves(term.formula)} for term in total.terms]
    assert variables == [{N, R}, {N}, {N, R}]


def test_credibility():
    model = read(
        "credibility 0.9¶subject to { weight <= tri(8, 9, 10) with credibility 1, a.n <= 2 }"
    )
    assert model.credibility == Fraction(9, 10)
    assert [each.credibility for each in model.constraints] == [1, None]
    assert model.constraints[0].right.constant.name == "tri(8, 9, 10)"


@pytest.mark.parametrize(
    "constraint",
    [
        "a.n == 2 * b.n",
        "a.r + weight == 3",
        "sum(w) <= 4",
        "4 >= sum(w)",
        "sum(1) >= 2",
        "sum(w) <= 3 * a.n",
        "weight <= 3 * sum(w over a)",
        "weight - 2 * sum(w) <= 0",
        "0.9 <= reliability",
        "-unreliability >= -0.1",
        "weight <= 100 * reliability",
    ],
)
def test_sound_constraints(constraint):
    model = read(f"subject to {constraint}")
    assert (model.constraints[0].text, model.warnings) == (constraint, ())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("minimize wieght", "did you mean `weight`?"),
        ("minimize sum(ww * n)", "did you mean `w`?"),
        ("minimize log(2) * weight", "write ln or log10"),
        ("minimize sum(Exp(n))", "did you mean `exp`?"),
        ("minimize sum(e^n)", "exp(1)"),
        ("minimize sum(min(n))", "cannot take 1 value"),
        ("minimize sum(n, w)", "cannot take 2 values"),
        ("minimize sum(exp(n over a))", "belongs to a sum"),
        ("minimize n", "`sum(n)`"),
        ("minimize w", "`a.w`"),
        ("minimize a", "`a.n`"),
        ("minimize a.ww", "no attribute `ww`"),
        ("param T = 1¶minimize a.T", "no attribute `T`"),
        ("minimize c.n", "no component or block `c`"),
        ("minimize sum(weight)", "is a resource"),
        ("minimize sum(reliability)", "a unit's is `r`"),
        ("minimize sum(sum(n))", "cannot stand here"),
        ("minimize sum(redundancy)", "not a number"),
        ("minimize sum(tri(1, 2, 3) * n)", "one for each component"),
        ("minimize sum(n / (w - 3))", "for `b`, this divides by zero"),
        ("minimize weight / 0", "divides by zero"),
        ("component c { r = 1 }", "`c` has no `w`"),
        ("maximize reliability / weight", "not linear"),
        ("maximize ln(reliability)", "not linear"),
        ("minimize a.n * b.n", "not linear"),
        ("minimize 1 / weight", "not linear"),
        ("minimize weight^2", "not linear"),
        ("minimize max(weight, 3)", "not linear"),
        ("minimize weight¶maximize reliability", "one objective"),
        ("minimize reliability", "rewards less reliability"),
        ("maximize unreliability - weight", "rewards less reliability"),
        ("subject to reliability <= 0.9", "rewards less reliability"),
        ("subject to 0.1 <= unreliability", "rewards less reliability"),
        ("subject to reliability == 0.9", "rewards less reliability"),
        ("subject to sum(r) == 1.5", "r of b is a range"),
        ("subject to a.n == tri(1, 2, 3)", "fuzzy"),
        ("subject to weight <= 1.4 * sum(w)", "total("),
        ("subject to 1.4 * sum(w) >= weight", "total("),
        ("subject to weight >= sum(w)", "whether `b` is present"),
        ("resource base = sum(w)¶subject to weight <= 2 * base", "total("),
        (OPTIONS + "subject to weight <= 9 * p.w", "options chosen for `p`"),
        (OPTIONS + "subject to weight <= total(w)", "which option"),
        ("subject to weight <= total(w * n)", "depends on n"),
        ("block x = series(a, b)¶subject to x.r >= 0.9", "add up several"),
        ("subject to weight <= 3 with credibility 0", "above 0"),
        ("credibility 95", "at most 1"),
        ("resource x = y¶resource y = x + weight", "depends on itself"),
        ("resource weight = 3", "already given"),
        ("param weight = 3", "already given"),
        ("param x = weight", "is a resource"),
        ("param x = a.w", "total(w over a)"),
        ("param x = x + 1", "depends on itself"),
        ("param x = total(v)¶default v = x", "depends on itself"),
        ("param x = 9^9^9", "too large"),
        ("param x = sqrt(-1)", "undefined at -1"),
    ],
)
def test_refusals(text, words):
    assert words in str(only_error(with_pair(text)))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("subject to reliability >= 99", "above 1"),
        ("subject to 1 <= 2", "does not depend"),
        ("minimize total(w)", "does not depend"),
    ],
)
def test_warnings(text, words):
    assert words in warnings_of(read(text))


def test_a_perfect_unit_with_no_finite_cost_is_infeasible_and_not_an_error():
    model = parse_model("component c { r = 1 }\nsystem c\nminimize sum(-1 / ln(r))")
    assert "infeasible" in warnings_of(model)
    with pytest.raises(ValueError, match="math"):
        amount(model.objective.amount, [1])


PLANT = """
param load = 4
param half = load / 2
component a { r = 1 / half, k = load / 2, n = k + 1, w = load }
component b { r = 0.9, w = 1, n in 1 .. 2 }
block both = series(a, b)
system parallel(both, b)
"""


def plant(goals):
    return parse_model(PLANT + goals)


def test_with_changes_the_chances_but_not_the_designs_or_the_sums():
    model = plant("minimize sum(w * n over a)¶subject to reliability(with load = 2 * load) >= 0.1")
    (variant,) = model.components[0].variants
    assert [(x.r.value, x.k) for x in variant.subsystems] == [(0.5, 2), (0.25, 4)]
    assert (variant.n_min, variant.n_max) == (3, 3)
    assert model.objective.amount.sums[0][1].terms[0].formula.operands[0].value == 4
    assert model.settings == ("", "load = 2 * load")


def test_equal_measures_are_one_and_keep_their_first_words():
    model = plant(
        "subject to pfd(both with load = 8) <= 0.9¶maximize served"
        "¶resource served = availability(with load = 4) + reliability(both with load = 2^3)"
        " + reliability(system)"
    )
    assert [x.text for x in model.measures] == [
        "pfd(both with load = 8)",
        "availability(with load = 4)",
    ]
    assert model.measures[0].structure is model.blocks[0]
    assert model.measures[1] == SYSTEM
    assert [(weight.value, x) for weight, x in model.objective.amount.measures] == [
        (-2, SYSTEM),
        (-1, model.measures[0]),
    ]
    assert model.objective.amount.constant.value == 3


def test_a_users_own_word_wins_but_the_brackets_still_measure():
    model = plant("param availability = 0.25¶subject to availability(b) >= availability")
    (floor,) = model.constraints
    assert (floor.right.constant.value, floor.left.measures[0][1].structure.name) == (0.25, "b")


@pytest.mark.parametrize("text", ["fault_tolerance(b) >= half - 1", "1 <= fault_tolerance(b)"])
def test_a_floor_on_fault_tolerance(text):
    model = plant(f"subject to {text}")
    (floor,) = model.constraints
    assert (floor.fault_tolerance.structure.name, floor.relation) == ("b", ">=")
    assert (floor.right.constant.value, model.measures) == (1, ())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("maximize reliability(boht)", "did you mean `both`?"),
        ("maximize reliability(a, b)", "naming one block"),
        ("maximize reliability(load = 3)", "`reliability(with T = 3)`"),
        ("maximize reliability with load = 3", "inside brackets"),
        ("maximize Reliability(a)", "did you mean `reliability`?"),
        ("maximize reliability(with lod = 3)", "did you mean `load`?"),
        ("maximize reliability(with w = 3)", "through a param"),
        ("maximize reliability(with load = 1)", "r of a with load = 1 is 2"),
        ("maximize reliability(with load = b.n)", "depends on the design"),
        ("maximize reliability(a) * reliability(b)", "not linear"),
        ("maximize sum(reliability(a))", "outside any sum"),
        ("maximize both.availability", "`availability(...)`"),
        ("maximize pfd", "rewards less"),
        ("subject to reliability(a) >= reliability(b)", "rewards less"),
        ("resource x = availability(b)¶subject to x <= 0.9", "rewards less"),
        ("subject to unavailability(a) == 0.1", "`==` on reliability"),
        ("subject to both.r >= 0.9", "write `reliability(both)`"),
        ("maximize fault_tolerance", "only be given a floor"),
        ("subject to fault_tolerance <= 1", "only be given a floor"),
        ("subject to fault_tolerance == 1", "only be given a floor"),
        ("subject to fault_tolerance >= 0.5", "whole number"),
        ("subject to fault_tolerance >= b.n", "depends on the design"),
    ],
)
def test_refusals_of_measures(text, words):
    assert words in str(only_error(PLANT + text))
