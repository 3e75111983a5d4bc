"""A study's journal: one file that only grows, and is locked while the study runs.

Every other file in the folder is made from the journal, so a crash can cost nothing but the lines
that were being written.

The lines are in format 1, which every later release must read. The first says what the study is,
and each other is a proof or a run. Each has a checksum. A loss is as `Goal` defines it, and null
stands for no design, or for no bound.
"""

import errno
import json
import math
import os
import sys
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from io import FileIO
from pathlib import Path
from typing import Any

from rrapdsl.model.component import Allocation, Design
from rrapdsl.problem.rows import Goal
from rrapdsl.search.options import Settings
from rrapdsl.support.diagnostics import Location, ModelError, refusal
from rrapdsl.support.version import __version__
from rrapdsl.tasks.formatting import finite_or_none
from rrapdsl.tasks.study.plan import StudyPlan

FORMAT = 1
OPENING = b'{"kind":"rrapdsl study",'
NAME = "journal.jsonl"
_IGNORED_FILES = {".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"}
PROOF_GAP = 1e-6


@dataclass(frozen=True)
class Reference:
    """The proof of an optimum, to which runs' gaps are measured. It was given `allowed_seconds`."""

    design: Design | None
    loss: float
    bound: float
    allowed_seconds: float

    def closed(self, goal: Goal) -> bool:
        """Say whether the proof closed its gap, so that its design is the proven optimum."""
        return goal.gap(self.loss, self.bound) <= PROOF_GAP

    def gap(self, goal: Goal, loss: float) -> float | None:
        """Compute the relative gap from a run's minimised value, `loss`, to the proven optimum.

        Without a proven optimum it is the gap to the bound. Returns None if it is infinite.
        """
        target = min(loss, self.loss) if self.closed(goal) else min(loss, self.bound)
        gap = goal.gap(loss, target)
        return gap if math.isfinite(gap) and math.isfinite(loss) else None


@dataclass(frozen=True, slots=True)
class RunRecord:
    """One finished run. `history` pairs evaluations with the best loss by then."""

    experiment: int
    setting: int
    run: int
    design: Design | None
    loss: float
    evaluations: int
    best_iteration: int | None
    seconds: float
    history: tuple[tuple[int, float], ...]

    @property
    def feasible(self) -> bool:
        return self.design is not None


def checkpoints(evaluations: int) -> list[int]:
    """List the evaluation counts at which a run's best value is stored, spaced on a log scale."""
    steps = range(math.ceil(3 * math.log2(evaluations)))
    return sorted({round(2 ** (step / 3)) for step in steps} | {evaluations})


def header_line(plan: StudyPlan) -> bytes:
    """Encode the journal's first line, which says what the study is.

    `resolved` has each setting's defaults filled in, so that a later release can keep them.
    """
    return _checksummed_line(
        {
            "kind": "rrapdsl study",
            "format": FORMAT,
            "version": __version__,
            "plan": plan.identity(),
            "resolved": [asdict(setting.search) for setting in plan.settings],
        }
    )


def proof_line(experiment: int, reference: Reference) -> bytes:
    """Encode the proof of one experiment's optimum as a line of the journal."""
    return _checksummed_line(
        {
            "kind": "proof",
            "experiment": experiment,
            "design": _encode_design(reference.design),
            "loss": finite_or_none(reference.loss),
            "bound": finite_or_none(reference.bound),
            "infeasible": reference.bound == math.inf,
            "allowed_seconds": finite_or_none(reference.allowed_seconds),
        }
    )


def run_line(record: RunRecord) -> bytes:
    """Encode a finished run as a line of the journal."""
    return _checksummed_line(
        {
            "kind": "run",
            "experiment": record.experiment,
            "setting": record.setting,
            "run": record.run,
            "design": _encode_design(record.design),
            "loss": finite_or_none(record.loss),
            "evaluations": record.evaluations,
            "best_iteration": record.best_iteration,
            "seconds": record.seconds,
            "history": record.history,
        }
    )


def read_line(line: bytes) -> dict[str, Any] | None:
    """Decode a line of the journal into its fields, or return None if it is torn or damaged."""
    body, _, check = line.rstrip().rpartition(b',"crc":')
    if not body or check != b"%d}" % zlib.crc32(body):
        return None
    fields: dict[str, Any] = json.loads(line)
    return fields


def decode_reference(fields: Mapping[str, Any]) -> Reference:
    """Make a `Reference` from the fields of a proof's line."""
    return Reference(
        _decode_design(fields["design"]),
        _or_default(fields["loss"], math.inf),
        _or_default(fields["bound"], math.inf if fields["infeasible"] else -math.inf),
        _or_default(fields["allowed_seconds"], math.inf),
    )


def decode_record(fields: Mapping[str, Any]) -> RunRecord:
    """Make a `RunRecord` from the fields of a run's line."""
    return RunRecord(
        fields["experiment"],
        fields["setting"],
        fields["run"],
        _decode_design(fields["design"]),
        _or_default(fields["loss"], math.inf),
        fields["evaluations"],
        fields["best_iteration"],
        fields["seconds"],
        tuple((spent, loss) for spent, loss in fields["history"]),
    )


def _checksummed_line(fields: Mapping[str, Any]) -> bytes:
    """Encode fields as one line of JSON that ends in its own CRC."""
    body = json.dumps(fields, separators=(",", ":"), allow_nan=False).encode()[:-1]
    return b'%s,"crc":%d}\n' % (body, zlib.crc32(body))


def _encode_design(design: Design | None) -> list[tuple[Sequence[int], float | None]] | None:
    """Convert a design to the (counts, r) pairs that the journal stores."""
    return None if design is None else [(part.counts, part.r) for part in design]


def _decode_design(fields: Sequence[tuple[Sequence[int], float | None]] | None) -> Design | None:
    """Make a design from the journal's (counts, r) pairs."""
    return None if fields is None else tuple(Allocation(tuple(counts), r) for counts, r in fields)


def _or_default(value: float | None, default: float) -> float:
    """Return a stored number, or the infinity that its null stands for."""
    return default if value is None else value


class Journal:
    """An open journal, with its proofs and runs in memory. It is made by `open_journal`.

    `plan` has the defaults of `version`, the release that began the study.
    """

    def __init__(self, file: FileIO, folder: Path, plan: StudyPlan) -> None:
        self._file = file
        self.folder = folder
        self.plan = plan
        self.version = __version__
        self.references: dict[int, Reference] = {}
        self.records: dict[tuple[int, int, int], RunRecord] = {}
        with storage_errors(folder):
            self._read()

    def add_reference(self, experiment: int, reference: Reference) -> None:
        """Store the proof of an experiment's optimum."""
        self._append(proof_line(experiment, reference))
        self.references[experiment] = reference

    def add_records(self, records: Sequence[RunRecord]) -> None:
        """Store some finished runs."""
        self._append(b"".join(map(run_line, records)))
        for record in records:
            self._index_record(record)

    def _index_record(self, record: RunRecord) -> None:
        """Keep a run in memory, under its experiment, setting and number."""
        self.records[record.experiment, record.setting, record.run] = record

    def _append(self, data: bytes) -> None:
        """Write bytes to the end of the file, and wait until they are on the disk."""
        with storage_errors(self.folder):
            while data:
                data = data[self._file.write(data) :]
            os.fsync(self._file.fileno())

    def _read(self) -> None:
        """Load the stored proofs and runs. Skip damaged lines, and cut off a torn last one."""
        self._file.seek(0)
        *lines, torn = self._file.readall().split(b"\n")
        if not lines:
            self._begin(torn)
            return
        self._resume(read_line(lines[0]))
        for fields in filter(None, map(read_line, lines[1:])):
            if fields["kind"] == "proof":
                self.references[fields["experiment"]] = decode_reference(fields)
            elif fields["kind"] == "run":
                self._index_record(decode_record(fields))
        if torn:
            self._file.truncate(self._file.tell() - len(torn))

    def _begin(self, torn: bytes) -> None:
        """Write the first line of a journal that is empty, or whose first line was cut short."""
        begun_by_us = OPENING.startswith(torn[: len(OPENING)].rstrip(b"\0"))
        if _file_names(self.folder) != {NAME} or not begun_by_us:
            raise _not_a_study_error(self.folder)
        self._file.truncate(0)
        self._append(header_line(self.plan))

    def _resume(self, header: Mapping[str, Any] | None) -> None:
        """Check that the stored study is this one, and take the defaults that it began with."""
        place = Location(str(self.folder))
        if header is None or header["kind"] != "rrapdsl study":
            raise _not_a_study_error(self.folder)
        if header["format"] > FORMAT:
            message = f"this study was begun by rrapdsl {header['version']}, in a newer format"
            raise refusal(message, "upgrade rrapdsl, or name another folder", place)
        if differences := list(self.plan.differences(header["plan"])):
            raise refusal(
                f"this folder holds a different study, with {'; '.join(differences)}",
                "name another folder, or repeat that study's command to continue it",
                place,
            )
        settings = zip(self.plan.settings, header["resolved"], strict=True)
        kept = tuple(replace(setting, search=Settings(**fields)) for setting, fields in settings)
        self.plan, self.version = replace(self.plan, settings=kept), header["version"]


@contextmanager
def open_journal(folder: Path, plan: StudyPlan) -> Iterator[Journal]:
    """Begin the study in a new or empty folder, or take up the same study where it stopped."""
    with storage_errors(folder):
        if folder.exists() and not folder.is_dir():
            raise refusal("this is a file, not a folder", "name a folder", Location(str(folder)))
        folder.mkdir(parents=True, exist_ok=True)
        contents = _file_names(folder)
        if contents and NAME not in contents:
            raise _not_a_study_error(folder)
        file = FileIO(folder / NAME, "a+")
    with file:
        _lock(file, folder)
        yield Journal(file, folder, plan)


@contextmanager
def storage_errors(folder: Path) -> Iterator[None]:
    """Turn a failure to read or write the folder into a refusal."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
        raise refusal(
            f"the study cannot be saved: {(error.strerror or str(error)).lower()}",
            "free some space; the runs saved so far are kept, and the same command continues"
            if full
            else "name a folder that you may write",
            Location(str(folder)),
        ) from None


def _lock(file: FileIO, folder: Path) -> None:
    """Lock the journal against other processes, or refuse if one has it.

    The system drops the lock when its holder dies, so none is ever left over.
    """
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        message, hint = "another process is running this study", "wait for it to end, or stop it"
        raise refusal(message, hint, Location(str(folder))) from None
    except OSError:
        message = "this file system has no locks, so two processes could mix their runs"
        raise refusal(message, "name a folder on another disk", Location(str(folder))) from None


def _file_names(folder: Path) -> set[str]:
    """List what a folder holds, apart from the files that systems leave everywhere."""
    return {path.name for path in folder.iterdir()} - _IGNORED_FILES


def _not_a_study_error(folder: Path) -> ModelError:
    """Make the error for a folder that holds something other than a study."""
    return refusal(
        f"this folder is not empty, and has no readable {NAME} to show that it holds a study",
        "name a new or empty folder",
        Location(str(folder)),
    )
