"""Cuckoo search by Lévy flights."""

from collections.abc import Iterator
from dataclasses import dataclass

from rrapdsl.search.algorithm import Algorithm, Preset
from rrapdsl.search.arena import Arena
from rrapdsl.search.levy import levy_steps
from rrapdsl.search.options import Options, number
from rrapdsl.search.population import Elite, pick
from rrapdsl.search.space import confine


@dataclass(frozen=True)
class CuckooOptions(Options):
    pa: float = number(0.75, 0, 1)
    step: float = number(0.5, 0, 1e6)
    lambda_: float = number(1.5, 0.3, 1.99)


def iterate(arena: Arena, options: CuckooOptions) -> Iterator[None]:
    random, shape = arena.random, (arena.space.size, arena.population)
    x = arena.scatter()
    nests = Elite(x, arena.score(x))
    while True:
        yield
        x = nests.positions
        flight = options.step * levy_steps(random, options.lambda_, *shape) * random.normal(*shape)
        eggs = confine(x + flight * (x - nests.leader))
        nests.keep_better(eggs, arena.score(eggs))

        x = nests.positions
        a, b = random.permutations(2, arena.population)
        walk = random.uniform(arena.population) * (pick(x, a) - pick(x, b))
        rebuilt = confine(x + walk * (random.uniform(*shape) < options.pa))
        nests.keep_better(rebuilt, arena.score(rebuilt))


ALGORITHM = Algorithm(
    "cuckoo search",
    CuckooOptions,
    iterate,
    (
        Preset({}, 25, 2000),
        Preset({"preset": "paper"}, 10, 1000, {"pa": 0.25, "step": 1.0, "lambda": 1.5}),
    ),
)
