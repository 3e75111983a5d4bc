"""Sifting: making a BDD smaller by moving one variable at a time (Rudell, 1993).

Rudell swaps levels node by node in the unique table. We swap them in a quasi-reduced BDD, which
skips no level, so that a swap is one sort of an array.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrapdsl.structure.bdd import BDD, FAILS, FIRST, WORKS, reduce_steps
from rrapdsl.support.arrays import Ints

_SWAP_OVERHEAD = 400
"""What a swap costs before it touches a state, in states."""
_MAX_GROWTH = 1.15
"""A variable moves no further once the BDD has grown by this factor."""


def sifted(bdd: BDD, effort: int, weights: Mapping[int, int] | None = None) -> BDD:
    """Reorder a BDD's variables by sifting, so that it has fewer nodes, or at worst as many.

    `effort` counts the states that may be touched, so that the result does not depend on a clock. A
    node counts as many times as the weight of its variable, which is 1 unless given.
    """
    if not can_sift(bdd, effort):
        return bdd
    quasi = QuasiReduced(bdd, np.array([bdd.root]), weights or {})
    quasi.sift(effort)
    steps = [step + FIRST for step in quasi.steps[:-1]] + quasi.steps[-1:]
    return replace(reduce_steps(steps, FIRST), variables=np.array(quasi.order))


def can_sift(bdd: BDD, effort: int) -> bool:
    """Say whether a BDD has levels to swap, and is small enough to be sifted with this effort.

    In the quasi-reduced form, a node is a state at each level from its first parent's down to its
    own.
    """
    levels = bdd.node_levels
    first_parent = levels.copy()
    for children in (bdd.low, bdd.high):
        np.minimum.at(first_parent, children, levels)
    return len(bdd.variables) > 1 and int((levels - first_parent).sum()) <= effort // 2


class _Snapshot(NamedTuple):
    """The state of a `QuasiReduced` in one variable order."""

    size: int
    steps: list[Ints]
    order: list[int]
    widths: list[int]


class QuasiReduced:
    """The BDDs at `roots` with no level skipped, so that swapping two levels touches no other.

    A step is (2, states): where each state goes on failure and on success, among the states of the
    next step or, from the last, the terminals. A state whose arcs agree is no node of the BDD. The
    first step has a state for each root.
    """

    def __init__(self, bdd: BDD, roots: Ints, weights: Mapping[int, int]) -> None:
        self.order: list[int] = bdd.variables.tolist()
        self.steps: list[Ints] = []
        self._weights = {variable: weights.get(variable, 1) for variable in self.order}
        self._widths = [
            self._weights[variable] * width
            for variable, width in zip(self.order, np.diff(bdd.starts).tolist(), strict=True)
        ]
        self._size = sum(self._widths)
        self._effort = 0
        children = np.stack([bdd.low, bdd.high])
        states = roots
        for span in bdd.spans:
            targets = np.where(states < span.stop, children[:, states], states)
            states = np.union1d(targets, [FAILS, WORKS])
            self.steps.append(np.searchsorted(states, targets))

    def sift(self, effort: int) -> None:
        """Move each variable to its best level, the widest first, and repeat while that helps."""
        self._effort = effort
        while self._effort > 0:
            before = self._size
            widest = np.argsort(self._widths, kind="stable")[::-1]
            for variable in [self.order[level] for level in widest]:
                if self._effort > 0:
                    self._sift_variable(self.order.index(variable))
            if self._size > 0.97 * before:
                break

    def _sift_variable(self, level: int) -> None:
        """Try the variable of this level at other levels, and leave it where the BDD is least."""
        start = best = self._snapshot()
        for swaps in (reversed(range(level)), range(level, len(self.order) - 1)):
            for upper in swaps:
                if self._effort <= 0 or self._size > _MAX_GROWTH * best.size:
                    break
                self._swap_levels(upper)
                if self._size < best.size:
                    best = self._snapshot()
            self._restore(start)
        self._restore(best)

    def _snapshot(self) -> _Snapshot:
        """Copy the present order and its steps, for `_restore` to go back to."""
        return _Snapshot(self._size, self.steps[:], self.order[:], self._widths[:])

    def _restore(self, saved: _Snapshot) -> None:
        self._size, self.steps[:], self.order[:], self._widths[:] = saved

    def _swap_levels(self, level: int) -> None:
        """Exchange the variables of this level and the next, without changing the function."""
        both = slice(level, level + 2)
        upper, lower = self.steps[both]
        # ends[b, a] is where a state goes if the upper variable is a and the lower one is b.
        ends = lower.take(upper, axis=1)
        pairs, upper = _distinct_pairs(ends[:, 0].ravel(), ends[:, 1].ravel())
        self.steps[both] = upper.reshape(2, -1), pairs
        self.order[both] = self.order[both][::-1]
        widths = [
            self._weights[variable] * int(np.count_nonzero(step[0] != step[1]))
            for variable, step in zip(self.order[both], self.steps[both], strict=True)
        ]
        self._size += sum(widths) - sum(self._widths[both])
        self._widths[both] = widths
        self._effort -= _SWAP_OVERHEAD + upper.size


def _distinct_pairs(low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """Return the distinct (low, high) pairs, as (2, pairs), and each given pair's index there.

    np.unique is twice as slow.
    """
    keys = low << 32 | high
    order = keys.argsort()
    keys = keys[order]
    first = np.ones(len(keys), dtype=bool)
    np.not_equal(keys[1:], keys[:-1], out=first[1:])
    index = np.empty_like(order)
    index[order] = first.cumsum() - 1
    kept = order[first]
    return np.array([low[kept], high[kept]]), index
