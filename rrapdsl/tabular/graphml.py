"""GraphML files.

networkx decodes the keys and their data. Its own walk of the file would lose the order and lines of
the edges, their defaults, nested graphs, and one of two parallel edges that share an id.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import Element

from networkx import NetworkXError
from networkx.readwrite.graphml import GraphMLReader

from rrapdsl.support.diagnostics import Location, refusal
from rrapdsl.support.wording import code
from rrapdsl.support.xml_files import parse_xml
from rrapdsl.tabular.cells import check_cells
from rrapdsl.tabular.graphs import EdgeRow, Graph

_NAMESPACES = (GraphMLReader.NS_GRAPHML, f"{GraphMLReader.NS_GRAPHML}/graphml")


def parse_graphml(data: bytes, file: str) -> Graph:
    return _Reader(data, file).graph


class _Reader:
    def __init__(self, data: bytes, file: str) -> None:
        self.graph = Graph(file)
        self._document = document = parse_xml(data, file)
        root = document.root
        namespace, _, tag = root.tag.lstrip("{").rpartition("}")
        self._prefix = root.tag.removesuffix(tag)
        graphs = [each for each in root if each.tag == f"{self._prefix}graph"]
        if tag != "graphml":
            message = f"this is XML, but not GraphML: its outermost element is {code(tag)}"
            hint = "export a network as GraphML or GML, and a table as CSV or xlsx"
            raise refusal(message, hint, document.location(root))
        if not graphs or namespace not in ("", *_NAMESPACES):
            message = "the file holds no GraphML graph"
            raise refusal(message, "export the network as GraphML", document.location(root))
        if graphs[1:]:
            message = "the file holds more than one graph"
            raise refusal(message, "keep each in its own file", document.location(graphs[1]))
        self._decoder = GraphMLReader()
        self._decoder.NS_GRAPHML = namespace
        self._keys: dict[str, dict[str, object]] = {}
        self._defaults: dict[str, dict[object, object]] = {"node": {}, "edge": {}}
        self._cells = 0
        for key in root.findall(f"{{{namespace}}}key"):
            self._add_key(key)
        self._add_graph(graphs[0], directed=False)
        for edge in self.graph.edges:
            for end in (edge.tail, edge.head):
                if end not in self.graph.nodes:
                    message = f"this edge ends at {code(str(end))}, which is no node's id"
                    raise refusal(
                        message, "add the node, or mend the id", Location(file, edge.line)
                    )

    def _add_key(self, key: Element) -> None:
        key.attrib.setdefault("attr.name", key.get("id", ""))
        for default in key.findall("{*}default"):
            if not (default.text or "").strip():
                key.remove(default)
        holder = Element("graphml")
        holder.append(key)
        with self._decoding(key):
            keys, defaults = self._decoder.find_graphml_keys(holder)
        self._keys |= keys
        for kind, values in self._defaults.items():
            if key.get("for", "all") in (kind, "all"):
                values |= {keys[name]["name"]: value for name, value in defaults.items()}

    def _add_graph(self, graph: Element, directed: bool) -> None:
        directed = graph.get("edgedefault", "directed" if directed else "") == "directed"
        for element in graph:
            kind, at = element.tag.removeprefix(self._prefix), self._document.location(element)
            if kind == "hyperedge":
                raise refusal("hyperedges are not read", "join its ends to one new node", at)
            if kind == "node":
                key = self._required(element, "id")
                if key in self.graph.nodes:
                    raise refusal(f"two nodes have the id {code(key)}", "change one", at)
                self.graph.add_labelled(key, self._attributes(element, kind), at.line)
                for nested in element.findall("{*}graph"):
                    self._add_graph(nested, directed)
            elif kind == "edge":
                self._add_edge(element, directed)

    def _add_edge(self, element: Element, directed: bool) -> None:
        at = self._document.location(element)
        tail, head = self._required(element, "source"), self._required(element, "target")
        if (own := element.get("directed")) is not None:
            directed = own in ("true", "1")
        attributes = self._attributes(element, "edge")
        if "id" in element.attrib:
            attributes.setdefault("id", element.get("id"))
        arrows = None
        if (drawn := element.find(".//{*}Arrows")) is not None:
            arrows = drawn.get("source", "none") != "none", drawn.get("target") != "none"
        self.graph.edges.append(EdgeRow(tail, head, directed, attributes, at.line, arrows))

    def _attributes(self, element: Element, kind: str) -> dict[object, object]:
        self._cells += len(self._defaults[kind])
        check_cells(self._cells, self.graph.file)
        with self._decoding(element):
            return {
                **self._defaults[kind],
                **self._decoder.decode_data_elements(self._keys, element),
            }

    def _required(self, element: Element, name: str) -> str:
        if not (value := element.get(name)):
            at = self._document.location(element)
            raise refusal(f"this element has no {code(name)}", "add one", at)
        return value

    @contextmanager
    def _decoding(self, element: Element) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except (NetworkXError, KeyError, TypeError, ValueError) as error:
            message = f"this element's data cannot be read: {code(str(error))}"
            hint = "each value needs a `<key>` with an `attr.type` that suits it, such as double"
            raise refusal(message, hint, self._document.location(element)) from None
