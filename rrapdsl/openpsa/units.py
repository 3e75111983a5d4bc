"""The units that a file declares, and the factors that bring them together.

A parameter keeps its value in its own unit, so that is the unit of `--set` too. A formula works in
the unit of time of the parameter that it defines, or else in hours, as the format's laws do. What
it refers to is converted to that unit, and a number with no unit is taken to be in it.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple
from xml.etree.ElementTree import Element

from rrapdsl.openpsa.definitions import Definitions, content
from rrapdsl.support.wording import code

YEAR = 8760


class _Unit(NamedTuple):
    """A time of so many `hours`, to a `power`: 1 for a time, and -1 for a rate."""

    hours: int
    power: int


_NONE = _Unit(1, 0)
_UNITS = {
    "hours": _Unit(1, 1),
    "hours-1": _Unit(1, -1),
    "years": _Unit(YEAR, 1),
    "years-1": _Unit(YEAR, -1),
    "fit": _Unit(10**9, -1),
    **dict.fromkeys(("bool", "int", "float", "demands"), _NONE),
}
_PRODUCTS = ("mul", "div", "exponential")
_LIKE_THEIR_ARGUMENTS = ("add", "sub", "min", "max", "mean", "abs", "neg")
_MOST_NUMBERS = 20
_LARGEST = 1e300
_Scope = tuple[str, ...]


class Units:
    """`mission` is the unit of the mission time: years if the file declares that and no other."""

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        declared = {x.get("unit") for x in definitions.files.elements("system-mission-time")}
        self.mission = "years" if declared - {None} == {"years"} else "hours"
        self._powers: dict[Element, int] = {}

    def factors(self, holder: Element, body: Element, scope: _Scope) -> dict[Element, Fraction]:
        """Find what to multiply each part of a formula by, and note each conversion."""
        hours, factors = self._named(holder, holder.get("unit")).hours, dict[Element, Fraction]()
        pending = [body]
        for product in pending:
            terms = dict(_terms(product))
            for term in terms:
                pending += [term] if term.tag == "exponential" and term is not product else term
            wanted = {term: self._factor(term, scope, hours) for term in terms}
            # In a product such as a yearly rate times years, the factors cancel.
            total = math.prod(wanted[term] ** power for term, power in terms.items())
            if total == 1:
                continue
            first = next(term for term in terms if wanted[term] != 1)
            if holder.tag == "define-basic-event" and first is body:
                hint = "for the chance of it in some time, use `<exponential>`"
                self._note(first, scope, "is taken for a probability as it stands", hint)
            elif total < _LARGEST and self._has_factor(terms, scope, float(total)):
                hint = "check that the formula's own factor is meant for that"
                self._note(first, scope, "is not converted, as its formula converts it", hint)
            else:
                unit = {1: "hours", YEAR: "years"}.get(hours, "1e9 hours")
                hint = f"a year is {YEAR} hours; check that times and rates with no unit use {unit}"
                for term in (term for term in terms if wanted[term] != 1):
                    factors[term] = wanted[term]
                    self._note(term, scope, f"is converted to go with times in {unit}", hint)
        return factors

    def _factor(self, element: Element, scope: _Scope, hours: int) -> Fraction:
        if name := self._declared(element, scope):
            unit = self._named(element, name)
        elif element.tag == "parameter" and hours != 1:
            unit = _Unit(1, self._power(element, scope))
        else:
            unit = _NONE
        return Fraction(unit.hours, hours) ** unit.power

    def _declared(self, element: Element, scope: _Scope) -> str | None:
        if element.tag == "system-mission-time":
            self._named(element, element.get("unit"))
            return self.mission
        if element.tag == "parameter":
            defined = self._definitions.resolve(element, scope).element
            return defined.get("unit") or element.get("unit")
        return element.get("unit")

    def _named(self, element: Element, name: str | None) -> _Unit:
        if name and name not in _UNITS:
            message = f"the unit {code(name)} is not known, so values in it are not converted"
            hint = "use `hours`, `hours-1`, `years`, `years-1` or `fit`"
            self._definitions.note(element, message, hint)
        return _UNITS.get(name or "", _NONE)

    def _power(self, element: Element, scope: _Scope) -> int:
        """Infer the power of time in a formula from the units of what it refers to."""
        if name := self._declared(element, scope):
            return _UNITS.get(name, _NONE).power
        if element.tag in ("mul", "div"):
            return sum(self._power(term, scope) * power for term, power in _terms(element))
        if element.tag in _LIKE_THEIR_ARGUMENTS or element.tag.endswith("-deviate"):
            return next(filter(None, (self._power(child, scope) for child in element)), 0)
        if element.tag != "parameter":
            return 0
        parameter = self._definitions.resolve(element, scope)
        if parameter.element not in self._powers:
            self._powers[parameter.element] = 0  # This ends a loop, which is refused later.
            for body in content(parameter.element):
                self._powers[parameter.element] = self._power(body, parameter.scope)
        return self._powers[parameter.element]

    def _has_factor(self, terms: dict[Element, int], scope: _Scope, factor: float) -> bool:
        """Say whether one or two of a product's numbers make the factor, as 24 and 365 do."""
        numbers = [1.0]
        for term, power in terms.items():
            is_timed = _UNITS.get(self._declared(term, scope) or "", _NONE).power
            if not is_timed and (value := self._definitions.literal(term, scope)):
                numbers.append(value if power > 0 else 1 / value)
        # The tolerance allows for a year of up to 366 days.
        pairs = combinations(numbers[:_MOST_NUMBERS], 2)
        return any(math.isclose(a * b, factor, rel_tol=0.003) for a, b in pairs)

    def _note(self, element: Element, scope: _Scope, what: str, hint: str) -> None:
        name, unit = element.get("name"), self._declared(element, scope) or "hours"
        subject = "the mission time" if element.tag == "system-mission-time" else "a value"
        message = f"{code(name) if name else subject}, in {code(unit)}, {what}"
        self._definitions.note(element, message, hint)


def _terms(element: Element, power: int = 1) -> Iterator[tuple[Element, int]]:
    """Split a product into its terms, each with 1, or -1 if it divides."""
    if element.tag not in _PRODUCTS or (element.tag == "exponential" and len(element) != 2):
        yield element, power
        return
    for index, child in enumerate(element):
        inner = -power if element.tag == "div" and index else power
        # A probability in a product has no unit, whatever is inside it.
        yield from [(child, inner)] if child.tag == "exponential" else _terms(child, inner)
