"""The steps around a task: load the model, listen for Ctrl-C, hand over the result."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rrapdsl.cli.options import assignments
from rrapdsl.model.model import Model
from rrapdsl.report.document import json_text
from rrapdsl.report.terminal import Page, show, write
from rrapdsl.report.text.diagnostics import report
from rrapdsl.support.diagnostics import Diagnostic, InternalError, ModelError, refusal
from rrapdsl.support.output_files import check_writable, temporary_file_refusal, write_atomically
from rrapdsl.support.stopping import Stop

Files = Iterable[tuple[Path | None, Callable[[], str | bytes]]]
"""Each output file, or None if it was not asked for, with what makes its content."""

if TYPE_CHECKING:
    from rrapdsl.report.html.page import Report
    from rrapdsl.tasks.results.base import Result
    from rrapdsl.tasks.results.proof import CrossCheck


class Exit(IntEnum):
    DONE = 0
    NO = 1
    BAD_INPUT = 2
    INTERNAL_ERROR = 3
    INTERRUPTED = 130


def open_model(source: str, settings: Iterable[str] | None) -> Model:
    """Load a model with its `--set` values, and show its warnings."""
    from rrapdsl.tasks.loading import load, model_warnings

    model = load(source, assignments("--set", settings))
    report(model_warnings(model), "warning")
    return model


def check_outputs(model: Model, *paths: Path | None, inputs: Iterable[Path] = ()) -> None:
    """Refuse now what could not be written after the work, or would overwrite an input."""
    from rrapdsl.tasks.loading import model_files

    wanted = [path for path in paths if path is not None]
    for path in wanted:
        check_writable(path, [*model_files(model), *inputs])
    if len({os.path.realpath(path) for path in wanted}) < len(wanted):
        raise refusal("two outputs would go to the same file", "give each its own name")


@contextmanager
def interruptible(stop: Stop) -> Iterator[None]:
    """The first Ctrl-C asks the work to wind up, through `stop`. A second ends it at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def on_interrupt(number: int, frame: object) -> None:
        if stop.interrupt.is_set():
            raise KeyboardInterrupt
        stop.interrupt.set()

    previous = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def exit_status(yes: bool, stop: Stop, check: "CrossCheck | None" = None) -> Exit:
    if check and not check.agrees:
        return Exit.INTERNAL_ERROR
    return Exit.INTERRUPTED if stop.interrupt.is_set() else Exit.DONE if yes else Exit.NO


def report_files(
    result: "Result", html: Path | None, xlsx: Path | None, bound_first: bool = False
) -> Files:
    """The page and the workbook, both from one report, which is made only if one is asked for."""

    @cache
    def made() -> "Report":
        from rrapdsl.report.outputs import report_of

        return report_of(result, bound_first)

    def page() -> str:
        from rrapdsl.report.html.page import render

        return render(made())

    def book() -> bytes:
        from rrapdsl.report.html.sheets import sheets
        from rrapdsl.report.tables.workbook import workbook

        return workbook(sheets(made()))

    return [(html, page), (xlsx, book)]


def deliver(output: Page | Mapping[str, Any], status: Exit = Exit.DONE, files: Files = ()) -> Exit:
    """Print a page or a JSON document, then write the files. One failure loses none of the rest."""

    def print_output() -> None:
        if isinstance(output, Page):
            show(output)
        else:
            write(json_text(output), sys.stdout)

    def save(path: Path, content: Callable[[], str | bytes]) -> None:
        try:
            made = content()
        except OSError as error:
            raise temporary_file_refusal(error, path) or error from None
        write_atomically(path, made)

    steps: list[Callable[[], None]] = [partial(save, path, made) for path, made in files if path]
    for step in (print_output, *steps):
        try:
            step()
        except KeyboardInterrupt:
            return Exit.INTERRUPTED
        except Exception as error:
            status, _ = report_failure(error)
    return status


def report_failure(error: Exception) -> tuple[Exit, tuple[Diagnostic, ...]]:
    """Show an exception on standard error, and give its exit status and what was said."""
    if isinstance(error, MemoryError):
        error = refusal("there is not enough memory", "use a smaller model or population")
    error = temporary_file_refusal(error) or error
    if isinstance(error, ModelError):
        report(error.errors, "error")
        return Exit.BAD_INPUT, error.errors
    if os.environ.get("RRAPDSL_DEBUG"):
        raise error
    cause = str(error) if isinstance(error, InternalError) else f"{type(error).__name__}: {error}"
    hint = "this is a fault in rrapdsl: please report it, with what RRAPDSL_DEBUG=1 shows"
    report([Diagnostic(cause, hint)], "internal error")
    return Exit.INTERNAL_ERROR, (Diagnostic(f"internal error: {cause}", hint),)
