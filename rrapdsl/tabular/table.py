"""What a table is made of, whichever kind of file it came from."""

import enum
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError, refusal
from rrapdsl.support.wording import code

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad"))
_SEPARATOR = " | "
# As Excel, LibreOffice and Google Sheets show them, in several languages.
_ERROR_VALUE = re.compile(
    r"#(N/[ADB]|NV|N\.A\.|NOME\?|NAAM\?|NAME\?|NOM\?|¿NOMBRE\?|Н/Д|##+|¡?[^\W\d]+(/0)?!)"
    r"|(Err|Fehler) ?: ?5[0-9]{2}"
)
RECALCULATE = (
    "open the workbook and save it, so that its formulas are worked out; "
    "in LibreOffice, press Ctrl+Shift+F9 first"
)


class Trait(enum.Flag):
    """What a workbook says of a cell, beyond its value."""

    NONE = 0
    UNSAVED = enum.auto()  # a formula whose value was never worked out
    PERHAPS_UNSAVED = enum.auto()
    SUMS_ABOVE = enum.auto()  # a formula that adds up cells above it
    HIDDEN_ROW = enum.auto()
    HIDDEN_COLUMN = enum.auto()
    STRUCK_OUT = enum.auto()
    SEVERAL_PARTS = enum.auto()  # digits of which only some are raised, lowered or struck out
    DATE = enum.auto()
    PERCENT = enum.auto()  # shown times 100


@dataclass(frozen=True, slots=True)
class Cell:
    """`text` is as typed, but trimmed, and with one plain space for any run of white space.

    A `stored` cell is held as a number, so its decimal mark is a point. `shown_unit` is what its
    number format writes beside it. If a workbook wrote the text with escapes, such as `_x000D_`,
    `undecoded` is the text with those left in. `indent` is that of its text or its format, and
    `outline_level` is the depth of its row in the sheet's groups of rows.
    """

    text: str
    location: Location
    stored: bool = False
    traits: Trait = Trait.NONE
    shown_unit: str = ""
    undecoded: str = ""
    indent: int = 0
    outline_level: int = 0


Grid = list[list[Cell]]


class ColumnError(ModelError):
    """A fault that tends to spoil a whole column, and is reported once for it."""


def clean_text(text: str) -> str:
    return " ".join((text if text.isascii() else text.translate(_INVISIBLE)).split())


def indent_of(text: str) -> int:
    """Count the white space before a text."""
    return len(text) - len(text.lstrip()) if text.strip() else 0


def check_cell_value(cell: Cell) -> None:
    """Refuses what a spreadsheet keeps in place of a value."""
    if cell.traits and Trait.UNSAVED in cell.traits:
        formula = f"the formula {code(cell.text)}" if cell.text[:1] == "=" else "this formula"
        raise ColumnError(Diagnostic(f"{formula} has no saved value", RECALCULATE, cell.location))
    if cell.traits and Trait.SEVERAL_PARTS in cell.traits:
        message = f"part of {code(cell.text)} is raised, lowered or struck out"
        raise refusal(message, "type the plain value alone, such as `1e5`", cell.location)
    if _ERROR_VALUE.fullmatch(cell.text):
        message = f"{code(cell.text)} is a spreadsheet's error, not a value"
        hint = "widen the column" if cell.text.endswith("#") else "mend the formula that gives it"
        raise refusal(message, f"{hint}, and save again", cell.location)


def locations(
    texts: Sequence[str], file: str, line: int | None, columns: Sequence[str] = ()
) -> list[Location]:
    """Place the cells of a row that has no line of text, so that an error can show it as if it had.

    In a workbook, `columns` has each cell's address without its row: `Parts!D`.
    """
    if line is None:
        return [Location(file)] * len(texts)
    source = _SEPARATOR.join(texts).rstrip(_SEPARATOR)
    found, offset = [], 0
    for text, column in zip_longest(texts, columns):
        cell = f"{column}{line}" if column else ""
        found.append(Location(file, line, min(offset, len(source)) + 1, source, cell))
        offset += len(text) + len(_SEPARATOR)
    return found


def check_size(rows: int, width: int, file: str) -> None:
    if rows > limits.ROWS:
        message = f"the table passes the limit of {limits.ROWS:,} rows"
        raise refusal(message, "remove the rows that are not used", Location(file))
    check_cells(rows * width, file)


def check_cells(cells: int, file: str) -> None:
    if cells > limits.CELLS:
        message = f"the table passes the limit of {limits.CELLS:,} cells"
        raise refusal(message, "remove the rows and columns that are not used", Location(file))
