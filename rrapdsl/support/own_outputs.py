"""Telling a file that rrapdsl wrote, and can write again, from a user's own work."""

import io
import re
import zipfile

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
