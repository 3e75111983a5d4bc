"""Independent runs of a metaheuristic on a problem."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

from rrapdsl.problem.problem import Problem
from rrapdsl.search.catalogue import whole_number
from rrapdsl.search.job import Job
from rrapdsl.search.run import Run
from rrapdsl.search.settings import Settings
from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.limits import MAX_RUNS
from rrapdsl.support.pool import perform_jobs, process_count
from rrapdsl.support.stopping import Stop, Stopped

MAX_COORDINATES = 2_000_000


@dataclass(frozen=True)
class SearchOutcome:
    """`runs` are in the order asked for. Those that `stop` kept from starting are left out."""

    settings: Settings
    seed: int
    runs: tuple[Run, ...]
    stopped: Stopped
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
    """Do so many runs, or those with these indexes, in up to `jobs` processes.

    A run's result depends on its index, and not on the other runs or on `jobs`. `progress` is told
    the share of the work that is done and the best feasible loss, about ten times a second.
    """
    began, stop = time.perf_counter(), stop or Stop()
    if isinstance(runs, str) or not isinstance(runs, Sequence):
        runs = range(whole_number("the number of runs", runs, 1, MAX_RUNS))
    job = Job(problem, settings, whole_number("the seed", seed, 0, 2**128), runs)
    jobs = process_count(min(whole_number("the number of jobs", jobs, 1, MAX_RUNS), len(runs)))
    _check_size(problem, settings)
    found: dict[int, Run] = {}
    done, least = [0.0] * jobs, math.inf
    shares = [replace(job, runs=runs[first::jobs]).perform for first in range(jobs)]
    with closing(perform_jobs(shares, jobs, stop, first_here=True)) as messages:
        for share, message in messages:
            if isinstance(message, list):
                found.update((run.index, run) for run in message)
            else:
                done[share], least = max(done[share], message[0]), min(least, message[1])
                progress(sum(done) / len(runs), least)
    results = tuple(found[index] for index in runs if index in found)
    finished = len(results) == len(runs) and all(run.finished for run in results)
    if finished and results:
        progress(1.0, min(run.loss for run in results))
    stopped = "finished" if finished else stop.reason
    return SearchOutcome(settings, job.seed, results, stopped, time.perf_counter() - began)


def _check_size(problem: Problem, settings: Settings) -> None:
    width = max(len(problem.decisions), len(problem.slots))
    if settings.population * width > MAX_COORDINATES:
        raise refusal(
            f"a population of {settings.population:,} designs of {width:,} values each is over "
            f"the limit of {MAX_COORDINATES:,} values",
            f"use a population of at most {MAX_COORDINATES // width:,}",
        )
