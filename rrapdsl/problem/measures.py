"""From a design to the chance that each component, assembly and measured structure fails.

q is a chance of failing, and p = 1 - q. Arrays have a row for each slot, or for each component, and
a column for each design.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rrapdsl.model.expression import crisp_value
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import Measure
from rrapdsl.model.structure import Structure
from rrapdsl.numerics.probability import Chances, chances_from_ln_q, ln_chance
from rrapdsl.problem.slots import SlotGrid, Slots, selection
from rrapdsl.problem.subsystems.death_process import death_chances
from rrapdsl.problem.subsystems.distributions import Times
from rrapdsl.problem.subsystems.kinds import is_proof_tested, standby_ln_q
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.structure.limits import TooLargeError
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.diagnostics import Location, ModelError, refusal
from rrapdsl.support.wording import code, listing


@dataclass(frozen=True, eq=False)
class CompiledMeasure:
    """A measure with its structure's BDD, and the slots of its setting, which measures share."""

    source: Measure
    bdd: SystemBDD
    slots: Slots


class MeasureChances(NamedTuple):
    """One design's chances under one measure. `q` and `p` have an entry for each component."""

    unreliability: float
    reliability: float
    q: Floats
    p: Floats


class Assemblies:
    """A model's repeats, alternatives and standbys: what they build, and their chances.

    `by_index` has each assembly by its index among all components, and `bdds` its members' BDDs.
    """

    def __init__(self, model: Model, slots: Slots, bdd: Callable[[Structure], SystemBDD]) -> None:
        self._slots = slots
        self.by_index = dict(enumerate(model.assemblies, len(model.components)))
        self.bdds = {index: list(map(bdd, x.members)) for index, x in self.by_index.items()}
        # For each assembly and member, the slots directly inside
        self._inside: dict[tuple[int, int], list[int]] = {}
        for component, place in model.enclosing.items():
            its_slots = slots.of(component)
            self._inside.setdefault(place, []).extend(range(its_slots.start, its_slots.stop))
        self._standbys: dict[object, Floats] = {}
        self._assembly_slots = slice(slots.first[len(model.components)], None)

    def copies(self, counts: Ints) -> Floats:
        """Count how many copies of each component the `repeat` and `one_of` blocks around it make.

        The result is (all components' variants, designs), like the unit `counts`, and multiplies
        terms such as cost. The entry of a block itself is 1 if it is built, and else 0.
        """
        copies = np.ones(counts.shape)
        for (index, member), inside in sorted(self._inside.items(), reverse=True):
            its_slots = self._slots.of(index)
            one_of = self.by_index[index].kind == "one_of"
            built = counts[its_slots][member] if one_of else counts[its_slots].sum(axis=0)
            copies[inside] = copies[its_slots.start] * built
        copies[self._assembly_slots] = copies[self._assembly_slots] > 0
        return copies

    def built(self, counts: Ints) -> Ints:
        """Zero the unit counts inside any `repeat` with no copies or alternative not chosen."""
        return np.where(self.copies(counts) > 0, counts, 0)

    def complete(
        self, slots: Slots, counts: Ints, q: Floats, p: Floats, times: Times | None = None
    ) -> None:
        """Fill in, in place, the chances q of failing and p of working of each block of components.

        A block is a `repeat`, `one_of` or `standby`, and its chances follow from its members'. With
        `times`, the columns are one design at those multiples of the mission time.
        """
        for index, assembly in self.by_index.items():
            if assembly.kind == "standby":
                ln_q = self._standby_ln_q(slots, index, counts, times)
                q[index], p[index] = chances_from_ln_q(
                    np.where(counts[slots.first[index]] > 0, ln_q, 0.0)
                )
            else:
                members = [(x.unreliability(q, p), x.reliability(q, p)) for x in self.bdds[index]]
                q[index], p[index] = self.of_members(slots, index, counts, members)

    def of_members(
        self, slots: Slots, index: int, counts: Ints, members: Sequence[Chances]
    ) -> Chances:
        """Compute q and p of a `repeat` or a `one_of`, from those of its members."""
        q, p = np.ones(len(members[0][0])), np.zeros(len(members[0][0]))
        for variant, n in enumerate(counts[slots.of(index)]):
            k = slots.subsystems[slots.first[index] + variant].k
            member_q, member_p = members[variant if self.by_index[index].kind == "one_of" else 0]
            for count in np.unique(n[n > 0]).tolist():
                at = n == count
                q[at], p[at] = _k_out_of_n(count, k, member_q[at], member_p[at])
        return q, p

    def _standby_ln_q(self, slots: Slots, index: int, counts: Ints, times: Times | None) -> Floats:
        """Compute ln q of a `standby`, once for each combination of its members' variants."""
        spans = [slots.of(int(bdd.owner[0])) for bdd in self.bdds[index]]
        # The slot that each member uses in each design, or -1 if it has no units
        used = [
            np.where(counts[x].any(axis=0), x.start + counts[x].argmax(axis=0), -1) for x in spans
        ]
        combinations, place = np.unique(used, axis=1, return_inverse=True)
        switch = crisp_value(slots.subsystems[slots.first[index]].switch)
        by_combination = []
        for combination in map(tuple, combinations.T.tolist()):
            if (key := (slots, index, combination, times)) not in self._standbys:
                members = [slots.subsystems[slot] for slot in combination if slot >= 0]
                try:
                    self._standbys[key] = standby_ln_q(members, switch, times or (1.0,))
                except ModelError as error:
                    (cause,) = error.errors
                    raise refusal(
                        cause.message, cause.hint, self.by_index[index].location
                    ) from None
            by_combination.append(self._standbys[key])
        return by_combination[0] if times else np.concatenate(by_combination)[place.ravel()]


def _k_out_of_n(n: int, k: int, q: Floats, p: Floats) -> Chances:
    """Compute q and p of n independent copies, of which k must work, from those of one."""
    if n < k:
        return np.ones(len(q)), np.zeros(len(q))
    if n == 1:
        return q, p
    none = np.zeros(len(q))
    return chances_from_ln_q(
        ln_chance(*death_chances(n, k, 1.0, ln_chance(p, q), ln_chance(q, p), none, none))
    )


class ComponentChances:
    """A function from designs to each component's q and p, under the setting of `slots`.

    Whatever depends on n alone is tabulated.
    """

    def __init__(self, slots: Slots, assemblies: Assemblies | None) -> None:
        self._slots = slots
        self._assemblies = assemblies
        fixed = np.flatnonzero(~slots.free)
        self._fixed = SlotGrid(slots, fixed)
        self._fixed_ln_q = slots.ln_q(self._fixed.slot, self._fixed.n, np.zeros(self._fixed.size))
        self._plain = selection(np.flatnonzero(slots.free & slots.plain), len(slots))
        self._other = np.flatnonzero(slots.free & ~slots.plain)

    def __call__(self, counts: Ints, r: Floats) -> Chances:
        """Compute each component's chances of failing and working, q and p, from its n and r.

        `counts` and `r` are (slots, designs). Call it under `np.errstate`.
        """
        q, p = chances_from_ln_q(self._ln_q(counts, r))
        if self._assemblies:
            self._assemblies.complete(self._slots, counts, q, p)
        return q, p

    def _ln_q(self, counts: Ints, r: Floats) -> Floats:
        """Compute ln q of each component, leaving `repeat`, `one_of` and `standby` for later."""
        slots, plain, other = self._slots, self._plain, self._other
        ln_q = np.empty(counts.shape)
        if self._fixed.size:
            ln_q[self._fixed.selection] = self._fixed_ln_q.take(self._fixed.index(counts))
        if isinstance(plain, slice):
            self._plain_ln_q(counts, r, ln_q)
        elif plain.size:
            ln_q[plain] = self._plain_ln_q(counts[plain], r[plain])
        if other.size:
            each = other.repeat(counts.shape[1])
            flat = slots.ln_q(each, counts[other].ravel(), r[other].ravel())
            ln_q[other] = flat.reshape(len(other), -1)
        if len(slots) > len(slots.components):
            # A variant that is not in use has q = 1, so the product over them is the component's.
            ln_q = np.add.reduceat(ln_q, slots.first[:-1], axis=0)
        for component in slots.voting_mixtures:
            ln_q[component] = slots.ln_q_mixed(component, counts[slots.of(component)])
        return ln_q

    def _plain_ln_q(self, counts: Ints, r: Floats, out: Floats | None = None) -> Floats:
        """Compute ln q = n · ln(1 - r) for the 1-out-of-n components whose r is a decision.

        The top of a range takes its ln q from the exact value, and is the only r that can be 1.
        """
        slots, plain = self._slots, self._plain
        ln_q: Floats = np.negative(r, out=out)
        np.log1p(ln_q, out=ln_q)
        np.copyto(ln_q, slots.top_ln_q[plain, None], where=r >= slots.r_high[plain, None])
        ln_q *= counts
        return ln_q


def check_proof_tests(
    model: Model, bdds: Iterable[SystemBDD], assemblies: Assemblies | None
) -> None:
    """Refuse two proof-tested components that back each other up in any of these exact BDDs.

    The chance that a tested component has failed rises from one test to the next, and its formula
    gives the average. The product of two averages is less than the average of the product, by a
    quarter for like intervals, so it must never stand for a cut.
    """
    tested = {
        index
        for index, component in enumerate(model.components)
        if any(is_proof_tested(x.subsystem) for x in component.variants if x.n_max)
    }
    if not tested:
        return
    if assemblies:
        for index, assembly in assemblies.by_index.items():
            for bdd in assemblies.bdds[index]:
                _refuse_tested_pair(model, bdd, tested)
                if tested.intersection(bdd.owner.tolist()):
                    tested.add(index)
            spare = any(x.n_max > each.k for x in assembly.variants for each in x.subsystems)
            if index in tested and spare:
                raise _shared_cut_error(f"the copies of {code(assembly.name)}", assembly.location)
    for bdd in bdds:
        _refuse_tested_pair(model, bdd, tested)


def _refuse_tested_pair(model: Model, bdd: SystemBDD, tested: set[int]) -> None:
    """Raise `ModelError` if two of the `tested` components are, or may be, in one minimal cut."""
    levels = [level for level, owner in enumerate(bdd.owner.tolist()) if owner in tested]
    if len(levels) < 2 or bdd.series is not None:
        return
    from rrapdsl.structure.minimal_sets import MinimalSets

    try:
        together, sure = MinimalSets(bdd.diagram, "cuts").most_marked(set(levels)), True
    except TooLargeError:
        together, sure = tuple(levels), False
    if len(together) > 1:
        names = listing([bdd.parts[level] for level in together[: 2 if sure else None]])
        raise _shared_cut_error(names, model.all_components[bdd.owner[together[0]]].location, sure)


def _shared_cut_error(what: str, at: Location | None, sure: bool = True) -> ModelError:
    """Make the error for proof-tested parts that are, or may be, in one minimal cut."""
    return refusal(
        f"{what} are proof-tested and {'stand' if sure else 'may stand'} in one minimal cut, where "
        "the product of their average PFDs would be too small",
        "make like channels one component with `n` and `k`, for which IEC 61508-6 has a formula",
        at,
    )
