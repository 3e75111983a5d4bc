"""Write a file's probabilities and parameters as formulas of the language, which evaluates them.

The format's laws of failure, and the means of its random deviates, are templates of such formulas.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from rrapdsl.model.operators import OPERATORS
from rrapdsl.openpsa.definitions import Definitions, shown_tag
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code

# How tightly a formula binds, from the loosest.
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_INFIX = {
    "add": ("+", _SUM),
    "sub": ("-", _SUM),
    "mul": ("*", _PRODUCT),
    "div": ("/", _PRODUCT),
}
# The format calls the language's functions of one operand by their own names, except `ln`.
_FUNCTIONS = {
    "log" if name == "ln" else name: name
    for name, operator in OPERATORS.items()
    if operator.is_function and len(operator.operands) == 1
}
# How many arguments each element takes. None is one or more.
_ARITIES: dict[str, int | None] = {
    **dict.fromkeys(("float", "int", "parameter", "system-mission-time", "pi"), 0),
    **dict.fromkeys(("neg", *_FUNCTIONS), 1),
    **dict.fromkeys(("pow", "exponential"), 2),
    **dict.fromkeys(("min", "max", "mean", *_INFIX)),
}
_LONGEST_LAW = 100_000
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


class _Law(NamedTuple):
    """A law's `arguments` in the file's order, and its `formula` with a `{field}` for each."""

    arguments: str
    formula: str


# The format's GLM law. A unit fails at the rate l and is repaired at the rate m, so its chance of
# being down goes from its first value to l / (l + m) as exp(-(l + m) t) decays.
_DECAY = "exp(-({rate} + {repair_rate}) * {time})"
_GLM = _Law(
    "probability_on_demand rate repair_rate time",
    f"{{probability_on_demand}} * {_DECAY} + "
    f"if({{rate}} == 0, 0, {{rate}} / ({{rate}} + {{repair_rate}}) * (1 - {_DECAY}))",
)

# The whole intervals since the first test, and the time since the last. A test at the very time
# that is asked for has not yet been made.
_INTERVALS = "(ceil(({time} - {first_test}) / {interval}) - 1)"
_SINCE = f"({{time}} - {{first_test}} - {{interval}} * {_INTERVALS})"


def _failed_by(time: str) -> str:
    """Write the chance that a unit with a constant rate has failed by this time."""
    return f"(1 - exp(-{{rate}} * {time}))"


def _carried_over(time: str) -> str:
    """Write c(s): how much likelier a unit is to be down s after a test, if it was down at it.

    It is then repaired at the rate m, and fails again at the rate l, unseen until the next test.
    That gives c(s) = (m exp(-m s) - l exp(-l s)) / (m - l), or (1 - l s) exp(-l s) if m = l.
    """
    working, in_repair = f"exp(-{{rate}} * {time})", f"exp(-{{repair_rate}} * {time})"
    return (
        f"if({{rate}} == {{repair_rate}}, (1 - {{rate}} * {time}) * {working}, "
        f"({{repair_rate}} * {in_repair} - {{rate}} * {working}) / ({{repair_rate}} - {{rate}}))"
    )


def _tested_with_repair() -> str:
    """Write the chance of being down, when a failure that a test finds takes time to repair.

    With p(s) = 1 - exp(-l s), a chance u at a test becomes p(s) + c(s) u. Over k whole intervals T
    this sums to c(T)^k u + p(T) (1 - c(T)^k) / (1 - c(T)).
    """
    each = _carried_over("{interval}")
    power = f"{each}^{_INTERVALS}"
    at_last_test = (
        f"{power} * {_failed_by('{first_test}')} + "
        f"{_failed_by('{interval}')} * (1 - {power}) / (1 - {each})"
    )
    return (
        f"if({{rate}} == 0, 0, {_failed_by(_SINCE)} + {_carried_over(_SINCE)} * ({at_last_test}))"
    )


def _periodic(after_first_test: str) -> str:
    """Write the chance that a tested unit is down, from the formula for after its first test."""
    return f"if({{time}} <= {{first_test}}, {_failed_by('{time}')}, {after_first_test})"


_UNSHIFTED_WEIBULL = _Law(
    "scale shape mission_time", "1 - exp(-({mission_time} / {scale})^{shape})"
)
_LAWS = {
    "exponential": [_GLM],
    "GLM": [_GLM],
    "Weibull": [
        _Law("scale shape shift time", "1 - exp(-(max({time} - {shift}, 0) / {scale})^{shape})"),
        _UNSHIFTED_WEIBULL,
    ],
    "periodic-test": [
        _Law("rate interval first_test time", _periodic(_failed_by(_SINCE))),
        _Law("rate repair_rate interval first_test time", _periodic(_tested_with_repair())),
    ],
    "uniform-deviate": [_Law("low high", "({low} + {high}) / 2")],
    "normal-deviate": [_Law("mean deviation", "{mean}")],
    "lognormal-deviate": [
        _Law("mean error_factor confidence_level", "{mean}"),
        _Law("mean_of_log deviation_of_log", "exp({mean_of_log} + {deviation_of_log}^2 / 2)"),
    ],
    "gamma-deviate": [_Law("shape scale", "{shape} * {scale}")],
    "beta-deviate": [_Law("alpha beta", "{alpha} / ({alpha} + {beta})")],
}


def _range_violated(argument: str, value: float) -> str | None:
    """Say what an argument must be, if it cannot have this value."""
    if argument in ("scale", "shape", "interval", "alpha", "beta"):
        return None if value > 0 else "above 0"
    if argument == "probability_on_demand":
        return None if 0 <= value <= 1 else "from 0 to 1"
    if argument in ("rate", "repair_rate", "shift", "first_test", "time"):
        return None if value >= 0 else "0 or more"
    return None


class _Text(NamedTuple):
    """A formula's text, and how tightly its outermost operator binds."""

    text: str
    binding: int = _ATOM

    def bracketed_for(self, binding: int) -> str:
        """Return the formula's text, in brackets if its operator precedence is below `binding`."""
        return self.text if self.binding >= binding else f"({self.text})"


@dataclass(frozen=True)
class FormulaWriter:
    """Writes one definition's formula.

    `param` names the param for a `<parameter>` or a `<system-mission-time>`, and `factors` has what
    some elements are multiplied by to convert their units.
    """

    definitions: Definitions
    scope: tuple[str, ...]
    param: Callable[[Element], str]
    factors: Mapping[Element, Fraction]

    def write(self, element: Element) -> _Text:
        """Write an element as a formula, times any factor that converts its unit."""
        written = self._write_unconverted(element)
        factor = self.factors.get(element, Fraction(1))
        for name, number in (("mul", factor.numerator), ("div", factor.denominator)):
            if number != 1:
                written = _operation(name, [written, _Text(str(number))])
        return written

    def _write_unconverted(self, element: Element) -> _Text:
        """Write an element as a formula, in its own unit."""
        if element.tag == "histogram":
            return self._histogram(element)
        if element.tag in _LAWS and (element.tag, len(element)) != ("exponential", 2):
            return self._law(element)
        if element.tag not in _ARITIES:
            hint = "write it with numbers, parameters, arithmetic and laws such as `<exponential>`"
            raise self.definitions.untranslatable(element, hint)
        wanted = _ARITIES[element.tag]
        if wanted is None and len(element) == 0:
            raise self._argument_count_error(element, "one or more")
        if wanted is not None and len(element) != wanted:
            raise self._argument_count_error(element, wanted or "none")
        if element.tag in ("parameter", "system-mission-time"):
            return _Text(self.param(element))
        if element.tag in ("float", "int"):
            return _number(element, self.definitions)
        return _operation(element.tag, [self.write(child) for child in element])

    def _law(self, element: Element) -> _Text:
        """Write a law of failure, or a random deviate's mean, after checking its arguments."""
        forms = _LAWS[element.tag]
        arguments = self._law_arguments(element)
        law = next((x for x in forms if len(x.arguments.split()) == len(arguments)), None)
        if law is None or (
            law is _UNSHIFTED_WEIBULL and arguments[-1].tag != "system-mission-time"
        ):
            orders = [x.arguments.replace(" ", ", ").replace("_", " ") for x in forms]
            if element.tag == "exponential":
                orders = ["the rate, and then the time or `<system-mission-time/>`"]
            raise self._argument_count_error(element, "; or ".join(orders))
        named = dict(zip(law.arguments.split(), arguments, strict=True))
        values = {name: self._literal(child) for name, child in named.items()}
        for name, value in values.items():
            if value is not None and (needed := _range_violated(name, value)):
                message = f"the {name.replace('_', ' ')} of this {shown_tag(element)} is {value:g}"
                raise self.definitions.refusal(element, message, f"it must be {needed}")
        if 0 < (values.get("mean_of_log") or 0) < 1 < (values.get("deviation_of_log") or 0):
            message = (
                f"this {shown_tag(element)} seems to have a mean and an error factor, but no level"
            )
            hint = 'add the confidence level, such as `<float value="0.95"/>`'
            raise self.definitions.refusal(element, message, hint)
        if element.tag.endswith("-deviate"):
            message = (
                f"each {shown_tag(element)} is taken at its mean, as uncertainty is not modelled"
            )
            self.definitions.note(element, message, "to try other values, use `rrapdsl sweep`")
        written = {name: self.write(child) for name, child in named.items()}
        if law.formula == "{mean}":
            return written["mean"]
        text = law.formula.format_map({name: x.bracketed_for(_ATOM) for name, x in written.items()})
        return self._check_length(element, _Text(text, _SUM))

    def _law_arguments(self, element: Element) -> list[Element]:
        """List the arguments of a failure model, such as `<exponential>`.

        A `<periodic-test>` with 11 is cut to its five-argument form, or refused if the two differ.
        """
        if (element.tag, len(element)) != ("periodic-test", 11):
            return list(element)
        rate, _, repair, interval, first, harm, duration, _, coverage, restart, time = element
        flaws = harm, duration, coverage, restart
        if [float(x.get("value", "nan")) if _is_number(x) else None for x in flaws] != [0, 0, 1, 0]:
            message = (
                "a `<periodic-test>` with 11 arguments cannot be translated, unless its test "
                "takes no time, finds every failure and causes none"
            )
            hint = "use the form with 4 or 5 arguments, or write the probability in its place"
            raise self.definitions.refusal(element, message, hint)
        return [rate, repair, interval, first, time]

    def _histogram(self, element: Element) -> _Text:
        """Write the formula for a `<histogram>`'s mean: its bins' values, weighted by width."""
        bins = element[1:]
        if not bins or any(each.tag != "bin" or len(each) != 2 for each in bins):
            hint = "give it the lower bound, then each `<bin>` with an upper bound and a value"
            raise self.definitions.refusal(element, "this `<histogram>` is not complete", hint)
        bounds = [element[0], *(each[0] for each in bins)]
        known = [x for x in map(self._literal, bounds) if x is not None]
        if any(low >= high for low, high in pairwise(known)):
            message = "the bounds of this `<histogram>` do not rise"
            raise self.definitions.refusal(element, message, "put its bins in order")
        message = "each `<histogram>` is taken at its mean: the bins' values, weighted by width"
        hint = "SCRAM takes a bin's second number for a weight; if so meant, write the mean instead"
        self.definitions.note(element, message, hint)
        edges = [self.write(bound) for bound in bounds]
        areas = [
            _operation("mul", [_operation("sub", [high, low]), self.write(each[1])])
            for (low, high), each in zip(pairwise(edges), bins, strict=True)
        ]
        width = _operation("sub", [edges[-1], edges[0]])
        return self._check_length(element, _operation("div", [_operation("add", areas), width]))

    def _literal(self, element: Element) -> float | None:
        """Return the value of a plain number, or of a parameter that is one, and else None."""
        return self.definitions.literal(element, self.scope)

    def _check_length(self, element: Element, written: _Text) -> _Text:
        """Return a formula unless it is too long, as laws inside laws repeat their arguments."""
        if len(written.text) > _LONGEST_LAW:
            message = f"written out, this {shown_tag(element)} passes {_LONGEST_LAW:,} characters"
            raise self.definitions.refusal(element, message, "make its arguments parameters")
        return written

    def _argument_count_error(self, element: Element, wanted: object) -> ModelError:
        """Build the error for an element that does not have the `wanted` arguments."""
        count = "1 argument" if len(element) == 1 else f"{len(element)} arguments"
        message = f"this {shown_tag(element)} has {count}"
        return self.definitions.refusal(element, message, f"give it {wanted}")


def _is_number(element: Element) -> bool:
    """Say whether an element is a well-formed `<float>` or `<int>`."""
    return element.tag in ("float", "int") and bool(_NUMBER.fullmatch(element.get("value", "")))


def _number(element: Element, definitions: Definitions) -> _Text:
    """Write a `<float>` or an `<int>` with the digits that the file gives."""
    value = definitions.attribute(element, "value")
    if not _NUMBER.fullmatch(value):
        hint = "write it like `0.002` or `2e-3`"
        raise definitions.refusal(element, f"{code(value)} is not a number", hint)
    return _Text(value.removeprefix("+"), _SUM if value.startswith("-") else _ATOM)


def _operation(name: str, arguments: list[_Text]) -> _Text:
    """Write one of the format's operations on formulas, with only the brackets that it needs."""
    if name == "pi":
        return _Text("pi")
    first, *others = arguments
    if name == "neg":
        return _Text(f"-{first.bracketed_for(_ATOM)}", _SUM)
    if name == "pow":
        return _Text(f"{first.bracketed_for(_ATOM)}^{others[0].bracketed_for(_ATOM)}", _POWER)
    if name == "exponential":
        return _Text(
            f"1 - exp(-{first.bracketed_for(_PRODUCT)} * {others[0].bracketed_for(_POWER)})", _SUM
        )
    if name == "mean":
        return _operation("div", [_operation("add", arguments), _Text(str(len(arguments)))])
    if name not in _FUNCTIONS and not others:
        return first
    if name in _INFIX:
        sign, binding = _INFIX[name]
        terms = [
            first.bracketed_for(binding),
            *(each.bracketed_for(binding + 1) for each in others),
        ]
        return _Text(f" {sign} ".join(terms), binding)
    return _Text(f"{_FUNCTIONS.get(name, name)}({', '.join(each.text for each in arguments)})")
