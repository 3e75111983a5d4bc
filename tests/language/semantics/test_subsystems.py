"""Lives, capacities and spares, and `amend`, which can give them to any component."""

from fractions import Fraction

import pytest

import rrapdsl
from rrapdsl.model.component import Life
from tests.language.reading import only_error, parse_model, warnings_of

EXPONENTIAL = "life = exponential(mean = 5)"


def subsystems(text, **options):
    model = parse_model(f"{text}¶system parallel(all)", **options)
    return [component.variants[0].subsystem for component in model.components]


def test_a_life_takes_formulas_and_the_mission(tmp_path):
    text = "mission 2 * T\ncomponent c { life = weibull(scale = 2 * m, shape = 2), m = 4 }"
    (tmp_path / "m.rrap").write_text(text + "\nparam T = 3\nsystem c")
    life = rrapdsl.load(tmp_path / "m.rrap").components[0].variants[0].subsystem.r
    assert (life.name, life.mission.value) == ("weibull", 6)
    assert {name: each.value for name, each in life.arguments} == {"shape": 2, "scale": 8}


def test_a_components_own_word_replaces_a_default_for_any_of_its_kind():
    own = (
        f"mission 1¶component a {{ q = 0.5, k = 1 }}¶component b {{ {EXPONENTIAL}, needs 2 >= 1 }}"
    )
    for defaults in (
        "default r = 0.1¶default k = 2",
        f"default {EXPONENTIAL}¶default needs 1 >= 9",
    ):
        a, b = subsystems(f"{own}¶{defaults}")
        assert (a.r.value, a.k, a.needs) == (0.5, 1, None)
        assert (b.r.name, b.k, b.needs.unit.value, b.needs.demand.value) == ("exponential", 1, 2, 1)


def test_a_users_own_life_and_needs_stand_beside_the_new_ones():
    (c,) = subsystems(
        "mission 1¶default life = exponential(mean = life)¶default needs needs >= 6"
        "¶component c { life = 40, needs = 3, n = 2 }"
    )
    assert (c.r.arguments[0][1].value, c.needs.unit.value) == (40, 3)


def test_dormant_and_running_may_be_params():
    a, b = subsystems(
        "param dormant = 0.25¶default r = 0.9¶default n = 3"
        "¶component a { redundancy = warm }¶component b { redundancy = mixed, running = n - 1 }"
    )
    assert (a.dormant.value, b.running) == (0.25, 2)


@pytest.mark.parametrize("default", ["", "default r = 0.5"])
def test_a_files_life_gives_way_to_an_r(tmp_path, default):
    (tmp_path / "t.csv").write_text(
        "name,r,life\na,0.9,exponential(mean=5)\nb,,exponential(mean=5)"
    )
    text = f'mission 1¶components from "t.csv"¶{default}¶system series(all)'
    model = parse_model(text, folder=tmp_path)
    a, b = (each.variants[0].subsystem.r for each in model.components)
    assert a.value == Fraction("0.9")
    assert isinstance(b, Life) == (not default)
    assert "life" in warnings_of(model)


def test_amend_reaches_every_option_and_the_later_one_wins(tmp_path):
    (tmp_path / "t.csv").write_text("name,option,r,k\nP-1,A,0.9,1\nP-1,B,0.8,1\nP-2,,0.7,\nv,,0.6,")
    model = parse_model(
        'amend pumps { n = 3, q = 0.5, k = 3 }¶amend "P-1" { k = 2 }¶components from "t.csv"'
        '¶block pumps = series("P-1", "P-2")¶system series(pumps, v)',
        folder=tmp_path,
    )
    found = [
        (x.n_max, x.subsystem.k, x.subsystem.r.value) for c in model.components for x in c.variants
    ]
    assert found == [(3, 2, 0.5), (3, 2, 0.5), (3, 3, 0.5), (1, 1, Fraction("0.6"))]
    assert not model.warnings


@pytest.mark.parametrize("original", ["component a { r = 0.9 }", "block a = series(c)"])
def test_amend_takes_a_twin_together_with_its_original(original):
    inner = "component c { r = 0.9 }¶" if "block" in original else ""
    model = parse_model(f"{inner}{original}¶twin b of a¶system series(a, b)¶amend b, a {{ n = 2 }}")
    assert rrapdsl.analyze(model).reliability == pytest.approx(0.99**2)


def test_amend_reads_the_columns_that_it_names(tmp_path):
    (tmp_path / "t.csv").write_text("name,r,kw\na,0.9,40")
    text = 'components from "t.csv"¶amend all { needs kw >= 50, n = 2 }'
    assert subsystems(text, folder=tmp_path)[0].needs.unit.value == 40


def test_a_table_takes_names_as_a_file_does():
    model = parse_model(
        "components {¶name | option | r¶P-101 | 1.5 kW | 0.9¶P-101 | 2.2 | 0.9¶Feed  pump | | 1"
        '¶102 | | 1¶}¶system series("P-101", "Feed pump", "102")'
    )
    assert model.components[0].options == ("1.5 kW", "2.2")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("life = weibul(shape = 2, scale = 9)", "did you mean `weibull`?"),
        ("life = weibull(2, 9)", "named arguments"),
        ("life = weibull(2, scale = 9)", "name each argument"),
        ("life = weibull(shape = 2, 9)", "name each argument"),
        ("life = weibull(shape = 2)", "needs `scale` too"),
        ("life = weibull(shape = 2, shape = 3)", "sets `shape` twice"),
        ("life = weibull(beta = 2, scale = 9)", "its arguments are `shape`, `scale`"),
        ("life = weibull(shape = 0, scale = 9)", "shape of c is 0"),
        ("life = weibull(shape = 2, scale = tri(-1, 1, 2))", "scale of c reaches -1"),
        ("life = exponential(mean = 1, rate = 1)", "exactly one of"),
        ("life = repairable(mtbf = 9, mttr = 1, crews = 1.5)", "a whole number"),
        ("life = repairable(mtbf = 9, mttr = 1, crews = tri(1, 2, 3))", "cannot be fuzzy"),
        (
            "life = tested(undetected = 1, detected = 0, interval = 1, mttr = 1, coverage = 0.9)",
            "needs `overhaul` too",
        ),
        ("life = 9000", "names its distribution"),
        ("r = exponential(mean = 5)", "write `life = exponential(...)`"),
        ("life = exponential(mean = 1 / q)", "has a life, and so no `q`"),
        (f"r = 0.9, {EXPONENTIAL}", "gives both r and life"),
        ("r = 0.9, k = 1, needs 1 >= 2", "gives both k and needs"),
        ("r = 0.9, kw = 1, needs kw * n >= 2", "leave out n"),
        ("r = 0.9, kw = 1, needs kw <= 2", "`needs kw >= 600`"),
        ("r = 0.9, kw = -1, needs kw >= 2", "the capacity of c is -1"),
        ("r = 0.9, n = 2, redundancy = warm", "no `dormant`"),
        ("r = 0.9, n = 2, redundancy = warm, dormant = 2", "between 0 and 1"),
        ("r = 0.9, n = 2, redundancy = mixed, running = 3", "needs 3 running units"),
        ("r = 0.9 }¶amend cc { n = 2", "did you mean `c`?"),
        ("r = 0.9 }¶twin t of c¶amend t { n = 2", "name `c` here as well"),
        ("r = 0.9 }¶twin t of c¶block b = series(t)¶amend b { n = 2", "would change `c` too"),
        ("r = 0.9 }¶mission 2¶amend c { n = 2", "already given"),
    ],
)
def test_refusals(text, words):
    assert words in str(only_error(f"mission 1¶component c {{ {text} }}¶system c"))


@pytest.mark.parametrize(
    ("mission", "words"), [("", "`mission 8760`"), ("mission 0", "more than 0")]
)
def test_a_life_without_repair_needs_a_mission(mission, words):
    text = f"{mission}¶default {EXPONENTIAL}¶component a {{}}¶component b {{}}¶system series(all)"
    assert words in str(only_error(text))
