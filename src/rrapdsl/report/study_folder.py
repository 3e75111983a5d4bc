"""A study from its plan to its finished folder. The command and `rrapdsl.study` both come here."""

import os
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from rrapdsl.model.model import Model
from rrapdsl.model.stopping import Stop
from rrapdsl.report.document import json_text
from rrapdsl.report.study_csv import run_lines, runs_csv, statistics_files
from rrapdsl.report.study_tables import every_table
from rrapdsl.report.tables import latex, markdown
from rrapdsl.tasks.arguments import PROOF_SECONDS
from rrapdsl.tasks.load import ModelSource, as_model
from rrapdsl.tasks.output import write_whole
from rrapdsl.tasks.progress import Progress, no_progress
from rrapdsl.tasks.study.grid import Grid
from rrapdsl.tasks.study.journal import open_journal, storing
from rrapdsl.tasks.study.plan import Plan, make_plan
from rrapdsl.tasks.study.result import StudyResult
from rrapdsl.tasks.study.run import Conduct, prove_optima, run_remaining
from rrapdsl.tasks.study.summary import all_rows, row, summarize


def study(
    models: ModelSource | Iterable[ModelSource],
    *,
    algo: str | Iterable[str],
    out: str | os.PathLike[str],
    runs: int = 50,
    grid: Grid | None = None,
    method: str | Iterable[str] = "decomposition",
    population: int | None = None,
    iterations: int | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    cluster: str | None = None,
    proof_time: float = PROOF_SECONDS,
    success_gap: float = 1e-4,
) -> StudyResult:
    """Run every setting of every algorithm on every model, and leave the results in `out`.

    `grid` is like `{"fa.alpha": "0.1:1:0.1", "fa.gamma": [0.01, 0.1, 1]}`. Called again with the
    same folder, it continues where it stopped. Raises `ModelError`.
    """
    conduct = Conduct(jobs, cluster, proof_time, success_gap)
    sources = [models] if isinstance(models, Model | str | os.PathLike) else models
    budget = {"population": population, "iterations": iterations, "evaluations": evaluations}
    plan = make_plan(list(map(as_model, sources)), algo, method, grid or {}, budget, runs, seed)
    return conduct_study(plan, Path(out), conduct, Stop(), no_progress)


def conduct_study(
    plan: Plan, folder: Path, conduct: Conduct, stop: Stop, progress: Progress
) -> StudyResult:
    with conduct.connection() as cluster, open_journal(folder, plan) as journal:
        resumed, runs_file = len(journal.records), folder / "runs.csv"
        prove_optima(journal, conduct.proof_time, stop, progress)
        write_whole(runs_file, runs_csv(all_rows(journal)))
        with closing(run_remaining(journal, conduct.jobs, cluster, stop, progress)) as batches:
            for records in batches:
                lines = run_lines(row(journal, record) for record in records)
                with storing(folder), runs_file.open("ab") as file:
                    file.write(lines.encode())
        progress("working out the statistics", None)
        stopped = "finished" if len(journal.records) == plan.size else stop.reason
        result = summarize(journal, conduct.success_gap, stopped, resumed)
        progress("writing the tables and the report", None)
        _write_files(result, folder)
        write_whole(folder / "report.html", _page(result, plan))
    return result


def _write_files(result: StudyResult, folder: Path) -> None:
    tables = list(every_table(result))
    texts = {
        "runs.csv": runs_csv(result.runs),
        "summary.json": json_text(result.to_dict()),
        **statistics_files(result),
        "tables.md": "\n".join(map(markdown, tables)),
        "tables.tex": "\n".join(["% \\usepackage{booktabs,longtable}\n", *map(latex, tables)]),
    }
    for name, text in texts.items():
        write_whole(folder / name, text)


def _page(result: StudyResult, plan: Plan) -> str:
    from rrapdsl.report.html.study import study_page

    return study_page(result, {subject.name: subject.problem.model for subject in plan.subjects})
