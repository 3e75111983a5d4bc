"""A table and its cells, whichever kind of file they came from."""

import enum
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, refusal
from rrapdsl.support.wording import code, listing
from rrapdsl.tabular.numerals import ColumnError, DecimalMark, decimal_mark

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad"))
_SEPARATOR = " | "
# numpy writes `# ` before a header.
_SPACING = re.compile(r"^# |[\s_-]+")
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
    PERHAPS_UNSAVED = enum.auto()  # a formula whose saved 0 may be a placeholder
    SUMS_ABOVE = enum.auto()  # a formula that adds up cells above it
    HIDDEN_ROW = enum.auto()
    HIDDEN_COLUMN = enum.auto()
    STRUCK_OUT = enum.auto()
    SEVERAL_PARTS = enum.auto()  # digits of which only some are raised, lowered or struck out
    DATE = enum.auto()
    PERCENT = enum.auto()  # shown times 100


@dataclass(frozen=True, slots=True)
class Cell:
    """One cell of a table, with its place in the file.

    `text` is as typed, but trimmed, and with one plain space for any run of white space.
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


@dataclass(frozen=True)
class Table:
    """A header and its rows, each with a cell for every column. Empty rows and titles are gone.

    `mark` is the decimal mark of the cells that are not `stored`. `sheet` is the title of the one
    that was read. In a graph's table of edges, `directed` says of each row whether it is one-way.
    `thousands` is the mark that the used columns have between digit groups. It is never `mark`.
    """

    header: tuple[Cell, ...]
    rows: tuple[tuple[Cell, ...], ...]
    mark: DecimalMark
    notes: tuple[Diagnostic, ...]
    sheet: str | None = None
    is_graph: bool = False
    directed: tuple[bool, ...] = ()
    thousands: str | None = None

    def cells(self, index: int) -> list[Cell]:
        """Return a column's cells, without its header."""
        return [row[index] for row in self.rows]

    def texts(self, index: int) -> list[str]:
        """Return the texts of a column's cells, without its header."""
        return [row[index].text for row in self.rows]

    def columns(self, names: Collection[str], notes: list[Diagnostic]) -> dict[str, int]:
        """Find the index of each name's column, for those that have one.

        A header spelt as one of the names is that name. Any other is matched ignoring case and
        spacing, and one note for all of those is added to `notes`.
        """
        spelt = {cell.text for cell in self.header}
        by_key: dict[str, list[str]] = {}
        for name in sorted(name for name in names if name not in spelt):
            by_key.setdefault(normalize_name(name), []).append(name)
        index_of: dict[str, int] = {}
        for index, cell in enumerate(self.header):
            matches = (
                [cell.text] if cell.text in names else by_key.get(normalize_name(cell.text), [])
            )
            if len(matches) > 1:
                message = f"the column {code(cell.text)} could be {listing(matches, 'or')}"
                raise refusal(message, "spell it as the model does", cell.location)
            for name in matches:
                if index_of.setdefault(name, index) != index:
                    message = f"there are two columns for {code(name)}"
                    raise refusal(message, "remove or rename one", cell.location)
        headers = {name: self.header[index] for name, index in index_of.items()}
        if respelt := [(cell, name) for name, cell in headers.items() if cell.text != name]:
            (first, name), *others = respelt
            message = f"the column {code(first.text)} is read as {code(name)}"
            message += "".join(f", {code(cell.text)} as {code(name)}" for cell, name in others)
            hint = "rename a column that means something else"
            notes.append(Diagnostic(message, hint, first.location))
        return index_of


def normalize_name(name: str) -> str:
    """Return a name or a header without its case, spaces, hyphens and underscores."""
    return _SPACING.sub("", name).casefold()


def decimal_mark_of(cells: Iterable[Cell], usual: DecimalMark) -> DecimalMark:
    """Return the decimal mark that the typed numbers among these cells show, or else `usual`."""
    return decimal_mark((cell.text for cell in cells if not cell.stored), usual)


def clean_text(text: str) -> str:
    """Trim a text, remove invisible characters, and make each run of white space one space."""
    return " ".join((text if text.isascii() else text.translate(_INVISIBLE)).split())


def indent_of(text: str) -> int:
    """Count the white space characters before a text. Return 0 if the text is blank."""
    return len(text) - len(text.lstrip()) if text.strip() else 0


def check_cell_value(cell: Cell) -> None:
    """Refuse a cell that holds no plain value, such as `#DIV/0!` or an uncalculated formula."""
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


def row_locations(
    texts: Sequence[str], file: str, line: int | None, columns: Sequence[str] = ()
) -> list[Location]:
    """Return a location for each of a row's `texts`, joined into one line for errors to quote.

    This is for sources that have no lines of text. In a workbook, `columns` has each cell's address
    without its row: `Parts!D`.
    """
    if line is None:
        return [Location(file)] * len(texts)
    source = _SEPARATOR.join(texts).rstrip(_SEPARATOR)
    locations, offset = [], 0
    for text, column in zip_longest(texts, columns):
        cell = f"{column}{line}" if column else ""
        locations.append(Location(file, line, min(offset, len(source)) + 1, source, cell))
        offset += len(text) + len(_SEPARATOR)
    return locations


def check_size(rows: int, width: int, file: str) -> None:
    """Refuse a table with more rows or cells than the limits allow."""
    if rows > limits.ROWS:
        message = f"the table passes the limit of {limits.ROWS:,} rows"
        raise refusal(message, "remove the rows that are not used", Location(file))
    check_cells(rows * width, file)


def check_cells(cells: int, file: str) -> None:
    """Refuse a table with more cells than the limit allows."""
    if cells > limits.CELLS:
        message = f"the table passes the limit of {limits.CELLS:,} cells"
        raise refusal(message, "remove the rows and columns that are not used", Location(file))
