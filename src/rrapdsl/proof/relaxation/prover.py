"""Solve the relaxation, look closely where its solution lies, and repeat until the gap closes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rrapdsl.model.arrays import Floats, Ints
from rrapdsl.problem.problem import Evaluation
from rrapdsl.proof.choices import Menu
from rrapdsl.proof.ledger import Ledger
from rrapdsl.proof.polish import polish
from rrapdsl.proof.relaxation.integer import solve_integer
from rrapdsl.proof.relaxation.pricing import Pricing, price
from rrapdsl.proof.relaxation.program import SPAN, starts_of
from rrapdsl.proof.relaxation.relaxation import Region, Relaxation, View
from rrapdsl.proof.result import Proof, Request

# The bound aims at this share of the gap that was asked for, and at no gap under the least.
_AIM = 0.2
_LEAST_GAP = 2e-8
_MOST_CELLS = 400_000
_MOST_PASSES = 25
_FIRST_CORE = 150
_PATIENCE = 25


@dataclass(frozen=True)
class Priced:
    view: View
    pricing: Pricing

    @property
    def level(self) -> float:
        return self.view.level(self.pricing.bound)


class RelaxationProver:
    """Everything that it drops or rules out is no better than `_set_aside` or the best design."""

    def __init__(self, ledger: Ledger, menus: Sequence[Menu], request: Request) -> None:
        self._problem, self._menus, self._request = ledger.problem, menus, request
        self._ledger, self._stop = ledger, request.stop
        self.relaxation = Relaxation(ledger, menus)
        self._best = request.start if request.start and request.start.feasible else None
        self._bound = -math.inf
        self._set_aside = math.inf
        self._core = _FIRST_CORE

    def prove(self) -> Proof:
        self._cut_up_poles()
        rounds = idle = 0
        while not self._closed and not self._stop.due and idle < _PATIENCE:
            before = self._bound, self._upper, len(self.relaxation.ruled_out), self._core
            self._round()
            rounds += 1
            after = self._bound, self._upper, len(self.relaxation.ruled_out), self._core
            idle = idle + 1 if after == before else 0
        stopped = "finished" if self._closed else self._stop.reason
        return Proof(self._best, self._loss_bound, stopped, "milp", rounds)

    def final_view(self) -> View | None:
        """The relaxation with the best design in it, whose optimum is the bound."""
        self.relaxation.ruled_out = []
        return self.relaxation.view(self._upper, self._bound)

    @property
    def _loss(self) -> float:
        return self._best.loss if self._best else math.inf

    @property
    def _loss_bound(self) -> float:
        return self.relaxation.loss(self._bound)

    @property
    def _upper(self) -> float:
        return self.relaxation.level(self._loss)

    @property
    def _aim(self) -> float:
        """The level that the bound should reach."""
        gap = _AIM * min(max(self._request.gap, _LEAST_GAP), 1.0)
        return self.relaxation.level(self._problem.goal.sufficient_bound(self._loss, gap))

    @property
    def _closed(self) -> bool:
        gap = self._problem.goal.gap(self._loss, self._loss_bound)
        return self._loss_bound >= self._loss or gap <= max(self._request.gap, _LEAST_GAP)

    def _raise_bound(self, level: float) -> None:
        self._bound = max(self._bound, min(level, self._set_aside))
        self._request.progress(self._loss, self._loss_bound)

    def _round(self) -> None:
        root = self._tighten(None)
        if root is None or self._closed or self._stop.due:
            return
        if self._best is None:
            self._try(root.view, root.pricing.weights)
            if self._best is not None:
                return
        view, pricing, program = root.view, root.pricing, root.view.program
        reach = self._core_reach(root)
        vertices = np.unique(program.ends[pricing.premium <= reach])
        cutoff = program.scaled(self._aim)
        rough = (min(cutoff, pricing.bound + reach, SPAN) - pricing.bound) / 1000
        fine = program.scaled(self._upper) - cutoff if math.isfinite(cutoff) else 0.0
        outcome = solve_integer(program, vertices, cutoff, max(rough * 0, fine, 0.0), self._stop)
        outside = pricing.bound + reach
        if outside < cutoff and (outside <= outcome.bound or not outcome.solutions):
            self._core *= 2
        self._raise_bound(view.level(min(outcome.bound, outside)))
        regions = [self._try(view, weights) for weights in outcome.solutions[:3]]
        for region in regions:
            if not self._closed and not self._stop.due:
                self._settle(region)
        self._raise_bound(self._bound)

    def _core_reach(self, root: Priced) -> float:
        """The premium up to which cells enter the integer program, so that it stays small."""
        program = root.view.program
        pieces = starts_of(program.piece[program.ends[:, 0]])
        premiums = np.sort(np.minimum.reduceat(root.pricing.premium, pieces))
        wanted = self.relaxation.components + self._core
        return max(float(premiums[wanted]), 0.0) if wanted < len(premiums) else math.inf

    def _tighten(self, region: Region | None) -> Priced | None:
        """Price a region, or the whole, while finer cells or more links would raise its bound."""
        relaxation, priced = self.relaxation, None
        for passes_left in reversed(range(_MOST_PASSES)):
            view = relaxation.view(self._upper, self._bound, region)
            if view is None:
                if region is None:
                    self._raise_bound(math.inf)
                return None
            priced = Priced(view, price(view.program, self._stop))
            if region is None:
                self._raise_bound(priced.level)
            if not passes_left or self._stop.due or priced.level >= self._aim:
                break
            if not self._refine(priced, prune=region is None):
                break
        return priced

    def _refine(self, priced: Priced, prune: bool) -> bool:
        """Add links and cut cells where that matters at these prices. False if it is nowhere."""
        view, pricing, program = priced.view, priced.pricing, priced.view.program
        upper, aim = program.scaled(self._upper), program.scaled(self._aim)
        if math.isfinite(upper):
            allowed = max((upper - pricing.bound) / 30, (upper - aim) / 2)
        else:
            allowed = max(pricing.bound, SPAN * 1e-6) / 300
        error = program.error @ np.append(1.0, pricing.prices)
        tolerable = np.maximum(allowed / len(program.starts), pricing.premium / 4)
        position = view.table.position[program.cells]
        useful = pricing.bound + pricing.premium <= upper + 1e-10 * (abs(upper) + SPAN)
        coarse = useful & (error > tolerable) & (position[:, 0] < position[:, 1])
        coarse &= len(self.relaxation.mesh.cells) < _MOST_CELLS
        linked = self._link_if_loose(priced, allowed)
        if not coarse.any() and not linked:
            return False
        parts = np.clip(np.ceil(np.sqrt(error[coarse] / tolerable[coarse])), 2, 6).astype(np.intp)
        kept = np.zeros(len(view.table.group), dtype=bool)
        kept[program.cells[useful]] = True
        self.relaxation.refine(view, program.cells[coarse], parts, kept if prune else None)
        return True

    def _link_if_loose(self, priced: Priced, allowed: float) -> bool:
        """Add a link at the priced solution, if the relaxation understates z there."""
        relaxation, view, weights = self.relaxation, priced.view, priced.pricing.weights
        if not relaxation.uses_z or relaxation.link.concave:
            return False
        ln_q = _mean(view, weights, view.ln_q)[:-1]
        z = _mean(view, weights, view.position)[-1]
        # What z is worth is not known where a link is missing, so go by the gap's share.
        size = min(1.0, abs(z)) * min(allowed / SPAN, 0.1)
        if self._problem.goal.reliability_alone:
            size = allowed * view.program.unit
        return relaxation.link.z_of(ln_q) - z > size and relaxation.link.tighten(ln_q)

    def _try(self, view: View, weights: Floats) -> Region:
        """Make a design from a solution's heaviest pieces, and say which region they span."""
        program, mesh, count = view.program, self.relaxation.mesh, self.relaxation.components
        first = starts_of(program.piece)
        share = np.add.reduceat(weights, first)
        order = np.lexsort((-share, program.group[first]))
        chosen = order[starts_of(program.group[first][order])][:count]
        ends = np.stack([f.reduceat(view.position, first) for f in (np.minimum, np.maximum)], 1)
        total = np.add.reduceat(weights * view.position, first)
        r = np.clip(total / np.maximum(share, 1e-300), ends[:, 0], ends[:, 1])[chosen]
        region = Region(view.choice[first[chosen]], ends[chosen])
        choices: Ints = region.choice - mesh.first[:-1]
        design = tuple(
            menu.allocation(int(choice), float(value))
            for menu, choice, value in zip(self._menus, choices, r, strict=True)
        )
        found = polish(self._problem, design, self._stop) or self._problem.assess(design)
        self._learn(found)
        return region

    def _learn(self, found: Evaluation) -> None:
        if found.feasible and found.loss < self._loss:
            self._best = found
        if self.relaxation.uses_z:
            self.relaxation.tighten_at(found)

    def _settle(self, region: Region) -> None:
        """Rule out a region that holds nothing better, or else cut it up where it is loose."""
        priced = self._tighten(region)
        if priced and priced.level < self._aim and not self._stop.due:
            self._try(priced.view, priced.pricing.weights)
        if priced is None or priced.level >= self._aim:
            level = priced.level if priced else math.inf
        elif (region.r[:, 0] == region.r[:, 1]).all():
            # The region is one design, which has been tried.
            level = math.inf
        else:
            self._split(priced)
            return
        self._set_aside = min(self._set_aside, level)
        self.relaxation.ruled_out.append(region)

    def _split(self, priced: Priced) -> None:
        """Cut the cells that a solution uses, and part the pieces whose ends it mixes."""
        view, weights, program = priced.view, priced.pricing.weights, priced.view.program
        middle = _mean(view, weights, view.position)
        used = weights > 1e-9
        low = np.minimum.reduceat(np.where(used, view.position, np.inf), program.starts)
        high = np.maximum.reduceat(np.where(used, view.position, -np.inf), program.starts)
        position = view.table.position[program.cells]
        coarse = used[program.ends].any(axis=1) & (position[:, 0] < position[:, 1])
        coarse &= program.error.max(axis=1) > 1e-9
        self.relaxation.refine(view, program.cells[coarse], np.full(coarse.sum(), 3), None)
        mixed = np.flatnonzero((low < middle) & (middle < high) | (low < high) & (middle == high))
        for group in mixed[np.argsort(low[mixed] - high[mixed])][:4]:
            if group < self.relaxation.components:
                piece = program.piece[program.starts[group]]
                self.relaxation.mesh.split(int(piece), float(middle[group]))
            else:
                self.relaxation.break_z(middle[group : group + 1])

    def _cut_up_poles(self) -> None:
        """Cut the cells that have no finite floor in some row, down to single doubles if need be."""
        mesh = self.relaxation.mesh
        for _ in range(_MOST_PASSES):
            at = np.flatnonzero(np.isinf(mesh.cells.lines[:, : len(self._ledger)]).any(axis=(1, 2)))
            if not at.size or len(mesh.cells) + 8 * at.size > _MOST_CELLS / 4 or self._stop.due:
                return
            mesh.subdivide(at, np.full(at.size, 8), at[:0])


def _mean(view: View, weights: Floats, values: Floats) -> Floats:
    """Each group's weighted mean of values on the vertices."""
    starts = view.program.starts
    weights = np.where(weights > 1e-12, weights, 0.0)
    total = np.add.reduceat(np.where(weights > 0, values, 0.0) * weights, starts)
    mean: Floats = total / np.maximum(np.add.reduceat(weights, starts), 1e-300)
    return mean
