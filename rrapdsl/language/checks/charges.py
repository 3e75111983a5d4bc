"""Warnings of a charge that a `sum` counts too seldom or too often.

A sum has a term for each option in use. So it has none for an absent part, which loses a cost of
removal, and several for a mixture, which repeats a fixed charge.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from rrapdsl.language import formula, syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.formula import HAS_N, HAS_R, Formula
from rrapdsl.language.semantics.resolution import Resolution
from rrapdsl.language.source import Span
from rrapdsl.model.expression import (
    Expression,
    Fuzzy,
    Leaf,
    N,
    Number,
    Operation,
    R,
    apply,
    substitute,
)
from rrapdsl.model.model import Model
from rrapdsl.model.operators import UndefinedError
from rrapdsl.model.quantity import Constraint, Objective, Resource, Sum, Term
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code, format_fraction, listing

# How far a term is followed through brackets and attributes.
_DEPTH = 20
_MOST_NAMED = 30
_TO_ZERO = str.maketrans("nⁿ", "0⁰")

_Weighted = list[tuple[Expression, Sum]]


def weighted_sums(model: Model) -> Iterator[tuple[Resource | Objective | Constraint, _Weighted]]:
    """Give each resource, the objective and each constraint with its sums, all on one side."""
    for each in (*model.resources, model.objective):
        if each:
            yield each, list(each.amount.sums)
    for limit in model.constraints:
        yield limit, [*limit.left.sums, *((apply("neg", x), y) for x, y in limit.right.sums)]


def _value(expression: Expression, n: int) -> Fraction | None:
    """Work a formula out at this n, with fuzzy numbers at their modes and a free r at 1/2."""

    def number(leaf: Leaf) -> Expression:
        if isinstance(leaf, Fuzzy):
            return Number(leaf.mode)
        return Number(Fraction(n)) if leaf == N else Number(Fraction(1, 2)) if leaf == R else leaf

    try:
        result = substitute(expression, number)
    except UndefinedError:
        return None
    assert isinstance(result, Number)
    return result.value


def _is_multiple_of_n(expression: Expression) -> bool:
    """Tell it from the form alone, which spares most terms a closer look."""
    if not isinstance(expression, Operation):
        return expression == N
    found = map(_is_multiple_of_n, expression.operands)
    return any(found) if expression.operator == "*" else expression.operator == "+" and all(found)


class _Addend:
    """A signed product that is part of a row's term. `parts` are what it multiplies out to."""

    def __init__(
        self,
        resolution: Resolution,
        row: syntax.Row,
        factors: Sequence[tuple[str, syntax.Expression]],
        sign: int = 1,
        depth: int = 0,
    ) -> None:
        self._resolution, self._row, self._factors, self.sign = resolution, row, factors, sign
        try:
            values = [resolution.scope.evaluate(node, row, None) for _, node in factors]
            self.formula = formula.chain([x for x, _ in factors], values, factors[0][1].at)
        except ModelError:
            values, self.formula = [], formula.UNDEFINED
        varying = [place for place, value in enumerate(values) if value.holds & HAS_N]
        self.parts: list[_Addend] = []
        if len(varying) == 1 and factors[at := varying[0]][0] == "*" and depth < _DEPTH:
            self.parts = [
                _Addend(
                    resolution, row, [*factors[:at], *x, *factors[at + 1 :]], sign * y, depth + 1
                )
                for x, y in self._opened(factors[at][1])
            ]

    def _opened(self, node: syntax.Value) -> list[tuple[list[tuple[str, syntax.Expression]], int]]:
        """Give the signed products that a factor stands for, if it can be opened."""
        if isinstance(node, syntax.Chain):
            pairs = list(zip(node.operators, node.operands, strict=True))
            if node.operators[0] == "*":
                return [(pairs, 1)]
            return [([("*", x)], 1 if sign == "+" else -1) for sign, x in pairs]
        if isinstance(node, syntax.Operator) and node.symbol == "neg":
            return [([("*", node.operands[0])], -1)]
        definition = self._formula_of_n(node.text) if isinstance(node, syntax.Name) else None
        return [([("*", definition)], 1)] if definition else []

    def _formula_of_n(self, name: str) -> syntax.Expression | None:
        """Give the formula of an attribute that depends on n."""
        found = self._resolution.symbols.setting(self._row, name)
        value = self._resolution.scope.values.get((self._row, name)) if found else None
        if found and isinstance(value, Formula) and value.holds & HAS_N:
            return found[1].value if isinstance(found[1].value, syntax.Expression) else None
        return None

    def at(self, n: int) -> Fraction | None:
        return _value(self.formula.expression, n)

    def names(self) -> set[str]:
        nodes = (x for _, factor in self._factors for x in syntax.references(factor))
        return {x.text for x in nodes if isinstance(x, syntax.Name)}

    def text(self, absent: bool = False) -> str:
        """Write it without its sign; if `absent`, with 0 in the place of n."""
        words = []
        for operator, node in self._factors:
            text = self._at_zero(node) if absent else node.at.written
            is_loose = isinstance(node, syntax.Chain) and len(self._factors) > 1
            words += [operator, f"({text})" if is_loose and not _is_bracketed(text) else text]
        return " ".join(words[1:])

    def _at_zero(self, node: syntax.Expression, depth: int = 0) -> str:
        source, start, text = node.at.source.text, node.at.start, ""
        for name in (x for x in syntax.references(node) if isinstance(x, syntax.Name)):
            inner = self._formula_of_n(name.text) if depth < _DEPTH else None
            if inner or name.text == "n":
                text += source[start : name.at.start]
                text += (
                    f"({self._at_zero(inner, depth + 1)})"
                    if inner
                    else name.at.written.translate(_TO_ZERO)
                )
                start = name.at.end
        return Span.whole(text + source[start : node.at.end], "").written

    def constants(self, n_max: int) -> Iterator[tuple["_Addend", Fraction]]:
        """Give the addends that are the same at every n above 0, each with its signed value."""
        for part in self.parts:
            yield from part.constants(n_max)
        if not self.parts and (value := self.at(1)) and value == self.at(2) == self.at(n_max or 1):
            yield self, self.sign * value

    def removals(self, n_max: int) -> Iterator[tuple["_Addend", Fraction]]:
        """Give the addends that grow as n falls to 0, each with its signed value there."""
        if not self.formula.holds & HAS_N:
            return
        absent, one = self.at(0), self.at(1)
        inner = [x for part in self.parts for x in part.removals(n_max)] if absent != 0 else []
        yield from inner
        if inner or absent is None or one is None or absent <= max(Fraction(), one):
            return
        # `have - n` counts the units that go, and reaches 0. `revenue - price * n` is no removal.
        if not self.parts or any(self.at(n) == 0 for n in range(1, n_max + 1)):
            yield self, self.sign * absent


def _is_bracketed(text: str) -> bool:
    return text[0] + text[-1] == "()" and ")" not in text[:-1]


class _Charge(NamedTuple):
    """An addend that a sum miscounts for one component, with its value by variant."""

    component: int
    addend: _Addend
    values: dict[int, Fraction]
    is_removal: bool


class _Charges:
    def __init__(self, resolution: Resolution, faults: Diagnostics) -> None:
        self._resolution, self._model, self._faults = resolution, resolution.model, faults
        self._whole = cache(self._new_whole)
        self._in_sum = cache(self._find)
        self._terms = cache(self._first_of_each_option)

    def warn(self) -> None:
        warned: set[Sum] = set()
        for _, sums in weighted_sums(self._model):
            for weight, total in (x for x in sums if x[1] not in warned):
                left = [x for x in self._in_sum(total) if not self._is_offset(x, weight, sums)]
                if left:
                    warned.add(total)
                    self._warn_of(total, left)

    def _first_of_each_option(self, total: Sum) -> dict[int, list[Term]]:
        """Give the terms of the components in which an option can have no units."""
        components, found = self._model.components, defaultdict[int, dict[str | None, Term]](dict)
        for term in (x for x in total.terms if x.component < len(components)):
            owner = components[term.component]
            if len(owner.options) > 1 or self._may_be_absent(term.component):
                found[term.component].setdefault(owner.variants[term.variant].option, term)
        return {index: list(terms.values()) for index, terms in found.items()}

    def _may_be_absent(self, index: int) -> bool:
        while not self._model.all_components[index].optional:
            around = self._model.around(index)
            if around is None or around.kind == "one_of":
                return around is not None
            index = self._model.enclosing[index][0]
        return True

    def _new_whole(self, total: Sum, component: int, variant: int) -> _Addend:
        row = self._resolution.components.rows[self._model.components[component].name][variant]
        operand = self._resolution.sums.written[total].operands[0]
        return _Addend(self._resolution, row, [("*", operand)])

    def _find(self, total: Sum) -> list[_Charge]:
        found: dict[tuple[int, str, bool], _Charge] = {}
        for index, terms in self._terms(total).items():
            component = self._model.components[index]
            for term in (x for x in terms if component.mixing or not _is_multiple_of_n(x.formula)):
                whole = self._whole(total, index, term.variant)
                kinds = {True: whole.removals(component.n_max)}
                if component.mixing and component.n_max > 1:
                    kinds[False] = whole.constants(component.n_max)
                for is_removal, addends in kinds.items():
                    for addend, value in addends:
                        new = _Charge(index, addend, {}, is_removal)
                        charge = found.setdefault((index, addend.text(), is_removal), new)
                        charge.values[term.variant] = value
        return [
            x
            for x in found.values()
            if (self._is_lost(x) if x.is_removal else self._is_fixed(total, x))
        ]

    def _is_lost(self, charge: _Charge) -> bool:
        """Tell whether a design can do without every option that has this cost of removal."""
        component = self._model.components[charge.component]
        is_replaceable = component.mixing or len(charge.values) < len(component.options)
        return is_replaceable or self._may_be_absent(charge.component)

    def _is_fixed(self, total: Sum, charge: _Charge) -> bool:
        """Tell whether a constant is the same for every option, and so the component's."""
        component, values = self._model.components[charge.component], set(charge.values.values())
        if len(values) > 1 or len(charge.values) < len(component.options):
            return False
        # `sum(1)` counts the options in use. What reads a decision has a warning of its own.
        whole = self._whole(total, charge.component, min(charge.values))
        is_count = whole.at(1) == whole.at(2) == 1
        return not is_count and not charge.addend.names() & {"k", *component.decisions}

    def _is_offset(self, charge: _Charge, weight: Expression, sums: _Weighted) -> bool:
        """Tell whether one of these sums takes the charge back, as the hints advise."""
        index, (variant, value) = charge.component, min(charge.values.items())
        n_max = self._model.components[index].n_max
        return any(
            (_value(other, 1) or 0) * constant == -(_value(weight, 1) or 0) * value
            for other, total in sums
            if index in self._terms(total)
            for whole in [self._whole(total, index, variant)]
            for _, constant in (*whole.constants(n_max), *whole.removals(n_max))
        )

    def _warn_of(self, total: Sum, charges: list[_Charge]) -> None:
        alike: dict[object, list[_Charge]] = defaultdict(list)
        for x in charges:
            apart = None if self._is_plain(x) else x.component
            alike[x.addend.text(x.is_removal), x.addend.sign, x.is_removal, apart].append(x)
        call = self._resolution.sums.written[total]
        parts = defaultdict[int, list[str]](list)
        symbols = self._resolution.symbols
        for part in symbols.members(call.over) if call.over else symbols.parts:
            parts[symbols.owner[part].index].append(part)
        for group in alike.values():
            first, names = group[0], [name for x in group for name in parts[x.component]]
            shown = code(first.addend.text())
            if first.is_removal:
                what = (
                    "an option of " if self._model.components[first.component].options[1:] else ""
                )
                message = (
                    f"{shown} grows as n falls, but is not counted once {what}"
                    f"{listing(names, 'or')} is absent: a sum covers only what is present"
                )
                hint = self._removal_hint(first, names)
            else:
                message = f"{shown} counts once for each option of {listing(names)} in use"
                hint = self._fixed_hint(first, names)
            self._faults.warn(message, hint, total.location)

    def _is_plain(self, charge: _Charge) -> bool:
        """Tell whether `total` can give a removal's value."""
        component = self._model.components[charge.component]
        is_constant = not component.decisions and not charge.addend.formula.holds & HAS_R
        is_single = len(component.options) < 2 and self._model.most_copies(charge.component) == 1
        return (
            charge.is_removal and is_constant and is_single and not charge.addend.names() & {*"rqk"}
        )

    def _removal_hint(self, charge: _Charge, names: list[str]) -> str:
        """The charge for every part, less that for those present, is that for those absent."""
        if self._model.most_copies(charge.component) > 1:
            return (
                "to charge for copies that are left out, use the repeat's `copies` outside the sum"
            )
        term = f"{charge.addend.text(absent=True)} over {_over(names)}"
        values = [abs(value) for value in charge.values.values()]
        mixing = self._model.components[charge.component].mixing
        every = format_fraction(len(names) * (sum(values, Fraction()) if mixing else max(values)))
        every = f"total({term})" if self._is_plain(charge) else every
        return f"to count it then too, {_correction(charge, f'{every} - sum({term})')}"

    def _fixed_hint(self, charge: _Charge, names: list[str]) -> str:
        index, text, over = charge.component, charge.addend.text(), _over(names)
        component, first = self._model.components[index], ""
        if self._may_be_absent(index) or self._model.most_copies(index) > 1:
            # Each option then bears its share of the units, n / n_all, of one charge.
            low, high, levels = component.n_min, component.n_max, component.levels
            is_range = len(levels) == high - low + 1
            values = f"{low} .. {high}" if is_range else f"{{{', '.join(map(str, levels))}}}"
            first = (
                f"write `amend {_over([component.name])} {{ n_all in {values}, n = n_all }}` and "
            )
            correction = f"sum(({text}) * (n / n_all - 1) over {over})"
        else:
            once = format_fraction(len(names) * charge.addend.sign * min(charge.values.values()))
            is_constant = charge.addend.names() <= self._resolution.symbols.params.keys()
            once = text if is_constant and len(names) == 1 else once
            correction = f"{once} - sum({text} over {over})"
        return (
            f"to count it once, {first}{_correction(charge, correction)}; if each option does bear "
            f"it, write it as a multiple of `sum(1 over {over})`"
        )


def _correction(charge: _Charge, text: str) -> str:
    if charge.addend.sign > 0:
        return f"add `{text}` to the result of the sum"
    return f"subtract `({text})` from the result of the sum"


def _over(names: Sequence[str]) -> str:
    shown = [x if x.isidentifier() else f'"{x}"' for x in names[:_MOST_NAMED]]
    return ", ".join([*shown, "..."] if names[_MOST_NAMED:] else shown)


def _miscounted_charges(resolution: Resolution, faults: Diagnostics) -> None:
    _Charges(resolution, faults).warn()


WARNINGS = (_miscounted_charges,)
