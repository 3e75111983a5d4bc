"""The objective and the constraints as rows that add up over the components, never overstated.

Row 0 is the objective and the rest are the constraints. What a configuration adds to a row is its
*activity*. With Q for the measures' chances of failure, every feasible design has

    weights[j] · Q + Σ activity[j] <= limits[j]  for j >= 1,

because each constraint is relaxed by a margin wider than the evaluator's tolerance. Unless the
objective is reliability alone, a design's loss is weights[0] · Q + Σ activity[0] - limits[0].
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rrapdsl.numerics import interval as iv
from rrapdsl.numerics.jet import Jet
from rrapdsl.numerics.probability import LN_ZERO
from rrapdsl.problem.formulas import CrispSum
from rrapdsl.problem.problem import Problem
from rrapdsl.problem.rows import TOLERANCE
from rrapdsl.support.arrays import Bools, Floats, Ints

FEASIBILITY_MARGIN = 3 * TOLERANCE


class Chords(NamedTuple):
    """Linear lower bounds on each row over intervals of r: `ends` is (rows, intervals, 2).

    `error` is how far below the true values the ends may be, and `least` is a lower bound for the
    cell. In an `undefined` cell some resource has no value anywhere.
    """

    ends: Floats
    error: Floats
    least: Floats
    undefined: Bools


def line_under(values: Floats, jet: Jet) -> Floats:
    """Compute a line under a function on each interval, as its two end values (intervals, 2).

    `values` are the function's there, never overstated, and `jet` encloses f, f' and f''. On 0..1,
    f lies at most max f'' / 8 below its chord, and at most (max f' - min f') / 4. Where both are
    infinite or poor, the line is the constant lower bound of f.
    """
    spread = (jet.slope.high - jet.slope.low) / 4
    shift = np.minimum(np.maximum(jet.curvature.high, 0) / 8, spread) * (1 + 1e-15)
    chord = values - shift[:, None]
    usable = np.isfinite(chord).all(axis=1) & (chord.mean(axis=1) > jet.value.low)
    usable &= shift <= np.abs(jet.value.low) / 4
    return np.where(usable[:, None], chord, jet.value.low[:, None])


class RelaxedRows:
    """The objective and constraints (the rows), eased so that no feasible design is lost.

    Methods take parallel arrays with an entry for each (slot, n, r) that is asked about.

    `measures` are the problem's that are still needed, and there is at least one. `weights`
    is (rows, measures). `holds` is (measures, components), and says whose q a measure depends on.
    `rounding` is more than the relative error of a weighted sum of measures, or of a row's sum.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.measures = problem, problem.measures
        rows, components = [problem.goal.row, *problem.rows], len(problem.slots.components)
        self._margins = np.array([0.0] + [FEASIBILITY_MARGIN] * len(problem.rows))
        self.weights = problem.weights * (1 - self._margins[:, None])
        limits = np.array([row.limit for row in rows])
        self.limits = limits + self._margins * np.abs(limits)
        self.holds = np.array([np.isin(np.arange(components), x.bdd.owner) for x in self.measures])
        levels = max(len(measure.bdd.parts) for measure in self.measures)
        roundings = components + 2 * levels + len(self.measures) + 7
        self.rounding = roundings * float(np.finfo(float).eps)
        self._entries: list[list[tuple[int, float]]] = [[] for _ in problem.sums]
        for number, row in enumerate(rows):
            for index, coefficient in row.sums:
                self._entries[index].append((number, coefficient))

    def __len__(self) -> int:
        return len(self.limits)

    @property
    def of_several_sums(self) -> list[int]:
        """The constraints with several resource sums, whose terms can cancel."""
        return [number for number, row in enumerate(self.problem.rows, 1) if len(row.sums) > 1]

    def without_measures_in(self, rows: list[int]) -> tuple["RelaxedRows", Bools]:
        """Return a copy in which the constraints `rows` have no reliability terms.

        Also return a mask of the model's reliabilities that are still needed.
        """
        relaxed, weights = copy.copy(self), self.weights.copy()
        weights[rows] = 0
        kept = weights.any(axis=0)
        kept[0] |= not kept.any()
        relaxed.measures = [self.measures[index] for index in np.flatnonzero(kept)]
        relaxed.weights, relaxed.holds = weights[:, kept], self.holds[kept]
        return relaxed, kept

    def ln_q(self, slots: Ints, n: Ints, r: Floats) -> Floats:
        """Compute the log failure chance of n units of reliability r, for the unit types `slots`.

        The result has a line for each reliability that the objective and constraints mention.
        """
        settings = {x: x.ln_q(slots, n, r) for x in {measure.slots for measure in self.measures}}
        return np.maximum([settings[measure.slots] for measure in self.measures], LN_ZERO)

    def activity(self, slots: Ints, n: Ints, r: Floats, unrelaxed: Sequence[int] = ()) -> Floats:
        """Compute what n units of reliability r add to the objective and to each constraint.

        There is a column for each unit type in `slots`, inf if a resource is undefined. Values are
        lowered by the feasibility tolerance, and those of the constraints `unrelaxed` follow again
        without it, for dominance to compare too: large terms that cancel can look smaller than they
        are, but what is no greater both ways is feasible whenever the other is.
        """
        activity = np.zeros((len(self) + len(unrelaxed), len(slots)))
        again = {row: place for place, row in enumerate(unrelaxed, len(self))}
        undefined = np.zeros(len(slots), dtype=bool)
        with np.errstate(all="ignore"):
            for formulas, entries in zip(self.problem.sums, self._entries, strict=True):
                values = formulas.values(slots, n, r)
                undefined |= ~np.isfinite(values)
                for row, coefficient in entries:
                    activity[row] += self._relaxed(row, coefficient * values)
                    if row in again:
                        activity[again[row]] += coefficient * values
        activity[:, undefined | ~np.isfinite(activity).all(axis=0)] = np.inf
        return activity

    def most_activity(self, least: Floats) -> Floats:
        """Compute the most each component may add to each constraint, if others add `least`."""
        if (least == np.inf).any():
            return np.full(least.shape, -np.inf)
        # Rounding is allowed for, and no total is taken apart again, as a least can be -inf.
        with np.errstate(over="ignore", invalid="ignore"):
            least = least - np.abs(least) * (least.shape[1] * np.finfo(float).eps)
            others = np.zeros(least.shape)
            others[:, 1:] = least.cumsum(axis=1)[:, :-1]
            others[:, :-1] += least[:, ::-1].cumsum(axis=1)[:, -2::-1]
            most: Floats = self.limits[:, None] - others
        most[0] = np.inf
        return np.fmin(most, np.inf)

    def chords(self, slots: Ints, n: Ints, low: Floats, high: Floats) -> Chords:
        """Compute linear lower bounds on each row, for r from `low` to `high`, or -inf."""
        ends = np.zeros((len(self), len(slots), 2))
        error, least = np.zeros((2, len(self), len(slots)))
        undefined = np.zeros(len(slots), dtype=bool)
        with np.errstate(all="ignore"):
            for formulas, entries in zip(self.problem.sums, self._entries, strict=True):
                jet, at_ends = _enclose(formulas, slots, n, low, high)
                undefined |= jet.undefined
                # Only cutting the cell will show where such a resource stops being finite.
                finite = np.isfinite(at_ends.low + at_ends.high)
                error[0, finite[:, 0] != finite[:, 1]] = np.inf
                for row, coefficient in entries:
                    signed, values = (jet, at_ends) if coefficient > 0 else (-jet, -at_ends)
                    size = abs(coefficient)
                    line = line_under(values.low, signed)
                    # Relaxing is rising and concave, so the line stays under the function.
                    ends[row] += self._relaxed(row, size * line)
                    least[row] += self._relaxed(row, size * signed.value.low)
                    error[row] += size * (values.high - line).max(axis=1)
        return Chords(
            _without_overflow(ends), np.fmin(error, np.inf), _without_overflow(least), undefined
        )

    def best_at_top(self, slots: Ints, n: Ints) -> Bools:
        """Say whether a free r can be fixed at the top of its range, as no row grows with it."""
        low, high = self.problem.slots.r_low[slots], self.problem.slots.r_high[slots]
        best: Bools = np.isfinite(self.activity(slots, n, high)[0])
        for formulas, entries in zip(self.problem.sums, self._entries, strict=True):
            if entries and formulas.slots_using_r().size:
                slope = formulas.enclose(slots, n, low, high).slope
                for _, coefficient in entries:
                    best &= slope.high <= 0 if coefficient > 0 else slope.low >= 0
        return best

    def _relaxed(self, row: int, values: Floats) -> Floats:
        """Lower the terms of constraint number `row` by its relative feasibility tolerance."""
        relaxed: Floats = values * (1 - self._margins[row] * np.sign(values))
        return relaxed


def _enclose(
    formulas: CrispSum, slots: Ints, n: Ints, low: Floats, high: Floats
) -> tuple[Jet, iv.Interval]:
    """Enclose a resource's formula for n units of each type in `slots`, for r in `low`..`high`.

    Return intervals for its value and first two derivatives, and for its value at the two ends.
    """
    count = len(slots)
    if not formulas.slots_using_r().size:
        values = formulas.values(slots, n, low)
        flat = iv.point(np.zeros(count))
        jet = Jet(iv.point(values), flat, flat, ~np.isfinite(values))
        return jet, iv.point(np.stack([values, values], axis=1))
    lows, highs = np.concatenate([low, low, high]), np.concatenate([high, low, high])
    whole = formulas.enclose(np.tile(slots, 3), np.tile(n, 3), lows, highs)
    parts = (whole.value, whole.slope, whole.curvature)
    value, slope, curvature = (iv.Interval(x.low[:count], x.high[:count]) for x in parts)
    ends = (side[count:].reshape(2, count).T for side in (whole.value.low, whole.value.high))
    at_ends = iv.Interval(*ends).unless(whole.undefined[count:].reshape(2, count).T)
    return Jet(value, slope, curvature, whole.undefined[:count]), at_ends


def _without_overflow(values: Floats) -> Floats:
    """Replace sums that overflowed upward by a finite number, and inf - inf by -inf."""
    return np.minimum(np.fmax(values, -np.inf), 1e300)


def measures_alone(rows: RelaxedRows) -> Bools:
    """Mark the objective and the constraints that hold reliabilities and no resource sum."""
    every = [rows.problem.goal.row, *rows.problem.rows]
    alone: Bools = rows.weights.any(axis=1) & np.array([not row.sums for row in every])
    return alone


def rigid_rows(rows: RelaxedRows) -> Bools:
    """Mark the objective and constraints that depend on neither a reliability nor a free r."""
    problem = rows.problem
    moving = [problem.slots.free[formulas.slots_using_r()].any() for formulas in problem.sums]
    holds_r = [any(moving[i] for i, _ in row.sums) for row in (problem.goal.row, *problem.rows)]
    rigid: Bools = ~(rows.weights.any(axis=1) | np.array(holds_r))
    return rigid
