"""The values of params, attributes and totals, and of formulas that use them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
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
from rrapdsl.language.keywords import ATTRIBUTES, VALUES
from rrapdsl.language.semantics.attributes import Attribute
from rrapdsl.language.semantics.declarations import Declarations
from rrapdsl.language.semantics.name_errors import (
    NameErrors,
    check_call,
    compare_words,
    for_row,
    operate,
)
from rrapdsl.language.semantics.resolver import Resolver
from rrapdsl.language.semantics.symbol_table import Catalogue, SymbolTable
from rrapdsl.language.semantics.values import (
    DecidedRow,
    Decision,
    Pending,
    UndecidedError,
    Value,
    crisp,
    describe_row,
)
from rrapdsl.language.source import Span
from rrapdsl.language.syntax import Row
from rrapdsl.model.component import Range
from rrapdsl.model.operators import PI
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code

# A param's name, a row's attribute, or a total.
Key = str | tuple[Row, str] | syntax.Call

_UNSTATED: dict[str, Value] = {
    "n": ONE,
    "k": ONE,
    "switch": ONE,
    "ccf": ZERO,
    "redundancy": "active",
    "mixing": "false",
}


class _Unreported(Diagnostics):
    def add(self, error: ModelError) -> None:
        """Drop the error."""


class Scope:
    """Values at the params as declared, or, from `replacing`, at other values of some.

    `read` gathers the attributes that some formula has used, `read_for` each with its component,
    `guarded` those in a branch of an `if`, and `fuzzy` the value of each `tri`. `noted` has the
    empty cells that have had a warning about the formula that they take from another option.
    """

    def __init__(self, declared: Declarations, symbols: SymbolTable, faults: Diagnostics) -> None:
        self.values: Resolver[Key, Value] = Resolver(
            self._needs, self._build, self._name, faults, self._plain
        )
        self.read: set[str] = set()
        self.read_for: set[tuple[str, str]] = set()
        self.guarded: set[str] = set()
        self.fuzzy: dict[tuple[object, ...], Formula] = {}
        self.noted: set[tuple[Row, str]] = set()
        self.errors = NameErrors(declared, symbols)
        self._declared = declared
        self._params = declared.params
        self._symbols = symbols
        self._faults = faults
        self._base: Scope | None = None
        self._replaced: Mapping[str, Value] = {}
        self._suffix = ""
        self._references: dict[syntax.Value, list[syntax.Name | syntax.Call]] = {}
        self._by_row: dict[syntax.Value, bool] = {}
        self._conditionals: set[syntax.Call] = set()
        # Much of a formula, and most defaults, are the same for one component as for the last.
        self._latest: dict[syntax.Expression, tuple[list[Formula], Formula]] = {}
        self._uniform: dict[syntax.Setting, Value] = {}

    def replacing(self, params: Mapping[str, Value], text: str) -> "Scope":
        """The scope of `with text`. Every decision, and n, keeps the values that it has here."""
        other = Scope(self._declared, self._symbols, self._faults)
        other.read, other.guarded, other.fuzzy = self.read, self.guarded, self.fuzzy
        other.errors, other.read_for, other.noted = self.errors, self.read_for, self.noted
        other._base, other._replaced, other._suffix = self, params, f" with {text}"
        return other

    def describe(self, name: str, row: Row | None) -> str:
        """An attribute or other number, for a message."""
        if row is None:
            return name + self._suffix
        is_repeat = name == "n" and row.name.text not in self._symbols.components
        return f"{'copies' if is_repeat else name} of {describe_row(row)}{self._suffix}"

    def evaluate(
        self, node: syntax.Expression, row: Row | None = None, fuzzy_name: str | None = ""
    ) -> Formula:
        """A formula's value, in which a row's attributes are seen if one is given."""
        if isinstance(node, syntax.Numeral):
            return node.value
        if isinstance(node, syntax.Name):
            return self._look_up(node, row)
        if isinstance(node, syntax.Measure):
            raise self.errors.misplaced_measure(node)
        if isinstance(node, syntax.Call):
            if node.function == "if":
                return self._conditional(node, row, fuzzy_name)
            check_call(node)
            if node.function == "sum":
                raise self.errors.misplaced_sum(node)
            if node.function == "total":
                return self._formula(self.values[node], node.at)
        operands = [self.evaluate(each, row, fuzzy_name) for each in node.operands]
        latest = self._latest.get(node)
        if latest and all(map(is_, operands, latest[0])):
            return latest[1]
        result = operate(node, operands, fuzzy_name)
        if isinstance(node, syntax.Call) and node.function == "tri":
            # It is one fuzzy number for an option, whatever is decided and under every `with`.
            return self.fuzzy.setdefault((node, row and row.name, *operands), result)
        if row is not None and not result.holds & HAS_FUZZY:
            self._latest[node] = operands, result
        return result

    def number(self, node: syntax.Expression, what: str) -> Fraction:
        return crisp(self.evaluate(node), what, node.at)

    def constant(self, node: syntax.Expression, row: Row, what: str) -> Formula:
        """A formula's value with the row's n and r put in. It may be fuzzy."""
        return self.without_decisions(self.evaluate(node, row, what), row, what, node.at)

    def without_decisions(self, value: Formula, row: Row, what: str, at: Span) -> Formula:
        if not value.holds & (HAS_N | HAS_R):
            return value
        n = self.attribute(row, "n") if value.holds & HAS_N else COUNT
        r = self.attribute(row, "r") if value.holds & HAS_R else UNIT_RELIABILITY
        if not isinstance(r, Formula):
            message = f"{what} depends on r, which is a decision with a continuous range"
            raise at.refusal(message, "only a `sum` and your own attributes can")
        if not isinstance(n, Formula):
            raise UndecidedError("n")
        self._faults.spend(value.size, at)
        return formula.put_in(value, n, r, at)

    def attribute(self, row: Row, name: str) -> Value:
        """Its value, once the row has decided it and all that it depends on."""
        value = self.values[row, name]
        if isinstance(value, Pending | Decision):
            raise UndecidedError(value.decision if isinstance(value, Pending) else name)
        return value

    def word(self, value: syntax.Value, row: Row | None) -> str | None:
        """The word that a value is, or that the name in its place stands for."""
        if isinstance(value, syntax.Name):
            for key in self._keys(value, row):
                word = self.attribute(*key) if isinstance(key, tuple) else self.values[key]
                if isinstance(word, str):
                    self.read.add(value.text)
                    self.read_for.add((row.name.text if row else "", value.text))
                    return word
                return None
        if isinstance(value, syntax.Name | syntax.Text) and value.text.lower() in VALUES:
            return value.text.lower()
        return None

    def condition(self, call: syntax.Call, row: Row | None) -> Formula:
        """The first operand of an `if`: 1 or 0, unless it depends on n."""
        if call not in self._conditionals:
            self._conditionals.add(call)
            self._note_branches(call)
        test = call.operands[0]
        assert isinstance(test, syntax.Operator)
        words = [self.word(side, row) for side in test.operands]
        return compare_words(test, *words) if any(words) else self.evaluate(test, row)

    def term(self, call: syntax.Call, row: Row) -> Formula:
        """What a row gives to a sum or total."""
        operand = call.operands[0]
        if call.dotted and isinstance(operand, syntax.Name) and not self.has(row, operand.text):
            raise self.errors.not_an_attribute(operand, row)
        try:
            return self.evaluate(operand, row, None)
        except NoValueError as error:
            raise for_row(error, row) from None

    def summed(self, call: syntax.Call) -> dict[Catalogue, int]:
        """The components that a sum or total covers, in order, each counted with its twins."""
        self._symbols.check_known(call.over)
        counts: dict[Catalogue, int] = {}
        for part in self._symbols.members(call.over) if call.over else self._symbols.parts:
            owner = self._symbols.owner[part]
            counts[owner] = counts.get(owner, 0) + 1
        self._faults.spend(call.size * sum(len(each.rows) for each in counts), call.at)
        return dict(sorted(counts.items(), key=lambda item: item[0].index))

    def has(self, row: Row, name: str) -> bool:
        if name in row.settings or name in ATTRIBUTES:
            return True
        return name in self._symbols.attributes and self._symbols.setting(row, name) is not None

    def _conditional(self, call: syntax.Call, row: Row | None, fuzzy_name: str | None) -> Formula:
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
        """A branch that is never taken still has its names checked."""
        for branch in call.operands[1:]:
            for name in syntax.references(branch):
                if isinstance(name, syntax.Name):
                    self.read.add(name.text)
                    self.guarded.add(name.text)
                    if not self.errors.is_defined(name.text):
                        self._faults.add(self.errors.unknown(name, None))

    def _look_up(self, name: syntax.Name, row: Row | None) -> Formula:
        text = name.text
        if row is None or not self.has(row, text):
            if text in self._params:
                return self._formula(self.values[text], name.at)
            if text == "pi":
                return formula.constant(PI)
            raise self.errors.unknown(name, row)
        if text == "n":
            return COUNT
        if text in ("r", "q"):
            r = self.attribute(row, "r")
            fixed = UNIT_RELIABILITY if isinstance(r, Range) else self._formula(r, name.at, row)
            fixed = UNIT_RELIABILITY if fixed.holds else fixed
            return fixed if text == "r" else formula.combine("-", (ONE, fixed), name.at)
        self.read.add(text)
        self.read_for.add((row.name.text, text))
        return self._formula(self.attribute(row, text), name.at, row)

    def _formula(self, value: Value, at: Span, row: Row | None = None) -> Formula:
        if not isinstance(value, Formula):
            raise self.errors.not_a_number(value, at, row)
        return value

    def _plain(self, key: Key) -> Value | None:
        if not isinstance(key, tuple):
            return self._replaced.get(key) if isinstance(key, str) else None
        row, name = key
        if isinstance(row, DecidedRow) and row.decision == name:
            return row.value
        found = self._symbols.setting(row, name)
        if found is None:
            return _UNSTATED.get(name)
        value = found[1].value
        if self._base and (name == "n" or isinstance(value, syntax.Decided)):
            return self._base.values.get(key)
        if isinstance(value, syntax.Numeral) and name not in ATTRIBUTES:
            return value.value
        return None if isinstance(row, DecidedRow) else self._uniform.get(found[1])

    def _needs(self, key: Key) -> Iterator[Key]:
        """The resolver works out each key before it asks for the next, so this may use them."""
        if isinstance(key, str):
            yield from self._keys(self._params[key].value, None)
        elif isinstance(key, syntax.Call):
            for part in self._symbols.members(key.over) if key.over else self._symbols.components:
                owner = self._symbols.owner.get(part)
                for row in owner.rows.values() if owner else ():
                    yield from self._keys(key.operands[0], row)
        elif found := self._symbols.setting(*key):
            row, name = key
            source = row.parent if isinstance(row, DecidedRow) else found[0]
            if source is not row:
                yield source, name
            if source is row or isinstance(self.values.get((source, name)), Pending):
                yield from self._keys(found[1].value, row)
            elif self._is_carried_formula(row, found[1]) and self._can_read(row, found[1]):
                yield row, "mixing"
                yield from self._keys(found[1].value, row)

    def _keys(self, value: syntax.Value, row: Row | None) -> Iterator[Key]:
        if isinstance(value, syntax.Numeral | syntax.Life | syntax.Need):
            return
        if value not in self._references:
            self._references[value] = list(syntax.references(value, ("sum", "total", "if")))
        self._faults.spend(syntax.size(value), value.at)
        for node in self._references[value]:
            if isinstance(node, syntax.Call):
                if node.function == "total":
                    yield node
                elif node.function == "if":
                    yield from self._conditional_keys(node, row)
            elif row is not None and self.has(row, node.text):
                yield row, "r" if node.text == "q" else node.text
            elif node.text in self._params:
                yield node.text

    def _conditional_keys(self, call: syntax.Call, row: Row | None) -> Iterator[Key]:
        """Only those of the branch that is taken. An error is met again when it is evaluated."""
        yield from self._keys(call.operands[0], row)
        taken: tuple[syntax.Expression, ...] = ()
        with suppress(ModelError, UndecidedError):
            test = self.condition(call, row).value
            taken = call.operands[1:] if test is None else (call.operands[1 if test else 2],)
        for branch in taken:
            yield from self._keys(branch, row)

    def _name(self, key: Key) -> syntax.Name | None:
        if isinstance(key, str):
            return self._params[key].name
        found = None if isinstance(key, syntax.Call) else self._symbols.setting(*key)
        return syntax.Name(found[1].value.at, found[1].name.text) if found else None

    def _build(self, key: Key) -> Value:
        if isinstance(key, syntax.Call):
            return self._total(key)
        if isinstance(key, str):
            value = self._params[key].value
            return self.word(value, None) or self.evaluate(value, None, key)
        row, name = key
        found = self._symbols.setting(row, name)
        if found is None:
            raise self.errors.missing(name, row)
        # A value that waits for no decision is that of the row which this one takes it from.
        source = row.parent if isinstance(row, DecidedRow) else found[0]
        if source is not row and not isinstance(known := self.values[source, name], Pending):
            is_formula = self._is_carried_formula(row, found[1])
            return self._carried(row, found[1], source, known) if is_formula else known
        return self._first_time(row, found[1])

    def _is_carried_formula(self, row: Row, setting: syntax.Setting) -> bool:
        """Tell whether another option's n or k may have a different value on this row."""
        if isinstance(row, DecidedRow) or setting.name.text == "mixing":
            return False
        return not isinstance(setting.value, syntax.Numeral) and self._reads_attributes(
            setting.value
        )

    def _can_read(self, row: Row, setting: syntax.Setting) -> bool:
        """Tell whether another option's formula has a value on this row."""
        is_trial = isinstance(self._faults, _Unreported)
        return is_trial or self._trial.values.get((row, setting.name.text)) is not None

    @cached_property
    def _trial(self) -> "Scope":
        """A copy in which to try a formula, since an error there is no fault of the model's."""
        trial = Scope(self._declared, self._symbols, _Unreported(self._faults.corrects))
        trial._base, trial._replaced = self._base and self._base._trial, self._replaced
        return trial

    def _carried(self, row: Row, setting: syntax.Setting, source: Row, known: Value) -> Value:
        """Work out on this row the n or k that `source` gives, where its value is `known`.

        The row takes that value instead if the formula has none here, or if the options mix.
        """
        name, own = setting.name.text, None
        if self._can_read(row, setting):
            own = self._first_time(row, setting)
        if own == known:
            return known
        message = f"{code(describe_row(row))} leaves {name} empty, so "
        written, other = code(setting.value.at.written), code(describe_row(source))
        hint = f"give {name} on every row"
        if own is None:
            message += f"it takes the value of {other}: {written} gives this row no valid {name}"
        elif self.values[row, "mixing"] == "true":
            message += f"it takes the value of {other}, though {written} differs on this row"
            hint = (
                f"options that mix share one {name}; for unlike sizes, write `needs size >= load`"
            )
            own = None
        elif not self._faults.corrects:
            message += f"it takes the value of {other}: a value for each row would cause an error"
            own = None
        else:
            self._faults.has_corrected = True
            message += f"{written} is worked out on this row, and differs from that of {other}"
            hint = (
                f"rrapdsl 0.2 took the other row's value, so solve again; to silence this, {hint}"
            )
        if (row, name) not in self.noted:
            self.noted.add((row, name))
            self._faults.warn(message, hint, row.blanks.get(name, row.name.at).location)
        return known if own is None else own

    def _first_time(self, row: Row, setting: syntax.Setting) -> Value:
        try:
            value = Attribute(setting, row, self, self._faults).value()
        except NoValueError as error:
            raise for_row(error, row) from None
        except UndecidedError as error:
            return Pending(error.decision)
        is_fuzzy = isinstance(value, Formula) and value.holds & HAS_FUZZY
        is_default = row.settings.get(setting.name.text) is not setting
        if is_default and not is_fuzzy and not self._reads_attributes(setting.value):
            self._uniform[setting] = value
        return value

    def _reads_attributes(self, value: syntax.Value) -> bool:
        if value not in self._by_row:
            names = {x.text for x in syntax.references(value) if isinstance(x, syntax.Name)}
            self._by_row[value] = any(
                x in self._symbols.attributes or x in ATTRIBUTES for x in names
            )
        return self._by_row[value]

    def _total(self, call: syntax.Call) -> Formula:
        check_call(call)
        terms = [ZERO]
        for catalogue, count in self.summed(call).items():
            what = f"this total, for {code(catalogue.name.text)},"
            try:
                first, *others = (
                    self.without_decisions(self.term(call, row), row, what, call.at)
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
