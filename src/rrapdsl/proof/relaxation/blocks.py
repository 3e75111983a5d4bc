"""A system as a series of single parts and of blocks that share no part."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rrapdsl.model.arrays import Ints
from rrapdsl.structure.diagram import Diagram
from rrapdsl.structure.layers import FAILS, FIRST, WORKS, Layers

UNLIKELY = 0.5
"""Under this reliability, Hölder's cuts bound a block better than Jensen's do."""
# Each block adds rows to a dense table, so past this many, neighbours are joined.
_MOST_BLOCKS = 64


@dataclass(frozen=True)
class Block:
    """Its diagrams number the components as `members` does. `opposite` fails when it works.

    `numbering` gives each component of the model its number here, or -1.
    """

    members: Ints
    numbering: Ints
    diagram: Diagram
    opposite: Diagram

    @property
    def is_parallel(self) -> bool:
        return bool((self.diagram.layers.high[FIRST:] == WORKS).all())


def series_of_blocks(diagram: Diagram) -> tuple[Ints, list[Block]]:
    """How many single parts each component owns, and the blocks."""
    breaks = [*np.flatnonzero(diagram.layers.opens_member).tolist(), len(diagram.parts)]
    spans = list(pairwise(breaks))
    wide = [first for first, last in spans if last > first + 1]
    if len(wide) > _MOST_BLOCKS:
        spans = list(pairwise([0, *wide[:: 1 + len(wide) // _MOST_BLOCKS][1:], breaks[-1]]))
    singles = diagram.owner[[first for first, last in spans if last == first + 1]]
    blocks = [_block(diagram, first, last) for first, last in spans if last > first + 1]
    return np.bincount(singles, minlength=diagram.components), blocks


def _block(diagram: Diagram, first: int, last: int) -> Block:
    layers = diagram.layers
    starts = layers.starts[first : last + 1]
    members, owner = np.unique(diagram.owner[first:last], return_inverse=True)

    def answering(fails: int, works: int) -> Diagram:
        def renumbered(nodes: Ints) -> Ints:
            own = nodes[starts[0] : starts[-1]]
            leaves = (own == WORKS) | (own == starts[-1])
            inner = np.where(leaves, works, own - starts[0] + FIRST)
            return np.concatenate([nodes[:FIRST], np.where(own == FAILS, fails, inner)])

        low, high = renumbered(layers.low), renumbered(layers.high)
        own = Layers(np.arange(last - first), starts - starts[0] + FIRST, low, high, FIRST)
        return Diagram(own, diagram.parts[first:last], owner, len(members))

    numbering = np.full(diagram.components, -1)
    numbering[members] = np.arange(len(members))
    return Block(members, numbering, answering(FAILS, WORKS), answering(WORKS, FAILS))
