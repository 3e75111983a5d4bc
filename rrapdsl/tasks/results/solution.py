"""What `solve` and `bound` return."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.proof.kernel import ProverName
from rrapdsl.support.stopping import StopReason
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.design import Blocks, DesignDict, MeasureValue
from rrapdsl.tasks.results.proof import Certification, CrossCheck, Status

if TYPE_CHECKING:
    from rrapdsl.search.records import Run


@dataclass(frozen=True)
class ConstraintUse:
    """How much of one constraint a design uses.

    Attributes
    ----------
    text : str
        The constraint as the model writes it.
    value, limit, slack : float
        Its varying side, its limit, and the room between them. They are crisp if it is fuzzy.
    binding : bool
        Whether it is at its limit, or rules out a better design one unit or option away.
    credibility : float or None
        The level at which the design meets it, if it is fuzzy.

    Examples
    --------
    >>> import rrapdsl
    >>> cost = rrapdsl.solve("series").constraints[1]
    >>> cost.text, cost.binding
    ('cost <= 175', True)
    """

    text: str
    value: float
    limit: float
    slack: float
    binding: bool
    credibility: float | None


@dataclass(frozen=True)
class RunOutcome:
    """How one run of a metaheuristic ended.

    Attributes
    ----------
    objective : float or None
        The objective of its best feasible design.
    feasible : bool
        Whether it found a feasible design.
    evaluations : int
        The number of designs that it evaluated.
    best_iteration : int or None
        The iteration in which it found its best design.
    before_polish : float or None
        The search's own objective, if the run was polished.

    Examples
    --------
    >>> import rrapdsl
    >>> solution = rrapdsl.solve("series", "ga", runs=3, iterations=20, bound=False)
    >>> [run.feasible for run in solution.runs]
    [True, True, True]
    """

    objective: float | None
    feasible: bool
    evaluations: int
    best_iteration: int | None
    before_polish: float | None


@dataclass(frozen=True)
class Statistics:
    """The objective over the runs that found a feasible design.

    Attributes
    ----------
    feasible : int
        The number of those runs.
    best, worst, mean, median : float
        The statistics of their objectives.
    deviation : float or None
        The sample standard deviation. One run has none.

    Examples
    --------
    >>> import rrapdsl
    >>> solution = rrapdsl.solve("series", "ga", runs=3, iterations=20, bound=False)
    >>> solution.statistics.best == solution.objective
    True
    """

    feasible: int
    best: float
    worst: float
    mean: float
    median: float
    deviation: float | None


class Nearest(NamedTuple):
    """Of the designs that meet the constraints `within`, the one nearest to meeting another."""

    constraint: int
    within: tuple[int, ...]
    design: Evaluation


@dataclass(frozen=True)
class Alternative:
    """One of the best designs that differ in their discrete decisions.

    Attributes
    ----------
    objective : float
        Its objective.
    design : dict
        A `Choice` for each component.

    Examples
    --------
    >>> import rrapdsl
    >>> first, second = rrapdsl.solve("series", top=2).alternatives
    >>> first.objective > second.objective
    True
    """

    objective: float
    design: DesignDict


class Ranking(NamedTuple):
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
    searches: "tuple[Run, ...]" = ()
    proof_history: tuple[tuple[float, float], ...] = ()
    program: str = ""
    nearest: Nearest | None = None
    ranking: Ranking | None = None


@dataclass(frozen=True, kw_only=True)
class Solution(Result):
    """What `solve` and `bound` return: the best design found, and how good any can be.

    Attributes
    ----------
    status : {"optimal", "feasible", "infeasible", "unknown"}
        `"optimal"` if the design is within the gap of the bound, `"feasible"` if it is not,
        `"infeasible"` if it is proven that there is no design, and `"unknown"` if none was found.
    stopped : {"finished", "time limit", "interrupted"}
        Why the work ended.
    objective : float or None
        The design's objective, by `method`.
    bound : float or None
        No feasible design has a better objective than this.
    unreliability_bound : float or None
        The bound as an unreliability, with all its digits, if the objective is reliability alone.
    gap : float or None
        The relative distance between the objective and the bound.
    reliability, unreliability : float or None
        The system's, which are exact whatever the method.
    design : dict or None
        A `Choice` for each component, by name.
    blocks : dict
        How each `repeat` and `one_of` is built.
    measures : tuple of MeasureValue
        The value of each measure that the model names.
    resources : dict
        Each resource's total, with fuzzy numbers at their modes.
    constraints : tuple of ConstraintUse
        How much of each constraint the design uses.
    prover : {"milp", "boxes"} or None
        The prover that gave the bound.
    proof_methods : tuple of str
        The names of the methods that the proof ran, in order. A later release may have others.
    cross_check : CrossCheck or None
        The second proof, if one was asked for.
    certificate : Certification or None
        The certificate, if one was asked for.
    conflict : tuple of str
        For an infeasible model, constraints that cannot hold together.
    better_objective, better_design : float and dict, or None
        The prover's design, if the metaheuristic found none, or a worse one that is not optimal.
    alternatives : tuple of Alternative
        With `top`, the best designs in order.
    statistics : Statistics or None
        The statistics of a metaheuristic's runs.
    runs : tuple of RunOutcome
        How each run of a metaheuristic ended.
    warnings : tuple of str
        What is doubtful in the model or the result.
    model, title : str
        The model's path or name, and its title.
    digest : str
        A hash of the model's text, data and overrides.
    overrides : dict
        The params that were replaced, as text.
    algorithm, method, seed, settings
        The arguments with which `solve` repeats this result. `settings` is a dict of keywords.
    version : str
        The release of rrapdsl.
    seconds : dict
        The time that the `search` and the `bound` took.
    details
        For rrapdsl's own reports, and not stable.

    Examples
    --------
    >>> import rrapdsl
    >>> first = rrapdsl.solve("series", "cs", iterations=20, bound=False)
    >>> first.status, first.bound
    ('feasible', None)
    >>> first == rrapdsl.solve("series", first.algorithm, seed=first.seed, **first.settings)
    True
    """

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
    proof_methods: tuple[str, ...]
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
