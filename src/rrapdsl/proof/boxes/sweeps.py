"""A proof by sweeps along the diagram, with ever more vectors and ever better prices."""

import math

import numpy as np

from rrapdsl.model.stopping import Stop
from rrapdsl.proof.boxes.beam import Beam
from rrapdsl.proof.boxes.incumbent import Incumbent
from rrapdsl.proof.boxes.outlook import Outlook
from rrapdsl.proof.boxes.prices import Market, Prices
from rrapdsl.proof.boxes.stages import Stage, list_stages
from rrapdsl.proof.boxes.table import Table
from rrapdsl.proof.boxes.work import CALL, Working
from rrapdsl.proof.ledger import Ledger

_FIRST_VECTORS = 8
_SAMPLED_DESIGNS = 16
_HEADS_PER_VECTOR = 8
_MOST_REPRICINGS = 60
_IN_ONE_STAGE = 2**21
_IN_ALL_STAGES = 2**24
"""Numbers that are held at once."""


class Sweeps:
    """`bound` is a floor under the loss of any design that beats the incumbent's target."""

    def __init__(self, ledger: Ledger, table: Table, incumbent: Incumbent, stop: Stop) -> None:
        self._ledger, self._table, self._incumbent, self._stop = ledger, table, incumbent, stop
        self.bound = -math.inf

    def run(self) -> Working[None]:
        """Ends with a bound of inf, or when more vectors would take too much memory."""
        stages = yield from list_stages(self._ledger.problem.diagram)
        if stages is None:
            return
        table, incumbent = self._table, self._incumbent
        # A product of a head and a tail takes at most this many roundings.
        roundings = sum(2 * stage.width + len(self._ledger) + 16 for stage in stages)
        market = Market(self._ledger, table, incumbent, roundings * float(np.finfo(float).eps))
        beam = Beam(stages, table, incumbent, self._stop)
        choices = np.split(np.arange(len(table.q)), table.first[1:])
        prices: Prices | None = market.opening_prices()
        repricings = 0
        while prices is not None:
            outlook = Outlook(stages, table, choices, prices.taxes)
            prices = yield from self._deepen(outlook, market, prices, beam, repricings)
            repricings += 1

    def _deepen(
        self, outlook: Outlook, market: Market, prices: Prices, beam: Beam, repricings: int
    ) -> Working[Prices | None]:
        """Double the effort at these prices, until it ends or better ones are known."""
        stages, incumbent = outlook.stages, self._incumbent
        if not _most_vectors(outlook):
            return None
        yield from outlook.begin()
        most_heads = min(
            _IN_ALL_STAGES // len(stages), _IN_ONE_STAGE // 2 // max(map(beam.head_size, stages))
        )
        effort = _FIRST_VECTORS
        while True:
            vectors = min(effort, _most_vectors(outlook))
            heads = max(1, min(effort * _HEADS_PER_VECTOR, most_heads))
            if not (yield from outlook.sharpen(vectors, market.threshold(prices))):
                self.bound = math.inf
                return None
            self.bound = max(self.bound, market.bound(prices, outlook.failure))
            sample = yield from beam.run(outlook, _SAMPLED_DESIGNS, None, likely=True)
            market.remember(sample.choices, sample.unreliability)
            incumbent.offer(sample.choices, sample.unreliability)
            likely = market.most_unreliability <= 0.9
            found = yield from beam.run(outlook, heads, market.threshold(prices), likely)
            incumbent.offer(found.choices, found.unreliability)
            market.remember(
                found.choices[:, :_SAMPLED_DESIGNS], found.unreliability[:_SAMPLED_DESIGNS]
            )
            if found.left_behind > market.threshold(prices) or found.left_behind == math.inf:
                self.bound = math.inf
                return None
            self.bound = max(self.bound, market.bound(prices, found.left_behind))
            yield 1000 * CALL
            if repricings < _MOST_REPRICINGS and (better := market.better_prices(prices)):
                return better
            if vectors < effort and heads < effort * _HEADS_PER_VECTOR:
                return None
            effort *= 2


def _most_vectors(outlook: Outlook) -> int:
    def extended(stage: Stage) -> int:
        return len(outlook.choices[stage.component]) * max(stage.width, len(stage.low))

    in_one = _IN_ONE_STAGE // max(map(extended, outlook.stages))
    return min(in_one, _IN_ALL_STAGES // sum(stage.width for stage in outlook.stages))
