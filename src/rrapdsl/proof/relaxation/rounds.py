"""Let HiGHS solve the integer program, look closely where its solution lies, and repeat."""

import math

import numpy as np

from rrapdsl.model.arrays import Floats
from rrapdsl.proof.relaxation.designs import try_design
from rrapdsl.proof.relaxation.integer import solve_integer
from rrapdsl.proof.relaxation.levels import Levels
from rrapdsl.proof.relaxation.program import SPAN, starts_of
from rrapdsl.proof.relaxation.relaxation import Region, Relaxation
from rrapdsl.proof.relaxation.tightening import Priced, cut_used_cells, tighten
from rrapdsl.proof.result import Proof

_PASSES = 12
_FIRST_CORE = 60
_SOLUTIONS_A_ROUND = 3
_SPLITS_A_ROUND = 4
_PATIENCE = 12


class Rounds:
    def __init__(self, relaxation: Relaxation, levels: Levels) -> None:
        self._relaxation, self._levels = relaxation, levels
        self._core = _FIRST_CORE

    def prove(self) -> Proof:
        levels, rounds, idle = self._levels, 0, 0
        while not levels.over and idle < _PATIENCE:
            before = self._state
            self._round()
            rounds += 1
            idle = idle + 1 if self._state == before else 0
        return levels.proof("milp", rounds)

    @property
    def _state(self) -> tuple[float, float, int, int]:
        return self._levels.bound, self._levels.upper, len(self._relaxation.ruled_out), self._core

    def _round(self) -> None:
        relaxation, levels = self._relaxation, self._levels
        root = tighten(relaxation, levels, _PASSES)
        levels.raise_bound(root.level if root else math.inf)
        if root is None or levels.over:
            return
        if levels.best is None:
            try_design(relaxation, levels, root.view, root.pricing.weights)
            if levels.best is not None:
                return
        if root.level + root.view.program.resolution >= levels.aim > root.level and root.settled:
            return
        solutions = self._solve_core(root)[:_SOLUTIONS_A_ROUND]
        if solutions and relaxation.mixes_z and relaxation.link.concave:
            # Only the integer program sees how far a chord of Q is under it.
            low, high = root.view.extent(solutions[0], root.view.position)
            middle = root.view.mean(solutions[0], root.view.position)[-1]
            relaxation.break_z(np.append(np.linspace(low[-1], high[-1], 5), middle))
        for region in [try_design(relaxation, levels, root.view, x) for x in solutions]:
            if not levels.over:
                self._settle(region)

    def _solve_core(self, root: Priced) -> list[Floats]:
        """Solve on the cells of least premium alone. Any other cell costs its premium."""
        levels, pricing, program = self._levels, root.pricing, root.view.program
        pieces = starts_of(program.piece[program.ends[:, 0]])
        premiums = np.sort(np.minimum.reduceat(pricing.premium, pieces))
        wanted = len(program.starts) + self._core
        reach = max(float(premiums[wanted]), 0.0) if wanted < len(premiums) else math.inf
        vertices = np.unique(program.ends[pricing.premium <= reach])
        cutoff, outside = root.view.cost(levels.aim), pricing.bound + reach
        # While the cells are coarse, there is no use in solving to the last digit.
        known = max(pricing.bound, root.view.cost(levels.bound) if root.level > -math.inf else 0)
        gap = max(min(cutoff, outside, SPAN) - known, 0.0) / 100
        outcome = solve_integer(program, pricing, vertices, cutoff, gap, levels.stop)
        if outside < cutoff and (outside <= outcome.bound or not outcome.solutions):
            self._core *= 2
        levels.raise_bound(root.view.level(min(outcome.bound, outside)))
        return outcome.solutions

    def _settle(self, region: Region) -> None:
        """Rule out a region that holds nothing better, or else cut it up where it is loose."""
        relaxation, levels = self._relaxation, self._levels
        priced = tighten(relaxation, levels, _PASSES, region)
        if priced and priced.level < levels.aim and not levels.stop.due:
            try_design(relaxation, levels, priced.view, priced.pricing.weights)
        if priced and priced.level < levels.aim and not region.is_one_design:
            self._split(priced)
            return
        if priced:
            levels.set_aside(levels.upper if region.is_one_design else priced.level)
        if levels.best:
            levels.set_aside(levels.upper)
        relaxation.ruled_out.append(region)

    def _split(self, priced: Priced) -> None:
        """Part the pieces whose distant ends a solution mixes."""
        relaxation, view, weights = self._relaxation, priced.view, priced.pricing.weights
        cut_used_cells(relaxation, priced)
        middle = view.mean(weights, view.position)
        low, high = view.extent(weights, view.position)
        mixed = np.flatnonzero(low < high)
        for group in mixed[np.argsort(low[mixed] - high[mixed])][:_SPLITS_A_ROUND]:
            if group < relaxation.components:
                relaxation.mesh.split(view.choice[view.program.starts[group]], middle[group])
            else:
                relaxation.break_z(middle[group : group + 1])
