"""The unit cube that the algorithms move in, and the decisions that its points stand for."""

import numpy as np

from rrapdsl.model.arrays import Floats
from rrapdsl.problem.decisions import Decisions

MARGIN = 0.01
"""The share of a continuous range, beyond each of its ends, that stands for that end.

Without it a uniform draw would never give an end, where an optimum often lies.
"""


class Space:
    """Each level of a whole-number decision has an equal share of its axis.

    The first `whole` axes are those decisions. `span` is each axis' length in its decision's units.
    """

    def __init__(self, decisions: Decisions) -> None:
        self.size = len(decisions)
        self.whole = int(decisions.integer.sum())
        width = decisions.upper - decisions.lower
        margin = np.where(decisions.integer, 0, MARGIN * width)
        self.span: Floats = width + 2 * margin + decisions.integer
        self._span, self._origin = self.span[:, None], (decisions.lower - margin)[:, None]
        self._lower, self._upper = decisions.lower[:, None], decisions.upper[:, None]

    def points(self, positions: Floats) -> Floats:
        """Decisions from positions, both of shape (decisions, designs)."""
        points: Floats = positions * self._span
        whole = points[: self.whole]
        np.floor(whole, out=whole)
        points += self._origin
        points.clip(self._lower, self._upper, out=points)
        return points


def confine(moved: Floats, before: Floats, bounds: str) -> Floats:
    """A coordinate that left the cube goes to the nearest face, or stays where it was before."""
    inside = moved.clip(0.0, 1.0)
    return inside if bounds == "clip" else np.where(inside == moved, moved, before)
