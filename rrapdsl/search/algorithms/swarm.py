"""Particle swarm optimization (PSO), simplified swarm optimization (SSO), and two variants.

PSO, SSO and their hybrid, PSSO, follow Lin, Huang and Yeh (2021). The adaptive PSO, with its Lévy
flights, follows Mellal and Zio (2019).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrapdsl.search.interface import Algorithm, Elite, Preset, SearchContext
from rrapdsl.search.options import BoundsOptions, Options, Value, automatic_option, number_option
from rrapdsl.search.space import confine
from rrapdsl.search.streams import Streams, levy_steps
from rrapdsl.support.arrays import Floats
from rrapdsl.support.diagnostics import refusal


@dataclass(frozen=True)
class ParticleOptions(BoundsOptions):
    """PSO's inertia, its pulls to a particle's own best and the swarm's, and its speed limit."""

    w: float = number_option(0.7, 0, 2)
    c1: float = number_option(2.8, 0, 100)
    c2: float = number_option(0.9, 0, 100)
    vmax: float = number_option(0.2, 0, 1)


def _accelerate(
    random: Streams,
    options: ParticleOptions,
    v: Floats,
    x: Floats,
    own_best: Floats,
    leader: Floats,
) -> None:
    """Update the particles' velocities by the rule of PSO, in place.

    v = w·v + c1·U·(own best - x) + c2·U·(leader - x), within ±vmax
    """
    v *= options.w
    for weight, best in ((options.c1, own_best), (options.c2, leader)):
        pull = best - x
        pull *= random.uniform(*x.shape[:2])
        pull *= weight
        v += pull
    v.clip(-options.vmax, options.vmax, out=v)


def iterate_pso(context: SearchContext, options: ParticleOptions) -> Iterator[None]:
    """Run PSO: each particle moves by a velocity that is pulled toward the best positions."""
    x = context.random_population()
    v = np.zeros(x.shape)
    best = Elite(context, x)
    while True:
        yield
        _accelerate(context.random, options, v, x, best.positions, best.leader)
        x = confine(x + v, x, options.bounds)
        best.keep_better(x)


_PUBLISHED_PSO: dict[str, Value] = {"w": 0.9, "c1": 2.0, "c2": 2.0, "vmax": 0.2}

PSO = Algorithm(
    "particle swarm optimization",
    ParticleOptions,
    iterate_pso,
    (
        Preset({}, 100, 1500, {"bounds": "stay", "until": "feasible"}),
        Preset({"preset": "paper"}, 50, 1000, _PUBLISHED_PSO),
    ),
)


@dataclass(frozen=True)
class AdaptiveOptions(ParticleOptions):
    """PSO's options, and the share of particles that fly, with their flights' scale and index."""

    flyers: float = number_option(0.5, 0, 1)
    gamma: float = number_option(0.003, 0, 1e6)
    lambda_: float = number_option(1.0, 0.3, 1.99)


def iterate_adaptive_pso(context: SearchContext, options: AdaptiveOptions) -> Iterator[None]:
    """Run PSO in which a random share of the particles take a Lévy flight instead of moving."""
    random = context.random
    size = context.space.size
    count = int(options.flyers * context.population + 0.5)
    x = context.random_population()
    v = np.zeros(x.shape)
    runs = np.arange(x.shape[2])
    best = Elite(context, x)
    while True:
        yield
        flyers = slice(None), random.permutations(1, context.population)[0, :count], runs
        flight = levy_steps(random, options.lambda_, size, count).astype(np.float64)
        landing = x[flyers] + options.gamma * flight
        resting = v[flyers]
        _accelerate(random, options, v, x, best.positions, best.leader)
        moved = x + v
        moved[flyers], v[flyers] = landing, resting
        x = confine(moved, x, options.bounds)
        best.keep_better(x)


_PUBLISHED_ADAPTIVE_PSO: dict[str, Value] = {
    "flyers": 0.25,
    "w": 0.5,
    "c1": 2.0,
    "c2": 2.0,
    "gamma": 1.0,
    "lambda": 1.5,
    "constraints": "penalty",
}

ADAPTIVE_PSO = Algorithm(
    "adaptive particle swarm optimization",
    AdaptiveOptions,
    iterate_adaptive_pso,
    (
        Preset({}, 100, 1500, {"w": 0.5, "until": "feasible"}),
        Preset({"preset": "paper"}, 20, 1000, _PUBLISHED_ADAPTIVE_PSO),
    ),
)


@dataclass(frozen=True)
class SimplifiedOptions(Options):
    """SSO's cumulative thresholds, which choose where each new coordinate comes from."""

    cg: float = number_option(0.1, 0, 1)
    cp: float | str = automatic_option(0, 1)
    cw: float | str = automatic_option(0, 1)

    def check(self) -> None:
        """Refuse thresholds that are not in the order cg <= cp <= cw."""
        thresholds = {"cg": self.cg, "cp": self.cp, "cw": self.cw}
        given = {name: value for name, value in thresholds.items() if not isinstance(value, str)}
        if list(given.values()) != sorted(given.values()):
            listing = ", ".join(f"{name} = {value:g}" for name, value in given.items())
            raise refusal(
                f"the thresholds {listing} are out of order",
                "they are cumulative, so give cg <= cp <= cw",
            )

    def thresholds(self, decisions: int) -> tuple[float, float, float]:
        """Return Cg, Cp and Cw, working out any that is `auto` from the number of decisions.

        No one chance of a fresh draw suits both 2 decisions and 200.
        """
        fresh = 1.5 / max(decisions, 3)
        cp, cw = self.cp, self.cw
        if isinstance(cw, str):
            cw = max(1 - fresh, self.cg if isinstance(cp, str) else cp)
        if isinstance(cp, str):
            cp = max(cw - fresh / 3, self.cg)
        return self.cg, cp, cw


def _inherit(
    context: SearchContext, options: SimplifiedOptions, x: Floats, own_best: Floats, leader: Floats
) -> Floats:
    """Make new positions by the rule of SSO.

    A uniform ρ for each coordinate takes it from the leader if it is below Cg, from the member's
    own best below Cp, from its present position below Cw, and otherwise from a fresh draw.
    """
    cg, cp, cw = options.thresholds(len(x))
    rho = context.random.uniform(*x.shape[:2])
    if cw < 1:
        # Given that ρ is past Cw, how far past is a fresh uniform number.
        x = np.where(rho < cw, x, (rho - cw) * (1 / (1 - cw)))
    x = np.where(rho < cp, own_best, x)
    return np.where(rho < cg, leader, x)


def iterate_sso(context: SearchContext, options: SimplifiedOptions) -> Iterator[None]:
    """Run SSO: each coordinate is copied from a best position, kept, or drawn afresh."""
    x = context.random_population()
    best = Elite(context, x)
    while True:
        yield
        x = _inherit(context, options, x, best.positions, best.leader)
        best.keep_better(x)


_PUBLISHED_SSO: dict[str, Value] = {"cg": 0.4, "cp": 0.7, "cw": 0.9}

SSO = Algorithm(
    "simplified swarm optimization",
    SimplifiedOptions,
    iterate_sso,
    (Preset({}, 100, 1500), Preset({"preset": "paper"}, 50, 1000, _PUBLISHED_SSO)),
)


@dataclass(frozen=True)
class HybridOptions(ParticleOptions, SimplifiedOptions):
    """The options of PSO and of SSO together."""


def iterate_psso(context: SearchContext, options: HybridOptions) -> Iterator[None]:
    """Run PSSO: whole-number decisions move by the rule of SSO, and the others by that of PSO."""
    whole, real = slice(context.space.whole), slice(context.space.whole, None)
    x = context.random_population()
    v = np.zeros(x[real].shape)
    best = Elite(context, x)
    while True:
        yield
        own_best, leader = best.positions, best.leader
        x[whole] = _inherit(context, options, x[whole], own_best[whole], leader[whole])
        _accelerate(context.random, options, v, x[real], own_best[real], leader[real])
        x[real] = confine(x[real] + v, x[real], options.bounds)
        best.keep_better(x)


PSSO = Algorithm(
    "particle-based simplified swarm optimization",
    HybridOptions,
    iterate_psso,
    (
        Preset({}, 100, 1500, {"bounds": "stay", "until": "feasible"}),
        Preset({"preset": "paper"}, 50, 1000, _PUBLISHED_PSO | _PUBLISHED_SSO),
    ),
)
