"""Slips in a data file, or in naming one."""

import pytest

from rrapdsl.language.reader import read_model
from rrapdsl.support.diagnostics import ModelError
from tests.language.reading import (
    LINKS,
    PARTS,
    assert_warns,
    with_pair,
)
from tests.tabular.test_reader import workbook


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("from,to,option¶s,t,fibre¶t,s,radio¶t,u,fibre¶t,u,radio", "add a `name` column"),
        ("from,to,option¶s,t,fibre¶t,u,radio", None),
        ("from,to,option¶s,t,fibre¶s,t,fibre", None),
        ("name,from,to,option¶x,s,t,fibre¶y,s,t,radio", None),
    ],
)
def test_options_of_edges_with_no_name(load, rows, words):
    assert_warns(load(rows, LINKS), words)


@pytest.mark.parametrize(
    ("rows", "extra", "words"),
    [
        ("name,r,Standby¶a,0.9,Cold¶b,0.9,¶c,0.9,active", "", "call it `redundancy`"),
        ("name,r,Standby¶a,0.9,cold", "default redundancy = Standby\ndefault n = 2", None),
        ("name,r,Status¶a,0.9,active", "", None),
        ("name,r,Water¶a,0.9,cold¶b,0.9,hot", "", None),
        ("name,r,Water,redundancy¶a,0.9,cold,active", "", None),
        ("name,r,Notes¶a,0.9,", "", None),
    ],
)
def test_redundancy_under_another_header(load, rows, extra, words):
    assert_warns(load(rows, PARTS + extra), words)


def test_one_note_lists_every_respelt_header(load):
    model = load("Name,Option,R,N,K,CCF¶p,A,0.9,2,1,0")
    listed = "`Name` is read as `name`, `Option` as `option`, `R` as `r`, `N` as `n`, `K` as `k`, "
    assert_warns(model, listed + "`CCF` as `ccf`")


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("$1,200.00", "currency sign"),
        ("1.200,00 €", "currency sign"),
        ("USD 1,200.00", "word beside"),
        ("1,200.5 kg", "word beside"),
        ("8,000", "ambiguous"),
    ],
)
def test_a_number_format_is_one_error_for_each_column(load, cell, cause):
    rows = "".join(f'¶c{i},0.9,"{cell}","{cell}"' for i in range(30))
    with pytest.raises(ModelError) as caught:
        load(f"name,r,v,w¶c,0.9,1,1{rows}", PARTS + "minimize sum(v over c7) + sum(w)")
    assert len(caught.value.errors) == 2
    for error, column in zip(caught.value.errors, "vw", strict=True):
        assert error.location.line == 3
        assert cause in error.message
        assert f"`{column}` has 30 such cells" in error.message
        assert "number format" in error.hint


@pytest.mark.parametrize(
    ("name", "data"),
    [("t.csv", b"name,r\na,0.9\nb,0.8"), ("T.XLSX", workbook([["name"], ["a"]]))],
    ids=["csv", "xlsx"],
)
def test_a_data_file_given_as_the_model(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(ModelError) as caught:
        read_model(tmp_path / name)
    (error,) = caught.value.errors
    assert error.message == "this is a data file, not a model"
    assert f'components from "{name}"' in error.hint


def test_a_model_loads_under_any_suffix(tmp_path):
    (tmp_path / "m.csv").write_text(with_pair(""))
    assert len(read_model(tmp_path / "m.csv").components) == 2
