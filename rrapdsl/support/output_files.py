"""Writing output files atomically, and never at the cost of a user's own work.

A file is written beside its target and then renamed, so a failure leaves the old one whole. A file
in the way is backed up, unless rrapdsl wrote it and can write it again.
"""

import errno
import io
import itertools
import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Location, ModelError, refusal

_OUTPUT_SIGNATURES = {
    "certificate": rb'\{\s"format": \d+,\s"bound": ',
    "result": rb'\{\s  "format": \d+,\s',
    "page": rb"\s*<!doctype html>.{,500}?<title>[^<]* rrapdsl \w+</title>",
    "program": rb"(?:\\\*?|\*) [^\n]*, by rrapdsl\.",
    "svg": rb'(?:<\?xml [^>]*>\s*)?<svg xmlns="[^"]*" class="rrap" ',
    "png": rb"\x89PNG.{,100}tEXtSoftware\0rrapdsl",
    "pdf": rb"%PDF-.*/Creator \(rrapdsl\)",
}
_CSV_HEADER = rb"(?:reliability,unreliability,|[^\n]*,status,objective,bound,gap,)[^\n]*"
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
        if not is_stream(path):
            temporary = _temporary_path(Path(os.path.realpath(path)))
            temporary.touch(exist_ok=False)
            temporary.unlink()
    except OSError as error:
        raise _write_error(path, error) from None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a file, text in UTF-8. If that fails, what the path held before is still there.

    A file in the way is first copied to a free name beside it, with a note on standard error,
    unless it is empty, the same, or an earlier output of the same kind.
    """
    try:
        kept = _write(path, content, back_up=True)
    except OSError as error:
        raise _write_error(path, error) from None
    if kept and sys.stderr:
        shown = kept if path.is_symlink() else path.with_name(kept.name)
        note = f"{path}: note: the file that was here is kept as {shown}"
        with suppress(OSError):
            print("".join(c if c.isprintable() else "?" for c in note), file=sys.stderr)


def write_if_allowed(path: Path, content: str | bytes) -> bool:
    """Replace a file with no backup. Return False if it is read-only or open in another program."""
    try:
        _write(path, content, back_up=False)
    except PermissionError:
        return False
    except OSError as error:
        raise _write_error(path, error) from None
    return True


def temporary_file_refusal(error: BaseException, path: Path | None = None) -> ModelError | None:
    """Turn a library's failure to write a temporary file into a `ModelError`, else return None."""
    import traceback

    for cause in (error, error.__cause__):
        if isinstance(cause, OSError):
            frames = traceback.walk_tb(cause.__traceback__)
            modules = {frame.f_globals.get("__name__") for frame, _ in frames}
            if "tempfile" in modules or cause.errno in _NO_ROOM:
                message = f"a temporary file cannot be written: {cause.strerror or cause}"
                hint = "free some space, or set the variable TMPDIR to a folder that you may write"
                return refusal(message, hint, Location(str(path)) if path else None)
    return None


def _write(path: Path, content: str | bytes, back_up: bool) -> Path | None:
    """Write a file through a temporary one. Return the path of the old file's backup, if any."""
    import shutil

    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    if is_stream(path):
        path.write_bytes(data)
        return None
    target = Path(os.path.realpath(path))
    temporary = _temporary_path(target)
    kept = None
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
            kept = _back_up(target, data, path) if back_up else None
        temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()
    return kept


def _back_up(target: Path, new: bytes, named: Path) -> Path | None:
    """Back up the file that `new` will replace. Return the copy's path, or None if needless.

    If no copy can be made, raise an error that calls the file `named`.
    """
    try:
        with target.open("rb") as file:
            old = file.read(len(new) + limits.UNZIPPED_BYTES)
        if old in (b"", new) or _is_earlier_output(old, new):
            return None
        return _copy_to_free_name(target)
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        message = f"this file is not replaced, because no copy of it can be kept: {cause}"
        hint = "name another file, or move this one"
        raise refusal(message, hint, Location(str(named))) from None


def _copy_to_free_name(target: Path) -> Path:
    """Copy `plant.rrap` to `plant.old.rrap`, or else `plant.old2.rrap`, and so on."""
    import shutil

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


def is_stream(path: Path) -> bool:
    """Say whether the path is a pipe or a device, which is written to and never replaced."""
    return path.exists() and not path.is_file()


def _temporary_path(target: Path) -> Path:
    """Make up a name for a hidden temporary file in the target's folder."""
    return target.with_name(f".{os.urandom(6).hex()}.part")


def _write_error(path: Path, error: OSError) -> ModelError:
    """Explain an `OSError` from writing a file as a `ModelError` with a remedy."""
    if error.errno == errno.ENOENT:
        cause, hint = "its folder does not exist", "make the folder first"
    else:
        cause = (error.strerror or str(error)).lower()
        full = error.errno in (errno.ENOSPC, errno.EFBIG)
        hint = "free some space" if full else "name a file that you may write"
        if isinstance(error, PermissionError) and sys.platform == "win32":
            hint = f"close it if it is open in another program, or {hint}"
    return refusal(f"the file cannot be written: {cause}", hint, Location(str(path)))


def _is_earlier_output(old: bytes, new: bytes) -> bool:
    """Say whether `old` is an output of the same kind as `new`. A model is never one."""
    kind = _output_kind(new)
    return kind is not None and kind == _output_kind(old)


def _output_kind(data: bytes) -> str | bytes | None:
    """Recognize which kind of rrapdsl's output a file's bytes are, or return None if none."""
    data = data.removeprefix(b"\xef\xbb\xbf")
    if data.startswith(b"PK"):
        return "workbook" if _is_untouched_workbook(data) else None
    for kind, mark in _OUTPUT_SIGNATURES.items():
        if re.match(mark, data, re.DOTALL):
            return kind
    # The whole header is the kind, so that a table with a column added by hand is the user's.
    header = re.match(_CSV_HEADER, data)
    return header[0] if header else None


def _is_untouched_workbook(data: bytes) -> bool:
    """Say whether rrapdsl wrote this workbook and no spreadsheet program has saved it since."""
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as book, book.open("docProps/core.xml") as file:
            properties = file.read(10_000)
    except Exception:  # A damaged archive raises errors of many types.
        return False
    return b">rrapdsl</dc:creator>" in properties and b"lastModifiedBy" not in properties
