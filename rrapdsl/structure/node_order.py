"""An order of a network's nodes that keeps the frontier small: a heuristic for pathwidth.

A node is open from its visit until all its neighbours have been visited. The states of the
frontier-based search grow exponentially with the open nodes, so an order costs the sum of 3 ** open
over its steps. A beam search looks for the cheapest.
"""

import heapq
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from rrapdsl.structure.limits import MAX_WIDTH

_Trail = tuple[int, "_Trail"] | None

_EFFORT = 10_000
"""Prefixes that are kept, over all steps."""
_BRANCHES = 12
"""Neighbours of one open node that are tried next. A hub may have thousands."""
_AGAINST_THE_FLOW = 20
"""Open nodes that are charged for visiting a node before one that it should come after."""


class _Prefix(NamedTuple):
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
    """Order a connected graph's nodes so that few visited ones have unvisited neighbours at once.

    It is a beam search. Steps cost more while just one node of `pair` is visited, and a node
    follows those in `after[node]` where it can: both keep a reliability search's states few.
    """
    nodes = sorted(neighbours, key=lambda node: len((after or neighbours)[node]))
    bits = {node: 1 << position for position, node in enumerate(nodes)}
    masks = [sum(bits[other] for other in neighbours[node]) for node in nodes]
    earlier = [sum(bits[other] for other in after[node]) if after else 0 for node in nodes]
    paired = sum(bits[node] for node in pair)
    beam = max(1, min(len(nodes), 50, _EFFORT // len(nodes)))
    starts = [node for node in range(len(nodes)) if not earlier[node]][: 2 * beam]
    prefixes = [_extend(_Prefix(0.0, 0, [], None), node, 0.0, masks) for node in starts]
    for _ in range(len(nodes) - 1):
        if len(prefixes[0].waiting) > 2 * MAX_WIDTH:
            break
        best: dict[int, tuple[float, float, int, int]] = {}
        for parent, prefix in enumerate(prefixes):
            for node, width, ahead in _next_nodes(prefix, masks):
                visited = prefix.visited | 1 << node
                if (visited & paired).bit_count() == 1:
                    width += 1
                if earlier[node] & ~visited:
                    width += _AGAINST_THE_FLOW
                states = 3.0**width
                cost = prefix.cost + states
                entry = (cost + states * (1 + 0.2 * ahead), cost, parent, node)
                if entry < best.setdefault(visited, entry):
                    best[visited] = entry
        chosen = heapq.nsmallest(beam, best.values())
        # Only differences between costs count, and a large common part would round them away.
        least = min(cost for _, cost, _, _ in chosen)
        prefixes = [
            _extend(prefixes[parent], node, cost - least, masks) for _, cost, parent, node in chosen
        ]
    return _complete_order([nodes[node] for node in _unwind(prefixes[0].trail)], neighbours)


def _unwind(trail: _Trail) -> list[int]:
    """Turn a linked list of visits, the latest first, into a list in the order of visiting."""
    visits = []
    while trail:
        node, trail = trail
        visits.append(node)
    return visits[::-1]


def _complete_order(order: list[int], neighbours: Mapping[int, Collection[int]]) -> list[int]:
    """Append the nodes that an order lacks, breadth first.

    It lacks some if the beam search gave up on a graph that is far too wide.
    """
    seen = set(order)
    for node in order:
        order += [other for other in neighbours[node] if other not in seen]
        seen.update(neighbours[node])
    return order


def _next_nodes(prefix: _Prefix, masks: list[int]) -> Iterator[tuple[int, int, int]]:
    """Yield each node that could extend a partial order of a graph's nodes, with two counts.

    They count the visited nodes that would have unvisited neighbours, and those neighbours. `masks`
    has each node's neighbours as bits.
    """
    ahead = 0
    closes: dict[int, int] = {}
    for rest in prefix.waiting:
        ahead |= rest
        is_last = rest.bit_count() == 1
        for _ in range(_BRANCHES):
            node = rest.bit_length() - 1
            closes[node] = closes.get(node, 0) + is_last
            rest ^= 1 << node
            if not rest:
                break
    unvisited = ~prefix.visited
    for node, closed in closes.items():
        fresh = masks[node] & unvisited
        yield node, len(prefix.waiting) + (fresh != 0) - closed, (ahead | fresh).bit_count()


def _extend(prefix: _Prefix, node: int, cost: float, masks: list[int]) -> _Prefix:
    """Extend a partial order of a graph's nodes by one node, giving it this total cost.

    `masks` has each node's neighbours as bits.
    """
    visited = prefix.visited | 1 << node
    unvisited = ~visited
    waiting = [left for rest in (*prefix.waiting, masks[node]) if (left := rest & unvisited)]
    return _Prefix(cost, visited, waiting, (node, prefix.trail))
