"""A network as a networkx graph, without what no route between its terminals can use."""

from dataclasses import dataclass

import networkx as nx

from rrapdsl.model.structure import Network, Structure


@dataclass(frozen=True)
class Topology:
    """Nodes are numbers. Each edge and node has a `label`: what it fails with, or None."""

    graph: nx.MultiGraph
    terminals: tuple[int, ...]


def topology(network: Network) -> Topology | None:
    """The part of the network that can matter, or None if its terminals are never joined."""
    number = {name: index for index, name in enumerate(network.nodes)}
    terminals = tuple(dict.fromkeys(number[name] for name in network.terminals))
    labels = list(network.nodes.values())
    links = [(number[edge.tail], number[edge.head], edge) for edge in network.edges]
    graph = nx.MultiGraph()
    graph.add_nodes_from((node, {"label": label}) for node, label in enumerate(labels))
    graph.add_edges_from((u, v, {"label": edge.label}) for u, v, edge in links if u != v)
    if not nx.node_connected_component(graph, terminals[0]).issuperset(terminals):
        return None
    useful = _on_routes(graph, terminals)
    links = [(u, v, edge) for u, v, edge in links if u != v and u in useful and v in useful]
    if len(terminals) == 1 or not any(edge.directed for _, _, edge in links):
        graph.remove_nodes_from(set(graph) - useful)
        return Topology(graph, terminals)
    arcs = [(u, v, edge.label) for u, v, edge in links]
    arcs += [(v, u, edge.label) for u, v, edge in links if not edge.directed]
    return _directed(labels, arcs, *terminals)


def _on_routes(graph: nx.MultiGraph, terminals: tuple[int, ...]) -> set[int]:
    """The nodes on simple paths between terminals.

    With the terminals joined to one more node, these are the nodes that share a cycle with it.
    """
    closed = nx.Graph(graph.edges())
    closed.add_edges_from((-1, terminal) for terminal in terminals)
    blocks = (block for block in nx.biconnected_components(closed) if -1 in block)
    return set().union(*blocks) - {-1}


def _directed(
    labels: list[Structure | None],
    arcs: list[tuple[int, int, Structure | None]],
    source: int,
    target: int,
) -> Topology | None:
    """A graph whose nodes never fail: one that could becomes an arc from its way in to out."""
    way_out = [node + (label is not None) * len(labels) for node, label in enumerate(labels)]
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([*range(len(labels)), *way_out], label=None)
    for node, label in enumerate(labels):
        if label is not None:
            graph.add_edge(node, way_out[node], label=label)
    for tail, head, label in arcs:
        if head != source and tail != target:
            graph.add_edge(way_out[tail], head, label=label)
    target = way_out[target]
    reached = nx.descendants(graph, source)
    if target not in reached:
        return None
    useful = reached & nx.ancestors(graph, target) | {source, target}
    graph.remove_nodes_from(set(graph) - useful)
    return Topology(graph, (source, target))
