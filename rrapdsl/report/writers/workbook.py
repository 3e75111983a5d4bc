"""Write a document as a workbook. Numbers are numbers, and text is never a formula."""

import io
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from rrapdsl.report.nodes import (
    Bullets,
    Document,
    Facts,
    ModelText,
    Paragraph,
    PrintedNumber,
    Table,
    flatten,
)
from rrapdsl.report.quantities import printed
from rrapdsl.report.wording import replace_unprintable
from rrapdsl.support.version import __version__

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


def workbook(document: Document) -> bytes:
    """Write a document as an .xlsx file: a summary, a sheet for each table, and last its notes."""
    return tables_workbook(_sheets(document))


def _sheets(document: Document) -> Iterator[Table]:
    """Turn all that a document says into titled tables, in reading order."""
    yield _summary_sheet(document)
    notes: list[list[str]] = []
    for section in (*document.summary, *document.sections):
        tables: list[Table] = []
        for item in flatten(section.items):
            match item:
                # Where there are too many bars to show, their table is in the section twice.
                case Table() if all(item.rows != other.rows for other in tables):
                    tables.append(item)
                case Facts():
                    tables.append(Table(["item", "value"], item.rows, "<<", item.title))
                case ModelText():
                    lines = enumerate(item.text.rstrip().split("\n"), 1)
                    rows = [[printed(number), line] for number, line in lines]
                    tables.append(Table(["line", "text"], rows, "><", "The model"))
                case Paragraph():
                    notes.append([section.title, item.text])
                case Bullets():
                    notes += [[item.title, line] for line in item.lines]
        yield from (table._replace(title=table.title or section.title) for table in tables)
    if notes:
        yield Table(["about", "note"], notes, "<<", "Notes")


def _summary_sheet(document: Document) -> Table:
    """Tabulate the verdict, the headline figures and the warnings."""
    rows = [["verdict", document.headline], *(["", remark] for remark in document.remarks)]
    rows += [[tile.name, tile.value] for tile in document.tiles]
    rows += [["warning", warning] for warning in document.warnings]
    rows.append(["made by", f"rrapdsl {__version__} {document.command}"])
    return Table(["model", document.title], rows, "<<", "Summary")


def tables_workbook(tables: Iterable[Table]) -> bytes:
    """Write an .xlsx file with a sheet for each table."""
    book, file = Workbook(), io.BytesIO()
    book.remove(book.active)
    book.properties.creator = "rrapdsl"
    for table in tables:
        _fill_sheet(book.create_sheet(_sheet_title(table.title, book.sheetnames)), table)
    book.save(file)
    return file.getvalue()


def _sheet_title(title: str, taken: list[str]) -> str:
    """Make a title into a name that Excel allows for a sheet, and that is not yet taken."""
    plain = " ".join(_NOT_IN_TITLES.sub(" ", replace_unprintable(title)).split()) or "Table"
    ends = ("", *(f" {count}" for count in range(2, len(taken) + 2)))
    titles = (plain[: _LONGEST_TITLE - len(end)] + end for end in ends)
    return next(x for x in titles if x.casefold() not in map(str.casefold, taken))


def _fill_sheet(sheet: Any, table: Table) -> None:
    """Write a table on a sheet, and set its widths, its header's look and its printing."""
    rows = [table.header, *table.rows]
    if table.footer:
        rows.append(table.footer)
    widths = [0] * max(map(len, rows))
    for line, row in enumerate(rows, 1):
        for place, text in enumerate(row):
            cell = sheet.cell(line, place + 1)
            _write_cell(cell, text)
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
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    sheet.page_setup.paperSize = sheet.PAPERSIZE_A4
    sheet.page_setup.orientation = "landscape"


def _write_cell(cell: Any, text: str) -> None:
    """Store a cell as a number if it has one, and otherwise as text that cannot be a formula."""
    if isinstance(text, PrintedNumber) and math.isfinite(text.value):
        cell.value, cell.number_format = text.value, _number_format(text)
    elif text:
        cell.value = _ESCAPE_START.sub("_x005F_", replace_unprintable(text))[:_LONGEST_TEXT]
        # openpyxl takes `=...` for a formula and `#N/A` for an error. The prefix keeps the cell
        # text when someone edits it, too.
        cell.data_type = "s"
        cell.quotePrefix = text.lstrip().startswith(("=", "+", "-", "@"))


def _number_format(text: PrintedNumber) -> str:
    """Return the Excel format that shows the same digits as the text.

    By default, 0.99999999999 would look like 1.
    """
    if text.unit:
        digits = "0.00" if text.value >= 0.1 or not text.value else "0.00E+00"
        return "0.0%" if text.unit == "%" else f'{digits} "{text.unit}"'
    if not (match := _DECIMAL.fullmatch(text)):
        return "General"
    sign, decimals, power = match.groups("")
    plus = "\\+" if sign == "+" else ""
    exponent = "E+00" if power else ""
    return plus + "0" + re.sub(r"\d", "0", decimals) + exponent
