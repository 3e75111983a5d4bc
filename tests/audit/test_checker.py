"""The checker passes what is true, and can fail."""

import json
import subprocess
import sys
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import rrapdsl
from rrapdsl.audit.certificate import Certificate, read_certificate
from rrapdsl.audit.chances import failure_chance
from rrapdsl.audit.checker import NotProvenError, Statement, check, jensen_cut
from rrapdsl.audit.enclosures import precision
from rrapdsl.audit.supported import UnsupportedError, check_supported
from rrapdsl.model.expression import N, Operation
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import Linear, Sum, Term
from rrapdsl.problem.subsystems.kinds import ln_q
from rrapdsl.proof.certificate import fuzzy_low
from tests.proof.random_models import random_points, random_problem

STORED = Path(__file__).parent / "format_1"
TEXT = (STORED / "plant.rrap").read_text(encoding="utf-8")
PLANT = rrapdsl.parse(TEXT)


@pytest.fixture(scope="module")
def stored():
    return read_certificate(STORED / "plant.json")


def refused(model, certificate):
    try:
        check(model, certificate)
    except NotProvenError:
        return True
    return False


def places(certificate, kind):
    return [i for i, step in enumerate(certificate.steps) if step[0] == kind]


def with_step(certificate, place, *steps):
    return replace(
        certificate, steps=[*certificate.steps[:place], *steps, *certificate.steps[place + 1 :]]
    )


def test_a_stored_certificate_still_proves_its_claim(stored):
    """Never rewrite the files in format_1."""
    assert {step[0] for step in stored.steps} == {"refine", "branch", "prune", "leaf"}
    assert stored.cuts
    assert any(stored.fuzzy_low)
    check(PLANT, stored)


def test_it_is_good_for_a_weaker_claim_and_a_tighter_budget(stored):
    check(PLANT, replace(stored, bound=stored.bound + Decimal("0.001")))
    check(rrapdsl.parse(TEXT, {"budget": 29}), stored)


def test_a_claim_that_a_design_beats_is_refused(stored):
    best = Decimal(rrapdsl.solve(PLANT).objective)
    assert refused(PLANT, replace(stored, bound=best - Decimal("1e-12")))
    assert refused(PLANT, replace(stored, bound=None))


@pytest.mark.parametrize(
    "old, new",
    [
        ("budget = 30", "budget = 30.1"),
        ("credibility 0.9", "credibility 0.85"),
        ("credibility 0.9", "credibility 0.1"),
        ("0.90 ", "0.91 "),
        ("0.2 / (1 - r)", "0.19 / (1 - r)"),
        ("== 9", "== 10"),
        (
            "series(pump, drive, parallel(left, right))",
            "series(pump, parallel(drive, left, right))",
        ),
    ],
)
def test_a_model_with_a_better_design_is_refused(stored, old, new):
    model = rrapdsl.parse(TEXT.replace(old, new))
    assert rrapdsl.solve(model, gap=1e-3).objective > stored.bound
    assert refused(model, stored)


def test_another_model_or_method_is_refused(stored):
    assert refused(rrapdsl.load("bridge"), stored)
    assert refused(PLANT, replace(stored, method="paths"))


def test_a_leaf_cannot_be_left_out_or_added(stored):
    for place in places(stored, "leaf")[::-3]:
        assert refused(PLANT, with_step(stored, place))
    assert refused(PLANT, replace(stored, steps=[*stored.steps, stored.steps[-1]]))
    assert refused(PLANT, replace(stored, steps=[]))


@pytest.mark.parametrize("factor", [-1, 0, 1e-3, 1e3])
def test_a_changed_multiplier_is_refused(stored, factor):
    place = max(places(stored, "leaf"), key=lambda i: len(stored.steps[i][1]))
    *rest, (row, y) = stored.steps[place][1]
    assert refused(PLANT, with_step(stored, place, ("leaf", [*rest, (row, y * factor)])))


@pytest.mark.parametrize("multipliers", [[], [(0, 1.0)], [(1, -1.0)], [(10**6, 1.0)]])
@pytest.mark.parametrize("bound", [None, Decimal("0.5")])
def test_no_single_leaf_proves_a_false_claim(bound, multipliers):
    assert refused(PLANT, Certificate(bound, steps=[("leaf", multipliers)]))


def test_the_bound_covers_designs_that_are_feasible_only_within_the_tolerance():
    text = "component a { r = 0.5, n in 1 .. 2 }\nsystem a\nmaximize reliability\n"
    text += "subject to sum(n) <= "
    steps = [
        ("prune", [(1, 1.0)]),
        ("refine", 2, 0, 0.45),
        ("prune", [(0, 1.0)]),
        ("leaf", [(2, 1.0)]),
    ]
    claim = Certificate(Decimal("0.6"), cuts=[(0, [0.5])], steps=steps)
    within, beyond = rrapdsl.parse(text + "2 - 1.9e-12"), rrapdsl.parse(text + "2 - 1e-10")
    assert rrapdsl.solve(within).objective == 0.75
    assert refused(within, claim)
    check(beyond, claim)


@pytest.mark.parametrize("seed", range(40))
def test_the_rows_hold_at_designs_and_match_the_evaluator(seed):
    """On any cell the lines lie under the evaluator's values, and on a point they meet them."""
    problem, _ = random_problem(seed)
    rng = np.random.default_rng(seed)
    claim = Certificate(Decimal(0), problem.method, fuzzy_low(problem))
    with precision():
        statement = Statement(problem.model, claim)
        for point in random_points(problem, rng, 3).T:
            found = problem.assess(problem.decisions.design(point))
            if found.violation < np.inf:
                for width in (0, 1e-4, 1e-2, 1):
                    assert_lines_under(problem, statement, found, width * rng.random(2))


def assert_lines_under(problem, statement, found, reach):
    def cell_at(v, c, x):
        (whole,) = (cell for cell in statement.box[v] if cell.configuration == c)
        low, high = max(x - reach[0], whole.low), min(x + reach[1], whole.high)
        low, high = (low, high) if low < high else (x, x)
        (cell,) = statement.cell(v, c, low, high)
        return cell, float((x - low) / (high - low)) if low < high else 0.0

    def value(row):
        lines = ((map(float, term(cells[v][0])), cells[v][1]) for v, term in row.terms.items())
        terms = [a if a == b else a + share * (b - a) for (a, b), share in lines]
        # The evaluator's doubles keep eight digits of a pole at r = 1 - 1e-8.
        return float(row.constant) + sum(terms), 1e-7 * sum(map(abs, terms))

    cells = []
    for v, part in enumerate(found.design):
        c = statement.configurations[v].index({j: n for j, n in enumerate(part.counts) if n})
        cells.append(cell_at(v, c, part.r or 0))
    whole = len(cells) + 1
    cells += [cell_at(whole - 1, 0, 0), cell_at(whole, 0, found.unreliability)]
    expected = [problem.goal.sign * found.objective]
    for constraint, standing in zip(problem.model.constraints, found.constraints, strict=True):
        signs = {"<=": [1], ">=": [-1], "==": [1, -1]}[constraint.relation]
        expected += [sign * (standing.value - standing.limit) for sign in signs]
    for row, true in zip(statement.rows, expected, strict=False):
        lower, noise = value(row)
        assert lower <= true + noise + 1e-15
        assert reach.any() or lower >= true - noise - 1e-11
    if 1e-6 < found.unreliability < 1 - 1e-6 and len(statement.configurations) == whole + 1:
        links = statement.rows[len(expected) :] or [
            jensen_cut(module, [0.3] * len(set(module.owners))) for module in statement.modules
        ]
        assert all(lower <= noise + 1e-9 for lower, noise in map(value, links))


def test_the_unavailability_of_repaired_units_matches_the_evaluator():
    spares = ["redundancy = active", "redundancy = cold", "redundancy = warm, dormant = 0.3"]
    votes = [f"{each}, k = {k}" for each in spares for k in (1, 3)]
    votes += [f"kw = 2, needs kw >= {load}" for load in (3, 4, 9)]
    for vote, crews, ccf, n in product(votes, ["", ", crews = 2"], [0, 0.1], [3, 5]):
        life = f"repairable(mtbf = 70, mttr = 3{crews})"
        text = f"component a {{ life = {life}, {vote}, ccf = {ccf}, n in 3 .. 5 }}\nsystem a"
        subsystem = rrapdsl.parse(text).components[0].variants[0].subsystem
        with precision():
            q = float(failure_chance([(subsystem, n)], None))
        assert q == pytest.approx(np.exp(ln_q(subsystem, np.array([n])).item()), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "text, name",
    [
        (
            "component a { life = tested(undetected = 1e-6, detected = 0, interval = 9, mttr = 1) }"
            "\nsystem a",
            "`tested` life",
        ),
        (
            "default life = repairable(mtbf = f, mttr = 1, crews = 1)\nsystem a\n"
            "components {\nname|option|f|n|mixing\na|x|9|2|true\na|y|8||\n}",
            "`crews`",
        ),
        ("component a { r = 0.9, n = 3, redundancy = mixed, running = 2 }\nsystem a", "= mixed"),
        ("component a { r = 0.9 }\nblock b = repeat(a, copies in 1 .. 2)\nsystem b", "`repeat`"),
        ("component a { r = 0.9, n = 2 }\nsystem a\nsubject to fault_tolerance >= 1", "`fault_tol"),
        (
            "mission 1\nsystem a\n"
            "component a { life = weibull(shape = 2, scale = 9), n = 2, redundancy = cold }",
            "cold spares with a `weibull` life",
        ),
    ],
)
def test_what_the_checker_does_not_implement_is_refused_by_name(text, name):
    with pytest.raises(UnsupportedError, match=name):
        check(rrapdsl.parse(text + "\nmaximize reliability"), Certificate(None))


def test_a_field_or_an_operator_that_is_added_later_is_refused():
    later = dataclass(frozen=True, eq=False, repr=False)(
        type("Model", (Model,), {"__annotations__": {"ageing": int}, "ageing": 0})
    )
    check_supported(later("", PLANT.components, PLANT.system, objective=PLANT.objective))
    with pytest.raises(UnsupportedError, match="`ageing`"):
        check_supported(later("", PLANT.components, PLANT.system, ageing=1))
    amount = Linear(sums=((N, Sum((Term(0, 0, Operation("erf", (N,))),))),))
    with pytest.raises(UnsupportedError, match="`erf`"):
        check_supported(replace(PLANT, objective=replace(PLANT.objective, amount=amount)))


def test_the_checker_loads_no_prover_and_no_numpy():
    code = "import json, sys, rrapdsl.audit.checker; print(json.dumps(list(sys.modules)))"
    loaded = set(json.loads(subprocess.check_output([sys.executable, "-c", code])))
    # Importing the package at all loads the base class of results.
    loaded -= {"rrapdsl.tasks", "rrapdsl.tasks.results", "rrapdsl.tasks.results.base"}
    ours = {name.split(".")[1] for name in loaded if name.startswith("rrapdsl.")}
    assert ours == {"audit", "model", "support"}
    assert not {"numpy", "highspy", "scipy"} & loaded
