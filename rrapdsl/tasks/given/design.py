"""A design as someone gave it, by lists or by name. It may still lie outside the model's ranges."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from rrapdsl.model.component import Assembly, Component, Range
from rrapdsl.model.model import Model
from rrapdsl.support.diagnostics import Location, ModelError, refusal
from rrapdsl.support.wording import code
from rrapdsl.tasks.given.names import (
    ChoicesArgument,
    Chosen,
    Units,
    by_component,
    component_choices,
    has_values,
    in_order,
    look_up,
    mapped_units,
    named,
    named_units,
    read_choices,
    read_units,
)
from rrapdsl.tasks.given.numbers import (
    ListArgument,
    RoundedNumber,
    exact_figure,
    read_figure,
    read_whole,
    share_decimals,
    split_list,
)

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class GivenDesign:
    """For each of `Model.all_components`: its units of each option, any r, and its `choices`."""

    counts: tuple[tuple[int, ...], ...]
    r: tuple[RoundedNumber | None, ...]
    choices: tuple[Chosen, ...]


@dataclass(frozen=True)
class DesignLists:
    """A design as `--n`, `--r`, `--units` and `--choose` give it. Each may be a mapping by name."""

    n: ListArgument | None = None
    r: ListArgument | None = None
    units: Iterable[str] | None = None
    choices: ChoicesArgument | None = None

    def __bool__(self) -> bool:
        return self.n is not None or self.r is not None or bool(self.units or self.choices)


@dataclass(frozen=True)
class Places:
    """Where each part of a design was written."""

    n: Location
    r: Location
    units: Location
    choices: Location


FLAGS = Places(*map(Location, ("--n", "--r", "--units", "--choose")))
_KEYWORDS = Places(*map(Location, ("n", "r", "units", "choices")))


def from_lists(model: Model, lists: DesignLists, at: Places = FLAGS) -> GivenDesign:
    """A list has a value for every component, or only for those that need one."""
    components, n, r, units = model.components, lists.n, lists.r, lists.units
    if any(isinstance(given, Mapping) for given in (n, r, units, lists.choices)):
        at = _KEYWORDS
    n = in_order(model, n, at.n) if isinstance(n, Mapping) else n
    r = in_order(model, r, at.r) if isinstance(r, Mapping) else r
    if isinstance(units, Mapping):
        chosen = mapped_units(model, units, at.units)
    else:
        chosen = read_units(model, [units] if isinstance(units, str) else units or (), at.units)
    choices = read_choices(model, lists.choices or {}, at.choices)
    sized = [i for i, c in enumerate(components) if c.n_min < c.n_max]
    unsaid = [i for i in sized if i not in chosen or None in chosen[i].values()]
    sizes: list[int | None] = [None] * len(components)
    if n is not None:
        wholes = [None if text is None else read_whole(text, at.n) for text in split_list(n)]
        sizes = _spread(model, wholes, (sized, unsaid), "n", at.n)
    counts = _all_counts(model, sizes, chosen, choices, at)
    figures: list[RoundedNumber | None] = [None] * len(components)
    if r is not None:
        texts = split_list(r, fractions=True)
        typed = share_decimals([None if x is None else read_figure(x, at.r) for x in texts])
        free = [i for i, c in enumerate(components) if needs_r(c, [1] * (len(c.options) or 1), {})]
        needed = [i for i in free if needs_r(components[i], counts[i], choices.get(i, {}))]
        figures = _spread(model, typed, (free, needed), "r", at.r)
    return _complete(model, counts, figures, choices, at)


def from_mapping(model: Model, design: object, blocks: object, at: Location) -> GivenDesign:
    """From the JSON form, whose numbers are exact. A block may also stand among the components."""
    if not isinstance(design, Mapping) or not all(isinstance(x, Mapping) for x in design.values()):
        hint = 'write it as {"c1": {"n": 3, "r": 0.9}, ...}'
        raise refusal("a design gives the choices for each component by name", hint, at)
    if not isinstance(blocks, Mapping | None):
        raise refusal("`blocks` gives no choices by name", 'write {"station": {"copies": 3}}', at)
    inline = {x.name: design[x.name] for x in model.assemblies if x.name in design}
    choices = read_choices(model, {**(blocks or {}), **inline}, at)
    n: list[int | None] = [None] * len(model.components)
    r: list[RoundedNumber | None] = [None] * len(model.components)
    units: Units = {}
    fields = dict.fromkeys(("n", "r", "q", "units", "choices"), 0)
    for i, choice in by_component(model, {k: v for k, v in design.items() if k not in inline}, at):
        name = model.components[i].name
        for key in choice:
            look_up(str(key), fields, "a design has no field", at)
        if choice.get("n") is not None:
            n[i] = read_whole(choice["n"], at)
        if choice.get("r") is not None:
            r[i] = exact_figure(choice["r"], f"r of {code(name)}", at)
        elif choice.get("q") is not None:
            q = exact_figure(choice["q"], f"q of {code(name)}", at)
            r[i] = replace(q, value=1 - q.value)
        if choice.get("units"):
            units[i] = named_units(model.components[i], choice["units"], at)
        if choice.get("choices"):
            choices[i] = component_choices(model.components[i], choice["choices"], at)
    places = Places(at, at, at, at)
    return _complete(model, _all_counts(model, n, units, choices, places), r, choices, places)


def is_built(model: Model, counts: Mapping[int, Sequence[int]], index: int) -> bool:
    """Whether the assemblies around a component, with these counts, have any copy of it."""
    if index not in model.enclosing:
        return True
    around, member = model.enclosing[index]
    own = counts[around]
    return own[member % len(own)] > 0 and is_built(model, counts, around)


def fitting_groups(
    component: Component, counts: Sequence[int], chosen: Chosen
) -> list[tuple[int, ...]]:
    """The groups of variants with these choices and the first option in use, whatever their n."""
    option = next((x for x, n in zip(component.options, counts, strict=False) if n), None)
    return [
        group
        for group in component.groups
        if has_values(variant := component.variants[group[0]], chosen)
        and (component.mixing or option in (None, variant.option))
    ]


def needs_r(component: Component, counts: Sequence[int], chosen: Chosen) -> bool:
    used = {x for x, n in zip(component.options or [None], counts, strict=True) if n > 0}
    return any(
        x.option in used and isinstance(x.subsystem.r, Range) and has_values(x, chosen)
        for x in component.variants
    )


def _spread(
    model: Model,
    values: Sequence[_Value | None],
    subsets: Sequence[Sequence[int]],
    what: str,
    at: Location,
) -> list[_Value | None]:
    """A value for each component. The subsets are nested, so the length says which is meant."""
    everyone = range(len(model.components))
    for subset in (everyone, *subsets):
        if len(values) == len(subset):
            placed = dict(zip(subset, values, strict=True))
            return [placed.get(i) for i in everyone]
    names = [model.components[i].name for i in subsets[-1] or everyone]
    given = f"{len(values)} value{'s' * (len(values) != 1)}"
    message = f"{what} has {given}, but needs {len(names)}: for {named(names)}"
    hint = "give them in that order"
    if len(names) < len(everyone):
        hint += f", or give all {len(everyone)} components a value"
    if model.twins:
        hint += "; twins take none"
    raise refusal(message, hint if subsets[0] else f"leave {what} out, as the model fixes it", at)


def _all_counts(
    model: Model, n: Sequence[int | None], units: Units, choices: dict[int, Chosen], at: Places
) -> list[tuple[int, ...]]:
    components, sizes = model.components, list(n)
    for i, component in enumerate(components):
        if i in units and None not in units[i].values():
            total = sum(count or 0 for count in units[i].values())
            if sizes[i] not in (None, total):
                message = (
                    f"n of {code(component.name)} is {sizes[i]}, but its units add up to {total}"
                )
                raise refusal(message, "make the two agree", at.units)
            sizes[i] = total
    blocks = _block_counts(model, sizes, choices, at.choices)
    for i, component in enumerate(components):
        if sizes[i] is None and not is_built(model, blocks, i):
            sizes[i] = 0
        elif sizes[i] is None:
            sizes[i] = _only_n(component, units.get(i, {}), choices.get(i, {}))
    _require("n", [c.name for c, size in zip(components, sizes, strict=True) if size is None], at.n)
    unchosen = [
        c for i, c in enumerate(components) if len(c.options) > 1 and sizes[i] and i not in units
    ]
    if unchosen:
        first, names = unchosen[0], named([component.name for component in unchosen])
        hint = f"name them, as in {code(f'{first.name}={first.options[0]}:{first.n_max}')}"
        raise refusal(f"the design does not say which options {names} use", hint, at.units)
    counts = [_counts(c, sizes[i] or 0, units.get(i, {0: None})) for i, c in enumerate(components)]
    return counts + [blocks[index] for index in sorted(blocks)]


def _only_n(component: Component, units: Mapping[int, object], chosen: Chosen) -> int | None:
    """The n that the model leaves no choice of, given the option and the other decisions."""
    if component.n_min == component.n_max:
        return component.n_max
    groups = fitting_groups(component, _counts(component, 1, dict.fromkeys(units)), chosen)
    ends = {n for x in groups for v in [component.variants[x[0]]] for n in (v.n_min, v.n_max)}
    return ends.pop() if len(ends) == 1 and not component.optional else None


def _block_counts(
    model: Model, sizes: Sequence[int | None], choices: dict[int, Chosen], at: Location
) -> dict[int, tuple[int, ...]]:
    """A `one_of` that is not given builds the one member that has units."""
    with_units: dict[int, set[int]] = {}
    for index in (i for i, size in enumerate(sizes) if size):
        while index in model.enclosing:
            index, member = model.enclosing[index]
            with_units.setdefault(index, set()).add(member)
    counts: dict[int, tuple[int, ...]] = {}
    for index, block in reversed(list(enumerate(model.assemblies, len(model.components)))):
        chosen, built = choices.get(index, {}), is_built(model, counts, index)
        counts[index] = _counts(block, 0, {})
        if "chosen" in chosen:
            members = {name: j for j, name in enumerate(block.options)}
            missing = f"{code(block.name)} has no member"
            counts[index] = _counts(
                block, 1, {look_up(str(chosen["chosen"]), members, missing, at): 1}
            )
        elif "copies" in chosen:
            counts[index] = (read_whole(chosen["copies"], at),)
        elif built and block.kind == "one_of" and len(with_units.get(index, ())) == 1:
            counts[index] = _counts(block, 1, dict.fromkeys(with_units[index]))
        elif built and (block.n_min < block.n_max or len(block.options) > 1):
            raise _unsaid_block(block, at)
        elif built:
            counts[index] = (block.n_max,)
    return counts


def _unsaid_block(block: Assembly, at: Location) -> ModelError:
    name, example = ("chosen", block.options[0]) if block.options else ("copies", block.n_max)
    hint = f"give it as {block.name}.{name}={example}, or under `blocks` in JSON"
    return refusal(f"the design needs {code(name)} for {code(block.name)}", hint, at)


def _counts(component: Component, n: int, units: Mapping[int, int | None]) -> tuple[int, ...]:
    given = (units.get(option, 0) for option in range(len(component.options) or 1))
    return tuple(n if count is None else count for count in given)


def _complete(
    model: Model,
    counts: list[tuple[int, ...]],
    r: Sequence[RoundedNumber | None],
    choices: dict[int, Chosen],
    at: Places,
) -> GivenDesign:
    chosen = [choices.get(i, {}) for i in range(len(counts))]
    for component, own, values in zip(model.all_components, counts, chosen, strict=True):
        firsts = (component.variants[x[0]] for x in fitting_groups(component, own, values))
        fitting = [dict(x.choices) for x in firsts if x.n_min <= sum(own) <= x.n_max]
        for name in values if fitting and not isinstance(component, Assembly) else ():
            if sum(own) and not any(name in each for each in fitting):
                message = (
                    f"the option in use for {code(component.name)} has no decision {code(name)}"
                )
                raise refusal(message, "leave that choice out, as the option fixes it", at.choices)
        for name in component.decisions if fitting[1:] else ():
            if len({each.get(name) for each in fitting}) > 1:
                hint = f"give it as {component.name}.{name}=VALUE, or under `choices` in JSON"
                message = f"the design needs {code(name)} for {code(component.name)}"
                raise refusal(message, hint, at.choices)
    rows = zip(model.components, counts, chosen, r, strict=False)
    _require("r", [c.name for c, own, x, figure in rows if not figure and needs_r(c, own, x)], at.r)
    return GivenDesign(tuple(counts), (*r, *[None] * len(model.assemblies)), tuple(chosen))


def _require(what: str, missing: Sequence[str], at: Location) -> None:
    if missing:
        message = f"the design needs {len(missing)} value{'s' * (len(missing) > 1)} of {what}"
        hint = "only what the model fixes may be left out"
        raise refusal(f"{message}: for {named(missing)}", hint, at)
