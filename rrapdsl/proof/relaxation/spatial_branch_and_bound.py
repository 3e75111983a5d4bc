"""Spatial branch and bound (Falk and Soland 1969), best bound first, with Lagrangian bounds.

It branches on a component's configurations first, and then on an r or on z. Unlike the textbook's,
a node inherits a partition of each range and its own cut pool, and refines both before it branches.
No bound here rests on HiGHS.
"""

import heapq
import itertools
import math

import numpy as np

from rrapdsl.proof.kernel import Proof
from rrapdsl.proof.relaxation.formulation import RelaxationTracker
from rrapdsl.proof.relaxation.linear_program import starts_of
from rrapdsl.proof.relaxation.node import Relaxation
from rrapdsl.proof.relaxation.refinement import (
    Solved,
    reduce_node,
    refine,
    try_design,
    try_rounding,
)
from rrapdsl.proof.scales import from_logit, logit

_FIRST_PASSES = 8
_PASSES = 3
_WHOLE = 1 - 1e-6
# Past this many segments in waiting nodes the search goes depth first, which needs no more memory.
_MOST_WAITING_SEGMENTS = 3_000_000
_ROUNDING_EVERY = 16
_DEEPEST = 400
_LEAST_GAIN = 1e-3


class SpatialBranchAndBound:
    """The search over nodes, each of which is a `Relaxation`."""

    def __init__(self, relaxation: Relaxation, tracker: RelaxationTracker) -> None:
        self._tracker = tracker
        self._order = itertools.count()
        self._waiting: list[tuple[float, int, int, Relaxation]] = []
        self._diving = [(-math.inf, 0, relaxation)]
        self._visited, self._waiting_segments, self._branched = 0, 0, False
        self._polished: set[bytes] = set()

    def prove(self) -> Proof:
        """Visit nodes until none is left or the tracker is `over`."""
        tracker = self._tracker
        while (self._waiting or self._diving) and not tracker.over:
            if self._diving:
                value, depth, node = self._diving.pop()
            else:
                value, _, depth, node = heapq.heappop(self._waiting)
                self._waiting_segments -= _size(node)
            if value < tracker.cutoff and depth < _DEEPEST:
                self._visit(node, value, depth)
            else:
                tracker.cap_bound(value)
            lowest = self._waiting[0][0] if self._waiting else math.inf
            tracker.raise_bound(min([lowest, *(entry[0] for entry in self._diving)]))
        return tracker.proof(self._visited)

    def _visit(self, node: Relaxation, value: float, depth: int) -> None:
        """Bound one node, and then prune it or queue its children."""
        tracker = self._tracker
        self._visited += 1
        if tracker.best:
            node.make_exact_at(tracker.best)
        solved = refine(node, tracker, _PASSES if depth else _FIRST_PASSES)
        children: list[Relaxation] | None = None
        if solved:
            # Cuts that are dropped and found again can keep a node busy without raising it.
            if depth and solved.value - value < (tracker.cutoff - value) * _LEAST_GAIN < math.inf:
                solved = solved._replace(converged=True)
            value = max(value, solved.value)
            if value < tracker.cutoff and not tracker.stop.due:
                children = self._children(node, solved)
            if children is None:
                tracker.cap_bound(value)
            self._diving += [(value, depth + 1, child) for child in children or ()]
        # After branching, the best design may be in no open node, so their least bound can exceed
        # its value. Before branching, a bound above that value is a bug that a cap would hide.
        self._branched |= children is not None and len(children) != 1
        if self._branched:
            tracker.cap_bound(tracker.upper)
        if tracker.best and self._waiting_segments < _MOST_WAITING_SEGMENTS:
            for value, depth, node in self._diving:
                heapq.heappush(self._waiting, (value, -next(self._order), depth, node))
                self._waiting_segments += _size(node)
            self._diving.clear()

    def _children(self, node: Relaxation, solved: Solved) -> list[Relaxation] | None:
        """Decide what follows a node whose bound is still under the cutoff.

        The nodes returned hold all its designs that beat the incumbent. The outcomes are:

        - two halves: it was branched. The search takes the last first.
        - `[node]`: it was tightened in place, or the incumbent improved, so it is bounded again.
        - `[]`: it holds one design alone, which has been tried, so nothing is left of it.
        - None: nothing would raise its bound, so the caller closes it at the bound that it has.
        """
        tracker, snapshot, weights = self._tracker, solved.snapshot, solved.dual.weights
        # Find the weight that the LP solution gives each component's likeliest configuration.
        # If there are epigraphs, their columns come last and all have configuration -1. They form
        # one final run that belongs to no component, so the slice leaves its start out.
        first = starts_of(snapshot.configuration)[: -1 if node.epigraphs else None]
        share = np.add.reduceat(np.where(snapshot.configuration >= 0, weights, 0.0), first)
        heaviest = np.maximum.reduceat(share, starts_of(snapshot.program.group[first]))
        if heaviest.min() < _WHOLE:
            # The solution is fractional: round it now and then, and branch where it is most so.
            if self._visited.bit_count() == 1 or self._visited % _ROUNDING_EVERY == 0:
                try_rounding(node, tracker, solved)
            reduce_node(node, solved, tracker, refine_used=False)
            component = int(heaviest.argmin())
            middle = snapshot.mean(weights, snapshot.configuration.astype(float))[component]
            halves = node.halves(component, node.partition.segments.configuration <= middle)
            return halves[::-1] if middle % 1 < 0.5 else halves

        # Each component has one configuration. Optimise r for them, if they are new or settled.
        configurations = snapshot.configuration[first[share >= _WHOLE]].tobytes()
        fresh = configurations not in self._polished
        self._polished.add(configurations)
        upper = tracker.upper
        if fresh or solved.converged:
            try_design(node, tracker, snapshot, weights)
        # A much better design changes what is coarse and what can be dropped.
        much_better = (
            tracker.upper < upper and not upper - tracker.upper < (upper - solved.value) / 10
        )
        look_again = fresh or much_better or not solved.converged
        if not look_again and solved.value + snapshot.program.resolution >= tracker.cutoff:
            # Only rounding is left. A design that has no free r can still be set apart exactly.
            used = snapshot.program.segment_weights(weights) > 1e-9
            of_component = snapshot.program.group[snapshot.program.ends[:, 0]] < node.components
            return None if (used & of_component & snapshot.divisible).any() else _isolate(node)
        # Drop what is of no use, and bound the node again while that may still raise its bound.
        finer = reduce_node(node, solved, tracker, refine_used=not look_again)
        if look_again:
            return [node]
        # Else branch on a continuous range. Failing that, go on refining, or halve the choices.
        return _spatial_branch(node, solved) or ([node] if finer else _isolate(node))


def _size(node: Relaxation) -> int:
    """Estimate a node's memory in segments, with an allowance for its cuts."""
    return len(node.partition.segments) + 200


def _spatial_branch(node: Relaxation, solved: Solved) -> list[Relaxation] | None:
    """Branch on the r, or the log reliability z, whose relaxation is loosest at the solution.

    Return the two halves, or None if the solution mixes no points of such a range.
    """
    snapshot, weights, reduced_cost = solved.snapshot, solved.dual.weights, solved.dual.reduced_cost
    middle = snapshot.mean(weights, snapshot.position)
    low, high = snapshot.extent(weights, snapshot.position)
    candidates = []
    for group in np.flatnonzero((low < middle) & (middle < high)).tolist():
        mixed = snapshot.program.group == group
        mixed &= (
            snapshot.configuration == snapshot.configuration[np.where(mixed, weights, -1).argmax()]
        )
        mixed &= (low[group] <= snapshot.position) & (snapshot.position <= high[group])
        position = snapshot.position[mixed]
        gain = np.interp(middle[group], position, reduced_cost[mixed])
        if group < node.components:
            # Between neighbours nothing is known, but a chord's error grows with its span squared.
            span = np.ptp(snapshot.ln_q[:, mixed].clip(-50), axis=1).max(initial=0) + np.ptp(
                position
            )
        elif any(group == snapshot.z_groups[measure] for measure in node.with_chords):
            span = np.ptp(-np.expm1(-position))
        else:
            continue
        at = middle[group]
        if gain > 1e-9 and len(position) > 2:
            at = position[reduced_cost[mixed].argmax()]
        at = at if low[group] < at < high[group] else middle[group]
        if group < node.components:
            at = _well_inside(at, low[group], high[group])
        candidates.append(
            (gain + span**2 / 1000, group, int(snapshot.configuration[mixed][0]), float(at))
        )
    if not candidates:
        return None
    _, group, configuration, at = max(candidates)
    if group >= node.components:
        return node.halves_of_z(snapshot.z_groups.index(group), at)
    node.partition.split(configuration, at)
    segments = node.partition.segments
    below = (segments.configuration == configuration) & (segments.r[:, 0] < at)
    return node.halves(group, (segments.configuration < configuration) | below)


def _well_inside(r: float, low: float, high: float) -> float:
    """Move an r clear of both ends, since cutting off a sliver changes nothing."""
    first, here, last = np.clip(logit(np.array([low, r, high])), -60, 60)
    moved = np.clip(here, first + (last - first) / 8, last - (last - first) / 8)
    inside = float(from_logit(moved))
    return inside if moved != here and low < inside < high else r


def _isolate(node: Relaxation) -> list[Relaxation] | None:
    """Halve the longest list of choices, for a node whose solution is a design already tried.

    If no list can be halved, return [] if that design is all the node holds, and otherwise None.
    """
    segments = node.partition.segments
    owner = node.partition.owner[segments.configuration]
    counts = np.bincount(owner)
    if counts.max() == 1:
        return [] if (segments.r[:, 0] == segments.r[:, 1]).all() else None
    longest = np.flatnonzero(owner == counts.argmax())
    return node.halves(int(counts.argmax()), np.arange(len(segments)) < longest[len(longest) // 2])
