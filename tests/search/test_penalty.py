import numpy as np
import pytest

from rrapdsl.search.engine import search
from rrapdsl.search.interface import Elite
from rrapdsl.search.penalty import AdaptivePenalty
from rrapdsl.search.registry import ALGORITHMS, configure
from rrapdsl.support.diagnostics import ModelError
from tests.search.samples import PAIR, built_in, context_for, essence, problem_of

# One design in 4^30 is feasible, and there is no gain in reliability to lead the way to it.
NEEDLE = (
    "default n in 1 .. 4\n"
    + "".join(f"component c{i} {{ r = 0.9 }}\n" for i in range(30))
    + "system series(all)\nmaximize reliability\nsubject to sum(n) <= 30"
)


def test_the_multiplier_settles_where_the_minimum_is_at_the_limit():
    """To minimise 1/x with x <= 2, on a fine grid whose every point is offered each time."""
    x = np.linspace(0.5, 4, 3501)
    figures, penalty = np.array([1 / x, x / 2 - 1])[..., None], AdaptivePenalty(1, 1, False)
    for elapsed in np.linspace(0, 0.5, 100):
        scores = penalty.observe(figures, elapsed, np.array([0.5]))[:, 0]
    assert x[scores.argmin()] == pytest.approx(2, abs=0.02)


def test_remembered_scores_follow_the_penalty():
    context = context_for(problem_of(PAIR), "cs", iterations=10)
    elite = Elite(context, context.random_population())
    first, before = elite.positions.copy(), elite.scores
    context.iteration = 5
    elite.keep_better(first)
    assert (elite.scores != before).any()
    assert elite.scores.tolist() == context.score(first).tolist()


@pytest.mark.parametrize("algorithm", ["pso", "psso", "ga", "adap-pso"])
def test_until_feasible_is_the_feasibility_rule_from_then_on(algorithm):
    def runs(rule):
        settings = configure(algorithm, {"constraints": rule}, iterations=20)
        return [essence(run) for run in search(problem_of(PAIR), settings, runs=2).runs]

    assert runs("adaptive") == runs("feasibility")


def test_repair_finds_what_the_algorithm_alone_does_not_whatever_the_other_runs():
    def runs(rule, indexes):
        # With no velocity, no particle moves.
        settings = configure("pso", {"constraints": rule, "vmax": 0}, 40, 250)
        return search(problem_of(NEEDLE), settings, runs=indexes).runs

    assert not any(run.feasible for run in runs("feasibility", 3))
    repaired = runs("adaptive", 3)
    assert [(run.point.tolist(), run.evaluations) for run in repaired] == [([1] * 30, 40 * 251)] * 3
    assert [essence(run) for run in runs("adaptive", [2])] == [essence(repaired[2])]


def test_the_weakest_algorithm_meets_the_tightest_built_in_floor():
    assert search(built_in("series20_weighted"), configure("adap-pso")).best


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    "given", [{"preset": "paper"}, {"constraints": "feasibility"}, {"constraints": "penalty"}]
)
def test_published_settings_and_fixed_rules_have_listed_catalogues(algorithm, given):
    options = configure(algorithm, given).options
    assert options["constraints"] != "adaptive"
    assert options["catalogues"] == "listed"
    assert (
        configure(algorithm, given | {"catalogues": "ordered"}).options["catalogues"] == "ordered"
    )


def test_feasible_moves_need_a_fixed_rule():
    assert configure("fa", {"moves": "feasible"}).options["constraints"] == "feasibility"
    with pytest.raises(ModelError, match="leave one of the two out"):
        configure("fa", {"moves": "feasible", "constraints": "adaptive"})
