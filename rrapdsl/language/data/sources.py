"""Finds the table that `components from` or `edges from` names, in a file or in `data`."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from rrapdsl.language import syntax
from rrapdsl.language.data.escapes import as_the_model_spells
from rrapdsl.language.semantics.declarations import Declarations
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError, refusal
from rrapdsl.support.text_files import read_bytes
from rrapdsl.support.wording import code, listing
from rrapdsl.tabular.graphs import RGB, Graph, from_networkx, is_coloured
from rrapdsl.tabular.reader import parse_table
from rrapdsl.tabular.records import frame_table, is_instance, records_table
from rrapdsl.tabular.table import Table, normalize_name

_CHANCES = ("r", "q", "reliability", "unreliability", "availability")
_XML = re.compile(rb"\s*<(\?xml\s|!--|!DOCTYPE\s|[\w:-]+\s[^<>]*xmlns|graphml>)")


class Sources:
    def __init__(
        self,
        files: Collection[syntax.DataFile],
        folder: Path,
        data: Mapping[str, object],
        declared: Declarations,
        named: Collection[str],
    ) -> None:
        """`named` has the components, blocks and nodes that the model's own text names."""
        self._files, self._folder, self._data = files, folder, data
        self._declared, self._named = declared, named

    def identity(self, file: syntax.DataFile) -> str:
        """The same for every spelling of one file's path."""
        if file.path in self._data:
            return f'data["{file.path}"]'
        return os.path.normcase(os.path.realpath(self._path(file)))

    def table(self, file: syntax.DataFile, headers: Collection[str]) -> Table:
        """`headers` are those that the model looks for."""
        found = self._given(file) if file.path in self._data else self._read(file, headers)
        table = self._graph_table(found, file, headers) if isinstance(found, Graph) else found
        if file.sheet and table.sheet is None:
            message = f"{code(file.path)} is not a workbook, so it has no sheets"
            raise file.sheet.at.refusal(message, "leave `sheet` out")
        return table

    def unused_data(self) -> list[Diagnostic]:
        paths = list(dict.fromkeys(file.path for file in self._files))
        hint = f"it reads {listing(paths)}" if paths else "read it with `components from`"
        return [
            Diagnostic(f"the model does not read {code(name)}", hint, Location("data"))
            for name in self._data
            if name not in paths
        ]

    def _path(self, file: syntax.DataFile) -> Path:
        return self._folder / file.path.replace("\\", "/")

    def _given(self, file: syntax.DataFile) -> Table | Graph:
        value, name = self._data[file.path], self.identity(file)
        if is_instance(value, "pandas", "DataFrame"):
            return frame_table(value, name)
        if is_instance(value, "networkx", "Graph"):
            return from_networkx(value, name)
        if isinstance(value, list | tuple):
            return records_table(value, name)
        message = f"this is of the type {type(value).__name__}, which is no table"
        hint = "give a pandas DataFrame, a list of dicts or a networkx graph"
        raise refusal(message, hint, Location(name))

    def _read(self, file: syntax.DataFile, headers: Collection[str]) -> Table | Graph:
        path = self._path(file)
        content = self._bytes(file, path)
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
        return as_the_model_spells(table, headers, self._named)

    def _bytes(self, file: syntax.DataFile, path: Path) -> bytes:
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
            given = f"; `data` has only {listing(list(self._data))}" * bool(self._data)
            raise file.at.refusal(message, cause.hint + given) from None

    def _graph_table(self, graph: Graph, file: syntax.DataFile, headers: Collection[str]) -> Table:
        graph.use_names(self._named, self._terminals(file))
        # Whoever names a column in braces knows what it holds.
        sought = headers if file.columns is None else ()
        if file.kind == "components":
            return graph.node_table(sought)
        table = graph.edge_table(sought, file.direction)
        rows = [node.attributes for node in graph.nodes.values()]
        colours = RGB if is_coloured(rows) else ()
        names = (str(name) for row in rows for name in row if name not in colours)
        chance = next((name for name in names if normalize_name(name) in _CHANCES), None)
        if chance and not any(x.kind == "components" and x.path == file.path for x in self._files):
            message = f"the {code(chance)} of the graph's nodes is not used"
            hint = f"""for nodes that fail, add {code(f'components from "{file.path}"')}"""
            return replace(table, notes=(*table.notes, Diagnostic(message, hint, file.at.location)))
        return table

    def _terminals(self, file: syntax.DataFile) -> set[str]:
        """Collect the terminals that nothing but this file's edges can reach."""
        declared, terminals = self._declared, set()
        for structure in filter(None, (declared.system, *declared.blocks)):
            for node in syntax.substructures(structure.body):
                if isinstance(node, syntax.Network) and {x.path for x in node.files} == {file.path}:
                    ends = {end.text for link in node.links for end in (link.tail, link.head)}
                    terminals |= {name.text for name in node.terminals} - ends
        return terminals - {"all"}
