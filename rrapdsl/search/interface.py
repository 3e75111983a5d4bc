"""§ Say what this file is for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rrapdsl.problem.problem import Problem
from rrapdsl.search.options import Options, Settings, Value
from rrapdsl.search.penalty import MOST_EXCESS, AdaptivePenalty, Repair
from rrapdsl.search.records import Records
from rrapdsl.search.space import Space, ordered_axes, pick
from rrapdsl.search.streams import Streams
from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.stopping import Stop

# § All that an algorithm sees: the space, random numbers, and the scores of its positions.
# §
# § Positions have shape (decisions, population, runs), and scores (population, runs). A lower score
# § is better. The context counts evaluations, holds each run to its budget, and keeps the records.


# ln(1 + violation) is from 1e-12 to 240, so this ranks it behind any loss up to 1e288.
_INFEASIBLE = 1e300
# However many iterations are allowed, the penalty is halfway after these: a time limit may end it.
_LONG_RUN = 2500


class Halted(Exception):
    """The stop came in the middle of an iteration."""


class SearchContext:
    def __init__(
        self, problem: Problem, settings: Settings, seed: int, runs: Sequence[int], stop: Stop
    ) -> None:
        # A study that an earlier release began has no such option.
        ordered = settings.options.get("catalogues") == "ordered"
        axes = ordered_axes(problem) if ordered else ()
        self.space = Space(problem.decisions, axes)
        self.random = Streams(seed, runs)
        self.records = Records(self.space, len(runs))
        self.population = settings.population
        self.iteration = 0
        self.evaluations: Ints = np.zeros(len(runs), np.intp)
        self._losses = self._violation = np.zeros((0, len(runs)))
        self._problem, self._stop = problem, stop
        self._iterations, self._budget = settings.iterations, settings.evaluations
        self._phi = float(settings.options["phi"]) if "phi" in settings.options else None
        self._offered = 0
        self._penalty: AdaptivePenalty | None = None
        if settings.options["constraints"] == "adaptive" and problem.rows:
            continuous = self.space.whole < self.space.size
            until_feasible = continuous and settings.options["until"] == "feasible"
            rate = float(settings.options["rate"]) if axes and not continuous else 1
            self._penalty = AdaptivePenalty(len(problem.rows), len(runs), until_feasible, rate)
            self._repair = Repair(self.space, self._penalty, seed, runs)
        self.figures = np.zeros((0, 0, len(runs)))
        self._limit = np.array([row.limit for row in problem.rows])[:, None]
        self._per_limit = 1 / np.where(np.abs(self._limit) < 1e-300, np.inf, np.abs(self._limit))

    @property
    def elapsed(self) -> Floats:
        """The share of each run's iterations, or of its budget, that is used."""
        if self._iterations is not None:
            return np.full(len(self.evaluations), self.iteration / self._iterations)
        return self.evaluations / (self._budget or 1)

    @property
    def violation(self) -> Floats:
        """That of the positions scored last, under a fixed rule for constraints."""
        return np.where(self._losses < np.inf, 0.0, self._violation)

    @property
    def revision(self) -> int:
        return self._penalty.revision if self._penalty else 0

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
        budget, scores inf. A repair changes some of them in place.

        `figures` then holds what `rescore` needs to score them again, once `revision` has changed.
        """
        if self._offered:
            self.heed_stop()
        if self._penalty:
            # Under this rule all runs are equally far along.
            elapsed = max(float(self.elapsed[0]), self.iteration / (self.iteration + _LONG_RUN))
            self._repair.replace_some(positions, elapsed)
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
        judged = judged.reshape(len(judged), population, runs)
        self._losses = judged[0]
        self.records.offer(positions, self._losses, self.iteration, self.evaluations)
        if self._penalty is None:
            self._violation, self.figures = judged[2], judged[:0]
            scores: Floats = judged[1]
            return scores
        self.figures = judged[1:]
        scores = self._penalty.observe(self.figures, elapsed, self.records.loss)
        self._repair.observe(positions, self.figures, scores, self.records.loss == np.inf)
        return scores

    def rescore(self, figures: Floats) -> Floats:
        assert self._penalty is not None
        return self._penalty.scores(figures)

    def _judge(self, columns: Floats) -> Floats:
        """Losses of the feasible alone; then the penalty's figures, or scores and violations."""
        batch = self._problem.evaluate(self.space.points(columns))
        feasible = batch.violation == 0
        losses = np.where(feasible, batch.loss, np.inf)
        with np.errstate(all="ignore"):
            # The evaluator's excess is a share of the amount used, so it levels off at 1 and gives
            # no direction far from a limit. It serves only where a share of the limit cannot.
            excess = batch.values - self._limit
            excess *= self._per_limit
            if self._penalty:
                excess = np.where(
                    batch.excess > 0, np.fmax(excess, batch.excess), np.fmin(excess, 0)
                )
                return np.vstack([losses, batch.loss, np.fmin(excess, MOST_EXCESS)])
            np.fmax(excess, batch.excess, out=excess)
            # A plain sum has a crease along each limit, on which a population comes to rest.
            squares = _total(np.square(np.fmin(excess, 1e100, out=excess), out=excess))
        violation = np.sqrt(squares)
        violation[batch.violation == np.inf] = np.inf
        if self._phi is None:
            scores = np.where(feasible, batch.loss, np.log1p(violation) * _INFEASIBLE)
        else:
            scores = batch.loss + self._phi * squares * ~feasible
        return np.array([losses, scores, violation])

    def _judge_some(self, columns: Floats, chosen: Ints) -> Floats:
        rows = 2 + (len(self._limit) if self._penalty else 1)
        judged = np.full((rows, columns.shape[1]), np.inf)
        if len(chosen):
            judged[:, chosen] = self._judge(columns.take(chosen, axis=1))
        return judged


def _total(rows: Floats) -> Floats:
    """Their sum. Unlike adding, numpy subtracts in one order whatever the number of columns."""
    total: Floats = np.subtract.reduce(rows, initial=0.0)
    return np.negative(total, out=total)


# § The positions that an algorithm remembers, with scores that follow the adaptive penalty.


class Elite:
    """It scores the positions that it is given, and keeps one for each member."""

    def __init__(self, context: SearchContext, positions: Floats) -> None:
        self._context = context
        self.scores = context.score(positions)
        self.positions, self._figures = positions.copy(), context.figures.copy()
        self._revision = context.revision

    @property
    def leader(self) -> Floats:
        """The best of each run, of shape (decisions, 1, runs)."""
        return pick(self.positions, self.scores.argmin(axis=0, keepdims=True))

    def keep_better(self, positions: Floats) -> None:
        """Each member takes its new position if that is better."""
        scores = self._score(positions)
        better = np.flatnonzero(scores < self.scores)
        for kept, new in (self.positions, positions), (self._figures, self._context.figures):
            columns = len(new), scores.size
            kept.reshape(columns)[:, better] = new.reshape(columns).take(better, axis=1)
        self.scores = np.minimum(scores, self.scores)

    def keep_best(self, positions: Floats) -> None:
        """The best of the old and the new positions together are kept."""
        scores = self._score(positions)
        kept = np.concatenate([self.scores, scores]).argsort(axis=0)[: len(scores)]
        old = self.positions, self._figures, self.scores
        self.positions, self._figures, self.scores = (
            pick(np.concatenate(both, axis=-2), kept)
            for both in zip(old, (positions, self._context.figures, scores), strict=True)
        )

    def _score(self, positions: Floats) -> Floats:
        context = self._context
        scores = context.score(positions)
        if self._revision != context.revision:
            self.scores, self._revision = context.rescore(self._figures), context.revision
        return scores


# § What the engine needs to know of a metaheuristic.


@dataclass(frozen=True)
class Preset:
    """Settings that stand in for those not given, where the options in `when` are as stated."""

    when: Mapping[str, str]
    population: int
    iterations: int
    options: Mapping[str, Value] = field(default_factory=dict)


@dataclass(frozen=True)
class Algorithm:
    """`iterate` scores a first population, then yields before each iteration, for ever.

    The last of `presets` that applies is used, so the first should apply always.
    """

    title: str
    options: type[Options]
    iterate: Callable[[SearchContext, Any], Iterator[None]]
    presets: tuple[Preset, ...]
