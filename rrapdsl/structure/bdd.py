"""Reduced, ordered binary decision diagrams, or BDDs (Bryant, 1986), and the modules in them.

A BDD is stored in arrays, a level at a time, so that numpy can evaluate it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rrapdsl.support.arrays import Bools, Ints

FAILS = 0
WORKS = 1
FIRST = 2
"""The number of the first node that is no terminal."""


@dataclass(frozen=True, eq=False)
class BDD:
    """A binary decision diagram of whether a system works, with its nodes sorted by level.

    Level l tests `variables[l]`, and holds the nodes `starts[l]` to `starts[l + 1] - 1`.

    Nodes 0 and 1 are the terminals FAILS and WORKS. Any other leads to `low[node]` if its variable
    has failed and to `high[node]` if it works; these differ, and are terminals or on later levels.
    No level is empty, so the root is node 2 unless there are no levels.
    """

    variables: Ints
    starts: Ints
    low: Ints
    high: Ints
    root: int

    @property
    def size(self) -> int:
        """The number of nodes, without the two terminals."""
        return len(self.low) - FIRST

    @property
    def spans(self) -> list[slice]:
        """The slice of node numbers at each level, where all nodes test one variable."""
        starts = self.starts.tolist()
        return list(map(slice, starts, starts[1:]))

    @property
    def starts_series_member(self) -> Bools:
        """For each level, whether a member of the system's outermost series begins there.

        Every way to work passes through the one node of such a level.
        """
        children = np.stack([self.low[FIRST:], self.high[FIRST:]])
        onward = np.where(children == WORKS, len(self.low), children).max(axis=0)
        furthest = np.maximum.accumulate(np.append(FIRST, onward))
        opens: Bools = furthest[self.starts[:-1] - FIRST] == self.starts[:-1]
        return opens

    @property
    def node_levels(self) -> Ints:
        """The level of each node. The terminals are one past the last level."""
        levels = np.arange(len(self.variables))
        return np.concatenate([[len(levels)] * FIRST, np.repeat(levels, np.diff(self.starts))])

    def weighted_size(self, weights: Mapping[int, int]) -> int:
        """Count the nodes, each as many times as the weight of its variable."""
        levels = zip(self.variables.tolist(), self.spans, strict=True)
        return sum(weights[variable] * (span.stop - span.start) for variable, span in levels)


def from_nodes(
    variable: Sequence[int] | Ints, low: Sequence[int] | Ints, high: Sequence[int] | Ints, root: int
) -> BDD:
    """Build a BDD from each node's variable and children, with levels by ascending variable.

    The three lists start with the terminals.
    """
    tested = np.asarray(variable, dtype=np.intp)[FIRST:]
    order = np.concatenate([[FAILS, WORKS], FIRST + np.argsort(tested, kind="stable")])
    renamed = np.argsort(order)
    variables, widths = np.unique(tested, return_counts=True)
    return BDD(
        variables=variables,
        starts=np.cumsum(np.concatenate([[FIRST], widths])),
        low=renamed[np.asarray(low)[order]],
        high=renamed[np.asarray(high)[order]],
        root=int(renamed[root]),
    )


def reduce_steps(steps: Sequence[Ints], start: int) -> BDD:
    """Reduce a decision diagram that skips no level, and tests variable i at step i, to a BDD.

    A step, of shape (2, states), gives where each state goes on failure and on success: to a
    terminal, or to FIRST plus the index of a state of the next step.
    """
    terminals = np.array([FAILS, WORKS])
    variable, lows, highs = [terminals], [terminals], [terminals]
    node_of = terminals
    count = FIRST
    for index in reversed(range(len(steps))):
        low, high = node_of[steps[index]]
        matters = low != high
        pairs, which = np.unique(low[matters] * count + high[matters], return_inverse=True)
        low[matters] = count + which
        node_of = np.concatenate([terminals, low])
        variable.append(np.full(len(pairs), index))
        lows.append(pairs // count)
        highs.append(pairs % count)
        count += len(pairs)
    return from_nodes(
        np.concatenate(variable), np.concatenate(lows), np.concatenate(highs), int(node_of[start])
    )


class Module(NamedTuple):
    """Adjacent levels of a BDD that act on the system as one part, which works or fails.

    `own` is the BDD of the `levels` alone, whose variables count from the first of them. `exits`
    says where each node of the first level leads if the module fails, and if it works.
    """

    levels: slice
    own: BDD
    exits: Ints


class ModuleFinder:
    """Finds the modules of a BDD, except those that join members of its outermost series.

    `circuit.find_modules` finds modules in the gates, before there is a BDD. These are read from
    the BDD itself, so they are found in networks too, but only where their levels are adjacent.
    """

    def __init__(self, bdd: BDD) -> None:
        self._bdd = bdd
        self._spans = bdd.spans
        count = len(self._spans)
        levels = bdd.node_levels
        parents = np.tile(levels[FIRST:], 2)
        children = np.concatenate([bdd.low[FIRST:], bdd.high[FIRST:]])
        self._earliest_parent = np.full(count + 1, count)
        np.minimum.at(self._earliest_parent, levels[children], parents)
        self._opens_member = bdd.starts_series_member

    def within(self, start: int, stop: int) -> Iterator[Module]:
        """Yield, shortest first, the runs of BDD levels from `start` that act as a single variable.

        Each has several levels and ends by `stop`. All nodes of the first level are followed
        together: they must take the same turns, have no other way in, and each lead to just two
        nodes.
        """
        bdd = self._bdd
        steps: list[Ints] = []
        states = np.arange(self._spans[start].start, self._spans[start].stop)[None]
        # The state that is reached if every part so far has failed.
        after_failures = 0
        for level, span in enumerate(self._spans[start:stop], start):
            if level > start and (
                self._earliest_parent[level] < start or self._opens_member[level]
            ):
                return
            tested = (states >= span.start) & (states < span.stop)
            if (tested != tested[:, :1]).any():
                return
            onward = np.where(tested, [bdd.low[states], bdd.high[states]], states)
            _, first, step = np.unique(onward[:, :, 0], return_index=True, return_inverse=True)
            step = step.reshape(2, -1)  # numpy 1 gives it flat.
            states = onward.reshape(-1, states.shape[1])[first]
            if (states[step] != onward).any():
                return
            after_failures = step[0, after_failures]
            if level > start and len(states) == 2:
                terminals = np.where(step == after_failures, FAILS, WORKS)
                own = reduce_steps([*steps, terminals], FIRST)
                exits = states[[after_failures, 1 - after_failures]]
                yield Module(slice(start, level + 1), own, exits)
            steps.append(FIRST + step)


def contract_modules(bdd: BDD, modules: list[Module]) -> BDD:
    """Replace each module's levels by one. The new BDD's variables are the old levels' numbers."""
    low, high = bdd.low.copy(), bdd.high.copy()
    kept = np.ones(len(bdd.low), dtype=bool)
    for module in modules:
        first, inner, *_, end = bdd.starts[module.levels.start : module.levels.stop + 1]
        low[first:inner], high[first:inner] = module.exits
        kept[inner:end] = False
    renamed = kept.cumsum() - 1
    low, high = renamed[low[kept]], renamed[high[kept]]
    return from_nodes(bdd.node_levels[kept], low, high, int(renamed[bdd.root]))
