"""A system's decision diagram, and its exact reliability for whole batches of designs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rrapdsl.model.arrays import Floats, Ints
from rrapdsl.structure.layers import FAILS, WORKS, Layers


@dataclass(frozen=True)
class Sensitivity:
    """Q for each design, and its partial derivatives in each level's q and p, as (levels, designs).

    Q is a sum of products of q's and p's, which are taken as independent variables. So
    q * failed / Q is the share of Q in which a level's part has failed, p * working / Q the share
    in which it works, and failed - working is Birnbaum's slope.
    """

    unreliability: Floats
    failed: Floats
    working: Floats


@dataclass(frozen=True, eq=False)
class Diagram:
    """A level for each physical part that matters: `parts` names it, `owner` gives its component.

    Every method takes q and p = 1 - q as (components, designs), and adds only products of them,
    so a result keeps its relative accuracy however small it is. A design's result does not depend
    on the rest of its batch, to the last bit.
    """

    layers: Layers
    parts: tuple[str, ...]
    owner: Ints
    components: int

    @property
    def size(self) -> int:
        return self.layers.size

    @cached_property
    def series(self) -> Ints | None:
        """If the system needs every level to work, how many levels each component owns."""
        if (self.layers.low[self.layers.starts[0] :] != FAILS).any():
            return None
        return np.bincount(self.owner, minlength=self.components)

    def unreliability(self, q: Floats, p: Floats) -> Floats:
        return self._values(FAILS, q, p)[self.layers.root].copy()

    def reliability(self, q: Floats, p: Floats) -> Floats:
        return self._values(WORKS, q, p)[self.layers.root].copy()

    def sensitivity(self, q: Floats, p: Floats) -> Sensitivity:
        low, high = self.layers.low, self.layers.high
        values = self._values(FAILS, q, p)
        reach = np.zeros_like(values)
        reach[self.layers.root] = 1
        failed, working = np.empty((2, len(self.owner), q.shape[1]))
        for level, span in enumerate(self.layers.spans):
            failed[level] = (reach[span] * values[low[span]]).sum(axis=0)
            working[level] = (reach[span] * values[high[span]]).sum(axis=0)
            np.add.at(reach, low[span], reach[span] * q[self.owner[level]])
            np.add.at(reach, high[span], reach[span] * p[self.owner[level]])
        return Sensitivity(values[self.layers.root].copy(), failed, working)

    def _values(self, answer: int, q: Floats, p: Floats) -> Floats:
        low, high = self.layers.low, self.layers.high
        values = np.zeros((len(low), q.shape[1]))
        values[answer] = 1
        for owner, span in zip(self.owner[::-1], self.layers.spans[::-1], strict=True):
            values[span] = q[owner] * values[low[span]] + p[owner] * values[high[span]]
        return values
