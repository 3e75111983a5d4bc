"""The distributions of lives without repair, as logarithms of functions of u = ln(t / mission).

Logarithms keep the digits of both tails. Call these under `np.errstate(all="ignore")`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rrapdsl.model.component import Life, Subsystem
from rrapdsl.model.expression import crisp_value
from rrapdsl.numerics.probability import LN_NEGLIGIBLE, ln_any, ln_complement
from rrapdsl.support.arrays import Floats

Times = tuple[float, ...]
"""Positive times, as multiples of the mission."""


# scipy's incomplete gamma ratios lose their digits as they near underflow.
_LN_NEAR_UNDERFLOW = -600.0
# A cumulative hazard this large means failure, and sums of it stay finite.
_LN_MOST_HAZARD = 650.0


class Tails(ABC):
    """A life of which only the chances of having failed and of lasting are known."""

    @abstractmethod
    def ln_tails(self, u: Floats) -> tuple[Floats, Floats]:
        """Compute ln F and ln S, the log chances to fail and to last, at u = ln(t / mission)."""


class Distribution(Tails):
    """A life whose density is known too."""

    @abstractmethod
    def ln_density(self, u: Floats) -> Floats:
        """Compute ln dF/du, the log of the density of u = ln(t / mission)."""

    def with_hazard(self, share: float) -> "Distribution":
        """Return the life whose failure rate is this share of this one's. The share is above 0."""
        return self if share == 1 else _ScaledHazard(self, share)


@dataclass(frozen=True)
class Weibull(Distribution):
    """A Weibull life, whose cumulative hazard is e^`ln_hazard` at the mission's end.

    Shape 1 is the exponential.
    """

    shape: float
    ln_hazard: float

    def ln_tails(self, u: Floats) -> tuple[Floats, Floats]:
        ln_h = self.shape * u + self.ln_hazard
        ln_s = -np.exp(np.minimum(ln_h, _LN_MOST_HAZARD))
        return np.where(ln_h < LN_NEGLIGIBLE, ln_h, ln_complement(ln_s)), ln_s

    def ln_density(self, u: Floats) -> Floats:
        ln_h = self.shape * u + self.ln_hazard
        return math.log(self.shape) + ln_h - np.exp(np.minimum(ln_h, _LN_MOST_HAZARD))

    def with_hazard(self, share: float) -> "Weibull":
        return Weibull(self.shape, self.ln_hazard + math.log(share))


@dataclass(frozen=True)
class Gamma(Distribution):
    """A gamma life, whose rate is e^`ln_rate` per mission."""

    shape: float
    ln_rate: float

    def ln_tails(self, u: Floats) -> tuple[Floats, Floats]:
        """Compute ln F and ln S at each u, by series where scipy's ratios would underflow."""
        from scipy import special

        a, x = self.shape, np.exp(u + self.ln_rate)
        ln_f, ln_s = np.log(special.gammainc(a, x)), np.log(special.gammaincc(a, x))
        early, late = (ln_f < _LN_NEAR_UNDERFLOW) | (x < 1e-250), ln_s < _LN_NEAR_UNDERFLOW
        if early.any():
            series = special.hyp1f1(1, a + 1, x[early]) / a
            ln_f[early] = self.ln_density(u[early]) + np.log(series)
        if late.any():
            # Legendre's continued fraction, of which few terms count this far out
            rest = np.zeros(late.sum())
            for i in range(20, 0, -1):
                rest = i * (a - i) / (x[late] - a + 2 * i + 1 + rest)
            ln_s[late] = self.ln_density(u[late]) - np.log(x[late] - a + 1 + rest)
        failed = (ln_s < ln_f) & ~early
        return (
            np.where(failed, ln_complement(ln_s), ln_f),
            np.where(failed, ln_s, ln_complement(ln_f)),
        )

    def ln_density(self, u: Floats) -> Floats:
        ln_x = u + self.ln_rate
        return self.shape * ln_x - np.exp(ln_x) - math.lgamma(self.shape)


@dataclass(frozen=True)
class Lognormal(Distribution):
    """A lognormal life, in which u has the mean `mu` and the standard deviation `sigma`."""

    mu: float
    sigma: float

    def ln_tails(self, u: Floats) -> tuple[Floats, Floats]:
        from scipy.special import log_ndtr

        z = (u - self.mu) / self.sigma
        return log_ndtr(z), log_ndtr(-z)

    def ln_density(self, u: Floats) -> Floats:
        z = (u - self.mu) / self.sigma
        return -z * z / 2 - math.log(self.sigma * math.sqrt(2 * math.pi))


@dataclass(frozen=True)
class _ScaledHazard(Distribution):
    """A life with a `share` of another's failure rate, which lasts with the chance S^`share`."""

    whole: Distribution
    share: float

    def ln_tails(self, u: Floats) -> tuple[Floats, Floats]:
        ln_f, ln_s = self.whole.ln_tails(u)
        return ln_any(self.share, ln_f, ln_s), self.share * ln_s

    def ln_density(self, u: Floats) -> Floats:
        ln_s = self.whole.ln_tails(u)[1]
        return math.log(self.share) + self.whole.ln_density(u) + (self.share - 1) * ln_s


def _ln(x: Fraction) -> float:
    """Compute ln x, with its digits kept near 1 and beyond the range of doubles."""
    if 0.5 < x < 2:
        return math.log1p(x - 1)
    if x == 0 or 1e-300 < x < 1e300:
        return math.log(x) if x else -math.inf
    return math.log(x.numerator) - math.log(x.denominator)


def _exponential(t: Fraction, mean: Fraction | int = 1, rate: Fraction | int = 1) -> Distribution:
    """Build an exponential life for a mission of length t, from its mean or its rate."""
    return Weibull(1.0, _ln(t * rate / mean))


def _weibull(t: Fraction, shape: Fraction, scale: Fraction) -> Distribution:
    """Build a Weibull life for a mission of length t."""
    return Weibull(float(shape), float(shape) * _ln(t / scale))


def _gamma(
    t: Fraction, shape: Fraction, rate: Fraction | int = 1, scale: Fraction | int = 1
) -> Distribution:
    """Build a gamma life for a mission of length t, from its shape and its rate or scale."""
    ln_rate = _ln(t * rate / scale)
    return Weibull(1.0, ln_rate) if shape == 1 else Gamma(float(shape), ln_rate)


def _lognormal(t: Fraction, mu: Fraction, sigma: Fraction) -> Distribution:
    """Build a lognormal life for a mission of length t."""
    return Lognormal(float(mu) - _ln(t), float(sigma))


DISTRIBUTIONS: dict[str, Callable[..., Distribution]] = {
    "exponential": _exponential,
    "weibull": _weibull,
    "gamma": _gamma,
    "lognormal": _lognormal,
}
"""For each life without repair, what builds it from the mission's length and its arguments."""


def distribution(subsystem: Subsystem) -> Distribution:
    """Return the distribution of one unit's life. A fixed r is read as an exponential life."""
    life = subsystem.r
    if not isinstance(life, Life):
        hazard = -_ln(crisp_value(life))
        return Weibull(1.0, math.log(hazard) if hazard else -math.inf)
    mission = crisp_value(life.mission)
    if mission == 0:
        return Weibull(1.0, -math.inf)
    return DISTRIBUTIONS[life.name](mission, **subsystem.life_arguments())


def is_exponential(subsystem: Subsystem) -> bool:
    """Say whether a subsystem's units have an r, or a life with a constant failure rate."""
    if not isinstance(subsystem.r, Life):
        return True
    life = distribution(subsystem)
    return isinstance(life, Weibull) and life.shape == 1


def is_instant(life: Tails) -> bool:
    """Say whether a life ends at once, as that of r = 0 does."""
    return isinstance(life, Weibull) and life.ln_hazard == math.inf


def is_endless(life: Tails) -> bool:
    """Say whether a life never ends, as that of r = 1 does."""
    return isinstance(life, Weibull) and life.ln_hazard == -math.inf
