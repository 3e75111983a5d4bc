"""The steps around a task: load the model, listen for Ctrl-C, hand over the result."""

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import Any

from rrapdsl.cli.options import assignments
from rrapdsl.model.diagnostics import Diagnostic, ModelError, refusal
from rrapdsl.model.model import Model
from rrapdsl.model.stopping import Stop
from rrapdsl.report.diagnostics import report
from rrapdsl.report.document import json_text
from rrapdsl.report.terminal import Page, show, write
from rrapdsl.tasks.output import check_writable, write_whole

Files = Iterable[tuple[Path | None, Callable[[], str | bytes]]]
"""Each output file, or None if it was not asked for, with what makes its content."""


class Exit(IntEnum):
    DONE = 0
    NO = 1
    BAD_INPUT = 2
    INTERNAL_ERROR = 3
    INTERRUPTED = 130


def open_model(source: str, settings: Iterable[str] | None) -> Model:
    """Load a model with its `--set` values, and show its warnings."""
    from rrapdsl.tasks.load import load, model_warnings

    model = load(source, assignments("--set", settings))
    report(model_warnings(model), "warning")
    return model


def check_outputs(model: Model, *paths: Path | None, inputs: Iterable[Path] = ()) -> None:
    """Refuse now what could not be written after the work, or would overwrite an input."""
    from rrapdsl.tasks.load import model_files

    wanted = [path for path in paths if path is not None]
    for path in wanted:
        check_writable(path, [*model_files(model), *inputs])
    if len({path.absolute() for path in wanted}) < len(wanted):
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


def exit_status(yes: bool, stop: Stop) -> Exit:
    return Exit.INTERRUPTED if stop.interrupt.is_set() else Exit.DONE if yes else Exit.NO


def deliver(output: Page | Mapping[str, Any], status: Exit = Exit.DONE, files: Files = ()) -> Exit:
    """Write the files, and print a page or a JSON document even if one of them fails."""
    failures: list[Diagnostic] = []
    try:
        for path, content in files:
            try:
                if path is not None:
                    write_whole(path, content())
            except ModelError as error:
                failures += error.errors
    finally:
        if isinstance(output, Page):
            show(output)
        else:
            write(json_text(output), sys.stdout)
    report(failures, "error")
    return Exit.BAD_INPUT if failures else status
