"""Write the files of a study's folder: its runs and statistics as CSV, its tables, its report."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, replace
from operator import attrgetter
from pathlib import Path
from typing import Any

from rrapdsl.report.documents.study import study_document, tables_document
from rrapdsl.report.writers.csv import BYTE_ORDER_MARK, csv_text
from rrapdsl.report.writers.html import html_page
from rrapdsl.report.writers.markup import latex, markdown
from rrapdsl.support.output_files import write_if_allowed
from rrapdsl.tasks.results.base import json_text
from rrapdsl.tasks.results.study import Contrast, Experiment, Pair, Run, Spread, StudyResult

_Row = tuple[object, ...]

_RUNS = "runs.csv"
_COUNTS = "algorithm", "setting", "runs", "feasible", "successes", "success_rate", "identical"
_EFFORT = "evaluations", "best_iteration", "seconds"


class StudyFolder:
    """Writes every file of a study but its journal. With `bom`, CSV starts with Excel's mark."""

    def __init__(self, folder: Path, bom: bool) -> None:
        self._folder = folder
        self._bom = bom

    def write_runs(self, runs: Iterable[Run]) -> bool:
        """Replace the table of runs, and say whether that was possible."""
        return self._save(_RUNS, _runs_csv(runs))

    def append_runs(self, runs: Iterable[Run]) -> bool:
        """Add rows to the table of runs, unless another program holds it. Say whether it did."""
        try:
            with (self._folder / _RUNS).open("ab") as file:
                file.write(_run_lines(runs).encode())
        except PermissionError:
            return False
        return True

    def write_summary(self, result: StudyResult) -> StudyResult:
        """Write every file, and return the result with a warning for each that was held open."""
        tables = tables_document(result)
        texts = {
            _RUNS: _runs_csv(result.runs),
            "summary.json": json_text(result.to_dict()),
            **_statistics_files(result),
            "tables.md": markdown(tables),
            "tables.tex": latex(tables),
        }
        unwritten = [name for name, text in texts.items() if not self._save(name, text)]
        # The report is slow to draw, so the rest is saved first.
        if not self._save("report.html", report_page(result)):
            unwritten.append("report.html")
        warnings = (
            f"{name} is out of date, as it is open in another program or read-only. No run is "
            "lost: close it, and the same command writes it."
            for name in unwritten
        )
        return replace(result, warnings=(*result.warnings, *warnings))

    def _save(self, name: str, text: str) -> bool:
        """Write one file in the folder, and say whether that was possible."""
        mark = BYTE_ORDER_MARK if self._bom and name.endswith(".csv") else ""
        return write_if_allowed(self._folder / name, mark + text)


def report_page(result: StudyResult) -> str:
    """Render a study's report.html."""
    return html_page(study_document(result, full=True))


def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


def _runs_csv(runs: Iterable[Run]) -> str:
    return csv_text([_field_names(Run)]) + _run_lines(runs)


def _run_lines(runs: Iterable[Run]) -> str:
    """Write runs as lines of CSV, without a header."""
    return csv_text(map(attrgetter(*_field_names(Run)), runs))


def _statistics_files(result: StudyResult) -> dict[str, str]:
    """Write a study's statistics as CSV, and return each file's text by its name."""

    def file(header: _Row, rows: Callable[[Experiment], Iterable[_Row]]) -> str:
        body = [(e.model, e.method, *row) for e in result.experiments for row in rows(e)]
        return csv_text([("model", "method", *header), *body])

    optimum = "status", "objective", "bound", "gap"
    spread, pair, contrast = map(_field_names, (Spread, Pair, Contrast))
    gaps = (f"gap_{name}" for name in spread)
    return {
        "optima.csv": file(optimum, lambda e: [attrgetter(*optimum)(e.optimum)]),
        "settings.csv": file((*_COUNTS, *spread, *gaps, *_EFFORT), _setting_rows),
        "tests.csv": file(("test", "statistic", "p", "note"), _test_rows),
        "tukey.csv": file(pair, lambda e: map(attrgetter(*pair), e.tukey.every_pair)),
        "contrasts.csv": file(contrast, lambda e: map(attrgetter(*contrast), e.contrasts)),
        "correlations.csv": csv_text(_correlation_rows(result)),
    }


def _setting_rows(experiment: Experiment) -> Iterator[_Row]:
    """Yield a CSV row of statistics for each algorithm and set of parameter values in a study.

    It has counts of runs, the best, mean and so on of the objective and the gap, and the effort.
    """
    names = _field_names(Spread)
    for summary in experiment.settings:
        spreads = summary.objective, summary.gap
        figures = (getattr(spread, name, None) for spread in spreads for name in names)
        yield *attrgetter(*_COUNTS)(summary), *figures, *attrgetter(*_EFFORT)(summary)


def _test_rows(experiment: Experiment) -> Iterator[_Row]:
    """Yield the outcomes of the ANOVA and of the Kruskal-Wallis test."""
    for name, test in ("anova", experiment.anova), ("kruskal", experiment.kruskal):
        yield name, test.statistic, test.p, test.note


def _correlation_rows(result: StudyResult) -> Iterator[_Row]:
    """Yield a header, then Pearson's test of each pair of models."""
    names = "algorithm", "method", "first", "second", "settings"
    yield *names, "r", "p", "note"
    for each in result.correlations:
        yield *attrgetter(*names)(each), each.pearson.statistic, each.pearson.p, each.pearson.note
