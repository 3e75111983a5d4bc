"""The best design and the bound, on the scale in which the rows are relaxed."""

import math

import numpy as np

from rrapdsl.model.component import Design
from rrapdsl.problem.problem import Evaluation
from rrapdsl.problem.rows import chances_from_loss, reliability_loss
from rrapdsl.proof.kernel import Proof, ProofRequest
from rrapdsl.proof.polish import polish
from rrapdsl.proof.presolve.rows import RelaxedRows, measures_alone
from rrapdsl.proof.relaxation.formulation import LEAST_GAP
from rrapdsl.support.arrays import Floats

LEAST_CHANCE = 1e-20
"""Chances are raised to a floor, which must be negligible beside the best design's Q and R."""


class StalledError(Exception):
    """The bound can be raised no further, so another prover must take over."""


class Progress:
    """A row that holds Q `alone` is written in ln Q, or `in_hazard` in H = -ln(1 - Q).

    `limits` are the rows' on that scale. Designs no better than `cutoff` need no closer look.
    """

    def __init__(self, rows: RelaxedRows, request: ProofRequest, best: Evaluation, in_hazard: bool):
        self._rows, self._problem, self._request = rows, rows.problem, request
        self._in_hazard, self._gap = in_hazard, min(max(request.gap, LEAST_GAP), 1.0)
        self.best, self.stop, self.steps, self._bound = best, request.stop, 0, -math.inf
        self.alone, self.measure = (
            measures_alone(rows),
            self._problem.measures.index(rows.measures[0]),
        )
        self.limits = rows.limits * ~self.alone
        for row in 1 + np.flatnonzero(self.alone[1:]):
            most = min(rows.limits[row] / rows.weights[row, 0], 1.0)
            self.limits[row] = self._scaled(most, 1 - most)

    @property
    def ln_q(self) -> Floats:
        """The best design's, by component."""
        return np.log(self.best.measures[self.measure].q)

    @property
    def upper(self) -> float:
        return self._value(self.best.loss)

    @property
    def cutoff(self) -> float:
        return self._value(self._problem.goal.sufficient_bound(self.best.loss, 0.8 * self._gap))

    @property
    def is_too_reliable(self) -> bool:
        return self.best.measures[self.measure].unreliability < LEAST_CHANCE

    @property
    def over(self) -> bool:
        return self._bound >= self.cutoff or self.stop.due

    @property
    def sizes(self) -> Floats:
        """What counts as a large change in each row."""
        scale = np.where(self.alone & (not self._in_hazard), 1.0, np.abs(self.limits))
        if self._in_hazard or not self.alone[0]:
            scale[0] = abs(self.upper + self.limits[0])
        scale[scale == 0] = 1.0
        return scale

    def first_multipliers(self) -> Floats:
        """As if a hundredth more of any limit were worth about a hundredth of the objective."""
        multipliers: Floats = self.sizes[0] / self.sizes
        return multipliers

    def polish(self, design: Design) -> Evaluation | None:
        return self.offer(polish(self._problem, design, self.stop))

    def offer(self, found: Evaluation | None) -> Evaluation | None:
        if found and found.loss < self.best.loss:
            self.best = found
            if self.is_too_reliable:
                raise StalledError
        return found

    def raise_bound(self, value: float) -> None:
        """Note that no design is better than both `value` and the cutoff."""
        self._bound = max(self._bound, min(value, self.cutoff))
        self._request.progress(self.best.loss, self._loss())

    def proof(self) -> Proof:
        stopped = "finished" if self._bound >= self.cutoff else self.stop.reason
        return Proof(self.best, self._loss(), stopped, "boxes", self.steps)

    def _scaled(self, q: float, p: float) -> float:
        if not self._in_hazard:
            return math.log(q) if q else -math.inf
        return -math.log1p(-q) if q < 0.5 else -math.log(p) if p else 1e4

    def _value(self, loss: float) -> float:
        return self._scaled(*chances_from_loss(loss)) if self.alone[0] else loss

    def _loss(self) -> float:
        if not self.alone[0]:
            return self._bound
        if self._in_hazard:
            q, p = -math.expm1(-max(self._bound, 0)), math.exp(-max(self._bound, 0))
        else:
            q, p = math.exp(self._bound), -math.expm1(self._bound)
        # The floor on chances lifts Q, so a bound near that floor says nothing.
        q = 0.0 if q < LEAST_CHANCE / 2 else q
        return float(reliability_loss(np.array(q), np.array(p)))
