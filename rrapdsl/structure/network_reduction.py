"""Series-parallel reduction of a network, and its split into biconnected components.

What is left are the subnetworks that need a frontier-based search. The graph is a few dicts of our
own, because importing networkx takes longer than solving a small model.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from rrapdsl.model.structure import KOutOfN, Network, Structure

Label = Structure | None
"""What a node or an edge fails with, or None if it never fails."""
Link = tuple[int, int, int, Label]
"""An edge: its two ends, the end that is its tail or else BOTH_WAYS, and its label."""

BOTH_WAYS = -1
_NEVER_WORKS = KOutOfN(1, ())


class Graph:
    """A graph on numbered nodes, in which nodes and edges have labels and edges may be one-way.

    `neighbours[u][v]` gives the labels of the edges between u and v, by their tails. Everything
    is listed in the order in which it was added.
    """

    def __init__(self, labels: dict[int, Label]) -> None:
        self.labels = labels
        self.neighbours: dict[int, dict[int, dict[int, Label]]] = {node: {} for node in labels}

    def edges(self) -> list[Link]:
        """List every edge once. The nodes must have been given in ascending order."""
        return [edge for node in self.labels for edge in self.edges_at(node) if node < edge[1]]

    def edges_at(self, node: int) -> list[Link]:
        """List a node's edges, each with that node as its first end."""
        return [
            (node, other, tail, label)
            for other, between in self.neighbours[node].items()
            for tail, label in between.items()
        ]

    def add_edge(self, u: int, v: int, tail: int, label: Label) -> None:
        """Add an edge, or merge it with one that runs beside it. A loop is left out."""
        if u != v:
            between = self.neighbours[v][u] = self.neighbours[u].setdefault(v, {})
            between[tail] = _in_parallel([between[tail], label]) if tail in between else label

    def remove_edge(self, u: int, v: int, tail: int) -> None:
        del self.neighbours[u][v][tail]
        if not self.neighbours[u][v]:
            del self.neighbours[u][v], self.neighbours[v][u]

    def remove_node(self, node: int) -> None:
        del self.labels[node]
        for other in self.neighbours.pop(node):
            del self.neighbours[other][node]


class Subnetwork(NamedTuple):
    """A piece of a network, which works when every terminal can be reached from the first.

    Its terminals never fail.
    """

    graph: Graph
    terminals: tuple[int, ...]

    @property
    def directed(self) -> bool:
        """Whether any of its edges is one-way."""
        return any(tail != BOTH_WAYS for _, _, tail, _ in self.graph.edges())

    def upstream(self) -> dict[int, list[int]]:
        """Map each node to those that have an arc to it, and that it cannot reach in turn."""
        import networkx as nx

        arcs = nx.DiGraph()
        arcs.add_edges_from(arc for edge in self.graph.edges() for arc in arcs_of(edge))
        loop = nx.condensation(arcs).graph["mapping"]
        return {node: [u for u in arcs.pred[node] if loop[u] != loop[node]] for node in arcs}


def arcs_of(edge: Link) -> list[tuple[int, int]]:
    """List the directions in which an edge can be crossed, each as (from, to)."""
    u, v, tail, _ = edge
    return [(a, b) for a, b in ((u, v), (v, u)) if tail in (a, BOTH_WAYS)]


def reduce_network(network: Network) -> list[Structure | Subnetwork]:
    """Simplify a network into pieces in series: it works just when all of them do."""
    number = {name: index for index, name in enumerate(network.nodes)}
    terminals = dict.fromkeys(number[name] for name in network.terminals)
    graph = Graph(dict(enumerate(network.nodes.values())))
    for edge in network.edges:
        tail, head = number[edge.tail], number[edge.head]
        graph.add_edge(tail, head, tail if edge.directed else BOTH_WAYS, edge.label)
    if any(edge.directed for edge in network.edges) and len(terminals) == 2:
        _drop_wrong_ways(graph, *terminals)
    _drop_dead_ends(graph, terminals)
    _merge_parallel_nodes(graph, terminals)
    _merge_chains(graph, terminals)
    if len(_distances(graph.neighbours, next(iter(terminals)))) < len(graph.labels):
        return [_NEVER_WORKS]
    # Merging can meet edges that point at each other, which leaves new dead ends.
    _drop_dead_ends(graph, terminals)
    return [piece for piece in _split_at_cut_nodes(graph, terminals) if piece is not None]


def _in_parallel(labels: list[Label]) -> Label:
    """Return the label that works when any of these does."""
    return None if None in labels else KOutOfN(1, tuple(filter(None, labels)))


def _in_series(labels: list[Label]) -> Label:
    """Return the label that works when all of these do."""
    members = tuple(filter(None, labels))
    return KOutOfN(len(members), members) if members else None


def _drop_wrong_ways(graph: Graph, source: int, target: int) -> None:
    """Remove the edges that lie on no walk from the source to the target."""
    usable = {
        edge[:3]: [(a, b) for a, b in arcs_of(edge) if a != target and b != source]
        for edge in graph.edges()
    }
    successors, predecessors = defaultdict(list), defaultdict(list)
    for arcs in usable.values():
        for a, b in arcs:
            successors[a].append(b)
            predecessors[b].append(a)
    reached, reaching = _distances(successors, source), _distances(predecessors, target)
    for edge, arcs in usable.items():
        if not any(a in reached and b in reaching for a, b in arcs):
            graph.remove_edge(*edge)


def _drop_dead_ends(graph: Graph, terminals: Collection[int]) -> None:
    """Remove the nodes that lie on no simple path between two terminals.

    With every terminal joined to one more node, the hub, those that stay share a cycle with it.
    """
    hub = max(graph.labels) + 1
    neighbours: dict[int, Iterable[int]] = {**graph.neighbours, hub: terminals}
    for terminal in terminals:
        neighbours[terminal] = [*neighbours[terminal], hub]
    components = map(_nodes_of, _biconnected_components(neighbours, hub))
    for node in set(graph.labels).difference(*(nodes for nodes in components if hub in nodes)):
        graph.remove_node(node)


def _merge_parallel_nodes(graph: Graph, terminals: Collection[int]) -> None:
    """Merge nodes that perfect edges join in the same way to the same others, as in a stage."""
    wirings: dict[frozenset[tuple[int, bool, bool]], list[int]] = {}
    for node in graph.labels:
        edges = graph.edges_at(node)
        if node not in terminals and all(label is None for *_, label in edges):
            wiring = frozenset((other, tail == node, tail == other) for _, other, tail, _ in edges)
            wirings.setdefault(wiring, []).append(node)
    for alike in wirings.values():
        if len(alike) > 1:
            graph.labels[alike[0]] = _in_parallel([graph.labels[node] for node in alike])
            for node in alike[1:]:
                graph.remove_node(node)


def _merge_chains(graph: Graph, terminals: Collection[int]) -> None:
    """Replace each node that only passes a route on, and its two edges, by one edge."""
    pending = list(graph.labels)[::-1]
    while pending:
        node = pending.pop()
        if node in terminals or node not in graph.labels or len(graph.neighbours[node]) > 2:
            continue
        if len(graph.neighbours[node]) == 2:
            edges = graph.edges_at(node)
            if len(edges) > 2:
                continue
            (_, u, tail_u, first), (_, v, tail_v, second) = edges
            label = _in_series([first, graph.labels[node], second])
            forward = tail_u != node and tail_v != v
            backward = tail_v != node and tail_u != u
            if forward and backward:
                graph.add_edge(u, v, BOTH_WAYS, label)
            elif forward or backward:
                graph.add_edge(u, v, u if forward else v, label)
        pending += graph.neighbours[node]
        graph.remove_node(node)


def _split_at_cut_nodes(graph: Graph, terminals: Collection[int]) -> Iterator[Label | Subnetwork]:
    """Yield the pieces that must all work: terminals, cut nodes and biconnected components.

    A cut node is one that every route between two terminals passes. It becomes a terminal of the
    components on either side.
    """
    distance = _distances(graph.neighbours, next(iter(terminals)))
    components = list(_biconnected_components(graph.neighbours, next(iter(graph.labels))))
    memberships = Counter(node for pairs in components for node in _nodes_of(pairs))
    needed = {*terminals, *(node for node, count in memberships.items() if count > 1)}
    for node in sorted(needed):
        yield graph.labels[node]
    for pairs in components:
        nodes = sorted(_nodes_of(pairs))
        ends = sorted(needed.intersection(nodes), key=distance.__getitem__)
        edges = [(u, v, *edge) for u, v in pairs for edge in graph.neighbours[u][v].items()]
        if len(nodes) == 2:
            yield _in_parallel([label for _, _, tail, label in edges if tail != ends[-1]])
            continue
        component = Graph({node: None if node in needed else graph.labels[node] for node in nodes})
        for edge in edges:
            component.add_edge(*edge)
        yield Subnetwork(component, tuple(ends))


def _distances(neighbours: Mapping[int, Iterable[int]], start: int) -> dict[int, int]:
    """Count the edges from `start` to each node that it reaches, by breadth-first search."""
    distance = {start: 0}
    queue = [start]
    for node in queue:
        for other in neighbours[node]:
            if other not in distance:
                distance[other] = distance[node] + 1
                queue.append(other)
    return distance


def _biconnected_components(
    neighbours: Mapping[int, Iterable[int]], root: int
) -> Iterator[list[tuple[int, int]]]:
    """Yield the edges of each biconnected component that `root` reaches.

    This is the depth-first search of Hopcroft and Tarjan (1973). `lowest` is the earliest visit
    that a node's subtree has an edge to. If that is not before the visit of the node's parent, the
    edges found since the search entered the node are a component.
    """
    visit = {root: 0}
    lowest = {root: 0}
    edges: list[tuple[int, int]] = []
    # A node's parent, the node, its neighbours still to try, and where its edges begin.
    path = [(root, root, iter(neighbours[root]), 0)]
    while path:
        parent, node, untried, first_edge = path[-1]
        other = next(untried, None)
        if other is None:
            path.pop()
            if path and lowest[node] >= visit[parent]:
                yield edges[first_edge:]
                del edges[first_edge:]
            lowest[parent] = min(lowest[parent], lowest[node])
        elif other not in visit:
            visit[other] = lowest[other] = len(visit)
            path.append((node, other, iter(neighbours[other]), len(edges)))
            edges.append((node, other))
        elif other != parent and visit[other] < visit[node]:
            lowest[node] = min(lowest[node], visit[other])
            edges.append((node, other))


def _nodes_of(edges: list[tuple[int, int]]) -> set[int]:
    return {node for edge in edges for node in edge}
