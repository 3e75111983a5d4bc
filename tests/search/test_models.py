"""Every algorithm on every kind of model."""

import csv
import itertools

import numpy as np
import pytest

from rrapdsl.search.engine import search
from rrapdsl.search.options import NumberRange
from rrapdsl.search.registry import ALGORITHMS, configure
from tests.conftest import ROOT
from tests.search.samples import PAIR, VARIANT_NAMES, VARIANTS, built_in, problem_of

every_variant = pytest.mark.parametrize(("algorithm", "options"), VARIANTS, ids=VARIANT_NAMES)
ONE = "component a {{ {} }}\nsystem a\n{}\n"
TWO = "default n in {}\ncomponent a {{ {} }}\ncomponent b {{ {} }}\nsystem series(a, b)\n{}\n"
MOST = "maximize reliability"
WITHIN = MOST + "\nsubject to "
DISCRETE = {
    "one decision": ONE.format("r = 0.5, n in 1 .. 6", WITHIN + "a.n <= 4"),
    "equality": TWO.format("1 .. 5", "r = 0.6", "r = 0.9", WITHIN + "sum(n) == 6"),
    "tiny Q": TWO.format("1 .. 5", "q = 1e-20", "q = 1e-50", WITHIN + "sum(n) <= 7"),
    "tiny R": TWO.format("1 .. 5", "r = 1e-20", "r = 1e-30", WITHIN + "sum(n) <= 6"),
    "absent": TWO.format("0 .. 4", "r = 0.9, k = 2", "r = 0.8", WITHIN + "sum(n) <= 5"),
    "undefined": TWO.format("1 .. 5", "r = 0.6", "r = 0.7", WITHIN + "sum(sqrt(3 - n)) >= 1"),
    "weighted": TWO.format("1 .. 5", "r = 0.6", "r = 0.7", "maximize 30 * reliability - sum(n)"),
    "huge costs": TWO.format(
        "1 .. 5", "r = 0.9", "r = 0.8", "minimize sum(1e295 * n)\nsubject to reliability >= 0.99"
    ),
    "mixing": """
        components {
          name | option | r   | w | n      | mixing
          a    | light  | 0.7 | 2 | 1 .. 3 | true
          a    | heavy  | 0.9 | 3 | 1 .. 3 | true
        }
        system a
        maximize reliability
        subject to sum(w * n) <= 7
    """,
}


def run(problem, algorithm, options, population=12, iterations=25, runs=4):
    return search(problem, configure(algorithm, options, population, iterations), runs=runs)


def assert_honest(problem, outcome):
    for found in (found for found in outcome.runs if found.feasible):
        evaluation = problem.assess(found.design(problem))
        assert evaluation.feasible
        assert evaluation.loss == found.loss


def least_loss(problem):
    ends = zip(problem.decisions.lower, problem.decisions.upper, strict=True)
    points = itertools.product(*(np.arange(low, high + 1) for low, high in ends))
    batch = problem.evaluate(np.array(list(points)).T)
    return batch.loss[batch.violation == 0].min()


@every_variant
@pytest.mark.parametrize("kind", DISCRETE)
def test_small_models_reach_the_enumerated_optimum(algorithm, options, kind):
    problem = problem_of(DISCRETE[kind])
    outcome = run(problem, algorithm, options)
    assert_honest(problem, outcome)
    assert outcome.best.loss == least_loss(problem)


@every_variant
@pytest.mark.parametrize("kind", ["undefined", "equality", "tiny Q"])
def test_the_penalty_reaches_it_too(algorithm, options, kind):
    problem = problem_of(DISCRETE[kind])
    outcome = run(problem, algorithm, options | {"constraints": "penalty"})
    assert_honest(problem, outcome)
    assert outcome.best.loss == least_loss(problem)


@pytest.mark.parametrize("algorithm", ["fa", "sso", "psso"])
def test_whole_numbers_keep_moving_in_a_model_with_few_decisions(algorithm):
    # From n = (4, 3), the optimum (5, 2) needs both to change at once.
    problem = problem_of(DISCRETE["tiny Q"])
    losses = np.array([found.loss for found in run(problem, algorithm, {}, runs=200).runs])
    assert (losses == least_loss(problem)).mean() > 0.95


@every_variant
@pytest.mark.parametrize(("goal", "end"), [(MOST, (3, 0.7)), ("minimize sum(n + r)", (1, 0.1))])
def test_both_ends_of_a_range_are_reached(algorithm, options, goal, end):
    problem = problem_of(ONE.format("r in 0.1 .. 0.7, n in 1 .. 3", goal))
    (found,) = run(problem, algorithm, options, 20, 40).best.design(problem)
    assert (found.n, found.r) == end


@every_variant
@pytest.mark.parametrize(("limit", "feasible"), [(2, True), (1, False)])
def test_a_model_with_no_decisions_is_evaluated_once(algorithm, options, limit, feasible):
    problem = problem_of(ONE.format("r = 0.9, n = 2", f"{WITHIN}a.n <= {limit}"))
    outcome = run(problem, algorithm, options)
    assert {(r.feasible, r.evaluations, r.finished) for r in outcome.runs} == {(feasible, 1, True)}
    assert_honest(problem, outcome)


@every_variant
@pytest.mark.parametrize("constraints", ["feasibility", "penalty"])
@pytest.mark.parametrize("limit", ["sum(n) <= 0.5", "sum(ln(-r)) <= 1"])
def test_no_feasible_design_is_no_result(algorithm, options, constraints, limit):
    problem = problem_of(ONE.format("r in 0.1 .. 0.7, n in 1 .. 3", WITHIN + limit))
    outcome = run(problem, algorithm, options | {"constraints": constraints}, iterations=5)
    assert (outcome.best, outcome.stopped) == (None, "finished")
    for found in outcome.runs:
        assert (found.design(problem), found.loss, found.best_iteration) == (None, np.inf, None)
        assert len(found.history.losses) == 0


@every_variant
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_smallest_population_works(algorithm, options, preset):
    problem = problem_of(PAIR)
    outcome = run(problem, algorithm, options | {"preset": preset}, population=2)
    assert outcome.best
    assert_honest(problem, outcome)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("end", ["low", "high"])
def test_options_at_their_limits_work(algorithm, end):
    rules = ALGORITHMS[algorithm].options.rules()
    options = {
        n: getattr(r.values, end) for n, r in rules.items() if isinstance(r.values, NumberRange)
    }
    del options["rate"]  # It goes with another rule than `phi`.
    for name in list(options):
        options |= rules[name].when
    problem = problem_of(PAIR)
    outcome = run(problem, algorithm, options, iterations=3)
    assert outcome.best
    assert_honest(problem, outcome)


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "models").glob("*.rrap")))
def test_results_on_the_built_in_models_are_what_they_claim(name):
    problem = built_in(name)
    for algorithm in ALGORITHMS:
        assert_honest(problem, run(problem, algorithm, {}, 10, 20, runs=2))


@every_variant
def test_a_catalogue_with_mixing(algorithm, options, data_dir):
    rows = (data_dir / "fyffe" / "components.csv").read_text().splitlines()[1:]
    table = "\n".join("s" + row.replace(",", " | ") for row in rows)
    problem = problem_of(
        "default n in 1 .. 8\ndefault mixing = true\n"
        f"components {{\nname | option | r | c | w\n{table}\n}}\nsystem series(all)\n"
        f"{WITHIN}{{ sum(c * n) <= 130, sum(w * n) <= 191 }}"
    )
    with (data_dir / "fyffe" / "optima.csv").open() as file:
        optimum = float(list(csv.DictReader(file))[-1]["reliability_mixing"])
    outcome = run(problem, algorithm, options, 20, 150, runs=2)
    assert_honest(problem, outcome)
    assert 0.8 < 1 - outcome.best.loss <= optimum + 1e-12
