import io

import pytest
from rich.cells import cell_len

from rrapdsl.problem.rows import Goal, Row
from rrapdsl.report.nodes import Table, paragraph, short_document
from rrapdsl.report.writers.terminal import live_progress, plain_text, show, show_diagnostics
from rrapdsl.support.diagnostics import Diagnostic, Location
from rrapdsl.tasks.progress import ProgressTracker


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def colours(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.delenv("NO_COLOR", raising=False)


def shown(document, stream):
    show(document, stream)
    return stream.getvalue()


def test_columns_align_whatever_the_script_and_nothing_is_wrapped():
    document = short_document(
        paragraph(), Table(["name", "n"], [["泵泵泵", "1"], ["x" * 200, "10"]], align="<>")
    )
    assert [cell_len(line) for line in plain_text(document).splitlines()] == [204] * 3


def test_a_users_text_is_never_obeyed():
    document = short_document(paragraph("[red]a\x1b[2Jb\nc\u202e"))
    assert shown(document, Terminal()) == "[red]a\\x1b[2Jb c\\u202e\n"


def test_colour_is_for_terminals_that_want_it(monkeypatch):
    document = short_document(paragraph("Optimal", tone="good"))
    assert shown(document, Terminal()) == "\x1b[1;32mOptimal\x1b[0m\n"
    assert shown(document, io.StringIO()) == "Optimal\n"
    monkeypatch.setenv("NO_COLOR", "1")
    assert shown(document, Terminal()) == "Optimal\n"


@pytest.mark.parametrize("before", ["", "\ta = ", "泵 = ", "\x07 ", "1 + " * 5000])
def test_the_caret_stands_under_the_column(before, capsys):
    at = Location("m.rrap", 3, len(before) + 1, f"{before}here{' + 1' * 5000}")
    show_diagnostics([Diagnostic("bad", "mend", at)], "error")
    _, line, caret, *_ = capsys.readouterr().err.splitlines()
    assert cell_len(line[: line.index("here")]) == caret.index("^")
    assert len(line) < 120


def test_a_proof_shows_its_gap_on_a_terminal_and_nowhere_else(monkeypatch):
    for stream, expected in ((Terminal(), True), (io.StringIO(), False)):
        monkeypatch.setattr("sys.stderr", stream)
        with live_progress() as progress:
            tracker = ProgressTracker(lambda news: progress(news.text, news.share))
            tracker.watch_proof(Goal(Row(((0, 1.0),), (), 1.0, 0.0), -1), [])(0.25, 0.125)
        assert ("best 0.75000000  bound 0.87500000  gap 0.5" in stream.getvalue()) == expected
