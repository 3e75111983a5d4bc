"""The objective and the constraints as rows to be kept small, and how designs compare on them.

A design is feasible where `relative_excess` is 0 in every constraint's row. Designs and bounds are
compared by their *loss*: one number, of which less is better.

For any objective but reliability alone, the loss is the objective, negated if that is maximised.
For reliability alone it is Q up to Q = 1/2, and 1/2 - ln(2R)/2 beyond. The two join smoothly, and
keep the digits of a tiny Q and of a tiny R. A weighted sum of several measures with nothing else in
it counts as reliability alone, and Q is then their weighted mean.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import TypeVar

import numpy as np

from rrapdsl.support.arrays import Floats

TOLERANCE = 1e-12
"""The share of its size by which a constraint may be exceeded, to allow for rounding."""

_SMALLEST = 5e-324
# The loss of a reliability of 0
_CERTAIN_FAILURE = 0.5 - math.log(2 * _SMALLEST) / 2

_Chance = TypeVar("_Chance", float, Floats)


@dataclass(frozen=True)
class Row:
    """A linear form: Σ weight · Q[index] + Σ coefficient · sums[index] - limit.

    `weights` and `sums` hold those pairs of an index and a factor. Q[index] is a measure's chance
    of failure. In the objective and the constraints no weight is negative. `complement` is the
    row's value where every Q is 1 and every sum 0, rounded from the exact value.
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
        """The sum of the weights on its chances of failure, which is the weight on their `mean`."""
        return sum((weight for _, weight in self.weights), 0.0)

    @property
    def is_low_floor(self) -> bool:
        """Whether it asks only for a reliability above some value under 1/2, where R is precise."""
        return self.weight > 0 and not self.sums and self.complement < self.limit

    def mean(self, chances: Sequence[_Chance] | Mapping[int, _Chance]) -> _Chance:
        """Average the `chances` of failing or of working that this linear form refers to.

        The weights are its coefficients on them, which must not add up to 0.
        """
        return reduce(add, (chances[i] * (weight / self.weight) for i, weight in self.weights))

    def value(
        self, unreliability: Sequence[float], reliability: Sequence[float], totals: Floats
    ) -> float:
        """Evaluate the linear form for one design, from Q or 1 - Q, whichever has more digits."""
        used = sum(coefficient * float(totals[index]) for index, coefficient in self.sums)
        if sum(abs(w) * (unreliability[i] - 0.5) for i, w in self.weights) <= 0:
            return sum(w * unreliability[i] for i, w in self.weights) - self.limit + used
        return self.complement - sum(w * reliability[i] for i, w in self.weights) + used


def relative_excess(value: Floats, limit: Floats, magnitude: Floats) -> Floats:
    """Compute by what share of its size a constraint is exceeded, or 0 where value <= limit holds.

    This is the one judge of feasibility. The size is the larger of the limit and `magnitude`, the
    sum of the terms' magnitudes; an excess of up to `TOLERANCE` of it is rounding, so that
    0.1 + 0.2 <= 0.3 holds.
    """
    share = (value - limit) / np.maximum(magnitude, np.maximum(np.abs(limit), 1e-300))
    return np.where(share <= TOLERANCE, 0.0, share)


def reliability_loss(unreliability: Floats, reliability: Floats) -> Floats:
    """Compute the value to minimise for reliability: Q, or 1/2 - ln(2R)/2 if Q > 1/2."""
    stretched = 0.5 - np.log(2 * np.maximum(reliability, _SMALLEST)) / 2
    return np.where(unreliability <= 0.5, unreliability, stretched)


def chances_from_loss(loss: float) -> tuple[float, float]:
    """Invert `reliability_loss`: recover the unreliability and the reliability."""
    if loss <= 0.5:
        return loss, 1 - loss
    reliability = math.exp(1 - 2 * loss) / 2 if loss < _CERTAIN_FAILURE else 0.0
    return 1 - reliability, reliability


@dataclass(frozen=True)
class Goal:
    """The objective as a `row` to be minimised: it is multiplied by `sign`, -1 if maximised."""

    row: Row
    sign: int

    @property
    def reliability_alone(self) -> bool:
        """Whether the objective holds only chances, and no sum such as a cost."""
        return self.row.weight > 0 and not self.row.sums

    def objective(self, loss: float) -> float:
        """Convert a loss, the value that solvers minimise, to the objective as written."""
        if self.reliability_alone:
            row = self.row
            q, p = chances_from_loss(loss)
            loss = row.weight * q - row.limit if q <= 0.5 else row.complement - row.weight * p
        return self.sign * loss + 0.0

    def unreliability(self, loss: float) -> float | None:
        """Convert a loss to an unreliability, or None if the objective is not reliability alone."""
        return chances_from_loss(loss)[0] if self.reliability_alone else None

    def gap(self, loss: float, bound: float) -> float:
        """Compute the relative gap between a design's loss and a bound. It can be inf."""
        if loss == bound:
            return 0.0
        if math.isinf(loss) or math.isinf(bound):
            return math.inf
        if not self.reliability_alone:
            return abs(loss - bound) / max(abs(loss), abs(bound))
        q, p = chances_from_loss(loss)
        q_bound, p_bound = chances_from_loss(bound)
        difference = q - q_bound if q <= 0.5 else p_bound - p
        return difference / min(q, p) if min(q, p) > 0 else math.inf

    def sufficient_bound(self, loss: float, gap: float) -> float:
        """Compute the weakest bound that proves a design of this loss to be within `gap` < 1."""
        if math.isinf(loss):
            return loss
        if not self.reliability_alone:
            return loss - gap * abs(loss)
        if loss <= 0.5:
            return loss * (1 - gap)
        return loss if loss >= _CERTAIN_FAILURE else loss - math.log1p(gap) / 2
