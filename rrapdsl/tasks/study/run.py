"""Run a study: the proofs and runs that its journal still lacks, and then its summary."""

import math
import pickle
from collections.abc import Generator, Iterable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Protocol

from rrapdsl.proof.kernel import ProofRequest
from rrapdsl.proof.prove import check_bound, prove
from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.pool import process_count, run_jobs
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.options import PROOF_SECONDS, check_whole
from rrapdsl.tasks.progress import ProgressCallback
from rrapdsl.tasks.results.study import Run, StudyResult
from rrapdsl.tasks.study.journal import (
    PROOF_GAP,
    Journal,
    Reference,
    RunRecord,
    open_journal,
    storage_errors,
)
from rrapdsl.tasks.study.plan import StudyPlan
from rrapdsl.tasks.study.summary import run_row, run_rows, summarize
from rrapdsl.tasks.study.workers import Cluster, connect, remaining_batches, run_batch


@dataclass(frozen=True)
class ExecutionOptions:
    """How a study is run and judged. None of this changes a run, so it may differ on resuming."""

    jobs: int | None = None
    cluster: str | None = None
    proof_time: float = PROOF_SECONDS
    success_gap: float = 1e-4

    def __post_init__(self) -> None:
        check_whole("--jobs", self.jobs, 1)
        if self.jobs is not None and self.cluster is not None:
            hint = "give --jobs for this machine's cores, or --cluster for Dask's workers"
            raise refusal("--jobs and --cluster do not go together", hint)
        if not (isinstance(self.proof_time, Real) and self.proof_time >= 0):
            raise refusal(f"--proof-time cannot be `{self.proof_time}`", "give a number of seconds")
        if not (isinstance(self.success_gap, Real) and 0 <= self.success_gap < 1):
            hint = "give a share of at least 0 and below 1, such as 1e-4"
            raise refusal(f"--success-gap cannot be `{self.success_gap}`", hint)

    def connection(self) -> AbstractContextManager[Cluster | None]:
        """Return a context that gives the cluster, or None if the runs stay on this machine."""
        return nullcontext() if self.cluster is None else connect(self.cluster)


def prove_optima(journal: Journal, seconds: float, stop: Stop, progress: ProgressCallback) -> None:
    """Prove each optimum that is not stored. One left open is tried again only with more time."""
    subjects = journal.plan.subjects
    for index, subject in enumerate(subjects):
        problem = subject.problem
        known = journal.references.get(index)
        if known and (known.closed(problem.goal) or known.allowed_seconds >= seconds):
            continue
        progress(f"proving the optimum of {subject.name} ({index + 1} of {len(subjects)})", None)
        start = problem.assess(known.design) if known and known.design else None
        proof = prove(problem, ProofRequest(PROOF_GAP, stop.within(seconds), start))
        if stop.due:
            return
        design, loss = (proof.best.design, proof.best.loss) if proof.best else (None, math.inf)
        bound = max(proof.bound, known.bound) if known else proof.bound
        journal.add_reference(index, Reference(design, loss, bound, float(seconds)))


def run_remaining(
    journal: Journal,
    jobs: int | None,
    cluster: Cluster | None,
    stop: Stop,
    progress: ProgressCallback,
) -> Generator[list[RunRecord], None, None]:
    """Do the runs that the journal lacks, and yield each batch once it is stored."""
    total, before = journal.plan.size, len(journal.records)
    if before == total or stop.due:
        return
    progress(f"{before:,} of {total:,} runs", 0.0)
    with closing(_run_batches(journal, jobs, cluster, stop)) as results:
        for records in results:
            _check_against_bound(journal, records)
            journal.add_records(records)
            done = len(journal.records)
            progress(f"{done:,} of {total:,} runs", (done - before) / (total - before))
            yield records


def _run_batches(
    journal: Journal, jobs: int | None, cluster: Cluster | None, stop: Stop
) -> Generator[list[RunRecord], None, None]:
    """Yield the records of each batch that is still to do, from the cluster or from processes."""
    problems = [subject.problem for subject in journal.plan.subjects]
    if cluster is not None:
        batches = remaining_batches(journal.plan, journal.records, max(cluster.threads(), 1))
        yield from cluster.run(problems, batches, stop)
        return
    processes = process_count(jobs)
    batches = remaining_batches(journal.plan, journal.records, processes)
    sent = [pickle.dumps(problem) if processes > 1 else problem for problem in problems]
    work = [partial(run_batch, sent[batch.experiment], batch) for batch in batches]
    with closing(run_jobs(work, processes, stop)) as results:
        yield from (records for _, records in results)


def _check_against_bound(journal: Journal, records: Sequence[RunRecord]) -> None:
    """Raise `InternalError` if the best of some runs beats the proven bound."""
    best = min(records, key=lambda record: record.loss, default=None)
    if best is not None and best.design is not None:
        problem = journal.plan.subjects[best.experiment].problem
        bound = journal.references[best.experiment].bound
        check_bound(problem, bound, problem.assess(best.design))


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
