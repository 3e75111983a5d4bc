"""What `sweep` returns. docs/reference/json.md gives the meaning of each field."""

from dataclasses import dataclass, field
from typing import Literal

from rrapdsl.model.model import Model
from rrapdsl.support.stopping import StopReason
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.design import DesignDict, MeasureValue
from rrapdsl.tasks.results.proof import Status


@dataclass(frozen=True, kw_only=True)
class SweepCase:
    """One combination of values. A model that they make invalid has the status `error`.

    `reason` says why a case has no design. `objective_text` is for reports, and is not stable.
    """

    overrides: dict[str, str]
    status: Status | Literal["error"]
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    reliability: float | None = None
    unreliability: float | None = None
    design: DesignDict | None = None
    resources: dict[str, float] = field(default_factory=dict)
    measures: tuple[MeasureValue, ...] = ()
    reason: str | None = None
    warnings: tuple[str, ...] = ()
    objective_text: str = field(default="", repr=False)


@dataclass(frozen=True, kw_only=True)
class Sweep(Result):
    """The finished `cases`, of the `planned` ones, with the last of `varied` changing fastest.

    `base` is the model of the first valid case, if any. It is for reports, and is not stable.
    """

    model: str
    title: str
    version: str
    varied: tuple[str, ...]
    planned: int
    cases: tuple[SweepCase, ...]
    stopped: StopReason
    base: Model | None = field(repr=False, compare=False)
