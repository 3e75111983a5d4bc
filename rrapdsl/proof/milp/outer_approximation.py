"""Outer approximation by a sequence of MILP relaxations (Duran and Grossmann 1986).

Each round solves the MILP, optimises r at its solution, and cuts that solution off. The problem is
not convex, so in place of tangents the segments there are refined, or a no-good cut is added. Only
a core of the pieces goes to HiGHS (Balas and Zemel 1980): reduced costs bound the others.
"""

import math
from itertools import islice

import numpy as np

from rrapdsl.proof.kernel import Proof
from rrapdsl.proof.milp.integer_program import hidden_cost, solve_integer
from rrapdsl.proof.relaxation.formulation import RelaxationTracker
from rrapdsl.proof.relaxation.linear_program import SPAN, starts_of
from rrapdsl.proof.relaxation.node import Region, Relaxation, Snapshot
from rrapdsl.proof.relaxation.refinement import (
    Solved,
    fix_by_reduced_cost,
    refine,
    refine_used_segments,
    try_design,
    try_rounding,
)
from rrapdsl.support.arrays import Floats

_FIRST_PASSES = 3
_PASSES = 12
_FIRST_CORE = 100
_SOLUTIONS_A_ROUND = 3
# Rounds without any change, after which the search has stalled.
_PATIENCE = 12
# Runners-up of the local search, at which the relaxation is made exact.
_RIVALS = 20
_FEW_COMPONENTS, _MANY_COMPONENTS = 6, 30


class MilpRefinement:
    """Solves integer programs on a relaxation, and tightens it after each."""

    def __init__(self, relaxation: Relaxation, tracker: RelaxationTracker) -> None:
        self._relaxation, self._tracker = relaxation, tracker
        self._solver = tracker.request.solver
        self._core = _FIRST_CORE
        self._improving = self._may_use_master = True

    def prove(self) -> Proof:
        """Run rounds until the gap closes, the stop comes, or they make no more headway."""
        tracker, rounds, idle = self._tracker, 0, 0
        self._seed_by_local_search()
        while not tracker.over and idle < _PATIENCE:
            before = self._state
            self._round()
            rounds += 1
            idle = idle + 1 if self._state == before else 0
        return tracker.proof(rounds)

    def _seed_by_local_search(self) -> None:
        """Seed a larger network with the designs of a local search, and cuts at them.

        Rounding its relaxation would give poor designs, and a useless cutoff.
        """
        relaxation, tracker = self._relaxation, self._tracker
        network = any(x.cuts.logarithms.chances for x in relaxation.epigraphs)
        if network and relaxation.components > _FEW_COMPONENTS and not tracker.best:
            from rrapdsl.proof.local_search import local_search

            rows = relaxation.formulation.relaxed_rows
            optima = local_search(rows, relaxation.domains, tracker.stop)
            if optima.best:
                tracker.offer(optima.best)
                relaxation.make_exact_at(optima.best)
            # Each rival that has no cut would take an integer program of its own to rule out.
            for design in islice(optima.runners_up, _RIVALS):
                relaxation.make_exact_at(rows.problem.assess(design))

    @property
    def _state(self) -> tuple[float, float, int, int]:
        """All that a round can improve, so that one which changes nothing is noticed."""
        return self._tracker.bound, self._tracker.upper, len(self._relaxation.no_goods), self._core

    def _round(self) -> None:
        """Refine the linear program, solve the integer one, and cut off its solutions."""
        relaxation, tracker = self._relaxation, self._tracker
        root = refine(relaxation, tracker, _FIRST_PASSES if self._improving else _PASSES)
        tracker.raise_bound(root.value if root else math.inf)
        if root is None or tracker.over:
            return
        upper = tracker.upper
        try_rounding(relaxation, tracker, root)
        fix_by_reduced_cost(relaxation, root, tracker)
        # A much better design changes what is coarse and what can be dropped.
        much_better = (
            tracker.upper < upper and not upper - tracker.upper < tracker.upper - root.value
        )
        again, self._improving = self._improving or much_better, much_better
        if again:
            return
        chords = relaxation.with_chords
        probed = chords if len(chords) == 1 or relaxation.components > _MANY_COMPONENTS else []
        if sum(probe_z(relaxation, tracker, root.snapshot, measure) for measure in probed):
            return
        resolution = root.snapshot.program.resolution
        if root.converged and root.value + resolution >= tracker.cutoff > root.value:
            return  # Only rounding is left of the gap.
        solutions = self._solve_core(root)[:_SOLUTIONS_A_ROUND]
        for measure in relaxation.with_chords if solutions else ():
            # Only the integer program sees how far a chord of Q is under it.
            low, high = root.snapshot.extent(solutions[0], root.snapshot.position)
            middle = root.snapshot.mean(solutions[0], root.snapshot.position)
            z = root.snapshot.z_groups[measure]
            points = np.append(np.linspace(low[z], high[z], 5), middle[z])
            relaxation.epigraphs[measure].add_breakpoints(points)
        regions = [try_design(relaxation, tracker, root.snapshot, x) for x in solutions]
        for region in {(x.configuration.tobytes(), x.r.tobytes()): x for x in regions}.values():
            if not tracker.over:
                exclude_or_refine(relaxation, tracker, region)

    def _solve_core(self, root: Solved) -> list[Floats]:
        """Solve the integer program on the choices of least reduced cost, and bound the rest.

        It saves nothing where the incumbent is good. Under a weak one, 140 subsystems with a
        demand curve take over five times as long without it.
        """
        tracker, dual, snapshot = self._tracker, root.dual, root.snapshot
        program, cutoff = snapshot.program, snapshot.cost(tracker.cutoff)
        # The bound will be lowered, and must still close the gap.
        cutoff = max(cutoff, snapshot.cost(tracker.sufficient) + hidden_cost(program))
        pieces = starts_of(program.piece[program.ends[:, 0]])
        reduced_costs = np.sort(np.minimum.reduceat(dual.segment_reduced_cost, pieces))
        wanted = len(program.starts) + self._core
        reach = max(float(reduced_costs[wanted]), 0.0) if wanted < len(reduced_costs) else math.inf
        vertices = np.unique(program.ends[dual.segment_reduced_cost <= reach])
        outside = dual.bound + reach
        # While the segments are coarse, there is no use in solving to the last digit.
        known = max(dual.bound, snapshot.cost(tracker.bound) if root.value > -math.inf else 0)
        gap = max(min(cutoff, outside, SPAN) - known, 0.0) / 100
        master = dual if self._may_use_master else None
        outcome = solve_integer(program, master, vertices, cutoff, gap, tracker.stop, self._solver)
        if outcome.bound < min(outside, known + 10 * gap):
            self._may_use_master = False
        if outside < cutoff and (outside <= outcome.bound or not outcome.solutions):
            self._core *= 2
        tracker.raise_bound(snapshot.value(min(outcome.bound, outside)))
        return outcome.solutions


_REGION_PASSES = 12
_MOST_WINDOWS = 40
_SPLITS_A_ROUND = 4


def exclude_or_refine(relaxation: Relaxation, tracker: RelaxationTracker, region: Region) -> None:
    """Exclude a region by a no-good cut if it holds nothing better, or else refine it.

    The textbook's cut (Balas and Jeroslow 1972) follows an exact subproblem. Ours follows a
    Lagrangian bound on those pieces alone, and where that falls short they are split instead.
    Splitting alone, or no branching on z here, takes four times as long on a series of 50 under a
    weighted objective.
    """
    parts, least = [region], tracker.upper
    for _ in range(_MOST_WINDOWS):
        part = parts.pop()
        solved = refine(relaxation, tracker, _REGION_PASSES, part)
        if tracker.stop.due:
            return
        if solved and solved.value < tracker.cutoff and part is region:
            try_design(relaxation, tracker, solved.snapshot, solved.dual.weights)
        if solved and solved.value < tracker.cutoff and not region.is_one_design:
            chords = [x for m in relaxation.with_chords if (x := _loose_chord(solved, tracker, m))]
            if not chords:
                _split_mixed_pieces(relaxation, solved)
                return
            _, measure, z = max(chords)
            relaxation.epigraphs[measure].add_breakpoints(np.array([z]))
            for window in ((measure, -math.inf, z), (measure, z, math.inf)):
                parts.append(part._replace(windows=(*part.windows, window)))
        elif solved and not region.is_one_design:
            least = min(least, solved.value)
        if not parts:
            tracker.cap_bound(min(least, tracker.upper))
            relaxation.no_goods.append(region)
            return


def _loose_chord(
    solved: Solved, tracker: RelaxationTracker, measure: int
) -> tuple[float, int, float] | None:
    """Find where to branch on a measure's z = -ln R, if the chord under its Q is too loose.

    Return the chord's error, the measure and that z, or else None.
    """
    snapshot, dual, program = solved.snapshot, solved.dual, solved.snapshot.program
    group = snapshot.z_groups[measure]
    low, high = (float(x[group]) for x in snapshot.extent(dual.weights, snapshot.position))
    z = float(snapshot.mean(dual.weights, snapshot.position)[group])
    in_group = program.group == group
    error = np.interp(z, snapshot.position[in_group], dual.reduced_cost[in_group])
    error += program.error[in_group[program.ends[:, 0]]][-1] @ np.append(1.0, dual.multipliers)
    if not low < z < high or error < (snapshot.cost(tracker.cutoff) - dual.bound) / 10:
        return None
    if high < 2 * low:
        z = min(max(z, low + (high - low) / 8), high - (high - low) / 8)
    return float(error), measure, z


def _split_mixed_pieces(relaxation: Relaxation, solved: Solved) -> None:
    """Split the ranges, of an r or of a log reliability, whose ends a solution mixes."""
    snapshot, weights = solved.snapshot, solved.dual.weights
    refine_used_segments(relaxation, solved)
    middle = snapshot.mean(weights, snapshot.position)
    low, high = snapshot.extent(weights, snapshot.position)
    groups = np.array([*range(relaxation.components), *snapshot.z_groups])
    mixed = groups[low[groups] < high[groups]]
    for group in mixed[np.argsort(low[mixed] - high[mixed])][:_SPLITS_A_ROUND]:
        if group < relaxation.components:
            relaxation.partition.split(
                snapshot.configuration[snapshot.program.starts[group]], middle[group]
            )
        else:
            epigraph = relaxation.epigraphs[snapshot.z_groups.index(group)]
            epigraph.add_breakpoints(middle[group : group + 1])


_PROBING_PASSES = 8
_MOST_MISSES = 3
_MOST_PROBES = 40


def probe_z(
    relaxation: Relaxation, tracker: RelaxationTracker, snapshot: Snapshot, measure: int
) -> bool:
    """Narrow the range of a measure's z = -ln R by probing, and say whether most of it went.

    This is bound tightening (Belotti and others 2009) where Q is concave in z.

    The linear program sees only the chord of Q over z's whole range, which is far under Q if the
    range is long. So each end of the range is bounded by itself, in steps towards the best design,
    and dropped if it holds nothing better. That costs time on 20 subsystems, but 50 under a
    weighted objective take over three times as long without it. With several such z it pays only
    on a long series, and is used only there.
    """
    epigraph = relaxation.epigraphs[measure]
    ends = snapshot.table.position[snapshot.table.group == snapshot.z_groups[measure]]
    edges = [float(ends.min()), float(ends.max())]
    before = _width_in_q(*edges)
    for side in (0, 1):
        share, misses = 0.5, 0
        for _ in range(_MOST_PROBES):
            if tracker.best is None or tracker.over or misses == _MOST_MISSES:
                break
            best = relaxation.formulation.outcomes(tracker.best)[measure]
            z = epigraph.cuts.z(best.unreliability, best.reliability)
            if not edges[0] <= z <= edges[1] or _width_in_q(z, edges[side]) < 1e-3 * min(z, 1):
                break
            # Steps are even in R, as the chord's error is. Beyond the best z they are kept short.
            far = min(edges[side], 11 * z + 1)
            step = share if z > far else 1 - share
            middle = min(z, far) - math.log1p(step * math.expm1(-abs(z - far)))
            upper = tracker.upper
            if _prune_if_no_better(relaxation.halves_of_z(measure, middle)[side], tracker):
                edges[side], share = middle, min(share * 1.5, 0.5)
                epigraph.keep(*edges)
            elif not tracker.upper < upper - (upper - tracker.bound) / 100:
                share, misses = share / 3, misses + 1
    return _width_in_q(*edges) < before / 2


def _width_in_q(one: float, other: float) -> float:
    """Compute the difference in Q between two hazards."""
    return abs(math.expm1(-one) - math.expm1(-other))


def _prune_if_no_better(part: Relaxation, tracker: RelaxationTracker) -> bool:
    """Prune part of a relaxation if it holds no better design, and say whether it was pruned."""
    solved = refine(part, tracker, _PROBING_PASSES)
    if solved and solved.value < tracker.cutoff:
        if not tracker.stop.due:
            try_rounding(part, tracker, solved)
        return False
    tracker.cap_bound(min(solved.value if solved else math.inf, tracker.upper))
    return True
