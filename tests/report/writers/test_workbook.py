import pytest
from openpyxl import load_workbook

import rrapdsl
from tests.cli.running import run
from tests.report.samples import EXAMPLES

MODEL = """model "=1+1"
default n in 1 .. 3
components from "parts.csv"
system series(all)
resource cost = sum(price * n)
param least = 0.99
minimize cost
subject to availability >= least
"""
PARTS = 'name;r;price;secret\n"=HYPERLINK(1)";0,9;1.200,50 €;hidden\n007;0,95;4.400 €;hidden\n'


@pytest.fixture
def model(tmp_path):
    (tmp_path / "parts.csv").write_text(PARTS, encoding="utf-8")
    (tmp_path / "model.rrap").write_text(MODEL, encoding="utf-8")
    return tmp_path / "model.rrap"


def book(model, command, *flags):
    ran = run(command, model, *flags, "--xlsx", model.with_suffix(".xlsx"))
    assert ran.status in (0, 1), ran.err
    return load_workbook(model.with_suffix(".xlsx"))


def test_numbers_are_numbers_with_all_their_digits(model):
    sheets, solution = book(model, "solve"), rrapdsl.solve(model)
    summary = dict(sheets["Summary"].values)
    assert summary["cost"] == 3 * 1200.5 + 2 * 4400
    assert summary["availability"] == pytest.approx(solution.reliability, rel=1e-15, abs=0)
    assert summary["downtime a year"] == pytest.approx(
        525600 * (1 - 0.999 * 0.9975), rel=1e-12, abs=0
    )
    header, first, second, total = sheets["Bill of materials"].values
    assert dict(zip(header, first, strict=True))["share"] == pytest.approx(3601.5 / 12401.5)
    assert (first[:2], second[:2], total[:2]) == (("=HYPERLINK(1)", 3), ("007", 2), ("total", 5))


def test_the_inputs_are_as_they_were_understood_and_only_those_that_were_read(model):
    assert list(book(model, "solve")["Read from parts.csv"].values) == [
        ("name", "r", "price"),
        ("=HYPERLINK(1)", 0.9, 1200.5),
        ("007", 0.95, 4400),
    ]


@pytest.mark.parametrize(
    ("words", "sheet"),
    [
        (("bound",), "One step down"),
        (("verify", "--n", "1,1"), "Constraints"),
        (("analyze", "--n", "1,1"), "Minimal cuts"),
        (("pareto", "--over", "cost"), "Every point"),
        (("sweep", "--vary", "least=0.9,0.99,1", "--jobs", 1), "Every case"),
    ],
)
def test_no_command_writes_a_formula(model, words, sheet):
    sheets = book(model, *words)
    assert {cell.data_type for each in sheets for row in each for cell in row} <= {"s", "n"}
    assert sheets["Summary"]["B1"].value == "=1+1"
    assert any(isinstance(x, int | float) for row in sheets[sheet].values for x in row)


def test_another_ending_is_refused(tmp_path):
    ran = run("solve", EXAMPLES / "trains.rrap", "--xlsx", tmp_path / "design.csv")
    assert ran.status == 2
    assert "end the name in .xlsx" in ran.err
