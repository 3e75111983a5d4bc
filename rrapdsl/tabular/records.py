"""Tables from Python's own objects: a pandas DataFrame, or a list of dicts."""

import math
import numbers
import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from rrapdsl.support.diagnostics import Location, refusal
from rrapdsl.support.text_files import normalize_text
from rrapdsl.tabular.table import (
    Cell,
    Table,
    check_size,
    clean_text,
    decimal_mark_of,
    indent_of,
    normalize_name,
    row_locations,
)


def is_instance(value: object, module: str, name: str) -> bool:
    """Say whether a value is of a class, without importing the class's module.

    Whoever made such a value has imported the module already.
    """
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def frame_table(frame: Any, file: str) -> Table:
    """Convert a DataFrame to a table.

    An index that has a name is a column. One of words is the `name` column, if there is no other.
    """
    check_size(len(frame), len(frame.columns), file)
    header = [" ".join(map(str, x)) if isinstance(x, tuple) else x for x in frame.columns]
    # Taken row by row, a 32-bit 0.9 would become 0.8999999761581421.
    columns = [frame.iloc[:, index].array for index in range(len(header))]
    for level, title in reversed(list(enumerate(frame.index.names))):
        values = frame.index.get_level_values(level)
        if title is None and frame.index.nlevels == 1 and values.inferred_type == "string":
            title = "name"
        if title is not None and normalize_name(str(title)) not in {
            normalize_name(str(each)) for each in header
        }:
            header.insert(0, title)
            columns.insert(0, values.array)
    return table_of(header, enumerate(zip(*columns, strict=True), 1), file)


def records_table(records: Sequence[object], file: str) -> Table:
    """Convert a list of dicts to a table, with a column for every key in any of them."""
    header: dict[object, None] = {}
    rows = []
    for line, record in enumerate(records, 1):
        if not isinstance(record, Mapping):
            message = f"this row is of the type {type(record).__name__}, not a dict"
            hint = 'give each row as a dict, such as {"name": "pump", "r": 0.9}'
            raise refusal(message, hint, Location(file, line))
        header |= dict.fromkeys(record)
        rows.append(record)
        check_size(line, len(header), file)
    return table_of(header, enumerate(([row.get(x) for x in header] for row in rows), 1), file)


def table_of(
    header: Iterable[object], rows: Iterable[tuple[int | None, Sequence[object]]], file: str
) -> Table:
    """Make a table from rows of Python values, each with its line. Empty rows are left out."""
    titles = _cells(list(header), file, None)
    if not titles:
        raise refusal(
            "the table has no rows", "add a row for each component or edge", Location(file)
        )
    cells = (_cells(values, file, line) for line, values in rows)
    kept = tuple(row for row in cells if any(cell.text for cell in row))
    mark = decimal_mark_of((cell for row in kept for cell in row), ".")
    return Table(titles, kept, "." if mark == "." else "?", ())


def _cells(values: Sequence[object], file: str, line: int | None) -> tuple[Cell, ...]:
    """Convert one row of Python values to cells."""
    texts = [text_of(value) for value in values]
    return tuple(
        Cell(text, at, _is_number(value), indent=indent_of(value) if isinstance(value, str) else 0)
        for value, text, at in zip(values, texts, row_locations(texts, file, line), strict=True)
    )


def _is_number(value: object) -> bool:
    """Say whether a value is a number, and not a duration, which numpy counts as an integer."""
    return isinstance(value, numbers.Number) and type(value).__name__ != "timedelta64"


def text_of(value: object) -> str:
    """Write a value as it would be typed in a cell. What pandas calls missing is an empty cell."""
    if isinstance(value, str):
        return clean_text(normalize_text(value))
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and _is_number(value):
        return str(Decimal(int(value)))  # `str` alone refuses the longest integers.
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational):
        is_whole = abs(float(value)) < 1e15 and float(value).is_integer()
        return "" if math.isnan(value) else str(int(float(value)) if is_whole else value)
    if isinstance(value, range) and value.step == 1:
        return f"{value.start} .. {value.stop - 1}"
    if isinstance(value, set | frozenset):
        texts = sorted(map(text_of, value), key=lambda text: (len(text), text))
        return "{" + ", ".join(texts) + "}"
    return clean_text(normalize_text(str(value)))
