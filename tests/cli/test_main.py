import csv

import pytest

import rrapdsl
from rrapdsl.search.registry import ALGORITHMS
from rrapdsl.tasks.loading import builtin_folder
from tests.cli.running import run
from tests.tasks import samples

MISSPELT = samples.PAIR.replace("subject to effort", "subject to\teffrot")


def test_an_error_gives_the_place_the_caret_the_cause_and_the_remedy(tmp_path):
    path = samples.saved(tmp_path, MISSPELT)
    ran = run("check", path)
    place, line, caret, cause, remedy = ran.err.splitlines()
    assert (ran.status, ran.out, place) == (2, "", f"{path}:8:12")
    assert line[caret.index("^") :].startswith("effrot")
    assert "`effrot`" in cause
    assert "did you mean `effort`?" in remedy


@pytest.mark.parametrize("command", ["check", "solve", "bound", "verify"])
def test_errors_are_json_when_json_is_asked_for(tmp_path, command):
    path = samples.saved(tmp_path, MISSPELT)
    ran = run(command, path, "--json")
    (error,) = ran.json()["errors"]
    assert (ran.status, ran.json()["format"]) == (2, 1)
    assert list(error) == ["file", "line", "column", "message", "hint"]
    assert (error["file"], error["line"], error["column"]) == (str(path), 8, 12)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sovle"], "solve"),
        (["solve"], "MODEL"),
        (["solve", "bridge", "--algoo", "fa"], "--algo"),
        (["solve", "bridge", "--runs", "many"], "--runs"),
        (["solve", "bridge", "--method", "path"], "paths"),
        (["solve", "bridge", "--set", "T"], "NAME=VALUE"),
        (["solve", "bridge", "--set", "T=1", "--set", "T=2"], "twice"),
        (["solve", "bridge", "--set", "t=1"], "`T`"),
        (["solve", "bridge", "--output", "x", "--html", "./x"], "same file"),
        (["verify", "bridge", "--claim", "0.9", "--time-limit", "-1"], "--time-limit"),
        (["verify", "bridge", "--claim", "0.9", "--gap", "nan"], "--gap"),
        (["verify", "bridge", "absent.csv"], "no such file"),
        (["models", "brigde"], "`bridge`"),
        (["verify", "bridge", "--n", "3", "3", "1", "2", "4"], "`--n 3,3,1,2,4`"),
        (["analyze", "bridge", "--r", "0.9,", "0.8"], "`--r 0.9,0.8`"),
        (["solve", "bridge", "--output", "out.csv"], "end the name in .json"),
        (["bound", "bridge", "--output", "out.HTML"], "use --html"),
        (["solve", "bridge", "--algo", "fa,cs"], "rrapdsl study"),
        (["verify", "bridge", "--design", "r.json"], "verify MODEL RESULT.json"),
        (["analyze", "bridge", "r.json"], "analyze MODEL --design RESULT.json"),
        (["study", "bridge", "--time-limit", "5"], "--proof-time limits"),
    ],
)
def test_bad_usage_exits_2_in_text_and_in_json(arguments, words):
    text, as_json = run(*arguments), run(*arguments, "--json")
    assert (text.status, text.out, as_json.status) == (2, "", 2)
    assert words in text.err
    assert words in str(as_json.json()["errors"])


@pytest.mark.parametrize(
    ("raised", "status", "words"),
    [
        (rrapdsl.InternalError("two results disagree"), 3, "internal error: two results disagree"),
        (ZeroDivisionError("oops"), 3, "internal error: ZeroDivisionError"),
        (MemoryError(), 2, "not enough memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_no_failure_ends_in_a_traceback(monkeypatch, raised, status, words):
    def fail(*arguments):
        raise raised

    monkeypatch.delenv("RRAPDSL_DEBUG", raising=False)
    monkeypatch.setattr("rrapdsl.tasks.solve.run.run_solve", fail)
    ran = run("solve", "bridge", "--json")
    assert ran.status == status
    assert words in ran.err
    assert words in ran.json()["errors"][0]["message"]


def test_check_describes_a_model_that_has_no_objective(tmp_path):
    path = samples.saved(tmp_path, samples.PAIR.replace("maximize reliability", ""))
    document = run("check", path, "--json").json()
    assert (document["objective"], document["components"]) == (None, ["a", "b"])
    assert document["decisions"] == {"whole": 0, "continuous": 2}
    assert run("check", path).out.startswith("Valid")


def test_check_refuses_what_only_evaluation_would_find(tmp_path):
    ran = run("check", samples.saved(tmp_path, samples.FUZZY.replace("credibility 0.9", "")))
    assert ran.status == 2
    assert "credibility" in ran.err


@pytest.mark.parametrize("command", [["check"], ["solve"], ["bound"], ["verify", "--claim", "2"]])
def test_warnings_show_on_every_command(tmp_path, command):
    text = samples.SHARED.replace(
        "series(a, parallel(b, c))", "series(c, parallel(a, series(a, b)))"
    )
    ran = run(*command, samples.saved(tmp_path, text))
    assert "warning" in ran.err
    assert "`b`" in ran.err


def test_models_lists_all_with_their_optima():
    with (builtin_folder() / "optima.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["method"] == "decomposition"]
    listed = {each["name"]: each["optimum"] for each in run("models", "--json").json()["models"]}
    assert listed == {row["model"]: float(row["objective"]) for row in rows}
    assert len(listed) == 31


def test_a_printed_model_can_be_saved_and_used():
    text = run("models", "bridge").out
    assert text.startswith("# Five subsystems in a bridge")
    assert rrapdsl.parse(text).digest == rrapdsl.load("bridge").digest
    assert run("models", "bridge", "--json").json()["text"] == text


@pytest.mark.parametrize("command", ["solve", "study"])
def test_the_help_names_every_algorithm(command):
    assert ", ".join(ALGORITHMS) + "." in " ".join(run(command, "--help").out.split())
