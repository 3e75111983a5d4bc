"""§ Say what this file is for."""

import heapq
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rrapdsl.model.structure import Network, Structure
from rrapdsl.structure import limits
from rrapdsl.structure.bdd import FAILS, FIRST, WORKS, reduce_steps
from rrapdsl.structure.circuit import Gate
from rrapdsl.structure.limits import MAX_WIDTH
from rrapdsl.structure.network_reduction import Label, Subnetwork, crossings, requirements
from rrapdsl.support.arrays import Bools, Ints
from rrapdsl.support.diagnostics import Location, ModelError, refusal

# § The states of a frontier-based search: what the edges so far can mean for the rest.
# §
# § The frontier is the open nodes, which have edges both behind and ahead. Each has a slot, and a state
# § has a row for each slot. Arrays of states have the shape (slots, states); a row is a bit mask of
# § slots, and 0 for a node that has failed. Each move changes the states in place, and returns those
# § which it has decided.


States = NDArray[np.unsignedinteger[Any]]
Arcs = tuple[tuple[int, int], ...]
"""The ways that one edge can be crossed, each from a slot to a slot."""


def blank(slots: int) -> States:
    """The one state in which nothing is open. It has a spare slot, and two spare bits."""
    return np.zeros((slots + 1, 1), np.min_scalar_type(1 << slots + 1))


def distinct(states: States) -> tuple[States, Ints]:
    """The states without repeats, and where each went.

    Sorting by a hash brings equal states together. They are then compared in full, so a
    collision can only leave a repeat in.
    """
    digest = np.zeros(states.shape[1], np.uint64)
    for row in states:
        digest += row
        digest *= np.uint64(0x9E3779B97F4A7C15)
    order = np.argsort(digest)
    ordered = states.take(order, axis=1)
    first = np.ones(len(order), bool)
    first[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    index = np.empty(len(order), np.intp)
    index[order] = np.cumsum(first) - 1
    return ordered.compress(first, axis=1), index


class Partitions:
    """Undirected: a node's row holds the nodes joined to it, and `mark` if a terminal is."""

    def __init__(self, slots: int, terminals: int) -> None:
        self.mark = 1 << slots
        self.unseen = terminals

    def open(self, states: States, slot: int, terminal: int | None) -> None:
        states[slot] = 1 << slot | (0 if terminal is None else self.mark)
        self.unseen -= terminal is not None

    def link(self, states: States, arcs: Arcs) -> Bools:
        """Join two nodes. Returns the states in which the network now works."""
        tail, head = arcs[0]
        joined = (states[tail] | states[head]) * ((states[tail] != 0) & (states[head] != 0))
        states |= joined * (states & (1 << tail | 1 << head) != 0)
        if self.unseen:
            return np.zeros(len(joined), bool)
        works: Bools = joined >= self.mark
        works &= ((states < self.mark) | (states == joined)).all(axis=0)
        return works

    def close(self, states: States, entered: int, left: int) -> Bools:
        """Forget the nodes in both sets. Returns the states in which a terminal is cut off."""
        lost = np.zeros(states.shape[1], bool)
        for slot in _slots(entered & left):
            lost |= states[slot] == self.mark | 1 << slot
            states[slot] = 0
            states &= ~states.dtype.type(1 << slot)
        return lost


class Reaches:
    """Directed: a node's row holds the nodes that it reaches, and `goal` if the target is one.

    The last row holds what the source reaches. Routes to or from such nodes add nothing, nor do
    other routes from a node that reaches the target; they are dropped so that more states merge.
    """

    def __init__(self, slots: int) -> None:
        self.goal = 1 << slots
        self.started = self.ended = False

    def open(self, states: States, slot: int, terminal: int | None) -> None:
        if terminal == 0:
            states[-1] = 1 << slot
            self.started = True
        elif terminal == 1:
            states[slot] = self.goal
            self.ended = True
        else:
            states[slot] = 1 << slot

    def link(self, states: States, arcs: Arcs) -> Bools:
        """Add an edge. Returns the states in which the network now works."""
        for tail, head in arcs:
            states |= states[head] * (states & 1 << tail != 0)
        works: Bools = states[-1] >= self.goal
        rows, reached = states[:-1], states[-1]
        bits = (1 << np.arange(len(rows))).astype(states.dtype)[:, None]
        rows &= ~reached
        rows *= reached & bits == 0
        arrived = rows >= self.goal
        np.minimum(rows, self.goal, out=rows)
        rows &= ~np.bitwise_or.reduce(bits * arrived, axis=0)
        return works

    def close(self, states: States, entered: int, left: int) -> Bools:
        """Forget routes from nodes whose last way in has been added, and to those whose last way
        out has. Returns the states in which the source or the target is cut off.
        """
        states[_slots(entered)] = 0
        states &= ~states.dtype.type(left)
        lost = np.zeros(states.shape[1], bool)
        if self.started:
            lost |= states[-1] == 0
        if self.ended:
            lost |= (states < self.goal).all(axis=0)
        return lost


def _slots(mask: int) -> list[int]:
    return [slot for slot in range(mask.bit_length()) if mask >> slot & 1]


# § A vertex order with a small frontier, by beam search: a heuristic for pathwidth.
# §
# § A node is open from its visit until all its neighbours have been visited. The search's states
# § grow exponentially with the open nodes, so an order costs the sum of 3 ** open over its steps.


_Trail = tuple[int, "_Trail"] | None

_EFFORT = 10_000
"""Partial orders that are kept, over all steps."""
_BRANCHES = 12
"""Neighbours of one open node that are tried next. A hub may have thousands."""


class _Partial(NamedTuple):
    """The start of an order. Sets of nodes are bit masks, and `trail` is a linked list.

    `waiting` has a set for each open node: its neighbours that are not yet visited.
    """

    cost: float
    visited: int
    waiting: list[int]
    trail: _Trail


def node_order(
    neighbours: Mapping[int, Collection[int]],
    pair: Collection[int] = (),
    after: Mapping[int, Collection[int]] | None = None,
) -> list[int]:
    """The cheapest order that a beam search finds, of a connected graph's nodes.

    Steps count more while just one of `pair` is visited: states must then say what is joined to it.
    A node comes after those that `after` gives for it wherever it can: along the flow, a state
    need only say which nodes the source reaches.
    """
    nodes = sorted(neighbours, key=lambda node: len((after or neighbours)[node]))
    bits = {node: 1 << position for position, node in enumerate(nodes)}
    masks = [sum(bits[other] for other in neighbours[node]) for node in nodes]
    earlier = [sum(bits[other] for other in after[node]) if after else 0 for node in nodes]
    paired = sum(bits[node] for node in pair)
    beam = max(1, min(len(nodes), 50, _EFFORT // len(nodes)))
    starts = [node for node in range(len(nodes)) if not earlier[node]][: 2 * beam]
    partials = [_extend(_Partial(0.0, 0, [], None), node, 0.0, masks) for node in starts]
    for _ in range(len(nodes) - 1):
        if len(partials[0].waiting) > 2 * MAX_WIDTH:
            break
        best: dict[int, tuple[float, float, int, int]] = {}
        for parent, partial in enumerate(partials):
            for node, width, ahead in _next_nodes(partial, masks):
                visited = partial.visited | 1 << node
                width += (visited & paired).bit_count() == 1
                states = 3.0 ** (width + 20 * bool(earlier[node] & ~visited))
                cost = partial.cost + states
                entry = (cost + states * (1 + 0.2 * ahead), cost, parent, node)
                if entry < best.setdefault(visited, entry):
                    best[visited] = entry
        chosen = heapq.nsmallest(beam, best.values())
        # Only differences between costs count, and a large common part would round them away.
        least = min(cost for _, cost, _, _ in chosen)
        partials = [
            _extend(partials[parent], node, cost - least, masks) for _, cost, parent, node in chosen
        ]
    return _completed([nodes[node] for node in _visits(partials[0].trail)], neighbours)


def _visits(trail: _Trail) -> list[int]:
    visits = []
    while trail:
        node, trail = trail
        visits.append(node)
    return visits[::-1]


def _completed(order: list[int], neighbours: Mapping[int, Collection[int]]) -> list[int]:
    """The search gives up on a graph that is far too wide; the rest then follows breadth first."""
    seen = set(order)
    for node in order:
        order += [other for other in neighbours[node] if other not in seen]
        seen.update(neighbours[node])
    return order


def _next_nodes(partial: _Partial, masks: list[int]) -> Iterator[tuple[int, int, int]]:
    """Each node that could come next, with the nodes then open and those next to them."""
    ahead = 0
    closes: dict[int, int] = {}
    for rest in partial.waiting:
        ahead |= rest
        is_last = rest.bit_count() == 1
        for _ in range(_BRANCHES):
            node = rest.bit_length() - 1
            closes[node] = closes.get(node, 0) + is_last
            rest ^= 1 << node
            if not rest:
                break
    unvisited = ~partial.visited
    for node, closed in closes.items():
        fresh = masks[node] & unvisited
        yield node, len(partial.waiting) + (fresh != 0) - closed, (ahead | fresh).bit_count()


def _extend(partial: _Partial, node: int, cost: float, masks: list[int]) -> _Partial:
    visited = partial.visited | 1 << node
    unvisited = ~visited
    waiting = [left for rest in (*partial.waiting, masks[node]) if (left := rest & unvisited)]
    return _Partial(cost, visited, waiting, (node, partial.trail))


# § A network's BDD, by frontier-based search (Kawahara, Inoue, Iwashita and Minato, 2017).
# §
# § The edges are taken in turn, and states with the same frontier are merged. They build a ZDD of
# § subgraphs, state by state. We build a BDD, let nodes fail and edges run one way, and move all the
# § states of a level at once in numpy.


_WORTH_RETRYING = 30_000
"""A larger BDD takes too long to make twice."""
_HOPELESS = 14
"""If one order of this width has too many states, so will the others."""


_Edge = tuple[int, int, int, Label]
Place = Callable[[Label], int | None]
"""Where a label comes among the parts that the system has used so far, if it does."""


class _Move(NamedTuple):
    """Open a node in the slot `opens`, or add `arcs` between slots.

    `entered` and `left` are bit masks of the ends that then have no more ways in, and out.
    """

    label: Label
    opens: int | None = None
    terminal: int | None = None
    arcs: tuple[tuple[int, int], ...] = ()
    entered: int = 0
    left: int = 0


def network_gates(network: Network, place: Place) -> list[Structure | Gate]:
    """The network works just when all of these do."""
    return [
        _gate(needed, place, network.location) if isinstance(needed, Subnetwork) else needed
        for needed in requirements(network)
    ]


def _gate(subnetwork: Subnetwork, place: Place, location: Location | None) -> Gate:
    """Networks over the same links combine well only in one order, so the first one's is kept."""
    gate, allowed = _smallest_gate(subnetwork, location)
    edges = list(subnetwork.graph.edges(keys=True, data="label"))
    places = [place(edge[3]) for edge in edges]
    if 2 * places.count(None) >= len(edges):
        return gate
    edges = [edges[i] for i in sorted(range(len(edges)), key=lambda i: places[i] or 0)]
    searched = _search(
        subnetwork, _moves(subnetwork, edges), min(5 * allowed, limits.MAX_TOTAL_STATES)
    )
    return searched[0] if searched else gate


def _smallest_gate(subnetwork: Subnetwork, location: Location | None) -> tuple[Gate, int]:
    """The gate, and the states that a rival order may take.

    An order's cost is only an estimate, so a subnetwork of middling size is searched in several.
    """
    best, allowed, width = None, limits.MAX_TOTAL_STATES, len(subnetwork.graph)
    for edges in _edge_orders(subnetwork):
        moves = _moves(subnetwork, edges)
        width = min(width, int(_widths(moves).max()))
        if searched := _search(subnetwork, moves, allowed):
            gate, states = searched
            if best is None or gate.bdd.size < best.bdd.size:
                best, allowed = gate, min(allowed, 3 * states)
            if not 4 * len(moves) < best.bdd.size < _WORTH_RETRYING:
                break
        elif best is None and width > _HOPELESS:
            break
    if best is None or best.bdd.size > limits.MAX_NODES:
        raise _too_wide(width, location)
    return best, allowed


def _too_wide(width: int, location: Location | None) -> ModelError:
    limit = (
        f"the limit is {limits.MAX_WIDTH}"
        if width > limits.MAX_WIDTH
        else f"the limit is {limits.MAX_STATES:,} ways to join them, or {limits.MAX_NODES:,} "
        "nodes in the decision diagram, which a grid passes at a width of 11 or 12"
    )
    return refusal(
        f"this network is too wide to solve exactly: its width is {width} "
        f"(nodes that must be followed at once), and {limit}",
        "leave out some links, or model each region as a network of its own",
        location,
    )


def _edge_orders(subnetwork: Subnetwork) -> Iterator[list[_Edge]]:
    neighbours = {node: list(subnetwork.graph[node]) for node in subnetwork.graph}
    heuristics = [partial(node_order, neighbours)]
    if len(subnetwork.terminals) == 2:
        heuristics.insert(0, partial(node_order, neighbours, pair=subnetwork.terminals))
    if subnetwork.directed:
        heuristics.insert(0, partial(node_order, neighbours, after=subnetwork.upstream()))
    for heuristic in heuristics:
        edges = _edges_in_order(subnetwork, heuristic())
        yield edges
        yield edges[::-1]


def _edges_in_order(subnetwork: Subnetwork, order: list[int]) -> list[_Edge]:
    """For each node in turn its edges to earlier nodes, first to those that close soonest."""
    rank = {node: index for index, node in enumerate(order)}
    last = {node: max(rank[other] for other in subnetwork.graph[node]) for node in order}

    def turn(edge: _Edge) -> tuple[int, int, int]:
        early, late = sorted(edge[:2], key=rank.__getitem__)
        return rank[late], last[early], rank[early]

    return sorted(subnetwork.graph.edges(keys=True, data="label"), key=turn)


def _moves(subnetwork: Subnetwork, edges: list[_Edge]) -> list[_Move]:
    """A node is opened before its first edge and closed after its last."""
    terminal = {node: index for index, node in enumerate(subnetwork.terminals)}
    ways = [crossings(*edge[:3]) for edge in edges]
    last_out = {a: index for index, arcs in enumerate(ways) for a, _ in arcs}
    last_in = {b: index for index, arcs in enumerate(ways) for _, b in arcs}
    free = list(range(len(subnetwork.graph)))
    slot: dict[int, int] = {}
    moves = []
    for index, (u, v, _, label) in enumerate(edges):
        for end in (u, v):
            if end not in slot:
                slot[end] = heapq.heappop(free)
                moves.append(
                    _Move(subnetwork.graph.nodes[end]["label"], slot[end], terminal.get(end))
                )
        entered, left = (
            sum(1 << slot[end] for end in (u, v) if last.get(end, 0) <= index)
            for last in (last_in, last_out)
        )
        arcs = tuple((slot[a], slot[b]) for a, b in ways[index])
        moves.append(_Move(label, arcs=arcs, entered=entered, left=left))
        for end in (u, v):
            if entered & left & 1 << slot[end]:
                heapq.heappush(free, slot[end])
    return moves


def _widths(moves: list[_Move]) -> Ints:
    """The nodes that are open after each move."""
    return np.cumsum([(m.opens is not None) - (m.entered & m.left).bit_count() for m in moves])


def _as_wide_later(moves: list[_Move]) -> Ints:
    """For each move, the steps from there on that leave at least as many nodes open."""
    widths = _widths(moves)
    is_step = np.array([move.label is not None for move in moves])
    counts = np.zeros(len(moves), np.intp)
    for width in set(widths.tolist()):
        later = np.cumsum((is_step & (widths >= width))[::-1])[::-1]
        counts[widths == width] = later[widths == width]
    return counts


def _search(subnetwork: Subnetwork, moves: list[_Move], allowed: int) -> tuple[Gate, int] | None:
    """The BDD and the states that it took, unless they are on course for more than allowed."""
    width = int(_widths(moves).max())
    if width > limits.MAX_WIDTH:
        return None
    rules = Reaches(width) if subnetwork.directed else Partitions(width, len(subnetwork.terminals))
    states = blank(width)
    # Where the start leads, then where each step does. A move that cannot fail is no step.
    targets: list[Ints] = [np.array([FIRST])]
    total = 0
    for move, later in zip(moves, _as_wide_later(moves).tolist(), strict=True):
        failed = 0 if move.label is None else states.shape[1]
        states = np.concatenate([states[:, :failed], states], axis=1)
        target = np.full(states.shape[1], FIRST)
        if move.opens is not None:
            rules.open(states[:, failed:], move.opens, move.terminal)
            if move.label is None:
                continue
        else:
            target[failed:][rules.link(states[:, failed:], move.arcs)] = WORKS
        if move.entered or move.left:
            target[rules.close(states, move.entered, move.left) & (target == FIRST)] = FAILS
        undecided = target == FIRST
        states, index = distinct(states.compress(undecided, axis=1))
        target[undecided] += index
        if move.label is None:
            targets[-1] = np.concatenate([[FAILS, WORKS], target])[targets[-1]]
        else:
            targets.append(target)
        count = states.shape[1]
        total += count
        if count > limits.MAX_STATES or total + count * later // 2 > allowed:
            return None
    inputs = tuple(move.label for move in moves if move.label is not None)
    steps = [step.reshape(2, -1) for step in targets[1:]]
    return Gate(inputs, reduce_steps(steps, int(targets[0][0]))), total
