"""The engineers' jobs among the examples, in every command. Their optima are by enumeration."""

import pytest

import rrapdsl
from rrapdsl.search.registry import ALGORITHMS
from tests.cli.running import run
from tests.conftest import ROOT

OPTIMA = {
    "safety_loop": 56210,
    "plant_room": 640.4,
    "strategy": 0.993687806282,
    "demand_curve": 7.531,
    "satellite": 104.89,
    "trains": 190.9,
    "water": 27.99,
}


@pytest.fixture(scope="module", params=OPTIMA)
def job(request):
    path = ROOT / "examples" / f"{request.param}.rrap"
    return path, rrapdsl.load(path), pytest.approx(OPTIMA[request.param], rel=1e-11, abs=0)


@pytest.mark.parametrize("prover", ["auto", "boxes", "milp"])
def test_each_prover_proves_the_optimum(job, prover):
    _, model, optimum = job
    found = rrapdsl.solve(model, prover=prover)
    assert (found.status, found.objective, found.warnings) == ("optimal", optimum, ())


def test_every_search_finds_a_design_that_verify_takes_back(job):
    _, model, _ = job
    for algorithm in ALGORITHMS:
        found = rrapdsl.solve(model, algorithm, iterations=40, runs=2, bound=False)
        if found.design:
            assert rrapdsl.analyze(model, found).unreliability == found.unreliability
    assert found.design


def test_a_saved_result_serves_the_other_commands(job, tmp_path):
    path, _, optimum = job
    result, page = tmp_path / "result.json", tmp_path / "page.html"
    assert run("solve", path, "--output", result, "--html", page).status == 0
    (finding,) = run("verify", path, result, "--json").json()["results"]
    assert (finding["verdict"], finding["objective"]) == ("optimal", optimum)
    assert run("analyze", path, "--design", result).status == 0
    assert run("draw", path, "--design", result, "-o", tmp_path / "system.svg").status == 0


def test_a_study_keeps_whole_designs(job, tmp_path):
    _, model, _ = job
    done = rrapdsl.study(model, algo="ga", runs=2, iterations=40, jobs=1, out=tmp_path / "study")
    best = done.to_dict()["experiments"][0]["settings"][0]
    again = rrapdsl.verify(model, best["design"] | best.get("blocks", {}))
    assert again.results[0].verdict in ("optimal", "suboptimal")
