"""Tables as CSV, Markdown and LaTeX. In each, a user's text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from rrapdsl.support.wording import escape_latex, printable
from rrapdsl.tasks.formatting import gap_text, number_text

BYTE_ORDER_MARK = "\ufeff"
"""Excel reads a CSV file as UTF-8 only if it starts with this. Other programs may trip on it."""

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
# An underscore inside a word is plain text in Markdown.
_MARKDOWN_SIGNS = re.compile(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])")
_NUMBER = re.compile(r"(?P<digits>(?:< )?-?[\d.]+(?: [-+] [\d.]+)?)(?:e(?P<power>[-+]?\d+))?")
_ROWS_ON_A_PAGE = 40


class PrintedNumber(str):
    """A number's text, which keeps the number for a workbook. `unit` is that of `value`."""

    value: float
    unit: str


class Share(PrintedNumber):
    """A part of a whole, which a page draws as a bar."""


@dataclass(frozen=True)
class ReportTable:
    """Figures for people to read. `align` has `<` for each column of words and `>` for numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    footer: Sequence[str] = ()

    @classmethod
    def of(cls, title: str, columns: Iterable["Column"]) -> "ReportTable":
        """Without the columns that are empty."""
        kept = [column for column in columns if any(column.cells)]
        rows = list(zip(*(column.cells for column in kept), strict=True))
        footer = [column.total for column in kept] * any(column.total for column in kept[1:])
        return cls(title, [x.name for x in kept], rows, "".join(x.side for x in kept), footer)


@dataclass(frozen=True)
class Column:
    name: str
    cells: Sequence[str]
    side: Literal["<", ">"] = ">"
    total: str = ""


def printed(value: float, text: str | None = None, unit: str = "") -> PrintedNumber:
    cell = PrintedNumber(number_text(value) if text is None else text)
    cell.value, cell.unit = value, unit
    return cell


def gap_cell(gap: float | None) -> str:
    return gap_text(gap) if gap is None else printed(gap, gap_text(gap))


def share(value: float | None) -> str:
    """Never 0% or 100% for what is only near it."""
    if value is None:
        return ""
    if value and value < 0.001:
        text = "< 0.1%"
    else:
        text = "> 99.9%" if 0.999 < value < 1 - 1e-12 else f"{value:.1%}"
    cell = Share(text)
    cell.value, cell.unit = value, "%"
    return cell


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Numbers keep all their digits, and None is an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue()


def _csv_cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str):
        # A spreadsheet would run this as a formula; the apostrophe marks it as text.
        return "'" * value.lstrip().startswith(_FORMULA_STARTS) + printable(value)
    return value


def markdown(table: ReportTable) -> str:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(map(_markdown_text, cells))} |"

    rule = line("---:" if side == ">" else "---" for side in table.align)
    lines = [f"## {_markdown_text(table.title)}", "", line(table.header), rule]
    return "\n".join([*lines, *map(line, table.rows), ""])


def _markdown_text(text: str) -> str:
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", printable(text))


def latex(table: ReportTable) -> str:
    """Needs the package booktabs, and longtable if it runs over a page."""
    columns = table.align.replace("<", "l").replace(">", "r")
    caption = rf"\caption{{{_latex_text(table.title)}}}"
    head = [r"\toprule", " & ".join(map(_latex_text, table.header)) + r" \\", r"\midrule"]
    body = [" & ".join(map(_latex_cell, row, table.align)) + r" \\" for row in table.rows]
    if len(body) > _ROWS_ON_A_PAGE:
        opening = [rf"\begin{{longtable}}{{{columns}}}", caption + r" \\", *head, r"\endhead"]
        closing = [r"\end{longtable}"]
    else:
        opening = [r"\begin{table}", r"\centering", caption, rf"\begin{{tabular}}{{{columns}}}"]
        opening += head
        closing = [r"\end{tabular}", r"\end{table}"]
    return "\n".join([*opening, *body, r"\bottomrule", *closing, ""])


def _latex_text(text: str) -> str:
    return escape_latex(printable(text))


def _latex_cell(text: str, side: str) -> str:
    figure = _NUMBER.fullmatch(text) if side == ">" else None
    if figure is None:
        return _latex_text(text)
    power = rf" \times 10^{{{int(figure['power'])}}}" if figure["power"] else ""
    return f"${figure['digits']}{power}$"
