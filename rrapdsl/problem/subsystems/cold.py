"""Cold spares, which do not age while they wait.

Each of the k places is a renewal process, and the subsystem lasts if they have at most n - k
failures in all. With an exponential life that is the death process with d = 0.
"""

import numpy as np

from rrapdsl.model.subsystem import Subsystem
from rrapdsl.problem.subsystems.convolution import failure_counts
from rrapdsl.problem.subsystems.kind import Chances, Kind, Times
from rrapdsl.problem.subsystems.lives import Distribution, is_exponential
from rrapdsl.problem.subsystems.waiting import behind_switch
from rrapdsl.support.arrays import Floats, Ints


def _cold_chances(subsystem: Subsystem, n: Ints, times: Times) -> Chances:
    spares = n[:, 0] - subsystem.k

    def own(life: Distribution) -> tuple[Chances, Chances]:
        counts = _in_all(failure_counts(life, int(spares[-1]), times), subsystem.k)
        within, beyond = np.cumsum(counts, axis=0), _at_least(counts)[1:]
        return (beyond[0], within[0]), (beyond[spares], within[spares])

    return behind_switch(subsystem, times, own)


def _at_least(counts: Floats) -> Floats:
    return np.cumsum(counts[::-1], axis=0)[::-1]


def _in_all(counts: Floats, places: int) -> Floats:
    """The distribution of the sum of several like counts. The last row is "or more"."""
    if places == 1:
        return counts
    half = _in_all(counts, places // 2)
    return _add(_add(half, half), counts) if places % 2 else _add(half, half)


def _add(first: Floats, second: Floats) -> Floats:
    total, last = np.zeros_like(first), len(first) - 1
    for j in range(last):
        total[j:last] += first[j] * second[: last - j]
    total[last] = (first * _at_least(second)[::-1]).sum(axis=0)
    return total


COLD = Kind(
    name="cold",
    chances=_cold_chances,
    dormancy=lambda subsystem: 0.0 if is_exponential(subsystem) else None,
)
