"""The final MILP as an LP or MPS file, written by Pyomo for any other solver.

The program always minimises. MPS has no way to say otherwise that every solver reads: GLPK rejects
an OBJSENSE section, and CBC ignores it.
"""

import math
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.core as pyomo
from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.mps import ProblemWriter_mps

from rrapdsl.model.quantity import SYSTEM
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.highs import Matrix
from rrapdsl.proof.milp.integer_program import integer_matrix
from rrapdsl.proof.milp.pyomo_solvers import matrix_model
from rrapdsl.proof.relaxation.formulation import RelaxationTracker
from rrapdsl.proof.relaxation.node import Relaxation, RelaxationProof, Snapshot
from rrapdsl.support.diagnostics import refusal

_ROOM = 0.01
# CBC cannot read a file with a very long line, even in a comment.
_LONGEST_TITLE = 200
_INFEASIBLE_NOTE = "No design is feasible, as the least uses break a limit."


@dataclass(frozen=True)
class _ObjectiveScale:
    """How to read the exported program's optimum as a bound.

    origin + slope · cost bounds 10^digits times `quantity`, negated if that is maximised.
    """

    quantity: str
    maximize: bool
    origin: float
    slope: float
    digits: int = 0

    def readable(self, bound: float) -> "_ObjectiveScale":
        """Rescale by a power of ten, as solvers have absolute tolerances, of 1e-5 in CBC."""
        if bound == 0 or 100 <= abs(bound) <= 1e7:
            return self
        digits = min(2 - math.floor(math.log10(abs(bound))), 300)
        factor = 10.0**digits
        return replace(self, origin=self.origin * factor, slope=self.slope * factor, digits=digits)

    @property
    def note(self) -> str:
        """The sentence that tells the file's reader what the optimum bounds."""
        factor = f"1e{-self.digits}" if self.digits else "1"
        if self.maximize:
            factor = f"-{factor}"
        scale = "" if factor == "1" else f" * {factor}"
        relation = "<=" if self.maximize else ">="
        return (
            f"Every feasible design has {self.quantity} {relation} this program's optimum{scale}."
        )


def export(problem: Problem, solved: RelaxationProof | None, suffix: str) -> str:
    """Write the last integer program as LP or MPS text, with a comment on what its optimum bounds.

    The objective's sign comes from `problem`, as `solved` may be of a reformulation that lacks it.
    """
    program = solved and _final_program(solved.relaxation, solved.tracker, problem.goal.sign)
    model, note = program or (_infeasible_model(), _INFEASIBLE_NOTE)
    notes = [
        f"Mixed-integer relaxation of {ascii(problem.model.title)[:_LONGEST_TITLE]}, by rrapdsl.",
        note,
        *_objective_notes(problem),
        "Solve it to a relative gap of 0 to get every digit.",
    ]
    mark = "\\" if suffix == ".lp" else "*"
    return "".join(f"{mark} {line}\n" for line in notes) + _file_text(model, suffix)


def _objective_notes(problem: Problem) -> list[str]:
    """Return a comment for the file if the objective is other reliabilities than the system's."""
    measures = [problem.measures[index].source for index, _ in problem.goal.row.weights]
    if not problem.goal.reliability_alone or measures == [SYSTEM]:
        return []
    return ["That chance is the mean of the objective's measures, by their weights in it."]


def _final_program(
    relaxation: Relaxation, tracker: RelaxationTracker, sign: float
) -> tuple[Any, str] | None:
    """Build the last relaxation's Pyomo model and its note, or None if it holds no design."""
    if tracker.best:
        # With the best design back in, the program's optimum is the bound.
        relaxation.readmit(tracker.best.design)
        outcomes = relaxation.formulation.outcomes(tracker.best)
        for epigraph, x in zip(relaxation.epigraphs, outcomes, strict=True):
            # On a long segment, a cut with little room has its coefficient cut down.
            z = epigraph.cuts.z(x.unreliability, x.reliability)
            if math.isfinite(z):
                epigraph.add_breakpoints(z - abs(z) * np.array([1e-3, 1e-6]))
    snapshot = relaxation.snapshot(_with_room(tracker.upper, relaxation), tracker.bound)
    if snapshot is None:
        return None
    if tracker.bound == -math.inf and not tracker.problem.goal.reliability_alone:
        raise refusal(
            "there is no relaxation to write, as no finite bound was found",
            "allow more time, or narrow r so that the objective has no pole",
        )
    units = _objective_scale(relaxation, tracker, snapshot, sign)
    matrix = integer_matrix(snapshot.program, np.arange(len(snapshot.program.cost)))
    return _pyomo_model(matrix, units), units.note


def _with_room(upper: float, relaxation: Relaxation) -> float:
    """Return a value a little worse than the incumbent's, for use as the program's cutoff.

    Cut off at the incumbent's own value, the program would be barely feasible.
    """
    size = min(abs(upper), 1.0) if relaxation.formulation.objective is not None else abs(upper)
    return upper + _ROOM * size if math.isfinite(upper) else math.inf


def _objective_scale(
    relaxation: Relaxation, tracker: RelaxationTracker, snapshot: Snapshot, sign: float
) -> _ObjectiveScale:
    """Work out how the program's cost translates into a bound on the objective."""
    program, formulation = snapshot.program, relaxation.formulation
    if formulation.objective is None:
        quantity, maximize = "objective", sign < 0
        if formulation.is_mean:
            maximize = formulation.counts_r
            quantity = "reliability" if maximize else "unreliability"
        units = _ObjectiveScale(quantity, maximize, program.offset, program.unit)
        return units.readable(tracker.bound if math.isfinite(tracker.bound) else 0.0)
    if tracker.bound <= snapshot.least_valid:
        return _ObjectiveScale("unreliability", False, 0.0, 0.0)
    # From the bound on, Q is above its tangent if it is convex in z, and its chord if concave.
    cuts = formulation.cuts[formulation.objective]
    z = snapshot.position[program.group == snapshot.z_groups[formulation.objective]]
    start = min(max(tracker.bound, float(z[0])), float(z[-1]))
    unreliability, reliability = cuts.chances(start)
    rate = unreliability
    if cuts.concave:
        span = float(z[-1]) - start
        rate = reliability * (-math.expm1(-span) / span if span else 1.0)
    slope, at = rate * program.unit, program.scaled(start)
    if unreliability <= 0.5:
        units = _ObjectiveScale("unreliability", False, unreliability - slope * at, slope)
        return units.readable(unreliability)
    units = _ObjectiveScale("reliability", True, -reliability - slope * at, slope)
    return units.readable(reliability)


def _pyomo_model(matrix: Matrix, units: _ObjectiveScale) -> Any:
    """Build a Pyomo model of the matrix, whose objective is in these `units`."""
    model = matrix_model(matrix)
    costs = (units.slope * c * model.x[i] for i, c in enumerate(matrix.cost.tolist()))
    # The constant rides on a variable, which both formats and every solver take.
    model.one = pyomo.Var(bounds=(1, 1))
    # Pyomo warns on standard output of an objective with no terms.
    model.objective = pyomo.Objective(
        expr=pyomo.quicksum(costs) + units.origin * model.one + model.zero
    )
    return model


def _infeasible_model() -> Any:
    """Build a small Pyomo model that has no solution."""
    model = pyomo.ConcreteModel("relaxation")
    model.design = pyomo.Var(domain=pyomo.Binary)
    model.row = pyomo.Constraint(expr=model.design >= 2)
    model.objective = pyomo.Objective(expr=model.design)
    return model


def _file_text(model: Any, suffix: str) -> str:
    """Write a Pyomo model as LP or MPS text."""
    writer = LPWriter() if suffix == ".lp" else ProblemWriter_mps()
    options = {"symbolic_solver_labels": True}
    if suffix != ".lp":
        options["skip_objective_sense"] = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"relaxation{suffix}"
        writer(model, str(path), lambda capability: True, options)
        return path.read_text()
