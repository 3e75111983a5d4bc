"""The allow-list: all that a model may hold for the checker to take it."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from rrapdsl.model.component import Component, Life, Range
from rrapdsl.model.expression import ONE, ZERO, Number, Operation, R, Variable, leaves
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import Term
from rrapdsl.model.structure import KOutOfN, Structure, bottom_up, members_of
from rrapdsl.support import limits

STEPWISE = ("ceil", "floor", "choose", "==", "!=", "<", "<=", ">", ">=")
_OPERATORS = {"+", "-", "*", "/", "^", "min", "max", "neg", "abs", "if", *STEPWISE}
_OPERATORS |= {"exp", "ln", "log10", "sqrt", "sin", "cos", "tan"}
_LIVES = {
    "exponential": {"mean", "rate"},
    "weibull": {"shape", "scale"},
    "gamma": {"shape", "rate", "scale"},
    "lognormal": {"mu", "sigma"},
    "repairable": {"mtbf", "mttr", "crews"},
}
# The fields that the checker reads, or that have no bearing. Any other must have its default.
_FIELDS = {
    "Model": "components system twins resources objective constraints credibility measures blocks "
    "settings title source digest overrides warnings text tables",
    "Component": "name variants optional mixing location absent_choices",
    "Twin": "name component location",
    "Variant": "option subsystems n_min n_max choices",
    "Subsystem": "r k redundancy switch ccf dormant needs running",
    "Range": "low high",
    "Life": "name arguments mission",
    "Capacity": "unit demand",
    "Part": "name",
    "Block": "name body",
    "KOutOfN": "k members k_by_setting",
    "Network": "nodes edges terminals location",
    "Edge": "tail head directed label",
    "Objective": "sense amount text location",
    "Constraint": "left relation right credibility text location",
    "Resource": "name amount location",
    "Linear": "constant measures sums",
    "Measure": "structure setting text word",
    "Sum": "terms location",
    "Term": "component variant formula",
    "Operation": "operator operands",
    "Number": "value",
    "Variable": "name",
    "Fuzzy": "low mode high name location",
}


class UnsupportedError(Exception):
    """The model has what the message names, and the checker does not implement that."""


def check_supported(model: Model) -> None:
    """Raise `UnsupportedError` for the first thing in the model that is not on the list."""
    # The checker recurses, which keeps it short.
    depths: dict[Structure, int] = {}
    for node in bottom_up(KOutOfN(0, (model.system, *model.blocks))):
        depths[node] = max((depths[member] + 1 for member in members_of(node)), default=0)
        if depths[node] > limits.DEPTH:
            raise UnsupportedError(f"a structure nested more than {limits.DEPTH} deep")
    for item in contents(model, set()):
        for name in _unknown(model, item):
            raise UnsupportedError(name)
    if model.objective is None:
        raise UnsupportedError("no objective")


def contents(item: Any, seen: set[int]) -> Iterator[Any]:
    """Yield every dataclass in a model or a piece of one, once, and after all that it holds."""
    if isinstance(item, tuple | Mapping):
        for member in item.values() if isinstance(item, Mapping) else item:
            yield from contents(member, seen)
    elif is_dataclass(item) and id(item) not in seen:
        seen.add(id(item))
        for field in fields(item):
            if field.name not in ("location", "warnings"):
                yield from contents(getattr(item, field.name), seen)
        yield item


def _unknown(model: Model, item: Any) -> Iterator[str]:
    """Name whatever the checker does not implement in one dataclass of a model."""
    kind = type(item).__name__
    if kind not in _FIELDS:
        yield f"`{getattr(item, 'kind', kind)}`"
    for field in fields(item):
        if field.name not in _FIELDS[kind].split() and getattr(item, field.name) != field.default:
            yield f"`{field.name}`"
    if isinstance(item, Component):
        yield from _unknown_subsystems(item)
    if isinstance(item, Operation) and item.operator not in _OPERATORS:
        yield f"`{item.operator}`"
    if isinstance(item, Variable) and item.name not in ("r", "n"):
        yield f"`{item.name}` in a formula"
    if isinstance(item, Term):
        r = model.all_components[item.component].variants[item.variant].subsystem.r
        if isinstance(r, Life) and R in leaves(item.formula):
            yield "the `r` of a life in a sum"


def _unknown_subsystems(component: Component) -> Iterator[str]:
    """Name the lives and spares of a component for which the checker has no formula."""
    for variant in component.variants:
        for each in variant.subsystems:
            waits = each.redundancy != "active"
            if each.redundancy not in ("active", "cold", "warm"):
                yield f"`redundancy = {each.redundancy}`"
            if waits and each.needs:
                yield f"`needs` with {each.redundancy} spares"
            mixes = component.mixing and len(component.options) > 1
            if mixes and (waits or each.ccf != ZERO or isinstance(each.r, Range)):
                yield "mixing with spares that wait, `ccf` or a free `r`"
            if not isinstance(life := each.r, Life):
                continue
            repaired, arguments = life.name == "repairable", dict(life.arguments)
            if life.name not in _LIVES or (life.mission is None and not repaired):
                yield f"a `{life.name}` life"
            for name in arguments.keys() - _LIVES[life.name]:
                yield f"`{name}` in a `{life.name}` life"
            if "crews" in arguments and (mixes or not isinstance(arguments["crews"], Number)):
                yield "`crews` that are fuzzy or serve mixed units"
            if repaired and each.switch != ONE:
                yield "a `switch` with a `repairable` life"
            if waits and life.name not in ("exponential", "repairable") and variant.n_max > each.k:
                yield f"{each.redundancy} spares with a `{life.name}` life"
