"""§ Say what this file is for."""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from rrapdsl.model.component import Allocation, Assembly, Component, Design, Range, Variant
from rrapdsl.problem.problem import Problem
from rrapdsl.support.arrays import Ints

# § Every configuration of a component, with none left out for being dominated.


def count_configurations(component: Component) -> int:
    return component.optional + sum(math.comb(n + len(x) - 1, n) for x, n in _levels(component))


def all_configurations(component: Component) -> Ints:
    """The counts, as (variants, configurations). Absence comes first."""
    units = [x for group, n in _levels(component) for x in combinations_with_replacement(group, n)]
    size = len(component.variants)
    counts = [
        np.bincount(np.array(x, np.intp), minlength=size) for x in [()] * component.optional + units
    ]
    return np.array(counts, dtype=np.intp).reshape(-1, size).T


def _levels(component: Component) -> list[tuple[tuple[int, ...], int]]:
    firsts = ((group, component.variants[group[0]]) for group in component.groups)
    return [(group, n) for group, first in firsts for n in range(first.n_min, first.n_max + 1)]


# § The designs that are one step from a design: a unit more or less, or another variant.


def neighbours(problem: Problem, design: Design) -> Iterator[tuple[int, Allocation]]:
    """Each is the index of a component, and what it has instead.

    No step builds a block that the design leaves out, as that needs a design of its inside.
    """
    slots = problem.slots
    built = problem.copies(slots.arrays([design])[0])[slots.first[:-1], 0] > 0
    for index, (component, own) in enumerate(zip(slots.components, design, strict=True)):
        closed = isinstance(component, Assembly) and (component.kind != "repeat" or not own.n)
        if built[index] and not closed:
            for counts in dict.fromkeys(_steps(component, own.counts)):
                yield index, Allocation(counts, _r(component, counts, own))


def _steps(component: Component, counts: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    variants, n = component.variants, sum(counts)
    firsts = {x: variants[x[0]] for x in component.groups if variants[x[0]].n_max}

    def placed(group: tuple[int, ...], units: list[int]) -> tuple[int, ...]:
        by_variant = dict(zip(group, units, strict=True))
        return tuple(by_variant.get(j, 0) for j in range(len(variants)))

    if not n:
        for group, first in firsts.items():
            yield from (placed(group, [first.n_min * (j == at) for j in group]) for at in group)
        return
    own = next(group for group in firsts if any(counts[j] for j in group))
    units = [counts[j] for j in own]
    alike = {x: first for x, first in firsts.items() if _same_choices(first, firsts[own])}
    levels = sorted({m for x in alike.values() for m in range(x.n_min, x.n_max + 1)})
    if component.optional and n == levels[0]:
        yield (0,) * len(variants)
    for level in levels[max(levels.index(n) - 1, 0) : levels.index(n) + 2]:
        group = next(x for x, first in alike.items() if first.n_min <= level <= first.n_max)
        for at in range(len(units)) if level != n else ():
            if units[at] + level >= n:
                yield placed(group, [x + (level - n) * (j == at) for j, x in enumerate(units)])
    for group, first in firsts.items():
        if group != own and first.n_min <= n <= first.n_max:
            yield placed(group, units)
    for source in (j for j, count in enumerate(units) if count):
        for target in (j for j in range(len(units)) if j != source):
            yield placed(own, [x - (j == source) + (j == target) for j, x in enumerate(units)])


def _same_choices(one: Variant, other: Variant) -> bool:
    return (one.option, one.choices) == (other.option, other.choices)


def _r(component: Component, counts: tuple[int, ...], before: Allocation) -> float | None:
    """A free r stays where it was if it can, and is otherwise at the top of its range."""
    r = next((x.subsystem.r for x, n in zip(component.variants, counts, strict=True) if n), None)
    if not isinstance(r, Range):
        return None
    stays = before.r is not None and float(r.low) <= before.r <= float(r.high)
    return before.r if stays else float(r.high)
