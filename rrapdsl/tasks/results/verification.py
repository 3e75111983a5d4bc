"""What `verify` returns."""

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
    """A range or a constraint that a design breaks as typed.

    Attributes
    ----------
    text : str
        The range or the constraint.
    value, limit, excess : float or None
        The design's value, the limit, and the size of the miss. One that is undefined is None.
    message : str
        The same in words.

    Examples
    --------
    >>> import rrapdsl
    >>> checked = rrapdsl.verify("series", n=[4, 4, 4, 4, 4], r=[0.7] * 5)
    >>> checked.results[0].violations[0].text
    'volume <= 110'
    """

    text: str
    value: float | None
    limit: float | None
    excess: float | None
    message: str


@dataclass(frozen=True, kw_only=True)
class Finding:
    """The verdict on one design or claim.

    Attributes
    ----------
    label : str
        The name of its row or file.
    verdict : str
        The first of these that applies: `"infeasible"`, `"misreported"`, `"impossible"`,
        `"optimal"`, `"suboptimal"` and `"undecided"`.
    reason : str
        The arithmetic behind the verdict, in words.
    method : str
        How reliability was reckoned.
    claim : str or None
        The claim as typed.
    objective : float or None
        The typed design's objective, or the claim's value if there is no design.
    bound, gap : float or None
        The proven bound by that method, and the gap to it.
    mpi : float or None
        For a suboptimal reliability, (R_best - R) / (1 - R): the maximum possible improvement.
    within_rounding : bool
        Whether the design misses a limit as typed, but a feasible one is within its rounding.
    violations : tuple of Violation
        The limits that the design misses as typed.
    design, better_design : dict or None
        The design as typed and, if it is suboptimal, one that beats it.
    evaluation, only_rounded
        For rrapdsl's own reports, and not stable.

    Examples
    --------
    >>> import rrapdsl
    >>> finding = rrapdsl.verify("series", claim="0.9000").results[0]
    >>> finding.verdict, round(finding.mpi, 2)
    ('suboptimal', 0.32)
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
    # A bare claim that is beyond the bound as typed, but not within its rounding.
    only_rounded: bool = field(default=False, repr=False, compare=False)

    @property
    def holds(self) -> bool:
        """Whether the verdict is none of infeasible, misreported and impossible."""
        return self.verdict in HOLDING


@dataclass(frozen=True, kw_only=True)
class Verification(Result):
    """What `verify` returns: a finding for each design or claim, beside the proof.

    Attributes
    ----------
    results : tuple of Finding
        The findings, in the order of the input.
    bound, unreliability_bound : float or None
        The proven bound, and the same as an unreliability if the objective is reliability alone.
    best_objective, best_design : float and dict, or None
        The best design that the proof found.
    prover, proof_methods, cross_check, certificate
        As in a `Solution`.
    stopped : {"finished", "time limit", "interrupted"}
        Why the work ended.
    notes : tuple of str
        Remarks on how the input was read and judged.
    warnings : tuple of str
        What is doubtful in the model or the result.
    model, title : str
        The model's path or name, and its title.
    method : str
        The method of the bound: the first of decomposition, paths and cuts that is used.
    version : str
        The release of rrapdsl.
    proofs
        For rrapdsl's own reports, and not stable.

    Examples
    --------
    >>> import rrapdsl
    >>> checked = rrapdsl.verify("series", claim="0.9400")
    >>> checked.holds, round(checked.bound, 4)
    (False, 0.9317)
    """

    results: tuple[Finding, ...]
    bound: float | None
    unreliability_bound: float | None
    best_objective: float | None
    best_design: DesignDict | None
    prover: ProverName
    proof_methods: tuple[str, ...]
    cross_check: CrossCheck | None
    certificate: Certification | None = None
    stopped: StopReason
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    model: str
    title: str
    method: str
    version: str
    # Each method's problem and proof.
    proofs: dict[str, tuple[Problem, Proof]] = field(repr=False, compare=False)

    @property
    def holds(self) -> bool:
        """Whether nothing was found infeasible, misreported or impossible."""
        return all(finding.holds for finding in self.results)
