"""Warnings of rows and edges that are read, but perhaps not as their author sees them."""

from collections.abc import Collection, Iterator, Sequence

from rrapdsl.language import syntax
from rrapdsl.language.data.columns import Columns
from rrapdsl.language.data.escapes import escape_notes
from rrapdsl.support.diagnostics import Diagnostic
from rrapdsl.support.wording import code, listing
from rrapdsl.tabular.table import RECALCULATE, Table, Trait

_SUMMARIES = ("average", "mean", "median", "mittelwert", "durchschnitt", "moyenne")
_WHOLES = ("system", "overall", "whole system", "overall system")
_OF_ROWS = {
    Trait.HIDDEN_ROW: (
        "hidden rows are read like any other",
        "to leave a row out, delete it: hiding or filtering it is not enough",
    ),
    Trait.STRUCK_OUT: (
        "cells that are struck out are read like any other",
        "delete what no longer applies",
    ),
    Trait.PERHAPS_UNSAVED: (
        "formulas that give 0 or nothing may never have been worked out",
        RECALCULATE,
    ),
}


def workbook_warnings(
    file: syntax.DataFile, table: Table, columns: Columns
) -> Iterator[Diagnostic]:
    if table.sheet is None:
        return
    indices = sorted(set(columns.values()))
    yield from escape_notes(table, indices)
    labels = [columns[name] for name in ("name", "option", "from", "to") if name in columns]
    marked = [row for row in table.rows if any(row[index].traits for index in indices)]
    for trait, (message, hint) in _OF_ROWS.items():
        if rows := [row for row in marked if any(trait in row[index].traits for index in indices)]:
            names = [" ".join(row[index].text for index in labels).strip() for row in rows]
            shown = [f"row {row[0].location.line}: {x}" for row, x in zip(rows, names, strict=True)]
            cell = next(rows[0][index] for index in indices if trait in rows[0][index].traits)
            yield Diagnostic(f"{message}: {listing(shown)}", hint, cell.location)
    # Whoever names a column in braces knows of it.
    for header in (table.header[index] for index in indices if file.columns is None):
        if Trait.HIDDEN_COLUMN in header.traits:
            message = f"the column {code(header.text)} is hidden, and is read like any other"
            yield Diagnostic(message, "unhide it, or delete it", header.location)


def remark_warnings(rows: Sequence[syntax.Row], named: Collection[str]) -> Iterator[Diagnostic]:
    for row in rows:
        name = row.name.text
        is_heading = len(row.blanks) > 1 and not row.option and name not in named
        is_remark = (
            row.blanks and not row.settings and (is_heading or ":" in name or name.count(" ") > 2)
        )
        # Its figures may be weighted by quantities, so that no column adds up.
        is_whole = row is rows[-1] and row is not rows[0] and name.casefold().rstrip(":") in _WHOLES
        if (
            is_remark
            or (is_whole and name not in named)
            or name.casefold().rstrip(":") in _SUMMARIES
        ):
            hint = "if it is a heading, a summary or a remark, remove it"
            message = f"the row {code(name)} is read as a component"
            yield Diagnostic(message, hint, row.name.at.location)


def edge_warnings(
    file: syntax.DataFile, rows: Sequence[syntax.Row], links: Sequence[syntax.Link], is_named: bool
) -> Iterator[Diagnostic]:
    ends = {(link.tail.text, link.head.text) for link in links if not link.directed}
    if ends and all((head, tail) in ends for tail, head in ends):
        message = "every edge is listed both ways, and each row is a link of its own"
        hint = (
            "an edge from a file works both ways: if two rows are one link, remove one; "
            "if each is one-way, write `directed edges from`"
        )
        yield Diagnostic(message, hint, file.at.location)
    firsts: dict[frozenset[str], str] = {}
    for row, link in zip(() if is_named else rows, links, strict=False):
        pair, option = (link.tail.text, link.head.text), row.option
        if option and (first := firsts.setdefault(frozenset(pair), option.text)) != option.text:
            message = (
                f"the options {listing([first, option.text])} between {listing(pair)} "
                "are read as parallel links, not as alternatives"
            )
            hint = (
                "add a `name` column: rows with one name are a catalogue, "
                "and rows with different names are parallel links"
            )
            yield Diagnostic(message, hint, option.at.location)
            return
