"""The signal that ends long work early: a time limit, or Ctrl-C."""

import math
import threading
import time
from dataclasses import dataclass, field
from typing import Literal

StopReason = Literal["finished", "time limit", "interrupted"]


@dataclass(frozen=True)
class Stop:
    """A request to stop, which long loops poll several times a second.

    It comes at `deadline` on the monotonic clock, or when `interrupt` is set, as Ctrl-C does.
    `Stop()` has no deadline.
    """

    deadline: float = math.inf
    interrupt: threading.Event = field(default_factory=threading.Event)

    def within(self, seconds: float | None) -> "Stop":
        """Return a stop that comes with this one, or after `seconds` if that is sooner."""
        if seconds is None:
            return self
        return Stop(min(self.deadline, time.monotonic() + seconds), self.interrupt)

    @property
    def remaining(self) -> float:
        """The seconds left until the deadline, or 0 after an interrupt."""
        return 0.0 if self.interrupt.is_set() else max(0.0, self.deadline - time.monotonic())

    @property
    def due(self) -> bool:
        """Whether the work must stop now."""
        return self.remaining == 0.0

    @property
    def reason(self) -> StopReason:
        """Why the work ended, or "finished" if the stop has not come."""
        if self.interrupt.is_set():
            return "interrupted"
        return "time limit" if self.due else "finished"
