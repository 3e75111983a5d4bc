import pytest

from rrapdsl import ModelError
from rrapdsl.tasks.study.plan import expand_grid

BUDGET = {"population": None, "iterations": None, "evaluations": None}


def labels(algorithms, grid):
    return [f"{each.algorithm} {each.name}" for each in expand_grid(algorithms, grid, BUDGET)]


def test_a_range_is_exact_and_includes_its_end():
    settings = expand_grid(["fa"], ["fa.alpha=0.1:1:0.1"], BUDGET)
    assert [each.search.options["alpha"] for each in settings] == [i / 10 for i in range(1, 11)]


def test_each_algorithm_gets_the_product_of_its_own_values():
    assert labels(["fa", "cs", "ga"], ["fa.alpha=0.1,0.2", "fa.gamma=1:0:-1", "cs.pa=0.25"]) == [
        "fa alpha=0.1 gamma=1",
        "fa alpha=0.1 gamma=0",
        "fa alpha=0.2 gamma=1",
        "fa alpha=0.2 gamma=0",
        "cs pa=0.25",
        "ga default",
    ]


def test_spelling_does_not_make_another_setting():
    typed = labels(["fa"], ["FA.Alpha = 0.50, .5, 1e0"])
    assert typed == labels(["fa"], {"fa.alpha": [0.5, 1]}) == ["fa alpha=0.5", "fa alpha=1"]


def test_without_a_prefix_an_entry_is_for_all_that_have_it():
    settings = expand_grid(["fa", "cs"], ["pa=0.3", "population=8"], BUDGET)
    assert [each.name for each in settings] == ["population=8", "pa=0.3 population=8"]
    assert [each.search.population for each in settings] == [8, 8]


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        (["fa.alpha"], "has no `=`"),
        (["fa.alpha="], "value for `fa.alpha` is missing"),
        (["fa.alpha=0.1:1"], "is not a range"),
        (["fa.alpha=0.1:1:0"], "is not a range"),
        (["fa.alpha=0:inf:1"], "is not a range"),
        (["fa.alpha=0:1:inf"], "is not a range"),
        (["fa.alpha=1:0.1:0.1"], "lead away"),
        (["fa.alpha=0:1:1e-30"], "over the limit"),
        (["fa.alpha=0:1:0.001", "fa.beta0=0:1:0.001"], "over the limit"),
        (["fa.alpah=1"], "did you mean `alpha`"),
        (["fa.alpha=big"], "cannot be `big`"),
        (["cs.pa=0.1"], "does not run"),
        (["fa.alpha=1", "alpha=2"], "twice"),
        (["fa.population=2.5"], "whole numbers"),
    ],
)
def test_refusals(entries, words):
    with pytest.raises(ModelError, match=words):
        expand_grid(["fa"], entries, BUDGET)
