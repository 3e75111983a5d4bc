"""Branch and cut by any solver that Pyomo finds, in the place of a direct call to HiGHS."""

import logging
import math
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np
import pyomo.environ as pyomo
from pyomo.common.tempfiles import TempfileManager
from pyomo.opt import SolverResults

from rrapdsl.proof.highs import Matrix
from rrapdsl.support.arrays import Floats
from rrapdsl.support.diagnostics import Location, refusal
from rrapdsl.support.stopping import Stop
from rrapdsl.support.wording import code, listing

_INTERFACES = {
    "scip": ("scip", "scip_direct"),
    "gurobi": ("gurobi", "gurobi_direct"),
    "cplex": ("cplex", "cplex_direct"),
}
_COMMON = ("cbc", "glpk", "scip", "gurobi", "cplex", "xpress", "mosek")
# Pyomo's `timelimit` kills a solver that is a program, but is not passed to most of the others.
_TIME_LIMITS = {
    "scip": "limits/time",
    "gurobi": "TimeLimit",
    "cplex": "timelimit",
    "xpress": "maxtime",
    "mosek": "dparam.optimizer_max_time",
}
# With these options, a solver stops only at the optimum.
_EXACT: dict[str, dict[str, object]] = {
    "cbc": {"ratioGap": 0, "increment": 1e-7, "integerTolerance": 1e-9, "preprocess": "off"},
    "glpk": {"mipgap": 0},
    "scip": {"limits/gap": 0},
}
# Ten times what default tolerances can hide, in a program whose costs span 100.
_HIDDEN = 1e-4
# Twice the relative gap at which most other solvers stop.
_USUAL_GAP = 2e-4
# Pyomo's temporary files, its capture of output and its log are shared by all threads.
_PYOMO_LOCK = threading.RLock()


def check_solver(name: str) -> None:
    """Refuse a solver that Pyomo does not find, with a list of those that it does."""
    if _interface(name) is None:
        available = ["highs", *(each for each in _COMMON if _interface(each))]
        hint = f"install it, or use {listing(available, 'or')}"
        raise refusal(f"Pyomo finds no solver {code(name)}", hint, Location("--solver"))


def matrix_model(matrix: Matrix) -> Any:
    """Build a Pyomo model with the matrix's columns as `x`, its rows as `row`, and no objective."""
    model, columns = pyomo.ConcreteModel("relaxation"), len(matrix.cost)
    domains = [pyomo.Binary if binary else pyomo.NonNegativeReals for binary in matrix.binary]
    domains[columns - matrix.aggregates :] = [pyomo.NonNegativeIntegers] * matrix.aggregates
    model.x = pyomo.Var(range(columns), domain=lambda _, column: domains[column])
    # A row with no other entry still has a variable, which every format needs.
    model.zero = pyomo.Var(bounds=(0, 0))
    terms: list[list[Any]] = [[] for _ in matrix.lower]
    for row, column, value in zip(matrix.row, matrix.column, matrix.value.tolist(), strict=True):
        terms[row].append(value * model.x[column])
    model.row = pyomo.ConstraintList()
    for row_terms, lower, upper in zip(terms, matrix.lower, matrix.upper.tolist(), strict=True):
        total = pyomo.quicksum(row_terms or [model.zero])
        model.row.add(total == upper if lower == upper else total <= upper)
    return model


def search(name: str, matrix: Matrix, cutoff: float, stop: Stop) -> tuple[float, list[Floats]]:
    """Solve an integer program with a named solver, for a bound and any solution to the cutoff.

    Only a finished search gives a bound.
    """
    model = matrix_model(matrix)
    cost = pyomo.quicksum(c * model.x[i] for i, c in enumerate(matrix.cost.tolist())) + model.zero
    model.objective = pyomo.Objective(expr=cost)
    if math.isfinite(cutoff):
        model.cutoff = pyomo.Constraint(expr=cost <= cutoff + _HIDDEN)
    results = _solve(name, model, stop)
    ending = str(results.solver.termination_condition)
    if ending == "infeasible":
        return cutoff, []
    if ending != "optimal" or not len(results.solution):
        return -math.inf, []
    with _quiet():
        model.solutions.load_from(results)
    x = np.maximum([model.x[i].value or 0.0 for i in model.x], 0.0)
    least = float(matrix.cost @ x)
    gap = 0.0 if name in _EXACT else _USUAL_GAP
    bound = least - _HIDDEN - gap * abs(least)
    # One just over the cutoff holds the bound down too, until a no-good cut excludes it.
    return min(bound, cutoff), [x]


def _solve(name: str, model: Any, stop: Stop) -> Any:
    """Run the solver when no other thread does. The results are empty if the time runs out."""
    while not _PYOMO_LOCK.acquire(timeout=0.1):
        if stop.due:
            return SolverResults()
    try:
        return _run(name, model, stop)
    finally:
        _PYOMO_LOCK.release()


def _run(name: str, model: Any, stop: Stop) -> Any:
    """Call the solver with the time that is left, and report its failure to the user."""
    seconds = math.ceil(min(stop.remaining, 1e6)) or 1
    options = dict(_EXACT.get(name, {}))
    options |= {word: seconds for solver, word in _TIME_LIMITS.items() if solver in name}
    files = TempfileManager.push()
    try:
        with _quiet():
            solver = pyomo.SolverFactory(_interface(name))
            return solver.solve(model, load_solutions=False, options=options, timelimit=seconds)
    except Exception as error:
        # Ctrl-C reaches a solver that is a program of its own, which then ends badly.
        if stop.due or isinstance(error, subprocess.TimeoutExpired):
            return SolverResults()
        message = f"the solver {code(name)} failed on a mixed-integer linear program: {error}"
        raise refusal(
            message, "use another solver, such as `highs`", Location("--solver")
        ) from error
    finally:
        # A solver that ends badly leaves its files behind.
        while TempfileManager.pop() is not files:
            pass


@cache
def _interface(name: str) -> str | None:
    """Find Pyomo's name for a way to the solver that works here. A path to a program is none."""
    for each in _INTERFACES.get(name, (name,)):
        # An interface whose library is missing may raise anything.
        with _quiet(), suppress(Exception):
            if each in pyomo.SolverFactory and pyomo.SolverFactory(each).available(False):
                return each
    return None


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Pyomo's log. It goes to standard output, which may be holding JSON."""
    logger = logging.getLogger("pyomo")
    with _PYOMO_LOCK:
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        try:
            yield
        finally:
            logger.setLevel(level)
