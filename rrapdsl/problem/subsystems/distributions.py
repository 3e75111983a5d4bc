"""§ Say what this file is for."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rrapdsl.model.component import Life, Subsystem
from rrapdsl.model.expression import Expression, crisp_value
from rrapdsl.model.lives import ANY, NOT_NEGATIVE, POSITIVE, Argument, Signature
from rrapdsl.numerics.probability import ln_complement
from rrapdsl.support.arrays import Floats

# § §


Times = tuple[float, ...]
"""Positive times, in missions."""


def arguments(subsystem: Subsystem) -> dict[str, Fraction]:
    """The arguments that were written for its life."""
    written: tuple[tuple[str, Expression], ...] = ()
    if isinstance(subsystem.r, Life):
        written = subsystem.r.arguments
    return {name: crisp_value(value) for name, value in written}


# § The distributions of lives without repair, as logarithms of functions of u = ln(t / mission).
# §
# § Logarithms keep the digits of both tails. Call these under `np.errstate(all="ignore")`.


# Below e^-40, 1 - (1 - x)^c is c x to the last digit.
LN_SLIGHT = -40.0
# scipy's incomplete gamma ratios lose their digits as they near underflow.
_LN_FAINT = -600.0
# A cumulative hazard this large means failure, and sums of it stay finite.
_LN_VAST = 650.0


class Tails(ABC):
    @abstractmethod
    def ln_tails(self, u: Floats) -> tuple[Floats, Floats]:
        """ln F and ln S: the chances of having failed, and of lasting."""


class Distribution(Tails):
    @abstractmethod
    def ln_density(self, u: Floats) -> Floats:
        """ln dF/du"""

    def with_hazard(self, share: float) -> "Distribution":
        """The life that has this share of the hazard, which is above 0."""
        return self if share == 1 else _Proportional(self, share)


@dataclass(frozen=True)
class Weibull(Distribution):
    """The cumulative hazard is e^`ln_hazard` at the mission's end. Shape 1 is the exponential."""

    shape: float
    ln_hazard: float

    def ln_tails(self, u: Floats) -> tuple[Floats, Floats]:
        ln_h = self.shape * u + self.ln_hazard
        ln_s = -np.exp(np.minimum(ln_h, _LN_VAST))
        return np.where(ln_h < LN_SLIGHT, ln_h, ln_complement(ln_s)), ln_s

    def ln_density(self, u: Floats) -> Floats:
        ln_h = self.shape * u + self.ln_hazard
        return math.log(self.shape) + ln_h - np.exp(np.minimum(ln_h, _LN_VAST))

    def with_hazard(self, share: float) -> "Weibull":
        return Weibull(self.shape, self.ln_hazard + math.log(share))


@dataclass(frozen=True)
class Gamma(Distribution):
    shape: float
    ln_rate: float

    def ln_tails(self, u: Floats) -> tuple[Floats, Floats]:
        from scipy import special

        a, x = self.shape, np.exp(u + self.ln_rate)
        ln_f, ln_s = np.log(special.gammainc(a, x)), np.log(special.gammaincc(a, x))
        early, late = (ln_f < _LN_FAINT) | (x < 1e-250), ln_s < _LN_FAINT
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
        return np.where(failed, ln_complement(ln_s), ln_f), np.where(
            failed, ln_s, ln_complement(ln_f)
        )

    def ln_density(self, u: Floats) -> Floats:
        ln_x = u + self.ln_rate
        return self.shape * ln_x - np.exp(ln_x) - math.lgamma(self.shape)


@dataclass(frozen=True)
class Lognormal(Distribution):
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
class _Proportional(Distribution):
    """Lasts with the chance S^`share`."""

    whole: Distribution
    share: float

    def ln_tails(self, u: Floats) -> tuple[Floats, Floats]:
        ln_f, ln_s = self.whole.ln_tails(u)
        return ln_any(self.share, ln_f, ln_s), self.share * ln_s

    def ln_density(self, u: Floats) -> Floats:
        ln_s = self.whole.ln_tails(u)[1]
        return math.log(self.share) + self.whole.ln_density(u) + (self.share - 1) * ln_s


def ln_any(count: float, ln_x: Floats, ln_rest: Floats) -> Floats:
    """ln(1 - (1 - x)^count), from ln x and ln(1 - x)."""
    return np.where(ln_x < LN_SLIGHT, math.log(count) + ln_x, ln_complement(count * ln_rest))


def _ln(x: Fraction) -> float:
    if 0.5 < x < 2:
        return math.log1p(x - 1)
    if x == 0 or 1e-300 < x < 1e300:
        return math.log(x) if x else -math.inf
    return math.log(x.numerator) - math.log(x.denominator)


def _exponential(t: Fraction, mean: Fraction | int = 1, rate: Fraction | int = 1) -> Distribution:
    return Weibull(1.0, _ln(t * rate / mean))


def _weibull(t: Fraction, shape: Fraction, scale: Fraction) -> Distribution:
    return Weibull(float(shape), float(shape) * _ln(t / scale))


def _gamma(
    t: Fraction, shape: Fraction, rate: Fraction | int = 1, scale: Fraction | int = 1
) -> Distribution:
    ln_rate = _ln(t * rate / scale)
    return Weibull(1.0, ln_rate) if shape == 1 else Gamma(float(shape), ln_rate)


def _lognormal(t: Fraction, mu: Fraction, sigma: Fraction) -> Distribution:
    return Lognormal(float(mu) - _ln(t), float(sigma))


def _life(
    build: Callable[..., Distribution], example: str, *spelt: Argument
) -> tuple[str, tuple[Signature, Callable[..., Distribution]]]:
    name = example.partition("(")[0]
    either = tuple(argument.name for argument in spelt if not argument.required)
    return name, (Signature(name, spelt, example, needs_mission=True, either=either), build)


DISTRIBUTIONS = dict(
    [
        _life(
            _exponential,
            "exponential(mean = 9000)",
            Argument("mean", POSITIVE, "falls", required=False),
            Argument("rate", NOT_NEGATIVE, "rises", required=False),
        ),
        _life(
            _weibull,
            "weibull(shape = 2, scale = 1000)",
            Argument("shape"),
            Argument("scale", POSITIVE, "falls"),
        ),
        _life(
            _gamma,
            "gamma(shape = 2, rate = 0.001)",
            Argument("shape", POSITIVE, "falls"),
            Argument("rate", POSITIVE, "rises", required=False),
            Argument("scale", POSITIVE, "falls", required=False),
        ),
        _life(
            _lognormal,
            "lognormal(mu = 7.5, sigma = 0.6)",
            Argument("mu", ANY, "falls"),
            Argument("sigma"),
        ),
    ]
)
"""Each life's spelling, and what builds it from the mission and its arguments."""


def distribution(subsystem: Subsystem) -> Distribution:
    """The life of one unit. A fixed r is read as an exponential life."""
    life = subsystem.r
    if not isinstance(life, Life):
        hazard = -_ln(crisp_value(life))
        return Weibull(1.0, math.log(hazard) if hazard else -math.inf)
    mission = crisp_value(life.mission)
    if mission == 0:
        return Weibull(1.0, -math.inf)
    return DISTRIBUTIONS[life.name][1](mission, **arguments(subsystem))


def is_exponential(subsystem: Subsystem) -> bool:
    """Whether it has an r, or a life with a constant failure rate."""
    if not isinstance(subsystem.r, Life):
        return True
    life = distribution(subsystem)
    return isinstance(life, Weibull) and life.shape == 1


def is_instant(life: Tails) -> bool:
    """Whether it is the life of r = 0."""
    return isinstance(life, Weibull) and life.ln_hazard == math.inf


def is_endless(life: Tails) -> bool:
    """Whether it is the life of r = 1."""
    return isinstance(life, Weibull) and life.ln_hazard == -math.inf
