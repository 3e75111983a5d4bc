"""Round and format numbers: enough digits for a reliability next to 0 or 1, and bounds outward."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal, localcontext

from rrapdsl.problem.rows import TOLERANCE, Goal, Row, chances_from_loss

WIDE = Context(prec=1200)
"""Enough digits to add any two doubles exactly."""
BLANK = "-"
"""Stands in a list or a table for a value that does not apply."""

_DIGITS = 8
_DIGITS_OF_SHORTFALL = 5
_MAX_DIGITS = 16
_NOISE = 1e-14
_RELIABILITY = Row(weights=((0, -1.0),), sums=(), limit=-1.0, complement=0.0)


def to_decimal(value: float) -> Decimal:
    """Convert a double to the shortest decimal that names it."""
    return Decimal(repr(float(value)))


def number_text(
    value: float | Decimal, digits: int = _DIGITS, rounding: str = ROUND_HALF_EVEN
) -> str:
    """Format a number to at most `digits` significant digits, keeping a whole part up to 1e12."""
    exact = value if isinstance(value, Decimal) else to_decimal(value)
    if exact.is_nan():
        return "undefined"
    if exact.is_infinite():
        return "-infinity" if exact < 0 else "infinity"
    if digits <= exact.adjusted() < 12:
        digits = exact.adjusted() + 1
    return _decimal_text(Context(prec=digits, rounding=rounding).normalize(exact))


def gap_text(gap: float | None) -> str:
    """Format a gap to two digits, rounded up so that it still holds as printed."""
    return "unknown" if gap is None or math.isinf(gap) else number_text(gap, 2, ROUND_CEILING)


def reliability_text(unreliability: float, reliability: float | None = None) -> str:
    """Format a reliability with enough digits to show five of its unreliability.

    Pass `reliability` too where it may be too small for 1 - Q to keep its digits.
    """
    reliability = 1 - unreliability if reliability is None else reliability
    return shortfall_text(Decimal(1), exact_value(_RELIABILITY, unreliability, reliability))


def distinct_reliability_texts(states: Sequence[tuple[float, float]]) -> list[tuple[str, str]]:
    """Format ranked (unreliability, reliability) pairs with the digits to tell neighbours apart."""
    values = [exact_value(_RELIABILITY, *state) for state in states]
    plain = [{reliability_text(q, p), number_text(q, _DIGITS_OF_SHORTFALL)} for q, p in states]
    texts = []
    for i, (q, p) in enumerate(states):
        alike = [
            j
            for j in (i - 1, i + 1)
            if 0 <= j < len(states)
            and plain[j] & plain[i]
            and abs(values[j] - values[i]) > TOLERANCE * min(q, p)
        ]
        r_digits = max([_DIGITS, *(_digits_to_distinguish(values[i], values[j]) for j in alike)])
        q_digits = (_digits_to_distinguish(to_decimal(q), to_decimal(states[j][0])) for j in alike)
        reliability = shortfall_text(Decimal(1), values[i], digits=r_digits)
        texts.append((number_text(q, max([_DIGITS_OF_SHORTFALL, *q_digits])), reliability))
    return texts


def objective_text(goal: Goal, loss: float, beside: float | None = None) -> str:
    """Format the objective's value, given as the `loss` that the solvers minimise.

    It gets more digits if it takes them to tell it from a second such value, `beside`.
    """
    return _rounded_objective(goal, loss, ROUND_HALF_EVEN, beside)


def bound_text(goal: Goal, loss: float, beside: float | None = None) -> str:
    """Format a bound on the objective, rounded to the safe side so that it holds as printed.

    `loss` is the bound in the form that solvers minimise. It is printed to differ from `beside`.
    """
    return _rounded_objective(goal, loss, ROUND_CEILING if goal.sign < 0 else ROUND_FLOOR, beside)


def bound_text_for_design(goal: Goal, bound: float, loss: float | None) -> str:
    """Format a bound on the objective, to be shown beside a design's own objective.

    `bound` and the design's `loss` are in the form that solvers minimise. If equal, they print
    alike where that is exact: rounding a sum such as 190.89999999999998 down would show a gap.
    """
    if bound == loss and not goal.reliability_alone and math.isfinite(bound):
        text = objective_text(goal, bound)
        if math.isclose(float(text), goal.objective(bound), rel_tol=_NOISE):
            return text
    return bound_text(goal, bound)


def distinct_texts(value: Decimal, limit: Decimal, digits: int = _DIGITS) -> tuple[str, str]:
    """Format two numbers with enough digits to show two digits of their difference."""
    digits = max(digits, _digits_to_distinguish(value, limit))
    return number_text(value, digits), number_text(limit, max(digits, _DIGITS))


def exact_value(row: Row, unreliability: float, reliability: float) -> Decimal:
    """Evaluate a linear form in reliability alone, to more digits than a double has."""
    with localcontext(WIDE):
        if unreliability <= 0.5:
            return to_decimal(row.weight) * to_decimal(unreliability) - to_decimal(row.limit)
        return to_decimal(row.complement) - to_decimal(row.weight) * to_decimal(reliability)


def exact_objective(goal: Goal, loss: float) -> Decimal:
    """Convert the finite `loss` that solvers minimise to the objective, as a long decimal.

    The objective must depend only on reliability.
    """
    return exact_value(goal.row if goal.sign > 0 else -goal.row, *chances_from_loss(loss))


def shortfall_text(
    perfect: Decimal, value: Decimal, rounding: str = ROUND_HALF_EVEN, digits: int = _DIGITS
) -> str:
    """Format a value with enough digits to show how far it is from a perfect system's.

    Where that takes more than 16 digits, it is written as a difference: `1 - 1.2345e-20`.
    """
    with localcontext(WIDE, rounding=rounding):
        shortfall = value - perfect
        if not shortfall or not value:
            return number_text(value, _MAX_DIGITS, rounding)
        nines = value.adjusted() - shortfall.adjusted()
        digits = max(digits, nines + _DIGITS_OF_SHORTFALL)
        if digits <= _MAX_DIGITS or nines <= 0:
            padded = value.quantize(Decimal(1).scaleb(value.adjusted() + 1 - digits))
            return _decimal_text(Context(prec=digits).plus(padded))
        shortfall = Context(prec=digits - nines, rounding=rounding).plus(shortfall)
        size = f"{abs(shortfall):.{digits - nines - 1}e}"
        return f"{number_text(perfect, _MAX_DIGITS)} {'-' if shortfall < 0 else '+'} {size}"


def bound_figures(goal: Goal, bound: float) -> tuple[float | None, float | None]:
    """Convert a bound on what the solvers minimise to bounds on the objective and unreliability.

    Each is None where there is no such bound.
    """
    if not math.isfinite(bound):
        return None, None
    objective = goal.objective(bound)
    # The nearest double to 1 - Q may lie on the wrong side of it.
    if goal.reliability_alone:
        error = to_decimal(objective) - exact_objective(goal, bound)
        if goal.sign * error > 0:
            objective = math.nextafter(objective, -goal.sign * math.inf)
    return objective, goal.unreliability(bound)


def finite_or_none(value: float) -> float | None:
    """Return a number as a float, or None if it is infinite or undefined, as results give it."""
    return float(value) if math.isfinite(value) else None


def units_text(units: Mapping[str, int]) -> str:
    """Write the count of each option as `--units` takes it: `A:2,B:1`."""
    return ",".join(f"{name}:{count}" for name, count in units.items()) or BLANK


def number_or_text(text: str) -> int | float | str:
    """Read text as a whole number or a float if it is one, and otherwise return it as it is."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _rounded_objective(goal: Goal, loss: float, rounding: str, beside: float | None) -> str:
    """Format the objective, given as the `loss` that solvers minimise, rounded in one direction."""

    def exact(at: float) -> Decimal:
        precise = goal.reliability_alone and math.isfinite(at)
        return exact_objective(goal, at) if precise else to_decimal(goal.sign * at + 0.0)

    value = exact(loss)
    digits = (
        _DIGITS if beside is None else max(_DIGITS, _digits_to_distinguish(value, exact(beside)))
    )
    if goal.reliability_alone and value.is_finite():
        return shortfall_text(exact(0.0), value, rounding, digits)
    return number_text(value, digits, rounding)


def _digits_to_distinguish(value: Decimal, other: Decimal) -> int:
    """Count the significant digits of a value that show two of its difference from another."""
    if not (value.is_finite() and other.is_finite() and value and value != other):
        return 0
    return value.adjusted() - WIDE.subtract(value, other).adjusted() + 2


def _decimal_text(value: Decimal) -> str:
    """Write a decimal in full, or with an exponent if it is very small or very large."""
    if not value:
        return "0"
    return f"{value:f}" if -4 <= value.adjusted() < 12 else f"{value:e}".replace("e+", "e")
