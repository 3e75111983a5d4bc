"""§ Say what this file is for."""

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
from rrapdsl.tasks.study.plan import StudyPlan

# § What a study keeps of a proof and of a run. Everything else is worked out from these.


PROOF_GAP = 1e-6


@dataclass(frozen=True)
class Reference:
    """The proof that an experiment's gaps rest on. It was given `allowed_seconds`."""

    design: Design | None
    loss: float
    bound: float
    allowed_seconds: float

    def closed(self, goal: Goal) -> bool:
        return goal.gap(self.loss, self.bound) <= PROOF_GAP

    def gap(self, goal: Goal, loss: float) -> float | None:
        """From a loss to the proven optimum or, failing that, to the bound. None if infinite."""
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
    """The counts at which a history is exact: three to each doubling, and the last."""
    steps = range(math.ceil(3 * math.log2(evaluations)))
    return sorted({round(2 ** (step / 3)) for step in steps} | {evaluations})


# § The lines of a study's journal, in format 1, which every later release must read.
# §
# § The first line says what the study is. Each other line is a proof or a run, with a checksum. A
# § loss is as `problem.goal` defines it, and null stands for no design, or for no bound.


FORMAT = 1
OPENING = b'{"kind":"rrapdsl study",'


def header_line(plan: StudyPlan) -> bytes:
    """`resolved` has each setting's defaults filled in, so that a later release can keep them."""
    return _line(
        {
            "kind": "rrapdsl study",
            "format": FORMAT,
            "version": __version__,
            "plan": plan.identity(),
            "resolved": [asdict(setting.search) for setting in plan.settings],
        }
    )


def proof_line(experiment: int, reference: Reference) -> bytes:
    return _line(
        {
            "kind": "proof",
            "experiment": experiment,
            "design": _design_fields(reference.design),
            "loss": _finite(reference.loss),
            "bound": _finite(reference.bound),
            "infeasible": reference.bound == math.inf,
            "allowed_seconds": _finite(reference.allowed_seconds),
        }
    )


def run_line(record: RunRecord) -> bytes:
    return _line(
        {
            "kind": "run",
            "experiment": record.experiment,
            "setting": record.setting,
            "run": record.run,
            "design": _design_fields(record.design),
            "loss": _finite(record.loss),
            "evaluations": record.evaluations,
            "best_iteration": record.best_iteration,
            "seconds": record.seconds,
            "history": record.history,
        }
    )


def read_line(line: bytes) -> dict[str, Any] | None:
    """The line's fields, or None if it is torn or damaged."""
    body, _, check = line.rstrip().rpartition(b',"crc":')
    if not body or check != b"%d}" % zlib.crc32(body):
        return None
    fields: dict[str, Any] = json.loads(line)
    return fields


def reference_of(fields: Mapping[str, Any]) -> Reference:
    return Reference(
        _design_of(fields["design"]),
        _or(fields["loss"], math.inf),
        _or(fields["bound"], math.inf if fields["infeasible"] else -math.inf),
        _or(fields["allowed_seconds"], math.inf),
    )


def record_of(fields: Mapping[str, Any]) -> RunRecord:
    return RunRecord(
        fields["experiment"],
        fields["setting"],
        fields["run"],
        _design_of(fields["design"]),
        _or(fields["loss"], math.inf),
        fields["evaluations"],
        fields["best_iteration"],
        fields["seconds"],
        tuple((spent, loss) for spent, loss in fields["history"]),
    )


def _line(fields: Mapping[str, Any]) -> bytes:
    body = json.dumps(fields, separators=(",", ":"), allow_nan=False).encode()[:-1]
    return b'%s,"crc":%d}\n' % (body, zlib.crc32(body))


def _design_fields(design: Design | None) -> list[tuple[Sequence[int], float | None]] | None:
    return None if design is None else [(part.counts, part.r) for part in design]


def _design_of(fields: Sequence[tuple[Sequence[int], float | None]] | None) -> Design | None:
    return None if fields is None else tuple(Allocation(tuple(counts), r) for counts, r in fields)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _or(value: float | None, missing: float) -> float:
    return missing if value is None else value


# § A study's folder as a store: one file that only grows, locked while the study runs.
# §
# § Every other file in the folder is made from the journal, so a crash can cost nothing but the lines
# § that were being written.


NAME = "journal.jsonl"
_FILE_MANAGER_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"}


class Journal:
    """Made by `open_journal`. `plan` has the defaults of `version`, which began the study."""

    def __init__(self, file: FileIO, folder: Path, plan: StudyPlan) -> None:
        self._file = file
        self.folder, self.plan, self.version = folder, plan, __version__
        self.references: dict[int, Reference] = {}
        self.records: dict[tuple[int, int, int], RunRecord] = {}
        with storage_errors(folder):
            self._read()

    def add_reference(self, experiment: int, reference: Reference) -> None:
        self._append(proof_line(experiment, reference))
        self.references[experiment] = reference

    def add_records(self, records: Sequence[RunRecord]) -> None:
        self._append(b"".join(map(run_line, records)))
        for record in records:
            self._keep(record)

    def _keep(self, record: RunRecord) -> None:
        self.records[record.experiment, record.setting, record.run] = record

    def _append(self, data: bytes) -> None:
        with storage_errors(self.folder):
            while data:
                data = data[self._file.write(data) :]
            os.fsync(self._file.fileno())

    def _read(self) -> None:
        self._file.seek(0)
        *lines, torn = self._file.readall().split(b"\n")
        if not lines:
            self._begin(torn)
            return
        self._adopt(read_line(lines[0]))
        for fields in filter(None, map(read_line, lines[1:])):
            if fields["kind"] == "proof":
                self.references[fields["experiment"]] = reference_of(fields)
            elif fields["kind"] == "run":
                self._keep(record_of(fields))
        if torn:
            self._file.truncate(self._file.tell() - len(torn))

    def _begin(self, torn: bytes) -> None:
        """Nothing is stored yet, or the first line was cut short."""
        if _contents(self.folder) != {NAME} or not OPENING.startswith(
            torn[: len(OPENING)].rstrip(b"\0")
        ):
            raise _not_a_study(self.folder)
        self._file.truncate(0)
        self._append(header_line(self.plan))

    def _adopt(self, header: Mapping[str, Any] | None) -> None:
        place = Location(str(self.folder))
        if header is None or header["kind"] != "rrapdsl study":
            raise _not_a_study(self.folder)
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
        contents = _contents(folder)
        if contents and NAME not in contents:
            raise _not_a_study(folder)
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
    """The system drops the lock when its holder dies, so none is ever left over."""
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


def _contents(folder: Path) -> set[str]:
    return {path.name for path in folder.iterdir()} - _FILE_MANAGER_LITTER


def _not_a_study(folder: Path) -> ModelError:
    return refusal(
        f"this folder is not empty, and has no readable {NAME} to show that it holds a study",
        "name a new or empty folder",
        Location(str(folder)),
    )
