"""Piecewise-linear underestimators of a subsystem's ln q, ln p and -ln p, over segments of r.

They are chords, lowered by an interval bound on their error as those of the rows are. p rises with
r, so its values at a segment's ends enclose it, and the subsystem's model encloses its derivatives.
"""

from dataclasses import dataclass

import numpy as np

from rrapdsl.numerics import interval as iv
from rrapdsl.numerics.interval import Interval
from rrapdsl.numerics.jet import Jet
from rrapdsl.numerics.probability import ln_complement
from rrapdsl.problem.slots import Slots
from rrapdsl.proof.presolve.rows import line_under
from rrapdsl.support.arrays import Floats, Ints

# Below e^-700 doubles begin to lose digits, so a smaller chance may as well be 0.
LN_TINY = -700.0
# A reliability that comes to 0 is under the least double, so a proof may take it for that.
LN_NOTHING = -745.0
# The evaluator's logarithms are good to a relative 1e-12 at 1,000 units, and better at fewer.
_ERROR = 1e-11


@dataclass(frozen=True)
class LogLines:
    """One measure's part of some segments: the true `ln_q` at both ends, and lines and errors."""

    ln_q: Floats
    lines: Floats
    error: Floats

    def __len__(self) -> int:
        return len(self.ln_q)

    def __getitem__(self, index: Ints) -> "LogLines":
        return LogLines(self.ln_q[index], self.lines[index], self.error[index])


@dataclass(frozen=True)
class Logarithms:
    """Which have lines: -ln p if `cumulative_hazard`, then ln q and ln p if `chances`."""

    cumulative_hazard: bool
    chances: bool

    def __len__(self) -> int:
        return self.cumulative_hazard + 2 * self.chances

    def at(self, ln_q: Floats) -> Floats:
        """Their values, never overstated, along a new first axis."""
        failed, working = enclose_logarithms(ln_q)
        hazard, chances = [-working.high], [failed.low, working.low]
        return np.stack(hazard * self.cumulative_hazard + chances * self.chances)

    def over(self, slots: Slots, slot: Ints, n: Ints, r: Floats) -> LogLines:
        """Their lines over segments, whose `r` is (segments, 2)."""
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


def enclose_logarithms(ln_q: Floats) -> tuple[Interval, Interval]:
    """ln q and ln p, from the evaluator's ln q."""

    def around(value: Floats) -> Interval:
        low = np.where(value < LN_TINY, -np.inf, value * (1 + _ERROR))
        return Interval(low, np.maximum(value * (1 - _ERROR), LN_TINY))

    with np.errstate(all="ignore"):
        working = around(ln_complement(ln_q))
        return around(ln_q), Interval(working.low, np.where(ln_q == 0, LN_NOTHING, working.high))


def hazard_lines(slots: Slots, slot: Ints, n: Ints, r: Floats, ln_q: Floats) -> Floats:
    """Lines under -ln p. The segments' `r`, their `ln_q` and the result are (segments, 2)."""
    with np.errstate(all="ignore"):
        _, ln_p = enclose_logarithms(ln_q)
        over_segment = Interval(ln_p.low[:, 0], ln_p.high[:, 1])
        jet = _logarithm(over_segment, *slots.derivatives(slot, n, r, iv.exp(over_segment)))
        return line_under(-ln_p.high, -jet)


def logarithm_lines(slots: Slots, slot: Ints, n: Ints, r: Floats, ln_q: Floats) -> Floats:
    """Lines under ln q and under ln p, as (2, segments, 2)."""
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
    """The jet of ln x from the derivatives of x: (ln x)'' = x''/x - (x'/x)²."""
    inverse = iv.exp(-ln_x)
    rate = slope * inverse
    return Jet(ln_x, rate, curvature * inverse - iv.square(rate))
