"""A study's statistics as tables and sentences, for the terminal, papers and its page."""

from collections.abc import Iterator, Sequence

from rrapdsl.report.tables.formats import ReportTable
from rrapdsl.report.wording import counted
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


def every_table(result: StudyResult) -> Iterator[ReportTable]:
    """Those that have rows."""
    tables = [optima_table(result), tests_table(result)]
    for experiment in result.experiments:
        tables += [
            objective_table(experiment),
            gap_table(experiment),
            tukey_table(experiment),
            contrast_table(experiment),
        ]
    tables.append(correlation_table(result.correlations))
    return (table for table in tables if table.rows)


def study_verdict(result: StudyResult) -> str:
    if result.stopped != "finished":
        return (
            f"Interrupted after {result.finished_runs:,} of {counted(result.planned_runs, 'run')}. "
            "The same command continues."
        )
    settings = counted(len(result.plan["settings"]), "setting")
    models = counted(len(result.plan["models"]), "model")
    methods = len(result.plan["methods"])
    by = f", by {methods} methods" if methods > 1 else ""
    return f"Finished {counted(result.planned_runs, 'run')}: {settings} on {models}{by}."


def success_lines(result: StudyResult) -> list[str]:
    return [
        f"A run succeeds if its gap is at most {number_text(result.success_gap)}.",
        "A gap is relative to the objective. For reliability, it is relative to the lesser of "
        "that and the unreliability.",
    ]


def experiment_name(experiment: Experiment) -> str:
    exact = experiment.method == "decomposition"
    return experiment.model if exact else f"{experiment.model} by {experiment.method}"


def optimum_sentence(experiment: Experiment) -> str:
    optimum = experiment.optimum
    if optimum.status == "infeasible":
        return "proven to have no feasible design"
    if optimum.status == "optimal":
        return f"proven optimum {optimum.objective_text}"
    bound = "no bound is proven" if optimum.bound is None else f"proven bound {optimum.bound_text}"
    return f"optimum not proven; {bound}"


def tukey_sentence(experiment: Experiment) -> str:
    tukey = experiment.tukey
    if tukey.best is None:
        return f"not tested: {tukey.note}"
    alike = tukey.like_best
    if not alike:
        rivals = "is better than every other"
    else:
        named = "; ".join(alike) if len(alike) <= 3 else f"{len(alike):,} others"
        rivals = f"has the least mean gap, but cannot be told from {named}"
    pairs = counted(len(tukey.every_pair), "pair")
    return f"p < 0.05 in {tukey.different:,} of {pairs}; {tukey.best} {rivals}"


def significance_text(symbol: str, test: Significance) -> str:
    if test.statistic is None:
        return f"not tested: {test.note}"
    p = p_text(test.p)
    return f"{symbol} = {_figure(test.statistic, 4)}, p {p if p.startswith('<') else f'= {p}'}"


def optima_table(result: StudyResult) -> ReportTable:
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
    return ReportTable("The optima that gaps are measured to", header, rows, "<<<>>")


def objective_table(experiment: Experiment) -> ReportTable:
    rows = [
        (summary.label, _share(summary.feasible, summary), *_objectives(experiment, summary))
        for summary in experiment.settings
    ]
    header = "setting", "feasible", "best", "worst", "mean", "median", "deviation"
    title = f"{experiment_name(experiment)}: objective of the feasible runs ({experiment.goal})"
    return ReportTable(title, header, rows, "<>>>>>>")


def gap_table(experiment: Experiment) -> ReportTable:
    rows = [
        (
            summary.label,
            _share(summary.successes, summary),
            *(_figure(gap) for gap in _gaps(summary)),
            f"{summary.evaluations:.0f}",
            _NONE if summary.best_iteration is None else f"{summary.best_iteration:.0f}",
        )
        for summary in experiment.settings
    ]
    effort = "evaluations", "best at iteration"
    header = "setting", "successes", "best", "worst", "mean", "median", *effort
    target = "optimum" if experiment.optimum.status == "optimal" else "bound"
    title = f"{experiment_name(experiment)}: gap to the proven {target}, and effort of a mean run"
    return ReportTable(title, header, rows, "<>>>>>>>")


def tests_table(result: StudyResult) -> ReportTable:
    rows = [
        (experiment_name(experiment), name, _figure(test.statistic, 4), p_text(test.p), test.note)
        for experiment in result.experiments
        for name, test in (("ANOVA F", experiment.anova), ("Kruskal-Wallis H", experiment.kruskal))
    ]
    header = "model", "test", "statistic", "p", "note"
    return ReportTable("Whether the settings' gaps differ", header, rows, "<<>><")


def tukey_table(experiment: Experiment) -> ReportTable:
    tukey = experiment.tukey
    rows = [
        (
            pair.first,
            pair.second,
            *map(_figure, (pair.difference, pair.low, pair.high)),
            p_text(pair.p, _SMALLEST_TUKEY_P),
        )
        for pair in tukey.pairs
    ]
    which = "" if len(rows) == len(tukey.every_pair) else ", pairs with the best setting"
    title = f"{experiment_name(experiment)}: Tukey's HSD of the mean gaps{which}"
    header = "first", "second", "difference", "95% from", "to", "p"
    return ReportTable(title, header, rows, "<<>>>>")


def contrast_table(experiment: Experiment) -> ReportTable:
    rows = [
        (
            each.first,
            each.second,
            _figure(None if each.mpi is None else 100 * each.mpi),
            *map(_figure, (each.r_distance, each.n_distance)),
        )
        for each in experiment.contrasts
    ]
    title = f"{experiment_name(experiment)}: best designs side by side"
    header = "first", "second", "MPI (%)", "distance in r", "distance in n"
    return ReportTable(title, header, rows, "<<>>>")


def correlation_table(correlations: Sequence[Correlation]) -> ReportTable:
    rows = [
        (
            each.algorithm,
            each.method,
            each.first,
            each.second,
            str(each.settings),
            _figure(each.pearson.statistic),
            p_text(each.pearson.p),
            each.pearson.note,
        )
        for each in correlations
    ]
    header = "algorithm", "method", "first", "second", "settings", "r", "p", "note"
    return ReportTable("Pearson correlation of the settings' mean gaps", header, rows, "<<<<>>><")


def p_text(p: float | None, least: float = 1e-300) -> str:
    return f"< {number_text(least)}" if p is not None and p < least else _figure(p)


def _figure(value: float | None, digits: int = 3) -> str:
    return _NONE if value is None else number_text(value, digits)


def _share(count: int, summary: SettingSummary) -> str:
    return f"{count}/{summary.runs}"


def _gaps(summary: SettingSummary) -> Sequence[float | None]:
    gap = summary.gap
    return (None,) * 4 if gap is None else (gap.best, gap.worst, gap.mean, gap.median)


def _objectives(experiment: Experiment, summary: SettingSummary) -> list[str]:
    spread, risk = summary.objective, summary.unreliability
    if spread is None:
        return [*[_NONE] * 4, "none feasible"]
    values = spread.best, spread.worst, spread.mean, spread.median
    texts = [number_text(value) for value in values]
    if risk and experiment.goal == "maximize reliability":
        risks = risk.best, risk.worst, risk.mean, risk.median
        texts = list(map(reliability_text, risks, values))
    return [*texts, "identical" if summary.identical else _figure(spread.deviation)]
