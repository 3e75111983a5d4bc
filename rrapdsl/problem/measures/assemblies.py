"""Repeats, alternatives and standbys: how many of each component they build, and their chances."""

from collections.abc import Callable, Sequence

import numpy as np

from rrapdsl.model.expression import Number
from rrapdsl.model.model import Model
from rrapdsl.model.structure import Structure
from rrapdsl.problem.slots import Slots
from rrapdsl.problem.subsystems.kind import Times
from rrapdsl.problem.subsystems.redundancy import both_chances, chances, ln_failure
from rrapdsl.problem.subsystems.standby import standby_ln_q_at
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.diagnostics import ModelError, refusal


class Assemblies:
    """Arrays have a row for each slot, or for each component, and a column for each design."""

    def __init__(self, model: Model, slots: Slots, bdd: Callable[[Structure], SystemBDD]) -> None:
        self._slots = slots
        self.by_index = dict(enumerate(model.assemblies, len(model.components)))
        self.bdds = {index: list(map(bdd, x.members)) for index, x in self.by_index.items()}
        self._inside: dict[tuple[int, int], list[int]] = {}
        for component, place in model.enclosing.items():
            own = slots.of(component)
            self._inside.setdefault(place, []).extend(range(own.start, own.stop))
        self._standbys: dict[object, Floats] = {}
        self._own_slots = slice(slots.first[len(model.components)], None)

    def copies(self, counts: Ints) -> Floats:
        """How often each slot's terms count. An assembly's own count once, if it is built."""
        copies = np.ones(counts.shape)
        for (index, member), inside in sorted(self._inside.items(), reverse=True):
            own = self._slots.of(index)
            one_of = self.by_index[index].kind == "one_of"
            built = counts[own][member] if one_of else counts[own].sum(axis=0)
            copies[inside] = copies[own.start] * built
        copies[self._own_slots] = copies[self._own_slots] > 0
        return copies

    def built(self, counts: Ints) -> Ints:
        """The counts, with none for what lies in a member that is not built."""
        return np.where(self.copies(counts) > 0, counts, 0)

    def complete(
        self, slots: Slots, counts: Ints, q: Floats, p: Floats, times: Times | None = None
    ) -> None:
        """Fill in the assemblies' rows of q and p from the others, under the setting of `slots`.

        With `times`, the columns are one design at so many missions each.
        """
        for index, assembly in self.by_index.items():
            if assembly.kind == "standby":
                ln_q = self._standby(slots, index, counts, times)
                q[index], p[index] = both_chances(
                    np.where(counts[slots.first[index]] > 0, ln_q, 0.0)
                )
            else:
                members = [(x.unreliability(q, p), x.reliability(q, p)) for x in self.bdds[index]]
                q[index], p[index] = self.of_members(slots, index, counts, members)

    def of_members(
        self, slots: Slots, index: int, counts: Ints, members: Sequence[tuple[Floats, Floats]]
    ) -> tuple[Floats, Floats]:
        """q and p of a `repeat` or a `one_of`, from those of its members."""
        q, p = np.ones(len(members[0][0])), np.zeros(len(members[0][0]))
        for variant, (slot, n) in enumerate(enumerate(counts[slots.of(index)], slots.first[index])):
            member_q, member_p = members[variant if self.by_index[index].kind == "one_of" else 0]
            for count in np.unique(n[n > 0]).tolist():
                at = n == count
                q[at], p[at] = _vote(count, slots.subsystems[slot].k, member_q[at], member_p[at])
        return q, p

    def _standby(self, slots: Slots, index: int, counts: Ints, times: Times | None) -> Floats:
        """ln q, worked out once for each combination of the members' variants."""
        spans = [slots.of(int(bdd.owner[0])) for bdd in self.bdds[index]]
        used = [
            np.where(counts[x].any(axis=0), x.start + counts[x].argmax(axis=0), -1) for x in spans
        ]
        combinations, place = np.unique(used, axis=1, return_inverse=True)
        switch = slots.subsystems[slots.first[index]].switch
        assert isinstance(switch, Number)
        found = []
        for combination in map(tuple, combinations.T.tolist()):
            if (key := (slots, index, combination, times)) not in self._standbys:
                members = [slots.subsystems[slot] for slot in combination if slot >= 0]
                try:
                    self._standbys[key] = standby_ln_q_at(members, switch.value, times or (1.0,))
                except ModelError as error:
                    (cause,) = error.errors
                    raise refusal(
                        cause.message, cause.hint, self.by_index[index].location
                    ) from None
            found.append(self._standbys[key])
        return found[0] if times else np.concatenate(found)[place.ravel()]


def _vote(n: int, k: int, q: Floats, p: Floats) -> tuple[Floats, Floats]:
    """q and p of n like copies, of which k must work."""
    if n < k:
        return np.ones(len(q)), np.zeros(len(q))
    if n == 1:
        return q, p
    none = np.zeros(len(q))
    return both_chances(
        ln_failure(*chances(n, k, 1.0, ln_failure(p, q), ln_failure(q, p), none, none))
    )
