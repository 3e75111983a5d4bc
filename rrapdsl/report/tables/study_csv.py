"""A study's figures as flat CSV files with all their digits, for other programs."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields
from operator import attrgetter
from typing import Any

from rrapdsl.report.tables.formats import csv_text
from rrapdsl.tasks.results.study import Contrast, Experiment, Pair, Run, Spread, StudyResult

Row = tuple[object, ...]


def _names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


_SPREAD = _names(Spread)
_COUNTS = "algorithm", "setting", "runs", "feasible", "successes", "success_rate", "identical"
_EFFORT = "evaluations", "best_iteration", "seconds"


def runs_csv(runs: Iterable[Run]) -> str:
    return csv_text([_names(Run)]) + run_lines(runs)


def run_lines(runs: Iterable[Run]) -> str:
    return csv_text(map(attrgetter(*_names(Run)), runs))


def statistics_files(result: StudyResult) -> dict[str, str]:
    """Each file's text, by its name."""

    def file(header: Row, rows: Callable[[Experiment], Iterable[Row]]) -> str:
        body = [(e.model, e.method, *row) for e in result.experiments for row in rows(e)]
        return csv_text([("model", "method", *header), *body])

    optimum = "status", "objective", "bound", "gap"
    gaps = (f"gap_{name}" for name in _SPREAD)
    pair, contrast = _names(Pair), _names(Contrast)
    return {
        "optima.csv": file(optimum, lambda e: [attrgetter(*optimum)(e.optimum)]),
        "settings.csv": file((*_COUNTS, *_SPREAD, *gaps, *_EFFORT), _settings),
        "tests.csv": file(("test", "statistic", "p", "note"), _tests),
        "tukey.csv": file(pair, lambda e: map(attrgetter(*pair), e.tukey.every_pair)),
        "contrasts.csv": file(contrast, lambda e: map(attrgetter(*contrast), e.contrasts)),
        "correlations.csv": csv_text(_correlations(result)),
    }


def _settings(experiment: Experiment) -> Iterator[Row]:
    for summary in experiment.settings:
        spreads = summary.objective, summary.gap
        figures = (getattr(spread, name, None) for spread in spreads for name in _SPREAD)
        yield *attrgetter(*_COUNTS)(summary), *figures, *attrgetter(*_EFFORT)(summary)


def _tests(experiment: Experiment) -> Iterator[Row]:
    for name, test in ("anova", experiment.anova), ("kruskal", experiment.kruskal):
        yield name, test.statistic, test.p, test.note


def _correlations(result: StudyResult) -> Iterator[Row]:
    names = "algorithm", "method", "first", "second", "settings"
    yield *names, "r", "p", "note"
    for each in result.correlations:
        yield *attrgetter(*names)(each), each.pearson.statistic, each.pearson.p, each.pearson.note
