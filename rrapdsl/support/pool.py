"""Jobs shared among processes on this machine.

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
"""Yields its results, and winds up soon after the stop. It and they must be picklable."""

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 1.0


def process_count(wanted: int | None) -> int:
    """As many as were asked for, up to the number of cores."""
    return min(wanted or 1, max(os.cpu_count() or 1, 2))


def run_jobs(
    jobs: Sequence[Job[T]], processes: int, stop: Stop, first_here: bool = False
) -> Generator[tuple[int, T], None, None]:
    """Each result as it comes, with its job's index. Closing the generator ends the workers.

    After `stop` no job begins, and those under way have a moment to yield what they have. A job
    that fails in a worker, or whose worker is lost, is done again here from its start, so its fault
    is raised here and its earlier results come twice. With `first_here`, this process is one of the
    `processes`, and begins the first job at once, however soon the stop comes.
    """
    waiting = deque(enumerate(jobs))
    own = waiting.popleft()[1](stop) if first_here else ()
    count = min(processes, len(jobs))
    results: SimpleQueue[tuple[int, T] | None] = SimpleQueue()
    with ExitStack() as stack:
        workers = []
        for _ in range(count - first_here if count > 1 else 0):
            workers.append(_Worker(waiting, results, stop))
            stack.callback(workers[-1].end)
        for result in own:
            yield 0, result
            yield from _arrived(results)
        yield from _await(workers, results, stop)
        for worker in workers:
            worker.wind_up()
        yield from _await(workers, results, Stop().within(_GRACE_SECONDS))
    yield from _arrived(results)
    for index, job in [*(worker.held for worker in workers if worker.held), *waiting]:
        if not stop.due:
            yield from ((index, result) for result in job(stop))


def start_worker() -> subprocess.Popen[bytes]:
    """A new interpreter that imports as this one does, with pipes both ways."""
    # In a group of its own, it hears of Ctrl-C from us and not from the terminal.
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        **apart,
    )


class _Worker:
    """A process, and a thread that feeds it jobs. `held` is the one that it has not finished."""

    def __init__(
        self, waiting: deque[tuple[int, Job[Any]]], results: SimpleQueue[Any], stop: Stop
    ) -> None:
        self._process = start_worker()
        self._input = cast(IO[bytes], self._process.stdin)
        self._output = cast(IO[bytes], self._process.stdout)
        self.held: tuple[int, Job[Any]] | None = None
        self.active, self._busy = True, False
        self._feeder = threading.Thread(
            target=self._feed, args=(waiting, results, stop), daemon=True
        )
        self._feeder.start()

    def wind_up(self) -> None:
        if self._busy:
            with suppress(OSError):
                _send(None, self._input)
        else:
            self._process.kill()

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        self._feeder.join()
        self._output.close()
        with suppress(OSError):
            self._input.close()

    def _feed(
        self, waiting: deque[tuple[int, Job[Any]]], results: SimpleQueue[Any], stop: Stop
    ) -> None:
        # This ends when no job is left, or at any fault: the parent then does what is held.
        with suppress(Exception):
            while not stop.due:
                self.held = index, job = waiting.popleft()
                _send(pickle.dumps(job), self._input)
                self._busy = pickle.load(self._output)
                while message := pickle.load(self._output):
                    results.put((index, *message))
                self.held, self._busy = None, False
        self.active = False
        results.put(None)


def _await(workers: Sequence[_Worker], results: SimpleQueue[T | None], stop: Stop) -> Iterator[T]:
    while any(worker.active for worker in workers) and not stop.due:
        try:
            # On Windows, Ctrl-C cannot end a wait.
            result = results.get(timeout=_POLL_SECONDS)
        except Empty:
            continue
        if result is not None:
            yield result


def _arrived(results: SimpleQueue[T | None]) -> Iterator[T]:
    while not results.empty():
        if (result := results.get()) is not None:
            yield result


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _serve() -> None:
    """Answer a pickled job with True, each result in a tuple, and False. None is the stop."""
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
