"""Hand a model to an outside optimizer: as a function of a vector, or as a Pyomo model."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rrapdsl.model.model import Method
from rrapdsl.problem.configurations import count_configurations
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.support.arrays import Bools, Floats
from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.stopping import Stop
from rrapdsl.support.wording import code
from rrapdsl.tasks.designs import component_entry, design_dict
from rrapdsl.tasks.loading import ModelSource, as_model, check_objective
from rrapdsl.tasks.options import METHODS, check_choice
from rrapdsl.tasks.results.design import DesignDict

MAX_CONFIGURATIONS = 200_000
LEAST_UNRELIABILITY = 1e-30
_LEAST_WITH_FREE_R = 1e-7
_SCALING_SECONDS = 5.0
# How far from 0 or 1 a solver may leave a binary.
_INTEGER_TOLERANCE = 1e-4
# A design that fails this many times as often as the optimum is beyond the objective's scale.
_MAX_FAILURE_RATIO = 1e5


@dataclass(frozen=True)
class Scores:
    """The scores of some designs, with one entry for each.

    Both are inf for a point that is outside the box, holds a NaN, or leaves a resource undefined.

    Attributes
    ----------
    loss : ndarray
        Smaller is better. It is the objective, negated if that is maximised. For reliability alone
        it is the unreliability Q, which keeps its digits however small it is. Above Q = 1/2 it
        continues as 1/2 - ln(2R)/2, which keeps those of a tiny reliability R.
    violation : ndarray
        0 for a feasible design, and otherwise the sum of each constraint's excess as a share of its
        size.

    Examples
    --------
    >>> import rrapdsl
    >>> compiled = rrapdsl.compile("series")
    >>> compiled.evaluate([compiled.upper + 1]).loss.tolist()
    [inf]
    """

    loss: Floats
    violation: Floats


class CompiledModel:
    """A model as a function of a vector, which `compile` returns.

    The whole-number decisions come first, and each free r follows. An option, or the value of a
    decision other than n, is an index into the model's list. With mixing, each option has a share
    of n instead. Every point of the box is a design.

    Attributes
    ----------
    names : tuple of str
        The name of each decision.
    lower, upper : ndarray
        The box: each decision's least and greatest value.
    integer : ndarray of bool
        Which decisions are whole numbers. They are rounded to the nearest.

    Examples
    --------
    >>> import rrapdsl
    >>> compiled = rrapdsl.compile("series")
    >>> len(compiled.names), int(compiled.integer.sum())
    (10, 5)
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.names: tuple[str, ...] = problem.decisions.names
        self.lower: Floats = problem.decisions.lower.copy()
        self.upper: Floats = problem.decisions.upper.copy()
        self.integer: Bools = problem.decisions.integer.copy()

    def evaluate(self, x: ArrayLike) -> Scores:
        """Score many designs at once.

        Parameters
        ----------
        x : array_like of shape (designs, decisions)
            One point in each row.

        Returns
        -------
        Scores
            The `loss` and the `violation` of each.

        Raises
        ------
        ModelError
            If the array has another shape.

        Examples
        --------
        >>> import rrapdsl
        >>> scores = rrapdsl.compile("series").evaluate([[1] * 5 + [0.9] * 5])
        >>> scores.loss.round(5).tolist()
        [0.40951]
        """
        points, inside = self._read_points(x, "(designs, decisions)", 2)
        valid = inside.all(axis=1)
        loss, violation = np.full((2, len(points)), np.inf)
        if valid.any():
            batch = self._problem.evaluate(points[valid].T)
            loss[valid], violation[valid] = batch.loss, batch.violation
        return Scores(loss, violation)

    def design(self, x: ArrayLike) -> DesignDict:
        """Convert one point to a design's dict, which `verify` and `analyze` take.

        Parameters
        ----------
        x : array_like of shape (decisions,)
            The point.

        Returns
        -------
        dict
            An entry for each component, as in a solution's `design`.

        Raises
        ------
        ModelError
            If the array has another shape, or the point is outside the box.

        Examples
        --------
        >>> import rrapdsl
        >>> rrapdsl.compile("series").design([2] * 5 + [0.75] * 5)["c1"]
        {'n': 2, 'r': 0.75, 'q': 0.25}
        """
        point, inside = self._read_points(x, "(decisions,)", 1)
        decisions = self._problem.decisions
        for i in np.flatnonzero(~inside):
            span = f"{decisions.lower[i]:.12g} .. {decisions.upper[i]:.12g}"
            raise refusal(f"`{decisions.names[i]}` is {point[i]}", f"keep it in {span}")
        return design_dict(self._problem, decisions.design(point))

    def __repr__(self) -> str:
        return f"<CompiledModel {self._problem.model.title!r}: {len(self.names)} decisions>"

    def _read_points(self, x: ArrayLike, shape: str, dimensions: int) -> tuple[Floats, Bools]:
        """Return the points with their whole numbers rounded, and which entries are in range."""
        decisions = self._problem.decisions
        points = np.asarray(x, dtype=float)
        if points.ndim != dimensions or points.shape[-1] != len(decisions):
            message = (
                f"the array has shape {points.shape}, and there are {len(decisions)} decisions"
            )
            raise refusal(message, f"give an array of shape {shape}")
        # Half a level past either end still rounds to that end.
        reach = np.where(decisions.integer, 0.5, 0.0)
        inside = (points >= decisions.lower - reach) & (points <= decisions.upper + reach)
        whole = np.clip(np.rint(points), decisions.lower, decisions.upper)
        return np.where(decisions.integer & inside, whole, points), inside


def compile(model: ModelSource, *, method: Method = "decomposition") -> CompiledModel:
    """Turn a model into a function of a vector, for an optimizer of your own.

    Parameters
    ----------
    model : Model, str or path
        A model, the path of its file, or the name of a built-in model.
    method : {"decomposition", "paths", "cuts"}, default "decomposition"
        How reliability is reckoned: exactly, by the upper estimate from the minimal paths, or by
        the lower one from the minimal cuts.

    Returns
    -------
    CompiledModel
        The box of decisions, and `evaluate` to score points in it.

    Raises
    ------
    ModelError
        If the model or the method is bad, or the model has no objective.

    Examples
    --------
    >>> import rrapdsl
    >>> compiled = rrapdsl.compile("series")
    >>> compiled.evaluate([compiled.lower]).violation.tolist()
    [0.0]
    """
    check_choice("method", method, METHODS)
    loaded = as_model(model)
    check_objective(loaded)
    return CompiledModel(Problem(loaded, method))


def to_pyomo(model: ModelSource, *, method: Method = "decomposition") -> Any:
    """Build a Pyomo model whose optimal designs are the model's.

    It is linear unless an r is free. Add constraints of your own, solve it with any solver, and
    read the design with `from_pyomo`.

    Parameters
    ----------
    model : Model, str or path
        A model, the path of its file, or the name of a built-in model.
    method : {"decomposition", "paths", "cuts"}, default "decomposition"
        How reliability is reckoned: exactly, by the upper estimate from the minimal paths, or by
        the lower one from the minimal cuts.

    Returns
    -------
    pyomo.environ.ConcreteModel
        It has the binaries `choose[component, i]`, with `configurations[component][i]` as a
        design's entry; `n[component]`; `r[component]` where that is free; `resource[name]`; and
        `objective`.

    Raises
    ------
    ModelError
        If the model is bad, has no objective, has a `repeat`, `one_of` or `standby`, is too large,
        or has unreliabilities too small for a solver.

    Examples
    --------
    >>> import rrapdsl
    >>> text = '''
    ... component pump { r = 0.9, n in 1 .. 4 }
    ... system pump
    ... minimize sum(n)
    ... subject to reliability >= 0.995
    ... '''
    >>> program = rrapdsl.to_pyomo(rrapdsl.parse(text))
    >>> [entry["n"] for entry in program.configurations["pump"]]
    [1, 2, 3, 4]
    """
    from rrapdsl.proof.pyomo_program import PyomoProgram

    check_choice("method", method, METHODS)
    loaded = as_model(model)
    check_objective(loaded)
    problem = Problem(loaded, method)
    _check_size(problem)
    typical = _design_for_scaling(problem)
    _check_scale(problem, typical)
    formulation = PyomoProgram(problem, typical)
    built = formulation.model
    built.configurations = {
        name: [
            component_entry(problem, c, data.allocation(i), as_given=True) for i in range(len(data))
        ]
        for c, (name, data) in enumerate(zip(formulation.names, formulation.data, strict=True))
    }
    built.rrapdsl_source = problem, formulation.data, typical
    return built


def from_pyomo(solved: Any) -> DesignDict:
    """Read the design from a Pyomo model that has been solved.

    Parameters
    ----------
    solved : pyomo.environ.ConcreteModel
        What `to_pyomo` returned, with a solution loaded.

    Returns
    -------
    dict
        An entry for each component, in the form that `verify` takes.

    Raises
    ------
    ModelError
        If the model is not from `to_pyomo`, or holds no solution.

    Examples
    --------
    >>> import rrapdsl
    >>> text = '''
    ... component pump { r = 0.9, n in 1 .. 4 }
    ... system pump
    ... minimize sum(n)
    ... subject to reliability >= 0.995
    ... '''
    >>> program = rrapdsl.to_pyomo(rrapdsl.parse(text))
    >>> from pyomo.environ import SolverFactory
    >>> outcome = SolverFactory("appsi_highs").solve(program)
    >>> rrapdsl.from_pyomo(program)["pump"]["n"]
    3
    """
    if not hasattr(solved, "rrapdsl_source"):
        raise refusal("this is not a model from `to_pyomo`", "pass the one that it returned")
    problem, coefficients, typical = solved.rrapdsl_source
    design = []
    for component, data in zip(problem.model.components, coefficients, strict=True):
        name = component.name
        values = np.array([solved.choose[name, i].value or 0.0 for i in range(len(data))])
        if abs(values.sum() - 1) > _INTEGER_TOLERANCE or values.max() < 1 - _INTEGER_TOLERANCE:
            message = f"no one configuration of {code(name)} is chosen"
            raise refusal(message, "solve the model first, and check that a solution was loaded")
        r = solved.r[name].value if name in solved.r else None
        design.append(data.allocation(int(values.argmax()), r))
    evaluation = problem.assess(tuple(design))
    if not evaluation.feasible and any(allocation.r is not None for allocation in design):
        evaluation = _restore_feasibility(problem, evaluation)
    row = problem.goal.row
    if row.weight and evaluation.chances(row)[0] > _MAX_FAILURE_RATIO * typical.chances(row)[0] > 0:
        warnings.warn(
            f"this design fails over {_MAX_FAILURE_RATIO:,.0f} times as often as the model's own "
            "optimum, for which the objective is scaled, so it may not be the best",
            stacklevel=2,
        )
    return design_dict(problem, evaluation.design)


def _restore_feasibility(problem: Problem, evaluation: Evaluation) -> Evaluation:
    """Move each r by at most a millionth to meet limits that a solver met only to its tolerance."""
    from rrapdsl.proof.polish import polish
    from rrapdsl.tasks.verify.rounding import restrict_to_spans

    spans = {}
    for i, allocation in enumerate(evaluation.design):
        if allocation.r is not None:
            slot = problem.slots.first[i] + np.argmax(allocation.counts)
            low, high = problem.slots.r_low[slot], problem.slots.r_high[slot]
            spans[i] = float(max(low, allocation.r - 1e-6)), float(min(high, allocation.r + 1e-6))
    return (
        polish(restrict_to_spans(problem, evaluation.design, spans), evaluation.design, Stop())
        or evaluation
    )


def _check_size(problem: Problem) -> None:
    """Refuse a model that has blocks or too many configurations to be written for Pyomo."""
    if problem.model.assemblies:
        assembly = problem.model.assemblies[-1]
        raise refusal(
            f"`to_pyomo` has no formulation of `{assembly.kind}`",
            "write the block out with twins; `solve --solver` takes it as it is",
            assembly.location,
        )
    sizes = [count_configurations(component) for component in problem.model.components]
    if sum(sizes) > MAX_CONFIGURATIONS:
        raise refusal(
            f"the components have {sum(sizes):,} configurations, and the limit for a Pyomo model "
            f"is {MAX_CONFIGURATIONS:,}",
            "narrow the ranges of `n`, list fewer options, or set `mixing = false`",
            problem.model.components[sizes.index(max(sizes))].location,
        )


def _design_for_scaling(problem: Problem) -> Evaluation:
    """Find a design by which to scale the program: a good one if that is quick, else the middle."""
    from rrapdsl.proof.kernel import ProofRequest
    from rrapdsl.proof.prove import prove

    best = prove(problem, ProofRequest(0.1, Stop().within(_SCALING_SECONDS))).best
    decisions = problem.decisions
    middle = (decisions.lower + decisions.upper) / 2
    return best or problem.assess(
        decisions.design(np.where(decisions.integer, np.rint(middle), middle))
    )


def _check_scale(problem: Problem, typical: Evaluation) -> None:
    """Refuse a model whose unreliabilities are too small for a solver's tolerances.

    With a free r, the solver works out a chance as a difference from 1, so the limit is higher.
    """
    chances = [typical.chances(problem.goal.row)[0]] if problem.goal.row.weight else []
    rows = zip(problem.rows, problem.row_constraint, strict=True)
    floors = (row for row, at in rows if not problem.constraints[at].source.fault_tolerance)
    chances += [row.limit / row.weight for row in floors if row.weight > 0 and not row.sums]
    free = bool(problem.slots.free.any())
    least = _LEAST_WITH_FREE_R if free else LEAST_UNRELIABILITY
    if (smallest := min(filter(lambda x: x > 0, chances), default=1.0)) < least:
        kind = "a Pyomo model with a free r" if free else "a Pyomo model"
        raise refusal(
            f"an unreliability of {smallest:.2g} is lost in a solver's tolerances: "
            f"the limit for {kind} is {least:g}",
            "use `solve`, or `solve --solver`, which keep its digits",
        )
