"""§ Say what this file is for."""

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

# § A model as a function of a vector, for the user's own optimizer.


@dataclass(frozen=True)
class Scores:
    """One entry a design. Less `loss` is better, and a `violation` of 0 is feasible.

    Both are inf for a point outside the box, or where a resource is undefined.
    """

    loss: Floats
    violation: Floats


class CompiledModel:
    """`names`, `lower`, `upper` and `integer` have one entry for each decision."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.names: tuple[str, ...] = problem.decisions.names
        self.lower: Floats = problem.decisions.lower.copy()
        self.upper: Floats = problem.decisions.upper.copy()
        self.integer: Bools = problem.decisions.integer.copy()

    def evaluate(self, x: ArrayLike) -> Scores:
        """Score an array of shape (designs, decisions). Whole-number decisions are rounded."""
        points, inside = self._points(x, "(designs, decisions)", 2)
        valid = inside.all(axis=1)
        loss, violation = np.full((2, len(points)), np.inf)
        if valid.any():
            batch = self._problem.evaluate(points[valid].T)
            loss[valid], violation[valid] = batch.loss, batch.violation
        return Scores(loss, violation)

    def design(self, x: ArrayLike) -> DesignDict:
        """The design at one point, in the form that results have and `verify` takes."""
        point, inside = self._points(x, "(decisions,)", 1)
        decisions = self._problem.decisions
        for i in np.flatnonzero(~inside):
            span = f"{decisions.lower[i]:.12g} .. {decisions.upper[i]:.12g}"
            raise refusal(f"`{decisions.names[i]}` is {point[i]}", f"keep it in {span}")
        return design_dict(self._problem, decisions.design(point))

    def __repr__(self) -> str:
        return f"<CompiledModel {self._problem.model.title!r}: {len(self.names)} decisions>"

    def _points(self, x: ArrayLike, shape: str, dimensions: int) -> tuple[Floats, Bools]:
        """The points with their whole numbers rounded, and which entries are within range."""
        decisions, points = self._problem.decisions, np.asarray(x, dtype=float)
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
    """Make a model ready for an outside optimizer."""
    check_choice("method", method, METHODS)
    loaded = as_model(model)
    check_objective(loaded)
    return CompiledModel(Problem(loaded, method))


# § A model as a Pyomo model, and the design in one that has been solved.


MAX_CONFIGURATIONS = 200_000
LEAST_UNRELIABILITY = 1e-30
_LEAST_WITH_FREE_R = 1e-7
_SCALING_SECONDS = 5.0
_SLIP = 1e-4
_FAR = 1e5


def to_pyomo(model: ModelSource, *, method: Method = "decomposition") -> Any:
    """A `ConcreteModel` whose optimal designs are the model's. It is linear unless an r is free.

    It has the binaries `choose[component, i]`, with `configurations[component][i]` as a design's
    entry; `n[component]`; `r[component]` where that is free; `resource[name]`; and `objective`.
    """
    from rrapdsl.proof.pyomo_program import PyomoProgram

    check_choice("method", method, METHODS)
    loaded = as_model(model)
    check_objective(loaded)
    problem = Problem(loaded, method)
    _check_size(problem)
    typical = _typical(problem)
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
    """The design in a solved model from `to_pyomo`, in the form that `verify` takes."""
    if not hasattr(solved, "rrapdsl_source"):
        raise refusal("this is not a model from `to_pyomo`", "pass the one that it returned")
    problem, coefficients, typical = solved.rrapdsl_source
    design = []
    for component, data in zip(problem.model.components, coefficients, strict=True):
        name = component.name
        values = np.array([solved.choose[name, i].value or 0.0 for i in range(len(data))])
        if abs(values.sum() - 1) > _SLIP or values.max() < 1 - _SLIP:
            message = f"no one configuration of {code(name)} is chosen"
            raise refusal(message, "solve the model first, and check that a solution was loaded")
        r = solved.r[name].value if name in solved.r else None
        design.append(data.allocation(int(values.argmax()), r))
    found = problem.assess(tuple(design))
    if not found.feasible and any(allocation.r is not None for allocation in design):
        found = _nudged(problem, found)
    row = problem.goal.row
    if row.weight and found.chances(row)[0] > _FAR * typical.chances(row)[0] > 0:
        warnings.warn(
            f"this design fails over {_FAR:,.0f} times as often as the model's own optimum, "
            "for which the objective is scaled, so it may not be the best",
            stacklevel=2,
        )
    return design_dict(problem, found.design)


def _nudged(problem: Problem, found: Evaluation) -> Evaluation:
    """A solver meets a limit only to its tolerance. This moves each r by a millionth at most."""
    from rrapdsl.proof.polish import polish
    from rrapdsl.tasks.verify.rounding import narrowed

    spans = {}
    for i, allocation in enumerate(found.design):
        if allocation.r is not None:
            slot = problem.slots.first[i] + np.argmax(allocation.counts)
            low, high = problem.slots.r_low[slot], problem.slots.r_high[slot]
            spans[i] = float(max(low, allocation.r - 1e-6)), float(min(high, allocation.r + 1e-6))
    return polish(narrowed(problem, found.design, spans), found.design, Stop()) or found


def _check_size(problem: Problem) -> None:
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


def _typical(problem: Problem) -> Evaluation:
    """A good design if one is found quickly, and otherwise the one in the middle."""
    from rrapdsl.proof.kernel import ProofRequest
    from rrapdsl.proof.prove import prove

    best, decisions = (
        prove(problem, ProofRequest(0.1, Stop().within(_SCALING_SECONDS))).best,
        problem.decisions,
    )
    middle = (decisions.lower + decisions.upper) / 2
    return best or problem.assess(
        decisions.design(np.where(decisions.integer, np.rint(middle), middle))
    )


def _check_scale(problem: Problem, typical: Evaluation) -> None:
    """With a free r, a chance is worked out by the solver, as a difference from 1."""
    chances = [typical.chances(problem.goal.row)[0]] * bool(problem.goal.row.weight)
    rows = zip(problem.rows, problem.row_constraint, strict=True)
    floors = (row for row, at in rows if not problem.constraints[at].source.fault_tolerance)
    chances += [row.limit / row.weight for row in floors if row.weight > 0 and not row.sums]
    free = bool(problem.slots.free.any())
    least = _LEAST_WITH_FREE_R if free else LEAST_UNRELIABILITY
    if (smallest := min(filter(lambda x: x > 0, chances), default=1.0)) < least:
        raise refusal(
            f"an unreliability of {smallest:.2g} is lost in a solver's tolerances: the limit for a "
            f"Pyomo model {'with a free r ' * free}is {least:g}",
            "use `solve`, or `solve --solver`, which keep its digits",
        )
