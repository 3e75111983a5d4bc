from rrapdsl.search.engine import Job, search
from rrapdsl.search.registry import configure
from rrapdsl.support import pool
from rrapdsl.support.stopping import Stop
from tests.search.samples import PAIR, essence, problem_of

SHORT = configure("cs", population=6, iterations=10)
ENDLESS = configure("pso", population=6, iterations=10**9)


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
