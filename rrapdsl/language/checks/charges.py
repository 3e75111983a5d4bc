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
from rrapdsl.language.checks.walks import WeightedSums, names_among, weighted_sums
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
    R,
    fold,
    substitute,
)
from rrapdsl.model.operators import UndefinedError
from rrapdsl.model.quantity import Sum, Term
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code, format_fraction, listing

# How far a term is followed through brackets and attributes.
_MAX_DEPTH = 20
_MAX_NAMES_IN_HINT = 30
_N_TO_ZERO = str.maketrans("nⁿ", "0⁰")


def warn_miscounted_charges(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of costs that a `sum` counts too seldom or too often.

    It has one term for each option in use, so it misses the cost of leaving a part out (n = 0), and
    repeats a fixed cost where options are mixed.
    """
    _ChargeFinder(resolution, diagnostics).warn()


def _evaluate(expression: Expression, n: int) -> Fraction | None:
    """Evaluate a formula at this n, with fuzzy numbers at their modes and a free r at 1/2.

    Return None where it is undefined.
    """

    def as_number(leaf: Leaf) -> Expression:
        if isinstance(leaf, Fuzzy):
            return Number(leaf.mode)
        if leaf == N:
            return Number(Fraction(n))
        return Number(Fraction(1, 2)) if leaf == R else leaf

    try:
        result = substitute(expression, as_number)
    except UndefinedError:
        return None
    assert isinstance(result, Number)
    return result.value


def _is_multiple_of_n(expression: Expression) -> bool:
    """Say whether a formula is a multiple of n by its form alone, which is quick to see."""
    return fold(
        expression,
        lambda leaf: leaf == N,
        lambda node, multiples: any(multiples) if node.operator == "*" else all(multiples),
        stop_at=lambda node: node.operator not in ("*", "+"),
    )


class _Addend:
    """A signed product within a row's term of a sum. `parts` are what it multiplies out to."""

    def __init__(
        self,
        resolution: Resolution,
        row: syntax.Row,
        factors: Sequence[tuple[str, syntax.Expression]],
        sign: int = 1,
        depth: int = 0,
    ) -> None:
        self.sign = sign
        self._resolution = resolution
        self._row = row
        self._factors = factors
        try:
            values = [resolution.scope.evaluate(node, row, None) for _, node in factors]
            operators = [operator for operator, _ in factors]
            self.formula = formula.chain(operators, values, factors[0][1].at)
        except ModelError:
            values, self.formula = [], formula.UNDEFINED
        varying = [place for place, value in enumerate(values) if value.flags & HAS_N]
        self.parts: list[_Addend] = []
        if len(varying) == 1 and factors[at := varying[0]][0] == "*" and depth < _MAX_DEPTH:
            for inner, inner_sign in self._expand(factors[at][1]):
                product = [*factors[:at], *inner, *factors[at + 1 :]]
                self.parts.append(_Addend(resolution, row, product, sign * inner_sign, depth + 1))

    def _expand(self, node: syntax.Value) -> list[tuple[list[tuple[str, syntax.Expression]], int]]:
        """Open one level of a sum, product, negation or name, into a list of (factors, sign).

        Each factor is (`*` or `/`, operand). The list is empty if the node cannot be opened.
        """
        if isinstance(node, syntax.Chain):
            pairs = list(zip(node.operators, node.operands, strict=True))
            if node.operators[0] == "*":
                return [(pairs, 1)]
            return [([("*", x)], 1 if sign == "+" else -1) for sign, x in pairs]
        if isinstance(node, syntax.Operator) and node.symbol == "neg":
            return [([("*", node.operands[0])], -1)]
        definition = self._definition_with_n(node.text) if isinstance(node, syntax.Name) else None
        return [([("*", definition)], 1)] if definition else []

    def _definition_with_n(self, name: str) -> syntax.Expression | None:
        """Return the formula of the row's attribute of this name, if it depends on n."""
        found = self._resolution.symbols.setting(self._row, name)
        value = self._resolution.scope.values.get((self._row, name)) if found else None
        if found and isinstance(value, Formula) and value.flags & HAS_N:
            return found[1].value if isinstance(found[1].value, syntax.Expression) else None
        return None

    def value_at(self, n: int) -> Fraction | None:
        """Evaluate the product, without its sign, at this number of units."""
        return _evaluate(self.formula.expression, n)

    def names(self) -> set[str]:
        """Return the names that the product reads directly."""
        return names_among(x for _, factor in self._factors for x in syntax.references(factor))

    def text(self, absent: bool = False) -> str:
        """Write the product without its sign; if `absent`, with 0 in the place of n."""
        words = []
        for operator, node in self._factors:
            text = self._text_at_zero(node) if absent else node.at.written
            is_loose = isinstance(node, syntax.Chain) and len(self._factors) > 1
            words += [operator, f"({text})" if is_loose and not _is_bracketed(text) else text]
        return " ".join(words[1:])

    def _text_at_zero(self, node: syntax.Expression, depth: int = 0) -> str:
        """Write a formula with 0 in the place of n, spelling out the attributes that read n."""
        source, start = node.at.source.text, node.at.start
        text = ""
        for name in (x for x in syntax.references(node) if isinstance(x, syntax.Name)):
            inner = self._definition_with_n(name.text) if depth < _MAX_DEPTH else None
            if inner or name.text == "n":
                text += source[start : name.at.start]
                if inner:
                    text += f"({self._text_at_zero(inner, depth + 1)})"
                else:
                    text += name.at.written.translate(_N_TO_ZERO)
                start = name.at.end
        return Span.whole(text + source[start : node.at.end], "").written

    def constants(self, n_max: int) -> Iterator[tuple["_Addend", Fraction]]:
        """Yield the addends that are the same at every n above 0, each with its signed value."""
        for part in self.parts:
            yield from part.constants(n_max)
        value = None if self.parts else self.value_at(1)
        if value and value == self.value_at(2) == self.value_at(n_max or 1):
            yield self, self.sign * value

    def removals(self, n_max: int) -> Iterator[tuple["_Addend", Fraction]]:
        """Yield the additive terms that are the cost of having no units, each with its value at 0.

        Such a term is positive at n = 0, and larger than at n = 1. The value includes its sign.
        """
        if not self.formula.flags & HAS_N:
            return
        absent, one = self.value_at(0), self.value_at(1)
        inner = [x for part in self.parts for x in part.removals(n_max)] if absent != 0 else []
        yield from inner
        if inner or absent is None or one is None or absent <= max(Fraction(), one):
            return
        # `have - n` counts the units that go, and reaches 0. `revenue - price * n` is no removal.
        if not self.parts or any(self.value_at(n) == 0 for n in range(1, n_max + 1)):
            yield self, self.sign * absent


def _is_bracketed(text: str) -> bool:
    """Say whether one pair of brackets, with no other inside it, encloses the whole text."""
    return text[0] + text[-1] == "()" and ")" not in text[:-1]


class _Charge(NamedTuple):
    """An addend that a sum miscounts for one component, with its value by variant."""

    component: int
    addend: _Addend
    values: dict[int, Fraction]
    is_removal: bool


class _ChargeFinder:
    """Finds the charges that a model's sums miscount, and words a warning for each."""

    def __init__(self, resolution: Resolution, diagnostics: Diagnostics) -> None:
        self._resolution = resolution
        self._model = resolution.model
        self._diagnostics = diagnostics
        self._term = cache(self._term_as_addend)
        self._charges_in = cache(self._find_charges)
        self._terms = cache(self._terms_of_optional)

    def warn(self) -> None:
        """Warn once of each sum that misses a cost at n = 0 or repeats a fixed cost.

        There is no warning if another sum in the same formula corrects it.
        """
        warned: set[Sum] = set()
        for _, sums in weighted_sums(self._model):
            for weight, total in (x for x in sums if x[1] not in warned):
                uncorrected = [
                    x for x in self._charges_in(total) if not self._is_offset(x, weight, sums)
                ]
                if uncorrected:
                    warned.add(total)
                    self._warn_of_sum(total, uncorrected)

    def _terms_of_optional(self, total: Sum) -> dict[int, list[Term]]:
        """Return a sum's first term for each option, by component.

        Only the components in which an option can have no units are included.
        """
        components = self._model.components
        first_terms: dict[int, dict[str | None, Term]] = defaultdict(dict)
        for term in (x for x in total.terms if x.component < len(components)):
            owner = components[term.component]
            if len(owner.options) > 1 or self._may_be_absent(term.component):
                first_terms[term.component].setdefault(owner.variants[term.variant].option, term)
        return {index: list(terms.values()) for index, terms in first_terms.items()}

    def _may_be_absent(self, index: int) -> bool:
        """Say whether a design can leave a component out, by itself or with an assembly."""
        while not self._model.all_components[index].optional:
            around = self._model.around(index)
            if around is None or around.kind == "one_of":
                return around is not None
            index = self._model.enclosing[index][0]
        return True

    def _term_as_addend(self, total: Sum, component: int, variant: int) -> _Addend:
        """Wrap the formula that a sum adds for one way to build a component, to analyse it."""
        row = self._resolution.components.rows[self._model.components[component].name][variant]
        operand = self._resolution.sums.written[total].operands[0]
        return _Addend(self._resolution, row, [("*", operand)])

    def _find_charges(self, total: Sum) -> list[_Charge]:
        """List the costs in a sum that are missed at n = 0, or repeated where options are mixed."""
        charges: dict[tuple[int, str, bool], _Charge] = {}
        for index, terms in self._terms(total).items():
            component = self._model.components[index]
            for term in (x for x in terms if component.mixing or not _is_multiple_of_n(x.formula)):
                whole = self._term(total, index, term.variant)
                kinds = {True: whole.removals(component.n_max)}
                if component.mixing and component.n_max > 1:
                    kinds[False] = whole.constants(component.n_max)
                for is_removal, addends in kinds.items():
                    for addend, value in addends:
                        new = _Charge(index, addend, {}, is_removal)
                        charge = charges.setdefault((index, addend.text(), is_removal), new)
                        charge.values[term.variant] = value
        return [
            x
            for x in charges.values()
            if (self._can_go_uncounted(x) if x.is_removal else self._is_fixed_charge(total, x))
        ]

    def _can_go_uncounted(self, charge: _Charge) -> bool:
        """Say whether a design can omit every option with this cost at n = 0, and so miss it."""
        component = self._model.components[charge.component]
        is_replaceable = component.mixing or len(charge.values) < len(component.options)
        return is_replaceable or self._may_be_absent(charge.component)

    def _is_fixed_charge(self, total: Sum, charge: _Charge) -> bool:
        """Say whether a constant cost in a sum is the same for all of a component's options.

        If so, it is meant once for the component. Plain counts and costs that read k or another
        decision are not such costs.
        """
        component = self._model.components[charge.component]
        if len(set(charge.values.values())) > 1 or len(charge.values) < len(component.options):
            return False
        # `sum(1)` counts the options in use. What reads a decision has a warning of its own.
        whole = self._term(total, charge.component, min(charge.values))
        is_count = whole.value_at(1) == whole.value_at(2) == 1
        return not is_count and not charge.addend.names() & {"k", *component.decisions}

    def _is_offset(self, charge: _Charge, weight: Expression, sums: WeightedSums) -> bool:
        """Say whether one of the (coefficient, sum) pairs in `sums` cancels a miscounted cost.

        `weight` is the coefficient of the sum in which that cost, `charge`, stands.
        """
        index = charge.component
        variant, value = min(charge.values.items())
        n_max = self._model.components[index].n_max
        charged = (_evaluate(weight, 1) or 0) * value
        for other_weight, total in sums:
            if index in self._terms(total):
                term = self._term(total, index, variant)
                for _, constant in (*term.constants(n_max), *term.removals(n_max)):
                    if (_evaluate(other_weight, 1) or 0) * constant == -charged:
                        return True
        return False

    def _warn_of_sum(self, total: Sum, charges: list[_Charge]) -> None:
        """Add the warnings for one sum's miscounted charges, with like charges together."""
        alike: dict[object, list[_Charge]] = defaultdict(list)
        for charge in charges:
            # Components share a warning only if one `total` in its hint can serve them all.
            apart = None if self._total_gives_value(charge) else charge.component
            text = charge.addend.text(absent=charge.is_removal)
            alike[text, charge.addend.sign, charge.is_removal, apart].append(charge)
        call = self._resolution.sums.written[total]
        parts = defaultdict[int, list[str]](list)
        symbols = self._resolution.symbols
        for part in symbols.members(call.over) if call.over else symbols.parts:
            parts[symbols.owner[part].index].append(part)
        for group in alike.values():
            first = group[0]
            names = [name for charge in group for name in parts[charge.component]]
            shown = code(first.addend.text())
            if first.is_removal:
                has_options = len(self._model.components[first.component].options) > 1
                what = "an option of " if has_options else ""
                message = (
                    f"{shown} grows as n falls, but is not counted once {what}"
                    f"{listing(names, 'or')} is absent: a sum covers only what is present"
                )
                hint = self._removal_hint(first, names)
            else:
                message = f"{shown} counts once for each option of {listing(names)} in use"
                hint = self._fixed_hint(first, names)
            self._diagnostics.warn(message, hint, total.location)

    def _total_gives_value(self, charge: _Charge) -> bool:
        """Say whether `charge` is a cost of leaving a part out that no decision changes.

        Only then can a hint advise computing it with `total(...)`.
        """
        component = self._model.components[charge.component]
        is_constant = not component.decisions and not charge.addend.formula.flags & HAS_R
        is_single = len(component.options) < 2 and self._model.most_copies(charge.component) == 1
        if not (charge.is_removal and is_constant and is_single):
            return False
        return charge.addend.names().isdisjoint(("r", "q", "k"))

    def _removal_hint(self, charge: _Charge, names: list[str]) -> str:
        """Write the hint that says how to count a cost of removal for absent parts too.

        The charge for every part, less that for those present, is that for those absent.
        """
        if self._model.most_copies(charge.component) > 1:
            return (
                "to charge for copies that are left out, use the repeat's `copies` outside the sum"
            )
        term = f"{charge.addend.text(absent=True)} over {_over_list(names)}"
        if self._total_gives_value(charge):
            every = f"total({term})"
        else:
            values = [abs(value) for value in charge.values.values()]
            mixing = self._model.components[charge.component].mixing
            per_part = sum(values, Fraction()) if mixing else max(values)
            every = format_fraction(len(names) * per_part)
        return f"to count it then too, {_correction_advice(charge, f'{every} - sum({term})')}"

    def _fixed_hint(self, charge: _Charge, names: list[str]) -> str:
        """Write the hint that says how to count a fixed charge once for a mixture of options."""
        index = charge.component
        component = self._model.components[index]
        text, over = charge.addend.text(), _over_list(names)
        first_step = ""
        if self._may_be_absent(index) or self._model.most_copies(index) > 1:
            # Each option then bears its share of the units, n / n_all, of one charge.
            low, high, levels = component.n_min, component.n_max, component.levels
            is_range = len(levels) == high - low + 1
            values = f"{low} .. {high}" if is_range else f"{{{', '.join(map(str, levels))}}}"
            target = _over_list([component.name])
            first_step = f"write `amend {target} {{ n_all in {values}, n = n_all }}` and "
            correction = f"sum(({text}) * (n / n_all - 1) over {over})"
        else:
            once = format_fraction(len(names) * charge.addend.sign * min(charge.values.values()))
            is_constant = charge.addend.names() <= self._resolution.symbols.params.keys()
            once = text if is_constant and len(names) == 1 else once
            correction = f"{once} - sum({text} over {over})"
        return (
            f"to count it once, {first_step}{_correction_advice(charge, correction)}; "
            f"if each option does bear it, write it as a multiple of `sum(1 over {over})`"
        )


def _correction_advice(charge: _Charge, text: str) -> str:
    """Tell the user to add this formula to a sum, or to subtract it if the charge is negative."""
    if charge.addend.sign > 0:
        return f"add `{text}` to the result of the sum"
    return f"subtract `({text})` from the result of the sum"


def _over_list(names: Sequence[str]) -> str:
    """Write names as they must be typed after `over`, cutting a long list short."""
    shown = [x if x.isidentifier() else f'"{x}"' for x in names[:_MAX_NAMES_IN_HINT]]
    return ", ".join([*shown, "..."] if len(names) > len(shown) else shown)
