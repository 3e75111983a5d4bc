"""Spread points over a front: first its ends, then always the one farthest from those chosen.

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

# A resource whose most is this many times its least is spaced by its logarithm.
_WIDE_RANGE = 100
# Searches that may find nothing new, beyond one for each point that is known.
_SPARE_MISSES = 3


class SpreadPoints:
    """A growing choice of well-spread points of a front.

    A queue holds the points that could be chosen next, and the pairs between which to search, by
    the distance that each promises to gain.
    """

    def __init__(self, front: Front, ends: Sequence[Candidate]) -> None:
        self._front = front
        self._axes = _Axes(ends)
        self._chosen: list[Candidate] = []
        self._places = np.zeros((0, len(front.unlimited) + 1))
        self._queue: list[tuple[float, int, Candidate | Edge]] = []
        self._tie_breaker = count()
        self._queued = set(ends)
        self._misses = 0
        for end in ends:
            self._choose(end)

    @property
    def chosen(self) -> list[Candidate]:
        """The points that are still undominated, in the order in which they were chosen."""
        undominated = set(self._front.points)
        return [point for point in self._chosen if point in undominated]

    def grow(self, wanted: int, *, patient: bool) -> None:
        """Choose points until there are as many as `wanted`, searching for new ones as needed.

        Unless `patient`, it stops once most searches find nothing new, as the front is then nearly
        known.
        """
        self._queue_new_points()
        while self._queue and len(self.chosen) < wanted:
            if not patient and self._misses > len(self._front.points) + _SPARE_MISSES:
                return
            gain, _, item = heapq.heappop(self._queue)
            if isinstance(item, tuple):
                self._search_between(*item)
            elif self._distance_to_chosen(item) < -gain:
                self._push(self._distance_to_chosen(item), item)
            else:
                self._choose(item)

    def search_rims(self) -> None:
        """Find points on the edges of the front, where only one of several resources is limited."""
        for share in (1 / 3, 2 / 3):
            for scarce in np.eye(len(self._front.unlimited), dtype=bool):
                limits = self._axes.use(np.full(len(scarce), share))
                if not self._front.stop.due:
                    self._front.add_most_reliable(np.where(scarce, limits, math.inf))

    def _push(self, gain: float, item: Candidate | Edge) -> None:
        """Queue a point to choose, or a pair to search between, with the largest gain first."""
        heapq.heappush(self._queue, (-gain, next(self._tie_breaker), item))

    def _queue_new_points(self) -> None:
        """Queue each point that the front has gained since this was last called."""
        for point in self._front.points:
            if point not in self._queued:
                self._queued.add(point)
                self._push(self._distance_to_chosen(point), point)

    def _distance_to_chosen(self, point: Candidate) -> float:
        """Measure the distance from a point to the nearest chosen one."""
        return float(np.linalg.norm(self._places - self._axes.place(point), axis=1).min())

    def _choose(self, point: Candidate) -> None:
        """Choose a point, and queue a search between it and each of its neighbours."""
        place = self._axes.place(point)
        for index in self._neighbours(place):
            # A point found between two is seldom dead centre, so it gains less than half.
            self._push(math.dist(place, self._places[index]) / 3, (point, self._chosen[index]))
        self._chosen.append(point)
        self._places = np.vstack([self._places, place])

    def _neighbours(self, place: Floats) -> Iterator[int]:
        """Yield the indices of the selected Pareto points around the coordinates `place`.

        The nearest comes first, and a point that lies behind a nearer one is skipped.
        """
        left = np.argsort(np.linalg.norm(self._places - place, axis=1), kind="stable")
        while left.size:
            yield int(left[0])
            nearest = self._places[left[0]]
            left = left[(self._places[left] - nearest) @ (place - nearest) > 0]

    def _search_between(self, first: Candidate, second: Candidate) -> None:
        """Search for a point between two chosen ones, until one is found well clear of both."""
        one, other = self._axes.place(first), self._axes.place(second)
        if (((self._places - one) * (self._places - other)).sum(axis=1) < 0).any():
            return  # A point has since been chosen between them.
        for search in self._searches(*sorted((first, second), key=lambda point: -point.loss)):
            if self._front.stop.due:
                return
            found = search()
            self._misses += found is None or found in self._queued
            self._queue_new_points()
            if found is not None and self._distance_to_chosen(found) > math.dist(one, other) / 4:
                return

    def _searches(self, low: Candidate, high: Candidate) -> list[Callable[[], Candidate | None]]:
        """List the ways to find a point between two, the likeliest first. `high` fails less."""
        front, axes = self._front, self._axes
        start, span = axes.place(low), axes.place(high) - axes.place(low)

        def by_use(share: float = 0.5) -> Candidate | None:
            return front.add_most_reliable(axes.use((start + share * span)[1:])).point

        def by_reliability() -> Candidate | None:
            chance = axes.chance(start[0] + span[0] / 2)
            return front.add_cheapest(chance, unit_prices(high), np.maximum(low.use, high.use))

        searches: list[Callable[[], Candidate | None]] = [by_use, by_reliability]
        if span[0] > np.abs(span[1:]).max():
            searches.reverse()
        # Both miss a point deep in a hollow. On a discrete model, `enumerate_front` finds it.
        return searches if front.subproblems.discrete else [*searches, lambda: by_use(0.999)]


def find_ends(front: Front) -> list[Candidate]:
    """Find the point that uses least of each resource, and return all the points so far."""
    for prices in np.eye(len(front.unlimited)):
        if not front.stop.due:
            front.add_cheapest(None, prices, front.unlimited)
    return list(front.points)


class _Axes:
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
        raw = np.array([self._unscaled(end) for end in ends])
        self._origin, extent = raw.min(axis=0), np.ptp(raw, axis=0)
        self._extent = np.where(extent > 0, extent, 1.0)

    def place(self, point: Candidate) -> Floats:
        """Return a point's coordinates."""
        place: Floats = (self._unscaled(point) - self._origin) / self._extent
        return place

    def chance(self, coordinate: float) -> float:
        """Convert a first coordinate back to an unreliability."""
        return float(np.exp(-np.logaddexp(0, self._origin[0] + coordinate * self._extent[0])))

    def use(self, coordinates: Floats) -> Floats:
        """Convert the resources' coordinates back to amounts."""
        raw = self._origin[1:] + coordinates * self._extent[1:]
        use: Floats = np.exp(raw, out=raw, where=self._logarithmic)
        return use

    def _unscaled(self, point: Candidate) -> Floats:
        """Return a point's log odds and its use, as logarithms where that is the axis's scale."""
        logarithm = np.log(np.maximum(point.use, 1e-300))
        use = np.where(self._logarithmic, logarithm, point.use)
        return np.array([np.clip(_log_odds(point), *self._odds_range), *use])


def _log_odds(point: Candidate) -> float:
    """Compute ln(R / Q) for a point."""
    with np.errstate(divide="ignore"):
        return float(np.log(point.reliability) - np.log(point.unreliability))
