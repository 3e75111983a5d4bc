import re

import numpy as np
import openpyxl
import pytest

import rrapdsl
from rrapdsl.tasks.verify import run as verifying
from tests.tasks import samples
from tests.tasks.samples import model

SIZED = model(samples.PAIR.replace("sum(r)", "sum(r * n)") + "default n in 1 .. 2")
CLEAN = 'label,claim,n,r\nbest,0.640,1 1,0.8 0.8\nworse,,"1,1","0.7,0.8"\nboast,0.650,,\n'
EXPECTED = [("best", "optimal"), ("worse", "suboptimal"), ("boast", "impossible")]


def checked(tmp_path, content, on=SIZED, **options):
    path = tmp_path / "designs.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return rrapdsl.verify(on, path, **options)


def verdicts(verification):
    return [(finding.label, finding.verdict) for finding in verification.results]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").rstrip().encode("utf-16"),
        ("Table 3\n\n" + CLEAN.replace("label,claim", " Label , CLAIM")).encode("utf-8-sig"),
        "label;claim;n;r\nbest;0,640;1 1;0,8 0,8\nworse;;1,1;0,7 0,8\n;;;\nboast;0,650;;",
        "label,page,claim,n1,r1,n2,r2\nbest,3,0.640,1,.8,1,.8\nworse,4,,1,.7,1,.8\nboast,5,.650,,,,",
        "method\tr_b\tr_a\tn\tclaim\nbest\t80%\t80%\t1 1\t\n"
        "worse\t.8\t.7\t1 1\t-\nboast\t\t\t\t0.650",
    ],
)
def test_a_table_gives_the_same_verdicts_however_it_is_saved(tmp_path, content):
    assert verdicts(checked(tmp_path, content)) == EXPECTED


def test_a_workbook_is_a_table_too(tmp_path):
    book = openpyxl.Workbook()
    for row in (["label", "n1", "n2", "r1", "r2"], ["best", 1, 1, 0.8, 0.8]):
        book.active.append(row)
    book.save(tmp_path / "designs.xlsx")
    assert verdicts(rrapdsl.verify(SIZED, tmp_path / "designs.xlsx")) == EXPECTED[:1]


@pytest.mark.parametrize(
    ("shown", "verdict"), [("General", "optimal"), ("0.000", "impossible"), ("0.0%", "impossible")]
)
def test_a_claim_in_a_workbook_has_the_decimals_that_its_cell_shows(tmp_path, shown, verdict):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"] = "claim", 0.65
    book.active["A2"].number_format = shown
    book.save(tmp_path / "designs.xlsx")
    assert rrapdsl.verify(SIZED, tmp_path / "designs.xlsx").results[0].verdict == verdict


@pytest.mark.parametrize("table", ["n;r\n1 1;0,600 1,000", "n;r1;r2\n1 1;0,600;1,000"])
def test_the_comma_of_an_r_is_never_one_of_thousands(tmp_path, table):
    assert "r of b is 1," in checked(tmp_path, table).results[0].reason


def test_what_numpy_saves_is_a_table_too(tmp_path):
    path = tmp_path / "designs.csv"
    np.savetxt(path, [[1, 1, 0.8, 0.8]], delimiter=",", header="n1,n2,r1,r2")
    assert verdicts(rrapdsl.verify(SIZED, path)) == [("line 2", "optimal")]


def test_columns_of_r_share_the_rows_longest_rounding(tmp_path):
    table = "n,r1,r2\n1 1,0.8001,0.8001\n1 1,0.8001,0.80001\n"
    assert verdicts(checked(tmp_path, table)) == [("line 2", "optimal"), ("line 3", "infeasible")]


def test_units_of_several_components_share_a_cell(tmp_path):
    table = 'n,r,units\n1 0,0.9,"pump=A:2,B 2:1 valve=x:3"\n'
    design = checked(tmp_path, table, model(samples.CATALOGUE)).results[0].design
    assert (design["pump"]["units"], design["valve"]["units"]) == ({"A": 2, "B 2": 1}, {"x": 3})


def test_one_proof_serves_all_the_rows_of_a_method(tmp_path, monkeypatch):
    proven, real = [], verifying.prove
    monkeypatch.setattr(verifying, "prove", lambda *x: proven.append(x[0].method) or real(*x))
    table = "method,n\npaths,1 1 1\n,1 1 1\nPaths,2 1 1\ndecomposition,2 1 1\n"
    found = checked(tmp_path, table, model(samples.SHARED))
    assert [x.verdict for x in found.results] == ["optimal", "infeasible", "suboptimal", "optimal"]
    assert (proven, found.bound, found.results[0].bound) == (["decomposition", "paths"], 4, 3)


def test_what_is_not_read_is_noted(tmp_path):
    table = "model,claimed,claim\nlarge36,0.9,0.5\nlarge38,0.9,0.5\n"
    assert checked(tmp_path, table, "large36").notes == (
        "columns that were not read: `claimed`",
        "rows about other models were left out: 1",
    )
    (note,) = checked(tmp_path, "n,r,reliability\n1 1,0.8 0.8,0.99\n").notes
    assert "no claim was checked" in note


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("x,y\n1,2\n", {}, "1:1: no column holds a design"),
        ("label,claim\n", {}, "no rows"),
        ("label,claim\nFA,\n", {}, "2:1: this row has no design and no claim"),
        ("n,r\n1 1 1,0.8 0.8\n1 1,x\n", {}, "3:5: `x` is not a number"),
        ("n,r\n1 1 1,0.8 0.8\n", {}, "2:1: n has 3 values, but needs 2: for `a` and `b`"),
        ("n,r1,r2\n1 1,0.8,\n", {}, "1 value of r: for `b`"),
        ("n,r1,r2,r3\n1 1,0.8,0.8,0.8\n", {}, "1:9: there is a column `r3`"),
        ("n,r,r1\n1 1,0.8 0.8,0.8\n", {}, "give the same decision"),
        ("R,n,r1,r2\n0.64,1 1,0.8,0.8\n", {}, "call it `claim`"),
        ('claim\n"1,234"\n', {}, "ambiguous"),
        ("method,claim\npath,0.5\n", {}, "did you mean `paths`"),
        ("method,claim\npaths,0.5\n", {"method": "cuts"}, "but --method is cuts"),
        ("model,claim\nbridge,0.5\nseries,0.5\n", {}, "no row is about"),
        (CLEAN, {"claim": "0.5"}, "--claim is for one design"),
        (CLEAN, {"n": "1 1"}, "given twice"),
    ],
)
def test_a_bad_table_is_refused_at_its_cell(tmp_path, content, options, words):
    with pytest.raises(rrapdsl.ModelError, match=re.escape(words)):
        checked(tmp_path, content, **options)
