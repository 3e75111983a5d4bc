"""A study's summary for the terminal."""

from rrapdsl.report.tables import study as tables
from rrapdsl.report.terminal import Page, Tone
from rrapdsl.report.wording import counted
from rrapdsl.tasks.results.study import Experiment, StudyResult

_LISTED = 12


def study_text(result: StudyResult) -> Page:
    page = Page()
    facts = tables.success_lines(result)
    if result.resumed_runs:
        facts.insert(0, f"The folder already held {counted(result.resumed_runs, 'run')}.")
    tone: Tone = "good" if result.stopped == "finished" else "doubtful"
    page.verdict(tables.study_verdict(result), tone, *facts, *result.warnings)
    for experiment in result.experiments:
        if experiment.settings:
            _experiment(page, experiment)
    page.paragraph(
        *(
            f"Correlation of {each.algorithm}'s {each.settings} settings between {each.first} and "
            f"{each.second}{'' if each.method == 'decomposition' else f' by {each.method}'}: "
            + tables.significance_text("r", each.pearson)
            for each in result.correlations[:_LISTED]
        ),
        *_more(len(result.correlations), "correlations.csv"),
    )
    page.paragraph(f"The runs, the tables and report.html are in {result.folder}")
    return page


def _experiment(page: Page, experiment: Experiment) -> None:
    heading = f"{tables.experiment_name(experiment)}, {experiment.goal}"
    page.verdict(f"{heading}: {tables.optimum_sentence(experiment)}", "heading", *experiment.notes)
    objectives, gaps = tables.objective_table(experiment), tables.gap_table(experiment)
    rows = [
        (*objective, gap[1], gap[4])
        for objective, gap in zip(objectives.rows, gaps.rows, strict=True)
    ]
    page.table((*objectives.header, "successes", "mean gap"), rows[:_LISTED], "<" + ">" * 8)
    page.paragraph(*_more(len(rows), "settings.csv"))
    if len(rows) > 1:
        page.facts(
            [
                ("ANOVA", tables.significance_text("F", experiment.anova)),
                ("Kruskal-Wallis", tables.significance_text("H", experiment.kruskal)),
                ("Tukey's HSD", tables.tukey_sentence(experiment)),
            ]
        )


def _more(count: int, file: str) -> list[str]:
    return [f"{count - _LISTED:,} more are in {file}."] if count > _LISTED else []
