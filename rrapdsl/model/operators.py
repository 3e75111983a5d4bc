"""Arithmetic on constants: exact for `+ - * /`, and to 60 digits for most of the rest.

The spare digits keep `1 - exp(-1e-20)` right, which doubles would make 0. A number that is
very near 1 gets more, so that the same holds for `1 - exp(-1e-200)`.
"""

import decimal
import math
import operator
import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

PI = Fraction(math.pi)

_LARGEST = Fraction(sys.float_info.max)
_CONTEXT = decimal.Context(prec=60, Emin=-400, Emax=400)
# Repeated squaring doubles a fraction's length, so one longer than this is rounded.
_EXACT_BITS = 8192

_RATIONAL: dict[str, Callable[..., Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
    "abs": operator.abs,
    "min": min,
    "max": max,
    "ceil": lambda x: Fraction(math.ceil(_snapped(x))),
    "floor": lambda x: Fraction(math.floor(_snapped(x))),
    "choose": lambda n, k: _choose(n, k),
    "==": lambda a, b: Fraction(a == b),
    "!=": lambda a, b: Fraction(a != b),
    "<": lambda a, b: Fraction(a < b),
    "<=": lambda a, b: Fraction(a <= b),
    ">": lambda a, b: Fraction(a > b),
    ">=": lambda a, b: Fraction(a >= b),
}
STEPWISE = frozenset({"ceil", "floor", "choose", "==", "!=", "<", "<=", ">", ">="})
"""Operators that jump, so that the last bit of a double could change their result."""
_DECIMAL: dict[str, Callable[..., Decimal]] = {
    "exp": decimal.Context.exp,
    "ln": decimal.Context.ln,
    "log10": decimal.Context.log10,
    "sqrt": decimal.Context.sqrt,
    "^": decimal.Context.power,
}
_TRIGONOMETRIC = {"sin": math.sin, "cos": math.cos, "tan": math.tan}


class UndefinedError(ArithmeticError):
    """A constant has no value that a double can hold. The message says why."""


def calculate(name: str, *values: Fraction) -> Fraction:
    """The result of the named operation."""
    try:
        result = _unchecked(name, *values)
    except ZeroDivisionError:
        raise UndefinedError("this divides by zero") from None
    except decimal.Overflow:
        raise UndefinedError("this is too large for a double") from None
    except ArithmeticError:
        shown = " and ".join(f"{float(value):g}" for value in values)
        raise UndefinedError(f"`{name}` is undefined at {shown}") from None
    if _bits(result) > 1000 and abs(result) > _LARGEST:
        raise UndefinedError("this is too large for a double")
    if _bits(result) > _EXACT_BITS:
        return Fraction(_to_decimal(result, _context(result - 1)))
    return result


def _unchecked(name: str, *values: Fraction) -> Fraction:
    if name in _RATIONAL:
        return _RATIONAL[name](*values)
    if name in _TRIGONOMETRIC:
        return Fraction(_TRIGONOMETRIC[name](values[0]))
    if name == "^":
        base, exponent = values
        if exponent.denominator == 1 and abs(exponent) * _bits(base) <= _EXACT_BITS:
            return base**exponent.numerator
    offset = values[0] if name == "exp" else values[0] - 1
    # Near 1, x^y is about 1 + (x - 1)·y.
    context = _context(offset * min(Fraction(1), abs(values[1])) if name == "^" else offset)
    return Fraction(_DECIMAL[name](context, *(_to_decimal(x, context) for x in values)))


def _context(offset: Fraction) -> decimal.Context:
    """Give a precision at which 1 + offset keeps 30 or more of the offset's digits."""
    zeros = int(math.log10(2) * (offset.denominator.bit_length() - offset.numerator.bit_length()))
    if zeros < 30:
        return _CONTEXT
    context = _CONTEXT.copy()
    context.prec += min(zeros, context.Emax)
    return context


def _snapped(value: Fraction) -> Fraction:
    """The whole number that a 60-digit result such as ln 8 / ln 2 stands for, if any."""
    whole = round(value)
    return Fraction(whole) if abs(value - whole) * 10**55 < abs(whole) else value


def _choose(n: Fraction, k: Fraction) -> Fraction:
    if n.denominator != 1 or k.denominator != 1 or n < 0:
        raise ArithmeticError
    if min(k, n - k) > 1100:  # C(n, k) >= 2^min(k, n - k)
        raise decimal.Overflow
    return Fraction(math.comb(n.numerator, k.numerator) if k >= 0 else 0)


def _to_decimal(value: Fraction, context: decimal.Context) -> Decimal:
    return context.divide(Decimal(value.numerator), Decimal(value.denominator))


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())
