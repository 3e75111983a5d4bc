"""Read GraphML and GML files, with the help of networkx."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import Element

import networkx as nx
from networkx.readwrite.graphml import GraphMLReader

from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError, refusal
from rrapdsl.support.text_files import decode_text
from rrapdsl.support.wording import code
from rrapdsl.support.xml_files import parse_xml
from rrapdsl.tabular.graphs import Attributes, Edge, Graph
from rrapdsl.tabular.table import check_cells

_GRAPHML_NAMESPACES = (GraphMLReader.NS_GRAPHML, f"{GraphMLReader.NS_GRAPHML}/graphml")

_GML_TOKEN = re.compile(
    r'(?P<string>"[^"]*")|(?P<comment>#[^\n]*)|(?P<opening>(?P<key>[A-Za-z]\w*+)\s*+\[|\[)'
    r"|(?P<closing>])|[A-Za-z]\w*|(?P<number>[0-9.,]++)(?P<exponent>[eE][-+]?[0-9]+)?|\n"
)
# How networkx's errors point to a line of GML, or to a node or an edge.
_ERROR_PLACE = re.compile(r" at \(([0-9]+), [0-9]+\)")
_ERROR_ITEM = re.compile(r"(node|edge) #([0-9]+)")
# An attribute that is added to each edge of a GML file, to keep their order.
_EDGE_NUMBER = "rrapdslNumber"
_MULTIGRAPH = " multigraph 1 "
# The program that wrote a GML file. Gephi leaves its name without quotes.
_CREATOR = re.compile(r'^\s*Creator\s+"?(\w+)', re.MULTILINE)
_BARE_CREATOR = re.compile(r"^([ \t]*Creator[ \t]+)(Gephi)$", re.MULTILINE)


def parse_graphml(data: bytes, file: str) -> Graph:
    """Read the one graph in a GraphML file's bytes."""
    return _GraphMLWalk(data, file).graph


class _GraphMLWalk:
    """Walks a GraphML file, and fills in `graph`.

    networkx decodes the keys and their data. Its own walk of the file would lose the order and
    lines of the edges, their defaults, nested graphs, and one of two parallel edges with one id.
    """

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
        if not graphs or namespace not in ("", *_GRAPHML_NAMESPACES):
            message = "the file holds no GraphML graph"
            raise refusal(message, "export the network as GraphML", document.location(root))
        if len(graphs) > 1:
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
                    message = f"this edge ends at {code(str(end))}, but no node has that id"
                    hint = "add the node, or mend the id"
                    raise refusal(message, hint, Location(file, edge.line))

    def _add_key(self, key: Element) -> None:
        """Record a `<key>`, which declares an attribute, and any default that it gives."""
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
        """Add a `<graph>` and those nested in it. `directed` is the default that it inherits."""
        directed = graph.get("edgedefault", "directed" if directed else "") == "directed"
        for element in graph:
            kind, at = element.tag.removeprefix(self._prefix), self._document.location(element)
            if kind == "hyperedge":
                raise refusal("hyperedges are not read", "join its ends to one new node", at)
            if kind == "node":
                key = self._required_attribute(element, "id")
                if key in self.graph.nodes:
                    raise refusal(f"two nodes have the id {code(key)}", "change one", at)
                self.graph.add_node(key, self._attributes(element, kind), at.line)
                for nested in element.findall("{*}graph"):
                    self._add_graph(nested, directed)
            elif kind == "edge":
                self._add_edge(element, directed)

    def _add_edge(self, element: Element, directed: bool) -> None:
        """Add an `<edge>`, with any arrows that yEd draws on it."""
        at = self._document.location(element)
        tail, head = (
            self._required_attribute(element, "source"),
            self._required_attribute(element, "target"),
        )
        if (stated := element.get("directed")) is not None:
            directed = stated in ("true", "1")
        attributes = self._attributes(element, "edge")
        if "id" in element.attrib:
            attributes.setdefault("id", element.get("id"))
        arrows = None
        if (drawn := element.find(".//{*}Arrows")) is not None:
            arrows = drawn.get("source", "none") != "none", drawn.get("target") != "none"
        self.graph.edges.append(Edge(tail, head, directed, attributes, at.line, arrows))

    def _attributes(self, element: Element, kind: str) -> dict[object, object]:
        """Decode the data of a node or an edge, with the defaults for that `kind`."""
        self._cells += len(self._defaults[kind])
        check_cells(self._cells, self.graph.file)
        with self._decoding(element):
            return {
                **self._defaults[kind],
                **self._decoder.decode_data_elements(self._keys, element),
            }

    def _required_attribute(self, element: Element, name: str) -> str:
        """Return an element's XML attribute, and refuse the element if it has none."""
        if not (value := element.get(name)):
            at = self._document.location(element)
            raise refusal(f"this element has no {code(name)}", "add one", at)
        return value

    @contextmanager
    def _decoding(self, element: Element) -> Iterator[None]:
        """Silence networkx's warnings, and report its errors at this element."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except (nx.NetworkXError, KeyError, TypeError, ValueError) as error:
            message = f"this element's data cannot be read: {code(str(error))}"
            hint = "each value needs a `<key>` with an `attr.type` that suits it, such as double"
            raise refusal(message, hint, self._document.location(element)) from None


def parse_gml(data: bytes, file: str) -> Graph:
    """Read the graph in a GML file's bytes."""
    notes: list[Diagnostic] = []
    text, lines = _prepare_gml(_BARE_CREATOR.sub(r'\1"\2"', decode_text(data, file, notes)), file)
    try:
        parsed = nx.parse_gml(text.split("\n"), label=None)
        # Only as a directed graph does networkx keep which end of an edge is its source.
        as_directed = text.replace(_MULTIGRAPH, f"{_MULTIGRAPH}directed 1 ").split("\n")
        ordered = parsed if parsed.is_directed() else nx.parse_gml(as_directed, label=None)
        sources = {str(number): tail for tail, _, number in ordered.edges(data=_EDGE_NUMBER)}
    except Exception as error:  # Malformed input makes networkx raise errors of every kind.
        raise _gml_error(error, lines, file) from None
    # networkx takes even a bracket for a label, and then sees other items than were counted.
    numbered = {str(edge[2].pop(_EDGE_NUMBER, "")): edge for edge in parsed.edges(data=True)}
    if len(parsed) != len(lines["node"]) or {*numbered} != {*map(str, range(len(lines["edge"])))}:
        message = "this is not a GML graph: a value or a bracket is missing"
        raise refusal(message, "mend it, or export it again", Location(file))
    graph = Graph(file, notes=notes)
    for (key, attributes), line in zip(parsed.nodes(data=True), lines["node"], strict=True):
        graph.add_node(key, attributes, line)
    creator = match[1] if (match := _CREATOR.search(text[:2000])) else None
    for number, line in enumerate(lines["edge"]):
        tail, head, attributes = numbered[str(number)]
        arrows = _gml_arrows(attributes, creator)
        swapped = sources[str(number)] != tail
        graph.edges.append(
            Edge(tail, head, parsed.is_directed(), attributes, line, arrows, swapped)
        )
    return graph


def _gml_error(error: Exception, lines: dict[str, list[int]], file: str) -> ModelError:
    """Turn networkx's failure to parse GML into our error, at the line that it points to."""
    cause = str(error).partition("\n")[0] if isinstance(error, nx.NetworkXError) else ""
    place, item = _ERROR_PLACE.search(cause), _ERROR_ITEM.match(cause)
    line = int(place[1]) if place else None
    if item and int(item[2]) < len(lines[item[1]]):
        line = lines[item[1]][int(item[2])]
        cause = _ERROR_ITEM.sub(r"this \1", cause)
    message = "this is not a GML graph"
    if cause:
        message += f": {code(_ERROR_PLACE.sub('', cause))}"
    return refusal(message, "mend it, or export it again", Location(file, line))


def _gml_arrows(edge: Attributes, creator: str | None) -> tuple[bool, bool] | None:
    """Return whether an edge is drawn with an arrow at (source, target), or None if not known.

    `creator` is the program that wrote the file. yEd records nothing where there is no arrow.
    """
    graphics = edge.get("graphics")
    if not isinstance(graphics, dict):
        return (False, False) if creator in ("yFiles", "yEd") else None
    if "arrow" in graphics:
        return graphics["arrow"] in ("first", "both"), graphics["arrow"] in ("last", "both")
    # The second spelling is Cytoscape's.
    tail, head = (
        graphics.get(f"{end}Arrow", graphics.get(f"{end}_arrow")) for end in ("source", "target")
    )
    if tail is None and head is None and creator not in (None, "yFiles", "yEd"):
        return None
    return tail not in (None, "none", 0), head not in (None, "none", 0)


def _prepare_gml(text: str, file: str) -> tuple[str, dict[str, list[int]]]:
    """Rewrite GML so that networkx reads it rightly, and list the line of each node and edge.

    Left alone, networkx reads `1e-05` as 1, refuses parallel edges unless the file declares them,
    and forgets the order of the edges.
    """
    lines: dict[str, list[int]] = {"node": [], "edge": []}
    line, depth, tokens = 1, 0, 0

    def rewritten(match: re.Match[str]) -> str:
        """Rewrite one token, keeping count of the lines and the open brackets."""
        nonlocal line, depth, tokens
        token, key = match[0], match["key"]
        at = Location(file, line)
        breaks = token.count("\n")
        line += breaks
        depth += bool(match["opening"]) - bool(match["closing"])
        tokens += token != "\n"
        if depth > limits.DEPTH:
            message = f"the brackets are nested deeper than the limit of {limits.DEPTH}"
            raise refusal(message, "write the file with fewer levels", at)
        if tokens > limits.TOKENS:
            message = f"the file passes the limit of {limits.TOKENS:,} words and numbers"
            raise refusal(message, "remove the attributes that are not used", at)
        if token == _EDGE_NUMBER or key == _EDGE_NUMBER:
            return f"other{token}"
        if match["comment"]:
            return ""
        if match["string"]:
            return token.replace("\n", " ") + "\n" * breaks
        if match["exponent"] and "." not in match["number"]:
            return f"{match['number']}.0{match['exponent']}"
        if key == "graph" and depth == 1:
            return token + _MULTIGRAPH
        if key in lines and depth == 2:
            lines[key].append(line - breaks)
            return f"{token} {_EDGE_NUMBER} {len(lines[key]) - 1} " if key == "edge" else token
        return token

    return _GML_TOKEN.sub(rewritten, text), lines
