"""A study from its plan to its finished folder. The command and `rrapdsl.study` both come here."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from rrapdsl.report.document import json_text
from rrapdsl.report.tables.formats import BYTE_ORDER_MARK, latex, markdown
from rrapdsl.report.tables.study import every_table
from rrapdsl.report.tables.study_csv import run_lines, runs_csv, statistics_files
from rrapdsl.support.output_files import write_if_allowed
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.progress import ProgressCallback
from rrapdsl.tasks.results.study import StudyResult
from rrapdsl.tasks.study.journal import Journal, RunRecord, open_journal, storage_errors
from rrapdsl.tasks.study.plan import StudyPlan
from rrapdsl.tasks.study.run import ExecutionOptions, prove_optima, run_remaining
from rrapdsl.tasks.study.summary import run_row, run_rows, summarize

_RUNS = "runs.csv"


def conduct_study(
    plan: StudyPlan,
    folder: Path,
    conduct: ExecutionOptions,
    stop: Stop,
    progress: ProgressCallback,
    bom: bool = False,
) -> StudyResult:
    """Every file but the journal can be made again, so one that is open in Excel stops nothing."""

    def save(name: str, text: str) -> bool:
        mark = BYTE_ORDER_MARK if bom and name.endswith(".csv") else ""
        return write_if_allowed(folder / name, mark + text)

    with conduct.connection() as cluster, open_journal(folder, plan) as journal:
        resumed = len(journal.records)
        prove_optima(journal, conduct.proof_time, stop, progress)
        current = save(_RUNS, runs_csv(run_rows(journal)))
        with closing(run_remaining(journal, conduct.jobs, cluster, stop, progress)) as batches:
            for records in batches:
                appended = _append(journal, records if current else ())
                current = appended and (current or save(_RUNS, runs_csv(run_rows(journal))))
        progress("working out the statistics", None)
        stopped = "finished" if len(journal.records) == plan.size else stop.reason
        result = summarize(journal, conduct.success_gap, stopped, resumed)
        progress("writing the tables and the report", None)
        return _write_files(result, save)


def _append(journal: Journal, records: Sequence[RunRecord]) -> bool:
    """Add rows to the file of runs, unless another program holds it."""
    with storage_errors(journal.folder):
        try:
            with (journal.folder / _RUNS).open("ab") as file:
                file.write(run_lines(run_row(journal, record) for record in records).encode())
        except PermissionError:
            return False
    return True


def _write_files(result: StudyResult, save: Callable[[str, str], bool]) -> StudyResult:
    """The result comes back with a warning for each file that could not be replaced."""
    tables = list(every_table(result))
    texts = {
        _RUNS: runs_csv(result.runs),
        "summary.json": json_text(result.to_dict()),
        **statistics_files(result),
        "tables.md": "\n".join(map(markdown, tables)),
        "tables.tex": "\n".join(["% \\usepackage{booktabs,longtable}\n", *map(latex, tables)]),
    }
    held = [name for name, text in texts.items() if not save(name, text)]
    held += [] if save("report.html", result.to_html()) else ["report.html"]
    warnings = (
        f"{name} is out of date, as it is open in another program or read-only. No run is lost: "
        "close it, and the same command writes it."
        for name in held
    )
    return replace(result, warnings=(*result.warnings, *warnings))
