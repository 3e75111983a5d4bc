"""The signal to wind up, which long loops look at several times a second."""

import math
import threading
import time
from dataclasses import dataclass, field
from typing import Literal

StopReason = Literal["finished", "time limit", "interrupted"]


@dataclass(frozen=True)
class Stop:
    """A deadline on the monotonic clock, and a flag that Ctrl-C raises. The default never stops."""

    deadline: float = math.inf
    interrupt: threading.Event = field(default_factory=threading.Event)

    def within(self, seconds: float | None) -> "Stop":
        """A stop that comes with this one, or after `seconds` if that is sooner."""
        if seconds is None:
            return self
        return Stop(min(self.deadline, time.monotonic() + seconds), self.interrupt)

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupt.is_set() else max(0.0, self.deadline - time.monotonic())

    @property
    def due(self) -> bool:
        return self.remaining == 0.0

    @property
    def reason(self) -> StopReason:
        """Why unfinished work ended."""
        if self.interrupt.is_set():
            return "interrupted"
        return "time limit" if self.due else "finished"
