"""A front of reliability against resources."""

from dataclasses import dataclass, field

from rrapdsl.model.model import Method, Model
from rrapdsl.support.stopping import StopReason
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.design import DesignDict


@dataclass(frozen=True)
class Point:
    """No design that uses no more of each resource is more reliable, by more than `gap`.

    `reliability` and `unreliability` are exact; `estimate` is the unreliability by the method.
    `resources` holds every resource of the model. `gap` is None where nothing is proven.
    """

    reliability: float
    unreliability: float
    estimate: float
    resources: dict[str, float]
    design: DesignDict
    gap: float | None


@dataclass(frozen=True)
class Nine:
    """The least of the resource that reaches so many nines: 3 stands for 0.999.

    `extra` is what that adds to the nine before. No design reaches it for less than `bound`.
    """

    nines: int
    amount: float
    extra: float | None
    bound: float | None
    design: DesignDict


@dataclass(frozen=True, repr=False)
class ParetoResult(Result):
    """`points` go from the least reliable to the most. `complete`: provably there are no others.

    `nines` prices each nine in the first resource of `over`. `infeasible`: provably no design.
    `measure` says what the points' reliability is of. `base` is for reports, and is not stable.
    """

    model: str
    title: str
    method: Method
    version: str
    measure: str
    over: tuple[str, ...]
    points: tuple[Point, ...]
    complete: bool
    infeasible: bool
    nines: tuple[Nine, ...]
    stopped: StopReason
    warnings: tuple[str, ...]
    base: Model = field(repr=False, compare=False)

    def __repr__(self) -> str:
        return f"<ParetoResult {self.title!r}: {len(self.points)} points over {self.over}>"
