"""`--solver` and `--cross-check`, with the real programs."""

import shutil
import subprocess
import sys
from itertools import groupby
from pathlib import Path

import pytest

import rrapdsl
from rrapdsl.proof import prove
from rrapdsl.proof.milp import integer_program, pyomo_solvers
from rrapdsl.support.stopping import Stop
from tests.cli.running import run
from tests.conftest import ROOT

SERIES = 0.93168239
STRATEGY = ROOT / "examples" / "strategy.rrap"


@pytest.mark.parametrize(("solver", "program"), [("cbc", "cbc"), ("glpk", "glpsol")])
def test_each_solver_proves_the_optimum(solver, program, monkeypatch):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    asked, solve = [], pyomo_solvers._solve
    monkeypatch.setattr(
        pyomo_solvers, "_solve", lambda name, *rest: asked.append(name) or solve(name, *rest)
    )
    for model, optimum in (("series", SERIES), (STRATEGY, 0.99368781)):
        found = run("solve", model, "--solver", solver, "--json").json()
        assert (found["status"], round(found["objective"], 8)) == ("optimal", optimum)
        assert (found["settings"]["prover"], found["settings"]["solver"]) == ("milp", solver)
    assert set(asked) == {solver}


@pytest.mark.parametrize("command", [["solve"], ["bound"], ["verify", "--claim", "0.93"]])
def test_a_cross_check_shows_the_second_bound(command):
    check = run(command[0], "series", *command[1:], "--cross-check", "--json").json()["cross_check"]
    assert check.keys() == {"prover", "solver", "status", "bound", "gap", "agrees"}
    assert (check["solver"], check["status"], check["agrees"]) == ("highs", "optimal", True)
    assert check["bound"] == pytest.approx(SERIES, abs=1e-7)


LONG_SERIES = "\n".join(f"component c{i} {{ r = 0.{80 + i}, n in 1 .. 3 }}" for i in range(12))
IN_ASSEMBLY = rrapdsl.parse(
    f"{LONG_SERIES}\ncomponent lone {{ r = 0.7 }}\nmaximize reliability\nsubject to sum(n) <= 25\n"
    f"system one_of(lone, series({', '.join(f'c{i}' for i in range(12))}))"
)


@pytest.mark.parametrize(
    ("task", "model", "given", "first"),
    [
        (rrapdsl.solve, "series", {}, "boxes"),
        (rrapdsl.solve, "series", {"prover": "milp"}, "milp"),
        (rrapdsl.solve, "large50", {}, "milp"),
        (rrapdsl.solve, "large50", {"solver": "highs"}, "milp"),
        (rrapdsl.solve, IN_ASSEMBLY, {}, "boxes"),
        (rrapdsl.bound, "large36", {"prover": "boxes"}, "boxes"),
        (rrapdsl.verify, "large36", {"claim": "0.4"}, "milp"),
        (rrapdsl.verify, IN_ASSEMBLY, {"claim": "0.4"}, "boxes"),
    ],
)
def test_the_two_proofs_are_by_different_methods(task, model, given, first, monkeypatch):
    ran = []

    def watched(method):
        return method._replace(run=lambda job: ran.append(method.prover) or method.run(job))

    monkeypatch.setattr(prove, "PROOF_METHODS", list(map(watched, prove.PROOF_METHODS)))
    result = task(model, cross_check=True, **given)
    (second,) = {"milp", "boxes"} - {first}
    assert (result.prover, result.cross_check.prover) == (first, second)
    assert [name for name, _ in groupby(ran)] == [first, second]
    assert result.cross_check.status == "optimal"
    assert ("outer approximation" in result.proof_methods) == (first == "milp")


def test_a_search_without_a_bound_has_no_prover():
    assert rrapdsl.solve("series", "fa", iterations=2, bound=False).prover is None


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_threads_can_cross_check_together_and_keep_their_output(solver):
    if solver == "cbc" and not shutil.which("cbc"):
        pytest.skip("cbc is not installed")
    script = f"""
from concurrent.futures import ThreadPoolExecutor
import rrapdsl
with ThreadPoolExecutor(3) as pool:
    job = lambda model: rrapdsl.solve(model, cross_check=True, solver={solver!r})
    for result in pool.map(job, ["series", "overspeed", "pharma"]):
        print(result.cross_check.status)
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert (ran.stdout.split(), ran.stderr) == ([b"optimal"] * 3, b"")


@pytest.mark.parametrize(
    ("name", "option"),
    [("gurobi", "TimeLimit"), ("gurobi_direct", "TimeLimit"), ("cplex", "timelimit"), ("cbc", "")],
)
def test_a_solver_gets_the_time_limit_and_may_be_killed_at_it(name, option, monkeypatch):
    given = {}

    class Overrunning:
        def solve(self, model, **keywords):
            pyomo_solvers.TempfileManager.push()
            given.update(keywords, file=pyomo_solvers.TempfileManager.create_tempfile())
            raise subprocess.TimeoutExpired(name, keywords["timelimit"])

    monkeypatch.setattr(pyomo_solvers, "_interface", str)
    monkeypatch.setattr(pyomo_solvers.pyomo, "SolverFactory", lambda _: Overrunning())
    assert not len(pyomo_solvers._solve(name, None, Stop().within(500)).solution)
    assert 400 < given["timelimit"] <= 500
    assert not option or given["options"][option] == given["timelimit"]
    assert not Path(given["file"]).exists()


def test_a_solver_that_finds_nothing_is_a_contradiction(monkeypatch):
    monkeypatch.setattr(integer_program, "_search", lambda matrix, cutoff, *rest: (cutoff, []))
    monkeypatch.setattr("rrapdsl.proof.milp.outer_approximation.try_rounding", lambda *given: None)
    ran = run("solve", STRATEGY, "--cross-check")
    assert ran.status == 3
    assert "contradict" in ran.out.splitlines()[0]
    with pytest.raises(rrapdsl.InternalError, match="contradict"):
        rrapdsl.solve(STRATEGY, cross_check=True)


@pytest.mark.parametrize("name", ["nonesuch", "/bin/sh"])
def test_a_missing_solver_lists_those_that_are_there(name):
    ran = run("bound", "series", "--solver", name)
    assert ran.status == 2
    assert "finds no solver" in ran.err and "`highs`" in ran.err


def test_flags_that_cannot_go_with_a_solver():
    assert run("solve", "series", "--solver", "highs", "--prover", "boxes").status == 2
    assert run("solve", "series", "--algo", "fa", "--no-bound", "--cross-check").status == 2
