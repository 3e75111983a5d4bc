"""A given design's units of each option: `pump=A:2,B:1`, or the same as a mapping."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from rrapdsl.model.component import Component
from rrapdsl.model.model import Model
from rrapdsl.support.diagnostics import Location, refusal
from rrapdsl.support.wording import code
from rrapdsl.tasks.common.typed import read_whole
from rrapdsl.tasks.given.names import in_order, look_up, spellings

Units = dict[int, dict[int, int | None]]
"""By component, then by option: the count, or None for all of the component's units."""


def mapped_units(model: Model, by_name: Mapping[Any, object], at: Location) -> Units:
    """Read `{"pump": {"A": 2, "B": 1}, "valve": "X"}`."""
    units: Units = {}
    for i, given in enumerate(in_order(model, by_name, at)):
        if isinstance(given, str):
            units[i] = _listed_units(model.components[i], given, at)
        elif given is not None:
            units[i] = named_units(model.components[i], given, at)
    return units


def read_units(model: Model, texts: Iterable[str], at: Location) -> Units:
    """Read `pump=A:2,B:1`, several to a text if need be. Names may hold spaces and signs."""
    text = " ".join(map(str, texts)).strip()
    index = {component.name: i for i, component in enumerate(model.components)}
    meant = spellings(index)
    heading = re.compile(rf'(?:^|[\s,;]+)"?({_any_of(meant)})"?\s*=') if text else None
    stray, *parts = heading.split(text) if heading else [""]
    if stray:
        if "=" in stray:
            look_up(stray.partition("=")[0].strip(), index, "the model has no component", at)
        raise refusal(f"{code(stray)} names no component", "write it as pump=A:2,B:1", at)
    units: Units = {}
    for name, body in zip(map(meant.__getitem__, parts[::2]), parts[1::2], strict=True):
        if index[name] in units:
            raise refusal(f"the units of {code(name)} are given twice", "keep one", at)
        units[index[name]] = _listed_units(model.components[index[name]], body, at)
    return units


def _listed_units(component: Component, body: str, at: Location) -> dict[int, int | None]:
    names = _option_names(component, at)
    meant = spellings(names)
    known = _any_of(meant)
    # A quote opens the entry, unless the option's own name starts with it.
    entry = re.compile(
        rf'(?:(?={known})|"?)({known}|[^\s,;:]+?)"?(?:\s*:\s*([^\s,;]+))?(?:[\s,;]+|$)'
    )
    counts: dict[int, int | None] = {}
    rest = body.strip()
    while rest and (rest != "-" or rest in names):
        found = entry.match(rest)
        if found is None:
            raise refusal(f"{code(rest)} is no option and count", "write it as pump=A:2,B:1", at)
        name = meant.get(found[1], found[1])
        option = look_up(name, names, f"{code(component.name)} has no option", at)
        if option in counts:
            raise refusal(f"the option {code(found[1])} is given twice", "keep one", at)
        counts[option] = None if found[2] is None else read_whole(found[2], at)
        rest = rest[found.end() :]
    if len(counts) > 1 and None in counts.values():
        message = f"each option of {code(component.name)} needs its count"
        raise refusal(message, "write it as pump=A:2,B:1", at)
    return counts


def named_units(component: Component, given: object, at: Location) -> dict[int, int | None]:
    if not isinstance(given, Mapping):
        message = f"the units of {code(component.name)} are not counts by option"
        raise refusal(message, 'write them as {"A": 2, "B": 1}', at)
    names, missing = _option_names(component, at), f"{code(component.name)} has no option"
    return {look_up(str(name), names, missing, at): read_whole(n, at) for name, n in given.items()}


def _option_names(component: Component, at: Location) -> dict[str, int]:
    if not component.options:
        raise refusal(f"{code(component.name)} has no options", "give only its n", at)
    return {option: j for j, option in enumerate(component.options)}


def _any_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
