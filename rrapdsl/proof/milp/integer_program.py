"""The linear program with a binary for each piece, solved by HiGHS's branch and cut.

It is the disaggregated convex combination model (Vielma, Ahmed and Nemhauser 2010), but that one
binary serves a whole run of segments, until a solution shows that the run is not convex.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import highspy
import numpy as np

from rrapdsl.proof import highs
from rrapdsl.proof.highs import Matrix
from rrapdsl.proof.relaxation.linear_program import (
    NEARLY_MET,
    ROW_EASING,
    SMALLEST,
    SPAN,
    LagrangianBound,
    LinearProgram,
    starts_of,
)
from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.stopping import Stop

_LONG_SERIES = 12
_MULTIPLIER_STEPS = np.outer([-1, 1], 0.5 ** np.arange(1, 16)).ravel()


class BendersMaster:
    """A Benders master problem (Geoffrion 1972) for a long series: the binaries, and the cost.

    At any multipliers y >= 0, a choice of pieces costs at least

        Σ_pieces min(cost + y · rows) - y · limits,

    which is a Benders cut. In a long series no one piece moves the multipliers far, so we do not
    iterate: cuts at a spread of multipliers around the root's are nearly exact. Rows that do not
    vary within a piece need no multiplier, and stay as they are. It makes a series of 20 to 200
    subsystems over three times as quick to prove.

    Its columns are the pieces that share their group with another, and then the cost.
    """

    def __init__(self, program: LinearProgram, vertices: Ints, dual: LagrangianBound) -> None:
        self._program, self._vertices, self._dual = program, vertices, dual
        self._rows = program.rows[:, vertices]
        self._first = starts_of(program.piece[vertices])
        self._group = program.group[vertices][self._first]
        self._contested = np.bincount(self._group)[self._group] > 1
        self._least = np.minimum.reduceat(self._rows, self._first, axis=1)
        self._varies = (np.maximum.reduceat(self._rows, self._first, axis=1) > self._least).any(1)

    @property
    def is_close(self) -> bool:
        """Whether it can be expected to be nearly as tight as the program itself."""
        program, dual = self._program, self._dual
        slack = program.slack(dual.weights)
        clear = (dual.multipliers > 0) | (slack > NEARLY_MET) | ~self._varies
        return len(program.starts) > _LONG_SERIES and self._varies.sum() <= 4 and bool(clear.all())

    def matrix(self, cutoff: float) -> highs.Matrix:
        """Build the master problem, with cuts that suit the gap up to `cutoff`."""
        program, starts = self._program, starts_of(self._group)
        multipliers = np.array([*self._cut_multipliers(cutoff)])
        penalized = program.cost[self._vertices] + multipliers @ self._rows
        lines = np.vstack([np.minimum.reduceat(penalized, self._first, axis=1), self._least])
        least = np.minimum.reduceat(lines, starts, axis=1)
        limits = np.append(multipliers @ program.limits, program.limits + ROW_EASING)
        limits = limits * (1 + 1e-13) - least.sum(axis=1) * (1 - 1e-13)
        lines = (lines - least[:, self._group])[:, self._contested]
        row, column = np.nonzero(lines >= SMALLEST)
        count = lines.shape[1]
        _, choosers = np.unique(self._group[self._contested], return_inverse=True)
        one = np.ones(choosers.max(initial=-1) + 1)
        return highs.Matrix(
            np.append(np.zeros(count), 1.0),
            np.concatenate([row, len(lines) + choosers, np.arange(len(multipliers))]),
            np.concatenate([column, np.arange(count), np.full(len(multipliers), count)]),
            np.concatenate([lines[row, column], np.ones(count), -np.ones(len(multipliers))]),
            np.append(np.full(len(lines), -np.inf), one),
            np.append(limits, one),
            np.arange(count + 1) < count,
        )

    def weights(self, columns: Floats) -> Floats:
        """Convert the master's binary solution to a solution of the full linear program.

        Each chosen range of a variable puts a weight of 1 on its column of least reduced cost.
        """
        chosen = ~self._contested
        chosen[self._contested] = columns[:-1] > 0.5
        sizes = np.diff(self._first, append=len(self._vertices))
        order = np.lexsort(
            (self._dual.reduced_cost[self._vertices], np.arange(len(sizes)).repeat(sizes))
        )
        weights = np.zeros(len(self._program.cost))
        weights[self._vertices[order[self._first[chosen]]]] = 1.0
        return weights

    def _cut_multipliers(self, cutoff: float) -> Iterator[Floats]:
        """Generate the multipliers for the Benders cuts: the LP's duals, then changes to one each.

        A change is kept if it lowers the Lagrangian bound by a fair share of the gap to `cutoff`.
        """
        program, dual = self._program, self._dual
        multipliers = dual.multipliers * self._varies
        yield multipliers
        gap = min(cutoff, SPAN) - dual.bound
        reduced_cost = dual.reduced_cost[self._vertices]
        starts = starts_of(program.group[self._vertices])
        # The chords of a concave Q put a kink at the root's multipliers, so those tell nothing.
        chords = (program.piece[self._vertices] < -1).any()
        most = np.inf if chords else 4 * gap
        for row in np.flatnonzero(multipliers):
            for step in _MULTIPLIER_STEPS * multipliers[row]:
                total = np.minimum.reduceat(reduced_cost + step * self._rows[row], starts).sum()
                if gap / 200 < step * program.limits[row] - total < most:
                    yield multipliers + step * (np.arange(len(multipliers)) == row)


_FEWEST_MULTIPLES = 6
_MOST_AGGREGATES = 8
_DIVISORS = np.arange(1, 41)
_LARGEST_MULTIPLE = 400
_CLOSE = 1e-10
# HiGHS has cut off a solution whose slack, in a row with a general integer, was from 1e-7
# to 1e-6. A limit that is met exactly has such a slack, so these rows are given far more.
_EXTRA_SLACK = 1e-4


def with_aggregates(matrix: Matrix) -> Matrix:
    """Add an integer column for each total of whole multiples in a row, to branch on.

    Where many of a row's coefficients are whole multiples of one unit, as in Σ w n exp(n/4) with
    whole w, so is their sum, and the linear program gains by filling the row to a fraction of that
    unit. No branch on one binary stops it, since another takes its place. One branch on the sum
    does, and proves a series of 200 subsystems in under half the time.

    The program stays the same, or becomes very slightly weaker.
    """
    row, value = matrix.row.copy(), matrix.value.copy()
    first_row, first_column = len(matrix.lower), len(matrix.cost)
    continuous = np.bincount(row, ~matrix.binary[matrix.column], first_row)
    aggregates: list[tuple[int, float]] = []
    for number in np.flatnonzero((matrix.lower == -np.inf) & (continuous == 0)):
        entries = np.flatnonzero((matrix.row == number) & (matrix.value > 0))
        for members, unit in _common_units(matrix.value[entries]):
            at = entries[members]
            row[at], value[at] = first_row + len(aggregates), np.rint(value[at] / unit)
            aggregates.append((int(number), unit * (1 - _CLOSE)))
    if not aggregates:
        return matrix
    rows, units = zip(*aggregates, strict=True)
    each, zeros = np.arange(len(aggregates)), np.zeros(len(aggregates))
    return matrix._replace(
        cost=np.append(matrix.cost, zeros),
        row=np.concatenate([row, rows, first_row + each]),
        column=np.concatenate([matrix.column, first_column + each, first_column + each]),
        value=np.concatenate([value, units, zeros - 1]),
        lower=np.append(matrix.lower, zeros),
        upper=np.append(matrix.upper + _EXTRA_SLACK * np.isin(np.arange(first_row), rows), zeros),
        binary=np.append(matrix.binary, zeros > 0),
        aggregates=len(aggregates),
    )


def _common_units(values: Floats) -> Iterator[tuple[Ints, float]]:
    """Generate sets of values that are multiples of a unit, each from the commonest value left."""
    left = np.arange(len(values))
    for _ in range(_MOST_AGGREGATES):
        if len(left) < _FEWEST_MULTIPLES:
            return
        kinds, counts = np.unique(values[left].astype(np.float32), return_counts=True)
        seed = values[left][np.abs(values[left] - kinds[counts.argmax()]).argmin()]
        multiples = values[left] / seed * _DIVISORS[:, None]
        whole = np.abs(multiples - np.rint(multiples)) < _CLOSE * multiples
        whole &= multiples < _LARGEST_MULTIPLE
        # A coarse unit that most share says more than a fine one that all do.
        sizes = whole.sum(axis=1)
        best = int(np.argmax(sizes >= 0.8 * sizes.max()))
        unit = float(seed / _DIVISORS[best])
        if sizes[best] >= _FEWEST_MULTIPLES and unit > 1e-6:
            yield left[whole[best]], unit
        left = left[~whole[best]]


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


class MilpOutcome(NamedTuple):
    """The result of one integer program.

    No solution costs less than `bound`. `solutions` are weights on the vertices, best first.
    """

    bound: float
    solutions: list[Floats]


def integer_matrix(program: LinearProgram, vertices: Ints) -> highs.Matrix:
    """Build the integer program on the LP's columns `vertices`: those columns, then binaries.

    A binary selects one of a variable's choices or ranges. A choice with one column uses that
    column as its binary, and a variable's only choice needs none.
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
    """Solve the integer program on these columns, for costs under `cutoff`, to within `gap`.

    Given a `dual`, a long series goes by its Benders master. `solver` replaces HiGHS.
    """
    master = BendersMaster(program, vertices, dual) if dual else None
    if master and master.is_close:
        bound, columns = _search(master.matrix(cutoff), cutoff, gap, stop, solver, {})
        solutions = list(map(master.weights, columns))
    else:
        matrix = integer_matrix(program, vertices)
        dense = len(program.limits) > _MANY_ROWS
        options = highs.cheap_node_options() if dense else {}
        bound, columns = _search(matrix, cutoff, gap, stop, solver, options)
        count = len(program.cost)
        solutions = [
            np.bincount(vertices, x[: len(vertices)], count).astype(float) for x in columns
        ]
    return MilpOutcome(bound - hidden_cost(program), solutions)


def _search(
    matrix: highs.Matrix,
    cutoff: float,
    gap: float,
    stop: Stop,
    name: str | None,
    extra: dict[str, object],
) -> tuple[float, list[Floats]]:
    """Solve with HiGHS or the solver `name`, for a bound and the solutions under the cutoff.

    The bound is the solver's own, and never its best solution's cost.
    """
    # Pyomo's way to HiGHS takes over the output of the whole process, other threads included.
    if name not in (None, "highs"):
        from rrapdsl.proof.milp.pyomo_solvers import search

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
    """Return ten times the cost that reduced costs within tolerance could hide from HiGHS."""
    return 1e-8 * (2 * (int(program.group[-1]) + 1) + SPAN)
