"""A line on standard error that shows how long work is going, on a terminal only."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rrapdsl.report.terminal import is_terminal
from rrapdsl.support.wording import printable
from rrapdsl.tasks.progress import ProgressCallback, no_progress


@contextmanager
def live_progress() -> Iterator[ProgressCallback]:
    """The line is wiped when the work ends."""
    if not is_terminal(sys.stderr):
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

    def tell(text: str, share: float | None) -> None:
        display.update(
            measured, description=printable(text), completed=share, visible=share is not None
        )
        display.update(open_ended, description=printable(text), visible=share is None)

    with display:
        yield tell
