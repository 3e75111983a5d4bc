"""The best design so far, and the loss that a box must be able to beat."""

import math

import numpy as np

from rrapdsl.model.arrays import Floats, Ints
from rrapdsl.problem.goal import chances, reliability_loss
from rrapdsl.problem.problem import Evaluation
from rrapdsl.proof.boxes.table import Table
from rrapdsl.proof.ledger import Ledger


class Incumbent:
    """A box is dropped once its bound reaches `target`.

    That is a little below the best loss, so that designs which differ from the best only by
    rounding count as ties and are not listed one by one.
    """

    def __init__(self, ledger: Ledger, table: Table, start: Evaluation | None) -> None:
        self._ledger, self._table, self._problem = ledger, table, ledger.problem
        self.best: Evaluation | None = None
        self.loss = self.target = math.inf
        self._gap = 0.0
        self._weights = ledger.weights.copy()
        if self._problem.goal.reliability_alone:
            self._weights[0] = 1
        if start is not None:
            self._consider(start)

    def proven(self, bound: float) -> float:
        """A floor under every design's loss, given one for the designs that beat the target."""
        dropped = self._problem.goal.sufficient_bound(self.loss, self._gap)
        return dropped if bound >= self.target else bound

    def settle_for(self, gap: float) -> None:
        """From now on, pass over the designs that cannot gain more than `gap`."""
        self._gap = 0.99 * min(gap, 0.5)
        self.target = min(self.target, self.proven(math.inf))

    def slack(self, totals: Floats, unreliability: Floats) -> Floats:
        """What each row has left, never understated. Row 0 is measured against the target."""
        limits, rounding = self._ledger.limits.copy(), self._table.rounding
        if self._problem.goal.reliability_alone:
            limits[0] = chances(self.target)[0] if self.target < math.inf else math.inf
        else:
            limits[0] += self.target + rounding * abs(limits[0])
        limits += rounding * np.abs(limits)
        risk = self._weights[:, None] * unreliability * (1 - rounding)
        slack: Floats = limits[:, None] - totals - risk
        return slack

    def spare_unreliability(self, slack: Floats) -> Floats:
        """How much Q could grow before some row has no slack."""
        weighed = self._weights > 0
        spare: Floats = (slack[weighed] / self._weights[weighed, None]).min(axis=0, initial=np.inf)
        return spare

    def chance_loss(self, unreliability: Floats, choices: Ints) -> Floats:
        """The part of the loss that is not use, for designs with this Q. Never overstated."""
        goal, table = self._problem.goal, self._table
        row, less, more = goal.row, 1 - table.rounding, 1 + table.rounding
        loss = unreliability * less
        if not goal.reliability_alone:
            loss = row.weight * loss - row.limit
        if row.weight and (at := np.flatnonzero(unreliability > 0.5)).size:
            q, p = table.q.take(choices[:, at]), table.p.take(choices[:, at])
            reliability = self._problem.diagram.reliability(q, p) * more
            if goal.reliability_alone:
                loss[at] = reliability_loss(unreliability[at], reliability)
            else:
                loss[at] = row.complement - row.weight * reliability
        return loss

    def offer(self, choices: Ints, unreliability: Floats) -> None:
        """Let the evaluator judge those designs that seem to be feasible and better."""
        ledger = self._ledger
        totals = self._table.use.take(choices, axis=1).sum(axis=1)
        rows = totals + ledger.weights[:, None] * unreliability * (1 - self._table.rounding)
        at = np.flatnonzero((rows[1:] <= ledger.limits[1:, None]).all(axis=0))
        loss = self.chance_loss(unreliability[at], choices[:, at]) + totals[0, at]
        hopeful = np.flatnonzero(loss < self.target)
        for j in hopeful[np.argsort(loss[hopeful], kind="stable")]:
            if loss[j] >= self.target:
                break
            self._consider(self._problem.assess(self._table.design(choices[:, at[j]])))

    def _consider(self, found: Evaluation) -> None:
        if found.feasible and found.loss < self.loss:
            self.best, self.loss = found, found.loss
            self.target = min(self.loss - self._tie(found), self.proven(math.inf))

    def _tie(self, found: Evaluation) -> float:
        """How far rounding can carry a bound below the loss of a design like this one."""
        problem = self._problem
        size = abs(found.loss)
        if not problem.goal.reliability_alone:
            counts, r = problem.slots.arrays([found.design])
            use = self._ledger.use(np.arange(len(counts)), counts[:, 0], r[:, 0])[0]
            chance = min(found.unreliability, found.reliability)
            size += float(np.abs(use).sum()) + problem.goal.row.weight * chance
        return 3 * self._table.rounding * size
