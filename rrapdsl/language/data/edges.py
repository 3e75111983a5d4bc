"""Which edges of a file are one-way, where a column says so or the model does."""

from dataclasses import replace

from rrapdsl.language import syntax
from rrapdsl.language.data.columns import Columns, stem
from rrapdsl.support.diagnostics import Diagnostic, refusal
from rrapdsl.support.wording import code
from rrapdsl.tabular.graphs import DIRECTION_HINT
from rrapdsl.tabular.table import Table

_HEADERS = ("directed", "isdirected", "direction", "oneway")
# Whether each word means one-way. Gephi writes the first kind under `Type`.
_UNDER_ANY_HEADER = {"directed": True, "undirected": False, "mutual": False}
_IS_ONE_WAY = {
    **_UNDER_ANY_HEADER,
    **dict.fromkeys(("true", "yes", "1", "one-way", "oneway", "forward", "->"), True),
    **dict.fromkeys(("false", "no", "0", "two-way", "twoway", "both", "--", "<->"), False),
}


def with_directions(
    file: syntax.DataFile, table: Table, columns: Columns, notes: list[Diagnostic]
) -> Table:
    """Apply `directed` or `undirected`. Without either, warn of a column that would matter."""
    if file.direction == "undirected":
        return replace(table, directed=())
    usual = table.directed or (file.direction == "directed",) * len(table.rows)
    index = _direction_column(table, columns)
    marked = list(usual)
    for number, row in enumerate(table.rows):
        if index is None or not (cell := row[index]).text:
            continue
        is_one_way = _IS_ONE_WAY.get(cell.text.lower())
        said = f"the column {code(table.header[index].text)} says {code(cell.text)}"
        if file.direction is None and is_one_way != usual[number]:
            ways = "is one-way" if usual[number] else "works both ways"
            message = f"{said}, but is not used: this edge {ways}"
            notes.append(Diagnostic(message, DIRECTION_HINT, cell.location))
            return table
        if is_one_way is None:
            hint = (
                "write `directed` for an edge that leads only from `from` to `to`, or `undirected`"
            )
            raise refusal(f"{said}, which is not known as a direction", hint, cell.location)
        marked[number] = is_one_way
    if file.direction is None:
        return table
    if not any(marked):
        message = f"{code(file.path)} gives no edge a direction"
        raise file.at.refusal(message, "mark the one-way edges there, or write `undirected` here")
    return replace(table, directed=tuple(marked))


def _direction_column(table: Table, columns: Columns) -> int | None:
    """Find the column of directions. One that the model reads as something else is none."""
    for index, header in enumerate(table.header):
        words = {row[index].text.lower() for row in table.rows} - {""}
        is_named = stem(header) in _HEADERS or (
            stem(header) == "type" and not words.isdisjoint(_UNDER_ANY_HEADER)
        )
        if words and index not in columns.values() and (is_named or words <= {*_UNDER_ANY_HEADER}):
            return index
    return None
