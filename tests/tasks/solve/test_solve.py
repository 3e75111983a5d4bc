import dataclasses
import json
import math
import pickle
import statistics
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from decimal import Decimal

import pytest

import rrapdsl
from rrapdsl.proof import prove as proving
from rrapdsl.tasks.solve import run as solving
from rrapdsl.tasks.solve.plan import algorithm_names
from tests.tasks import samples
from tests.tasks.samples import model

SHORT = {"population": 10, "iterations": 5}


def units(solution):
    return tuple(choice["n"] for choice in solution.design.values())


@pytest.mark.parametrize("budget", [12, 21, 30])
def test_the_exact_design_is_the_one_that_enumeration_finds(budget):
    solution = rrapdsl.solve(model(samples.BUDGET, budget=budget))
    best = samples.best_within(budget)
    assert (solution.status, solution.stopped, units(solution)) == ("optimal", "finished", best)
    assert solution.unreliability == pytest.approx(samples.budget_q(best), rel=1e-12, abs=0)
    assert solution.unreliability_bound <= solution.unreliability
    assert solution.bound >= solution.objective
    assert solution.overrides == {"budget": str(budget)}


def test_the_document_has_every_field_of_format_1():
    document = rrapdsl.solve(model(samples.BUDGET), "ga", **SHORT).to_dict()
    assert document["format"] == 1
    assert document.keys() >= {
        *("model", "algorithm", "method", "seed", "version", "settings", "status", "stopped"),
        *("objective", "bound", "unreliability_bound", "gap", "reliability", "unreliability"),
        *("design", "resources", "constraints", "runs", "seconds", "better_design", "warnings"),
    }
    assert document["constraints"][0].keys() >= {"text", "value", "limit", "slack"}
    assert document["runs"][0].keys() >= {"objective", "feasible", "evaluations", "best_iteration"}
    assert document["seconds"].keys() == {"search", "bound"}
    assert "details" not in document
    assert json.loads(json.dumps(document, allow_nan=False)) == document


def test_a_design_names_its_options_and_leaves_out_what_does_not_apply():
    design = rrapdsl.solve(model(samples.CATALOGUE)).design
    assert list(design) == ["pump", "valve", "Öl, pump=2", "spare", "frame"]
    assert sum(design["pump"]["units"].values()) == design["pump"]["n"]
    assert design["spare"] == {"n": 0, "r": None, "q": None}
    assert design["frame"] == {"n": 1, "r": 1.0, "q": 1e-18}


def test_twins_are_left_out_of_the_design():
    solution = rrapdsl.solve("life_support_1", "pso", bound=False, **SHORT)
    assert list(solution.design) == ["c1", "c2", "c3", "c4"]


@pytest.mark.parametrize("algo", algorithm_names()[1:])
def test_a_search_reports_its_own_design_beside_the_provers(algo):
    pair = model(samples.PAIR)
    solution = rrapdsl.solve(pair, algo, **SHORT)
    alone = rrapdsl.solve(pair, algo, bound=False, **SHORT)
    assert solution.design == alone.design
    assert (alone.bound, alone.gap, alone.unreliability_bound) == (None, None, None)
    assert solution.status == alone.status == "feasible"
    assert solution.better_objective == pytest.approx(0.64, rel=1e-6, abs=0)
    assert solution.better_design["a"]["r"] == pytest.approx(0.8, abs=1e-3)
    q = solution.unreliability
    assert solution.gap == pytest.approx((q - solution.unreliability_bound) / min(q, 1 - q))


def test_the_gap_of_a_cost_is_relative_to_the_larger_figure():
    solution = rrapdsl.solve(model(samples.CHEAPEST), "sso", population=2, iterations=1)
    assert (solution.bound, solution.unreliability_bound) == (pytest.approx(10), None)
    assert solution.objective > 10
    assert solution.gap == pytest.approx((solution.objective - 10) / solution.objective)


def test_the_recorded_settings_repeat_the_run():
    pair = model(samples.PAIR)
    first = rrapdsl.solve(pair, "cs", seed=7, runs=3, options={"pa": 0.3}, **SHORT)
    again = rrapdsl.solve(pair, first.algorithm, seed=first.seed, **first.settings)
    assert again == first
    assert rrapdsl.solve(pair, first.algorithm, seed=8, **first.settings).design != first.design


@pytest.mark.parametrize("text", [samples.PAIR, samples.TINY_R, samples.CHEAPEST])
def test_statistics_are_those_of_the_runs(text):
    solution = rrapdsl.solve(model(text), "ga", runs=6, bound=False, population=8, iterations=1)
    values = [run.objective for run in solution.runs if run.feasible]
    best, worst = (min, max) if text == samples.CHEAPEST else (max, min)
    expected = best(values), worst(values), statistics.mean(values), statistics.median(values)
    assert dataclasses.astuple(solution.statistics) == pytest.approx(
        (len(values), *expected, statistics.stdev(values)), rel=1e-9, abs=0
    )
    assert solution.objective == best(values)


def test_polish_is_reported_apart_from_the_search():
    pair = model(samples.PAIR)
    rough = rrapdsl.solve(pair, "ga", runs=2, bound=False, **SHORT)
    polished = rrapdsl.solve(pair, "ga", runs=2, polish=True, **SHORT)
    assert [run.before_polish for run in polished.runs] == [run.objective for run in rough.runs]
    assert [run.objective for run in polished.runs] == pytest.approx([0.64, 0.64], rel=1e-7, abs=0)
    assert (polished.status, polished.better_design) == ("optimal", None)


@pytest.mark.parametrize("algo", ["exact", "fa"])
def test_a_model_with_no_feasible_design_names_the_conflict(algo):
    solution = rrapdsl.solve(model(samples.CONFLICTING), algo, **(SHORT if algo == "fa" else {}))
    assert solution.status == "infeasible"
    assert solution.conflict == ("reliability >= 0.99999", "cost <= 8")
    assert (solution.design, solution.objective, solution.bound, solution.gap) == (None,) * 4


def test_a_search_that_finds_nothing_proves_nothing():
    solution = rrapdsl.solve(model(samples.CONFLICTING), "fa", bound=False, **SHORT)
    assert (solution.status, solution.statistics) == ("unknown", None)


def test_a_search_that_finds_nothing_does_not_borrow_the_provers_design():
    needle = model(samples.PAIR + "subject to effort >= 1.599999999")
    solution = rrapdsl.solve(needle, "sso", population=2, iterations=1)
    assert (solution.status, solution.design) == ("unknown", None)
    assert solution.better_objective == pytest.approx(0.64, rel=1e-6, abs=0)


def test_an_estimate_that_hides_a_broken_constraint_is_warned_of():
    solution = rrapdsl.solve(model(samples.SHARED), method="paths")
    assert units(solution) == (1, 1, 1)
    assert solution.constraints[0].value == pytest.approx(1 - (1 - 0.81) ** 2)
    assert solution.reliability == pytest.approx(0.9 * 0.99)
    assert ["breaks `reliability >= 0.95`" in warning for warning in solution.warnings] == [True]
    assert rrapdsl.solve(model(samples.SHARED), method="cuts").warnings == ()


def test_a_fuzzy_constraint_gives_its_crisp_value_and_the_credibility_met():
    solution = rrapdsl.solve(model(samples.FUZZY))
    (weight,) = solution.constraints
    # Three units at 0.8 * 3 + 0.2 * 2; the limit allows 2.9 each, which is credibility 0.95.
    assert (weight.value, weight.credibility) == pytest.approx((3 * 2.8 + 1, 0.95))
    assert solution.resources == {"weight": 7}
    assert solution.design["a"]["r"] == pytest.approx(0.82)


@pytest.mark.parametrize(
    ("text", "binding"),
    [
        (samples.PAIR, [True]),
        (samples.BUDGET, [True, False]),
        (samples.BUDGET.replace("= 30", "= 30.5"), [True, False]),
        (samples.BUDGET.replace("= 30", "= 61"), [False, False]),
        (samples.CHEAPEST.replace("0.99999", "0.99995") + "subject to cost <= 50", [True, False]),
        (samples.TINY_Q + "subject to reliability >= 0.9999999999", [True, False]),
    ],
)
def test_a_constraint_binds_when_it_holds_the_design_back(text, binding):
    assert [use.binding for use in rrapdsl.solve(model(text)).constraints] == binding


def test_a_limit_written_on_the_left_is_still_the_limit():
    cost = rrapdsl.solve(model(samples.CATALOGUE)).constraints[0]
    assert (cost.limit, cost.slack) == (42, pytest.approx(42 - cost.value))


def test_the_bound_as_a_double_is_on_the_safe_side():
    for n in range(1, 17):
        solution = rrapdsl.solve(model(samples.TINY_Q.replace("0.99999, n in 1 .. 6", f"0.{n}7")))
        exact = 1 - Decimal(repr(solution.unreliability_bound))
        assert solution.bound >= solution.objective
        assert exact < Decimal("0.5") or Decimal(repr(solution.bound)) >= exact


def test_a_bound_that_a_search_beats_is_an_internal_error(monkeypatch):
    real = proving.prove
    monkeypatch.setattr(solving, "prove", lambda *given: replace(real(*given), bound=0.49))
    with pytest.raises(rrapdsl.InternalError):
        rrapdsl.solve(model(samples.PAIR), "ga", population=20, iterations=20)


def test_an_endless_search_cannot_starve_the_proof():
    solution = rrapdsl.solve(model(samples.BUDGET), "ga", iterations=10**9, time_limit=1.5)
    assert solution.stopped == "time limit"
    assert solution.unreliability_bound == pytest.approx(samples.BUDGET_Q, rel=1e-6, abs=0)
    assert solution.design is not None


def test_a_proof_that_was_cut_short_starts_again_after_the_search(monkeypatch):
    expected = rrapdsl.solve(model(samples.PAIR), "ga", **SHORT)
    monkeypatch.setattr(solving, "_FIRST_PROOF_SECONDS", 0)
    assert rrapdsl.solve(model(samples.PAIR), "ga", **SHORT) == expected


def test_an_interrupted_search_keeps_its_design_and_the_bound():
    stop = threading.Event()

    def progress(record):
        if record.stage == "searching" and record.objective is not None:
            stop.set()

    solution = rrapdsl.solve(
        model(samples.PAIR), "fa", iterations=10**9, progress=progress, stop=stop
    )
    assert (solution.stopped, solution.bound) == (
        "interrupted",
        pytest.approx(0.64, rel=1e-5, abs=0),
    )
    assert 0.25 <= solution.objective <= solution.bound


def test_with_no_time_nothing_false_is_said():
    solution = rrapdsl.solve("bridge", time_limit=0)
    assert (solution.status, solution.stopped) in [
        (s, "time limit") for s in ("unknown", "feasible")
    ]
    assert solution.bound is None or solution.bound >= 0.999889637550231


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"runs": 3}, "--runs is for metaheuristics"),
        ({"population": 3}, "--population"),
        ({"iterations": 3}, "--iterations"),
        ({"jobs": 2}, "--jobs"),
        ({"options": {"alpha": 1}}, "--option"),
        ({"polish": True}, "--polish"),
        ({"bound": False}, "--no-bound"),
        ({"algo": "fa", "bound": False, "gap": 0.1}, "--gap is for the proof"),
        ({"algo": "fa", "bound": False, "prover": "milp"}, "--prover is for the proof"),
        ({"algo": "psoo"}, "did you mean"),
        ({"algo": "fa", "options": {"alhpa": 1}}, "alpha"),
        ({"algo": "fa", "runs": 0}, "--runs"),
        ({"method": "path"}, "did you mean `paths`"),
        ({"prover": "scip"}, "milp"),
        ({"seed": -1}, "--seed"),
        *(({"gap": gap}, "--gap") for gap in (-1, 1, math.nan, "small")),
        *(({"time_limit": limit}, "--time-limit") for limit in (-1, math.nan, "long")),
    ],
)
def test_arguments_that_cannot_apply_are_refused(arguments, words):
    with pytest.raises(rrapdsl.ModelError, match=words):
        rrapdsl.solve("bridge", **arguments)


@pytest.mark.parametrize("task", [rrapdsl.solve, rrapdsl.bound, rrapdsl.compile, rrapdsl.verify])
def test_a_model_needs_an_objective(task):
    with pytest.raises(rrapdsl.ModelError, match="no objective"):
        task(model(samples.PAIR.replace("maximize reliability", "")))


def test_solving_works_off_the_main_thread(tmp_path):
    path = samples.saved(tmp_path, samples.PAIR)

    def work():
        assert threading.current_thread() is not threading.main_thread()
        return rrapdsl.verify(path, rrapdsl.solve(path))

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(work).result().results[0].verdict == "optimal"


def test_a_result_is_frozen_can_be_pickled_and_shows_names_as_text():
    solution = rrapdsl.solve(model(samples.BUDGET.replace("Three", "<b>$x$</b>")))
    with pytest.raises(dataclasses.FrozenInstanceError):
        solution.objective = 1
    assert pickle.loads(pickle.dumps(solution)) == solution
    assert "details" not in repr(solution)
    html = solution._repr_html_()
    assert "<td>optimal</td>" in html
    assert "&lt;b&gt;" in html
    assert "$x$" not in html


def test_q_keeps_its_digits_at_the_top_of_a_range():
    model = rrapdsl.parse("component a { r in 0.5 .. 0.999999 }\nsystem a\nmaximize reliability")
    result = rrapdsl.solve(model)
    assert result.design == {"a": {"n": 1, "r": 0.999999, "q": 1e-6}}
    assert rrapdsl.verify(model, result).results[0].verdict == "optimal"


def test_an_empty_prover_means_the_default():
    assert rrapdsl.solve("life_support_1", prover="").settings["prover"] == "auto"
