"""Workbooks whose stored cells are not what their reader sees, or are written with escapes."""

from datetime import date

import pytest
from openpyxl.styles import Font
from openpyxl.worksheet.formula import ArrayFormula

from rrapdsl.support import limits
from tests.language.data.samples import (
    PARTS,
    names,
    only_warning,
    prices,
    refused,
    reliability,
    rewritten,
    workbook,
)

ROWS = [["name", "q", "price"], ["a", 0.1, 5], ["b", 0.2, 7]]
NO_VALUE = "<v ?/>|<v></v>"
SAVED = (' fullCalcOnLoad="1"', "")


def with_cells(**cells):
    def change(sheet):
        for place, content in cells.items():
            sheet[place] = content

    return workbook(ROWS, change)


def formatted(**formats):
    def change(sheet):
        for place, number_format in formats.items():
            sheet[place].number_format = number_format

    return workbook(ROWS, change)


@pytest.mark.parametrize(
    "content",
    [
        with_cells(B2="=1/10"),
        rewritten(with_cells(B2="=1/10"), (NO_VALUE, "<v>0</v>")),
        rewritten(with_cells(B2="=1/10"), ('r="B2"', 'r="B2" t="str"')),
        rewritten(with_cells(B2="=1/10"), ('r="B2"', 'r="B2" t="str"'), (NO_VALUE, ""), SAVED),
        with_cells(B2=ArrayFormula("B2:B3", "=C2:C3/50")),
        with_cells(D1="spare", D2=ArrayFormula("D2:E2", "=B2:C2"), E1="ccf"),
        with_cells(A2='="a"'),
    ],
    ids=["none", "placeholder", "empty text", "no text", "array", "spilt array", "name"],
)
def test_a_formula_with_no_saved_value(load, content):
    error = refused(load, content, PARTS + "default q = 0.5")
    assert "has no saved value" in error and "open the workbook and save it" in error
    assert "object" not in error and "\n" not in error


def test_a_saved_zero_or_empty_text_is_a_value(load):
    zero = rewritten(with_cells(C2="=1-1"), (NO_VALUE, "<v>0</v>"), SAVED)
    empty = rewritten(with_cells(C2='=""'), ('r="C2"', 'r="C2" t="str"'), SAVED)
    models = [load(zero, PARTS), load(empty, PARTS + "default price = 2")]
    assert [(prices(each), each.warnings) for each in models] == [([0, 7], ()), ([2, 7], ())]


def test_a_zero_among_saved_values_is_doubted(load):
    values = [(f"(1-1</f>)(?:{NO_VALUE})", r"\1<v>0</v>"), (NO_VALUE, "<v>7</v>")]
    model = load(rewritten(with_cells(C2="=1-1", C3="=3+4"), *values), PARTS)
    assert prices(model) == [0, 7]
    assert "may never have been worked out: `row 2: a`" in only_warning(model)


def test_an_unused_formula_does_no_harm(load):
    assert load(with_cells(D1="line", D2="=C2*2"), PARTS).warnings == ()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), "`row 3: b`"),
        (lambda sheet: setattr(sheet.column_dimensions["B"], "hidden", True), "`q` is hidden"),
        (lambda sheet: setattr(sheet["A3"], "font", Font(strike=True)), "struck out"),
        (lambda sheet: setattr(sheet["A3"], "value", date(2026, 1, 2)), "is a date"),
    ],
)
def test_what_is_not_seen_is_read_with_a_warning(load, change, words):
    model = load(workbook(ROWS, change), PARTS)
    assert prices(model) == [5, 7]
    assert words in only_warning(model)


def test_number_formats(load):
    assert load(formatted(B2="0.0%", C2="[$€-407]#,##0.00", C3="0 €"), PARTS).warnings == ()
    assert "shows `$` and `€`" in only_warning(load(formatted(C2='"$"0', C3="0 [$€-1]"), PARTS))
    assert "0.1 is not read as 0.1 %" in only_warning(load(formatted(B2='0.0"%"'), PARTS))


def test_several_sheets(load):
    content = workbook(Old=ROWS[:2], New=ROWS, Notes=[["by Ann"]])
    assert "only `Old` is read, not `New` (" in only_warning(load(content, PARTS))
    model = load(content, PARTS.replace("FILE", 'FILE sheet "new"'))
    assert (names(model), model.warnings) == (["a", "b"], ())


def test_a_hidden_sheet_is_read_only_by_name(load):
    def hide(sheet):
        sheet.sheet_state, sheet.parent.active = "hidden", 1

    content = workbook(change=hide, Data=ROWS, Cover=[["Plant"]])
    assert "hides `Data`" in refused(load, content, PARTS)
    assert names(load(content, PARTS.replace("FILE", 'FILE sheet "Data"'))) == ["a", "b"]


def test_strict_open_xml(load):
    usual = r"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    content = rewritten(
        workbook(ROWS),
        (usual, r"http://purl.oclc.org/ooxml/\1/"),
        ("<workbook ", '<workbook conformance="strict" '),
    )
    assert prices(load(content, PARTS)) == [5, 7]


def test_the_limit_on_cells_counts_gaps_and_every_sheet(load, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 150)
    wide = [[None] * 99 + ["far"]]
    assert "limit of 150 cells" in refused(load, workbook(Parts=ROWS, A=wide, B=wide), PARTS)


def test_entities_are_refused(load):
    content = rewritten(
        workbook(ROWS), ("<worksheet ", '<!DOCTYPE a [<!ENTITY b "c">]><worksheet ')
    )
    assert "entities" in refused(load, content, PARTS)


@pytest.mark.parametrize(("title", "cell"), [("Parts", "Parts!C3"), ("Rev B", "'Rev B'!C3")])
def test_an_error_names_the_sheet_and_the_cell(load, title, cell):
    content = workbook(**{title: [[], ["name", "r", "price"], ["feed pump", 0.9, "tbd"]]})
    assert f"table:{cell}: " in refused(load, content, PARTS)


# As version 0.2 gives it.
DIGEST = "e3253d644f816a04f3e60ad0c8b07d84dc64308b85aa07ab380c38df99ef1f1e"


def test_a_corrected_name_gets_a_note(load):
    content = workbook([["name", "r"], ["pump_x000D_", 0.9]])
    model = load(content, "components from FILE¶system series(all)")
    assert names(model) == ["pump"] and "`pump_x000D_` is read as `pump`" in only_warning(model)


def test_a_column_that_is_not_read_changes_nothing(load):
    content = workbook([["name", "r", "about_x000D_"], ["a", 0.9, "two_x000D_\nlines"]])
    model = load(content, "components from FILE¶system a", "t.xlsx")
    assert (model.digest, model.warnings) == (DIGEST, ())


def test_a_model_may_spell_the_escapes(load):
    content = workbook(a_x0020_b=[["Plant"], ["Part_x000D_", "R_x000D_\nnew"], ["p_x000D_", 0.9]])
    braces = '{ name = "Part_x000D_", r = "R_x000D_ new" }'
    model = load(content, f'components from FILE sheet "a_x0020_b" {braces}¶system "p_x000D_"')
    assert (reliability(model), model.warnings) == (0.9, ())
