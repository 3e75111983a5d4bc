"""Any attribute as a decision, or as a formula of decisions."""

from fractions import Fraction
from itertools import product

import pytest

import rrapdsl
from rrapdsl.model.expression import Number, with_count
from rrapdsl.support import limits
from tests.language.reading import number, only_error, parse_model, warnings_of


def one(attributes, more=""):
    return parse_model(f"component c {{ {attributes} }}¶system c¶{more}")


def configurations(component):
    """Each (n, k), in order."""
    return [(n, x.subsystem.k) for x in component.variants for n in range(x.n_min, x.n_max + 1)]


def terms(model):
    """The objective's value at each configuration of a model with one component."""
    ((_, total),) = model.objective.amount.sums
    variants = model.components[0].variants
    return [
        with_count(term.formula, n).value
        for term, variant in zip(total.terms, variants, strict=True)
        for n in range(variant.n_min, variant.n_max + 1)
    ]


@pytest.mark.parametrize(
    ("attributes", "expected", "optional"),
    [
        ("n in 1 .. 3, k in 1 .. 2", [(1, 1), (2, 1), (3, 1), (2, 2), (3, 2)], False),
        ("n in 0 .. 3, k = n - 1", [(2, 1), (3, 2)], True),
        ("n in 0 .. 2, k in 1 .. n", [(1, 1), (2, 1), (2, 2)], True),
        ("n in {0, 2}, k in 1 .. n", [(2, 1), (2, 2)], True),
        ("n in 0 .. 2, redundancy = mixed, running in 1 .. n", [(1, 1), (2, 1), (2, 1)], True),
        ("banks in 0 .. 1, n = 2 * banks, k in 1 .. banks", [(2, 1)], True),
        ("n in 1 .. 2, k in 0 .. 9", [(1, 1), (2, 1), (2, 2)], False),
        ("n in {4, 1, 0, 1}", [(4, 1), (1, 1)], True),
        ("k = 2, spares in 0 .. 1, n = k + spares", [(2, 2), (3, 2)], False),
        ("n in 1 .. 3, k in 1 .. n - 1", [(2, 1), (3, 1), (3, 2)], False),
        ("k in 2 .. 4, n in k .. 3", [(2, 2), (3, 2), (3, 3)], False),
        ("n in 1 .. 4, k = floor(n / 2) + 1", [(1, 1), (2, 2), (3, 2), (4, 3)], False),
        ("n in 1 .. 3, k = if(n == 1, 1, 2 / (n - 1))", [(1, 1), (2, 2), (3, 1)], False),
        (
            "n in 1 .. 3, kw in {0.1, 0.3}, k = ceil(0.3 / kw)",
            [(3, 3), (1, 1), (2, 1), (3, 1)],
            False,
        ),
        ("n in 1 .. 3, redundancy = mixed, running in 2 .. 4", [(2, 1), (3, 1), (3, 1)], False),
    ],
)
def test_configurations(attributes, expected, optional):
    model = one(f"r = 0.9, {attributes}")
    (component,) = model.components
    assert (configurations(component), component.optional) == (expected, optional)
    assert not model.warnings


COUNTS = {"n in 0 .. 4": range(5), "n in {3, 0}": (3, 0), "m in 0 .. 2, n = 2 * m": (0, 2, 4)}
VOTES = {
    "k in 1 .. n": lambda n: range(1, n + 1),
    "k in 2 .. n - 1": lambda n: range(2, n),
    "k in {1, n}": lambda n: {1, n},
    "k = ceil(n / 2)": lambda n: [(n + 1) // 2],
    "s in 0 .. n - 1, k = n - s": lambda n: range(1, n + 1),
    "k in 1 .. 2, crews in 2 .. n": lambda n: [1, 2] * (n > 1),
}


@pytest.mark.parametrize(("count", "vote"), list(product(COUNTS, VOTES)))
def test_every_configuration_that_the_text_allows_is_there(count, vote):
    allowed = {(n, k) for n in COUNTS[count] for k in VOTES[vote](n) if 1 <= k <= n}
    for attributes in f"{count}, {vote}", f"{vote}, {count}":
        (component,) = one(f"r = 0.9, {attributes}").components
        assert (set(configurations(component)), component.optional) == (allowed, True)


@pytest.mark.parametrize(
    "backup",
    [
        "component b { r = 0.9, n in 0 .. 3, k in 1 .. n }",
        "component b { life = repairable(mtbf=9, mttr=1, crews=c), c in 1 .. n, n in 0 .. 3 }",
        "component b { r = 0.9, n in 0 .. 3, x in {6 / n, 1} }¶subject to sum(x over b) <= 9",
        "component b { r = 0.9, x in 0 .. 2, k in 1 .. x, s in 0 .. 1, n = x + s }",
        "component b { r = 0.9, x in 0 .. 2, k in 1 .. x, n in {x, 2 * x} }",
        "param most = 0¶component b { r = 0.9, n in 0 .. most, k in 1 .. n }",
        "component b { r = 0.9, n in 0 .. 1, k in 2 .. 3 }",
        "components {¶name|option|r|n|k¶b|none|0.9|0|1 .. n¶b|some|0.9|1 .. 2|1 .. n¶}",
        "component p { r = 0.9 }¶block b = repeat(p, copies in 0 .. 3, k in 1 .. copies)",
    ],
)
def test_a_part_that_is_not_needed_is_left_out_whatever_depends_on_its_n(backup):
    text = f"component a {{ r = 0.99, n in 1 .. 2, k in 1 .. 2 }}¶{backup}¶system parallel(a, b)¶"
    model = parse_model(text + "minimize sum(n)¶subject to reliability >= 0.98")
    assert rrapdsl.solve(model).objective == 1


def test_an_absent_part_reports_the_choices_that_leave_it_out():
    text = "component a { r = 0.9 }¶component b { r = 0.9, banks in {1, 0}, n = 3 * banks }¶"
    model = parse_model(text + "system parallel(a, b)¶minimize sum(n)")
    design = rrapdsl.solve(model).design
    assert (design["b"]["n"], design["b"]["choices"]) == (0, {"banks": 0})
    assert rrapdsl.verify(model, design).results[0].verdict == "optimal"


def test_choices_come_in_the_order_written_and_n_is_expanded_only_if_it_must_be():
    (component,) = one("h in {2, 1}, q in {0.5, 0.25}, n in 1 .. 900, ccf = q / h").components
    assert [[value for _, value in x.choices] for x in component.variants] == [
        [h, q] for h in (2, 1) for q in (0.5, 0.25)
    ]
    assert list(component.decisions) == ["h", "q"]
    last = component.variants[-1].subsystem
    assert (last.r.value, last.ccf.value) == (0.75, 0.25)


def test_options_differ_in_n_and_k_and_a_cell_can_decide():
    model = parse_model(
        "components {¶name | option | r | n | k¶p | A | 0.9 | 1 .. 2 | 1¶p | B | 0.8 | 3 | {2, 3}¶}"
        "¶system p"
    )
    assert configurations(model.components[0]) == [(1, 1), (2, 1), (3, 2), (3, 3)]


def test_a_formula_of_decisions_on_one_row_serves_every_option():
    model = parse_model(
        "components {¶name | option | r | n | s¶p | A | 0.9 | s + 1 | 0 .. 1¶p | B | 0.8 | | 3¶}"
        "¶system p"
    )
    assert configurations(model.components[0]) == [(1, 1), (2, 1), (4, 1)]


def test_a_component_fixed_at_no_units_keeps_its_first_values():
    model = parse_model(
        "default h in {3, 4}¶default r = 1 / h¶component a {}¶component c { n = 0 }"
        "¶system parallel(a, c)¶minimize sum(h * n)"
    )
    assert model.components[1].levels == (0,)


@pytest.mark.parametrize(
    ("attributes", "formula", "expected"),
    [
        ("n = 3, k in 1 .. 3", "k * choose(n, k)", [3, 6, 3]),
        ("n in 1 .. 3", "if(n > 1, 6 / (n - 1), 9)", [9, 6, 3]),
        ("n in 1 .. 3", "ceil(n / 2) + if(n ≠ 2, 10, 0)", [11, 1, 12]),
        ("n = 2, k in 1 .. 2, per = 1 / (k - 1)", "if(k == 1, 7, per)", [7, 1]),
        ("n = 2, w = 0, per = 1 / w", "if(w <= 0, 7, per)", [7]),
        ("n in 1 .. 2, w = 0", "if(n < 3, n, 1 / w)", [1, 2]),
        ("n = 2, redundancy in {active, cold}", "if(redundancy == cold, 5, 1)", [1, 5]),
        ("n = 2, m in {cold, active}, redundancy = m", "if(redundancy != cold, 5, 1)", [1, 5]),
        (
            "n in 1 .. 3, redundancy = if(n > 2, cold, active)",
            "if(redundancy == cold, 1, 0)",
            [0, 0, 1],
        ),
    ],
)
def test_sums_see_decisions_and_only_the_branch_taken(attributes, formula, expected):
    model = one(f"r = 0.9, {attributes}", f"minimize sum({formula})")
    assert terms(model) == expected
    assert "nothing reads" not in warnings_of(model)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ceil(0.3 / 0.1) + floor(-0.5)", 2),
        ("ceil(ln(8) / ln(2))", 3),
        ("choose(50, 25)", 126410606437752),
        ("if(0.1 + 0.2 == 0.3, 1, 1 / 0)", 1),
        ("if(1 >= 2, weight, 4)", 4),
    ],
)
def test_constants_fold_exactly(text, expected):
    assert number(text) == expected


def test_a_long_chain_of_conditions_needs_no_recursion():
    steps = "".join(f"param x{i + 1} = if(1 < 2, x{i} + 1, 0)¶" for i in reversed(range(2000)))
    model = one("r = 1 / x2000", steps + "param x0 = 0")
    assert model.components[0].variants[0].subsystem.r == Number(Fraction(1, 2000))


def test_a_fuzzy_attribute_is_one_number_for_every_decision_and_setting():
    model = one(
        "h in 1 .. 2, r = tri(0.7, 0.8, 0.9) ^ (h * T)",
        "param T = 1¶maximize reliability(with T = 2)",
    )
    found = {x.r.operands[0] for each in model.components[0].variants for x in each.subsystems}
    assert len(found) == 1


TWO = "components {{¶name | option | r | {}¶p | A | 0.9 | {}¶p | B | 0.8 | {}¶}}¶system p¶"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("r = 0.9, n in 1 .. 3, k = n / 2", "k of c (n = 1) is 0.5"),
        ("r = 0.9, n in 1 .. 2, k = n + 1", "no configuration"),
        ("r = 0.9, n = 2, k in 3 .. 4", "no configuration"),
        ("r = 0.9, k = 1 - 1", "k of c is 0"),
        ("r = 0.9, n = k + 1, k = n - 1", "depends on itself"),
        ("r = 0.9, x = if(1 == 1, y, 0), y = x", "depends on itself"),
        ("h in {1, 0}, r = 1 / h", "for `c (h = 0)`, this divides by zero"),
        ("h in 1 .. 2, r = 0.6 * h", "r of c (h = 2) is 1.2"),
        ("r = 0.9, ccf in 0 .. 1", "only r is continuous"),
        ("r = 0.9, mixing in {true, false}", "cannot be a decision"),
        ("r = 0.9, mixing = if(n == 1, true, false), n in 1 .. 2", "cannot depend on a decision"),
        ("r = 0.9, h in {2,190, 4,380}", "seems to hold a comma"),
        ("r = 0.9, h = {1, 2}", "follows `in`"),
        ("r = 0.9, h in {tri(1, 2, 3), 4}", "cannot be fuzzy"),
        ("r in 0.5 .. 0.9, x = if(r > 0.7, 1, 2)", "a condition jumps"),
        ("r in 0.5 .. 0.9, x = ceil(10 * r)", "`ceil` jumps"),
        ("r = 0.9, x = floor(tri(1, 2, 3))", "a fuzzy number"),
        ("r = if(1 == 1, 0.9, rr)", "`rr` is not defined"),
        ("r = if(1, 0.9, 0.8)", "if(k == 1, a, b)"),
        ("r = if(redundancy > 1, 0.9, 0.8)", "treats the word `active` as a number"),
        ("r = 0.9, h in 1 .. 2, x = total(h)", "depends on h, which is a decision"),
        ("r = 0.9, h in 0 .. 1e300", f"limit of {limits.VARIANTS:,}"),
        ("r = 0.9, x in 1 .. 999, y in 1 .. 999, z in 1 .. 999", f"limit of {limits.VARIANTS:,}"),
    ],
)
def test_refusals(text, words):
    assert words in str(only_error(f"component c {{ {text} }}¶system c"))


def test_decisions_that_depend_on_each_other_are_counted_as_they_come(monkeypatch):
    monkeypatch.setattr(limits, "VARIANTS", 50)
    error = only_error("component c { r = 0.9, n in 1 .. 40, k in 1 .. n }¶system c")
    assert "limit of 50" in error.message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TWO.format("h", "{1, 2}", "{1, 3}") + "default mixing = true", "about each decision"),
        (
            TWO.format("kw", 1, 2) + "default mixing = true¶default n = 4¶default k = 2 / kw",
            "write `needs size >= load`",
        ),
        (TWO.format("d", 1, 2) + "default mixing = true¶default needs 1 >= d", "about the demand"),
        (TWO.format("n", 1, "2¶p | C | 0.7 |"), "give n on every row"),
    ],
)
def test_options_that_cannot_go_together(text, words):
    assert words in str(only_error(text))


def test_two_decisions_by_default():
    model = one("n = 2", "default r = 1 / h¶default h in 2 .. 3¶default k in 1 .. 2")
    found = [(1 / x.subsystem.r.value, x.subsystem.k) for x in model.components[0].variants]
    assert found == [(2, 1), (2, 2), (3, 1), (3, 2)]


def test_an_empty_n_is_refused_between_formulas_that_differ():
    rows = "a|x|0.9|1 .. 2|k + 2¶a|y|0.9|1 .. 2|{}¶a|z|0.9|1 .. 2|"
    text = "components {{¶name|option|r|k|n¶" + rows + "¶}}¶system a"
    assert "disagree about n" in str(only_error(text.format("k")))
    assert parse_model(text.format("k+2")).components[0].levels == (3, 4)


@pytest.mark.parametrize(
    ("limit", "most"),
    [
        ("sum(0.1 * n - 0.3) <= 0", 3),
        ("sum(-0.3 + 0.1 * n) == 0", 3),
        ("sum(2.1 + -(0.7 * n)) == 0", 3),
        ("sum(max(0, 0.1 * n - 0.3)) <= 0", 3),
        ("sum(sqrt(0.3 - 0.1 * n)) <= 9", 3),
        ("sum(1 / (0.3 - 0.1 * n)^2 + sqrt(3 - n)) <= 1e40", 2),
        ("sum(1e6 + 0.1 * n - 1e6) <= 0.3", 3),
        # Nine factors are multiplied in two halves, the second of which starts with a division.
        ("sum(2 * 2 * 2 * 2 / 16 * (n - 1) * n * 2 * 2) <= 0", 1),
        ("sum(n + 1 + 1 + 1 - 3 - n + n - 1 + 1) <= 4", 4),
    ],
)
def test_a_term_is_exact_at_each_n(limit, most):
    model = one("r = 0.9, n in 1 .. 5", f"maximize reliability¶subject to {limit}")
    assert rrapdsl.solve(model).design["c"]["n"] == most
