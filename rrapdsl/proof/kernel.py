"""What every proof method shares: the request, the result, and the incumbent with its cutoff.

A *loss* is the objective as a number to be minimised. A method may work on a scale of its own that
rises with the loss, such as ln Q, and a number on that scale is a *value*.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

from rrapdsl.problem.problem import Evaluation
from rrapdsl.problem.rows import Goal
from rrapdsl.support.stopping import Stop, StopReason

ProverName = Literal["milp", "boxes"]
"""What a bound rests on: `milp` trusts a solver's search, and `boxes` trusts no solver."""
ProverOption = Literal["auto", "milp", "boxes"]
"""The values of `--prover`."""

LEAST_GAP = 1e-8
"""Rounding and tolerances keep a relaxation from closing a smaller gap."""
GAP_SHARE = 0.99
"""The cutoff lies at this share of the requested gap, which leaves a little for rounding.

A method whose own tolerances need more room gives `BoundTracker` a smaller share.
"""
LEAST_FLOORED_CHANCE = 1e-20
"""The Lagrangian methods raise chances to a floor, which is negligible beside a Q or R this big."""


@dataclass(frozen=True)
class ProofRequest:
    """A request to close the gap to `gap` unless `stop` comes first, from the design `start`.

    `progress` is told the best design's loss and the bound, as they improve. The MILP prover gives
    its integer programs to `solver`, or else to HiGHS.
    """

    gap: float = 1e-6
    stop: Stop = field(default_factory=Stop)
    start: Evaluation | None = None
    progress: Callable[[float, float], None] = lambda loss, bound: None
    solver: str | None = None

    @property
    def attainable_gap(self) -> float:
        """The requested gap, moved into the range that a relaxation can close."""
        return min(max(self.gap, LEAST_GAP), 1.0)


@dataclass(frozen=True)
class Proof:
    """The best feasible design that was found, and a `bound` on the loss of every other.

    The bound is inf if there is no feasible design. `prover` says what it rests on, and `methods`
    names the methods that ran, in order. `steps` counts the last one's rounds or nodes.
    """

    best: Evaluation | None
    bound: float
    stopped: StopReason
    prover: ProverName = "boxes"
    steps: int = 0
    methods: tuple[str, ...] = ()

    @property
    def infeasible(self) -> bool:
        return self.bound == math.inf

    def merge(self, later: "Proof") -> "Proof":
        """Merge two proofs of one problem, keeping the better design and the stronger bound."""
        best = min((self.best, later.best), key=lambda found: found.loss if found else math.inf)
        stronger = self if self.bound > later.bound else later
        methods = tuple(dict.fromkeys(self.methods + later.methods))
        return replace(
            later, best=best, bound=stronger.bound, prover=stronger.prover, methods=methods
        )


def trivial_bound(goal: Goal) -> float:
    """Return the bound on the loss that needs no proof: 0 for a chance of failure, else -inf."""
    return 0.0 if goal.reliability_alone else -math.inf


def is_within_gap(goal: Goal, loss: float, bound: float, gap: float) -> bool:
    """Say whether a bound proves that a design of this loss is within `gap` of the optimum."""
    return bound >= loss or goal.gap(loss, bound) <= gap


class Incumbent:
    """The best feasible design so far, and the cutoff that follows from it.

    `loss` is that design's loss, and `upper` its value. Designs whose value is not under `cutoff`
    need no closer look, as they cannot improve on it by more than the relative `gap`.

    `tie` says how far rounding can carry a bound below a design's loss. A method that works with a
    gap of 0 needs it, or it would list one by one the designs that differ only by rounding.
    """

    def __init__(
        self,
        goal: Goal,
        gap: float,
        start: Evaluation | None = None,
        tie: Callable[[Evaluation], float] = lambda design: 0.0,
    ) -> None:
        self._goal, self._gap, self._tie = goal, gap, tie
        self.best: Evaluation | None = None
        self.loss = self.upper = self.cutoff = math.inf
        self.offer(start)

    def to_value(self, loss: float) -> float:
        """Convert a loss to the method's scale, which by default is the loss itself."""
        return loss

    def offer(self, design: Evaluation | None) -> bool:
        """Keep a design if it is feasible and the best so far, and say whether it was kept."""
        if not (design and design.feasible and design.loss < self.loss):
            return False
        self.best, self.loss = design, design.loss
        self.upper = self.to_value(design.loss)
        self._update_cutoff(design)
        return True

    def settle_for(self, gap: float) -> None:
        """Widen the gap, so that from now on the cutoff passes over more designs."""
        if gap > self._gap:
            self._gap = gap
            if self.best:
                self._update_cutoff(self.best)

    def proven(self, bound: float) -> float:
        """Turn a bound on the designs under the cutoff into a bound on all. Both are losses."""
        if self.to_value(bound) >= self.cutoff:
            return self._goal.sufficient_bound(self.loss, self._gap)
        return bound

    def _update_cutoff(self, best: Evaluation) -> None:
        """Set the cutoff below the best design, by the gap or by a tie, whichever is more."""
        within_gap = self._goal.sufficient_bound(best.loss, self._gap)
        self.cutoff = self.to_value(min(within_gap, best.loss - self._tie(best)))


class BoundTracker(Incumbent):
    """An incumbent together with the `bound` that a branch and bound has reached, as a value.

    It reports both to the request's `progress`, and says when the search is `over`. The cutoff
    lies at `gap_share` of the requested gap.
    """

    def __init__(self, goal: Goal, request: ProofRequest, gap_share: float) -> None:
        self.request, self.stop = request, request.stop
        self.bound, self._cap = -math.inf, math.inf
        super().__init__(goal, gap_share * request.attainable_gap, request.start)

    def to_loss(self, value: float) -> float:
        """Convert a bound on the method's scale to a bound on the loss."""
        return value

    @property
    def closed(self) -> bool:
        """Whether the bound is good enough."""
        return self.bound >= self.cutoff

    @property
    def over(self) -> bool:
        """Whether the search should end."""
        return self.closed or self.stop.due

    def cap_bound(self, value: float) -> None:
        """Cap all later bounds at `value`, a lower bound on designs that were set aside."""
        self._cap = min(self._cap, value)

    def raise_bound(self, value: float) -> None:
        """Record that every design not yet dropped is no better than `value`."""
        self.bound = max(self.bound, min(value, self._cap))
        self.request.progress(self.loss, self.to_loss(self.bound))

    def proof(self, steps: int) -> Proof:
        """Return the best design and the bound so far."""
        stopped = "finished" if self.closed else self.stop.reason
        return Proof(self.best, self.to_loss(self.bound), stopped, steps=steps)
