"""Watching and stopping a solve from Python."""

import threading

import pytest

import rrapdsl
from tests.tasks import samples
from tests.tasks.samples import model


@pytest.mark.parametrize("task", [rrapdsl.solve, rrapdsl.bound])
def test_every_record_brackets_the_optimum_and_the_last_is_the_result(task):
    records = []
    solution = task(model(samples.PAIR), progress=records.append)
    assert records[0] == rrapdsl.Progress("proving", None, None, None, None, "proving")
    for record in records:
        assert record.objective is None or record.objective <= 0.64 + 1e-12
        assert record.bound is None or record.bound >= 0.64 - 1e-12
    assert records[-1][1:4] == (solution.objective, solution.bound, solution.gap)
    assert solution == task(model(samples.PAIR))


def test_later_stages_carry_the_proven_bound():
    records = []
    arguments = {"iterations": 5, "polish": True, "cross_check": True, "progress": records.append}
    solution = rrapdsl.solve(model(samples.PAIR), "ga", **arguments)
    stages = [*dict.fromkeys(record.stage.split()[0] for record in records)]
    assert stages == ["proving", "searching", "polishing", "cross-checking"]
    assert {record.bound for record in records if record.stage != "proving"} == {solution.bound}


def test_an_endless_search_is_stopped_from_another_thread():
    searching, stop, found = threading.Event(), threading.Event(), []

    def watch(record):
        if record.stage == "searching" and record.objective is not None:
            searching.set()

    def search():
        arguments = {"iterations": 10**9, "progress": watch, "stop": stop}
        found.append(rrapdsl.solve(model(samples.PAIR), "ga", **arguments))

    thread = threading.Thread(target=search, daemon=True)
    thread.start()
    searching.wait(120)
    stop.set()
    thread.join(120)
    assert found[0].stopped == "interrupted"
    assert found[0].objective <= 0.64 <= found[0].bound + 1e-12


def test_a_proof_that_is_stopped_keeps_its_best_design():
    stop = threading.Event()

    def stop_at_a_design(record):
        if record.objective is not None:
            stop.set()

    solution = rrapdsl.bound("bridge", progress=stop_at_a_design, stop=stop)
    assert solution.stopped == "interrupted"
    assert rrapdsl.verify("bridge", solution.design).holds


def test_a_time_limit_leaves_the_event_unset():
    stop = threading.Event()
    solution = rrapdsl.solve("bridge", "ga", iterations=10**9, time_limit=0, stop=stop)
    assert (solution.stopped, stop.is_set()) == ("time limit", False)


@pytest.mark.parametrize("name", ["progress", "stop"])
def test_a_flag_in_their_place_is_refused(name):
    with pytest.raises(rrapdsl.ModelError, match=f"`{name}` is not"):
        rrapdsl.solve("series", **{name: True})
