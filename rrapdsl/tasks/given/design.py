"""Read a design from lists or from a mapping, and fill in what the model fixes.

The design may still lie outside the model's ranges, which `ranges` checks.
"""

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
    named_units,
    names_text,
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
    """A design as it was given, with an entry for each of `Model.all_components`.

    `counts` has its units of each option, `r` any typed r, and `choices` its other decisions.
    """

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
    """Where each part of a design was written, for errors to point to."""

    n: Location
    r: Location
    units: Location
    choices: Location


FLAGS = Places(*map(Location, ("--n", "--r", "--units", "--choose")))
_KEYWORDS = Places(*map(Location, ("n", "r", "units", "choices")))


def from_lists(model: Model, lists: DesignLists, at: Places = FLAGS) -> GivenDesign:
    """Read a design from `--n`, `--r`, `--units` and `--choose`, or their Python keywords.

    A list has a value for every component, or only for those that need one.
    """
    components = model.components
    n, r, units = lists.n, lists.r, lists.units
    if any(isinstance(given, Mapping) for given in (n, r, units, lists.choices)):
        at = _KEYWORDS
    n = in_order(model, n, at.n) if isinstance(n, Mapping) else n
    r = in_order(model, r, at.r) if isinstance(r, Mapping) else r
    if isinstance(units, Mapping):
        chosen = mapped_units(model, units, at.units)
    else:
        chosen = read_units(model, [units] if isinstance(units, str) else units or (), at.units)
    choices = read_choices(model, lists.choices or {}, at.choices)
    variable_n = [i for i, c in enumerate(components) if c.n_min < c.n_max]
    without_units = [i for i in variable_n if i not in chosen or None in chosen[i].values()]
    sizes: list[int | None] = [None] * len(components)
    if n is not None:
        wholes = [None if text is None else read_whole(text, at.n) for text in split_list(n)]
        sizes = _assign_to_components(model, wholes, (variable_n, without_units), "n", at.n)
    counts = _infer_counts(model, sizes, chosen, choices, at)
    figures: list[RoundedNumber | None] = [None] * len(components)
    if r is not None:
        texts = split_list(r, fractions=True)
        typed = share_decimals([None if x is None else read_figure(x, at.r) for x in texts])
        free = [i for i, c in enumerate(components) if needs_r(c, [1] * (len(c.options) or 1), {})]
        needed = [i for i in free if needs_r(components[i], counts[i], choices.get(i, {}))]
        figures = _assign_to_components(model, typed, (free, needed), "r", at.r)
    return _checked_design(model, counts, figures, choices, at)


def from_mapping(model: Model, design: object, blocks: object, at: Location) -> GivenDesign:
    """Read a design from its JSON form, whose numbers are exact.

    A block's choices stand in `blocks`, or among the components.
    """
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
    return _checked_design(
        model, _infer_counts(model, n, units, choices, places), r, choices, places
    )


def is_built(model: Model, counts: Mapping[int, Sequence[int]], index: int) -> bool:
    """Say whether the blocks around a component, with these counts, have any copy of it."""
    if index not in model.enclosing:
        return True
    around, member = model.enclosing[index]
    block_counts = counts[around]
    return block_counts[member % len(block_counts)] > 0 and is_built(model, counts, around)


def fitting_groups(
    component: Component, counts: Sequence[int], chosen: Chosen
) -> list[tuple[int, ...]]:
    """List the configurations of a component that match its given part type and choices.

    Each is a tuple of indices into `component.variants`. `counts` has the units of each part type.
    """
    option = next((x for x, n in zip(component.options, counts, strict=False) if n), None)
    return [
        group
        for group in component.groups
        if has_values(variant := component.variants[group[0]], chosen)
        and (component.mixing or option in (None, variant.option))
    ]


def needs_r(component: Component, counts: Sequence[int], chosen: Chosen) -> bool:
    """Say whether r is a decision for a component with these units and choices."""
    used = {x for x, n in zip(component.options or [None], counts, strict=True) if n > 0}
    return any(
        x.option in used and isinstance(x.subsystem.r, Range) and has_values(x, chosen)
        for x in component.variants
    )


def _assign_to_components(
    model: Model,
    values: Sequence[_Value | None],
    subsets: Sequence[Sequence[int]],
    what: str,
    at: Location,
) -> list[_Value | None]:
    """Match a list's values to all components, or to the subset that has as many.

    The subsets are nested, so the list's length says which is meant. The others get None.
    """
    everyone = range(len(model.components))
    for subset in (everyone, *subsets):
        if len(values) == len(subset):
            placed = dict(zip(subset, values, strict=True))
            return [placed.get(i) for i in everyone]
    names = [model.components[i].name for i in subsets[-1] or everyone]
    needed = f"{len(names)}: for {names_text(names)}"
    message = f"{what} has {_count_of_values(len(values))}, but needs {needed}"
    hint = "give them in that order"
    if len(names) < len(everyone):
        hint += f", or give all {len(everyone)} components a value"
    if model.twins:
        hint += "; twins take none"
    raise refusal(message, hint if subsets[0] else f"leave {what} out, as the model fixes it", at)


def _infer_counts(
    model: Model, n: Sequence[int | None], units: Units, choices: dict[int, Chosen], at: Places
) -> list[tuple[int, ...]]:
    """Work out the units of each option for every component and block, from all that is given."""
    components = model.components
    sizes = list(n)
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
            sizes[i] = _forced_n(component, units.get(i, {}), choices.get(i, {}))
    _refuse_missing(
        "n", [c.name for c, size in zip(components, sizes, strict=True) if size is None], at.n
    )
    unchosen = [
        c for i, c in enumerate(components) if len(c.options) > 1 and sizes[i] and i not in units
    ]
    if unchosen:
        first, names = unchosen[0], names_text([component.name for component in unchosen])
        hint = f"name them, as in {code(f'{first.name}={first.options[0]}:{first.n_max}')}"
        raise refusal(f"the design does not say which options {names} use", hint, at.units)
    counts = [
        _counts_by_option(c, sizes[i] or 0, units.get(i, {0: None}))
        for i, c in enumerate(components)
    ]
    return counts + [blocks[index] for index in sorted(blocks)]


def _forced_n(component: Component, units: Mapping[int, object], chosen: Chosen) -> int | None:
    """Return the only n that the given option and decisions allow, or None if there is a choice."""
    if component.n_min == component.n_max:
        return component.n_max
    groups = fitting_groups(
        component, _counts_by_option(component, 1, dict.fromkeys(units)), chosen
    )
    variants = [component.variants[group[0]] for group in groups]
    ends = {n for variant in variants for n in (variant.n_min, variant.n_max)}
    return ends.pop() if len(ends) == 1 and not component.optional else None


def _block_counts(
    model: Model, sizes: Sequence[int | None], choices: dict[int, Chosen], at: Location
) -> dict[int, tuple[int, ...]]:
    """Work out how each block is built, by its index.

    A `one_of` that is not given builds the one member that has units.
    """
    with_units: dict[int, set[int]] = {}
    for index in (i for i, size in enumerate(sizes) if size):
        while index in model.enclosing:
            index, member = model.enclosing[index]
            with_units.setdefault(index, set()).add(member)
    counts: dict[int, tuple[int, ...]] = {}
    for index, block in reversed(list(enumerate(model.assemblies, len(model.components)))):
        chosen = choices.get(index, {})
        built = is_built(model, counts, index)
        counts[index] = _counts_by_option(block, 0, {})
        if "chosen" in chosen:
            members = {name: j for j, name in enumerate(block.options)}
            missing = f"{code(block.name)} has no member"
            counts[index] = _counts_by_option(
                block, 1, {look_up(str(chosen["chosen"]), members, missing, at): 1}
            )
        elif "copies" in chosen:
            counts[index] = (read_whole(chosen["copies"], at),)
        elif built and block.kind == "one_of" and len(with_units.get(index, ())) == 1:
            counts[index] = _counts_by_option(block, 1, dict.fromkeys(with_units[index]))
        elif built and (block.n_min < block.n_max or len(block.options) > 1):
            raise _undecided_block_error(block, at)
        elif built:
            counts[index] = (block.n_max,)
    return counts


def _undecided_block_error(block: Assembly, at: Location) -> ModelError:
    """Make the error for a block whose copies or chosen member the design does not give."""
    name, example = ("chosen", block.options[0]) if block.options else ("copies", block.n_max)
    hint = f"give it as {block.name}.{name}={example}, or under `blocks` in JSON"
    return refusal(f"the design needs {code(name)} for {code(block.name)}", hint, at)


def _counts_by_option(
    component: Component, n: int, units: Mapping[int, int | None]
) -> tuple[int, ...]:
    """List a component's units of each option. An option whose count is None has all n."""
    given = (units.get(option, 0) for option in range(len(component.options) or 1))
    return tuple(n if count is None else count for count in given)


def _checked_design(
    model: Model,
    counts: list[tuple[int, ...]],
    r: Sequence[RoundedNumber | None],
    choices: dict[int, Chosen],
    at: Places,
) -> GivenDesign:
    """Put a design together, refusing it if it lacks an r or a choice that it needs."""
    chosen = [choices.get(i, {}) for i in range(len(counts))]
    for component, units, values in zip(model.all_components, counts, chosen, strict=True):
        _check_choices(component, units, values, at.choices)
    rows = zip(model.components, counts, chosen, r, strict=False)
    _refuse_missing(
        "r", [c.name for c, units, x, figure in rows if not figure and needs_r(c, units, x)], at.r
    )
    return GivenDesign(tuple(counts), (*r, *[None] * len(model.assemblies)), tuple(chosen))


def _check_choices(
    component: Component, counts: Sequence[int], chosen: Chosen, at: Location
) -> None:
    """Refuse a choice that the option in use does not have, or an open decision with no choice."""
    n = sum(counts)
    variants = (component.variants[x[0]] for x in fitting_groups(component, counts, chosen))
    fitting = [dict(x.choices) for x in variants if x.n_min <= n <= x.n_max]
    if n and fitting and not isinstance(component, Assembly):
        for name in chosen:
            if not any(name in each for each in fitting):
                owner = code(component.name)
                message = f"the option in use for {owner} has no decision {code(name)}"
                raise refusal(message, "leave that choice out, as the option fixes it", at)
    for name in component.decisions:
        if len({each.get(name) for each in fitting}) > 1:
            message = f"the design needs {code(name)} for {code(component.name)}"
            hint = f"give it as {component.name}.{name}=VALUE, or under `choices` in JSON"
            raise refusal(message, hint, at)


def _refuse_missing(what: str, missing: Sequence[str], at: Location) -> None:
    """Refuse a design that gives no `what`, which is n or r, for the `missing` components."""
    if missing:
        message = f"the design needs {_count_of_values(len(missing))} of {what}"
        hint = "only what the model fixes may be left out"
        raise refusal(f"{message}: for {names_text(missing)}", hint, at)


def _count_of_values(count: int) -> str:
    return "1 value" if count == 1 else f"{count} values"
