"""The integer program as a Pyomo model, written for any other solver."""

import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.core as pyomo
from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.mps import ProblemWriter_mps

from rrapdsl.problem.problem import Problem
from rrapdsl.proof.relaxation.highs import Matrix
from rrapdsl.proof.relaxation.integer import integer_matrix
from rrapdsl.proof.relaxation.view import View

# A solver left at its defaults stops within 1e-4 of its objective. With 0 at the bound and this
# many to the program's own unit, that is far less than the gap.
_MAGNIFIED = 100.0


def export(problem: Problem, view: View | None, bound: float, suffix: str) -> str:
    """LP or MPS text, with a comment that says how its optimum gives the model's bound.

    `bound` is the proven level. No view means that the model is infeasible.
    """
    if view is None:
        model = _infeasible()
        notes = ["No design is feasible: the least that the components use breaks a limit."]
    else:
        program = view.program
        matrix = integer_matrix(program, np.arange(len(program.cost)))
        origin = bound if math.isfinite(bound) else program.offset
        shift = program.scaled(origin) if math.isfinite(origin) else 0.0
        model = _pyomo_model(matrix, shift)
        notes = _explanation(problem, view, origin, program.unit / _MAGNIFIED)
    notes.insert(0, f"Mixed-integer relaxation of {ascii(problem.model.title)}, by rrapdsl.")
    mark = "\\" if suffix == ".lp" else "*"
    return "".join(f"{mark} {note}\n" for note in notes) + _text(model, suffix)


def _explanation(problem: Problem, view: View, origin: float, unit: float) -> list[str]:
    if not math.isfinite(origin):
        return ["Some formula has no finite floor, so this program bounds nothing."]
    level = f"({origin!r} + {unit!r} * optimum)"
    if not problem.goal.reliability_alone:
        claim = f"objective >= {level}" if problem.goal.sign > 0 else f"objective <= -{level}"
    elif problem.diagram.series is None:
        claim = f"unreliability >= exp{level}"
    else:
        claim = f"unreliability >= 1 - exp(-{level})"
    notes = ["Given this program's optimum, every feasible design has", claim]
    if view.blind > -math.inf:
        notes.append(f"unless that is under {math.exp(view.blind)!r}, which stands for 0.")
    return notes


def _pyomo_model(matrix: Matrix, shift: float) -> Any:
    model = pyomo.ConcreteModel("relaxation")
    model.weight = pyomo.Var(np.flatnonzero(~matrix.binary).tolist(), bounds=(0, None))
    model.chosen = pyomo.Var(np.flatnonzero(matrix.binary).tolist(), domain=pyomo.Binary)
    columns = [(model.chosen if b else model.weight)[i] for i, b in enumerate(matrix.binary)]
    terms: list[list[Any]] = [[] for _ in matrix.lower]
    for row, column, value in zip(matrix.row, matrix.column, matrix.value.tolist(), strict=True):
        terms[row].append(value * columns[column])
    model.row = pyomo.ConstraintList()
    for row_terms, lower, upper in zip(terms, matrix.lower, matrix.upper.tolist(), strict=True):
        total = pyomo.quicksum(row_terms)
        if row_terms:
            model.row.add(total == upper if lower == upper else total <= upper)
    costs = (_MAGNIFIED * c * x for c, x in zip(matrix.cost.tolist(), columns, strict=True) if c)
    model.one = pyomo.Var(bounds=(1, 1))
    model.level = pyomo.Objective(expr=pyomo.quicksum(costs) - _MAGNIFIED * shift * model.one)
    return model


def _infeasible() -> Any:
    model = pyomo.ConcreteModel("relaxation")
    model.design = pyomo.Var(domain=pyomo.Binary)
    model.row = pyomo.Constraint(expr=model.design >= 2)
    model.level = pyomo.Objective(expr=model.design)
    return model


def _text(model: Any, suffix: str) -> str:
    writer = LPWriter() if suffix == ".lp" else ProblemWriter_mps()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"relaxation{suffix}"
        options = {"symbolic_solver_labels": True}
        if suffix == ".mps":
            options["skip_objective_sense"] = True
        writer(model, str(path), lambda capability: True, options)
        return path.read_text()
