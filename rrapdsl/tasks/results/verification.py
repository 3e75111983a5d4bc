"""What `verify` returns. docs/reference/json.md gives the meaning of each field."""

from dataclasses import dataclass, field
from typing import Literal

from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.proof.kernel import Proof, ProverName
from rrapdsl.support.stopping import StopReason
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.design import DesignDict
from rrapdsl.tasks.results.proof import Certification, CrossCheck

Verdict = Literal["infeasible", "misreported", "impossible", "optimal", "suboptimal", "undecided"]
HOLDING: tuple[Verdict, ...] = ("optimal", "suboptimal", "undecided")


@dataclass(frozen=True)
class Violation:
    """A range or constraint that the design breaks as typed. An undefined figure is None."""

    text: str
    value: float | None
    limit: float | None
    excess: float | None
    message: str


@dataclass(frozen=True, kw_only=True)
class Finding:
    """The verdict on one design or claim. The last two fields are for reports, and not stable.

    A bare claim is `only_rounded` if it is beyond the bound as typed, but not within its rounding.
    """

    label: str
    verdict: Verdict
    reason: str
    method: str
    claim: str | None
    objective: float | None
    bound: float | None
    gap: float | None
    mpi: float | None
    within_rounding: bool
    violations: tuple[Violation, ...]
    design: DesignDict | None
    better_design: DesignDict | None
    evaluation: Evaluation | None = field(repr=False, compare=False)
    only_rounded: bool = field(default=False, repr=False, compare=False)

    @property
    def holds(self) -> bool:
        return self.verdict in HOLDING


@dataclass(frozen=True, kw_only=True)
class Verification(Result):
    """A finding for each design or claim, beside the best design that the proof found.

    `proofs` has each method's problem and proof. It is for reports, and is not stable.
    """

    results: tuple[Finding, ...]
    bound: float | None
    unreliability_bound: float | None
    best_objective: float | None
    best_design: DesignDict | None
    prover: ProverName
    cross_check: CrossCheck | None
    certificate: Certification | None = None
    stopped: StopReason
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    model: str
    title: str
    method: str
    version: str
    proofs: dict[str, tuple[Problem, Proof]] = field(repr=False, compare=False)

    @property
    def holds(self) -> bool:
        """Whether nothing was found infeasible, misreported or impossible."""
        return all(finding.holds for finding in self.results)
