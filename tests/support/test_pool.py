import os
import signal
import subprocess
import sys
from contextlib import closing
from functools import partial
from types import SimpleNamespace

import pytest

from rrapdsl.support import pool
from rrapdsl.support.pool import run_jobs
from rrapdsl.support.stopping import Stop
from tests.conftest import ROOT
from tests.support import jobs

UNGUARDED = """
import signal
from rrapdsl.support import pool
from rrapdsl.support.stopping import Stop
from tests.support.jobs import until_stopped

stop, pool._GRACE_SECONDS = Stop(), 60
signal.signal(signal.SIGINT, lambda *given: stop.interrupt.set())
for _, result in pool.run_jobs([until_stopped] * 3, 2, stop):
    print(result, flush=True)
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture
def started(monkeypatch):
    processes, start = [], pool.start_worker
    monkeypatch.setattr(pool, "start_worker", lambda: processes.append(start()) or processes[-1])
    return processes


@pytest.fixture
def script():
    """A script with no `__main__` guard, once both its workers are busy."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", UNGUARDED]
    with subprocess.Popen(command, cwd=ROOT, start_new_session=True, **pipes) as parent:
        try:
            assert [parent.stdout.readline() for _ in range(2)] == ["begun\n"] * 2
            yield parent
        finally:
            parent.kill()


@pytest.mark.parametrize(
    ("processes", "first_here", "workers", "here"),
    [(1, False, 0, [0, 1, 2, 3]), (2, False, 2, []), (2, True, 1, [0]), (9, False, 4, [])],
)
def test_every_job_is_done_once(started, processes, first_here, workers, here):
    work = [partial(jobs.square, number) for number in range(4)]
    results = sorted(run_jobs(work, processes, Stop(), first_here))
    assert [(index, value) for index, (value, _) in results] == [(0, 0), (1, 1), (2, 4), (3, 9)]
    assert [index for index, (_, process) in results if process == os.getpid()] == here
    assert [process.poll() is not None for process in started] == [True] * workers


def test_what_lost_workers_leave_is_done_here():
    work = [partial(jobs.die_outside, os.getpid())] * 3
    assert sorted(run_jobs(work, 2, Stop())) == [(index, "done here") for index in range(3)]


def test_a_jobs_fault_is_raised_here_and_shown_nowhere_else(capfd):
    with pytest.raises(ZeroDivisionError):
        list(run_jobs([jobs.fail] * 2, 2, Stop()))
    assert capfd.readouterr().err == ""


def test_closing_leaves_no_worker(started):
    with closing(run_jobs([jobs.until_stopped] * 2, 2, Stop())) as results:
        next(results)
    assert [process.poll() is not None for process in started] == [True] * 2


@posix_only
def test_ctrl_c_in_the_terminal_keeps_what_is_under_way_and_begins_no_more(script):
    os.killpg(script.pid, signal.SIGINT)
    assert script.communicate(timeout=60) == ("wound up\n" * 2, "")


@posix_only
def test_workers_end_quietly_when_their_parent_is_killed(script):
    script.kill()
    # The workers share standard error, which therefore closes only when they have ended too.
    assert script.communicate(timeout=60) == ("", "")


def test_on_windows_a_worker_is_in_a_group_that_ctrl_c_does_not_reach(monkeypatch):
    windows = SimpleNamespace(
        PIPE=subprocess.PIPE, CREATE_NEW_PROCESS_GROUP=0x200, Popen=lambda _, **given: given
    )
    monkeypatch.setattr(pool, "subprocess", windows)
    monkeypatch.setattr(pool, "sys", SimpleNamespace(platform="win32", executable="", path=[]))
    assert pool.start_worker()["creationflags"] == 0x200
