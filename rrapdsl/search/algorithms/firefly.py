"""The firefly algorithm."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrapdsl.search.interface import Algorithm, Preset, SearchContext
from rrapdsl.search.options import MovingOptions, Value, choice, count, number
from rrapdsl.search.space import confine, pick
from rrapdsl.support.arrays import Floats
from rrapdsl.support.diagnostics import refusal

_TINY = 1e-200
_BLOCK = 32_000


@dataclass(frozen=True)
class FireflyOptions(MovingOptions):
    alpha: float = number(0.5, 0, 1e6)
    decay: float = number(0.002, 0, 1)
    alpha_n: float = number(0.6, 0, 1e6)
    beta0: float = number(0.25, 0, 2)
    gamma: float = number(0.05, 0, 1e6)
    coordinates: str = choice("scaled", "raw")
    moves: str = choice("free", "feasible")
    cap_r: float = number(0.5, 0, 1, moves="feasible")
    cap_n: float = number(2.0, 0, 1e6, moves="feasible")
    retries: int = count(100, 0, 1000, moves="feasible")

    def check(self, population: int) -> None:
        if self.moves == "feasible" and self.constraints == "adaptive":
            raise refusal(
                "`moves=feasible` keeps within the limits, which `constraints=adaptive` crosses",
                "leave one of the two out",
            )


def iterate(context: SearchContext, options: FireflyOptions) -> Iterator[None]:
    x = context.scatter()
    scores = context.score(x)
    violation = context.violation if options.moves == "feasible" else np.zeros(scores.shape)
    while True:
        yield
        order = scores.argsort(axis=0, kind="stable")
        x, scores = pick(x, order), pick(scores, order)
        target = fly(context, options, x, scores)
        if options.moves == "free":
            x = confine(target, x, options.bounds)
            scores = context.score(x)
        else:
            violation = pick(violation, order)
            step_within_limits(context, options, x, target - x, scores, violation)


def fly(context: SearchContext, options: FireflyOptions, x: Floats, scores: Floats) -> Floats:
    """Where the fireflies, sorted from the brightest, are after all their moves."""
    unit = context.space.span[:, None] if options.coordinates == "raw" else 1.0
    # Lengths are taken in units of 1/√γ, so that the attraction is exp(ln β0 - d²).
    root = math.sqrt(max(options.gamma, _TINY))
    ln_beta0 = math.log(max(options.beta0, _TINY))
    space = context.space
    # Steps much shorter than a level would leave the whole numbers frozen for most of a run.
    least = options.alpha_n * (np.arange(space.size) < space.whole) / space.span
    alpha = root * np.maximum(options.alpha * options.decay**context.elapsed, least[:, None] * unit)
    # With the members first, those dimmer than any one are together in memory.
    x = np.multiply(x.swapaxes(0, 1), root * unit, order="C")
    tied = (scores[1:] == scores[:-1]).any(axis=1).tolist()
    for j, noise in _visits(context, alpha, x):
        movers = x[j + 1 :]
        move = x[j] - movers
        # Unlike adding, subtracting is done in one order whatever the number of runs.
        pull = np.subtract.reduce(move * move, axis=1, keepdims=True, initial=ln_beta0)
        move *= np.exp(pull, out=pull)
        move += noise
        if tied[j]:
            move *= (scores[j + 1 :] > scores[j])[:, None]
        movers += move
    x += context.random.centred(alpha, *x.shape[:2]) * (scores == scores[0])[:, None]
    x /= root * unit
    return np.ascontiguousarray(x.swapaxes(0, 1))


def _visits(context: SearchContext, alpha: Floats, x: Floats) -> Iterator[tuple[int, Floats]]:
    """Each attractor from the dimmest, with the random terms of those after it, drawn in blocks."""
    population, size, _ = x.shape
    stride = max(_BLOCK // x.size, 1)
    for first in range(1, population, stride):
        context.heed_stop()
        counts = range(first, min(first + stride, population))
        noise, start = context.random.centred(alpha, sum(counts), size), 0
        for movers in counts:
            yield population - 1 - movers, noise[start : start + movers]
            start += movers


def step_within_limits(
    context: SearchContext,
    options: FireflyOptions,
    x: Floats,
    step: Floats,
    scores: Floats,
    violation: Floats,
) -> None:
    """Take each step under a cap that shrinks until the violation does not grow, in place."""
    space = context.space
    caps = np.where(np.arange(space.size) < space.whole, options.cap_n, options.cap_r) / space.span
    cap = caps[:, None, None]
    waiting = np.ones(scores.shape, bool)
    for shrink in 0.5 + 0.49 * context.random.uniform(options.retries + 1, context.population):
        trial = confine(x + step.clip(-cap, cap), x, options.bounds)
        found = context.score(trial, waiting)
        landed = waiting & (context.violation <= violation)
        for kept, new in ((x, trial), (scores, found), (violation, context.violation)):
            np.copyto(kept, new, where=landed)
        waiting &= ~landed
        if not waiting.any():
            return
        cap = cap * shrink


_PUBLISHED: dict[str, Value] = {
    "alpha": 0.5,
    "decay": 1.0,
    "alpha_n": 0.0,
    "beta0": 1.0,
    "coordinates": "raw",
}

ALGORITHM = Algorithm(
    "firefly algorithm",
    FireflyOptions,
    iterate,
    (
        Preset({}, 30, 600, {"rate": 0.1}),
        Preset({"moves": "feasible"}, 30, 600, {"constraints": "feasibility"}),
        Preset({"preset": "paper"}, 50, 100, {**_PUBLISHED, "gamma": 0.01}),
        Preset({"preset": "paper", "moves": "feasible"}, 30, 1000, {**_PUBLISHED, "gamma": 0.1}),
    ),
)
