"""What `analyze` returns."""

from dataclasses import dataclass, field

from rrapdsl.model.model import Method
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.structure.importance import Importance
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.design import DesignDict, MeasureValue


@dataclass(frozen=True, kw_only=True)
class Analysis(Result):
    """What `analyze` returns: a system's structure and, given a design, its reliability.

    What is too large to compute is None, and `notes` says why.

    Attributes
    ----------
    model, title : str
        The model's path or name, and its title.
    version : str
        The release of rrapdsl.
    method : str
        How the polynomials reckon reliability.
    path_count, cut_count : int or None
        The numbers of minimal paths and of minimal cuts.
    minimal_paths, minimal_cuts : list of list of str, or None
        Each as the names of its parts, the shortest first. Twins go by their own names.
    polynomial, polynomial_latex : str or None
        The system's reliability in terms of its parts', as text that sympy reads and as LaTeX.
    homogeneous, homogeneous_latex : str or None
        The same if all parts have one reliability.
    symbols : dict
        The part that each of the polynomial's symbols stands for.
    design : dict or None
        The design. The fields from here to `importance` need one.
    reliability, unreliability : float or None
        The system's exact chances.
    measures : tuple of MeasureValue
        The value of each measure that the model names.
    lower, upper : float or None
        The estimates of reliability from the minimal cuts and from the minimal paths.
    unreliability_by_cuts, unreliability_by_paths : float or None
        The same estimates as unreliabilities, with all their digits.
    mttf : float or None
        The mean time to failure, if every component in the design has a life without repair.
    importance : dict or None
        Each part's `birnbaum`, `criticality`, `raw` and `rrw`.
    notes, warnings : list of str
        Why anything is missing, and what is doubtful in the model.
    problem, evaluation
        For rrapdsl's own reports, and not stable.

    Examples
    --------
    >>> import rrapdsl
    >>> analysis = rrapdsl.analyze("series")
    >>> analysis.minimal_paths, analysis.reliability
    ([['c1', 'c2', 'c3', 'c4', 'c5']], None)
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
