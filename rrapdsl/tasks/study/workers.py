"""Split a study's runs into batches, and run them here or on the workers of a Dask cluster.

A cluster's workers get all that they need over the network.
"""

import logging
import math
import pickle
import queue
import time
from collections.abc import Container, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from rrapdsl.problem.problem import Problem
from rrapdsl.search.engine import search
from rrapdsl.search.options import Settings
from rrapdsl.search.records import Run
from rrapdsl.support.diagnostics import ModelError, refusal
from rrapdsl.support.stopping import Stop
from rrapdsl.support.version import __version__
from rrapdsl.tasks.study.journal import RunRecord, checkpoints
from rrapdsl.tasks.study.plan import StudyPlan

# More runs at once are hardly faster, and all of them are lost if the study is killed.
_BATCH_EVALUATIONS = 750_000
_MIN_RUNS, _MAX_RUNS = 10, 50

CONNECT_SECONDS = 10.0
PATIENCE_SECONDS = 60.0
_POLL_SECONDS = 0.25
_RESUME_HINT = "finished runs are kept, and the same command continues"


@dataclass(frozen=True)
class RunBatch:
    """Some runs of one setting on one experiment, which go through the engine together."""

    experiment: int
    setting: int
    search: Settings
    seed: int
    runs: tuple[int, ...]


def remaining_batches(
    plan: StudyPlan, done: Container[tuple[int, int, int]], workers: int
) -> list[RunBatch]:
    """Split the runs that are not `done` into batches, at least one for each worker."""
    missing = {
        (experiment, setting): runs
        for experiment in range(len(plan.subjects))
        for setting in range(len(plan.settings))
        if (runs := [run for run in range(plan.runs) if (experiment, setting, run) not in done])
    }
    batches = []
    for (experiment, setting), runs in missing.items():
        settings = plan.settings[setting].search
        for share in _split_runs(runs, settings, math.ceil(workers / len(missing))):
            batches.append(RunBatch(experiment, setting, settings, plan.seed, share))
    return batches


def _split_runs(runs: list[int], settings: Settings, fewest: int) -> Iterator[tuple[int, ...]]:
    """Split one setting's runs into even batches of a good size, and at least `fewest` of them."""
    length = settings.evaluations or settings.population * (settings.iterations or 1)
    size = min(max(_BATCH_EVALUATIONS // length, _MIN_RUNS), _MAX_RUNS)
    count = min(max(math.ceil(len(runs) / size), fewest), len(runs))
    for share in range(count):
        yield tuple(runs[len(runs) * share // count : len(runs) * (share + 1) // count])


def run_batch(problem: Problem | bytes, batch: RunBatch, stop: Stop) -> Iterator[list[RunRecord]]:
    """Do a batch's runs, and yield one list of their records, less any that `stop` cut short.

    A worker gets the problem pickled, and prepares it once for all its batches.
    """
    problem = _unpickle(problem) if isinstance(problem, bytes) else problem
    outcome = search(problem, batch.search, seed=batch.seed, runs=batch.runs, stop=stop)
    yield [
        RunRecord(
            batch.experiment,
            batch.setting,
            run.index,
            run.design(problem),
            run.loss,
            run.evaluations,
            run.best_iteration,
            run.seconds,
            _history_at_checkpoints(run),
        )
        for run in outcome.runs
        if run.finished
    ]


@lru_cache(maxsize=2)
def _unpickle(pickled: bytes) -> Problem:
    """Unpickle a problem, once for all the batches that a worker gets of it."""
    problem: Problem = pickle.loads(pickled)
    return problem


def _history_at_checkpoints(run: Run) -> tuple[tuple[int, float], ...]:
    """Thin a run's history to the last improvement before each checkpoint."""
    spent, losses = run.history.evaluations, run.history.losses
    kept = np.unique(np.searchsorted(spent, checkpoints(run.evaluations), side="right")) - 1
    return tuple((int(spent[index]), float(losses[index])) for index in kept if index >= 0)


class Cluster:
    """A connection to a scheduler. Made by `connect`."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        # Dask cancels a task once nothing refers to its future.
        self._futures: set[Any] = set()

    def threads(self) -> int:
        """Count the threads of all the workers that are connected."""
        return int(sum(self._client.nthreads().values()))

    def run(
        self, problems: Sequence[Problem], batches: Sequence[RunBatch], stop: Stop
    ) -> Generator[list[RunRecord], None, None]:
        """Run batches on the cluster, and yield each one's records as it ends, until `stop`.

        Dask repeats what a lost worker held.
        """
        try:
            yield from self._results(self._submit(problems, batches), len(batches), stop)
        except ModelError:
            raise
        except Exception as error:
            lost = isinstance(error, OSError | CancelledError)
            cause = "the connection was lost" if lost else str(error).partition("\n")[0]
            raise refusal(
                f"the cluster at {self._address} failed: {cause}",
                f"its scheduler and workers must be running, with rrapdsl {__version__} "
                f"installed; {_RESUME_HINT}",
            ) from error

    def _submit(
        self, problems: Sequence[Problem], batches: Sequence[RunBatch]
    ) -> queue.SimpleQueue[Any]:
        """Send the batches to the scheduler, and return a queue that gets each one as it ends."""
        # Data made by a task can be made again; scattered data dies with its worker.
        shared = [self._client.submit(bytes, pickle.dumps(problem)) for problem in problems]
        self._futures = set(
            self._client.map(
                _run_on_worker,
                [__version__] * len(batches),
                [shared[batch.experiment] for batch in batches],
                batches,
                pure=False,
            )
        )
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for future in self._futures:
            future.add_done_callback(ended.put)
        return ended

    def _results(
        self, ended: queue.SimpleQueue[Any], count: int, stop: Stop
    ) -> Iterator[list[RunRecord]]:
        """Yield the records of `count` batches as they end. Give up if no worker comes."""
        last_worker_seen = time.monotonic()
        while count and not stop.due:
            try:
                future = ended.get(timeout=_POLL_SECONDS)
                records = future.result(timeout=CONNECT_SECONDS)
            except queue.Empty:
                if self.threads():
                    last_worker_seen = time.monotonic()
                elif time.monotonic() > last_worker_seen + PATIENCE_SECONDS:
                    raise refusal(
                        f"the cluster at {self._address} has had no worker for "
                        f"{PATIENCE_SECONDS:g} s",
                        f"start one with `dask worker {self._address}`; {_RESUME_HINT}",
                    ) from None
            except TimeoutError:
                # Its worker died before handing the result over, so it is being done again.
                future.add_done_callback(ended.put)
            else:
                self._futures.discard(future)
                count -= 1
                last_worker_seen = time.monotonic()
                yield records


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Connect to a Dask scheduler for the length of a `with` block."""
    try:
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise refusal(
            "running on a cluster needs Dask, which is not installed",
            "install rrapdsl with its `cluster` extra, or use --jobs for this machine's cores",
        ) from None
    # Dask logs tracebacks of the faults that we report in a line.
    with silence_logging_cmgr(logging.CRITICAL), _make_client(address) as client:
        yield Cluster(client, address)


def _make_client(address: str) -> Any:
    """Make a Dask client for a scheduler's address, or refuse if none answers there."""
    from distributed import Client
    from distributed.comm import get_address_host_port

    try:
        # A client that is given a malformed address hangs as it is thrown away.
        if not 0 < get_address_host_port(address, strict=False)[1] < 2**16:
            raise ValueError("no such port")
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise refusal(
            f"no Dask scheduler answers at `{address}`",
            "start one with `dask scheduler`, and give the address that it prints, such as "
            "tcp://127.0.0.1:8786",
        ) from error


def _run_on_worker(version: str, problem: bytes, batch: RunBatch) -> list[RunRecord]:
    """Run a batch on a Dask worker, after checking that it has the same release of rrapdsl."""
    if version != __version__:
        raise RuntimeError(f"a worker has rrapdsl {__version__}")
    return next(run_batch(problem, batch, Stop()))
