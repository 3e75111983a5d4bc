"""§ Say what this file is for."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import TypeVar

import numpy as np

from rrapdsl.support.arrays import Floats

# § The objective and the constraints as signed rows to be kept small, and when one holds.


TOLERANCE = 1e-12

_Chance = TypeVar("_Chance", float, Floats)


@dataclass(frozen=True)
class Row:
    """Σ weight · Q[index] + Σ coefficient · sums[index] - limit, over `weights` and `sums`.

    Q[index] is a measure's chance of failure. In the objective and the constraints no weight is
    negative. `complement` is the row's value where every Q is 1, with its own digits.
    """

    weights: tuple[tuple[int, float], ...]
    sums: tuple[tuple[int, float], ...]
    limit: float
    complement: float

    def __neg__(self) -> "Row":
        weights, sums = (tuple((i, -x) for i, x in pairs) for pairs in (self.weights, self.sums))
        return Row(weights, sums, -self.limit, -self.complement)

    @cached_property
    def weight(self) -> float:
        """The weight on the measures' `mean`."""
        return sum((weight for _, weight in self.weights), 0.0)

    @property
    def is_low_floor(self) -> bool:
        """Whether it is a floor under 1/2 on reliability alone, where R has more digits than Q."""
        return self.weight > 0 and not self.sums and self.complement < self.limit

    def mean(self, chances: Sequence[_Chance] | Mapping[int, _Chance]) -> _Chance:
        """The mean by these weights of a chance of each measure, if the row has any weight."""
        return reduce(add, (chances[i] * (weight / self.weight) for i, weight in self.weights))

    def value(
        self, unreliability: Sequence[float], reliability: Sequence[float], totals: Floats
    ) -> float:
        """The row for one design, worked out from whichever of Q and 1 - Q has more digits."""
        used = sum(coefficient * float(totals[index]) for index, coefficient in self.sums)
        if sum(abs(w) * (unreliability[i] - 0.5) for i, w in self.weights) <= 0:
            return sum(w * unreliability[i] for i, w in self.weights) - self.limit + used
        return self.complement - sum(w * reliability[i] for i, w in self.weights) + used


def relative_excess(value: Floats, limit: Floats, magnitude: Floats) -> Floats:
    """0 where value <= limit holds, and otherwise the excess as a share of the constraint's size.

    This is the one judge of feasibility. The size is the larger of the limit and `magnitude`, the
    sum of the terms' magnitudes; an excess of up to `TOLERANCE` of it is rounding, so that
    0.1 + 0.2 <= 0.3 holds.
    """
    share = (value - limit) / np.maximum(magnitude, np.maximum(np.abs(limit), 1e-300))
    return np.where(share <= TOLERANCE, 0.0, share)


# § The loss: one number, less is better, in which designs and bounds are compared.
# §
# § For any objective but reliability alone, it is the objective, negated if that is maximised. For
# § reliability alone it is Q up to Q = 1/2, and 1/2 - ln(2R)/2 beyond. The two join smoothly, and
# § keep the digits of a tiny Q and of a tiny R. A weighted sum of several measures with nothing else in
# § it counts as reliability alone, and Q is then their weighted mean.


_SMALLEST = 5e-324
_CERTAIN_FAILURE = 0.5 - math.log(2 * _SMALLEST) / 2


def reliability_loss(unreliability: Floats, reliability: Floats) -> Floats:
    stretched = 0.5 - np.log(2 * np.maximum(reliability, _SMALLEST)) / 2
    return np.where(unreliability <= 0.5, unreliability, stretched)


def chances_from_loss(loss: float) -> tuple[float, float]:
    """The unreliability and the reliability that a loss of reliability alone stands for."""
    if loss <= 0.5:
        return loss, 1 - loss
    reliability = math.exp(1 - 2 * loss) / 2 if loss < _CERTAIN_FAILURE else 0.0
    return 1 - reliability, reliability


@dataclass(frozen=True)
class Goal:
    """`row` is the objective times `sign`, which is -1 if it is maximised."""

    row: Row
    sign: int

    @property
    def reliability_alone(self) -> bool:
        return self.row.weight > 0 and not self.row.sums

    def objective(self, loss: float) -> float:
        if self.reliability_alone:
            row, (q, p) = self.row, chances_from_loss(loss)
            loss = row.weight * q - row.limit if q <= 0.5 else row.complement - row.weight * p
        return self.sign * loss + 0.0

    def unreliability(self, loss: float) -> float | None:
        """The loss as an unreliability, if the objective is reliability alone."""
        return chances_from_loss(loss)[0] if self.reliability_alone else None

    def gap(self, loss: float, bound: float) -> float:
        """How far a design may be from the optimum, given its loss and a bound. It can be inf."""
        if loss == bound:
            return 0.0
        if math.isinf(loss) or math.isinf(bound):
            return math.inf
        if not self.reliability_alone:
            return abs(loss - bound) / max(abs(loss), abs(bound))
        (q, p), (q_bound, p_bound) = chances_from_loss(loss), chances_from_loss(bound)
        difference = q - q_bound if q <= 0.5 else p_bound - p
        return difference / min(q, p) if min(q, p) > 0 else math.inf

    def sufficient_bound(self, loss: float, gap: float) -> float:
        """The weakest bound that proves a design of this loss to be within `gap`, if gap < 1."""
        if math.isinf(loss):
            return loss
        if not self.reliability_alone:
            return loss - gap * abs(loss)
        if loss <= 0.5:
            return loss * (1 - gap)
        return loss if loss >= _CERTAIN_FAILURE else loss - math.log1p(gap) / 2
