"""Cuckoo search by Lévy flights."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrapdsl.search.interface import Algorithm, Elite, Preset, SearchContext
from rrapdsl.search.options import MovingOptions, number
from rrapdsl.search.space import confine, pick
from rrapdsl.search.streams import levy_steps


@dataclass(frozen=True)
class CuckooOptions(MovingOptions):
    pa: float = number(0.5, 0, 1)
    step: float = number(0.02, 0, 1e6)
    lambda_: float = number(0.3, 0.3, 1.99)


def iterate(context: SearchContext, options: CuckooOptions) -> Iterator[None]:
    random, shape = context.random, (context.space.size, context.population)
    x = context.scatter()
    nests = Elite(context, x)
    while True:
        yield
        x = nests.positions
        eggs = x - nests.leader
        flight = levy_steps(random, options.lambda_, *shape) * random.normal(*shape)
        eggs *= flight.astype(np.float64, order="C")
        eggs *= options.step
        eggs += x
        confine(eggs, x, options.bounds)
        nests.keep_better(eggs)

        x = nests.positions
        a, b = random.permutations(2, context.population)
        rebuilt = pick(x, a)
        rebuilt -= pick(x, b)
        rebuilt *= random.uniform(context.population)
        rebuilt *= random.chance(options.pa, *shape)
        rebuilt += x
        confine(rebuilt, x, options.bounds)
        nests.keep_better(rebuilt)


ALGORITHM = Algorithm(
    "cuckoo search",
    CuckooOptions,
    iterate,
    (
        Preset({}, 20, 2500, {"bounds": "stay"}),
        Preset({"preset": "paper"}, 10, 1000, {"pa": 0.25, "step": 1.0, "lambda": 1.5}),
    ),
)
