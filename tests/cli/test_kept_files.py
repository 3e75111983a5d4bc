"""No output loses a user's own file, and a rerun leaves no copies."""

import errno
import shutil

import openpyxl
import pytest

import rrapdsl
from tests.cli.running import run
from tests.conftest import ROOT

MODEL = """
param most = 3
param other = 1
component a { r = 0.9^other, n in 1 .. 3 }
component b { r = 0.8, n in 1 .. 3 }
system series(a, b)
resource cost = sum(n)
maximize reliability
subject to cost <= most
"""
MINE = "name,r\npump,0.9\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.rrap").write_text(MODEL)
    shutil.copy(ROOT / "examples" / "cooling.xml", tmp_path)
    return tmp_path


def copies(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.old*")}


@pytest.mark.parametrize(
    "command",
    [
        "solve m.rrap --certificate x.rrap",
        "solve m.rrap --output x.json",
        "solve m.rrap --html x.html",
        "solve m.rrap --xlsx x.xlsx",
        "bound m.rrap --write x.lp",
        "bound m.rrap --write x.mps",
        "pareto m.rrap --over cost --bom --csv x.csv",
        "sweep m.rrap --vary most=4,5 --output x.csv",
        "sweep m.rrap --vary most=4,5 --output x.json",
        "draw m.rrap -o x.svg",
        "draw m.rrap -o x.png",
        "draw m.rrap -o x.pdf",
    ],
)
def test_a_users_file_is_kept_and_an_earlier_output_is_not(command, folder):
    path = folder / command.split()[-1]
    path.write_bytes(MINE.encode())
    first = run(*command.split(), "--json")
    written, kept = path.read_bytes(), f"x.old{path.suffix}"
    assert first.status == 0 and first.json() and f"kept as {kept}" in first.err
    second = run(*command.split(), "--set", "other=2")
    assert second.status == 0 and "kept" not in second.err
    assert MINE.encode() != written != path.read_bytes()
    assert copies(folder) == {kept: MINE.encode()}


def test_import_keeps_every_model_that_differs(folder):
    path, command = folder / "plant.rrap", ["import", "cooling.xml", "-o", "plant.rrap"]
    assert [run(*command).status for _ in range(2)] == [0, 0] and not copies(folder)
    imported = path.read_bytes()
    for edit in (b"# one", b"# two"):
        path.write_bytes(imported + edit)
        assert run(*command).status == 0 and path.read_bytes() == imported
    assert copies(folder) == {
        "plant.old.rrap": imported + b"# one",
        "plant.old2.rrap": imported + b"# two",
    }


def test_an_output_of_another_kind_or_with_the_users_changes_is_kept(folder):
    run("solve", "m.rrap", "--output", "x.json", "--xlsx", "x.xlsx")
    book = openpyxl.load_workbook("x.xlsx")
    book.properties.lastModifiedBy = "a spreadsheet's user"
    book.save("x.xlsx")
    run("solve", "m.rrap", "--certificate", "x.json", "--xlsx", "x.xlsx")
    assert set(copies(folder)) == {"x.old.json", "x.old.xlsx"}


def test_python_functions_keep_files_too(folder, capsys):
    names = "x.html", "x.svg", "x.lp", "x.json"
    for name in names:
        (folder / name).write_bytes(MINE.encode())
    rrapdsl.bound("m.rrap", write="x.lp", certificate="x.json").to_html("x.html")
    rrapdsl.draw("m.rrap", path="x.svg")
    assert list(copies(folder).values()) == [MINE.encode()] * len(names)
    assert capsys.readouterr().err.count("is kept as") == len(names)


def test_a_file_that_cannot_be_kept_is_not_replaced(folder, monkeypatch):
    def full(source, target):
        raise OSError(errno.ENOSPC, "No space left on device")

    (folder / "plant.rrap").write_text(MINE)
    before = set(folder.iterdir())
    monkeypatch.setattr(shutil, "copyfileobj", full)
    ran = run("import", "cooling.xml", "-o", "plant.rrap")
    assert ran.status == 2 and "is not replaced" in ran.err
    assert (folder / "plant.rrap").read_text() == MINE and set(folder.iterdir()) == before
