"""The documents of `study`: its summary, its report, and the tables for a paper."""

from collections.abc import Sequence

from rrapdsl.model.model import Model
from rrapdsl.report.nodes import (
    Charts,
    Document,
    Facts,
    Item,
    Paragraph,
    Section,
    Table,
    Tone,
    paragraph,
    section,
    short_document,
)
from rrapdsl.report.sections import study_tables as tables
from rrapdsl.report.sections.model import system_items
from rrapdsl.report.wording import by_method, counted
from rrapdsl.tasks.formatting import number_text
from rrapdsl.tasks.results.study import Experiment, StudyResult

_MOST_LISTED = 12
_MOST_IN_THE_VERDICT = 4


def study_document(result: StudyResult, full: bool) -> Document:
    """Turn a study into its short or `full` document."""
    experiments = [experiment for experiment in result.experiments if experiment.settings]
    if full:
        return _full_document(result, experiments)
    lines = [_headline(result)]
    if result.resumed_runs:
        lines.append(f"The folder already held {counted(result.resumed_runs, 'run')}.")
    lines += [*_success_lines(result), *result.warnings]
    correlations = [
        f"Correlation of {each.algorithm}'s {each.settings} settings between {each.first} and "
        f"{by_method(each.second, each.method)}: {tables.significance_text('r', each.pearson)}"
        for each in result.correlations[:_MOST_LISTED]
    ]
    return short_document(
        Paragraph(lines, "good" if result.stopped == "finished" else "doubtful"),
        *(item for experiment in experiments for item in _short_items(experiment)),
        paragraph(*correlations, *_pointer_to_rest(len(result.correlations), "correlations.csv")),
        paragraph(f"The runs, the tables and report.html are in {result.folder}"),
    )


def tables_document(result: StudyResult) -> Document:
    """Gather all of a study's tables of statistics, for Markdown and LaTeX."""
    statistics = [tables.optima_table(result), tables.tests_table(result)]
    for experiment in result.experiments:
        statistics += [
            tables.objective_table(experiment),
            tables.gap_table(experiment),
            tables.tukey_table(experiment),
            tables.contrast_table(experiment),
        ]
    statistics.append(tables.correlation_table(result.correlations))
    return short_document(paragraph(_headline(result)), *statistics)


def _full_document(result: StudyResult, experiments: Sequence[Experiment]) -> Document:
    """Build the document of a study's report, from the experiments that have any runs."""
    from rrapdsl.report.sections.study_charts import correlation_charts

    models = result.models
    lines = [_headline(result)]
    if len(experiments) <= _MOST_IN_THE_VERDICT:
        lines += map(_winner_sentence, experiments)
    any_feasible = any(map(_has_feasible_run, experiments))
    tone: Tone = "good" if result.stopped == "finished" and any_feasible else "doubtful"
    overview = _overview_table(experiments)
    sections = [section("At a glance", overview, Paragraph(_success_lines(result)))]
    for experiment in experiments:
        sections += _experiment_sections(experiment, models[experiment.model])
    sections += [
        section(
            "Do good settings carry over between models?",
            Charts(correlation_charts(result.correlations)),
            tables.correlation_table(result.correlations),
        ),
        section("The plan", _plan_facts(result)),
    ]
    title = f"A study of {', '.join(result.plan['algorithms'])}"
    title += f" on {' and '.join(models)}" if len(models) <= 2 else f" on {len(models)} models"
    return Document(Paragraph(lines, tone), sections, title, "study", warnings=result.warnings)


def _headline(result: StudyResult) -> str:
    """Say how many runs were done, and whether the study is finished."""
    planned = counted(result.planned_runs, "run")
    if result.stopped != "finished":
        done = f"{result.finished_runs:,} of {planned}"
        return f"Interrupted after {done}. The same command continues."
    settings = counted(len(result.plan["settings"]), "setting")
    models = counted(len(result.plan["models"]), "model")
    methods = len(result.plan["methods"])
    by = f", by {methods} methods" if methods > 1 else ""
    return f"Finished {planned}: {settings} on {models}{by}."


def _success_lines(result: StudyResult) -> list[str]:
    """Say when a run counts as a success, and what its gap is relative to."""
    return [
        f"A run succeeds if its gap is at most {number_text(result.success_gap)}.",
        "A gap is relative to the objective. For reliability, it is relative to the lesser of "
        "that and the unreliability.",
    ]


def _optimum_phrase(experiment: Experiment) -> str:
    """Say what is proven of a model's optimum."""
    optimum = experiment.optimum
    if optimum.status == "infeasible":
        return "proven to have no feasible design"
    if optimum.status == "optimal":
        return f"proven optimum {optimum.objective_text}"
    bound = "no bound is proven" if optimum.bound is None else f"proven bound {optimum.bound_text}"
    return f"optimum not proven; {bound}"


def _has_feasible_run(experiment: Experiment) -> bool:
    return any(summary.feasible for summary in experiment.settings)


def _winner_sentence(experiment: Experiment) -> str:
    """Say which algorithm, with which parameter values, did best on one model."""
    name = tables.experiment_name(experiment)
    if not _has_feasible_run(experiment):
        return f"On {name}, no run found a feasible design."
    best = experiment.settings[0]
    place = "comes first" if len(experiment.settings) > 1 else "ran alone"
    gap = f" and a mean gap of {number_text(best.gap.mean, 3)}" if best.gap else ""
    return f"On {name}, {best.label} {place}, with {best.successes} of {best.runs} successes{gap}."


def _test_facts(experiment: Experiment) -> Facts | None:
    """List the tests of whether the compared algorithms differ, or return None for just one."""
    if len(experiment.settings) < 2:
        return None
    rows = [
        ("ANOVA", tables.significance_text("F", experiment.anova)),
        ("Kruskal-Wallis", tables.significance_text("H", experiment.kruskal)),
        ("Tukey's HSD", _tukey_text(experiment)),
    ]
    return Facts(rows)


def _tukey_text(experiment: Experiment) -> str:
    """Say how many pairs of settings differ by Tukey's test, and whether the best stands alone."""
    tukey = experiment.tukey
    if tukey.best is None:
        return f"not tested: {tukey.note}"
    if alike := tukey.like_best:
        named = "; ".join(alike) if len(alike) <= 3 else f"{len(alike):,} others"
        rivals = f"has the least mean gap, but cannot be told from {named}"
    else:
        rivals = "is better than every other"
    pairs = counted(len(tukey.every_pair), "pair")
    return f"p < 0.05 in {tukey.different:,} of {pairs}; {tukey.best} {rivals}"


def _short_items(experiment: Experiment) -> list[Item | None]:
    """Summarize one model's results: its optimum, its leading settings and the tests."""
    name = tables.experiment_name(experiment)
    heading = f"{name}, {experiment.goal}: {_optimum_phrase(experiment)}"
    objectives = tables.objective_table(experiment)
    rows = [
        (*row, *tables.success_cells(summary))
        for row, summary in zip(objectives.rows, experiment.settings, strict=True)
    ]
    header = *objectives.header, "successes", "mean gap"
    return [
        paragraph(heading, *experiment.notes, tone="heading"),
        Table(header, rows[:_MOST_LISTED], objectives.align + ">>"),
        Paragraph(_pointer_to_rest(len(rows), "settings.csv")),
        _test_facts(experiment),
    ]


def _pointer_to_rest(count: int, file: str) -> list[str]:
    """Name the file that has the rows which a terminal leaves out, if there are any."""
    return [f"{count - _MOST_LISTED:,} more are in {file}."] if count > _MOST_LISTED else []


def _overview_table(experiments: Sequence[Experiment]) -> Table:
    """Tabulate each model's optimum and its best setting."""
    rows = []
    for experiment in experiments:
        best = experiment.settings[0]
        winner = best.label if best.feasible else "none feasible"
        name = tables.experiment_name(experiment)
        rows.append((name, _optimum_phrase(experiment), winner, *tables.success_cells(best)))
    return Table(("model", "proof", "first in rank", "successes", "mean gap"), rows, "<<<>>")


def _experiment_sections(experiment: Experiment, model: Model) -> list[Section]:
    """Give one model's charts, tables and tests, and last its best design."""
    from rrapdsl.report.sections.study_charts import experiment_charts, heatmap_items

    title = f"{experiment.title} ({tables.experiment_name(experiment)})"
    opening = [paragraph(f"Goal: {experiment.goal}; {_optimum_phrase(experiment)}.")]
    opening += [paragraph(note, tone="doubtful") for note in experiment.notes]
    if not _has_feasible_run(experiment):
        nothing = "No run found a feasible design, so there is nothing to compare."
        opening.append(paragraph(nothing, tone="bad"))
        return [Section(title, opening), _design_section(experiment, model)]
    figures = tables.gap_table(experiment), tables.objective_table(experiment)
    tests = _test_facts(experiment), tables.tukey_table(experiment)
    return [
        section(title, *opening, Charts(experiment_charts(experiment))),
        section("Which options matter", *heatmap_items(experiment.heatmaps), level=3),
        section("The settings, best first", *figures, level=3),
        section("Whether the settings differ", *tests, level=3),
        _design_section(experiment, model),
    ]


def _design_section(experiment: Experiment, model: Model) -> Section:
    """Draw the prover's best design, and compare the settings' best designs."""
    optimum = experiment.optimum
    if not optimum.design:
        title = "The system"
    else:
        title = "The optimum" if optimum.status == "optimal" else "The prover's best design"
    diagram = system_items(model, optimum.design)
    return section(title, *diagram, tables.contrast_table(experiment), level=3)


def _plan_facts(result: StudyResult) -> Facts:
    """List what a study was asked to run: its models, methods, sizes and seed."""
    plan = result.plan
    rows = [
        ("models", ", ".join(model["name"] for model in plan["models"])),
        ("methods", ", ".join(plan["methods"])),
        ("settings", f"{len(plan['settings']):,}"),
    ]
    sizes = "population", "iterations", "evaluations", "runs", "seed"
    return Facts(rows + [(name, str(plan[name])) for name in sizes if plan[name] is not None])
