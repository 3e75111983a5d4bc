"""A system's minimal paths and cuts, and the estimates of reliability that are made from them.

The sets are found from the BDD (Rauzy, 1993), and held in a zero-suppressed BDD (Minato, 1993), in
which they are counted without being listed.

The estimates treat the sets as if no two shared a part. The parallel of the paths is then an upper
bound on the reliability, and the series of the cuts a lower one: the Esary-Proschan bounds.
"""

from collections.abc import Container, Iterator, Sequence
from decimal import Decimal
from typing import Literal

from rrapdsl.structure import limits
from rrapdsl.structure.bdd import BDD, FAILS, FIRST, WORKS, from_nodes
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.structure.limits import TooLargeError
from rrapdsl.support.arrays import Floats

SetKind = Literal["paths", "cuts"]
LevelSets = Sequence[tuple[int, ...]]
"""Minimal paths or cuts, whose members are levels of the exact BDD."""

_NO_SETS = 0
"""The family with no set."""
_EMPTY_SET = 1
"""The family that holds only the empty set."""


def format_count(count: int) -> str:
    """Write a count with commas, or as "about 1.234e56" if it is very large."""
    return f"{count:,}" if count < 10**30 else f"about {Decimal(count):.3e}".replace("+", "")


class MinimalSets:
    """The minimal paths or cuts of a BDD. Raises `TooLargeError` if they cannot be counted.

    A node is the family of the sets in `without`, and those in `within` with its level added.

    If f is f0 without a part and f1 with it, the minimal sets of f are those of f0, and the part
    added to each minimal set of f1 that does not suffice for f0. Since f0 implies f1, such a set
    suffices for f0 only if it is minimal for f0 as well. So a plain difference does the work of
    Rauzy's operator that removes supersets.
    """

    def __init__(self, bdd: BDD, kind: SetKind) -> None:
        self._kind = kind
        self._check_work(4 * bdd.size)
        self._level = [len(bdd.variables)] * FIRST
        self._without = [_NO_SETS, _EMPTY_SET]
        self._within = [_NO_SETS, _EMPTY_SET]
        self._nodes: dict[int, int] = {}
        self._differences: dict[int, int] = {}
        absent, present = bdd.low.tolist(), bdd.high.tolist()
        family = list(range(len(absent)))
        if kind == "cuts":
            absent, present = present, absent
            family[:FIRST] = _EMPTY_SET, _NO_SETS
        levels = bdd.node_levels.tolist()
        for node in reversed(range(FIRST, len(family))):
            without = family[absent[node]]
            within = self._difference(family[present[node]], without)
            family[node] = self._node(levels[node], without, within)
            self._check_work(len(self._differences))
        self._root = family[bdd.root]
        self.count = self._count_sets()

    def listed(self) -> list[tuple[int, ...]]:
        """List the minimal paths or cuts, each as its parts' positions in the BDD's order.

        Raises `TooLargeError` if there are too many.
        """
        if self.count > limits.MAX_SETS:
            raise TooLargeError(
                f"there are {format_count(self.count)} minimal {self._kind}, "
                f"and the limit for listing them is {limits.MAX_SETS:,}"
            )
        sets = []
        members = 0
        for levels in self._each_set():
            sets.append(levels)
            members += len(levels)
            if members > limits.MAX_SET_MEMBERS:
                raise TooLargeError(
                    f"the {self.count:,} minimal {self._kind} pass the limit for listing them, "
                    f"which is {limits.MAX_SET_MEMBERS:,} members in all"
                )
        return sets

    def most_marked(self, marked: Container[int]) -> tuple[int, ...]:
        """Find the minimal path or cut with the most `marked` parts, and return those parts.

        A part is given by its position in the BDD's variable order.
        """
        best: list[tuple[int, ...] | None] = [None, ()]
        for node in range(FIRST, len(self._level)):
            without, within = best[self._without[node]], best[self._within[node]]
            if within is not None and self._level[node] in marked:
                within = (self._level[node], *within)
            best.append(max(without, within, key=lambda x: -1 if x is None else len(x)))
        return best[self._root] or ()

    def _each_set(self) -> Iterator[tuple[int, ...]]:
        """Yield every minimal set, as levels of the BDD."""
        chosen: list[int] = []
        pending = [(self._root, 0)]
        while pending:
            node, depth = pending.pop()
            del chosen[depth:]
            while node >= FIRST:
                pending.append((self._without[node], len(chosen)))
                chosen.append(self._level[node])
                node = self._within[node]
            if node == _EMPTY_SET:
                yield tuple(chosen)

    def _check_work(self, steps: int) -> None:
        """Raise `TooLargeError` if this many steps pass the limit."""
        if steps > limits.MAX_NODES:
            raise TooLargeError(
                f"counting the minimal {self._kind} passes the limit of {limits.MAX_NODES:,} steps"
            )

    def _count_sets(self) -> int:
        """Count the minimal sets without listing them."""
        counts = [0, 1]
        most = 10**limits.MAX_COUNT_DIGITS
        for without, within in zip(self._without[FIRST:], self._within[FIRST:], strict=True):
            counts.append(counts[without] + counts[within])
            if counts[-1] >= most:
                raise TooLargeError(
                    f"the number of minimal {self._kind} passes the limit of "
                    f"{limits.MAX_COUNT_DIGITS:,} digits"
                )
        return counts[self._root]

    def _node(self, level: int, without: int, within: int) -> int:
        """Find or add the node of a zero-suppressed BDD that splits sets on the part at `level`.

        `without` is the node for the sets that lack the part, and `within` for those that have it.
        """
        if within == _NO_SETS:
            return without
        fresh = len(self._level)
        node = self._nodes.setdefault((level << 30 | without) << 30 | within, fresh)
        if node == fresh:
            self._level.append(level)
            self._without.append(without)
            self._within.append(within)
        return node

    def _difference(self, first: int, second: int) -> int:
        """Return the node of the family of sets that are in `first` and not in `second`.

        No set of a family holds another, so only _EMPTY_SET has the empty set.
        """
        level, without, within, known = self._level, self._without, self._within, self._differences
        # Each frame is a pair, with the difference of its `within` halves once that is known.
        frames: list[tuple[int, int, int | None]] = []
        while True:
            while first >= FIRST and level[second] < level[first]:
                second = without[second]
            if first < FIRST or second < FIRST or first == second:
                result = _NO_SETS if first == second else first
            elif (result := known.get(first << 30 | second, -1)) < 0:
                if level[first] == level[second]:
                    frames.append((first, second, None))
                    first, second = within[first], within[second]
                else:
                    frames.append((first, second, within[first]))
                    first = without[first]
                continue
            while frames:
                first, second, kept = frames.pop()
                if kept is None:
                    frames.append((first, second, result))
                    first, second = without[first], without[second]
                    break
                if result != without[first] or kept != within[first]:
                    result = self._node(level[first], result, kept)
                else:
                    result = first
                known[first << 30 | second] = result
            else:
                return result


def estimate_bdd(exact: SystemBDD, sets: LevelSets, kind: SetKind) -> SystemBDD:
    """Build the BDD that estimates reliability as if no two minimal sets shared a part.

    Each member of each set is a level: an independent copy of its part.
    """
    if not exact.parts:
        return exact
    complete, exhausted = (WORKS, FAILS) if kind == "paths" else (FAILS, WORKS)
    copied = [level for members in sets for level in members]
    onward, next_set = [FAILS, WORKS], [FAILS, WORKS]
    for members in sets:
        end = len(onward) + len(members)
        onward += [*range(len(onward) + 1, end), complete]
        next_set += [end if end < FIRST + len(copied) else exhausted] * len(members)
    low, high = (next_set, onward) if kind == "paths" else (onward, next_set)
    bdd = from_nodes(range(-FIRST, len(copied)), low, high, FIRST)
    parts = tuple(exact.parts[level] for level in copied)
    return SystemBDD(bdd, parts, exact.owner[copied], exact.components)


def estimate(
    exact: SystemBDD, sets: LevelSets, kind: SetKind, q: Floats, p: Floats
) -> tuple[float, float]:
    """Estimate one design's unreliability and reliability from minimal paths or cuts.

    It agrees with `estimate_bdd`, without the cost of building a BDD.
    """
    fails, works = q[exact.owner].tolist(), p[exact.owner].tolist()
    joins, spoils = (works, fails) if kind == "paths" else (fails, works)
    some_set, no_set = 0.0, 1.0
    for members in sets:
        whole, broken = 1.0, 0.0
        for level in members:
            broken += whole * spoils[level]
            whole *= joins[level]
        some_set += no_set * whole
        no_set *= broken
    chances = min(no_set, 1.0), min(some_set, 1.0)
    return chances if kind == "paths" else chances[::-1]
