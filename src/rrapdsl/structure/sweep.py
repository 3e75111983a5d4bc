"""Orders in which to visit a graph's nodes so that few are open at once.

A node is open from its visit until all its neighbours have been visited. The states of a sweep
grow exponentially with the open nodes, so an order costs the sum of GROWTH ** open over its steps.
"""

import heapq
from collections.abc import Mapping, Sequence
from typing import NamedTuple

GROWTH = 3.0


class _Partial(NamedTuple):
    """The start of an order. Sets of nodes are bit masks, and `trail` is a linked list."""

    cost: float
    visited: int
    waiting: dict[int, int]
    """Each open node's neighbours that are not yet visited."""
    trail: "tuple[int, _Trail] | None"


_Trail = tuple[int, "_Trail"] | None


def sweeps(neighbours: Mapping[int, Sequence[int]], starts: Sequence[int], beam: int) -> list[int]:
    """The cheapest order that a beam search finds, of a connected graph's nodes."""
    masks = {node: sum(1 << other for other in others) for node, others in neighbours.items()}
    partials = [_Partial(0.0, 1 << node, {node: masks[node]}, (node, None)) for node in starts]
    for _ in range(len(masks) - 1):
        best: dict[int, tuple[float, float, int, int]] = {}
        for index, partial in enumerate(partials):
            ahead, closes = 0, dict[int, int]()
            for rest in partial.waiting.values():
                ahead |= rest
                closes[rest] = closes.get(rest, 0) + 1
            left = ahead
            while left:
                bit = left & -left
                left ^= bit
                node = bit.bit_length() - 1
                fresh = masks[node] & ~partial.visited
                width = len(partial.waiting) + (fresh != 0) - closes.get(bit, 0)
                cost = partial.cost + GROWTH ** min(width, 200)
                promise = cost + GROWTH ** min(width, 200) * (1 + 0.2 * (ahead | fresh).bit_count())
                entry = (promise, cost, index, node)
                key = partial.visited | bit
                if entry < best.setdefault(key, entry):
                    best[key] = entry
        chosen = heapq.nsmallest(beam, best.values())
        partials = [_extend(partials[index], node, cost, masks) for _, cost, index, node in chosen]
    order, trail = [], partials[0].trail
    while trail:
        order.append(trail[0])
        trail = trail[1]
    return order[::-1]


def _extend(partial: _Partial, node: int, cost: float, masks: dict[int, int]) -> _Partial:
    visited = partial.visited | 1 << node
    unvisited = ~visited
    waiting = {
        other: rest & unvisited
        for other, rest in (*partial.waiting.items(), (node, masks[node]))
        if rest & unvisited
    }
    return _Partial(cost, visited, waiting, (node, partial.trail))
