"""Plain data as nested HTML tables, for a notebook."""

from collections.abc import Sequence
from html import escape
from typing import Any

_NOTEBOOK_ROWS = 60


def data_html(value: Any) -> str:
    if isinstance(value, dict):
        if value and all(isinstance(item, dict) for item in value.values()):
            return _records([{"": key, **item} for key, item in value.items()])
        return _table(
            [
                f"<th>{escape(str(key))}</th><td>{data_html(item)}</td>"
                for key, item in value.items()
                if item not in (None, [], {})
            ]
        )
    if isinstance(value, list):
        if value and all(isinstance(item, dict) for item in value):
            return _records(value)
        if any(isinstance(item, list) for item in value):
            return _table([f"<td>{data_html(item)}</td>" for item in value])
        return ", ".join(map(_html, value))
    # A notebook would set the text between two dollar signs as mathematics.
    return "" if value is None else escape(str(value)).replace("$", "<span>$</span>")


def _records(records: Sequence[dict[str, Any]]) -> str:
    keys = dict.fromkeys(k for row in records for k, item in row.items() if item not in (None, []))
    header = "".join(f"<th>{escape(key)}</th>" for key in keys)
    rows = ["".join(f"<td>{data_html(row.get(key))}</td>" for key in keys) for row in records]
    return _table([header, *rows])


def _table(rows: Sequence[str]) -> str:
    shown = list(rows[:_NOTEBOOK_ROWS])
    if len(rows) > len(shown):
        shown.append(f"<td>and {len(rows) - len(shown):,} more</td>")
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in shown) + "</table>"
