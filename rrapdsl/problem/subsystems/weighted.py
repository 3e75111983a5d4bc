"""The weighted k-out-of-n: the capacities of the working units must add up to a demand.

Like units need k = ⌈demand / capacity⌉ of them, in any kind of subsystem. For a mixture, the
distribution of the working capacity is built up one unit at a time. A plain vote is the case in
which each capacity is 1. Capacities are exact, so three units of 0.1 meet a demand of 0.3.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from rrapdsl.model.component import Subsystem
from rrapdsl.model.expression import crisp_value
from rrapdsl.numerics.probability import ln_chance
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.diagnostics import refusal

_MOST_LEVELS = 100_000
# The k of units that can never meet the demand
_NEVER_ENOUGH = 2**31
_MOST_CELLS = 1 << 20


def _share_of_demand(subsystem: Subsystem) -> Fraction | None:
    """Compute how much of the demand one working unit meets, or None if there is no demand."""
    if subsystem.needs is None:
        return Fraction(1, subsystem.k)
    unit, demand = crisp_value(subsystem.needs.unit), crisp_value(subsystem.needs.demand)
    if unit < 0:
        raise refusal(f"a unit's capacity is {float(unit):g}", "it must be 0 or more")
    return unit / demand if demand > 0 else None


def units_needed(subsystem: Subsystem) -> int:
    """Count the like units that must work: k, or as many as meet the demand of `needs`."""
    if subsystem.needs is None:
        return subsystem.k
    share = _share_of_demand(subsystem)
    if share is None:
        return 0
    return min(math.ceil(1 / share), _NEVER_ENOUGH) if share else _NEVER_ENOUGH


class Mixture:
    """Up to `most` independent units of several subsystems, which meet one demand together."""

    def __init__(self, subsystems: Sequence[Subsystem], most: int) -> None:
        shares = [_share_of_demand(subsystem) for subsystem in subsystems]
        self._has_no_demand = np.array([share is None for share in shares])
        demand = math.lcm(*(share.denominator for share in shares if share))
        steps = [int((share or 0) * demand) for share in shares]
        levels = _capacity_levels(set(steps), demand, most)
        self._level_count = len(levels)
        place = {level: index for index, level in enumerate(levels)}
        # For each subsystem: the levels that one more working unit leaves short, where it takes
        # them, and the first level from which it is enough.
        self._moves = []
        for step in steps:
            short = [i for i, level in enumerate(levels) if level + step in place]
            reached = [place[levels[i] + step] for i in short]
            enough = sum(level + step < demand for level in levels)
            self._moves.append((_as_index(short), _as_index(reached), enough))

    def ln_q(self, counts: Ints, unit_q: Floats, unit_r: Floats) -> Floats:
        """Compute ln of the chance that the working units fall short of the demand, by design.

        The arguments broadcast to (subsystems, designs).
        """
        width = max(_MOST_CELLS // self._level_count, 1)
        if counts.shape[1] <= width:
            return self._ln_q_at_once(counts, unit_q, unit_r)
        arrays = np.broadcast_arrays(counts, unit_q, unit_r)
        chunks = ([x[:, i : i + width] for x in arrays] for i in range(0, counts.shape[1], width))
        return np.concatenate([self._ln_q_at_once(*chunk) for chunk in chunks])

    def _ln_q_at_once(self, counts: Ints, unit_q: Floats, unit_r: Floats) -> Floats:
        """Compute `ln_q` for few enough designs that their tables of capacity fit in memory."""
        # The chance of each level of capacity that falls short, among the units so far
        short = np.zeros((self._level_count, counts.shape[1]))
        short[0] = 1
        enough = np.zeros(counts.shape[1])
        for j, (source, target, last) in enumerate(self._moves):
            for unit in range(int(counts[j].max(initial=0))):
                present = unit < counts[j]
                gained = short * (present * unit_r[j])
                enough += _sum_rows(gained[last:])
                short *= np.where(present, unit_q[j], 1.0)
                short[target] += gained[source]
        q = _sum_rows(short)
        if self._has_no_demand.any():
            q[counts[self._has_no_demand].any(axis=0)] = 0
        return np.where(counts.any(axis=0), ln_chance(q, enough), 0.0)


def _sum_rows(rows: Floats) -> Floats:
    """Add up rows in order, so that a design's last bit does not depend on its batch."""
    if len(rows) == 1:
        first: Floats = rows[0]
        return first
    total: Floats = np.add.reduce(rows if rows.shape[1] != 1 else rows.repeat(2, axis=1))
    return total[: rows.shape[1]]


def _capacity_levels(steps: set[int], demand: int, most: int) -> list[int]:
    """List the capacities under the demand that up to `most` units of these sizes add up to."""
    levels, newest = {0}, {0}
    for _ in range(most):
        newest = {x + step for x in newest for step in steps if x + step < demand} - levels
        levels |= newest
        if len(levels) > _MOST_LEVELS:
            raise refusal(
                f"its units add up to more than {_MOST_LEVELS:,} capacities under the demand",
                "round the capacities, or allow fewer units or options",
            )
    return sorted(levels)


def _as_index(places: list[int]) -> slice | Ints:
    """Turn rising positions into an index: a slice if they have no gap, as that is quicker."""
    if places and places[-1] - places[0] == len(places) - 1:
        return slice(places[0], places[-1] + 1)
    return np.array(places, dtype=np.intp)
