"""The unit cube that the algorithms move in, and the decisions that its points stand for."""

import numpy as np

from rrapdsl.model.arrays import Floats
from rrapdsl.problem.decisions import Decisions


class Space:
    """Each level of a whole-number decision has an equal share of its axis.

    The first `whole` axes are those decisions. `span` is each axis' length in its decision's units.
    """

    def __init__(self, decisions: Decisions) -> None:
        self.size = len(decisions)
        self.whole = int(decisions.integer.sum())
        width = decisions.upper - decisions.lower
        # Rounded up, so that 1 reaches the top of a continuous range.
        self.span: Floats = np.where(decisions.integer, width + 1, np.nextafter(width, 2))
        self._span = self.span[:, None]
        self._lower, self._upper = decisions.lower[:, None], decisions.upper[:, None]

    def points(self, positions: Floats) -> Floats:
        """Decisions from positions, both of shape (decisions, designs)."""
        points: Floats = positions * self._span
        whole = points[: self.whole]
        np.floor(whole, out=whole)
        points += self._lower
        np.minimum(points, self._upper, out=points)
        return points


def confine(positions: Floats) -> Floats:
    """Put each coordinate that left the cube on its nearest face, in place."""
    return positions.clip(0.0, 1.0, out=positions)
