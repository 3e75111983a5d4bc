"""Read a model's parts lists and edge lists into rows of components and links of networks.

Only the columns that the model uses are read, and a formula in a cell may use a further column.
So every table is opened first, then the used columns are parsed until no more turn up, and only
then are the rows made.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from rrapdsl.language import syntax
from rrapdsl.language.data import bill_of_materials, edges
from rrapdsl.language.data.column_values import (
    ColumnSetting,
    ColumnValues,
    column_scale,
    read_column,
    with_marks_from_quantities,
    with_unit_columns_applied,
)
from rrapdsl.language.data.columns import (
    LABEL_COLUMNS,
    REQUIRED_COLUMNS,
    Columns,
    LifeColumn,
    check_required,
    find_life_column,
    heading_key,
    is_life,
    mapped_columns,
    mapped_headers,
    unread_mapping_warnings,
    unused_column_warnings,
)
from rrapdsl.language.data.extra_rows import remark_warnings, without_extra_rows
from rrapdsl.language.data.labels import label_warnings, names_in_text, unify_numeric_names
from rrapdsl.language.data.sources import Sources, digest_texts, workbook_warnings
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.keywords import ATTRIBUTES, SPARE_ATTRIBUTES
from rrapdsl.language.parsing.builder import checked_name
from rrapdsl.language.semantics.declarations import Declarations, shadowing_error
from rrapdsl.language.source import Span
from rrapdsl.model.expression import Number
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, ModelError, refusal
from rrapdsl.support.wording import code, format_fraction
from rrapdsl.tabular.table import Cell, Table, check_cell_value, normalize_name

# Not `4.400`, which is 4400 in a file with decimal commas.
_PLAIN_NUMBER = re.compile(r"(?![1-9][0-9]{0,2}\.[0-9]{3}$)[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")


class _Names:
    """The names that a model has `defined`, and those that it is known to have `used` so far."""

    def __init__(self, declared: Declarations) -> None:
        settings = list(declared.settings())
        self.used = {*ATTRIBUTES, *(setting.name.text for setting in settings)}
        self.defined = {*self.used, *declared.params, "pi"}
        self._constants = {*declared.params, "pi"}
        self.use_formulas((setting.value for setting in settings), in_row=True)
        self.use_formulas(declared.formulas(), in_row=False)
        self.use_redundancies(x.value for x in settings if x.name.text == "redundancy")
        self.use_redundancies(param.value for param in declared.params.values())

    def use_formulas(self, values: Iterable[syntax.Value], in_row: bool) -> None:
        """Add to `self.used` the names in these formulas that could refer to a table's columns.

        Those are the names inside a sum, or all if the formulas are a component's own (`in_row`).
        """
        for value in values:
            for node in syntax.references(value):
                if isinstance(node, syntax.Call):
                    self.use_formulas(node.operands, in_row=True)
                elif in_row:
                    self.used.add(node.text)

    def use_redundancies(self, values: Iterable[syntax.Value]) -> None:
        """Add to `self.used` the attributes that these values of `redundancy` need.

        For instance, `warm` needs `dormant`.
        """
        for value in values:
            for word in value.values if isinstance(value, syntax.Alternatives) else [value]:
                if isinstance(word, syntax.Name | syntax.Text) and word.text not in self.defined:
                    self.used.add(SPARE_ATTRIBUTES.get(word.text.lower(), "redundancy"))

    def sought_in(self, file: syntax.DataFile) -> set[str]:
        """Return the names for which a column of this file would be read."""
        return self.used - self._constants | {*LABEL_COLUMNS[file.kind]}


@dataclass(eq=False)
class _OpenFile:
    """A data file and its table.

    `mapped` has the columns that braces name, and `life` a column of lives that the model does
    not mention. `values` has the columns that have been parsed, by name and index.
    """

    file: syntax.DataFile
    table: Table
    names: _Names
    mapped: Columns | None = None
    life: LifeColumn | None = None
    values: dict[tuple[str, int], ColumnValues] = field(default_factory=dict)

    def columns(self, notes: list[Diagnostic] | None = None) -> Columns:
        """Return the columns that are read, given the names that are so far known to be used."""
        sought = self.names.sought_in(self.file)
        if self.mapped is not None:
            life = self.mapped.get("life")
            if life is not None and any(map(is_life, self.table.cells(life))):
                sought.add("life")
            return {name: index for name, index in self.mapped.items() if name in sought}
        columns = self.table.columns(sought, [] if notes is None else notes)
        return {"life": self.life.column, **columns} if self.life else columns

    def parsed_column(self, name: str, index: int) -> ColumnValues:
        """Parse a column once. Its errors are kept back, as it may yet prove to be unused."""
        if (name, index) not in self.values:
            table = self.table
            cells = table.cells(index)
            if name == "life" and self.life and "life" not in self.names.used:
                read = self.life.rows
                cells = [x if row in read else replace(x, text="") for row, x in enumerate(cells)]
            headers = [cell.text for cell in table.header] if self.mapped is None else self.mapped
            defined = {*self.names.defined, *headers, *map(normalize_name, headers)}
            self.values[name, index] = read_column(name, table.header[index], cells, table, defined)
        return self.values[name, index]

    def texts_as_read(self, name: str, index: int) -> list[str]:
        """Return the texts in column `index`, with a number such as `1.200,00 €` written plainly.

        `name` is the attribute that the column gives.
        """
        texts = self.table.texts(index)
        column = self.values.get((name, index))
        for row, value in enumerate(column.values if column else ()):
            if isinstance(value, syntax.Numeral) and not _PLAIN_NUMBER.fullmatch(texts[row]):
                number = value.value.expression
                if isinstance(number, Number):
                    texts[row] = format_fraction(number.value)
        return texts


class DataReader:
    """Reads a model's data files into `rows` and `links`. See `semantics.data_files.DataFiles`."""

    def __init__(
        self,
        files: Sequence[syntax.DataFile],
        declared: Declarations,
        folder: Path,
        data: Mapping[str, object],
        diagnostics: Diagnostics,
    ) -> None:
        self.rows: dict[syntax.DataFile, list[syntax.Row]] = {}
        self.links: dict[syntax.DataFile, list[syntax.Link]] = {}
        self._files = files
        self._declared = declared
        self._diagnostics = diagnostics
        self._names = _Names(declared)
        self._named = names_in_text(declared)
        self._sources = Sources(files, folder, data, declared, self._named)
        self._opened: list[_OpenFile] = []
        self._unread: dict[str, tuple[syntax.DataFile, str]] = {}
        self._edge_lists = edges.EdgeLists(diagnostics)
        self._edge_numbers = count(1)

    def read(self) -> None:
        """Read every file, and stop with the errors unless each one was read whole."""
        diagnostics = self._diagnostics
        self._warn(self._sources.unused_data_warnings())
        for file in self._files:
            with diagnostics.caught():
                self._open(file)
        with diagnostics.caught():
            self._unify_names()
            self._parse_used_columns()
        files_read_whole = 0
        for opened in self._opened:
            with diagnostics.caught():
                files_read_whole += self._read_rows(opened)
        # Without a file's components, every use of them would be reported too.
        if files_read_whole < len(self._files):
            diagnostics.stop_if_any()

    def contents(self) -> list[list[list[str]]]:
        """Return the text of every cell of every table, for the model's digest."""
        contents = []
        for opened in self._opened:
            table = opened.table
            read = set(opened.columns().values())
            texts = [digest_texts(row, read) for row in (table.header, *table.rows)]
            if any(table.directed):
                texts.append([str(each) for each in table.directed])
            contents.append(texts)
        return contents

    def tables_as_read(self) -> tuple[tuple[str, tuple[tuple[str, ...], ...]], ...]:
        """Return the file's name and its rows of text for each table, with only the used columns.

        The first row has the model's column names. Numbers are written plainly, without units.
        """
        tables = []
        for opened in self._opened:
            file, table, columns = opened.file, opened.table, opened.columns()
            rows = self.rows.get(file, [])
            # A list of edges that several networks share has rows only where it is first named.
            if file.kind == "edges" and file.shared and not rows:
                continue
            read = [
                [name, *opened.texts_as_read(name, index)]
                for name, index in sorted(columns.items(), key=lambda item: item[1])
            ]
            if "name" not in columns and len(rows) == len(table.rows):
                read.insert(0, ["name", *(row.name.text for row in rows)])
            title = f"{file.path}, {table.sheet}" if table.sheet else file.path
            tables.append((title, tuple(zip(*read, strict=True))))
        return tuple(dict.fromkeys(tables))

    def unread_hint(self, name: str) -> str | None:
        """Say how to read a column that seems to hold this missing attribute, if there is one."""
        key = normalize_name(name)
        if key not in self._unread:
            return None
        file, header = self._unread[key]
        if file.columns is not None:
            entry = code(f'{name} = "{header}"')
            return f"only the columns in the braces are read: add {entry} there"
        if normalize_name(header) == key:
            return None
        return f"if the column {code(header)} holds it, call that column {code(name)}"

    def _warn(self, warnings: Iterable[Diagnostic]) -> None:
        for warning in warnings:
            self._diagnostics.warn(warning.message, warning.hint, warning.location)

    def _open(self, file: syntax.DataFile) -> None:
        """Load a data file's table, prepare it for parsing, and store it.

        Headings and totals are dropped, and its decimal separator, units and edge directions found.
        """
        declared = self._declared
        if file.columns is None:
            table = self._sources.table(file, self._names.sought_in(file))
        else:
            table = self._sources.table(file, mapped_headers(file).values())
        opened = _OpenFile(file, table, self._names)
        notes = list(table.notes)
        self._check_shadowing(file, table)
        if file.columns is not None:
            opened.mapped = mapped_columns(file, table, notes)
        columns = opened.columns()
        if table.rows:
            check_required(file, table, columns)
            not_numeric = (*LABEL_COLUMNS[file.kind], "n")
            numeric = {index for name, index in columns.items() if name not in not_numeric}
            table = with_marks_from_quantities(table, numeric)
            table = without_extra_rows(table, file.kind, columns, self._named, declared, notes)
            table = with_unit_columns_applied(table, numeric)
        if not table.rows:
            hint = "add a row for each component or edge; a row of totals does not count"
            raise refusal("the table has no rows", hint, table.header[0].location)
        if file.kind == "edges":
            table = edges.with_directions(file, table, columns, notes)
        opened.table = table
        if file.columns is None and "life" not in {*self._names.used, *declared.params}:
            has_default = bool(declared.defaults.keys() & {"r", "q"})
            opened.life = find_life_column(table, columns, has_default, notes)
        self._warn(notes)
        self._opened.append(opened)
        if sum(len(x.table.rows) * len(x.table.header) for x in self._opened) > limits.CELLS:
            message = f"together, the data files pass the limit of {limits.CELLS:,} cells"
            self._diagnostics.stop(file.at.refusal(message, "remove the columns that are not used"))

    def _check_shadowing(self, file: syntax.DataFile, table: Table) -> None:
        """Refuse a param that has the name of one of a file's columns."""
        params = self._declared.params
        if file.columns is None:
            names = [_name_at(cell) for cell in table.header if cell.text in params]
        else:
            names = [column.name for name, column in file.columns.items() if name in params]
        if names:
            raise shadowing_error(params[names[0].text].name, names[0])

    def _unify_names(self) -> None:
        """Give names such as `102` and `102.0` one spelling in all the tables."""
        notes: list[Diagnostic] = []
        tables = {each.file: (each.table, each.columns()) for each in self._opened}
        unified = unify_numeric_names(tables, self._named, notes)
        for opened in self._opened:
            opened.table = unified[opened.file]
        self._warn(notes)

    def _parse_used_columns(self) -> None:
        """Parse each column that is used, and then those that the formulas in its cells use."""
        while pending := [
            (opened, name, index)
            for opened in self._opened
            for name, index in opened.columns().items()
            if name not in LABEL_COLUMNS[opened.file.kind] and (name, index) not in opened.values
        ]:
            for opened, name, index in pending:
                work = len(self._names.used) + len(opened.table.header)
                self._diagnostics.count_terms(work, opened.file.at)
                values = list(filter(None, opened.parsed_column(name, index).values))
                self._names.use_formulas(values, in_row=True)
                if name == "redundancy":
                    self._names.use_redundancies(values)

    def _read_rows(self, opened: _OpenFile) -> bool:
        """Make a table's rows and links, with their warnings. Say whether all could be read."""
        file, table = opened.file, opened.table
        notes: list[Diagnostic] = []
        columns = opened.columns(notes)
        check_required(file, table, columns)
        if file.kind == "edges":
            place = self._sources.identity(file), table.sheet
            if first := self._edge_lists.shared_with(file, place, columns):
                self.rows[file], self.links[file] = [], self.links[first]
                return True
        for index, cell in enumerate(table.header):
            if index not in columns.values():
                self._unread[heading_key(cell)] = file, cell.text
        labels = {name: at for name, at in columns.items() if name in LABEL_COLUMNS[file.kind]}
        self._warn([*notes, *self._table_warnings(opened, columns, labels)])
        self._add_rows(opened, columns, labels)
        rows = self.rows[file]
        if errors := list(bill_of_materials.quantity_errors(file, rows, self._declared)):
            raise ModelError(*errors)
        if file.kind == "edges":
            self._warn(remark_warnings(rows, self._named | {row.name.text for row in rows}))
            self._warn(edges.edge_warnings(file, rows, self.links[file], "name" in labels))
        else:
            self._warn(remark_warnings(rows, self._named))
        # A bad q or life would otherwise be reported again, as a missing r.
        chances = (opened.parsed_column(x, columns[x]) for x in ("q", "life") if x in columns)
        return len(rows) == len(table.rows) and not any(column.errors for column in chances)

    def _table_warnings(
        self, opened: _OpenFile, columns: Columns, labels: Columns
    ) -> Iterator[Diagnostic]:
        """Yield the warnings that need only a table's text and the choice of its columns."""
        file, table, declared = opened.file, opened.table, self._declared
        yield from unused_column_warnings(file, table, columns, declared, self._names.used)
        yield from bill_of_materials.quantity_warnings(file, table, columns, declared)
        if file.kind == "components" and not table.is_graph:
            yield from bill_of_materials.not_fitted_warnings(table, columns, declared)
            yield from bill_of_materials.level_warnings(table, columns)
        yield from unread_mapping_warnings(file, columns, declared)
        yield from workbook_warnings(file, table, columns)
        yield from label_warnings(table, labels, self._named)

    def _add_rows(self, opened: _OpenFile, columns: Columns, labels: Columns) -> None:
        """Turn a loaded table into component rows and network edges, in `rows` and `links`.

        `columns` maps each name that is read to its column index, and `labels` does so for the
        naming columns, such as `name` and `from`. Errors in cells are recorded.
        """
        file, table = opened.file, opened.table
        self.rows[file], self.links[file] = [], []
        attributes = []
        for name, index in columns.items():
            if name not in labels:
                column = opened.parsed_column(name, index)
                for error, places in column.errors:
                    self._diagnostics.add_for_all(error, places)
                self._warn(column.warnings)
                header = table.header[index]
                scale = column_scale(header, table.cells(index))
                attributes.append((_name_at(header, name), index, column.values, scale))
        for number, cells in enumerate(table.rows):
            with self._diagnostics.caught():
                row = self._empty_row(cells, labels)
                if file.kind == "edges":
                    ends = REQUIRED_COLUMNS["edges"]
                    tail, head = (_required_name(cells[labels[end]], end) for end in ends)
                    directed = bool(table.directed) and table.directed[number]
                    self.links[file].append(syntax.Link(tail, head, directed, row.name))
                for attribute, index, values, scale in attributes:
                    if (value := values[number]) is None:
                        row.blanks[attribute.text] = Span.whole("", cells[index].location)
                    else:
                        row.settings[attribute.text] = ColumnSetting(attribute, value, scale)
                self.rows[file].append(row)
        edges.check_directions(self.links[file])

    def _empty_row(self, cells: Sequence[Cell], labels: Columns) -> syntax.Row:
        """Make a row that has only its name and option. Unnamed edges are `e1`, `e2` and so on."""
        if "name" in labels:
            name = _required_name(cells[labels["name"]], "name")
        else:
            name = _name_at(cells[0], f"e{next(self._edge_numbers)}")
        option = None
        if "option" in labels and cells[labels["option"]].text:
            option = _required_name(cells[labels["option"]], "option")
        return syntax.Row(name, option, {}, {})


def _name_at(cell: Cell, text: str | None = None) -> syntax.Name:
    """Make a name that is located at a cell, from `text` or else the cell's own."""
    return checked_name(Span.whole(cell.text, cell.location), text or cell.text)


def _required_name(cell: Cell, column: str) -> syntax.Name:
    """Read a cell as a name, and refuse it if it is empty or holds a spreadsheet's error."""
    check_cell_value(cell)
    if not cell.text:
        hint = "fill it in, on every row of options too"
        raise refusal(f"this row's {code(column)} is empty", hint, cell.location)
    return _name_at(cell)
