"""Analyse a system: minimal paths and cuts, reliability polynomials and importance measures."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from rrapdsl.model.component import Design
from rrapdsl.model.model import Method, Model
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.structure import polynomial
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.structure.importance import importance
from rrapdsl.structure.limits import TooLargeError
from rrapdsl.structure.minimal_sets import LevelSets, MinimalSets, SetKind, estimate, estimate_bdd
from rrapdsl.structure.polynomial import (
    COMMON_RELIABILITY,
    part_symbols,
    polynomial_latex,
    polynomial_text,
)
from rrapdsl.support.version import __version__
from rrapdsl.support.wording import listing
from rrapdsl.tasks.designs import design_dict, measure_values
from rrapdsl.tasks.given.design import DesignLists
from rrapdsl.tasks.given.names import ChoicesArgument
from rrapdsl.tasks.given.numbers import ListArgument
from rrapdsl.tasks.given.saved import DesignSource, resolve_design
from rrapdsl.tasks.lifetime import mean_time_to_failure
from rrapdsl.tasks.loading import ModelSource, as_model, model_warnings
from rrapdsl.tasks.options import METHODS, check_choice
from rrapdsl.tasks.results.analysis import Analysis


@dataclass
class _PathsOrCuts:
    """The minimal paths, or cuts, which are counted, and listed if they are not too many."""

    kind: SetKind
    count: int | None = None
    names: list[list[str]] | None = None
    levels: LevelSets | None = None


@dataclass
class _PolynomialText:
    """A polynomial as text and as LaTeX. Both are None if it is too large."""

    text: str | None = None
    latex: str | None = None


def analyze(
    model: ModelSource,
    design: DesignSource | None = None,
    *,
    n: ListArgument | None = None,
    r: ListArgument | None = None,
    units: Iterable[str] | None = None,
    choices: ChoicesArgument | None = None,
    method: Method = "decomposition",
    expand: bool = False,
) -> Analysis:
    """Compute a system's minimal paths and cuts and its reliability polynomial.

    Given a design, or if the model has no decisions, this also computes the reliability, its two
    estimates, the mean time to failure and each part's importance.

    Parameters
    ----------
    model : Model, str or path
        A model, the path of its file, or the name of a built-in model.
    design : Solution, dict or path, optional
        A result, a design's dict, or the path of a saved result. Give this, or the next four.
    n : list, dict or str, optional
        Each component's number of units, in the model's order or by name.
    r : list, dict or str, optional
        Each component's unit reliability, in the model's order or by name.
    units : dict or list of str, optional
        The units of each option, such as `{"pump": {"A": 2, "B": 1}}`.
    choices : dict or list of str, optional
        Any other decisions, such as `{"station": {"copies": 3}}`.
    method : {"decomposition", "paths", "cuts"}, default "decomposition"
        How the polynomial reckons reliability: exactly, by the upper estimate from the minimal
        paths, or by the lower one from the minimal cuts.
    expand : bool, default False
        Write the polynomial as a sum of products, and not factored.

    Returns
    -------
    Analysis
        What is too large to compute is None there, and its `notes` say why.

    Raises
    ------
    ModelError
        If the model, the design or an argument is bad.

    Examples
    --------
    >>> import rrapdsl
    >>> analysis = rrapdsl.analyze("bridge", n=[1] * 5, r=[0.9] * 5)
    >>> analysis.path_count, analysis.cut_count
    (4, 4)
    >>> round(analysis.reliability, 5)
    0.97848
    """
    check_choice("--method", method, METHODS)
    problem = Problem(as_model(model))
    model, exact = problem.model, problem.system.bdd
    notes: list[str] = []
    chosen = resolve_design(problem, design, DesignLists(n, r, units, choices), notes)
    if whole := [x.name for x in model.assemblies if x.name in exact.parts]:
        notes.append(
            f"in the paths, cuts, polynomials and importance, one part each: {listing(whole)}"
        )
    paths, cuts = (_find_minimal_sets(model, exact, kind, notes) for kind in ("paths", "cuts"))
    bdd: SystemBDD | None = exact
    if method != "decomposition":
        sets = (paths if method == "paths" else cuts).levels
        bdd = None if sets is None else estimate_bdd(exact, sets, method)
    general, identical, symbols = _write_polynomials(model, bdd, method, expand, notes)
    analysis = Analysis(
        model=model.source,
        title=model.title,
        version=__version__,
        method=method,
        path_count=paths.count,
        cut_count=cuts.count,
        minimal_paths=paths.names,
        minimal_cuts=cuts.names,
        polynomial=general.text,
        polynomial_latex=general.latex,
        homogeneous=identical.text,
        homogeneous_latex=identical.latex,
        symbols=symbols,
        notes=notes,
        warnings=[str(warning) for warning in model_warnings(model)],
        problem=problem,
    )
    return analysis if chosen is None else _with_design(analysis, problem, chosen, paths, cuts)


@contextmanager
def _noting_if_too_large(notes: list[str], missing: str) -> Iterator[None]:
    """Turn a `TooLargeError` into a note that says what is `missing`, and go on."""
    try:
        yield
    except TooLargeError as error:
        notes.append(f"{missing}: {error}")


def _find_minimal_sets(
    model: Model, exact: SystemBDD, kind: SetKind, notes: list[str]
) -> _PathsOrCuts:
    """Count and list the minimal paths or cuts, the shortest first, then in declared order."""
    result = _PathsOrCuts(kind)
    with _noting_if_too_large(notes, f"no list of {kind}, and no estimate from them"):
        sets = MinimalSets(exact.diagram, kind)
        result.count = sets.count
        result.levels = listed = sets.listed()
        names = list(model.owners)
        rank = {name: index for index, name in enumerate(names)}
        ranks = [sorted(rank[exact.parts[level]] for level in members) for members in listed]
        ranks.sort(key=lambda members: (len(members), members))
        result.names = [[names[index] for index in members] for members in ranks]
    return result


def _write_polynomials(
    model: Model, bdd: SystemBDD | None, method: Method, expand: bool, notes: list[str]
) -> tuple[_PolynomialText, _PolynomialText, dict[str, str]]:
    """Write the reliability polynomial, and the one for identical parts.

    The third result maps each symbol to the part that it stands for.
    """
    general = identical = _PolynomialText()
    meanings: dict[str, str] = {}
    if bdd is None:
        notes.append(f"no polynomials: --method {method} needs the list of {method}")
        return general, identical, meanings
    with _noting_if_too_large(notes, "no polynomial"):
        symbols = part_symbols(model.owners)
        build = polynomial.expanded if expand else polynomial.factored
        formula = build(bdd, symbols)
        general = _PolynomialText(polynomial_text(formula), polynomial_latex(formula, symbols))
        meanings = {symbol.name: part for part, symbol in symbols.items()}
    with _noting_if_too_large(notes, "no homogeneous polynomial"):
        formula = polynomial.homogeneous(bdd, COMMON_RELIABILITY)
        identical = _PolynomialText(polynomial_text(formula), polynomial_latex(formula, {}))
    return general, identical, meanings


def _with_design(
    analysis: Analysis, problem: Problem, design: Design, paths: _PathsOrCuts, cuts: _PathsOrCuts
) -> Analysis:
    """Add to an analysis what needs a design: reliability, estimates, lifetime and importance."""
    evaluation = problem.assess(design)
    unreliability_by_cuts, lower = _estimate_from_sets(problem.system.bdd, cuts, evaluation)
    unreliability_by_paths, upper = _estimate_from_sets(problem.system.bdd, paths, evaluation)
    notes = list(analysis.notes)
    if not evaluation.feasible:
        notes.append("this design is not feasible; `rrapdsl verify` says why")
    return replace(
        analysis,
        design=design_dict(problem, design),
        evaluation=evaluation,
        reliability=evaluation.reliability,
        unreliability=evaluation.unreliability,
        measures=measure_values(problem, evaluation),
        lower=lower,
        upper=upper,
        unreliability_by_cuts=unreliability_by_cuts,
        unreliability_by_paths=unreliability_by_paths,
        mttf=mean_time_to_failure(problem, design, notes),
        importance=importance(problem.model, evaluation.q, evaluation.p),
        notes=notes,
    )


def _estimate_from_sets(
    exact: SystemBDD, sets: _PathsOrCuts, at: Evaluation
) -> tuple[float, float] | tuple[None, None]:
    """Estimate a design's unreliability and reliability from the minimal paths or cuts."""
    if sets.levels is None:
        return None, None
    q, p = estimate(exact, sets.levels, sets.kind, at.q, at.p)
    # Where the estimate is exact, rounding could put it on the wrong side.
    if sets.kind == "paths":
        return min(q, at.unreliability), max(p, at.reliability)
    return max(q, at.unreliability), min(p, at.reliability)
