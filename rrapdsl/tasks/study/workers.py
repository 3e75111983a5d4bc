"""§ Say what this file is for."""

import logging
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

# § The unit of work: some runs of one setting, which go through the engine together.


# More runs at once are hardly faster, and all of them are lost if the study is killed.
_EVALUATIONS = 750_000
_FEWEST_RUNS, _MOST_RUNS = 10, 50


@dataclass(frozen=True)
class RunBatch:
    experiment: int
    setting: int
    search: Settings
    seed: int
    runs: tuple[int, ...]


def remaining_batches(
    plan: StudyPlan, done: Container[tuple[int, int, int]], workers: int
) -> list[RunBatch]:
    """The runs that are not done, in at least a batch for each worker."""
    missing = {
        (experiment, setting): runs
        for experiment in range(len(plan.subjects))
        for setting in range(len(plan.settings))
        if (runs := [run for run in range(plan.runs) if (experiment, setting, run) not in done])
    }
    return [
        RunBatch(experiment, setting, plan.settings[setting].search, plan.seed, share)
        for (experiment, setting), runs in missing.items()
        for share in _shares(runs, plan.settings[setting].search, -(-workers // len(missing)))
    ]


def _shares(runs: list[int], settings: Settings, fewest: int) -> Iterator[tuple[int, ...]]:
    length = settings.evaluations or settings.population * (settings.iterations or 1)
    size = min(max(_EVALUATIONS // length, _FEWEST_RUNS), _MOST_RUNS)
    count = min(max(-(-len(runs) // size), fewest), len(runs))
    for share in range(count):
        yield tuple(runs[len(runs) * share // count : len(runs) * (share + 1) // count])


def perform(problem: Problem | bytes, batch: RunBatch, stop: Stop) -> Iterator[list[RunRecord]]:
    """The batch's runs as one result, without any that `stop` cut short.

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
            _history(run),
        )
        for run in outcome.runs
        if run.finished
    ]


@lru_cache(maxsize=2)
def _unpickle(pickled: bytes) -> Problem:
    problem: Problem = pickle.loads(pickled)
    return problem


def _history(run: Run) -> tuple[tuple[int, float], ...]:
    """The last improvement before each checkpoint."""
    spent, losses = run.history.evaluations, run.history.losses
    kept = np.unique(np.searchsorted(spent, checkpoints(run.evaluations), side="right")) - 1
    return tuple((int(spent[index]), float(losses[index])) for index in kept if index >= 0)


# § Batches shared among the workers of a Dask cluster, which get all they need over the network.


CONNECT_SECONDS = 10.0
PATIENCE_SECONDS = 60.0
_POLL_SECONDS = 0.25
_RESUME = "finished runs are kept, and the same command continues"


class Cluster:
    """A connection to a scheduler. Made by `connect`."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        # Dask cancels a task once nothing refers to its future.
        self._futures: set[Any] = set()

    def threads(self) -> int:
        return int(sum(self._client.nthreads().values()))

    def run(
        self, problems: Sequence[Problem], batches: Sequence[RunBatch], stop: Stop
    ) -> Generator[list[RunRecord], None, None]:
        """Each batch's records as it ends, until `stop`. Dask repeats what a lost worker held."""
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
                f"installed; {_RESUME}",
            ) from error

    def _submit(
        self, problems: Sequence[Problem], batches: Sequence[RunBatch]
    ) -> queue.SimpleQueue[Any]:
        # Data made by a task can be made again; scattered data dies with its worker.
        shared = [self._client.submit(bytes, pickle.dumps(problem)) for problem in problems]
        self._futures = set(
            self._client.map(
                _perform,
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
        staffed = time.monotonic()
        while count and not stop.due:
            try:
                future = ended.get(timeout=_POLL_SECONDS)
                records = future.result(timeout=CONNECT_SECONDS)
            except queue.Empty:
                if self.threads():
                    staffed = time.monotonic()
                elif time.monotonic() > staffed + PATIENCE_SECONDS:
                    raise refusal(
                        f"the cluster at {self._address} has had no worker for "
                        f"{PATIENCE_SECONDS:g} s",
                        f"start one with `dask worker {self._address}`; {_RESUME}",
                    ) from None
            except TimeoutError:
                # Its worker died before handing the result over, so it is being done again.
                future.add_done_callback(ended.put)
            else:
                self._futures.discard(future)
                count, staffed = count - 1, time.monotonic()
                yield records


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    try:
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise refusal(
            "running on a cluster needs Dask, which is not installed",
            "install rrapdsl with its `cluster` extra, or use --jobs for this machine's cores",
        ) from None
    # Dask logs tracebacks of the faults that we report in a line.
    with silence_logging_cmgr(logging.CRITICAL), _client(address) as client:
        yield Cluster(client, address)


def _client(address: str) -> Any:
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


def _perform(version: str, problem: bytes, batch: RunBatch) -> list[RunRecord]:
    if version != __version__:
        raise RuntimeError(f"a worker has rrapdsl {__version__}")
    return next(perform(problem, batch, Stop()))
