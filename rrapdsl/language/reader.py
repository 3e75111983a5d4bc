"""Text and data files in, a checked Model out."""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rrapdsl.language.checks.checklist import check_model
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.parsing.statements import parse_statements
from rrapdsl.language.semantics.data_files import DataFiles
from rrapdsl.language.semantics.declarations import declare, override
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


def read_model(
    path: Path,
    overrides: Mapping[str, str] | None = None,
    *,
    source: str | None = None,
    data: Mapping[str, object] | None = None,
    lives: Signatures | None = None,
) -> Model:
    """The model in a file. `source` is the name to call it by, if not its path."""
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
    """The model in a text, whose data files are in `folder`, or else the working directory.

    `data` has tables that stand in for files, and `lives` the lives that a component can have.
    """
    if len(text) > limits.FILE_BYTES:
        raise file_too_large(source)
    text, overrides, faults = normalize_text(text), dict(overrides or {}), Diagnostics()

    def read(faults: Diagnostics) -> Model:
        statements = parse_statements(Source(text, source), faults)
        faults.stop_if_any()
        declared = declare(statements, faults)
        for name, value in overrides.items():
            with faults.caught():
                override(declared, name, value)
        files = DataFiles(declared, folder or Path(), faults, data)
        symbols = SymbolTable(declared, files, faults)
        resolution = Resolution(declared, symbols, lives or {}, faults, source)
        check_model(resolution, faults)
        digest = _digest(text, files, overrides)
        model = replace(resolution.model, text=text, tables=files.as_read())
        return replace(model, digest=digest, overrides=overrides, warnings=faults.warnings)

    try:
        return read(faults)
    except ModelError:
        # A model that version 0.2 accepted keeps that reading if the corrected one has an error.
        if faults.has_corrected:
            with suppress(ModelError):
                return read(Diagnostics(corrects=False))
        raise


def _digest(text: str, files: DataFiles, overrides: Mapping[str, str]) -> str:
    content = json.dumps([text.rstrip(), files.contents(), sorted(overrides.items())])
    return hashlib.sha256(content.encode()).hexdigest()
