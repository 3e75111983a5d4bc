import pytest

from tests.tasks.study.samples import save_model


@pytest.fixture
def model(tmp_path):
    return save_model(tmp_path)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    """Drawing the report takes longer than these studies do. The command's tests keep it."""
    monkeypatch.setattr("rrapdsl.report.study_folder.report_page", lambda *given: "")
