"""Tables as a workbook, a sheet for each. Numbers are numbers, and text is never a formula."""

import io
import math
import re
from collections.abc import Iterable
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from rrapdsl.report.drawing.lettering import printable
from rrapdsl.report.tables.formats import PrintedNumber, ReportTable

_LONGEST_TITLE = 31
_LONGEST_TEXT = 32_767
_WIDEST = 70
# A spreadsheet reads `_x0041_` as an escape for `A`, unless its first underscore is escaped.
_ESCAPE_START = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_NOT_IN_TITLES = re.compile(rf"[\[\]:*?/\\']|{_ESCAPE_START.pattern}")
_DECIMAL = re.compile(r"([-+]?)\d+(\.\d+)?(e[-+]?\d+)?")
_BOLD = Font("Calibri", 11, bold=True)
_RULE = Side("thin", "B4BDC8")
_ALIGNMENTS = {
    "<": Alignment("left", "top", wrap_text=True, indent=1),
    ">": Alignment("right", "top", wrap_text=True),
}


def workbook(tables: Iterable[ReportTable]) -> bytes:
    book, file = Workbook(), io.BytesIO()
    book.remove(book.active)
    book.properties.creator = "rrapdsl"
    for table in tables:
        _fill(book.create_sheet(_free_title(table.title, book.sheetnames)), table)
    book.save(file)
    return file.getvalue()


def _free_title(title: str, taken: list[str]) -> str:
    plain = " ".join(_NOT_IN_TITLES.sub(" ", printable(title)).split()) or "Table"
    ends = ("", *(f" {count}" for count in range(2, len(taken) + 2)))
    titles = (plain[: _LONGEST_TITLE - len(end)] + end for end in ends)
    return next(x for x in titles if x.casefold() not in map(str.casefold, taken))


def _fill(sheet: Any, table: ReportTable) -> None:
    rows = [table.header, *table.rows, *[table.footer] * bool(table.footer)]
    widths = [0] * max(map(len, rows))
    for line, row in enumerate(rows, 1):
        for place, text in enumerate(row):
            cell = sheet.cell(line, place + 1)
            _write(cell, text)
            cell.alignment = _ALIGNMENTS[table.align[place : place + 1] or "<"]
            widths[place] = max(widths[place], len(text))
        if (lines := math.ceil(max(map(len, row), default=0) / _WIDEST)) > 1:
            sheet.row_dimensions[line].height = min(15 * lines, 400)
    for cell in sheet[1]:
        cell.font, cell.border = _BOLD, Border(bottom=_RULE)
        cell.fill = PatternFill("solid", "EEF4FB")
    for cell in sheet[len(rows)] if table.footer else ():
        cell.font, cell.border = _BOLD, Border(top=_RULE)
    for place, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(place)].width = min(width, _WIDEST) * 1.15 + 5
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight, sheet.page_setup.paperSize = 0, sheet.PAPERSIZE_A4
    sheet.page_setup.orientation = "landscape"


def _write(cell: Any, text: str) -> None:
    if isinstance(text, PrintedNumber) and math.isfinite(text.value):
        cell.value, cell.number_format = text.value, _number_format(text)
    elif text:
        cell.value = _ESCAPE_START.sub("_x005F_", printable(text))[:_LONGEST_TEXT]
        # openpyxl takes `=...` for a formula and `#N/A` for an error. The prefix keeps the cell
        # text when someone edits it, too.
        cell.data_type, cell.quotePrefix = "s", text.lstrip()[:1] in tuple("=+-@")


def _number_format(text: PrintedNumber) -> str:
    """The digits that the page shows. By default, 0.99999999999 would look like 1."""
    if text.unit:
        digits = "0.00" if text.value >= 0.1 or not text.value else "0.00E+00"
        return "0.0%" if text.unit == "%" else f'{digits} "{text.unit}"'
    if not (found := _DECIMAL.fullmatch(text)):
        return "General"
    sign, decimals, power = found.groups("")
    return "\\+" * (sign == "+") + "0" + re.sub(r"\d", "0", decimals) + "E+00" * bool(power)
