"""The adaptive penalty for constraints, and the repair of a run that finds nothing feasible.

The penalty is the method of multipliers (an augmented Lagrangian), with sampled minima. Under the
feasibility rule a population comes to rest against a limit, where every gain needs two decisions to
change at once. With a constraint priced at its Lagrange multiplier, each decision can improve
alone. With g a constraint's signed excess, as a share of its limit, a design scores

    loss + s · Σ w · max(0, g + δ)² / (2δ)

where s is the size of the best feasible loss, so that the multipliers w have no unit. The slope at
g = 0 is s·w, and the penalty vanishes at a slack of δ, which shrinks as the run goes on. The
method's update is w ← w · (1 + g/δ), with g taken at the minimum. Ours is held within narrow
limits, since the best design of a few iterations is only a rough minimum.
"""

from collections.abc import Sequence

import numpy as np

from rrapdsl.search.space import Space, take_members
from rrapdsl.search.streams import Streams
from rrapdsl.support.arrays import Bools, Floats

MOST_EXCESS = 1e50
"""The cap on g, which keeps the penalty from overflowing."""
_UPDATES_PER_RUN = 200
# The largest factor by which one update changes a multiplier.
_MOST_CHANGE = 1.3
# Whole units can leave an excess too small to move a multiplier before the population converges.
_LEAST_RISE = 1.15
_MULTIPLIER_RANGE = 1e-3, 1e12
_LEAST_WIDTH = 1e-9
# With δ = 0 this gives the feasibility rule, for any excess from 1e-12 to `MOST_EXCESS`.
_PROHIBITIVE = 1e200
# The share of a run before repair. Any sooner, and the fireflies gather at a poor design.
_REPAIR_START = 0.6
_FINEST_STEP, _COARSEST_STEP = 1e-3, 0.5
_LEAST_STEP_LEVELS = 4


class AdaptivePenalty:
    """Scores designs by their loss and a penalty whose multipliers adapt, for each run apart.

    `penalty_inputs` are a row of losses, and then a row of g for each constraint. `revision` counts
    the changes, after each of which a remembered score is out of date.

    If it is only `until_feasible`, a run that has a feasible design goes by the feasibility rule.
    Otherwise the changes of its multipliers are then raised to the power `rate`.
    """

    def __init__(self, rows: int, runs: int, until_feasible: bool, rate: float = 1) -> None:
        self.revision = 0
        self._until_feasible = until_feasible
        self._rate = rate
        self._multipliers = np.ones((rows, 1, runs))
        self._scale = np.ones(runs)
        self._width = np.ones(runs)
        self._ended = np.zeros(runs, bool)
        self._updated = 0.0
        # The least score since the last update, and the excesses of the design that had it.
        self._least = np.full(runs, np.inf)
        self._excess = np.zeros((rows, runs))

    def scores(self, penalty_inputs: Floats) -> Floats:
        """Compute each design's objective plus its penalty, under the present multipliers.

        Row 0 of `penalty_inputs` is the objective, and the others are the constraints' excesses.
        """
        terms = penalty_inputs[1:] + self._shift
        np.maximum(terms, 0, out=terms)
        terms *= terms
        terms *= self._weights
        # Unlike adding, numpy subtracts in one order whatever the number of runs.
        scores: Floats = penalty_inputs[0] - np.subtract.reduce(terms, initial=0.0)
        return scores

    def observe(self, penalty_inputs: Floats, elapsed: float, best_feasible: Floats) -> Floats:
        """Update the penalty if it is time to, then return new designs' penalised objectives.

        `penalty_inputs` has their objectives, then their constraints' excesses. `elapsed` is the
        share of the search that is done, and `best_feasible` each run's best feasible objective.
        """
        if not self.revision:
            typical = np.median(np.abs(np.nan_to_num(penalty_inputs[0], posinf=0.0)), axis=0)
            self._scale[typical > 0] = typical[typical > 0]
            self._update_weights(best_feasible)
        elif self._ended.all():
            return self.scores(penalty_inputs)
        elif elapsed >= self._updated + 1 / _UPDATES_PER_RUN:
            self._update_multipliers(elapsed, best_feasible)
            self._update_weights(best_feasible)
        elif self._until_feasible and (self._ended != (best_feasible < np.inf)).any():
            self._update_weights(best_feasible)
        scores = self.scores(penalty_inputs)
        least = np.minimum.reduce(scores)
        (runs,) = (least < self._least).nonzero()
        if len(runs):
            self._least[runs] = least[runs]
            self._excess[:, runs] = penalty_inputs[1:, scores.argmin(axis=0)[runs], runs]
        return scores

    def _update_multipliers(self, elapsed: float, best_feasible: Floats) -> None:
        """Adapt the penalty's Lagrange multipliers to the best recent design's violations.

        The penalty is also scaled to each run's best feasible objective, and starts nearer to the
        limits as `elapsed`, the share of the search that is done, grows.
        """
        lowest = np.where(self._excess > 0, _LEAST_RISE, 1 / _MOST_CHANGE)
        change = np.clip(1 + self._excess / self._width, lowest, _MOST_CHANGE)
        feasible = best_feasible < np.inf
        change = np.where(feasible, change**self._rate, change)
        self._multipliers = np.clip(self._multipliers * change[:, None], *_MULTIPLIER_RANGE)
        self._scale = np.where(feasible & (best_feasible != 0), np.abs(best_feasible), self._scale)
        # A narrow penalty is hard to move along, so it stays wide until something is feasible.
        self._width = np.where(feasible, max((1 - elapsed) ** 3, _LEAST_WIDTH), 1.0)
        self._updated = elapsed
        self._least[:] = np.inf

    def _update_weights(self, best_feasible: Floats) -> None:
        """Recompute the factor on each constraint's squared violation, from its multiplier.

        If the penalty is only for reaching feasibility, it is prohibitive in runs that have done
        so.
        """
        self._ended = (best_feasible < np.inf) & self._until_feasible
        weights = self._multipliers * (self._scale / (2 * self._width))
        self._weights = np.where(self._ended, _PROHIBITIVE, np.fmin(weights, _PROHIBITIVE))
        self._shift = np.where(self._ended, 0.0, self._width)
        self.revision += 1


class Repair:
    """A random local search for runs that are late in finding a feasible design.

    Half of the algorithm's positions give way to neighbours of the run's best design, under the
    penalty. They are evaluated and counted in their place, and the algorithm goes on from them.
    """

    def __init__(
        self, space: Space, penalty: AdaptivePenalty, seed: int, runs: Sequence[int]
    ) -> None:
        self._space = space
        self._penalty = penalty
        # Streams of its own, so that one run's repair leaves the others' numbers as they were.
        self._random = Streams(seed, runs, 0)
        self._infeasible = np.zeros(len(runs), bool)
        self._best: tuple[Floats, Floats] | None = None

    def observe(
        self, positions: Floats, penalty_inputs: Floats, scores: Floats, infeasible: Bools
    ) -> None:
        """Remember each run's best position, as long as any run is `infeasible` so far."""
        self._infeasible = infeasible
        if not infeasible.any():
            return
        member = scores.argmin(axis=0, keepdims=True)
        new = take_members(positions, member), take_members(penalty_inputs, member)
        old = self._best or new
        better = take_members(scores, member) <= self._penalty.scores(old[1])
        self._best = np.where(better, new[0], old[0]), np.where(better, new[1], old[1])

    def replace_some(self, positions: Floats, elapsed: float) -> None:
        """Overwrite half of a late, infeasible run's positions with neighbours of its best."""
        if elapsed >= _REPAIR_START and self._best and self._infeasible.any():
            count = positions.shape[1] // 2
            moved = self._best[0] + self._random_steps(count)
            np.copyto(positions[:, -count:], moved.clip(0.0, 1.0), where=self._infeasible)

    def _random_steps(self, count: int) -> Floats:
        """Draw `count` steps of random lengths, each along all the axes of one component.

        The axes move together because one more unit may pay only with a lower r.
        """
        space = self._space
        axis, size = self._random.uniform(2, count)
        moving = space.owners[:, None, None] == space.owners[(axis * space.size).astype(np.intp)]
        least = np.where(space.is_whole, _LEAST_STEP_LEVELS / np.maximum(space.span, 1), 0.0)
        width = _COARSEST_STEP * (_FINEST_STEP / _COARSEST_STEP) ** size
        steps: Floats = self._random.centred(1.0, space.size, count) * moving
        steps *= np.maximum(width, least[:, None, None])
        return steps
