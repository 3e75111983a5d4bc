"""Points spread over the whole front: its ends, then always the one farthest from those chosen.

Distances are taken as the front is plotted: in nines of reliability, and in each resource from its
least to its most. New points are sought halfway between neighbours, the widest pair first.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count

import numpy as np

from rrapdsl.support.arrays import Floats
from rrapdsl.tasks.pareto.front import Candidate, Front, unit_prices

Edge = tuple[Candidate, Candidate]

_WIDE_RANGE = 100
_PATIENCE = 3


class SpreadPoints:
    """`chosen` is in the order of choice, so any first few of it are well spread too."""

    def __init__(self, front: Front, ends: Sequence[Candidate]) -> None:
        self._front, self._chart = front, _Chart(ends)
        self._chosen: list[Candidate] = []
        self._places = np.zeros((0, len(front.unlimited) + 1))
        self._queue: list[tuple[float, int, Candidate | Edge]] = []
        self._ticket = count()
        self._offered = set(ends)
        self._misses = 0
        for end in ends:
            self._choose(end)

    @property
    def chosen(self) -> list[Candidate]:
        standing = set(self._front.points)
        return [point for point in self._chosen if point in standing]

    def grow(self, wanted: int, *, patient: bool) -> None:
        """Unless `patient`, stop once most searches find nothing new: the front is nearly known."""
        self._offer_new_points()
        while self._queue and len(self.chosen) < wanted:
            if not patient and self._misses > len(self._front.points) + _PATIENCE:
                return
            gain, _, item = heapq.heappop(self._queue)
            if isinstance(item, tuple):
                self._search_between(*item)
            elif self._clearance(item) < -gain:
                self._push(self._clearance(item), item)
            else:
                self._choose(item)

    def seek_flanks(self) -> None:
        """With several resources, the front's rims are where only one of them is scarce."""
        for share in (1 / 3, 2 / 3):
            for scarce in np.eye(len(self._front.unlimited), dtype=bool):
                limits = self._chart.use(np.full(len(scarce), share))
                if not self._front.stop.due:
                    self._front.within(np.where(scarce, limits, math.inf))

    def _push(self, gain: float, item: Candidate | Edge) -> None:
        heapq.heappush(self._queue, (-gain, next(self._ticket), item))

    def _offer_new_points(self) -> None:
        for point in self._front.points:
            if point not in self._offered:
                self._offered.add(point)
                self._push(self._clearance(point), point)

    def _clearance(self, point: Candidate) -> float:
        return float(np.linalg.norm(self._places - self._chart.place(point), axis=1).min())

    def _choose(self, point: Candidate) -> None:
        place = self._chart.place(point)
        for index in self._neighbours(place):
            # A point found between two is seldom dead centre, so it gains less than half.
            self._push(math.dist(place, self._places[index]) / 3, (point, self._chosen[index]))
        self._chosen.append(point)
        self._places = np.vstack([self._places, place])

    def _neighbours(self, place: Floats) -> Iterator[int]:
        """The chosen points that no nearer one stands in front of."""
        left = np.argsort(np.linalg.norm(self._places - place, axis=1), kind="stable")
        while left.size:
            yield int(left[0])
            nearest = self._places[left[0]]
            left = left[(self._places[left] - nearest) @ (place - nearest) > 0]

    def _search_between(self, first: Candidate, second: Candidate) -> None:
        one, other = self._chart.place(first), self._chart.place(second)
        if (((self._places - one) * (self._places - other)).sum(axis=1) < 0).any():
            return  # A point has since been chosen between them.
        for search in self._searches(*sorted((first, second), key=lambda point: -point.loss)):
            if self._front.stop.due:
                return
            found = search()
            self._misses += found is None or found in self._offered
            self._offer_new_points()
            if found is not None and self._clearance(found) > math.dist(one, other) / 4:
                return

    def _searches(self, low: Candidate, high: Candidate) -> list[Callable[[], Candidate | None]]:
        """Ways to find a point between two, the likeliest first. `high` is the more reliable."""
        front, chart = self._front, self._chart
        start, span = chart.place(low), chart.place(high) - chart.place(low)

        def by_use(share: float = 0.5) -> Candidate | None:
            return front.within(chart.use((start + share * span)[1:])).point

        def by_reliability() -> Candidate | None:
            chance = chart.chance(start[0] + span[0] / 2)
            return front.reaching(chance, unit_prices(high), np.maximum(low.use, high.use))

        searches: list[Callable[[], Candidate | None]] = [by_use, by_reliability]
        if span[0] > np.abs(span[1:]).max():
            searches.reverse()
        # Both miss a point deep in a hollow. On a discrete model, the walk finds those.
        return searches if front.questions.discrete else [*searches, lambda: by_use(0.999)]


def find_ends(front: Front) -> list[Candidate]:
    """The most reliable point, and the one that uses least of each resource."""
    for prices in np.eye(len(front.unlimited)):
        if not front.stop.due:
            front.reaching(None, prices, front.unlimited)
    return list(front.points)


class _Chart:
    """Coordinates in which the ends span 0 to 1: first the odds of working, then each resource."""

    def __init__(self, ends: Sequence[Candidate]) -> None:
        use = np.array([end.use for end in ends])
        least, most = use.min(axis=0), use.max(axis=0)
        self._logarithmic = (least > 0) & (most > _WIDE_RANGE * least)
        # Certain failure and certain success have infinite odds; draw them a way beyond the rest.
        odds = [_log_odds(end) for end in ends]
        finite = [x for x in odds if math.isfinite(x)] or [0.0]
        self._odds_range = (
            min(min(finite) - 3, 0.0) if -math.inf in odds else -800.0,
            max(max(finite) + 3, 20.0) if math.inf in odds else 800.0,
        )
        raw = np.array([self._raw(end) for end in ends])
        self._origin, extent = raw.min(axis=0), np.ptp(raw, axis=0)
        self._extent = np.where(extent > 0, extent, 1.0)

    def place(self, point: Candidate) -> Floats:
        place: Floats = (self._raw(point) - self._origin) / self._extent
        return place

    def chance(self, coordinate: float) -> float:
        """The unreliability at a first coordinate."""
        return float(np.exp(-np.logaddexp(0, self._origin[0] + coordinate * self._extent[0])))

    def use(self, coordinates: Floats) -> Floats:
        raw = self._origin[1:] + coordinates * self._extent[1:]
        use: Floats = np.exp(raw, out=raw, where=self._logarithmic)
        return use

    def _raw(self, point: Candidate) -> Floats:
        logarithm = np.log(np.maximum(point.use, 1e-300))
        use = np.where(self._logarithmic, logarithm, point.use)
        return np.array([np.clip(_log_odds(point), *self._odds_range), *use])


def _log_odds(point: Candidate) -> float:
    with np.errstate(divide="ignore"):
        return float(np.log(point.reliability) - np.log(point.unreliability))
