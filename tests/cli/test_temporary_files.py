"""A machine with nowhere to put a library's temporary files and caches."""

import errno
import os
import subprocess
import sys
import tempfile

import pytest

from rrapdsl.cli.main import main

MODEL = "component a { r = 0.9, n in 1 .. 2 }\nsystem a\nmaximize reliability\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "plant.rrap").write_text(MODEL)
    monkeypatch.chdir(tmp_path)


def test_a_workbook_is_refused_and_the_other_files_are_kept(tmp_path, monkeypatch, capsys):
    (tmp_path / "out.xlsx").write_text("earlier")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert main(["solve", "plant.rrap", "--xlsx", "out.xlsx", "--output", "out.json"]) == 2
    said = capsys.readouterr().err
    assert "out.xlsx" in said and "a temporary file cannot be written" in said and "TMPDIR" in said
    assert (tmp_path / "out.xlsx").read_text() == "earlier" and (tmp_path / "out.json").exists()


def test_a_full_disk(monkeypatch, capsys):
    def save(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("openpyxl.Workbook.save", save)
    assert main(["solve", "plant.rrap", "--xlsx", "out.xlsx"]) == 2
    assert "No space left" in capsys.readouterr().err


def test_matplotlib_has_no_folder_for_its_cache(tmp_path):
    script = (
        "import sys, tempfile; from rrapdsl.cli.main import main; tempfile.tempdir = 'missing'; "
        "sys.exit(main(['draw', 'plant.rrap', '-o', 'plant.svg']))"
    )
    environment = os.environ | {"MPLCONFIGDIR": str(tmp_path / "plant.rrap" / "cache")}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 2 and "TMPDIR" in done.stderr
