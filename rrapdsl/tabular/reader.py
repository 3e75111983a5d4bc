"""Read a table from CSV, TSV or xlsx, as people and spreadsheets save them."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice, takewhile

from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError, refusal
from rrapdsl.support.text_files import decode_text
from rrapdsl.support.wording import code, listing, suggestion
from rrapdsl.tabular.numerals import DecimalMark, is_numeral
from rrapdsl.tabular.table import (
    Cell,
    Grid,
    Table,
    check_cells,
    check_size,
    clean_text,
    decimal_mark_of,
    indent_of,
    normalize_name,
)

_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
# The first wins a tie, so that a file of one column is not cut at its decimal commas.
_DELIMITERS = "\t;,|"
_LINES_SAMPLED = 500

_FOOTNOTE = re.compile(
    r"(?:[*†‡¹²³]+|[(\[]?[0-9a-z][)\]]|[0-9]\.) ?[^\W\d]\S* \S"  # * MTTR is ..., (1) See ...
    r"|(?:[*†‡¹²³]+|[(\[][0-9a-z][)\]]) ?[^\W\d]{4}"  # † assumed
    r"|(?:notes?|remarks?|legend|hinweise?|anmerkung(?:en)?|remarques?|notas?)(?: ?[0-9]+)?\W*$"
    r"|[^:]{1,30}(?::$|: |：)"  # Note 1: ..., Source: ...
    r"|(?:\S+ ){2,}\S{3,}\.$"  # a sentence
    r"|(?:.* )?(?:is|are|as of|see|all|based on|prepared by|includes?|excludes?|sind|sont) \S+ ?",
    re.IGNORECASE,
)
_LONGEST_NOTE = 200


def parse_table(data: bytes, file: str, names: Collection[str], sheet: str | None = None) -> Table:
    """Read the table in a file's bytes, finding its format, delimiter and decimal mark.

    Its header is the first row that holds the most of these `names`. `sheet` chooses a workbook's.
    """
    keys = {normalize_name(name) for name in names}
    notes: list[Diagnostic] = []
    delimiter = title = None
    if data.startswith(_ZIP_SIGNATURE):
        title, grid = _read_sheet(data, file, sheet, keys, notes)
    elif data.startswith(_XLS_SIGNATURE):
        message = "this workbook is in the old .xls format, or has a password"
        raise refusal(message, "save it as .xlsx or CSV, without a password", Location(file))
    else:
        lines = decode_text(data, file, notes).split("\n")
        filled = [line for line in lines if line.strip(_DELIMITERS + " ")]
        check_size(len(filled), 1, file)
        top = filled[:_LINES_SAMPLED]
        delimiter = max(_DELIMITERS, key=lambda each: _delimiter_score(top, each, file, keys))
        grid = list(_csv_rows(lines, delimiter, file))
    if not grid:
        message = f"the sheet {code(title)} is empty" if sheet and title else "the file is empty"
        raise refusal(message, "write a header row, then a row each", Location(file))
    start = _find_header(grid, keys)[1]
    notes += _earlier_table_notes(grid, start, keys)
    rows = _data_rows(grid[start], grid[start + 1 :], delimiter, notes)
    mark = _table_decimal_mark(grid[start], rows, keys, delimiter)
    return Table(tuple(grid[start]), rows, mark, tuple(notes), title)


def _table_decimal_mark(
    header: list[Cell], rows: Sequence[Sequence[Cell]], keys: set[str], delimiter: str | None
) -> DecimalMark:
    """Return a table's decimal separator: `.`, `,`, or `?` if it is unclear.

    The columns whose normalized headers are in `keys` count first.
    """
    # Spreadsheets separate by semicolons just where they write decimal commas, and a number that
    # a workbook holds as text is often one that it took for foreign.
    usual: DecimalMark = "."
    if delimiter in (";", None):
        usual = decimal_mark_of((cell for row in rows for cell in row), "?")
    elif delimiter != "," and decimal_mark_of((cell for row in rows for cell in row), ".") == ",":
        usual = "?"
    # Under n, `3,2` is a list of whole numbers.
    used = [
        index
        for index, cell in enumerate(header)
        if normalize_name(cell.text) in keys and cell.text != "n"
    ]
    return decimal_mark_of((row[index] for row in rows for index in used), usual)


def _find_header(grid: Grid, keys: Collection[str]) -> tuple[int, int]:
    """Find the row that holds the most of the expected column names, `keys`.

    Return how many it holds, and its index.
    """
    scores = [
        len({name for x in row if (name := _known_name(x, keys))})
        for row in grid[: limits.ROWS_ABOVE_HEADER + 1]
    ]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def _known_name(cell: Cell, keys: Collection[str]) -> str | None:
    """Return the one of the expected column names, `keys`, that a header matches, or None.

    The header is tried with Excel's `_xHHHH_` escapes both decoded and left in.
    """
    return next(
        (x for x in map(normalize_name, (cell.text, cell.undecoded)) if x and x in keys), None
    )


def _earlier_table_notes(grid: Grid, start: int, keys: Collection[str]) -> Iterator[Diagnostic]:
    """Note a table that stands above the header at `start`, and is therefore not read."""
    for row in grid[: max(start - 1, 0)]:
        if _find_header([row], keys)[0] > 1:
            line = grid[start][0].location.line
            message = f"the table that starts here is not read, only the one from line {line}"
            hint = "to read both, give them one header; or put each in a file of its own"
            yield Diagnostic(message, hint, row[0].location)
            return


def _delimiter_score(
    lines: list[str], delimiter: str, file: str, keys: Collection[str]
) -> tuple[int, int]:
    """Rate how well a delimiter suits a file: by the known names in its header, then its width."""
    top: Grid = []
    try:
        for row in islice(_csv_rows(lines, delimiter, file), limits.ROWS_ABOVE_HEADER + 1):
            top.append(row)
    except ModelError:
        pass  # If this delimiter is the best even so, reading the whole file reports the error.
    score, index = _find_header(top, keys)
    return score, len(top[index]) if top else 0


def _read_sheet(
    data: bytes, file: str, wanted: str | None, keys: Collection[str], notes: list[Diagnostic]
) -> tuple[str | None, Grid]:
    """Return the title and rows of the sheet called `wanted` in an xlsx file's bytes.

    With None, take the visible sheet whose header has the most of the column names in `keys`.
    """
    from rrapdsl.tabular.xlsx import Workbook, unescape

    book = Workbook(data, file)
    if wanted is not None:
        titles = [*book.visible, *book.hidden]
        wanted = wanted if wanted in titles else unescape(wanted)
        alike = [
            each for each in titles if clean_text(each).casefold() == clean_text(wanted).casefold()
        ]
        if not alike:
            message = f"the workbook has no sheet {code(wanted)}, only {listing(titles)}"
            raise refusal(message, suggestion(wanted, titles, "name one of those"), Location(file))
        title = wanted if wanted in alike else alike[0]
        return title, book.grid(title)
    grids = {title: grid for title in book.visible if (grid := book.grid(title))}
    scores = {title: _find_header(grid, keys)[0] for title, grid in grids.items()}
    if book.hidden and not any(scores.values()):
        message = f"no visible sheet holds the table, and the workbook hides {listing(book.hidden)}"
        raise refusal(message, "unhide the table, or name its `sheet` in the model", Location(file))
    if not scores:
        return None, []
    best = max(scores, key=scores.__getitem__)
    if others := [title for title, score in scores.items() if score and title != best]:
        message = (
            f"several sheets hold a table, and only {code(best)} is read, not {listing(others)}"
        )
        hint = f"""in a model, choose one with {code(f'sheet "{best}"')} after the file's name"""
        notes.append(Diagnostic(message, hint, Location(file)))
    return best, grids[best]


def _csv_rows(lines: list[str], delimiter: str, file: str) -> Iterator[list[Cell]]:
    """Split lines of delimited text into rows of cells, leaving out the empty rows."""
    check_cells(sum(line.count(delimiter) + 1 for line in lines), file)
    ended = False

    def feed() -> Iterator[str]:
        """Yield the lines, and record when the reader has asked for one more."""
        nonlocal ended
        yield from (line + "\n" for line in lines)
        ended = True

    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)
    first = 0
    try:
        for fields in reader:
            # The reader looks past the last line only from inside quotes.
            if ended:
                raise csv.Error
            if reader.line_num > first + 1:
                # Two stray quotes would otherwise swallow the rows between them.
                record = [line + "\n" for line in lines[first : reader.line_num]]
                list(csv.reader(record, reader.dialect, strict=True))
            if any(map(clean_text, fields)):
                yield list(_csv_cells(fields, lines[first], first + 1, file))
            first = reader.line_num
    except csv.Error:
        message = "a quote in this row is never closed, or a cell is far too long"
        at = Location(file, first + 1, 1, lines[first])
        raise refusal(message, 'close the quote; inside one, write " as ""', at) from None


def _csv_cells(fields: Sequence[str], line: str, number: int, file: str) -> Iterator[Cell]:
    """Make a cell of each field of a line, with the column at which it starts."""
    offset = 0
    for field in fields:
        start = offset
        while line.startswith(" ", offset):
            offset += 1
        at = Location(file, number, min(offset, len(line)) + 1, line)
        yield Cell(clean_text(field), at, indent=offset - start + indent_of(field))
        quotes = 2 + field.count('"') if line.startswith('"', offset) else 0
        offset += len(field) + quotes + 1


def _data_rows(
    header: list[Cell], grid: Grid, delimiter: str | None, notes: list[Diagnostic]
) -> tuple[tuple[Cell, ...], ...]:
    """Return the rows, each as wide as the header, without comments, footnotes or headers."""
    width = len(header)
    named_width = max(index for index, cell in enumerate(header) if cell.text) + 1
    titles = [normalize_name(cell.text) for cell in header]
    rows = [
        row
        for row in grid
        if not _is_comment(row, named_width) and not _repeats_header(row, titles)
    ]
    rows = _without_footnotes(rows, named_width, notes)
    for first, *others in (row for row in grid if _is_comment(row, named_width)):
        if first.text[1:2] != " " and any(is_numeral(cell.text) for cell in others):
            notes.append(left_out_note(first, "comment", "if it is data, add its missing cells"))
    _check_widths(rows, width, named_width, delimiter)
    check_cells(len(rows) * width, header[0].location.file)
    return tuple((*row[:width], *[Cell("", row[-1].location)] * (width - len(row))) for row in rows)


def _check_widths(rows: Grid, width: int, named_width: int, delimiter: str | None) -> None:
    """Refuse rows that spill past the header's `width`, or end before its last named column.

    Empty cells past the header are forgiven. But a decimal comma pushes a last, empty cell out too,
    so with commas every row must have them.
    """
    padded = delimiter != "," or all(len(row) == len(rows[0]) and not row[-1].text for row in rows)
    errors = []
    for row in rows:
        spills = len(row) > width and (not padded or any(cell.text for cell in row[width:]))
        if spills or len(row) < named_width:
            hint = (
                "put quotes around a cell that holds the separator, such as a decimal comma"
                if spills
                else "add the missing cells, empty where the default applies"
            )
            message = f"the header has {width} cells, but this row has {len(row)}"
            errors.append(Diagnostic(message, hint, row[min(width, len(row) - 1)].location))
    if errors:
        raise ModelError(*errors[: limits.ERRORS])


def is_footnote(text: str) -> bool:
    """Say whether a text reads as a note, by how it starts or as a sentence does."""
    return _FOOTNOTE.match(text[:_LONGEST_NOTE]) is not None


def _without_footnotes(rows: Grid, named_width: int, notes: list[Diagnostic]) -> Grid:
    """Return the rows without any footnote at the bottom, adding a warning for each to `notes`.

    A footnote's rows have no numbers, and fewer cells than `named_width`, the header's width.
    """
    short = takewhile(lambda row: len(row) < named_width, reversed(rows))
    words = takewhile(lambda row: not any(is_numeral(cell.text) for cell in row), short)
    last = range(len(rows) - len(list(words)), len(rows))
    end = next((index for index in last if is_footnote(rows[index][0].text)), len(rows))
    notes += (remark_note(row[0]) for row in rows[end:])
    return rows[:end]


def left_out_note(cell: Cell, taken_for: str, hint: str) -> Diagnostic:
    """Build the note that this cell's row is left out, as a heading, a comment or a remark."""
    message = f"the row {code(cell.text)} is taken for a {taken_for}, and left out"
    return Diagnostic(message, hint, cell.location)


def remark_note(cell: Cell) -> Diagnostic:
    """Build the note that this cell's row is left out as a remark."""
    return left_out_note(cell, "remark", "if it is data, fill in its other cells")


def _repeats_header(row: list[Cell], titles: list[str]) -> bool:
    """Say whether a row is the header again, as where files were joined."""
    alike = (normalize_name(cell.text) == title for cell, title in zip(row, titles, strict=True))
    return len(row) == len(titles) > 1 and all(alike)


def _is_comment(row: list[Cell], named_width: int) -> bool:
    """Say whether a row is a comment: it starts with `#`, and is alone or has too few cells."""
    alone = row[0].text.startswith("# ") and not any(cell.text for cell in row[1:])
    return alone or (row[0].text.startswith("#") and len(row) < named_width)
