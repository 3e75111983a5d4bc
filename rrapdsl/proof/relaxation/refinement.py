"""The cutting-plane loop of one node, with adaptive refinement and reduced-cost fixing.

Each pass solves the linear program, adds a violated cut, and subdivides the segments whose error,
weighted by the multipliers, is a telling share of the gap. A segment whose reduced cost exceeds the
gap is dropped, which is the range reduction of Ryoo and Sahinidis (1996), applied to segments.
"""

import math
from typing import NamedTuple

import numpy as np

from rrapdsl.proof.polish import polish
from rrapdsl.proof.relaxation.cuts import FractionalSolution
from rrapdsl.proof.relaxation.formulation import RelaxationTracker
from rrapdsl.proof.relaxation.linear_program import (
    NEARLY_MET,
    ROW_EASING,
    SPAN,
    LagrangianBound,
    LinearProgram,
    lagrangian_bound,
    starts_of,
)
from rrapdsl.proof.relaxation.node import Region, Relaxation, Snapshot
from rrapdsl.proof.relaxation.partition import MOST_SEGMENTS
from rrapdsl.support.arrays import Bools, Floats, Ints

# The shares of the remaining gap that coarse segments and missing cuts may account for.
_SEGMENT_SHARE = 1 / 10
_CUT_SHARE = 1 / 4
_REACH = 4
_ANY_GAIN = 1e-8
_SUBDIVISIONS_A_GROUP = 8


class Solved(NamedTuple):
    """A solved snapshot. `value` is the best bound of any pass; if `converged`, no more helps."""

    snapshot: Snapshot
    dual: LagrangianBound
    value: float
    converged: bool = False


def refine(
    relaxation: Relaxation, tracker: RelaxationTracker, passes: int, region: Region | None = None
) -> Solved | None:
    """Solve a linear relaxation up to `passes` times, adding cuts and finer intervals between.

    Return the last solution and its bound, or None if no better design is left in it or `region`.
    Once the stop is due only the bound is of use, as the intervals may have changed since.
    """
    value = -math.inf
    while True:
        snapshot = relaxation.snapshot(tracker.upper, tracker.bound, region)
        if snapshot is None:
            return None
        dual = lagrangian_bound(snapshot.program, tracker.stop)
        value = max(value, snapshot.value(dual.bound))
        solved = Solved(snapshot, dual, value)
        passes -= 1
        if not passes or tracker.stop.due or value >= tracker.cutoff:
            return solved
        if not _refine_once(relaxation, tracker, solved, may_drop=region is None):
            return Solved(snapshot, dual, value, converged=True)
        if tracker.stop.due:
            return solved


def reduce_node(
    relaxation: Relaxation, solved: Solved, tracker: RelaxationTracker, refine_used: bool
) -> bool:
    """Drop the choices, intervals of r and cuts that a node's solution shows to be useless.

    If `refine_used`, also tighten the node at that solution, and say whether that was possible.
    """
    snapshot, program, dual = solved.snapshot, solved.snapshot.program, solved.dual
    relaxation.drop_cuts(snapshot, program.slack(dual.weights) < NEARLY_MET)
    coarse = _inexact_and_used(solved) & refine_used
    parts = np.full(coarse.sum(), 4)
    relaxation.subdivide(
        snapshot, program.segments[coarse], parts, _useful_segments(solved, tracker)
    )
    separated = refine_used and _separate(relaxation, solved, _ANY_GAIN)
    return bool(coarse.any()) or separated


def fix_by_reduced_cost(relaxation: Relaxation, solved: Solved, tracker: RelaxationTracker) -> None:
    """Drop the choices and intervals of r whose reduced cost exceeds the gap to the best."""
    none = np.zeros(0, dtype=np.intp)
    relaxation.subdivide(solved.snapshot, none, none, _useful_segments(solved, tracker))


def refine_used_segments(relaxation: Relaxation, solved: Solved) -> None:
    """Subdivide the inexact intervals that the LP solution uses, whatever their multiplier."""
    at = solved.snapshot.program.segments[_inexact_and_used(solved)]
    relaxation.subdivide(solved.snapshot, at, np.full(len(at), 4), None)
    _separate(relaxation, solved, _ANY_GAIN)


def _inexact_and_used(solved: Solved) -> Bools:
    """Mark the segments that the solution uses, and that subdividing would make more exact."""
    program = solved.snapshot.program
    used = program.segment_weights(solved.dual.weights) > 1e-9
    inexact: Bools = program.error.max(axis=1) > 1e-8
    return used & inexact & solved.snapshot.divisible


def _useful_segments(solved: Solved, tracker: RelaxationTracker) -> Bools:
    """Mark the LP's intervals whose reduced cost still allows a design as good as the best."""
    program, dual = solved.snapshot.program, solved.dual
    upper = solved.snapshot.cost(tracker.upper + program.resolution)
    useful = np.zeros(len(solved.snapshot.table.group), dtype=bool)
    useful[program.segments] = dual.bound + dual.segment_reduced_cost <= upper
    return useful


def _refine_once(
    relaxation: Relaxation, tracker: RelaxationTracker, solved: Solved, may_drop: bool
) -> bool:
    """Subdivide the coarsest intervals and add violated cuts. Say whether anything changed."""
    snapshot, dual, program = solved.snapshot, solved.dual, solved.snapshot.program
    upper, cutoff = snapshot.cost(tracker.upper), snapshot.cost(tracker.cutoff)
    if math.isfinite(upper):
        gap, least = upper - dual.bound, (upper - cutoff) / 2
    else:
        gap, least = max(dual.bound, 1e-6) / 2, 0.0
    # A row's multiplier can be 0 only because its errors are so large.
    used = program.segment_weights(dual.weights)
    slack = program.slack(dual.weights) - 2 * used @ program.error[:, 1:]
    multipliers = np.maximum(dual.multipliers, gap / SPAN * (slack < NEARLY_MET))
    error = program.error @ np.append(1.0, multipliers)
    allowed = max(gap * _SEGMENT_SHARE, least, program.resolution / program.unit)
    tolerable = np.maximum(allowed / len(program.starts), dual.segment_reduced_cost / 2)
    useful = _useful_segments(solved, tracker)
    coarse = useful[program.segments] & snapshot.divisible & (error > tolerable)
    reach = gap * _REACH / len(program.starts) + allowed * math.isfinite(upper)
    coarse &= dual.segment_reduced_cost < reach
    has_room = len(relaxation.partition.segments) < MOST_SEGMENTS
    most = _SUBDIVISIONS_A_GROUP * (len(program.starts) + 20) if has_room else 0
    if coarse.sum() > most:
        coarse[np.argsort(np.where(coarse, -error / tolerable, 0.0))[most:]] = False
    separated = _separate(relaxation, solved, max(gap * _CUT_SHARE, least))
    if not coarse.any() and not separated:
        return False
    parts = np.clip(np.ceil(2 * np.sqrt(error[coarse] / tolerable[coarse])), 2, 8).astype(np.intp)
    relaxation.subdivide(snapshot, program.segments[coarse], parts, useful if may_drop else None)
    return True


def _separate(relaxation: Relaxation, solved: Solved, allowed: float) -> bool:
    """Add cuts at the LP solution, where they would cost that solution more than is allowed."""
    snapshot, weights, group = solved.snapshot, solved.dual.weights, solved.snapshot.program.group
    components, separated = relaxation.components, False
    for index, epigraph in enumerate(relaxation.epigraphs):
        if not epigraph.cuts.logarithms.chances:
            continue
        first = snapshot.z_groups[index - 1] + 1 if index else components
        last, ln_q = snapshot.z_groups[index], snapshot.ln_q[index]
        *auxiliaries, z = snapshot.mean(weights, snapshot.position)[first : last + 1]
        # The whole range of z is worth about the whole span of the cost. Under a limit on Q alone,
        # z is a point, and its own size stands in for the range.
        scope = np.ptp(snapshot.position[group == last]) or min(abs(z), 1.0) / 10
        used = np.flatnonzero((weights > 1e-12) & (group < components))
        mean = snapshot.mean(weights, ln_q)[:components]
        solution = FractionalSolution(
            group[used], ln_q[used], weights[used], mean, np.array(auxiliaries), z
        )
        separated |= epigraph.cuts.separate(solution, min(scope * allowed / SPAN, 0.1))
    return separated


_MOVES = 120
_MOST_EXCHANGES = 12
_MOST_ROWS = 12
_PENALTY = 1e6


def _heaviest_pieces(program: LinearProgram, weights: Floats) -> Ints:
    """Round an LP solution: find each variable's piece (choice and range) of most weight."""
    first = starts_of(program.piece)
    order = np.lexsort((-np.add.reduceat(weights, first), program.group[first]))
    return order[starts_of(program.group[first][order])]


def _exchange_pieces(
    program: LinearProgram, dual: LagrangianBound, chosen: Ints, movable: int
) -> Ints:
    """Improve a rounded solution by changing one or two of the first `movable` choices.

    A row that varies within pieces is left to its multiplier. Any other must be met by the pieces
    themselves, and what they leave of it is wasted. This only suggests designs. Against plain
    rounding, the exchanges save up to two thirds of the time on a long series of discrete
    components.
    """
    first = starts_of(program.piece)
    group = program.group[first]
    least = np.minimum.reduceat(program.rows, first, axis=1)
    rigid = (np.maximum.reduceat(program.rows, first, axis=1) == least).all(axis=1)
    rows = np.flatnonzero(rigid)[:_MOST_ROWS]
    activity, limits = least[rows], program.limits[rows] + ROW_EASING
    piece_reduced_cost = np.minimum.reduceat(dual.reduced_cost, first)
    cost = piece_reduced_cost - dual.multipliers[rows] @ activity
    chosen = chosen.copy()
    for _ in range(_MOST_EXCHANGES):
        others = np.flatnonzero((group < movable) & (chosen[group] != np.arange(len(group))))
        dearer = piece_reduced_cost[others] - piece_reduced_cost[chosen[group[others]]]
        # The first move changes nothing, so that a pair can be a single move.
        moves = np.append(chosen[0], others[np.argsort(dearer)[:_MOVES]])
        now = chosen[group[moves]]
        change, extra = activity[:, moves] - activity[:, now], cost[moves] - cost[now]
        excess = activity[:, chosen].sum(axis=1) - limits
        after = excess[:, None, None] + change[:, :, None] + change[:, None, :]
        merit = extra[:, None] + extra + _PENALTY * np.maximum(after, 0).sum(axis=0)
        merit[1:, 1:][group[moves[1:], None] == group[moves[1:]]] = np.inf
        pair = np.unravel_index(merit.argmin(), merit.shape)
        if not merit[pair] < merit[0, 0] - 1e-9:
            break
        for move in moves[sorted(pair)]:
            chosen[group[move]] = move
    return chosen


def try_design(
    relaxation: Relaxation, tracker: RelaxationTracker, snapshot: Snapshot, weights: Floats
) -> Region:
    """Round an LP solution, optimise its r and offer it. Return the choices and ranges used."""
    return _try_pieces(
        relaxation, tracker, snapshot, weights, _heaviest_pieces(snapshot.program, weights)
    )


def try_rounding(relaxation: Relaxation, tracker: RelaxationTracker, solved: Solved) -> None:
    """Round a fractional LP solution, improve it by exchanges and in r, and offer it."""
    snapshot, dual, program = solved.snapshot, solved.dual, solved.snapshot.program
    chosen = _exchange_pieces(
        program, dual, _heaviest_pieces(program, dual.weights), relaxation.components
    )
    # A piece that the solution does not use starts from its cheapest vertex.
    first = starts_of(program.piece)
    sizes = np.diff(first, append=len(program.cost))
    least = np.minimum.reduceat(dual.reduced_cost, first).repeat(sizes)
    weights = dual.weights + 1e-6 * (dual.reduced_cost == least)
    _try_pieces(relaxation, tracker, snapshot, weights, chosen)


def _try_pieces(
    relaxation: Relaxation,
    tracker: RelaxationTracker,
    snapshot: Snapshot,
    weights: Floats,
    chosen: Ints,
) -> Region:
    """Optimise r within a rounded solution, offer it and cut at it. Return its region."""
    first, chosen = starts_of(snapshot.program.piece), chosen[: relaxation.components]
    ends = np.stack(
        [f.reduceat(snapshot.position, first) for f in (np.minimum, np.maximum)], axis=1
    )
    share, total = (np.add.reduceat(x, first) for x in (weights, weights * snapshot.position))
    r = np.clip(total / np.maximum(share, 1e-300), ends[:, 0], ends[:, 1])[chosen]
    region = Region(snapshot.configuration[first[chosen]], ends[chosen])

    design = relaxation.partition.table.design(region.configuration, r)
    polished = polish(tracker.problem, design, tracker.stop) or tracker.problem.assess(design)
    tracker.offer(polished)
    relaxation.make_exact_at(polished)
    return region
