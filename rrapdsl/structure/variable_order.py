"""Static variable orders: heuristics that guess from a circuit which order keeps its BDD small.

All but one are depth-first traversals, which differ in the input that they visit first. None is
best on every fault tree, and on some the worst is a thousand times the best. Only `as_written`
depends on how the inputs were listed, other than to break ties.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from rrapdsl.structure.circuit import Circuit, count_uses

_MAX_GROUP = 64
"""An element with more parts than this says little about which of them belong together."""
_MOST_BITS = 10**9
"""Bits in the masks of parts of all elements together."""


def as_written(circuit: Circuit) -> list[int]:
    """Order the parts as they are written, which is all that a structure without repeats needs.

    A k-out-of-n copies the BDD of each member, but never the last's. So one that is most of its
    gate goes last, or deep nesting would take exponential room.
    """
    sizes = _tree_sizes(circuit)

    def inputs(index: int) -> Iterable[int]:
        element = circuit[index]
        if isinstance(element.rule, int) and sizes[index] > _MAX_GROUP:
            return sorted(element.inputs, key=lambda member: 2 * sizes[member] > sizes[index])
        return element.inputs

    return list(_depth_first(circuit, inputs))


def heaviest_first(circuit: Circuit) -> list[int]:
    """Order the parts depth first, visiting first the input that is largest as a tree."""
    sizes = _tree_sizes(circuit)
    uses = count_uses(circuit)
    return _sorted_depth_first(circuit, lambda member: (-sizes[member], -uses[member]))


def by_flow(circuit: Circuit) -> list[int]:
    """Order the parts depth first, visiting first the input with most of a flow from the top.

    Each gate shares its flow out evenly among its inputs.
    """
    flow = [0.0] * (len(circuit) - 1) + [1.0]
    for index, element in reversed(list(enumerate(circuit))):
        for member in element.inputs:
            flow[member] += flow[index] / len(element.inputs)
    return _sorted_depth_first(circuit, lambda member: (-round(flow[member], 12),))


def fewest_new_first(circuit: Circuit) -> list[int]:
    """Order the parts depth first, visiting first the input with fewest parts not yet placed."""
    if len(circuit) ** 2 > _MOST_BITS:
        return as_written(circuit)
    # The parts below each element, as a bit mask.
    supports: list[int] = []
    for index, element in enumerate(circuit):
        supports.append(1 << index if isinstance(element.rule, str) else 0)
        for member in element.inputs:
            supports[index] |= supports[member]
    uses = count_uses(circuit)
    placed = 0
    order = []

    def key(member: int) -> tuple[int, int, int]:
        support = supports[member]
        return (support & ~placed).bit_count(), -support.bit_count(), -uses[member]

    def inputs(index: int) -> Iterator[int]:
        left = sorted(circuit[index].inputs, key=key, reverse=True)
        while left:
            yield left.pop()
            if len(left) <= _MAX_GROUP:
                left.sort(key=key, reverse=True)

    for part in _depth_first(circuit, inputs):
        order.append(part)
        placed |= 1 << part
    return order


def by_groups(circuit: Circuit) -> list[int]:
    """Order the parts so that few gates are half placed at any time, however they are written.

    The next part is the one that does most to finish the groups that have been begun. With none
    begun, it is the part in the fewest groups, which is likely to be at an end of the system.
    """
    parts = as_written(circuit)
    groups = _related_parts(circuit, {part: rank for rank, part in enumerate(parts)})
    within: list[list[int]] = [[] for _ in parts]
    for index, group in enumerate(groups):
        for member in group:
            within[member].append(index)
    score = -1e-6 * np.array([len(indices) for indices in within], dtype=float)
    pull = [0.0] * len(groups)
    left = [len(group) for group in groups]
    order = []
    for _ in parts:
        chosen = int(score.argmax())
        order.append(parts[chosen])
        score[chosen] = -np.inf
        for index in within[chosen]:
            left[index] -= 1
            stronger = 1 / max(1, left[index])
            score[groups[index]] += stronger - pull[index]
            pull[index] = stronger
    return order


def _related_parts(circuit: Circuit, rank: dict[int, int]) -> list[list[int]]:
    """List the groups of parts that should be near each other in the order, each part by rank.

    These are the parts of each small element, and of each two neighbouring inputs of a network.
    """
    supports: list[set[int] | None] = []

    def joined(members: tuple[int, ...]) -> set[int] | None:
        parts: set[int] = set()
        for member in members:
            support = supports[member]
            if support is None or len(parts := parts | support) > _MAX_GROUP:
                return None
        return parts

    links = []
    for index, element in enumerate(circuit):
        supports.append({rank[index]} if index in rank else joined(element.inputs))
        if not isinstance(element.rule, str | int):
            links += [joined(pair) for pair in pairwise(element.inputs)]
    return [sorted(group) for group in supports[:-1] + links if group and len(group) > 1]


def _tree_sizes(circuit: Circuit) -> list[float]:
    """Count the elements that each element would have if it were written out as a tree."""
    sizes: list[float] = []
    for element in circuit:
        sizes.append(min(1e300, 1 + sum(sizes[member] for member in element.inputs)))
    return sizes


def _sorted_depth_first(circuit: Circuit, key: Callable[[int], tuple[float, ...]]) -> list[int]:
    """List the parts depth first, visiting each gate's inputs in the order of `key`."""
    return list(_depth_first(circuit, lambda index: sorted(circuit[index].inputs, key=key)))


def _depth_first(circuit: Circuit, inputs: Callable[[int], Iterable[int]]) -> Iterator[int]:
    """Yield each part once, depth first from the top. `inputs` orders a gate's inputs."""
    seen = set()
    pending = [iter([len(circuit) - 1])]
    while pending:
        if (index := next(pending[-1], None)) is None:
            pending.pop()
        elif index not in seen:
            seen.add(index)
            if isinstance(circuit[index].rule, str):
                yield index
            else:
                pending.append(iter(inputs(index)))
