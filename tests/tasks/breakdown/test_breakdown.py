import math
import random
from itertools import product

import pytest

import rrapdsl
from rrapdsl.problem.fault_tolerance import fault_tolerance
from rrapdsl.problem.problem import Problem
from rrapdsl.tasks.breakdown.design import life_curve
from rrapdsl.tasks.breakdown.failures import failure_shares
from rrapdsl.tasks.breakdown.totals import bill_of_materials, steps_from
from tests.proof.discrete_models import allocations
from tests.proof.system_models import random_system
from tests.report.samples import BLOCKS, EXAMPLES


def analysed(text, **design):
    analysis = rrapdsl.analyze(rrapdsl.parse(text), **design)
    return analysis.problem, analysis.evaluation


def solved(model):
    details = rrapdsl.solve(model).details
    return details.problem, details.best


def close(value):
    return pytest.approx(value, rel=1e-9, abs=0)


@pytest.fixture(scope="module")
def site():
    choices = {"supply": {"chosen": "ring"}, "fans": {"copies": 3}}
    return analysed(BLOCKS, n=[1, 1, 0, 1, 1, 2, 1, 1], choices=choices)


def test_the_bill_counts_every_copy_and_twin(site):
    bill = bill_of_materials(*site)
    lines = {line.component.name: (line.quantity, line.amounts[0]) for line in bill.lines}
    assert lines["fan"] == (2 * 3 * 2, 12)
    assert lines["relay"] == (2, 6)
    assert "feeder" not in lines
    assert bill.rest == (100, 0)
    assert dict(zip(bill.names, bill.totals, strict=True)) == site[1].resources
    assert sum(line.quantity for line in bill.lines if line.unit) == site[1].resources["count"]


@pytest.mark.parametrize(
    "model", ["bridge", EXAMPLES / "trains.rrap", EXAMPLES / "demand_curve.rrap"]
)
def test_the_lines_add_up_to_the_totals(model):
    problem, best = solved(model)
    bill = bill_of_materials(problem, best)
    added = [sum(column) for column in zip(*(x.amounts for x in bill.lines), strict=True)]
    assert added == close(list(bill.totals))
    assert added == close(list(best.resources.values()) if model == "bridge" else [best.objective])


def test_shares_agree_with_the_closed_form_inside_assemblies(site):
    def system(ring_a=None, fan=None, west=None, source=None):
        def r(mean):
            return math.exp(-1000 / mean)

        spare = (r(4000) - r(3000)) / (4000 / 3000 - 1)
        pair = 1 - (1 - r(6000)) ** 2
        near, far = (r(70000) * (3 * one**2 - 2 * one**3) for one in (fan or pair, pair))
        ring = 1 - (1 - (ring_a or r(9000))) * (1 - r(9000))
        sides = 1 - (1 - (west or near)) * (1 - far)
        return 1 - (source or r(4000) + 0.98 * spare) * ring * sides * r(90000)

    found = failure_shares(*site)
    shares = {x.name: x.share for x in (*found.subsystems, *found.blocks)}
    assert site[1].unreliability == close(system())
    for name in ("ring_a", "fan", "west", "source"):
        assert shares[name] == pytest.approx(1 - system(**{name: 1}) / system(), rel=1e-7, abs=0)
    assert shares["east.fan"] == close(shares["fan"])
    assert shares["mains"] is None
    assert found.single_points == ["plc"]


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        ("series(a, b, c)", ["a", "c"]),
        ("series(parallel(a, b), c)", ["c"]),
        ("series(parallel(a, gone), parallel(b, c))", ["a"]),
        ("series(repeat(series(a, b), copies = 2), c)", ["c"]),
        ("series(repeat(series(a, b), copies = 2, k = 2), c)", ["a", "c"]),
        ("series(standby(a, gone), parallel(b, c))", ["a"]),
    ],
)
def test_single_points_of_failure(system, expected):
    text = "default r = 0.9\ncomponent a {}\ncomponent b { n = 2 }\ncomponent c { n = 2, k = 2 }\n"
    text += "component gone { n in 0 .. 1 }\n" * ("gone" in system)
    n = [1, 2, 2, 0][: 3 + ("gone" in system)]
    assert failure_shares(*analysed(f"{text}system {system}", n=n)).single_points == expected


@pytest.mark.parametrize("seed", range(12))
def test_random_designs_agree_with_the_evaluator(seed):
    problem, rng = Problem(random_system(seed)[0].model), random.Random(seed)
    design = problem.assess(tuple(rng.choice(allocations(x)) for x in problem.model.all_components))
    bill = bill_of_materials(problem, design)
    for place, name in enumerate(bill.names):
        if name in design.resources:
            added = bill.rest[place] + sum(line.amounts[place] for line in bill.lines)
            assert added == pytest.approx(design.resources[name])
    counts = problem.declared.arrays([design.design])[0]
    counts = problem.assemblies.built(counts) if problem.assemblies else counts
    tolerance = fault_tolerance(problem.system, problem.assemblies, counts[:, 0])
    assert tolerance < 0 or bool(failure_shares(problem, design).single_points) == (tolerance == 0)


def test_a_block_outside_the_system_has_its_own_figure_and_no_share():
    problem, best = solved(EXAMPLES / "water.rrap")
    blocks = {x.name: x for x in failure_shares(problem, best).blocks}
    assert blocks["to_mill"].share is None
    assert blocks["to_mill"].unreliability == close(best.measures[2].unreliability)


def test_steps_are_those_of_enumeration():
    text = """default n in 1 .. 3
    component a { r = 0.9, c = 2 }
    component b { r = 0.8, c = 1 }
    system series(a, b)
    minimize sum(c * n)
    subject to { reliability >= 0.95, sum(c * n) <= 7 }"""
    steps = steps_from(*analysed(text, n=[2, 2]))
    q = {(a, b): 1 - (1 - 0.1**a) * (1 - 0.2**b) for a, b in product((1, 2, 3), repeat=2)}
    found = [(x.component, x.changes, x.unreliability, x.broken) for x in (*steps.up, *steps.down)]
    assert found == [
        (1, (1,), close(q[2, 3]), ()),
        (0, (2,), close(q[3, 2]), (1,)),
        (0, (-2,), close(q[1, 2]), (0,)),
        (1, (-1,), close(q[2, 1]), (0,)),
    ]


def test_the_curve_of_a_pair():
    text = "mission 50\ncomponent a { n = 2, life = exponential(mean = 100) }\nsystem a"
    problem, design = analysed(text)
    curve = life_curve(problem, design.design, [])
    assert curve.mean == close(150)
    assert curve.times[-1] > curve.mean
    assert curve.q == close([math.expm1(-time / 100) ** 2 for time in curve.times])


def shares(found):
    return {x.name: x.share for x in (*found.subsystems, *found.blocks)}


def test_twins_inside_a_repeat_have_a_share_each():
    text = "component a { r = 0.99 }\ntwin b of a\ncomponent c { r = 0.985 }\n"
    found = shares(failure_shares(*analysed(text + "system repeat(series(a, b, c), copies = 1)")))
    whole = 1 - 0.99 * 0.99 * 0.985
    assert found["a"] == found["b"] == close(1 - (1 - 0.99 * 0.985) / whole)
    assert found["c"] == close(1 - (1 - 0.99 * 0.99) / whole)


def test_the_twin_of_a_repeat_has_parts_of_its_own():
    text = "component a { r = 0.9 }\ncomponent x { r = 0.9 }\ntwin east of west\n"
    text += "block west = repeat(a, copies = 2, k = 2)\nsystem series(east, parallel(west, x))"
    found, whole = failure_shares(*analysed(text)), 1 - 0.81 * (1 - 0.19 * 0.1)
    assert found.single_points == ["east.a"]
    assert shares(found)["a"] == close(1 - 0.19 / whole)
    assert shares(found)["east.a"] == close(1 - 0.019 / whole)


def test_a_step_changes_a_measure_that_only_a_resource_holds():
    text = (
        "default r = 0.9\ndefault n in 1 .. 2\ncomponent a {}\ncomponent b {}\nsystem series(a, b)"
    )
    text += "\nresource lcc = sum(10 * n) + 1000 * unreliability(a)\nmaximize reliability"
    steps = steps_from(*analysed(text, n=[1, 1]))
    assert {x.component: x.changes for x in steps.up} == {0: (close(-80),), 1: (close(10),)}


def test_no_figure_is_the_product_of_two_tested_averages():
    text = "default life = tested(undetected = 1e-5, detected = 0, interval = 8760, mttr = 0)\n"
    text += "component a {}\ncomponent b {}\nblock both = parallel(a, b)\nsystem series(a, b)\n"
    text += "resource cost = sum(n over both)\nminimize cost"
    assert failure_shares(*analysed(text)).blocks == []
    with pytest.raises(rrapdsl.ModelError, match="one minimal cut"):
        rrapdsl.pareto(rrapdsl.parse(text), over=["cost"], measure="both")


@pytest.mark.parametrize("compressors", ["comp", "repeat(comp, copies = 2, k = ceil(2 * demand))"])
@pytest.mark.parametrize(
    "goal", ["maximize production", "minimize sum(n)\nsubject to production >= 0.9"]
)
def test_shares_are_of_what_a_demand_curve_loses(compressors, goal):
    units = "n = 2, cap = 0.5, needs cap >= demand" if compressors == "comp" else "n = 1"
    text = f"""
        param demand = 1
        component sep {{ r = 0.99 }}
        component comp {{ r = 0.992, {units} }}
        block train = series({compressors})
        system series(sep, train)
        resource production = 0.5 * availability + 0.5 * availability(with demand = 0.5)
        {goal}
    """
    found = failure_shares(*analysed(text, n=[1, 2 if compressors == "comp" else 1]))
    shares = {x.name: x.share for x in (*found.subsystems, *found.blocks)}
    served = (0.992**2 + 1 - 0.008**2) / 2
    lost = 1 - 0.99 * served
    assert shares["sep"] == close(1 - (1 - served) / lost)
    assert shares["comp"] == close(1 - 0.01 / lost) == shares["train"]


def test_a_part_outside_the_objective_s_block_has_no_share():
    text = """
        default r = 0.9
        component a {}; component b {}; component c {}
        block front = series(a, b)
        system series(front, c)
        maximize reliability(front)
    """.replace(";", "\n")
    shares = {x.name: x.share for x in failure_shares(*analysed(text, n=[1, 1, 1])).subsystems}
    assert shares == {"a": close(0.09 / 0.19), "b": close(0.09 / 0.19), "c": None}


@pytest.mark.parametrize(
    "goal", ["minimize cost", "minimize sum(n)\nsubject to unavailability <= 0.01"]
)
def test_a_resource_takes_its_measures_at_the_mode(goal):
    text = f"""
        credibility 0.9
        param f = tri(1/3, 1, 3)
        component a {{ life = repairable(mtbf = 10000 / f, mttr = 10) }}
        system a
        resource minutes = 525600 * unavailability
        resource cost = sum(7 * n) + minutes
        {goal}
    """
    problem, best = solved(rrapdsl.parse(text))
    minutes = 525600 * 10 / 10010
    assert best.unreliability == close(26 / 10026)
    assert best.resources == close({"minutes": minutes, "cost": 7 + minutes})
    bill = bill_of_materials(problem, best)
    place = bill.names.index("cost")
    assert (bill.rest[place], bill.totals[place]) == close((minutes, 7 + minutes))
