"""All the menus in flat arrays, in which a range of choices is a pair of indexes."""

import numpy as np

from rrapdsl.model.arrays import Floats, Ints
from rrapdsl.model.design import Design
from rrapdsl.proof.choices import Menu
from rrapdsl.proof.ledger import Ledger


class Table:
    """Component i has the choices `first[i]` to `last[i]`, least reliable first.

    `rounding` is more than the relative error of Q, or of a sum over the components. `use` is
    lowered by that share of each term, so a sum of its entries is never overstated.
    """

    def __init__(self, ledger: Ledger, menus: list[Menu]) -> None:
        self._menus = menus
        self.sizes = np.array([len(menu) for menu in menus])
        self.last = self.sizes.cumsum() - 1
        self.first = self.last + 1 - self.sizes
        self.ln_q = np.concatenate([menu.ln_q for menu in menus])
        self.q, self.p = np.exp(self.ln_q), 0.0 - np.expm1(self.ln_q)
        terms = len(menus) + len(ledger.problem.diagram.parts) + 8
        self.rounding = terms * float(np.finfo(float).eps)
        use = np.hstack([menu.use for menu in menus])
        self.use = use - self.rounding * np.abs(use)
        # Entry [k][row, j] is the least of the 2^k choices from j on.
        self._minima = [self.use]
        while 2 ** len(self._minima) <= self.sizes.max():
            half, least = 2 ** (len(self._minima) - 1), self._minima[-1].copy()
            least[:, :-half] = np.minimum(least[:, :-half], least[:, half:])
            self._minima.append(least)
        self._flat_minima = np.hstack(self._minima)
        self._minima = np.hsplit(self._flat_minima, len(self._minima))
        self._power = np.frexp(np.arange(1, self.sizes.max() + 1))[1].astype(np.intp) - 1
        falls = self.use[:, 1:] < self.use[:, :-1]
        falls[:, self.last[:-1]] = False
        self.rising = not falls.any()

    def design(self, choices: Ints) -> Design:
        places = (choices - self.first).tolist()
        return tuple(m.allocation(j) for m, j in zip(self._menus, places, strict=True))

    def least(self, low: Ints, high: Ints) -> Floats:
        """Each row's least use in each range."""
        if self.rising:
            return self.use.take(low, axis=1)
        power = self._power.take(high - low)
        start = power * len(self.q)
        left, right = start + low, start + high + 1 - (1 << power)
        least: Floats = self._flat_minima.take(left, axis=1)
        return np.minimum(least, self._flat_minima.take(right, axis=1), out=least)

    def trim(self, end: Ints, other: Ints, step: int, room: Floats) -> None:
        """Move each `end` by steps of 1 or -1, past the choices that need more than `room`.

        It passes the `other` end if no choice is left.
        """
        at = np.flatnonzero((self.use.take(end, axis=1) > room).any(axis=0))
        moved, room = end.take(at), room.reshape(len(room), -1).take(at, axis=1)
        left = (other.take(at) - moved) * step + 1
        for power in reversed(range(int(left.max(initial=0)).bit_length())):
            length = 1 << power
            start = moved if step > 0 else moved + 1 - length
            over = (self._minima[power].take(start, axis=1, mode="clip") > room).any(axis=0)
            passed = (over & (left >= length)) * length
            moved += step * passed
            left -= passed
        end.put(at, moved)

    def raise_bottoms(self, low: Ints, high: Ints, most_q: Floats) -> None:
        """Move each bottom past the choices whose q is above `most_q`, as far as the top."""
        at = np.flatnonzero(self.q.take(low) > most_q)
        moved, top, most_q = low.take(at), high.take(at), most_q.take(at)
        for power in reversed(range(int((top - moved).max(initial=0)).bit_length())):
            further = np.minimum(moved + (1 << power), top)
            moved = np.where(self.q.take(further - 1) > most_q, further, moved)
        low.put(at, moved)
