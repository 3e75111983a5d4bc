"""Branch and reduce (Ryoo and Sahinidis, 1996): reduce a box's ranges, then bisect one of them.

Our bounds come from the best corner instead of a convex relaxation. They are weak but cheap, so a
batch of up to a thousand boxes is handled at once, depth first.
"""

import math
from dataclasses import dataclass

import numpy as np

from rrapdsl.proof.discrete.cutoff_rows import CutoffRows
from rrapdsl.proof.discrete.domains import CALL_COST, Domains, Pausable
from rrapdsl.proof.kernel import trivial_bound
from rrapdsl.proof.presolve.reductions import Slopes
from rrapdsl.proof.presolve.rows import RelaxedRows
from rrapdsl.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Boxes:
    """Search nodes: a range of choices for each component, and a bound on the objective.

    The ranges are (components, boxes).
    """

    low: Ints
    high: Ints
    bound: Floats

    def __len__(self) -> int:
        return len(self.bound)

    def take(self, at: Ints) -> "Boxes":
        return Boxes(self.low.take(at, axis=1), self.high.take(at, axis=1), self.bound.take(at))

    def where(self, kept: Bools) -> "Boxes":
        return self if kept.all() else self.take(np.flatnonzero(kept))


def concatenate(parts: list[Boxes]) -> Boxes:
    """Join batches of boxes into one."""
    return Boxes(
        np.hstack([part.low for part in parts]),
        np.hstack([part.high for part in parts]),
        np.concatenate([part.bound for part in parts]),
    )


class OpenBoxes:
    """The open boxes: a stack of batches, with each range in as few bytes as it needs."""

    def __init__(self, domains: Domains) -> None:
        self._first = domains.first[:, None]
        self._type = np.min_scalar_type(domains.sizes.max())
        self.box_bytes = 2 * len(domains.first) * self._type.itemsize + 8
        self._stack: list[Boxes] = []
        # The least bound, and the number of boxes, in the stack up to each batch.
        self._totals = [(math.inf, 0)]

    def __len__(self) -> int:
        return self._totals[-1][1]

    @property
    def bound(self) -> float:
        """The least bound of any open box."""
        return self._totals[-1][0]

    def add(self, boxes: Boxes) -> None:
        """Push boxes on the stack, so that the first of them will be taken first."""
        if len(boxes):
            low, high = ((end - self._first).astype(self._type) for end in (boxes.low, boxes.high))
            self._push(Boxes(low, high, boxes.bound))

    def take(self, count: int) -> Boxes:
        """Pop up to `count` boxes."""
        parts = []
        while count and self._stack:
            part = self._stack.pop()
            self._totals.pop()
            if len(part) > count:
                self._push(part.take(np.arange(count, len(part))))
                part = part.take(np.arange(count))
            parts.append(part)
            count -= len(part)
        taken = concatenate(parts)
        return Boxes(taken.low + self._first, taken.high + self._first, taken.bound)

    def _push(self, boxes: Boxes) -> None:
        """Push a batch that is already packed, and update the running totals."""
        self._stack.append(boxes)
        self._totals.append((min(self.bound, float(boxes.bound.min())), len(self) + len(boxes)))


class RangeReduction:
    """Range reduction from a box's best corner, where each q and each resource use is least.

    Each measure rises with each q, so the corner bounds the box, as in monotonic optimization (Tuy,
    2000). We also use that a measure is linear in one part's q: its Birnbaum importance at the
    corner says how far that q can rise before some row breaks, which halves the work on a network.
    """

    def __init__(self, domains: Domains, cutoff_rows: CutoffRows) -> None:
        self._domains, self._cutoff_rows = domains, cutoff_rows
        self._slopes = [Slopes(bdd, domains.rounding) for bdd in domains.bdds]

    def reduce(self, boxes: Boxes) -> Boxes:
        """Drop from each box the configurations that cannot be part of a better design.

        One pass is made. A second removes fewer boxes than would pay for it.
        """
        minima = self._domains.activity_minima
        least = minima.least(boxes.low, boxes.high)
        never_failing = np.zeros((len(self._slopes), 1))
        most = least + self._cutoff_rows.slack(least.sum(axis=1), never_failing)[:, None]
        minima.trim(boxes.high, boxes.low, -1, most)
        if not minima.rising:
            minima.trim(boxes.low, boxes.high, 1, most)
        boxes = boxes.where(np.all(boxes.low <= boxes.high, axis=0))
        return self._reduce_at_corners(boxes) if len(boxes) else boxes

    def _reduce_at_corners(self, boxes: Boxes) -> Boxes:
        """Bound each box by its best corner, and drop choices too unreliable to be of use."""
        domains, cutoff_rows, low, high = self._domains, self._cutoff_rows, boxes.low, boxes.high
        q, p = domains.best_chances(low, high)
        unreliability, slopes = np.empty((len(q), len(boxes))), np.empty(q.shape)
        for measure, each in enumerate(self._slopes):
            unreliability[measure], slopes[measure] = each.at(q[measure], p[measure])
        cutoff_rows.offer(high, unreliability if domains.ordered else domains.unreliability(high))
        totals = domains.activity_minima.least(low, high).sum(axis=1)
        loss = cutoff_rows.measure_loss(unreliability, low, high) + totals[0]
        np.maximum(boxes.bound, loss, out=boxes.bound)
        slack = cutoff_rows.slack(totals, unreliability)
        kept = (boxes.bound < cutoff_rows.incumbent.cutoff) & (slack[1:] >= 0).all(axis=0)
        kept &= (low < high).any(axis=0) & cutoff_rows.reliable_enough(low, high)
        most_q = q + cutoff_rows.unreliability_slack(slack)[:, None] / slopes
        most_q *= 1 + domains.rounding
        domains.q_minima.trim(low, high, 1, most_q)
        if not domains.ordered:
            domains.q_minima.trim(high, low, -1, most_q)
        return boxes.where(kept & (low <= high).all(axis=0))


_BATCH_COST = 2 * 10**7
_LARGEST_BATCH = 1024
_MOST_OPEN_BYTES = 2**28


class BranchAndReduce:
    """A depth-first search over boxes. `bound` holds for any design under the cutoff."""

    def __init__(
        self, relaxed_rows: RelaxedRows, domains: Domains, cutoff_rows: CutoffRows
    ) -> None:
        self._domains, self._cutoff_rows = domains, cutoff_rows
        self._reduction, self._open = RangeReduction(domains, cutoff_rows), OpenBoxes(domains)
        bound = trivial_bound(relaxed_rows.problem.goal)
        self._open.add(Boxes(domains.first[:, None], domains.last[:, None], np.full(1, bound)))
        spans = np.ptp(domains.activity, axis=1, keepdims=True)
        self._shares = domains.activity / np.where(spans > 0, spans, 1)
        self.steps = 0

    @property
    def bound(self) -> float:
        """The least bound of any box that is still open."""
        return self._open.bound

    def run(self) -> Pausable[None]:
        """Search until the bound is inf, or the open boxes take too much memory."""
        domains, bdds = self._domains, self._domains.bdds
        self._offer_cheapest()
        numbers = len(domains.first) * (len(domains.activity) + 2 * len(bdds))
        box_cost = 25 * sum(bdd.size for bdd in bdds) + 50 * numbers
        calls = 300 + 15 * sum(len(bdd.parts) for bdd in bdds)
        # Depth first, about one batch waits for each bisection on the way down.
        depth = int(np.ceil(np.log2(domains.sizes)).sum()) + 1
        fits = _MOST_OPEN_BYTES // (2 * depth * self._open.box_bytes)
        batch = max(1, min(_LARGEST_BATCH, _BATCH_COST // box_cost, fits))
        while 0 < len(self._open) * self._open.box_bytes <= _MOST_OPEN_BYTES:
            boxes = self._open.take(batch)
            self.steps += len(boxes)
            self._open.add(self._bisect(self._reduction.reduce(boxes)))
            yield calls * CALL_COST + box_cost * len(boxes)

    def _offer_cheapest(self) -> None:
        """Offer the design that uses least of the limited resources as a first incumbent.

        With thousands of components, the first box to hold a design is a long way down.
        """
        domains = self._domains
        design = np.lexsort((self._shares[1:].sum(axis=0), domains.owner))[domains.first, None]
        self._cutoff_rows.offer(design, domains.unreliability(design))

    def _bisect(self, boxes: Boxes) -> Boxes:
        """Halve each box on the component whose choices differ most, the reliable halves first."""
        wide = boxes.low < boxes.high
        # A box that reduction has left with one design is judged in its next turn.
        single = ~np.any(wide, axis=0)
        spans = self._shares.take(boxes.high, axis=1) - self._shares.take(boxes.low, axis=1)
        at = (np.abs(spans).sum(axis=0) + wide).argmax(axis=0), np.arange(len(boxes))
        middle = (boxes.low[at] + boxes.high[at]) // 2
        low, high = boxes.low.copy(), boxes.high.copy()
        low[at], high[at] = middle + 1, middle
        upper = Boxes(low, boxes.high, boxes.bound).where(~single)
        halves = concatenate([upper, Boxes(boxes.low, high, boxes.bound)])
        if not len(halves):
            return halves
        at_centres = self._domains.unreliability((halves.low + halves.high) // 2)
        return halves.take(np.argsort(np.log(at_centres).sum(axis=0), kind="stable"))
