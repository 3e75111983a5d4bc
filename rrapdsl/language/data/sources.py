"""Load the table that `components from` or `edges from` names, from a file or from `data`.

What is peculiar to a source is dealt with here: the names of a graph's nodes, and a workbook's
hidden cells and escapes. Version 0.2 left an escape such as `_x000D_` in a cell's text, so a
model may spell a name with it.
"""

import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rrapdsl.language import syntax
from rrapdsl.language.data.columns import LABEL_COLUMNS, Columns
from rrapdsl.language.semantics.declarations import Declarations
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError, refusal
from rrapdsl.support.text_files import read_bytes
from rrapdsl.support.wording import code, listing
from rrapdsl.tabular.graphs import RGB, Graph, from_networkx, is_coloured
from rrapdsl.tabular.reader import parse_table
from rrapdsl.tabular.records import frame_table, is_instance, records_table
from rrapdsl.tabular.table import RECALCULATE, Cell, Table, Trait, normalize_name

_PROBABILITY_NAMES = ("r", "q", "reliability", "unreliability", "availability")
# How an XML file starts.
_XML = re.compile(rb"\s*<(\?xml\s|!--|!DOCTYPE\s|[\w:-]+\s[^<>]*xmlns|graphml>)")
# The message and the hint for rows of a workbook that have a cell with each trait.
_TRAIT_WARNINGS = {
    Trait.HIDDEN_ROW: (
        "hidden rows are read like any other",
        "to leave a row out, delete it: hiding or filtering it is not enough",
    ),
    Trait.STRUCK_OUT: (
        "cells that are struck out are read like any other",
        "delete what no longer applies",
    ),
    Trait.PERHAPS_UNSAVED: (
        "formulas that give 0 or nothing may never have been worked out",
        RECALCULATE,
    ),
}


class Sources:
    """The places that a model's tables come from: its folder, and the objects in `data`.

    `named` has the components, blocks and nodes that the model's own text names.
    """

    def __init__(
        self,
        files: Collection[syntax.DataFile],
        folder: Path,
        data: Mapping[str, object],
        declared: Declarations,
        named: Collection[str],
    ) -> None:
        self._files = files
        self._folder = folder
        self._data = data
        self._declared = declared
        self._named = named

    def identity(self, file: syntax.DataFile) -> str:
        """Return a text that is the same for every spelling of one file's path."""
        if file.path in self._data:
            return f'data["{file.path}"]'
        return os.path.normcase(os.path.realpath(self._path(file)))

    def table(self, file: syntax.DataFile, headers: Collection[str]) -> Table:
        """Load a file's table. `headers` are those that the model looks for."""
        loaded = (
            self._from_data(file) if file.path in self._data else self._from_file(file, headers)
        )
        table = self._graph_table(loaded, file, headers) if isinstance(loaded, Graph) else loaded
        if file.sheet and table.sheet is None:
            message = f"{code(file.path)} is not a workbook, so it has no sheets"
            raise file.sheet.at.refusal(message, "leave `sheet` out")
        return table

    def unused_data_warnings(self) -> list[Diagnostic]:
        """Warn of each entry of `data` that the model does not read."""
        paths = list(dict.fromkeys(file.path for file in self._files))
        hint = f"it reads {listing(paths)}" if paths else "read it with `components from`"
        return [
            Diagnostic(f"the model does not read {code(name)}", hint, Location("data"))
            for name in self._data
            if name not in paths
        ]

    def _path(self, file: syntax.DataFile) -> Path:
        """Return a file's path from the model's folder, taking `\\` for `/` as Windows does."""
        return self._folder / file.path.replace("\\", "/")

    def _from_data(self, file: syntax.DataFile) -> Table | Graph:
        """Convert the DataFrame, list of dicts or networkx graph that stands in for a file."""
        value, name = self._data[file.path], self.identity(file)
        if is_instance(value, "pandas", "DataFrame"):
            return frame_table(value, name)
        if is_instance(value, "networkx", "Graph"):
            return from_networkx(value, name)
        if isinstance(value, list | tuple):
            return records_table(value, name)
        message = f"this is of the type {type(value).__name__}, which is not a table"
        hint = "give a pandas DataFrame, a list of dicts or a networkx graph"
        raise refusal(message, hint, Location(name))

    def _from_file(self, file: syntax.DataFile, headers: Collection[str]) -> Table | Graph:
        """Read a CSV, xlsx, GraphML or GML file, going by its content and its suffix."""
        path = self._path(file)
        content = self._read_bytes(file, path)
        suffix = path.suffix.lower()
        # Without its zero bytes and byte-order mark, the start is the same in every encoding.
        start = content[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
        is_xml = _XML.match(start) or (suffix == ".xml" and start.lstrip().startswith(b"<"))
        if is_xml or suffix == ".graphml":
            from rrapdsl.tabular.graph_files import parse_graphml

            return parse_graphml(content, str(path))
        if suffix == ".gml":
            from rrapdsl.tabular.graph_files import parse_gml

            return parse_gml(content, str(path))
        table = parse_table(content, str(path), headers, file.sheet.text if file.sheet else None)
        return _keep_escapes_used_by_model(table, headers, self._named)

    def _read_bytes(self, file: syntax.DataFile, path: Path) -> bytes:
        """Read a file's bytes, and report a failure at the statement that names it."""
        try:
            # A device or a pipe might never end.
            if path.exists() and not path.is_file():
                raise refusal("it is not a plain file", "name a CSV, xlsx, GraphML or GML file")
            return read_bytes(path)
        except OSError as error:
            message = f"cannot read {code(file.path)}: {error.strerror}"
            raise file.at.refusal(message, "check its name and folder") from None
        except ModelError as error:
            cause = error.errors[0]
            message = f"cannot read {code(file.path)} from the model's folder: {cause.message}"
            given = f"; `data` has only {listing(list(self._data))}" if self._data else ""
            raise file.at.refusal(message, cause.hint + given) from None

    def _graph_table(self, graph: Graph, file: syntax.DataFile, headers: Collection[str]) -> Table:
        """Turn a graph into the table of its nodes or of its edges, as the statement asks."""
        graph.prefer_names(self._named, self._terminals(file))
        # Whoever names a column in braces knows what it holds.
        sought = headers if file.columns is None else ()
        if file.kind == "components":
            return graph.node_table(sought)
        table = graph.edge_table(sought, file.direction)
        rows = [node.attributes for node in graph.nodes.values()]
        colours = RGB if is_coloured(rows) else ()
        names = (str(name) for row in rows for name in row if name not in colours)
        chance = next((name for name in names if normalize_name(name) in _PROBABILITY_NAMES), None)
        if chance and not any(x.kind == "components" and x.path == file.path for x in self._files):
            message = f"the {code(chance)} of the graph's nodes is not used"
            hint = f"""for nodes that fail, add {code(f'components from "{file.path}"')}"""
            return replace(table, notes=(*table.notes, Diagnostic(message, hint, file.at.location)))
        return table

    def _terminals(self, file: syntax.DataFile) -> set[str]:
        """Return the nodes that a network must connect, and that only this file can supply."""
        terminals: set[str] = set()
        for network in self._declared.networks:
            if {each.path for each in network.files} == {file.path}:
                ends = {end.text for link in network.links for end in (link.tail, link.head)}
                terminals |= {name.text for name in network.terminals} - ends
        return terminals - {"all"}


def _keep_escapes_used_by_model(
    table: Table, headers: Collection[str], named: Collection[str]
) -> Table:
    """Return the table with Excel's `_xHHHH_` escapes put back where the model spells them out.

    `headers` are the column names that the model looks for, and `named` its other names.
    """
    if table.sheet is None:
        return table
    folded = {*map(normalize_name, headers)}

    def kept(cell: Cell, is_spelt: bool) -> Cell:
        """Put a cell's escapes back if the model spells it with them."""
        is_kept = is_spelt and cell.undecoded
        return replace(cell, text=cell.undecoded, undecoded="") if is_kept else cell

    header = tuple(kept(cell, normalize_name(cell.undecoded) in folded) for cell in table.header)
    rows = tuple(tuple(kept(cell, cell.undecoded in named) for cell in row) for row in table.rows)
    return replace(table, header=header, rows=rows)


def digest_texts(row: Sequence[Cell], read: Collection[int]) -> list[str]:
    """Return a row's texts for the model's hash. `read` has the indices of the used columns.

    The others keep Excel's `_xHHHH_` escapes, since decoding them must not change the hash.
    """
    return [x.text if index in read else x.undecoded or x.text for index, x in enumerate(row)]


def workbook_warnings(
    file: syntax.DataFile, table: Table, columns: Columns
) -> Iterator[Diagnostic]:
    """Warn of a workbook's cells that are read though hidden, struck out or never calculated."""
    if table.sheet is None:
        return
    indices = sorted(set(columns.values()))
    yield from _escape_notes(table, indices)
    labels = [columns[name] for name in LABEL_COLUMNS["edges"] if name in columns]
    marked = [row for row in table.rows if any(row[index].traits for index in indices)]
    for trait, (message, hint) in _TRAIT_WARNINGS.items():
        if rows := [row for row in marked if any(trait in row[index].traits for index in indices)]:
            names = [" ".join(row[index].text for index in labels).strip() for row in rows]
            shown = [f"row {row[0].location.line}: {x}" for row, x in zip(rows, names, strict=True)]
            cell = next(rows[0][index] for index in indices if trait in rows[0][index].traits)
            yield Diagnostic(f"{message}: {listing(shown)}", hint, cell.location)
    # Whoever names a column in braces knows of it.
    if file.columns is not None:
        return
    for header in (table.header[index] for index in indices):
        if Trait.HIDDEN_COLUMN in header.traits:
            message = f"the column {code(header.text)} is hidden, and is read like any other"
            yield Diagnostic(message, "unhide it, or delete it", header.location)


def _escape_notes(table: Table, read: Collection[int]) -> Iterator[Diagnostic]:
    """Warn of the first cell with an Excel `_xHHHH_` escape, in the column indices `read`."""
    cells = (row[index] for row in (table.header, *table.rows) for index in read)
    if cell := next((each for each in cells if each.undecoded), None):
        message = (
            f"{code(cell.undecoded)} is read as {code(cell.text)}, as a spreadsheet shows it; "
            "version 0.2 kept such codes for line ends and other signs as text"
        )
        yield Diagnostic(message, "to be rid of this note, retype such cells", cell.location)
