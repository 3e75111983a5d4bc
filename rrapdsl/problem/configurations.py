"""The configurations of a component: all of them, and those that are one step from a design."""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement, permutations

import numpy as np

from rrapdsl.model.component import Allocation, Assembly, Component, Design, Range, Variant
from rrapdsl.problem.problem import Problem
from rrapdsl.support.arrays import Ints

_Counts = tuple[int, ...]


def count_configurations(component: Component) -> int:
    """Count the ways to build a component, with its absence if it is optional."""
    built = sum(math.comb(n + len(group) - 1, n) for group, n in _groups_and_sizes(component))
    return built + 1 if component.optional else built


def all_configurations(component: Component) -> Ints:
    """List every way to build a component, as unit counts of shape (variants, ways).

    Absence comes first, and none is left out for being dominated.
    """
    units: list[tuple[int, ...]] = [()] if component.optional else []
    for group, n in _groups_and_sizes(component):
        units += combinations_with_replacement(group, n)
    size = len(component.variants)
    counts = [np.bincount(np.array(x, np.intp), minlength=size) for x in units]
    return np.array(counts, dtype=np.intp).reshape(-1, size).T


def _groups_and_sizes(component: Component) -> list[tuple[tuple[int, ...], int]]:
    """List each set of variants (ways to build it) that can serve together, at each total n."""
    firsts = ((group, component.variants[group[0]]) for group in component.groups)
    return [(group, n) for group, first in firsts for n in range(first.n_min, first.n_max + 1)]


def neighbours(problem: Problem, design: Design) -> Iterator[tuple[int, Allocation]]:
    """Yield the changes of one step to a design: a unit more or less, or another variant.

    Each is the index of a component, and what it has instead. No step builds a block that the
    design leaves out, as that needs a design of its inside.
    """
    slots = problem.slots
    built = problem.copies(slots.arrays([design])[0])[slots.first[:-1], 0] > 0
    for index, (component, allocation) in enumerate(zip(slots.components, design, strict=True)):
        is_fixed = isinstance(component, Assembly) and (
            component.kind != "repeat" or not allocation.n
        )
        if built[index] and not is_fixed:
            for counts in dict.fromkeys(_adjacent_counts(component, allocation.counts)):
                yield index, Allocation(counts, _r_after_step(component, counts, allocation))


def _adjacent_counts(component: Component, counts: _Counts) -> Iterator[_Counts]:
    """Yield the unit counts one step away: the next n, another choice, or one unit swapped.

    Some may come twice.
    """
    variants = component.variants
    n = sum(counts)
    # The variants of a group share their choices and their range of n, so the first speaks for all.
    firsts = {x: variants[x[0]] for x in component.groups if variants[x[0]].n_max}

    def spread(group: tuple[int, ...], units: list[int]) -> _Counts:
        """Pad the unit counts of some variants with zeros for the component's other variants."""
        by_variant = dict(zip(group, units, strict=True))
        return tuple(by_variant.get(j, 0) for j in range(len(variants)))

    if not n:
        for group, first in firsts.items():
            yield from (spread((variant,), [first.n_min]) for variant in group)
        return
    in_use = next(group for group in firsts if any(counts[j] for j in group))
    units = [counts[j] for j in in_use]

    # The next fewer and the next more units
    alike = {x: first for x, first in firsts.items() if _same_choices(first, firsts[in_use])}
    levels = sorted({m for x in alike.values() for m in range(x.n_min, x.n_max + 1)})
    place = levels.index(n)
    if component.optional and place == 0:
        yield (0,) * len(variants)
    for level in levels[max(place - 1, 0) : place + 2]:
        group = next(x for x, first in alike.items() if first.n_min <= level <= first.n_max)
        for at in range(len(units)):
            changed = units.copy()
            changed[at] += level - n
            if level != n and changed[at] >= 0:
                yield spread(group, changed)

    # As many units of another group
    for group, first in firsts.items():
        if group != in_use and first.n_min <= n <= first.n_max:
            yield spread(group, units)

    # One unit of a mixture changed for another variant
    for source, target in permutations(range(len(units)), 2):
        if units[source]:
            changed = units.copy()
            changed[source] -= 1
            changed[target] += 1
            yield spread(in_use, changed)


def _same_choices(one: Variant, other: Variant) -> bool:
    """Say whether two variants agree in their option and in every decision but n."""
    return (one.option, one.choices) == (other.option, other.choices)


def _r_after_step(component: Component, counts: _Counts, before: Allocation) -> float | None:
    """Choose the unit reliability of a component whose unit counts have just changed.

    It is the old one if that is still in range, and else the highest allowed. It is None if the
    reliability is not a continuous decision.
    """
    r = next((x.subsystem.r for x, n in zip(component.variants, counts, strict=True) if n), None)
    if not isinstance(r, Range):
        return None
    stays = before.r is not None and float(r.low) <= before.r <= float(r.high)
    return before.r if stays else float(r.high)
