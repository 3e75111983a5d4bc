"""All that an algorithm sees: the space, random numbers, and the scores of its positions.

Positions have shape (decisions, population, runs), and scores (population, runs). A lower score
is better. The arena counts evaluations, holds each run to its budget, and keeps the records.
"""

from collections.abc import Sequence

import numpy as np

from rrapdsl.model.arrays import Bools, Floats, Ints
from rrapdsl.model.stopping import Stop
from rrapdsl.problem.problem import Problem
from rrapdsl.search.records import Records
from rrapdsl.search.settings import Settings
from rrapdsl.search.space import Space
from rrapdsl.search.streams import Streams

# A violation is at least 1e-12, so this ranks it behind any loss up to 1e288.
_INFEASIBLE = 1e300


class Halted(Exception):
    """The stop came in the middle of an iteration."""


class Arena:
    """`violation` is that of the positions scored last."""

    def __init__(
        self, problem: Problem, settings: Settings, seed: int, runs: Sequence[int], stop: Stop
    ) -> None:
        self.space = Space(problem.decisions)
        self.random = Streams(seed, runs)
        self.records = Records(self.space, len(runs))
        self.population = settings.population
        self.iteration = 0
        self.evaluations: Ints = np.zeros(len(runs), np.intp)
        self.violation: Floats = np.zeros((0, len(runs)))
        self._problem, self._stop = problem, stop
        self._iterations, self._budget = settings.iterations, settings.evaluations
        self._phi = float(settings.options["phi"]) if "phi" in settings.options else None
        self._offered = 0

    @property
    def elapsed(self) -> Floats:
        """The share of each run's iterations, or of its budget, that is used."""
        if self._iterations is not None:
            return np.full(len(self.evaluations), self.iteration / self._iterations)
        return self.evaluations / (self._budget or 1)

    @property
    def done(self) -> bool:
        if self._budget is None:
            return self.iteration == self._iterations
        return self._offered >= self._budget and bool(self.evaluations.min() == self._budget)

    def scatter(self) -> Floats:
        """A population drawn uniformly from the whole space."""
        return self.random.uniform(self.space.size, self.population)

    def heed_stop(self) -> None:
        """For an algorithm to call in a long loop that scores nothing."""
        if self._stop.due:
            raise Halted

    def score(self, positions: Floats, where: Bools | None = None) -> Floats:
        """Evaluate the positions, or those marked. One that is left out, or past its run's
        budget, scores inf."""
        if self._offered:
            self.heed_stop()
        size, population, runs = positions.shape
        self._offered += population
        if self._budget is not None and self._offered > self._budget:
            where = np.ones((population, runs), bool) if where is None else where
            where = where & (where.cumsum(axis=0) <= self._budget - self.evaluations)
        columns = positions.reshape(size, population * runs)
        if where is None:
            self.evaluations += population
            judged = self._judge(columns)
        else:
            self.evaluations += where.sum(axis=0)
            judged = self._judge_some(columns, np.flatnonzero(where))
        scores, losses, self.violation = (x.reshape(population, runs) for x in judged)
        self.records.offer(positions, losses, self.iteration, self.evaluations)
        return scores

    def _judge(self, columns: Floats) -> Sequence[Floats]:
        """Scores, losses of the feasible alone, and violations."""
        batch = self._problem.evaluate(self.space.points(columns))
        feasible = batch.violation == 0
        if self._phi is None:
            scores = np.where(feasible, batch.loss, batch.violation * _INFEASIBLE)
        else:
            scores = batch.loss + self._phi * _squares(batch.excess, batch.violation)
        return scores, np.where(feasible, batch.loss, np.inf), batch.violation

    def _judge_some(self, columns: Floats, chosen: Ints) -> Sequence[Floats]:
        judged = np.full((3, columns.shape[1]), np.inf)
        if len(chosen):
            judged[:, chosen] = self._judge(columns.take(chosen, axis=1))
        return list(judged)


def _squares(excess: Floats, violation: Floats) -> Floats:
    """Σ excess², added in one order whatever the batch. An undefined design's loss is inf."""
    squares = np.where(violation < np.inf, excess, 0.0) ** 2
    return squares.cumsum(axis=0)[-1] if len(squares) else np.zeros(len(violation))
