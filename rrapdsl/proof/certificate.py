"""Write a certificate: a branch and bound that records its steps, for `rrapdsl audit` to check.

Doubles and a linear program choose each step, and the checker's own functions carry it out. So
nothing here has to be trusted, and a search that ends has left a certificate that passes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import highspy
import numpy as np

from rrapdsl.audit import checker
from rrapdsl.audit.certificate import MOST_BYTES, Certificate, Cut, fuzzy_labels
from rrapdsl.audit.checker import Box, Cell, NotProvenError, Row, Statement
from rrapdsl.audit.enclosures import precision
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import Linear
from rrapdsl.problem.crisp import subtract_linear
from rrapdsl.problem.monotonicity import row_trends
from rrapdsl.problem.problem import Problem
from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.stopping import Stop

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}
_LARGEST_ENTRY = 1e4


@dataclass(frozen=True)
class Lines:
    """Linear lower bounds on the objective and constraints, as doubles (rows, cells, 2).

    A cell is one choice for a variable, with an interval of its value.
    The cells of variable v begin at `starts[v]`, and `owner` gives each cell's variable.
    """

    ends: Floats
    constants: Floats
    starts: Ints
    owner: Ints

    def reduced_costs(self, ends: Floats, constants: Floats) -> tuple[Floats, Floats]:
        """Minimise separable linear functions, and return their minima and reduced costs.

        `ends` has each function's terms at both ends of every interval that a variable may lie in.
        A reduced cost is how far the function rises above its minimum if that end is chosen.
        """
        least = np.minimum.reduceat(ends.min(axis=2), self.starts, axis=1)
        return constants + least.sum(axis=1), ends - least[:, self.owner, None]

    def lagrangian_bound(self, multipliers: Floats) -> tuple[float, Floats]:
        """Minimise the sum of the objective and constraints, each weighted by its multiplier.

        Return the minimum, and how far it rises if a variable is held at the lower or upper end of
        one of the intervals in which it may lie, as (intervals, 2).
        """
        used = np.flatnonzero(multipliers)
        y = multipliers[used]
        ends = np.tensordot(y, self.ends[used], 1)[None]
        least, added = self.reduced_costs(ends, np.array([y @ self.constants[used]]))
        return float(least[0]), added[0]


class MultiplierProgram:
    """The linear program of one box, which suggests multipliers.

    It mixes the ends of each variable's cells so that the worst row is as low as it can be.
    """

    def __init__(self) -> None:
        self._solver = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._solver.setOptionValue(name, value)

    def solve(self, lines: Lines, equalities: Sequence[int]) -> tuple[Floats, Floats]:
        """Solve the linear relaxation, and return the inequalities' multipliers and the solution.

        The solution is a convex weight on both ends of each interval that a variable may lie in.
        The inequalities `equalities` cannot all be below 0, so they are just kept at 0 if possible.
        """
        least, added = lines.reduced_costs(lines.ends, lines.constants)
        most = np.maximum.reduceat(added.max(axis=2), lines.starts, axis=1).sum(axis=1)
        rows = np.flatnonzero(np.isfinite(least) & (least + most > 0))
        # A row's room shrinks with the box, so the solver's tolerances do too.
        scale = np.maximum(-least[rows], 1e-13 * np.abs(lines.ends[rows]).min(axis=2).max(axis=1))
        scale = np.maximum(scale, 1e-290)
        entries = np.minimum(
            added[rows].reshape(len(rows), added[0].size) / scale[:, None], _LARGEST_ENTRY
        )
        limits = -least[rows] / scale
        multipliers = np.zeros(len(least))
        weights = np.zeros(2 * len(lines.owner))
        weights[2 * lines.starts] = 1
        lowered = ~np.isin(rows, equalities)
        solved = lowered.any() and self._run(lines, entries, limits, lowered)
        if solved or (
            not lowered.all() and self._run(lines, entries, limits, np.ones_like(lowered))
        ):
            solution = self._solver.getSolution()
            duals = -np.array(solution.row_dual[: len(rows)])
            multipliers[rows] = np.where(duals > 1e-12, duals, 0) / scale
            weights = np.array(solution.col_value[:-1])
        return multipliers, np.where(weights > 1e-11, weights, 0).reshape(-1, 2)

    def _run(self, lines: Lines, entries: Floats, limits: Floats, lowered: Bools) -> bool:
        """Minimise t subject to `entries` · x <= `limits` + t, and say whether HiGHS solved it.

        Only the inequalities marked `lowered` get the t. x holds convex weights for each variable.
        """
        rows, ends = entries.shape
        variables = len(lines.starts)
        # A column for each end: its entries, then a 1 in its variable's row. Last comes the level.
        values = np.ones((ends + 1, rows + 1))
        values[:-1, :-1], values[-1] = entries.T, [*-lowered.astype(float), 0]
        index = np.tile(np.arange(rows + 1, dtype=np.int32), (ends + 1, 1))
        index[:-1, -1] += lines.owner.repeat(2)
        kept = np.abs(values) > 1e-9
        first = np.concatenate([[0], np.cumsum(kept.sum(axis=1))[:-1]]).astype(np.int32)
        cost, lower = np.zeros(ends + 1), np.zeros(ends + 1)
        cost[-1], lower[-1] = 1, -np.inf
        self._solver.passModel(
            ends + 1,
            rows + variables,
            int(kept.sum()),
            highspy.MatrixFormat.kColwise,
            highspy.ObjSense.kMinimize,
            0.0,
            cost,
            lower,
            np.full(ends + 1, np.inf),
            np.concatenate([np.full(rows, -np.inf), np.ones(variables)]),
            np.concatenate([limits, np.ones(variables)]),
            first,
            index[kept],
            values[kept],
            np.zeros(ends + 1, dtype=np.int32),
        )
        self._solver.run()
        return bool(self._solver.getModelStatus() == highspy.HighsModelStatus.kOptimal)


# Cells are halved, or a cut is added, if that may win this share of what the box's bound lacks.
_WORTH_REFINING, _WORTH_A_CUT = 0.3, 0.1
# A step that drops less than this share of a box's cells is not worth its place in the file.
_WORTH_PRUNING = 0.05
_NARROW, _MANY_CELLS = 1e-9, 400
_MOST_ROUNDS = 2000
_SPARE_CUTS = 6

Branch = tuple[int, list[int], float]
"""The arguments of `checker.branch`: a variable, some of its configurations, and an r."""


class NoCertificateError(Exception):
    """The search gave up. The message says why."""


def check_time(stop: Stop) -> None:
    """Raise `NoCertificateError` if the time is up or the user has interrupted."""
    if stop.due:
        late = "the time ran out (a longer --time-limit or a wider --gap may help)"
        raise NoCertificateError("it was interrupted" if stop.interrupt.is_set() else late)


@dataclass(eq=False)
class _Cut:
    """A cut as the certificate writes it, and as a row.

    `number` is its row's, once a step uses it.
    """

    written: Cut
    row: Row
    number: int | None = None
    lines: dict[Cell, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class _Relaxation:
    """A box's linear program, solved. `deficit` is how far its Lagrangian stays below 0.

    `importance` is each row's multiplier or, without one, what makes half of its slack matter.
    """

    cells: list[Cell]
    lines: Lines
    multipliers: Floats
    importance: Floats
    weights: Floats
    deficit: float
    reduced_costs: Floats


class CertificateSearch:
    """Fills in the cuts and steps of `statement.claim`. Run it at the checker's precision."""

    def __init__(self, statement: Statement, stop: Stop, progress: Callable[[float], None]) -> None:
        self._statement, self._stop, self._progress = statement, stop, progress
        self._program = MultiplierProgram()
        self._lines: dict[Cell, Floats] = {}
        self._points: dict[Cell, float | None] = {}
        equal = []
        for constraint in statement.model.constraints:
            # An equality has two rows.
            equal += [True, True] if constraint.relation == "==" else [False]
        self._equalities = [row for row, is_equality in enumerate(equal, 1) if is_equality]
        self._bytes = 0
        self._box: Box = statement.box
        self._cuts: list[_Cut] = []

    def run(self) -> Certificate:
        """Search depth first until every box is closed, and return the certificate."""
        self._limit_chances()
        pending, done = [(self._box, self._cuts, 1.0)], 0.0
        while pending:
            self._box, self._cuts, share = pending.pop()
            if (branch := self._close_or_branch()) is None:
                self._progress(done := done + share)
                continue
            self._record("branch", *branch)
            sides = reversed(checker.branch(self._box, *branch))
            pending += [(box, list(self._cuts), share / 2) for box in sides]
        return self._statement.claim

    def _limit_chances(self) -> None:
        """Cut each unreliability's range just past any limit on it alone, as halving can't."""
        statement = self._statement
        for row_number, row in enumerate(statement.rows):
            variable = min(row.terms, default=0)
            if (
                len(row.terms) != 1
                or variable <= len(statement.model.components)
                or not statement.box[variable]
            ):
                continue
            at_0, at_1 = _line(row, statement.box[variable][0])
            if at_0 < 0 < at_1:
                q = at_0 / (at_0 - at_1)
                q = min(q + 1e-12 * min(q, 1 - q) + 4 * math.ulp(q), 1.0)
                self._record("refine", variable, 0, q)
                self._record("prune", [(row_number, 1.0)])
                self._box = statement.refine(self._box, variable, 0, q)
                self._box = checker.prune(self._box, [(row, 1.0)], statement.rows[0])

    def _close_or_branch(self) -> Branch | None:
        """Work on the current box until it is empty, or return a branch for it."""
        if not all(self._box):
            self._record("leaf", [])
            return None
        for _ in range(_MOST_ROUNDS):
            check_time(self._stop)
            cells, lines = self._tabulate()
            unbounded, branchable = self._unbounded_cells(cells, lines)
            wide = [x for x in unbounded if x.high - x.low > _NARROW]
            few = [x for x in wide if len(self._box[x.variable]) < _MANY_CELLS]
            if not self._prune_by_one_row(cells, lines) and not self._refine(few):
                if branchable:
                    return self._branch_around(branchable[0])
                if branch := self._tighten(self._relax(cells, lines)):
                    return branch
            if not all(self._box):
                return None
        raise NoCertificateError("the search for it stalled")

    def _tighten(self, relaxed: _Relaxation) -> Branch | None:
        """Strengthen the current node's relaxation, or return a branch if that does not pay.

        It is strengthened by dropping intervals of the variables, halving them and adding cuts.
        """
        dropped = relaxed.reduced_costs.min(axis=1) > relaxed.deficit
        if dropped.mean() >= _WORTH_PRUNING:
            self._prune(relaxed.multipliers)
        if not all(self._box):
            return None
        coarse = self._coarse_cells(relaxed)
        cuts = self._new_cuts(relaxed)
        fixed = len(self._statement.rows)
        prices = relaxed.multipliers[fixed:]
        idle = [cut for cut, y in zip(self._cuts, prices, strict=True) if not y]
        spare = _SPARE_CUTS * len(self._statement.modules)
        self._cuts = [cut for cut in self._cuts if cut not in idle[:-spare]]
        worthwhile = [cut for cut, gain in cuts if gain > _WORTH_A_CUT * relaxed.deficit]
        self._cuts += worthwhile
        if self._refine(coarse) or worthwhile:
            return None
        if branch := self._branch(relaxed):
            return branch
        self._cuts += [cut for cut, _ in cuts]
        used = [relaxed.cells[i] for i in np.flatnonzero(relaxed.weights.any(axis=1))]
        if self._refine(used) or cuts:
            return None
        for cells in self._box:
            if len(cells) > 1:
                return self._branch_around(next((x for x in used if x in cells), cells[0]))
        raise NoCertificateError("the checker's arithmetic cannot tell a design from the bound")

    # The box in doubles

    def _tabulate(self) -> tuple[list[Cell], Lines]:
        """List the box's cells (intervals of its variables), and each row's lower bounds there."""
        cells = [cell for each in self._box for cell in each]
        sizes = np.array([len(each) for each in self._box])
        rows = [*self._statement.rows, *(cut.row for cut in self._cuts)]
        constants = np.array([float(row.constant) for row in rows])
        owner = np.arange(len(sizes)).repeat(sizes)
        return cells, Lines(self._ends(cells), constants, np.cumsum(sizes) - sizes, owner)

    def _ends(self, cells: Sequence[Cell], cuts: Sequence[_Cut] | None = None) -> Floats:
        """Tabulate each inequality's linear lower bound at both ends of these variables' intervals.

        The result is (inequalities, intervals, 2). If `cuts` are given, it covers those alone.
        """
        tables = []
        if cuts is None:
            for cell in cells:
                if cell not in self._lines:
                    self._lines[cell] = np.array([_line(row, cell) for row in self._statement.rows])
            tables.append(np.array([self._lines[cell] for cell in cells]).transpose(1, 0, 2))
        for cut in self._cuts if cuts is None else cuts:
            known = cut.lines
            known.update((cell, _line(cut.row, cell)) for cell in cells if cell not in known)
            tables.append(np.array([[known[cell] for cell in cells]]))
        return np.concatenate(tables)

    def _relax(self, cells: list[Cell], lines: Lines) -> _Relaxation:
        """Solve the box's linear program, with multipliers rounded as they are written."""
        multipliers, weights = self._program.solve(lines, self._equalities)
        multipliers = np.array([float(f"{y:.10g}") for y in multipliers])
        least, reduced_costs = lines.lagrangian_bound(multipliers)
        slack = -lines.constants - np.tensordot(lines.ends, weights, 2)
        slack[self._equalities] = np.inf
        idle = np.where(slack > 0, 2 * _WORTH_REFINING * max(-least, 0) / slack, 0)
        importance = np.where(multipliers > 0, multipliers, idle)
        return _Relaxation(cells, lines, multipliers, importance, weights, -least, reduced_costs)

    # Pruning

    def _prune_by_one_row(self, cells: list[Cell], lines: Lines) -> bool:
        """Drop the intervals ruled out by the one inequality that rules out most, if that pays.

        Say whether any was dropped.
        """
        least, added = lines.reduced_costs(lines.ends, lines.constants)
        excess = least[:, None] + added.min(axis=2)
        dropped = excess > 0
        dropped[0] = excess[0] >= 0
        unbounded = np.isneginf(lines.ends).any(axis=(0, 2))
        shares = np.where((dropped & unbounded).any(axis=1), 1, dropped.mean(axis=1))
        best = int(shares.argmax())
        return shares[best] >= _WORTH_PRUNING and self._prune(np.eye(len(least))[best])

    def _prune(self, multipliers: Floats) -> bool:
        """Drop the variables' intervals that this Lagrangian rules out; say if there were any."""
        rows, claim = self._statement.rows, self._statement.claim
        used = [(j, float(y)) for j, y in enumerate(multipliers) if y]
        every = [*rows, *(cut.row for cut in self._cuts)]
        box = checker.prune(self._box, [(every[j], y) for j, y in used], rows[0])
        if box == self._box:
            return False
        numbered = []
        for j, y in used:
            cut = self._cuts[j - len(rows)] if j >= len(rows) else None
            if cut and cut.number is None:
                cut.number = len(rows) + len(claim.cuts)
                claim.cuts.append(cut.written)
                self._bytes += len(str(cut.written))
            numbered.append((cut.number if cut else j, y))
        self._record("prune" if all(box) else "leaf", numbered)
        self._box = box
        return True

    def _record(self, *step: object) -> None:
        """Add a step to the certificate, or give up if that makes it too large."""
        self._statement.claim.steps.append(step)
        self._bytes += len(str(step)) + 2
        if self._bytes > MOST_BYTES * 0.99:
            raise NoCertificateError(f"it would be larger than {MOST_BYTES // 10**6} MB")

    # Refining

    def _halving_point(self, cell: Cell) -> float | None:
        """Return the point at which to halve a variable's interval, or None if it is too narrow."""
        if cell not in self._points:
            self._points[cell] = _middle(cell.low, cell.high)
        return self._points[cell]

    def _refine(self, cells: Sequence[Cell]) -> bool:
        """Halve these intervals of the variables, and say whether any could be halved."""
        before = self._box
        for cell in cells:
            if (r := self._halving_point(cell)) is not None and cell in self._box[cell.variable]:
                self._record("refine", cell.variable, cell.configuration, r)
                self._box = self._statement.refine(self._box, cell.variable, cell.configuration, r)
        return self._box is not before

    def _coarse_cells(self, relaxed: _Relaxation) -> list[Cell]:
        """List the intervals to halve, if their bounds' errors are much of the gap that is left."""
        in_use = relaxed.weights.any(axis=1)
        errors = self._errors(relaxed, np.flatnonzero(in_use).tolist())
        total = float(errors @ relaxed.weights.sum(axis=1))
        if not total > _WORTH_REFINING * max(relaxed.deficit, 0):
            return []
        costs = relaxed.reduced_costs.min(axis=1)
        worst = np.maximum.reduceat(errors, relaxed.lines.starts)[relaxed.lines.owner]
        small = 0.3 * total / len(self._box)
        near = (costs <= np.minimum(2 * worst, relaxed.deficit)) & (worst > small)
        errors = self._errors(relaxed, np.flatnonzero(near | in_use).tolist())
        return [relaxed.cells[i] for i in np.flatnonzero(errors > np.maximum(costs, small))]

    def _errors(self, relaxed: _Relaxation, chosen: list[int]) -> Floats:
        """Compute how much halving each chosen interval can raise the Lagrangian bound on it."""
        errors, places, halves, shares = np.zeros(len(relaxed.cells)), [], [], []
        for i in chosen:
            if (r := self._halving_point(cell := relaxed.cells[i])) is None:
                continue
            if len(both := self._statement.halves(cell, r)) < 2:
                errors[i] = 1e100
                continue
            places.append(i)
            halves += both
            shares.append((r - float(cell.low)) / float(cell.high - cell.low))
        if places:
            used = np.flatnonzero(relaxed.importance)
            y, share = relaxed.importance[used], np.array(shares)
            left, right = np.tensordot(y, relaxed.lines.ends[used][:, places], 1).T
            middle = left + share * (right - left)
            after = np.tensordot(y, self._ends(halves)[used], 1).reshape(-1, 4)
            gains = after - np.stack([left, middle, middle, right], axis=1)
            errors[places] = np.clip(np.nan_to_num(gains.max(axis=1)), 0, 1e100)
        return errors

    # Cutting

    def _new_cuts(self, relaxed: _Relaxation) -> list[tuple[_Cut, float]]:
        """Find cuts on subsystems' failure chances that the relaxation's solution violates.

        Pair each with an estimate of how much it would raise the bound.
        """
        in_use = np.flatnonzero(relaxed.weights.any(axis=1))
        cells, weights = [relaxed.cells[i] for i in in_use], relaxed.weights[in_use]
        prices = relaxed.multipliers[len(self._statement.rows) :]
        cuts = []
        for index, module in enumerate(self._statement.modules):
            ln_q = dict.fromkeys(sorted(set(module.owners)), 0.0)
            for cell, ends in zip(cells, weights, strict=True):
                if cell.variable in ln_q:
                    line = cell.logs[module.view].ln_q
                    ln_q[cell.variable] += sum(
                        w * float(x) for w, x in zip(ends, line, strict=True) if w
                    )
            point = [_short_chance(x) for x in ln_q.values()]
            try:
                cut = _Cut((index, point), checker.jensen_cut(module, point))
            except NotProvenError:
                continue
            excess = float(cut.row.constant) + float((self._ends(cells, [cut])[0] * weights).sum())
            if excess > 1e-11 and all(cut.written != each.written for each in self._cuts):
                module_prices = (
                    y for y, x in zip(prices, self._cuts, strict=True) if x.written[0] == index
                )
                price = sum(module_prices)
                # Where no cut of the module has a price yet, only a deep one is worth adding.
                unpriced = math.inf if excess > 1e-3 else -math.inf
                cuts.append((cut, excess * price if price else unpriced))
        return cuts

    # Branching

    def _unbounded_cells(self, cells: list[Cell], lines: Lines) -> list[list[Cell]]:
        """List the variables' intervals on which an inequality or a new cut has no lower bound.

        A second list has those of them whose variable has other intervals on which it has one.
        """
        unbounded = np.isneginf(lines.ends).any(axis=2)
        for module in self._statement.modules:
            owners = set(module.owners)
            perfect = [x.variable in owners and x.logs[module.view].least == 0 for x in cells]
            unbounded = np.vstack([unbounded, perfect])
        everywhere = np.logical_and.reduceat(unbounded, lines.starts, axis=1)[:, lines.owner]
        masks = unbounded.any(axis=0), (unbounded & ~everywhere).any(axis=0)
        return [[cells[i] for i in np.flatnonzero(mask)] for mask in masks]

    def _branch_around(self, cell: Cell) -> Branch:
        """Choose a branch that separates this interval from some other interval of its variable."""
        v, cells = cell.variable, self._box[cell.variable]
        same = [x for x in cells if x.configuration == cell.configuration]
        if lower := [x.low for x in same if x.low < cell.low]:
            return v, sorted({x.configuration for x in cells}), _round_up(max(lower))
        return v, [cell.configuration], _round_up(cell.low) if len(same) > 1 else 1.0

    def _branch(self, relaxed: _Relaxation) -> Branch | None:
        """Choose a branch on the variable that is most fractional in the relaxation, or None."""
        lines, best_score, chosen = relaxed.lines, 0.0, None
        used = np.flatnonzero(relaxed.multipliers)
        in_use = np.flatnonzero(relaxed.weights.any(axis=1))
        for v in np.flatnonzero(np.bincount(lines.owner[in_use]) > 1).tolist():
            mixed = in_use[lines.owner[in_use] == v]
            cells, weights = [relaxed.cells[i] for i in mixed], relaxed.weights[mixed]
            if not all(cell in self._box[v] for cell in cells):
                continue
            if len({cell.configuration for cell in cells}) > 1:
                ends = lines.ends[used][:, mixed] * relaxed.multipliers[used, None, None]
                mean = (ends * weights).sum(axis=(1, 2), keepdims=True)
                score = float((np.abs(ends - mean) * weights).sum()) + 1e-300
                branch = self._branch_between_configurations(cells, weights.sum(axis=1))
            else:
                score, branch = self._branch_between_cells(relaxed, cells, weights)
            if score > best_score:
                best_score, chosen = score, branch
        return chosen

    def _branch_between_configurations(self, used: list[Cell], weights: Floats) -> Branch:
        """Choose a branch between a component's discrete choices that the relaxation blends.

        If no reliability is free they go by failure chance, so that each side is a range of it.
        """
        v = used[0].variable
        fixed = all(cell.low == cell.high for cell in self._box[v])

        def key(cell: Cell) -> tuple[float, int]:
            """Sort by falling q where r is fixed, and then by configuration."""
            q = sum(float(logs.least) for logs in cell.logs.values()) if fixed else 0
            return -q, cell.configuration

        order = list(dict.fromkeys(x.configuration for x in sorted(self._box[v], key=key)))
        ranks = [order.index(cell.configuration) for cell in used]
        last = min(max(int(weights @ ranks), min(ranks)), max(ranks) - 1)
        return v, sorted(order[: last + 1]), 1.0

    def _branch_between_cells(
        self, relaxed: _Relaxation, used: list[Cell], weights: Floats
    ) -> tuple[float, Branch]:
        """Return a score and a branch between one variable's intervals that the relaxation blends.

        It is at the edge nearest their mean, and is worth the most reduced cost that lies between.
        """
        v, c, first, last = used[0].variable, used[0].configuration, used[0], used[-1]
        mean = float((np.array([[x.low, x.high] for x in used], dtype=float) * weights).sum())
        left = [x for x in self._box[v] if x.configuration == c and first.low <= x.low < last.low]
        edge = min(left, key=lambda x: abs(float(x.high) - mean))
        places = slice(relaxed.cells.index(first), relaxed.cells.index(last) + 1)
        between, costs = relaxed.cells[places], relaxed.reduced_costs[places].ravel()[1:-1]
        hole = any(a.high != b.low for a, b in pairwise(between))
        worth = relaxed.deficit if hole else min(float(costs.max()), relaxed.deficit)
        share = 2 * min(weights[0].sum(), weights[-1].sum())
        score = worth * share if worth > 0.01 * relaxed.deficit else 0
        return score, (v, [c], _round_up(edge.low))


def _line(row: Row, cell: Cell) -> tuple[float, float]:
    """Compute a row's linear lower bound at the two ends of an interval, as doubles."""
    if (term := row.terms.get(cell.variable)) is None:
        return 0.0, 0.0
    left, right = map(float, term(cell))
    return min(left, 1e200), min(right, 1e200)


def _round_up(x: Fraction | float) -> float:
    """Round a chance up to a double."""
    return float(x) if float(x) >= x else math.nextafter(x, 1)


def _short_chance(ln_q: float) -> float:
    """Round the q of this ln q to seven digits, or to seven of 1 - q if that is less."""
    if ln_q < -math.log(2):
        return float(f"{math.exp(ln_q):.7g}")
    p = -math.expm1(min(ln_q, 0))
    return round(1 - p, 6 - math.floor(math.log10(p))) if p else 1.0


def _middle(low: Fraction | float, high: Fraction | float) -> float | None:
    """Find a short decimal near the middle on the logit scale, or None if no double is between."""
    if low == high:
        return None
    a, b = (math.log(x) - math.log(1 - x) if 0 < x < 1 else math.nan for x in (low, high))
    if math.isnan(a) and math.isnan(b):
        return 0.5
    if low == 0 and math.ulp(0) < high < 1e-100:
        return math.ulp(0)
    a = b - 2 * max(2, abs(b)) if math.isnan(a) else a
    b = a + 2 * max(2, abs(a)) if math.isnan(b) else b
    near, r, far = (1 / (1 + math.exp(min(-(a + x * (b - a)), 700))) for x in (0.45, 0.5, 0.55))
    choices = (*(float(f"{r:.{digits}g}") for digits in range(1, 18)), float(low + high) / 2)
    inside = [x for x in choices if low < x < high]
    return next((x for x in inside if near <= x <= far), inside[-1] if inside else None)


class _TimedStatement(Statement):
    """A statement that heeds the time limit, which the first box's cells alone can outlast."""

    def __init__(self, model: Model, claim: Certificate, stop: Stop) -> None:
        self._stop = stop
        super().__init__(model, claim)

    def cell(self, v: int, c: int, low: Fraction | float, high: Fraction | float) -> list[Cell]:
        """Bound variable v's terms on an interval as the checker does, or raise if time is up."""
        check_time(self._stop)
        return super().cell(v, c, low, high)


def write_certificate(
    problem: Problem,
    bound: Decimal | None,
    stop: Stop,
    progress: Callable[[float], None] = lambda share: None,
) -> Certificate:
    """Build a certificate that no feasible design beats `bound`, or that there is none.

    `bound` is in the objective's units.

    Raises `NoCertificateError`, or `UnsupportedError` for a model that the checker does not take.
    """
    claim = Certificate(bound, problem.method, fuzzy_low(problem))
    with precision(), np.errstate(all="ignore"):
        return CertificateSearch(_TimedStatement(problem.model, claim, stop), stop, progress).run()


def fuzzy_low(problem: Problem) -> list[list[str]]:
    """List the fuzzy numbers that harm the objective, and each constraint, when they are low."""
    objective = problem.model.objective
    assert objective is not None
    loss = (
        objective.amount if problem.goal.sign > 0 else subtract_linear(Linear(), objective.amount)
    )
    trends = [row_trends(problem.model, loss, objective.location)]
    trends += [problem.constraints[index].trends for index in problem.row_constraint]
    labels = fuzzy_labels(problem.model)
    low = [sorted({labels[x] for x, way in each.items() if way == "falls"}) for each in trends]
    return low if any(low) else []
