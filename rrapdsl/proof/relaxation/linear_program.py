"""The convex combination formulation of the segments (Vielma, Ahmed and Nemhauser 2010).

Each *group* (a component, or a variable such as z) spreads a weight of 1 over its *vertices*, the
ends of its segments. Bound tightening by least activities then drops segments, and each row is
scaled. Every change lowers a coefficient, raises a limit or alters a row that holds in any case, so
the program stays a relaxation.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rrapdsl.proof import highs
from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.stopping import Stop

SPAN = 100.0
"""What each row's room, above the least that the groups must use, is scaled to."""
_LARGEST = 1e3 * SPAN
# HiGHS drops coefficients under 1e-9 without regard to their side.
SMALLEST = 1e-8
# A limit that is met exactly must not hang on how HiGHS rounds.
ROW_EASING = 1e-9 * SPAN
NEARLY_MET = SPAN / 50
"""A row with less slack than this may soon bind."""
_ROUNDING = 4e-15


class GroupTable(NamedTuple):
    """The intervals of every variable, with each row's lower bounds: a linear program's data.

    The intervals are *segments*, and those of one variable are a *group*. They are in that order.
    Row 0 is the objective, and its limit is the best design's value. `position` is (segments, 2),
    `lines` (segments, rows, 2) and `error` (segments, rows).
    """

    group: Ints
    piece: Ints
    position: Floats
    lines: Floats
    error: Floats
    limits: Floats

    def widened(self, first: int, rows: int) -> "GroupTable":
        """Pad the table with zeros to `rows` constraints, with its own from index `first` on."""
        lines = np.zeros((len(self.group), rows, 2))
        error = np.zeros((len(self.group), rows))
        placed = slice(first, first + self.lines.shape[1])
        lines[:, placed], error[:, placed] = self.lines, self.error
        return self._replace(lines=lines, error=error)

    def followed_by(self, *others: "GroupTable") -> "GroupTable":
        """Append other tables' variables to this one's, renumbered so that no labels clash."""
        groups, pieces, tables = [self.group], [self.piece], (self, *others)
        for other in others:
            groups.append(groups[-1][-1] + 1 + other.group)
            pieces.append(min(pieces[-1][-1], 0) - 1 - other.piece)
        return GroupTable(
            np.concatenate(groups),
            np.concatenate(pieces),
            np.concatenate([table.position for table in tables]),
            np.concatenate([table.lines for table in tables]),
            np.concatenate([table.error for table in tables]),
            self.limits,
        )


@dataclass(frozen=True)
class LinearProgram:
    """Minimise cost · weights, with rows @ weights <= limits. The value is offset + unit · cost.

    `segments` lists the table's segments that are left, `ends` gives the two vertices of each, and
    `error` its scaled error in the cost and each row. `offset` is -inf if no floor is known.
    `row_numbers` says which of the table's rows are left. Objectives closer than `resolution` may
    differ by rounding alone.
    """

    group: Ints
    piece: Ints
    cost: Floats
    rows: Floats
    limits: Floats
    offset: float
    unit: float
    segments: Ints
    ends: Ints
    error: Floats
    row_numbers: Ints
    resolution: float

    @cached_property
    def starts(self) -> Ints:
        """The first column of each group (a component or a variable)."""
        return starts_of(self.group)

    def slack(self, weights: Floats) -> Floats:
        """Compute each constraint's limit minus its left side, at the solution `weights`."""
        return self.limits - self.rows @ weights

    def segment_weights(self, weights: Floats) -> Floats:
        """Return the greater of the weights on each interval's two ends."""
        return np.maximum(weights[self.ends[:, 0]], weights[self.ends[:, 1]])

    def objective(self, cost: float) -> float:
        """Convert a scaled cost to a value of the objective."""
        return math.inf if cost == math.inf else self.offset + self.unit * cost

    def scaled(self, objective: float) -> float:
        """Convert a value of the objective to a scaled cost."""
        return (objective - self.offset) / self.unit if self.offset > -math.inf else math.inf


def starts_of(labels: Ints) -> Ints:
    """Find where each run of equal labels begins."""
    return np.flatnonzero(np.concatenate([[True], labels[1:] != labels[:-1]]))


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """Expand counts into parents and steps: 2, 3 gives parents 0 0 1 1 1 and steps 0 1 0 1 2."""
    parent = np.repeat(np.arange(len(counts)), counts)
    return parent, np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]


def build_program(table: GroupTable, groups: int) -> LinearProgram | None:
    """Presolve and scale the data of `groups` variables into a linear program.

    Return None if it is plainly infeasible.
    """
    if len(starts_of(table.group)) < groups or not len(table.group):
        return None
    with np.errstate(all="ignore"):
        lines, limits, unbounded = _without_infinities(table)
        narrowed = _drop_unfitting_segments(table.group, lines, limits, groups)
        if narrowed is None:
            return None
        segments, least, room = narrowed
        group = table.group[segments]
        above = lines[segments] - least[group, :, None]
        top = np.maximum(above[..., 0], above[..., 1])
        most = np.maximum.reduceat(top + table.error[segments], starts_of(group)).sum(axis=0)
        needed = most > room
        needed[0] = True
        span = room.copy()
        if room[0] == np.inf:
            # With no design to compare with, go by the usual segment: the dearest can be at a pole.
            dearer = top[:, 0] > 0
            payers = len(starts_of(group[dearer]))
            span[0] = payers * _lower_quartile(top[dearer, 0]) if dearer.any() else 1.0
        unit = np.maximum(span[needed], 1e-300) / SPAN
        scaled = np.minimum(above[:, needed] / unit[:, None], _LARGEST)
        headroom = _LARGEST - np.minimum(scaled[..., 0], scaled[..., 1])
        error = np.fmin(table.error[segments][:, needed] / unit, headroom)
    scaled[scaled < SMALLEST] = 0.0
    ends, values = _vertices(table.piece[segments], table.position[segments], scaled)
    segment_of = np.empty(len(values), dtype=np.intp)
    segment_of[ends] = segments[:, None]
    size = float(np.abs(least[:, 0]).sum())
    floor = math.fsum(least[:, 0]) - _ROUNDING * size
    return LinearProgram(
        table.group[segment_of],
        table.piece[segment_of],
        values[:, 0],
        np.ascontiguousarray(values[:, 1:].T),
        room[needed][1:] / unit[1:],
        -math.inf if unbounded else floor,
        float(unit[0]),
        segments,
        ends,
        error,
        np.flatnonzero(needed)[1:],
        1e-11 * (size + float(unit[0]) * SPAN),
    )


def _lower_quartile(values: Floats) -> float:
    """Compute `np.quantile(values, 0.25)` to the last bit, without its import of `numpy.ma`."""
    place, share = divmod((len(values) - 1) / 4, 1)
    low, high = np.sort(values).take([int(place), int(place) + 1], mode="clip")
    return float(low + (high - low) * share if share < 0.5 else high - (high - low) * (1 - share))


def _without_infinities(table: GroupTable) -> tuple[Floats, Floats, bool]:
    """Replace -inf and needlessly low coefficients by the highest that cut off no solution.

    A choice with an infinite logarithm thus still satisfies every cut in which it appears. Return
    the coefficients, the right-hand sides, and whether the objective was unbounded below.
    """
    starts = starts_of(table.group)
    lines, limits = table.lines.copy(), table.limits.copy()
    infinite = np.minimum(lines[..., 0], lines[..., 1]) == -np.inf
    top = np.where(infinite, -np.inf, np.maximum(lines[..., 0], lines[..., 1]))
    most = np.maximum.reduceat(top, starts)
    vacuous = (most == -np.inf).any(axis=0)
    unbounded = bool(infinite[:, 0].any())
    if unbounded:
        finite = lines[:, 0][np.isfinite(lines[:, 0])]
        lines[infinite[:, 0], 0] = finite.min(initial=0.0)
        limits[0] = np.inf
    vacuous[0] = False
    lines[:, vacuous], most[:, vacuous], limits[vacuous] = 0.0, 0.0, 0.0
    # The row holds once any group is this far under its most.
    depth = np.maximum(most.sum(axis=0) - limits, 0) + _ROUNDING * np.abs(most).sum(axis=0)
    enough = (most - depth)[table.group]
    raised = top <= enough
    raised[:, 0] = False
    raised[:, vacuous] = False
    lines[raised] = enough[raised, None]
    return lines, limits, unbounded


def _drop_unfitting_segments(
    group: Ints, lines: Floats, limits: Floats, groups: int
) -> tuple[Ints, Floats, Floats] | None:
    """Drop the intervals that violate a constraint even with every other variable at its least.

    Return the indices kept, each variable's least term in each constraint, and each constraint's
    slack at those terms. Return None if a variable has no interval left.
    """
    lowest = np.minimum(lines[..., 0], lines[..., 1])
    segments = np.arange(len(group))
    while True:
        starts = starts_of(group[segments])
        if len(starts) < groups or not len(segments):
            return None
        least = np.minimum.reduceat(lowest[segments], starts)
        slack = _ROUNDING * math.log2(2 * groups) * (np.abs(least).sum(axis=0) + np.abs(limits))
        room = limits - np.ascontiguousarray(least.T).sum(axis=1) + slack
        fits: Bools = ~(lowest[segments] - least[group[segments]] > room).any(axis=1)
        if fits.all():
            return segments, least, room
        segments = segments[fits]


def _vertices(piece: Ints, position: Floats, lines: Floats) -> tuple[Ints, Floats]:
    """Make an LP column for each endpoint of the intervals, shared where two of one range meet.

    Return each interval's two column numbers, and each column's coefficients.
    """
    wide = position[:, 0] < position[:, 1]
    shared = np.zeros(len(piece), dtype=bool)
    shared[1:] = (piece[1:] == piece[:-1]) & (position[1:, 0] == position[:-1, 1])
    shared[1:] &= wide[1:] & wide[:-1]
    ends = np.cumsum(np.stack([~shared, wide], axis=1)).reshape(-1, 2) - 1
    values = np.full((ends[-1, 1] + 1, lines.shape[1]), np.inf)
    values[ends[:, 0]] = lines[..., 0]
    values[ends[:, 1]] = np.minimum(values[ends[:, 1]], lines[..., 1])
    return ends, values


# A row may be broken at this cost, so that there are multipliers even when there is no solution.
_PENALTY = 1e5
_MANY_VERTICES = 4000
_FEW_ROWS = 12
_MOST_PROPOSALS = 400
# With this many columns the dual simplex takes up to three times as many pivots. With fewer that
# hardly counts, and its multipliers lead to fewer nodes.
_WIDE = 600
_PRIMAL_SIMPLEX = {"simplex_strategy": 4}


class LagrangianBound(NamedTuple):
    """A bound on a linear program's cost, with its multipliers and reduced costs.

    A solution with a segment costs at least `bound` plus its `segment_reduced_cost`. `reduced_cost`
    is that of each vertex, and `weights` is the linear program's solution.
    """

    bound: float
    segment_reduced_cost: Floats
    reduced_cost: Floats
    multipliers: Floats
    weights: Floats


def lagrangian_bound(program: LinearProgram, stop: Stop) -> LagrangianBound:
    """Solve the linear program, and compute the Lagrangian bound (Fisher 1981) on its cost.

    For any multipliers y >= 0, every solution costs at least

        Σ_groups min(cost + y · rows) - y · limits.

    HiGHS only suggests y. The bound is worked out here and lowered by its rounding, so it does not
    rest on HiGHS being right: it is a safe bound, as in Neumaier and Shcherbina (2004).
    """
    starts = program.starts
    if len(program.cost) > _MANY_VERTICES and len(program.limits) <= _FEW_ROWS:
        multipliers, weights = _by_column_generation(program, stop)
    else:
        multipliers, weights = _solve_directly(program, len(starts), stop)
    penalized = program.cost + multipliers @ program.rows
    least = np.minimum.reduceat(penalized, starts)
    total, allowed = float(least.sum()), float(multipliers @ program.limits)
    reduced_cost = penalized * (1 - 1e-13) - least[program.group]
    segment_reduced_cost = np.minimum(
        reduced_cost[program.ends[:, 0]], reduced_cost[program.ends[:, 1]]
    )
    bound = total - allowed - 1e-13 * (total + allowed)
    if bound > np.maximum.reduceat(program.cost, starts).sum() + 1e-6:
        # No solution can cost this much, so there is none.
        bound = np.inf
    return LagrangianBound(bound, segment_reduced_cost, reduced_cost, multipliers, weights)


def _load_elastic(
    cost: Floats, rows: Floats, limits: Floats, group: Ints, groups: int, stop: Stop
) -> highs.Solver:
    """Load the linear program into HiGHS, with a first column to break each row at a penalty."""
    count, each = len(limits), np.arange(len(limits))
    row, vertex = np.nonzero(rows)
    matrix = highs.Matrix(
        np.concatenate([np.full(count, _PENALTY), cost]),
        np.concatenate([each, row, count + group]),
        np.concatenate([each, count + vertex, count + np.arange(len(cost))]),
        np.concatenate([-np.ones(count), rows[row, vertex], np.ones(len(cost))]),
        np.concatenate([np.full(count, -np.inf), np.ones(groups)]),
        np.concatenate([limits, np.ones(groups)]),
        np.zeros(count + len(cost), dtype=bool),
    )
    return highs.load(matrix, _PRIMAL_SIMPLEX if len(cost) > _WIDE else {}, stop)


def _solve(solver: highs.Solver, count: int) -> tuple[Floats, Floats]:
    """Run an elastic program of `count` rows, and return its multipliers and weights."""
    solver.run()
    solution = solver.getSolution()
    multipliers = np.maximum(-np.nan_to_num(solution.row_dual[:count]), 0.0)
    return multipliers, np.maximum(np.nan_to_num(solution.col_value[count:]), 0.0)


def _solve_directly(program: LinearProgram, groups: int, stop: Stop) -> tuple[Floats, Floats]:
    """Give the whole linear program to HiGHS, and return its multipliers and weights."""
    solver = _load_elastic(program.cost, program.rows, program.limits, program.group, groups, stop)
    return _solve(solver, len(program.limits))


def _by_column_generation(program: LinearProgram, stop: Stop) -> tuple[Floats, Floats]:
    """Solve the linear program by column generation (Dantzig and Wolfe 1960).

    A proposal is every group's cheapest vertex. A long series has few rows and very many vertices,
    and 200 subsystems are proven in under 40% of the time that they take if HiGHS has the whole
    program.
    """
    count, starts = len(program.limits), program.starts
    sizes, none = np.diff(starts, append=len(program.cost)), np.zeros(0, dtype=np.intp)
    solver = _load_elastic(np.zeros(0), np.zeros((count, 0)), program.limits, none, 1, stop)
    multipliers = best_multipliers = np.ones(count)
    best, shares = -np.inf, np.ones(1)
    proposals: list[Ints] = []
    while len(proposals) < _MOST_PROPOSALS and not (proposals and stop.due):
        penalized = program.cost + multipliers @ program.rows
        least = np.minimum.reduceat(penalized, starts)
        ties = np.flatnonzero(penalized == least.repeat(sizes))
        proposal = ties[starts_of(program.group[ties])]
        if (bound := least.sum() - multipliers @ program.limits) > best:
            best, best_multipliers = bound, multipliers
        if proposals and (
            solver.getObjectiveValue() - best < 1e-9 or (proposal == proposals[-1]).all()
        ):
            break
        proposals.append(proposal)
        cost, column = program.cost[proposal].sum(), program.rows[:, proposal].sum(axis=1)
        solver.addCol(cost, 0.0, np.inf, count + 1, np.arange(count + 1), np.append(column, 1.0))
        multipliers, shares = _solve(solver, count)
    weights = np.bincount(np.concatenate(proposals), shares.repeat(len(starts)), len(program.cost))
    return best_multipliers, weights.astype(float)
