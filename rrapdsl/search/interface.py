"""The boundary between the engine and an algorithm.

The engine gives an `Algorithm` a `SearchContext`. The algorithm proposes positions in the unit cube
and is told their scores, of which the lower is the better. It sees nothing else of the problem. The
context counts evaluations, holds each run to its budget, applies the rule for constraints and
records the best designs, so an algorithm cannot misreport.

Many runs advance together: positions have the shape (axes, population, runs), and scores
(population, runs).
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rrapdsl.problem.problem import Problem
from rrapdsl.search.options import Options, Settings, Value
from rrapdsl.search.penalty import MOST_EXCESS, AdaptivePenalty, Repair
from rrapdsl.search.records import Records
from rrapdsl.search.space import Space, ordered_axes, take_members
from rrapdsl.search.streams import Streams
from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.stopping import Stop

# ln(1 + violation) is from 1e-12 to 240, so this ranks it behind any loss up to 1e288.
_INFEASIBLE_SCALE = 1e300
# However many iterations are allowed, the penalty is halfway after these: a time limit may end it.
_LONG_RUN = 2500


@dataclass(frozen=True)
class Preset:
    """Default settings, which apply where the user's options include those in `when`."""

    when: Mapping[str, str]
    population: int
    iterations: int
    options: Mapping[str, Value] = field(default_factory=dict)


@dataclass(frozen=True)
class Algorithm:
    """A metaheuristic, as the engine knows it.

    `iterate` takes a context and an instance of `options`. It scores a first population, then
    yields before each iteration, for ever: the engine ends it. The first of `presets` must apply
    always.
    """

    title: str
    options: type[Options]
    iterate: Callable[["SearchContext", Any], Iterator[None]]
    presets: tuple[Preset, ...]

    def preset_for(self, given: Mapping[str, Value]) -> Preset:
        """Return the algorithm's default settings that go with the options a user has given.

        Of the sets of defaults whose conditions are met, the last is taken.
        """
        return [each for each in self.presets if each.when.items() <= given.items()][-1]


class Cancelled(Exception):
    """Raised through an algorithm to end it, when the stop comes in the middle of an iteration."""


class SearchContext:
    """All that an algorithm sees of a group of runs.

    The algorithm reads `space`, `population` and `elapsed`, draws from `random`, and calls `score`.
    The engine advances `iteration` until the runs are `done`, and reads their `records` and
    `evaluations`.
    """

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
        self.penalty_inputs = np.zeros((0, 0, len(runs)))
        self._problem = problem
        self._stop = stop
        self._iterations = settings.iterations
        self._budget = settings.evaluations
        # Positions that each run has been asked to score, whether or not they were evaluated.
        self._offered = 0
        self._losses = self._violation = np.zeros((0, len(runs)))
        self._limit = np.array([row.limit for row in problem.rows])[:, None]
        self._per_limit = 1 / np.where(np.abs(self._limit) < 1e-300, np.inf, np.abs(self._limit))
        self._phi = float(settings.options["phi"]) if "phi" in settings.options else None
        self._penalty: AdaptivePenalty | None = None
        if settings.options["constraints"] == "adaptive" and problem.rows:
            continuous = self.space.whole < self.space.size
            until_feasible = continuous and settings.options["until"] == "feasible"
            rate = float(settings.options["rate"]) if axes and not continuous else 1
            self._penalty = AdaptivePenalty(len(problem.rows), len(runs), until_feasible, rate)
            self._repair = Repair(self.space, self._penalty, seed, runs)

    @property
    def elapsed(self) -> Floats:
        """The share of each run's iterations, or of its budget, that is used."""
        if self._iterations is not None:
            return np.full(len(self.evaluations), self.iteration / self._iterations)
        return self.evaluations / (self._budget or 1)

    @property
    def violation(self) -> Floats:
        """How far each position scored last is from feasible. Not for the adaptive penalty."""
        return np.where(self._losses < np.inf, 0.0, self._violation)

    @property
    def revision(self) -> int:
        """How often the adaptive penalty has changed, which outdates all earlier scores."""
        return self._penalty.revision if self._penalty else 0

    @property
    def done(self) -> bool:
        """Whether every run has used up its iterations, or its budget of evaluations."""
        if self._budget is None:
            return self.iteration == self._iterations
        return self._offered >= self._budget and bool(self.evaluations.min() == self._budget)

    def random_population(self) -> Floats:
        """Draw a population uniformly from the whole unit cube."""
        return self.random.uniform(self.space.size, self.population)

    def check_cancelled(self) -> None:
        """Raise `Cancelled` if the stop has come. Call it in a long loop that scores nothing."""
        if self._stop.due:
            raise Cancelled

    def score(self, positions: Floats, where: Bools | None = None) -> Floats:
        """Evaluate the positions, or those marked in `where`, and return their scores.

        One that is left out, or past its run's budget, scores inf. A repair changes some of the
        positions in place. `penalty_inputs` then holds what `rescore` needs to score them again.
        """
        if self._offered:
            self.check_cancelled()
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
            results = self._evaluate(columns)
        else:
            self.evaluations += where.sum(axis=0)
            results = self._evaluate_chosen(columns, np.flatnonzero(where))
        results = results.reshape(len(results), population, runs)
        self._losses = results[0]
        self.records.offer(positions, self._losses, self.iteration, self.evaluations)
        if self._penalty is None:
            self._violation = results[2]
            self.penalty_inputs = results[:0]
            scores: Floats = results[1]
            return scores
        self.penalty_inputs = results[1:]
        scores = self._penalty.observe(self.penalty_inputs, elapsed, self.records.loss)
        self._repair.observe(positions, self.penalty_inputs, scores, self.records.loss == np.inf)
        return scores

    def rescore(self, penalty_inputs: Floats) -> Floats:
        """Score earlier designs under the present penalty, from their objectives and violations."""
        assert self._penalty is not None
        return self._penalty.scores(penalty_inputs)

    def _evaluate(self, columns: Floats) -> Floats:
        """Evaluate the design at each column's search position, and penalise broken constraints.

        Row 0 of the result is the objective to minimise, or inf if infeasible. Then come the raw
        objective and each constraint's excess (adaptive penalty), or else the score and violation.
        """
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
            squares = _sum_rows(np.square(np.fmin(excess, 1e100, out=excess), out=excess))
        violation = np.sqrt(squares)
        violation[batch.violation == np.inf] = np.inf
        if self._phi is None:
            scores = np.where(feasible, batch.loss, np.log1p(violation) * _INFEASIBLE_SCALE)
        else:
            scores = batch.loss + self._phi * squares * ~feasible
        return np.array([losses, scores, violation])

    def _evaluate_chosen(self, columns: Floats, chosen: Ints) -> Floats:
        """Evaluate only the chosen columns, as `_evaluate` does, and give inf for the others."""
        rows = 2 + (len(self._limit) if self._penalty else 1)
        results = np.full((rows, columns.shape[1]), np.inf)
        if len(chosen):
            results[:, chosen] = self._evaluate(columns.take(chosen, axis=1))
        return results


def _sum_rows(rows: Floats) -> Floats:
    """Add up the rows, with rounding that does not depend on the number of columns.

    numpy varies the order in which it adds, but always subtracts in one order.
    """
    total: Floats = np.subtract.reduce(rows, initial=0.0)
    return np.negative(total, out=total)


class Elite:
    """The best position that each member has had, with scores that follow the adaptive penalty.

    It scores all the positions that it is given, starting with the first population.
    """

    def __init__(self, context: SearchContext, positions: Floats) -> None:
        self._context = context
        self.scores = context.score(positions)
        self.positions = positions.copy()
        self._penalty_inputs = context.penalty_inputs.copy()
        self._revision = context.revision

    @property
    def leader(self) -> Floats:
        """The best position of each run, of shape (axes, 1, runs)."""
        return take_members(self.positions, self.scores.argmin(axis=0, keepdims=True))

    def keep_better(self, positions: Floats) -> None:
        """Score new positions, and let each member take its own if that is better."""
        scores = self._score(positions)
        better = np.flatnonzero(scores < self.scores)
        for kept, new in self._paired_with(positions):
            columns = len(new), scores.size
            kept.reshape(columns)[:, better] = new.reshape(columns).take(better, axis=1)
        self.scores = np.minimum(scores, self.scores)

    def keep_best(self, positions: Floats) -> None:
        """Score new positions, and keep the better half of the old and the new together."""
        scores = self._score(positions)
        kept = np.concatenate([self.scores, scores]).argsort(axis=0)[: len(scores)]
        self.positions, self._penalty_inputs, self.scores = (
            take_members(np.concatenate(both, axis=-2), kept)
            for both in (*self._paired_with(positions), (self.scores, scores))
        )

    def _paired_with(self, positions: Floats) -> tuple[tuple[Floats, Floats], ...]:
        """Return (remembered, new) pairs: of positions, and of their objectives and violations."""
        return (self.positions, positions), (self._penalty_inputs, self._context.penalty_inputs)

    def _score(self, positions: Floats) -> Floats:
        """Score new positions, and the remembered ones again if the penalty has changed."""
        context = self._context
        scores = context.score(positions)
        if self._revision != context.revision:
            self.scores = context.rescore(self._penalty_inputs)
            self._revision = context.revision
        return scores
