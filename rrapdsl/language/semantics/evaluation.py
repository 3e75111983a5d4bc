"""Evaluates formulas, given the values of the params and attributes that they name."""

from collections.abc import Sequence
from fractions import Fraction
from operator import is_

from rrapdsl.language import formula, syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.formula import (
    COUNT,
    HAS_FUZZY,
    HAS_N,
    HAS_R,
    ONE,
    UNIT_RELIABILITY,
    ZERO,
    Formula,
    NoValueError,
)
from rrapdsl.language.keywords import ATTRIBUTES, VALUES, VARIADIC_FUNCTIONS
from rrapdsl.language.semantics.name_errors import NameErrors, check_call, error_for_row
from rrapdsl.language.semantics.resolver import Resolver
from rrapdsl.language.semantics.symbol_table import Catalogue, SymbolTable
from rrapdsl.language.semantics.values import (
    Decision,
    Pending,
    UndecidedError,
    Value,
    crisp_number,
    describe_row,
)
from rrapdsl.language.source import Span
from rrapdsl.language.syntax import Row
from rrapdsl.model.component import Range
from rrapdsl.model.expression import Fuzzy
from rrapdsl.model.operators import PI
from rrapdsl.support.wording import code, format_fraction

# What has a value: a param by its name, an attribute by its row and name, or a total.
Key = str | tuple[Row, str] | syntax.Call


class FormulaEvaluator:
    """Evaluates formulas, looking names up in `values`, and notes what they use.

    - `used_names` has the attributes that some formula has used.
    - `used_by_component` has the same as pairs of a component and an attribute.
    - `used_in_branches` has the names in the branches of an `if`.
    - `fuzzy` has the value of each `tri`.
    """

    def __init__(
        self,
        values: Resolver[Key, Value],
        errors: NameErrors,
        symbols: SymbolTable,
        diagnostics: Diagnostics,
    ) -> None:
        self.values = values
        self.errors = errors
        self.used_names: set[str] = set()
        self.used_by_component: set[tuple[str, str]] = set()
        self.used_in_branches: set[str] = set()
        self.fuzzy: dict[tuple[object, ...], Formula] = {}
        self._params = symbols.params
        self._symbols = symbols
        self._diagnostics = diagnostics
        # What follows a number's name in a message, such as " with T = 3".
        self._suffix = ""
        self._conditionals: set[syntax.Call] = set()
        # Much of a formula is the same for one component as for the last, so keep each node's
        # latest operands and result.
        self._latest: dict[syntax.Expression, tuple[list[Formula], Formula]] = {}

    def describe(self, name: str, row: Row | None) -> str:
        """Name an attribute or another number for a message, such as "k of pump with T = 3"."""
        if row is None:
            return name + self._suffix
        is_repeat = name == "n" and row.name.text not in self._symbols.components
        return f"{'copies' if is_repeat else name} of {describe_row(row)}{self._suffix}"

    def evaluate(
        self, node: syntax.Expression, row: Row | None = None, fuzzy_name: str | None = ""
    ) -> Formula:
        """Evaluate a formula, which sees the attributes of `row` if one is given.

        The result may hold n and r. `fuzzy_name` is what to call a `tri` in it: with "" it is
        called by its text, and with None it is refused.
        """
        if isinstance(node, syntax.Numeral):
            return node.value
        if isinstance(node, syntax.Name):
            return self._look_up(node, row)
        if isinstance(node, syntax.Measure):
            raise self.errors.misplaced_measure(node)
        if isinstance(node, syntax.Call):
            if node.function == "if":
                return self._evaluate_if(node, row, fuzzy_name)
            check_call(node)
            if node.function == "sum":
                raise self.errors.misplaced_sum(node)
            if node.function == "total":
                return self._as_formula(self.values[node], node.at)
        operands = [self.evaluate(each, row, fuzzy_name) for each in node.operands]
        latest = self._latest.get(node)
        if latest and all(map(is_, operands, latest[0])):
            return latest[1]
        result = apply_node(node, operands, fuzzy_name)
        if isinstance(node, syntax.Call) and node.function == "tri":
            # It is one fuzzy number for an option, whatever is decided and under every `with`.
            return self.fuzzy.setdefault((node, row and row.name, *operands), result)
        if row is not None and not result.flags & HAS_FUZZY:
            self._latest[node] = operands, result
        return result

    def evaluate_number(self, node: syntax.Expression, what: str) -> Fraction:
        """Evaluate a formula outside any row, to a number that must not be fuzzy."""
        return crisp_number(self.evaluate(node), what, node.at)

    def evaluate_decided(self, node: syntax.Expression, row: Row, what: str) -> Formula:
        """Evaluate a formula for a component or option (a row), with its n and r put in.

        The result may hold fuzzy numbers. `what` names the formula in errors.
        """
        return self.substitute_decisions(self.evaluate(node, row, what), row, what, node.at)

    def substitute_decisions(self, value: Formula, row: Row, what: str, at: Span) -> Formula:
        """Put a row's n and r into a formula. Raises `UndecidedError` while its n is a range."""
        if not value.flags & (HAS_N | HAS_R):
            return value
        n = self.attribute(row, "n") if value.flags & HAS_N else COUNT
        r = self.attribute(row, "r") if value.flags & HAS_R else UNIT_RELIABILITY
        if not isinstance(r, Formula):
            message = f"{what} depends on r, which is a decision with a continuous range"
            raise at.refusal(message, "only a `sum` and your own attributes can")
        if not isinstance(n, Formula):
            raise UndecidedError("n")
        self._diagnostics.count_terms(value.size, at)
        return formula.substitute_n_and_r(value, n, r, at)

    def attribute(self, row: Row, name: str) -> Value:
        """Return an attribute of a component or option, or raise `UndecidedError` if undecided."""
        value = self.values[row, name]
        if isinstance(value, Pending | Decision):
            raise UndecidedError(value.decision if isinstance(value, Pending) else name)
        return value

    def as_word(self, value: syntax.Value, row: Row | None) -> str | None:
        """Return the word, such as `cold`, that a value is or that its name stands for, if any."""
        if isinstance(value, syntax.Name):
            self._diagnostics.count_terms(1, value.at)
            if (key := self._key_of(value, row)) is not None:
                word = self.attribute(*key) if isinstance(key, tuple) else self.values[key]
                if not isinstance(word, str):
                    return None
                self.used_names.add(value.text)
                self.used_by_component.add((row.name.text if row else "", value.text))
                return word
        if isinstance(value, syntax.Name | syntax.Text) and value.text.lower() in VALUES:
            return value.text.lower()
        return None

    def condition(self, call: syntax.Call, row: Row | None) -> Formula:
        """Evaluate the test of an `if`, to 1 or 0 unless it depends on n."""
        if call not in self._conditionals:
            self._conditionals.add(call)
            self._note_branches(call)
        test = call.operands[0]
        assert isinstance(test, syntax.Operator)
        words = [self.as_word(side, row) for side in test.operands]
        return _compare_words(test, *words) if any(words) else self.evaluate(test, row)

    def term(self, call: syntax.Call, row: Row) -> Formula:
        """Evaluate what one component or option (a row) adds to a sum or total."""
        operand = call.operands[0]
        if call.dotted and isinstance(operand, syntax.Name) and not self.has(row, operand.text):
            raise self.errors.not_an_attribute(operand, row)
        try:
            return self.evaluate(operand, row, None)
        except NoValueError as error:
            raise error_for_row(error, row) from None

    def covered_components(self, call: syntax.Call) -> dict[Catalogue, int]:
        """List the components that a sum or total covers, each counted with its twins."""
        self._symbols.check_known(call.over)
        counts: dict[Catalogue, int] = {}
        for part in self._symbols.members(call.over) if call.over else self._symbols.parts:
            owner = self._symbols.owner[part]
            counts[owner] = counts.get(owner, 0) + 1
        self._diagnostics.count_terms(call.size * sum(len(each.rows) for each in counts), call.at)
        return dict(sorted(counts.items(), key=lambda item: item[0].index))

    def has(self, row: Row, name: str) -> bool:
        """Say whether a component or option has an attribute: built in, its own, or a default."""
        if name in row.settings or name in ATTRIBUTES:
            return True
        return name in self._symbols.attributes and self._symbols.setting(row, name) is not None

    def total(self, call: syntax.Call) -> Formula:
        """Add up a `total(...)`, refusing one that depends on a decision or an option."""
        check_call(call)
        terms = [ZERO]
        for catalogue, count in self.covered_components(call).items():
            what = f"this total, for {code(catalogue.name.text)},"
            try:
                first, *others = (
                    self.substitute_decisions(self.term(call, row), row, what, call.at)
                    for row in catalogue.rows.values()
                )
            except UndecidedError as error:
                message = f"{what} depends on {error.decision}, which is a decision"
                raise call.at.refusal(message, "a total is a constant: use `sum`") from None
            if any(other.expression != first.expression for other in others):
                message = f"{what} depends on which option is chosen"
                raise call.at.refusal(message, "use `sum`, or give the options the same value")
            terms += [first] * count
        return formula.chain(["+"] * len(terms), terms, call.at)

    def _evaluate_if(self, call: syntax.Call, row: Row | None, fuzzy_name: str | None) -> Formula:
        """Evaluate the branch that an `if` takes, or both if its test depends on n."""
        test = self.condition(call, row)
        if test.value is not None:
            return self.evaluate(call.operands[1 if test.value else 2], row, fuzzy_name)
        branches = []
        for branch in call.operands[1:]:
            try:
                branches.append(self.evaluate(branch, row, fuzzy_name))
            except NoValueError:
                branches.append(formula.UNDEFINED)
        return formula.conditional(test, branches[0], branches[1], call.at)

    def _note_branches(self, call: syntax.Call) -> None:
        """Check the names in both branches of an `if`, and mark them as used."""
        for branch in call.operands[1:]:
            for name in syntax.references(branch):
                if isinstance(name, syntax.Name):
                    self.used_names.add(name.text)
                    self.used_in_branches.add(name.text)
                    if not self.errors.is_defined(name.text):
                        self._diagnostics.add(self.errors.unknown(name, None))

    def _look_up(self, name: syntax.Name, row: Row | None) -> Formula:
        """Evaluate a name: as the row's attribute if it has one, or else as a param or pi."""
        text = name.text
        if row is None or not self.has(row, text):
            if text in self._params:
                return self._as_formula(self.values[text], name.at)
            if text == "pi":
                return formula.constant(PI)
            raise self.errors.unknown(name, row)
        if text == "n":
            return COUNT
        if text in ("r", "q"):
            r = self.attribute(row, "r")
            # An r that is free or fuzzy stays a variable.
            if isinstance(r, Range) or (r := self._as_formula(r, name.at, row)).flags:
                r = UNIT_RELIABILITY
            return r if text == "r" else formula.combine("-", (ONE, r), name.at)
        self.used_names.add(text)
        self.used_by_component.add((row.name.text, text))
        return self._as_formula(self.attribute(row, text), name.at, row)

    def _as_formula(self, value: Value, at: Span, row: Row | None = None) -> Formula:
        """Return `value` if it is a numeric formula, or else raise an error that points at `at`."""
        if not isinstance(value, Formula):
            raise self.errors.not_a_number(value, at, row)
        return value

    def _key_of(self, name: syntax.Name, row: Row | None) -> Key | None:
        """Return what a name refers to: (row, attribute), or else a param's name, or else None.

        `row` is the component or option whose formula holds the name. q is looked up as r.
        """
        if row is not None and self.has(row, name.text):
            return row, "r" if name.text == "q" else name.text
        return name.text if name.text in self._params else None


def apply_node(
    node: syntax.Compound, operands: Sequence[Formula], fuzzy_name: str | None
) -> Formula:
    """Apply a node's operator or function to its evaluated operands.

    It must not be a sum, a total or an `if`. `fuzzy_name` is as in `FormulaEvaluator.evaluate`.
    """
    if isinstance(node, syntax.Chain):
        return formula.chain(node.operators, operands, node.at)
    if isinstance(node, syntax.Operator):
        return formula.combine(node.symbol, operands, node.at)
    assert isinstance(node, syntax.Call)
    if node.function == "tri":
        return _fuzzy_number(node, operands, fuzzy_name)
    if node.function in VARIADIC_FUNCTIONS:
        return formula.chain([node.function] * len(operands), operands, node.at)
    return formula.combine(node.function, operands, node.at)


def _compare_words(test: syntax.Operator, left: str | None, right: str | None) -> Formula:
    """Evaluate a test such as `redundancy == cold`. A side that is no word is None."""
    if left is None or right is None or test.symbol not in ("==", "!="):
        message = f"{code(test.at.written)} treats the word `{left or right}` as a number"
        raise test.at.refusal(message, "compare two words with `==` or `!=`")
    return formula.constant(int((left == right) == (test.symbol == "==")))


def _fuzzy_number(call: syntax.Call, operands: Sequence[Formula], name: str | None) -> Formula:
    """Build the fuzzy number `tri(low, mode, high)`, or a plain one if its ends are equal."""
    if name is None:
        message = "inside a sum, `tri` could be one fuzzy number or one for each component"
        raise call.at.refusal(message, "make it a param for the first, an attribute for the second")
    low, mode, high = (operand.value for operand in operands)
    if low is None or mode is None or high is None:
        message = "the three values of `tri` cannot be fuzzy or depend on r or n"
        raise call.at.refusal(message, "multiply outside it: tri(1, 2, 3) * n")
    if not low <= mode <= high:
        message = f"tri({', '.join(map(format_fraction, (low, mode, high)))}) is out of order"
        raise call.at.refusal(message, "write tri(low, mode, high), with low <= mode <= high")
    if low == high:
        return operands[1]
    return Formula(Fuzzy(low, mode, high, name or call.at.written, call.at.location), HAS_FUZZY)
