"""The rows that a design must meet to beat the incumbent, tested on whole batches of designs."""

import math

import numpy as np

from rrapdsl.problem.problem import Evaluation
from rrapdsl.problem.rows import chances_from_loss, reliability_loss
from rrapdsl.proof.discrete.domains import Domains
from rrapdsl.proof.kernel import Incumbent
from rrapdsl.proof.presolve.rows import FEASIBILITY_MARGIN, RelaxedRows
from rrapdsl.support.arrays import Bools, Floats, Ints

_JUDGED_AT_ONCE = 2**20
_LOW_FLOOR = 1e-3


class CutoffRows:
    """The constraints, with one more: that the objective beats the `incumbent`'s cutoff.

    A design is *better* if it is feasible and its loss is under that cutoff. `batch` designs can be
    offered at once. `weights` are the rows', which add up to 1 in an objective that is reliability
    alone. `rejected` says that the evaluator has turned down a design which the relaxed rows allow.
    """

    def __init__(
        self, relaxed_rows: RelaxedRows, domains: Domains, start: Evaluation | None
    ) -> None:
        self._relaxed_rows, self._domains = relaxed_rows, domains
        self._problem = relaxed_rows.problem
        self.incumbent = Incumbent(self._problem.goal, 0.0, start, self._tie)
        self.rejected = False
        self.weights = relaxed_rows.weights.copy()
        if self._problem.goal.reliability_alone:
            self.weights[0] /= self.weights[0].sum()
        self._low_floors = [
            (weights / weights.sum(), row.complement / row.weight)
            for weights, row in zip(self.weights[1:], self._problem.rows, strict=True)
            if weights.any() and row.is_low_floor and 0 < row.complement / row.weight < _LOW_FLOOR
        ]
        numbers = len(self._problem.slots) + sum(x.bdd.size for x in relaxed_rows.measures)
        self.batch = max(1, _JUDGED_AT_ONCE // numbers)

    def slack(self, totals: Floats, unreliability: Floats) -> Floats:
        """Compute each constraint's slack from resource use and failure chances.

        It is never understated. The first is the objective's, against the value that a better
        design must reach.
        """
        limits, rounding = self._relaxed_rows.limits.copy(), self._domains.rounding
        cutoff = self.incumbent.cutoff
        if self._problem.goal.reliability_alone:
            limits[0] = chances_from_loss(cutoff)[0] if cutoff < math.inf else math.inf
        else:
            limits[0] += cutoff + rounding * abs(limits[0])
        limits += rounding * np.abs(limits)
        slack: Floats = limits[:, None] - totals - self.weights.dot(unreliability) * (1 - rounding)
        return slack

    def unreliability_slack(self, slack: Floats) -> Floats:
        """Compute how much each unreliability Q alone could grow before a constraint breaks."""
        each = [slack[column > 0] / column[column > 0, None] for column in self.weights.T]
        return np.array([rows.min(axis=0, initial=np.inf) for rows in each])

    def measure_loss(self, unreliability: Floats, low: Ints, high: Ints) -> Floats:
        """Bound from below the part of the objective that comes from reliability, for many nodes.

        `unreliability` is the least failure chance with each component's choice in `low` to `high`.
        Where it is above 1/2, the chance of working is computed instead, to keep its digits.
        """
        goal, weights, rounding = self._problem.goal, self.weights[0], self._domains.rounding
        weighted = weights.dot(unreliability)
        loss: Floats = weighted * (1 - rounding)
        if not goal.reliability_alone:
            loss -= goal.row.limit
        if (at := np.flatnonzero(weighted > weights.sum() / 2)).size:
            reliability = weights.dot(self._domains.best_reliability(low[:, at], high[:, at]))
            reliability *= 1 + rounding
            if goal.reliability_alone:
                loss[at] = reliability_loss(weighted[at], reliability)
            else:
                loss[at] = goal.row.complement - reliability
        return loss

    def offer(self, designs: Ints, unreliability: Floats) -> None:
        """Have the evaluator judge those designs that seem better, and update the incumbent."""
        relaxed_rows = self._relaxed_rows
        totals = self._domains.activity.take(designs, axis=1).sum(axis=1)
        rows = totals + relaxed_rows.weights.dot(unreliability) * (1 - self._domains.rounding)
        at = np.flatnonzero((rows[1:] <= relaxed_rows.limits[1:, None]).all(axis=0))
        designs = designs[:, at]
        loss = self.measure_loss(unreliability[:, at], designs, designs) + totals[0, at]
        hopeful = np.flatnonzero(
            (loss < self.incumbent.cutoff) & self.reliable_enough(designs, designs)
        )
        hopeful = hopeful[np.argsort(loss[hopeful], kind="stable")]
        # The first nearly always holds, and leaves no hope for the rest.
        count = 1
        while len(hopeful):
            self._judge(designs[:, hopeful[:count]])
            hopeful, count = hopeful[count:], self.batch
            hopeful = hopeful[loss[hopeful] < self.incumbent.cutoff]

    def reliable_enough(self, low: Ints, high: Ints) -> Bools:
        """Say whether boxes may meet those reliability floors so low that 1 - R rounds them off."""
        if not (low.size and self._low_floors):
            return np.ones(low.shape[1], dtype=bool)
        margin = 1 + self._domains.rounding + FEASIBILITY_MARGIN
        reliability = self._domains.best_reliability(low, high) * margin
        met: Bools = np.all([mean @ reliability >= floor for mean, floor in self._low_floors], 0)
        return met

    def _judge(self, designs: Ints) -> None:
        """Evaluate a batch of designs exactly, and offer the best feasible one to the incumbent."""
        problem, best = self._problem, 0
        if (count := designs.shape[1]) > 1:
            r = problem.slots.r_high[:, None].repeat(count, axis=1)
            batch = problem.evaluator(self._domains.counts(designs), r)
            self.rejected |= bool(batch.violation.any())
            best = int(np.where(batch.violation == 0, batch.loss, np.inf).argmin())
        design = problem.assess(self._domains.design(designs[:, best]))
        self.rejected |= not design.feasible
        self.incumbent.offer(design)

    def _tie(self, design: Evaluation) -> float:
        """Compute how far rounding can carry a bound below the loss of a design like this one."""
        problem = self._problem
        size = abs(design.loss)
        if not problem.goal.reliability_alone:
            counts, r = problem.slots.columns(design.design)
            activity = self._relaxed_rows.activity(np.arange(len(counts)), counts, r)[0]
            row = problem.goal.row
            size += float(np.abs(activity).sum()) + row.weight * min(design.chances(row))
        return 3 * self._domains.rounding * size
