"""Decide which column holds what, and warn of columns that were probably meant to count."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from rrapdsl.language import syntax
from rrapdsl.language.keywords import ATTRIBUTES, CHOICES
from rrapdsl.language.semantics.declarations import Declarations
from rrapdsl.model.lives import SIGNATURES
from rrapdsl.support.diagnostics import Diagnostic, ModelError, refusal
from rrapdsl.support.wording import code, listing, suggestion
from rrapdsl.tabular.table import RECALCULATE, Cell, Table, Trait, clean_text, normalize_name

Columns = dict[str, int]
"""The index of the column for each of the model's names."""

# By kind of file: the columns that it must have, and all those that hold names, not attributes.
REQUIRED_COLUMNS = {"components": ("name",), "edges": ("from", "to")}
LABEL_COLUMNS = {"components": ("name", "option"), "edges": ("name", "option", "from", "to")}
_LIFE_CALL = re.compile(rf"({'|'.join(SIGNATURES)}) ?\(", re.IGNORECASE)

_RELIABILITY_ATTRIBUTES = ("r", "q", "life")
_NUMERIC = ("r", "q", "n", "k")
# Headings that probably mean an attribute, though they are not spelt like it.
_SYNONYMS = {
    "reliability": "r",
    "unreliability": "q",
    **dict.fromkeys(("nmin", "nmax", "minn", "maxn"), "n"),
}
_UNIT_SUFFIX = re.compile(r" ?[(\[].*|\.$")


class LifeColumn(NamedTuple):
    """The index of a `life` column that the model does not mention, and the rows that use it."""

    column: int
    rows: set[int]


def heading_key(header: Cell) -> str:
    """Return a header without its case, spacing and unit, to match it against known headings."""
    return normalize_name(_UNIT_SUFFIX.sub("", header.text))[:40]


def mapped_headers(file: syntax.DataFile) -> dict[str, str]:
    """Return the header that the braces after a file's name give for each of the model's names."""
    return {name: clean_text(column.header.text) for name, column in (file.columns or {}).items()}


def mapped_columns(file: syntax.DataFile, table: Table, notes: list[Diagnostic]) -> Columns:
    """Return the column index for each name in `from "file" { mtbf = "MTBF (h)" }`.

    Raise if a header is missing. A graph's `name`, or `from` and `to`, are found unasked.
    """
    headers = {
        name: name for name in REQUIRED_COLUMNS[file.kind] if table.is_graph
    } | mapped_headers(file)
    index_of = table.columns(set(headers.values()), notes)
    known = [cell.text for cell in table.header if cell.text]
    errors = [
        Diagnostic(
            f"{_describe_table(file, table)} has no column {code(headers[name])}",
            suggestion(headers[name], known, f"its columns are {listing(known)}"),
            column.header.at.location,
        )
        for name, column in (file.columns or {}).items()
        if headers[name] not in index_of
    ]
    if errors:
        raise ModelError(*errors)
    return {name: index_of[header] for name, header in headers.items()}


def check_required(file: syntax.DataFile, table: Table, columns: Columns) -> None:
    """Refuse a parts list with no `name` column, or an edge list with no `from` or `to`."""
    for name in (name for name in REQUIRED_COLUMNS[file.kind] if name not in columns):
        known = [cell.text for cell in table.header if cell.text]
        header = next((each for each in known if normalize_name(each) == name), "its header")
        entry = f'{name} = "{header}"'
        if file.columns is not None:
            message = f"the braces do not say which column is {code(name)}"
            raise file.at.refusal(message, f"only the columns in them are read: add {code(entry)}")
        message = f"the table has no column called {code(name)}, only {listing(known)}"
        hint = f"add or rename one, or list the columns after the file's name: `{{ {entry}, ... }}`"
        raise refusal(message, hint, table.header[0].location)


def is_life(cell: Cell) -> bool:
    """Say whether a cell starts like a life, such as `weibull(`."""
    return _LIFE_CALL.match(cell.text) is not None


def find_life_column(
    table: Table, columns: Columns, has_default: bool, notes: list[Diagnostic]
) -> LifeColumn | None:
    """Find a `life` column that the model does not mention, and note where it is not read.

    It may hold anything, so it is read only in rows that have a life in it and no r or q.
    `has_default` says that the model has a default for r or q.
    """
    free = (i for i in range(len(table.header)) if i not in columns.values())
    index = next((i for i in free if normalize_name(table.header[i].text) == "life"), None)
    if index is None:
        return None
    probabilities = [columns[name] for name in ("r", "q") if name in columns]
    read: set[int] = set()
    unread: dict[tuple[str, str], Cell] = {}
    for number, row in enumerate(table.rows):
        if has_default or any(row[each].text for each in probabilities):
            reason = "there is an r or q", "if it is to give the reliability, remove the r or q"
        elif is_life(row[index]):
            read.add(number)
            continue
        else:
            reason = "it holds no life", "write one, such as `exponential(mean = 9000)`"
        if row[index].text:
            unread.setdefault(reason, row[index])
    for (where, hint), cell in unread.items():
        message = f"the column {code(table.header[index].text)} is not read where {where}"
        notes.append(Diagnostic(message, f"{hint}; or rename the column", cell.location))
    return LifeColumn(index, read) if read else None


def unread_mapping_warnings(
    file: syntax.DataFile, columns: Columns, declared: Declarations
) -> Iterator[Diagnostic]:
    """Warn of each name in `from "file" { name = "Header" }` that the model never uses."""
    for name, column in (file.columns or {}).items():
        at = column.name.at.location
        if name not in columns:
            known = [*ATTRIBUTES, *LABEL_COLUMNS[file.kind], *_default_names(declared)]
            hint = suggestion(name, known, "use it in a formula, or remove it")
            yield Diagnostic(f"nothing reads the attribute {code(name)}", hint, at)


def unused_column_warnings(
    file: syntax.DataFile,
    table: Table,
    columns: Columns,
    declared: Declarations,
    used: Collection[str],
) -> Iterator[Diagnostic]:
    """Warn of columns that are not read, but look like an attribute or a param of the model.

    `columns` has the indices of those that are read, and `used` the names that formulas use.
    """
    meaningful = {
        normalize_name(name): name for name in (*ATTRIBUTES, "option", *_default_names(declared))
    }
    if file.columns is not None:
        meaningful["life"] = "life"
    if file.kind == "edges":
        meaningful["name"] = "name"
    params = {normalize_name(name): name for name in declared.params if name in used}
    for index in sorted({*range(len(table.header))} - {*columns.values()}):
        cell, texts = table.header[index], table.texts(index)
        key = heading_key(cell)
        name = _intended_attribute(key, texts, meaningful)
        if name and _has_other_column(name, key, file, columns):
            name = None
        if "redundancy" not in columns and _holds_redundancy(texts):
            remedy = _how_to_read(file, "redundancy", cell)
            hint = f"it holds `cold`: if that is the kind of spares, {remedy}"
        elif name and file.columns is not None:
            hint = f"if it holds {code(name)}, {_how_to_read(file, name, cell)}"
        elif name:
            hint = f"did you mean {code(name)}?"
        elif key in params:
            hint = f"formulas take the param {code(params[key])} for every component"
        elif Trait.UNSAVED in cell.traits:
            hint = f"its header is a formula with no saved value: {RECALCULATE}"
        else:
            continue
        yield unused_column_warning(cell, hint)


def unused_column_warning(header: Cell, hint: str) -> Diagnostic:
    return Diagnostic(f"the column {code(header.text)} is not used", hint, header.location)


def _intended_attribute(key: str, texts: Sequence[str], known: Mapping[str, str]) -> str | None:
    """Return the attribute that a column's header resembles, if its `texts` suit it, or None.

    `key` is the header without case, spacing or unit. `known` maps such keys to attributes.
    """
    close = get_close_matches(_SYNONYMS.get(key, key), known, n=1, cutoff=0.75)
    return known[close[0]] if close and _may_hold(known[close[0]], texts) else None


def _has_other_column(name: str, key: str, file: syntax.DataFile, columns: Columns) -> bool:
    """Say whether another column already gives the attribute `name`, evidently on purpose.

    `key` is the normalized header of an unread column that resembles that attribute.
    """
    if file.columns is None:
        return name in columns and key in _SYNONYMS
    # Braces that give a column for an attribute have chosen among its lookalikes.
    rivals = _RELIABILITY_ATTRIBUTES if name in _RELIABILITY_ATTRIBUTES else [name]
    return not columns.keys().isdisjoint(rivals)


def _may_hold(name: str, texts: Sequence[str]) -> bool:
    """Say whether reading these cells as the attribute `name` could make sense, and matter."""
    if name == "name":
        return len(set(texts) - {""}) < len([text for text in texts if text])
    if name == "life":
        return any(map(_LIFE_CALL.match, texts))
    return any(re.search("[0-9]", text) for text in texts) if name in _NUMERIC else any(texts)


def _how_to_read(file: syntax.DataFile, name: str, header: Cell) -> str:
    """Tell the user how to have a column read as the attribute `name`."""
    entry = code(f'{name} = "{header.text}"')
    return f"call it {code(name)}" if file.columns is None else f"add {entry} in the braces"


def _default_names(declared: Declarations) -> list[str]:
    """List the attributes that have a default, and that a column could give instead."""
    return [name for name in declared.defaults if name not in (syntax.LIFE, syntax.NEEDS)]


def _describe_table(file: syntax.DataFile, table: Table) -> str:
    """Name a table in a message, by its file and any sheet."""
    return f"the sheet {code(table.sheet)} of {code(file.path)}" if table.sheet else code(file.path)


def _holds_redundancy(texts: Sequence[str]) -> bool:
    """Say whether cells hold kinds of redundancy. `active` alone is more likely a status."""
    words = {text.lower() for text in texts} - {""}
    return "cold" in words and words <= {*CHOICES["redundancy"]}
