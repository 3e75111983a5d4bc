"""Let HiGHS solve the integer program, look closely where its solution lies, and repeat."""

import math
from dataclasses import replace

import numpy as np

from rrapdsl.model.arrays import Floats
from rrapdsl.proof.relaxation.designs import try_design, try_rounding
from rrapdsl.proof.relaxation.integer import solve_integer
from rrapdsl.proof.relaxation.levels import Levels
from rrapdsl.proof.relaxation.program import SPAN, starts_of
from rrapdsl.proof.relaxation.relaxation import Region, Relaxation
from rrapdsl.proof.relaxation.shaving import shave_z
from rrapdsl.proof.relaxation.tightening import Priced, cut_used_cells, drop_cells, tighten
from rrapdsl.proof.result import Proof

_FIRST_PASSES = 3
_PASSES = 12
_FIRST_CORE = 60
_SOLUTIONS_A_ROUND = 3
_SPLITS_A_ROUND = 4
_MOST_WINDOWS = 40
_PATIENCE = 12


class Rounds:
    def __init__(self, relaxation: Relaxation, levels: Levels) -> None:
        self._relaxation, self._levels = relaxation, levels
        self._core, self._rounds = _FIRST_CORE, 0
        self._leaping = self._may_condense = True

    def prove(self) -> Proof:
        levels, idle = self._levels, 0
        while not levels.over and idle < _PATIENCE:
            before = self._state
            self._round()
            self._rounds += 1
            idle = idle + 1 if self._state == before else 0
        return levels.proof("milp", self._rounds)

    @property
    def _state(self) -> tuple[float, float, int, int]:
        return self._levels.bound, self._levels.upper, len(self._relaxation.ruled_out), self._core

    def _round(self) -> None:
        relaxation, levels = self._relaxation, self._levels
        root = tighten(relaxation, levels, _FIRST_PASSES if self._leaping else _PASSES)
        levels.raise_bound(root.level if root else math.inf)
        if root is None or levels.over:
            return
        upper = levels.upper
        try_rounding(relaxation, levels, root)
        drop_cells(relaxation, root, levels)
        # A much better design changes what is coarse and what can be dropped.
        leapt = levels.upper < upper and not upper - levels.upper < levels.upper - root.level
        again, self._leaping = self._leaping or leapt, leapt
        if again:
            return
        if relaxation.has_chords and shave_z(relaxation, levels, root.view):
            return
        if root.level + root.view.program.resolution >= levels.aim > root.level and root.settled:
            return
        solutions = self._solve_core(root)[:_SOLUTIONS_A_ROUND]
        if solutions and relaxation.has_chords:
            # Only the integer program sees how far a chord of Q is under it.
            low, high = root.view.extent(solutions[0], root.view.position)
            middle = root.view.mean(solutions[0], root.view.position)[-1]
            relaxation.break_z(np.append(np.linspace(low[-1], high[-1], 5), middle))
        regions = [try_design(relaxation, levels, root.view, x) for x in solutions]
        for region in {(x.choice.tobytes(), x.r.tobytes()): x for x in regions}.values():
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
        prices = pricing if self._may_condense else None
        outcome = solve_integer(program, prices, vertices, cutoff, gap, levels.stop)
        if outcome.bound < min(outside, known + 10 * gap):
            self._may_condense = False
        if outside < cutoff and (outside <= outcome.bound or not outcome.solutions):
            self._core *= 2
        levels.raise_bound(root.view.level(min(outcome.bound, outside)))
        return outcome.solutions

    def _settle(self, region: Region) -> None:
        """Rule out a region that holds nothing better, or else cut it up where it is loose."""
        relaxation, levels = self._relaxation, self._levels
        parts, least = [region], levels.upper
        for _ in range(_MOST_WINDOWS):
            part = parts.pop()
            priced = tighten(relaxation, levels, _PASSES, part)
            if levels.stop.due:
                return
            if priced and priced.level < levels.aim and part is region:
                try_design(relaxation, levels, priced.view, priced.pricing.weights)
            if priced and priced.level < levels.aim and not region.is_one_design:
                z = self._loose_chord(priced)
                if z is None:
                    self._split(priced)
                    return
                relaxation.break_z(np.array([z]))
                parts += [replace(part, z=(part.z[0], z)), replace(part, z=(z, part.z[1]))]
            elif priced and not region.is_one_design:
                least = min(least, priced.level)
            if not parts:
                levels.set_aside(min(least, levels.upper))
                relaxation.ruled_out.append(region)
                return

    def _loose_chord(self, priced: Priced) -> float | None:
        """Where to part z, if a chord of Q explains much of what a pricing falls short by."""
        view, pricing = priced.view, priced.pricing
        if not self._relaxation.has_chords:
            return None
        low, high = (float(x[-1]) for x in view.extent(pricing.weights, view.position))
        z = float(view.mean(pricing.weights, view.position)[-1])
        own = view.program.group == view.program.group[-1]
        markup = np.interp(z, view.position[own], pricing.markup[own])
        markup += view.program.error[-1] @ np.append(1.0, pricing.prices)
        short = view.cost(self._levels.aim) - pricing.bound
        if not low < z < high or markup < short / 10:
            return None
        return min(max(z, low + (high - low) / 8), high - (high - low) / 8) if high < 2 * low else z

    def _split(self, priced: Priced) -> None:
        """Part the pieces whose distant ends a solution mixes."""
        relaxation, view, weights = self._relaxation, priced.view, priced.pricing.weights
        cut_used_cells(relaxation, priced)
        middle = view.mean(weights, view.position)
        low, high = view.extent(weights, view.position)
        high[relaxation.components : -1] = -np.inf
        mixed = np.flatnonzero(low < high)
        for group in mixed[np.argsort(low[mixed] - high[mixed])][:_SPLITS_A_ROUND]:
            if group < relaxation.components:
                relaxation.mesh.split(view.choice[view.program.starts[group]], middle[group])
            else:
                relaxation.break_z(middle[group : group + 1])
