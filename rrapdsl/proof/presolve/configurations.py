"""List each component's configurations that fit the rows' limits and that no other dominates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rrapdsl.model.component import Allocation, Component
from rrapdsl.numerics.probability import LN_ZERO
from rrapdsl.problem.slots import Slots
from rrapdsl.proof.presolve.dominance import undominated, undominated_configurations
from rrapdsl.proof.presolve.rows import RelaxedRows
from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.diagnostics import ModelError, refusal
from rrapdsl.support.stopping import Stop

MAX_MIXTURES = 1_000_000
"""Mixtures of one component that fit the budgets and are held at once."""

MAX_COUNTS = 20_000_000
"""Those mixtures times the numbers that describe each."""

_CHANCES_AT_ONCE = 2**22


class Mixtures:
    """The ways to mix units of different types (variants) in one component.

    They are listed as in a bounded knapsack, a variant at a time. Where any one unit suffices, ln q
    adds up over the variants, and dominated partial mixtures are dropped as Nemhauser and Ullmann
    (1969) do. A vote or a capacity has no such sum, so there every mixture that fits is listed.

    `least` is a lower bound on each row's activity for any of them.
    """

    def __init__(self, rows: RelaxedRows, index: int) -> None:
        slots = rows.problem.slots
        self._rows, self._index, self._component = rows, index, slots.components[index]
        own_slots = np.arange(len(slots))[slots.of(index)]
        counts = np.arange(self._component.n_max + 1)
        # No variant is asked about more units than it can have.
        slot = own_slots.repeat(len(counts))
        n = np.minimum(counts, slots.n_max[own_slots, None]).ravel()
        r = slots.r_high[slot]
        activity = rows.activity(slot, n, r)[1:]
        signed = 1 + np.flatnonzero((activity < 0).any(axis=1) & (activity > 0).any(axis=1))
        table = rows.activity(slot, n, r, sorted({*rows.of_several_sums, *signed.tolist()}))
        self._compared = len(table)
        if not any(index in measure.slots.voting_mixtures for measure in rows.measures):
            table = np.vstack([table, rows.ln_q(slot, n, r)])
        tables = table.reshape(len(table), len(own_slots), len(counts)).swapaxes(0, 1)
        self._groups = [
            _Group(self._component, list(variants), tables, self._compared)
            for variants in self._component.groups
            if self._component.variants[variants[0]].n_max
        ]
        absent = np.full(len(rows), 0.0 if self._component.optional else np.inf)
        self.least: Floats = np.min([absent, *(x.least[: len(rows)] for x in self._groups)], axis=0)

    def fitting(self, most: Floats, stop: Stop) -> tuple[Ints, Floats, Floats] | None:
        """List the component's mixes of unit types whose resource use is at most `most`.

        Return their unit counts, log failure chances and resource use, or None if `stop` came
        first.
        """
        component = self._component
        absent = int(component.optional and (most >= 0).all())
        most = np.append(most, np.full(self._compared - len(most), np.inf))
        all_counts = [np.zeros((absent, len(component.variants)), dtype=np.intp)]
        all_activity = [np.zeros((self._compared, absent))]
        limit = min(MAX_MIXTURES, MAX_COUNTS // len(component.variants))
        for group in self._groups:
            if (mixtures := group.fitting(most, stop)) is None:
                return None
            if sum(map(len, all_counts)) + len(mixtures[0]) > limit:
                raise _too_many_mixtures(component, limit)
            all_counts.append(np.zeros((len(mixtures[0]), len(component.variants)), dtype=np.intp))
            all_counts[-1][:, group.variants] = mixtures[0]
            all_activity.append(mixtures[1])
        counts, measures = np.vstack(all_counts), self._rows.measures
        ln_q = {x: self._ln_q(x, counts, stop) for x in {measure.slots for measure in measures}}
        if stop.due:
            return None
        return counts, np.array([ln_q[x.slots] for x in measures]), np.hstack(all_activity)

    def _ln_q(self, slots: Slots, counts: Ints, stop: Stop) -> Floats:
        """Compute the log failure chance of each mix of unit types, a batch at a time.

        `counts` has a line for each mix, and `slots` supplies the parameter values.
        """
        ln_q = np.zeros(len(counts))
        # A vote is worked out a unit at a time, with k chances for each mixture.
        k = max(subsystem.k for subsystem in slots.subsystems[slots.of(self._index)])
        step = max(1, _CHANCES_AT_ONCE // (k * int(counts.max(axis=0, initial=1).sum())))
        for start in range(0, len(counts), step):
            if stop.due:
                break
            part = slice(start, start + step)
            ln_q[part] = slots.ln_q_mixed(self._index, counts[part].T)
        return np.maximum(ln_q, LN_ZERO)


class _Group:
    """Variants that may be mixed with each other.

    For each count of units, a variant's table has its activity in the first `rows` rows, and then
    its ln q if that adds up.
    """

    def __init__(
        self, component: Component, variants: list[int], tables: Floats, rows: int
    ) -> None:
        first = component.variants[variants[0]]
        self._component, self.variants, self._rows = component, variants, rows
        self._n_min, self._n_max = max(first.n_min, 1), first.n_max
        self._tables = tables[variants, :, : self._n_max + 1]
        self._rest = self._least_still_to_come()
        self.least: Floats = self._rest[0][:, self._n_min]

    def fitting(self, most: Floats, stop: Stop) -> tuple[Ints, Floats] | None:
        """List the mixes of these unit types that use at most `most`: counts and resource use."""
        counts = np.zeros((1, 0), dtype=np.intp)
        totals = np.zeros((self._tables.shape[1], 1))
        for place, table in enumerate(self._tables):
            units = counts.sum(axis=1)
            parent, added = self._extensions(place, units, totals[: self._rows], most, stop)
            if stop.due:
                return None
            totals = totals[:, parent] + table[:, added]
            if len(totals) > self._rows:
                kept = self._undominated(place, units[parent] + added, totals, stop)
                parent, added, totals = parent[kept], added[kept], totals[:, kept]
            if len(parent) * (place + 1) > MAX_COUNTS:
                raise _too_many_mixtures(self._component, MAX_COUNTS // (place + 1))
            counts = np.column_stack([counts[parent], added])
        return counts, totals[: self._rows]

    def _least_still_to_come(self) -> list[Floats]:
        """Tabulate [v][row, j], the least resource use of j or more units from variant v on."""
        short = np.arange(self._n_min + 1)
        rest = [np.tile(np.where(short > 0, np.inf, 0.0), (self._rows, 1))]
        for table in self._tables[::-1, : self._rows]:
            enough = table[:, self._n_min :].min(axis=1, keepdims=True) + rest[-1][:, :1]
            least = enough.repeat(len(short), axis=1)
            for count in range(self._n_min):
                later = rest[-1][:, np.maximum(short - count, 0)]
                least = np.minimum(least, table[:, count, None] + later)
            rest.append(least)
        return rest[::-1]

    def _extensions(
        self, place: int, units: Ints, totals: Floats, most: Floats, stop: Stop
    ) -> tuple[Ints, Ints]:
        """List the ways to add units of type `place` to partial mixes, and still fit under `most`.

        The mixes have `units` units and use `totals`. Return the mixes' indexes and the counts
        added.
        """
        table, rest = self._tables[place, : self._rows], self._rest[place + 1]
        most = np.minimum(most, np.finfo(float).max)[:, None]
        cheapest = totals.min(axis=1, keepdims=True, initial=np.inf)
        limit = min(MAX_MIXTURES, MAX_COUNTS // self._tables.shape[1])
        parents, added, total = [units[:0]], [units[:0]], 0
        for count in np.flatnonzero((cheapest + table + rest[:, :1] <= most).all(axis=0)):
            later = rest[:, np.maximum(self._n_min - count - units, 0)]
            fits = (totals + table[:, count, None] + later <= most).all(axis=0)
            parents.append(np.flatnonzero(fits & (units + count <= self._n_max)))
            added.append(np.full(len(parents[-1]), count))
            total += len(parents[-1])
            if total > limit:
                raise _too_many_mixtures(self._component, limit)
            if stop.due:
                break
        return np.concatenate(parents), np.concatenate(added)

    def _undominated(self, place: int, units: Ints, totals: Floats, stop: Stop) -> Ints:
        """Return the places of the partial mixtures to keep.

        One is dropped for another that is no worse and allows every completion that it allows.
        """
        if place + 1 < len(self._tables):
            totals = np.vstack([totals, units, -np.minimum(units, self._n_min)])
        return np.sort(undominated(totals, stop))


def _too_many_mixtures(component: Component, limit: int) -> ModelError:
    """Build the error for a component that has more mixtures than the limit."""
    return refusal(
        f"`{component.name}` has more than {limit:,} mixtures of its options that fit "
        "the constraints, which is the limit for a proof",
        "lower the top of its `n`, list fewer options, add a budget, or set `mixing = false`",
        component.location,
    )


MAX_CHOICES = 5_000_000
"""Pairs of a variant and an n, over all components."""

MAX_ENTRIES = 20_000_000
"""Those pairs times the rows: the objective, the constraints, and each measure after the first."""

_AT_ONCE = 2**14
_PROPAGATIONS = 4


@dataclass(frozen=True)
class Configurations:
    """One component's discrete choices. With one measure, the least reliable comes first.

    `counts` is (configurations, variants), `ln_q` is (measures, configurations) and `activity` is
    (rows, configurations). Where a configuration is `open`, its r is still to be decided: `ln_q` is
    then its value at the top of the range, and `activity` a lower bound over the range, which can
    be -inf. `r` is the top of the range where the variant in use has one, and NaN elsewhere.
    """

    counts: Ints
    r: Floats
    open: Bools
    ln_q: Floats
    activity: Floats

    def __len__(self) -> int:
        return len(self.r)

    def allocation(self, configuration: int, r: float | None = None) -> Allocation:
        """Return a configuration as part of a design, with `r` if its r is yet to be decided."""
        top = float(self.r[configuration])
        value = r if self.open[configuration] else None if np.isnan(top) else top
        return Allocation(tuple(self.counts[configuration].tolist()), value)

    def take(self, at: Ints) -> "Configurations":
        return Configurations(
            self.counts[at], self.r[at], self.open[at], self.ln_q[:, at], self.activity[:, at]
        )

    def undominated(self, held_by: Bools, stop: Stop) -> "Configurations":
        """Drop each choice for which another fails no more often and uses no more resources.

        `held_by` marks which of the model's reliabilities depend on this component.
        """
        return self.take(_undominated(self.ln_q, self.activity, self.open, held_by, stop))


class _Unmixed(NamedTuple):
    """Every pair of a variant and an n, of all the components that do not mix, in order."""

    slot: Ints
    n: Ints
    open: Bools
    ln_q: Floats
    activity: Floats


def list_configurations(rows: RelaxedRows, stop: Stop) -> list[Configurations] | None:
    """List each component's choices of unit types and counts, or None if `stop` came first.

    Choices that are dominated or use too much are left out. `RelaxedRows.activity` explains the
    layout of their resource use.
    """
    slots = rows.problem.slots
    unmixed = _list_unmixed(rows, stop)
    if unmixed is None:
        return None
    mixtures = {}
    least = np.empty((len(rows), len(slots.components)))
    for i, component in enumerate(slots.components):
        if stop.due:
            return None
        if component.mixing:
            mixtures[i] = Mixtures(rows, i)
            least[:, i] = mixtures[i].least
    kept, most = _propagate(rows, unmixed, least)
    starts = np.searchsorted(slots.owner[unmixed.slot[kept]], np.arange(len(least[0]) + 1))
    domains, numbers = [], 0
    for i, component in enumerate(slots.components):
        if component.mixing:
            domain = _mixed_domain(mixtures[i], most[:, i], rows.holds[:, i], stop)
        else:
            domain = _unmixed_domain(rows, i, unmixed, kept[starts[i] : starts[i + 1]], stop)
        if domain is None or stop.due:
            return None
        domains.append(domain)
        numbers += len(domain) * (len(rows) + len(rows.measures) - 1)
        if component.mixing:
            numbers += domain.counts.size
        if numbers > 2 * MAX_ENTRIES:
            raise refusal(
                "the components' mixtures together take more than "
                f"{2 * MAX_ENTRIES:,} numbers to describe, which is the limit for a proof",
                "lower the tops of `n`, list fewer options, or set `mixing = false`",
                component.location,
            )
    return domains


def _list_unmixed(rows: RelaxedRows, stop: Stop) -> _Unmixed | None:
    """Tabulate every variant and n of the components that do not mix, unless `stop` comes."""
    slots, cancelling = rows.problem.slots, rows.of_several_sums
    _check_size(slots.components, len(rows) + len(rows.measures) - 1)
    slot, n = np.hstack([_pairs(c, slots.first[i]) for i, c in enumerate(slots.components)])
    is_open, ln_q = slots.free[slot] & (n > 0), np.empty((len(rows.measures), len(n)))
    activity = np.empty((len(rows) + len(cancelling), len(n)))
    for start in range(0, len(n), _AT_ONCE):
        if stop.due:
            return None
        at = np.arange(start, min(start + _AT_ONCE, len(n)))
        top = slots.r_high[slot[at]]
        activity[:, at] = rows.activity(slot[at], n[at], top, cancelling)
        ln_q[:, at] = rows.ln_q(slot[at], n[at], top)
        if (at := at[is_open[at]]).size:
            is_open[at] = ~rows.best_at_top(slot[at], n[at])
        if (at := at[is_open[at]]).size:
            chords = rows.chords(slot[at], n[at], slots.r_low[slot[at]], slots.r_high[slot[at]])
            least = np.where(chords.undefined, np.inf, chords.least)
            activity[:, at] = np.vstack([least, least[cancelling]])
    return _Unmixed(slot, n, is_open, ln_q, activity)


def _check_size(components: tuple[Component, ...], rows: int) -> None:
    """Refuse a model whose components have too many choices to tabulate for these rows."""
    sizes = [
        sum(x.n_max + 1 - (0 if c.mixing or c.optional else x.n_min) for x in c.variants)
        for c in components
    ]
    if sum(sizes) > (most := min(MAX_CHOICES, MAX_ENTRIES // rows)):
        proof = "a proof" if most == MAX_CHOICES else "a proof with this many constraints"
        raise refusal(
            f"the components have {sum(sizes):,} choices of an option and an `n`, "
            f"and the limit for {proof} is {most:,}",
            "narrow the ranges of `n`, or list fewer options",
            components[sizes.index(max(sizes))].location,
        )


def _pairs(component: Component, first: int) -> Ints:
    """List each (variant, unit count) of a component that does not mix types of unit.

    A variant is given by its slot, counting from `first`. Absence is listed once.
    """
    if component.mixing:
        return np.zeros((2, 0), dtype=np.intp)
    levels = [np.arange(max(x.n_min, 1), x.n_max + 1) for x in component.variants]
    n = np.concatenate(levels)
    variant = np.repeat(np.arange(len(levels)), list(map(len, levels)))
    pairs: Ints = np.array([first + variant, n])[:, np.argsort(n, kind="stable")]
    return np.hstack([[[first], [0]], pairs]) if component.optional else pairs


def _propagate(rows: RelaxedRows, unmixed: _Unmixed, least: Floats) -> tuple[Ints, Floats]:
    """Drop each (unit type, count) that breaks a limit even if all other components use least.

    Return the indexes of those left, and the most that each component may add to each constraint.
    `least` comes with the least use of components that mix types, and is filled in for the rest.
    """
    slots = rows.problem.slots
    owner = slots.owner[unmixed.slot]
    not_mixing = [not component.mixing for component in slots.components]
    kept = np.flatnonzero(unmixed.activity[0] < np.inf)
    for _ in range(_PROPAGATIONS):
        activity = unmixed.activity[: len(rows), kept]
        present, starts = np.unique(owner[kept], return_index=True)
        least[:, not_mixing] = np.inf
        least[:, present] = np.minimum.reduceat(activity, starts, axis=1)
        most = rows.most_activity(least)
        fits = (activity <= most[:, owner[kept]]).all(axis=0)
        if fits.all():
            break
        kept = kept[fits]
    return kept, most


def _undominated(
    ln_q: Floats, activity: Floats, is_open: Bools, held_by: Bools, stop: Stop
) -> Ints:
    """Return the indexes of the choices that none beats in log failure chance and resource use.

    Only the failure chances marked `held_by` count. `is_open` marks choices whose unit reliability
    is undecided: their best figures are not reached together, so they beat none.
    """
    risks = ln_q if len(ln_q) == 1 else ln_q[held_by]
    return undominated_configurations(risks, activity, stop, ~is_open)


def _unmixed_domain(
    rows: RelaxedRows, index: int, unmixed: _Unmixed, at: Ints, stop: Stop
) -> Configurations:
    """Build one component's undominated choices from its (variant, unit count) pairs `at`."""
    slots, ln_q, activity = rows.problem.slots, unmixed.ln_q, unmixed.activity
    held_by = rows.holds[:, index]
    at = at[_undominated(ln_q[:, at], activity[:, at], unmixed.open[at], held_by, stop)]
    slot, n = unmixed.slot[at], unmixed.n[at]
    counts = np.zeros((len(at), len(slots.components[index].variants)), dtype=np.intp)
    counts[np.arange(len(at)), slot - slots.first[index]] = n
    r = np.where(slots.free[slot] & (n > 0), slots.r_high[slot], np.nan)
    return Configurations(counts, r, unmixed.open[at], ln_q[:, at], activity[:, at])


def _mixed_domain(
    mixtures: Mixtures, most: Floats, held_by: Bools, stop: Stop
) -> Configurations | None:
    """List a component's undominated mixes of unit types whose resource use is at most `most`.

    `held_by` marks the model's reliabilities that depend on it. Return None if `stop` came first.
    """
    fitting = mixtures.fitting(most, stop)
    if fitting is None:
        return None
    counts, ln_q, activity = fitting
    no_r, closed = np.full(len(counts), np.nan), np.zeros(len(counts), dtype=bool)
    return Configurations(counts, no_r, closed, ln_q, activity).undominated(held_by, stop)
