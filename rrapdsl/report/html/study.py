"""A study's report.html."""

import math
from collections.abc import Sequence

from rrapdsl.model.model import Model
from rrapdsl.report.drawing.axes import COLOURS
from rrapdsl.report.drawing.charts import (
    Curve,
    box_chart,
    convergence_chart,
    rank_chart,
    scatter_chart,
)
from rrapdsl.report.html import shared
from rrapdsl.report.html.heatmaps import heatmap_items
from rrapdsl.report.html.page import (
    Chart,
    Charts,
    Facts,
    Item,
    Note,
    Opening,
    Report,
    Section,
    listed,
    notes,
)
from rrapdsl.report.tables import study as tables
from rrapdsl.report.tables.formats import ReportTable
from rrapdsl.tasks.formatting import number_text
from rrapdsl.tasks.results.study import Correlation, Experiment, SettingSummary, StudyResult

_MOST_BOXES = 10
_MOST_SCATTERS = 6
_ROWS = 10


def study_report(result: StudyResult) -> Report:
    models = result.models
    experiments = [experiment for experiment in result.experiments if experiment.settings]
    success = " ".join(tables.success_lines(result))
    found = any(summary.feasible for each in experiments for summary in each.settings)
    verdict = Opening(
        tables.study_verdict(result),
        "good" if result.stopped == "finished" and found else "doubtful",
        [_finding(each) for each in experiments] if len(experiments) <= 4 else [],
    )
    sections = [Section("At a glance", [*listed([_overview(experiments)]), Note(success)])]
    for experiment in experiments:
        sections += _experiment(experiment, models[experiment.model])
    sections += [
        Section("Do good settings carry over between models?", _correlations(result.correlations)),
        Section("The plan", [Facts(_plan(result))]),
    ]
    title = f"A study of {', '.join(result.plan['algorithms'])}"
    title += f" on {' and '.join(models)}" if len(models) <= 2 else f" on {len(models)} models"
    return Report("study", title, verdict, (), result.warnings, sections)


def _finding(experiment: Experiment) -> str:
    name, best = tables.experiment_name(experiment), experiment.settings[0]
    if not any(summary.feasible for summary in experiment.settings):
        return f"On {name}, no run found a feasible design."
    place = "comes first" if len(experiment.settings) > 1 else "ran alone"
    gap = f" and a mean gap of {number_text(best.gap.mean, 3)}" if best.gap else ""
    return f"On {name}, {best.label} {place}, with {best.successes} of {best.runs} successes{gap}."


def _overview(experiments: Sequence[Experiment]) -> ReportTable:
    rows = []
    for experiment in experiments:
        best = experiment.settings[0]
        rows.append(
            (
                tables.experiment_name(experiment),
                tables.optimum_sentence(experiment),
                best.label if best.feasible else "none feasible",
                f"{best.successes}/{best.runs}",
                number_text(best.gap.mean, 3) if best.gap else "n/a",
            )
        )
    return ReportTable(
        "", ("model", "proof", "first in rank", "successes", "mean gap"), rows, "<<<>>"
    )


def _experiment(experiment: Experiment, model: Model) -> list[Section]:
    name = tables.experiment_name(experiment)
    opening = notes(f"Goal: {experiment.goal}; {tables.optimum_sentence(experiment)}.")
    opening += [Note(note, "doubtful") for note in experiment.notes]
    title = f"{experiment.title} ({name})"
    if not any(summary.feasible for summary in experiment.settings):
        opening.append(
            Note("No run found a feasible design, so there is nothing to compare.", "bad")
        )
        return [Section(title, opening), _design(experiment, model)]
    charts = experiment_charts(experiment)
    figures = [tables.gap_table(experiment), tables.objective_table(experiment)]
    return [
        Section(title, opening + [Charts(charts)] * bool(charts)),
        Section("Which options matter", heatmap_items(experiment.heatmaps), 3),
        Section("The settings, best first", listed(figures, _ROWS), 3),
        Section("Whether the settings differ", _tests(experiment), 3),
        _design(experiment, model),
    ]


def experiment_charts(experiment: Experiment) -> list[Chart]:
    return [*_convergence(experiment.settings), *_spreads(experiment.settings)]


def _gaps(summary: SettingSummary) -> list[float]:
    return [gap for gap in summary.gaps if gap is not None and math.isfinite(gap)]


def _leaders(settings: Sequence[SettingSummary], most: int) -> list[SettingSummary]:
    """The best of each algorithm, then the next best of any, in the order of their rank."""
    ranks = range(len(settings))
    firsts = {settings[rank].algorithm: rank for rank in reversed(ranks)}
    chosen = list(dict.fromkeys([*sorted(firsts.values()), *ranks]))[:most]
    return [settings[rank] for rank in sorted(chosen)]


def _convergence(settings: Sequence[SettingSummary]) -> list[Chart]:
    known = [each for each in settings if any(gap is not None for gap in each.convergence.gap)]
    if not known:
        return []
    shown = _leaders(known, max(5, len({each.algorithm for each in known})))
    curves = [
        Curve(
            each.convergence.evaluations,
            [math.inf if gap is None else gap for gap in each.convergence.gap],
            each.label,
            colour,
        )
        for each, colour in zip(shown, COLOURS, strict=False)
    ]
    caption = "The gap of the median run as it goes, on a log scale" + _which(shown, settings)
    return [Chart(convergence_chart(curves, "evaluations", "gap", "gap"), caption)]


def _spreads(settings: Sequence[SettingSummary]) -> list[Chart]:
    if not any(map(_gaps, settings[:_MOST_BOXES])):
        return []
    shown = _leaders(settings, _MOST_BOXES)
    groups = [(_name_with_failures(each), _gaps(each)) for each in shown]
    caption = "Final gaps: the median, the middle half of the runs, and the best and worst"
    charts = [Chart(box_chart(groups), caption + _which(shown, settings))]
    if len(shown) < len(settings):
        caption = f"The final gaps of the feasible runs of all {len(settings):,} settings."
        charts.append(Chart(rank_chart(list(map(_gaps, settings))), caption))
    return charts


def _which(shown: Sequence[SettingSummary], settings: Sequence[SettingSummary]) -> str:
    return f", for {len(shown)} leading settings." if len(shown) < len(settings) else "."


def _name_with_failures(summary: SettingSummary) -> str:
    if summary.feasible < summary.runs:
        return f"{summary.label} ({summary.feasible} of {summary.runs} feasible)"
    return summary.label + " (identical runs)" * summary.identical


def _tests(experiment: Experiment) -> list[Item]:
    if len(experiment.settings) < 2:
        return []
    rows = [
        ("ANOVA", tables.significance_text("F", experiment.anova)),
        ("Kruskal-Wallis", tables.significance_text("H", experiment.kruskal)),
        ("Tukey's HSD", tables.tukey_sentence(experiment)),
    ]
    return [Facts(rows), *listed([tables.tukey_table(experiment)], 5)]


def _design(experiment: Experiment, model: Model) -> Section:
    optimum = experiment.optimum
    title = "The optimum" if optimum.status == "optimal" else "The prover's best design"
    items = shared.system_items(model, optimum.design) + listed(
        [tables.contrast_table(experiment)], _ROWS
    )
    return Section(title if optimum.design else "The system", items, 3)


def _correlations(correlations: Sequence[Correlation]) -> list[Item]:
    charts = [
        Chart(
            scatter_chart(each.first, each.first_gaps, each.second, each.second_gaps),
            f"Each point is a setting of {each.algorithm}, by {each.method}. Pearson's "
            f"{tables.significance_text('r', each.pearson)}.",
        )
        for each in [each for each in correlations if each.pearson.statistic is not None][
            :_MOST_SCATTERS
        ]
    ]
    return [*[Charts(charts)] * bool(charts), *listed([tables.correlation_table(correlations)])]


def _plan(result: StudyResult) -> list[tuple[str, str]]:
    plan = result.plan
    sizes = "population", "iterations", "evaluations", "runs", "seed"
    return [
        ("models", ", ".join(model["name"] for model in plan["models"])),
        ("methods", ", ".join(plan["methods"])),
        ("settings", f"{len(plan['settings']):,}"),
        *((name, str(plan[name])) for name in sizes if plan[name] is not None),
    ]
