"""Whether a formula rises or falls with a fuzzy number, shown by intervals on its derivative."""

from typing import Literal

import numpy as np

from rrapdsl.model.component import Component, Option, Range
from rrapdsl.model.expression import Expression, Fuzzy, N, Number, Operation, R, leaves
from rrapdsl.problem import interval as iv
from rrapdsl.problem.interval import Interval
from rrapdsl.problem.jet import Jet, operate

Trend = Literal["rises", "falls"]
EITHER: frozenset[Trend] = frozenset(("rises", "falls"))

# Intervals over a whole range can be too wide to show a sign that those over its parts do show.
_PARTS = (1, 48)


def fuzzy_numbers(expression: Expression) -> list[Fuzzy]:
    return list(dict.fromkeys(leaf for leaf in leaves(expression) if isinstance(leaf, Fuzzy)))


def trends(
    formula: Expression, number: Fuzzy, place: tuple[Component, Option] | None = None
) -> frozenset[Trend]:
    """What the formula may do as the number grows, at any decision of the option that it is for."""
    found = EITHER
    for parts in _PARTS:
        box: dict[Expression, Jet] = {
            number: Jet(_split(float(number.low), float(number.high), parts, axis=0), iv.point(1))
        }
        if place:
            component, option = place
            levels = range(1 if component.mixing else component.k, component.n_max + 1)
            counts = [n for n in levels if component.mixing or n >= component.n_min]
            box[N] = Jet(iv.point(np.array(counts)[None, :, None]))
            if isinstance(option.r, Range):
                box[R] = Jet(_split(float(option.r.low), float(option.r.high), parts, axis=2))
        with np.errstate(all="ignore"):
            jet = _enclose(formula, box)
        rises, falls = (
            (side & ~jet.undefined).any() for side in (jet.slope.high > 0, jet.slope.low < 0)
        )
        found = frozenset(t for t in EITHER if (rises if t == "rises" else falls))
        if found != EITHER:
            break
    return found


def _split(low: float, high: float, parts: int, axis: int) -> Interval:
    ends = np.linspace(low, high, parts + 1)
    shape = [parts if other == axis else 1 for other in range(3)]
    return Interval(ends[:-1].reshape(shape), ends[1:].reshape(shape))


def _enclose(formula: Expression, box: dict[Expression, Jet]) -> Jet:
    match formula:
        case Operation(operator, operands):
            return operate(operator, *(_enclose(operand, box) for operand in operands))
        case Number(value):
            return Jet(iv.point(float(value)))
        case Fuzzy(low, _, high) if formula not in box:
            return Jet(Interval(np.array(float(low)), np.array(float(high))))
    return box[formula]
