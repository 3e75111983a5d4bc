"""The steps around every task: load the model, check the outputs, run, and deliver the result."""

import os
import signal
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from rrapdsl import outputs
from rrapdsl.model.model import Model
from rrapdsl.support.diagnostics import Diagnostic, InternalError, ModelError, refusal
from rrapdsl.support.output_files import (
    check_writable,
    is_stream,
    temporary_file_refusal,
    write_atomically,
)
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.progress import ProgressTracker
from rrapdsl.tasks.results.base import Result

_Outcome = TypeVar("_Outcome")

# The keywords of the options that name a file to write.
_OUTPUT_OPTIONS = ("write", "output", "csv", "certificate", "html", "xlsx")


class Exit(IntEnum):
    """The exit statuses. `NO` means that no design was found, or that a claim does not hold."""

    DONE = 0
    NO = 1
    BAD_INPUT = 2
    INTERNAL_ERROR = 3
    INTERRUPTED = 130


class Runner:
    """One run of a command. `values` has its options by keyword, and the time limit starts now."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = values
        self._stop = Stop().within(values.get("time_limit"))

    def __getitem__(self, keyword: str) -> Any:
        return self.values[keyword]

    def load_model(self, source: str | None = None, evaluate: bool = True) -> Model:
        """Load the command's model with its `--set` values, and show its warnings.

        Unless it is to `evaluate` the system, only the warnings about the model's text are shown,
        since finding the others refuses a network that is too wide to evaluate.
        """
        from rrapdsl.tasks.loading import load, model_warnings

        model = load(self["model"] if source is None else source, self["set"])
        outputs.show_diagnostics(model_warnings(model) if evaluate else model.warnings, "warning")
        return model

    def check_outputs(self, model: Model | None) -> None:
        """Refuse now an output that could not be written later, or would overwrite an input."""
        from rrapdsl.tasks.loading import model_files

        inputs: list[str | Path] = [*model_files(model)] if model else [self["model"]]
        if design := self.values.get("design"):
            inputs.append(design)
        paths = [path for name in _OUTPUT_OPTIONS if (path := self.values.get(name))]
        for path in paths:
            check_writable(path, inputs)
        files = [os.path.realpath(path) for path in paths if not is_stream(path)]
        if len(set(files)) < len(files):
            raise refusal("two outputs would go to the same file", "give each its own name")

    def run(self, task: Callable[[Stop, ProgressTracker], _Outcome]) -> _Outcome:
        """Run a long task with a line of progress, until it ends, time is up, or Ctrl-C."""
        with _stopping_on_ctrl_c(self._stop), outputs.live_progress() as show:
            return task(self._stop, ProgressTracker(lambda news: show(news.text, news.share)))

    def deliver(
        self,
        result: Result,
        *,
        positive: bool = True,
        model: Model | None = None,
        bound_first: bool = False,
        sections: Collection[str] = (),
        latex: bool = False,
    ) -> Exit:
        """Print a result, write the files that were asked for, and return the exit status.

        `positive` is false for a negative answer, such as "infeasible". The other keywords pass to
        `Outputs` and shape the report. A failure to print or write one file loses no other.
        """
        forms = outputs.Outputs(
            result, model=model, bound_first=bound_first, sections=sections, latex=latex
        )
        steps: list[Callable[[], None]] = [partial(forms.show, self["json"])]
        steps += [partial(_save, path, content) for path, content in self._files(result, forms)]
        status = self._exit_status(result, positive)
        for step in steps:
            try:
                step()
            except KeyboardInterrupt:
                return Exit.INTERRUPTED
            except Exception as error:
                status, _ = report_failure(error)
        return status

    def _files(
        self, result: Any, forms: outputs.Outputs
    ) -> list[tuple[Path, Callable[[], str | bytes]]]:
        """List each file that was asked for, with the function that makes its content."""
        csv = partial(forms.csv, self.values.get("bom", False))
        output = self.values.get("output")
        contents: dict[str, Callable[[], str | bytes]] = {
            "write": lambda: result.details.program,
            "output": csv if output and output.suffix.lower() == ".csv" else forms.json,
            "csv": csv,
            "html": forms.html,
            "xlsx": forms.workbook,
        }
        return [(self[name], make) for name, make in contents.items() if self.values.get(name)]

    def _exit_status(self, result: Result, positive: bool) -> Exit:
        """Choose the exit status: the gravest of those that apply."""
        cross_check = getattr(result, "cross_check", None)
        certificate = getattr(result, "certificate", None)
        if cross_check and not cross_check.agrees:
            return Exit.INTERNAL_ERROR
        if self._stop.interrupt.is_set():
            return Exit.INTERRUPTED
        if certificate and certificate.file is None:
            return Exit.BAD_INPUT
        return Exit.DONE if positive else Exit.NO


def report_failure(error: Exception) -> tuple[Exit, tuple[Diagnostic, ...]]:
    """Show an exception on standard error, and return its exit status and what was said."""
    if isinstance(error, MemoryError):
        error = refusal("there is not enough memory", "use a smaller model or population")
    error = temporary_file_refusal(error) or error
    if isinstance(error, ModelError):
        outputs.show_diagnostics(error.errors, "error")
        return Exit.BAD_INPUT, error.errors
    if os.environ.get("RRAPDSL_DEBUG"):
        raise error
    cause = str(error) if isinstance(error, InternalError) else f"{type(error).__name__}: {error}"
    hint = "this is a fault in rrapdsl: please report it, with what RRAPDSL_DEBUG=1 shows"
    outputs.show_diagnostics([Diagnostic(cause, hint)], "internal error")
    return Exit.INTERNAL_ERROR, (Diagnostic(f"internal error: {cause}", hint),)


def _save(path: Path, make_content: Callable[[], str | bytes]) -> None:
    """Make a file's content and write it whole."""
    try:
        content = make_content()
    except OSError as error:
        raise temporary_file_refusal(error, path) or error from None
    write_atomically(path, content)


@contextmanager
def _stopping_on_ctrl_c(stop: Stop) -> Iterator[None]:
    """Let the first Ctrl-C ask the work to wind up, through `stop`, and a second end it at once."""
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
