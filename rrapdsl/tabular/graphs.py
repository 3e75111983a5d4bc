"""A graph from a file or from networkx, as a table of its edges or of its nodes."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from rrapdsl.support.diagnostics import Diagnostic, Location, refusal
from rrapdsl.support.wording import code, listing
from rrapdsl.tabular.records import table_of, text_of
from rrapdsl.tabular.table import Table, check_size, normalize_name

Attributes = Mapping[Any, object]

RGB = ("r", "g", "b")
DIRECTION_HINT = (
    "write `undirected edges from` if every edge works both ways, "
    "or `directed edges from` to follow the directions that the file shows"
)

_SERIAL_ID = re.compile(r"n[0-9]+")


@dataclass(frozen=True)
class Node:
    """A graph's node. It goes by its `label`, and `name` is any other name that it has."""

    label: str
    attributes: Attributes
    line: int | None = None
    name: str = ""


@dataclass(frozen=True)
class Edge:
    """A graph's edge, between the ids of two nodes.

    `arrows` says whether one is drawn at the tail, and at the head, if the file draws edges.
    `swapped` says that networkx has swapped the ends, and is None if that is not known.
    """

    tail: Hashable
    head: Hashable
    directed: bool
    attributes: Attributes
    line: int | None = None
    arrows: tuple[bool, bool] | None = None
    swapped: bool | None = False

    def as_drawn(self) -> "Edge":
        """Return the edge with the direction of its arrow. With none or two, it works both ways."""
        arrows = self.arrows if self.directed else None
        if self.swapped or arrows == (True, False):
            return replace(self, tail=self.head, head=self.tail)
        return replace(self, directed=False) if arrows and arrows[0] == arrows[1] else self


@dataclass
class Graph:
    """A graph's `nodes` by their ids, and its `edges` in the file's order, which numbers them."""

    file: str
    nodes: dict[Hashable, Node] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)

    def add_node(self, key: Hashable, attributes: Attributes, line: int | None) -> None:
        """Add a node of a file, which goes by its `label`, or else by its id."""
        by_key = {normalize_name(str(name)): value for name, value in attributes.items()}
        # igraph numbers the ids itself, and keeps the user's word for a node as its `name`.
        name = (
            by_key.get("name") if isinstance(key, int) or _SERIAL_ID.fullmatch(str(key)) else None
        )
        label = text_of(by_key.get("label")) or text_of(name) or text_of(key)
        own_name = text_of(by_key.get("name")) or text_of(by_key.get("sharedname"))
        self.nodes[key] = Node(label, attributes, line, own_name)

    def prefer_names(self, named: Collection[str], terminals: Collection[str]) -> None:
        """Relabel nodes by their `name` attribute, if the model uses those and not their labels.

        Cytoscape's files need this. `named` has all the names in the model's text, and `terminals`
        those of the nodes that its network must connect.
        """
        labels = {node.label for node in self.nodes.values()}
        others = {key: x for key, x in self.nodes.items() if x.name and x.name != x.label}
        called = [x for x in others.values() if x.name in named and x.name not in labels]
        if not called or any(node.label in named for node in others.values()):
            return
        if not any(node.name in terminals for node in called):
            if not all(node.label.isdigit() for node in others.values()):
                return
            node = called[0]
            message = f"nodes go by their `name`, so the node {node.label} is {code(node.name)}"
            hint = f"if the model's {code(node.name)} is something else, rename it"
            self.notes.append(Diagnostic(message, hint, Location(self.file, node.line)))
        self.nodes |= {key: replace(node, label=node.name) for key, node in others.items()}

    def edge_table(self, sought: Collection[str], direction: str | None) -> Table:
        """Make the table of edges, with `from`, `to` and a column for each attribute.

        `sought` are the attributes that the model looks for. `direction` is `directed` or
        `undirected`, if the model says either.
        """
        if not self.edges:
            raise refusal("the graph has no edges", "add some", Location(self.file))
        labels, notes = self._unique_labels()
        ends = {end for edge in self.edges for end in (edge.tail, edge.head)}
        if alone := [key for key in self.nodes if key not in ends]:
            message = f"no edge touches {listing([labels[key] for key in alone])}"
            hint = "a node without edges is left out, even of `among all`: link it or remove it"
            notes.append(Diagnostic(message, hint, Location(self.file, self.nodes[alone[0]].line)))
        if direction == "directed" and self.edges[0].swapped is None:
            message = "an undirected graph does not keep which way its edges were given"
            raise refusal(message, "give a DiGraph, or a table", Location(self.file))
        edges = [edge.as_drawn() for edge in self.edges] if direction == "directed" else self.edges
        if direction is None:
            notes += self._arrow_warnings()
        rows = [(e.line, (labels[e.tail], labels[e.head]), e.attributes) for e in edges]
        table = self._table(("from", "to"), rows, sought, notes)
        return replace(table, directed=tuple(edge.directed for edge in edges))

    def node_table(self, sought: Collection[str]) -> Table:
        """Make the table of nodes, with `name` and a column for each attribute."""
        labels, notes = self._unique_labels()
        rows = [(node.line, (labels[key],), node.attributes) for key, node in self.nodes.items()]
        return self._table(("name",), rows, sought, notes)

    def _arrow_warnings(self) -> Iterator[Diagnostic]:
        """Warn of the first edge that is saved as one-way but drawn with other arrows or none.

        yEd saves every graph as directed, whatever it draws.
        """
        drawings = {
            (False, False): "without an arrow",
            (True, True): "with an arrow at each end",
            (True, False): "with its arrow the other way",
        }
        for edge in self.edges:
            if edge.directed and edge.arrows in drawings:
                ends = (code(self.nodes[end].label) for end in (edge.tail, edge.head))
                message = (
                    f"the edge from {' to '.join(ends)} is saved as one-way, "
                    f"though it is drawn {drawings[edge.arrows]}"
                )
                yield Diagnostic(message, DIRECTION_HINT, Location(self.file, edge.line))
                return

    def _table(
        self,
        label_columns: tuple[str, ...],
        rows: list[tuple[int | None, Any, Attributes]],
        sought: Collection[str],
        notes: list[Diagnostic],
    ) -> Table:
        """Make a table of nodes or edges, with the `label_columns` and then their attributes.

        Each row is (line number, label values, attributes), and `sought` has the attributes that
        the model looks for. An `r` that is the red of a colour is left out.
        """
        given = [attributes for *_, attributes in rows]
        names = {name: None for attributes in given for name in attributes}
        others = [name for name in names if normalize_name(str(name)) not in label_columns]
        check_size(len(rows), len(label_columns) + len(others), self.file)
        if "r" in sought and is_coloured(given):
            others.remove("r")
            # Only a red of 0 or 1 could pass for a probability.
            if all(attributes.get("r", 0) in (0, 1) for attributes in given):
                message = "`r`, `g` and `b` are taken for a colour, so this `r` is not read"
                hint = 'if it is the reliability, name it after the file: `{ r = "r", ... }`'
                notes.append(Diagnostic(message, hint, Location(self.file, rows[0][0])))
        for name in self._drawing_attributes(given):
            if name in sought and name in names:
                message = f"the model reads {code(name)}, which Gephi writes for its drawing"
                hint = "rename the model's attribute, or name the columns to read after the file"
                notes.append(Diagnostic(message, hint, Location(self.file, rows[0][0])))
        values = ((line, [*labels, *map(row.get, others)]) for line, labels, row in rows)
        table = table_of([*label_columns, *others], values, self.file)
        return replace(table, is_graph=True, notes=(*self.notes, *notes))

    def _drawing_attributes(self, rows: Sequence[Attributes]) -> Iterator[str]:
        """Yield the attributes that Gephi wrote for drawing: colours, sizes and weights of 1."""
        if is_coloured(rows):
            yield from ("g", "b", "size")
        is_from_gephi = is_coloured([node.attributes for node in self.nodes.values()])
        if is_from_gephi and all(row.get("weight") == 1 for row in rows):
            yield "weight"

    def _unique_labels(self) -> tuple[dict[Hashable, str], list[Diagnostic]]:
        """Give each node a label of its own, adding the id to one that is shared, with a note."""
        uses = Counter(node.label for node in self.nodes.values())
        labels: dict[Hashable, str] = {}
        taken: set[str] = set()
        notes: dict[str, Diagnostic] = {}
        for key, node in self.nodes.items():
            label, at = node.label, Location(self.file, node.line)
            if uses[label] > 1:
                label = f"{label} ({text_of(key)})"
                message = (
                    f"{uses[node.label]:,} nodes have the label {code(node.label)}, "
                    f"and are told apart by their ids, as in {code(label)}"
                )
                hint = "if they are one place, join them; otherwise give each a label of its own"
                notes.setdefault(node.label, Diagnostic(message, hint, at))
            if label in taken or not node.label:
                message = f"two nodes are both written {code(node.label)}"
                raise refusal(message if label else "a node has no label", "rename it", at)
            labels[key] = label
            taken.add(label)
        return labels, list(notes.values())


def is_coloured(rows: Sequence[Attributes]) -> bool:
    """Say whether `r` is a colour's red: a whole number to 255, always with a `g` and a `b`."""
    colours = [[row.get(name) for name in RGB] for row in rows if "r" in row]
    return bool(colours) and all(type(x) is int and 0 <= x <= 255 for rgb in colours for x in rgb)


def from_networkx(given: Any, file: str) -> Graph:
    """Convert a networkx graph, in which each node is its own label."""
    check_size(max(given.number_of_nodes(), given.number_of_edges()), 1, file)
    graph = Graph(file)
    # networkx leaves the defaults of a GraphML file here.
    node_default, edge_default = (given.graph.get(f"{x}_default", {}) for x in ("node", "edge"))
    for line, (key, attributes) in enumerate(given.nodes(data=True), 1):
        graph.nodes[key] = Node(text_of(key), {**node_default, **attributes}, line)
    directed, swapped = (True, False) if given.is_directed() else (False, None)
    for line, (tail, head, attributes) in enumerate(given.edges(data=True), 1):
        graph.edges.append(
            Edge(tail, head, directed, edge_default | attributes, line, swapped=swapped)
        )
    return graph
