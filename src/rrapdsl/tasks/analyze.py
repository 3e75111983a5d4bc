"""Minimal paths and cuts, reliability polynomials and importance measures."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from rrapdsl.model.design import Design
from rrapdsl.model.model import Method, Model
from rrapdsl.model.version import __version__
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.structure import polynomial
from rrapdsl.structure.build import estimate
from rrapdsl.structure.diagram import Diagram
from rrapdsl.structure.importance import importance
from rrapdsl.structure.limits import TooLargeError
from rrapdsl.structure.minimal import Kind, MinimalSets
from rrapdsl.structure.notation import COMMON, as_latex, as_text, part_symbols
from rrapdsl.tasks.analysis import Analysis
from rrapdsl.tasks.arguments import METHODS, check_choice
from rrapdsl.tasks.chosen import DesignSource, chosen_design
from rrapdsl.tasks.designs import design_dict
from rrapdsl.tasks.load import ModelSource, as_model, model_warnings
from rrapdsl.tasks.typed import Listed


@dataclass
class _Sets:
    """As much as can be had of the minimal paths, or cuts, and of the estimate from them."""

    count: int | None = None
    names: list[list[str]] | None = None
    diagram: Diagram | None = None


@dataclass
class _Written:
    text: str | None = None
    latex: str | None = None


def analyze(
    model: ModelSource,
    design: DesignSource | None = None,
    *,
    n: Listed | None = None,
    r: Listed | None = None,
    units: Iterable[str] | None = None,
    method: Method = "decomposition",
    expand: bool = False,
) -> Analysis:
    """The system's minimal paths and cuts, and its polynomial by `method`, factored or expanded.

    Given a design (a result, or `n`, `r` and `units`), or if the model has no decisions, also its
    reliability and each part's importance. Raises `ModelError`.
    """
    check_choice("--method", method, METHODS)
    problem = Problem(as_model(model))
    model, exact = problem.model, problem.diagram
    notes: list[str] = []
    chosen = chosen_design(problem, design, n, r, units, notes)
    paths, cuts = (_sets(model, exact, kind, notes) for kind in ("paths", "cuts"))
    diagram = {"decomposition": exact, "paths": paths.diagram, "cuts": cuts.diagram}[method]
    general, alike, symbols = _polynomials(model, diagram, method, expand, notes)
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
    )
    return analysis if chosen is None else _with_design(analysis, problem, chosen, paths, cuts)


@contextmanager
def _unless_too_large(notes: list[str], loss: str) -> Iterator[None]:
    try:
        yield
    except TooLargeError as error:
        notes.append(f"{loss}: {error}")


def _sets(model: Model, exact: Diagram, kind: Kind, notes: list[str]) -> _Sets:
    """Shortest first, and otherwise in the order in which the parts are declared."""
    found = _Sets()
    with _unless_too_large(notes, f"no list of {kind}, and no estimate from them"):
        sets = MinimalSets(exact.layers, kind)
        found.count = sets.count
        listed = sets.listed()
        names = list(model.owners)
        rank = {name: index for index, name in enumerate(names)}
        ranks = [sorted(rank[exact.parts[level]] for level in members) for members in listed]
        ranks.sort(key=lambda members: (len(members), members))
        found.names = [[names[index] for index in members] for members in ranks]
        found.diagram = estimate(exact, listed, kind)
    return found


def _polynomials(
    model: Model, diagram: Diagram | None, method: Method, expand: bool, notes: list[str]
) -> tuple[_Written, _Written, dict[str, str]]:
    general, alike, meanings = _Written(), _Written(), dict[str, str]()
    if diagram is None:
        notes.append(f"no polynomials: --method {method} needs the list of {method}")
        return general, alike, meanings
    with _unless_too_large(notes, "no polynomial"):
        symbols = part_symbols(model.owners)
        formula = (polynomial.expanded if expand else polynomial.factored)(diagram, symbols)
        general = _Written(as_text(formula), as_latex(formula, symbols))
        meanings = {symbol.name: part for part, symbol in symbols.items()}
    with _unless_too_large(notes, "no homogeneous polynomial"):
        formula = polynomial.homogeneous(diagram, COMMON)
        alike = _Written(as_text(formula), as_latex(formula, {}))
    return general, alike, meanings


def _with_design(
    analysis: Analysis, problem: Problem, design: Design, paths: _Sets, cuts: _Sets
) -> Analysis:
    evaluation = problem.assess(design)
    lower, unreliability_by_cuts = _chances(cuts.diagram, evaluation)
    upper, unreliability_by_paths = _chances(paths.diagram, evaluation)
    notes = list(analysis.notes)
    if not evaluation.feasible:
        notes.append("this design is not feasible; `rrapdsl verify` says why")
    return replace(
        analysis,
        design=design_dict(problem, design),
        reliability=evaluation.reliability,
        unreliability=evaluation.unreliability,
        # Where an estimate is exact, rounding could put it on the wrong side.
        lower=_within(min, lower, evaluation.reliability),
        upper=_within(max, upper, evaluation.reliability),
        unreliability_by_cuts=_within(max, unreliability_by_cuts, evaluation.unreliability),
        unreliability_by_paths=_within(min, unreliability_by_paths, evaluation.unreliability),
        importance=importance(problem.model, evaluation.q, evaluation.p),
        notes=notes,
    )


def _chances(diagram: Diagram | None, at: Evaluation) -> tuple[float, float] | tuple[None, None]:
    if diagram is None:
        return None, None
    q, p = at.q[:, None], at.p[:, None]
    return float(diagram.reliability(q, p)[0]), float(diagram.unreliability(q, p)[0])


def _within(
    side: Callable[[float, float], float], value: float | None, exact: float
) -> float | None:
    return None if value is None else side(value, exact)
