"""From a model's text to known values and optima."""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rrapdsl
from benchmarks.subsystems import coit, coit_rows
from rrapdsl.tasks.loading import model_warnings
from tests.manual.pages import ROOT, blocks

HERE = Path(__file__).parent
with (HERE / "values.csv").open(encoding="utf-8") as file:
    VALUES = list(csv.DictReader(file))


@pytest.mark.parametrize("row", VALUES, ids=lambda row: row["attributes"])
def test_single_components(row):
    mission = f"mission {row['mission']}" if row["mission"] else ""
    model = rrapdsl.parse(f"{mission}\ncomponent c {{ {row['attributes']} }}\nsystem c")
    expected = pytest.approx(float(row["unreliability"]), rel=1e-9, abs=0)
    assert rrapdsl.analyze(model).unreliability == expected


@pytest.mark.parametrize(
    ("path", "optimum"),
    [(ROOT / "examples" / "plant_room.rrap", 640.4), (HERE / "strategy.rrap", 0.993687806282)],
    ids=["plant_room", "strategy"],
)
def test_optima_that_enumeration_found(path, optimum):
    found = rrapdsl.solve(path)
    assert (found.status, found.objective) == ("optimal", pytest.approx(optimum, rel=1e-11, abs=0))


@pytest.mark.parametrize(
    ("spares", "optimum"),
    [("cold", 0.9863432), ("active or cold", 0.9875198), ("mixed", 0.9923379)],
)
def test_coits_optima(spares, optimum, data_dir):
    found = rrapdsl.solve(rrapdsl.parse(coit(coit_rows(data_dir), spares)))
    assert (found.status, round(found.reliability, 7)) == ("optimal", optimum)


@pytest.mark.parametrize(
    ("life", "words"),
    [
        ("tested(undetected = 1e-4, detected = 0, interval = 2001, mttr = 8)", "above 0.2"),
        (
            "tested(undetected = tri(0, 3e-4, 1), detected = 0, interval = 1e3, mttr = 8)",
            "above 0.2",
        ),
        ("tested(undetected = 1e-4, detected = 0, interval = 2000, mttr = 8)", None),
        ("exponential(mean = 900)", "`a` has a life without repair, and `b` one with"),
    ],
)
def test_warnings(life, words):
    text = f"""
        {"mission 10" * life.startswith("exponential")}
        component a {{ life = {life} }}
        component b {{ life = repairable(mtbf = 900, mttr = 8) }}
        system series(a, b)
    """
    found = [warning.message for warning in model_warnings(rrapdsl.parse(text))]
    assert [words in message for message in found] == [True] if words else not found


def test_the_guide_adds_a_kind_with_one_file_and_one_line(tmp_path):
    page = ROOT / "docs" / "developers" / "adding-a-subsystem.md"
    shown = {block.title: block.text for block in blocks(page)}
    shutil.copytree(ROOT / "rrapdsl", tmp_path / "rrapdsl")
    for file, title, before in [
        ("model/lives.py", "signature", '        Signature(\n            "tested"'),
        ("problem/subsystems/kinds.py", "formula", "KINDS: dict"),
        ("problem/subsystems/kinds.py", "kind", '        Kind("tested"'),
    ]:
        path = tmp_path / "rrapdsl" / file
        source = path.read_text(encoding="utf-8")
        path.write_text(source.replace(before, shown[title] + before), encoding="utf-8")
    script = f"""
import rrapdsl
from tests.problem.subsystems.test_kinds import assert_sound, kinds
assert_sound(kinds.KINDS["two_modes"])
found = rrapdsl.solve(rrapdsl.parse({shown["diodes.rrap"]!r}))
print(found.status, found.design["diode"]["n"], round(found.reliability, 9))
"""
    paths = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=paths)
    assert printed.decode().split() == ["optimal", "3", f"{0.998**3 - 0.1**3:.9f}"]
