"""Reads a model's text and data files into a checked `Model`, in these stages.

1. Parse the text into statements (`parsing`).
2. Rewrite them into plainer statements (`rewriting`).
3. Sort them by kind (`semantics.declarations`).
4. Read the data files that they name.
5. Resolve the names and build the model (`semantics`).
6. Check the model as a whole (`checks`).

A stage records its errors and goes on where it can, so that one run reports several.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rrapdsl.language import syntax
from rrapdsl.language.checks.checklist import check_model
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.outline import Symbol, find_symbols, follow_on_places
from rrapdsl.language.parsing.statements import parse_ignoring_errors, parse_statements
from rrapdsl.language.rewriting import check_overrides, rewrite
from rrapdsl.language.semantics.data_files import DataFiles
from rrapdsl.language.semantics.declarations import declare
from rrapdsl.language.semantics.resolution import Resolution
from rrapdsl.language.semantics.symbol_table import SymbolTable
from rrapdsl.language.source import Source
from rrapdsl.model.lives import Signatures
from rrapdsl.model.model import Model
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError, refusal
from rrapdsl.support.text_files import file_too_large, normalize_text, read_text
from rrapdsl.support.wording import code

_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")


class Reading:
    """What one reading of a text found. `model` is None if there are `errors`.

    `statements` are those of the text as it was written, and `file_rows` come from its data files.
    """

    def __init__(self) -> None:
        self.model: Model | None = None
        self.errors: tuple[Diagnostic, ...] = ()
        self.warnings: tuple[Diagnostic, ...] = ()
        self.statements: list[syntax.Statement] = []
        self.file_rows: list[syntax.Row] = []

    @property
    def symbols(self) -> list[Symbol]:
        """The names that the text and its data files define, even in statements with errors."""
        return find_symbols([*self.statements, *self.file_rows])


def read_model(
    path: Path,
    overrides: Mapping[str, str] | None = None,
    *,
    source: str | None = None,
    data: Mapping[str, object] | None = None,
    lives: Signatures | None = None,
) -> Model:
    """Read the model in a file, or raise `ModelError`. Messages call it `source`, or its path."""
    notes: list[Diagnostic] = []
    try:
        text = read_text(path, notes)
        model = parse_model(
            text, overrides, source=source or str(path), folder=path.parent, data=data, lives=lives
        )
    except ModelError:
        if path.suffix.lower() not in _DATA_SUFFIXES or not os.path.isfile(path):
            raise
        statement = code(f'components from "{path.name}"')
        hint = f"name a .rrap file here; one reads a parts list with {statement}"
        at = Location(source or str(path))
        raise refusal("this is a data file, not a model", hint, at) from None
    return replace(model, warnings=(*notes, *model.warnings))


def parse_model(
    text: str,
    overrides: Mapping[str, str] | None = None,
    *,
    source: str = "<text>",
    folder: Path | None = None,
    data: Mapping[str, object] | None = None,
    lives: Signatures | None = None,
) -> Model:
    """Read the model in a text, or raise a `ModelError` with all its errors.

    `overrides` gives params other values. Data files are looked for in `folder`, or else the
    working directory, unless `data` has a table in a file's place. `lives` describes the lives that
    a component can have.
    """
    reading = read_with_diagnostics(
        text, overrides, source=source, folder=folder, data=data, lives=lives, recover=False
    )
    if reading.model is None:
        raise ModelError(*reading.errors)
    return reading.model


def read_with_diagnostics(
    text: str,
    overrides: Mapping[str, str] | None = None,
    *,
    source: str = "<text>",
    folder: Path | None = None,
    data: Mapping[str, object] | None = None,
    lives: Signatures | None = None,
    recover: bool = True,
) -> Reading:
    """Read a text as `parse_model` does, but return its errors and symbols in place of raising.

    With `recover`, the statements that parse are checked even if others do not.
    """
    inputs = _Inputs(
        text, dict(overrides or {}), source, folder or Path(), data, lives or {}, recover
    )
    diagnostics = Diagnostics()
    reading = _read(inputs, diagnostics)
    # A model that version 0.2 accepted keeps that reading if the corrected one has an error.
    if reading.model is None and diagnostics.used_counts_per_row:
        released = _read(inputs, Diagnostics(counts_per_row=False))
        if released.model is not None:
            return released
    return reading


class _Inputs(NamedTuple):
    """The arguments of `read_with_diagnostics`, with the defaults filled in."""

    text: str
    overrides: dict[str, str]
    source: str
    folder: Path
    data: Mapping[str, object] | None
    lives: Signatures
    recover: bool


def _read(inputs: _Inputs, diagnostics: Diagnostics) -> Reading:
    """Read a model's text, and return the model or its errors, with any warnings."""
    reading = Reading()
    try:
        reading.model = _run_stages(inputs, reading, diagnostics)
    except ModelError as error:
        reading.errors = tuple(dict.fromkeys((*diagnostics.errors, *error.errors)))
    reading.warnings = diagnostics.warnings
    return reading


def _run_stages(inputs: _Inputs, reading: Reading, diagnostics: Diagnostics) -> Model:
    """Parse and check a model's text, and return the model or raise `ModelError`.

    The statements and the data files' rows are stored in `reading`, even if an error follows.
    """
    if len(inputs.text) > limits.FILE_BYTES:
        raise file_too_large(inputs.source)
    text = normalize_text(inputs.text)

    source = Source(text, inputs.source)
    try:
        reading.statements = list(parse_statements(source, diagnostics))
    except ModelError:
        # Too many errors end the reading, but the statements after them still define symbols.
        if inputs.recover:
            reading.statements = list(parse_ignoring_errors(source))
        raise
    has_syntax_errors = diagnostics.error_count > 0
    if has_syntax_errors and inputs.recover:
        diagnostics.silence(follow_on_places(reading.statements, inputs.source))
    else:
        diagnostics.stop_if_any()

    statements = rewrite(reading.statements, inputs.overrides)

    declared = declare(statements, diagnostics)
    check_overrides(inputs.overrides, declared.params, diagnostics)

    files = DataFiles(declared, inputs.folder, diagnostics, inputs.data)
    reading.file_rows = [row for rows in files.rows.values() for row in rows]

    symbols = SymbolTable(declared, files, diagnostics)
    resolution = Resolution(declared, symbols, inputs.lives, diagnostics, inputs.source)

    # The checks judge the model as a whole, so they need every statement.
    if has_syntax_errors:
        diagnostics.stop_if_any()
    check_model(resolution, diagnostics)
    return replace(
        resolution.model,
        text=text,
        tables=files.tables_as_read(),
        digest=_digest(text, files, inputs.overrides),
        overrides=inputs.overrides,
        warnings=diagnostics.warnings,
    )


def _digest(text: str, files: DataFiles, overrides: Mapping[str, str]) -> str:
    """Hash all that defines a model: its text, its data and the overrides of its params."""
    content = json.dumps([text.rstrip(), files.contents(), sorted(overrides.items())])
    return hashlib.sha256(content.encode()).hexdigest()
