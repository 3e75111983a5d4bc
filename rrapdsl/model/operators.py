"""The table of operators and functions: all that the package knows about each, in one entry.

The language, the evaluators and the provers all read `OPERATORS`, so a new function is one more
entry. Only the audit of certificates keeps a list of its own, and refuses what is not on it.

Constants are worked out exactly for `+ - * /`, and to 60 digits for most of the rest. The spare
digits keep `1 - exp(-1e-20)` right, which doubles would make 0. A number that is very near 1 gets
more, so that the same holds for `1 - exp(-1e-200)`.
"""

import decimal
import math
import operator
import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

PI = Fraction(math.pi)

_LARGEST = Fraction(sys.float_info.max)
_CONTEXT = decimal.Context(prec=60, Emin=-400, Emax=400)
# Repeated squaring doubles a fraction's length, so one longer than this is rounded.
_EXACT_BITS = 8192


class UndefinedError(ArithmeticError):
    """A constant has no value that a double can hold. The message says why."""


def _only_exact(*_: Any) -> Any:
    """Raise `TypeError`: a placeholder for an operator that has no form but the exact one."""
    raise TypeError("this operator must be worked out exactly, for each n")


class Operator(NamedTuple):
    """An operator or a function, and how to evaluate it on each kind of value.

    `arrays`, `jets` and `pyomo` each take a module and then the operands. The caller supplies the
    module, so that reading a model imports none of them.
    """

    spelling: str
    operands: tuple[str, ...]
    """A name for each operand, for hints such as `choose(n, k)`."""
    exact: Callable[..., Fraction]
    """Its value on fractions. It raises `ArithmeticError` where it has none."""
    arrays: Callable[..., Any] = _only_exact
    """Its value on arrays, given `numpy`. It is NaN where it has none."""
    jets: Callable[..., Any] = _only_exact
    """Intervals that hold its value and two derivatives, given `rrapdsl.numerics.jet`."""
    pyomo: Callable[..., Any] = _only_exact
    """Its expression, given `pyomo.environ`."""
    is_function: bool = True
    """Whether it is written as a call, such as `exp(x)`, and not as a symbol."""
    variadic: bool = False
    """Whether a call may have more than two operands, which are then taken two at a time."""
    jumps: bool = False
    """Whether the last bit of a double could change its result. Then only `exact` is used."""


def calculate(spelling: str, *values: Fraction) -> Fraction:
    """Apply an operator to exact numbers. Raises `UndefinedError` if there is no finite result."""
    try:
        result = OPERATORS[spelling].exact(*values)
    except ZeroDivisionError:
        raise UndefinedError("this divides by zero") from None
    except decimal.Overflow:
        raise UndefinedError("this is too large for a double") from None
    except ArithmeticError:
        shown = " and ".join(f"{float(value):g}" for value in values)
        raise UndefinedError(f"`{spelling}` is undefined at {shown}") from None
    if _bits(result) > 1000 and abs(result) > _LARGEST:
        raise UndefinedError("this is too large for a double")
    if _bits(result) > _EXACT_BITS:
        return Fraction(_to_decimal(result, _context(result - 1)))
    return result


def _in_decimals(function: Callable[..., Decimal], offset: Fraction, *values: Fraction) -> Fraction:
    """Apply a method of `decimal.Context`, with enough digits to tell 1 + `offset` from 1."""
    context = _context(offset)
    return Fraction(function(context, *(_to_decimal(x, context) for x in values)))


def _context(offset: Fraction) -> decimal.Context:
    """Choose a precision at which 1 + offset keeps 30 or more of the offset's digits."""
    zeros = int(math.log10(2) * (offset.denominator.bit_length() - offset.numerator.bit_length()))
    if zeros < 30:
        return _CONTEXT
    context = _CONTEXT.copy()
    context.prec += min(zeros, context.Emax)
    return context


def _to_decimal(value: Fraction, context: decimal.Context) -> Decimal:
    return context.divide(Decimal(value.numerator), Decimal(value.denominator))


def _bits(value: Fraction) -> int:
    """Count the bits in the longer of a fraction's numerator and denominator."""
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _exact_power(base: Fraction, exponent: Fraction) -> Fraction:
    """Raise a fraction to a power: exactly for a small whole exponent, and else to 60 digits."""
    if exponent.denominator == 1 and abs(exponent) * _bits(base) <= _EXACT_BITS:
        return base**exponent.numerator
    # Near 1, x^y is about 1 + (x - 1)·y.
    offset = (base - 1) * min(Fraction(1), abs(exponent))
    return _in_decimals(decimal.Context.power, offset, base, exponent)


def _exact_choose(n: Fraction, k: Fraction) -> Fraction:
    """Compute the binomial coefficient, which is defined for whole k and whole n >= 0."""
    if n.denominator != 1 or k.denominator != 1 or n < 0:
        raise ArithmeticError
    if min(k, n - k) > 1100:  # C(n, k) >= 2^min(k, n - k)
        raise decimal.Overflow
    return Fraction(math.comb(n.numerator, k.numerator) if k >= 0 else 0)


def _snap_to_whole(value: Fraction) -> Fraction:
    """Round a 60-digit result such as ln 8 / ln 2 to the whole number it stands for, if any."""
    whole = round(value)
    return Fraction(whole) if abs(value - whole) * 10**55 < abs(whole) else value


def _divide_arrays(np: Any, a: Any, b: Any) -> Any:
    """Divide arrays, with NaN where the divisor is 0."""
    # With inf, exp(-1 / 0.0) would be 0 whichever side the formula comes from.
    return a / (b if b.all() else np.where(b == 0, np.nan, b))


def _power_of_arrays(np: Any, a: Any, b: Any) -> Any:
    """Compute a^b on arrays, with NaN where only IEEE 754 gives it a value.

    Those are NaN^0, 1^NaN, 0^-1 and a fractional power of -∞.
    """
    if b.size == 1 and b.item() > 0 and (b.item() % 1 == 0 or a.min(initial=0) > -math.inf):
        return np.power(a, b)
    undefined = np.isnan(a) | np.isnan(b) | (a == 0) & (b < 0) | (a == -math.inf) & (b != b.round())
    return np.where(undefined, np.nan, np.power(a, b))


def _branch_of_arrays(np: Any, test: Any, yes: Any, no: Any) -> Any:
    """Take `yes` where the test is not 0, `no` where it is, and NaN where it has no value."""
    return np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no))


def _comparison(spelling: str, holds: Callable[[Fraction, Fraction], bool]) -> Operator:
    """Make the entry of a comparison, whose value is 1 if it holds and 0 if not."""
    return Operator(
        spelling, ("a", "b"), lambda a, b: Fraction(holds(a, b)), is_function=False, jumps=True
    )


_ENTRIES = (
    Operator(
        "+",
        ("a", "b"),
        exact=operator.add,
        arrays=lambda np, a, b: np.add(a, b),
        jets=lambda jet, a, b: a + b,
        pyomo=lambda pyomo, a, b: a + b,
        is_function=False,
    ),
    Operator(
        "-",
        ("a", "b"),
        exact=operator.sub,
        arrays=lambda np, a, b: np.subtract(a, b),
        jets=lambda jet, a, b: a - b,
        pyomo=lambda pyomo, a, b: a - b,
        is_function=False,
    ),
    Operator(
        "*",
        ("a", "b"),
        exact=operator.mul,
        arrays=lambda np, a, b: np.multiply(a, b),
        jets=lambda jet, a, b: a * b,
        pyomo=lambda pyomo, a, b: a * b,
        is_function=False,
    ),
    Operator(
        "/",
        ("a", "b"),
        exact=operator.truediv,
        arrays=_divide_arrays,
        jets=lambda jet, a, b: a / b,
        pyomo=lambda pyomo, a, b: a / b,
        is_function=False,
    ),
    Operator(
        "^",
        ("a", "b"),
        exact=_exact_power,
        arrays=_power_of_arrays,
        jets=lambda jet, a, b: jet.power(a, b),
        pyomo=lambda pyomo, a, b: a**b,
        is_function=False,
    ),
    Operator(
        "neg",
        ("x",),
        exact=operator.neg,
        arrays=lambda np, x: np.negative(x),
        jets=lambda jet, x: -x,
        pyomo=lambda pyomo, x: -x,
        is_function=False,
    ),
    _comparison("==", operator.eq),
    _comparison("!=", operator.ne),
    _comparison("<", operator.lt),
    _comparison("<=", operator.le),
    _comparison(">", operator.gt),
    _comparison(">=", operator.ge),
    Operator(
        "exp",
        ("x",),
        exact=lambda x: _in_decimals(decimal.Context.exp, x, x),
        arrays=lambda np, x: np.exp(x),
        jets=lambda jet, x: jet.exp(x),
        pyomo=lambda pyomo, x: pyomo.exp(x),
    ),
    Operator(
        "ln",
        ("x",),
        exact=lambda x: _in_decimals(decimal.Context.ln, x - 1, x),
        arrays=lambda np, x: np.log(x),
        jets=lambda jet, x: jet.ln(x),
        pyomo=lambda pyomo, x: pyomo.log(x),
    ),
    Operator(
        "log10",
        ("x",),
        exact=lambda x: _in_decimals(decimal.Context.log10, x - 1, x),
        arrays=lambda np, x: np.log10(x),
        jets=lambda jet, x: jet.log10(x),
        pyomo=lambda pyomo, x: pyomo.log10(x),
    ),
    Operator(
        "sqrt",
        ("x",),
        exact=lambda x: _in_decimals(decimal.Context.sqrt, x - 1, x),
        arrays=lambda np, x: np.sqrt(x),
        jets=lambda jet, x: jet.sqrt(x),
        pyomo=lambda pyomo, x: pyomo.sqrt(x),
    ),
    Operator(
        "sin",
        ("x",),
        exact=lambda x: Fraction(math.sin(x)),
        arrays=lambda np, x: np.sin(x),
        jets=lambda jet, x: jet.sin(x),
        pyomo=lambda pyomo, x: pyomo.sin(x),
    ),
    Operator(
        "cos",
        ("x",),
        exact=lambda x: Fraction(math.cos(x)),
        arrays=lambda np, x: np.cos(x),
        jets=lambda jet, x: jet.cos(x),
        pyomo=lambda pyomo, x: pyomo.cos(x),
    ),
    Operator(
        "tan",
        ("x",),
        exact=lambda x: Fraction(math.tan(x)),
        arrays=lambda np, x: np.tan(x),
        jets=lambda jet, x: jet.tan(x),
        pyomo=lambda pyomo, x: pyomo.tan(x),
    ),
    Operator(
        "abs",
        ("x",),
        exact=operator.abs,
        arrays=lambda np, x: np.abs(x),
        jets=lambda jet, x: jet.absolute(x),
        pyomo=lambda pyomo, x: abs(x),
    ),
    Operator("ceil", ("x",), lambda x: Fraction(math.ceil(_snap_to_whole(x))), jumps=True),
    Operator("floor", ("x",), lambda x: Fraction(math.floor(_snap_to_whole(x))), jumps=True),
    Operator(
        "min",
        ("a", "b"),
        exact=min,
        arrays=lambda np, a, b: np.minimum(a, b),
        jets=lambda jet, a, b: -jet.maximum(-a, -b),
        pyomo=lambda pyomo, a, b: (a + b - abs(a - b)) / 2,
        variadic=True,
    ),
    Operator(
        "max",
        ("a", "b"),
        exact=max,
        arrays=lambda np, a, b: np.maximum(a, b),
        jets=lambda jet, a, b: jet.maximum(a, b),
        pyomo=lambda pyomo, a, b: (a + b + abs(a - b)) / 2,
        variadic=True,
    ),
    Operator("choose", ("n", "k"), _exact_choose, jumps=True),
    # The condition never holds a free r, so it is decided before a formula reaches Pyomo.
    Operator(
        "if",
        ("condition", "a", "b"),
        exact=lambda condition, a, b: a if condition else b,
        arrays=_branch_of_arrays,
        jets=lambda jet, condition, a, b: jet.branch(condition, a, b),
    ),
)

OPERATORS: dict[str, Operator] = {entry.spelling: entry for entry in _ENTRIES}
"""Every operator by its spelling. Hints list the functions in this order."""

STEPWISE = frozenset(entry.spelling for entry in _ENTRIES if entry.jumps)
"""The spellings of the operators that jump."""
