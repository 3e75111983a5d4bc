"""Series-parallel reduction of a network, and its split into biconnected components.

What is left are the subnetworks that need a frontier-based search.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import networkx as nx

from rrapdsl.model.structure import KOutOfN, Network, Structure

Label = Structure | None
"""What a node or an edge fails with, or None if it never fails."""

BOTH_WAYS = -1
_NEVER = KOutOfN(1, ())


@dataclass(frozen=True)
class Subnetwork:
    """Works when every terminal can be reached from the first. Terminals never fail.

    Nodes are numbers. An edge's key is its tail, or BOTH_WAYS. Edges and nodes have a `label`.
    """

    graph: nx.MultiGraph
    terminals: tuple[int, ...]

    @property
    def directed(self) -> bool:
        return any(tail != BOTH_WAYS for _, _, tail in self.graph.edges)

    def upstream(self) -> dict[int, list[int]]:
        """For each node, those with an arc to it that it cannot reach in turn."""
        arcs = nx.DiGraph()
        arcs.add_edges_from(arc for edge in self.graph.edges for arc in crossings(*edge))
        loop = nx.condensation(arcs).graph["mapping"]
        return {node: [u for u in arcs.pred[node] if loop[u] != loop[node]] for node in arcs}


def crossings(u: int, v: int, tail: int) -> list[tuple[int, int]]:
    """The ways in which an edge can be crossed."""
    return [(a, b) for a, b in ((u, v), (v, u)) if tail in (a, BOTH_WAYS)]


def requirements(network: Network) -> list[Structure | Subnetwork]:
    """The network works just when all of these do."""
    number = {name: index for index, name in enumerate(network.nodes)}
    terminals = dict.fromkeys(number[name] for name in network.terminals)
    graph = nx.MultiGraph()
    graph.add_nodes_from((number[name], {"label": label}) for name, label in network.nodes.items())
    for edge in network.edges:
        tail, head = number[edge.tail], number[edge.head]
        _add_edge(graph, tail, head, tail if edge.directed else BOTH_WAYS, edge.label)
    if any(edge.directed for edge in network.edges) and len(terminals) == 2:
        _drop_wrong_ways(graph, *terminals)
    _drop_dead_ends(graph, terminals)
    _merge_alike(graph, terminals)
    _merge_chains(graph, terminals)
    if not nx.is_connected(graph):
        return [_NEVER]
    # Merging can meet edges that point at each other, which leaves new dead ends.
    _drop_dead_ends(graph, terminals)
    return [needed for needed in _split(graph, terminals) if needed is not None]


def _add_edge(graph: nx.MultiGraph, u: int, v: int, tail: int, label: Label) -> None:
    """Edges that run side by side become one, and a loop is left out."""
    if graph.has_edge(u, v, tail):
        label = _either([graph.edges[u, v, tail]["label"], label])
    if u != v:
        graph.add_edge(u, v, tail, label=label)


def _either(labels: list[Label]) -> Label:
    return None if None in labels else KOutOfN(1, tuple(filter(None, labels)))


def _drop_wrong_ways(graph: nx.MultiGraph, source: int, target: int) -> None:
    """Remove the edges that lie on no walk from the source to the target."""
    arcs = nx.DiGraph()
    arcs.add_nodes_from((source, target))
    ways = {
        edge: [(a, b) for a, b in crossings(*edge) if a != target and b != source]
        for edge in graph.edges
    }
    arcs.add_edges_from(arc for both in ways.values() for arc in both)
    reached = nx.descendants(arcs, source) | {source}
    reaching = nx.ancestors(arcs, target) | {target}
    graph.remove_edges_from(
        edge
        for edge, both in ways.items()
        if not any(a in reached and b in reaching for a, b in both)
    )


def _drop_dead_ends(graph: nx.MultiGraph, terminals: dict[int, None]) -> None:
    """Keep the nodes on simple paths between terminals.

    With every terminal joined to one more node, these are the nodes that share a cycle with it.
    """
    hub = max(graph) + 1
    closed = nx.Graph()
    closed.add_edges_from([*graph.edges(), *((hub, terminal) for terminal in terminals)])
    cycles = (block for block in nx.biconnected_components(closed) if hub in block)
    graph.remove_nodes_from(set(graph).difference(*cycles))


def _merge_alike(graph: nx.MultiGraph, terminals: dict[int, None]) -> None:
    """Nodes that are wired in the same way to the same others, such as a stage, act as one."""
    wirings: dict[frozenset[tuple[int, bool, bool]], list[int]] = {}
    for node in graph:
        edges = list(graph.edges(node, keys=True, data="label"))
        if node not in terminals and all(label is None for *_, label in edges):
            wiring = frozenset((other, tail == node, tail == other) for _, other, tail, _ in edges)
            wirings.setdefault(wiring, []).append(node)
    for alike in wirings.values():
        if len(alike) > 1:
            graph.nodes[alike[0]]["label"] = _either([graph.nodes[n]["label"] for n in alike])
            graph.remove_nodes_from(alike[1:])


def _merge_chains(graph: nx.MultiGraph, terminals: dict[int, None]) -> None:
    """Replace each node that only passes a route on, and its two edges, by one edge."""
    pending = list(graph)[::-1]
    while pending:
        node = pending.pop()
        if node in terminals or node not in graph or len(graph[node]) > 2:
            continue
        edges = list(graph.edges(node, keys=True, data="label"))
        if len(graph[node]) == 2:
            if len(edges) > 2:
                continue
            (_, u, tail_u, first), (_, v, tail_v, second) = edges
            labels = tuple(filter(None, (first, graph.nodes[node]["label"], second)))
            forward, backward = tail_u != node and tail_v != v, tail_v != node and tail_u != u
            if forward or backward:
                tail = BOTH_WAYS if forward and backward else u if forward else v
                _add_edge(graph, u, v, tail, KOutOfN(len(labels), labels) if labels else None)
        pending += graph[node]
        graph.remove_node(node)


def _split(graph: nx.MultiGraph, terminals: dict[int, None]) -> Iterator[Label | Subnetwork]:
    """A node that every route between two terminals passes is a terminal of either side."""
    distance = nx.single_source_shortest_path_length(graph, next(iter(terminals)))
    needed = {*terminals, *nx.articulation_points(graph)}
    for node in sorted(needed):
        yield graph.nodes[node]["label"]
    for pairs in nx.biconnected_component_edges(graph):
        nodes = sorted({node for pair in pairs for node in pair})
        ends = sorted(needed.intersection(nodes), key=distance.__getitem__)
        edges = [(u, v, tail, data) for u, v in pairs for tail, data in graph[u][v].items()]
        if len(nodes) == 2:
            yield _either([data["label"] for _, _, tail, data in edges if tail != ends[-1]])
            continue
        subnetwork = nx.MultiGraph()
        subnetwork.add_nodes_from(
            (node, {"label": None if node in needed else graph.nodes[node]["label"]})
            for node in nodes
        )
        subnetwork.add_edges_from(edges)
        yield Subnetwork(subnetwork, tuple(ends))
