"""The Pyomo model against enumeration through `compile`, which shares none of its algebra."""

import random
import shutil
from itertools import product

import numpy as np
import pyomo.environ as pyomo
import pytest

import rrapdsl
from rrapdsl.proof import pyomo_program
from rrapdsl.tasks import export as pyomo_model
from tests.conftest import ROOT
from tests.manual.test_jobs import OPTIMA

STRUCTURES = [
    "series(a, b, c, d)",
    "series(parallel(a, b), parallel(c, d))",
    "kofn(3, a, b, c, d)",
    "paths({a, b}, {c, d}, {a, a2, d})",
]
AIMS = [
    "maximize reliability\nsubject to cost <= {cost}",
    "minimize cost\nsubject to unreliability <= {q}",
    "minimize cost + unreliability / {q}",
    "minimize cost\nsubject to {{ fault_tolerance >= 2, unreliability(a) <= 1e-3 }}",
]


def solved(model):
    program = rrapdsl.to_pyomo(model)
    pyomo.SolverFactory("appsi_highs").solve(program)
    return program, rrapdsl.verify(model, rrapdsl.from_pyomo(program)).results[0].evaluation


def every_loss(model):
    compiled = rrapdsl.compile(model)
    points = product(*map(range, compiled.lower.astype(int), compiled.upper.astype(int) + 1))
    scores = compiled.evaluate(list(points))
    return scores.loss[scores.violation == 0]


@pytest.mark.parametrize(("structure", "aim"), list(product(STRUCTURES, AIMS)))
def test_it_has_the_models_optimum_down_to_tiny_chances(structure, aim):
    rng = random.Random(structure + aim)
    lines = [
        f"component {name} {{ r = {rng.uniform(0.9, 0.995):.4f}, price = {rng.uniform(1, 4):.2f} }}"
        for name in "abcd"
    ]
    text = "\n".join([*lines, "default n in 1 .. 6", "twin a2 of a", f"system {structure}"])
    text += "\nresource cost = sum(price * n)\n"
    chances = np.sort(every_loss(rrapdsl.parse(f"{text}maximize reliability")))
    q = 1.001 * max(chances[20], min(1e-9, chances[-20]))
    model = rrapdsl.parse(text + aim.format(cost=45, q=q))
    program, found = solved(model)
    assert found.feasible
    # HiGHS stops at a relative gap of 1e-4.
    assert found.loss == pytest.approx(every_loss(model).min(), rel=1e-4, abs=0)
    assert pyomo.value(program.resource["cost"]) == pytest.approx(found.resources["cost"])
    assert [round(program.n[name].value) for name in "abcd"] == [x.n for x in found.design]
    rows = program.component_data_objects((pyomo.Constraint, pyomo.Objective))
    assert all(getattr(row, "body", row).polynomial_degree() <= 1 for row in rows)


@pytest.mark.parametrize("name", ["plant_room", "safety_loop", "satellite", "strategy"])
def test_the_jobs(name):
    _, found = solved(rrapdsl.load(ROOT / "examples" / f"{name}.rrap"))
    assert (found.feasible, found.objective) == (True, pytest.approx(OPTIMA[name], rel=1e-9, abs=0))


@pytest.mark.parametrize(
    "attributes",
    [
        "n = 3",
        "n = 4, k = 2, ccf = 0.1",
        "n = 3, redundancy = cold, switch = 0.9",
        "n = 4, k = 2, redundancy = warm, dormant = 0.3, switch = 0.95, ccf = 0.02",
        "n = 3, kw = 2, needs kw >= 3",
    ],
)
def test_a_free_r_has_the_evaluators_chances_and_sums(attributes):
    model = rrapdsl.parse(f"""
        component a {{ r in 0.5 .. 0.99, {attributes} }}
        component b {{ r = 0.8 }}
        system parallel(a, b)
        resource risk = unreliability
        resource cost = sum(max(r, 0.6) / (1 - r) + if(n > 3, sqrt(r), min(1, ln(r))) over a)
        minimize cost + 100 * risk
    """)
    program = rrapdsl.to_pyomo(model)
    program.choose.set_values(dict.fromkeys(program.choose, 1))
    program.r["a"].value = 0.83
    expected = rrapdsl.verify(model, {"a": {"r": 0.83}}).results[0].evaluation.resources
    assert {name: pyomo.value(x) for name, x in program.resource.items()} == pytest.approx(expected)


def test_scip_solves_the_minlp_of_a_free_r():
    pytest.importorskip("pyscipopt")
    model = rrapdsl.parse("""
        default r in 0.5 .. 0.99
        component a { n in 1 .. 2 }
        component b { n = 1 }
        system series(a, b)
        maximize reliability
        subject to sum(n / (1 - r)) <= 20
    """)
    program = rrapdsl.to_pyomo(model)
    pyomo.SolverFactory("scip_direct").solve(program, options={"limits/gap": 1e-7})
    (finding,) = rrapdsl.verify(model, rrapdsl.from_pyomo(program), gap=1e-4).results
    # With two units of a, at a cost of x, R = (1 - 4 / x^2) (1 - 1 / (20 - x)).
    x = np.linspace(4, 18, 100_001)
    assert finding.objective == pytest.approx(
        ((1 - 4 / x**2) * (1 - 1 / (20 - x))).max(), rel=1e-5, abs=0
    )
    assert finding.verdict == "optimal"


def test_what_it_cannot_do_is_refused_by_name(monkeypatch):
    water = ROOT / "examples" / "water.rrap"
    with pytest.raises(rrapdsl.ModelError, match="no formulation of `repeat`"):
        rrapdsl.to_pyomo(ROOT / "examples" / "trains.rrap")
    with pytest.raises(rrapdsl.ModelError, match="lost in a solver's tolerances"):
        rrapdsl.to_pyomo(
            rrapdsl.parse(
                "component a { r in 0.5 .. 0.999, n = 4 }\nsystem a\nmaximize reliability"
            )
        )
    with pytest.raises(rrapdsl.ModelError, match="solve the model first"):
        rrapdsl.from_pyomo(rrapdsl.to_pyomo(water))
    with pytest.raises(rrapdsl.ModelError, match="not a model from `to_pyomo`"):
        rrapdsl.from_pyomo(pyomo.ConcreteModel())
    monkeypatch.setattr(pyomo_program, "MAX_FLOWS", 50)
    with pytest.raises(rrapdsl.ModelError, match="more than 50 variables"):
        rrapdsl.to_pyomo(water)
    monkeypatch.setattr(pyomo_model, "MAX_CONFIGURATIONS", 20)
    with pytest.raises(rrapdsl.ModelError, match="27 configurations"):
        rrapdsl.to_pyomo(water)


@pytest.mark.skipif(not shutil.which("glpsol"), reason="Debian has GLPK in glpk-utils")
@pytest.mark.parametrize(("r", "floor", "n"), [(0.999, 2e-5, 2), (0.9999, 2e-9, 3)])
def test_glpk_is_not_misled_by_tiny_hazards(r, floor, n):
    text = f"component a {{ r = {r}, n in 1 .. 12 }}\nsystem a\nminimize sum(n)\n"
    program = rrapdsl.to_pyomo(rrapdsl.parse(f"{text}subject to unreliability <= {floor}"))
    pyomo.SolverFactory("glpk").solve(program)
    assert rrapdsl.from_pyomo(program)["a"]["n"] == n
