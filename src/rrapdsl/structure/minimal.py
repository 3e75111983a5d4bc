"""Minimal paths and cuts, as a zero-suppressed diagram: they are counted without being listed."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Literal

from rrapdsl.structure import limits
from rrapdsl.structure.layers import FIRST, Layers
from rrapdsl.structure.table import ANSWER

Kind = Literal["paths", "cuts"]

_NONE = 0
"""The family with no set."""
_UNIT = 1
"""The family that holds only the empty set."""


def count_text(count: int) -> str:
    return f"{count:,}" if count < 10**30 else f"about {Decimal(count):.3e}".replace("+", "")


class MinimalSets:
    """A node is the family of the sets in `without`, and those in `within` with its level added.

    If f is f0 without a part and f1 with it, the minimal sets of f are those of f0, and the part
    added to each minimal set of f1 that does not suffice for f0. Since f0 implies f1, such a set
    suffices for f0 only if it is minimal for f0 as well, so a plain difference finds them.
    """

    def __init__(self, layers: Layers, kind: Kind) -> None:
        self._kind = kind
        self._level = [ANSWER, ANSWER]
        self._without = [_NONE, _UNIT]
        self._within = [_NONE, _UNIT]
        self._nodes: dict[tuple[int, int, int], int] = {}
        self._differences: dict[tuple[int, int], int] = {}
        absent, present = layers.low.tolist(), layers.high.tolist()
        family = list(range(len(absent)))
        if kind == "cuts":
            absent, present = present, absent
            family[:FIRST] = _UNIT, _NONE
        levels = layers.node_levels.tolist()
        for node in reversed(range(FIRST, len(family))):
            without = family[absent[node]]
            within = self._difference(family[present[node]], without)
            family[node] = self._node(levels[node], without, within)
        self._root = family[layers.root]
        counts, members = [0, 1], [0, 0]
        for without, within in zip(self._without[FIRST:], self._within[FIRST:], strict=True):
            counts.append(counts[without] + counts[within])
            members.append(members[without] + members[within] + counts[within])
        self.count = counts[self._root]
        self.members = members[self._root]

    @property
    def can_be_listed(self) -> bool:
        return self.count <= limits.MAX_SETS and self.members <= limits.MAX_SET_MEMBERS

    def listed(self) -> list[tuple[int, ...]]:
        if self.count > limits.MAX_SETS:
            raise limits.TooLargeError(
                f"there are {count_text(self.count)} minimal {self._kind}, "
                f"and the limit for listing them is {limits.MAX_SETS:,}"
            )
        if not self.can_be_listed:
            raise limits.TooLargeError(
                f"the minimal {self._kind} have {self.members:,} members in all, "
                f"and the limit for listing them is {limits.MAX_SET_MEMBERS:,}"
            )
        return list(self)

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        """Each set, as levels of the diagram."""
        chosen: list[int] = []
        pending = [(self._root, 0)]
        while pending:
            node, depth = pending.pop()
            del chosen[depth:]
            while node >= FIRST:
                pending.append((self._without[node], len(chosen)))
                chosen.append(self._level[node])
                node = self._within[node]
            if node == _UNIT:
                yield tuple(chosen)

    def _node(self, level: int, without: int, within: int) -> int:
        if within == _NONE:
            return without
        fresh = len(self._level)
        found = self._nodes.setdefault((level, without, within), fresh)
        if found == fresh:
            self._level.append(level)
            self._without.append(without)
            self._within.append(within)
        return found

    def _difference(self, first: int, second: int) -> int:
        level, without, within, known = self._level, self._without, self._within, self._differences
        results: list[int] = []
        pending = [(first, second)]
        while pending:
            first, second = pending.pop()
            if first < 0:
                if len(known) > limits.MAX_NODES:
                    raise limits.TooLargeError
                kept = results.pop()
                results[-1] = known[~first, second] = self._node(level[~first], results[-1], kept)
                continue
            # No set in a family holds another, so only _UNIT has the empty set.
            while first >= FIRST and level[second] < level[first]:
                second = without[second]
            if first in (_NONE, second):
                results.append(_NONE)
            elif second == _NONE or first == _UNIT:
                results.append(first)
            elif (first, second) in known:
                results.append(known[first, second])
            else:
                same = level[first] == level[second]
                pending += (
                    (~first, second),
                    (within[first], within[second] if same else _NONE),
                    (without[first], without[second] if same else second),
                )
        return results[0]
