"""The unit cube that the algorithms move in, and the decisions that its points stand for.

Most axes stand for one decision. A component with a catalogue may instead have one ordered axis,
which runs through its configurations from the least reliable to the most. As listed, options are in
no useful order, and a change of option pays only together with a change of n. On an ordered axis a
short move is a small change of reliability. The order comes from the component's own figures, and
no design of the system is evaluated for it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement, product

import numpy as np

from rrapdsl.model.component import Assembly
from rrapdsl.problem.decisions import Decisions
from rrapdsl.problem.problem import Problem
from rrapdsl.support.arrays import Bools, Floats, Ints

# A component gets no ordered axis if it has more configurations, or they need more counts in all.
_MOST_CONFIGURATIONS = 5_000
_MOST_COUNTS = 2_000_000
# Widths beside that of an undominated configuration of one option. None is 0, so all are in reach.
_DOMINATED_WIDTH = 1e-3
_WIDTH_PER_FURTHER_OPTION = 0.1
MARGIN = 0.01
"""The share of a continuous range, beyond each of its ends, that stands for that end.

Without it a uniform draw would never give an end, where an optimum often lies.
"""
_BITS_OF_ONE = np.float64(1).view(np.uint64)
_CONTRAST = 16
"""The options of a mixture share its units in proportion to this power of their coordinates.

Good mixtures use one or two options. In plain proportion nearly all of the cube would use many.
"""


@dataclass(frozen=True)
class OrderedAxis:
    """One axis that stands for all of a component's decisions, by rising reliability.

    Column j of `values` holds the `decisions` of the part of the axis that ends at `edges[j]`.
    `levels` is the number of equal parts that would each be as wide as a typical one.
    """

    decisions: Ints
    values: Floats
    edges: Floats
    levels: float


class Space:
    """The unit cube of a problem's decisions. It has `size` axes.

    The first `whole` axes are whole-number decisions, each level of which has an equal share of its
    axis. `span` is each axis' length in its decision's units, and `owners` its component. There are
    two exceptions. The axes of a mixture count only in comparison with each other, and each of the
    `ordered` axes, which come first, stands for all the decisions of one component.
    """

    def __init__(self, decisions: Decisions, ordered: Sequence[OrderedAxis] = ()) -> None:
        self._ordered = ordered
        self._decisions = len(decisions)
        joined = {int(index) for axis in ordered for index in axis.decisions}
        self._single = np.array([i for i in range(len(decisions)) if i not in joined], np.intp)
        self._mixtures = [
            (axes, decisions.upper[axes.start])
            for axes in decisions.mixtures
            if axes.start not in joined
        ]
        self._whole_decisions = whole = int(decisions.integer.sum())
        self.size = len(ordered) + len(self._single)
        self.whole = len(ordered) + whole - len(joined)
        self.is_whole = np.arange(self.size) < self.whole
        self.owners = decisions.owners[[*(axis.decisions[0] for axis in ordered), *self._single]]
        width = decisions.upper - decisions.lower
        margin = np.where(decisions.integer, 0, MARGIN * width)
        span = width + 2 * margin + decisions.integer
        self.span: Floats = np.concatenate([[axis.levels for axis in ordered], span[self._single]])
        # Just short of the span, so that the far end of an axis is in its last level.
        stretch = np.where(decisions.integer, np.nextafter(span, 0), span)
        self._stretch = stretch[:, None]
        self._origin = (decisions.lower - margin)[:, None]
        self._lower, self._upper = decisions.lower[whole:, None], decisions.upper[whole:, None]

    def points(self, positions: Floats) -> Floats:
        """Convert search positions in the unit cube to decision values, one design a column."""
        if not self._ordered:
            return self._decode_plain_axes(positions)
        points = np.zeros((self._decisions, positions.shape[1]))
        if len(self._single):
            points[self._single] = positions[len(self._ordered) :]
            points = self._decode_plain_axes(points)
        for axis, along in zip(self._ordered, positions, strict=False):
            points[axis.decisions] = axis.values.take(axis.edges.searchsorted(along), axis=1)
        return points

    def _decode_plain_axes(self, positions: Floats) -> Floats:
        """Convert positions that have one axis for each decision to those decisions' values."""
        points: Floats = positions * self._stretch
        whole, real = points[: self._whole_decisions], points[self._whole_decisions :]
        np.floor(whole, out=whole)
        points += self._origin
        np.maximum(real, self._lower, out=real)
        np.minimum(real, self._upper, out=real)
        for axes, units in self._mixtures:
            keys = (positions[axes] + 1e-9) ** _CONTRAST
            np.rint(units * keys / keys.cumsum(axis=0)[-1], out=points[axes])
        return points


def confine(moved: Floats, before: Floats, bounds: str) -> Floats:
    """Bring positions that have left the unit cube back into it, in place.

    If `bounds` is "clip", a coordinate goes to the nearest face, and otherwise to its value in
    `before`.
    """
    if bounds == "clip":
        return moved.clip(0.0, 1.0, out=moved)
    # Read as unsigned bits, a negative number is above 1 too, so one comparison does for both.
    outside = np.flatnonzero(moved.view(np.uint64) > _BITS_OF_ONE)
    moved.put(outside, before.take(outside))
    return moved


def take_members(values: Floats, members: Ints) -> Floats:
    """Select members of each run's population, from an array of positions or scores.

    `members` holds their indexes, as (count, runs).
    """
    *rows, population, runs = values.shape
    flat = np.multiply(members, runs, order="C")
    flat += np.arange(runs)
    picked: Floats = values.reshape(*rows, population * runs).take(flat, axis=-1)
    return picked


@lru_cache(maxsize=2)
def ordered_axes(problem: Problem) -> tuple[OrderedAxis, ...]:
    """Build, for each component that allows it, one search axis that ranks all ways to build it.

    Such a component has several variants, no free r and few enough configurations.
    """
    # Without the assemblies, a component is decoded whether or not its block is built.
    slots = problem.slots
    decisions = Decisions(slots)
    most = min(_MOST_CONFIGURATIONS, _MOST_COUNTS // len(slots))
    listed = dict(_enumerate_configurations(problem, most))
    if not listed:
        return ()
    points = decisions.lower[:, None].repeat(max(x.shape[1] for x in listed.values()), axis=1)
    for index, values in listed.items():
        points[decisions.owners == index, : values.shape[1]] = values
    counts, r = decisions.decode(points)
    with np.errstate(all="ignore"):
        settings = dict.fromkeys(measure.slots for measure in problem.measures)
        q = np.array([problem.chances(setting)(counts, r)[0] for setting in settings])
    axes = []
    for index, values in listed.items():
        component_counts = counts[slots.of(index), : values.shape[1]]
        criteria = _ranking_criteria(
            problem, index, component_counts, q[:, index, : values.shape[1]]
        )
        order = np.lexsort(criteria[::-1])
        widths = _axis_shares(component_counts[:, order], _dominated(criteria[:, order]))[::-1]
        axes.append(
            OrderedAxis(
                np.flatnonzero(decisions.owners == index),
                values[:, order[::-1]],
                widths.cumsum()[:-1],
                1 / np.square(widths).sum(),
            )
        )
    return tuple(axes)


def _enumerate_configurations(problem: Problem, most: int) -> Iterator[tuple[int, Floats]]:
    """Yield each discrete component that has a choice, with its decisions in each way to build it.

    There is a column for each configuration. A component with more than `most` is left out.
    """
    decisions = problem.decisions
    mixtures = {decisions.owners[at.start]: at for at in decisions.mixtures}
    for index, component in enumerate(problem.slots.components):
        own_decisions = np.flatnonzero(decisions.owners == index)
        choice = len(component.variants) > 1 and not isinstance(component, Assembly)
        if not (choice and len(own_decisions) and decisions.integer[own_decisions].all()):
            continue
        at = mixtures.get(index, slice(0, 0))
        is_share = (at.start <= own_decisions) & (own_decisions < at.stop)
        options = at.stop - at.start
        ranges = [
            range(int(decisions.lower[i]), int(decisions.upper[i]) + 1)
            for i in own_decisions[~is_share]
        ]
        n_is_free = component.n_min < component.n_max
        units = ranges.pop(0) if n_is_free else [component.n_max]
        mixed = sum(math.comb(n + options - 1, n) if options else 1 for n in units)
        if mixed * math.prod(map(len, ranges)) > most:
            continue
        columns = [
            (n, *shares, *rest) if n_is_free else (*shares, *rest)
            for n in units
            for shares in _mixtures_of(n, options)
            for rest in product(*ranges)
        ]
        yield index, np.array(columns, dtype=float).T


def _mixtures_of(n: int, options: int) -> Iterator[list[int]]:
    """Yield every way to share n units among the options, as a count for each option."""
    for units in combinations_with_replacement(range(options), n if options else 0):
        yield [units.count(option) for option in range(options)]


def _ranking_criteria(problem: Problem, index: int, counts: Ints, q: Floats) -> Floats:
    """Compute what a component's configurations are ranked by, in rows where less is better.

    The rows are q under each setting, and then its part in the objective and in each constraint.
    """
    slot, column = counts.nonzero()
    n = counts[slot, column]
    slot = slot + problem.slots.first[index]
    rows = [problem.goal.row, *problem.rows]
    with np.errstate(all="ignore"):
        terms = (each.values(slot, n, problem.slots.r_high[slot]) for each in problem.sums)
        sums = [np.bincount(column, each, counts.shape[1]) for each in terms]
        parts = [sum(factor * sums[i] for i, factor in row.sums) for row in rows if row.sums]
    criteria = np.vstack([q, *parts])
    return np.where(np.isnan(criteria), np.inf, criteria)


def _dominated(criteria: Floats) -> Bools:
    """Say which of the sorted columns have an earlier one that is no worse in any row."""
    dominated = np.zeros(criteria.shape[1], bool)
    for j in range(len(dominated)):
        if not dominated[j]:
            dominated[j + 1 :] |= (criteria[:, j + 1 :] >= criteria[:, j, None]).all(axis=0)
    return dominated


def _axis_shares(counts: Ints, dominated: Bools) -> Floats:
    """Divide a search coordinate's range, 0 to 1, among the ways to build a component.

    Return each way's share, which is less if it is `dominated` or mixes types of unit. Each total
    of units has a like share, or the many mixtures of a large total would take all.
    """
    n = counts.sum(axis=0)
    further_options = np.maximum(np.count_nonzero(counts, axis=0) - 1, 0)
    widths = np.where(dominated, _DOMINATED_WIDTH, 1.0) * _WIDTH_PER_FURTHER_OPTION**further_options
    widths /= np.maximum(np.bincount(n, widths), 1)[n]
    shares: Floats = widths / widths.sum()
    return shares
