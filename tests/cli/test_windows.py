"""What Windows does differently, with mocks that do the same."""

import codecs
import errno
import io
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from rrapdsl.cli.main import main
from rrapdsl.tasks.study.journal import Journal
from tests.cli.running import run
from tests.tasks import samples
from tests.tasks.study.samples import runs_but_for_time, save_model, table

STUDY = "--algo", "cs", "--grid", "pa=0.1:0.4:0.1", "--runs", 2, "--iterations", 5


@pytest.fixture
def windows(monkeypatch):
    """The modules that ask for the platform see Windows. Gives the calls made to colorama."""

    class System:
        platform = "win32"

        def __getattr__(self, name):
            return getattr(sys, name)

    calls = []
    colorama = SimpleNamespace(just_fix_windows_console=lambda: calls.append("console"))
    monkeypatch.setitem(sys.modules, "colorama", colorama)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    for module in ("report.writers.terminal", "support.output_files"):
        monkeypatch.setattr(f"rrapdsl.{module}.sys", System())
    return calls


@pytest.fixture
def in_excel(monkeypatch):
    """A file whose name is in this set can be read, but neither written nor replaced."""
    names, open_file, replace = set(), Path.open, Path.replace

    def check(path):
        if path.name in names:
            raise PermissionError(errno.EACCES, "Permission denied")

    def guarded_open(path, mode="r", *rest, **named):
        if "r" not in mode:
            check(path)
        return open_file(path, mode, *rest, **named)

    monkeypatch.setattr(Path, "open", guarded_open)
    monkeypatch.setattr(Path, "replace", lambda path, to: check(to) or replace(path, to))
    return names


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr("rrapdsl.report.study_folder.report_page", lambda *given: "")
    model = save_model(tmp_path)
    return lambda out, *flags: run("study", model, *STUDY, "--out", tmp_path / out, *flags)


def test_a_study_goes_on_while_its_tables_are_open(study, in_excel, tmp_path):
    study("undisturbed")
    in_excel |= {"runs.csv", "settings.csv"}
    ran = study("out")
    assert ran.status == 0
    assert "runs.csv is out of date" in ran.out and "settings.csv is out of date" in ran.out
    assert (tmp_path / "out" / "tests.csv").exists()
    in_excel.clear()
    again = study("out").out
    assert "already held 8 runs" in again and "out of date" not in again
    assert runs_but_for_time(tmp_path / "out") == runs_but_for_time(tmp_path / "undisturbed")


def test_the_file_of_runs_catches_up_once_it_is_closed(study, in_excel, tmp_path, monkeypatch):
    add, rows = Journal.add_records, []

    def open_during_the_second_batch(journal, records):
        rows.append(len(table(tmp_path / "out" / "runs.csv")))
        in_excel.symmetric_difference_update({"runs.csv"} if len(rows) in (2, 3) else ())
        add(journal, records)

    monkeypatch.setattr(Journal, "add_records", open_during_the_second_batch)
    assert "out of date" not in study("out").out
    assert rows == [0, 2, 2, 6]


def test_an_open_output_is_refused_before_the_work(windows, in_excel, tmp_path):
    (tmp_path / "front.csv").write_text("kept")
    in_excel.add("front.csv")
    ran = run("pareto", "series", "--over", "cost", "--csv", tmp_path / "front.csv")
    assert (ran.status, ran.out) == (2, "")
    assert "close it if it is open in another program" in ran.err


@pytest.mark.parametrize("flags", [(), ("--bom",)])
def test_csv_files_have_the_mark_only_on_request(study, tmp_path, flags):
    model, front = samples.saved(tmp_path, samples.BUDGET), tmp_path / "out" / "front.csv"
    study("out", *flags)
    run("pareto", model, "--over", "cost", "--points", 2, "--csv", front, *flags)
    marks = {path: path.read_bytes().count(codecs.BOM_UTF8) for path in front.parent.iterdir()}
    assert marks == {path: len(flags) * (path.suffix == ".csv") for path in marks}
    assert run("verify", model, front).status == 0


def test_the_mark_needs_a_file():
    assert "--bom has no file" in run("pareto", "series", "--over", "cost", "--bom").err


@pytest.mark.parametrize(
    ("chosen", "written"), [("", "Öl 泵".encode()), ("cp1252", b"\xd6l \\u6cf5")]
)
def test_redirected_output_is_utf_8_unless_chosen(windows, tmp_path, monkeypatch, chosen, written):
    path = samples.saved(tmp_path, samples.BUDGET.replace("Three", "Öl 泵"))
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["check", str(path)]) == 0
    assert written in sys.stdout.buffer.getvalue()
    assert windows == ["console"]


@pytest.mark.parametrize(("code", "status"), [(errno.EINVAL, 0), (errno.ENOSPC, 2)])
def test_a_closed_pipe_is_no_error(windows, tmp_path, monkeypatch, code, status):
    class Failing(io.TextIOWrapper):
        def write(self, text):
            raise OSError(code, "failed")

    with Failing((tmp_path / "pipe").open("wb"), "utf-8") as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        monkeypatch.setattr(sys, "stderr", io.StringIO())
        assert main(["check", "series"]) == status
