from fractions import Fraction

import mpmath
import pytest

from rrapdsl.model.operators import UndefinedError, calculate


def of(name, *texts):
    return calculate(name, *map(Fraction, texts))


@pytest.mark.parametrize(
    ("operation", "expected"),
    [
        (("+", "0.1", "0.2"), "0.3"),
        (("-", "1", "1e-100"), 1 - Fraction(1, 10**100)),
        (("*", "1/3", "3"), "1"),
        (("/", "1", "3"), "1/3"),
        (("^", "0.1", "5"), "1e-5"),
        (("^", "-2", "-3"), "-1/8"),
        (("^", "0", "0"), "1"),
        (("^", "0", "0.5"), "0"),
        (("^", "-1", "1000001"), "-1"),
        (("sqrt", "0.25"), "0.5"),
        (("log10", "1e-7"), "-7"),
        (("neg", "2"), "-2"),
        (("abs", "-2"), "2"),
        (("min", "2", "3"), "2"),
        (("max", "2", "3"), "3"),
    ],
)
def test_exact_results(operation, expected):
    assert of(*operation) == Fraction(expected)


@pytest.mark.parametrize("text", ["1e-20", "0.3", "1.5", "700"])
@pytest.mark.parametrize(
    ("name", "digits"),
    [("exp", 55), ("ln", 55), ("log10", 55), ("sqrt", 55), ("sin", 13), ("cos", 13), ("tan", 13)],
)
def test_functions_agree_with_mpmath(name, digits, text):
    with mpmath.workdps(80):
        result = of(name, text)
        ratio = mpmath.mpf(result.numerator) / result.denominator / getattr(mpmath, name)(text)
        assert abs(ratio - 1) < mpmath.mpf(10) ** -digits


def test_repeated_squaring_stays_short_and_right():
    value = 1 - Fraction(1, 10**12)
    for _ in range(40):
        value = calculate("*", value, value)
    assert value.denominator.bit_length() < 10_000
    with mpmath.workdps(50):
        assert float(value) == float((1 - mpmath.mpf("1e-12")) ** 2**40)


@pytest.mark.parametrize(
    ("operation", "words"),
    [
        (("/", "1", "0"), "divides by zero"),
        (("^", "0", "-1"), "divides by zero"),
        (("^", "0", "-0.5"), "undefined"),
        (("^", "-8", "1/3"), "undefined"),
        (("ln", "0"), "undefined"),
        (("log10", "-1"), "undefined"),
        (("sqrt", "-1"), "undefined"),
        (("exp", "710"), "too large"),
        (("exp", "1e300"), "too large"),
        (("*", "1e200", "1e200"), "too large"),
        (("^", "9", "1e18"), "too large"),
    ],
)
def test_what_has_no_value(operation, words):
    with pytest.raises(UndefinedError, match=words):
        of(*operation)
