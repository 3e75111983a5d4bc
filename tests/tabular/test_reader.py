import io
from datetime import date
from fractions import Fraction

import openpyxl
import pytest

from rrapdsl.language.reader import parse_model, read_model
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.tabular.reader import parse_table
from tests.language.reading import amount, value, warnings_of

PARTS = 'components from "table"\nsystem series(all)\nminimize sum(unit_cost * n)\n'
EDGES = 'default r = exp(-km / 100)\nsystem network from s to t { edges from "table" }\n'
CLEAN = "name,r,unit_cost,n\nPumpe Süd,0.95,1250.5,1 .. 3\nvalve,0.875,45,\n"
ROWS = [
    ["name", "r", "unit_cost", "n"],
    ["Pumpe Süd", 0.95, 1250.5, "1 .. 3"],
    ["valve", 0.875, 45],
]


def workbook(rows, merged=(), cover=None):
    book = openpyxl.Workbook()
    if cover:
        book.active.append([cover])
    sheet = book.create_sheet("Parts")
    for row in rows:
        sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


@pytest.fixture
def load(tmp_path):
    def load(content, text=PARTS):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return parse_model(text, folder=tmp_path)

    return load


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac, no last newline": CLEAN.strip().replace("\n", "\r"),
    "decimal commas": "name;r;unit_cost;n\nPumpe Süd;0,95;1.250,5;1 .. 3\nvalve;0,875;45,000;\n",
    "quoted commas": 'name,r,unit_cost,n\nPumpe Süd,"0,95","1250,5",1..3\nvalve,"0,875",45,',
    "groups and percentages": CLEAN.replace("1250.5", '"1,250.5"').replace("0.875", "87.5 %"),
    "padded": CLEAN.replace(",", " \u00a0,  ").replace("valve", '"valve"'),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "a title": "Parts, by name; 2026\nsep=,\n\n" + CLEAN,
    "a comment": CLEAN.replace("valve", "# spares\nvalve"),
    "unused columns": CLEAN.replace("\n", ',"a; b,\nc",#REF!,,\n'),
    "a delimiter after each row": CLEAN.replace("3\n", "3,\n").replace("45,", "45,,"),
    "a tab after one row": CLEAN.replace(",", "\t").replace("3\n", "3\t\n"),
    "two files joined": CLEAN.replace("valve", "name,r,unit_cost,n\nvalve"),
    "complements": CLEAN.replace("0.95", "1-0.05").replace("0.875", "1 - 0.125"),
    "headers": CLEAN.replace("name,r,unit_cost,n", "Name,R,Unit Cost,N"),
    "xlsx": workbook(ROWS),
    "xlsx, decorated": workbook(
        [["Parts"], [], *([None, *row] for row in ROWS)], ["A1:E1"], "Notes"
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_model(load, way):
    model = load(SAVED[way])
    found = [
        (each.name, float(each.variants[0].subsystem.r.value), each.levels)
        for each in model.components
    ]
    assert found == [("Pumpe Süd", 0.95, (1, 2, 3)), ("valve", 0.875, (1,))]
    assert amount(model.objective.amount, [2, 1]) == 2546
    assert len(model.warnings) == {"Windows": 1, "headers": 1}.get(way, 0)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [("tri(1,5; 2,5; 4)", "2.5"), ("tri(1,2,3)", 2), ("2 * 1,234", "2.468"), ("1,5E-3", "0.0015")],
)
def test_formulas_with_decimal_commas(load, cell, expected):
    model = load(f'name;r;unit_cost\nc;0,5 .. 0,9;"{cell}"')
    assert model.components[0].variants[0].subsystem.r.high == Fraction(9, 10)
    assert amount(model.objective.amount, [1]) == Fraction(expected)


@pytest.mark.parametrize(
    "content",
    [
        'name,r,unit_cost,bays\nc,1,1.234,"3,4"',
        "name;r;unit_cost;revision\nc;0,9;1,234;2.1",
        "name;r;unit_cost;mass\nc;1;1,234;0,5",
        workbook([["name", "r", "unit_cost"], ["c", "0,9", 1.234]]),
        workbook([["name", "r", "unit_cost"], ["c", "0,9", "1,234"]]),
        workbook([["name", "r", "unit_cost"], ["c", "0.9", "1.234"]]),
    ],
    ids=["comma", "semicolon", "only an unused column tells", "xlsx", "as text", "text, points"],
)
def test_the_used_columns_settle_the_decimal_mark(load, content):
    assert amount(load(content).objective.amount, [1]) == Fraction("1.234")


def test_a_header_that_the_model_uses_is_not_matched_loosely(load):
    model = load("name,r,K,n\nc,0.9,2,3", PARTS + "default unit_cost = K")
    assert (model.components[0].variants[0].subsystem.k, model.warnings) == (1, ())
    model = load("name,r,K,n\nc,0.9,2,3", PARTS + "default unit_cost = 1")
    assert model.components[0].variants[0].subsystem.k == 2
    assert "`K` is read as `k`" in warnings_of(model)


def test_a_cell_may_read_another_column(load):
    model = load("name,r,unit_cost,K\nc,0.9,3 * K,2")
    assert (model.components[0].variants[0].subsystem.k, amount(model.objective.amount, [1])) == (
        1,
        6,
    )


def test_a_merged_cell_gives_its_value_to_every_row(load):
    rows = [["name", "option", "r", "unit_cost"], ["p", 1, 0.9, 7], [None, 2.0, 0.8, None]]
    model = load(workbook(rows, ["A2:A3", "D2:D3"]), PARTS + "default unit_cost = 1")
    assert list(model.components[0].options) == ["1", "2"]
    assert [value(term.formula, 1) for term in model.objective.amount.sums[0][1].terms] == [7, 7]


def test_a_file_is_found_beside_the_model(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "p.csv").write_text("name\nc\n")
    (tmp_path / "m.rrap").write_text('default r = 1\ncomponents from "data\\p.csv"\nsystem c')
    assert read_model(tmp_path / "m.rrap").components[0].name == "c"


def test_each_row_of_an_edge_list_is_a_component(load):
    model = load("from,to,km\ns,New York,0\nNew York,t,100\ns,t,5\n", EDGES)
    edges = [(e.tail, e.head, e.directed, e.label.name) for e in model.system.edges]
    assert edges == [
        ("s", "New York", False, "e1"),
        ("New York", "t", False, "e2"),
        ("s", "t", False, "e3"),
    ]
    assert float(model.components[1].variants[0].subsystem.r.value) == pytest.approx(
        0.36787944117144233
    )


def test_the_options_of_a_link_are_one_edge(load):
    model = load("name,option,from,to,km\nx,fibre,s,t,1\nx,radio,t,s,2\n", EDGES)
    assert (len(model.system.edges), len(model.components[0].options)) == (1, 2)


HEAD = "name,r,unit_cost\n"


@pytest.mark.parametrize(
    ("content", "place", "words"),
    [
        (HEAD + 'c,0.9,"1,234"', (2, 7), "`1,234` is ambiguous"),
        ("name;r;unit_cost\nc;1;1,234", (2, 5), "ambiguous"),
        ("name;r;unit_cost\nc;1;1.234", (2, 5), "ambiguous"),
        ("name;r;unit_cost\nc;0,9;1.234", (2, 7), "ambiguous"),
        ("name\tr\tunit_cost\tmass\nc\t1\t1.234\t0,5", (2, 5), "ambiguous"),
        (workbook([ROWS[0], ["c", "0,9", "40.000"]]), (2, 11), "ambiguous"),
        (workbook([ROWS[0], ["c", 0.9, "40.000"]]), (2, 11), "ambiguous"),
        (HEAD + "c,0.9,-", (2, 7), "missing value"),
        (HEAD + 'c,0.9,"(1, 2, 3)"', (2, 7), "tri(low"),
        (HEAD + "c,0,9,5", (2, 7), "this row has 4"),
        (HEAD + "c,0,9,\nd,0.9,1", (2, 7), "this row has 4"),
        (HEAD + "c,0.9", (2, 3), "this row has 2"),
        (HEAD + "c,0.9,1\nd,0.9,", (3, 7), "`d` has no `unit_cost`"),
        (HEAD + '"c, d",95,1', (2, 8), "write 0.95"),
        (HEAD + "c,0.9 .. 0.5,1", (2, 3), "wrong way round"),
        (HEAD + 'c,0.9,"tri(3, 2, 1)"', (2, 7), "out of order"),
        (HEAD + "c,0.9,1\nc,0.8,1", (3, 1), "already given on line 2"),
        (HEAD + ",0.9,1", (2, 1), "`name` is empty"),
        (HEAD + "c\x1b,0.9,1", (2, 1), "control character"),
        (HEAD + "c,0.9,5-8", (2, 7), "looks like a range"),
        (HEAD + "c,0.9,5 - 8", (2, 7), "looks like a range"),
        (HEAD + "c,0.9,2.33*10-5", (2, 7), "2.33e-5"),
        (HEAD + "c,0.9,5+-1", (2, 7), "tolerance"),
        (HEAD + "c,0.9,1/2/2026", (2, 7), "looks like a date"),
        (HEAD + "c,0.9,(5)", (2, 7), "negative"),
        (HEAD + "c,0.9,n/a", (2, 7), "missing value"),
        (HEAD + "c,0.9,NaN", (2, 7), "write a number"),
        (HEAD + "c,0.9,5#2", (2, 7), "column `unit_cost`"),
        (HEAD + "c,0.9,$45\nd,0.9,45", (2, 7), "currency"),
        (HEAD + "c,0.9,1e400", (2, 7), "too large"),
        (HEAD + 'c,0.9,"1\nd,0.9,1', (2, 1), "never closed"),
        (HEAD + '"c,0.9,1\n"d,0.9,1', (2, 1), "never closed"),
        ("name,r,r,unit_cost\nc,1,1,1", (1, 8), "two columns"),
        ("part,r,unit_cost\nc,1,1", (1, 1), "no column called `name`"),
        (HEAD, (1, 1), "no rows"),
        ("\n", (None, None), "empty"),
        (workbook([*ROWS[:2], ["c", 0.9, "=C2*2"]]), (3, 11), "`=C2*2`"),
        (workbook([ROWS[0], ["c", 0.9, 1, date(2026, 1, 3)]]), (2, 15), "looks like a date"),
        (workbook(ROWS)[:-40], (None, None), "damaged"),
        (b"\xd0\xcf\x11\xe0", (None, None), "old .xls"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_cell_is_named_and_never_guessed_at(load, content, place, words):
    with pytest.raises(ModelError) as caught:
        load(content)
    (error,) = caught.value.errors
    assert error.location.file.endswith("table")
    assert (error.location.line, error.location.column) == place
    assert words in str(error)


@pytest.mark.parametrize(
    ("content", "text", "words"),
    [
        (CLEAN, PARTS.replace("table", "tabel"), "did you mean `table`?"),
        (CLEAN, PARTS.replace("table", "."), "not a plain file"),
        ("name,r,unit_cost,T\nc,1,1,1", PARTS + "param T = 1", "name of the attribute"),
        ("name,r,unit_cost,N\nc,1,1,3", PARTS + "param N = 1", "name of the attribute"),
        ("name,r,UNIT COST\nc,1,1", PARTS + "resource x = sum(UnitCost)", "could be"),
        ("name,r,Unit cost [kEUR]\nc,1,1", PARTS, "call that column `unit_cost`"),
        ("name,r (%),unit_cost\nc,90,1", PARTS, "call that column `r`"),
        ("from,km\ns,1", EDGES, "no column called `to`"),
        ("from,to,km\ns,,1", EDGES, "`to` is empty"),
        ("name,from,to,km\ns,s,t,1", EDGES, "both a node and"),
        ("name,option,from,to,km\nx,A,s,t,1\nx,B,s,u,1", EDGES, "between other nodes"),
    ],
)
def test_refusals(load, content, text, words):
    with pytest.raises(ModelError) as caught:
        load(content, text)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("name,swich\nc,1", "did you mean `switch`?"),
        ("name,Unit cost (EUR)\nc,1", "did you mean `unit_cost`?"),
        ("name,n_max\nc,4", "did you mean `n`?"),
        ("name,reliability\nc,0.5", "did you mean `r`?"),
        ("name,unit_cost\nc,\nMean,1", "`Mean` is read as a component"),
        ("name,unit_cost\nc,1\nSource: vendor,", "is read as a component"),
    ],
)
def test_warnings(load, content, words):
    model = load(content, PARTS + "default r = 0.9\ndefault unit_cost = 1")
    assert len(model.warnings) == 1
    assert words in warnings_of(model)


@pytest.mark.parametrize("content", ["from,to,km\ns,t,1\nt,s,1", "from,to,km,Directed\ns,t,1,true"])
def test_a_list_of_one_way_edges_is_warned_of(load, content):
    assert "works both ways" in warnings_of(load(content, EDGES))


def test_a_table_keeps_what_was_typed():
    table = parse_table(b"Claim;n\n0,99900;3 3 2\n99,90%;\n", "designs.csv", ["claim", "n"])
    assert table.columns(["claim", "n", "r"], []) == {"claim": 0, "n": 1}
    assert table.rows[0][1].text == "3 3 2"
    assert ([row[0].text for row in table.rows], table.mark) == (["0,99900", "99,90%"], ",")


def test_a_single_column_is_not_cut_at_its_decimal_commas():
    table = parse_table(b"claim\n0,99\n", "designs.csv", ["claim"])
    assert [cell.text for cell in table.rows[0]] == ["0,99"]
