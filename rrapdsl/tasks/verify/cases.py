"""Read what `verify` is asked to judge: a typed design, a claim, a saved result or a table.

All of it is read and checked before any proof starts.
"""

import codecs
import csv
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rrapdsl.model.model import Method, Model
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError, closest_name, refusal
from rrapdsl.support.text_files import decode_text, read_bytes
from rrapdsl.support.wording import code, listing, suggestion
from rrapdsl.tabular.numerals import DecimalMark
from rrapdsl.tabular.reader import parse_table
from rrapdsl.tabular.table import Cell, Table, check_cell_value, decimal_mark_of, normalize_name
from rrapdsl.tasks.formatting import BLANK
from rrapdsl.tasks.given.design import DesignLists, GivenDesign, Places, from_lists
from rrapdsl.tasks.given.names import spellings, twin_refusal
from rrapdsl.tasks.given.numbers import RoundedNumber, exact_figure, read_figure, read_whole
from rrapdsl.tasks.given.saved import DesignSource, Saved, open_design, parse_saved
from rrapdsl.tasks.loading import ModelSource, builtin_paths, check_objective, load
from rrapdsl.tasks.options import METHODS, check_choice

Row = dict[str, Cell]
_GENERAL_COLUMNS = ("label", "claim", "n", "r", "units", "choices", "method", "model")
_DECISION_COLUMN = re.compile(r"[nr][ _]?[0-9]+", re.IGNORECASE)


@dataclass(frozen=True)
class Case:
    """One thing to verify: a design, a claimed objective, or both."""

    label: str
    method: Method
    given: GivenDesign | None
    claim: RoundedNumber | None


@dataclass(frozen=True)
class VerifyInput:
    """The model, the cases to judge on it, and notes on how they were read."""

    model: Model
    cases: tuple[Case, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _TableFile:
    """The bytes and the name of a table of cases, which cannot be read until the model is."""

    data: bytes
    name: str


def read_input(
    source: ModelSource,
    overrides: Mapping[str, str],
    design: DesignSource | None,
    lists: DesignLists,
    claim: str | float | None,
    method: Method | None,
) -> VerifyInput:
    """Load the model, and read the cases from whichever of a file, lists and a claim is given."""
    check_choice("--method", method or "decomposition", METHODS)
    if design is not None and lists:
        raise refusal("a design is given twice", "give a file, or --n, --r and --units")
    figure = None if claim is None else read_figure(claim, Location("--claim"))
    given = None if design is None else _open_design_or_table(design)
    notes: list[str] = []
    model = _load_with_saved_overrides(source, overrides, given, notes)
    check_objective(model)
    if isinstance(given, _TableFile):
        if figure is not None:
            raise refusal("--claim is for one design, not a table", "add a column `claim`")
        cases = read_cases(model, given.data, given.name, method, notes)
    elif given is not None:
        cases = [_saved_case(model, given, figure, method, notes)]
    elif lists or figure is not None:
        typed = from_lists(model, lists) if lists else None
        cases = [Case("design" if lists else "claim", method or "decomposition", typed, figure)]
    else:
        cases = [_case_of_only_design(model, method or "decomposition")]
    return VerifyInput(model, tuple(cases), tuple(notes))


def _open_design_or_table(design: DesignSource) -> Saved | _TableFile:
    """Open a result, a design or a table. A file's kind is told by its content, as for a pipe."""
    if not isinstance(design, str | os.PathLike):
        return open_design(design)
    path = Path(design)
    data = read_bytes(path)
    if path.suffix.lower() == ".json" or data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"{":
        return parse_saved(decode_text(data, str(path)), str(path))
    return _TableFile(data, str(path))


def _load_with_saved_overrides(
    source: ModelSource, overrides: Mapping[str, str], given: object, notes: list[str]
) -> Model:
    """Load the model, applying a saved result's `--set` values again unless they are set anew."""
    if isinstance(source, Model):
        return source
    saved = given.overrides if isinstance(given, Saved) else {}
    if kept := {name: value for name, value in saved.items() if name not in overrides}:
        # The model may no longer have those params; it has then changed, which is noted later.
        with suppress(ModelError):
            model = load(source, {**saved, **overrides})
            settings = " ".join(f"--set {name}={value}" for name, value in kept.items())
            notes.append(f"the result was solved with {settings}, which is used here too")
            return model
    return load(source, overrides)


def _saved_case(
    model: Model, saved: Saved, claim: RoundedNumber | None, method: Method | None, notes: list[str]
) -> Case:
    """Turn a saved result into a design and a claimed objective for `verify` to check.

    Without a `claim`, the saved objective is claimed, unless the model or the method has changed.
    """
    method = method or saved.method or "decomposition"
    was = "" if saved.objective is None else f" (its objective was {saved.objective})"
    if saved.changed(model):
        cause = "the model or its --set values changed since this result was saved"
        notes.append(f"{cause}, so the design is re-evaluated{was}")
    elif saved.method not in (None, method):
        notes.append(f"the result was by {saved.method}, and is re-evaluated by {method}{was}")
    elif claim is None and saved.objective is not None:
        claim = exact_figure(saved.objective, "the objective", saved.at)
    return Case(saved.at.file, method, saved.given(model), claim)


def _case_of_only_design(model: Model, method: Method) -> Case:
    """Return the only design of a model without decisions, for `verify` to check, or refuse."""
    try:
        return Case("design", method, from_lists(model, DesignLists()), None)
    except ModelError:
        hint = "give a design with --n and --r, a value with --claim, a saved result or a table"
        raise refusal("there is nothing to verify", hint) from None


def read_cases(
    model: Model, data: bytes, file: str, method: Method | None, notes: list[str]
) -> list[Case]:
    """Read a table of designs and claims into a case for each row.

    `method` is the one that was asked for, if any. What was left out is added to `notes`.
    """
    # In other models, a column of this name is the user's own.
    has_choices = model.assemblies or any(component.decisions for component in model.components)
    general = [name for name in _GENERAL_COLUMNS if has_choices or name != "choices"]
    names = [*general, *(name for pair in _decision_columns(model) for name in pair)]
    table = _with_plain_header(model, parse_table(_pad_old_front(data), file, names), names)
    remarks = list(table.notes)
    columns = table.columns(set(names), remarks)
    notes += [remark.message for remark in remarks]
    # Papers also head their column of algorithms `method`.
    if "method" in columns and not any(
        closest_name(row[columns["method"]].text, METHODS) for row in table.rows
    ):
        columns.setdefault("label", columns.pop("method"))
    _check_header(model, table.header, columns, notes)
    rows = [{name: row[index] for name, index in columns.items()} for row in table.rows]
    # A list such as 3,3 says nothing about the decimal mark.
    mark = decimal_mark_of(
        (cell for row in rows for name, cell in row.items() if name != "n"), table.mark
    )
    cases = []
    errors: list[Diagnostic] = []
    for row in _rows_about_model(model, rows, notes):
        try:
            cases.append(_read_row(model, row, method, mark))
        except ModelError as error:
            errors += error.errors
    if errors:
        raise ModelError(*errors[: limits.ERRORS])
    if not cases:
        raise refusal("the table has no rows", "add a row for each design", Location(file))
    return cases


def _pad_old_front(data: bytes) -> bytes:
    """Add the `choices` cells that a front's CSV file from version 0.2 leaves out.

    A row without choices has no cell for them there. If it is the first, the header has none
    either.
    """
    if not data.removeprefix(codecs.BOM_UTF8).startswith(b"reliability,unreliability,"):
        return data
    lines = data.splitlines()
    try:
        header, *rows = (next(csv.reader([line.decode()]), []) for line in lines)
    except (UnicodeDecodeError, csv.Error):
        return data
    width = len(header) if "choices" in header else len(header) + 1
    full = [row for row in rows if len(row) == width]
    if "gap" not in header or not full or not all("=" in x[-1] or not x[-1] for x in full):
        return data
    ends = [b"" if "choices" in header else b",choices"]
    ends += [b"," if len(row) == width - 1 else b"" for row in rows]
    return b"\n".join(line + end for line, end in zip(lines, ends, strict=True))


def _with_plain_header(model: Model, table: Table, names: Sequence[str]) -> Table:
    """Unescape a CSV table's headers, and blank any resource's that could be misread.

    That is a resource in a saved Pareto front that is named like one of `names`, or like `n_pump`.
    """
    name_of = spellings([component.name for component in model.components])
    texts = [cell.text for cell in table.header]
    is_front = texts[:2] == ["reliability", "unreliability"] and "gap" in texts
    resources = range(texts.index("gap") if is_front else 0)
    folded, header = {*map(normalize_name, names)}, list(table.header)
    for index, text in enumerate(texts):
        if index in resources and (
            normalize_name(text) in folded or _DECISION_COLUMN.fullmatch(text)
        ):
            header[index] = replace(header[index], text="")
        elif text[:2] in ("n_", "r_") and text[2:] in name_of:
            header[index] = replace(header[index], text=text[:2] + name_of[text[2:]])
    return replace(table, header=tuple(header))


def _decision_columns(model: Model) -> Iterator[tuple[str, ...]]:
    """Yield the two possible names of each component's n column, and then of its r column."""
    for kind in "nr":
        for place, component in enumerate(model.components, start=1):
            yield f"{kind}{place}", f"{kind}_{component.name}"


def _check_header(
    model: Model, header: Sequence[Cell], columns: dict[str, int], notes: list[str]
) -> None:
    """Refuse columns that give nothing, clash or fit no component, and note those not read."""
    if not columns.keys() - {"label", "method", "model"}:
        hint = "name the columns label, claim, n and r, or n1, r1, n2, r2 and so on"
        raise refusal("no column holds a design or a claim", hint, header[0].location)
    others = [cell for i, cell in enumerate(header) if cell.text and i not in columns.values()]
    for cell in others:
        if _DECISION_COLUMN.fullmatch(cell.text):
            count = len(model.components)
            message = f"there is a column {code(cell.text)}, but the components are 1 to {count}"
            raise refusal(message, "check that the table is for this model", cell.location)
    twins = {normalize_name(f"{kind}_{twin.name}"): twin for twin in model.twins for kind in "nr"}
    for cell in others:
        if twin := twins.get(normalize_name(cell.text)):
            raise twin_refusal(model, twin, cell.location)
    for pair in _decision_columns(model):
        present = [name for name in (pair[0][0], *pair) if name in columns]
        if len(present) > 1:
            message = f"the columns {listing(present)} give the same decision"
            is_result = header[columns[present[0]]].text == "R"
            hint = "if `R` is the claimed reliability, call it `claim`" if is_result else "keep one"
            raise refusal(message, hint, header[columns[present[1]]].location)
    if others:
        unread = f"columns that were not read: {listing([cell.text for cell in others])}"
        if "claim" not in columns:
            unread += "; no claim was checked, as no column is called `claim`"
        notes.append(unread)


def _rows_about_model(model: Model, rows: list[Row], notes: list[str]) -> list[Row]:
    """Keep the rows that are about this model, where a `model` column names several."""
    named = {row["model"].text for row in rows if "model" in row} - {""}
    stem = Path(model.source).stem
    model_names = {
        normalize_name(name) for name in (model.source, Path(model.source).name, stem, model.title)
    }
    if not any(normalize_name(name) in model_names for name in named):
        if len(named) > 1 and named & builtin_paths().keys():
            hint = f"the table is about {listing(sorted(named))}"
            raise refusal(f"no row is about {code(stem)}", hint, rows[0]["model"].location)
        return rows
    kept = [row for row in rows if normalize_name(row["model"].text) in model_names | {""}]
    if len(kept) < len(rows):
        notes.append(f"rows about other models were left out: {len(rows) - len(kept):,}")
    return kept


def _read_row(model: Model, row: Row, method: Method | None, mark: DecimalMark) -> Case:
    """Read the design, the claimed objective or both that one row of a table asks to verify."""
    start = min(row.values(), key=lambda cell: cell.location.column or 0).location
    filled = {name: cell for name, cell in row.items() if cell.text not in ("", BLANK)}
    for cell in (cell for name, cell in row.items() if name != "label"):
        check_cell_value(cell)
    claim = filled.get("claim")
    figure = None
    if claim:
        figure = read_figure(claim.text, claim.location, "." if claim.stored else mark)
    given = None
    if filled.keys() - {"label", "claim", "method", "model"}:
        places = (
            row[name].location if name in row else start for name in ("n", "r", "units", "choices")
        )
        given = _read_row_design(model, filled, Places(*places))
    elif figure is None:
        raise refusal("this row has no design and no claim", "fill it in or remove it", start)
    label = filled["label"].text if "label" in filled else f"line {start.line}"
    return Case(label, _read_row_method(filled.get("method"), method), given, figure)


def _read_row_design(model: Model, row: Row, at: Places) -> GivenDesign:
    """Read the design from a row's filled cells, whether as lists or as a column each."""
    units, choices = ([row[name].text] if name in row else [] for name in ("units", "choices"))
    cells = [row.get(first) or row.get(second) for first, second in _decision_columns(model)]
    count = len(model.components)
    sizes = [read_whole(cell.text, cell.location) if cell else None for cell in cells[:count]]
    # No r is in the thousands, so its comma is a decimal one.
    figures = [c and read_figure(c.text.replace(",", "."), c.location).text for c in cells[count:]]
    n = row["n"].text if "n" in row else sizes
    r = row["r"].text if "r" in row else figures
    return from_lists(model, DesignLists(n, r, units, choices), at)


def _read_row_method(cell: Cell | None, asked: Method | None) -> Method:
    """Read a row's method, which must agree with any that was `asked` for."""
    if cell is None:
        return asked or "decomposition"
    for method in METHODS:
        if normalize_name(cell.text) == method:
            if asked not in (None, method):
                message = f"this row is by {method}, but --method is {asked}"
                raise refusal(message, "leave --method out", cell.location)
            return method
    hint = suggestion(cell.text, METHODS, "write decomposition, paths or cuts")
    raise refusal(f"{code(cell.text)} is no method of reckoning reliability", hint, cell.location)
