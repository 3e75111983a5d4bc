"""Each component's choices of option and n that could be part of an optimal design."""

from dataclasses import dataclass

import numpy as np

from rrapdsl.model.arrays import Bools, Floats, Ints
from rrapdsl.model.design import Allocation
from rrapdsl.model.stopping import Stop
from rrapdsl.proof.ledger import Ledger


@dataclass(frozen=True)
class Menu:
    """One component's choices. `counts` is (choices, options) and `use` is (rows, choices).

    Where a choice is `open`, its r is still to be decided: `ln_q` is then its value at the top of
    the range, and `use` a floor over the range, which can be -inf. `r` is the top of the range
    where the option in use has one, and NaN elsewhere.
    """

    counts: Ints
    r: Floats
    open: Bools
    ln_q: Floats
    use: Floats

    def __len__(self) -> int:
        return len(self.r)

    def allocation(self, choice: int, r: float | None = None) -> Allocation:
        """The choice as part of a design, with `r` if it is open."""
        top = float(self.r[choice])
        value = r if self.open[choice] else None if np.isnan(top) else top
        return Allocation(tuple(self.counts[choice].tolist()), value)


def list_choices(ledger: Ledger, stop: Stop) -> list[Menu] | None:
    """A menu for each component, or None if `stop` came first. An empty menu means no design."""
    slots = ledger.problem.slots
    listed = []
    for i, component in enumerate(slots.components):
        units = np.eye(len(component.options), dtype=np.intp)
        levels = [n * unit for n in component.levels for unit in (units if n else units[:1])]
        listed.append((slots.first[i], np.array(levels)))
    slot = np.concatenate([first + counts.argmax(axis=1) for first, counts in listed])
    n = np.concatenate([counts.sum(axis=1) for _, counts in listed])
    top, free = slots.r_high[slot], slots.free[slot] & (n > 0)
    use, is_open = ledger.use(slot, n, top), free.copy()
    is_open[free] = ~ledger.best_at_top(slot[free], n[free])
    some = slot[is_open]
    chords = ledger.chords(some, n[is_open], slots.r_low[some], top[is_open])
    use[:, is_open] = chords.least
    ln_q, r = slots.ln_q(slot, n, top), np.where(free, top, np.nan)
    menus, start = [], 0
    for _, counts in listed:
        kept = np.flatnonzero(use[0, start : start + len(counts)] < np.inf)
        at = start + kept
        menus.append(Menu(counts[kept], r[at], is_open[at], ln_q[at], use[:, at]))
        start += len(counts)
    return menus
