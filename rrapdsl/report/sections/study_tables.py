"""A study's statistics as tables, for the terminal, its report and papers."""

from collections.abc import Sequence

from rrapdsl.report.nodes import Table
from rrapdsl.report.wording import by_method
from rrapdsl.tasks.formatting import number_text, reliability_text
from rrapdsl.tasks.results.study import (
    Correlation,
    Experiment,
    SettingSummary,
    Significance,
    StudyResult,
)

_NONE = "n/a"
_SMALLEST_TUKEY_P = 1e-6
_ROWS_SHOWN = 10


def experiment_name(experiment: Experiment) -> str:
    """Name an experiment by its model, and by its method unless that is the exact one."""
    return by_method(experiment.model, experiment.method)


def significance_text(symbol: str, test: Significance) -> str:
    """Write a test's outcome, as in `F = 3.2, p = 0.04`, or say why it was not done."""
    if test.statistic is None:
        return f"not tested: {test.note}"
    p = _p_text(test.p)
    return (
        f"{symbol} = {_number_or_na(test.statistic, 4)}, p {p if p.startswith('<') else f'= {p}'}"
    )


def success_cells(summary: SettingSummary) -> tuple[str, str]:
    """Write a setting's successes out of its runs, and its mean gap."""
    mean_gap = summary.gap.mean if summary.gap else None
    return _out_of_runs(summary.successes, summary), _number_or_na(mean_gap)


def optima_table(result: StudyResult) -> Table:
    """Tabulate what is proven of each model's optimum."""
    rows = [
        (
            experiment_name(experiment),
            experiment.goal,
            experiment.optimum.status,
            experiment.optimum.objective_text or _NONE,
            experiment.optimum.bound_text or _NONE,
        )
        for experiment in result.experiments
    ]
    header = "model", "goal", "status", "best known", "proven bound"
    return Table(header, rows, "<<<>>", "The optima that gaps are measured to")


def objective_table(experiment: Experiment) -> Table:
    """Tabulate the spread of each setting's objective, over its feasible runs."""
    rows = [
        (
            summary.label,
            _out_of_runs(summary.feasible, summary),
            *_objective_cells(experiment, summary),
        )
        for summary in experiment.settings
    ]
    header = "setting", "feasible", "best", "worst", "mean", "median", "deviation"
    title = f"{experiment_name(experiment)}: objective of the feasible runs ({experiment.goal})"
    return Table(header, rows, "<>>>>>>", title, shown=_ROWS_SHOWN)


def gap_table(experiment: Experiment) -> Table:
    """Tabulate each setting's successes, the spread of its gaps, and a mean run's effort."""
    rows = [
        (
            summary.label,
            _out_of_runs(summary.successes, summary),
            *(_number_or_na(gap) for gap in _gap_spread(summary)),
            f"{summary.evaluations:.0f}",
            _NONE if summary.best_iteration is None else f"{summary.best_iteration:.0f}",
        )
        for summary in experiment.settings
    ]
    effort = "evaluations", "best at iteration"
    header = "setting", "successes", "best", "worst", "mean", "median", *effort
    target = "optimum" if experiment.optimum.status == "optimal" else "bound"
    title = f"{experiment_name(experiment)}: gap to the proven {target}, and effort of a mean run"
    return Table(header, rows, "<>>>>>>>", title, shown=_ROWS_SHOWN)


def tests_table(result: StudyResult) -> Table:
    """Tabulate each model's ANOVA and Kruskal-Wallis test of whether the settings differ."""
    rows = [
        (
            experiment_name(experiment),
            name,
            _number_or_na(test.statistic, 4),
            _p_text(test.p),
            test.note,
        )
        for experiment in result.experiments
        for name, test in (("ANOVA F", experiment.anova), ("Kruskal-Wallis H", experiment.kruskal))
    ]
    header = "model", "test", "statistic", "p", "note"
    return Table(header, rows, "<<>><", "Whether the settings' gaps differ")


def tukey_table(experiment: Experiment) -> Table:
    """Tabulate Tukey's test of the difference in mean gap between pairs of settings."""
    tukey = experiment.tukey
    rows = [
        (
            pair.first,
            pair.second,
            *map(_number_or_na, (pair.difference, pair.low, pair.high)),
            _p_text(pair.p, _SMALLEST_TUKEY_P),
        )
        for pair in tukey.pairs
    ]
    which = "" if len(rows) == len(tukey.every_pair) else ", pairs with the best setting"
    title = f"{experiment_name(experiment)}: Tukey's HSD of the mean gaps{which}"
    header = "first", "second", "difference", "95% from", "to", "p"
    return Table(header, rows, "<<>>>>", title, shown=5)


def contrast_table(experiment: Experiment) -> Table:
    """Compare pairs of settings' best designs, by improvement and by distance in r and n."""
    rows = [
        (
            each.first,
            each.second,
            _number_or_na(None if each.mpi is None else 100 * each.mpi),
            *map(_number_or_na, (each.r_distance, each.n_distance)),
        )
        for each in experiment.contrasts
    ]
    title = f"{experiment_name(experiment)}: best designs side by side"
    header = "first", "second", "MPI (%)", "distance in r", "distance in n"
    return Table(header, rows, "<<>>>", title, shown=_ROWS_SHOWN)


def correlation_table(correlations: Sequence[Correlation]) -> Table:
    """Tabulate how the settings' mean gaps correlate between each two models."""
    rows = [
        (
            each.algorithm,
            each.method,
            each.first,
            each.second,
            str(each.settings),
            _number_or_na(each.pearson.statistic),
            _p_text(each.pearson.p),
            each.pearson.note,
        )
        for each in correlations
    ]
    header = "algorithm", "method", "first", "second", "settings", "r", "p", "note"
    return Table(header, rows, "<<<<>>><", "Pearson correlation of the settings' mean gaps")


def _p_text(p: float | None, least: float = 1e-300) -> str:
    """Write a p-value, or only that it is below `least`."""
    return f"< {number_text(least)}" if p is not None and p < least else _number_or_na(p)


def _number_or_na(value: float | None, digits: int = 3) -> str:
    return _NONE if value is None else number_text(value, digits)


def _out_of_runs(count: int, summary: SettingSummary) -> str:
    """Write a count out of a setting's runs, as in `48/50`."""
    return f"{count}/{summary.runs}"


def _gap_spread(summary: SettingSummary) -> Sequence[float | None]:
    """Return a setting's best, worst, mean and median gap, which are None if it has no gaps."""
    gap = summary.gap
    return (None,) * 4 if gap is None else (gap.best, gap.worst, gap.mean, gap.median)


def _objective_cells(experiment: Experiment, summary: SettingSummary) -> list[str]:
    """Write the best, worst, mean and median objective of a setting, and its deviation."""
    spread, unreliability = summary.objective, summary.unreliability
    if spread is None:
        return [*[_NONE] * 4, "none feasible"]
    values = spread.best, spread.worst, spread.mean, spread.median
    texts = [number_text(value) for value in values]
    if unreliability and experiment.goal == "maximize reliability":
        chances = unreliability.best, unreliability.worst, unreliability.mean, unreliability.median
        texts = list(map(reliability_text, chances, values))
    return [*texts, "identical" if summary.identical else _number_or_na(spread.deviation)]
