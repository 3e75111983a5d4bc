"""Minimal paths and cuts, reliability polynomials and importance measures."""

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
class _Sets:
    """As much as can be had of the minimal paths, or cuts."""

    kind: SetKind
    count: int | None = None
    names: list[list[str]] | None = None
    levels: LevelSets | None = None


@dataclass
class _Written:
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
    """The system's minimal paths and cuts, and its polynomial by `method`, factored or expanded.

    Given a design (a result, or `n`, `r`, `units` and `choices`), or if the model has no
    decisions, also its reliability and each part's importance. Raises `ModelError`.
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
    paths, cuts = (_sets(model, exact, kind, notes) for kind in ("paths", "cuts"))
    bdd: SystemBDD | None = exact
    if method != "decomposition":
        sets = (paths if method == "paths" else cuts).levels
        bdd = None if sets is None else estimate_bdd(exact, sets, method)
    general, alike, symbols = _polynomials(model, bdd, method, expand, notes)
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
        homogeneous=alike.text,
        homogeneous_latex=alike.latex,
        symbols=symbols,
        notes=notes,
        warnings=[str(warning) for warning in model_warnings(model)],
        problem=problem,
    )
    return analysis if chosen is None else _with_design(analysis, problem, chosen, paths, cuts)


@contextmanager
def _unless_too_large(notes: list[str], loss: str) -> Iterator[None]:
    try:
        yield
    except TooLargeError as error:
        notes.append(f"{loss}: {error}")


def _sets(model: Model, exact: SystemBDD, kind: SetKind, notes: list[str]) -> _Sets:
    """Shortest first, and otherwise in the order in which the parts are declared."""
    found = _Sets(kind)
    with _unless_too_large(notes, f"no list of {kind}, and no estimate from them"):
        sets = MinimalSets(exact.layers, kind)
        found.count = sets.count
        found.levels = listed = sets.listed()
        names = list(model.owners)
        rank = {name: index for index, name in enumerate(names)}
        ranks = [sorted(rank[exact.parts[level]] for level in members) for members in listed]
        ranks.sort(key=lambda members: (len(members), members))
        found.names = [[names[index] for index in members] for members in ranks]
    return found


def _polynomials(
    model: Model, bdd: SystemBDD | None, method: Method, expand: bool, notes: list[str]
) -> tuple[_Written, _Written, dict[str, str]]:
    general, alike, meanings = _Written(), _Written(), dict[str, str]()
    if bdd is None:
        notes.append(f"no polynomials: --method {method} needs the list of {method}")
        return general, alike, meanings
    with _unless_too_large(notes, "no polynomial"):
        symbols = part_symbols(model.owners)
        formula = (polynomial.expanded if expand else polynomial.factored)(bdd, symbols)
        general = _Written(polynomial_text(formula), polynomial_latex(formula, symbols))
        meanings = {symbol.name: part for part, symbol in symbols.items()}
    with _unless_too_large(notes, "no homogeneous polynomial"):
        formula = polynomial.homogeneous(bdd, COMMON_RELIABILITY)
        alike = _Written(polynomial_text(formula), polynomial_latex(formula, {}))
    return general, alike, meanings


def _with_design(
    analysis: Analysis, problem: Problem, design: Design, paths: _Sets, cuts: _Sets
) -> Analysis:
    evaluation = problem.assess(design)
    unreliability_by_cuts, lower = _bound(problem.system.bdd, cuts, evaluation)
    unreliability_by_paths, upper = _bound(problem.system.bdd, paths, evaluation)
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


def _bound(
    exact: SystemBDD, sets: _Sets, at: Evaluation
) -> tuple[float, float] | tuple[None, None]:
    """The estimate's unreliability and reliability."""
    if sets.levels is None:
        return None, None
    q, p = estimate(exact, sets.levels, sets.kind, at.q, at.p)
    # Where the estimate is exact, rounding could put it on the wrong side.
    if sets.kind == "paths":
        return min(q, at.unreliability), max(p, at.reliability)
    return max(q, at.unreliability), min(p, at.reliability)
