import json
import socket
import sys

import pytest

from tests.cli.running import run
from tests.tasks.study.samples import MODEL, quick_study, save_model, table

QUICK = "--algo", "cs,ga", "--runs", 6, "--population", 6, "--iterations", 4
COLUMNS = (
    "model,algorithm,method,setting,run,objective,feasible,gap,evaluations,best_iteration,seconds"
)


def test_the_command_and_the_function_leave_the_same_folder(tmp_path):
    model, first, second = save_model(tmp_path), tmp_path / "first", tmp_path / "second"
    ran = run("study", model, *QUICK, "--out", first)
    assert (ran.status, ran.err) == (0, "")
    assert ran.out.startswith("Finished 12 runs: 2 settings on 1 model.")
    assert all(word in ran.out for word in ("proven optimum", "ANOVA", "Kruskal-Wallis", "Tukey"))
    assert (first / "runs.csv").read_text().splitlines()[0] == COLUMNS
    quick_study(model, second)
    assert {path.name for path in first.iterdir()} == {path.name for path in second.iterdir()}
    assert (first / "tables.tex").read_text() == (second / "tables.tex").read_text()
    assert "<svg" in (second / "report.html").read_text()


def test_names_stay_text_and_json_is_the_summary(tmp_path):
    model, out = save_model(tmp_path, "=1&[red]$x_", MODEL), tmp_path / "out"
    document = run("study", model, *QUICK, "--out", out, "--json").json()
    assert document == json.loads((out / "summary.json").read_text())
    assert (document["format"], document["experiments"][0]["model"]) == (1, "=1&[red]$x_")
    for name in ("runs.csv", "settings.csv", "tukey.csv"):
        assert table(out / name)[0]["model"] == "'=1&[red]$x_"
    assert r"=1\&{[}red{]}\$x\_ &" in (out / "tables.tex").read_text()
    assert r"| =1\&\[red\]\$x\_ |" in (out / "tables.md").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--algo", "exact"], "no algorithm `exact`"),
        (["--algo", "fa", "--method", "path"], "did you mean `paths`"),
        (["--algo", "fa", "--runs", "0"], "runs cannot be 0"),
        (["--algo", "fa", "--jobs", "0"], "--jobs cannot be"),
        (["--algo", "fa", "--jobs", "2", "--cluster", "x"], "do not go together"),
        (["--algo", "fa", "--iterations", "2", "--evaluations", "9"], "one of them"),
        (["--algo", "fa", "--success-gap", "nan"], "--success-gap cannot be"),
        (["--algo", "fa,cs", "--runs", "600000"], "over the limit"),
    ],
)
def test_refusals_make_no_folder(tmp_path, arguments, words):
    ran = run("study", save_model(tmp_path), *arguments, "--out", tmp_path / "out")
    assert (ran.status, ran.out, (tmp_path / "out").exists()) == (2, "", False)
    assert words in ran.err


def test_without_dask_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed.utils", None)
    ran = run("study", save_model(tmp_path), *QUICK, "--out", tmp_path / "out", "--cluster", "x")
    assert ran.status == 2
    assert "`cluster` extra" in ran.err


def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("rrapdsl.tasks.study.workers.CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        ran = run("study", "bridge", *QUICK, "--out", tmp_path / "out", "--cluster", address)
    assert (ran.status, (tmp_path / "out").exists()) == (2, False)
    assert f"no Dask scheduler answers at `{address}`" in ran.err


@pytest.mark.parametrize(
    "address", ["", "127.0.0.1:x", "127.0.0.1:99999", "nonsense://127.0.0.1:1"]
)
def test_a_malformed_address_is_refused_without_a_client(tmp_path, monkeypatch, address):
    monkeypatch.setattr(pytest.importorskip("distributed"), "Client", None)
    ran = run("study", "bridge", *QUICK, "--out", tmp_path / "out", "--cluster", address)
    assert ran.status == 2
    assert "tcp://127.0.0.1:8786" in ran.err
