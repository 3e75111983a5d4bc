"""A series of small sections, by generalised Benders decomposition (Geoffrion 1972).

The master picks a pattern for each section. Its choice is polished, and the multipliers of that
design give the next cut. Ours first finds multipliers for all the rows by column generation, and
gives the master only the patterns whose reduced cost at those is within the gap.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rrapdsl.problem.problem import Evaluation
from rrapdsl.proof.kernel import Proof, ProofRequest
from rrapdsl.proof.lagrangian.branch_and_reduce import component_kinds
from rrapdsl.proof.lagrangian.pricing import Patterns, Pricing, generate_columns
from rrapdsl.proof.lagrangian.segment_tree import ROUNDING, SegmentTree
from rrapdsl.proof.lagrangian.tracker import LagrangianTracker, StalledError
from rrapdsl.proof.polish import lagrange_multipliers
from rrapdsl.proof.presolve.rows import rigid_rows
from rrapdsl.proof.sections import Section
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.stopping import Stop

# The given multipliers are scaled by each of these, for bounds on what later sections can add.
_FACTORS = (0.0, 0.6, 0.85, 0.95, 1.05, 1.15, 1.5, 3.0)
_AT_ONCE = 2**21


@dataclass(frozen=True)
class MasterSolution:
    """A choice of discrete decisions (a pattern) for each subsystem in series, and its value."""

    patterns: Ints
    value: float


@dataclass(frozen=True)
class Master:
    """The Benders master problem: choose each subsystem's discrete decisions, under the cuts.

    The rigid rows, which hold neither a reliability nor a free r, stay as constraints.
    This is the master of generalised Benders decomposition (Geoffrion 1972). It is a
    multiple-choice knapsack problem, and ours is solved by dynamic programming over the sections,
    with Lagrangian bounds on what the later sections can add. So it trusts no solver, and
    identical sections, whose partial choices coincide, cost little.

    Each section's table is (patterns, cuts + rigid rows), and `limits` has the same columns. A
    choice has the value max over the cuts of (total - limit), and must keep the other totals within
    their limits. `multipliers` of the rigid rows help to bound it, and may be any >= 0.
    """

    tables: list[Floats]
    limits: Floats
    multipliers: Floats

    def solve(
        self, cutoff: float, tie: float, width: int, stop: Stop
    ) -> tuple[float, MasterSolution | None]:
        """Choose each subsystem's discrete decisions by dynamic programming, `width` states wide.

        Return a lower bound, at most `cutoff`, and the best choice found under `cutoff` or None.
        Values that differ by `tie` count as the lesser.
        """
        cuts = len(self.limits) - len(self.multipliers)
        directions = self._bounding_directions()
        size = sum(np.abs(table).max(axis=0) for table in self.tables) + np.abs(self.limits)
        # The sections whose choice is clearest come first, while they add no states.
        order = np.argsort(
            [-_second_gap(table @ directions[:, 0]) for table in self.tables], kind="stable"
        )
        tables = [self.tables[index] for index in order]
        # Beside each bound on the value stands each rigid row's total, which must stay under 0.
        tests = np.hstack([directions, np.eye(len(self.limits))[:, cuts:]])
        rest = np.cumsum([(table @ tests).min(axis=0) for table in tables[::-1]], axis=0)[::-1]
        rest = np.vstack([rest[1:], 0 * rest[0]]) - (self.limits + ROUNDING / 10 * size) @ tests
        states, trail, bound = np.zeros((1, len(self.limits))), [], cutoff
        for table, later in zip(tables, rest, strict=True):
            if stop.due:
                return -math.inf, None
            before, value = states @ tests + later, np.empty((len(table), len(states)))
            for pattern_value, added in zip(value, table @ tests, strict=True):
                total = before + added
                fits = (total[:, directions.shape[1] :] <= 0).all(axis=1)
                pattern_value[:] = np.where(
                    fits, total[:, : directions.shape[1]].max(axis=1), np.inf
                )
            pattern, parent = np.nonzero(value < cutoff)
            if not len(parent):
                return bound, None
            value = value[pattern, parent]
            states, value, kept = _merged(states[parent] + table[pattern], value, cuts, tie, size)
            best = np.argsort(value, kind="stable")
            most = min(width, _AT_ONCE * 8 // max(map(len, tables)))
            if len(best) > most:
                bound, best = min(bound, float(value[best[most]])), best[:most]
            states, value = states[best], value[best]
            trail.append(
                (pattern[kept[best]].astype(np.int32), parent[kept[best]].astype(np.int32))
            )
        state, choice = 0, np.empty(len(tables), dtype=np.intp)
        for section, (chosen, parents) in zip(order[::-1], trail[::-1], strict=True):
            choice[section], state = chosen[state], parents[state]
        return min(bound, float(value[0])), MasterSolution(choice, float(value[0]))

    def _bounding_directions(self) -> Floats:
        """Build weightings of the cuts and constraints that each give a Lagrangian bound.

        Each column of the result weighs one cut by 1, and the constraints by multipliers near ours.
        """
        rigid = len(self.multipliers)
        cuts = len(self.limits) - rigid
        directions = [np.ones(rigid), *np.eye(rigid)[:4]]
        near = [
            self.multipliers * (1 + (x - 1) * direction)
            for direction in directions
            for x in _FACTORS
        ]
        unique = dict.fromkeys(map(tuple, [self.multipliers, *near]))
        return np.array([[*cut, *y] for cut in np.eye(cuts) for y in unique]).T


def _second_gap(costs: Floats) -> float:
    """Return the second least cost minus the least, or inf if there is only one."""
    return float(np.diff(np.sort(costs)[:2]).min(initial=np.inf))


def _merged(
    states: Floats, value: Floats, cuts: int, tie: float, size: Floats
) -> tuple[Floats, Floats, Ints]:
    """Merge states of the master's dynamic program into neighbours as good, up to `tie`.

    A state is its totals in the `cuts` and then the constraints. A merge takes the least of each,
    so any is valid. Return the merged states, their bounds and each one's first member.
    """
    rigid = np.rint(states[:, cuts:] / (size[cuts:] * 1e-11 + 1e-300))
    order = np.lexsort((states[:, cuts - 1], *rigid.T))
    rigid, states = rigid[order], states[order]
    joins = (rigid[1:] == rigid[:-1]).all(axis=1)
    joins &= (states[1:, :cuts] >= states[:-1, :cuts] - tie).all(axis=1)
    first = np.flatnonzero(np.append(True, ~joins))
    return (
        np.minimum.reduceat(states, first),
        np.minimum.reduceat(value[order], first),
        order[first],
    )


_MOST_CUTS, _MOST_REPEATS = 25, 2
_FIRST_WIDTH, _MOST_WIDTH, _MOST_STATES = 500, 300_000, 20_000_000


def prove_by_benders(
    tree: SegmentTree, sections: Sequence[Section], request: ProofRequest
) -> Proof:
    """Prove a series of small subsystems. The proof may be `finished` and still have a gap."""
    with np.errstate(all="ignore"):
        tracker = LagrangianTracker(tree.rows, request, in_hazard=True)
        with suppress(StalledError):
            _BendersSearch(
                tree, sections, component_kinds(tree.rows, tree.domains), tracker
            ).prove()
        return tracker.proof(tracker.steps)


@dataclass(frozen=True)
class _Cut:
    """A Benders cut: each discrete choice's Lagrangian cost at `multipliers`, to a `tolerance`."""

    patterns: Patterns
    multipliers: Floats
    tolerance: float


class _BendersSearch:
    """The Benders loop over subsystems in series. The `tracker` must work in H = -ln R."""

    def __init__(
        self, tree: SegmentTree, sections: Sequence[Section], kind: Ints, tracker: LagrangianTracker
    ) -> None:
        self._tree, self._sections, self._tracker = tree, sections, tracker
        self._pricing = Pricing(tree, sections, kind, tracker)
        self._rigid = rigid_rows(tree.rows)
        self._rigid[0] = False
        self._polished: dict[bytes, Evaluation | None] = {}

    def prove(self) -> None:
        """Raise the bound until the gap closes or the stop comes."""
        tracker, pricing, count = self._tracker, self._pricing, len(self._sections)
        usual = tracker.first_multipliers()
        first = np.where(self._rigid, usual, self._multipliers(tracker.best))
        multipliers, bound, known = generate_columns(pricing, tracker, first)
        if tracker.over:
            return
        # The gap decides how many patterns must be listed, so first narrow it from above.
        master = self._master([_Cut(known, multipliers, 0.0)], known)
        if choice := master.solve(tracker.cutoff, self._tolerance, _FIRST_WIDTH, tracker.stop)[1]:
            self._polish(known, choice)
        widest = tracker.sizes[0] / count
        while not tracker.over:
            window = min(max(tracker.cutoff - bound, 0.0), widest)
            tolerance = max(window / (16 * count), self._tolerance)
            window += 2 * count * tolerance
            if patterns := pricing.search(multipliers, tolerance, window):
                self._benders(_Cut(patterns, multipliers, tolerance), window)
            widest *= 3

    @property
    def _tolerance(self) -> float:
        """The error allowed each subsystem, once in its subproblem and once in the master."""
        return (self._tracker.upper - self._tracker.cutoff) / (3 * len(self._sections))

    def _benders(self, first: _Cut, window: float) -> None:
        """Solve the master problem and add a Benders cut, in turn, to raise the tracker's bound.

        Only the discrete choices in the cut `first` are tried. Any other is at least `window`
        worse.
        """
        tracker, patterns, cuts = self._tracker, first.patterns, [first]
        bound = self._pricing.bound(patterns, first.multipliers, first.tolerance)
        tracker.raise_bound(bound)
        least = [min(x.cost for x in columns.values()) for columns in patterns]
        width, repeats, cut_off = _FIRST_WIDTH, 0, set[bytes]()
        while not tracker.over:
            cutoff = min(tracker.cutoff, bound + window)
            patterns = [
                {key: x for key, x in columns.items() if listed[key].cost - low <= cutoff - bound}
                for columns, listed, low in zip(patterns, first.patterns, least, strict=True)
            ]
            master = self._master(cuts, patterns)
            lowest, choice = master.solve(cutoff, self._tolerance, width, tracker.stop)
            tracker.raise_bound(lowest)
            if lowest >= cutoff or tracker.over:
                return
            is_new = choice is not None and self._key(patterns, choice) not in cut_off
            if choice is None or (not is_new and lowest < choice.value):
                if width >= min(_MOST_WIDTH, _MOST_STATES // len(patterns)):
                    raise StalledError
                width *= 5
                continue
            # A choice that comes back may have a better local optimum, which its cut has found.
            repeats += not is_new
            if len(cuts) > _MOST_CUTS or repeats > _MOST_REPEATS:
                raise StalledError
            cut_off.add(self._key(patterns, choice))
            if design := self._polish(patterns, choice, again=not is_new):
                multipliers = self._multipliers(design) * ~self._rigid
            else:
                # No r meets the rows, which a cut with large multipliers shows.
                steeper = 4 * np.maximum(cuts[-1].multipliers, tracker.first_multipliers())
                multipliers = np.append(1.0, steeper[1:]) * ~self._rigid
                cut_off.clear()
            if not tracker.over and (
                repriced := self._pricing.reprice(patterns, multipliers, self._tolerance)
            ):
                patterns = repriced
                cuts.append(_Cut(patterns, multipliers, self._tolerance))

    def _master(self, cuts: list[_Cut], patterns: Patterns) -> Master:
        """Build the master problem. Constraints on discrete decisions alone stay constraints."""
        rigid, limits = self._rigid, self._tracker.limits
        multipliers = np.array([cut.multipliers * ~rigid for cut in cuts])

        def entries(section: int, key: bytes) -> list[float]:
            """List what one subsystem's choice adds to each cut, then to each constraint."""
            pairs = zip(cuts, multipliers, strict=True)
            costs = (cut.patterns[section][key].values @ y - cut.tolerance for cut, y in pairs)
            return [*costs, *patterns[section][key].values[rigid]]

        tables = [
            np.array([entries(i, key) for key in columns]) for i, columns in enumerate(patterns)
        ]
        sides = np.append(multipliers @ limits, limits[rigid])
        # The master would take an entry that is not a number for a pattern that is ruled out.
        if not all(np.isfinite(x).all() for x in (*tables, sides)):
            raise StalledError
        return Master(tables, sides, cuts[0].multipliers[rigid])

    def _key(self, patterns: Patterns, choice: MasterSolution) -> bytes:
        """Return bytes that identify the discrete decisions of a master's solution."""
        return b"".join(
            list(columns)[at] for columns, at in zip(patterns, choice.patterns, strict=True)
        )

    def _polish(
        self, patterns: Patterns, choice: MasterSolution, again: bool = False
    ) -> Evaluation | None:
        """Optimise the r of the master's choice, unless that is done and not wanted `again`."""
        key = self._key(patterns, choice)
        if again or key not in self._polished:
            size = len(self._tree.roots)
            configuration, r = np.zeros(size, dtype=np.intp), np.zeros(size)
            for section, columns, at in zip(self._sections, patterns, choice.patterns, strict=True):
                column = list(columns.values())[at]
                configuration[section.components] = column.configuration
                r[section.components] = column.r
            self._polished[key] = self._tracker.polish(self._tree.table.design(configuration, r))
        return self._polished[key]

    def _multipliers(self, design: Evaluation) -> Floats:
        """Estimate the Lagrange multipliers at a design whose r is locally optimal.

        Those on reliability are rescaled from Q to H = -ln R, by dQ = R dH.
        """
        rows, tracker = self._tree.rows, self._tracker
        reliability = design.measures[tracker.measure].reliability
        rate = np.where(tracker.alone, rows.weights[:, 0] * reliability, 1.0)
        multipliers: Floats = lagrange_multipliers(rows.problem, design.design) * rate / rate[0]
        # A design with R = 0 has none, and any multipliers give a valid cut.
        return multipliers if np.isfinite(multipliers).all() else tracker.first_multipliers()
