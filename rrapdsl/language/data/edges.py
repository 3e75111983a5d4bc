"""Edge lists: which edges are one-way, which networks share a list, and likely misreadings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from rrapdsl.language import syntax
from rrapdsl.language.data.columns import REQUIRED_COLUMNS, Columns, heading_key
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.support.diagnostics import Diagnostic, refusal
from rrapdsl.support.wording import code, listing, relative_location
from rrapdsl.tabular.graphs import DIRECTION_HINT
from rrapdsl.tabular.table import Table

_DIRECTION_HEADINGS = ("directed", "isdirected", "direction", "oneway")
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
    """Mark the one-way edges of a table, as its column of directions and the model say.

    Without `directed` or `undirected` in the model, only warn of a column that would matter.
    """
    if file.direction == "undirected":
        return replace(table, directed=())
    usual = table.directed or (file.direction == "directed",) * len(table.rows)
    index = _direction_column(table, columns)
    marked = list(usual)
    for number, row in enumerate(table.rows):
        if index is None or not (cell := row[index]).text:
            continue
        is_one_way = _IS_ONE_WAY.get(cell.text.lower())
        statement = f"the column {code(table.header[index].text)} says {code(cell.text)}"
        if file.direction is None and is_one_way != usual[number]:
            ways = "is one-way" if usual[number] else "works both ways"
            message = f"{statement}, but is not used: this edge {ways}"
            notes.append(Diagnostic(message, DIRECTION_HINT, cell.location))
            return table
        if is_one_way is None:
            hint = (
                "write `directed` for an edge that leads only from `from` to `to`, or `undirected`"
            )
            raise refusal(f"{statement}, which is not known as a direction", hint, cell.location)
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
        words = {text.lower() for text in table.texts(index)} - {""}
        key = heading_key(header)
        is_named = key in _DIRECTION_HEADINGS or (
            key == "type" and not words.isdisjoint(_UNDER_ANY_HEADER)
        )
        if words and index not in columns.values() and (is_named or words <= {*_UNDER_ANY_HEADER}):
            return index
    return None


def check_directions(links: Iterable[syntax.Link]) -> None:
    """Refuse rows that have one name, and so are one edge, but do not run the same way."""
    tails: dict[str, str] = {}
    for link in links:
        assert isinstance(link.label, syntax.Name)
        tail = link.tail.text if link.directed else ""
        if tails.setdefault(link.label.text, tail) != tail:
            message = f"the edges called {code(link.label.text)} do not run the same way"
            raise link.label.at.refusal(message, "give each a name of its own")


def edge_warnings(
    file: syntax.DataFile, rows: Sequence[syntax.Row], links: Sequence[syntax.Link], is_named: bool
) -> Iterator[Diagnostic]:
    """Warn of edges that are all listed both ways, or of options that become parallel links.

    `is_named` says that the table has a `name` column.
    """
    ends = {(link.tail.text, link.head.text) for link in links if not link.directed}
    if ends and all((head, tail) in ends for tail, head in ends):
        message = "every edge is listed both ways, and each row is a link of its own"
        hint = (
            "an edge from a file works both ways: if two rows are one link, remove one; "
            "if each is one-way, write `directed edges from`"
        )
        yield Diagnostic(message, hint, file.at.location)
    if is_named:
        return
    firsts: dict[frozenset[str], str] = {}
    for row, link in zip(rows, links, strict=False):
        pair, option = (link.tail.text, link.head.text), row.option
        if option and (first := firsts.setdefault(frozenset(pair), option.text)) != option.text:
            message = (
                f"the options {listing([first, option.text])} between {listing(pair)} "
                "are read as parallel links, not as alternatives"
            )
            hint = (
                "add a `name` column: rows with one name are a catalogue, "
                "and rows with different names are parallel links"
            )
            yield Diagnostic(message, hint, option.at.location)
            return


class EdgeLists:
    """The edge lists that a model has read, kept to find one that it names again."""

    def __init__(self, diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._readings: dict[object, list[tuple[syntax.DataFile, Columns]]] = defaultdict(list)

    def shared_with(
        self, file: syntax.DataFile, place: tuple[str, str | None], columns: Columns
    ) -> syntax.DataFile | None:
        """Return an earlier `edges from` statement that reads the same physical links, or None.

        With None, this one is recorded. `place` identifies the file and its sheet. Links are shared
        if they have names, or if both statements say `shared`.
        """
        ends = frozenset(columns[end] for end in REQUIRED_COLUMNS["edges"])
        earlier = self._readings[place, ends, columns.get("name")]
        for first, first_columns in earlier:
            if "name" in columns or (file.shared and first.shared):
                where = relative_location(first.at.location, file.at.location)
                if first_columns != columns:
                    message = f"these links are shared with {where}, which reads other columns"
                    raise file.at.refusal(message, "name the same columns in both places")
                if first.direction != file.direction:
                    message = f"these links are shared with {where}, which directs them otherwise"
                    hint = "write `directed` in both places, or `undirected`, or neither"
                    raise file.at.refusal(message, hint)
                return first
        if earlier:
            where = relative_location(earlier[0][0].at.location, file.at.location)
            message = (
                f"{code(file.path)} is read on {where} too, "
                "and each reading has its own copy of every link, which fails on its own"
            )
            hint = "for one set of links, write `shared edges from` in both places"
            self._diagnostics.warn(message, hint, file.at.location)
        earlier.append((file, columns))
        return None
