"""Short ways to write a model and to look at what it became."""

import math
import operator
from fractions import Fraction

import pytest

from rrapdsl.language import reader
from rrapdsl.model.expression import Fuzzy, Number, Variable
from rrapdsl.model.lives import SIGNATURES
from rrapdsl.support.diagnostics import ModelError

PAIR = """
component a { r = 0.9, w = 2, n in 1 .. 3 }
component b { r in 0.5 .. 0.9, w = 3, n in 0 .. 2 }
resource weight = sum(w * n)
"""
PARTS = 'components from "t.csv"\nsystem series(all)\n'
LINKS = 'default r = 0.9\nsystem network among all { edges from "t.csv" }\n'
AB = "component a { r = 0.9, n in 1 .. 3, kw = 250 }¶component b { r = 0.8, kw = 900 }¶"
SERIES = AB + "system series(a, b)¶"
_OPERATIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
    "exp": math.exp,
    "ln": math.log,
    "min": min,
    "max": max,
}


def parse_model(text, overrides=None, **options):
    return reader.parse_model(text.replace("¶", "\n"), overrides, lives=SIGNATURES, **options)


def with_pair(text):
    """The text, then two components, and a system if it has none. `¶` stands for a line end."""
    return text.replace("¶", "\n") + PAIR + ("" if "system" in text else "system series(all)")


def read(text, **options):
    return parse_model(with_pair(text), **options)


def errors(text, **options):
    with pytest.raises(ModelError) as caught:
        parse_model(text, **options)
    return caught.value.errors


def only_error(text, **options):
    (error,) = errors(text, **options)
    return error


def number(text):
    return read(f"resource x = {text}").resources[0].amount.constant.value


def value(expression, n=None, r=None):
    """An expression's value, with fuzzy numbers at their modes."""
    if isinstance(expression, Number):
        return expression.value
    if isinstance(expression, Fuzzy):
        return expression.mode
    if isinstance(expression, Variable):
        return {"n": None if n is None else Fraction(n), "r": r}[expression.name]
    return _OPERATIONS[expression.operator](*(value(each, n, r) for each in expression.operands))


def amount(linear, counts, r=None):
    """A linear form at these units of each component's first option, with unreliability 0."""
    return value(linear.constant) + sum(
        value(weight) * value(term.formula, counts[term.component], r)
        for weight, total in linear.sums
        for term in total.terms
        if term.variant == 0 and counts[term.component]
    )


def warnings_of(model):
    return " / ".join(map(str, model.warnings))


def assert_warns(model, words):
    """Once with these words; or, with None, not at all."""
    assert len(model.warnings) == (words is not None), warnings_of(model)
    assert words is None or words in warnings_of(model)


def assert_text_warns(text, words):
    assert_warns(parse_model(text), words)
