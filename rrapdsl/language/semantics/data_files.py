"""Parts lists and edge lists: which columns the model uses, and the rows that they give."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from rrapdsl.language import syntax
from rrapdsl.language.data import bill_of_materials as bills
from rrapdsl.language.data import bill_of_materials as quantities
from rrapdsl.language.data import columns as matching
from rrapdsl.language.data import doubts
from rrapdsl.language.data.column_values import (
    ColumnSetting,
    ColumnValues,
    column_scale,
    read_column,
    with_marks_of_quantities,
    with_units_beside,
)
from rrapdsl.language.data.columns import LABELS, REQUIRED, Columns, is_life, life_column
from rrapdsl.language.data.edges import with_directions
from rrapdsl.language.data.escapes import digest_texts
from rrapdsl.language.data.extra_rows import without_extra_rows
from rrapdsl.language.data.labels import label_warnings, names_in_text, with_one_spelling
from rrapdsl.language.data.sources import Sources
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.keywords import ATTRIBUTES
from rrapdsl.language.parsing.builder import checked_name
from rrapdsl.language.semantics.declarations import Declarations
from rrapdsl.language.source import Span
from rrapdsl.model.expression import Number
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, ModelError, refusal
from rrapdsl.support.wording import code, format_fraction, relative_location
from rrapdsl.tabular.table import Cell, Table, check_cell_value, normalize_name

# A column with one of these names may mean anything, unless a redundancy calls for it.
_CALLED_FOR = {"warm": "dormant", "mixed": "running"}
# Not `4.400`, which is 4400 in a file with decimal commas.
_PLAIN_NUMBER = re.compile(r"(?![1-9][0-9]{0,2}\.[0-9]{3}$)[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")


@dataclass(eq=False)
class _OpenFile:
    """`mapped` has the columns in the braces, and `life` what `life_column` found."""

    file: syntax.DataFile
    table: Table
    mapped: Columns | None = None
    life: tuple[int, set[int]] | None = None
    values: dict[tuple[str, int], ColumnValues] = field(default_factory=dict)


class DataFiles:
    """Reads every table that a model names. `rows` and `links` hold what each gave.

    Where networks share an edge list, each has its links and only the first has its rows.
    """

    def __init__(
        self,
        declared: Declarations,
        folder: Path,
        faults: Diagnostics,
        data: Mapping[str, object] | None = None,
    ) -> None:
        self.rows: dict[syntax.DataFile, list[syntax.Row]] = {}
        self.links: dict[syntax.DataFile, list[syntax.Link]] = {}
        self._declared = declared
        self._faults = faults
        self._opened: list[_OpenFile] = []
        self._unread: dict[str, tuple[syntax.DataFile, str]] = {}
        self._edge_lists: dict[object, list[_OpenFile]] = {}
        self._edge_numbers = count(1)
        self._used = {*ATTRIBUTES, *(setting.name.text for setting in declared.settings())}
        self._defined = {*self._used, *declared.params, "pi"}
        self._use((setting.value for setting in declared.settings()), inside=True)
        self._use(declared.formulas(), inside=False)
        self._use_redundancy(x.value for x in declared.settings() if x.name.text == "redundancy")
        self._use_redundancy(param.value for param in declared.params.values())
        files = [each for each in declared.sources if isinstance(each, syntax.DataFile)]
        self._named = names_in_text(declared) if files else set()
        self._sources = Sources(files, folder, data or {}, declared, self._named)
        self._warn(self._sources.unused_data())
        for file in files:
            with faults.caught():
                self._open(file)
        with faults.caught():
            self._respell()
            self._follow_cells()
        whole = 0
        for opened in self._opened:
            with faults.caught():
                whole += self._read(opened)
        # Without a file's components, every use of them would be reported too.
        if whole < len(files):
            faults.stop_if_any()

    def contents(self) -> list[list[list[str]]]:
        """All that was read, for the model's digest."""
        return [
            [digest_texts(row, read) for row in (table.header, *table.rows)]
            + [list(map(str, table.directed))] * any(table.directed)
            for table, read in ((x.table, {*self._columns(x, []).values()}) for x in self._opened)
        ]

    def as_read(self) -> tuple[tuple[str, tuple[tuple[str, ...], ...]], ...]:
        """Each table's name and the columns that were read, under the model's names for them."""
        tables = []
        for opened in self._opened:
            file, table, columns = opened.file, opened.table, self._columns(opened, [])
            read = [
                [name, *self._texts(opened, name, index)]
                for name, index in sorted(columns.items(), key=lambda item: item[1])
            ]
            rows = list(zip(*read, strict=True))
            own = self.rows.get(file, [])
            if "name" not in columns and len(own) == len(table.rows):
                names = ["name", *(row.name.text for row in own)]
                rows = [(name, *row) for name, row in zip(names, rows, strict=True)]
            # A list of edges that several networks share has rows only where it is first named.
            if own or file.kind == "components" or not file.shared:
                tables.append((file.path + f", {table.sheet}" * bool(table.sheet), tuple(rows)))
        return tuple(dict.fromkeys(tables))

    def _texts(self, opened: _OpenFile, name: str, index: int) -> list[str]:
        """A number that was typed as `1.200,00 €` is given as it was understood."""
        texts = [row[index].text for row in opened.table.rows]
        column = opened.values.get((name, index))
        for row, value in enumerate(column.values if column else ()):
            if isinstance(value, syntax.Numeral) and not _PLAIN_NUMBER.fullmatch(texts[row]):
                number = value.value.expression
                texts[row] = (
                    format_fraction(number.value) if isinstance(number, Number) else texts[row]
                )
        return texts

    def unread_hint(self, name: str) -> str | None:
        """How to read a column that seems to hold this missing attribute, if there is one."""
        if normalize_name(name) not in self._unread:
            return None
        file, header = self._unread[normalize_name(name)]
        if file.columns is not None:
            entry = code(f'{name} = "{header}"')
            return f"only the columns in the braces are read: add {entry} there"
        if normalize_name(header) == normalize_name(name):
            return None
        return f"if the column {code(header)} holds it, call that column {code(name)}"

    def _warn(self, notes: Iterable[Diagnostic]) -> None:
        for note in notes:
            self._faults.warn(note.message, note.hint, note.location)

    def _use(self, values: Iterable[syntax.Value], inside: bool) -> None:
        """Notes the names that stand where an attribute can be seen."""
        for value in values:
            for node in syntax.references(value):
                if isinstance(node, syntax.Call):
                    self._use(node.operands, inside=True)
                elif inside:
                    self._used.add(node.text)

    def _use_redundancy(self, values: Iterable[syntax.Value]) -> None:
        for value in values:
            for word in value.values if isinstance(value, syntax.Alternatives) else [value]:
                if isinstance(word, syntax.Name | syntax.Text) and word.text not in self._defined:
                    self._used.add(_CALLED_FOR.get(word.text.lower(), "redundancy"))

    def _names(self, file: syntax.DataFile) -> set[str]:
        return self._used - {*self._declared.params, "pi"} | {*LABELS[file.kind]}

    def _columns(self, opened: _OpenFile, notes: list[Diagnostic]) -> Columns:
        """The columns that are read, given the names that are so far known to be used."""
        names = self._names(opened.file)
        if opened.mapped is not None:
            life = opened.mapped.get("life")
            if life is not None and any(is_life(row[life]) for row in opened.table.rows):
                names.add("life")
            return {name: index for name, index in opened.mapped.items() if name in names}
        columns = opened.table.columns(names, notes)
        return {"life": opened.life[0], **columns} if opened.life else columns

    def _open(self, file: syntax.DataFile) -> None:
        headers = (
            self._names(file) if file.columns is None else matching.mapped_headers(file).values()
        )
        table = self._sources.table(file, headers)
        opened, notes = _OpenFile(file, table), list(table.notes)
        self._check_shadowing(file, table)
        if file.columns is not None:
            opened.mapped = matching.mapped_columns(file, table, notes)
        columns = self._columns(opened, [])
        if table.rows:
            matching.check_required(file, table, columns)
            numeric = {at for name, at in columns.items() if name not in (*LABELS[file.kind], "n")}
            table = with_marks_of_quantities(table, numeric)
            table = without_extra_rows(
                table, file.kind, columns, self._named, self._declared, notes
            )
            table = with_units_beside(table, numeric)
        if not table.rows:
            hint = "add a row for each component or edge; a total is none"
            raise refusal("the table has no rows", hint, table.header[0].location)
        if file.kind == "edges":
            table = with_directions(file, table, columns, notes)
        opened.table = table
        if file.columns is None and "life" not in {*self._used, *self._declared.params}:
            has_default = bool(self._declared.defaults.keys() & {"r", "q"})
            opened.life = life_column(table, columns, has_default, notes)
        self._warn(notes)
        self._opened.append(opened)
        if sum(len(x.table.rows) * len(x.table.header) for x in self._opened) > limits.CELLS:
            message = f"together, the data files pass the limit of {limits.CELLS:,} cells"
            self._faults.stop(file.at.refusal(message, "remove the columns that are not used"))

    def _check_shadowing(self, file: syntax.DataFile, table: Table) -> None:
        params = self._declared.params
        if file.columns is None:
            names = [_name(cell) for cell in table.header if cell.text in params]
        else:
            names = [column.name for name, column in file.columns.items() if name in params]
        if names:
            raise shadowing_error(params[names[0].text].name, names[0])

    def _respell(self) -> None:
        notes: list[Diagnostic] = []
        tables = {each.file: (each.table, self._columns(each, [])) for each in self._opened}
        respelt = with_one_spelling(tables, self._named, notes)
        for opened in self._opened:
            opened.table = respelt[opened.file]
        self._warn(notes)

    def _follow_cells(self) -> None:
        """Adds the names that cells use, since a cell's formula may read another column."""
        while columns := [
            (opened, name, index)
            for opened in self._opened
            for name, index in self._columns(opened, []).items()
            if name not in LABELS[opened.file.kind] and (name, index) not in opened.values
        ]:
            for opened, name, index in columns:
                self._faults.spend(len(self._used) + len(opened.table.header), opened.file.at)
                values = list(filter(None, self._column(opened, name, index).values))
                self._use(values, inside=True)
                self._use_redundancy(values if name == "redundancy" else ())

    def _column(self, opened: _OpenFile, name: str, index: int) -> ColumnValues:
        """Its errors are kept back, as the column may yet prove to be unused."""
        if (name, index) not in opened.values:
            table = opened.table
            cells = [row[index] for row in table.rows]
            if name == "life" and opened.life and "life" not in self._used:
                cells = [
                    x if i in opened.life[1] else replace(x, text="") for i, x in enumerate(cells)
                ]
            headers = (
                [cell.text for cell in table.header] if opened.mapped is None else opened.mapped
            )
            defined = {*self._defined, *headers, *map(normalize_name, headers)}
            column = read_column(name, table.header[index], cells, table, defined)
            opened.values[name, index] = column
        return opened.values[name, index]

    def _read(self, opened: _OpenFile) -> bool:
        """Whether every row could be read."""
        file, table = opened.file, opened.table
        notes: list[Diagnostic] = []
        columns = self._columns(opened, notes)
        matching.check_required(file, table, columns)
        if first := self._first_sharing(opened, columns):
            self.rows[file], self.links[file] = [], self.links[first]
            return True
        for index, cell in enumerate(table.header):
            if index not in columns.values():
                self._unread[matching.stem(cell)] = file, cell.text
        notes += matching.unused_column_warnings(file, table, columns, self._declared, self._used)
        notes += quantities.quantity_warnings(file, table, columns, self._declared)
        if file.kind == "components" and not table.is_graph:
            notes += bills.not_fitted_warnings(table, columns, self._declared)
            notes += bills.level_warnings(table, columns)
        labels = {name: index for name, index in columns.items() if name in LABELS[file.kind]}
        self._warn(notes)
        self._warn(matching.mapping_warnings(file, columns, self._declared))
        self._warn(doubts.workbook_warnings(file, table, columns))
        self._warn(label_warnings(table, labels, self._named))
        self._add_rows(opened, columns, labels)
        if errors := list(quantities.series_errors(file, self.rows[file], self._declared)):
            raise ModelError(*errors)
        named = self._named | {row.name.text for row in self.rows[file] if file.kind == "edges"}
        self._warn(doubts.remark_warnings(self.rows[file], named))
        self._warn(doubts.edge_warnings(file, self.rows[file], self.links[file], "name" in labels))
        # A bad q or life would otherwise be reported again, as a missing r.
        chances = (self._column(opened, x, columns[x]) for x in ("q", "life") if x in columns)
        return len(self.rows[file]) == len(table.rows) and not any(x.errors for x in chances)

    def _first_sharing(self, opened: _OpenFile, columns: Columns) -> syntax.DataFile | None:
        """An earlier mention of this edge list whose links are this one's too."""
        file = opened.file
        if file.kind != "edges":
            return None
        ends = frozenset(columns[end] for end in REQUIRED["edges"])
        key = self._sources.identity(file), opened.table.sheet, ends, columns.get("name")
        earlier = self._edge_lists.setdefault(key, [])
        for first in earlier:
            if "name" in columns or (file.shared and first.file.shared):
                if self._columns(first, []) != columns:
                    where = relative_location(first.file.at.location, file.at.location)
                    message = f"these links are shared with {where}, which reads other columns"
                    raise file.at.refusal(message, "name the same columns in both places")
                if first.file.direction != file.direction:
                    where = relative_location(first.file.at.location, file.at.location)
                    message = f"these links are shared with {where}, which directs them otherwise"
                    hint = "write `directed` in both places, or `undirected`, or neither"
                    raise file.at.refusal(message, hint)
                return first.file
        if earlier:
            where = relative_location(earlier[0].file.at.location, file.at.location)
            message = (
                f"{code(file.path)} is read on {where} too, "
                "and each reading has its own copy of every link, which fails on its own"
            )
            hint = "for one set of links, write `shared edges from` in both places"
            self._faults.warn(message, hint, file.at.location)
        earlier.append(opened)
        return None

    def _add_rows(self, opened: _OpenFile, columns: Columns, labels: Columns) -> None:
        file, table = opened.file, opened.table
        self.rows[file], self.links[file] = [], []
        attributes = []
        for name, index in columns.items():
            if name not in labels:
                column = self._column(opened, name, index)
                for error, places in column.errors:
                    self._faults.add_for_all(error, places)
                self._warn(column.warnings)
                scale = column_scale(table.header[index], [row[index] for row in table.rows])
                attributes.append((_name(table.header[index], name), index, column.values, scale))
        for number, cells in enumerate(table.rows):
            with self._faults.caught():
                row = self._labelled(cells, labels)
                if file.kind == "edges":
                    tail, head = (_required(cells[labels[end]], end) for end in REQUIRED["edges"])
                    directed = bool(table.directed) and table.directed[number]
                    self.links[file].append(syntax.Link(tail, head, directed, row.name))
                for header, index, values, scale in attributes:
                    if (value := values[number]) is None:
                        row.blanks[header.text] = Span.whole("", cells[index].location)
                    else:
                        row.settings[header.text] = ColumnSetting(header, value, scale)
                self.rows[file].append(row)
        _check_directions(self.links[file])

    def _labelled(self, cells: Sequence[Cell], labels: Columns) -> syntax.Row:
        """A row with its name and option."""
        if "name" in labels:
            name = _required(cells[labels["name"]], "name")
        else:
            name = _name(cells[0], f"e{next(self._edge_numbers)}")
        option = cells[labels["option"]] if "option" in labels else None
        return syntax.Row(
            name, _required(option, "option") if option and option.text else None, {}, {}
        )


def shadowing_error(param: syntax.Name, attribute: syntax.Name | None) -> ModelError:
    what = f"the attribute at {attribute.at.location}" if attribute else "a built-in attribute"
    hint = f"rename the param; `default {param.text} = ...` sets it for every component"
    return param.at.refusal(f"the param {code(param.text)} has the name of {what}", hint)


def _check_directions(links: Iterable[syntax.Link]) -> None:
    """Rows with one name are one edge, which has one direction."""
    tails: dict[str, str] = {}
    for link in links:
        assert isinstance(link.label, syntax.Name)
        tail = link.tail.text if link.directed else ""
        if tails.setdefault(link.label.text, tail) != tail:
            message = f"the edges called {code(link.label.text)} do not run the same way"
            raise link.label.at.refusal(message, "give each a name of its own")


def _name(cell: Cell, text: str | None = None) -> syntax.Name:
    return checked_name(Span.whole(cell.text, cell.location), text or cell.text)


def _required(cell: Cell, column: str) -> syntax.Name:
    check_cell_value(cell)
    if not cell.text:
        hint = "fill it in, on every row of options too"
        raise refusal(f"this row's {code(column)} is empty", hint, cell.location)
    return _name(cell)
