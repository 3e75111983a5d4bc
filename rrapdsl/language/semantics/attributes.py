"""Reads the value that a setting gives to an attribute of one row, and checks its domain."""

from fractions import Fraction

from rrapdsl.language import formula, syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.formula import ONE, Formula
from rrapdsl.language.keywords import ATTRIBUTES, CHOICES, SHADOWABLE_VALUES
from rrapdsl.language.semantics.evaluation import FormulaEvaluator
from rrapdsl.language.semantics.values import (
    DecidedRow,
    Decision,
    Value,
    check_count,
    check_probability,
    check_whole,
    crisp_number,
    too_many_configurations_error,
    whole_number_decision,
)
from rrapdsl.language.syntax import Row
from rrapdsl.model.component import Range
from rrapdsl.support import limits
from rrapdsl.support.wording import code, format_fraction, listing, suggestion

_PROBABILITIES = ("q", "switch", "ccf", "dormant")


class SettingReader:
    """Reads one setting, such as `n in 1 .. 4` or `q = 0.01`, in one row."""

    def __init__(
        self,
        setting: syntax.Setting,
        row: Row,
        evaluator: FormulaEvaluator,
        diagnostics: Diagnostics,
    ) -> None:
        self._name = setting.name.text
        self._written = setting.value
        self._row = row
        self._evaluator = evaluator
        self._diagnostics = diagnostics
        self._what = evaluator.describe(self._name, row)

    def value(self) -> Value:
        """Evaluate the right side of `name = value`. A life or a `needs` is returned as written."""
        written = self._written
        if isinstance(written, syntax.Life) and self._name != syntax.LIFE:
            hint = f"write `life = {written.kind.text}(...)`; only a life has named arguments"
            raise written.at.refusal(f"{self._what} cannot be a life", hint)
        if isinstance(written, syntax.Life | syntax.Need):
            return written
        if isinstance(written, syntax.Interval | syntax.Alternatives):
            if self._name == "mixing":
                message = "`mixing` cannot be a decision"
                hint = "write `true`, which also allows one option alone"
                raise written.at.refusal(message, hint)
            if isinstance(written, syntax.Interval):
                return self._range(written)
            return self._alternatives(written)
        value = self._single_value(written)
        if self._name == "k" and isinstance(written, syntax.Numeral):
            check_count(
                crisp_number(written.value, self._what, written.at), 1, self._what, written.at
            )
        return self._q_as_r(value)

    def _q_as_r(self, value: Formula | str) -> Formula | str:
        """Convert a value of q to one of r, and return any other attribute's as it is."""
        if self._name != "q" or isinstance(value, str):
            return value
        return formula.combine("-", (ONE, value), self._written.at)

    def _single_value(self, written: syntax.Expression | syntax.Text) -> Formula | str:
        """Evaluate a value that is no range or list, to a formula or a word such as `cold`."""
        if self._name in CHOICES:
            return self._word_value(written)
        if self._name not in ATTRIBUTES and (word := self._evaluator.as_word(written, self._row)):
            return word
        if isinstance(written, syntax.Text):
            raise written.at.refusal(f"{self._what} is text, not a number", "remove the quotes")
        if self._name in ATTRIBUTES:
            return self._built_in_value(written)
        return self._evaluator.evaluate(written, self._row, self._what)

    def _built_in_value(self, written: syntax.Expression) -> Formula:
        """Evaluate a built-in attribute such as n or r, and check that it is in its domain."""
        what, at = self._what, written.at
        value = self._evaluator.evaluate_decided(written, self._row, what)
        if self._name == "n":
            check_count(crisp_number(value, what, at), 0, what, at)
        elif self._name == "k":
            check_whole(crisp_number(value, what, at), what, at)
        else:
            check_probability(value, what, at, self._diagnostics)
        return value

    def _word_value(self, written: syntax.Expression | syntax.Text) -> str:
        """Evaluate `redundancy` or `mixing` to one of its words, through any `if`."""
        evaluator, row = self._evaluator, self._row
        allowed = CHOICES[self._name]
        while isinstance(written, syntax.Call) and written.function == "if":
            test = evaluator.substitute_decisions(
                evaluator.condition(written, row), row, self._what, written.at
            )
            written = written.operands[1 if test.value else 2]
        text = written.text.lower() if isinstance(written, syntax.Name) else ""
        if text in allowed and text not in SHADOWABLE_VALUES:
            return text
        word = evaluator.as_word(written, row) or (text if text in allowed else None)
        if word not in allowed:
            message = f"{self._what} cannot be {code(word or written.at.written)}"
            hint = suggestion(text, allowed, f"write {listing(allowed, 'or')}")
            raise written.at.refusal(message, hint)
        return word

    def _range_end(self, written: syntax.Expression) -> Fraction:
        """Evaluate one end of a range, which must not be fuzzy."""
        if self._name in ATTRIBUTES:
            return crisp_number(self._built_in_value(written), "a range", written.at)
        value = self._evaluator.evaluate_decided(written, self._row, self._what)
        return crisp_number(value, "a range", written.at)

    def _alternatives(self, written: syntax.Alternatives) -> Decision:
        """Evaluate a list such as `{2190, 4380}` to a decision among its values."""
        values: dict[Fraction | str, Formula | str] = {}
        for each in written.values:
            if self._name not in ATTRIBUTES and self._is_unknown_word(each):
                message = f"{code(each.at.written)} is not a number"
                hint = "to choose among kinds of unit, give each a row of its own, with an `option`"
                raise each.at.refusal(message, hint)
            value = self._single_value(each)
            if isinstance(value, str):
                values[value] = value
            else:
                value = self._evaluator.substitute_decisions(value, self._row, self._what, each.at)
                values[crisp_number(value, "a decision's value", each.at)] = self._q_as_r(value)
        return Decision(values)

    def _is_unknown_word(self, value: syntax.Value) -> bool:
        """Say whether a value is a name or a text that the model does not define."""
        defined = self._evaluator.errors.is_defined
        return isinstance(value, syntax.Name | syntax.Text) and not defined(value.text)

    def _range(self, interval: syntax.Interval) -> Value:
        """Evaluate `low .. high`: to a `Range` for r or n, or else to a discrete decision."""
        name, what, at = self._name, self._what, interval.at
        if name in _PROBABILITIES or name in CHOICES:
            hint = f"list its values: `{name} in {{..., ...}}`"
            hint = f"give r a range instead, or {hint}" if name == "q" else hint
            raise at.refusal(f"{what} is a range, but only r is continuous", hint)
        low, high = self._range_end(interval.low), self._range_end(interval.high)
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
        """Make the decision among the whole numbers of a range, whose ends must be whole."""
        at = self._written.at
        if low.denominator != 1 or high.denominator != 1:
            message = f"{self._what} is a range of whole numbers, since only r is continuous"
            hint = f"give it whole ends, or list its values: `{self._name} in {{..., ...}}`"
            raise at.refusal(message, hint)
        if high - low >= limits.VARIANTS:
            raise too_many_configurations_error(self._row.name.text, at)
        self._diagnostics.count_terms(int(high - low), at)
        return whole_number_decision(Range(low, high))
