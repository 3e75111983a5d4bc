"""What the options of one component share: an empty n or k, and the n of a mixture."""

import pytest

import rrapdsl
from tests.language.reading import assert_warns, only_error, parse_model

GENERATORS = """
name | option | kw  | price | r   | n      | k
gen  | large  | 100 | 10    | 0.9 | 1 .. 4 | ceil(load / kw)
gen  | small  | 25  | 3     | 0.9 |        |
"""
GOALS = "param load = 100¶system gen¶minimize sum(price * n)¶subject to reliability >= 0.85¶"


def generators(table=GENERATORS, extra=""):
    return parse_model(f"components {{{table}}}¶{GOALS}{extra}")


def ks(model):
    return [[each.k for each in x.subsystems] for x in model.components[0].variants]


def test_an_empty_k_works_the_formula_out_on_its_own_row():
    model = generators()
    assert ks(model) == [[1], [4]]
    assert_warns(model, "is worked out on this row")
    assert rrapdsl.solve(model).objective == 10


def test_so_does_one_in_a_data_file(tmp_path):
    (tmp_path / "t.csv").write_text(GENERATORS.strip().replace("|", ","))
    model = parse_model(f'components from "t.csv"¶{GOALS}', folder=tmp_path)
    assert ks(model) == [[1], [4]]
    assert_warns(model, "is worked out on this row")


def test_rows_that_differ_only_under_a_with_are_noted():
    model = generators(
        GENERATORS.replace("100", "200").replace("25 ", "100"), "resource x = pfd(with load = 200)"
    )
    assert ks(model) == [[1, 1], [1, 2]]
    assert_warns(model, "is worked out on this row")


def test_a_formula_with_one_value_needs_no_note():
    assert_warns(generators(GENERATORS.replace("25 ", "150")), None)


def test_several_rows_can_give_one_formula():
    table = GENERATORS + "gen | medium | 50 | 6 | 0.9 | | ceil(load / kw)\n"
    assert ks(generators(table)) == [[1], [4], [2]]


def test_an_empty_n_works_its_range_out_on_its_own_row():
    model = parse_model("""
        components {
          name | option | price | r   | n          | k
          pump | full   | 10    | 0.9 | k .. k + 1 | 1
          pump | third  | 1     | 0.9 |            | 3
        }
        system pump
        minimize sum(price * n)
    """)
    assert [(x.n_min, x.n_max) for x in model.components[0].variants] == [(1, 2), (3, 4)]
    assert_warns(model, "is worked out on this row")
    assert rrapdsl.solve(model).objective == 3


@pytest.mark.parametrize("kw", ["", "0", "unknown", '"ask"', "25 * k"])
def test_a_row_on_which_the_formula_has_no_value_takes_the_other_s(kw):
    model = generators(GENERATORS.replace("25", kw))
    assert ks(model) == [[1], [1]]
    assert_warns(model, "gives this row no valid")


def test_so_does_one_on_which_an_attribute_in_it_has_none():
    table = GENERATORS.replace("25", "0").replace("load / kw", "share")
    model = generators(table, "default share = load / kw")
    assert ks(model) == [[1], [1]]
    assert_warns(model, "gives this row no valid")


def test_a_branch_that_is_not_taken_need_have_no_value():
    table = GENERATORS.replace("25", "").replace("ceil(load / kw)", "if(price < 5, 2, load / kw)")
    assert ks(generators(table)) == [[1], [2]]


def test_options_that_mix_keep_one_k():
    model = generators(extra="default mixing = true")
    assert ks(model) == [[1], [1]]
    assert_warns(model, "needs size >= load")


def mixture(n):
    return f"""
        components {{
          name | option | r             | n      | mixing
          a    | x      | 0.9 - n / 100 | 2 .. 3 | true
          a    | y      | 0.875         | {n}    | true
        }}
        system a
        maximize reliability
    """


@pytest.mark.parametrize("n", ["2 .. 3", "", "{2, 3}"])
@pytest.mark.parametrize(("most", "q"), [(2, 0.12**2), (3, 0.125**3)])
def test_options_mix_though_only_one_has_an_r_that_follows_n(n, most, q):
    model = parse_model(f"{mixture(n)}subject to sum(n) <= {most}")
    assert rrapdsl.solve(model).unreliability == pytest.approx(q, rel=1e-12, abs=0)


def test_options_that_do_differ_in_n_are_refused():
    assert "disagree about n" in only_error(mixture("2 .. 4")).message


@pytest.mark.parametrize("formula", ["total(5 * k)", "sum(15 / (4 - k))"])
def test_a_row_whose_own_value_would_cause_an_error_takes_the_other_s(formula):
    model = generators(extra=f"resource x = {formula}")
    assert ks(model) == [[1], [1]]
    assert rrapdsl.solve(model).to_dict()["resources"] == {"x": 5}
    assert_warns(model, "would cause an error")
