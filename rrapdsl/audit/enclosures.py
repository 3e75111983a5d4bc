"""Rigorous bounds on a formula: its range over a box, and a straight line under it.

The arithmetic is on Arb's balls, whose comparisons are true only if they are certain.
"""

import operator
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

from flint import arb, arb_series, ctx, fmpq

from rrapdsl.audit.supported import STEPWISE, UnsupportedError
from rrapdsl.model import expression as ex

BITS = 256
# The language works these out exactly, so their balls hold its value already.
_UNROUNDED = ("+", "-", "*", "/", "neg", "abs", "min", "max")
# A constant whose numerator is over `_TYPED` is widened by the share `_ROOM`.
_ROOM, _TYPED = 2.0**-46, 10**12
INF, NAN, HUGE, ZERO, ONE = arb("inf"), arb("nan"), arb(1e300), arb(0), arb(1)

Pair = tuple[arb, arb]
"""The exact ends, which may be infinite, of an interval or of a line over an interval."""
Values = Mapping[ex.Expression, ex.Expression]
"""Numbers to put in for `n` and for fuzzy numbers."""
Formula = Any
"""A ball, the variable "r", a fuzzy number that is left free, or (operator, *operands)."""
Ranges = Mapping[Any, Pair]
"""An interval for each variable of a `Formula`."""

_PRECISION_LOCK = threading.RLock()


@contextmanager
def precision() -> Iterator[None]:
    """Work with `BITS` bits. python-flint has one precision for all threads, so they take turns.

    A formula that is too deep to recurse over raises `UnsupportedError`.
    """
    with _PRECISION_LOCK, ctx.workprec(BITS):
        try:
            yield
        except RecursionError:
            raise UnsupportedError("formulas that are nested so deeply") from None


def ball(x: Fraction | float) -> arb:
    """Return a ball that holds x."""
    return arb(fmpq(*x.as_integer_ratio()))


def hull(*values: arb) -> Pair:
    """Return the least interval that holds the balls, or the whole line if one is NaN."""
    if any(x.is_nan() for x in values):
        return -INF, INF
    return min(x.lower() for x in values), max(x.upper() for x in values)


def ln(x: arb) -> arb:
    """Return the logarithm, or -∞ unless x is certainly positive."""
    return x.log() if x > 0 else -INF


def exact_value(x: ex.Expression, values: Values) -> Fraction:
    """Work out a constant as the language works out every constant of a model."""
    result = x if isinstance(x, ex.Number) else _worked_out(x, tuple(values.items()))
    if not isinstance(result, ex.Number):
        raise UnsupportedError("a constant that has no value")
    return result.value


@lru_cache(4096)
def _worked_out(
    x: ex.Expression, pairs: tuple[tuple[ex.Expression, ex.Expression], ...]
) -> ex.Expression | None:
    """Put these values into an expression and simplify it, or return None if it is undefined."""
    values = dict(pairs)
    with suppress(ArithmeticError):
        return ex.substitute(x, lambda leaf: values.get(leaf, leaf))
    return None


def to_formula(x: ex.Expression, values: Values) -> Formula:
    """Put the values into an expression, and replace each finite constant by a ball."""
    if x == ex.R:
        return "r"
    if isinstance(x, ex.Fuzzy) and x not in values:
        return x
    if not isinstance(x, ex.Operation) or x.operator in STEPWISE:
        return ball(exact_value(x, values))
    if x.operator == "if":
        return to_formula(x.operands[1 if exact_value(x.operands[0], values) else 2], values)
    operands = [to_formula(operand, values) for operand in x.operands]
    if all(isinstance(operand, arb) for operand in operands):
        value = _OPERATIONS[x.operator](*operands)
        if isinstance(value, arb) and value.is_finite():
            return value if x.operator in _UNROUNDED else _widen_to_model_value(value, x, values)
    pairs = zip(operands, x.operands, strict=True)
    return (x.operator, *(_with_room(f, y, values) if isinstance(f, arb) else f for f, y in pairs))


def _widen_to_model_value(true: arb, x: ex.Expression, values: Values) -> arb:
    """Widen a constant's ball to hold the value that the language works out for it, too.

    By that value ln(n) - ln(2) is exactly 0 at n = 2, though ln(2) was rounded when it was read.
    """
    with suppress(UnsupportedError):
        if not true.contains(rounded := ball(exact_value(x, values))):
            return true.union(rounded)
    return true


def _with_room(constant: arb, x: ex.Expression, values: Values) -> arb:
    """Widen the enclosure of the constant x slightly, if x has too many digits to have been typed.

    The language may have rounded it, and sin(r) - sin(0.7) must not be shown to miss 0 at 0.7.
    """
    with suppress(UnsupportedError):
        if abs(exact_value(x, values).numerator) > _TYPED:
            return constant * arb(1, _ROOM)
    return constant


# The range of a formula


def span(f: Formula, ranges: Ranges) -> Pair | None:
    """Bound the formula wherever it is defined, poles included. Return None if that is nowhere."""
    if isinstance(f, arb):
        return hull(f)
    if not isinstance(f, tuple):
        return ranges[f]
    operands = [span(operand, ranges) for operand in f[1:]]
    return None if None in operands else span_of(f[0], *operands)


def span_of(name: str, x: Any, y: Any = (NAN, NAN)) -> Any:
    """Bound one operation on the intervals x and y, as `span` does."""
    (a, b), (c, d) = x, y
    match name:
        case "+":
            return hull(a + c, b + d)
        case "-":
            return hull(a - d, b - c)
        case "neg":
            return -b, -a
        case "abs":
            return max(a, -b, ZERO), max(-a, b)
        case "min":
            return min(a, c), min(b, d)
        case "max":
            return max(a, c), max(b, d)
        case "step":  # 0 below zero and 1 above it, which the slope of a kink needs
            return hull(arb(a >= 0), arb(b > 0))
        case "*":
            return hull(*(ZERO if u == 0 or v == 0 else u * v for u in x for v in y))
        case "/" if c == 0 == d:
            return None
        case "/":
            inverse = hull(INF if c == 0 else 1 / c, -INF if d == 0 else 1 / d)
            return (-INF, INF) if c < 0 < d else span_of("*", x, inverse)
        case "exp":
            return hull(min(a, arb(1e9)).exp(), b.exp())
        case "ln" | "log10" | "sqrt" if b < 0:
            return None
        case "ln" | "log10" | "sqrt":
            at_zero = ZERO if name == "sqrt" else -INF
            return hull(*(_OPERATIONS[name](u) if u > 0 else at_zero for u in x))
        case "^":
            return _span_of_power(x, y)
        case "tan":
            between_poles = b - a < 3 and a.cos() * b.cos() > 0
            return hull(a.tan(), b.tan()) if between_poles else (-INF, INF)
    return hull(_OPERATIONS[name](a.union(b)))  # sin and cos


def _span_of_power(base: Pair, exponent: Pair) -> Any:
    """Bound base^exponent wherever it is defined, as `span` does."""
    (a, b), (c, d) = base, exponent
    if c == d and c.is_integer():
        if c == 0:
            return ONE, ONE
        if c < 0:
            return span_of("/", (ONE, ONE), _span_of_power(base, (-c, -c)))
        ends = span_of("abs", base) if (c / 2).is_integer() else base
        return hull(*(u.sgn() * abs(u) ** c if u.is_finite() else u for u in ends))
    if a < 0 and not d.floor() < c:
        return -INF, INF  # A negative base may meet a whole exponent.
    return None if b < 0 else span_of("exp", span_of("*", exponent, span_of("ln", base)))


# A line under a formula in r


def _value(x: Any) -> arb:
    """Return a ball itself, or the first term of a Taylor series."""
    return x if isinstance(x, arb) else x[0]


def _unknown() -> arb_series:
    """Return a Taylor series of NaN, which stands for a function that may not be smooth."""
    return arb_series([NAN] * 3, prec=3)


def _larger(x: Any, y: Any) -> Any:
    """Return the larger of two balls or Taylor series, or NaN if there may be a kink."""
    difference = _value(x - y)
    return x if difference >= 0 else y if difference <= 0 else _unknown()


def _power(base: Any, exponent: Any) -> Any:
    """Raise to a power, or return NaN where the base may be 0 and the result may jump.

    Arb takes 0^x for 0 whatever x is, but it is 1 at x = 0 and undefined below.
    """
    constant_whole = isinstance(exponent, arb) and exponent.is_integer()
    if _value(base) > 0 or _value(exponent) > 0 or constant_whole:
        return base**exponent
    return _unknown()


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    **{name: operator.methodcaller(name) for name in ("exp", "sqrt", "sin", "cos", "tan")},
    "^": _power,
    "neg": operator.neg,
    "ln": lambda x: x.log(),
    "log10": lambda x: x.log() / arb(10).log(),
    "abs": lambda x: _larger(x, -x),
    "step": lambda _: _unknown(),
    "max": _larger,
    "min": lambda x, y: -_larger(-x, -y),
}


def taylor(f: Formula, r: arb_series) -> Any:
    """Return the Taylor series of f in r. It is not finite unless f is smooth."""
    if isinstance(f, tuple):
        return _OPERATIONS[f[0]](*(taylor(operand, r) for operand in f[1:]))
    return f if isinstance(f, arb) else r


def sample(f: Callable[[arb_series], Any], low: arb, high: arb) -> list[Any]:
    """Return f at each end of an interval, and three Taylor terms that hold all over it."""
    samples, is_point = [], low == high
    for r, terms in [(low, 1)] if is_point else [(low, 1), (high, 1), (low.union(high), 3)]:
        try:
            samples.append(f(arb_series([r, 1], prec=terms)) + arb_series([0], prec=terms))
        except (ValueError, ZeroDivisionError):
            samples.append(arb_series([NAN] * 3, prec=terms))
    return samples * 3 if is_point else samples


def line_under(samples: Sequence[Any], width: arb, floor: arb) -> Pair:
    """Return a line under a sampled function f, which is known never to be below `floor`.

    f lies at most max(f'', 0) · width² / 8 below its chord. The line is that lowered chord, or
    the floor if that is higher on average.
    """
    (left, right, curve), floor = samples, min(floor, HUGE)
    if curve.prec == 3 and (left[0] + right[0] + curve[0] + curve[1] + curve[2]).is_finite():
        sag = max(curve[2].upper(), ZERO) * width * width / 4
        if left[0] + right[0] - 2 * sag > 2 * floor:
            return (left[0] - sag).lower(), (right[0] - sag).lower()
    return floor, floor


def lowest(lines: Sequence[Pair]) -> Pair:
    """Return a line that lies under all of these."""
    return min(line[0] for line in lines), min(line[1] for line in lines)


def line_under_sum(addends: Sequence[Formula], low: arb, high: arb, tolerance: arb) -> Pair | None:
    """Return the values at `low` and `high` of a line under Σ (g - tolerance · |g|).

    Each addend g is a formula of r, and the result is None if one is nowhere finite. The expression
    is concave and rising in g, so it can be worked out at the line's ends.
    """
    total = [ZERO, ZERO]
    for g in addends:
        ends = span(g, {"r": hull(low, high)})
        if ends is None or ends[0] == INF or ends[1] == -INF:
            return None
        line = (min(ends[0], HUGE),) * 2
        if not isinstance(g, arb):
            line = line_under(sample(partial(taylor, g), low, high), high - low, ends[0])
        eased = (y - tolerance * abs(y) if y > -INF else y for y in line)
        total = list(map(operator.add, total, eased))
    return total[0].lower(), total[1].lower()
