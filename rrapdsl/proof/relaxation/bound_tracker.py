"""The incumbent, the global bound and the cutoff of a branch and bound.

They are kept as values, on the scale that the formulation minimises.
"""

import math

from rrapdsl.problem.problem import Evaluation
from rrapdsl.proof.relaxation.formulation import Formulation
from rrapdsl.proof.result import Proof, ProverName, Request

# The cutoff lies at this share of the gap that was asked for.
_GAP_SHARE = 0.2
_EARLY_REPORTS = 8
LEAST_GAP = 1e-8
"""Rounding and tolerances keep the relaxation from closing a smaller gap."""


class BoundTracker:
    """`upper` is the best design's value. Designs no better than `cutoff` need no closer look.

    `known` is a bound on the loss that has already been proven.
    """

    def __init__(self, formulation: Formulation, request: Request, known: float | None) -> None:
        self.problem, self.stop = formulation.relaxed_rows.problem, request.stop
        self._formulation, self._request = formulation, request
        self._value, self._loss = formulation.value, formulation.loss
        self._gap = min(max(request.gap, LEAST_GAP), 1.0)
        self.best: Evaluation | None = None
        self.upper = self.cutoff = math.inf
        self.bound = -math.inf if known is None else self._value(known)
        self._pruned, self._reports = math.inf, 0
        if request.start:
            self.offer(request.start)

    @property
    def closed(self) -> bool:
        loss, bound = self._best_loss, self._loss(self.bound)
        return bound >= loss or self.problem.goal.gap(loss, bound) <= self._gap

    @property
    def sufficient(self) -> float:
        """A bound that closes the gap with little to spare."""
        if self.best is None:
            return math.inf
        return self._value(self.problem.goal.sufficient_bound(self.best.loss, 0.9 * self._gap))

    @property
    def over(self) -> bool:
        return self.closed or self.stop.due or self._is_unsuited

    @property
    def _is_unsuited(self) -> bool:
        """Whether the formulation does not suit the incumbent, once the rough ones are past."""
        past = self._reports > _EARLY_REPORTS
        return past and self.best is not None and not self._formulation.suits(self.best)

    def offer(self, design: Evaluation) -> None:
        if design.feasible and design.loss < self._best_loss:
            self.best = design
            self.upper = self._value(design.loss)
            self.cutoff = self._value(
                self.problem.goal.sufficient_bound(design.loss, _GAP_SHARE * self._gap)
            )
            goal = self.problem.goal
            if goal.reliability_alone and not design.chances(goal.row)[1]:
                # Its own z may lie beyond its value, and so outside every snapshot.
                self.prune(self.upper)

    def prune(self, value: float) -> None:
        """Note that designs which are no better than `value` have been dropped."""
        self._pruned = min(self._pruned, value)

    def raise_bound(self, value: float) -> None:
        """Note that every design not yet dropped is no better than `value`."""
        self.bound = max(self.bound, min(value, self._pruned))
        self._reports += 1
        self._request.progress(self._best_loss, self._loss(self.bound))

    def proof(self, prover: ProverName, steps: int) -> Proof:
        stopped = "finished" if self.closed else self.stop.reason
        return Proof(self.best, self._loss(self.bound), stopped, prover, steps)

    @property
    def _best_loss(self) -> float:
        return self.best.loss if self.best else math.inf
