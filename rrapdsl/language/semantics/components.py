"""Builds components from their rows.

A row is split on its discrete decisions until each part is one variant: one option with a value for
every decision but n and r. Options that cannot be chosen or mixed together are refused.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from rrapdsl.language.diagnostics import Diagnostics, already_reported
from rrapdsl.language.formula import ONE, Formula
from rrapdsl.language.semantics.scope import Scope
from rrapdsl.language.semantics.subsystems import SubsystemBuilder
from rrapdsl.language.semantics.symbol_table import SHARED, Catalogue, SymbolTable
from rrapdsl.language.semantics.values import (
    DecidedRow,
    Decision,
    Pending,
    UndecidedError,
    Value,
    choices_of,
    describe_row,
    too_many_configurations_error,
    whole_number_decision,
)
from rrapdsl.language.syntax import Row
from rrapdsl.model.component import Choices, Component, Range, Variant
from rrapdsl.model.expression import ZERO
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import ModelError, mark_infeasible
from rrapdsl.support.wording import code

_BUILT_IN = (*SHARED, "r", "redundancy", "switch", "ccf")


@dataclass(eq=False, repr=False)
class Expansion:
    """The variants of some rows, and for each the row in which its decisions are made.

    `optional` says that n can be 0, with the decisions in `absent_choices`. `tried` counts the
    combinations of decisions, the skipped ones too.
    """

    variants: list[Variant] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    optional: bool = False
    absent_choices: Choices = ()
    tried: int = 0


class VariantBuilder:
    """Splits rows into variants. `subsystems` has a builder for each `with`, after one for none."""

    def __init__(
        self,
        subsystems: Sequence[SubsystemBuilder],
        symbols: SymbolTable,
        scope: Scope,
        diagnostics: Diagnostics,
    ) -> None:
        self._subsystems = subsystems
        self._symbols = symbols
        self._scope = scope
        self._diagnostics = diagnostics
        self._order = {name: place for place, name in enumerate(symbols.attributes)}
        self._tried = 0

    def expand(self, rows: Sequence[Row]) -> Expansion:
        """List the ways to build a component, from the `rows` that declare its options.

        Each way (a variant) is an option with a value for every discrete decision. If n is always
        0, each option has one variant with no units.
        """
        expansion = Expansion()
        for row in rows:
            if self._symbols.decisions:
                self._check_combinations(row)
            pending = [row]
            while pending:
                part = pending.pop()
                try:
                    if self._may_have_units(part, expansion):
                        self._check_decided(part)
                        self._add_variant(part, expansion)
                except UndecidedError as error:
                    pending += reversed(
                        self._split(part, error.decision) or self._split_for_n(part)
                    )
                else:
                    self._count_combination(part, expansion)
        if not expansion.variants:
            self._make_absent(rows, expansion)
        return expansion

    def _may_have_units(self, row: Row, expansion: Expansion) -> bool:
        """Say whether a component or option (a row) may have n above 0.

        If n can be 0, mark the component as optional in `expansion`.
        """
        try:
            low, high = _count_range(self._scope.attribute(row, "n"))
        except UndecidedError:
            return True
        if low == 0 and not expansion.optional:
            expansion.optional = True
            expansion.absent_choices = self._choices(row)
        return high > 0

    def _split_for_n(self, row: Row) -> list[Row]:
        """Copy an option once for each value of the undecided attribute that its n depends on.

        Return no copies if n depends on none. An option with an empty range may yet have n = 0.
        """
        try:
            self._scope.attribute(row, "n")
        except UndecidedError as error:
            return self._split(row, error.decision)
        return []

    def _choices(self, row: Row) -> Choices:
        """List the decisions already made for an option, but for n, in the attributes' order."""
        items = (item for item in choices_of(row).items() if item[0] != "n")
        return tuple(sorted(items, key=lambda item: self._order.get(item[0], 0)))

    def _check_combinations(self, row: Row) -> None:
        """Raise if an option's decisions have too many combinations, before any is written out."""
        names = (name for name in self._symbols.decisions if self._scope.has(row, name))
        values = (self._scope.values[row, name] for name in names)
        if math.prod(len(x.values) for x in values if isinstance(x, Decision)) > limits.VARIANTS:
            raise too_many_configurations_error(row.name.text, row.name.at)

    def _count_combination(self, row: Row, expansion: Expansion) -> None:
        """Count a combination of decisions toward the component's limit and the model's."""
        if isinstance(row, DecidedRow):
            expansion.tried += 1
            self._tried += 1
            if expansion.tried > limits.VARIANTS:
                raise too_many_configurations_error(row.name.text, row.name.at)
            if self._tried > limits.ROWS:
                message = (
                    "over all components, the combinations of options and decisions pass "
                    f"the limit of {limits.ROWS:,}"
                )
                self._diagnostics.stop(
                    row.name.at.refusal(message, "give the decisions fewer values")
                )

    def _split(self, row: Row, name: str) -> list[Row]:
        """Copy a component or option (a row) once for each value of the named decision."""
        decision = self._scope.values[row, name]
        decision = whole_number_decision(decision) if isinstance(decision, Range) else decision
        assert isinstance(decision, Decision)
        self._diagnostics.count_terms(len(decision.values), row.name.at)
        return [self._decide(row, name, *each) for each in decision.values.items()]

    def _decide(self, row: Row, name: str, written: Fraction | str, value: Formula | str) -> Row:
        """Copy a component or option (a row), with the named decision fixed at this value."""
        found = self._symbols.setting(row, name)
        assert found
        choices = choices_of(row) | {found[1].name.text: written}
        return DecidedRow(row.name, row.option, row.settings, row.blanks, row, name, value, choices)

    def _add_variant(self, row: Row, expansion: Expansion) -> None:
        """Add an option with all its choices made to `expansion`, unless it has too few units."""
        low, high = _count_range(self._scope.attribute(row, "n"))
        k = self._subsystems[0].units_needed(row)
        if not 1 <= k <= high:
            return
        subsystems = tuple(each.build(row) for each in self._subsystems)
        least = max(low, k, subsystems[0].running)
        if least <= high:
            self._check_running(row, max(each.running for each in subsystems), least)
            expansion.variants.append(
                Variant(_option(row), subsystems, least, high, self._choices(row))
            )
            expansion.rows.append(row)

    def _check_running(self, row: Row, running: int, least: int) -> None:
        """Raise if more units are `running` than the `least` n that may be installed.

        That can happen where `reliability(with ...)` gives params other values.
        """
        if running > least:
            message = f"under a `with`, more units of {code(row.name.text)} run than it may have"
            raise self._symbols.span_of(row, "running").refusal(message, "raise the least n")

    def _make_absent(self, rows: Sequence[Row], expansion: Expansion) -> None:
        """Record an unbuildable component as always absent, or raise if its n cannot be 0."""
        first = rows[0]
        name = code(first.name.text)
        at = self._symbols.span_of(first, "k")
        count = "n" if first.name.text in self._symbols.components else "copies"
        try:
            high = max(_count_range(self._scope.attribute(row, "n"))[1] for row in rows)
            expansion.rows += map(self._with_first_values, rows) if expansion.optional else rows
            subsystems = [tuple(x.build(row) for x in self._subsystems) for row in expansion.rows]
            for row in expansion.rows:
                self._check_decided(row)
        except UndecidedError:
            message = f"{name} has no configuration: in each, k is below 1 or {count} is too small"
            raise mark_infeasible(at.refusal(message, f"raise {count} or lower k")) from None
        k, running = subsystems[0][0].k, subsystems[0][0].running
        limit, needs = ("k", f"k = {k} units to work")
        if running > k:
            limit, needs = "running", f"{running} running units"
        message = f"{name} needs {needs}, but {count} is at most {high}"
        if not expansion.optional:
            raise mark_infeasible(at.refusal(message, f"raise {count} or lower {limit}"))
        if high > 0:
            self._diagnostics.warn(message, "so it is always absent", at.location)
        for row, each in zip(expansion.rows, subsystems, strict=True):
            expansion.variants.append(Variant(_option(row), each, each[0].k, 0))

    def _with_first_values(self, row: Row) -> Row:
        """Return a component or option (a row) with each undecided attribute at its first value.

        This is for n = 0, where the values cannot matter.
        """
        while True:
            try:
                self._check_decided(row)
            except UndecidedError as error:
                # An empty range still needs some value, for the formulas that read it.
                parts = self._split(row, error.decision)
                row = parts[0] if parts else self._decide(row, error.decision, Fraction(1), ONE)
            else:
                return row

    def _check_decided(self, row: Row) -> None:
        """Raise `UndecidedError` if a row leaves any discrete decision open."""
        for name in self._symbols.decisions:
            if self._scope.has(row, name):
                self._scope.attribute(row, name)


def _option(row: Row) -> str | None:
    """Return the name of a row's option, if it has one."""
    return row.option.text if row.option else None


def _count_range(n: Value) -> tuple[int, int]:
    """Return the least and the greatest n, from a range or a single value."""
    if isinstance(n, Range):
        return int(n.low), int(n.high)
    assert isinstance(n, Formula) and isinstance(n.value, Fraction)
    return int(n.value), int(n.value)


class Components:
    """Builds every component. `built` has those without an error, and `rows` each variant's row."""

    def __init__(
        self, variants: VariantBuilder, symbols: SymbolTable, scope: Scope, diagnostics: Diagnostics
    ) -> None:
        self.built: dict[str, Component] = {}
        self.rows: dict[str, list[Row]] = {}
        self._variants = variants
        self._symbols = symbols
        self._scope = scope
        for name, catalogue in symbols.components.items():
            with diagnostics.caught():
                self.built[name] = self._component(catalogue)

    def _component(self, catalogue: Catalogue) -> Component:
        """Build one component from its declared options, checking that they fit together."""
        rows = list(catalogue.rows.values())
        values = [self._scope.values.get((row, name)) for row in rows for name in _BUILT_IN]
        if None in values:
            raise already_reported()
        mixing = self._allows_mixing(rows)
        if rows[1:]:
            self._check_empty_cells(rows, "n")
            self._check_empty_cells(rows, "k")
        expansion = self._variants.expand(rows)
        # A default that allows mixing does not concern a component with nothing to mix.
        if mixing and (rows[1:] or "mixing" in rows[0].settings):
            for row, variant in zip(expansion.rows, expansion.variants, strict=True):
                self._check_mixable(row, variant)
            _align_counts(expansion)
            self._check_alike(rows, expansion)
        name = catalogue.name
        mixes = mixing and len(rows) > 1
        self.rows[name.text] = expansion.rows
        return Component(
            name.text,
            tuple(expansion.variants),
            expansion.optional,
            mixes,
            name.at.location,
            expansion.absent_choices,
        )

    def _allows_mixing(self, rows: list[Row]) -> bool:
        """Return a component's `mixing`, which must be the same on every row."""
        first = self._scope.values[rows[0], "mixing"]
        if not isinstance(first, str):
            at = self._symbols.span_of(rows[0], "mixing")
            raise at.refusal("`mixing` cannot depend on a decision", "write `true` or `false`")
        for row in rows[1:]:
            if self._scope.values[row, "mixing"] != first:
                hint = "mixing belongs to the component: give it once, or the same on every row"
                raise self._disagreement_error(row, "mixing", hint)
        return first == "true"

    def _check_empty_cells(self, rows: list[Row], name: str) -> None:
        """Raise if an option leaves n or k empty, and the others give different ones."""
        filled = [row for row in rows if name in row.settings]
        empty = next((row for row in rows if name not in row.settings), None)
        if empty is None:
            return
        texts = {"".join(row.settings[name].value.at.written.split()) for row in filled}
        values = [self._scope.values[row, name] for row in filled]
        if len(texts) > 1 and any(isinstance(x, Pending) or x != values[0] for x in values):
            message = (
                f"the options of {code(empty.name.text)} disagree about {name}, and this gives none"
            )
            at = empty.blanks.get(name, empty.name.at)
            raise at.refusal(message, f"give {name} on every row")

    def _check_mixable(self, row: Row, variant: Variant) -> None:
        """Raise if an option has what mixing rules out: a range of r, spares or ccf."""
        for each in variant.subsystems:
            for ruled_out, name, what in (
                (isinstance(each.r, Range), "r", "a range of r"),
                (each.redundancy != "active", "redundancy", f"{each.redundancy} redundancy"),
                (each.ccf != ZERO, "ccf", "ccf"),
            ):
                if ruled_out:
                    message = (
                        f"mixing cannot be combined with {what}, as in {code(describe_row(row))}"
                    )
                    hint = (
                        "mixing needs fixed r, active redundancy and no ccf; or set mixing = false"
                    )
                    raise self._symbols.span_of(row, name).refusal(message, hint)

    def _check_alike(self, rows: list[Row], expansion: Expansion) -> None:
        """Raise unless options that mix have the same k, demand, n and decisions."""
        by_option: dict[str | None, list[Variant]] = defaultdict(list)
        for variant in expansion.variants:
            by_option[variant.option].append(variant)
        first, *others = (by_option[_option(row)] for row in rows)
        for row, variants in zip(rows[1:], others, strict=True):
            ours, theirs = _shared_properties(first), _shared_properties(variants)
            for name in (name for name in ours if ours[name] != theirs[name]):
                hint = f"with mixing, {name} must be the same for every option"
                if name == "k":
                    hint += "; for units of different sizes, write `needs size >= load`"
                raise self._disagreement_error(row, name, hint)

    def _disagreement_error(self, row: Row, name: str, hint: str) -> ModelError:
        """Make the error for options that give different values to something they must share."""
        message = f"the options of {code(row.name.text)} disagree about {name}"
        return self._symbols.span_of(row, name).refusal(message, hint)


def _align_counts(expansion: Expansion) -> None:
    """Split each option's range of n into single values, if only some options are so split.

    Options that may be mixed must agree on n. One is split when, say, its r is a formula of n.
    """
    spans: dict[str | None, set[Hashable]] = defaultdict(set)
    for x in expansion.variants:
        spans[x.option].add((x.choices, x.n_min, x.n_max))
    first, *others = spans.values()
    if any(x != first for x in others) and any("n" in choices_of(row) for row in expansion.rows):
        split = [
            (row, replace(x, n_min=n, n_max=n))
            for row, x in zip(expansion.rows, expansion.variants, strict=True)
            for n in range(x.n_min, x.n_max + 1)
        ]
        expansion.rows = [row for row, _ in split]
        expansion.variants = [variant for _, variant in split]


def _shared_properties(variants: list[Variant]) -> dict[str, set[Hashable]]:
    """Collect an option's k, n, demand and decisions, on which options that mix must agree."""
    return {
        "k": {each.k for x in variants for each in x.subsystems},
        "n": {(x.n_min, x.n_max) for x in variants},
        "the demand": {
            tuple(each.needs and each.needs.demand for each in x.subsystems) for x in variants
        },
        "each decision": {
            (
                x.choices,
                x.n_min,
                x.n_max,
                *((y.k, y.needs and y.needs.demand) for y in x.subsystems),
            )
            for x in variants
        },
    }
