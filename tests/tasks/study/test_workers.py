"""Real processes, really killed."""

import os
import signal
import subprocess
import sys

import pytest

import rrapdsl
from rrapdsl.support import pool
from rrapdsl.tasks.study.journal import Journal
from tests.cli.running import run
from tests.tasks.study.samples import runs_but_for_time, save_model, started, table, wait_until

psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

STUDY = "--algo", "cs", "--grid", "pa=0.1:0.8:0.1", "--runs", 4, "--iterations", 40

# The command, but it freezes just before it stores its third batch.
FREEZING = """
import signal, sys
from rrapdsl.cli.main import main
from rrapdsl.tasks.study.journal import Journal

def add(journal, records, add=Journal.add_records):
    if len(journal.records) == 8:
        signal.raise_signal(signal.SIGSTOP)
    add(journal, records)

Journal.add_records = add
main(sys.argv[1:])
"""


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rrapdsl.report.study_folder.report_page", lambda *given: "")
        assert run("study", save_model(folder), *STUDY, "--out", folder / "out").status == 0
    return runs_but_for_time(folder / "out")


def after_the_first_batch(monkeypatch, act):
    add = Journal.add_records

    def add_then_act(journal, records):
        monkeypatch.setattr(Journal, "add_records", add)
        add(journal, records)
        act()

    monkeypatch.setattr(Journal, "add_records", add_then_act)


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_sigkill_leaves_no_worker_and_loses_no_stored_run(model, out, expected):
    command = "study", model, *STUDY, "--out", out
    with started("-c", FREEZING, *command, "--jobs", 2) as process:
        parent = psutil.Process(process.pid)
        wait_until(lambda: parent.status() == psutil.STATUS_STOPPED)
        workers = parent.children()
        second = run(*command)
    assert second.status == 2
    assert "another process is running this study" in second.err
    assert len(workers) == 2
    wait_until(lambda: not any(map(alive, workers)))
    kept = table(out / "runs.csv")
    assert len(kept) == 8
    assert run(*command).status == 0
    assert runs_but_for_time(out) == expected
    assert all(row in table(out / "runs.csv") for row in kept)


def test_what_a_killed_worker_held_is_done_by_another(model, out, expected, monkeypatch):
    workers, start = [], pool.start_worker
    monkeypatch.setattr(pool, "start_worker", lambda: workers.append(start()) or workers[-1])
    after_the_first_batch(monkeypatch, lambda: workers[0].kill())
    assert run("study", model, *STUDY, "--out", out, "--jobs", 2).status == 0
    assert runs_but_for_time(out) == expected
    assert [worker.poll() is None for worker in workers] == [False, False]


def test_ctrl_c_reports_the_runs_so_far(model, out, expected, monkeypatch):
    after_the_first_batch(monkeypatch, lambda: signal.raise_signal(signal.SIGINT))
    ran = run("study", model, *STUDY, "--out", out)
    assert ran.status == 130
    assert ran.out.startswith("Interrupted after 4 of 32 runs")
    assert run("study", model, *STUDY, "--out", out).status == 0
    assert runs_but_for_time(out) == expected


def test_a_full_disk_is_reported_and_survived(model, out, expected):
    import resource

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))

    command = "study", model, *STUDY, "--out", out
    limited = {"preexec_fn": limit_files, "stderr": subprocess.PIPE}
    with started("-B", "-m", "rrapdsl", *command, **limited) as process:
        _, errors = process.communicate()
    assert process.returncode == 2
    assert "free some space" in errors
    assert (out / "journal.jsonl").stat().st_size == 6000
    assert "The folder already held" in run(*command).out
    assert runs_but_for_time(out) == expected


def test_a_cluster_that_loses_a_worker_gives_the_local_results(
    model, out, expected, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    # The cluster starts in a folder of its own, and the model's file is gone before it is used.
    home = tmp_path / "cluster"
    home.mkdir()
    loaded = rrapdsl.load(model)
    model.unlink()
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    found = "--scheduler-file", home / "scheduler.json"
    worker = "-m", "dask", "worker", *local, *found, "--nthreads", 1, "--no-nanny"
    there = {"cwd": home, "stderr": subprocess.DEVNULL, "env": os.environ | {"TMPDIR": str(home)}}
    with (
        started("-m", "dask", "scheduler", *local, *found, "--port", 0, **there),
        started(*worker, **there) as doomed,
        started(*worker, **there),
    ):
        wait_until(found[1].exists)
        with distributed.Client(scheduler_file=found[1], set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        after_the_first_batch(monkeypatch, doomed.kill)
        plan = {"algo": "cs", "grid": ["pa=0.1:0.8:0.1"], "runs": 4, "iterations": 40}
        rrapdsl.study(loaded, **plan, out=out, cluster=address)
        assert doomed.wait(timeout=60) == -signal.SIGKILL
    assert runs_but_for_time(out) == expected
