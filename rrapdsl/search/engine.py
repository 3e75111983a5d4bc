"""Running a metaheuristic: many independent runs, in groups, on one or more processes."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rrapdsl.problem.problem import Problem
from rrapdsl.search.interface import Cancelled, SearchContext
from rrapdsl.search.options import Settings
from rrapdsl.search.records import Run
from rrapdsl.search.registry import ALGORITHMS
from rrapdsl.support.diagnostics import check_whole_number, refusal
from rrapdsl.support.limits import MAX_RUNS
from rrapdsl.support.pool import process_count, run_jobs
from rrapdsl.support.stopping import Stop, StopReason

MAX_COORDINATES = 2_000_000
"""Values in one population."""
REPORT_SECONDS = 0.1
# A group's arrays should stay in the processor's cache, and its evaluation brief.
_GROUP_COORDINATES = 32_000
_GROUP_NODE_VALUES = 4_000_000
_GROUP_RUNS = 256


@dataclass(frozen=True)
class SearchOutcome:
    """The runs of a search, in the order asked for, and why it ended.

    Runs that the stop kept from starting are left out.
    """

    settings: Settings
    seed: int
    runs: tuple[Run, ...]
    stopped: StopReason
    seconds: float

    @property
    def best(self) -> Run | None:
        """The first run with the least loss, if any found a feasible design."""
        return min((run for run in self.runs if run.feasible), key=lambda r: r.loss, default=None)


def search(
    problem: Problem,
    settings: Settings,
    *,
    seed: int = 0,
    runs: int | Sequence[int] = 1,
    jobs: int = 1,
    stop: Stop | None = None,
    progress: Callable[[float, float], None] = lambda share, loss: None,
) -> SearchOutcome:
    """Run a metaheuristic on a problem several times, in up to `jobs` processes.

    `runs` is their number, or their indexes. A run's result depends on the seed and its index, and
    not on the other runs or on `jobs`. `progress` is told the share of the work that is done and
    the best feasible loss, about ten times a second.
    """
    began = time.perf_counter()
    stop = stop or Stop()
    if isinstance(runs, str) or not isinstance(runs, Sequence):
        runs = range(check_whole_number("the number of runs", runs, 1, MAX_RUNS))
    job = Job(problem, settings, check_whole_number("the seed", seed, 0, 2**128), runs)
    jobs = check_whole_number("the number of jobs", jobs, 1, MAX_RUNS)
    jobs = process_count(min(jobs, len(runs)))
    _check_population_size(problem, settings)
    by_index: dict[int, Run] = {}
    done = [0.0] * jobs
    least = math.inf
    shares = [replace(job, runs=runs[first::jobs]).run for first in range(jobs)]
    with closing(run_jobs(shares, jobs, stop, first_here=True)) as messages:
        for share, message in messages:
            if isinstance(message, list):
                by_index.update((run.index, run) for run in message)
            else:
                done[share] = max(done[share], message.runs_done)
                least = min(least, message.best_loss)
                progress(sum(done) / len(runs), least)
    results = tuple(by_index[index] for index in runs if index in by_index)
    finished = len(results) == len(runs) and all(run.finished for run in results)
    if finished and results:
        progress(1.0, min(run.loss for run in results))
    stopped = "finished" if finished else stop.reason
    return SearchOutcome(settings, job.seed, results, stopped, time.perf_counter() - began)


def _values_per_design(problem: Problem) -> int:
    """Count the numbers in one design: its decisions or its components' variants, if more."""
    return max(len(problem.decisions), len(problem.slots))


def _check_population_size(problem: Problem, settings: Settings) -> None:
    """Refuse a population that would take too much memory."""
    width = _values_per_design(problem)
    if settings.population * width > MAX_COORDINATES:
        raise refusal(
            f"a population of {settings.population:,} designs of {width:,} values each is over "
            f"the limit of {MAX_COORDINATES:,} values",
            f"use a population of at most {MAX_COORDINATES // width:,}",
        )


class _ProgressReport(NamedTuple):
    """How many of a job's runs are done, fractions included, and its best feasible loss so far."""

    runs_done: float
    best_loss: float


@dataclass(frozen=True)
class Job:
    """The runs that one process carries out."""

    problem: Problem
    settings: Settings
    seed: int
    runs: Sequence[int]

    def run(self, stop: Stop) -> Iterator[list[Run] | _ProgressReport]:
        """Carry out the runs a group at a time, yielding reports of progress and their results.

        However soon `stop` comes, the first group scores a population.
        """
        best = np.inf
        reported = time.monotonic()
        for start, indexes in self._groups():
            if start and stop.due:
                return
            began = time.perf_counter()
            context = SearchContext(self.problem, self.settings, self.seed, indexes, stop)
            finished = [True] * len(indexes)
            try:
                with _small_numpy_buffers():
                    for _ in self._iterations(context):
                        if time.monotonic() > reported + REPORT_SECONDS:
                            least = min(best, context.records.loss.min())
                            runs_done = start + context.elapsed.sum()
                            yield _ProgressReport(float(runs_done), float(least))
                            reported = time.monotonic()
            except Cancelled:
                finished = [
                    spent == self.settings.evaluations for spent in context.evaluations.tolist()
                ]
            best = min(best, context.records.loss.min())
            seconds = time.perf_counter() - began
            yield list(context.records.runs(indexes, context.evaluations, finished, seconds))

    def _groups(self) -> Iterator[tuple[int, Sequence[int]]]:
        """Split the runs into groups that advance together. Yield each with its offset."""
        problem = self.problem
        population = self.settings.population
        width = _values_per_design(problem)
        nodes = sum(measure.bdd.size for measure in problem.measures)
        designs = min(_GROUP_COORDINATES // width, _GROUP_NODE_VALUES // (nodes + 1))
        largest = min(max(designs // population, 1), _GROUP_RUNS)
        groups = -(-len(self.runs) // largest)
        for group in range(groups):
            start, end = (len(self.runs) * edge // groups for edge in (group, group + 1))
            yield start, self.runs[start:end]

    def _iterations(self, context: SearchContext) -> Iterator[None]:
        """Drive the algorithm until the runs are done, and yield after each iteration."""
        if not context.space.size:
            # There is only one design.
            context.score(context.random_population()[:, :1])
            yield
            return
        algorithm = ALGORITHMS[self.settings.algorithm]
        for _ in algorithm.iterate(context, algorithm.options.from_values(self.settings.options)):
            yield
            if context.done:
                return
            context.iteration += 1


@contextmanager
def _small_numpy_buffers() -> Iterator[None]:
    """Shrink numpy's ufunc buffer for a while, which saves a tenth of a search's time.

    To broadcast over rows shorter than its buffer, numpy copies them.
    """
    before = np.setbufsize(1024)
    try:
        yield
    finally:
        np.setbufsize(before)
