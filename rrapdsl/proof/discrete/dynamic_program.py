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
from rrapdsl.proof.discrete.domains import CALL_COST, Domains, Pausable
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
    """A dynamic program with a relaxed and a restricted decision diagram, run in rounds.

    `bound` holds for any design under the cutoff.
    """

    def __init__(
        self, relaxed_rows: RelaxedRows, domains: Domains, cutoff_rows: CutoffRows, stop: Stop
    ) -> None:
        self._relaxed_rows, self._domains = relaxed_rows, domains
        self._cutoff_rows, self._stop = cutoff_rows, stop
        self.bound = -math.inf

    def run(self) -> Pausable[None]:
        """Widen the diagrams until the bound is inf, or more width would take too much memory."""
        domains, cutoff_rows = self._domains, self._cutoff_rows
        stages = yield from list_stages(domains.bdds)
        if stages is None:
            return
        # A product of a prefix and a suffix takes at most this many roundings.
        roundings = sum(2 * len(stage.after) + len(self._relaxed_rows) + 16 for stage in stages)
        rounding = roundings * float(np.finfo(float).eps)
        lagrangian = Lagrangian(self._relaxed_rows, domains, cutoff_rows, rounding)
        multiplier_search = MultiplierSearch(domains, lagrangian, cutoff_rows)
        yield from multiplier_search.explore()
        beam = BeamSearch(stages, domains, cutoff_rows, self._stop)
        candidates = np.split(np.arange(len(domains)), domains.first[1:])
        # Partial designs are cheap in a narrow BDD, where it is mostly the beam that falls short.
        ratio = max(2, _NUMBERS_PER_STATE * len(stages) / sum(map(beam.numbers_each, stages)))
        bounds, effort = None, float(_FIRST_WIDTH)
        while width := min(int(effort), _most_states(stages, candidates)):
            if bounds is None:
                bounds = CompletionBounds(
                    stages, domains, candidates, lagrangian.multipliers(multiplier_search.y)
                )
                yield from bounds.begin()
            beam_width = min(int(effort * ratio), _widest_beam(stages, beam))
            yield from self._tighten(lagrangian, bounds, width)
            if self.bound < math.inf:
                yield from self._search(lagrangian, bounds, beam, multiplier_search, beam_width)
            exhausted = width < int(effort) and beam_width < int(effort * ratio)
            if self.bound == math.inf or exhausted:
                return
            if (yield from multiplier_search.update(_UPDATE_GAIN)):
                bounds, effort = None, effort * _GROWTH_ON_UPDATE
            else:
                effort *= 2

    def _tighten(
        self, lagrangian: Lagrangian, bounds: CompletionBounds, width: int
    ) -> Pausable[None]:
        """Raise the lower bound by a relaxed dynamic program with `width` states a stage.

        If the last one was much narrower, run narrower ones first.
        """
        self._raise_bound(lagrangian, bounds.multipliers, bounds.failure)
        if width > _FIRST_WIDTH and width > _CATCH_UP * bounds.width:
            yield from self._tighten(lagrangian, bounds, width // _CATCH_UP)
        if self.bound < math.inf:
            yield from bounds.tighten(width, lagrangian.threshold(bounds.multipliers))
            self._raise_bound(lagrangian, bounds.multipliers, bounds.failure)

    def _search(
        self,
        lagrangian: Lagrangian,
        bounds: CompletionBounds,
        beam: BeamSearch,
        multiplier_search: MultiplierSearch,
        width: int,
    ) -> Pausable[None]:
        """Run the beam, offer its designs, and raise the bound to the best that it discarded."""
        sample = yield from beam.run(bounds, _SAMPLED_DESIGNS, None, likely=True)
        multiplier_search.add_cuts(sample.designs, sample.unreliability)
        likely = bool(lagrangian.most_unreliability.max() <= 0.9)
        result = yield from beam.run(
            bounds, width, lagrangian.threshold(bounds.multipliers), likely
        )
        for start in range(0, result.designs.shape[1], self._cutoff_rows.batch):
            part = slice(start, start + self._cutoff_rows.batch)
            self._cutoff_rows.offer(result.designs[:, part], result.unreliability[:, part])
            yield 20 * CALL_COST + 10 * result.designs[:, part].size
        best = slice(_SAMPLED_DESIGNS)
        multiplier_search.add_cuts(result.designs[:, best], result.unreliability[:, best])
        self._raise_bound(lagrangian, bounds.multipliers, result.discarded)

    def _raise_bound(
        self, lagrangian: Lagrangian, multipliers: Multipliers, failure: float
    ) -> None:
        """Raise the objective's lower bound, from one on better designs' chance of failure.

        That chance, `failure`, includes the Lagrangian penalties as further parts in series.
        """
        if failure == math.inf or failure > lagrangian.threshold(multipliers):
            self.bound = math.inf
        else:
            self.bound = max(self.bound, lagrangian.bound(multipliers, failure))


def _widest_beam(stages: list[Stage], beam: BeamSearch) -> int:
    """Compute the widest beam that fits in memory."""
    in_one = _IN_ONE_STAGE // 2 // max(map(beam.numbers_each, stages))
    return max(1, min(in_one, _IN_ALL_STAGES // len(stages)))


def _most_states(stages: list[Stage], candidates: list[Ints]) -> int:
    """Compute the most states a stage that the completion bounds have memory for."""
    extended = max(len(candidates[s.component]) * max(len(s.before), len(s.after)) for s in stages)
    return min(_IN_ONE_STAGE // extended, _IN_ALL_STAGES // sum(len(s.after) for s in stages))
