"""Cuckoo search by Lévy flights, as Valian and Valian (2013) apply it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrapdsl.search.interface import Algorithm, Elite, Preset, SearchContext
from rrapdsl.search.options import BoundsOptions, number_option
from rrapdsl.search.space import confine, take_members
from rrapdsl.search.streams import levy_steps


@dataclass(frozen=True)
class CuckooOptions(BoundsOptions):
    """The options of cuckoo search. `lambda` is the index of its Lévy steps."""

    pa: float = number_option(0.5, 0, 1)
    step: float = number_option(0.02, 0, 1e6)
    lambda_: float = number_option(0.3, 0.3, 1.99)


def iterate(context: SearchContext, options: CuckooOptions) -> Iterator[None]:
    """Run cuckoo search: in each iteration every nest tries a Lévy flight, then a rebuild.

    With N standard normal, s a Lévy step, and a and b random nests, the flight is

        x += step · N · s · (x - best)

    and the rebuild, in a share pa of the coordinates, is

        x += U · (xa - xb)
    """
    random = context.random
    shape = context.space.size, context.population
    nests = Elite(context, context.random_population())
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
        rebuilt = take_members(x, a)
        rebuilt -= take_members(x, b)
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
