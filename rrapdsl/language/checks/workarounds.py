"""Warnings of formulas that stand in for a word of the language, and answer another question."""

from collections.abc import Callable, Collection, Iterator
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from rrapdsl.language import syntax
from rrapdsl.language.checks.charges import weighted_sums
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.semantics.resolution import Resolution
from rrapdsl.language.semantics.symbol_table import SymbolTable
from rrapdsl.model.component import Variant
from rrapdsl.model.expression import ONE, Expression, Number, with_count
from rrapdsl.model.model import Model
from rrapdsl.model.operators import UndefinedError
from rrapdsl.model.quantity import Constraint, Linear, Sum
from rrapdsl.model.structure import KOutOfN, part_names, walk
from rrapdsl.support.wording import code

# How far a product is followed through brackets and names.
_DEPTH = 12


class _Chance(NamedTuple):
    """The formula for a row's r or q. `nodes` are its own, and those of the names in it."""

    is_q: bool
    nodes: list[syntax.Value]
    row: syntax.Row
    symbols: SymbolTable


class _Workaround(NamedTuple):
    fits: Callable[[_Chance], bool]
    needs_waiting_spares: bool
    message: str
    hint: str


def _factors(node: syntax.Value) -> list[tuple[str, syntax.Value]]:
    if not isinstance(node, syntax.Chain) or node.operators[0] != "*":
        return [("*", node)]
    return [
        ("*" if outer == inner else "/", factor)
        for outer, operand in zip(node.operators, node.operands, strict=True)
        for inner, factor in _factors(operand)
    ]


def _addends(node: syntax.Value) -> tuple[syntax.Value, ...]:
    is_sum = isinstance(node, syntax.Chain) and {*node.operators} == {"+"}
    return syntax.operands(node) if is_sum else ()


def _is_availability(chance: _Chance) -> bool:
    """a / (a + b), 1 / (1 + x), or anything made from a mean time to repair."""
    for node in chance.nodes:
        if isinstance(node, syntax.Name) and node.text.lower() == "mttr":
            return True
        above = {x.at.written.strip("()") for sign, x in _factors(node) if sign == "*"}
        below = (x for sign, divisor in _factors(node) if sign == "/" for x in _addends(divisor))
        if any(above == {x.at.written.strip("()") for _, x in _factors(each)} for each in below):
            return True
    return False


def _is_half(sign: str, node: syntax.Value) -> bool:
    half = 2 if sign == "/" else Fraction(1, 2)
    return isinstance(node, syntax.Numeral) and node.value.value == half


def _is_average_pfd(chance: _Chance) -> bool:
    """A rate times half an interval, as q or as 1 - r: one product of a half and two numbers."""

    @cache
    def products(node: syntax.Value, depth: int) -> set[tuple[bool, int]]:
        """Multiply out: for each product, whether it is halved, and up to two other factors."""
        if isinstance(node, syntax.Name):
            node = _definition(node.text, chance.row, chance.symbols) or node
        if isinstance(node, syntax.Call) or node.at.written == "1":
            return {(False, 0)}
        if not isinstance(node, syntax.Chain) or depth > _DEPTH:
            return {(False, 1)}
        if node.operators[0] == "+":
            return {each for addend in node.operands for each in products(addend, depth + 1)}
        found = {(False, 0)}
        for sign, factor in _factors(node):
            if _is_half(sign, factor):
                own = {(True, 0)}
            elif sign == "*":
                own = products(factor, depth + 1)
            else:
                # Neither a rate nor an interval divides by a sum, as an unavailability does.
                own = set() if _addends(factor) else {(False, 1)}
            found = {(a or b, min(i + j, 2)) for a, i in found for b, j in own}
        return found

    chains = [x for x in chance.nodes if isinstance(x, syntax.Chain)]
    is_failure = chance.is_q or any(x.operators == ("+", "-") for x in chains)
    return is_failure and any((True, 2) in products(x, 0) for x in chains)


def _is_weibull(chance: _Chance) -> bool:
    """The exponential of a power, other than a power of ten or two."""
    return any(
        isinstance(x, syntax.Operator)
        and x.symbol == "^"
        and x.operands[0].at.written not in ("10", "2")
        for call in chance.nodes
        if isinstance(call, syntax.Call) and call.function == "exp"
        for x in _written_out(call, chance.row, chance.symbols)
    )


_WORKAROUNDS = (
    _Workaround(
        _is_availability,
        True,
        "looks like an availability, but the formula for spares that wait is for a mission "
        "without repair, and understates the downtime",
        "write `life = repairable(mtbf = ..., mttr = ..., crews = 1)` in its place",
    ),
    _Workaround(
        _is_weibull,
        True,
        "looks like a Weibull life, but spares that wait take an r to mean a constant failure rate",
        "write `life = weibull(shape = ..., scale = ...)` in its place, and give the `mission`",
    ),
    _Workaround(
        _is_average_pfd,
        False,
        "looks like an average between proof tests, but with redundancy the product of such "
        "averages is too small",
        "write `life = tested(undetected = ..., detected = ..., interval = ..., mttr = ...)` "
        "in its place, with the redundant units as one component",
    ),
)


def _formulas_for_lives(resolution: Resolution, faults: Diagnostics) -> None:
    symbols, model = resolution.symbols, resolution.model
    backed_up = _backed_up(model)
    fitting: dict[tuple[syntax.Value, ...], list[_Workaround]] = {}
    for index, component in enumerate(model.components):
        rows = resolution.components.rows[component.name]
        stands_by = model.stands_by(index)
        for row, variant in zip(rows, component.variants, strict=True):
            has_spares = variant.n_max > variant.subsystem.k
            found = (
                symbols.setting(row, "r") if has_spares or stands_by or index in backed_up else None
            )
            if not found or not isinstance(found[1].value, syntax.Compound | syntax.Name):
                continue
            name, value = found[1].name.text, found[1].value
            formulas = (x.value for x in row.settings.values())
            key = (value, *(x for x in formulas if not isinstance(x, syntax.Numeral)))
            if key not in fitting:
                chance = _Chance(name == "q", list(_written_out(value, row, symbols)), row, symbols)
                fitting[key] = [each for each in _WORKAROUNDS if each.fits(chance)]
            waits = stands_by or (has_spares and variant.subsystem.redundancy != "active")
            for each in [x for x in fitting[key] if waits or not x.needs_waiting_spares][:1]:
                faults.warn(f"this {name} {each.message}", each.hint, value.at.location)


def _backed_up(model: Model) -> set[int]:
    """The components that stand in parallel with something."""
    owners = model.owners
    members = (member for each in model.assemblies for member in each.members)
    gates = (x for x in walk(KOutOfN(0, (model.system, *members))) if isinstance(x, KOutOfN))
    redundant = tuple(gate for gate in gates if 0 < gate.k < len(gate.members))
    redundant += tuple(
        KOutOfN(1, x.members) for x in model.assemblies if x.n_max > x.variants[0].subsystem.k
    )
    return {owners[name] for name in part_names(KOutOfN(0, redundant))}


def _written_out(
    value: syntax.Value, row: syntax.Row, symbols: SymbolTable, kept: Collection[str] = ()
) -> Iterator[syntax.Value]:
    """The nodes of a formula, and of the attributes that it reads but for those `kept`."""
    pending, seen = [value], set(kept)
    while pending:
        for node in syntax.subexpressions(pending.pop()):
            yield node
            if isinstance(node, syntax.Name) and node.text not in seen:
                seen.add(node.text)
                if definition := _definition(node.text, row, symbols):
                    pending.append(definition)


def _definition(name: str, row: syntax.Row, symbols: SymbolTable) -> syntax.Value | None:
    if found := symbols.setting(row, name):
        return found[1].value
    return symbols.params[name].value if name in symbols.params else None


class _Push(NamedTuple):
    """A sum that the objective or a constraint wants larger or smaller, and its limit if any."""

    total: Sum
    upwards: bool
    limit: Fraction | None
    is_scaled: bool


def _pushes(model: Model) -> Iterator[_Push]:
    def sums(side: Linear, upwards: bool, other: Linear | None) -> Iterator[_Push]:
        for weight, total in side.sums:
            if isinstance(weight, Number) and weight.value:
                limit = None
                if (
                    other
                    and isinstance(other.constant, Number)
                    and isinstance(side.constant, Number)
                ):
                    limit = (other.constant.value - side.constant.value) / weight.value
                yield _Push(total, upwards == (weight.value > 0), limit, abs(weight.value) != 1)

    if model.objective:
        yield from sums(model.objective.amount, model.objective.sense == "maximize", None)
    for each in model.constraints:
        if each.relation != "==":
            yield from sums(each.left, each.relation == ">=", each.right)
            yield from sums(each.right, each.relation == "<=", each.left)


def _sums_for_measures(resolution: Resolution, faults: Diagnostics) -> None:
    model = resolution.model
    for total, upwards, limit, _ in _pushes(model):
        call = resolution.sums.written[total]
        operand, shown = call.operands[0].at.written, code(call.at.written)
        if operand != ("r" if upwards else "q"):
            continue
        word = "reliability" if upwards else "unreliability"
        target = call.over[0].at.written if len(call.over) == 1 else "..."
        hint = code(f"{word}({target})" if call.over and target != "all" else word)
        hint = f"for the {word} of the whole, write {hint}"
        components = [model.components[index] for index in {x.component for x in total.terms}]
        if components[1:] or any(each.mixing for each in components):
            message = f"{shown} adds up several values of {operand}, which gives no {word}"
            faults.warn(message, hint, total.location)
        elif limit is not None and any(each.n_max > 1 for each in components):
            message = f"{shown} is the {word} of one unit, whatever n is"
            faults.warn(message, hint, total.location)


def _decisions_of_copies(resolution: Resolution, faults: Diagnostics) -> None:
    """`pump.r >= 0.95` reads as a limit on one pump, but two copies of 0.5 meet it."""
    model, written = resolution.model, resolution.sums.written
    for goal, sums in weighted_sums(model) if model.assemblies else ():
        is_limit = isinstance(goal, Constraint)
        dotted = {x: written[x].operands[0].at.written for _, x in sums if written[x].dotted}
        # `pump.r >= 0.95 * station.copies` allows for the copies.
        if is_limit and "copies" in dotted.values():
            continue
        for weight, total in ((weight, x) for weight, x in sums if x in dotted and x.terms):
            name, (index, *others) = dotted[total], {x.component for x in total.terms}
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
                faults.warn(message, hint, total.location)


def _decisions_of_mixtures(resolution: Resolution, faults: Diagnostics) -> None:
    """The options share k and every decision, but a sum has a term for each option in use."""
    model, symbols = resolution.model, resolution.symbols
    for total, call in resolution.sums.written.items():
        owners = (model.all_components[i] for i in dict.fromkeys(x.component for x in total.terms))
        for component in (each for each in owners if each.mixing):
            row, operand = resolution.components.rows[component.name][0], call.operands[0]
            is_sum = isinstance(operand, syntax.Chain) and operand.operators[0] == "+"
            for addend in syntax.operands(operand) if is_sum else [operand]:
                names = _names_in(addend, row, symbols, {"n", "k", *component.decisions})
                if names and "n" not in names:
                    shown = code((addend if is_sum else call).at.written)
                    message = (
                        f"{shown} counts once for each option of {code(component.name)} in use"
                    )
                    hint = "to limit what they share, narrow its values; or set `mixing = false`"
                    faults.warn(message, hint, total.location)


def _names_in(
    value: syntax.Value, row: syntax.Row, symbols: SymbolTable, wanted: set[str]
) -> set[str]:
    nodes = _written_out(value, row, symbols, wanted)
    return {node.text for node in nodes if isinstance(node, syntax.Name)} & wanted


def _sums_for_capacity(resolution: Resolution, faults: Diagnostics) -> None:
    model = resolution.model
    for total, upwards, limit, is_scaled in _pushes(model) if model.measures else ():
        call = resolution.sums.written[total]
        if not upwards or limit is None or not total.terms:
            continue
        operand = call.operands[0]
        rows = resolution.components.rows.get(model.all_components[total.terms[0].component].name)
        if rows and isinstance(operand, syntax.Name) and operand.text != "n":
            own = resolution.symbols.setting(rows[0], operand.text)
            operand = own[1].value if own and isinstance(own[1].value, syntax.Chain) else operand
        factors = [node for _, node in _factors(operand)]
        sizes = [x.at.written for x in factors if x.at.written != "n"]
        if not (sizes or is_scaled) or len(sizes) != len(factors) - 1:
            continue
        for term in total.terms:
            component = model.components[term.component]
            variant, size = component.variants[term.variant], " * ".join(sizes) or "size"
            remedy = f"give the component {code(f'needs {size} >= ...')}"
            if variant.n_max == 1 and (around := model.around(term.component)):
                component, variant = around, around.variants[0]
                remedy = f"give the `repeat` a `k`, which is the load over {code(size)}, rounded up"
            if _works_with_one_unit(variant) and _is_short(term.formula, limit):
                message = (
                    f"{code(call.at.written)} counts failed units too: with k = 1, "
                    f"{code(component.name)} is taken to work while a single unit does"
                )
                hint = f"if the working units must carry the load, {remedy}"
                faults.warn(message, hint, total.location)
                break


def _works_with_one_unit(variant: Variant) -> bool:
    subsystem = variant.subsystem
    decides_k = any(name == "k" for name, _ in variant.choices)
    return variant.n_max > 1 == subsystem.k and subsystem.needs is None and not decides_k


def _is_short(term: Expression, limit: Fraction) -> bool:
    """Whether one unit gives something, but less than the limit."""
    try:
        one = with_count(term, 1)
    except UndefinedError:
        return False
    return isinstance(one, Number) and 0 < one.value < limit


WARNINGS = (
    _formulas_for_lives,
    _sums_for_measures,
    _decisions_of_copies,
    _decisions_of_mixtures,
    _sums_for_capacity,
)
