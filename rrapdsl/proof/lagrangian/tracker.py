"""The incumbent and the bound of the Lagrangian methods, on the scale in which rows are relaxed."""

import math

import numpy as np

from rrapdsl.model.component import Design
from rrapdsl.problem.problem import Evaluation
from rrapdsl.problem.rows import chances_from_loss, reliability_loss
from rrapdsl.proof.kernel import LEAST_FLOORED_CHANCE, BoundTracker, ProofRequest
from rrapdsl.proof.polish import polish
from rrapdsl.proof.presolve.rows import RelaxedRows, measures_alone
from rrapdsl.proof.scales import chances_from_hazard, hazard_from_chances
from rrapdsl.support.arrays import Floats

# These methods prove no more than the cutoff, and their tolerances grow with its distance from the
# incumbent. The kernel's larger share would weaken the bound, and save about 1% of the nodes.
_GAP_SHARE = 0.8
# It stands for R = 0, and is past the hazard of any positive double.
_CERTAIN_HAZARD = 1e4


class StalledError(Exception):
    """The bound can be raised no further, so another method must take over."""


class LagrangianTracker(BoundTracker):
    """The incumbent and the bound, on the scale of the Lagrangian's rows.

    A row that holds Q `alone` is written in ln Q, or if `in_hazard` in H = -ln(1 - Q). `limits` are
    the rows' on that scale, and `steps` counts nodes. The request must start from a feasible
    design.
    """

    best: Evaluation

    def __init__(self, rows: RelaxedRows, request: ProofRequest, in_hazard: bool) -> None:
        self._problem, self._in_hazard = rows.problem, in_hazard
        self.steps = 0
        self.measure = rows.problem.measures.index(rows.measures[0])
        self.alone = measures_alone(rows)
        self.limits = rows.limits * ~self.alone
        for row in 1 + np.flatnonzero(self.alone[1:]):
            most = min(rows.limits[row] / rows.weights[row, 0], 1.0)
            self.limits[row] = self._on_scale(most, 1 - most)
        super().__init__(rows.problem.goal, request, _GAP_SHARE)

    def to_value(self, loss: float) -> float:
        """Convert a loss to -ln R or ln Q if the objective is reliability alone, else keep it."""
        return self._on_scale(*chances_from_loss(loss)) if self.alone[0] else loss

    def to_loss(self, value: float) -> float:
        """Convert a bound on the search's objective (maybe -ln R or ln Q) to one on the loss."""
        if not self.alone[0]:
            return value
        if self._in_hazard:
            q, p = chances_from_hazard(value)
        else:
            q, p = math.exp(value), -math.expm1(value)
        # The floor on chances lifts Q, so a bound near that floor says nothing.
        q = 0.0 if q < LEAST_FLOORED_CHANCE / 2 else q
        return float(reliability_loss(np.array(q), np.array(p)))

    @property
    def ln_q(self) -> Floats:
        """Each component's ln q in the best design."""
        return np.log(self.best.measures[self.measure].q)

    @property
    def sizes(self) -> Floats:
        """The typical magnitude of the objective and of each constraint, for scaling."""
        scale = np.where(self.alone & (not self._in_hazard), 1.0, np.abs(self.limits))
        if self._in_hazard or not self.alone[0]:
            scale[0] = abs(self.upper + self.limits[0])
        scale[scale == 0] = 1.0
        return scale

    def first_multipliers(self) -> Floats:
        """Guess multipliers, as if 1% more of any limit were worth about 1% of the objective."""
        multipliers: Floats = self.sizes[0] / self.sizes
        return multipliers

    def polish(self, design: Design) -> Evaluation | None:
        """Optimise a design's r, offer the result, and return it if it is feasible."""
        polished = polish(self._problem, design, self.stop)
        self.offer(polished)
        return polished

    def offer(self, design: Evaluation | None) -> bool:
        """Keep a better design. Raise `StalledError` if its Q is too near the floor on chances."""
        kept = super().offer(design)
        if kept and self.best.measures[self.measure].unreliability < LEAST_FLOORED_CHANCE:
            raise StalledError
        return kept

    def raise_bound(self, value: float) -> None:
        """Record that no design is better than both `value` and the cutoff."""
        super().raise_bound(min(value, self.cutoff))

    def _on_scale(self, q: float, p: float) -> float:
        """Convert chances of failing and working to -ln R or ln Q, whichever the search uses."""
        if self._in_hazard:
            return min(hazard_from_chances(q, p), _CERTAIN_HAZARD)
        return math.log(q) if q else -math.inf
