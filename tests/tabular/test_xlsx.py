"""The reader of xlsx files, on XML as spreadsheets write it."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from openpyxl.styles import Alignment
from openpyxl.utils.datetime import MAC_EPOCH

import rrapdsl
from rrapdsl.report.nodes import Table
from rrapdsl.report.writers.workbook import tables_workbook as written
from rrapdsl.tabular.table import Trait
from rrapdsl.tabular.xlsx import Workbook
from tests.language.data.samples import parts_of, rewritten, workbook, zipped

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
STRINGS = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"


def grid(data):
    book = Workbook(data, "book.xlsx")
    return book.grid(book.visible[0])


def sheet_of(rows, strings=""):
    """A workbook with this XML for its rows and for its shared strings."""
    parts = parts_of(rewritten(workbook([["x"]]), ("<row .*</row>", rows)))
    parts["xl/texts.xml"] = f'<sst xmlns="{MAIN}">{strings}</sst>'
    listed = f'<Override PartName="/xl/texts.xml" ContentType="{STRINGS}"/><Override '.encode()
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"<Override ", listed, 1)
    return zipped(parts)


@pytest.mark.parametrize(
    ("saved", "text"),
    [
        ("pump_x000D_", "pump"),
        ("a_x000d__x000A_b", "a b"),
        ("a_x005F_x000D_", "a_x000D_"),
        ("_x005f_x005F_x0041_", "_x005FA"),
        ("_xD83D__xDE00_", "\U0001f600"),
        ("x005F_a", "x005F_a"),
        ("a_x00D_ _X000D_ _x0000_ _xD83D_", "a_x00D_ _X000D_ _x0000_ _xD83D_"),
    ],
)
def test_escapes_are_decoded_once_in_every_kind_of_text(saved, text):
    plain, rich = f"<t>{saved}</t>", f"<r><rPr><b/></rPr><t>{saved}</t></r><rPh><t>sound</t></rPh>"
    cells = (
        f'<c t="s"><v>0</v></c><c t="s"><v>1</v></c><c t="inlineStr"><is>{plain}</is></c>'
        f'<c t="inlineStr"><is>{rich}</is></c><c t="str"><f>A1</f><v>{saved}</v></c>'
    )
    (row,) = grid(sheet_of(f"<row>{cells}</row>", f"<si>{plain}</si><si>{rich}</si>"))
    assert [cell.text for cell in row] == [text] * 5


def test_escapes_in_the_title_of_a_sheet():
    assert Workbook(workbook(a_x0020_b=[["x"]]), "book.xlsx").visible == ["a b"]


def test_options_are_of_one_part_though_one_name_ends_a_line(tmp_path):
    rows = [["name", "option", "r"], ["pump_x000D_", "a", 0.9], ["pump", "b", 0.9]]
    (tmp_path / "parts.xlsx").write_bytes(workbook(rows))
    (tmp_path / "plant.rrap").write_text(
        'components from "parts.xlsx"\nsystem series(all)\nmaximize reliability'
    )
    assert rrapdsl.solve(tmp_path / "plant.rrap").reliability == pytest.approx(0.9)


def test_text_that_looks_like_an_escape_is_written_as_text():
    names = ["a_x000D_", "_x005F_", "_x0041_x0042_", "x005F_"]
    data = written([Table(["name"], [[name] for name in names], "<", "of_x0041_")])
    assert b">a_x005F_x000D_<" in b"".join(parts_of(data).values())
    assert [cell.text for (cell,) in grid(data)[1:]] == names
    assert Workbook(data, "book.xlsx").visible == ["of x0041_"]


def test_outline_levels_and_indents():
    def change(sheet):
        sheet.row_dimensions.group(2, 3, outline_level=2)
        sheet["A3"].alignment = Alignment(indent=3)

    rows = grid(workbook([["a", 1], ["b", 2], ["c", 3]], change))
    assert [[cell.outline_level for cell in row] for row in rows] == [[0, 0], [2, 2], [2, 2]]
    assert [[cell.indent for cell in row] for row in rows] == [[0, 0], [0, 0], [3, 0]]


def test_dates_count_from_the_epoch_of_the_workbook():
    values = [datetime(2026, 1, 2), timedelta(hours=30), True]
    data = workbook([values], lambda sheet: setattr(sheet.parent, "epoch", MAC_EPOCH))
    assert [cell.text for cell in grid(data)[0]] == list(map(str, values))


def test_a_filled_formula_moves_with_its_cell():
    first = '<c r="A3"><f t="shared" si="0" ref="A3:B3">SUM(A1:A2)</f><v>3</v></c>'
    (row,) = grid(sheet_of(f'<row r="3">{first}<c r="B3"><f t="shared" si="0"/></c></row>'))
    assert [cell.text for cell in row] == ["3", "=SUM(B1:B2)"]
    assert all(Trait.SUMS_ABOVE in cell.traits for cell in row)


def test_no_private_module_of_a_library_is_imported():
    private = re.compile(r"^\s*(?:from|import) [\w.]+(?:\.| import (?:\w+, )*)_[a-zA-Z]", re.M)
    sources = Path(rrapdsl.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if private.search(path.read_text("utf-8"))] == []
