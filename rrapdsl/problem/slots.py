"""The components as flat arrays, in which each variant of each component has a place: a slot."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate

import numpy as np

from rrapdsl.model.component import Component, Design, Life, Range, Subsystem
from rrapdsl.model.expression import crisp_value
from rrapdsl.numerics.interval import Interval
from rrapdsl.numerics.probability import LN_ZERO, ln_chance
from rrapdsl.problem.subsystems import death_process, kinds
from rrapdsl.problem.subsystems.weighted import Mixture, units_needed
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.diagnostics import ModelError, refusal
from rrapdsl.support.wording import code


def first_slots(components: Sequence[Component]) -> list[int]:
    """Number all components' variants in one list: give each component's start, then the end."""
    return list(accumulate((len(component.variants) for component in components), initial=0))


class Slots:
    """The crisp components as arrays, under one setting.

    Component i has the slots `first[i]` to `first[i + 1]`.

    - A `free` slot has its r decided, between `r_low` and `r_high`. For any other, both are the
      reliability of one unit.
    - `unit_q` is 1 - `r_high`, rounded from the exact value, and `top_ln_q` is its logarithm.
    - A `plain` slot works when any of its units does.
    - A `log_concave` slot is known to have ln q and ln p concave in r.
    - `voting_mixtures` are the mixing components for which one unit may not be enough.

    Slots that are death processes are worked out together, on demand. The others have tables.
    """

    def __init__(self, components: Sequence[Component], setting: int = 0) -> None:
        self.components = tuple(components)
        self.first = np.array(first_slots(components))
        self.owner = np.repeat(np.arange(len(components)), np.diff(self.first))
        self.variants = [variant for component in components for variant in component.variants]
        self.subsystems = [variant.subsystems[setting] for variant in self.variants]
        self.free = np.array([isinstance(subsystem.r, Range) for subsystem in self.subsystems])
        self.n_min = np.array([variant.n_min for variant in self.variants])
        self.n_max = np.array([variant.n_max for variant in self.variants])
        self._mixtures: dict[int, list[tuple[Ints, Mixture]]] = {}

        rows, tables = self._read_subsystems()
        columns = np.ascontiguousarray(np.array(rows).reshape(-1, 9).T)
        self.r_low, self.r_high, self.unit_q, ln_q, ln_r = columns[:5]
        self.k = columns[5].astype(np.intp)
        self._dormancy, self.switch_q, self.ccf = columns[6:]
        with np.errstate(all="ignore"):
            written = np.isnan(ln_q)
            self._ln_r = np.where(written, ln_chance(self.r_high, self.unit_q), ln_r)
            self.top_ln_q = np.where(written, ln_chance(self.unit_q, self.r_high), ln_q)

        self._tabulated = np.isnan(self._dormancy)
        lengths = (self.n_max + 1) * self._tabulated
        self._table_starts = np.cumsum(lengths) - lengths
        self._tables = np.hstack([[], *tables])
        # Number the distinct pairs of k and d, each packed into one complex number.
        pairs = self.k + 1j * np.nan_to_num(self._dormancy)
        self._process = np.unique(pairs, return_inverse=True)[1]

        active = (self._dormancy == 1) & (self.switch_q == 0)
        self.plain = active & (self.k == 1) & (self.ccf == 0)
        # p and q are then the tails of a beta distribution; with ccf = 1, p is r.
        self.log_concave = active & ((self.ccf == 0) | (self.ccf == 1))
        self.voting_mixtures = sorted(self._mixtures)

    def _read_subsystems(self) -> tuple[list[tuple[float, ...]], list[Floats]]:
        """Gather each variant's r, k and so on, and tabulate ln q if it is no death process.

        Raises `ModelError`, at the component, for a subsystem that has no formula.
        """
        rows, tables = [], []
        for index, component in enumerate(self.components):
            try:
                for slot in range(self.first[index], self.first[index + 1]):
                    subsystem = self.subsystems[slot]
                    k, d = units_needed(subsystem), kinds.dormancy(subsystem)
                    if component.mixing:
                        # Its slots count as plain. Where that is wrong, `ln_q_mixed` replaces them.
                        _check_mixing(subsystem)
                        k, d = 1, 1.0
                    elif d is None:
                        tables.append(_ln_q_table(subsystem, self.variants[slot].n_max))
                    rows.append(_slot_numbers(subsystem, k, d))
                if component.mixing:
                    self._add_voting_mixtures(index)
            except ModelError as error:
                (cause,) = error.errors
                message = f"{code(component.name)}: {cause.message}"
                raise refusal(message, cause.hint, component.location) from None
        return rows, tables

    def _add_voting_mixtures(self, index: int) -> None:
        """Prepare the k-out-of-n formulas of a component that mixes options, unless k is 1."""
        subsystems = self.subsystems[self.of(index)]
        if any(units_needed(subsystem) != 1 for subsystem in subsystems):
            variants = self.components[index].variants
            self._mixtures[index] = [
                (np.array(group), Mixture([subsystems[j] for j in group], variants[group[0]].n_max))
                for group in self.components[index].groups
            ]

    def __len__(self) -> int:
        return len(self.owner)

    def of(self, component: int) -> slice:
        """Return the slice of the arrays that holds the variants of the component at this index."""
        return slice(self.first[component], self.first[component + 1])

    def ln_q(self, slots: Ints, n: Ints, r: Floats, smooth: bool = False) -> Floats:
        """Compute the log failure chance of n units of reliability r, for each variant in `slots`.

        r is ignored unless it is a decision. At the top of its range, 1 - r is rounded from the
        exact number in the model, unless `smooth` asks for plain floating point.
        """
        with np.errstate(all="ignore"):
            free = self.free[slots] & (smooth | (r != self.r_high[slots]))
            unit_q = np.where(free, np.maximum(np.log1p(-r), LN_ZERO), self.top_ln_q[slots])
            result: Floats = unit_q * n
            others = np.flatnonzero(~self.plain[slots])
            if self._tables.size:
                tabulated = self._tabulated[slots[others]]
                at, others = others[tabulated], others[~tabulated]
                if (n[at] > self.n_max[slots[at]]).any():
                    raise IndexError("a slot has more units than its variant allows")
                result[at] = self._tables[self._table_starts[slots[at]] + n[at]]
            if not others.size:
                return result
            # Slots with the same n, k and d are worked out in one call.
            alike = n[others] * len(self) + self._process[slots[others]]
            for each in np.unique(alike):
                at = others[alike == each]
                some = slots[at]
                units, k = int(n[at[0]]), int(self.k[some[0]])
                if not 0 < k <= units:
                    result[at] = 0.0 if k or not units else LN_ZERO
                    continue
                free_r = np.maximum(np.log(r[at]), LN_ZERO)
                q, p = death_process.death_chances(
                    units,
                    k,
                    float(self._dormancy[some[0]]),
                    np.where(free[at], free_r, self._ln_r[some]),
                    unit_q[at],
                    self.switch_q[some],
                    self.ccf[some],
                )
                result[at] = ln_chance(q, p)
        return result

    def derivatives(
        self, slots: Ints, n: Ints, r: Floats, p: Interval
    ) -> tuple[Interval, Interval]:
        """Bound dp/ds and d²p/ds² of components' reliability p, as s in 0..1 crosses a range of r.

        `slots` indexes the component variants, and `n` has their unit counts. Each row of `r` is a
        range of unit reliability, and `p` bounds the component's reliability over it.
        """
        k, d, switch_q, ccf = (x[slots] for x in (self.k, self._dormancy, self.switch_q, self.ccf))
        cells = Interval(r[:, 0], r[:, 1])
        with np.errstate(all="ignore"):
            return death_process.enclose_derivatives(n, k, d, switch_q, ccf, cells, p)

    def ln_q_mixed(self, component: int, counts: Ints, units: Floats | None = None) -> Floats:
        """Compute the log failure chance of a component that mixes types of unit, for each design.

        `counts` is (types, designs). `units` replaces each type's log chances of failing and of
        working, and is (2, types, designs).
        """
        its_slots = self.of(component)
        ln_q, ln_r = (
            (self.top_ln_q[its_slots, None], self._ln_r[its_slots, None])
            if units is None
            else units
        )
        if component not in self._mixtures:
            total: Floats = (counts * ln_q).sum(axis=0)
            return total
        q, r = np.exp(ln_q), np.exp(ln_r)
        total = np.zeros(counts.shape[1])
        with np.errstate(all="ignore"):
            # A group without units has ln q = 0.
            for group, mixture in self._mixtures[component]:
                total += mixture.ln_q(counts[group], q[group], r[group])
        return total

    def columns(self, design: Design) -> tuple[Ints, Floats]:
        """Convert one design to arrays of n and r, with an entry for each component's variants."""
        counts, r = self.arrays([design])
        return counts[:, 0], r[:, 0]

    def arrays(self, designs: Sequence[Design]) -> tuple[Ints, Floats]:
        """Convert designs to arrays of n and r, each (all components' variants, designs)."""
        counts = np.array([[count for part in d for count in part.counts] for d in designs]).T
        chosen = np.array([[part.r for part in design] for design in designs], dtype=float).T
        decided = self.free[:, None] & (counts > 0)
        return counts, np.where(decided, chosen[self.owner], self.r_high[:, None])


class SlotGrid:
    """Every n from 0 to `n_max` of some slots, in one flat list that tables are made over.

    Each entry has its `slot`, its `n`, and the `column`, which is its slot's place among the
    chosen.
    """

    def __init__(self, slots: Slots, chosen: Ints) -> None:
        lengths = slots.n_max[chosen] + 1
        starts = np.cumsum(lengths) - lengths
        self.size = int(lengths.sum())
        self.column = np.repeat(np.arange(len(chosen)), lengths)
        self.slot = chosen[self.column]
        self.n = np.arange(self.size) - starts[self.column]
        self.selection = selection(chosen, len(slots))
        self._starts = starts[:, None]

    def index(self, counts: Ints) -> Ints:
        """Turn unit counts into positions in flat tables with an entry per variant and count.

        A variant is one way to build a component. The result is (tabulated variants, designs).
        """
        index: Ints = counts[self.selection] + self._starts
        return index


def selection(chosen: Ints, count: int) -> Ints | slice:
    """Turn sorted positions into an index: a slice, which copies nothing, if all are chosen."""
    return slice(None) if len(chosen) == count else chosen


def _slot_numbers(subsystem: Subsystem, k: int, d: float | None) -> tuple[float, ...]:
    """Gather a subsystem's reliability data as floats, with NaN for what is not given.

    They are a unit's least and most reliability r, its q = 1 - most r, ln q and ln r (for a
    lifetime model), k, the spares' relative failure rate d, the switch's q and the common-cause
    share.
    """
    r = subsystem.r
    if isinstance(r, Life):
        with kinds.refuse_unconverged():
            ln_q, ln_r = kinds.unit_logarithms(r)[:, 0]
        unit = (math.exp(ln_r), math.exp(ln_r), math.exp(ln_q), ln_q, ln_r)
    else:
        low, high = (r.low, r.high) if isinstance(r, Range) else (crisp_value(r),) * 2
        unit = (float(low), float(high), float(1 - high), math.nan, math.nan)
    switch_q, ccf = float(1 - crisp_value(subsystem.switch)), float(crisp_value(subsystem.ccf))
    return *unit, k, math.nan if d is None else d, switch_q, ccf


@lru_cache(4096)
def _ln_q_table(subsystem: Subsystem, most: int) -> Floats:
    """Tabulate ln of a subsystem's chance of failure, for 0 to `most` units."""
    return kinds.ln_q(subsystem, np.arange(most + 1))[:, 0]


def _check_mixing(subsystem: Subsystem) -> None:
    """Refuse a subsystem whose units do not fail independently, and so cannot be mixed."""
    kind = kinds.kind_of(subsystem)
    if (
        subsystem.redundancy != "active"
        or crisp_value(subsystem.ccf)
        or not kind.independent(subsystem)
    ):
        raise refusal(
            "`mixing` needs units that fail independently",
            "spares that wait, `ccf`, shared `crews` and proof tests each tie them together; "
            "drop that, or `mixing`",
        )
