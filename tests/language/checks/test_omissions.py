"""Each omission gets its warning, and a model that is meant gets none."""

import pytest

from tests.language.reading import (
    PARTS,
    assert_text_warns,
    assert_warns,
    parse_model,
    read,
)


@pytest.mark.parametrize(
    ("rows", "default", "words"),
    [
        ("p | full | | 4¶p | half | 2 |", "", "`full` of `p` leaves k empty, so it takes `2`"),
        ("p | half | 2 | 4¶p | full | |", "", "`full` of `p` leaves k empty"),
        ("p | half | 2 | 4¶p | full | 1 |", "", None),
        ("p | A | 1 | 4¶p | B | |", "", None),
        ("p | A | 1 | 4¶p | B | | 4¶v | | | 2", "default k = 2", "and not the default"),
        ("p | A | | 4¶p | B | |¶v | | |", "default n = 2", "leaves n empty"),
    ],
)
def test_k_or_n_on_one_row(rows, default, words):
    table = f"components {{¶name | option | k | n¶{rows}¶}}"
    assert_text_warns(f"default r = 0.9¶{default}¶{table}¶system series(all)", words)


@pytest.mark.parametrize(
    ("n", "system", "words"),
    [
        ("in 0 .. 2", "series(x, parallel(mains, diesel))", "does not wait"),
        ("= 1", "parallel(mains, series(x, diesel))", "does not wait"),
        ("in 1 .. 2", "kofn(2, mains, x, diesel)", "does not wait"),
        ("= 1", "network from s to t { s -> mains -> x -> t, s -> diesel -> x }", "does not wait"),
        ("in 2 .. 3", "series(x, parallel(mains, diesel))", None),
        ("in 1 .. 2", "series(diesel, parallel(mains, x))", None),
        ("= 1", "series(diesel, mains, x)", "has no spare"),
    ],
)
def test_a_lone_standby(n, system, words):
    text = "default r = 0.9¶component mains {}¶component x {}"
    assert_text_warns(
        f"{text}¶component diesel {{ redundancy = cold, n {n} }}¶system {system}", words
    )


@pytest.mark.parametrize(
    ("rows", "extra", "words"),
    [
        ("p,A,0.99,0.1,cold,¶p,B,0.97,,,", "", "others have ccf = 0 and active redundancy"),
        ("p,A,0.99,0.1,,¶p,B,0.99,,,¶p,C,0.9,,,", "", "t.csv:3:10: only the first option of `p`"),
        ("p,A,0.99,,cold,0.9¶p,B,0.97,,,", "", "gives `redundancy`, so"),
        ("p,A,0.99,,cold,0.9¶p,B,0.97,,cold,", "", "others have switch = 1"),
        ("p,A,0.99,0.1,,¶p,B,0.97,0,,", "", None),
        ("p,A,0.99,0.1,,¶p,B,0.97,,,", "default ccf = 0", None),
        ("p,A,0.99,,,¶p,B,0.97,0.1,cold,", "", None),
        ("p,A,0.99,0.1,,¶p,B,0.97,,,¶p,C,0.9,0.2,,", "", None),
        ("p,A,0.99,0,active,¶p,B,0.97,,,", "", None),
        ("p,A,0.99,,cold,0.9¶p,B,0.99,,,", "", None),
        ("p,A,0.99,0.1,active,¶p,B,0.99,,cold,", "", None),
        ("p,cold,0.99,,cold,¶p,hot,0.98,,,", "", None),
        ('p,A,"tri(0.8,0.9,1)",,cold,¶p,B,"tri(0.8,0.9,1)",,,', "", None),
        ('p,A,"tri(0.8,0.9,1)",,cold,¶p,B,"tri(0.7,0.9,1)",,,', "", "active redundancy"),
        ("p,A,0.99,,cold,¶p,B,0.97,,,", "default k = 3", None),
    ],
)
def test_an_attribute_on_a_catalogues_first_row_only(load, rows, extra, words):
    text = f"{PARTS}default n in 1 .. 3\n{extra}"
    assert_warns(load(f"name,option,r,ccf,redundancy,switch¶{rows}", text), words)


def test_a_table_in_the_model_is_warned_of_too():
    rows = "name | option | r | n | ccf\np | A | 0.99 | 2 | 0.1\np | B | 0.9 | |"
    assert_warns(parse_model(f"components {{\n{rows}\n}}\nsystem p"), "ccf = 0")


@pytest.mark.parametrize(
    ("goals", "warned"),
    [
        ("minimize sum(w)¶subject to reliability >= 0.9", True),
        ("resource x = sum(w)¶maximize reliability¶subject to x <= 9", True),
        ("maximize reliability¶subject to { sum(w) <= 9, weight <= 9 }", False),
        ("default u = w * n¶minimize sum(u)", False),
        ("maximize reliability", False),
        ("subject to sum(w) <= 9", False),
        ("maximize reliability¶subject to a.w == 2", False),
        ("component c { r = 0.9, w = 1, n in 0 .. 1 }¶minimize sum(w over c)", False),
        ("component c { r in 0.5 .. 0.9, w = 1, n = 3 }¶minimize sum(r over c)", False),
    ],
)
def test_a_forgotten_n(goals, warned):
    assert_warns(read(goals), "`sum(price * n)`" if warned else None)
