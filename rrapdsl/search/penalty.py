"""§ Say what this file is for."""

from collections.abc import Sequence

import numpy as np

from rrapdsl.search.space import Space, pick
from rrapdsl.search.streams import Streams
from rrapdsl.support.arrays import Bools, Floats

# § The adaptive penalty: the method of multipliers (an augmented Lagrangian), with sampled minima.
# §
# § Under the feasibility rule a population comes to rest against a limit, where every gain needs two
# § decisions to change at once. With a constraint priced at its Lagrange multiplier, each decision can
# § improve alone. With g a row's signed excess, as a share of its limit, a design scores
# §
# §     loss + s · Σ w · max(0, g + δ)² / (2δ)
# §
# § where s is the size of the best feasible loss, so that the multipliers w have no unit. The slope at
# § g = 0 is s·w, and the penalty vanishes at a slack of δ, which shrinks as the run goes on. The
# § method's update is w ← w · (1 + g/δ), with g taken at the minimum. Ours is held within narrow
# § limits, since the best design of a few iterations is only a rough minimum.


MOST_EXCESS = 1e50
_UPDATES = 200
_MOST_CHANGE = 1.3
# Whole units can leave an excess too small to move a multiplier before the population converges.
_LEAST_RISE = 1.15
_MULTIPLIERS = 1e-3, 1e12
_LEAST_WIDTH = 1e-9
# With δ = 0 this gives the feasibility rule, for any excess from 1e-12 to `MOST_EXCESS`.
_PROHIBITIVE = 1e200


class AdaptivePenalty:
    """Each run has its own multipliers. `figures` are a loss and then each row's g.

    `revision` counts the changes, after each of which a remembered score is out of date. If it is
    only `until_feasible`, a run that has a feasible design goes by the feasibility rule.
    Otherwise the changes of its multipliers are then raised to the power `rate`.
    """

    def __init__(self, rows: int, runs: int, until_feasible: bool, rate: float = 1) -> None:
        self.revision = 0
        self._until_feasible, self._rate = until_feasible, rate
        self._multipliers = np.ones((rows, 1, runs))
        self._scale, self._width = np.ones(runs), np.ones(runs)
        self._ended = np.zeros(runs, bool)
        self._updated = 0.0
        self._least, self._excess = np.full(runs, np.inf), np.zeros((rows, runs))

    def scores(self, figures: Floats) -> Floats:
        terms = figures[1:] + self._shift
        np.maximum(terms, 0, out=terms)
        terms *= terms
        terms *= self._weights
        # Unlike adding, numpy subtracts in one order whatever the number of runs.
        scores: Floats = figures[0] - np.subtract.reduce(terms, initial=0.0)
        return scores

    def observe(self, figures: Floats, elapsed: float, best_feasible: Floats) -> Floats:
        """Adapt if it is time to, and score new designs."""
        if not self.revision:
            typical = np.median(np.abs(np.nan_to_num(figures[0], posinf=0.0)), axis=0)
            self._scale[typical > 0] = typical[typical > 0]
            self._revise(best_feasible)
        elif self._ended.all():
            return self.scores(figures)
        elif elapsed >= self._updated + 1 / _UPDATES:
            self._update(elapsed, best_feasible)
            self._revise(best_feasible)
        elif self._until_feasible and (self._ended != (best_feasible < np.inf)).any():
            self._revise(best_feasible)
        scores = self.scores(figures)
        least = np.minimum.reduce(scores)
        (runs,) = (least < self._least).nonzero()
        if len(runs):
            self._least[runs] = least[runs]
            self._excess[:, runs] = figures[1:, scores.argmin(axis=0)[runs], runs]
        return scores

    def _update(self, elapsed: float, best_feasible: Floats) -> None:
        lowest = np.where(self._excess > 0, _LEAST_RISE, 1 / _MOST_CHANGE)
        change = np.clip(1 + self._excess / self._width, lowest, _MOST_CHANGE)
        feasible = best_feasible < np.inf
        change = np.where(feasible, change**self._rate, change)
        self._multipliers = np.clip(self._multipliers * change[:, None], *_MULTIPLIERS)
        self._scale = np.where(feasible & (best_feasible != 0), np.abs(best_feasible), self._scale)
        # A narrow penalty is hard to move along, so it stays wide until something is feasible.
        self._width = np.where(feasible, max((1 - elapsed) ** 3, _LEAST_WIDTH), 1.0)
        self._updated, self._least[:] = elapsed, np.inf

    def _revise(self, best_feasible: Floats) -> None:
        self._ended = (best_feasible < np.inf) & self._until_feasible
        weights = self._multipliers * (self._scale / (2 * self._width))
        self._weights = np.where(self._ended, _PROHIBITIVE, np.fmin(weights, _PROHIBITIVE))
        self._shift = np.where(self._ended, 0.0, self._width)
        self.revision += 1


# § Repair of a run that is late in finding a feasible design: a random local search.
# §
# § Half of the algorithm's positions give way to neighbours of the run's best design, under the
# § penalty. They are evaluated and counted in their place, and the algorithm goes on from them.


# The share of a run that comes first. Any sooner, and the fireflies gather at a poor design.
_START = 0.6
_FINEST_STEP, _COARSEST_STEP = 1e-3, 0.5
_LEVELS = 4


class Repair:
    def __init__(
        self, space: Space, penalty: AdaptivePenalty, seed: int, runs: Sequence[int]
    ) -> None:
        self._space, self._penalty = space, penalty
        # Streams of its own, so that one run's repair leaves the others' numbers as they were.
        self._random = Streams(seed, runs, 0)
        self._lacking = np.zeros(len(runs), bool)
        self._best: tuple[Floats, Floats] | None = None

    def observe(self, positions: Floats, figures: Floats, scores: Floats, lacking: Bools) -> None:
        """Follow each run's best position, while any run is `lacking` a feasible design."""
        self._lacking = lacking
        if not lacking.any():
            return
        member = scores.argmin(axis=0, keepdims=True)
        new = pick(positions, member), pick(figures, member)
        old = self._best or new
        better = pick(scores, member) <= self._penalty.scores(old[1])
        self._best = np.where(better, new[0], old[0]), np.where(better, new[1], old[1])

    def replace_some(self, positions: Floats, elapsed: float) -> None:
        if elapsed >= _START and self._best and self._lacking.any():
            count = positions.shape[1] // 2
            moved = self._best[0] + self._steps(count)
            np.copyto(positions[:, -count:], moved.clip(0.0, 1.0), where=self._lacking)

    def _steps(self, count: int) -> Floats:
        """Each moves all of one component's axes, as one more unit may pay only with a lower r."""
        space = self._space
        axis, size = self._random.uniform(2, count)
        moving = space.owners[:, None, None] == space.owners[(axis * space.size).astype(np.intp)]
        least = (np.arange(space.size) < space.whole) * _LEVELS / np.maximum(space.span, 1)
        width = _COARSEST_STEP * (_FINEST_STEP / _COARSEST_STEP) ** size
        steps: Floats = self._random.centred(1.0, space.size, count) * moving
        steps *= np.maximum(width, least[:, None, None])
        return steps
