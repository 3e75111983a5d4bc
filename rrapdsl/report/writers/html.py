"""Write a document as a page, and plain data as the tables that a notebook shows.

A page is one file that needs no network and runs no script. All its text is escaped, but for SVG.
"""

from collections.abc import Sequence
from html import escape
from typing import Any

from rrapdsl.report.drawing.shapes import FONTS
from rrapdsl.report.nodes import Document, Share
from rrapdsl.report.wording import replace_unprintable
from rrapdsl.support.version import __version__

_MOST_ROWS = 2500
_NOTEBOOK_ROWS = 60


def html_page(document: Document) -> str:
    """Render a document as a whole HTML page, by the templates beside this file."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("rrapdsl.report.writers"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: replace_unprintable(value) if type(value) is str else value,
    )
    environment.filters["kind"] = lambda item: type(item).__name__.lower()
    environment.tests["share"] = lambda cell: isinstance(cell, Share)
    template = environment.get_template("page.html")
    return template.render(
        document=document, version=__version__, fonts=FONTS, most_rows=_MOST_ROWS
    )


def data_html(value: Any) -> str:
    """Render dicts and lists as nested HTML tables, leaving out what is empty."""
    if isinstance(value, dict):
        if value and all(isinstance(item, dict) for item in value.values()):
            return _records_html([{"": key, **item} for key, item in value.items()])
        return _table_html(
            [
                f"<th>{escape(str(key))}</th><td>{data_html(item)}</td>"
                for key, item in value.items()
                if item not in (None, [], {})
            ]
        )
    if isinstance(value, list):
        if value and all(isinstance(item, dict) for item in value):
            return _records_html(value)
        if any(isinstance(item, list) for item in value):
            return _table_html([f"<td>{data_html(item)}</td>" for item in value])
        return ", ".join(map(data_html, value))
    # A notebook would set the text between two dollar signs as mathematics.
    return "" if value is None else escape(str(value)).replace("$", "<span>$</span>")


def _records_html(records: Sequence[dict[str, Any]]) -> str:
    """Render a list of dicts as an HTML table with a column for each key."""
    keys = dict.fromkeys(k for row in records for k, item in row.items() if item not in (None, []))
    header = "".join(f"<th>{escape(key)}</th>" for key in keys)
    rows = ["".join(f"<td>{data_html(row.get(key))}</td>" for key in keys) for row in records]
    return _table_html([header, *rows])


def _table_html(rows: Sequence[str]) -> str:
    """Wrap rows of HTML cells in a table, which a count of the rest ends if it is long."""
    shown = list(rows[:_NOTEBOOK_ROWS])
    if len(rows) > len(shown):
        shown.append(f"<td>and {len(rows) - len(shown):,} more</td>")
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in shown) + "</table>"
