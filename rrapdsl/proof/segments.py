"""Segments, the piecewise-linear underestimators (Falk and Soland 1969) of every function of r.

A *segment* is a configuration and an interval of its r. Over it each function of r lies above a
line: each row's activity, and each measure's ln q, ln p and -ln p. So a design has at least the
values of some convex combination of its segment's two ends.

The lines are chords, lowered by an interval bound on their error, so no term need be concave. p
rises with r, so its values at a segment's ends enclose it, and the subsystem's model encloses its
derivatives.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rrapdsl.model.component import Design
from rrapdsl.numerics import interval as iv
from rrapdsl.numerics.interval import Interval
from rrapdsl.numerics.jet import Jet
from rrapdsl.numerics.probability import ln_complement
from rrapdsl.problem.slots import Slots
from rrapdsl.proof.presolve.configurations import Configurations
from rrapdsl.proof.presolve.rows import RelaxedRows, line_under
from rrapdsl.support.arrays import Bools, Floats, Ints

# Below e^-700 doubles begin to lose digits, so a smaller chance may as well be 0.
LN_TINY = -700.0
# A reliability that comes to 0 is under the least double, so a proof may take it for that.
LN_NOTHING = -745.0
# The evaluator's logarithms are good to a relative 1e-12 at 1,000 units, and better at fewer.
_ERROR = 1e-11


@dataclass(frozen=True)
class LogLines:
    """The true `ln_q` at some intervals' ends, and lower bounds on logarithms, for one measure."""

    ln_q: Floats
    lines: Floats
    error: Floats

    def __len__(self) -> int:
        return len(self.ln_q)

    def __getitem__(self, index: Ints) -> "LogLines":
        return LogLines(self.ln_q[index], self.lines[index], self.error[index])


@dataclass(frozen=True)
class Logarithms:
    """Which logarithms are bounded: -ln p if `cumulative_hazard`; ln q and ln p if `chances`."""

    cumulative_hazard: bool
    chances: bool

    def __len__(self) -> int:
        return self.cumulative_hazard + 2 * self.chances

    def at(self, ln_q: Floats) -> Floats:
        """Compute lower bounds on -ln p, ln q and ln p from ln q, along a new first axis.

        Only those that this object asks for are included.
        """
        failed, working = enclose_logarithms(ln_q)
        values = [-working.high] if self.cumulative_hazard else []
        if self.chances:
            values += [failed.low, working.low]
        return np.stack(values)

    def over(self, slots: Slots, slot: Ints, n: Ints, r: Floats) -> LogLines:
        """Compute linear lower bounds on these logarithms over intervals `r`: (segments, 2)."""
        ln_q = slots.ln_q(slot.repeat(2), n.repeat(2), r.ravel(), smooth=True).reshape(-1, 2)
        ends = self.at(ln_q)
        lines = ends.copy()
        # Under the setting of a fault tolerance, no chance depends on r.
        if (at := np.flatnonzero(slots.free[slot])).size:
            free = slots, slot[at], n[at], r[at], ln_q[at]
            if self.cumulative_hazard:
                lines[0, at] = hazard_lines(*free)
            if self.chances:
                lines[-2:, at] = logarithm_lines(*free)
        with np.errstate(invalid="ignore"):
            error = np.fmax(ends - lines, 0).max(axis=2)
        return LogLines(ln_q, lines.swapaxes(0, 1), error.T)


NO_LOGARITHMS = Logarithms(cumulative_hazard=False, chances=False)


@dataclass(frozen=True)
class Segments:
    """Segments as arrays: each is a configuration and an interval of r, with lower bounds.

    `r` is given at both ends, and so is the true `ln_q`, as (segments, measures, 2). `lines` is
    (segments, functions, 2): the relaxed rows, then each measure's logarithms. `error` is how far
    under its function each line may lie at an end. A *piece* is a run of segments of one
    configuration, and a design lies in one piece of each component.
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
        return Segments(*(array[index] for array in vars(self).values()))


class SegmentTable:
    """The configurations of all components in one flat table, from which segments are made.

    Component i has the configurations from `first[i]` up to `first[i + 1]`. Each has its `owner`
    component, its `slot` and its `n`, and is `open` if its r is still to be decided.

    `logarithms` says which of the rows' measures are wanted, and which logarithms of each. They are
    numbered in its order.
    """

    def __init__(
        self,
        rows: RelaxedRows,
        domains: Sequence[Configurations],
        logarithms: Mapping[int, Logarithms],
    ) -> None:
        self.rows, self.domains = rows, domains
        self._wanted = [(rows.measures[i].slots, x) for i, x in logarithms.items()]
        self._columns = np.cumsum([len(rows), *map(len, logarithms.values())])
        sizes = [len(domain) for domain in domains]
        self.first = np.cumsum([0, *sizes])
        self.owner = np.repeat(np.arange(len(domains)), sizes)
        variant = np.concatenate([domain.counts.argmax(axis=1) for domain in domains])
        self.slot = rows.problem.slots.first[self.owner] + variant
        self.n = np.concatenate([domain.counts.sum(axis=1) for domain in domains])
        self.open = np.concatenate([domain.open for domain in domains])
        self._ln_q = np.hstack([domain.ln_q for domain in domains])[list(logarithms)]
        self._activity = np.hstack([domain.activity for domain in domains])

    def design(self, configuration: Ints, r: Floats) -> Design:
        """Build the design with these configurations, and these r where r is a decision."""
        places = (configuration - self.first[:-1]).tolist()
        return tuple(map(Configurations.allocation, self.domains, places, r.tolist()))

    def values(self, configuration: Ints, r: Floats) -> tuple[Floats, Floats]:
        """Evaluate components at these discrete choices and r. A choice with a fixed r ignores `r`.

        Return ln q as (the model's reliabilities, points), and the terms in the objective and
        constraints as (those functions, points).
        """
        ln_q, activity = self._ln_q[:, configuration], self._activity[:, configuration]
        if (at := np.flatnonzero(self.open[configuration])).size:
            points = self.slot[configuration[at]], self.n[configuration[at]], r[at]
            activity[:, at] = self.rows.activity(*points)
            for measure_ln_q, (slots, _) in zip(ln_q, self._wanted, strict=True):
                measure_ln_q[at] = slots.ln_q(*points)
        return ln_q, activity

    def points(self, configuration: Ints, piece: Ints, r: Floats) -> tuple[Segments, Bools]:
        """Evaluate discrete choices at one r each, and return them as intervals of zero width.

        Also return a mask of those at which every resource is defined.
        """
        ln_q, activity = self.values(configuration, r)
        logarithms = (
            x.at(measure_ln_q).T for measure_ln_q, (_, x) in zip(ln_q, self._wanted, strict=True)
        )
        values = np.hstack([activity.T, *logarithms])
        r, ln_q, lines = (np.stack([x, x], axis=-1) for x in (r, ln_q.T, values))
        segments = Segments(configuration, piece, r, ln_q, lines, np.zeros_like(values))
        return segments, np.isfinite(activity[0])

    def intervals(self, configuration: Ints, piece: Ints, r: Floats) -> tuple[Segments, Bools]:
        """Compute linear lower bounds on each function of a component, over intervals of its r.

        `r` is (intervals, 2). Also return a mask that is False where a resource is surely
        undefined.
        """
        slot, n = self.slot[configuration], self.n[configuration]
        chords = self.rows.chords(slot, n, r[:, 0], r[:, 1])
        log_lines = {(slots, x): x.over(slots, slot, n, r) for slots, x in set(self._wanted)}
        each = [log_lines[key] for key in self._wanted]
        ln_q = np.reshape([x.ln_q for x in each], (len(each), len(r), 2)).swapaxes(0, 1)
        lines = np.hstack([chords.ends.swapaxes(0, 1), *(x.lines for x in each)])
        error = np.hstack([chords.error.T, *(x.error for x in each)])
        return Segments(configuration, piece, r, ln_q, lines, error), ~chords.undefined

    def log_lines(self, segments: Segments, measure: int) -> LogLines:
        """Pick out the lower bounds on log chances for the model's reliability number `measure`."""
        columns = slice(*self._columns[measure : measure + 2])
        return LogLines(
            segments.ln_q[:, measure], segments.lines[:, columns], segments.error[:, columns]
        )


def enclose_logarithms(ln_q: Floats) -> tuple[Interval, Interval]:
    """Enclose the true ln q and ln p in intervals, given the evaluator's ln q."""

    def around(value: Floats) -> Interval:
        """Widen a logarithm by the evaluator's error and by underflow."""
        low = np.where(value < LN_TINY, -np.inf, value * (1 + _ERROR))
        return Interval(low, np.maximum(value * (1 - _ERROR), LN_TINY))

    with np.errstate(all="ignore"):
        working = around(ln_complement(ln_q))
        return around(ln_q), Interval(working.low, np.where(ln_q == 0, LN_NOTHING, working.high))


def hazard_lines(slots: Slots, slot: Ints, n: Ints, r: Floats, ln_q: Floats) -> Floats:
    """Compute linear lower bounds on -ln p over intervals of r.

    The segments' `r`, their `ln_q` and the result are (segments, 2).
    """
    with np.errstate(all="ignore"):
        _, ln_p = enclose_logarithms(ln_q)
        over_segment = Interval(ln_p.low[:, 0], ln_p.high[:, 1])
        jet = _logarithm(over_segment, *slots.derivatives(slot, n, r, iv.exp(over_segment)))
        return line_under(-ln_p.high, -jet)


def logarithm_lines(slots: Slots, slot: Ints, n: Ints, r: Floats, ln_q: Floats) -> Floats:
    """Compute linear lower bounds on ln q and ln p over intervals of r, as (2, segments, 2)."""
    failed, working = enclose_logarithms(ln_q)
    lines = np.stack([failed.low, working.low])
    # Where p and q are log-concave in r, their chords need no shift.
    at = np.flatnonzero(~slots.log_concave[slot])
    if at.size:
        with np.errstate(all="ignore"):
            segment_q = Interval(failed.low[at, 1], failed.high[at, 0])
            segment_p = Interval(working.low[at, 0], working.high[at, 1])
            slope, curvature = slots.derivatives(slot[at], n[at], r[at], iv.exp(segment_p))
            lines[0, at] = line_under(failed.low[at], _logarithm(segment_q, -slope, -curvature))
            lines[1, at] = line_under(working.low[at], _logarithm(segment_p, slope, curvature))
    return lines


def _logarithm(ln_x: Interval, slope: Interval, curvature: Interval) -> Jet:
    """Bound ln x and its first two derivatives from those of x: (ln x)'' = x''/x - (x'/x)²."""
    inverse = iv.exp(-ln_x)
    rate = slope * inverse
    return Jet(ln_x, rate, curvature * inverse - iv.square(rate))
