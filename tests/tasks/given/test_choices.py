"""Choices and blocks in results, and the ways to give them back."""

import json

import numpy as np
import pytest

import rrapdsl
from rrapdsl.tasks.results.design import blocks_of
from tests.cli.running import run

TEXT = """
component sensor {
  n in 1 .. 3, k in 1 .. 2, hours in {100, 400}, r = 1 - hours / 4000, price = 400 / hours
}
component pump { r = 0.9, price = 3 }
component ring { r = 0.99, price = 9 }
component radial { r = 0.95, price = 2 }
block station = repeat(pump, copies in 1 .. 3)
block supply = one_of(ring, radial)
system series(sensor, station, supply)
resource cost = sum(price * n)
minimize cost
subject to { reliability >= 0.96, reliability(sensor) >= 0.98 }
"""
MODEL = rrapdsl.parse(TEXT)
CHOOSE = ["sensor.k=1 sensor.hours=400", "station.copies=2", "supply.chosen=ring"]
RELIABILITY = 0.99**3


@pytest.fixture(scope="module")
def solution():
    return rrapdsl.solve(MODEL)


def test_a_result_names_its_choices_blocks_and_measures(solution):
    document = solution.to_dict()
    assert document["objective"] == 2 + 6 + 9
    assert document["design"]["sensor"]["choices"] == {"k": 1, "hours": 400}
    assert document["design"]["radial"]["n"] == 0
    assert document["blocks"] == {"station": {"copies": 2, "k": 1}, "supply": {"chosen": "ring"}}
    assert [(x["text"], x["reliability"]) for x in document["measures"]] == [
        ("reliability", pytest.approx(RELIABILITY)),
        ("reliability(sensor)", pytest.approx(0.99)),
    ]


def test_every_form_of_a_design_comes_back(solution):
    document = json.loads(json.dumps(solution.to_dict()))
    by_name = {"sensor": {"k": 1, "hours": 400}, **solution.blocks}
    for given in (
        {"design": solution},
        {"design": solution.design},
        {"design": document},
        {"design": document["design"] | document["blocks"]},
        {"n": [2], "choices": CHOOSE},
        {"n": {"sensor": 2}, "choices": by_name},
    ):
        assert rrapdsl.verify(MODEL, **given).results[0].verdict == "optimal"
        assert rrapdsl.analyze(MODEL, **given).reliability == pytest.approx(RELIABILITY)


def test_the_commands_take_them_and_a_front_reads_back(tmp_path):
    (model := tmp_path / "plant.rrap").write_text(TEXT)
    flags = ["--n", 2, *(word for text in CHOOSE for word in ("--choose", text))]
    assert "2 copies, 1 needed" in run("solve", model).out
    assert run("verify", model, *flags).status == 0
    assert run("draw", model, *flags, "-o", tmp_path / "plant.svg").status == 0
    assert "radial: absent" in (tmp_path / "plant.svg").read_text()
    assert run("pareto", model, "--over", "cost", "--csv", tmp_path / "front.csv").status == 0
    verdicts = [
        x["verdict"]
        for x in run("verify", model, tmp_path / "front.csv", "--json").json()["results"]
    ]
    assert verdicts[0] == "optimal" and set(verdicts[1:]) == {"suboptimal"}


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        (CHOOSE[1:], "needs `k` for `sensor`"),
        ([CHOOSE[0], CHOOSE[2]], "needs `copies` for `station`"),
        (CHOOSE[:2], "needs `chosen` for `supply`"),
        ([*CHOOSE, "sensr.k=1"], "did you mean `sensor`"),
        ([*CHOOSE, "sensor.hour=1"], "did you mean `hours`"),
        ([*CHOOSE, "sensor.k=2"], "given twice"),
        ([*CHOOSE[:2], "supply.chosen=rng"], "did you mean `ring`"),
        (["k=1"], "names no decision"),
        ({"sensor": {"k": [1]}}, "no number or word"),
    ],
)
def test_a_bad_choice_says_what_is_needed(choices, message):
    with pytest.raises(rrapdsl.ModelError, match=message):
        rrapdsl.verify(MODEL, n=[2], choices=choices)


@pytest.mark.parametrize(
    ("n", "choices", "message"),
    [
        ([1], ["sensor.k=2 sensor.hours=400", *CHOOSE[1:]], "must be one of 2, 3 with k = 2"),
        ([2], ["sensor.k=1 sensor.hours=300", *CHOOSE[1:]], "cannot have k = 1 with hours = 300"),
        ([2], [CHOOSE[0], "station.copies=4", CHOOSE[2]], "copies of station is 4"),
        ([2, 1, 1, 1], CHOOSE, "is not built"),
    ],
)
def test_a_design_that_the_model_lacks_is_infeasible(n, choices, message):
    (finding,) = rrapdsl.verify(MODEL, n=n, choices=choices).results
    assert finding.verdict == "infeasible"
    assert message in finding.violations[0].message


def test_every_point_of_the_box_is_a_design_and_every_design_is_a_point():
    compiled = rrapdsl.compile(MODEL)
    assert compiled.names == (
        "sensor.n",
        "station.copies",
        "supply.chosen",
        "sensor.k",
        "sensor.hours",
    )
    points = (
        np.indices((compiled.upper - compiled.lower + 1).astype(int)).reshape(5, -1).T
        + compiled.lower
    )
    designs = [compiled.design(x) for x in points]
    # Five pairs of k and n, two intervals, three numbers of copies and two supplies.
    assert len({json.dumps([x, blocks_of(x)]) for x in designs}) == 5 * 2 * 3 * 2
    assert all(x["sensor"]["choices"]["k"] <= x["sensor"]["n"] for x in designs)


@pytest.mark.parametrize("first", ["active", "cold"])
def test_a_decision_that_cannot_matter_has_its_first_value(first):
    other = "cold" if first == "active" else "active"
    text = f"component a {{ r = 0.9, n in 1 .. 2, redundancy in {{{first}, {other}}} }}\nsystem a"
    for n, shown in ((1, first), (2, other)):
        found = rrapdsl.analyze(rrapdsl.parse(text), n=[n], choices={"a": {"redundancy": other}})
        assert found.design["a"]["choices"] == {"redundancy": shown}


def test_a_choice_that_the_option_fixes_is_not_dropped():
    rows = "a | x | 0.9 | 3 | {1, 2}\na | y | 0.8 | 3 | 1"
    model = rrapdsl.parse(f"components {{\nname | option | r | n | k\n{rows}\n}}\nsystem a")
    with pytest.raises(rrapdsl.ModelError, match="has no decision `k`"):
        rrapdsl.analyze(model, units={"a": {"y": 3}}, choices={"a": {"k": 2}})


def test_a_choice_that_only_a_standby_can_tell_apart_is_reported():
    # At t = scale, both shapes give the diesel the same chance of lasting.
    model = rrapdsl.parse(
        "mission 1000\ncomponent mains { life = exponential(mean = 2000) }\n"
        "component diesel { b in {1, 3}, life = weibull(shape = b, scale = 1000) }\n"
        "system standby(mains, diesel)\nmaximize reliability"
    )
    assert rrapdsl.solve(model).design["diesel"]["choices"] == {"b": 3}
