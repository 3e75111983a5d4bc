"""A real-coded genetic algorithm, with the probabilities of Lin, Huang and Yeh (2021)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrapdsl.search.interface import Algorithm, Elite, Preset, SearchContext
from rrapdsl.search.options import BoundsOptions, number_option
from rrapdsl.search.space import confine, take_members


@dataclass(frozen=True)
class GeneticOptions(BoundsOptions):
    """A child's chances of crossover and of mutation, and how far it may pass its parents."""

    crossover: float = number_option(1.0, 0, 1)
    mutation: float = number_option(0.2, 0, 1)
    blend: float = number_option(0.6, 0, 10)


def iterate(context: SearchContext, options: GeneticOptions) -> Iterator[None]:
    """Run the genetic algorithm: each member has one child, and the best of them all survive.

    With b a random mate, the child of a is

        a + ((1 + 2 · blend) · U - blend) · (b - a)

    A mutation draws one of its coordinates afresh.
    """
    random = context.random
    size, population = context.space.size, context.population
    parents = Elite(context, context.random_population())
    while True:
        yield
        x = parents.positions
        mate, crossed, mutated, gene, allele = random.uniform(5, population)
        weights = random.centred(1 + 2 * options.blend, size, population)
        weights += 0.5
        children = take_members(x, (mate * population).astype(np.intp))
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
