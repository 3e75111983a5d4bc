"""Dynamic programming over the BDDs' levels, bounded by the Lagrangian relaxation.

It pairs a relaxed decision diagram (`CompletionBounds`) with a restricted one (`BeamSearch`), as
Bergman, Cire, van Hoeve and Hooker (2016) do. They branch where the two disagree. We widen both
instead, and improve the multipliers between rounds, until the beam discards nothing.
On 57 links each of the three is needed: with any one held fixed, the gap stays open.
"""

import math

import numpy as np

from rrapdsl.proof.discrete.cutoff_rows import CutoffRows
from rrapdsl.proof.discrete.decision_diagrams import (
    BeamSearch,
    CompletionBounds,
    Stage,
    list_stages,
)
from rrapdsl.proof.discrete.domains import CALL, Domains, Working
from rrapdsl.proof.discrete.multipliers import Lagrangian, Multipliers, MultiplierSearch
from rrapdsl.proof.presolve.rows import RelaxedRows
from rrapdsl.support.arrays import Ints
from rrapdsl.support.stopping import Stop

_FIRST_WIDTH = 8
_SAMPLED_DESIGNS = 16
_NUMBERS_PER_STATE = 150
_UPDATE_GAIN = 0.1
"""New multipliers need new completion bounds, so they must promise this share of the gap."""
_GROWTH_ON_UPDATE = 1.3
_CATCH_UP = 3
"""New bounds widen by this factor a pass, which saves a fifth of the time on the largest BDDs."""
_IN_ONE_STAGE = 2**21
_IN_ALL_STAGES = 2**24
"""Numbers that are held at once."""


class LagrangianDP:
    """Runs rounds of the two diagrams. `bound` holds for any design under the cutoff."""

    def __init__(
        self, relaxed_rows: RelaxedRows, domains: Domains, better: CutoffRows, stop: Stop
    ) -> None:
        self._relaxed_rows, self._domains = relaxed_rows, domains
        self._better, self._stop = better, stop
        self.bound = -math.inf

    def run(self) -> Working[None]:
        """Widen the diagrams until the bound is inf, or more width would take too much memory."""
        domains, better = self._domains, self._better
        stages = yield from list_stages(domains.bdds)
        if stages is None:
            return
        # A product of a prefix and a suffix takes at most this many roundings.
        roundings = sum(2 * len(stage.after) + len(self._relaxed_rows) + 16 for stage in stages)
        rounding = roundings * float(np.finfo(float).eps)
        rows = Lagrangian(self._relaxed_rows, domains, better, rounding)
        dual = MultiplierSearch(domains, rows, better)
        yield from dual.explore()
        beam = BeamSearch(stages, domains, better, self._stop)
        candidates = np.split(np.arange(len(domains)), domains.first[1:])
        # Partial designs are cheap in a narrow BDD, where it is mostly the beam that falls short.
        ratio = max(2, _NUMBERS_PER_STATE * len(stages) / sum(map(beam.numbers_each, stages)))
        bounds, effort = None, float(_FIRST_WIDTH)
        while width := min(int(effort), _most_states(stages, candidates)):
            if bounds is None:
                bounds = CompletionBounds(stages, domains, candidates, rows.multipliers(dual.y))
                yield from bounds.begin()
            beam_width = min(int(effort * ratio), _widest_beam(stages, beam))
            yield from self._tighten(rows, bounds, width)
            if self.bound < math.inf:
                yield from self._search(rows, bounds, beam, dual, beam_width)
            exhausted = width < int(effort) and beam_width < int(effort * ratio)
            if self.bound == math.inf or exhausted:
                return
            if (yield from dual.update(_UPDATE_GAIN)):
                bounds, effort = None, effort * _GROWTH_ON_UPDATE
            else:
                effort *= 2

    def _tighten(self, rows: Lagrangian, bounds: CompletionBounds, width: int) -> Working[None]:
        """Tighten the completion bounds at this width, working up to it if they are new."""
        self._raise_bound(rows, bounds.multipliers, bounds.failure)
        if width > _FIRST_WIDTH and width > _CATCH_UP * bounds.width:
            yield from self._tighten(rows, bounds, width // _CATCH_UP)
        if self.bound < math.inf:
            yield from bounds.tighten(width, rows.threshold(bounds.multipliers))
            self._raise_bound(rows, bounds.multipliers, bounds.failure)

    def _search(
        self,
        rows: Lagrangian,
        bounds: CompletionBounds,
        beam: BeamSearch,
        dual: MultiplierSearch,
        width: int,
    ) -> Working[None]:
        """Run the beam, offer its designs, and raise the bound to the best that it discarded."""
        sample = yield from beam.run(bounds, _SAMPLED_DESIGNS, None, likely=True)
        dual.add_cuts(sample.designs, sample.unreliability)
        likely = bool(rows.most_unreliability.max() <= 0.9)
        found = yield from beam.run(bounds, width, rows.threshold(bounds.multipliers), likely)
        for start in range(0, found.designs.shape[1], self._better.batch):
            part = slice(start, start + self._better.batch)
            self._better.offer(found.designs[:, part], found.unreliability[:, part])
            yield 20 * CALL + 10 * found.designs[:, part].size
        best = slice(_SAMPLED_DESIGNS)
        dual.add_cuts(found.designs[:, best], found.unreliability[:, best])
        self._raise_bound(rows, bounds.multipliers, found.discarded)

    def _raise_bound(self, rows: Lagrangian, multipliers: Multipliers, failure: float) -> None:
        """Raise the bound, given that no better design fails less often with penalties."""
        if failure == math.inf or failure > rows.threshold(multipliers):
            self.bound = math.inf
        else:
            self.bound = max(self.bound, rows.bound(multipliers, failure))


def _widest_beam(stages: list[Stage], beam: BeamSearch) -> int:
    """Compute the widest beam that fits in memory."""
    in_one = _IN_ONE_STAGE // 2 // max(map(beam.numbers_each, stages))
    return max(1, min(in_one, _IN_ALL_STAGES // len(stages)))


def _most_states(stages: list[Stage], candidates: list[Ints]) -> int:
    """Compute the most states a stage that the completion bounds have memory for."""
    extended = max(len(candidates[s.component]) * max(len(s.before), len(s.after)) for s in stages)
    return min(_IN_ONE_STAGE // extended, _IN_ALL_STAGES // sum(len(s.after) for s in stages))
