"""The partition of one node: the segments that it still holds, and their subdivision."""

from dataclasses import fields, replace

import numpy as np

from rrapdsl.proof.relaxation.linear_program import spread
from rrapdsl.proof.scales import LARGEST_R, SMALLEST_R, from_logit, logit
from rrapdsl.proof.segments import Segments, SegmentTable
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.stopping import Stop

MOST_SEGMENTS = 400_000
_FIRST_WIDTH = 0.5
# An interval that holds no more doubles than this is divided into those doubles themselves.
_FEW_DOUBLES = 8
_POLE_PASSES = 30
_MOST_POLES = 2000


def _joined(*parts: Segments) -> Segments:
    """Concatenate sets of intervals of r, sorted by discrete choice and then by r."""
    segments = Segments(
        *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Segments))
    )
    return segments[np.lexsort((segments.r[:, 1], segments.r[:, 0], segments.configuration))]


class Partition:
    """The `segments` (each a configuration and an interval of its r) of one node, in order.

    `owner` gives the component of each configuration.
    """

    def __init__(self, table: SegmentTable) -> None:
        self.table, self.owner = table, table.owner
        self._pieces = len(table.owner)
        closed = np.flatnonzero(~table.open)
        fixed, _ = table.points(closed, closed, np.zeros(len(closed)))
        self.segments = _joined(fixed, *self._first_segments(np.flatnonzero(table.open)))

    def subdivide_poles(self, stop: Stop) -> None:
        """Subdivide intervals of r with an infinite bound, if need be into single doubles."""
        for _ in range(_POLE_PASSES):
            at = np.flatnonzero(
                np.isinf(self.segments.lines[:, : len(self.table.rows)]).any(axis=(1, 2))
            )
            if not at.size or at.size > _MOST_POLES + len(self.owner) * 8 or stop.due:
                return
            self.subdivide(at, np.full(at.size, 8), at[:0])

    def subdivide(self, at: Ints, parts: Ints, dropped: Ints) -> None:
        """Divide the intervals `at`, none a point, into `parts` each, and drop the `dropped`."""
        segments = self.segments
        new = (
            self._divided(segments.configuration[at], segments.piece[at], segments.r[at], parts)
            if len(at)
            else []
        )
        self._replace(np.append(at, dropped), *new)

    def split(self, configuration: int, r: float) -> None:
        """Split a configuration's range at r, so that a search can choose one side of it."""
        segments = self.segments
        at = np.flatnonzero(
            (segments.configuration == configuration)
            & (segments.r[:, 0] < r)
            & (r < segments.r[:, 1])
        )
        if at.size:
            low, high = segments.r[at[0]]
            halves = at[:1].repeat(2)
            ends = np.array([[low, r], [r, high]])
            self._replace(
                at[:1],
                self._intervals(segments.configuration[halves], segments.piece[halves], ends),
            )
        segments = self.segments
        above = (segments.configuration == configuration) & (segments.r[:, 0] >= r)
        if above.any():
            moved = above & (segments.piece == segments.piece[above.argmax()])
            self.segments = replace(
                segments, piece=np.where(moved, self._new_pieces(1)[0], segments.piece)
            )

    def _replace(self, at: Ints, *new: Segments) -> None:
        kept = np.ones(len(self.segments), dtype=bool)
        kept[at] = False
        self.segments = _joined(self.segments[kept], *new)

    def _new_pieces(self, count: int) -> Ints:
        """Reserve numbers for new pieces (runs of intervals that are chosen as one)."""
        self._pieces += count
        return np.arange(self._pieces - count, self._pieces)

    def _first_segments(self, configuration: Ints) -> list[Segments]:
        """Divide the whole range of r into first intervals, for configurations with a free r."""
        slots, slot = self.table.rows.problem.slots, self.table.slot[configuration]
        r = np.stack([slots.r_low[slot], slots.r_high[slot]], axis=1)
        # At r = 0 and r = 1 logarithms are infinite, so each is a piece apart.
        at, side = np.nonzero((r == 0) | (r == 1))
        ends = self._points(configuration[at], self._new_pieces(len(at)), r[at, side])
        # A top that has its own digits in 1 - r is off the curve of the doubles below it.
        at = np.flatnonzero((slots.unit_q[slot] != 1 - r[:, 1]) & (r[:, 1] < 1))
        tops = self._points(configuration[at], configuration[at], r[at, 1])
        r[at, 1] = np.maximum(np.nextafter(r[at, 1], 0), r[at, 0])
        r = np.clip(r, SMALLEST_R, LARGEST_R)
        width = np.diff(np.arcsinh(logit(r)), axis=1)[:, 0]
        parts = np.maximum(np.ceil(width / _FIRST_WIDTH), 2).astype(np.intp)
        return [ends, tops, *self._divided(configuration, configuration, r, parts)]

    def _divided(self, configuration: Ints, piece: Ints, r: Floats, parts: Ints) -> list[Segments]:
        """Divide each interval of r into its number of `parts`, with linear lower bounds on each.

        An interval that holds only a few doubles becomes those points. Return [points, intervals].
        """
        # Positive doubles are ordered as their bits are.
        bits = np.abs(r).view(np.int64)
        doubles = bits[:, 1] - bits[:, 0] + 1
        few = doubles <= _FEW_DOUBLES
        parent, step = spread(np.where(few, doubles, 0))
        points = self._points(
            configuration[parent], piece[parent], (bits[parent, 0] + step).view(np.float64)
        )
        parent, step = spread(np.where(few, 0, parts))
        shares = (step[:, None] + np.arange(2)) / parts[parent, None]
        ends = _between(r[parent], shares)
        wide = ends[:, 0] < ends[:, 1]
        return [
            points,
            self._intervals(configuration[parent[wide]], piece[parent[wide]], ends[wide]),
        ]

    def _intervals(self, configuration: Ints, piece: Ints, r: Floats) -> Segments:
        """Compute linear lower bounds on intervals of r, less those with an undefined resource."""
        segments, defined = self.table.intervals(configuration, piece, r)
        return segments[defined]

    def _points(self, configuration: Ints, piece: Ints, r: Floats) -> Segments:
        """Evaluate single values of r as intervals, less those with an undefined resource."""
        segments, defined = self.table.points(configuration, piece, r)
        return segments[defined]


def _between(r: Floats, shares: Floats) -> Floats:
    """Find points at these shares, from 0 to 1, of each interval's width in asinh(logit r)."""
    low, high = r[:, :1], r[:, 1:]
    warped = np.arcsinh(logit(r))
    width = warped[:, 1:] - warped[:, :1]
    inner = np.where(
        (width < 1e-3) | (high - low < 1e3 * np.spacing(high)),
        low + shares * (high - low),
        from_logit(np.sinh(warped[:, :1] + shares * width)),
    )
    return np.where(shares == 0, low, np.where(shares == 1, high, np.clip(inner, low, high)))
