"""Read a fault tree as a checked `Model`, whose locations and errors point into the XML."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rrapdsl.language.reader import parse_model
from rrapdsl.model.model import Model
from rrapdsl.openpsa.definitions import Files
from rrapdsl.openpsa.translation import Translation
from rrapdsl.support.diagnostics import Location, ModelError

_TRANSLATED = "<translation>"


def read_fault_tree(
    path: Path,
    overrides: Mapping[str, str],
    *,
    source: str | None = None,
    more: Sequence[Path] = (),
) -> Model:
    """Read the fault tree in a file. `source` is the name to call it by, if not its path.

    `more` are other files of the same model, such as its data.
    """
    files = Files()
    files.read(path, source or str(path))
    for other in more:
        files.read(other, str(other))
    return _read_translation(files, overrides)


def parse_fault_tree(text: str, overrides: Mapping[str, str]) -> Model:
    """Read the fault tree in a text. The files that it includes are in the working directory."""
    # The text has been decoded, so the encoding that it declares no longer holds.
    text = re.sub(r"<\?xml [^>\n]*\?>", "", text, count=1)
    files = Files()
    files.parse(text.encode(errors="replace"), "<text>", Path())
    return _read_translation(files, overrides)


def _read_translation(files: Files, overrides: Mapping[str, str]) -> Model:
    """Translate the files and read the result, which becomes the model's `text`."""
    translation = Translation(files, overrides)
    source = files.names[0]
    lines, origins = zip(*translation.lines({}), strict=True)

    def origin(at: Location | None) -> Location | None:
        """Turn a place in the translation into the place in the XML that it comes from."""
        if at is None or at.file != _TRANSLATED:
            return at
        return origins[min(at.line, len(origins)) - 1] if at.line else Location(source)

    try:
        model = parse_model("\n".join(lines), translation.params, source=_TRANSLATED)
    except ModelError as error:
        errors = (replace(each, location=origin(each.location)) for each in error.errors)
        raise ModelError(*errors) from None
    return replace(
        model,
        source=source,
        included=tuple(files.names[1:]),
        components=tuple(replace(x, location=origin(x.location)) for x in model.components),
        overrides=dict(overrides),
        # The language's own warnings are of mistakes in writing, and nobody wrote this text.
        warnings=translation.warnings,
        text="".join(f"{line}\n" for line, _ in translation.lines(translation.params)),
    )
