import pytest

import rrapdsl
from tests.tasks import samples


def test_a_file_wins_over_a_built_in_name_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples.saved(tmp_path, samples.BUDGET, "bridge")
    (tmp_path / "series").mkdir()
    assert rrapdsl.load("bridge").title == "Three in series"
    assert (rrapdsl.load("series").title, rrapdsl.load("series").source) == (
        "Series system",
        "series",
    )


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("brigde", "did you mean `bridge`"),
        ("zzz", "rrapdsl models"),
        ("plant", "did you mean `plant.rrap`"),
        ("plnat.rrap", "did you mean `plant.rrap`"),
        ("bridge.rrap", "did you mean the built-in model `bridge`"),
        (".", "cannot be read"),
        (samples.PAIR, "rrapdsl.parse"),
    ],
    ids=lambda value: value[:20],
)
def test_a_model_that_is_not_there_gets_a_hint(tmp_path, monkeypatch, source, words):
    monkeypatch.chdir(tmp_path)
    samples.saved(tmp_path, samples.PAIR, "plant.rrap")
    with pytest.raises(rrapdsl.ModelError, match=words):
        rrapdsl.load(source)


def test_every_public_name_can_be_imported_and_no_other():
    assert all(getattr(rrapdsl, name) for name in dir(rrapdsl))
    assert set(rrapdsl._MODULE_OF) < set(rrapdsl.__all__)
    with pytest.raises(AttributeError):
        _ = rrapdsl.sovle
