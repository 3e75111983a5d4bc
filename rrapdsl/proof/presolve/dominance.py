"""The Pareto filter: which of many points no other point beats in every respect.

In two dimensions it is the sort and scan of Kung, Luccio and Preparata (1975). In more, we sort and
then compare in batches, which suits numpy better than their recursion.
"""

import numpy as np

from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.stopping import Stop

_COMPARED_AT_ONCE = 2**22
_MOST_COMPARISONS = 2**30
_LAST_BITS = 15


def coarse(values: Floats) -> Floats:
    """Drop the values' last bits, so that sums in another order mostly come out equal."""
    return (np.ascontiguousarray(values).view(np.int64) & ~_LAST_BITS).view(float)


def undominated_configurations(
    risks: Floats,
    activity: Floats,
    stop: Stop,
    may_dominate: Bools | None = None,
    most: float = np.inf,
) -> Ints:
    """Return the indexes of the Pareto-optimal choices, least reliable first.

    Each choice is a column of `risks` (failure chances, on any rising scale) and of `activity`
    (resource use). With several risks, the choices go by the sum of their ranks.
    """
    if len(risks) != 1:
        ranks = [np.unique(row, return_inverse=True)[1] for row in risks]
        risks = np.vstack([sum(ranks, np.zeros(risks.shape[1])), risks])
    return undominated(np.vstack([risks, activity]), stop, may_dominate, most)[::-1]


def undominated(
    points: Floats, stop: Stop, may_dominate: Bools | None = None, most: float = np.inf
) -> Ints:
    """Return the columns that no other beats, in rising order of the first row. Less is better.

    Of equal columns the first is kept. Keeping too many is harmless, so that is what happens
    when `stop` comes, when more than `most` are kept, or when comparing them would take seconds.
    """
    if may_dominate is None:
        may_dominate = np.ones(points.shape[1], dtype=bool)
    rows = points[1:][(points[1:] != points[1:, :1]).any(axis=1)]
    # In this order a point can be dominated only by an earlier one.
    order = np.lexsort((~may_dominate, *rows[::-1], points[0]))
    rows = rows[:, order]
    if (rows[:, 1:] < rows[:, :-1]).all(axis=1).any():
        return order
    if len(rows) == 1 and rows.max() < np.inf:
        best = np.minimum.accumulate(np.where(may_dominate[order], rows[0], np.inf))
        improving: Ints = order[np.append(True, rows[0, 1:] < best[:-1])]
        return improving
    kept, comparisons = [], 0
    while len(order) and comparisons < _MOST_COMPARISONS and most >= 0 and not stop.due:
        size = min(len(order), max(8, min(128, _COMPARED_AT_ONCE // len(order))))
        beats = np.arange(size)[:, None] < np.arange(size)
        beats &= may_dominate[order[:size], None] & _at_most(rows[:, :size], rows[:, :size])
        leaders = np.flatnonzero(~beats.any(axis=0))
        kept.append(order[leaders])
        most -= len(leaders)
        leaders = leaders[may_dominate[order[leaders]]]
        left = size + np.flatnonzero(~_at_most(rows[:, leaders], rows[:, size:]).any(axis=0))
        comparisons += len(leaders) * rows.size
        order, rows = order[left], rows.take(left, axis=1)
    return np.concatenate([*kept, order])


def _at_most(first: Floats, second: Floats) -> Bools:
    """Say, for each column of `first` and each of `second`, whether it is no greater in any row."""
    result = np.ones((first.shape[1], second.shape[1]), dtype=bool)
    for mine, theirs in zip(first, second, strict=True):
        result &= mine[:, None] <= theirs
    return result
