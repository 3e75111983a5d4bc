"""§ Say what this file is for."""

import re
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches

from rrapdsl.language import syntax
from rrapdsl.language.keywords import ATTRIBUTES
from rrapdsl.language.semantics.declarations import Declarations
from rrapdsl.support.diagnostics import Diagnostic, ModelError, refusal
from rrapdsl.support.wording import code, listing, suggestion
from rrapdsl.tabular.table import RECALCULATE, Cell, Table, Trait, clean_text, normalize_name

# § Which column holds what, and warnings of columns that were probably meant to count.


Columns = dict[str, int]
"""The index of the column for each of the model's names."""

REQUIRED = {"components": ("name",), "edges": ("from", "to")}
LABELS = {"components": ("name", "option"), "edges": ("name", "option", "from", "to")}
LIFE = re.compile(r"(exponential|weibull|gamma|lognormal|repairable|tested) ?\(", re.IGNORECASE)

_CHANCES = ("r", "q", "life")
_NUMERIC = ("r", "q", "n", "k")
_SYNONYMS = {
    "reliability": "r",
    "unreliability": "q",
    **dict.fromkeys(("nmin", "nmax", "minn", "maxn"), "n"),
}
_UNIT = re.compile(r" ?[(\[].*|\.$")


def stem(header: Cell) -> str:
    """A header without its case, spacing and unit."""
    return normalize_name(_UNIT.sub("", header.text))[:40]


def mapped_headers(file: syntax.DataFile) -> dict[str, str]:
    return {name: clean_text(column.header.text) for name, column in (file.columns or {}).items()}


def mapped_columns(file: syntax.DataFile, table: Table, notes: list[Diagnostic]) -> Columns:
    """The columns that the braces name. A graph needs none for its ends or its nodes."""
    headers = {name: name for name in REQUIRED[file.kind] if table.is_graph} | mapped_headers(file)
    found = table.columns(set(headers.values()), notes)
    known = [cell.text for cell in table.header if cell.text]
    errors = [
        Diagnostic(
            f"{_title(file, table)} has no column {code(headers[name])}",
            suggestion(headers[name], known, f"its columns are {listing(known)}"),
            column.header.at.location,
        )
        for name, column in (file.columns or {}).items()
        if headers[name] not in found
    ]
    if errors:
        raise ModelError(*errors)
    return {name: found[header] for name, header in headers.items()}


def check_required(file: syntax.DataFile, table: Table, columns: Columns) -> None:
    for name in (name for name in REQUIRED[file.kind] if name not in columns):
        known = [cell.text for cell in table.header if cell.text]
        header = next((each for each in known if normalize_name(each) == name), "its header")
        entry = f'{name} = "{header}"'
        if file.columns is not None:
            message = f"the braces do not say which column is {code(name)}"
            raise file.at.refusal(message, f"only the columns in them are read: add {code(entry)}")
        message = f"the table has no column called {code(name)}, only {listing(known)}"
        hint = f"add or rename one, or list the columns after the file's name: `{{ {entry}, ... }}`"
        raise refusal(message, hint, table.header[0].location)


def mapping_warnings(
    file: syntax.DataFile, columns: Columns, declared: Declarations
) -> Iterator[Diagnostic]:
    for name, column in (file.columns or {}).items():
        at = column.name.at.location
        if name not in columns:
            known = [*ATTRIBUTES, *LABELS[file.kind], *_defaults(declared)]
            hint = suggestion(name, known, "use it in a formula, or remove it")
            yield Diagnostic(f"nothing reads the attribute {code(name)}", hint, at)


def unused_column_warnings(
    file: syntax.DataFile,
    table: Table,
    columns: Columns,
    declared: Declarations,
    used: Collection[str],
) -> Iterator[Diagnostic]:
    """Warn of columns that look as if they should count, whether or not braces leave them out."""
    meaningful = {
        normalize_name(name): name for name in (*ATTRIBUTES, "option", *_defaults(declared))
    }
    if file.columns is not None:
        meaningful["life"] = "life"
    if file.kind == "edges":
        meaningful["name"] = "name"
    params = {normalize_name(name): name for name in declared.params if name in used}
    for index in sorted({*range(len(table.header))} - {*columns.values()}):
        cell, texts = table.header[index], [row[index].text for row in table.rows]
        folded = stem(cell)
        close = get_close_matches(_SYNONYMS.get(folded, folded), meaningful, n=1, cutoff=0.75)
        name = meaningful[close[0]] if close and _may_hold(meaningful[close[0]], texts) else None
        is_chosen = name in columns and folded in _SYNONYMS
        # Braces that give a column for an attribute have chosen among its lookalikes.
        if name and file.columns is not None:
            is_chosen = not columns.keys().isdisjoint(_CHANCES if name in _CHANCES else [name])
        if "redundancy" not in columns and _holds_redundancy(texts):
            remedy = _reading(file, "redundancy", cell)
            hint = f"it holds `cold`: if that is the kind of spares, {remedy}"
        elif name and not is_chosen and file.columns is not None:
            hint = f"if it holds {code(name)}, {_reading(file, name, cell)}"
        elif name and not is_chosen:
            hint = f"did you mean {code(name)}?"
        elif folded in params:
            hint = f"formulas take the param {code(params[folded])} for every component"
        elif Trait.UNSAVED in cell.traits:
            hint = f"its header is a formula with no saved value: {RECALCULATE}"
        else:
            continue
        yield Diagnostic(f"the column {code(cell.text)} is not used", hint, cell.location)


def _may_hold(name: str, texts: Sequence[str]) -> bool:
    """Tell whether reading these cells as `name` could make sense, and a difference."""
    if name == "name":
        return len(set(texts) - {""}) < len([text for text in texts if text])
    if name == "life":
        return any(map(LIFE.match, texts))
    return any(re.search("[0-9]", text) for text in texts) if name in _NUMERIC else any(texts)


def _reading(file: syntax.DataFile, name: str, header: Cell) -> str:
    entry = code(f'{name} = "{header.text}"')
    return f"call it {code(name)}" if file.columns is None else f"add {entry} in the braces"


def _defaults(declared: Declarations) -> list[str]:
    return [name for name in declared.defaults if name not in (syntax.LIFE, syntax.NEEDS)]


def _title(file: syntax.DataFile, table: Table) -> str:
    return (f"the sheet {code(table.sheet)} of " if table.sheet else "") + code(file.path)


def _holds_redundancy(texts: Sequence[str]) -> bool:
    """A column with `active` alone is more likely a status."""
    words = {text.lower() for text in texts} - {""}
    return "cold" in words and words <= {"active", "cold", "warm", "mixed"}


# § A column `life` that the model does not mention, which may hold lives or anything else.


_HAS_CHANCE = ("there is an r or q", "if it is to give the reliability, remove the r or q")
_NO_LIFE = ("it holds no life", "write one, such as `exponential(mean = 9000)`")


def life_column(
    table: Table, columns: Columns, has_default: bool, notes: list[Diagnostic]
) -> tuple[int, set[int]] | None:
    """Its index and the rows in which it is read: those with no r or q, even by default."""
    free = (i for i, cell in enumerate(table.header) if i not in columns.values())
    index = next((i for i in free if normalize_name(table.header[i].text) == "life"), None)
    if index is None:
        return None
    chances = [columns[name] for name in ("r", "q") if name in columns]
    read: set[int] = set()
    unread: dict[tuple[str, str], Cell] = {}
    for number, row in enumerate(table.rows):
        if has_default or any(row[each].text for each in chances):
            reason = _HAS_CHANCE
        elif is_life(row[index]):
            read.add(number)
            continue
        else:
            reason = _NO_LIFE
        if row[index].text:
            unread.setdefault(reason, row[index])
    for (where, hint), cell in unread.items():
        message = f"the column {code(table.header[index].text)} is not read where {where}"
        notes.append(Diagnostic(message, f"{hint}; or rename the column", cell.location))
    return (index, read) if read else None


def is_life(cell: Cell) -> bool:
    return LIFE.match(cell.text) is not None
