"""Conduct a study from its plan to its summary, while a writer keeps its folder's files current."""

from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Protocol

from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.progress import ProgressCallback
from rrapdsl.tasks.results.study import Run, StudyResult
from rrapdsl.tasks.study.journal import open_journal, storage_errors
from rrapdsl.tasks.study.plan import StudyPlan
from rrapdsl.tasks.study.run import ExecutionOptions, prove_optima, run_remaining
from rrapdsl.tasks.study.summary import run_row, run_rows, summarize


class StudyWriter(Protocol):
    """Writes the files of a study's folder other than its journal."""

    def write_runs(self, runs: Iterable[Run]) -> bool:
        """Replace the table of runs, and say whether that was possible."""

    def append_runs(self, runs: Iterable[Run]) -> bool:
        """Add rows to the table of runs, and say whether that was possible."""

    def write_summary(self, result: StudyResult) -> StudyResult:
        """Write every file, and return the result with a warning for each that was held open."""


def conduct_study(
    plan: StudyPlan,
    folder: Path,
    options: ExecutionOptions,
    stop: Stop,
    progress: ProgressCallback,
    writer: StudyWriter,
) -> StudyResult:
    """Do the proofs and runs that the folder's journal lacks, and summarize the study.

    Every file but the journal can be made again, so one that is open in Excel stops nothing.
    """
    with options.connection() as cluster, open_journal(folder, plan) as journal:
        resumed = len(journal.records)
        prove_optima(journal, options.proof_time, stop, progress)
        up_to_date = writer.write_runs(run_rows(journal))
        with closing(run_remaining(journal, options.jobs, cluster, stop, progress)) as batches:
            for records in batches:
                rows = [run_row(journal, record) for record in records] if up_to_date else []
                # Appending nothing tells cheaply whether the table is worth writing again.
                with storage_errors(journal.folder):
                    writable = writer.append_runs(rows)
                up_to_date = writable and (up_to_date or writer.write_runs(run_rows(journal)))
        progress("working out the statistics", None)
        stopped = "finished" if len(journal.records) == plan.size else stop.reason
        result = summarize(journal, options.success_gap, stopped, resumed)
        progress("writing the tables and the report", None)
        return writer.write_summary(result)
