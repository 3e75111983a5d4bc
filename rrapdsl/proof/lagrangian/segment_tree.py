"""The segments that all the nodes of a Lagrangian search share, and the nodes that list them.

Segments are never changed or removed: a node lists those that it still holds, and refines one by
listing its children in its place.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rrapdsl.model.component import Design
from rrapdsl.proof.presolve.configurations import Configurations
from rrapdsl.proof.presolve.rows import RelaxedRows
from rrapdsl.proof.scales import LARGEST_R, SMALLEST_R, from_logit, logit
from rrapdsl.proof.segments import Logarithms, SegmentTable, enclose_logarithms
from rrapdsl.support.arrays import Bools, Floats, Ints

SegmentLists = NDArray[np.int32]
"""Lists of segments, along the last axis. They are most of a node's memory."""
_MOST_BYTES = 2**27


@dataclass(frozen=True)
class Nodes:
    """A batch of branch-and-bound nodes, as arrays whose first axis is the node.

    A node holds the designs of its `section` that lie in one of its `segments` for each component,
    and whose long series have an H within `ranges`. None is better than `bound`. `point` and
    `multipliers` are where its dual ascent goes on from. `visits` counts the times that it has been
    bounded since it was made by branching.
    """

    section: Ints
    segments: SegmentLists
    ranges: Floats
    point: Floats
    multipliers: Floats
    bound: Floats
    visits: Ints

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, index: Bools | Ints) -> "Nodes":
        return Nodes(*(array[index] for array in self.arrays))

    @property
    def arrays(self) -> list[NDArray[Any]]:
        return [getattr(self, field.name) for field in fields(self)]


class NodeQueue:
    """The open nodes, best bound first. Once full it is worst first, which ends branches."""

    def __init__(self, nodes: Nodes) -> None:
        self._store, self._waiting = nodes, np.ones(len(nodes), dtype=bool)
        self._most = _MOST_BYTES * len(nodes) // sum(array.nbytes for array in nodes.arrays)

    def __len__(self) -> int:
        return int(self._waiting.sum())

    @property
    def bound(self) -> float:
        """The least bound of any waiting node."""
        return float(self._store.bound.min(where=self._waiting, initial=np.inf))

    def push(self, nodes: Nodes) -> None:
        """Add nodes, growing the store if they do not fit."""
        capacity = len(self._waiting)
        if len(self) + len(nodes) > capacity:
            more = len(nodes) + capacity // 2
            self._store = self._store[np.arange(capacity + more) % capacity]
            self._waiting = np.append(self._waiting, np.zeros(more, dtype=bool))
        free = np.flatnonzero(~self._waiting)[: len(nodes)]
        for store, array in zip(self._store.arrays, nodes.arrays, strict=True):
            store[free] = array
        self._waiting[free] = True

    def pop(self, most: int) -> Nodes:
        """Remove and return up to `most` nodes."""
        at = np.flatnonzero(self._waiting)
        if len(at) > most:
            key = self._store.bound[at] * (1 if len(at) < self._most else -1)
            at = at[np.argpartition(key, most)[:most]]
        self._waiting[at] = False
        return self._store[at]


LN_Q, LN_P, HAZARD = range(3)
"""The first three functions are ln q, ln p and -ln p. The relaxed rows follow."""
LOGARITHMS = 3
CHILDREN = 4
LN_FLOOR = -100.0
"""A smaller chance is raised to this, which adds under 1e-35 to any Q."""
ROUNDING = 1e-12
"""Lowering every term by this share of itself covers the rounding of any sum of multiples."""
_LIST_LENGTH = 12
"""For each open configuration of a component."""
_BULGE = 0.15
"""The share that counts of a concave term's error inside a segment, where few solutions lie."""
_HUGE = 1e100
_NARROWEST = 1e-10


class SegmentTree:
    """Every segment (a configuration and an interval of its r) made so far, as arrays.

    Segment 0 stands for none, and pads a node's lists.
    `configuration` counts through those of all the components in turn. `lines` is
    (functions, segments, 2), and `error` is (segments, functions): about how low the lines are.
    `roots` is (components, length): lists that cover every design, with room for refinement.
    """

    def __init__(self, rows: RelaxedRows, domains: Sequence[Configurations]) -> None:
        self.rows, self.domains, self._slots = rows, domains, rows.measures[0].slots
        self.table = SegmentTable(
            rows, domains, {0: Logarithms(cumulative_hazard=True, chances=True)}
        )
        # Where each function is among the table's, which are the rows, -ln p, ln q and ln p.
        self._functions = np.array([len(rows) + 1, len(rows) + 2, len(rows), *range(len(rows))])
        self.size = 1
        self.configuration, self._child = np.full(1, -1), np.zeros(1, dtype=np.intp)
        self.divisible = np.zeros(1, dtype=bool)
        self.r = np.zeros((1, 2))
        self.lines = np.zeros((LOGARITHMS + len(rows), 1, 2))
        self.error = np.zeros((1, len(self.lines)))

        owner = self.table.owner
        most_open = int(np.bincount(owner, self.table.open).max())
        length = _LIST_LENGTH * max(2, most_open) + max(map(len, domains))
        first = self._first_segments()
        first = first[np.argsort(self.configuration[first], kind="stable")]
        holder = owner[self.configuration[first]]
        place = np.arange(len(first)) - np.searchsorted(holder, holder)
        self.roots = np.zeros((len(domains), max(length, place.max(initial=0) + 1)), dtype=np.int32)
        self.roots[holder, place] = first

    @property
    def is_bounded(self) -> bool:
        """Whether every component has a choice left, and every linear lower bound is finite."""
        return bool(self.roots[:, 0].all() and self.lines.min() > -_HUGE)

    def extremes(self, segments: SegmentLists) -> tuple[Ints, Ints]:
        """Return the lowest and highest discrete choice's number in each list of intervals of r."""
        configuration = self.configuration[segments]
        return np.where(segments > 0, configuration, len(self.table.slot)).min(
            axis=-1
        ), configuration.max(axis=-1)

    def ends(self, functions: Ints, segments: SegmentLists) -> Floats:
        """Look up the functions' lower bounds at both endpoints of these intervals of r.

        The result is (nodes, components, functions, 2 · intervals).
        """
        ends = np.empty((len(functions), *segments.shape, 2))
        for out, function in zip(ends, functions, strict=True):
            self.lines[function].take(segments, axis=0, out=out, mode="clip")
        return ends.reshape(*ends.shape[:3], -1).transpose(1, 2, 0, 3)

    def clip_r(self, configuration: Ints, r: Floats) -> Floats:
        """Move each r into the range of its configuration."""
        slot = self.table.slot[configuration]
        inside: Floats = np.fmin(np.fmax(r, self._slots.r_low[slot]), self._slots.r_high[slot])
        return inside

    def first_configuration(self, configuration: Ints) -> Ints:
        """Return the first configuration of the component that owns each of these."""
        return self.table.first[np.searchsorted(self.table.first, configuration, side="right") - 1]

    def values(self, configuration: Ints, r: Floats) -> tuple[Floats, Floats]:
        """Evaluate components at these discrete choices and r.

        Return their ln q, and their terms in the objective and constraints along a new first axis.
        """
        flat = configuration.ravel()
        ln_q, activity = self.table.values(flat, self.clip_r(flat, r.ravel()))
        return ln_q.reshape(r.shape), activity.reshape(-1, *r.shape)

    def point(self, design: Design) -> tuple[Ints, Floats]:
        """Return the number of each component's discrete choice in a design, and its r.

        A choice that presolve dropped is replaced by the component's last one.
        """
        configuration = self.table.first[1:] - 1
        for index, (domain, allocation) in enumerate(zip(self.domains, design, strict=True)):
            for place in np.flatnonzero((domain.counts == allocation.counts).all(axis=1)):
                configuration[index] = self.table.first[index] + place
        return configuration, self.clip_r(configuration, np.array([x.r or 0.0 for x in design]))

    def children(self, segments: Ints) -> Ints:
        """Subdivide intervals of r, as (segments, CHILDREN). A child with no design is 0."""
        new = np.unique(segments[self._child[segments] == 0])
        if new.size:
            parent = new.repeat(CHILDREN)
            made = self._add_intervals(self.configuration[parent], _divided(self.r[new], CHILDREN))
            self._child[new] = made[::CHILDREN]
            # An enclosure can fail on a part where it held on the whole.
            lines, floor = self.lines[:, made], self.lines[:, parent].min(axis=2, keepdims=True)
            self.lines[:, made] = np.where(lines.min(axis=2, keepdims=True) > -_HUGE, lines, floor)
        children = self._child[segments, None] + np.arange(CHILDREN)
        return np.where(self.configuration[children] < 0, 0, children)

    def _first_segments(self) -> Ints:
        """Add segments that cover every configuration and r, and return their numbers.

        The top of a range has its own digits, and r = 0 has no logarithm, so each is a point.
        """
        opened = np.flatnonzero(self.table.open)
        low, high = (end[self.table.slot] for end in (self._slots.r_low, self._slots.r_high))
        zero = opened[low[opened] == 0]
        at, r = np.append(np.arange(len(low)), zero), np.append(high, low[zero])
        made, defined = self.table.points(at, at, r)
        lines = made.lines.swapaxes(0, 1)[self._functions]
        points = self._add(np.where(defined, at, -1), made.r, lines, np.zeros(lines.shape[:2]))
        ends = np.stack([low, np.maximum(np.nextafter(high, 0), low)], axis=1)[opened]
        intervals = self._add_intervals(opened.repeat(6), _divided(ends.clip(SMALLEST_R), 6))
        every = np.append(points, intervals)
        return every[self.configuration[every] >= 0]

    def _add_intervals(self, configuration: Ints, r: Floats) -> Ints:
        """Add segments over (segments, 2) intervals of r, and return their numbers."""
        made, defined = self.table.intervals(configuration, configuration, r)
        lines, error = made.lines.swapaxes(0, 1)[self._functions], made.error.T[self._functions]
        middle, activity = self.values(configuration, r.mean(axis=1))
        with np.errstate(all="ignore"):
            # Below the floor, a logarithm's line has no error that refining would mend.
            shift = _logarithms(made.ln_q[:, 0]) - lines[:LOGARITHMS].clip(LN_FLOOR)
            error[:LOGARITHMS] = np.fmax(shift, 0).max(axis=2)
            bulge = np.vstack([_logarithms(middle), activity]) - lines.mean(axis=2)
        error += _BULGE * np.fmax(bulge, 0)
        return self._add(np.where(defined, configuration, -1), r, lines, error)

    def _add(self, configuration: Ints, r: Floats, lines: Floats, error: Floats) -> Ints:
        """Store new intervals of r with their linear lower bounds, and return their numbers.

        The bounds are clipped to finite values and lowered to cover rounding.
        """
        at = np.arange(self.size, self.size + len(r))
        self.size += len(r)
        if self.size > len(self.r):
            arrays = self.configuration, self._child, self.divisible, self.r, self.error
            self.configuration, self._child, self.divisible, self.r, self.error = (
                _padded(x, 0, 2 * self.size) for x in arrays
            )
            self.lines = _padded(self.lines, 1, 2 * self.size)
        lines = np.where(configuration[:, None] < 0, 0.0, np.fmax(lines, -np.inf))
        # Raising one end alone would lift the line above the function in between.
        low = lines[:HAZARD].min(axis=2, keepdims=True) < LN_FLOOR
        lines[:HAZARD] = np.where(low, LN_FLOOR, lines[:HAZARD])
        lines = lines.clip(-_HUGE, _HUGE)
        self.configuration[at], self.r[at] = configuration, r
        self.lines[:, at] = lines - ROUNDING * np.abs(lines)
        self.error[at] = np.fmin(error, _HUGE).T
        narrowest = np.maximum(_NARROWEST * r[:, 1] * (1 - r[:, 0]), 1e-14)
        self.divisible[at] = r[:, 1] - r[:, 0] > narrowest
        return at


def _logarithms(ln_q: Floats) -> Floats:
    """Compute ln q, ln p and -ln p, never overstated, along a new first axis."""
    failed, working = enclose_logarithms(ln_q)
    return np.stack([failed.low, working.low, -working.high])


def _divided(r: Floats, parts: int) -> Floats:
    """Divide intervals into parts of equal width in asinh(logit r), as (intervals · parts, 2)."""
    warped = np.arcsinh(logit(r))
    steps = warped[:, :1] + np.linspace(0, 1, parts + 1) * (warped[:, 1:] - warped[:, :1])
    cuts = np.sort(from_logit(np.sinh(steps)).clip(r[:, :1], r[:, 1:].clip(max=LARGEST_R)), axis=1)
    cuts[:, 0], cuts[:, -1] = r.T
    return np.stack([cuts[:, :-1].ravel(), cuts[:, 1:].ravel()], axis=1)


def _padded(array: NDArray[Any], axis: int, length: int) -> NDArray[Any]:
    """Pad an array with zeros to this length along one axis."""
    widths = [(0, 0)] * array.ndim
    widths[axis] = 0, length - array.shape[axis]
    return np.pad(array, widths)
