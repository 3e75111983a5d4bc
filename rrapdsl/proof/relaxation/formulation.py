"""Which logarithm stands for each measure, and on which scale the objective is minimised.

A design's *value* is the relaxation's objective. It rises with the loss, and keeps its digits:

| objective | value |
|---|---|
| one reliability alone | that measure's z |
| a weighted mean of reliabilities | the mean Q, or minus the mean R where that is small |
| any other | the loss |
"""

import copy
import math

import numpy as np

from rrapdsl.problem.measures import MeasureChances
from rrapdsl.problem.problem import Evaluation
from rrapdsl.problem.rows import chances_from_loss, reliability_loss
from rrapdsl.proof.kernel import BoundTracker, ProofRequest, is_within_gap
from rrapdsl.proof.presolve.rows import FEASIBILITY_MARGIN, RelaxedRows
from rrapdsl.proof.relaxation.cuts import (
    LOW_RELIABILITY,
    Z_DEPTH,
    NetworkCuts,
    ParallelCuts,
    ReliabilityCuts,
)
from rrapdsl.proof.relaxation.linear_program import GroupTable
from rrapdsl.proof.sections import parallel_branches, series_sections
from rrapdsl.proof.segments import LN_NOTHING, LN_TINY
from rrapdsl.support.arrays import Floats, Ints

_SMALL_MEAN_R = 1e-3
# More than the rounding of 1 - x, for a chance x.
_ROUNDING = 4e-16


class Formulation:
    """The choice of cuts for each measure, and of the scale of the objective.

    `measures` are those that some row weighs, and `used` their places in the relaxed rows.

    `weights` is (rows, measures). The objective is the z of the measure at `objective`, if any.
    Otherwise it is `constant` plus row 0, in which each Q is replaced by -R if `counts_r`.

    The choice depends on how reliable good designs are, so `designs` are the incumbents that
    earlier formulations did not suit.
    """

    def __init__(
        self, relaxed_rows: RelaxedRows, discrete: bool, designs: tuple[Evaluation, ...] = ()
    ) -> None:
        self.relaxed_rows, self.designs, self._discrete = relaxed_rows, designs, discrete
        self._goal = goal = relaxed_rows.problem.goal
        self.used: list[int] = np.flatnonzero(relaxed_rows.weights.any(axis=0)).tolist()
        self.measures = [relaxed_rows.measures[index] for index in self.used]
        self._places = [relaxed_rows.problem.measures.index(x) for x in self.measures]
        self.weights = relaxed_rows.weights[:, self.used]
        weighed = np.flatnonzero(self.weights[0])
        self.is_mean = goal.reliability_alone and len(weighed) > 1
        self.objective = int(weighed[0]) if goal.reliability_alone and not self.is_mean else None

        in_r = any(map(self._has_small_mean_r, designs))
        self.cuts = [self._cuts(index, in_r and index in weighed) for index in range(len(self))]
        if not goal.reliability_alone:
            # An objective written in R keeps that form, as w·Q - w cancels where R is small.
            in_r = abs(goal.row.complement) < abs(goal.row.limit)
        self.counts_r = in_r and bool(weighed.size) and all(self.cuts[i].concave for i in weighed)
        self.constant = goal.row.complement if self.counts_r else -goal.row.limit
        if goal.reliability_alone:
            self.weights[0] /= goal.row.weight
            self.constant = 0.0

    def __len__(self) -> int:
        return len(self.measures)

    def outcomes(self, design: Evaluation) -> list[MeasureChances]:
        """Return a design's chances of failing and working, for each reliability in use."""
        return [design.measures[place] for place in self._places]

    def suits(self, design: Evaluation) -> bool:
        """Say whether the formulation is tight and accurate among designs as reliable as this."""
        pairs = zip(self.cuts, self.outcomes(design), strict=True)
        strong = all(cuts.concave or x.reliability >= LOW_RELIABILITY for cuts, x in pairs)
        return strong and (self.counts_r or not self._has_small_mean_r(design))

    def value(self, loss: float) -> float:
        """Convert a loss to the relaxation's objective."""
        if not self._goal.reliability_alone:
            return loss
        unreliability, reliability = chances_from_loss(max(loss, 0.0))
        if self.objective is None:
            return -reliability if self.counts_r else unreliability
        # No value stands for a certain failure, so any beyond doubles will do.
        return min(self.cuts[self.objective].z(unreliability, reliability), 800.0)

    def loss(self, value: float) -> float:
        """Convert a bound on the relaxation's objective to a bound on the loss."""
        if value == math.inf or not self._goal.reliability_alone:
            return value
        if self.objective is not None:
            unreliability, reliability = self.cuts[self.objective].chances(value)
        elif self.counts_r:
            reliability = max(-value, 0.0)
            unreliability = max(1 - reliability - _ROUNDING, 0.0)
        else:
            unreliability = min(max(value, 0.0), 1.0)
            reliability = 1 - unreliability + _ROUNDING
        return float(reliability_loss(np.array(unreliability), np.array(reliability)))

    def _has_small_mean_r(self, design: Evaluation) -> bool:
        """Say whether the objective is a mean of reliabilities that is tiny at a design."""
        return self.is_mean and design.chances(self._goal.row)[1] < _SMALL_MEAN_R

    def _cuts(self, index: int, in_r: bool) -> ReliabilityCuts:
        """Choose the cuts for the model's reliability number `index`: on ln Q, or on -ln R.

        `in_r` forces those on -ln R.
        """
        bdd = self.measures[index].bdd
        singles, sections = series_sections(bdd)
        unlikely = any(self.outcomes(x)[index].reliability < LOW_RELIABILITY for x in self.designs)
        if singles.any() or len(sections) != 1 or unlikely or in_r:
            from rrapdsl.proof.relaxation.series_cuts import SeriesCuts

            return SeriesCuts(singles, sections)
        # With a free r, the auxiliaries' wide ranges would cost the last digits of the bound.
        if self._discrete and len((parallel := parallel_branches(bdd))[1]) > 1:
            return ParallelCuts(bdd, *parallel)
        return NetworkCuts(bdd)


# -ln R past which Q is 1 to every digit.
_CERTAIN = 40.0


class Epigraph:
    """A variable z for ln Q or -ln R of the measure at `index`, which cuts bound from below.

    It is the usual way to take a nonlinear term out of a row (Duran and Grossmann 1986). Here z is
    a logarithm, of Q or of 1 / R, so Q is in turn a piecewise-linear function of z with its own
    segments. No row has a negative weight on a Q, so nothing is gained by a z above its true value.
    """

    def __init__(self, formulation: Formulation, index: int) -> None:
        self.cuts = copy.copy(formulation.cuts[index])
        self.is_objective = formulation.objective == index
        self._breakpoints = np.zeros(0)
        self._window = -math.inf, math.inf
        problem, weights = formulation.relaxed_rows.problem, formulation.weights[:, index].copy()
        self._rows = [problem.goal.row, *problem.rows]
        if self.is_objective:
            weights[0] = 0
        self._weights = weights
        self._counts_r = formulation.counts_r and weights[0] > 0
        # A row that is this Q alone needs no more than a limit on z.
        self._shared = weights * [len(row.sums) + len(row.weights) > 1 for row in self._rows]

    @property
    def has_chords(self) -> bool:
        """Whether Q is used and is concave in z = -ln R, so that only chords lie under it."""
        return self.cuts.concave and bool(self._shared.any())

    def copy(self) -> "Epigraph":
        """Return a copy whose cuts and range can change on their own."""
        twin = copy.copy(self)
        twin.cuts = copy.copy(self.cuts)
        return twin

    def keep(self, low: float, high: float) -> None:
        """Drop the designs whose z (ln Q or -ln R) is outside this range."""
        self._window = max(low, self._window[0]), min(high, self._window[1])

    def add_breakpoints(self, points: Floats) -> None:
        """Add breakpoints to the piecewise-linear bound on Q as a function of z."""
        self._breakpoints = _union(self._breakpoints, points)

    def reach(self, ln_q: Floats, starts: Ints) -> tuple[float, float]:
        """Compute the range of z (ln Q or -ln R) that the components' remaining choices allow.

        `ln_q` is at both endpoints of each interval of r. `starts` has each component's first.
        """
        least = np.minimum.reduceat(ln_q[:, 1], starts)
        low, high = self.cuts.z_range(least, np.maximum.reduceat(ln_q[:, 0], starts))
        return max(low - _margin(low), self._window[0]), min(high + _margin(high), self._window[1])

    def least_activity(self, low: float) -> Floats:
        """Bound from below what Q adds to the objective and constraints, where z >= `low`."""
        unreliability, reliability = self.cuts.chances(low)
        least: Floats = self._weights * unreliability * (1 - 1e-12)
        if self._counts_r:
            least[0] = -self._weights[0] * reliability * (1 + 1e-12)
        return least

    def span(
        self, low: float, high: float, room: Floats, best: float, bound: float
    ) -> tuple[float, float, bool]:
        """Narrow the range of z (ln Q or -ln R) to what a design that beats `best` can have.

        `room` is the slack of the objective and each constraint. Return the new low and high, and
        False if the range was cut short at a width of `Z_DEPTH`, so that designs may lie under it.
        """
        allowed = self._largest_allowed(room)
        if allowed is None:
            return math.inf, -math.inf, True
        high = min(high, allowed)
        if self.is_objective:
            high = min(high, best + _margin(best))
            if bound < high:
                # A short range keeps the scale fine, however large the value.
                low = max(low, bound - min(abs(high), 1.0))
        if self.cuts.concave or low > max(high - Z_DEPTH, LN_TINY) or low > high:
            return low, high, True
        high = max(high, LN_TINY)
        return high - Z_DEPTH, high, False

    def _largest_allowed(self, room: Floats) -> float | None:
        """Compute the largest z (ln Q or -ln R) that the rows' slack allows, or None if none."""
        allowed = math.inf
        for row in np.flatnonzero(self._weights):
            floor = self._rows[row]
            if row and floor.is_low_floor and not self._shared[row]:
                needed = max(floor.complement / floor.weight * (1 - FEASIBILITY_MARGIN), 0.0)
                allowed = min(allowed, self.cuts.z(1 - needed, needed))
                continue
            most = float(room[row] / self._weights[row])
            q, r = (1 + most + 1e-15, -most) if row == 0 and self._counts_r else (most, 1 - most)
            if q < 0:
                return None
            if r > 0:
                allowed = min(allowed, self.cuts.z(q, r))
        return allowed + _margin(allowed)

    def table(self, low: float, high: float, exact: bool) -> GroupTable:
        """Build the linear program's columns for z (ln Q or -ln R), from `low` to `high`."""
        z, weights = self._segments(low, high), self._shared
        lines = np.zeros((len(z), len(weights), 2))
        error = np.zeros((len(z), len(weights)))
        if weights.any():
            under = self.cuts.under_unreliability(z) - (0.0 if exact else math.exp(low))
            unreliability = np.vectorize(lambda value: self.cuts.chances(value)[0])
            middle = unreliability(z.mean(axis=1)) - under.mean(axis=1)
            error = np.maximum((unreliability(z) - under).max(axis=1), middle)[:, None] * weights
            lines = under[:, None] * weights[:, None]
        if self.is_objective:
            lines[:, 0] = z
        if self._counts_r:
            lines[:, 0] = -weights[0] * np.exp(-z) * (z < -LN_NOTHING - 1e-3) * (1 + 1e-15)
            error[:, 0] = weights[0] * (np.exp(-z).mean(axis=1) - np.exp(-z.mean(axis=1)))
        # Where Q is concave its segments must not be combined, so each is a piece.
        piece = np.arange(len(z)) * self.has_chords
        group = np.zeros(len(z), dtype=np.intp)
        return GroupTable(group, piece, z, lines, error, np.zeros(0))

    def _segments(self, low: float, high: float) -> Floats:
        """Divide a range of z into intervals, as (segments, 2)."""
        if self._shared.any():
            breaks = _union(self._breakpoints, np.array([_CERTAIN]))
        elif self.is_objective:
            # A cut with little room would have its coefficient on a long segment cut down.
            breaks = high - (high - low) * np.array([1e-3, 1e-6])
        else:
            return np.array([[high, high]])
        ends = np.concatenate([[low], breaks[(breaks > low) & (breaks < high)], [high]])
        return np.stack([ends[:-1], ends[1:]], axis=1)


def _union(first: Floats, second: Floats) -> Floats:
    """Compute `np.union1d`. Asking for the counts too keeps numpy from importing `numpy.ma`."""
    return np.unique(np.append(first, second), return_counts=True)[0]


def _margin(z: float) -> float:
    """Return the margin for rounding in a value of ln Q or -ln R."""
    return 1e-10 * abs(z) if math.isfinite(z) else 0.0


# A bound from a linear or integer program is lowered for the solver's tolerances after it has
# reached the cutoff, and must still close the gap. So this is well under the kernel's share.
_GAP_SHARE = 0.2
_EARLY_REPORTS = 8


class RelaxationTracker(BoundTracker):
    """The incumbent and the bound on a formulation's scale. `known` is a bound on the loss."""

    def __init__(
        self, formulation: Formulation, request: ProofRequest, known: float | None
    ) -> None:
        self.problem, self._formulation = formulation.relaxed_rows.problem, formulation
        self._reports = 0
        super().__init__(self.problem.goal, request, _GAP_SHARE)
        if known is not None:
            self.bound = self.to_value(known)

    def to_value(self, loss: float) -> float:
        """Convert a loss to the relaxation's objective."""
        return self._formulation.value(loss)

    def to_loss(self, value: float) -> float:
        """Convert a bound on the relaxation's objective to a bound on the loss."""
        return self._formulation.loss(value)

    @property
    def closed(self) -> bool:
        """Whether the bound is within the requested gap of the best design's loss."""
        bound = self.to_loss(self.bound)
        return is_within_gap(self.problem.goal, self.loss, bound, self.request.attainable_gap)

    @property
    def sufficient(self) -> float:
        """A bound that closes the gap with little to spare."""
        if self.best is None:
            return math.inf
        gap = 0.9 * self.request.attainable_gap
        return self.to_value(self.problem.goal.sufficient_bound(self.loss, gap))

    @property
    def over(self) -> bool:
        """Whether the search should end, or start again with a formulation that suits better."""
        if super().over:
            return True
        # The first incumbents are too rough to judge the formulation by.
        settled = self._reports > _EARLY_REPORTS
        return settled and self.best is not None and not self._formulation.suits(self.best)

    def offer(self, design: Evaluation | None) -> bool:
        """Keep a design if it is feasible and the best so far, and say whether it was kept."""
        kept, goal = super().offer(design), self.problem.goal
        if kept and design and goal.reliability_alone and not design.chances(goal.row)[1]:
            # The z of a design that never works may lie beyond its value, outside every snapshot.
            self.cap_bound(self.upper)
        return kept

    def raise_bound(self, value: float) -> None:
        """Record and report a bound on the designs not yet dropped, and count the report."""
        self._reports += 1
        super().raise_bound(value)
