"""A pool of worker processes on this machine, which share a list of jobs.

A worker is a new interpreter that runs this module. Unlike `multiprocessing`, that never imports
the caller's script again, so the script needs no `__main__` guard. A worker ends the moment its
standard input closes, which happens however its parent dies.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, TypeAlias, TypeVar, cast

from rrapdsl.support.stopping import Stop

T = TypeVar("T")
Job: TypeAlias = Callable[[Stop], Iterable[T]]
"""A function that yields results, and ends soon after the stop. It and they must be picklable."""

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 1.0


def process_count(wanted: int | None) -> int:
    """Limit the number of processes that were asked for to the cores, but always allow two."""
    return min(wanted or 1, max(os.cpu_count() or 1, 2))


def run_jobs(
    jobs: Sequence[Job[T]], processes: int, stop: Stop, first_here: bool = False
) -> Generator[tuple[int, T], None, None]:
    """Run jobs in parallel, and yield each result as it comes, after its job's index.

    Closing the generator ends the workers.

    After `stop` no job begins, and those under way have a moment to yield what they have. A job
    that fails in a worker, or whose worker is lost, is done again here from its start, so its fault
    is raised here and its earlier results come twice. With `first_here`, this process is one of the
    `processes`, and begins the first job at once, however soon the stop comes.
    """
    waiting = deque(enumerate(jobs))
    own = waiting.popleft()[1](stop) if first_here else ()
    processes = min(processes, len(jobs))
    worker_count = processes - 1 if first_here else processes
    results: SimpleQueue[tuple[int, T] | None] = SimpleQueue()
    with ExitStack() as stack:
        workers = []
        for _ in range(worker_count if processes > 1 else 0):
            workers.append(_Worker(waiting, results, stop))
            stack.callback(workers[-1].close)
        for result in own:
            yield 0, result
            yield from _arrived(results)
        yield from _wait_for_results(workers, results, stop)
        for worker in workers:
            worker.request_stop()
        yield from _wait_for_results(workers, results, Stop().within(_GRACE_SECONDS))
    yield from _arrived(results)
    unfinished = [worker.unfinished for worker in workers if worker.unfinished]
    for index, job in [*unfinished, *waiting]:
        if not stop.due:
            yield from ((index, result) for result in job(stop))


def start_worker() -> subprocess.Popen[bytes]:
    """Start a worker process that imports as this one does, with pipes both ways."""
    # In a group of its own, it hears of Ctrl-C from us and not from the terminal.
    own_group: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        own_group = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        **own_group,
    )


class _Worker:
    """A worker process, and a thread that feeds it jobs. `unfinished` is its current job."""

    def __init__(
        self, waiting: deque[tuple[int, Job[Any]]], results: SimpleQueue[Any], stop: Stop
    ) -> None:
        self._process = start_worker()
        self._input = cast(IO[bytes], self._process.stdin)
        self._output = cast(IO[bytes], self._process.stdout)
        self.unfinished: tuple[int, Job[Any]] | None = None
        self.active = True
        self._busy = False
        self._feeder = threading.Thread(
            target=self._feed, args=(waiting, results, stop), daemon=True
        )
        self._feeder.start()

    def request_stop(self) -> None:
        """Ask the process to end its job early, or kill it if it has not begun one."""
        if self._busy:
            with suppress(OSError):
                _send(None, self._input)
        else:
            self._process.kill()

    def close(self) -> None:
        """Kill the process, and release its thread and pipes."""
        self._process.kill()
        self._process.wait()
        self._feeder.join()
        self._output.close()
        with suppress(OSError):
            self._input.close()

    def _feed(
        self, waiting: deque[tuple[int, Job[Any]]], results: SimpleQueue[Any], stop: Stop
    ) -> None:
        """Send waiting jobs to the process one by one, and put its answers in `results`."""
        # This ends when no job is left, or at any fault: the parent then does the unfinished job.
        with suppress(Exception):
            while not stop.due:
                self.unfinished = index, job = waiting.popleft()
                _send(pickle.dumps(job), self._input)
                self._busy = pickle.load(self._output)
                while message := pickle.load(self._output):
                    results.put((index, *message))
                self.unfinished = None
                self._busy = False
        self.active = False
        results.put(None)


def _wait_for_results(
    workers: Sequence[_Worker], results: SimpleQueue[T | None], stop: Stop
) -> Iterator[T]:
    """Yield results as they arrive, until every worker is done or the stop comes."""
    while any(worker.active for worker in workers) and not stop.due:
        try:
            # On Windows, Ctrl-C cannot end a wait.
            result = results.get(timeout=_POLL_SECONDS)
        except Empty:
            continue
        if result is not None:
            yield result


def _arrived(results: SimpleQueue[T | None]) -> Iterator[T]:
    """Yield the results that are already in the queue, without waiting for more."""
    while not results.empty():
        if (result := results.get()) is not None:
            yield result


def _send(message: object, pipe: IO[bytes]) -> None:
    """Pickle a message into a pipe, and flush it."""
    pickle.dump(message, pipe)
    pipe.flush()


def _serve() -> None:
    """Run the jobs that arrive on standard input, for ever: a worker's main loop.

    Each pickled job is answered with True, then each result in a tuple, then False. A request of
    None asks the current job to stop.
    """
    # The pipes move off the standard streams, where a library's printing would spoil them. On
    # Windows, a thread that waits on standard input also keeps libraries from loading.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    jobs: SimpleQueue[bytes] = SimpleQueue()
    stop = Stop()

    def listen() -> None:
        try:
            while True:
                if (request := pickle.load(requests)) is None:
                    stop.interrupt.set()
                else:
                    jobs.put(request)
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        job = pickle.loads(jobs.get())
        _send(True, replies)
        for result in job(stop):
            _send((result,), replies)
        _send(False, replies)


if __name__ == "__main__":
    # With no traceback, since the parent does the job again and reports the fault properly.
    try:
        _serve()
    finally:
        os._exit(1)
