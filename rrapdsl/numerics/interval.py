"""Interval arithmetic on arrays, rounded outward.

A result encloses the function wherever it is defined on the operands. Ends are never NaN, `low`
is never +inf and `high` never -inf. Rounding is relative, so it keeps zeros and signs.
Call these under `np.errstate(all="ignore")`.
"""

import sys
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rrapdsl.support.arrays import Bools, Floats

_LARGEST, _LEAST_NORMAL = sys.float_info.max, sys.float_info.min
# IEEE 754 rounds * / and sqrt correctly. numpy's other functions are within 4 units in the last
# place, and get at least 16.
_CORRECTLY_ROUNDED = 2.0**-51
_LIBRARY_ERROR = 2.0**-48


@dataclass(frozen=True, slots=True)
class Interval:
    """An array of closed intervals, as the arrays of their lower and upper ends."""

    low: Floats
    high: Floats

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(_sum_down(self.low, other.low), -_sum_down(-self.high, -other.high))

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __mul__(self, other: "Interval") -> "Interval":
        ends = (other.low,) if other.low is other.high else (other.low, other.high)
        corners = (a * b for a in (self.low, self.high) for b in ends)
        product = _range_of(*corners, error=_CORRECTLY_ROUNDED)
        if not _may_underflow(product):
            return product
        up, down = self.high > 0, self.low < 0
        other_up, other_down = other.high > 0, other.low < 0
        positive = up & other_up | down & other_down
        negative = up & other_down | down & other_up
        return _widen_underflow(product, positive, negative)

    def __truediv__(self, other: "Interval") -> "Interval":
        return self * reciprocal(other)

    @property
    def holds_zero(self) -> Bools:
        """Whether each interval contains 0."""
        return (self.low <= 0) & (self.high >= 0)

    def unless(self, unknown: Bools) -> "Interval":
        """Return these intervals, with the whole real line wherever `unknown` is true."""
        if not unknown.any():
            return self
        return Interval(np.where(unknown, -np.inf, self.low), np.where(unknown, np.inf, self.high))


def point(value: ArrayLike) -> Interval:
    """Make an interval of no width from each number. A NaN becomes the whole line."""
    array = np.asarray(value, dtype=float)
    if np.isfinite(array).all():
        return Interval(array, array)
    return outward(array, array, 0.0)


def outward(low: Floats, high: Floats, error: float = _LIBRARY_ERROR) -> Interval:
    """Make the interval between two computed ends, widened by their relative `error`."""
    low = np.minimum(low * (1 - error), low * (1 + error))
    high = np.maximum(high * (1 - error), high * (1 + error))
    return Interval(
        np.minimum(np.fmax(low, -np.inf), _LARGEST), np.maximum(np.fmin(high, np.inf), -_LARGEST)
    )


def where(condition: Bools, yes: Interval, no: Interval) -> Interval:
    """Choose from two arrays of intervals by a condition, as `numpy.where` does."""
    return Interval(np.where(condition, yes.low, no.low), np.where(condition, yes.high, no.high))


def hull(a: Interval, b: Interval) -> Interval:
    """Return the least interval that holds both."""
    return Interval(np.minimum(a.low, b.low), np.maximum(a.high, b.high))


def minimum(a: Interval, b: Interval) -> Interval:
    return Interval(np.minimum(a.low, b.low), np.minimum(a.high, b.high))


def maximum(a: Interval, b: Interval) -> Interval:
    return Interval(np.maximum(a.low, b.low), np.maximum(a.high, b.high))


def absolute(x: Interval) -> Interval:
    # Adding 0.0 turns -0.0 into 0.0, whose reciprocal and odd powers have the right sign.
    return Interval(np.maximum(np.maximum(x.low, -x.high), 0.0) + 0.0, np.maximum(-x.low, x.high))


def square(x: Interval) -> Interval:
    """Enclose x², which unlike x * x is never negative."""
    size = absolute(x)
    squared = outward(size.low * size.low, size.high * size.high, _CORRECTLY_ROUNDED)
    return _widen_underflow(squared, size.high > 0)


def reciprocal(x: Interval) -> Interval:
    """Enclose 1 / x, which is the whole line where x has both signs."""
    low = np.where(x.high == 0, -np.inf, 1 / x.high)
    high = np.where(x.low == 0, np.inf, 1 / x.low)
    inverse = _widen_underflow(outward(low, high, _CORRECTLY_ROUNDED), x.high > 0, x.low < 0)
    return inverse.unless((x.low < 0) & (x.high > 0))


def exp(x: Interval) -> Interval:
    wide = _widen_underflow(outward(np.exp(x.low), np.exp(x.high)), True)
    return _clamp_at_one(wide, at_least=x.low >= 0, at_most=x.high <= 0)


def expm1(x: Interval) -> Interval:
    """Enclose e^x - 1, with its digits kept near x = 0."""
    return outward(np.expm1(x.low), np.expm1(x.high))


def ln(x: Interval) -> Interval:
    """Enclose the natural logarithm over the part of x that is not negative."""
    return outward(np.log(np.maximum(x.low, 0.0)), np.log(x.high))


def log10(x: Interval) -> Interval:
    """Enclose the logarithm to base 10 over the part of x that is not negative."""
    return outward(np.log10(np.maximum(x.low, 0.0)), np.log10(x.high))


def sqrt(x: Interval) -> Interval:
    """Enclose the square root over the part of x that is not negative."""
    wide = outward(np.sqrt(np.maximum(x.low, 0.0)), np.sqrt(x.high), _CORRECTLY_ROUNDED)
    return _clamp_at_one(wide, at_least=x.low >= 1, at_most=x.high <= 1)


def power(x: Interval, y: Interval) -> Interval:
    """Enclose x^y, which for a negative x is defined at whole y alone."""
    right = _positive_power(Interval(np.maximum(x.low, 0.0) + 0.0, np.abs(x.high)), y)
    negative = x.low < 0
    if not negative.any():
        return right
    exact = y.low == y.high
    whole = exact & (y.low == np.rint(y.low))
    mirrored = _positive_power(Interval(np.maximum(-x.high, 0.0) + 0.0, np.abs(x.low)), y)
    left = where(y.low % 2 == 1, -mirrored, mirrored)
    both = where(x.high < 0, left, hull(left, right))
    return where(negative & whole, both, right).unless(negative & may_be_whole(y) & ~whole)


def may_be_whole(y: Interval) -> Bools:
    """Say whether each interval contains a whole number."""
    return np.ceil(y.low) <= y.high


def sin(x: Interval) -> Interval:
    return _sinusoid(x, np.sin(x.low), np.sin(x.high), crest=0.25)


def cos(x: Interval) -> Interval:
    return _sinusoid(x, np.cos(x.low), np.cos(x.high), crest=0.0)


def tan(x: Interval) -> Interval:
    """Enclose the tangent, which is the whole line where x may pass a pole."""
    # Over less than a period, tan ends lower than it starts exactly when it passes a pole.
    first, last = np.tan(x.low), np.tan(x.high)
    return outward(first, last).unless(~((x.high - x.low < 3) & (first <= last)))


def _sum_down(a: Floats, b: Floats) -> Floats:
    """Add two arrays, rounding down.

    Knuth's two-sum gives the rounding error, so exact sums stay exact.
    """
    total = a + b
    part = total - a
    error = (a - (total - part)) + (b - part)
    return np.where(error >= 0, total, np.nextafter(total, -np.inf))


def _may_underflow(x: Interval) -> bool:
    """Say whether any end is so near 0 that it may have underflowed."""
    return bool(np.minimum(np.abs(x.low), np.abs(x.high)).min(initial=1.0) < _LEAST_NORMAL)


def _widen_underflow(x: Interval, positive: ArrayLike, negative: ArrayLike = False) -> Interval:
    """Widen interval bounds that are so near 0 that they may have underflowed.

    `positive` and `negative` say on which sides of 0 true values can lie.
    """
    if not _may_underflow(x):
        return x
    return Interval(
        np.where(np.abs(x.low) < _LEAST_NORMAL, np.where(negative, -_LEAST_NORMAL, 0.0), x.low),
        np.where(np.abs(x.high) < _LEAST_NORMAL, np.where(positive, _LEAST_NORMAL, 0.0), x.high),
    )


def _range_of(*corners: Floats, error: float) -> Interval:
    """Enclose some values that each have a relative `error`.

    A NaN among them is 0 * inf, whose limits the other values cover.
    """
    low = high = corners[0]
    for corner in corners[1:]:
        low, high = np.fmin(low, corner), np.fmax(high, corner)
    return outward(low, high, error)


def _positive_power(x: Interval, y: Interval) -> Interval:
    """Enclose x^y for x >= 0."""
    # x^y = exp(y ln x), and a product has its extremes at the corners.
    exponents = (y.low,) if y.low is y.high else (y.low, y.high)
    wide = _range_of(
        *(np.power(a, b) for a in (x.low, x.high) for b in exponents), error=_LIBRARY_ERROR
    )
    wide = _widen_underflow(wide, x.high > 0)
    small, large = x.high <= 1, x.low >= 1
    rising, falling = y.low >= 0, y.high <= 0
    return _clamp_at_one(
        wide, at_least=large & rising | small & falling, at_most=small & rising | large & falling
    )


def _clamp_at_one(x: Interval, at_least: Bools, at_most: Bools) -> Interval:
    """Undo rounding across 1 where the side is known, so that `1 - r^n` keeps its sign."""
    return Interval(
        np.where(at_least, np.maximum(x.low, 1.0), x.low),
        np.where(at_most, np.minimum(x.high, 1.0), x.high),
    )


def _sinusoid(x: Interval, first: Floats, last: Floats, crest: float) -> Interval:
    """Bound a sine or cosine over x, given its values at x's lower and upper limits.

    `crest` is where it reaches 1, as a share of a full turn.
    """
    ends = outward(np.minimum(first, last), np.maximum(first, last))
    turns = outward(x.low / (2 * np.pi), x.high / (2 * np.pi))
    peaks = may_be_whole(turns - point(crest))
    dips = may_be_whole(turns - point(crest + 0.5))
    return Interval(
        np.where(dips, -1.0, np.maximum(ends.low, -1.0)),
        np.where(peaks, 1.0, np.minimum(ends.high, 1.0)),
    )
