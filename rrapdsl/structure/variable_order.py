"""Static variable orders: heuristics that guess from a circuit which order keeps its BDD small.

All but one are depth-first traversals, which differ in the input that they visit first. None is
best on every fault tree, and on some the worst is a thousand times the best. Only `as_written`
depends on how the inputs were listed, other than to break ties.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from rrapdsl.structure.circuit import Circuit

_LOCAL = 64
"""An element with more parts than this says little about which of them belong together."""
_MOST_BITS = 10**9
"""In the sets of parts of all elements together."""


def as_written(circuit: Circuit) -> list[int]:
    """The parts as they are written, which is all that a structure without repeats needs.

    A k-out-of-n copies the BDD of each member, but never the last's. So one that is most of its
    gate goes last, or deep nesting would take exponential room.
    """
    weights = _weights(circuit)

    def inputs(index: int) -> Iterable[int]:
        element = circuit[index]
        if isinstance(element.rule, int) and weights[index] > _LOCAL:
            return sorted(element.inputs, key=lambda member: 2 * weights[member] > weights[index])
        return element.inputs

    return list(_depth_first(circuit, inputs))


def heaviest_first(circuit: Circuit) -> list[int]:
    """First the input that would have most parts if it were written out as a tree."""
    weights, uses = _weights(circuit), _uses(circuit)
    return _by_key(circuit, lambda member: (-weights[member], -uses[member]))


def by_flow(circuit: Circuit) -> list[int]:
    """First the input that gets most of a flow from the top, which each gate shares out evenly."""
    flow = [0.0] * (len(circuit) - 1) + [1.0]
    for index, element in reversed(list(enumerate(circuit))):
        for member in element.inputs:
            flow[member] += flow[index] / len(element.inputs)
    return _by_key(circuit, lambda member: (-round(flow[member], 12),))


def fewest_new_first(circuit: Circuit) -> list[int]:
    """First the input that has fewest parts which are not yet in the order."""
    if len(circuit) ** 2 > _MOST_BITS:
        return as_written(circuit)
    supports: list[int] = []
    for index, element in enumerate(circuit):
        supports.append(isinstance(element.rule, str) << index)
        for member in element.inputs:
            supports[index] |= supports[member]
    uses, placed, order = _uses(circuit), 0, []

    def key(member: int) -> tuple[int, int, int]:
        support = supports[member]
        return (support & ~placed).bit_count(), -support.bit_count(), -uses[member]

    def inputs(index: int) -> Iterator[int]:
        left = sorted(circuit[index].inputs, key=key, reverse=True)
        while left:
            yield left.pop()
            if len(left) <= _LOCAL:
                left.sort(key=key, reverse=True)

    for part in _depth_first(circuit, inputs):
        order.append(part)
        placed |= 1 << part
    return order


def _weights(circuit: Circuit) -> list[float]:
    weights: list[float] = []
    for element in circuit:
        weights.append(min(1e300, 1 + sum(weights[member] for member in element.inputs)))
    return weights


def _uses(circuit: Circuit) -> Counter[int]:
    return Counter(member for element in circuit for member in element.inputs)


def _by_key(circuit: Circuit, key: Callable[[int], tuple[float, ...]]) -> list[int]:
    return list(_depth_first(circuit, lambda index: sorted(circuit[index].inputs, key=key)))


def _depth_first(circuit: Circuit, inputs: Callable[[int], Iterable[int]]) -> Iterator[int]:
    seen, pending = set(), [iter([len(circuit) - 1])]
    while pending:
        if (index := next(pending[-1], None)) is None:
            pending.pop()
        elif index not in seen:
            seen.add(index)
            if isinstance(circuit[index].rule, str):
                yield index
            else:
                pending.append(iter(inputs(index)))


def by_groups(circuit: Circuit) -> list[int]:
    """An order that ignores how the members were written, and leaves few groups half placed.

    The next part is the one that does most to finish the groups that have been begun. With none
    begun, it is the part in the fewest groups, which is likely to be at an end of the system.
    """
    parts = as_written(circuit)
    groups = _groups(circuit, {part: rank for rank, part in enumerate(parts)})
    within: list[list[int]] = [[] for _ in parts]
    for index, group in enumerate(groups):
        for member in group:
            within[member].append(index)
    score = -1e-6 * np.array([len(indices) for indices in within], dtype=float)
    pull, left = [0.0] * len(groups), [len(group) for group in groups]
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


def _groups(circuit: Circuit, rank: dict[int, int]) -> list[list[int]]:
    """The parts of each small element, and of each two neighbouring inputs of a network."""
    supports: list[set[int] | None] = []

    def joined(members: tuple[int, ...]) -> set[int] | None:
        parts: set[int] = set()
        for member in members:
            support = supports[member]
            if support is None or len(parts := parts | support) > _LOCAL:
                return None
        return parts

    links = []
    for index, element in enumerate(circuit):
        supports.append({rank[index]} if index in rank else joined(element.inputs))
        if not isinstance(element.rule, str | int):
            links += [joined(pair) for pair in pairwise(element.inputs)]
    return [sorted(group) for group in supports[:-1] + links if group and len(group) > 1]
