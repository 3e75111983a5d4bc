"""What `analyze` returns."""

from dataclasses import dataclass, field

from rrapdsl.model.model import Method
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.structure.importance import Importance
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.design import DesignDict, MeasureValue


@dataclass(frozen=True, kw_only=True)
class Analysis(Result):
    """A system's structure and, given a design, its reliability.

    What is too large to give is None, and `notes` says why. The polynomials follow `method`;
    `symbols` gives the part that each of their symbols stands for. `lower` and `upper` are the
    estimates of reliability from the minimal cuts and paths. Twins go by their own names. `mttf` is
    the mean time to failure, where every component in the design has a life without repair.
    The last two fields are for reports, and are not stable.
    """

    model: str
    title: str
    version: str
    method: Method
    path_count: int | None
    cut_count: int | None
    minimal_paths: list[list[str]] | None
    minimal_cuts: list[list[str]] | None
    polynomial: str | None
    polynomial_latex: str | None
    homogeneous: str | None
    homogeneous_latex: str | None
    symbols: dict[str, str]
    design: DesignDict | None = None
    reliability: float | None = None
    unreliability: float | None = None
    measures: tuple[MeasureValue, ...] = ()
    lower: float | None = None
    upper: float | None = None
    unreliability_by_cuts: float | None = None
    unreliability_by_paths: float | None = None
    mttf: float | None = None
    importance: dict[str, Importance] | None = None
    notes: list[str]
    warnings: list[str]
    problem: Problem = field(repr=False, compare=False)
    evaluation: Evaluation | None = field(default=None, repr=False, compare=False)
