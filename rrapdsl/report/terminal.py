"""Text for a terminal. Nothing is wrapped or cut, and a user's text is never obeyed."""

import errno
import io
import os
import sys
from collections.abc import Iterable, Sequence
from typing import Literal, TextIO

from rich.cells import cell_len
from rich.style import Style

from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.wording import printable

Tone = Literal["plain", "good", "doubtful", "bad", "heading"]

_STYLES = {"good": "bold green", "doubtful": "bold yellow", "bad": "bold red", "heading": "bold"}


class Page:
    """Blocks of lines, with an empty line between blocks. `str(page)` is its plain text."""

    def __init__(self) -> None:
        self.lines: list[tuple[str, Tone]] = []

    def verdict(self, text: str, tone: Tone = "heading", *more: str) -> None:
        """A line that stands out, and plain ones under it."""
        self.paragraph(text, *more)
        self.lines[-1 - len(more)] = printable(text), tone

    def paragraph(self, *lines: str) -> None:
        if lines and self.lines:
            self.lines.append(("", "plain"))
        self.lines += [(printable(line), "plain") for line in lines]

    def facts(self, rows: Iterable[Sequence[str]]) -> None:
        """Rows of a name and what is said of it, in columns."""
        self.paragraph(*_aligned(rows, ""))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "") -> None:
        """`align` has `<` or `>` for each column; those that it leaves out go to the left."""
        first, *rest = _aligned([header, *rows], align)
        self.verdict(first, "heading", *rest)

    def __str__(self) -> str:
        return "".join(f"{text}\n" for text, _ in self.lines)


def prepare_streams() -> None:
    """On Windows, make the console obey colour codes, and redirected output UTF-8, not cp1252."""
    if sys.platform == "win32":
        from colorama import just_fix_windows_console

        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper) and not os.environ.get("PYTHONIOENCODING"):
                stream.reconfigure(encoding="utf-8", errors=stream.errors)
        just_fix_windows_console()


def show(page: Page, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    if not is_terminal(stream) or os.environ.get("NO_COLOR"):
        write(str(page), stream)
        return
    styled = (Style.parse(_STYLES.get(tone, "none")).render(text) for text, tone in page.lines)
    write("".join(f"{line}\n" for line in styled), stream)


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def write(text: str, stream: TextIO | None) -> None:
    """Write what the stream's encoding can hold. A reader that has gone away is no error."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        # Python would try the same write again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        # Windows calls a closed pipe an invalid argument.
        closed = error.errno == errno.EINVAL and sys.platform == "win32"
        if stream is sys.stdout and not (closed or isinstance(error, BrokenPipeError)):
            message = f"the output cannot be written: {error.strerror}"
            raise refusal(message, "send it somewhere else") from None


def _aligned(rows: Iterable[Sequence[str]], align: str) -> list[str]:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [0] * max(map(len, cells), default=0)
    for row in cells:
        for column, cell in enumerate(row):
            widths[column] = max(widths[column], cell_len(cell))

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return space + cell if align[column : column + 1] == ">" else cell + space

    return ["  ".join(padded(*each) for each in enumerate(row)).rstrip() for row in cells]
