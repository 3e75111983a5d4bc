"""Write rows as CSV. A user's text is never a formula."""

import csv
import io
from collections.abc import Iterable

from rrapdsl.support.wording import printable

BYTE_ORDER_MARK = "\ufeff"
"""Excel reads a CSV file as UTF-8 only if it starts with this. Other programs may trip on it."""

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Write rows as CSV. Numbers keep all their digits, and None is an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue()


def _csv_cell(value: object) -> object:
    """Prepare a value for CSV, with an apostrophe before text that a spreadsheet would run."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str):
        mark = "'" if value.lstrip().startswith(_FORMULA_STARTS) else ""
        return mark + printable(value)
    return value
