"""What results say of a proof: its status, its cross-check, its certificate and its audit."""

from dataclasses import dataclass, field
from typing import Literal

from rrapdsl.proof.kernel import ProverName
from rrapdsl.tasks.results.base import Result

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class CrossCheck:
    """The second proof's outcome. It `agrees` unless either's design beats the other's bound.

    `solver` is that of the integer programs, in whichever of the two proofs had them.
    """

    prover: ProverName
    solver: str
    status: Status
    bound: float | None
    gap: float | None
    agrees: bool
    loss_bound: float = field(repr=False)
    contradiction: str = field(repr=False)


@dataclass(frozen=True)
class Certification:
    """The `file` that was written and its `claim`, or else the `reason` why there is none."""

    file: str | None = None
    claim: str | None = None
    bound: float | None = None
    gap: float | None = None
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Audit(Result):
    """Whether the certificate proves its `claim` for the model and, if not, the `reason`."""

    proven: bool
    claim: str
    reason: str | None
    bound: float | None
    method: str
    steps: int
    leaves: int
    file: str
    model: str
    title: str
    overrides: dict[str, str]
    version: str
