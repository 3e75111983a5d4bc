"""A piecewise-linear underestimator of each separable term (Falk and Soland 1969).

A *segment* is a configuration and an interval of its r. Over it each function of r lies above a
line, so a design has at least the activity of some convex combination of the segment's two ends.
The lines are chords lowered by an interval bound on their error, so no term need be concave. A
*piece* is a run of segments of one configuration, and a design lies in one piece of each component.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from rrapdsl.model.component import Design
from rrapdsl.proof.presolve.configurations import Configurations
from rrapdsl.proof.presolve.rows import RelaxedRows
from rrapdsl.proof.relaxation.linear_program import spread
from rrapdsl.proof.scales import LARGEST_R, SMALLEST_R, from_logit, logit
from rrapdsl.proof.segments import Logarithms, LogLines
from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.stopping import Stop

MOST_SEGMENTS = 400_000
_FIRST_WIDTH = 0.5
# An interval that holds no more doubles than this is divided into those doubles themselves.
_FEW_DOUBLES = 8
_POLE_PASSES = 30
_MOST_POLES = 2000


@dataclass(frozen=True)
class Segments:
    """Arrays by segment. `configuration` counts through those of all the components in turn.

    `r` is given at both ends, and so is the true `ln_q`, as (segments, measures, 2). `lines` is
    (segments, functions, 2): the relaxed rows, then each measure's logarithms. `error` is how far
    under its function each line may lie at an end.
    """

    configuration: Ints
    piece: Ints
    r: Floats
    ln_q: Floats
    lines: Floats
    error: Floats

    def __len__(self) -> int:
        return len(self.configuration)

    def __getitem__(self, index: Bools | Ints) -> "Segments":
        return Segments(*(getattr(self, field.name)[index] for field in fields(self)))


def _joined(*parts: Segments) -> Segments:
    """In order of configuration, then r, which keeps each component and piece together."""
    segments = Segments(
        *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Segments))
    )
    return segments[np.lexsort((segments.r[:, 1], segments.r[:, 0], segments.configuration))]


class Partition:
    """`owner` gives the component of each configuration.

    `logarithms` says what is wanted of some of the rows' measures, which are numbered in its order.
    """

    def __init__(
        self,
        relaxed_rows: RelaxedRows,
        domains: Sequence[Configurations],
        logarithms: Mapping[int, Logarithms],
    ) -> None:
        self._relaxed_rows, self._domains = relaxed_rows, domains
        self._slots = relaxed_rows.problem.slots
        self._wanted = [(relaxed_rows.measures[i].slots, x) for i, x in logarithms.items()]
        self._columns = np.cumsum([len(self._relaxed_rows), *(len(x) for _, x in self._wanted)])
        sizes = [len(domain) for domain in domains]
        self._first = np.cumsum([0, *sizes])
        self.owner = np.repeat(np.arange(len(domains)), sizes)
        variants = np.concatenate([domain.counts.argmax(axis=1) for domain in domains])
        self._slot = self._slots.first[self.owner] + variants
        self._n = np.concatenate([domain.counts.sum(axis=1) for domain in domains])
        is_open = np.concatenate([domain.open for domain in domains])
        self._pieces = len(is_open)

        closed = np.flatnonzero(~is_open)
        ln_q = np.hstack([domain.ln_q for domain in domains])[list(logarithms)][:, closed]
        activity = np.concatenate([domain.activity.T for domain in domains])[closed]
        fixed = self._points(closed, closed, np.zeros(len(closed)), ln_q, activity)
        self.segments = _joined(fixed, *self._first_segments(np.flatnonzero(is_open)))

    def design(self, configuration: Ints, r: Floats) -> Design:
        """The design with one configuration for each component, and these r where they are open."""
        own = (configuration - self._first[:-1]).tolist()
        return tuple(map(Configurations.allocation, self._domains, own, r.tolist()))

    def log_lines(self, segments: Segments, measure: int) -> LogLines:
        own = slice(*self._columns[measure : measure + 2])
        return LogLines(segments.ln_q[:, measure], segments.lines[:, own], segments.error[:, own])

    def subdivide_poles(self, stop: Stop) -> None:
        """Subdivide segments with no finite floor in some row, if need be into single doubles."""
        for _ in range(_POLE_PASSES):
            at = np.flatnonzero(
                np.isinf(self.segments.lines[:, : len(self._relaxed_rows)]).any(axis=(1, 2))
            )
            if not at.size or at.size > _MOST_POLES + len(self.owner) * 8 or stop.due:
                return
            self.subdivide(at, np.full(at.size, 8), at[:0])

    def subdivide(self, at: Ints, parts: Ints, dropped: Ints) -> None:
        """Divide some segments, none a point, into their numbers of parts, and drop others."""
        segments = self.segments
        new = (
            self._divided(segments.configuration[at], segments.piece[at], segments.r[at], parts)
            if len(at)
            else []
        )
        self._replace(np.append(at, dropped), *new)

    def split(self, configuration: int, r: float) -> None:
        """Make two pieces, which meet at r, of the piece of a configuration that reaches over r."""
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
        self._pieces += count
        return np.arange(self._pieces - count, self._pieces)

    def _first_segments(self, configuration: Ints) -> list[Segments]:
        slot = self._slot[configuration]
        r = np.stack([self._slots.r_low[slot], self._slots.r_high[slot]], axis=1)
        # At r = 0 and r = 1 logarithms are infinite, so each is a piece apart.
        at, side = np.nonzero((r == 0) | (r == 1))
        ends = self._open_points(configuration[at], self._new_pieces(len(at)), r[at, side])
        # A top that has its own digits in 1 - r is off the curve of the doubles below it.
        at = np.flatnonzero((self._slots.unit_q[slot] != 1 - r[:, 1]) & (r[:, 1] < 1))
        tops = self._open_points(configuration[at], configuration[at], r[at, 1])
        r[at, 1] = np.maximum(np.nextafter(r[at, 1], 0), r[at, 0])
        r = np.clip(r, SMALLEST_R, LARGEST_R)
        width = np.diff(np.arcsinh(logit(r)), axis=1)[:, 0]
        parts = np.maximum(np.ceil(width / _FIRST_WIDTH), 2).astype(np.intp)
        return [ends, tops, *self._divided(configuration, configuration, r, parts)]

    def _divided(self, configuration: Ints, piece: Ints, r: Floats, parts: Ints) -> list[Segments]:
        """New segments, from some intervals of r and the number of parts for each."""
        # Positive doubles are ordered as their bits are.
        bits = np.abs(r).view(np.int64)
        doubles = bits[:, 1] - bits[:, 0] + 1
        few = doubles <= _FEW_DOUBLES
        parent, step = spread(np.where(few, doubles, 0))
        points = self._open_points(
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
        slot, n = self._slot[configuration], self._n[configuration]
        chords = self._relaxed_rows.chords(slot, n, r[:, 0], r[:, 1])
        found = {key: key[1].over(key[0], slot, n, r) for key in set(self._wanted)}
        each = [found[key] for key in self._wanted]
        ln_q = np.reshape([x.ln_q for x in each], (len(each), len(r), 2)).swapaxes(0, 1)
        lines = np.hstack([chords.ends.swapaxes(0, 1), *(x.lines for x in each)])
        error = np.hstack([chords.error.T, *(x.error for x in each)])
        return Segments(configuration, piece, r, ln_q, lines, error)[~chords.undefined]

    def _open_points(self, configuration: Ints, piece: Ints, r: Floats) -> Segments:
        ln_q = np.zeros((len(self._wanted), len(r)))
        if not len(configuration):
            return self._points(configuration, piece, r, ln_q, np.zeros((0, self._columns[0])))
        slot, n = self._slot[configuration], self._n[configuration]
        activity = self._relaxed_rows.activity(slot, n, r).T
        for own, (slots, _) in zip(ln_q, self._wanted, strict=True):
            own[:] = slots.ln_q(slot, n, r)
        return self._points(configuration, piece, r, ln_q, activity)[np.isfinite(activity[:, 0])]

    def _points(
        self, configuration: Ints, piece: Ints, r: Floats, ln_q: Floats, activity: Floats
    ) -> Segments:
        """`ln_q` is (measures, points)."""
        logarithms = (x.at(own).T for own, (_, x) in zip(ln_q, self._wanted, strict=True))
        values = np.hstack([activity, *logarithms])
        r, ln_q, lines = (np.stack([x, x], axis=-1) for x in (r, ln_q.T, values))
        return Segments(configuration, piece, r, ln_q, lines, np.zeros_like(values))


def _between(r: Floats, shares: Floats) -> Floats:
    """Points of each interval, evenly spaced in asinh(logit r). Shares 0 and 1 are its ends."""
    low, high = r[:, :1], r[:, 1:]
    warped = np.arcsinh(logit(r))
    width = warped[:, 1:] - warped[:, :1]
    inner = np.where(
        (width < 1e-3) | (high - low < 1e3 * np.spacing(high)),
        low + shares * (high - low),
        from_logit(np.sinh(warped[:, :1] + shares * width)),
    )
    return np.where(shares == 0, low, np.where(shares == 1, high, np.clip(inner, low, high)))
