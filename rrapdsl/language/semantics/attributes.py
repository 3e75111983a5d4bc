"""The value that a setting gives to an attribute of one row."""

from fractions import Fraction
from typing import TYPE_CHECKING

from rrapdsl.language import formula, syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.formula import ONE, Formula
from rrapdsl.language.keywords import ATTRIBUTES, CHOICES, LATER_WORDS
from rrapdsl.language.semantics.values import (
    DecidedRow,
    Decision,
    Value,
    check_count,
    check_support,
    check_whole,
    crisp,
    too_many_configurations,
)
from rrapdsl.language.syntax import Row
from rrapdsl.model.component import Range
from rrapdsl.support import limits
from rrapdsl.support.wording import code, format_fraction, listing, suggestion

if TYPE_CHECKING:
    from rrapdsl.language.semantics.scope import Scope

_SHARES = ("q", "switch", "ccf", "dormant")


class Attribute:
    """One setting, read in one row."""

    def __init__(
        self, setting: syntax.Setting, row: Row, scope: "Scope", faults: Diagnostics
    ) -> None:
        self._name = setting.name.text
        self._written = setting.value
        self._row = row
        self._scope = scope
        self._faults = faults
        self._what = scope.describe(self._name, row)

    def value(self) -> Value:
        written = self._written
        if isinstance(written, syntax.Life) and self._name != syntax.LIFE:
            hint = f"write `life = {written.kind.text}(...)`; only a life has named arguments"
            raise written.at.refusal(f"{self._what} cannot be a life", hint)
        if isinstance(written, syntax.Life | syntax.Need):
            return written
        if isinstance(written, syntax.Interval | syntax.Alternatives):
            if self._name == "mixing":
                message = "`mixing` cannot be a decision"
                raise written.at.refusal(
                    message, "write `true`, which also allows one option alone"
                )
            if isinstance(written, syntax.Interval):
                return self._range(written)
            return self._alternatives(written)
        value = self._single(written)
        if self._name == "k" and isinstance(written, syntax.Numeral):
            check_count(crisp(written.value, self._what, written.at), 1, self._what, written.at)
        return self._as_used(value)

    def _as_used(self, value: Formula | str) -> Formula | str:
        if self._name != "q" or isinstance(value, str):
            return value
        return formula.combine("-", (ONE, value), self._written.at)

    def _single(self, written: syntax.Expression | syntax.Text) -> Formula | str:
        if self._name in CHOICES:
            return self._word(written)
        if self._name not in ATTRIBUTES and (word := self._scope.word(written, self._row)):
            return word
        if isinstance(written, syntax.Text):
            raise written.at.refusal(f"{self._what} is text, not a number", "remove the quotes")
        if self._name in ATTRIBUTES:
            return self._built_in(written)
        return self._scope.evaluate(written, self._row, self._what)

    def _built_in(self, written: syntax.Expression) -> Formula:
        """A value that holds no decision, and lies in its domain."""
        what, at = self._what, written.at
        value = self._scope.constant(written, self._row, what)
        if self._name == "n":
            check_count(crisp(value, what, at), 0, what, at)
        elif self._name == "k":
            check_whole(crisp(value, what, at), what, at)
        else:
            check_support(value, what, at, self._faults)
        return value

    def _word(self, written: syntax.Expression | syntax.Text) -> str:
        scope, row, allowed = self._scope, self._row, CHOICES[self._name]
        while isinstance(written, syntax.Call) and written.function == "if":
            test = scope.without_decisions(
                scope.condition(written, row), row, self._what, written.at
            )
            written = written.operands[1 if test.value else 2]
        text = written.text.lower() if isinstance(written, syntax.Name) else ""
        if text in allowed and text not in LATER_WORDS:
            return text
        word = scope.word(written, row) or (text if text in allowed else None)
        if word not in allowed:
            message = f"{self._what} cannot be {code(word or written.at.written)}"
            hint = suggestion(text, allowed, f"write {listing(allowed, 'or')}")
            raise written.at.refusal(message, hint)
        return word

    def _number(self, written: syntax.Expression, what: str) -> Fraction:
        if self._name in ATTRIBUTES:
            return crisp(self._built_in(written), what, written.at)
        return crisp(self._scope.constant(written, self._row, self._what), what, written.at)

    def _alternatives(self, written: syntax.Alternatives) -> Decision:
        values: dict[Fraction | str, Formula | str] = {}
        for each in written.values:
            if self._name not in ATTRIBUTES and self._is_label(each):
                message = f"{code(each.at.written)} is not a number"
                hint = "to choose among kinds of unit, give each a row of its own, with an `option`"
                raise each.at.refusal(message, hint)
            value = self._single(each)
            if isinstance(value, str):
                values[value] = value
            else:
                value = self._scope.without_decisions(value, self._row, self._what, each.at)
                values[crisp(value, "a decision's value", each.at)] = self._as_used(value)
        return Decision(values)

    def _is_label(self, value: syntax.Value) -> bool:
        defined = self._scope.errors.is_defined
        return isinstance(value, syntax.Name | syntax.Text) and not defined(value.text)

    def _range(self, interval: syntax.Interval) -> Value:
        name, what, at = self._name, self._what, interval.at
        if name in _SHARES or name in CHOICES:
            hint = f"list its values: `{name} in {{..., ...}}`"
            hint = f"give r a range instead, or {hint}" if name == "q" else hint
            raise at.refusal(f"{what} is a range, but only r is continuous", hint)
        low, high = (self._number(end, "a range") for end in (interval.low, interval.high))
        if low > high:
            reads_n = any(x.at.written in ("n", "copies") for x in syntax.references(interval))
            if isinstance(self._row, DecidedRow) or (reads_n and name not in ("n", "r")):
                return Decision({})
            message = f"the range of {what} is the wrong way round"
            raise at.refusal(message, f"write {format_fraction(high)} .. {format_fraction(low)}")
        if name not in ("r", "n"):
            return self._whole_numbers(low, high)
        if low < high < 1 and float(high) == 1:
            message = f"the range of {what} ends nearer to 1 than a decided r can be"
            hint = "end it at 1 - 1e-15 or below, or make each value a row of options with its `q`"
            raise at.refusal(message, hint)
        return Range(low, high) if low < high else formula.constant(low)

    def _whole_numbers(self, low: Fraction, high: Fraction) -> Decision:
        at = self._written.at
        if low.denominator != 1 or high.denominator != 1:
            message = f"{self._what} is a range of whole numbers, since only r is continuous"
            hint = f"give it whole ends, or list its values: `{self._name} in {{..., ...}}`"
            raise at.refusal(message, hint)
        if high - low >= limits.VARIANTS:
            raise too_many_configurations(self._row.name.text, at)
        self._faults.spend(int(high - low), at)
        return levels(Range(low, high))


def levels(span: Range) -> Decision:
    """Every whole number in a range."""
    numbers = map(Fraction, range(int(span.low), int(span.high) + 1))
    return Decision({number: formula.constant(number) for number in numbers})
