"""A network's BDD, by frontier-based search (Kawahara, Inoue, Iwashita and Minato, 2017).

The edges are taken in turn. The frontier is the open nodes, which have edges both behind and ahead,
and a state says how the edges so far join them. Equal states are merged. The paper builds a ZDD of
subgraphs, state by state. We build a BDD, let nodes fail and edges run one way, and move all the
states of a level at once in numpy.

Each open node has a slot, and arrays of states have the shape (slots, states). An entry is a bit
mask of slots, and 0 for a node that has failed.
"""

import heapq
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rrapdsl.model.structure import Network, Structure
from rrapdsl.structure import limits
from rrapdsl.structure.bdd import BDD, FAILS, FIRST, WORKS, reduce_steps
from rrapdsl.structure.network_reduction import Label, Link, Subnetwork, arcs_of, reduce_network
from rrapdsl.structure.node_order import node_order
from rrapdsl.support.arrays import Bools, Ints
from rrapdsl.support.diagnostics import Location, ModelError, refusal

PartPosition = Callable[[Label], int | None]
"""Where a label comes among the parts that the system has used so far, if it does."""
_States: TypeAlias = "np.ndarray[Any, np.dtype[np.unsignedinteger[Any]]]"
_Arcs = tuple[tuple[int, int], ...]
"""The ways that one edge can be crossed, each from a slot to a slot."""

_WORTH_RETRYING = 30_000
"""A larger BDD takes too long to make twice."""
_HOPELESS_WIDTH = 14
"""If one order of this width has too many states, so will the others."""


class Gate:
    """A subnetwork as a BDD, whose variable i stands for the structure `inputs[i]`."""

    def __init__(self, inputs: tuple[Structure, ...], bdd: BDD) -> None:
        self.inputs = inputs
        self.bdd = bdd


class _Move(NamedTuple):
    """One move: add a node to the frontier at the position `opens`, or add `arcs` within it.

    `entered` and `left` are bit masks of the ends that then have no more ways in, and out.
    """

    label: Label
    opens: int | None = None
    terminal: int | None = None
    arcs: _Arcs = ()
    entered: int = 0
    left: int = 0


def network_gates(network: Network, position_of: PartPosition) -> list[Structure | Gate]:
    """Turn a network into gates and plain structures in series: it works just when all do."""
    return [
        _build_gate(piece, position_of, network.location)
        if isinstance(piece, Subnetwork)
        else piece
        for piece in reduce_network(network)
    ]


def _build_gate(
    subnetwork: Subnetwork, position_of: PartPosition, location: Location | None
) -> Gate:
    """Build a subnetwork's BDD, in the order of its parts' earlier use if most have had one.

    Networks over the same links combine well only in one order, so the first one's is kept.
    """
    gate, allowed = _smallest_gate(subnetwork, location)
    edges = subnetwork.graph.edges()
    positions = [position_of(edge[3]) for edge in edges]
    if 2 * positions.count(None) >= len(edges):
        return gate
    edges = [edges[i] for i in sorted(range(len(edges)), key=lambda i: positions[i] or 0)]
    moves = _plan_moves(subnetwork, edges)
    searched = _search(subnetwork, moves, min(5 * allowed, limits.MAX_TOTAL_STATES))
    return searched[0] if searched else gate


def _smallest_gate(subnetwork: Subnetwork, location: Location | None) -> tuple[Gate, int]:
    """Build a subnetwork's BDD in the best edge order found, or refuse it as too wide.

    Returns the gate, and the number of states that a rival order may take. An order's cost is only
    an estimate, so a subnetwork of middling size is searched in several.
    """
    best = None
    allowed = limits.MAX_TOTAL_STATES
    width = len(subnetwork.graph.labels)
    for edges in _edge_orders(subnetwork):
        moves = _plan_moves(subnetwork, edges)
        width = min(width, int(_widths(moves).max()))
        if searched := _search(subnetwork, moves, allowed):
            gate, states = searched
            if best is None or gate.bdd.size < best.bdd.size:
                best = gate
                allowed = min(allowed, 3 * states)
            if not 4 * len(moves) < best.bdd.size < _WORTH_RETRYING:
                break
        elif best is None and width > _HOPELESS_WIDTH:
            break
    if best is None or best.bdd.size > limits.MAX_NODES:
        raise _too_wide(width, location)
    return best, allowed


def _too_wide(width: int, location: Location | None) -> ModelError:
    """Build the error for a network that is too wide to solve exactly."""
    if width > limits.MAX_WIDTH:
        limit = f"the limit is {limits.MAX_WIDTH}"
    else:
        limit = (
            f"the limit is {limits.MAX_STATES:,} ways to join them, or {limits.MAX_NODES:,} "
            "nodes in the decision diagram, which a grid passes at a width of 11 or 12"
        )
    return refusal(
        f"this network is too wide to solve exactly: its width is {width} "
        f"(nodes that must be followed at once), and {limit}",
        "leave out some links, or model each region as a network of its own",
        location,
    )


def _edge_orders(subnetwork: Subnetwork) -> Iterator[list[Link]]:
    """Yield orders of the edges to try, the most promising first, each also reversed."""
    neighbours = subnetwork.graph.neighbours
    heuristics = [partial(node_order, neighbours)]
    if len(subnetwork.terminals) == 2:
        heuristics.insert(0, partial(node_order, neighbours, pair=subnetwork.terminals))
    if subnetwork.directed:
        heuristics.insert(0, partial(node_order, neighbours, after=subnetwork.upstream()))
    for heuristic in heuristics:
        edges = _edges_in_order(subnetwork, heuristic())
        yield edges
        yield edges[::-1]


def _edges_in_order(subnetwork: Subnetwork, order: list[int]) -> list[Link]:
    """Sort the edges to follow an order of the nodes.

    Each node in turn brings its edges to earlier nodes, first to those that close soonest.
    """
    rank = {node: index for index, node in enumerate(order)}
    last = {node: max(rank[other] for other in subnetwork.graph.neighbours[node]) for node in order}

    def turn(edge: Link) -> tuple[int, int, int]:
        early, late = sorted(edge[:2], key=rank.__getitem__)
        return rank[late], last[early], rank[early]

    return sorted(subnetwork.graph.edges(), key=turn)


def _plan_moves(subnetwork: Subnetwork, edges: list[Link]) -> list[_Move]:
    """List the steps that add a network's nodes and edges one by one, in this order of edges.

    A node is added before its first edge, and holds a position in the search's state until its last
    edge is done.
    """
    terminal = {node: index for index, node in enumerate(subnetwork.terminals)}
    ways = [arcs_of(edge) for edge in edges]
    last_out = {a: index for index, arcs in enumerate(ways) for a, _ in arcs}
    last_in = {b: index for index, arcs in enumerate(ways) for _, b in arcs}
    free = list(range(len(subnetwork.graph.labels)))
    slot: dict[int, int] = {}
    moves = []
    for index, (u, v, _, label) in enumerate(edges):
        for end in (u, v):
            if end not in slot:
                slot[end] = heapq.heappop(free)
                moves.append(_Move(subnetwork.graph.labels[end], slot[end], terminal.get(end)))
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
    """Count the frontier's nodes (those with edges both done and to do) after each move."""
    return np.cumsum([(m.opens is not None) - (m.entered & m.left).bit_count() for m in moves])


def _steps_as_wide(moves: list[_Move]) -> Ints:
    """Count, for each move of a network search, the branchings from there on that are as wide.

    A branching adds something that can fail. The width is the number of half-processed nodes.
    """
    widths = _widths(moves)
    is_step = np.array([move.label is not None for move in moves])
    counts = np.zeros(len(moves), np.intp)
    for width in set(widths.tolist()):
        later = np.cumsum((is_step & (widths >= width))[::-1])[::-1]
        counts[widths == width] = later[widths == width]
    return counts


def _search(subnetwork: Subnetwork, moves: list[_Move], allowed: int) -> tuple[Gate, int] | None:
    """Run the frontier-based search. Return the gate, and the number of states that it took.

    Returns None as soon as it is on course for more states than `allowed`.
    """
    width = int(_widths(moves).max())
    if width > limits.MAX_WIDTH:
        return None
    rules: _DirectedRules | _UndirectedRules
    if subnetwork.directed:
        rules = _DirectedRules(width)
    else:
        rules = _UndirectedRules(width, len(subnetwork.terminals))
    states = _initial_states(width)
    # Where the start leads, then where each step does. A move that cannot fail is no step.
    targets: list[Ints] = [np.array([FIRST])]
    total = 0
    for move, later in zip(moves, _steps_as_wide(moves).tolist(), strict=True):
        # The states are doubled: in the first `failed` of them the label has failed.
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
        states, index = _distinct_states(states.compress(undecided, axis=1))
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


def _initial_states(slots: int) -> _States:
    """Return the starting state of a network search: zeroed bit masks of which nodes are joined.

    There is room for `slots` nodes at a time, with one spare mask and two spare bits.
    """
    return np.zeros((slots + 1, 1), np.min_scalar_type(1 << slots + 1))


def _distinct_states(states: _States) -> tuple[_States, Ints]:
    """Merge equal states. Return those that are left, and each given state's index among them.

    Sorting by a hash brings equal states together. They are then compared in full, so a collision
    can only leave a repeat in.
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


class _UndirectedRules:
    """How the moves change the states of an undirected network, in place.

    A node's row holds the nodes that are joined to it, and `mark` if a terminal is.
    """

    def __init__(self, slots: int, terminals: int) -> None:
        self.mark = 1 << slots
        self.terminals_ahead = terminals

    def open(self, states: _States, slot: int, terminal: int | None) -> None:
        """Add a working node, joined only to itself, at position `slot` of each connectivity state.

        It is marked if it is a terminal, one of the nodes that must be connected.
        """
        if terminal is None:
            states[slot] = 1 << slot
        else:
            states[slot] = 1 << slot | self.mark
            self.terminals_ahead -= 1

    def link(self, states: _States, arcs: _Arcs) -> Bools:
        """Join an edge's two ends, and say in which states the network now works."""
        tail, head = arcs[0]
        joined = (states[tail] | states[head]) * ((states[tail] != 0) & (states[head] != 0))
        states |= joined * (states & (1 << tail | 1 << head) != 0)
        if self.terminals_ahead:
            return np.zeros(len(joined), bool)
        works: Bools = joined >= self.mark
        works &= ((states < self.mark) | (states == joined)).all(axis=0)
        return works

    def close(self, states: _States, entered: int, left: int) -> Bools:
        """Drop finished nodes from the connectivity states, and say in which a terminal is cut off.

        `entered` and `left` are bit masks of the nodes with no more edges in, and no more out.
        """
        lost = np.zeros(states.shape[1], bool)
        for slot in _slots_in(entered & left):
            lost |= states[slot] == self.mark | 1 << slot
            states[slot] = 0
            states &= ~states.dtype.type(1 << slot)
        return lost


class _DirectedRules:
    """How the moves change the states of a directed network, in place.

    A node's row holds the nodes that it reaches, and `goal` if the target is one. The last row
    holds what the source reaches. Routes to or from such nodes add nothing, nor do other routes
    from a node that reaches the target; they are dropped so that more states merge.
    """

    def __init__(self, slots: int) -> None:
        self.goal = 1 << slots
        self.source_opened = self.target_opened = False

    def open(self, states: _States, slot: int, terminal: int | None) -> None:
        """Add a working node to the frontier. `terminal` is 0 for the source, 1 for the target."""
        if terminal == 0:
            states[-1] = 1 << slot
            self.source_opened = True
        elif terminal == 1:
            states[slot] = self.goal
            self.target_opened = True
        else:
            states[slot] = 1 << slot

    def link(self, states: _States, arcs: _Arcs) -> Bools:
        """Add an edge's arcs, and say in which states the source now reaches the target."""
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

    def close(self, states: _States, entered: int, left: int) -> Bools:
        """Drop finished nodes from the connectivity states; say where source or target is cut off.

        `entered` and `left` are bit masks of the nodes with no more edges in, and no more out.
        Routes from the first are forgotten, as are routes to the second.
        """
        states[_slots_in(entered)] = 0
        states &= ~states.dtype.type(left)
        lost = np.zeros(states.shape[1], bool)
        if self.source_opened:
            lost |= states[-1] == 0
        if self.target_opened:
            lost |= (states < self.goal).all(axis=0)
        return lost


def _slots_in(mask: int) -> list[int]:
    """List the positions of the bits that are set in a mask."""
    return [slot for slot in range(mask.bit_length()) if mask >> slot & 1]
