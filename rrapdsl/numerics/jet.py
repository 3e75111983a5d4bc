"""Jets: intervals that hold a formula's value and its first two derivatives over cells.

They are combined by the chain rule. Where the formula may have a pole or a gap, both derivatives
are the whole line. Where it may have a kink, the second is, and the first holds the slopes on both
sides. Call these under `np.errstate(all="ignore")`.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from rrapdsl.model.operators import OPERATORS
from rrapdsl.numerics import interval as iv
from rrapdsl.numerics.interval import Interval
from rrapdsl.support.arrays import Bools

_ZERO, _HALF, _ONE, _TWO = (iv.point(value) for value in (0.0, 0.5, 1.0, 2.0))
_LN_10 = iv.ln(iv.point(10.0))
_NOWHERE = np.zeros((), dtype=bool)


@dataclass(frozen=True, slots=True)
class Jet:
    """Intervals that hold a formula's value, slope and curvature in each cell.

    `undefined` marks cells in which the formula has no value at any point.
    """

    value: Interval
    slope: Interval = _ZERO
    curvature: Interval = _ZERO
    undefined: Bools = field(default_factory=lambda: _NOWHERE)

    @property
    def is_constant(self) -> bool:
        """Whether the formula is known not to depend on the variable."""
        return self.slope is _ZERO

    def __neg__(self) -> "Jet":
        if self.is_constant:
            return replace(self, value=-self.value)
        return Jet(-self.value, -self.slope, -self.curvature, self.undefined)

    def __add__(self, other: "Jet") -> "Jet":
        slope = _plus(self.slope, other.slope)
        return Jet(self.value + other.value, slope, _plus(self.curvature, other.curvature))

    def __sub__(self, other: "Jet") -> "Jet":
        return self + -other

    def __mul__(self, other: "Jet") -> "Jet":
        """Multiply by the product rule: (ab)' = a'b + b'a, and (ab)'' = a''b + b''a + 2a'b'."""
        slope = _plus(_times(self.slope, other.value), _times(other.slope, self.value))
        outer = _plus(_times(self.curvature, other.value), _times(other.curvature, self.value))
        cross = _times(_times(self.slope, other.slope), _TWO)
        return Jet(self.value * other.value, slope, _plus(outer, cross))

    def __truediv__(self, other: "Jet") -> "Jet":
        divisor = other.value
        inverse = iv.reciprocal(divisor)
        squared = iv.square(inverse)
        factor = chain(other, inverse, -squared, squared * inverse * _TWO)
        quotient = self * factor.discontinuous_at(divisor.holds_zero)
        return replace(quotient, undefined=(divisor.low == 0) & (divisor.high == 0))

    def discontinuous_at(self, cells: Bools) -> "Jet":
        """Mark both derivatives as unbounded wherever the boolean mask `cells` is true."""
        if self.is_constant:
            return self
        return replace(self, slope=self.slope.unless(cells), curvature=self.curvature.unless(cells))


def operate(spelling: str, *operands: Jet) -> Jet:
    """Apply an operator, such as "+", to jets: bounds on a value and its first two derivatives.

    The result is undefined wherever an operand is. The exception is `if`, where the branch that is
    not taken needs no value.
    """
    result: Jet = OPERATORS[spelling].jets(sys.modules[__name__], *operands)
    if spelling == "if":  # Only the branch taken needs a value.
        return result
    for operand in operands:
        if operand.undefined is not _NOWHERE:
            result = replace(result, undefined=result.undefined | operand.undefined)
    return result


def constant(value: ArrayLike) -> Jet:
    """Wrap a number, or an array, as a jet: an interval value with derivatives, here both 0."""
    return Jet(iv.point(value))


def chain(x: Jet, value: Interval, first: Interval, second: Interval) -> Jet:
    """Bound f(x) and its first two derivatives by the chain rule: (f∘x)'' = f''·x'² + f'·x''.

    The other arguments bound f, f' and f'' over x's values.
    """
    if x.is_constant:
        return Jet(value)
    curvature = _plus(_times(second, iv.square(x.slope)), _times(first, x.curvature))
    return Jet(value, first * x.slope, curvature)


def exp(x: Jet) -> Jet:
    value = iv.exp(x.value)
    return chain(x, value, value, value)


def ln(x: Jet) -> Jet:
    return _logarithm(iv.ln, _ONE, x)


def log10(x: Jet) -> Jet:
    return _logarithm(iv.log10, _LN_10, x)


def sqrt(x: Jet) -> Jet:
    value = iv.sqrt(x.value)
    first = _HALF / value
    result = chain(x, value, first, -(first / x.value * _HALF))
    return replace(result.discontinuous_at(x.value.low < 0), undefined=x.value.high < 0)


def power(x: Jet, y: Jet) -> Jet:
    """Bound x^y and its first two derivatives. A negative x needs a whole y."""
    base, exponent = x.value, y.value
    value = iv.power(base, exponent)
    if y.is_constant:
        less_one = exponent - _ONE
        first = iv.power(base, less_one) * exponent
        second = iv.power(base, less_one - _ONE) * exponent * less_one
        whole = (exponent.low == exponent.high) & iv.may_be_whole(exponent)
        gaps = (base.low < 0) & ~whole | base.holds_zero & (exponent.low < 0)
        result = chain(x, value, first, second)
    else:
        # x^y = exp(y ln x)
        gaps = (base.low < 0) | base.holds_zero & (exponent.low <= 0)
        result = chain(y * ln(x), value, value, value)
    undefined = (base.high < 0) & ~iv.may_be_whole(exponent)
    return replace(result.discontinuous_at(gaps), undefined=undefined)


def sin(x: Jet) -> Jet:
    value = iv.sin(x.value)
    return chain(x, value, iv.cos(x.value), -value)


def cos(x: Jet) -> Jet:
    value = iv.cos(x.value)
    return chain(x, value, -iv.sin(x.value), -value)


def tan(x: Jet) -> Jet:
    value = iv.tan(x.value)
    first = iv.square(value) + _ONE
    return chain(x, value, first, value * first * _TWO).discontinuous_at(np.isinf(value.high))


def maximum(a: Jet, b: Jet) -> Jet:
    """Bound max(a, b) and its first two derivatives, allowing for a kink where a may equal b."""
    value = iv.maximum(a.value, b.value)
    if a.is_constant and b.is_constant:
        return Jet(value)
    # The side that loses can still have gaps, and so can the maximum. That does no harm: a bound
    # on the winning side holds at every point where both are defined.
    only_a, only_b = a.value.low >= b.value.high, b.value.low >= a.value.high
    slope = iv.where(only_a, a.slope, iv.where(only_b, b.slope, iv.hull(a.slope, b.slope)))
    return Jet(value, slope, iv.where(only_a, a.curvature, b.curvature).unless(~(only_a | only_b)))


def absolute(x: Jet) -> Jet:
    return replace(maximum(x, -x), value=iv.absolute(x.value))


def branch(condition: Jet, yes: Jet, no: Jet) -> Jet:
    """Take `yes` in the cells where the condition is not 0, and `no` in the others.

    The condition must be a single number in each cell.
    """
    taken = condition.value.low != 0
    return Jet(
        iv.where(taken, yes.value, no.value),
        iv.where(taken, yes.slope, no.slope),
        iv.where(taken, yes.curvature, no.curvature),
        condition.undefined | np.where(taken, yes.undefined, no.undefined),
    )


def _logarithm(function: Callable[[Interval], Interval], ln_base: Interval, x: Jet) -> Jet:
    """Bound a logarithm of x and its first two derivatives.

    `function` is that logarithm on intervals, and `ln_base` is the ln of its base.
    """
    inverse = iv.reciprocal(x.value)
    first = inverse if ln_base is _ONE else inverse / ln_base
    result = chain(x, function(x.value), first, -(first * inverse))
    return replace(result.discontinuous_at(x.value.low <= 0), undefined=x.value.high < 0)


def _plus(a: Interval, b: Interval) -> Interval:
    """Add two derivatives, skipping the work where one is that of a constant."""
    if a is _ZERO:
        return b
    return a if b is _ZERO else a + b


def _times(a: Interval, b: Interval) -> Interval:
    """Multiply two intervals, where the derivative of a constant gives exactly 0."""
    return _ZERO if a is _ZERO or b is _ZERO else a * b
