"""Mixed spares: `running` units work together, and then the others take over one at a time.

The subsystem's life is the longest of the running units' lives, plus that of each spare. A sum
does not depend on its order, so the spares are put first: their sums serve every `running`.
"""

from dataclasses import dataclass

import numpy as np

from rrapdsl.model.subsystem import Subsystem
from rrapdsl.problem.subsystems.convolution import in_turn
from rrapdsl.problem.subsystems.kind import Chances, Kind, Times
from rrapdsl.problem.subsystems.lives import Distribution, Tails, ln_any
from rrapdsl.problem.subsystems.waiting import behind_switch
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.diagnostics import refusal


@dataclass(frozen=True)
class _Longest(Tails):
    life: Distribution
    count: int

    def ln_tails(self, u: Floats) -> tuple[Floats, Floats]:
        ln_f, ln_s = self.life.ln_tails(u)
        return self.count * ln_f, ln_any(self.count, ln_s, ln_f)


def _mixed_chances(subsystem: Subsystem, n: Ints, times: Times) -> Chances:
    if subsystem.k > 1:
        raise refusal("mixed spares need k = 1", "use `cold` or `active` spares for a vote")
    together = np.minimum(n[:, 0], subsystem.running)
    spares = n[:, 0] - together

    def own(life: Distribution) -> tuple[Chances, Chances]:
        found = np.empty((2, 2, len(n), len(times)))
        for row, (count, m) in enumerate(zip(together.tolist(), spares.tolist(), strict=True)):
            group = _Longest(life, count) if count > 1 else life
            found[:, :, row] = in_turn((), group, times), in_turn((life,) * m, group, times)
            if m and not found[1, 0, row].any():
                # Failure is already too unlikely for a double, and more spares keep it so.
                found[:, :, row:] = found[:, :, row, None]
                break
        return (found[0, 0], found[0, 1]), (found[1, 0], found[1, 1])

    return behind_switch(subsystem, times, own)


MIXED = Kind(name="mixed", chances=_mixed_chances)
