"""§ Say what this file is for."""

import errno
import io
import itertools
import os
import re
import shutil
import sys
import traceback
import uuid
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Location, ModelError, refusal

# § Telling a file that rrapdsl wrote, and can write again, from a user's own work.


_MARKS = {
    "certificate": rb'\{\s"format": \d+,\s"bound": ',
    "result": rb'\{\s  "format": \d+,\s',
    "page": rb"\s*<!doctype html>.{,500}?<title>[^<]* rrapdsl \w+</title>",
    "program": rb"(?:\\\*?|\*) [^\n]*, by rrapdsl\.",
    "svg": rb'(?:<\?xml [^>]*>\s*)?<svg xmlns="[^"]*" class="rrap" ',
    "png": rb"\x89PNG.{,100}tEXtSoftware\0rrapdsl",
    "pdf": rb"%PDF-.*/Creator \(rrapdsl\)",
}
_CSV_HEADER = re.compile(
    rb"(?:reliability,unreliability,|[^\n]*,status,objective,bound,gap,)[^\n]*"
)


def is_earlier_output(old: bytes, new: bytes) -> bool:
    """Say whether `old` is an output of the same kind as `new`. A model is never one."""
    kind = _kind(new)
    return kind is not None and kind == _kind(old)


def _kind(data: bytes) -> str | bytes | None:
    data = data.removeprefix(b"\xef\xbb\xbf")
    if data.startswith(b"PK"):
        return "workbook" if _is_untouched_workbook(data) else None
    for kind, mark in _MARKS.items():
        if re.match(mark, data, re.DOTALL):
            return kind
    # The whole header is the kind, so that a table with a column added by hand is the user's.
    header = _CSV_HEADER.match(data)
    return header[0] if header else None


def _is_untouched_workbook(data: bytes) -> bool:
    """Check that we are the author, and that no spreadsheet program has saved it since."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as book, book.open("docProps/core.xml") as file:
            properties = file.read(10_000)
    except Exception:  # A damaged archive raises errors of many types.
        return False
    return b">rrapdsl</dc:creator>" in properties and b"lastModifiedBy" not in properties


# § Files that are written whole or not at all, and never at the cost of a user's own work.


_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)


def check_writable(path: Path, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse, before the work is done, a path that cannot be written or is one of the `inputs`."""
    try:
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, "it is a folder")
        if path.is_file() and any(os.path.isfile(each) and path.samefile(each) for each in inputs):
            message = "this file is an input, and writing it would lose what it holds"
            raise refusal(message, "name another file", Location(str(path)))
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        if path.is_file():
            # This fails on Windows while another program, such as Excel, has the file open.
            path.open("ab").close()
        if not _is_stream(path):
            draft = _draft_beside(Path(os.path.realpath(path)))
            draft.touch(exist_ok=False)
            draft.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a file, text in UTF-8. If that fails, what the path held before is still there.

    A file in the way is first copied to a free name beside it, with a note on standard error,
    unless it is empty, the same, or an earlier output of the same kind.
    """
    try:
        kept = _write(path, content, keep=True)
    except OSError as error:
        raise _unwritable(path, error) from None
    if kept and sys.stderr:
        shown = path.with_name(kept.name) if not path.is_symlink() else kept
        note = f"{path}: note: the file that was here is kept as {shown}"
        with suppress(OSError):
            print("".join(c if c.isprintable() else "?" for c in note), file=sys.stderr)


def write_if_allowed(path: Path, content: str | bytes) -> bool:
    """Replace a file of ours. Give False if it is read-only or held open by another program."""
    try:
        _write(path, content, keep=False)
    except PermissionError:
        return False
    except OSError as error:
        raise _unwritable(path, error) from None
    return True


def temporary_file_refusal(error: BaseException, path: Path | None = None) -> ModelError | None:
    """Explain an error that came of a library's temporary file or cache, if this is one."""
    for cause in (error, error.__cause__):
        if isinstance(cause, OSError):
            modules = {
                x.f_globals.get("__name__") for x, _ in traceback.walk_tb(cause.__traceback__)
            }
            if "tempfile" in modules or cause.errno in _NO_ROOM:
                message = f"a temporary file cannot be written: {cause.strerror or cause}"
                hint = "free some space, or set the variable TMPDIR to a folder that you may write"
                return refusal(message, hint, Location(str(path)) if path else None)
    return None


def _write(path: Path, content: str | bytes, keep: bool) -> Path | None:
    """Write the file, and return where the old one was kept, if it was."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    if _is_stream(path):
        path.write_bytes(data)
        return None
    target = Path(os.path.realpath(path))
    draft, kept = _draft_beside(target), None
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
            kept = _keep(target, data, path) if keep else None
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
    return kept


def _keep(target: Path, new: bytes, named: Path) -> Path | None:
    """Copy a file that is worth keeping to a free name, or refuse to go on."""
    try:
        with target.open("rb") as file:
            old = file.read(len(new) + limits.UNZIPPED_BYTES)
        if old in (b"", new) or is_earlier_output(old, new):
            return None
        return _copy_beside(target)
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        message = f"this file is not replaced, because no copy of it can be kept: {cause}"
        raise refusal(
            message, "name another file, or move this one", Location(str(named))
        ) from None


def _copy_beside(target: Path) -> Path:
    """Copy `plant.rrap` to `plant.old.rrap`, or else `plant.old2.rrap`, and so on."""
    for number in itertools.chain([""], itertools.count(2)):
        copy = target.with_name(f"{target.stem}.old{number}{target.suffix}")
        if not os.path.lexists(copy):
            with suppress(FileExistsError):
                copy.touch(0o600, exist_ok=False)
                break
    try:
        with target.open("rb") as source, copy.open("wb") as file:
            shutil.copyfileobj(source, file)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        copy.unlink()
        raise
    with suppress(OSError):
        shutil.copystat(target, copy)
    return copy


def _is_stream(path: Path) -> bool:
    """A pipe or a device is written to, never replaced."""
    return path.exists() and not path.is_file()


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex[:12]}.part")


def _unwritable(path: Path, error: OSError) -> ModelError:
    if error.errno == errno.ENOENT:
        cause, hint = "its folder does not exist", "make the folder first"
    else:
        cause = (error.strerror or str(error)).lower()
        full = error.errno in (errno.ENOSPC, errno.EFBIG)
        hint = "free some space" if full else "name a file that you may write"
        if isinstance(error, PermissionError) and sys.platform == "win32":
            hint = f"close it if it is open in another program, or {hint}"
    return refusal(f"the file cannot be written: {cause}", hint, Location(str(path)))
