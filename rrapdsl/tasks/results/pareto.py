"""What `pareto` returns."""

from dataclasses import dataclass, field

from rrapdsl.model.model import Method, Model
from rrapdsl.support.stopping import StopReason
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.design import DesignDict


@dataclass(frozen=True)
class Point:
    """A design on the front: none that uses no more of each resource is more reliable.

    Attributes
    ----------
    reliability, unreliability : float
        The exact chances of the measure that is traded.
    estimate : float
        The unreliability by the front's method.
    resources : dict
        The total of every resource of the model.
    design : dict
        A `Choice` for each component.
    gap : float or None
        The share by which a design that uses no more could still be better. It is None where
        nothing is proven.

    Examples
    --------
    >>> import rrapdsl
    >>> front = rrapdsl.pareto("ten_unit", "g1", points=2)
    >>> cheapest, best = front.points
    >>> cheapest.resources["g1"] < best.resources["g1"]
    True
    """

    reliability: float
    unreliability: float
    estimate: float
    resources: dict[str, float]
    design: DesignDict
    gap: float | None


@dataclass(frozen=True)
class Nine:
    """The least of the first traded resource that reaches so many nines of reliability.

    Attributes
    ----------
    nines : int
        The number of nines: 3 stands for 0.999.
    amount : float
        How much of the resource `design` uses.
    extra : float or None
        What that adds to the nine before.
    bound : float or None
        No design reaches these nines for less than this.
    design : dict
        A `Choice` for each component.

    Examples
    --------
    >>> import rrapdsl
    >>> front = rrapdsl.pareto("ten_unit", "g1", points=2)
    >>> front.nines[1].extra == front.nines[1].amount - front.nines[0].amount
    True
    """

    nines: int
    amount: float
    extra: float | None
    bound: float | None
    design: DesignDict


@dataclass(frozen=True, repr=False)
class ParetoResult(Result):
    """What `pareto` returns: a front of reliability against resources.

    Attributes
    ----------
    model, title : str
        The model's path or name, and its title.
    method : str
        How reliability was reckoned.
    version : str
        The release of rrapdsl.
    measure : str
        What the points' reliability is of.
    over : tuple of str
        The resources that it is traded against.
    points : tuple of Point
        The points, from the least reliable to the most.
    complete : bool
        Whether it is proven that there are no other points.
    infeasible : bool
        Whether it is proven that no design is feasible.
    nines : tuple of Nine
        What each nine costs in the first resource of `over`.
    stopped : {"finished", "time limit", "interrupted"}
        Why the work ended.
    warnings : tuple of str
        What is doubtful in the model or the result.
    base
        For rrapdsl's own reports, and not stable.

    Examples
    --------
    >>> import rrapdsl
    >>> front = rrapdsl.pareto("ten_unit", "g1", points=2)
    >>> len(front.points), front.complete
    (2, False)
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
