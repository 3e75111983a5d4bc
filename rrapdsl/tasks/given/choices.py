"""A given design's other decisions: `pump.k=2`, `station.copies=3` and `supply.chosen=ring`."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

from rrapdsl.model.component import Assembly, Component, Variant
from rrapdsl.model.model import Model
from rrapdsl.problem.rows import TOLERANCE
from rrapdsl.support.diagnostics import Location, refusal
from rrapdsl.support.wording import code
from rrapdsl.tasks.common.designs import Value
from rrapdsl.tasks.given.names import look_up, spellings

Given = Iterable[str] | Mapping[Any, Any]
"""Texts such as `pump.k=2`, or a mapping such as `{"pump": {"k": 2}}`."""
Chosen = dict[str, Value]

_FORM = "write it as pump.k=2, station.copies=3 or supply.chosen=ring"


def read_choices(model: Model, given: Given, at: Location) -> dict[int, Chosen]:
    """By index into `Model.all_components`."""
    by_name = given if isinstance(given, Mapping) else _split(model, given, at)
    index = {component.name: i for i, component in enumerate(model.all_components)}
    found = {}
    for name, values in by_name.items():
        i = look_up(str(name), index, "the model has no component or block", at)
        found[i] = component_choices(model.all_components[i], values, at)
    return found


def component_choices(component: Component, values: object, at: Location) -> Chosen:
    if not isinstance(values, Mapping):
        message = f"the choices of {code(component.name)} are not values by name"
        raise refusal(message, 'write them as {"k": 2}', at)
    known = dict.fromkeys(_decision_names(component), 0)
    chosen: Chosen = {}
    for name, value in values.items():
        if not known:
            message = f"{code(component.name)} has no decision {code(str(name))}"
            raise refusal(message, "give only its n, r and units", at)
        look_up(str(name), known, f"{code(component.name)} has no decision", at)
        if value is not None:
            chosen[str(name)] = value if isinstance(value, str) else _number(value, name, at)
    return chosen


def has_values(variant: Variant, chosen: Chosen) -> bool:
    """Whether the variant agrees with all that was chosen. Another option's decisions are none."""
    return all(_same(value, chosen[name]) for name, value in variant.choices if name in chosen)


def _same(value: Fraction | str, given: Value) -> bool:
    if isinstance(value, str):
        return value == str(given).lower()
    with suppress(ValueError, OverflowError):
        return math.isclose(value, float(given), rel_tol=TOLERANCE)
    return False


def _number(value: Any, name: object, at: Location) -> Value:
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, bool) and math.isfinite(number := float(value)):
            return int(number) if number.is_integer() else number
    raise refusal(f"the choice of {code(str(name))} is no number or word", "give one value", at)


def _decision_names(component: Component) -> list[str]:
    if isinstance(component, Assembly):
        return {"repeat": ["copies", "k"], "one_of": ["chosen"], "standby": []}[component.kind]
    return list(component.decisions)


def _split(model: Model, texts: Iterable[str], at: Location) -> dict[str, dict[str, str]]:
    """Several may stand in one text. Names may hold spaces and signs."""
    text = " ".join(map(str, [texts] if isinstance(texts, str) else texts)).strip()
    meant = spellings([x.name for x in model.all_components])
    members = spellings([name for block in model.assemblies for name in block.options])
    names = sorted(meant, key=len, reverse=True)
    owner = "|".join([*map(re.escape, names), r"[^\s,;=]+?"])
    stray, *parts = re.split(rf'(?:^|[\s,;]+)"?({owner})"?\.(\w+)\s*=(?!(?<!chosen=)=)', text)
    if stray:
        raise refusal(f"{code(stray)} names no decision", _FORM, at)
    found: dict[str, dict[str, str]] = {}
    for spelt, decision, value in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        name = meant.get(spelt, spelt)
        if decision in found.setdefault(name, {}):
            raise refusal(f"{code(f'{name}.{decision}')} is given twice", "keep one", at)
        bare = value.strip(' ,;"')
        member = members.get(value) or members.get(bare)
        found[name][decision] = member if member and decision == "chosen" else bare
    return found
