"""Write documents, diagnostics and progress on a terminal, or to a pipe.

Nothing is wrapped or cut, and a user's text is never obeyed.
"""

import errno
import io
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, TextIO

from rrapdsl.report.nodes import Bullets, Document, Facts, Item, Paragraph, Table, Tone
from rrapdsl.support.diagnostics import Diagnostic, Location, refusal
from rrapdsl.support.wording import printable
from rrapdsl.tasks.progress import ProgressCallback, no_progress

Severity = Literal["error", "warning", "internal error"]
Line = tuple[str, Tone]

# Bold, and green, yellow or red.
_ANSI_CODES = {"good": "1;32", "doubtful": "1;33", "bad": "1;31", "heading": "1"}
_EMPTY_LINE: Line = ("", "plain")
_WIDEST_EXCERPT = 100
_MOST_DIAGNOSTICS = 20


def plain_text(document: Document) -> str:
    """Return a document as a pipe would receive it."""
    return _joined(_document_lines(document), coloured=False)


def show(document: Document, stream: TextIO | None = None) -> None:
    """Print a document, in colour if the stream is a terminal that wants it."""
    _show_lines(_document_lines(document), stream or sys.stdout)


def _document_lines(document: Document) -> list[Line]:
    """Set a whole document as lines, each with its tone."""
    return _separated(map(_item_lines, (document.verdict, *document.items())))


def _separated(blocks: Iterable[list[Line]]) -> list[Line]:
    """Join blocks of lines, with an empty line between each two."""
    lines: list[Line] = []
    for block in filter(None, blocks):
        if lines:
            lines.append(_EMPTY_LINE)
        lines += block
    return lines


def _item_lines(item: Item) -> list[Line]:
    """Set one item of a document as lines. What only a page can show gives none."""
    match item:
        case Paragraph():
            return _with_first_in(item.tone, item.lines)
        case Bullets():
            return _with_first_in("heading", [item.title, *item.lines])
        case Facts():
            return _with_first_in("plain", _aligned(item.rows, ""))
        case Table():
            return _with_first_in("heading", _aligned([item.header, *item.rows], item.align))
    return []


def _with_first_in(tone: Tone, texts: Sequence[str]) -> list[Line]:
    """Give the first line this tone, and leave the others plain."""
    return [(text, "plain" if place else tone) for place, text in enumerate(texts)]


def _aligned(rows: Iterable[Sequence[str]], align: str) -> list[str]:
    """Pad the rows' cells into columns. Those that `align` marks with `>` go to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [0] * max(map(len, cells), default=0)
    for row in cells:
        for column, cell in enumerate(row):
            widths[column] = max(widths[column], _display_width(cell))

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - _display_width(cell))
        return space + cell if align[column : column + 1] == ">" else cell + space

    return ["  ".join(padded(*each) for each in enumerate(row)).rstrip() for row in cells]


def _display_width(text: str) -> int:
    """Count the columns that printable text takes on a terminal, where some letters take two."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def show_diagnostics(diagnostics: Iterable[Diagnostic], severity: Severity) -> None:
    """Print errors or warnings on standard error: the place, the cause, then the remedy."""
    found = list(diagnostics)
    if not (found and sys.stderr):
        return
    blocks = [_diagnostic_lines(each, severity) for each in found[:_MOST_DIAGNOSTICS]]
    if len(found) > _MOST_DIAGNOSTICS:
        blocks.append([(f"and {len(found) - _MOST_DIAGNOSTICS:,} more", "plain")])
    lines = _separated(blocks)
    if severity == "warning":
        lines.append(_EMPTY_LINE)
    _show_lines(lines, sys.stderr)


def _diagnostic_lines(diagnostic: Diagnostic, severity: Severity) -> list[Line]:
    """Set one error or warning as lines: its place and source, its message and its hint."""
    at = diagnostic.location
    lines = _with_first_in("plain", [str(at), *_excerpt(at)] if at and at.line else [])
    place = f"{at}: " if at and at.file and not at.line else ""
    tone: Tone = "doubtful" if severity == "warning" else "bad"
    lines.append((f"{place}{severity}: {diagnostic.message}", tone))
    if diagnostic.hint:
        lines.append((f"hint: {diagnostic.hint}", "plain"))
    return lines


def _excerpt(at: Location) -> list[str]:
    """Quote the source line with a caret under the column. A long line is cut around it."""
    if not at.source.strip():
        return []
    column = (at.column or 1) - 1
    start = 0 if column < _WIDEST_EXCERPT - 20 else column - _WIDEST_EXCERPT // 2
    end = start + _WIDEST_EXCERPT
    before = printable(("..." if start else "") + at.source[start:column].ljust(column - start))
    after = printable(at.source[column:end]) + ("..." if len(at.source) > end else "")
    caret = [f"    {' ' * _display_width(before)}^"] if at.column else []
    return [f"    {before}{after}".rstrip(), *caret]


@contextmanager
def live_progress() -> Iterator[ProgressCallback]:
    """Show a progress line on standard error while the block runs, if that is a terminal."""
    if not _is_terminal(sys.stderr):
        yield no_progress
        return
    from rich import progress
    from rich.console import Console

    display = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=16),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True, color_system=None if os.environ.get("NO_COLOR") else "auto"),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    # rich cannot take a bar's total away again, so work of unknown length has a bar of its own.
    measured = display.add_task("", total=1, visible=False)
    open_ended = display.add_task("starting", total=None)

    def update(text: str, share: float | None) -> None:
        words = printable(text)
        display.update(measured, description=words, completed=share, visible=share is not None)
        display.update(open_ended, description=words, visible=share is None)

    with display:
        yield update


def prepare_streams() -> None:
    """On Windows, make the console obey colour codes, and redirected output UTF-8, not cp1252."""
    if sys.platform == "win32":
        from colorama import just_fix_windows_console

        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper) and not os.environ.get("PYTHONIOENCODING"):
                stream.reconfigure(encoding="utf-8", errors=stream.errors)
        just_fix_windows_console()


def _show_lines(lines: Iterable[Line], stream: TextIO) -> None:
    """Print lines, in colour if the stream is a terminal and NO_COLOR is not set."""
    write(_joined(lines, _is_terminal(stream) and not os.environ.get("NO_COLOR")), stream)


def _joined(lines: Iterable[Line], coloured: bool) -> str:
    """Join lines into text, with their control characters spelt out and their tones in colour."""
    texts = []
    for text, tone in lines:
        if coloured and text and tone in _ANSI_CODES:
            texts.append(f"\x1b[{_ANSI_CODES[tone]}m{printable(text)}\x1b[0m\n")
        else:
            texts.append(f"{printable(text)}\n")
    return "".join(texts)


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def write(text: str, stream: TextIO | None) -> None:
    """Write text to a stream, escaping what its encoding lacks. A closed pipe is no error."""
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
