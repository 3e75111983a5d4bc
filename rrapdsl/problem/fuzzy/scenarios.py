"""Which crisp value stands for each fuzzy number of a row, at a level of credibility.

If a row g is monotone in each of its independent fuzzy numbers, then Cr{g <= 0} >= p exactly when
g <= 0 with each number at its p-pessimistic value: the inverse of its credibility distribution,
counted from the side that is better for the row.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, product

from rrapdsl.model.component import Variant
from rrapdsl.model.expression import (
    ZERO,
    Expression,
    Fuzzy,
    Number,
    Operation,
    is_fuzzy,
)
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import Linear
from rrapdsl.model.subsystem import Life, Range, Subsystem
from rrapdsl.problem.fuzzy.monotone import Share, Slope, TermRange, Trend, fuzzy_numbers, trend
from rrapdsl.problem.scenario import (  # noqa: F401
    Place,
    Scenario,
    _measured_numbers,
    numbers_read,
    scenario_at,
    with_fixed_r,
)
from rrapdsl.problem.subsystems import registry
from rrapdsl.support.diagnostics import Location, refusal

_MOST_WEIGHTS = 6


def row_trends(model: Model, row: Linear, location: Location | None) -> dict[Fuzzy, Trend]:
    """How a row to be kept small moves with each of its fuzzy numbers. Refuses if either way."""
    shares: dict[Fuzzy, list[Sequence[Share]]] = defaultdict(list)
    known: dict[Fuzzy, list[Slope]] = defaultdict(list)
    for number, members in _shares(model, row):
        shares[number].append(members)
    for number, slope in _slopes_of_measures(model, row):
        known[number].append(slope)
    found = {}
    for number in dict.fromkeys([*shares, *known]):
        if (direction := trend(number, shares[number], known[number])) is None:
            raise refusal(
                f"cannot show that this only rises or only falls with the fuzzy `{number.name}`",
                "write it so that the number pushes one way, keep the ranges clear of where it is "
                "undefined, or give the number a crisp value",
                location or number.location,
            )
        found[number] = direction
    if any(_may_be_negative(weight) for weight, _ in row.measures):
        raise refusal(
            "this may reward less reliability at some value of its fuzzy weight",
            "keep the weight on one side of 0",
            location,
        )
    return found


def _trend_of(formula: Expression, number: Fuzzy) -> Trend | None:
    return trend(number, [[Share([formula])]])


def _extremes(formula: Expression) -> tuple[Fraction, Fraction] | None:
    """The least and the most of a formula with no decision, if it is monotone in each number."""
    trends = {number: _trend_of(formula, number) for number in fuzzy_numbers(formula)}
    if None in trends.values():
        return None
    least = {x: x.low if trends[x] == "rises" else x.high for x in trends}
    most = {x: x.high if trends[x] == "rises" else x.low for x in trends}
    return Scenario(least).number(formula), Scenario(most).number(formula)


def _may_be_negative(weight: Expression) -> bool:
    if isinstance(weight, Number):
        return False
    extremes = _extremes(weight)
    return extremes is None or extremes[0] < 0


def _shares(model: Model, row: Linear) -> Iterator[tuple[Fuzzy, Sequence[Share]]]:
    # Each Q lies in 0..1, so the slope of constant + Σ weight · Q is bounded at the corners.
    weights: dict[Fuzzy, list[Expression]] = {x: [] for x in fuzzy_numbers(row.constant)}
    for weight, _ in row.measures:
        for number in fuzzy_numbers(weight):
            weights.setdefault(number, []).append(weight)
    for number, moved in weights.items():
        if len(moved) <= _MOST_WEIGHTS:
            corners = product(*((ZERO, weight) for weight in moved))
            yield number, [Share([row.constant, *corner]) for corner in corners]
        else:
            yield number, [Share([row.constant])]
            yield from ((number, [Share([]), Share([weight])]) for weight in moved)
    # A variant's terms in all the sums go together, as they may partly cancel.
    addends: dict[tuple[int, int], dict[Fuzzy, list[Expression]]] = defaultdict(dict)
    for coefficient, total in row.sums:
        fuzzy = total.is_fuzzy or is_fuzzy(coefficient) or model.has_fuzzy_subsystems
        for term in total.terms if fuzzy else ():
            formula = Operation("*", (coefficient, with_fixed_r(model, term)))
            for number in fuzzy_numbers(formula):
                addends[term.component, term.variant].setdefault(number, []).append(formula)
    for (i, j), by_number in addends.items():
        component = model.all_components[i]
        variant = component.variants[j]
        counts = range(1 if component.mixing else variant.n_min, variant.n_max + 1)
        always = not (component.optional or len(component.variants) > 1 or i in model.enclosing)
        domain = TermRange(counts, variant.subsystem.r, int(always), model.most_copies(i))
        for number, formulas in by_number.items() if counts else ():
            yield number, [Share(formulas, domain)]


def _slopes_of_measures(model: Model, row: Linear) -> Iterator[tuple[Fuzzy, Slope]]:
    """Only their signs are known."""
    for (i, j, setting, name), value in _measured_numbers(model, row):
        effect = _effect(model.all_components[i].variants[j], setting, name)
        for number in fuzzy_numbers(value):
            yield number, _chained(effect, _trend_of(value, number))


def _effect(variant: Variant, setting: int, name: str) -> Trend | None:
    """How a subsystem's q moves with one of its numbers."""
    subsystem = variant.subsystems[setting]
    if name == "ccf" and not (isinstance(subsystem.r, Life) or subsystem.needs):
        return registry.trend(subsystem, name) or _trend_with_ccf(variant, subsystem)
    return registry.trend(subsystem, name)


def _chained(outer: Trend | None, inner: Trend | None) -> Slope:
    if outer is None or inner is None:
        return Slope(-math.inf, math.inf)
    return Slope(0.0, math.inf) if outer == inner else Slope(-math.inf, 0.0)


def _trend_with_ccf(variant: Variant, subsystem: Subsystem) -> Trend | None:
    """How Q moves with beta. Where k > 1, one common cause replaces several others, and can help.

    With p = r^(1 - beta) and S the chance that k of n independent units work, R = r^beta · S(p),
    so d ln R / d beta = (1 - e) ln r, where e = p S'(p) / S(p) = k · P(just k work) / S(p).
    Q rises with beta where e <= 1. With no spare, e = k; and e falls as p or n rises.
    """
    k = subsystem.k
    if isinstance(subsystem.r, Life) or subsystem.redundancy == "mixed":
        return None
    if variant.n_max == 0:
        return "rises"
    if variant.n_max == k:
        return "falls"
    r = (subsystem.r.low,) if isinstance(subsystem.r, Range) else _extremes(subsystem.r)
    beta = _extremes(subsystem.ccf)
    if subsystem.redundancy != "active" or r is None or beta is None:
        return None
    n, p = variant.n_min, float(r[0]) ** float(1 - beta[0])
    # Each chance of j working units, as a multiple of that of k.
    chances = accumulate(range(k, n), lambda c, j: c * (n - j) / (j + 1) * p / (1 - p), initial=1.0)
    return "rises" if n > k and (p == 1 or sum(chances) >= k) else None
