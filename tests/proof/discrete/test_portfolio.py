import math
from fractions import Fraction

import highspy
import numpy as np
import pytest

from rrapdsl.language.reader import parse_model
from rrapdsl.model.component import Allocation
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.discrete import domains as modular_decomposition
from rrapdsl.proof.discrete import multipliers, portfolio
from rrapdsl.proof.discrete.domains import Domains
from rrapdsl.proof.discrete.portfolio import prove_discrete
from rrapdsl.proof.kernel import ProofRequest
from rrapdsl.support.stopping import Stop
from tests.proof.discrete_models import least_loss, prepared, random_problem, solved

THREE = """
    default n in 1 .. 10
    component a { r = 0.99, c = 3 }
    component b { r = 0.98, c = 2 }
    component d { r = 0.95, c = 1 }
    system series(a, b, d)
"""


@pytest.fixture
def unjoined(monkeypatch):
    monkeypatch.setattr(modular_decomposition, "_MOST_TRIED", 0)


def alike(count, r, system, goal):
    parts = "\n".join(f"component c{i} {{ r = {r}, n in 1 .. 4 }}" for i in range(count))
    return f"{parts}\nsystem {system}\n{goal}"


def ladder(rungs=4):
    """A network of 3 · rungs - 2 unequal links."""
    ends = [(f"a{i}", f"b{i}") for i in range(rungs)]
    ends += [(f"{side}{i}", f"{side}{i + 1}") for side in "ab" for i in range(rungs - 1)]
    parts = (
        f"component e{i} {{ r = 0.{70 + 7 * i % 23}, c = {3 + 5 * i % 7} }}"
        for i in range(len(ends))
    )
    edges = ", ".join(f"{a} -- {b} : e{i}" for i, (a, b) in enumerate(ends))
    return "\n".join(
        [
            "default n in 1 .. 3",
            *parts,
            f"system network among all {{ {edges} }}",
            "maximize reliability",
            "subject to sum(c * n) <= 1.7 * total(c)",
        ]
    )


def counts(proof):
    assert (proof.bound, proof.stopped, proof.prover) == (proof.best.loss, "finished", "boxes")
    return [part.n for part in proof.best.design]


@pytest.mark.parametrize("unit", ["1", "1e12", "1e-12"])
def test_a_tiny_unreliability_in_any_unit_of_cost(unit):
    proof = solved(f"{THREE}\nmaximize reliability\nsubject to {unit} * sum(c * n) <= 30 * {unit}")
    assert counts(proof) == [4, 5, 8]
    assert proof.bound == pytest.approx(1.3239062467e-8, rel=1e-10, abs=0)


def test_a_floor_that_is_met_exactly():
    goal = "minimize sum(n)\nsubject to reliability >= 0.99999"
    assert counts(solved(f"component c {{ r = 0.9, n in 1 .. 9 }}\nsystem c\n{goal}")) == [5]


@pytest.mark.parametrize(("r", "count"), [("1e-4", 2), ("1e-10", 6), ("0.9999999999", 6)])
def test_extreme_chances_keep_their_digits(r, count):
    goal = f"maximize reliability\nsubject to sum(n) <= {2 * count}"
    proof = solved(alike(count, r, "series(all)", goal))
    exact = (1 - (1 - Fraction(r)) ** 2) ** count
    assert counts(proof) == [2] * count
    assert proof.best.reliability == pytest.approx(float(exact), rel=1e-12, abs=0)
    assert proof.best.unreliability == pytest.approx(float(1 - exact), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "goal",
    [
        "maximize reliability\nsubject to sum(n) <= 100",
        "minimize sum(n)\nsubject to reliability >= 0.8",
    ],
)
def test_a_hundred_billion_ties_are_not_listed(goal):
    # 0.99^20 · 0.999^20 is 0.8017, and an even spread is best as ln p is concave in n.
    proof = solved(alike(40, 0.9, "series(all)", goal), gap=0)
    assert sorted(counts(proof)) == [2] * 20 + [3] * 20


def test_ties_in_a_vote_are_not_listed():
    goal = "maximize reliability\nsubject to sum(n) <= 36"
    proof = solved(alike(24, 0.8, "kofn(22, all)", goal), gap=0)

    def reliability(ns):
        failed = np.ones(1)
        for n in ns:
            failed = np.convolve(failed, [1 - 0.2**n, 0.2**n])
        return failed[:3].sum()

    spreads = [
        [2] * (12 - 2 * threes - 3 * fours) + [3] * threes + [4] * fours
        for fours in range(5)
        for threes in range((12 - 3 * fours) // 2 + 1)
    ]
    best = max(reliability(ns + [1] * (24 - len(ns))) for ns in spreads)
    assert reliability(counts(proof)) == pytest.approx(best, rel=1e-12, abs=0)


def test_a_floor_too_low_to_show_in_the_unreliability():
    # An even spread is best: 23 units give 0.01 · 0.0199^11 = 1.9e-21, and 24 give 3.9e-21.
    goal = "minimize sum(n)\nsubject to reliability >= 3.8e-21"
    assert counts(solved(alike(12, 0.01, "series(all)", goal))) == [2] * 12


def test_a_long_series_of_blocks():
    pairs = ", ".join(f"parallel(c{i}, c{i + 1})" for i in range(0, 200, 2))
    proof = solved(
        alike(200, 0.5, f"series({pairs})", "maximize reliability\nsubject to sum(n) <= 650")
    )
    units = np.reshape(counts(proof), (-1, 2)).sum(axis=1)
    assert sorted(units) == [6] * 50 + [7] * 50


def test_designs_that_only_the_margin_lets_in_are_not_taken():
    # The evaluator allows 10 over this limit, and the prover's rows 60.
    text = (
        ladder(3).replace("1.7 * total(c)", "1e13 + 45")
        + "\ncomponent dear { r = 1, c = 1e13, n = 1 }"
    )
    problem = Problem(parse_model(text))
    assert prove_discrete(*prepared(problem), ProofRequest()).bound == least_loss(problem)


CANCELLING = {
    "in one option": (
        "a | x | 0.9 | 0 | 0 | 1 \n a | y | 0.95 | 1e12 + 4 | 1e12 | 1 \n b | | 0.9 | 0 | 0 | 1",
        "system series(a, b) \n subject to sum(u * n) <= sum(v * n)",
        0.81,
    ),
    "in a mixture": (
        "a | x | 0.5 | 0 | 0 | 2 \n a | y | 0.95 | 1e12 + 4 | 0 | 2 \n a | z | 0.4 | -1e12 | 0 | 2",
        "default mixing = true \n system a \n subject to sum(u * n) <= 0",
        0.75,
    ),
    "in a module": (
        "a | x | 0.5 | 0 | 0 | 1 \n a | y | 0.9 | 1e12 + 4 | 0 | 1 \n"
        "b | x | 0.6 | 0 | 0 | 1 \n b | y | 0.5 | -1e12 | 0 | 1",
        "system parallel(a, b) \n subject to sum(u * n) <= 0",
        0.8,
    ),
}


@pytest.mark.parametrize("case", CANCELLING)
def test_huge_terms_that_cancel_displace_no_feasible_design(case):
    # An excess of 4 is over the tolerance of 2, but within the margin of 6.
    rows, rest, optimum = CANCELLING[case]
    table = f"components {{\nname | option | r | u | v | n\n{rows}\n}}"
    proof = solved(f"{table}\n{rest}\nmaximize reliability")
    assert proof.bound == proof.best.loss == pytest.approx(1 - optimum)


def test_a_system_that_always_works():
    text = """
        component c { r = 0.9, n in 0 .. 3 }
        system network from s to t { s -- t, s -- t : c }
        maximize reliability
        subject to sum(n) <= 2
    """
    proof = solved(text)
    assert proof.bound == proof.best.loss == 0


def test_a_budget_in_which_no_design_works():
    text = alike(30, 0.9, "series(all)", "maximize reliability\nsubject to sum(n) <= 29")
    proof = solved(text.replace("n in 1", "n in 0"))
    assert (proof.best.reliability, proof.bound) == (0, proof.best.loss)


def test_no_feasible_design():
    goal = "minimize sum(n)\nsubject to { sum(c * n) <= 30, unreliability <= 1.3e-8 }"
    proof = solved(f"{THREE}\n{goal}")
    assert (proof.best, proof.bound, proof.stopped) == (None, math.inf, "finished")


@pytest.mark.usefixtures("unjoined")
def test_the_bound_holds_wherever_the_search_is_stopped(monkeypatch):
    monkeypatch.setattr(portfolio, "_HEAD_START", 0.0)
    problem = Problem(parse_model(ladder()))
    optimum, reports = least_loss(problem), []
    whole = prove_discrete(*prepared(problem), ProofRequest(progress=lambda *x: reports.append(x)))
    losses, bounds = np.array(reports).T
    assert (losses[:-1] >= losses[1:]).all()
    assert (bounds[:-1] <= bounds[1:]).all()
    assert reports[-1] == (optimum, optimum) == (whole.best.loss, whole.bound)
    for loss, bound in reports[1:-1:3]:
        stop = Stop()

        def interrupt(*state, stop=stop, at=(loss, bound)):
            if state == at:
                stop.interrupt.set()

        proof = prove_discrete(*prepared(problem), ProofRequest(stop=stop, progress=interrupt))
        assert (proof.stopped, proof.bound) == ("interrupted", bound)
        assert bound < optimum


def test_a_start_is_kept_only_if_it_is_feasible():
    problem = Problem(parse_model(f"{THREE}\nmaximize reliability\nsubject to sum(c * n) <= 30"))
    relaxed_rows, domains = prepared(problem)
    fair, too_dear = (problem.assess((Allocation((n,)),) * 3) for n in (2, 9))
    stopped = prove_discrete(relaxed_rows, domains, ProofRequest(start=fair, stop=Stop().within(0)))
    assert (stopped.best, stopped.bound, stopped.stopped) == (fair, 0, "time limit")
    assert counts(prove_discrete(relaxed_rows, domains, ProofRequest(start=too_dear))) == [4, 5, 8]


@pytest.mark.usefixtures("unjoined")
def test_a_wide_gap_ends_a_long_search_with_a_true_bound(monkeypatch):
    problem = Problem(parse_model(ladder()))
    exact = prove_discrete(*prepared(problem), ProofRequest(gap=0.3))
    assert exact.bound == exact.best.loss
    monkeypatch.setattr(portfolio, "_PATIENCE", 0.0)
    rough = prove_discrete(*prepared(problem), ProofRequest(gap=0.3))
    assert rough.steps < exact.steps
    assert rough.bound < exact.bound
    assert problem.goal.gap(rough.best.loss, rough.bound) <= 0.3


@pytest.mark.parametrize("seed", range(1000, 1040))
def test_random_models_end_at_the_optimum(seed):
    problem = random_problem(seed)
    relaxed_rows, domains = prepared(problem)
    bound = math.inf
    if all(map(len, domains)):
        bound = prove_discrete(relaxed_rows, domains, ProofRequest(gap=0)).bound
    assert bound == pytest.approx(least_loss(problem), rel=1e-12, abs=0)


def test_multipliers_are_found_after_highs_has_run_with_other_threads():
    other = highspy.Highs()
    other.setOptionValue("output_flag", False)
    other.setOptionValue("threads", 3)
    other.addVar(0, 1)
    highspy.Highs.resetGlobalScheduler(True)
    try:
        other.run()
        # The least of 1 + x and 5 - x is largest at 2.
        found = multipliers._best_factors(np.array([[1.0, 5], [1, -1]]))
        assert found == pytest.approx([1, 2])
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_ranges_of_a_row_that_rises_and_falls():
    text = "component c { r = 0.5, n in 1 .. 37 }\nsystem c\nminimize sum(n + 5 * sin(n))"
    relaxed_rows, domains = prepared(
        Problem(parse_model(f"{text}\nsubject to sum(-n - cos(n)) <= 0"))
    )
    flat = Domains(relaxed_rows, domains, Stop())
    minima = flat.activity_minima
    low, high = (ends[None] for ends in np.triu_indices(len(flat)))
    ranges = [flat.activity[:, a : b + 1] for a, b in zip(low[0], high[0], strict=True)]
    assert minima.least(low, high)[:, 0].T.tolist() == [x.min(axis=1).tolist() for x in ranges]
    most = np.broadcast_to(np.array([20, np.inf])[:, None, None], (2, *low.shape))
    top = high.copy()
    minima.trim(top, low, -1, most)
    last = [np.flatnonzero(x[0] <= 20).max(initial=-1) for x in ranges]
    assert (top - low)[0].tolist() == last
