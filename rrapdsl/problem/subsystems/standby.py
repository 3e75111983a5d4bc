"""Spares that do not age while they wait, with any life: cold and mixed spares, and `standby`.

Such a subsystem lasts for a sum of lives, whose distribution is found by convolution.

If g is the density of u = ln t for the sum of the earlier lives, and h that of the next, then with
σ(s) = 1 / (1 + e^-s) for the earlier ones' share of the time, their sum has the density

    ∫ g(u + ln σ(s)) h(u + ln σ(-s)) ds.

The integrand is positive and smooth, and has no pole where a life's density in t has one. With
t S(t) in the place of h, the integral is t times the chance that the next life is running; with
t F(t), that it has ended too. Each sum's ln g is tabulated once, and serves every longer sum.
Call these under `np.errstate(all="ignore")`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rrapdsl.model.component import Subsystem
from rrapdsl.model.expression import crisp_value
from rrapdsl.numerics.probability import Chances, behind_switch, in_series, ln_any
from rrapdsl.numerics.quadrature import interpolate, ln_integrals
from rrapdsl.problem.subsystems.distributions import (
    Distribution,
    Gamma,
    Tails,
    Times,
    Weibull,
    distribution,
    is_endless,
    is_instant,
)
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.diagnostics import refusal

_Lives = tuple[Distribution, ...]
_Curve = Callable[[Floats], Floats]

# The relative errors of one table and of one integral, both overestimated. They add up over the
# spares, so these leave room for hundreds under 1e-8.
_TABLE_ERROR, _INTEGRAL_ERROR = 2e-11, 2e-12
# Times so early that they have under e^-32 of the chance are left out.
_LN_LEAST_WEIGHT = -32.0
_CACHED = 8192


def cold_chances(subsystem: Subsystem, n: Ints, times: Times) -> Chances:
    """Compute the chances to fail and to work with cold spares, by unit count n and by time.

    Each of the k running units is replaced when it fails, as a renewal process. The subsystem lasts
    if there are at most n - k failures in all.
    """
    spares = n[:, 0] - subsystem.k

    def for_life(life: Distribution) -> tuple[Chances, Chances]:
        """Compute the chances without the spares and with them, for units of this life."""
        counts = _sum_of_counts(_failure_counts(life, int(spares[-1]), times), subsystem.k)
        within, beyond = np.cumsum(counts, axis=0), _at_least(counts)[1:]
        return (beyond[0], within[0]), (beyond[spares], within[spares])

    return _with_switch_and_ccf(subsystem, times, for_life)


def _sum_of_counts(counts: Floats, places: int) -> Floats:
    """Compute the distribution of the sum of `places` independent counts, each like `counts`.

    Row j is the chance of j failures, and the last row is "or more".
    """
    if places == 1:
        return counts
    half = _sum_of_counts(counts, places // 2)
    doubled = _add_counts(half, half)
    return _add_counts(doubled, counts) if places % 2 else doubled


def _add_counts(first: Floats, second: Floats) -> Floats:
    """Convolve the distributions of two counts, in which the last row is "or more"."""
    total = np.zeros_like(first)
    last = len(first) - 1
    for j in range(last):
        total[j:last] += first[j] * second[: last - j]
    total[last] = (first * _at_least(second)[::-1]).sum(axis=0)
    return total


def _at_least(counts: Floats) -> Floats:
    """Turn the chances of exactly j failures into those of at least j."""
    return np.cumsum(counts[::-1], axis=0)[::-1]


def mixed_chances(subsystem: Subsystem, n: Ints, times: Times) -> Chances:
    """Compute q and p where `running` units work together, and spares then take over one by one.

    The subsystem's life is the longest of the running units' lives, plus that of each spare. A sum
    does not depend on its order, so the spares are put first: their sums serve every `running`.
    """
    if subsystem.k > 1:
        raise refusal("mixed spares need k = 1", "use `cold` or `active` spares for a vote")
    together = np.minimum(n[:, 0], subsystem.running)
    spares = n[:, 0] - together

    def for_life(life: Distribution) -> tuple[Chances, Chances]:
        """Compute the chances without the spares and with them, for units of this life."""
        chances = np.empty((2, 2, len(n), len(times)))
        for row, (count, m) in enumerate(zip(together.tolist(), spares.tolist(), strict=True)):
            group = _Longest(life, count) if count > 1 else life
            chances[:, :, row] = (
                _chances_of_sum((), group, times),
                _chances_of_sum((life,) * m, group, times),
            )
            if m and not chances[1, 0, row].any():
                # Failure is already too unlikely for a double, and more spares keep it so.
                chances[:, :, row:] = chances[:, :, row, None]
                break
        return (chances[0, 0], chances[0, 1]), (chances[1, 0], chances[1, 1])

    return _with_switch_and_ccf(subsystem, times, for_life)


@dataclass(frozen=True)
class _Longest(Tails):
    """The longest of `count` independent lives."""

    life: Distribution
    count: int

    def ln_tails(self, u: Floats) -> tuple[Floats, Floats]:
        ln_f, ln_s = self.life.ln_tails(u)
        return self.count * ln_f, ln_any(self.count, ln_s, ln_f)


def standby_chances(members: Sequence[Subsystem], times: Times) -> Chances:
    """Compute q and p of single units that each start when the one before has failed."""
    never, surely = np.zeros(len(times)), np.ones(len(times))
    # A `with` can raise k above the member's one unit, which then has failed from the start.
    enough = (distribution(member) for member in members if member.k == 1)
    lives = tuple(life for life in enough if not is_instant(life))
    if any(map(is_endless, lives)):
        return never, surely
    if not lives:
        return surely, never
    return _chances_of_sum(lives[:-1], lives[-1], times)


def _with_switch_and_ccf(
    subsystem: Subsystem, times: Times, chances: Callable[[Distribution], tuple[Chances, Chances]]
) -> Chances:
    """Add a subsystem's switch and its common-cause failures to the chances of its units.

    `chances(life)` gives q and p without the spares and with them, for independent units.
    """
    life = distribution(subsystem)
    ccf = crisp_value(subsystem.ccf)
    ln_r = life.ln_tails(np.log(times))[1]
    if ccf == 1 or is_endless(life) or is_instant(life):
        return -np.expm1(ln_r), np.exp(ln_r)
    stuck, spared = chances(life.with_hazard(float(1 - ccf)))
    q, p = behind_switch(float(1 - crisp_value(subsystem.switch)), stuck, spared)
    return in_series(float(ccf) * ln_r, q, p) if ccf else (q, p)


def _chances_of_sum(earlier: _Lives, last: Tails, times: Times) -> Chances:
    """Compute q and p, at each time, of a part that lasts for the sum of these lives."""
    q = _chance_ended(earlier, last, times)
    if (q < 0.5).all():
        return q, 1 - q
    before = (_chance_running(earlier[:j], life, times) for j, life in enumerate(earlier))
    return q, sum(before, _chance_running(earlier, last, times))


def _failure_counts(life: Distribution, most: int, times: Times) -> Floats:
    """Compute the chances, by time, of 0, 1, ..., `most` and more failures in a renewal process."""
    counts = np.zeros((most + 2, len(times)))
    for j in range(most + 1):
        counts[j] = _chance_running((life,) * j, life, times)
        # Once more failures are too unlikely for a double, there is no need to go on.
        if j == most or not counts[j].any():
            counts[-1] = _chance_ended((life,) * j, life, times)
            if not counts[-1].any():
                break
    return counts


@lru_cache(_CACHED)
def _chance_running(earlier: _Lives, life: Tails, times: Times) -> Floats:
    """Compute the chance, by time, that the `earlier` lives have ended and the next has not."""
    if earlier and isinstance(life, Gamma) and set(earlier) == {life}:
        before, after = (_gamma_sum_tails(life, len(earlier) + more, times) for more in (0, 1))
        # Of the two differences, that of the smaller tails keeps more digits.
        early, late = before[0] - after[0], after[1] - before[1]
        chance: Floats = np.where(before[0] < after[1], early, late)
        return chance
    return _convolve_tail(earlier, life, times, tail=1)


@lru_cache(_CACHED)
def _chance_ended(earlier: _Lives, life: Tails, times: Times) -> Floats:
    """Compute the chance, at each time, that the `earlier` lives and the next have all ended."""
    if isinstance(life, Gamma) and set(earlier) == {life}:
        chance: Floats = _gamma_sum_tails(life, len(earlier) + 1, times)[0]
        return chance
    return _convolve_tail(earlier, life, times, tail=0)


@lru_cache(_CACHED)
def _gamma_sum_tails(life: Gamma, count: int, times: Times) -> Floats:
    """Compute F and S of the sum of `count` like gamma lives, which is a gamma life too."""
    tails: Floats = np.exp(Gamma(life.shape * count, life.ln_rate).ln_tails(np.log(times)))
    return tails


def _convolve_tail(earlier: _Lives, life: Tails, times: Times, tail: int) -> Floats:
    """Compute the chance that the `earlier` lives have ended, and the next has ended or not.

    `tail` is 0 for the chance that it has ended too, and 1 for the chance that it is running.
    """
    u: Floats = np.log(times)
    if not earlier:
        return np.exp(life.ln_tails(u)[tail])
    time_range = _time_range(frozenset(earlier), min(times), max(times))
    ln_integral = time_range.convolve(
        _ln_density_of_sum(earlier, time_range),
        lambda v: v + life.ln_tails(v)[tail],
        u,
        np.full(len(u), _INTEGRAL_ERROR),
    )
    chance: Floats = np.exp(ln_integral - u)
    return chance


class _TimeRange:
    """The range of u = ln t that tables of these lives need, for times `first` to `last`."""

    def __init__(self, lives: frozenset[Distribution], first: float, last: float) -> None:
        self._lives = lives
        # Even with many spares, most lives in a sum that comes to `first` are longer than this.
        self._short = math.log(first / 50)
        depths = 2.0 ** np.arange(5, 24, 0.25)
        deep = self._ln_weight(self._short - depths) <= _LN_LEAST_WEIGHT
        depth = math.log(last) - self._short + depths[deep.argmax() if deep.any() else -1]
        steps = math.ceil(math.log(depth, 4))
        self.edges = math.log(last) - np.append(depth / 4.0 ** np.arange(steps), 0)
        # s = sinh τ puts most nodes where the two shares are of one size.
        self._reach = np.linspace(-1, 1, 7) * math.asinh(depth)

    def _ln_weight(self, u: Floats) -> Floats:
        """Estimate ln of the weight, at most 1, that log times up to u can have in a result."""
        weight = u - self._short
        for life in self._lives:
            ln_f = life.ln_tails(np.append(u, self._short))[0]
            weight = np.maximum(weight, (ln_f[:-1] - ln_f[-1]).reshape(u.shape))
        return np.minimum(weight, 0)

    def looseness(self, u: Floats) -> Floats:
        """Compute the factor by which an integral's tolerance may grow at each log time u.

        It is largest at early times, which add little to the result.
        """
        return np.exp(np.minimum(-self._ln_weight(u), 16))

    def convolve(self, ln_g: _Curve, ln_h: _Curve, u: Floats, tolerance: Floats) -> Floats:
        """Compute ln of the convolution of two functions of log time, at each u."""

        def ln_integrand(rows: Ints, tau: Floats) -> Floats:
            """Compute ln of the convolution's integrand at s = sinh τ."""
            s = np.sinh(tau)
            at = u[rows, None] - np.log1p(np.exp(-np.abs(s)))
            return ln_g(at + np.minimum(s, 0)) + ln_h(at - np.maximum(s, 0)) + np.log(np.cosh(tau))

        return ln_integrals(ln_integrand, self._reach, tolerance)


_time_range = lru_cache(_CACHED)(_TimeRange)


@lru_cache(_CACHED)
def _ln_density_of_sum(lives: _Lives, time_range: _TimeRange) -> _Curve:
    """Return the function that gives ln of the density of u = ln t, for a sum of lives."""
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
            _ln_density_of_sum(lives[:count], time_range)
    ln_g = _ln_density_of_sum(lives[:-1], time_range)
    return interpolate(
        lambda u: time_range.convolve(
            ln_g, last.ln_density, u, _INTEGRAL_ERROR * time_range.looseness(u)
        ),
        time_range.edges,
        lambda u: _TABLE_ERROR * time_range.looseness(u),
    )
