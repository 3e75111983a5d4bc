"""Lives that follow one another: which of them is running at a time, and whether all have ended.

If g is the density of u = ln t for the sum of the earlier lives, and h that of the next, then with
σ(s) = 1 / (1 + e^-s) for the earlier ones' share of the time, their sum has the density

    ∫ g(u + ln σ(s)) h(u + ln σ(-s)) ds.

The integrand is positive and smooth, and has no pole where a life's density in t has one. With
t S(t) in the place of h, the integral is t times the chance that the next life is running; with
t F(t), that it has ended too. Each sum's ln g is tabulated once, and serves every longer sum.
Call these under `np.errstate(all="ignore")`.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from rrapdsl.numerics.probability import Chances
from rrapdsl.numerics.quadrature import interpolate, ln_integrals
from rrapdsl.problem.subsystems.distributions import Distribution, Gamma, Tails, Times, Weibull
from rrapdsl.support.arrays import Floats, Ints

Lives = tuple[Distribution, ...]
Curve = Callable[[Floats], Floats]

# The relative errors of one table and of one integral, both overestimated. They add up over the
# spares, so these leave room for hundreds under 1e-8.
_TABLE_ERROR, _INTEGRAL_ERROR = 2e-11, 2e-12
# Times so early that they have under e^-32 of the chance are left out.
_LN_NEGLIGIBLE = -32.0
_CACHED = 8192


def in_turn(earlier: Lives, last: Tails, times: Times) -> Chances:
    """q and p of a part that lasts for the sum of these lives."""
    q = ended(earlier, last, times)
    if (q < 0.5).all():
        return q, 1 - q
    before = (running(earlier[:j], life, times) for j, life in enumerate(earlier))
    return q, sum(before, running(earlier, last, times))


def failure_counts(life: Distribution, most: int, times: Times) -> Floats:
    """The chances that a renewal process has 0, 1, ..., `most` and more failures, by time."""
    counts = np.zeros((most + 2, len(times)))
    for j in range(most + 1):
        counts[j] = running((life,) * j, life, times)
        # Once more failures are too unlikely for a double, there is no need to go on.
        if j == most or not counts[j].any():
            counts[-1] = ended((life,) * j, life, times)
            if not counts[-1].any():
                break
    return counts


@lru_cache(_CACHED)
def running(earlier: Lives, life: Tails, times: Times) -> Floats:
    """The chance that the `earlier` lives have all ended, and the next has not."""
    if earlier and isinstance(life, Gamma) and set(earlier) == {life}:
        before, after = (_gamma_sum(life, len(earlier) + more, times) for more in (0, 1))
        # Of the two differences, that of the smaller tails keeps more digits.
        early, late = before[0] - after[0], after[1] - before[1]
        chance: Floats = np.where(before[0] < after[1], early, late)
        return chance
    return _after(earlier, life, times, tail=1)


@lru_cache(_CACHED)
def ended(earlier: Lives, life: Tails, times: Times) -> Floats:
    """The chance that the `earlier` lives and the next have all ended."""
    if isinstance(life, Gamma) and set(earlier) == {life}:
        chance: Floats = _gamma_sum(life, len(earlier) + 1, times)[0]
        return chance
    return _after(earlier, life, times, tail=0)


@lru_cache(_CACHED)
def _gamma_sum(life: Gamma, count: int, times: Times) -> Floats:
    tails: Floats = np.exp(Gamma(life.shape * count, life.ln_rate).ln_tails(np.log(times)))
    return tails


def _after(earlier: Lives, life: Tails, times: Times, tail: int) -> Floats:
    u: Floats = np.log(times)
    if not earlier:
        return np.exp(life.ln_tails(u)[tail])
    window = _window(frozenset(earlier), min(times), max(times))
    found = window.convolve(
        _ln_density(earlier, window),
        lambda v: v + life.ln_tails(v)[tail],
        u,
        np.full(len(u), _INTEGRAL_ERROR),
    )
    chance: Floats = np.exp(found - u)
    return chance


class _Window:
    """The range of u that tables of these lives need, for times from `first` to `last`."""

    def __init__(self, lives: frozenset[Distribution], first: float, last: float) -> None:
        # Even with many spares, most lives in a sum that comes to `first` are longer than this.
        self._lives, self._short = lives, math.log(first / 50)
        depths = 2.0 ** np.arange(5, 24, 0.25)
        deep = self._ln_weight(self._short - depths) <= _LN_NEGLIGIBLE
        depth = math.log(last) - self._short + depths[deep.argmax() if deep.any() else -1]
        steps = math.ceil(math.log(depth, 4))
        self.edges = math.log(last) - np.append(depth / 4.0 ** np.arange(steps), 0)
        # s = sinh τ puts most nodes where the two shares are of one size.
        self._reach = np.linspace(-1, 1, 7) * math.asinh(depth)

    def _ln_weight(self, u: Floats) -> Floats:
        """How much times up to each u can count in a result: 0 is in full."""
        weight = u - self._short
        for life in self._lives:
            ln_f = life.ln_tails(np.append(u, self._short))[0]
            weight = np.maximum(weight, (ln_f[:-1] - ln_f[-1]).reshape(u.shape))
        return np.minimum(weight, 0)

    def looseness(self, u: Floats) -> Floats:
        return np.exp(np.minimum(-self._ln_weight(u), 16))

    def convolve(self, ln_g: Curve, ln_h: Curve, u: Floats, tolerance: Floats) -> Floats:
        def ln_integrand(rows: Ints, tau: Floats) -> Floats:
            s = np.sinh(tau)
            at = u[rows, None] - np.log1p(np.exp(-np.abs(s)))
            return ln_g(at + np.minimum(s, 0)) + ln_h(at - np.maximum(s, 0)) + np.log(np.cosh(tau))

        return ln_integrals(ln_integrand, self._reach, tolerance)


_window = lru_cache(_CACHED)(_Window)


@lru_cache(_CACHED)
def _ln_density(lives: Lives, window: _Window) -> Curve:
    """ln g of the sum of these lives."""
    last = lives[-1]
    if len(lives) == 1:
        return last.ln_density
    if set(lives) == {last}:
        if isinstance(last, Gamma):
            return Gamma(last.shape * len(lives), last.ln_rate).ln_density
        if isinstance(last, Weibull) and last.shape == 1:
            return Gamma(len(lives), last.ln_hazard).ln_density
    if len(lives) % 64 == 0:
        # Filling the cache from below keeps the recursion shallow.
        for count in range(32, len(lives), 32):
            _ln_density(lives[:count], window)
    ln_g = _ln_density(lives[:-1], window)
    return interpolate(
        lambda u: window.convolve(ln_g, last.ln_density, u, _INTEGRAL_ERROR * window.looseness(u)),
        window.edges,
        lambda u: _TABLE_ERROR * window.looseness(u),
    )
