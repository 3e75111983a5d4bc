"""Components from their rows, refusing options that cannot be chosen or mixed together."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace

from rrapdsl.language.faults import Faults, already_reported
from rrapdsl.language.parsing.syntax import Row
from rrapdsl.language.semantics.components.variants import VariantList, Variants
from rrapdsl.language.semantics.formulas.scope import Scope
from rrapdsl.language.semantics.formulas.values import Pending, choices_of, describe
from rrapdsl.language.semantics.symbol_table import SHARED, Catalogue, SymbolTable
from rrapdsl.model.component import Component, Variant
from rrapdsl.model.expression import ZERO
from rrapdsl.model.subsystem import Range
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code

_BUILT_IN = (*SHARED, "r", "redundancy", "switch", "ccf")


class Components:
    """`built` has those without an error, and `rows` the row of each of their variants."""

    def __init__(
        self, variants: Variants, symbols: SymbolTable, scope: Scope, faults: Faults
    ) -> None:
        self.built: dict[str, Component] = {}
        self.rows: dict[str, list[Row]] = {}
        self._variants = variants
        self._symbols = symbols
        self._scope = scope
        for name, catalogue in symbols.components.items():
            with faults.caught():
                self.built[name] = self._component(catalogue)

    def _component(self, catalogue: Catalogue) -> Component:
        rows = list(catalogue.rows.values())
        values = [self._scope.values.get((row, name)) for row in rows for name in _BUILT_IN]
        if None in values:
            raise already_reported()
        mixing = self._mixing(rows)
        if rows[1:]:
            self._check_carried(rows, "n")
            self._check_carried(rows, "k")
        found = self._variants.expand(rows)
        # A default that allows mixing does not concern a component with nothing to mix.
        if mixing and (rows[1:] or "mixing" in rows[0].settings):
            for row, variant in zip(found.rows, found.variants, strict=True):
                self._check_mixable(row, variant)
            _align_counts(found)
            self._check_alike(rows, found)
        name, mixes = catalogue.name, mixing and len(rows) > 1
        self.rows[name.text] = found.rows
        return Component(
            name.text,
            tuple(found.variants),
            found.optional,
            mixes,
            name.at.location,
            found.absent_choices,
        )

    def _mixing(self, rows: list[Row]) -> bool:
        first = self._scope.values[rows[0], "mixing"]
        if not isinstance(first, str):
            at = self._symbols.place(rows[0], "mixing")
            raise at.refusal("`mixing` cannot depend on a decision", "write `true` or `false`")
        for row in rows[1:]:
            if self._scope.values[row, "mixing"] != first:
                hint = "mixing belongs to the component: give it once, or the same on every row"
                raise self._disagreement(row, "mixing", hint)
        return first == "true"

    def _check_carried(self, rows: list[Row], name: str) -> None:
        """An empty cell takes what the other rows give, if that is one formula or one value."""
        stating = [row for row in rows if name in row.settings]
        empty = next((row for row in rows if name not in row.settings), None)
        if empty is None:
            return
        texts = {"".join(row.settings[name].value.at.written.split()) for row in stating}
        values = [self._scope.values[row, name] for row in stating]
        if len(texts) > 1 and any(isinstance(x, Pending) or x != values[0] for x in values):
            message = (
                f"the options of {code(empty.name.text)} disagree about {name}, and this gives none"
            )
            at = empty.blanks.get(name, empty.name.at)
            raise at.refusal(message, f"give {name} on every row")

    def _check_mixable(self, row: Row, variant: Variant) -> None:
        for each in variant.subsystems:
            for ruled_out, name, what in (
                (isinstance(each.r, Range), "r", "a range of r"),
                (each.redundancy != "active", "redundancy", f"{each.redundancy} redundancy"),
                (each.ccf != ZERO, "ccf", "ccf"),
            ):
                if ruled_out:
                    message = f"mixing cannot be combined with {what}, as in {code(describe(row))}"
                    hint = (
                        "mixing needs fixed r, active redundancy and no ccf; or set mixing = false"
                    )
                    raise self._symbols.place(row, name).refusal(message, hint)

    def _check_alike(self, rows: list[Row], found: VariantList) -> None:
        """Options that serve side by side have one k, one demand, one n and the same decisions."""
        by_option: dict[str | None, list[Variant]] = defaultdict(list)
        for variant in found.variants:
            by_option[variant.option].append(variant)
        first, *others = (by_option[row.option.text if row.option else None] for row in rows)
        for row, variants in zip(rows[1:], others, strict=True):
            ours, theirs = _shared(first), _shared(variants)
            for name in (name for name in ours if ours[name] != theirs[name]):
                hint = f"with mixing, {name} must be the same for every option"
                if name == "k":
                    hint += "; for units of different sizes, write `needs size >= load`"
                raise self._disagreement(row, name, hint)

    def _disagreement(self, row: Row, name: str, hint: str) -> ModelError:
        message = f"the options of {code(row.name.text)} disagree about {name}"
        return self._symbols.place(row, name).refusal(message, hint)


def _align_counts(found: VariantList) -> None:
    """Give every option of a mixture a variant for each n, if only some have one.

    An option has them when, for instance, its r is a formula of n.
    """
    spans: dict[str | None, set[Hashable]] = defaultdict(set)
    for x in found.variants:
        spans[x.option].add((x.choices, x.n_min, x.n_max))
    first, *others = spans.values()
    if any(x != first for x in others) and any("n" in choices_of(row) for row in found.rows):
        split = [
            (row, replace(x, n_min=n, n_max=n))
            for row, x in zip(found.rows, found.variants, strict=True)
            for n in range(x.n_min, x.n_max + 1)
        ]
        found.rows, found.variants = [row for row, _ in split], [x for _, x in split]


def _shared(variants: list[Variant]) -> dict[str, set[Hashable]]:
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
