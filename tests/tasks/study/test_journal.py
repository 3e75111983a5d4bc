import shutil
from pathlib import Path

import pytest

import rrapdsl
from rrapdsl import ModelError
from rrapdsl.tasks.study import journal as stored
from tests.tasks.study.samples import MODEL, quick_study, runs_but_for_time, snapshot, table

FORMAT_1 = Path(__file__).parent / "format_1"


def test_a_finished_study_is_not_run_again(model, out):
    quick_study(model, out)
    before = snapshot(out)
    assert quick_study(model, out).resumed_runs == 12
    assert snapshot(out) == before


def test_a_journal_cut_anywhere_is_finished_to_the_same_results(model, out, tmp_path):
    quick_study(model, out)
    whole = (out / "journal.jsonl").read_bytes()
    header = whole.index(b"\n")
    proof = whole.index(b"\n", header + 1)
    for length, runs in (5, 0), (header, 0), (header + 20, 0), (proof + 1, 0), (-1, 11):
        torn = tmp_path / f"torn{length}"
        torn.mkdir()
        (torn / "journal.jsonl").write_bytes(whole[:length])
        assert quick_study(model, torn).resumed_runs == runs
        assert runs_but_for_time(torn) == runs_but_for_time(out)
        assert quick_study(model, torn).resumed_runs == 12


def test_a_damaged_run_is_done_again_and_a_damaged_table_made_again(model, out):
    quick_study(model, out)
    expected, journal = runs_but_for_time(out), out / "journal.jsonl"
    journal.write_bytes(journal.read_bytes().replace(b'"run":3,', b'"run":4,', 1))
    (out / "runs.csv").write_text("model,algo")
    assert quick_study(model, out).resumed_runs == 11
    assert runs_but_for_time(out) == expected


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 1}, "seed 0, not 1"),
        ({"runs": 7}, "runs 6, not 7"),
        ({"algo": "cs"}, "algorithms cs,ga, not cs"),
        ({"method": "cuts"}, "methods decomposition, not cuts"),
        ({"grid": {"cs.pa": 0.3}}, "another grid"),
        ({"population": None}, "population 6, not unset"),
    ],
)
def test_a_different_study_is_refused(model, out, change, words):
    quick_study(model, out)
    before = snapshot(out)
    with pytest.raises(ModelError, match=f"different study, with {words}"):
        quick_study(model, out, **change)
    assert snapshot(out) == before


def test_a_changed_model_is_refused_and_a_moved_one_is_not(model, out, tmp_path):
    quick_study(model, out)
    (tmp_path / "elsewhere").mkdir()
    assert quick_study(shutil.copy(model, tmp_path / "elsewhere"), out).resumed_runs == 12
    with pytest.raises(ModelError, match="other text, data or --set values in plant"):
        quick_study(rrapdsl.load(model, {"budget": 41}), out)
    model.write_text(MODEL.replace("0.75", "0.76"))
    with pytest.raises(ModelError, match="other text, data or --set values in plant"):
        quick_study(model, out)


@pytest.mark.parametrize(
    ("name", "text"),
    [("runs.csv", "mine"), ("journal.jsonl", "mine"), ("journal.jsonl", '{"mine": 1}\n')],
)
def test_a_folder_that_is_no_study_is_left_alone(model, out, name, text):
    out.mkdir()
    (out / name).write_text(text)
    with pytest.raises(ModelError, match="not empty"):
        quick_study(model, out)
    assert snapshot(out) == {name: text.encode()}


def test_a_file_is_no_folder(model):
    with pytest.raises(ModelError, match="a file, not a folder"):
        quick_study(model, model)
    with pytest.raises(ModelError, match="cannot be saved"):
        quick_study(model, model / "below")


def test_a_refused_plan_makes_no_folder(model, out):
    with pytest.raises(ModelError, match="seed"):
        quick_study(model, out, seed=-1)
    assert not out.exists()


def test_a_newer_format_is_refused(model, out, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(stored, "FORMAT", 2)
        quick_study(model, out)
    with pytest.raises(ModelError, match="newer format"):
        quick_study(model, out)


def test_a_folder_of_format_1_opens_and_continues(out):
    """The folder was left by release 0.1.0 with 5 of its 6 runs done. Never make it anew."""
    shutil.copytree(FORMAT_1 / "study", out)
    before = table(out / "runs.csv")
    result = rrapdsl.study(
        FORMAT_1 / "pair.rrap", algo="cs", grid=["cs.pa=0.1,0.3"], runs=3, iterations=5, out=out
    )
    assert (result.resumed_runs, result.finished_runs, len(before)) == (5, 6, 5)
    for old, new in zip(before, table(out / "runs.csv"), strict=False):
        assert float(new.pop("gap")) == pytest.approx(float(old.pop("gap")), abs=1e-12)
        assert new == old
    # What that release finds in the missing run.
    assert result.runs[-1].objective == pytest.approx(0.9748899081014986, rel=1e-12, abs=0)
