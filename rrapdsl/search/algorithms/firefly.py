"""The firefly algorithm, as Pieprzycki and Filipowicz (2023) apply it.

With `moves=feasible` it is that of Kwiecień and Filipowicz (2017), whose steps keep within the
constraints.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrapdsl.search.interface import Algorithm, Preset, SearchContext
from rrapdsl.search.options import BoundsOptions, Value, choice_option, count_option, number_option
from rrapdsl.search.space import confine, take_members
from rrapdsl.support.arrays import Floats
from rrapdsl.support.diagnostics import refusal

_TINY = 1e-200
"""Stands in for a β0 or γ of 0, whose logarithm or inverse is needed."""
_NOISE_BLOCK = 32_000
"""About how many random terms are drawn at once."""


@dataclass(frozen=True)
class FireflyOptions(BoundsOptions):
    """The options of the firefly algorithm: its random step, its attraction and its moves."""

    alpha: float = number_option(0.5, 0, 1e6)
    decay: float = number_option(0.002, 0, 1)
    alpha_n: float = number_option(0.6, 0, 1e6)
    beta0: float = number_option(0.25, 0, 2)
    gamma: float = number_option(0.05, 0, 1e6)
    coordinates: str = choice_option("scaled", "raw")
    moves: str = choice_option("free", "feasible")
    cap_r: float = number_option(0.5, 0, 1, moves="feasible")
    cap_n: float = number_option(2.0, 0, 1e6, moves="feasible")
    retries: int = count_option(100, 0, 1000, moves="feasible")

    def check(self) -> None:
        """Refuse feasible moves together with the adaptive penalty."""
        if self.moves == "feasible" and self.constraints == "adaptive":
            raise refusal(
                "`moves=feasible` keeps within the limits, which `constraints=adaptive` crosses",
                "leave one of the two out",
            )


def iterate(context: SearchContext, options: FireflyOptions) -> Iterator[None]:
    """Run the firefly algorithm: in each iteration every firefly moves toward the brighter ones."""
    x = context.random_population()
    scores = context.score(x)
    violation = context.violation if options.moves == "feasible" else np.zeros(scores.shape)
    while True:
        yield
        order = scores.argsort(axis=0, kind="stable")
        x, scores = take_members(x, order), take_members(scores, order)
        target = _fly(context, options, x, scores)
        if options.moves == "free":
            x = confine(target, x, options.bounds)
            scores = context.score(x)
        else:
            violation = take_members(violation, order)
            _step_within_limits(context, options, x, target - x, scores, violation)


def _fly(context: SearchContext, options: FireflyOptions, x: Floats, scores: Floats) -> Floats:
    """Compute where the fireflies, sorted from the brightest, are after all their moves.

    Firefly i moves toward each brighter j, at a distance d, by

        xi += β0 · exp(-γ · d²) · (xj - xi) + α · (U - ½)

    The brightest takes the random term alone.
    """
    space = context.space
    unit = space.span[:, None] if options.coordinates == "raw" else 1.0
    # Lengths are taken in units of 1/√γ, so that the attraction is exp(ln β0 - d²).
    root = math.sqrt(max(options.gamma, _TINY))
    ln_beta0 = math.log(max(options.beta0, _TINY))
    # Steps much shorter than a level would leave the whole numbers frozen for most of a run.
    least = np.where(space.is_whole, options.alpha_n, 0.0) / space.span
    alpha = root * np.maximum(options.alpha * options.decay**context.elapsed, least[:, None] * unit)
    # With the members first, those dimmer than any one are together in memory.
    x = np.multiply(x.swapaxes(0, 1), root * unit, order="C")
    tied = (scores[1:] == scores[:-1]).any(axis=1).tolist()
    for j, noise in _attractors(context, alpha, x):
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


def _attractors(context: SearchContext, alpha: Floats, x: Floats) -> Iterator[tuple[int, Floats]]:
    """Yield each firefly's index, with a random step for each dimmer one that it attracts.

    `x` is sorted from the brightest, and is gone through backward. `alpha` is the steps' range.
    """
    population, size, _ = x.shape
    stride = max(_NOISE_BLOCK // x.size, 1)
    for first in range(1, population, stride):
        context.check_cancelled()
        counts = range(first, min(first + stride, population))
        noise = context.random.centred(alpha, sum(counts), size)
        start = 0
        for movers in counts:
            yield population - 1 - movers, noise[start : start + movers]
            start += movers


def _step_within_limits(
    context: SearchContext,
    options: FireflyOptions,
    x: Floats,
    step: Floats,
    scores: Floats,
    violation: Floats,
) -> None:
    """Move each firefly by its step, capped ever shorter until its violation does not grow.

    `x`, `scores` and `violation` are changed in place.
    """
    space = context.space
    caps = np.where(space.is_whole, options.cap_n, options.cap_r) / space.span
    cap = caps[:, None, None]
    waiting = np.ones(scores.shape, bool)
    for shrink in 0.5 + 0.49 * context.random.uniform(options.retries + 1, context.population):
        trial = confine(x + step.clip(-cap, cap), x, options.bounds)
        trial_scores = context.score(trial, waiting)
        landed = waiting & (context.violation <= violation)
        for kept, new in ((x, trial), (scores, trial_scores), (violation, context.violation)):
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
