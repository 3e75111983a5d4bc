"""The units that a file declares, and the factors that bring them together.

A parameter keeps its value in its own unit, or in that of its formula if it declares none, so that
is the unit of `--set` too. A value is converted only where it meets another unit, so a tree whose
units agree is left as it is. A number with no unit is taken to be in the unit of time of the
parameter that it defines, or else in hours, as the format's laws have it.
"""

import math
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple
from xml.etree.ElementTree import Element

from rrapdsl.openpsa.definitions import Definitions, children
from rrapdsl.support.wording import code
from rrapdsl.tabular.units import YEAR


class _Unit(NamedTuple):
    """A time of so many `hours`, to a `power`: 1 for a time, and -1 for a rate."""

    hours: int
    power: int


_NO_UNIT = _Unit(1, 0)
_UNITS = {
    "hours": _Unit(1, 1),
    "hours-1": _Unit(1, -1),
    "years": _Unit(YEAR, 1),
    "years-1": _Unit(YEAR, -1),
    "fit": _Unit(10**9, -1),
    **dict.fromkeys(("bool", "int", "float", "demands"), _NO_UNIT),
}
# The operations whose result has the unit of their arguments.
_KEEP_THEIR_UNIT = ("add", "sub", "min", "max", "mean", "abs", "neg")
# These keep a huge formula from making the work, or a factor, grow without bound.
_MOST_TERMS = 20
_LARGEST = 10**100
_Scope = tuple[str, ...]


class _Scale(NamedTuple):
    """The unit of a formula, which `factor` turns into hours to a `power`.

    `numbers` are the plain numbers that multiply it, and `sources` are what gave it its unit.
    """

    factor: Fraction = Fraction(1)
    power: int = 0
    numbers: tuple[float, ...] = ()
    sources: tuple[tuple[Element, _Scope], ...] = ()

    def factor_to(self, hours: int) -> Fraction:
        """Return the factor that converts the formula to a unit of time of so many hours."""
        return self.factor / Fraction(hours) ** self.power

    def is_converted(self, hours: int) -> bool:
        """Say whether the formula's constants already convert it to a time unit of `hours` hours.

        For instance, factors of 24 and 365 convert years to hours.
        """
        factor = float(self.factor_to(hours))
        pairs = combinations((1.0, *self.numbers), 2)
        # The tolerance allows for a year of up to 366 days.
        return factor != 1 and any(math.isclose(a * b, factor, rel_tol=0.003) for a, b in pairs)


class Units:
    """Finds the unit of each formula in a file, and the factors that make units agree.

    `mission` is the unit of the mission time: years if the file declares that and no other.
    """

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        declared = {x.get("unit") for x in definitions.files.elements("system-mission-time")}
        self.mission = "years" if declared - {None} == {"years"} else "hours"
        self._factors: dict[Element, Fraction] = {}
        self._parameters: dict[Element, _Scale] = {}

    def factors(self, holder: Element, body: Element, scope: _Scope) -> dict[Element, Fraction]:
        """Find what to multiply each part of a formula by, and note each conversion."""
        self._infer_parameters(body, scope)
        hours = self._look_up_unit(holder, holder.get("unit")).hours
        scale = self._scale(body, scope, hours)
        is_event = holder.tag == "define-basic-event"
        if is_event and self._declared_unit(body, scope) and scale.factor != 1:
            hint = "for the chance of it in some time, use `<exponential>`"
            self._note_value(body, scope, "is taken for a probability as it stands", hint)
        elif holder.tag != "define-parameter" or holder.get("unit"):
            self._convert(body, scale, hours)
        return self._factors

    def _infer_parameters(self, body: Element, scope: _Scope) -> None:
        """Work out and store the unit of each parameter that `body` uses and that declares none."""
        pending = [(x, scope, False) for x in body.iter("parameter")]
        while pending:
            reference, scope, is_ready = pending.pop()
            parameter = self._definitions.resolve(reference, scope)
            if parameter.element.get("unit") or (
                parameter.element in self._parameters and not is_ready
            ):
                continue
            self._parameters[parameter.element] = (
                _Scale()
            )  # This ends a loop, which is refused later.
            for formula in children(parameter.element)[:1]:
                if is_ready:
                    self._parameters[parameter.element] = self._scale(formula, parameter.scope, 1)
                else:
                    pending.append((reference, scope, True))
                    pending += [(x, parameter.scope, False) for x in formula.iter("parameter")]

    def _scale(self, element: Element, scope: _Scope, hours: int) -> _Scale:
        """Return the unit of an XML formula, recording conversions for operands in other units.

        `hours` is the length of the unit of time that plain numbers are taken to be in.
        """
        name = self._declared_unit(element, scope)
        value = self._definitions.literal(element, scope)
        if element.tag == "parameter" and not name:
            return self._parameters[self._definitions.resolve(element, scope).element]
        if name or value is not None:
            unit = self._look_up_unit(element, name)
            numbers = (value,) if value and unit.hours == 1 else ()
            source = ((element, scope),) if unit.power else ()
            return _Scale(Fraction(unit.hours) ** unit.power, unit.power, numbers, source)
        parts = [self._scale(child, scope, hours) for child in element]
        if element.tag in ("mul", "div") or (element.tag, len(parts)) == ("exponential", 2):
            product = _product(parts, divides=element.tag == "div")
            size = max(product.factor.as_integer_ratio())
            if size < _LARGEST and abs(product.power) < _MOST_TERMS:
                if element.tag != "exponential" and not product.is_converted(hours):
                    return product
                self._convert(element[0], product, hours)
                power = 0 if element.tag == "exponential" else product.power
                return _Scale(Fraction(hours) ** power, power)
        keeps_unit = element.tag in _KEEP_THEIR_UNIT or element.tag.endswith("-deviate")
        sources = tuple(x for part in parts for x in part.sources)[:_MOST_TERMS]
        if keeps_unit and len({(part.factor, part.power) for part in parts}) == 1:
            return parts[0]._replace(sources=sources)
        for child, part in zip(element, parts, strict=True):
            self._convert(child, part, hours)
        power = next((part.power for part in parts if part.power and keeps_unit), 0)
        return _Scale(Fraction(hours) ** power, power)

    def _convert(self, element: Element, scale: _Scale, hours: int) -> None:
        """Record the factor that converts an element to a unit of so many hours, with a note.

        No factor is recorded if the formula already has one of its own.
        """
        if scale.factor_to(hours) == 1:
            return
        if scale.is_converted(hours):
            what = "is not converted, as its formula converts it"
            hint = "check that the formula's own factor is meant for that"
        else:
            self._factors[element] = scale.factor_to(hours)
            unit = {1: "hours", YEAR: "years"}.get(hours, "1e9 hours")
            what = f"is converted to go with times in {unit}, which rrapdsl 0.2 did not do"
            hint = (
                f"a year is {YEAR} hours, and times and rates with no unit are taken to use "
                f"{unit}; if they do not, or if the file converts this value, remove its `unit`"
            )
        foreign = [x for x in scale.sources if self._scale(*x, hours).factor_to(hours) != 1]
        for source, scope in foreign:
            self._note_value(source, scope, what, hint)
        if not foreign:
            self._definitions.note(element, f"this formula {what}", hint)

    def _declared_unit(self, element: Element, scope: _Scope) -> str | None:
        """Return the unit that the file declares for an element, or for the parameter it names."""
        if element.tag == "system-mission-time":
            self._look_up_unit(element, element.get("unit"))
            return self.mission
        if element.tag == "parameter":
            defined = self._definitions.resolve(element, scope).element
            return defined.get("unit") or element.get("unit")
        return element.get("unit")

    def _look_up_unit(self, element: Element, name: str | None) -> _Unit:
        """Return the unit of this name. One that is not known gets a note, and counts as none."""
        if name and name not in _UNITS:
            message = f"the unit {code(name)} is not known, so values in it are not converted"
            hint = "use `hours`, `hours-1`, `years`, `years-1` or `fit`"
            self._definitions.note(element, message, hint)
        return _UNITS.get(name or "", _NO_UNIT)

    def _note_value(self, element: Element, scope: _Scope, what: str, hint: str) -> None:
        """Add a warning such as "`T`, in `years`, ...", which ends with the text `what`."""
        name = element.get("name")
        unit = self._declared_unit(element, scope) or "hours"
        subject = "the mission time" if element.tag == "system-mission-time" else "a value"
        message = f"{code(name) if name else subject}, in {code(unit)}, {what}"
        self._definitions.note(element, message, hint)


def _product(parts: list[_Scale], divides: bool) -> _Scale:
    """Return the unit of a product, from its factors' units.

    With `divides`, the first is divided by the others.
    """
    factor, power = Fraction(1), 0
    numbers: list[float] = []
    for index, part in enumerate(parts):
        sign = -1 if divides and index else 1
        factor *= part.factor**sign
        power += sign * part.power
        numbers += [x if sign > 0 else 1 / x for x in part.numbers if x]
    sources = [x for part in parts for x in part.sources]
    return _Scale(factor, power, tuple(numbers[:_MOST_TERMS]), tuple(sources[:_MOST_TERMS]))
