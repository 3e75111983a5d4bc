"""A model's relaxation as it stands: its cells, its links, and what has been ruled out."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rrapdsl.model.arrays import Bools, Floats, Ints
from rrapdsl.model.design import Design
from rrapdsl.model.stopping import Stop
from rrapdsl.problem.problem import Evaluation
from rrapdsl.problem.redundancy import ln_failure
from rrapdsl.proof.choices import Menu
from rrapdsl.proof.ledger import EASING, Ledger
from rrapdsl.proof.relaxation.link import Link, Links
from rrapdsl.proof.relaxation.logarithms import LN_NOTHING, LN_TINY
from rrapdsl.proof.relaxation.mesh import Cells, Mesh
from rrapdsl.proof.relaxation.program import Table, build_program, starts_of
from rrapdsl.proof.relaxation.view import View

# ln Q is followed this far under the largest value of use. Below that, Q counts as 0.
_DEPTH = 30.0
# -ln R past which Q is 1 to every digit.
_CERTAIN = 40.0


@dataclass(frozen=True)
class Region:
    """One choice for each component, and an interval of its r as (components, 2).

    `z` narrows a view of it. A region is ruled out whatever its `z`.
    """

    choice: Ints
    r: Floats
    z: tuple[float, float] = -math.inf, math.inf

    @property
    def is_one_design(self) -> bool:
        return bool((self.r[:, 0] == self.r[:, 1]).all())

    def holds(self, cells: Cells, owner: Ints) -> Bools:
        inside: Bools = cells.choice == self.choice[owner]
        inside &= (cells.r[:, 0] >= self.r[owner, 0]) & (cells.r[:, 1] <= self.r[owner, 1])
        return inside


class Relaxation:
    """Its objective is z if `level_is_z`, and else the loss. `mixes_z` if a row has Q and a sum."""

    def __init__(self, ledger: Ledger, menus: Sequence[Menu], link: Link, stop: Stop) -> None:
        self._ledger = ledger
        problem = ledger.problem
        self.components = len(menus)
        self.mesh = Mesh(ledger, menus, link.logarithms)
        self.mesh.cut_up_poles(stop)
        self.link = link
        self.ruled_out: list[Region] = []
        self._z_breaks = np.zeros(0)
        self._z_window = -math.inf, math.inf
        # A row that is Q alone needs no more than a limit on z.
        rows = [problem.goal.row, *problem.rows]
        self._weights = np.where([bool(row.sums) for row in rows], ledger.weights, 0.0)
        self.level_is_z = problem.goal.reliability_alone
        self.uses_z = bool(ledger.weights.any())
        self.mixes_z = bool(self._weights.any())
        # An objective written in R keeps that form, as w·Q - w cancels where R is small.
        goal = problem.goal.row
        in_r = self._weights[0] > 0 and abs(goal.complement) < abs(goal.limit)
        self._counts_r = bool(in_r and link.concave)

    @property
    def has_chords(self) -> bool:
        """Whether a row holds a Q that is concave in z, so that only chords lie under it."""
        return self.mixes_z and self.link.concave

    def halves(self, component: int, lower: Bools) -> list["Relaxation"]:
        """Two copies: one with the component's `lower` cells, and one with its others."""
        others = self.mesh.owner[self.mesh.cells.choice] != component
        halves = [self._copy(), self._copy()]
        for half, side in zip(halves, (lower, ~lower), strict=True):
            half.mesh.cells = self.mesh.cells[others | side]
        return halves

    def halves_of_z(self, z: float) -> list["Relaxation"]:
        below, above = self._copy(), self._copy()
        below.keep_z(-math.inf, z)
        above.keep_z(z, math.inf)
        return [below, above]

    def keep_z(self, low: float, high: float) -> None:
        """Drop the designs whose z is outside this range."""
        self._z_window = max(low, self._z_window[0]), min(high, self._z_window[1])

    def _copy(self) -> "Relaxation":
        """Cells, links and breaks are replaced and never changed, so copies can share them."""
        twin = copy.copy(self)
        twin.mesh, twin.link = copy.copy(self.mesh), copy.copy(self.link)
        return twin

    def readmit(self, design: Design) -> None:
        """Stop ruling out regions with this design's n and options."""

        def is_other(region: Region) -> bool:
            there = self.mesh.design(region.choice, region.r[:, 0])
            return any(a.counts != b.counts for a, b in zip(there, design, strict=True))

        self.ruled_out = list(filter(is_other, self.ruled_out))

    def drop_links(self, view: View, needed: Bools) -> None:
        """Drop the view's links, but for those among its program's rows that are `needed`."""
        kept = np.zeros(len(view.table.limits), dtype=bool)
        kept[view.program.row_numbers[needed]] = True
        if self.uses_z:
            self.link.keep(kept[len(self._ledger) + len(self.ruled_out) :])

    def view(self, best: float, bound: float, region: Region | None = None) -> View | None:
        """The relaxation of the designs with a level from `bound` to `best`, if there are any."""
        mesh = self.mesh
        source = np.arange(len(mesh.cells))
        if region:
            source = source[region.holds(mesh.cells, mesh.owner[mesh.cells.choice])]
        cells = mesh.cells[source] if region else mesh.cells
        owner = mesh.owner[cells.choice]
        if not len(cells) or len(starts_of(owner)) < self.components:
            return None
        table = self._components(cells, owner, best, () if region else self.ruled_out)
        blind = -math.inf
        if self.uses_z:
            low, high, exact = self._z_range(cells, table, best, bound)
            if region:
                low, high = max(low, region.z[0]), min(high, region.z[1])
            if low > high:
                return None
            table = self._with_z(table, cells, low, high, exact)
            if self.level_is_z and not exact:
                blind = low + 1e-3
        program = build_program(table, int(table.group[-1]) + 1)
        if program is None:
            return None
        position, ln_q = np.zeros((2, len(program.cost)))
        position[program.ends] = table.position[program.cells]
        own = program.cells < len(cells)
        ln_q[program.ends[own]] = cells.ln_q[program.cells[own]]
        choice = np.full(len(program.cost), -1)
        choice[program.ends[own]] = cells.choice[program.cells[own], None]
        return View(program, source, table, choice, position, ln_q, blind)

    def refine(self, view: View, at: Ints, parts: Ints, kept: Bools | None) -> None:
        """Cut some cells of a view's table into parts, and drop those that are not `kept`."""
        own = at < len(view.source)
        dropped = view.source[:0] if kept is None else view.source[~kept[: len(view.source)]]
        self.mesh.subdivide(view.source[at[own]], parts[own], dropped)
        for (low, high), count in zip(view.table.position[at[~own]], parts[~own], strict=True):
            self.break_z(np.linspace(low, high, count + 1)[1:-1])

    def break_z(self, points: Floats) -> None:
        self._z_breaks = np.union1d(self._z_breaks, points)

    def tighten_at(self, design: Evaluation) -> None:
        """Make z exact at a design."""
        if not self.uses_z:
            return
        with np.errstate(divide="ignore"):
            self.link.tighten(ln_failure(design.q, design.p))
        self.break_z(np.array([self.link.z(design.unreliability, design.reliability)]))

    def _components(
        self, cells: Cells, owner: Ints, best: float, ruled_out: Sequence[Region]
    ) -> Table:
        rows, goal = len(self._ledger), self._ledger.problem.goal.row
        # A design may lie in a ruled-out region for all components but one.
        inside = np.array([region.holds(cells, owner) for region in ruled_out], dtype=float)
        inside = inside.reshape(len(ruled_out), len(cells)).T
        lines = np.concatenate([cells.lines[:, :rows], np.stack([inside, inside], 2)], axis=1)
        limits = np.append(self._ledger.limits, np.full(len(ruled_out), self.components - 1.0))
        if not self.level_is_z:
            lines[owner == 0, 0] += goal.complement if self._counts_r else -goal.limit
        limits[0] = best + 1e-11 * abs(best) if math.isfinite(best) else best
        error = np.concatenate([cells.error[:, :rows], np.zeros_like(inside)], axis=1)
        return Table(owner, cells.piece, cells.r, lines, error, limits)

    def _z_range(
        self, cells: Cells, table: Table, best: float, bound: float
    ) -> tuple[float, float, bool]:
        """The values of z that are of use, and whether no design lies under the lowest."""
        starts = starts_of(table.group)
        least = np.minimum.reduceat(cells.ln_q[:, 1], starts)
        low, high = self.link.z_range(least, np.maximum.reduceat(cells.ln_q[:, 0], starts))
        low, high = low - _slack(low), high + _slack(high)
        allowed = self._z_allowed(table, starts)
        if allowed is None:
            return math.inf, -math.inf, True
        low, high = max(low, self._z_window[0]), min(high, allowed, self._z_window[1])
        if self.level_is_z:
            high = min(high, best + _slack(best))
            if bound < high:
                # A short range keeps the scale fine, however large the level.
                low = max(low, bound - min(abs(high), 1.0))
        if self.link.concave or low > max(high - _DEPTH, LN_TINY) or low > high:
            return low, high, True
        high = max(high, LN_TINY)
        return high - _DEPTH, high, False

    def _z_allowed(self, table: Table, starts: Ints) -> float | None:
        """The largest z that the rows with Q in them leave room for. None if they leave none."""
        allowed = math.inf
        for row in np.flatnonzero(self._ledger.weights > 0):
            if row == 0 and self.level_is_z:
                continue
            floor = self._ledger.problem.rows[row - 1] if row else None
            if floor and floor.is_low_floor:
                needed = max(floor.complement / floor.weight * (1 - EASING), 0.0)
                allowed = min(allowed, self.link.z(1 - needed, needed))
                continue
            least = np.minimum.reduceat(table.lines[:, row].min(axis=1), starts)
            room = table.limits[row] - least.sum() + 1e-14 * np.abs(least).sum()
            most = float(room / self._ledger.weights[row])
            q, r = (1 + most + 1e-15, -most) if row == 0 and self._counts_r else (most, 1 - most)
            if q < 0:
                return None
            if r > 0:
                allowed = min(allowed, self.link.z(q, r))
        return allowed + _slack(allowed)

    def _with_z(self, table: Table, cells: Cells, low: float, high: float, exact: bool) -> Table:
        """The table with the links as further rows, and the cells of z as its last group."""
        links = self.link.links(cells, table.group, high)
        table = _with_links(table, links)
        z = self._z_cells(low, high)
        under = self.link.under_unreliability(z) - (0.0 if exact else math.exp(low))
        true = np.vectorize(lambda value: self.link.chances(value)[0])(z)
        weights = np.zeros(len(table.limits))
        weights[: len(self._weights)] = self._weights
        lines = under[:, None] * weights[:, None]
        if self.level_is_z:
            lines[:, 0] = z
        if self._counts_r:
            lines[:, 0] = -weights[0] * np.exp(-z) * (z < -LN_NOTHING - 1e-3) * (1 + 1e-15)
        middle = np.vectorize(lambda value: self.link.chances(value)[0])(z.mean(axis=1))
        error = np.maximum((true - under).max(axis=1), middle - under.mean(axis=1))
        lines[:, len(weights) - len(links.limits) + np.flatnonzero(links.holding)] = -z[:, None]
        # Where Q is concave its cells must not be mixed, so each is a piece.
        piece = np.arange(len(z)) * self.has_chords
        group = np.zeros(len(z), dtype=np.intp)
        return table.above(Table(group, piece, z, lines, error[:, None] * weights, table.limits))

    def _z_cells(self, low: float, high: float) -> Floats:
        if not (self.mixes_z or self.level_is_z):
            return np.array([[high, high]])
        # A link with little room would have its coefficient on a long cell cut down.
        breaks = high - (high - low) * np.array([1e-3, 1e-6])
        if self.mixes_z:
            breaks = np.union1d(self._z_breaks, [_CERTAIN])
        ends = np.concatenate([[low], breaks[(breaks > low) & (breaks < high)], [high]])
        return np.stack([ends[:-1], ends[1:]], axis=1)


def _slack(z: float) -> float:
    return 1e-10 * abs(z) if math.isfinite(z) else 0.0


def _with_links(table: Table, links: Links) -> Table:
    rows = len(table.limits)
    table = replace(
        table,
        lines=np.concatenate([table.lines, links.lines], axis=1),
        error=np.concatenate([table.error, links.error], axis=1),
        limits=np.append(table.limits, links.limits),
    )
    if links.helpers is None:
        return table
    lines = np.zeros((len(links.helpers.group), len(table.limits), 2))
    lines[:, rows:] = links.helpers.lines
    return table.above(replace(links.helpers, lines=lines, error=np.zeros(lines.shape[:2])))
