import re

import highspy
import pytest

from tests.cli.running import run
from tests.tasks import samples

SHORT = ("--population", 10, "--iterations", 5)


@pytest.fixture
def solved(tmp_path):
    return lambda text, *flags: run("solve", samples.saved(tmp_path, text), *flags)


def test_the_text_gives_the_verdict_first_then_the_design_and_the_slack(solved):
    ran = solved(samples.BUDGET, "--set", "budget=30.5")
    assert (ran.status, ran.err) == (0, "")
    assert ran.out == (
        "Optimal: reliability 0.999999986761, proven with a gap of 0.\n"
        "\n"
        "model          Three in series\n"
        "with           budget = 30.5\n"
        "reliability    0.999999986761\n"
        "unreliability  1.3239062e-8\n"
        "proven bound   0.999999986761\n"
        "gap            0\n"
        "\n"
        "component  n  r\n"
        "a          4  0.99000000\n"
        "b          5  0.98000000\n"
        "c          8  0.95000000\n"
        "\n"
        "constraint      value  limit  slack\n"
        "cost <= budget     30   30.5    0.5  rules out a better design\n"
        "mass <= 100        17    100     83\n"
    )


def test_the_firefly_on_the_bridge_is_shown_beside_the_proven_bound():
    ran = run("solve", "bridge", "--algo", "fa")
    assert ran.status == 0
    assert re.search(r"^proven bound +0\.99988964$", ran.out, re.MULTILINE)
    assert all(word in ran.out for word in ("firefly", "gap", "slack", "weight <= 200", "c5"))


def test_the_same_seed_gives_the_same_text_whatever_the_jobs(solved):
    flags = ("--algo", "pso", "--runs", 4, *SHORT)
    first = solved(samples.PAIR, *flags).out
    assert first == solved(samples.PAIR, *flags, "--seed", 0, "--jobs", 2).out
    assert first != solved(samples.PAIR, *flags, "--seed", 1).out
    for name in ("feasible runs", "best", "worst", "mean", "median", "deviation"):
        assert re.search(rf"^{name}  +\d", first, re.MULTILINE)
    assert "The prover found a better design" in first


@pytest.mark.parametrize(
    ("text", "flags", "status", "words"),
    [
        (samples.TINY_Q, (), 0, "reliability 1 - 1.0000e-20"),
        (samples.TINY_R, (), 0, "reliability 1.0000000e-8"),
        (samples.CATALOGUE, (), 0, "1-1.0000e-18"),
        (samples.FUZZY, (), 0, "credibility met"),
        (samples.FUZZY, (), 0, "at the mode"),
        (samples.SHARED, ("--method", "paths"), 0, "upper estimate"),
        (samples.SHARED, ("--method", "paths"), 0, "exact reliability, 0.89100000, breaks"),
        (samples.SHARED, ("--method", "cuts"), 0, "lower estimate"),
        (samples.PAIR, ("--algo", "ga", "--polish", *SHORT), 0, "best before polish"),
        (samples.PAIR, ("--algo", "ga", "--no-bound", *SHORT), 0, "is not known"),
        (samples.PAIR, ("--algo", "ga", "--time-limit", 0), 0, "Stopped at the time limit"),
        (samples.CONFLICTING, (), 1, "conflict:\n  reliability >= 0.99999\n  cost <= 8\n"),
        (samples.CONFLICTING, ("--algo", "cs", *SHORT), 1, "These constraints conflict"),
        (samples.CONFLICTING, ("--algo", "cs", "--no-bound", *SHORT), 1, "Without --no-bound"),
        (samples.CHEAPEST + "subject to cost <= 1", (), 1, "even alone:\n  cost <= 1\n"),
        (samples.CHEAPEST + "resource x = sum(ln(-n))", (), 1, "undefined"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_the_text_says_what_matters(solved, text, flags, status, words):
    ran = solved(text, *flags)
    assert ran.status == status
    assert words in ran.out


def test_json_is_alone_on_standard_output_and_is_what_is_saved(solved, tmp_path):
    output = tmp_path / "result.json"
    ran = solved(samples.PAIR + "default mixng = 1", "--json", "--output", output)
    assert ran.json()["status"] == "optimal"
    assert output.read_text() == ran.out
    assert "mixng" in ran.err
    assert "mixng" in ran.json()["warnings"][0]


@pytest.mark.parametrize("flag", ["--output", "--html"])
@pytest.mark.parametrize("name", ["missing/out", "model.rrap"])
def test_a_bad_output_path_is_refused_before_the_work(solved, tmp_path, flag, name):
    ran = solved(samples.PAIR, "--algo", "fa", "--iterations", 10**12, flag, tmp_path / name)
    assert (ran.status, ran.out) == (2, "")
    assert (tmp_path / "model.rrap").read_text() == samples.PAIR


def test_a_file_that_fails_at_the_end_does_not_lose_the_result(solved, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    ran = solved(samples.BUDGET, "--json", "--output", tmp_path / "result.json")
    assert (ran.status, ran.json()["status"]) == (2, "optimal")
    assert "no space left" in ran.err


def test_bound_prints_the_same_fields_with_the_bound_first(tmp_path):
    path = samples.saved(tmp_path, samples.CHEAPEST)
    assert run("bound", path).out.startswith("Bound: no feasible design has cost below 10.\n")
    document = run("bound", path, "--json").json()
    assert list(document)[:2] == ["format", "bound"]
    assert document.keys() == run("solve", path, "--json").json().keys()


@pytest.mark.parametrize("name", ["program.lp", "program.MPS"])
def test_the_relaxation_is_written_in_the_format_that_its_name_asks_for(tmp_path, name):
    path = samples.saved(tmp_path, samples.BUDGET)
    assert run("bound", path, "--write", tmp_path / name).status == 0
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str((tmp_path / name).rename(tmp_path / name.lower())))
    highs.run()
    assert highs.getNumCol() > 0
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


@pytest.mark.parametrize(
    ("flags", "words"),
    [(("--write", "x.txt"), ".lp or .mps"), (("--write", "x.lp", "--prover", "boxes"), "milp")],
)
def test_a_relaxation_that_cannot_be_written_is_refused(flags, words):
    ran = run("bound", "bridge", *flags)
    assert ran.status == 2
    assert words in ran.err


def test_a_bound_that_says_nothing_is_not_a_negative_zero():
    ran = run("solve", "series", "--time-limit", 0, "--json")
    assert (ran.status, str(ran.json()["unreliability_bound"])) == (1, "0.0")
