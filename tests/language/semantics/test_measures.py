import pytest

from rrapdsl.model.quantity import SYSTEM
from tests.language.reading import only_error, parse_model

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
def test_refusals(text, words):
    assert words in str(only_error(PLANT + text))
