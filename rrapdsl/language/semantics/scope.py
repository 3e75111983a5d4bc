"""Works out the values of params, attributes and totals, in the order that they need each other."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics, SilentDiagnostics
from rrapdsl.language.formula import HAS_FUZZY, ONE, ZERO, Formula, NoValueError
from rrapdsl.language.keywords import ATTRIBUTES
from rrapdsl.language.semantics.attributes import SettingReader
from rrapdsl.language.semantics.declarations import Declarations
from rrapdsl.language.semantics.evaluation import FormulaEvaluator, Key
from rrapdsl.language.semantics.name_errors import NameErrors, error_for_row
from rrapdsl.language.semantics.resolver import Resolver
from rrapdsl.language.semantics.symbol_table import SymbolTable
from rrapdsl.language.semantics.values import (
    DecidedRow,
    Pending,
    UndecidedError,
    Value,
    describe_row,
)
from rrapdsl.language.syntax import Row
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code

# The value of a built-in attribute that nothing sets.
_BUILT_IN_DEFAULTS: dict[str, Value] = {
    "n": ONE,
    "k": ONE,
    "switch": ONE,
    "ccf": ZERO,
    "redundancy": "active",
    "mixing": "false",
}


class Scope(FormulaEvaluator):
    """An evaluator that works out each name's value when a formula first needs it.

    One scope has the params as declared, and `replacing` makes another for each `with`.
    `warned_cells` has the empty cells that have had a warning about the formula that they take from
    another option.
    """

    def __init__(
        self, declared: Declarations, symbols: SymbolTable, diagnostics: Diagnostics
    ) -> None:
        values: Resolver[Key, Value] = Resolver(
            self._dependencies, self._build, self._name_in_cycle, diagnostics, self._shortcut
        )
        super().__init__(values, NameErrors(declared, symbols), symbols, diagnostics)
        self.warned_cells: set[tuple[Row, str]] = set()
        self._declared = declared
        # In the scope of a `with`: the scope as declared, and the params' other values.
        self._base: Scope | None = None
        self._replaced: Mapping[str, Value] = {}
        # What `_keys_in` and `_reads_attributes` found in each value.
        self._references: dict[syntax.Value, list[syntax.Name | syntax.Call]] = {}
        self._varies_by_row: dict[syntax.Value, bool] = {}
        # The values of the defaults that are the same for every component.
        self._uniform: dict[syntax.Setting, Value] = {}

    def replacing(self, params: Mapping[str, Value], text: str) -> "Scope":
        """Return an evaluator in which these `params` have other values, as after `with T = 3`.

        `text` is the `T = 3`, for messages. Decisions, and n, keep the values that they have here.
        """
        other = Scope(self._declared, self._symbols, self._diagnostics)
        # What has been read and reported belongs to the whole model, so the scopes share it.
        other.used_names, other.used_in_branches = self.used_names, self.used_in_branches
        other.used_by_component = self.used_by_component
        other.fuzzy, other.errors, other.warned_cells = self.fuzzy, self.errors, self.warned_cells
        other._base = self
        other._replaced = params
        other._suffix = f" with {text}"
        return other

    def _shortcut(self, key: Key) -> Value | None:
        """Return a param's or attribute's value if it takes no evaluation, and otherwise None."""
        if not isinstance(key, tuple):
            return self._replaced.get(key) if isinstance(key, str) else None
        row, name = key
        if isinstance(row, DecidedRow) and row.decision == name:
            return row.value
        found = self._symbols.setting(row, name)
        if found is None:
            return _BUILT_IN_DEFAULTS.get(name)
        _, setting = found
        value = setting.value
        if self._base and (name == "n" or isinstance(value, syntax.Decided)):
            return self._base.values.get(key)
        if isinstance(value, syntax.Numeral) and name not in ATTRIBUTES:
            return value.value
        return None if isinstance(row, DecidedRow) else self._uniform.get(setting)

    def _dependencies(self, key: Key) -> Iterator[Key]:
        """Yield the params, attributes and totals that must be worked out before this one.

        The resolver works out each one before it asks for the next, so this may use their values.
        """
        if isinstance(key, str):
            yield from self._keys_in(self._params[key].value, None)
        elif isinstance(key, syntax.Call):
            yield from self._total_dependencies(key)
        else:
            yield from self._attribute_dependencies(*key)

    def _total_dependencies(self, total: syntax.Call) -> Iterator[Key]:
        """Yield the params, attributes and totals that a `total(...)` needs evaluated first."""
        parts = self._symbols.members(total.over) if total.over else self._symbols.components
        for part in parts:
            if owner := self._symbols.owner.get(part):
                for row in owner.rows.values():
                    yield from self._keys_in(total.operands[0], row)

    def _attribute_dependencies(self, row: Row, name: str) -> Iterator[Key]:
        """Yield the params, attributes and totals needed for an attribute of a component or option.

        If `row` inherits the attribute from another row, that row's attribute comes first.
        """
        found = self._symbols.setting(row, name)
        if found is None:
            return
        owner, setting = found
        source = row.parent if isinstance(row, DecidedRow) else owner
        if source is not row:
            yield source, name
        if source is row or isinstance(self.values.get((source, name)), Pending):
            yield from self._keys_in(setting.value, row)
        elif self._may_differ_by_row(row, setting) and self._has_value_on(row, setting):
            yield row, "mixing"
            yield from self._keys_in(setting.value, row)

    def _keys_in(self, value: syntax.Value, row: Row | None) -> Iterator[Key]:
        """Yield each param's name, (row, attribute) pair and `total(...)` call that a value uses.

        `row` is the component or option that the value is evaluated for, if any.
        """
        if isinstance(value, syntax.Numeral | syntax.Life | syntax.Need):
            return
        if value not in self._references:
            self._references[value] = list(syntax.references(value, ("sum", "total", "if")))
        self._diagnostics.count_terms(syntax.size(value), value.at)
        for node in self._references[value]:
            if isinstance(node, syntax.Call):
                if node.function == "total":
                    yield node
                elif node.function == "if":
                    yield from self._conditional_keys(node, row)
            elif (key := self._key_of(node, row)) is not None:
                yield key

    def _conditional_keys(self, call: syntax.Call, row: Row | None) -> Iterator[Key]:
        """Yield the params, attributes and totals in an `if`'s test and the branches it can take.

        An error in the test is passed over here, and met again when the `if` is evaluated.
        """
        yield from self._keys_in(call.operands[0], row)
        taken: tuple[syntax.Expression, ...] = ()
        with suppress(ModelError, UndecidedError):
            test = self.condition(call, row).value
            taken = call.operands[1:] if test is None else (call.operands[1 if test else 2],)
        for branch in taken:
            yield from self._keys_in(branch, row)

    def _name_in_cycle(self, key: Key) -> syntax.Name | None:
        """Return a key's name and place, for the error about a cycle. A total has none."""
        if isinstance(key, str):
            return self._params[key].name
        found = None if isinstance(key, syntax.Call) else self._symbols.setting(*key)
        return syntax.Name(found[1].value.at, found[1].name.text) if found else None

    def _build(self, key: Key) -> Value:
        """Work out the value of a param, an attribute or a total, once all it needs is known."""
        if isinstance(key, syntax.Call):
            return self.total(key)
        if isinstance(key, str):
            value = self._params[key].value
            return self.as_word(value, None) or self.evaluate(value, None, key)
        row, name = key
        found = self._symbols.setting(row, name)
        if found is None:
            raise self.errors.missing(name, row)
        owner, setting = found
        # A row inherits the value of its parent or of another option, unless that is pending.
        source = row.parent if isinstance(row, DecidedRow) else owner
        if source is row or isinstance(inherited := self.values[source, name], Pending):
            return self._read_setting(row, setting)
        if self._may_differ_by_row(row, setting):
            return self._inherit_count(row, setting, source, inherited)
        return inherited

    def _may_differ_by_row(self, row: Row, setting: syntax.Setting) -> bool:
        """Say whether an inherited formula for n or k may have another value for the option `row`.

        `setting` is the `n = ...` or `k = ...` of another option of the same component.
        """
        if isinstance(row, DecidedRow) or setting.name.text == "mixing":
            return False
        value = setting.value
        return not isinstance(value, syntax.Numeral) and self._reads_attributes(value)

    def _has_value_on(self, row: Row, setting: syntax.Setting) -> bool:
        """Say whether another option's formula, `setting`, evaluates for `row` without an error."""
        is_trial = isinstance(self._diagnostics, SilentDiagnostics)
        return is_trial or self._trial.values.get((row, setting.name.text)) is not None

    @cached_property
    def _trial(self) -> "Scope":
        """A copy of this scope in which to try a formula, since its errors are not reported."""
        trial = Scope(
            self._declared, self._symbols, SilentDiagnostics(self._diagnostics.counts_per_row)
        )
        trial._base = self._base._trial if self._base else None
        trial._replaced = self._replaced
        return trial

    def _inherit_count(
        self, row: Row, setting: syntax.Setting, source: Row, inherited: Value
    ) -> Value:
        """Return the n or k of an option, `row`, that leaves it empty while `source` gives it.

        That is the formula in `setting` evaluated for `row`; or `inherited`, its value for
        `source`, if that fails or the options may be mixed. A warning says where the two differ.
        """
        name = setting.name.text
        on_this_row = self._read_setting(row, setting) if self._has_value_on(row, setting) else None
        if on_this_row == inherited:
            return inherited
        message = f"{code(describe_row(row))} leaves {name} empty, so "
        written, other = code(setting.value.at.written), code(describe_row(source))
        hint = f"give {name} on every row"
        if on_this_row is None:
            message += f"it takes the value of {other}: {written} gives this row no valid {name}"
        elif self.values[row, "mixing"] == "true":
            message += f"it takes the value of {other}, though {written} differs on this row"
            hint = (
                f"options that mix share one {name}; for unlike sizes, write `needs size >= load`"
            )
            on_this_row = None
        elif not self._diagnostics.counts_per_row:
            message += f"it takes the value of {other}: a value for each row would cause an error"
            on_this_row = None
        else:
            self._diagnostics.used_counts_per_row = True
            message += f"{written} is worked out on this row, and differs from that of {other}"
            hint = (
                f"rrapdsl 0.2 took the other row's value, so solve again; to silence this, {hint}"
            )
        if (row, name) not in self.warned_cells:
            self.warned_cells.add((row, name))
            self._diagnostics.warn(message, hint, row.blanks.get(name, row.name.at).location)
        return inherited if on_this_row is None else on_this_row

    def _read_setting(self, row: Row, setting: syntax.Setting) -> Value:
        """Evaluate an option's attribute, or return `Pending` if it needs an open decision."""
        try:
            value = SettingReader(setting, row, self, self._diagnostics).value()
        except NoValueError as error:
            raise error_for_row(error, row) from None
        except UndecidedError as error:
            return Pending(error.decision)
        is_fuzzy = isinstance(value, Formula) and value.flags & HAS_FUZZY
        is_default = row.settings.get(setting.name.text) is not setting
        if is_default and not is_fuzzy and not self._reads_attributes(setting.value):
            self._uniform[setting] = value
        return value

    def _reads_attributes(self, value: syntax.Value) -> bool:
        """Say whether a value names an attribute, and so may differ from row to row."""
        if value not in self._varies_by_row:
            names = {x.text for x in syntax.references(value) if isinstance(x, syntax.Name)}
            self._varies_by_row[value] = any(
                x in self._symbols.attributes or x in ATTRIBUTES for x in names
            )
        return self._varies_by_row[value]
