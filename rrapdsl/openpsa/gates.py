"""Gates as structures. A gate says when something fails, and a structure when it works.

So where m of n arguments must occur for the gate to occur, n - m + 1 of them must work for its
block to work: `or` is a series, and `and` a parallel. House events and constants are folded away.
"""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple
from xml.etree.ElementTree import Element

from rrapdsl.openpsa.definitions import EVENTS, Definition, Definitions, children, shown_tag
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, ModelError
from rrapdsl.support.wording import code

TRUTH = {"true": True, "1": True, "false": False, "0": False}

_NOT_COHERENT = ("not", "xor", "iff", "nand", "nor", "imply")


class AtLeast(NamedTuple):
    """An event that occurs when at least `least` of its arguments do."""

    least: int
    arguments: tuple["AtLeast | Definition", ...]


GateFormula = AtLeast | Definition | bool


class Gates:
    """A file's gates, and their `formulas` once translated. `tops` are those that no gate uses.

    `houses` gives values that replace those of the file's house events.
    """

    def __init__(self, definitions: Definitions, houses: Mapping[Definition, bool]) -> None:
        self.formulas: dict[Definition, GateFormula] = {}
        self._definitions, self._houses = definitions, houses
        self._below = {gate: list(self._gates_in(gate)) for gate in definitions.of_kind("gate")}
        try:
            self._bottom_up = list(TopologicalSorter(self._below).static_order())
        except CycleError as error:
            cycle = error.args[1]  # It ends with its first gate again.
            gate, last = cycle[0], cycle[-2]
            through = "" if last is gate else f", through {code(last.name)}"
            message = f"the gate {code(gate.name)} depends on itself{through}"
            raise definitions.refusal(gate.element, message, "break the loop") from None
        used = {each for below in self._below.values() for each in below}
        self.tops = [gate for gate in self._below if gate not in used]

    def translate(self, top: Definition) -> None:
        """Translate the logic of the gate `top` and of all below it into `self.formulas`."""
        wanted = {top}
        errors: list[Diagnostic] = []
        for gate in reversed(self._bottom_up):
            if gate in wanted:
                wanted.update(self._below[gate])
        for gate in filter(wanted.__contains__, self._bottom_up):
            try:
                body = self._definitions.only_child(gate.element, "formula")
                self.formulas[gate] = self._formula(body, gate)
            except ModelError as error:
                self.formulas[gate] = gate
                errors += error.errors
        if errors:
            errors.sort(key=lambda error: (error.location and error.location.line) or 0)
            raise ModelError(*errors[: limits.ERRORS])

    def house_value(self, event: Definition) -> bool:
        """Return a house event's value: the one that is set, or the file's, or else false."""
        if event in self._houses:
            return self._houses[event]
        if not children(event.element):
            return False
        return self._constant(self._definitions.only_child(event.element, "value"))

    def _gates_in(self, gate: Definition) -> Iterator[Definition]:
        """Yield the gates that a gate's formula refers to."""
        for element in gate.element.iter():
            if element.tag in (*EVENTS, "event"):
                event = self._definitions.resolve(element, gate.scope)
                if event.kind == "gate":
                    yield event

    def _constant(self, element: Element) -> bool:
        """Read an element that is true or false."""
        if element.tag in ("true", "false"):
            return TRUTH[element.tag]
        value = element.get("value", "").lower()
        if element.tag not in ("constant", "bool") or value not in TRUTH:
            hint = 'write `<constant value="true"/>`, or `false`'
            raise self._definitions.refusal(element, "this is neither true nor false", hint)
        return TRUTH[value]

    def _formula(self, element: Element, gate: Definition) -> GateFormula:
        """Translate part of a gate's formula, folding constants. Refuse what is not coherent."""
        if element.tag in (*EVENTS, "event"):
            event = self._definitions.resolve(element, gate.scope)
            if event.kind == "house-event":
                return self.house_value(event)
            known = self.formulas.get(event)
            return known if isinstance(known, bool) else event
        if element.tag in ("constant", "true", "false"):
            return self._constant(element)
        if element.tag not in ("and", "or", "atleast", "cardinality", *_NOT_COHERENT):
            hint = "a gate is made of `and`, `or`, `atleast` and events"
            raise self._definitions.untranslatable(element, hint)
        arguments = [self._formula(child, gate) for child in element]
        if element.tag == "not" and arguments in ([True], [False]):
            return not arguments[0]
        possible = len(arguments) - arguments.count(False)
        capped = element.tag == "cardinality" and self._whole_attribute(element, "max") < possible
        if element.tag in _NOT_COHERENT or capped:
            what = "a CARDINALITY with a maximum below its size" if capped else element.tag.upper()
            message = (
                f"the gate {code(gate.name)} has {what}, which cannot be "
                "translated: in a model, no failure can make the system work"
            )
            hint = f"write it without {shown_tag(element)}, with `and`, `or` and `atleast`"
            raise self._definitions.refusal(element, message, hint)
        least = self._threshold(element) - arguments.count(True)
        events = [each for each in arguments if not isinstance(each, bool)]
        if not 0 < least <= len(events):
            return least <= 0
        if least in (1, len(events)):
            events = list(dict.fromkeys(events))
        return events[0] if len(events) == 1 else AtLeast(min(least, len(events)), tuple(events))

    def _threshold(self, element: Element) -> int:
        """Return how many arguments of an `and`, `or`, `atleast` or `cardinality` must occur."""
        refusal = self._definitions.refusal
        count = len(element)
        if not count:
            raise refusal(element, f"this {shown_tag(element)} is empty", "give it its arguments")
        if element.tag in ("and", "or"):
            return count if element.tag == "and" else 1
        least = self._whole_attribute(element, "min")
        if least > count or (least == 0 and element.tag == "atleast"):
            message = f"{shown_tag(element)} asks for `{least}` of {count} arguments"
            raise refusal(element, message, f"ask for a whole number from 1 to {count}")
        return least

    def _whole_attribute(self, element: Element, name: str) -> int:
        """Read an element's `min` or `max` as a whole number."""
        text = self._definitions.attribute(element, name).removeprefix("+")
        if not (text.isdecimal() and len(text) < 10):
            message = f"{shown_tag(element)} cannot have {code(text)} as its `{name}`"
            hint = f"give a whole number from 1 to {len(element)}"
            raise self._definitions.refusal(element, message, hint)
        return int(text)


def events_in(formula: GateFormula) -> Iterator[Definition]:
    """Yield the gates and basic events that a formula names directly."""
    if isinstance(formula, AtLeast):
        for argument in formula.arguments:
            yield from events_in(argument)
    elif isinstance(formula, Definition):
        yield formula
