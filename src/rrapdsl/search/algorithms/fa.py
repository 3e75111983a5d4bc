"""The firefly algorithm."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrapdsl.model.arrays import Floats
from rrapdsl.search.algorithm import Algorithm, Preset
from rrapdsl.search.arena import Arena
from rrapdsl.search.options import MovingOptions, Value, choice, count, number
from rrapdsl.search.population import pick
from rrapdsl.search.space import confine


@dataclass(frozen=True)
class FireflyOptions(MovingOptions):
    alpha: float = number(0.4, 0, 1e6)
    decay: float = number(0.002, 0, 1)
    beta0: float = number(0.25, 0, 2)
    gamma: float = number(0.05, 0, 1e6)
    coordinates: str = choice("scaled", "raw")
    moves: str = choice("free", "feasible")
    cap_r: float = number(0.5, 0, 1, moves="feasible")
    cap_n: float = number(2.0, 0, 1e6, moves="feasible")
    retries: int = count(100, 0, 1000, moves="feasible")


def iterate(arena: Arena, options: FireflyOptions) -> Iterator[None]:
    x = arena.scatter()
    scores = arena.score(x)
    violation = arena.violation
    while True:
        yield
        order = scores.argsort(axis=0, kind="stable")
        x, scores = pick(x, order), pick(scores, order)
        target = fly(arena, options, x, scores)
        if options.moves == "free":
            x = confine(target, x, options.bounds)
            scores = arena.score(x)
        else:
            violation = pick(violation, order)
            step_within_limits(arena, options, x, target - x, scores, violation)


def fly(arena: Arena, options: FireflyOptions, x: Floats, scores: Floats) -> Floats:
    """Where the fireflies, sorted from the brightest, are after all their moves."""
    size, population, _ = x.shape
    unit = arena.space.span[:, None, None] if options.coordinates == "raw" else 1.0
    alpha = options.alpha * options.decay**arena.elapsed
    x = x * unit
    tied = (scores[1:] == scores[:-1]).any(axis=1).tolist()
    for j in range(population - 2, -1, -1):
        arena.heed_stop()
        # numpy would add up the d² of a single column in another order.
        first = min(j + 1, population - 2)
        movers = x[:, first:]
        move = x[:, j : j + 1] - movers
        move *= options.beta0 * np.exp(-options.gamma * np.add.reduce(move * move))
        move += arena.random.centred(alpha, size, population - first)
        if tied[j] or first == j:
            move *= scores[first:] > scores[j]
        movers += move
    x += arena.random.centred(alpha, size, population) * (scores == scores[0])
    return x / unit


def step_within_limits(
    arena: Arena,
    options: FireflyOptions,
    x: Floats,
    step: Floats,
    scores: Floats,
    violation: Floats,
) -> None:
    """Take each step under a cap that shrinks until the violation does not grow, in place."""
    space = arena.space
    caps = np.where(np.arange(space.size) < space.whole, options.cap_n, options.cap_r) / space.span
    cap = caps[:, None, None]
    waiting = np.ones(scores.shape, bool)
    for shrink in 0.5 + 0.49 * arena.random.uniform(options.retries + 1, arena.population):
        trial = confine(x + step.clip(-cap, cap), x, options.bounds)
        found = arena.score(trial, waiting)
        landed = waiting & (arena.violation <= violation)
        for kept, new in ((x, trial), (scores, found), (violation, arena.violation)):
            np.copyto(kept, new, where=landed)
        waiting &= ~landed
        if not waiting.any():
            return
        cap = cap * shrink


_PUBLISHED: dict[str, Value] = {"alpha": 0.5, "decay": 1.0, "beta0": 1.0, "coordinates": "raw"}

ALGORITHM = Algorithm(
    "firefly algorithm",
    FireflyOptions,
    iterate,
    (
        Preset({}, 30, 600),
        Preset({"preset": "paper"}, 50, 100, {**_PUBLISHED, "gamma": 0.01}),
        Preset({"preset": "paper", "moves": "feasible"}, 30, 1000, {**_PUBLISHED, "gamma": 0.1}),
    ),
)
