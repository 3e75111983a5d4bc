"""What is worked out about a result for its reports, as plain data."""

import math
from decimal import Decimal
from typing import NamedTuple

from rrapdsl.model.component import Allocation, Component, Variant
from rrapdsl.model.quantity import Measure
from rrapdsl.problem.crisp import CrispConstraint
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import Row
from rrapdsl.tasks.results.design import Choice, DesignDict, MeasureValue


class ConstraintSides(NamedTuple):
    """A constraint's varying side, by its name and its value for one design, and its limit.

    `perfect` is the value for a system that never fails, if only reliability moves it.
    """

    name: str
    value: Decimal
    limit: Decimal
    perfect: Decimal | None


class ConstraintFigures(NamedTuple):
    """How one design stands against a constraint. A `slack` that is only rounding is 0."""

    constraint: CrispConstraint
    sides: ConstraintSides
    holds: bool
    slack: float
    at_limit: bool


class Target(NamedTuple):
    """A chance that the model optimises or limits: one measure, or a weighted mean of several."""

    row: Row
    measures: tuple[Measure, ...]

    @property
    def shares(self) -> list[float]:
        """The weights of the reliabilities in this weighted mean, scaled to add up to 1."""
        return [weight / self.row.weight for _, weight in self.row.weights]

    @property
    def is_mean(self) -> bool:
        """Whether it is a mean of chances, unlike the sum `pfd(sensor) + pfd(valve)`."""
        one_structure = len({measure.structure for measure in self.measures}) == 1
        return one_structure or math.isclose(self.row.weight, 1)


class BillLine(NamedTuple):
    """One line of a bill of materials: the `quantity` of one variant in the whole system.

    Repeats and twins make so many `sets` of the component, each with `n` units of all its variants.
    `unit` is one unit's q and r, which is a decision if it is `free`. An assembly has none.
    `amounts` is what the line adds to each of the bill's totals.
    """

    component: Component
    variant: Variant
    quantity: int
    sets: int
    n: int
    unit: tuple[float, float] | None
    free: bool
    amounts: tuple[float, ...]


class Bill(NamedTuple):
    """A design's bill of materials, with a total for each of `names`.

    `rest` is what no line accounts for: a constant, or a price on the chance of failure. A repeat
    or another assembly has a line only if it adds something of its own.
    """

    names: tuple[str, ...]
    lines: tuple[BillLine, ...]
    rest: tuple[float, ...]
    totals: tuple[float, ...]


class Step(NamedTuple):
    """The effect of giving one component a neighbouring allocation, such as one more unit.

    `changes` has the change in each total. `unreliability` is that of the first target after the
    step. `broken` indexes the constraints that the step would break.
    """

    component: int
    allocation: Allocation
    changes: tuple[float, ...]
    unreliability: float
    broken: tuple[int, ...]


class Steps(NamedTuple):
    """Every single change to a design. Steps `up` lower its chance of failure; `down`, its totals.

    Both lists have the best value first, in chance for each unit of the first total. `complete` is
    false if there were too many steps to try. For the steps that a report shows, `entries` has the
    design's entry of a component, by its index and its allocation before or after.
    """

    names: tuple[str, ...]
    unreliability: float
    up: list[Step]
    down: list[Step]
    complete: bool
    entries: dict[tuple[int, Allocation], Choice]


MOST_STEPS_SHOWN = 200
"""How many steps up, and how many down, a report lists."""


class PartFigures(NamedTuple):
    """The chances of a subsystem or a block, and its share of the system's failures.

    Inside a repeat, the chances are those of one copy. `share` is (Q - Q0) / Q. Q is the chance of
    failure in the first target, weighted over its measures. Q0 is the same if nothing in this part,
    in any copy, ever failed. It is None outside those measures, and for a member of a standby,
    which ages in its turn. `tolerance` is how many of its own units can fail, whichever they are,
    with it still working.
    """

    name: str
    unreliability: float
    reliability: float
    share: float | None
    tolerance: int | None = None


class Failures(NamedTuple):
    """Where a design's failures come from, with the greatest share first.

    `single_points` are the subsystems in which the failure of one unit stops the system. A list
    that the system is too large for is None.
    """

    subsystems: list[PartFigures]
    blocks: list[PartFigures] | None
    single_points: list[str] | None


class LifeCurve(NamedTuple):
    """A design's unreliability `q` and reliability `p` over time, with its `mean` time to failure.

    The times that are `marked` are enough for a table.
    """

    mission: float
    mean: float | None
    times: list[float]
    q: list[float]
    p: list[float]
    marked: list[bool]


class Breakdown(NamedTuple):
    """One design, part by part.

    `evaluation` and `steps` follow the problem's method, which may be an estimate. The other
    chances are exact. The first of `targets` is the one that a report leads with. `life_notes` says
    why a design with lives has no curve, or no mean time to failure.
    """

    problem: Problem
    design: DesignDict
    evaluation: Evaluation
    exact: Evaluation
    constraints: list[ConstraintFigures]
    targets: list[Target]
    measures: tuple[MeasureValue, ...]
    bill: Bill
    failures: Failures
    steps: Steps
    mission: float | None
    life: LifeCurve | None
    life_notes: list[str]


class RunnersUp(NamedTuple):
    """The next best designs in proven order, which are `exhausted` if provably no other exists."""

    designs: list[tuple[Evaluation, DesignDict]]
    exhausted: bool


class SolutionExplanation(NamedTuple):
    """What a report says of a solution beyond its fields. Only a full report has the last two.

    `search_title` names the metaheuristic, if one ran. `estimate_warnings` has a line for each
    constraint that holds by an estimate alone. `constraints` is empty if there is no design.
    `nearest_miss` is of the constraint that an infeasible model's nearest design fails to meet.
    """

    search_title: str | None
    estimate_warnings: list[str]
    constraints: list[ConstraintFigures]
    nearest_miss: ConstraintSides | None
    breakdown: Breakdown | None = None
    runners_up: RunnersUp | None = None


class BestDesign(NamedTuple):
    """The best design that a proof found. Only a full report has its constraints and targets."""

    design: DesignDict
    gap: float
    constraints: list[ConstraintFigures]
    targets: list[Target]


class VerificationExplanation(NamedTuple):
    """What a report says of a verification beyond its fields. Only a full report has a `breakdown`.

    The first three are of the design that was checked, if there was just one. `best` goes by
    method. `worst_unreliability` is the greatest among the findings that have a gap.
    """

    exact: Evaluation | None
    constraints: list[ConstraintFigures]
    breakdown: Breakdown | None
    best: dict[str, BestDesign]
    worst_unreliability: float
