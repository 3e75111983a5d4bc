import csv
import math
import pickle

import pytest

import rrapdsl
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.solve.plan import SolvePlan
from rrapdsl.tasks.sweep import SweepPlan
from tests.cli.running import run

TEXT = """
param nines = 2
param unit = 0.9
param needed = 1
component a { r = unit, n in 1 .. 4, k = needed }
system a
resource cost = sum(3 * n)
minimize cost
subject to unreliability <= 10^-nines
"""


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "one.rrap").write_text(TEXT)
    return path


@pytest.mark.parametrize("jobs", [1, 2])
def test_every_combination_with_the_last_changing_fastest(jobs):
    found = rrapdsl.sweep(rrapdsl.parse(TEXT), {"unit": [0.9, 0.99], "nines": "1:5:2"}, jobs=jobs)
    pairs = [(unit, nines) for unit in (1, 2) for nines in (1, 3, 5)]
    units = [math.ceil(nines / unit) for unit, nines in pairs]
    assert [case.objective for case in found.cases] == [3 * n if n <= 4 else None for n in units]
    assert [case.overrides for case in found.cases[:2]] == [
        {"unit": "0.9", "nines": "1"},
        {"unit": "0.9", "nines": "3"},
    ]
    assert found.cases[2].status == "infeasible" and "10^-nines" in found.cases[2].reason


def test_a_model_keeps_its_own_overrides_and_its_data():
    text = TEXT.replace(
        "component a { r = unit, n in 1 .. 4, k = needed }",
        'default n in 1 .. 4\ncomponents from "parts"',
    )
    model = rrapdsl.parse(text, {"nines": 3}, data={"parts": [{"name": "a", "r": "unit"}]})
    assert [x.objective for x in rrapdsl.sweep(model, {"unit": [0.9, 0.999]}).cases] == [9, 3]


def test_a_model_whose_file_has_changed_is_refused(path):
    model = rrapdsl.load(path)
    assert rrapdsl.sweep(pickle.loads(pickle.dumps(model)), {"nines": [1]}).cases[0].objective == 3
    path.write_text(TEXT.replace("3 * n", "4 * n"))
    with pytest.raises(rrapdsl.ModelError, match="changed since it was read"):
        rrapdsl.sweep(model, {"nines": [1]})


def test_the_table_shows_where_the_design_changes(path, tmp_path):
    ran = run("sweep", path, "--vary", "nines=1,1.5,2,9", "--output", tmp_path / "cases.csv")
    assert ran.status == 0
    assert [line.split("  ")[-1] for line in ran.out.splitlines()[-4:-1]] == [
        "a: n = 1",
        "a: n = 2",
        "the same",
    ]
    with (tmp_path / "cases.csv").open() as file:
        rows = [(row["nines"], row["status"], row["n_a"]) for row in csv.DictReader(file)]
    assert rows == [
        ("1", "optimal", "1"),
        ("1.5", "optimal", "2"),
        ("2", "optimal", "2"),
        ("9", "infeasible", ""),
    ]


@pytest.mark.parametrize(
    ("vary", "status", "statuses"),
    [
        ("nines=8,9", 1, ["infeasible"] * 2),
        ("unit=1.5,0.9", 0, ["error", "optimal"]),
        ("needed=1,5", 0, ["optimal", "infeasible"]),
        ("needed=5,6", 1, ["infeasible"] * 2),
        ("unit=0,0.9", 0, ["infeasible", "optimal"]),
    ],
)
def test_a_case_with_no_design_is_a_row(path, vary, status, statuses):
    ran = run("sweep", path, "--vary", vary, "--json")
    assert (ran.status, [case["status"] for case in ran.json()["cases"]]) == (status, statuses)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--vary", "nine=1,2"], "did you mean `nines`"),
        (["--vary", "nines"], "has no `=`"),
        (["--vary", "nines=1,,2"], "is missing"),
        (["--vary", "nines=1..3"], "first:last:step"),
        (["--vary", "nines=1,000,2,000"], "not a list of values"),
        (["--vary", "nines=3:1:1"], "lead away"),
        (["--vary", "nines=1:200:1", "--vary", "unit=0:1:0.01"], "over the limit"),
        (["--vary", "nines=1", "--set", "nines=2"], "given twice"),
        (["--vary", "nines=1", "--output", "cases.txt"], ".csv or .json"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(path, flags, message):
    ran = run("sweep", path, *flags)
    assert ran.status == 2 and message in ran.err


def test_an_interrupt_keeps_the_finished_cases(path):
    stop = Stop()

    def progress(text, share):
        if share == 0.5:
            stop.interrupt.set()

    found = SweepPlan(path, {}, {"nines": [1, 2, 3, 4]}, SolvePlan(), None).solve(stop, progress)
    assert (found.stopped, [case.objective for case in found.cases]) == ("interrupted", [3, 6])
