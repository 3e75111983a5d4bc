import math
from fractions import Fraction

import pytest

from rrapdsl.language.reader import parse_model
from rrapdsl.model.component import Range
from rrapdsl.model.expression import ONE, Fuzzy, Number, leaves
from tests.language.reading import errors, only_error, read, value, warnings_of, with_pair


def component(text):
    return parse_model(text.replace("¶", "\n") + "\nsystem parallel(all)").components[0]


def test_built_in_attributes_have_defaults():
    plain = component("component c { r = 0.9 }")
    (variant,) = plain.variants
    option = variant.subsystem
    assert (plain.levels, option.k, plain.mixing, plain.options) == ((1,), 1, False, ())
    assert (option.redundancy, option.switch.value, option.ccf.value) == ("active", 1, 0)


def test_a_default_is_worked_out_for_each_component():
    model = parse_model(
        "default r = mtbf / (mtbf + mttr)\ndefault mttr = 1\ncomponent a { mtbf = 9 }\n"
        "component b { mtbf = 3 }\ncomponent c { mtbf = 3, mttr = 3 }\nsystem series(all)"
    )
    assert [float(each.variants[0].subsystem.r.value) for each in model.components] == [
        0.9,
        0.75,
        0.5,
    ]


@pytest.mark.parametrize(
    ("text", "r"),
    [
        ("component c { q = 1e-18 }", Number(1 - Fraction(1, 10**18))),
        ("default r in 0 .. 1¶component c { q = 0.25 }", Number(Fraction(3, 4))),
        ("default q = 0.25¶component c { r in 0 .. 1 }", Range(0, 1)),
        ("component c { r in 1 .. 1 }", ONE),
    ],
)
def test_r_and_q_are_one_slot(text, r):
    assert component(text).variants[0].subsystem.r == r


def test_a_tiny_failure_rate_keeps_its_digits():
    r = component("component c { r = exp(-1e-20) }").variants[0].subsystem.r.value
    assert math.isclose(1 - r, 1e-20, rel_tol=1e-15)


@pytest.mark.parametrize(
    ("settings", "levels"),
    [
        ("k = 2, n in 0 .. 4", (0, 2, 3, 4)),
        ("k = 3, n in 1 .. 4", (3, 4)),
        ("k = 2, n in k .. k + 1", (2, 3)),
        ("n = 3, k = n - 1", (3,)),
        ("n in 1 .. 1000", tuple(range(1, 1001))),
    ],
)
def test_levels_below_k_are_skipped(settings, levels):
    built = component(f"component c {{ r = 0.9, {settings} }}")
    assert (built.levels, built.n_min, built.n_max) == (levels, levels[0], levels[-1])


@pytest.mark.parametrize(
    "table",
    [
        "name | r | n¶c | 0.9 | 1..3¶d | | ",
        "| name | r | n |¶|---|:-:|--:|¶| c | 90% | 1 .. 3 |¶¶| d | | |  # spare",
        'r | name | n¶--- | --- | ---¶(0.4 +¶0.5) | "c" | 1 .. 3¶ | d |',
    ],
)
def test_tables(table):
    c, d, *_ = read(f"default r = 0.5¶default w = 1¶components {{¶{table}¶}}").components
    assert (c.name, c.variants[0].subsystem.r.value, c.levels) == ("c", Fraction(9, 10), (1, 2, 3))
    assert (d.name, d.variants[0].subsystem.r.value, d.levels) == ("d", Fraction(1, 2), (1,))


def test_a_column_may_be_called_model_from_or_to():
    model = parse_model(
        "components {\nmodel | name | from | to\n1 | c | 0.25 | 0.5\n}\n"
        "default r = model * (from + to)\nsystem c"
    )
    assert model.components[0].variants[0].subsystem.r.value == Fraction(3, 4)


def test_options_share_n_k_and_mixing():
    pump = component(
        "default n = 7¶components {¶name | option | r | n | k | redundancy¶"
        "p | A | 0.9 | | 2 |¶x | | 0.5 | | |¶"
        'p | 2 | 0.8 | 0..3 | 2 | cold¶p | "B 1" | .5 .. .6 |||¶}'
    )
    assert list(pump.options) == ["A", "2", "B 1"]
    assert [x.subsystem.redundancy for x in pump.variants] == ["active", "cold", "active"]
    assert (pump.levels, pump.variants[0].subsystem.k) == ((0, 2, 3), 2)


def test_a_default_of_mixing_passes_over_a_component_without_options():
    model = read("default mixing = true¶components {¶name|option|r|w¶p|A|.9|1¶p|B|.8|1¶}")
    assert [each.mixing for each in model.components] == [True, False, False]


def test_a_param_can_hold_a_word():
    text = "param spare = active\ncomponent c { r = 0.9, redundancy = spare }\nsystem c"
    assert (
        parse_model(text, {"spare": "cold"}).components[0].variants[0].subsystem.redundancy
        == "cold"
    )


def test_a_fuzzy_param_is_one_number_and_an_attribute_one_for_each_component():
    model = read("param p = tri(1, 2, 3)¶default v = tri(4, 5, 6)¶minimize sum(p * v) + sum(v)")
    terms = [term for _, total in model.objective.amount.sums for term in total.terms]
    found = {leaf for term in terms for leaf in leaves(term.formula) if isinstance(leaf, Fuzzy)}
    assert sorted(each.name for each in found) == ["p", "v of a", "v of b"]


def test_a_fuzzy_availability_is_a_probability():
    r = (
        component("component c { m = tri(1, 9, 99), r = m / (m + tri(1, 1, 2)) }")
        .variants[0]
        .subsystem.r
    )
    assert value(r) == Fraction(9, 10)


def test_a_twin_of_a_twin_has_the_first_one_s_decisions():
    assert read("twin y of x¶twin x of b").owners == {"a": 0, "b": 1, "x": 1, "y": 1}


MIXING = "¶default mixing = true"
CATALOGUE = "components {{¶name | option | r | {}¶p | A | 0.9 | {}¶p | B | {} | {}¶}}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("component c { r = 95 }", "write 0.95"),
        ("component c { r = -0.1 }", "between 0 and 1"),
        ("component c { r in 0.5 .. 1.1 }", "between 0 and 1"),
        ("component c { q = 2 }", "q of c is 2"),
        ("component c { r in 0.9 .. 0.5 }", "wrong way round"),
        ("component c { r in 0.9 .. 1 - 1e-20 }", "nearer to 1"),
        ("component c { r = 1, n in 3 .. 1 }", "wrong way round"),
        ("component c { r = 1, n = 1.5 }", "whole number"),
        ("component c { r = 1, n = -1 }", "whole number"),
        ("component c { r = 1, k = 0 }", "1 or more"),
        ("component c { r = 1, k = 3, n in 1 .. 2 }", "k = 3"),
        ("component c { r = 1, n = tri(1, 2, 3) }", "cannot be fuzzy"),
        ("component c { r in tri(0, 0.1, 0.2) .. 1 }", "cannot be fuzzy"),
        ("component c { r = tri(0.9, 0.99, 1.01) }", "reaches 1.01"),
        ("component c { r = tri(.4, .5, .6) + tri(0, .1, .2) - tri(-.3, 0, .1) }", "reaches 1.1"),
        ("component c { r = exp(-1 / tri(0, 1, 2)) }", "no value at an end"),
        ("component c { r = 1, x = tri(3, 2, 1) }", "out of order"),
        ("component c { r = 1, x = tri(1, n, 3) }", "three values"),
        ("component c { r = 1, k in 1 .. 2.5 }", "give a whole number"),
        ("component c { r = 1, x in 1 .. 2.5 }", "only r is continuous"),
        ("component c { q in 0 .. 0.1 }", "give r a range"),
        ("component c { r = 0.9, q = 0.1 }", "both r and q"),
        ("default r = 0.9¶default q = 0.1", "only one"),
        ("default k = 1¶default k = 1", "already given on line 1"),
        ("component c {}¶component d {}", "`c` has no `r`; nor has `d`"),
        ("component c { R = 0.9 }", "case-sensitive"),
        ('component c { r = "0.9" }', "remove the quotes"),
        ("component c { r = 1, ccf = 1.5 }", "ccf of c"),
        ("component c { r = 1, switch = 99, redundancy = cold }", "switch of c"),
        ("component c { r = 1, redundancy = hot }", "`active`, `cold`, `warm` or `mixed`"),
        ("component c { r = 1, mixing = cold }", "`false` or `true`"),
        ("component c { r in 0 .. 1, ccf = q }", "depends on r, which is a decision"),
        ("component c { r = 1 - q }", "depends on itself"),
        ("component c { r = 1, x = y, y = x }", "`x` needs `y` needs `x`"),
        ("component c { r = 1, option = 2 }", "cannot be an attribute"),
        ("component c { r = 1, pi = 2 }", "cannot be an attribute"),
        ("component a { r = 1 }", "already given on line 1"),
        ("component all { r = 1 }", "every component"),
        ("block a = b", "already given"),
        ("param k = 2", "built-in attribute"),
        ("param w = 2", "name of the attribute"),
        ("param pi = 3", "already has a meaning"),
        ("twin x of c", "no component or block `c`"),
        ("twin x of x", "depends on itself"),
        ("components {¶name | r¶c | 1 | 2¶}", "this row has 3"),
        ("components {¶name | r | n¶c | 1¶}", "this row has 2"),
        ("components {¶name | r¶| c | 1 |¶}", "this row has 4"),
        ("components {¶| name | r |¶c | 1¶}", "outer `|`"),
        ("components {¶name | r | r¶c | 1 | 1¶}", "two columns"),
        ("components {¶id | r¶c | 1¶}", "no column called `name`"),
        ("components {¶name | r¶ | 1¶}", "no name"),
        ('components {¶name | r¶P "101" | 1¶}', "not a name"),
        ("components {¶name | r | x¶c | 1 | 5-8¶}", "looks like a range"),
        ("components {¶name | r¶c | 1¶c | 1¶}", "different `option`"),
        ("components {¶name | option | r¶c | A | 1¶c | | 1¶}", "different `option`"),
        ("components {¶name | option | r¶c | A | 1¶c | A | 1¶}", "option `A` of `c` is already"),
        (CATALOGUE.format("n", "1 .. 2", 1, "1 .. 3") + MIXING, "disagree about n"),
        (CATALOGUE.format("mixing", "true", 1, "false"), "disagree about mixing"),
        (
            CATALOGUE.format("x", 1, 1, 2) + "¶default k = x¶default x = 1¶default n = 2" + MIXING,
            "disagree about k",
        ),
        (
            CATALOGUE.format("mixing", "true", "0 .. 1", ""),
            "mixing cannot be combined with a range",
        ),
        (CATALOGUE.format("ccf", "", 1, "0.1") + "¶default mixing = true", "combined with ccf"),
        (CATALOGUE.format("redundancy", "cold", 1, "") + "¶default mixing = true", "with cold"),
    ],
)
def test_refusals(text, words):
    assert words in str(only_error(with_pair(text + "¶default w = 1")))


def test_a_bad_default_is_one_error():
    rows = "\n".join(f"component c{i} {{}}" for i in range(50))
    assert len(errors(f"default r = 2\n{rows}\nsystem series(all)")) == 1


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("mixng = true", "`mixng` (did you mean `mixing`?)"),
        ("N = 3", "did you mean `n`?"),
        ("vendor = acme", "nothing reads the attribute `vendor`"),
        ("switch = 0.9", "redundancy = cold"),
        ("k = 2, n in 0 .. 1", "always absent"),
    ],
)
def test_warnings(settings, words):
    model = read(f"component c {{ r = 0.9, w = 1, {settings} }}¶system parallel(all)")
    assert len(model.warnings) == 1
    assert words in warnings_of(model)


def test_an_option_under_a_misspelt_name_is_pointed_out():
    model = read("components {¶name | option | r | w¶pump | A | 1 | 1¶Pump | B | 1 | 1¶}")
    assert "`Pump` is taken to be different from `pump`" in warnings_of(model)
