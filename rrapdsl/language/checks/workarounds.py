"""Warnings of formulas that imitate a feature of the language, but compute something else.

One kind writes r by hand in place of a `life`. The other uses a sum in place of a measure, of a
limit on one decision, or of `needs`.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from rrapdsl.language import syntax
from rrapdsl.language.checks.walks import (
    RowFormulas,
    names_among,
    parts_in,
    structure_nodes,
    weighted_sums,
)
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.semantics.resolution import Resolution
from rrapdsl.model.component import Variant
from rrapdsl.model.expression import ONE, Expression, Number, with_count
from rrapdsl.model.model import Model
from rrapdsl.model.operators import UndefinedError
from rrapdsl.model.quantity import Constraint, Linear, Sum
from rrapdsl.model.structure import KOutOfN, Structure
from rrapdsl.support.wording import code

# How far a product is followed through brackets and names.
_MAX_DEPTH = 12


class _Probability(NamedTuple):
    """The formula for a row's r or q. `nodes` are its own, and those of the names in it."""

    is_q: bool
    nodes: list[syntax.Value]
    formulas: RowFormulas


class _LifePattern(NamedTuple):
    """A shape of formula that imitates a kind of life, and the warning that it gets."""

    matches: Callable[[_Probability], bool]
    needs_waiting_spares: bool
    message: str
    hint: str


def _factors(node: syntax.Value) -> list[tuple[str, syntax.Value]]:
    """Flatten a product into its factors, each with `*` or `/`. Anything else is one factor."""
    if not isinstance(node, syntax.Chain) or node.operators[0] != "*":
        return [("*", node)]
    return [
        ("*" if outer == inner else "/", factor)
        for outer, operand in zip(node.operators, node.operands, strict=True)
        for inner, factor in _factors(operand)
    ]


def _addends(node: syntax.Value) -> tuple[syntax.Value, ...]:
    """Return the operands of `a + b + ...`, or nothing if the node is not such a sum."""
    is_sum = isinstance(node, syntax.Chain) and {*node.operators} == {"+"}
    return syntax.operands(node) if is_sum else ()


def _is_availability(probability: _Probability) -> bool:
    """Say whether a formula looks like an availability: a / (a + b), or anything with an `mttr`."""
    for node in probability.nodes:
        if isinstance(node, syntax.Name) and node.text.lower() == "mttr":
            return True
        above = {x.at.written.strip("()") for sign, x in _factors(node) if sign == "*"}
        below = (x for sign, divisor in _factors(node) if sign == "/" for x in _addends(divisor))
        if any(above == {x.at.written.strip("()") for _, x in _factors(each)} for each in below):
            return True
    return False


def _is_half(sign: str, node: syntax.Value) -> bool:
    """Say whether a factor halves its product, as `/ 2` and `* 0.5` do."""
    half = 2 if sign == "/" else Fraction(1, 2)
    return isinstance(node, syntax.Numeral) and node.value.value == half


def _is_average_pfd(probability: _Probability) -> bool:
    """Say whether a formula looks like a rate times half a test interval, as q or as 1 - r."""

    @cache
    def products(node: syntax.Value, depth: int) -> set[tuple[bool, int]]:
        """Multiply out: for each product, whether it is halved, and up to two other factors."""
        if isinstance(node, syntax.Name):
            node = probability.formulas.definition(node.text) or node
        if isinstance(node, syntax.Call) or node.at.written == "1":
            return {(False, 0)}
        if not isinstance(node, syntax.Chain) or depth > _MAX_DEPTH:
            return {(False, 1)}
        if node.operators[0] == "+":
            return {each for addend in node.operands for each in products(addend, depth + 1)}
        so_far = {(False, 0)}
        for sign, factor in _factors(node):
            if _is_half(sign, factor):
                of_factor = {(True, 0)}
            elif sign == "*":
                of_factor = products(factor, depth + 1)
            else:
                # Neither a rate nor an interval divides by a sum, as an unavailability does.
                of_factor = set() if _addends(factor) else {(False, 1)}
            so_far = {(a or b, min(i + j, 2)) for a, i in so_far for b, j in of_factor}
        return so_far

    chains = [x for x in probability.nodes if isinstance(x, syntax.Chain)]
    is_failure = probability.is_q or any(x.operators == ("+", "-") for x in chains)
    return is_failure and any((True, 2) in products(x, 0) for x in chains)


def _is_weibull(probability: _Probability) -> bool:
    """Say whether a formula has the exponential of a power, other than a power of ten or two."""
    return any(
        isinstance(x, syntax.Operator)
        and x.symbol == "^"
        and x.operands[0].at.written not in ("10", "2")
        for call in probability.nodes
        if isinstance(call, syntax.Call) and call.function == "exp"
        for x in probability.formulas.nodes(call)
    )


_LIFE_PATTERNS = (
    _LifePattern(
        matches=_is_availability,
        needs_waiting_spares=True,
        message="looks like an availability, but the formula for spares that wait is for a "
        "mission without repair, and understates the downtime",
        hint="write `life = repairable(mtbf = ..., mttr = ..., crews = 1)` in its place",
    ),
    _LifePattern(
        matches=_is_weibull,
        needs_waiting_spares=True,
        message="looks like a Weibull life, but spares that wait take an r to mean "
        "a constant failure rate",
        hint="write `life = weibull(shape = ..., scale = ...)` in its place, "
        "and give the `mission`",
    ),
    _LifePattern(
        matches=_is_average_pfd,
        needs_waiting_spares=False,
        message="looks like an average between proof tests, but with redundancy the product of "
        "such averages is too small",
        hint="write `life = tested(undetected = ..., detected = ..., interval = ..., mttr = ...)` "
        "in its place, with the redundant units as one component",
    ),
)


def warn_formulas_for_lives(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of an r or q formula that imitates a built-in failure model, such as a Weibull life.

    Only components with redundancy get the warning, since there the formula can be wrong.
    """
    symbols, model = resolution.symbols, resolution.model
    redundant = _redundant_components(model)
    # Rows that differ only in their numbers match the same patterns.
    matching: dict[tuple[syntax.Value, ...], list[_LifePattern]] = {}
    for index, component in enumerate(model.components):
        rows = resolution.components.rows[component.name]
        stands_by = model.stands_by(index)
        for row, variant in zip(rows, component.variants, strict=True):
            has_spares = variant.n_max > variant.subsystem.k
            if not (has_spares or stands_by or index in redundant):
                continue
            found = symbols.setting(row, "r")
            if not found or not isinstance(found[1].value, syntax.Compound | syntax.Name):
                continue
            name, value = found[1].name.text, found[1].value
            values = (setting.value for setting in row.settings.values())
            key = (value, *(x for x in values if not isinstance(x, syntax.Numeral)))
            if key not in matching:
                formulas = RowFormulas(symbols, row)
                probability = _Probability(name == "q", list(formulas.nodes(value)), formulas)
                matching[key] = [each for each in _LIFE_PATTERNS if each.matches(probability)]
            waits = stands_by or (has_spares and variant.subsystem.redundancy != "active")
            for pattern in matching[key]:
                if waits or not pattern.needs_waiting_spares:
                    message = f"this {name} {pattern.message}"
                    diagnostics.warn(message, pattern.hint, value.at.location)
                    break


def _redundant_components(model: Model) -> set[int]:
    """Return the indices of the components that stand in parallel with something."""
    gates = (node for node in structure_nodes(model) if isinstance(node, KOutOfN))
    redundant: list[Structure] = [gate for gate in gates if 0 < gate.k < len(gate.members)]
    for assembly in model.assemblies:
        if assembly.n_max > assembly.variants[0].subsystem.k:
            redundant += assembly.members
    owners = model.owners
    return {owners[name] for name in parts_in(redundant)}


class _DrivenSum(NamedTuple):
    """A sum that the objective or a constraint wants larger (`upwards`) or smaller.

    `limit` is its bound, if that is a number. `is_scaled` says that its weight is not 1 or -1.
    """

    total: Sum
    upwards: bool
    limit: Fraction | None
    is_scaled: bool


def _driven_sums(model: Model) -> Iterator[_DrivenSum]:
    """Yield each sum in the objective and the inequalities, and whether more of it is better."""

    def sums(side: Linear, upwards: bool, other: Linear | None) -> Iterator[_DrivenSum]:
        """Yield the sums on one side, of which more is better if `upwards`, with any limit."""
        margin = None
        if other and isinstance(other.constant, Number) and isinstance(side.constant, Number):
            margin = other.constant.value - side.constant.value
        for weight, total in side.sums:
            if isinstance(weight, Number) and weight.value:
                limit = None if margin is None else margin / weight.value
                yield _DrivenSum(
                    total, upwards == (weight.value > 0), limit, abs(weight.value) != 1
                )

    if model.objective:
        yield from sums(model.objective.amount, model.objective.sense == "maximize", None)
    for each in model.constraints:
        if each.relation != "==":
            yield from sums(each.left, each.relation == ">=", each.right)
            yield from sums(each.right, each.relation == "<=", each.left)


def warn_sums_of_probabilities(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of `sum(r)` or `sum(q)` where the reliability or unreliability is probably meant."""
    model = resolution.model
    for total, upwards, limit, _ in _driven_sums(model):
        call = resolution.sums.written[total]
        operand = call.operands[0].at.written
        if operand != ("r" if upwards else "q"):
            continue
        shown = code(call.at.written)
        word = "reliability" if upwards else "unreliability"
        target = call.over[0].at.written if len(call.over) == 1 else "..."
        measure = f"{word}({target})" if call.over and target != "all" else word
        hint = f"for the {word} of the whole, write {code(measure)}"
        components = [model.components[index] for index in {x.component for x in total.terms}]
        if len(components) > 1 or any(each.mixing for each in components):
            message = f"{shown} adds up several values of {operand}, which gives no {word}"
            diagnostics.warn(message, hint, total.location)
        elif limit is not None and any(each.n_max > 1 for each in components):
            message = f"{shown} is the {word} of one unit, whatever n is"
            diagnostics.warn(message, hint, total.location)


def warn_decisions_summed_over_copies(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of `pump.r` and its like for a component in a `repeat`, which adds up every copy.

    `pump.r >= 0.95` reads as a limit on one pump, but two copies of 0.5 meet it.
    """
    model, written = resolution.model, resolution.sums.written
    if not model.assemblies:
        return
    for goal, sums in weighted_sums(model):
        is_limit = isinstance(goal, Constraint)
        dotted = {x: written[x].operands[0].at.written for _, x in sums if written[x].dotted}
        # `pump.r >= 0.95 * station.copies` allows for the copies.
        if is_limit and "copies" in dotted.values():
            continue
        for weight, total in ((weight, x) for weight, x in sums if x in dotted and x.terms):
            name = dotted[total]
            index, *others = {term.component for term in total.terms}
            if others or index >= len(model.components) or model.most_copies(index) < 2:
                continue
            # In a cost, such as `50 * pump.crews + ...`, every copy is meant to count.
            is_alone = len(sums) == 1 and (is_limit or weight == ONE)
            is_decision = name in ("k", *model.components[index].decisions)
            if name in ("r", "q") or (is_decision and is_alone):
                call = written[total]
                message = f"{code(call.at.written)} adds up {name} over every copy of the `repeat`"
                hint = (
                    f"to limit one copy, narrow the values that {name} can take; if the total is "
                    f"meant, write {code(f'sum({name} over {call.over[0].at.written})')}"
                )
                diagnostics.warn(message, hint, total.location)


def warn_decisions_summed_over_options(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of a sum of k or a decision over a component that mixes its options.

    The options share k and every decision, but a sum has a term for each option in use.
    """
    model, symbols = resolution.model, resolution.symbols
    for total, call in resolution.sums.written.items():
        owners = (model.all_components[i] for i in dict.fromkeys(x.component for x in total.terms))
        for component in (each for each in owners if each.mixing):
            formulas = RowFormulas(symbols, resolution.components.rows[component.name][0])
            decisions = {"n", "k", *component.decisions}
            operand = call.operands[0]
            is_sum = isinstance(operand, syntax.Chain) and operand.operators[0] == "+"
            for addend in syntax.operands(operand) if is_sum else [operand]:
                names = names_among(formulas.nodes(addend, stop_at=decisions)) & decisions
                if names and "n" not in names:
                    shown = code((addend if is_sum else call).at.written)
                    message = (
                        f"{shown} counts once for each option of {code(component.name)} in use"
                    )
                    hint = "to limit what they share, narrow its values; or set `mixing = false`"
                    diagnostics.warn(message, hint, total.location)


def warn_sums_for_capacity(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of `sum(size * n) >= load` where `needs` is probably meant: it counts failed units."""
    model = resolution.model
    if not model.measures:
        return
    for total, upwards, limit, is_scaled in _driven_sums(model):
        call = resolution.sums.written[total]
        if not upwards or limit is None or not total.terms:
            continue
        operand = call.operands[0]
        rows = resolution.components.rows.get(model.all_components[total.terms[0].component].name)
        if rows and isinstance(operand, syntax.Name) and operand.text != "n":
            found = resolution.symbols.setting(rows[0], operand.text)
            if found and isinstance(found[1].value, syntax.Chain):
                operand = found[1].value
        factors = [node for _, node in _factors(operand)]
        sizes = [x.at.written for x in factors if x.at.written != "n"]
        # A capacity is n, taken once, times a size.
        if not (sizes or is_scaled) or len(sizes) != len(factors) - 1:
            continue
        size = " * ".join(sizes) or "size"
        for term in total.terms:
            component = model.components[term.component]
            variant = component.variants[term.variant]
            remedy = f"give the component {code(f'needs {size} >= ...')}"
            if variant.n_max == 1 and (around := model.around(term.component)):
                component, variant = around, around.variants[0]
                remedy = f"give the `repeat` a `k`, which is the load over {code(size)}, rounded up"
            if _works_with_one_unit(variant) and _one_unit_falls_short(term.formula, limit):
                message = (
                    f"{code(call.at.written)} counts failed units too: with k = 1, "
                    f"{code(component.name)} is taken to work while a single unit does"
                )
                hint = f"if the working units must carry the load, {remedy}"
                diagnostics.warn(message, hint, total.location)
                break


def _works_with_one_unit(variant: Variant) -> bool:
    """Say whether a component, built this way, can have several units and needs only one."""
    subsystem = variant.subsystem
    decides_k = any(name == "k" for name, _ in variant.choices)
    return variant.n_max > 1 and subsystem.k == 1 and subsystem.needs is None and not decides_k


def _one_unit_falls_short(term: Expression, limit: Fraction) -> bool:
    """Say whether a term is positive at n = 1, but less than the limit."""
    try:
        one = with_count(term, 1)
    except UndefinedError:
        return False
    return isinstance(one, Number) and 0 < one.value < limit
