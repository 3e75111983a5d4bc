"""Cells that a workbook wrote with escapes, such as `_x000D_`, which format 1 left in the text."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from rrapdsl.support.diagnostics import Diagnostic
from rrapdsl.support.wording import code
from rrapdsl.tabular.table import Cell, Table, normalize_name


def as_the_model_spells(table: Table, headers: Collection[str], named: Collection[str]) -> Table:
    """Leave the escapes in a header or a name that the model's own text spells with them."""
    if table.sheet is None:
        return table
    folded = {*map(normalize_name, headers)}

    def kept(cell: Cell, is_spelt: bool) -> Cell:
        is_kept = is_spelt and cell.undecoded
        return replace(cell, text=cell.undecoded, undecoded="") if is_kept else cell

    header = tuple(kept(cell, normalize_name(cell.undecoded) in folded) for cell in table.header)
    rows = tuple(tuple(kept(cell, cell.undecoded in named) for cell in row) for row in table.rows)
    return replace(table, header=header, rows=rows)


def escape_notes(table: Table, read: Collection[int]) -> Iterator[Diagnostic]:
    """Note the first cell with an escape in the columns that are `read`."""
    cells = (row[index] for row in (table.header, *table.rows) for index in read)
    if cell := next((each for each in cells if each.undecoded), None):
        message = (
            f"{code(cell.undecoded)} is read as {code(cell.text)}, as a spreadsheet shows it; "
            "version 0.2 kept such codes for line ends and other signs as text"
        )
        yield Diagnostic(message, "to be rid of this note, retype such cells", cell.location)


def digest_texts(row: Sequence[Cell], read: Collection[int]) -> list[str]:
    """Give a row's texts. Decoding a column that is not `read` must not change the digest."""
    return [x.text if index in read else x.undecoded or x.text for index, x in enumerate(row)]
