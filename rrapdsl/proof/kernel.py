"""What a prover is asked for, and what it gives back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

from rrapdsl.problem.problem import Evaluation
from rrapdsl.support.stopping import Stop, StopReason

ProverName = Literal["milp", "boxes"]
ProverOption = Literal["auto", "milp", "boxes"]


@dataclass(frozen=True)
class ProofRequest:
    """Close the gap to `gap` unless `stop` comes first, beginning with the design `start`.

    `progress` is told the best design's loss and the bound, as they improve. The MILP prover gives
    its integer programs to `solver`, or else to HiGHS.
    """

    gap: float = 1e-6
    stop: Stop = field(default_factory=Stop)
    start: Evaluation | None = None
    progress: Callable[[float, float], None] = lambda loss, bound: None
    solver: str | None = None


@dataclass(frozen=True)
class Proof:
    """No feasible design has a loss below `bound`, which is inf if there is no feasible design.

    `best` is the best feasible design that was found, and `prover` is the one that gave the bound.
    `steps` counts rounds or boxes.
    """

    best: Evaluation | None
    bound: float
    stopped: StopReason
    prover: ProverName
    steps: int = 0

    @property
    def infeasible(self) -> bool:
        return self.bound == math.inf

    def with_later(self, later: "Proof") -> "Proof":
        """The better design and the stronger bound of two proofs of one problem."""
        best = min((self.best, later.best), key=lambda found: found.loss if found else math.inf)
        stronger = self if self.bound > later.bound else later
        return replace(later, best=best, bound=stronger.bound, prover=stronger.prover)
