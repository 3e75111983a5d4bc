"""A design as a vector in a box, for optimizers. Every point of the box is a design.

First come the n that are free, then the choices of options, then any other discrete decisions, as
places in their lists of values, and last the r that are free. Where n may be 0 and k > 1, the level
k - 1 stands for 0, so no level is wasted. A mixing component has a whole-number share for each
option, and its n units are divided in proportion to them. A combination that the model skips, such
as n < k, stands for the nearest one that it has.
"""

from collections.abc import Iterator
from itertools import accumulate, pairwise, starmap

import numpy as np

from rrapdsl.model.component import Allocation, Assembly, Component, Design
from rrapdsl.problem.measures import Assemblies
from rrapdsl.problem.slots import Slots
from rrapdsl.support.arrays import Floats, Ints


class Decisions:
    """A model's decisions as the coordinates of a box, and the decoding of its points.

    `names`, `lower`, `upper` and `integer` have one entry for each decision. `owners` gives the
    component of each, and `mixtures` the shares of each component that mixes.
    """

    def __init__(self, slots: Slots, assemblies: Assemblies | None = None) -> None:
        self._slots = slots
        self._assemblies = assemblies
        components = slots.components
        self._with_free_n = np.array(
            [i for i, c in enumerate(components) if c.n_min < c.n_max], np.intp
        )
        self._with_options = [i for i, c in enumerate(components) if len(c.options) > 1]
        self._tables = {i: _VariantTable(c) for i, c in enumerate(components) if not _is_uniform(c)}
        self._free = np.flatnonzero(slots.free)
        # The variants of an option share its r.
        ranges = [
            (slots.owner[s], slots.variants[s].option, slots.subsystems[s].r) for s in self._free
        ]
        places = {key: place for place, key in enumerate(dict.fromkeys(ranges))}
        self._r_place = np.array([places[key] for key in ranges], dtype=np.intp)
        self._n_max = np.array([component.n_max for component in components])[:, None]
        self._least = np.array([_least_units(component) for component in components])[:, None]
        self._skips_levels = any(c.optional and _least_units(c) > 1 for c in components)
        entries = list(self._describe())
        self.names = tuple(name for _, name, _, _ in entries)
        self.owners = np.array([owner for owner, *_ in entries], dtype=np.intp)
        self.lower = np.array([low for *_, low, _ in entries], dtype=float)
        self.upper = np.array([high for *_, high in entries], dtype=float)
        self._integer_count = len(entries) - len(places)
        self.integer = np.arange(len(entries)) < self._integer_count
        # The rows of x that choose each component's option, and then its other discrete decisions
        widths = [
            len(components[i].options) if components[i].mixing else 1 for i in self._with_options
        ]
        widths += [len(table.names) for table in self._tables.values()]
        spans = list(starmap(slice, pairwise(accumulate(widths, initial=len(self._with_free_n)))))
        self._options = dict(zip(self._with_options, spans, strict=False))
        self._choices = dict(zip(self._tables, spans[len(self._with_options) :], strict=True))
        self.mixtures = [at for i, at in self._options.items() if components[i].mixing]

    def __len__(self) -> int:
        return len(self.names)

    def decode(self, x: Floats) -> tuple[Ints, Floats]:
        """Turn decision vectors, one a column, into n and r for each variant of each component.

        The vectors must be within range, and whole where the decision is.
        """
        slots = self._slots
        designs = x.shape[1]
        integer_decisions = x[: self._integer_count].astype(np.intp)
        n = integer_decisions[: len(self._with_free_n)]
        if len(n) < len(self._n_max):
            n = self._n_max.repeat(designs, axis=1)
            n[self._with_free_n] = integer_decisions[: len(self._with_free_n)]
        if self._skips_levels:
            n = np.where(n < self._least, 0, n)
        r = x[self._integer_count :]
        if len(r) < len(slots):
            free = r
            r = slots.r_high[:, None].repeat(designs, axis=1)
            r[self._free] = free[self._r_place]
        counts = n
        if self._with_options or self._tables:
            counts = self._divide_among_variants(n, integer_decisions)
        if self._assemblies:
            counts = self._assemblies.built(counts)
        return counts, r

    def design(self, x: Floats) -> Design:
        """Turn one point into a design. It must be within range, and whole where it should be."""
        slots = self._slots
        counts, r = (array[:, 0] for array in self.decode(x[:, None]))
        decided = np.flatnonzero(slots.free & (counts > 0))
        chosen = dict(zip(slots.owner[decided].tolist(), r[decided].tolist(), strict=True))
        return tuple(
            Allocation(tuple(counts[slots.of(i)].tolist()), chosen.get(i))
            for i in range(len(slots.components))
        )

    def _describe(self) -> Iterator[tuple[int, str, float, float]]:
        """Yield each decision's component, name, lower bound and upper bound, in order."""
        slots, components = self._slots, self._slots.components
        for i in self._with_free_n:
            c = components[i]
            word = "copies" if isinstance(c, Assembly) else "n"
            yield i, f"{c.name}.{word}", c.n_min or _least_units(c) - 1, c.n_max
        for i in self._with_options:
            c = components[i]
            if c.mixing:
                yield from ((i, f"{c.name}.{option}.share", 0, c.n_max) for option in c.options)
            else:
                word = "chosen" if isinstance(c, Assembly) else "option"
                yield i, f"{c.name}.{word}", 0, len(c.options) - 1
        for i, table in self._tables.items():
            c = components[i]
            for name in table.names:
                yield i, f"{c.name}.{name}", 0, len(c.decisions[name]) - 1
        for slot in self._free[np.unique(self._r_place, return_index=True)[1]]:
            i, option = slots.owner[slot], slots.variants[slot].option
            label = components[i].name + ("" if option is None else f".{option}")
            yield i, f"{label}.r", slots.r_low[slot], slots.r_high[slot]

    def _divide_among_variants(self, n: Ints, integer_decisions: Ints) -> Ints:
        """Split each component's n units among its variants (the ways to build it).

        Return the unit counts, as (all components' variants, designs).
        """
        slots = self._slots
        counts: Ints = n[slots.owner]
        for index in self._options.keys() | self._tables.keys():
            component, its_slots = slots.components[index], slots.of(index)
            option = (
                integer_decisions[self._options[index]]
                if index in self._options
                else integer_decisions[:0]
            )
            if index in self._tables:
                counts[its_slots] = self._tables[index].counts(
                    n[index], option, integer_decisions[self._choices[index]]
                )
            elif component.mixing:
                counts[its_slots] = _apportion(n[index], option)
            else:
                counts[its_slots] *= np.arange(len(component.variants))[:, None] == option
        return counts


class _VariantTable:
    """The configuration that each combination of an option, choices and an n stands for."""

    def __init__(self, component: Component) -> None:
        self._component = component
        self._groups = np.array(component.groups)
        values = {name: each for name, each in component.decisions.items() if len(each) > 1}
        self.names = list(values)
        options = {x: j for j, x in enumerate(component.options)}
        by_option = len(options) > 1 and not component.mixing
        # For each combination that the model has: its groups, with their least and most units
        cells: dict[tuple[int, ...], list[tuple[int, int, int]]] = {}
        for group, first in enumerate(component.variants[x] for x in self._groups[:, 0]):
            chosen = dict(first.choices)
            cell = [options[str(first.option)]] if by_option else []
            cell += [each.index(chosen.get(name, each[0])) for name, each in values.items()]
            if first.n_max:
                cells.setdefault(tuple(cell), []).append((group, first.n_min, first.n_max))
        shape = [len(each) for each in values.values()]
        lengths = [1] * len(values)
        if by_option:
            shape.insert(0, len(options))
            # A step to another option is longer than any among the choices.
            lengths.insert(0, sum(shape))
        n = np.arange(component.n_max + 1)
        self._group_and_n = np.zeros((2, *shape, len(n)), dtype=np.intp)
        known = np.array(list(cells)).reshape(len(cells), len(shape))
        if not cells:
            return
        for cell_at in np.ndindex(*shape):
            nearest = cell_at
            if cell_at not in cells:
                nearest = tuple(known[(np.abs(known - cell_at) @ lengths).argmin()].tolist())
            groups, low, high = np.array(cells[nearest]).T
            clipped = np.clip(n[:, None], low, high)
            best = np.abs(clipped - n[:, None]).argmin(axis=1)
            self._group_and_n[:, *cell_at] = groups[best], clipped[n, best] * (n > 0)

    def counts(self, n: Ints, option: Ints, choices: Ints) -> Ints:
        """Look up how many units of each variant (way to build the component) each design has.

        `n` is the total and `choices` the other discrete decisions. `option` holds the unit type,
        if there is a choice, or each type's share if types can be mixed.
        """
        mixing = self._component.mixing
        group, n = self._group_and_n[:, *(() if mixing else option), *choices, n]
        counts = np.zeros((len(self._component.variants), len(n)), dtype=np.intp)
        counts[self._groups[group].T, np.arange(len(n))] = _apportion(n, option) if mixing else n
        return counts


def _is_uniform(component: Component) -> bool:
    """Say whether a component has one variant for each option, all with the same range of n."""
    spans = {(variant.n_min, variant.n_max) for variant in component.variants}
    return len(spans) == 1 and len(component.variants) == max(1, len(component.options))


def _least_units(component: Component) -> int:
    """Return the fewest units that a component can have when it is present."""
    return min(variant.n_min for variant in component.variants)


def _apportion(n: Ints, shares: Ints) -> Ints:
    """Divide n units among options in proportion to their shares, or equally if all are 0.

    The running totals are rounded, so shares that add up to n come back as they are.
    """
    running = np.cumsum(shares + ~shares.any(axis=0), axis=0)
    counts: Ints = (2 * n * running + running[-1]) // (2 * running[-1])
    counts[1:] -= counts[:-1].copy()
    return counts
