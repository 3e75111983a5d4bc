"""The configurations of all components in flat arrays, where a range is a pair of indexes.

Small modules are first joined into single components, which leaves the searches fewer to decide.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from rrapdsl.model.component import Design
from rrapdsl.numerics.probability import chances_from_ln_q
from rrapdsl.proof.presolve.configurations import Configurations
from rrapdsl.proof.presolve.dominance import coarse, undominated_configurations
from rrapdsl.proof.presolve.rows import RelaxedRows
from rrapdsl.structure.bdd import Module, ModuleFinder, contract_modules
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.stopping import Stop

_Result = TypeVar("_Result")

Pausable = Generator[float, None, _Result]
"""A job that pauses often, each time giving the rough cost of what it did, in nanoseconds.

Jobs take turns by this account, so that their order does not depend on the clock.
"""

CALL_COST = 2_000
"""The cost of a numpy call on a small array."""


class RangeMinima:
    """Range minimum queries by a sparse table (Bender and Farach-Colton, 2000).

    Ours answers for several rows and many ranges at once, and builds no table for monotone rows.

    `values` is (rows, entries). The entries come in runs of `sizes`, which no range crosses.
    """

    def __init__(self, values: Floats, sizes: Ints) -> None:
        self._values = values
        within = np.ones(values.shape[1] - 1, dtype=bool)
        within[sizes.cumsum()[:-1] - 1] = False
        self.rising = not ((values[:, 1:] < values[:, :-1]) & within).any()
        self.falling = not ((values[:, 1:] > values[:, :-1]) & within).any()
        if not (self.rising or self.falling):
            self._power = np.frexp(np.arange(1, sizes.max() + 1))[1].astype(np.intp) - 1
            # Part k of the table holds the least of the 2^k entries from each one on.
            self._table = np.tile(values, self._power[-1] + 1)
            parts = np.hsplit(self._table, self._power[-1] + 1)
            for power, (short, long) in enumerate(pairwise(parts)):
                half = 1 << power
                np.minimum(short[:, :-half], short[:, half:], out=long[:, :-half])

    def least(self, low: Ints, high: Ints) -> Floats:
        """Return each row's least value from `low` to `high`."""
        if self.rising or self.falling:
            return self._values.take(low if self.rising else high, axis=1)
        power = self._power.take(high - low)
        least = self._window(low, power)
        np.minimum(least, self._window(high + 1 - (1 << power), power), out=least)
        return least

    def trim(self, end: Ints, other: Ints, step: int, most: Floats) -> None:
        """Shrink index ranges in place, moving each `end` past entries with a value above `most`.

        `step` is 1 or -1, towards the `other` end, which is passed if no entry is left.
        """
        at = np.flatnonzero((self._values.take(end, axis=1) > most).any(axis=0))
        if not at.size:
            return
        moved, most = end.take(at), most.reshape(len(most), -1).take(at, axis=1)
        left = (other.take(at) - moved) * step + 1
        for power in reversed(range(int(left.max(initial=0)).bit_length())):
            length = 1 << power
            start = moved if step > 0 else moved + 1 - length
            over = (self._window(start, power) > most).any(axis=0)
            passed = (over & (left >= length)) * length
            moved += step * passed
            left -= passed
        end.put(at, moved)

    def _window(self, start: Ints, power: Ints | int) -> Floats:
        """Return the least of the 2^power entries from `start`, which must lie in one run."""
        if self.rising:
            values, at = self._values, start
        elif self.falling:
            values, at = self._values, start + ((1 << power) - 1)
        else:
            values, at = self._table, start + power * self._values.shape[1]
        least: Floats = values.take(at, axis=1, mode="clip")
        return least


_MOST_LEVELS = 12
"""Levels that are joined at once."""
_MOST_TRIED = 2**16
"""Designs of a module that are compared on one row and one measure. Over more, a quarter."""
_MOST_ACTIVITIES = 2**19
"""Those designs times the rows."""
_MOST_KEPT = 2**10
_MOST_IN_ALL = 2**22
"""Numbers to which joining may enlarge the domains."""
_MOST_WORK = 2**24
"""Numbers that are worked out in all, which takes a second or two."""
_LEVEL_WORK = 300


@dataclass(frozen=True, eq=False)
class Domain:
    """The choices that are left for some `components` together.

    `picks` are places in each component's own list.
    `q` and `p` have a row for each measure.
    """

    components: list[int]
    picks: Ints
    q: Floats
    p: Floats
    activity: Floats

    def __len__(self) -> int:
        return len(self.q[0])


class _Joined(NamedTuple):
    """The `domain` (list of choices) that replaces the `members`, and their module in each BDD."""

    members: Ints
    modules: dict[SystemBDD, Module]
    domain: Domain


def join_modules(
    bdds: list[SystemBDD], domains: list[Domain], stop: Stop
) -> tuple[list[SystemBDD], list[Domain]]:
    """Replace each small independent subsystem by one component, from the innermost out.

    The rest of a structure sees only whether a module works. So a design of it that fails no less
    often than another under any measure, and adds no less to any row, is never needed. With several
    measures a group of components must be a module in every structure that holds any of them.

    Dutuit and Rauzy (1996) find modules in a fault tree. We find them in the BDD, so networks have
    them too, and keep a Pareto set for each as Nemhauser and Ullmann (1969) do for a knapsack. That
    changes little on a mesh, but a series of 20 bridges is not proven without it.
    """
    joiner = _Joiner(domains, stop)
    while joined := joiner.join(bdds, domains):
        kept = np.setdiff1d(np.arange(len(domains)), np.concatenate([x.members for x in joined]))
        place = np.empty(len(domains), dtype=np.intp)
        place[kept] = np.arange(len(kept))
        for index, each in enumerate(joined, len(kept)):
            place[each.members] = index
        domains = [domains[i] for i in kept] + [each.domain for each in joined]
        contracted = {}
        for bdd in dict.fromkeys(bdds):
            diagram = contract_modules(
                bdd.diagram, [x.modules[bdd] for x in joined if bdd in x.modules]
            )
            parts = tuple(bdd.parts[level] for level in diagram.variables)
            owner = place[bdd.owner[diagram.variables]]
            contracted[bdd] = SystemBDD(diagram, parts, owner, len(domains))
        bdds = [contracted[bdd] for bdd in bdds]
    return bdds, domains


class _Joiner:
    """Finds the modules that are worth joining, within a budget of work and memory."""

    def __init__(self, domains: list[Domain], stop: Stop) -> None:
        self._stop, self._work = stop, 0
        self._too_large: set[tuple[Domain, ...]] = set()
        varying = np.any([np.ptp(each.activity, axis=1) > 0 for each in domains], axis=0).sum()
        rows, measures = len(domains[0].activity), len(domains[0].q)
        most = _MOST_TRIED if varying <= 1 and measures == 1 else _MOST_TRIED // 4
        self._most_tried = min(most, _MOST_ACTIVITIES // (rows + measures - 1))
        self._share = _MOST_IN_ALL // (len(domains) * (rows + measures - 1))

    def join(self, bdds: list[SystemBDD], domains: list[Domain]) -> list[_Joined]:
        """Join as many modules as can be joined at once without overlapping."""
        if all(bdd.series is not None for bdd in bdds):
            return []
        finders = {bdd: ModuleFinder(bdd.diagram) for bdd in dict.fromkeys(bdds)}
        taken = np.zeros(len(domains), dtype=bool)
        joined = []
        for bdd, finder in finders.items():
            self._work += bdd.size
            owner, start = bdd.owner.tolist(), 0
            copies = np.bincount(bdd.owner, minlength=len(domains))
            while start < len(owner) and self._work < _MOST_WORK and not self._stop.due:
                run = owner[start : start + _MOST_LEVELS]
                while run and math.prod(len(domains[i]) for i in set(run)) > self._most_tried:
                    run.pop()
                self._work += _LEVEL_WORK * len(run)
                for module in finder.within(start, start + len(run)):
                    members = np.unique(owner[module.levels])
                    # A component that also has a level outside cannot be decided here alone.
                    whole = copies[members].sum() == len(owner[module.levels])
                    if whole and not taken[members].any():
                        modules = _in_every_structure(members, {bdd: module}, finders)
                        if modules and (domain := self._domain(members, modules, bdds, domains)):
                            joined.append(_Joined(members, modules, domain))
                            taken[members], start = True, module.levels.stop - 1
                    break
                start += 1
        return joined

    def _domain(
        self,
        indexes: Ints,
        modules: dict[SystemBDD, Module],
        bdds: list[SystemBDD],
        domains: list[Domain],
    ) -> Domain | None:
        """List a module's undominated designs as one component's, or None if too many."""
        members = tuple(domains[i] for i in indexes)
        if members in self._too_large:
            return None
        tried = np.indices([len(member) for member in members]).reshape(len(members), -1)
        pairs = list(zip(members, tried, strict=True))
        # A measure that holds none of the members keeps q = 0, and so never decides dominance.
        q, p = np.zeros((len(bdds), tried.shape[1])), np.ones((len(bdds), tried.shape[1]))
        for measure, bdd in enumerate(bdds):
            chances = [(x.q[measure, at], x.p[measure, at]) for x, at in pairs]
            if module := modules.get(bdd):
                inner = np.searchsorted(indexes, bdd.owner[module.levels])
                module_bdd = SystemBDD(module.own, bdd.parts[module.levels], inner, len(members))
                each_q, each_p = (np.array(side) for side in zip(*chances, strict=True))
                q[measure] = module_bdd.unreliability(each_q, each_p)
                p[measure] = module_bdd.reliability(each_q, each_p)
            elif (alone := np.flatnonzero(np.isin(indexes, bdd.owner))).size:
                q[measure], p[measure] = chances[alone[0]]
        activity = np.zeros((len(members[0].activity), tried.shape[1]))
        for member, at in pairs:
            activity += member.activity.take(at, axis=1)
        self._work += (activity.size + q[1:].size + _LEVEL_WORK) * len(members)
        with np.errstate(divide="ignore", over="ignore"):
            odds = q / p  # These keep the digits of both a tiny q and a tiny p.
        components = [component for member in members for component in member.components]
        most = max(min(_MOST_KEPT, self._share * len(components)), sum(map(len, members)))
        kept = undominated_configurations(odds, coarse(activity), self._stop, most=most)
        if len(kept) > most:
            self._too_large.add(members)
            return None
        q, p = q[:, kept], p[:, kept]
        if len(bdds) == 1:
            # The odds are in order, so this moves only last bits, and keeps the domain `ordered`.
            q, p = np.minimum.accumulate(q, axis=1), np.maximum.accumulate(p, axis=1)
        picks = np.vstack([member.picks[:, at[kept]] for member, at in pairs])
        return Domain(components, picks, q, p, activity[:, kept])


def _in_every_structure(
    members: Ints, modules: dict[SystemBDD, Module], finders: dict[SystemBDD, ModuleFinder]
) -> dict[SystemBDD, Module] | None:
    """Find the independent subsystem that the components `members` form in each BDD.

    A BDD with at most one variable of theirs is skipped. Return None if in another they form none.
    """
    for bdd, finder in finders.items():
        if bdd not in modules and len(levels := np.flatnonzero(np.isin(bdd.owner, members))) > 1:
            run = slice(int(levels[0]), int(levels[0]) + len(levels))
            if levels[-1] >= run.stop:
                return None
            module = next((x for x in finder.within(run.start, run.stop) if x.levels == run), None)
            if module is None:
                return None
            modules[bdd] = module
    return modules


class Domains:
    """Every component's configurations, one component after another.

    Component i has the configurations `first[i]` to `last[i]`. It may be a whole module.

    Each measure has an entry in `bdds`, and a row in `q` and `p`. If the domains are `ordered`,
    they rise in reliability under every measure. A batch of designs is (components, designs).

    `activity` is lowered by the share `rounding` of each term, so no sum of it is overstated.
    """

    def __init__(
        self,
        relaxed_rows: RelaxedRows,
        configurations: list[Configurations],
        stop: Stop,
        join: bool = True,
    ) -> None:
        bdds = [measure.bdd for measure in relaxed_rows.measures]
        self.rounding, self._holds = relaxed_rows.rounding, relaxed_rows.holds
        domains = [self._domain(index, each) for index, each in enumerate(configurations)]
        self.bdds, domains = join_modules(bdds, domains, stop) if join else (bdds, domains)
        self._configurations = configurations
        self._members = [(domain.components, domain.picks) for domain in domains]
        self.sizes = np.array([len(domain) for domain in domains])
        self.last = self.sizes.cumsum() - 1
        self.first = self.last + 1 - self.sizes
        self.owner = np.arange(len(domains)).repeat(self.sizes)
        self.q: Floats = np.hstack([domain.q for domain in domains])
        self.p: Floats = np.hstack([domain.p for domain in domains])
        self.activity: Floats = np.hstack([domain.activity for domain in domains])
        self.activity_minima = RangeMinima(self.activity, self.sizes)
        self.q_minima = RangeMinima(self.q, self.sizes)
        self._minus_p_minima = RangeMinima(-self.p, self.sizes)
        self.ordered = self.q_minima.falling and self._minus_p_minima.falling

    def __len__(self) -> int:
        return len(self.owner)

    def _domain(self, component: int, listed: Configurations) -> Domain:
        """Tabulate the q, p and resource use (rounded down) of one component's choices."""
        # A constant keeps the domain ordered under a measure that does not depend on it.
        q, p = chances_from_ln_q(np.where(self._holds[:, component, None], listed.ln_q, 0.0))
        activity = listed.activity - self.rounding * np.abs(listed.activity)
        return Domain([component], np.arange(len(listed))[None], q, p, activity)

    def best_chances(self, low: Ints, high: Ints) -> tuple[Floats, Floats]:
        """Return the least chance of failing and the greatest of working, over ranges of choices.

        Each component's choice runs from `low` to `high`. Both arrays are (BDDs, components,
        ranges).
        """
        if self.ordered or low is high:
            return self.q.take(high, axis=1), self.p.take(high, axis=1)
        return self.q_minima.least(low, high), -self._minus_p_minima.least(low, high)

    def unreliability(self, designs: Ints) -> Floats:
        """Compute each design's failure chance in each of the model's BDDs, as (BDDs, designs)."""
        each = zip(self.bdds, *self.best_chances(designs, designs), strict=True)
        return np.array([bdd.unreliability(q, p) for bdd, q, p in each])

    def best_reliability(self, low: Ints, high: Ints) -> Floats:
        """Compute each BDD's reliability with every component at its best in `low`..`high`."""
        each = zip(self.bdds, *self.best_chances(low, high), strict=True)
        return np.array([bdd.reliability(q, p) for bdd, q, p in each])

    def design(self, chosen: Ints) -> Design:
        """Convert the index of one choice for each component to a design of the model."""
        places = self._places(chosen[:, None])[:, 0].tolist()
        return tuple(x.allocation(j) for x, j in zip(self._configurations, places, strict=True))

    def counts(self, designs: Ints) -> Ints:
        """Return the units of each variant of each component, as (variants, designs)."""
        each = zip(self._configurations, self._places(designs), strict=True)
        return np.vstack([listed.counts[at].T for listed, at in each])

    def _places(self, designs: Ints) -> Ints:
        """Find which configuration each design gives each of the model's original components."""
        places = np.empty((len(self._configurations), designs.shape[1]), dtype=np.intp)
        within_domain = designs - self.first[:, None]
        for (components, picks), at in zip(self._members, within_domain, strict=True):
            places[components] = picks[:, at]
        return places
