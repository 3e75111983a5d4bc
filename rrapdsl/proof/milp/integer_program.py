"""The linear program with a binary for each piece, solved by HiGHS's branch and cut.

It is the disaggregated convex combination model (Vielma, Ahmed and Nemhauser 2010), but that one
binary serves a whole run of segments, until a solution shows that the run is not convex.
"""

import math
from dataclasses import dataclass

import highspy
import numpy as np

from rrapdsl.proof.milp.benders_master import BendersMaster
from rrapdsl.proof.milp.integer_aggregates import with_aggregates
from rrapdsl.proof.relaxation import highs
from rrapdsl.proof.relaxation.lagrangian import LagrangianBound
from rrapdsl.proof.relaxation.linear_program import ROW_EASING, SPAN, LinearProgram, starts_of
from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.stopping import Stop

_STATUS = highspy.HighsModelStatus
_TRUSTED = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit)
_NOTHING_BETTER = (_STATUS.kInfeasible, _STATUS.kObjectiveBound)

_MANY_ROWS = 15
_OPTIONS: dict[str, object] = {
    **highs.MIP_TOLERANCE,
    "mip_rel_gap": 0.0,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_improving_solution_save": True,
}


@dataclass(frozen=True)
class MilpOutcome:
    """No solution costs less than `bound`. `solutions` are weights on the vertices, best first."""

    bound: float
    solutions: list[Floats]


def integer_matrix(program: LinearProgram, vertices: Ints) -> highs.Matrix:
    """The program on some of its vertices. Their weights come first, and then the indicators.

    A piece with one vertex is its own indicator, and the only piece of its group needs none.
    """
    group, count = program.group[vertices], len(vertices)
    first = starts_of(program.piece[vertices])
    size = np.diff(first, append=count)
    contested: Bools = np.bincount(group[first])[group[first]] > 1
    indicated = contested & (size > 1)
    indicators = np.arange(indicated.sum())
    members = np.flatnonzero(np.repeat(indicated, size))
    indicator_of = np.repeat(indicators, size[indicated])
    direct = np.flatnonzero(np.repeat(~indicated, size))

    rows = program.rows[:, vertices]
    row, vertex = np.nonzero(rows)
    limits, groups = len(rows), int(group[-1]) + 1
    entries = [
        (row, vertex, rows[row, vertex]),
        (limits + group[direct], direct, np.ones(len(direct))),
        (limits + group[first[indicated]], count + indicators, np.ones(len(indicators))),
        (limits + groups + indicator_of, members, np.ones(len(members))),
        (limits + groups + indicators, count + indicators, -np.ones(len(indicators))),
    ]
    equal = np.concatenate([np.ones(groups), np.zeros(len(indicators))])
    return highs.Matrix(
        np.concatenate([program.cost[vertices], np.zeros(len(indicators))]),
        np.concatenate([entry[0] for entry in entries]),
        np.concatenate([entry[1] for entry in entries]),
        np.concatenate([entry[2] for entry in entries]),
        np.concatenate([np.full(limits, -np.inf), equal]),
        np.concatenate([program.limits + ROW_EASING, equal]),
        np.concatenate([np.repeat(contested & (size == 1), size), np.ones(len(indicators), bool)]),
    )


def solve_integer(
    program: LinearProgram,
    dual: LagrangianBound | None,
    vertices: Ints,
    cutoff: float,
    gap: float,
    stop: Stop,
    solver: str | None = None,
) -> MilpOutcome:
    """Look for solutions on these vertices that cost less than `cutoff`, to within `gap`.

    Given a `dual`, a long series goes by its Benders master. `solver` replaces HiGHS.
    """
    master = BendersMaster(program, vertices, dual) if dual else None
    if master and master.is_close:
        bound, found = _search(master.matrix(cutoff), cutoff, gap, stop, solver, {})
        solutions = list(map(master.weights, found))
    else:
        matrix, dense = integer_matrix(program, vertices), len(program.limits) > _MANY_ROWS
        options = highs.cheap_nodes() if dense else {}
        bound, found = _search(matrix, cutoff, gap, stop, solver, options)
        count = len(program.cost)
        solutions = [np.bincount(vertices, x[: len(vertices)], count).astype(float) for x in found]
    return MilpOutcome(bound - hidden_cost(program), solutions)


def _search(
    matrix: highs.Matrix,
    cutoff: float,
    gap: float,
    stop: Stop,
    name: str | None,
    extra: dict[str, object],
) -> tuple[float, list[Floats]]:
    """HiGHS's bound, never its best solution's cost, and the solutions under the cutoff."""
    # Pyomo's way to HiGHS takes over the output of the whole process, other threads included.
    if name not in (None, "highs"):
        from rrapdsl.proof.pyomo.solvers import search

        bound, solutions = search(str(name), with_aggregates(matrix), cutoff, stop)
        return bound, [x[: len(matrix.cost)] for x in solutions]
    options = {**_OPTIONS, **extra, "mip_abs_gap": gap, "objective_bound": cutoff}
    solver = highs.load(with_aggregates(matrix), options, stop)
    # Python runs its Ctrl-C handler only when HiGHS calls back.
    solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.due))
    solver.run()

    status, info = solver.getModelStatus(), solver.getInfo()
    found = [(saved.objective, saved.col_value) for saved in solver.getSavedMipSolutions()]
    bound = info.mip_dual_bound if status in _TRUSTED and matrix.binary.any() else -math.inf
    if status in _NOTHING_BETTER:
        bound = math.inf
    elif status == _STATUS.kOptimal and not matrix.binary.any():
        bound = info.objective_function_value
        found = [(bound, solver.getSolution().col_value)]
    bound = min([bound, cutoff, *(cost - gap for cost, _ in found)])
    return bound, [
        np.maximum(x[: len(matrix.cost)], 0.0) for cost, x in reversed(found) if cost < cutoff
    ]


def hidden_cost(program: LinearProgram) -> float:
    """Ten times the cost that reduced costs within tolerance could hide from HiGHS."""
    return 1e-8 * (2 * (int(program.group[-1]) + 1) + SPAN)
