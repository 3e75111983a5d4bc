"""Simplified swarm optimization."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrapdsl.model.arrays import Floats
from rrapdsl.model.diagnostics import refusal
from rrapdsl.search.algorithm import Algorithm, Preset
from rrapdsl.search.arena import Arena
from rrapdsl.search.options import Options, Value, number
from rrapdsl.search.population import Elite


@dataclass(frozen=True)
class SimplifiedOptions(Options):
    cg: float = number(0.1, 0, 1)
    cp: float = number(0.9, 0, 1)
    cw: float = number(0.95, 0, 1)

    def check(self, population: int) -> None:
        if not self.cg <= self.cp <= self.cw:
            raise refusal(
                f"the thresholds cg = {self.cg:g}, cp = {self.cp:g} and cw = {self.cw:g} "
                "are out of order",
                "they are cumulative, so give cg <= cp <= cw",
            )


def inherit(
    arena: Arena, options: SimplifiedOptions, x: Floats, own: Floats, leader: Floats
) -> Floats:
    """Each coordinate from the leader, the member's own best, itself, or a fresh draw."""
    rho, fresh = arena.random.uniform(2, *x.shape[:2])
    x = np.where(rho < options.cw, x, fresh)
    x = np.where(rho < options.cp, own, x)
    return np.where(rho < options.cg, leader, x)


def iterate(arena: Arena, options: SimplifiedOptions) -> Iterator[None]:
    x = arena.scatter()
    best = Elite(x, arena.score(x))
    while True:
        yield
        x = inherit(arena, options, x, best.positions, best.leader)
        best.keep_better(x, arena.score(x))


PUBLISHED: dict[str, Value] = {"cg": 0.4, "cp": 0.7, "cw": 0.9}

ALGORITHM = Algorithm(
    "simplified swarm optimization",
    SimplifiedOptions,
    iterate,
    (Preset({}, 100, 1500), Preset({"preset": "paper"}, 50, 1000, PUBLISHED)),
)
