"""A column `life` that the model does not mention, which may hold lives or anything else."""

from rrapdsl.language.data.columns import LIFE, Columns
from rrapdsl.support.diagnostics import Diagnostic
from rrapdsl.support.wording import code
from rrapdsl.tabular.cells import Cell
from rrapdsl.tabular.tables import Table, fold

_HAS_CHANCE = ("there is an r or q", "if it is to give the reliability, remove the r or q")
_NO_LIFE = ("it holds no life", "write one, such as `exponential(mean = 9000)`")


def life_column(
    table: Table, columns: Columns, has_default: bool, notes: list[Diagnostic]
) -> tuple[int, set[int]] | None:
    """Its index and the rows in which it is read: those with no r or q, even by default."""
    free = (i for i, cell in enumerate(table.header) if i not in columns.values())
    index = next((i for i in free if fold(table.header[i].text) == "life"), None)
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
