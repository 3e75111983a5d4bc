import pickle

import numpy as np
import pytest

from rrapdsl.problem.problem import Problem
from rrapdsl.search import engine
from rrapdsl.search.engine import Job, search
from rrapdsl.search.registry import configure
from rrapdsl.support import pool
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.stopping import Stop
from tests.search.samples import PAIR, VARIANT_NAMES, VARIANTS, built_in, essence, problem_of

every_variant = pytest.mark.parametrize(("algorithm", "options"), VARIANTS, ids=VARIANT_NAMES)
SHORT = configure("cs", population=6, iterations=10)
ENDLESS = configure("pso", population=6, iterations=10**9)


@every_variant
@pytest.mark.parametrize("limit", [{"iterations": 40}, {"evaluations": 400}], ids=str)
@pytest.mark.parametrize("name", ["bridge_network", "series20", "ten_unit"])
def test_a_run_is_the_same_in_any_company(algorithm, options, limit, name):
    problem, settings = built_in(name), configure(algorithm, options, 9, **limit)
    together = [essence(run) for run in search(problem, settings, seed=3, runs=7).runs]
    for indexes in ([4], [6, 1]):
        found = search(problem, settings, seed=3, runs=indexes).runs
        assert [essence(run) for run in found] == [together[index] for index in indexes]


def test_runs_and_seeds_differ_and_groups_do_not_matter():
    problem, settings = problem_of(PAIR), configure("pso", population=8, iterations=4)
    many = search(problem, settings, runs=600).runs
    assert [run.index for run in many] == list(range(600))
    assert len({run.loss for run in many}) > 500
    assert essence(search(problem, settings, runs=[599]).runs[0]) == essence(many[599])
    assert search(problem, settings, seed=1).runs[0].loss not in (many[0].loss, many[1].loss)


@every_variant
@pytest.mark.parametrize("limit", [{"iterations": 6}, {"evaluations": 3}, {"evaluations": 101}])
def test_every_evaluation_is_counted_and_the_best_is_kept(algorithm, options, limit):
    problem, seen = Problem(problem_of(PAIR).model), []

    def evaluate(x):
        batch = Problem.evaluate(problem, x)
        seen.extend(np.where(batch.violation == 0, batch.loss, np.inf))
        return batch

    problem.evaluate = evaluate
    (run,) = search(problem, configure(algorithm, options, 8, **limit)).runs
    assert run.evaluations == len(seen) == limit.get("evaluations", len(seen))
    assert run.loss == min(seen)
    assert [min(seen[:spent]) for spent in run.history.evaluations] == run.history.losses.tolist()
    if "iterations" in limit and not options:
        per_iteration = 16 if algorithm == "cs" else 8
        assert run.evaluations == 8 + 6 * per_iteration
        assert run.best_iteration == (np.argmin(seen) - 8) // per_iteration + 1


def test_the_history_is_short_and_ends_at_the_result():
    (run,) = search(built_in("bridge"), configure("pso", population=10, iterations=2000)).runs
    history = run.history
    assert 20 < len(history.losses) < 130
    assert (np.diff(history.losses) < 0).all()
    assert (history.evaluations == 10 * (history.iterations + 1)).all()
    assert (history.losses[-1], history.iterations[-1]) == (run.loss, run.best_iteration)
    assert essence(pickle.loads(pickle.dumps(run))) == essence(run)


def test_progress_rises_to_the_whole(monkeypatch):
    monkeypatch.setattr(engine, "REPORT_SECONDS", -1)
    reports, settings = [], configure("sso", population=4, iterations=5)
    outcome = search(problem_of(PAIR), settings, runs=300, progress=lambda *r: reports.append(r))
    shares, losses = np.array(reports).T
    assert len(set(shares)) > 5
    assert (np.diff(shares) >= 0).all()
    assert (np.diff(losses) <= 0).all()
    assert reports[-1] == (1, outcome.best.loss)


@every_variant
def test_a_stop_keeps_what_is_known(algorithm, options):
    stop = Stop()
    outcome = search(
        problem_of(PAIR),
        configure(algorithm, options, iterations=10**9),
        runs=10_000,
        stop=stop,
        progress=lambda share, loss: stop.interrupt.set(),
    )
    assert outcome.stopped == "interrupted"
    assert 0 < len(outcome.runs) < 10_000
    assert outcome.best.feasible
    assert not any(run.finished for run in outcome.runs)


def test_a_stop_that_has_already_come_allows_one_population():
    outcome = search(problem_of(PAIR), configure("fa", population=20), stop=Stop().within(0))
    assert outcome.stopped == "time limit"
    assert [(run.evaluations, run.best_iteration) for run in outcome.runs] == [(20, 0)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"runs": 0}, "runs cannot"), ({"runs": "3"}, "runs cannot"), ({"seed": -1}, "seed cannot")],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ModelError, match=message):
        search(problem_of(PAIR), configure("ga"), **arguments)


def test_a_population_too_large_for_memory_is_refused():
    with pytest.raises(ModelError, match="population of at most"):
        search(built_in("large50"), configure("ga", population=100_000), runs=())


def results(**arguments):
    return [essence(run) for run in search(problem_of(PAIR), SHORT, runs=5, **arguments).runs]


def test_jobs_do_not_change_the_results(monkeypatch):
    alone, done_here, groups = results(), [], Job._groups
    monkeypatch.setattr(Job, "_groups", lambda job: done_here.extend(job.runs) or groups(job))
    assert results(jobs=2) == alone
    assert done_here == [0, 2, 4]


def test_a_stop_reaches_a_worker_and_its_runs_come_back(monkeypatch):
    stop, arrived = Stop(), pool._arrived

    def stop_once_the_worker_reports(results):
        for result in arrived(results):
            stop.interrupt.set()
            yield result

    monkeypatch.setattr(pool, "_arrived", stop_once_the_worker_reports)
    monkeypatch.setattr(pool, "_GRACE_SECONDS", 60)
    outcome = search(problem_of(PAIR), ENDLESS, runs=2, jobs=2, stop=stop)
    assert outcome.stopped == "interrupted"
    assert [(run.feasible, run.finished) for run in outcome.runs] == [(True, False)] * 2
