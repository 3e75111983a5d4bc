"""What `sweep` returns."""

from dataclasses import dataclass, field
from typing import Literal

from rrapdsl.model.model import Model
from rrapdsl.support.stopping import StopReason
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.design import DesignDict, MeasureValue
from rrapdsl.tasks.results.proof import Status


@dataclass(frozen=True, kw_only=True)
class SweepCase:
    """The optimum at one combination of the params' values.

    Attributes
    ----------
    overrides : dict
        The values, as text.
    status : str
        As in a `Solution`, or `"error"` if these values make the model invalid.
    objective, bound, gap, reliability, unreliability, design, resources, measures, warnings
        As in a `Solution`.
    reason : str or None
        Why the case has no design, if that is known.
    objective_text
        For rrapdsl's own reports, and not stable.

    Examples
    --------
    >>> import rrapdsl
    >>> result = rrapdsl.sweep("series", ["T=500:1000:500"])
    >>> result.cases[0].overrides, result.cases[0].status
    ({'T': '500'}, 'optimal')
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
    """What `sweep` returns: the optimum at each combination of some params' values.

    Attributes
    ----------
    model, title : str
        The model's path or name, and its title.
    version : str
        The release of rrapdsl.
    varied : tuple of str
        The params that were varied.
    planned : int
        The number of combinations.
    cases : tuple of SweepCase
        Those that were finished, with the last of `varied` changing fastest.
    stopped : {"finished", "time limit", "interrupted"}
        Why the work ended.
    base
        For rrapdsl's own reports, and not stable.

    Examples
    --------
    >>> import rrapdsl
    >>> result = rrapdsl.sweep("series", ["T=500:1000:500"])
    >>> result.varied, result.planned
    (('T',), 2)
    """

    model: str
    title: str
    version: str
    varied: tuple[str, ...]
    planned: int
    cases: tuple[SweepCase, ...]
    stopped: StopReason
    # The model of the first valid case.
    base: Model | None = field(repr=False, compare=False)
