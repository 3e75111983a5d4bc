"""The checker's ranges and lines hold at every point, by mpmath.

`python -m benchmarks.fuzz_audit` runs the same checks on more seeds.
"""

import random
import threading
from contextlib import suppress
from fractions import Fraction

import mpmath
import pytest
from flint import ctx

from rrapdsl.audit import enclosures
from rrapdsl.audit.enclosures import ZERO, ball, hull, line_under_sum, precision, span, to_formula
from rrapdsl.model.expression import R
from tests.audit.random_formulas import TooLargeError, random_formula, value

ENDS = [Fraction(x) for x in ("0", "0", "1/8", "1/4", "1/2", "1/2", "3/4", "1", "1", "1/10")]


def real(x):
    if not x.is_finite():
        return mpmath.inf if x > 0 else -mpmath.inf
    return mpmath.ldexp(*map(int, x.man_exp()))


def check_enclosures(seed):
    """Check one formula on one interval, and return the number of points where it has a value."""
    rng = random.Random(seed)
    expression = random_formula(rng, [R], rng.randint(1, 4))
    low, high = sorted(rng.choices(ENDS, k=2))
    if rng.random() < 0.4:
        width = (high - low) / 2 ** rng.randint(1, 30)
        low, high = rng.choice([(low, low + width), (high - width, high)])
    shares = [0, 1, Fraction(1, 2), Fraction(1, 2**40), *(Fraction(rng.random()) for _ in range(4))]
    shares += [(x - low) / (high - low) for x in ENDS if low < x < high]
    checked = 0
    with precision(), mpmath.workdps(200), suppress(TooLargeError):
        formula = to_formula(expression, {})
        ends = span(formula, {"r": hull(ball(low), ball(high))})
        line = line_under_sum([formula], ball(low), ball(high), ZERO)
        for share in map(Fraction, shares):
            true = value(expression, {R: low + share * (high - low)})
            if true is None:
                continue
            assert ends is not None and line is not None, (seed, expression)
            noise, (left, right) = 1e-150 * (1 + abs(true)), map(real, line)
            assert real(ends[0]) - noise <= true <= real(ends[1]) + noise, (seed, expression)
            if min(left, right) > -mpmath.inf:
                under = left + (right - left) * share.numerator / share.denominator
                assert under <= true + noise, (seed, expression)
            checked += 1
    return checked


def test_ranges_and_lines_hold_on_random_formulas():
    assert sum(map(check_enclosures, range(4000))) > 15_000


def test_the_check_fails_if_powers_are_left_to_arb(monkeypatch):
    monkeypatch.setitem(enclosures._OPERATIONS, "^", pow)
    with pytest.raises(AssertionError):
        for seed in range(4000):
            check_enclosures(seed)


def test_a_thread_cannot_lower_the_precision_of_another():
    inside, seen = threading.Event(), []

    def second():
        with precision():
            inside.set()
            left.wait()
            seen.append(ctx.prec)

    before, left, thread = ctx.prec, threading.Event(), threading.Thread(target=second)
    with precision():
        thread.start()
        inside.wait(0.2)
    left.set()
    thread.join()
    assert (seen, ctx.prec) == ([enclosures.BITS], before)
