"""What `solve` and `bound` return. docs/reference/json.md gives the meaning of each field."""

from dataclasses import dataclass, field
from typing import Any

from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.proof.kernel import ProverName
from rrapdsl.search.records import Run
from rrapdsl.support.stopping import StopReason
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.design import Blocks, DesignDict, MeasureValue
from rrapdsl.tasks.results.proof import Certification, CrossCheck, Status


@dataclass(frozen=True)
class ConstraintUse:
    """`credibility` is the level at which the design meets a fuzzy constraint, else None."""

    text: str
    value: float
    limit: float
    slack: float
    binding: bool
    credibility: float | None


@dataclass(frozen=True)
class RunOutcome:
    """`before_polish` is the search's own objective, if the run was polished."""

    objective: float | None
    feasible: bool
    evaluations: int
    best_iteration: int | None
    before_polish: float | None


@dataclass(frozen=True)
class Statistics:
    """The objective over the runs that found a feasible design. One run has no `deviation`."""

    feasible: int
    best: float
    worst: float
    mean: float
    median: float
    deviation: float | None


@dataclass(frozen=True)
class Nearest:
    """Of the designs that meet the constraints `within`, the one nearest to meeting another."""

    constraint: int
    within: tuple[int, ...]
    design: Evaluation


@dataclass(frozen=True)
class Alternative:
    """One of the best designs that differ in their discrete decisions."""

    objective: float
    design: DesignDict


@dataclass(frozen=True)
class Ranking:
    """The best `designs` in order. It is `complete` if it has all that were asked for or exist."""

    designs: tuple[Evaluation, ...]
    complete: bool
    stopped: StopReason


@dataclass(frozen=True)
class SolutionDetails:
    """What a report needs beyond the JSON, in losses. This is not a stable interface.

    `bound` is -inf if nothing is proven. `proof_history` holds (best loss, bound) as they
    improved. `program` is the text of the relaxation, if it was asked for.
    """

    problem: Problem
    best: Evaluation | None
    better: Evaluation | None
    bound: float
    statistics: Statistics | None = None
    searches: tuple[Run, ...] = ()
    proof_history: tuple[tuple[float, float], ...] = ()
    program: str = ""
    nearest: Nearest | None = None
    ranking: Ranking | None = None


@dataclass(frozen=True, kw_only=True)
class Solution(Result):
    """The best design that was found, and how far from the optimum it can be."""

    status: Status
    stopped: StopReason
    objective: float | None
    bound: float | None
    unreliability_bound: float | None
    gap: float | None
    reliability: float | None
    unreliability: float | None
    design: DesignDict | None
    blocks: Blocks
    measures: tuple[MeasureValue, ...]
    resources: dict[str, float]
    constraints: tuple[ConstraintUse, ...]
    prover: ProverName | None
    cross_check: CrossCheck | None
    certificate: Certification | None = None
    conflict: tuple[str, ...]
    better_objective: float | None
    better_design: DesignDict | None
    alternatives: tuple[Alternative, ...]
    statistics: Statistics | None
    runs: tuple[RunOutcome, ...]
    warnings: tuple[str, ...]
    model: str
    title: str
    digest: str
    overrides: dict[str, str]
    algorithm: str
    method: str
    seed: int
    settings: dict[str, Any]
    version: str
    seconds: dict[str, float] = field(compare=False)
    details: SolutionDetails = field(repr=False, compare=False)
