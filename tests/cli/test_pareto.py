import csv

import pytest

from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.loading import load
from rrapdsl.tasks.pareto.run import run_pareto
from tests.cli.running import run

MODEL = """
model "[red]Plant"
components {
  name    | option | r    | c | n
  "=pump" | "@A"   | 0.9  | 2 | 1 .. 3
  "=pump" | B      | 0.99 | 5 | 1 .. 3
}
system "=pump"
resource cost = sum(c * n)
resource gap = sum(-n)
maximize reliability
subject to cost <= 10
"""


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "plant.rrap"
    path.write_text(MODEL)
    return path


def test_the_text_prices_each_nine(model):
    ran = run("pareto", model, "--over", "cost")
    lines = [line.split() for line in ran.out.splitlines()]
    assert ran.status == 0
    assert ran.out.startswith("The complete front of reliability against cost: 4 points")
    assert "[red]Plant" in ran.out
    assert ["0.999", "6", "+2"] in lines
    assert ["0.9999", "10", "+4"] in lines
    assert "The next nine is out of reach" in ran.out


@pytest.mark.parametrize(
    ("count", "header", "cells"), [(2, ["p0", "p1"], 2), (30, ["units"], 30), (60, [], 0)]
)
def test_the_designs_take_as_many_columns_as_fit(tmp_path, count, header, cells):
    parts = "".join(f"component p{index} {{ r = 0.9 }}\n" for index in range(count))
    path = tmp_path / "long.rrap"
    path.write_text(parts + "system series(all)\nresource cost = sum(n)")
    head, row = (
        line.split() for line in run("pareto", path, "--over", "cost").out.split("\n")[-5:-3]
    )
    assert (head[4:], row[4:]) == (header, ["1"] * cells)


def test_json(model):
    document = run("pareto", model, "--over", "cost", "--json").json()
    assert (document["format"], document["complete"]) == (1, True)
    last = document["points"][-1]
    assert last["design"]["=pump"]["units"] == {"B": 2}
    assert (last["reliability"], last["unreliability"]) == pytest.approx((0.9999, 1e-4))
    assert (last["resources"], last["gap"]) == ({"cost": 10, "gap": -2}, 0)


def test_csv_keeps_names_as_text_and_numbers_as_numbers(model, tmp_path):
    assert run("pareto", model, "--over", "cost", "--csv", tmp_path / "front.csv").status == 0
    rows = list(csv.DictReader((tmp_path / "front.csv").read_text().splitlines()))
    assert [float(row["cost"]) for row in rows] == [2, 4, 6, 10]
    assert (rows[0]["resource_gap"], rows[0]["units"]) == ("-1.0", '"=pump"=@A:1')


@pytest.mark.parametrize("name", ["pump", "=pump", "-48 V supply"])
def test_verify_reads_the_csv_back(model, tmp_path, name):
    model.write_text(MODEL.replace("=pump", name))
    run("pareto", model, "--over", "cost", "--csv", tmp_path / "front.csv")
    results = run("verify", model, tmp_path / "front.csv", "--json").json()["results"]
    assert [each["verdict"] for each in results] == ["suboptimal"] * 3 + ["optimal"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--over", "cots"], "did you mean `cost`"),
        (["--over", ","], "names nothing"),
        (["--over", "cost", "--points", "0"], "--points cannot be"),
        (["--over", "cost", "--time-limit", "-1"], "--time-limit cannot be"),
        (["--over", "cost", "--csv", "no/such/folder.csv"], "cannot be written"),
    ],
)
def test_refusals(model, arguments, words):
    ran = run("pareto", model, *arguments)
    assert (ran.status, ran.out) == (2, "")
    assert words in ran.err


def test_no_feasible_design_is_a_no(model):
    model.write_text(MODEL.replace("<= 10", "<= 1"))
    ran = run("pareto", model, "--over", "cost")
    assert ran.status == 1
    assert ran.out.startswith("No design is feasible")


def test_an_interrupt_keeps_the_points_so_far():
    stop = Stop()

    def interrupt_at_four(text, share):
        if text == "points found: 4":
            stop.interrupt.set()

    result = run_pareto(load("ten_unit"), "g1", 20, "decomposition", stop, interrupt_at_four)
    assert (len(result.points), result.stopped, result.complete) == (4, "interrupted", False)
    assert result.points[-1].reliability == pytest.approx(0.99912493, abs=1e-8)
