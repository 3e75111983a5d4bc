"""A real-coded genetic algorithm."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrapdsl.search.interface import Algorithm, Elite, Preset, SearchContext
from rrapdsl.search.options import MovingOptions, number
from rrapdsl.search.space import confine, pick


@dataclass(frozen=True)
class GeneticOptions(MovingOptions):
    crossover: float = number(1.0, 0, 1)
    mutation: float = number(0.2, 0, 1)
    blend: float = number(0.6, 0, 10)


def iterate(context: SearchContext, options: GeneticOptions) -> Iterator[None]:
    random, size, population = context.random, context.space.size, context.population
    parents = Elite(context, context.scatter())
    while True:
        yield
        x = parents.positions
        mate, crossed, mutated, gene, allele = random.uniform(5, population)
        weights = random.centred(1 + 2 * options.blend, size, population)
        weights += 0.5
        children = pick(x, (mate * population).astype(np.intp))
        children -= x
        children *= weights
        if options.crossover < 1:
            children *= crossed < options.crossover
        children += x
        confine(children, x, options.bounds)
        at = (mutated < options.mutation).nonzero()
        children[(gene[at] * size).astype(np.intp), *at] = allele[at]
        parents.keep_best(children)


ALGORITHM = Algorithm(
    "genetic algorithm",
    GeneticOptions,
    iterate,
    (
        Preset({}, 200, 750, {"until": "feasible"}),
        Preset({"preset": "paper"}, 50, 1000, {"crossover": 0.8, "mutation": 0.2}),
    ),
)
