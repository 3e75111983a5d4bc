"""Read the parts of a given design that go by name: components, their units and their choices.

Units are written as `pump=A:2,B:1`, and choices as `pump.k=2`, `station.copies=3` or
`supply.chosen=ring`. Each can also be a mapping.
"""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

from rrapdsl.model.component import Assembly, Component, Twin, Variant
from rrapdsl.model.model import Model
from rrapdsl.problem.rows import TOLERANCE
from rrapdsl.support.diagnostics import Location, ModelError, refusal
from rrapdsl.support.text_files import normalize_text
from rrapdsl.support.wording import code, listing, printable, suggestion
from rrapdsl.tabular.table import clean_text
from rrapdsl.tasks.given.numbers import read_whole
from rrapdsl.tasks.results.design import Value

_NAMED_IN_FULL = 12


Units = dict[int, dict[int, int | None]]
"""By component, then by option: the count, or None for all of the component's units."""
ChoicesArgument = Iterable[str] | Mapping[Any, Any]
"""Texts such as `pump.k=2`, or a mapping such as `{"pump": {"k": 2}}`."""
Chosen = dict[str, Value]
"""The value that was given for each of one component's decisions."""

_CHOICES_HINT = "write it as pump.k=2, station.copies=3 or supply.chosen=ring"


def as_read_from_csv(text: str) -> str:
    """Return what is read from a CSV cell into which this text was written."""
    return clean_text(normalize_text(printable(text)))


def escaped(name: str) -> str:
    """Spell a name without any sign that could part it from the next: `a b` is `a\\u{20}b`."""
    return re.sub("[^A-Za-z0-9_]", lambda sign: f"\\u{{{ord(sign[0]):x}}}", name)


def spellings(names: Collection[str]) -> dict[str, str]:
    """Map each way in which a CSV file may spell a name to that name. Its own spelling wins."""
    return {spell(name): name for spell in (escaped, as_read_from_csv, str) for name in names}


def twin_refusal(model: Model, twin: Twin, at: Location) -> ModelError:
    """Make the error for a design that sets decisions for a declared copy of another component."""
    original = code(model.all_components[twin.component].name)
    message = f"{code(twin.name)} is a twin, so it has the decisions of {original}"
    return refusal(message, "leave it out", at)


def by_component(
    model: Model, by_name: Mapping[Any, Any], at: Location
) -> Iterator[tuple[int, Any]]:
    """Yield each value of a mapping with the index of the component that its key names."""
    for twin in model.twins:
        if twin.name in by_name:
            raise twin_refusal(model, twin, at)
    index = {component.name: i for i, component in enumerate(model.components)}
    for name, value in by_name.items():
        yield look_up(str(name), index, "the model has no component", at), value


def in_order(model: Model, by_name: Mapping[Any, object], at: Location) -> list[object]:
    """Turn a mapping by name into a value for each component, with None for those not named."""
    given = dict(by_component(model, by_name, at))
    return [given.get(i) for i in range(len(model.components))]


def look_up(name: str, index: Mapping[str, int], missing: str, at: Location) -> int:
    """Return a name's index, or refuse it with the message `missing` and the nearest name."""
    if name not in index:
        hint = suggestion(name, index, f"choose from {names_text(list(index))}")
        raise refusal(f"{missing} {code(name)}", hint, at)
    return index[name]


def names_text(names: Sequence[str]) -> str:
    """List names for a message, leaving out the middle of a long list."""
    if len(names) > _NAMED_IN_FULL:
        return f"{', '.join(map(code, names[:3]))}, ... {code(names[-1])}"
    return ", ".join([*map(code, names[:-2]), listing(names[-2:])])


def mapped_units(model: Model, by_name: Mapping[Any, object], at: Location) -> Units:
    """Read units given as a mapping, such as `{"pump": {"A": 2, "B": 1}, "valve": "X"}`."""
    units: Units = {}
    for i, given in enumerate(in_order(model, by_name, at)):
        if isinstance(given, str):
            units[i] = _read_option_counts(model.components[i], given, at)
        elif given is not None:
            units[i] = named_units(model.components[i], given, at)
    return units


def read_units(model: Model, texts: Iterable[str], at: Location) -> Units:
    """Read units given as text, such as `pump=A:2,B:1`.

    One text may hold several components, and names may hold spaces and signs.
    """
    text = " ".join(map(str, texts)).strip()
    index = {component.name: i for i, component in enumerate(model.components)}
    name_of = spellings(index)
    heading = re.compile(rf'(?:^|[\s,;]+)"?({_regex_of_any(name_of)})"?\s*=') if text else None
    stray, *parts = heading.split(text) if heading else [""]
    if stray:
        if "=" in stray:
            look_up(stray.partition("=")[0].strip(), index, "the model has no component", at)
        raise refusal(f"{code(stray)} names no component", "write it as pump=A:2,B:1", at)
    units: Units = {}
    for name, body in zip(map(name_of.__getitem__, parts[::2]), parts[1::2], strict=True):
        if index[name] in units:
            raise refusal(f"the units of {code(name)} are given twice", "keep one", at)
        units[index[name]] = _read_option_counts(model.components[index[name]], body, at)
    return units


def _read_option_counts(component: Component, body: str, at: Location) -> dict[int, int | None]:
    """Read one component's `A:2,B:1` into a count for each option's index."""
    names = _option_indices(component, at)
    name_of = spellings(names)
    known = _regex_of_any(name_of)
    # A quote opens the entry, unless the option's own name starts with it.
    entry = re.compile(
        rf'(?:(?={known})|"?)({known}|[^\s,;:]+?)"?(?:\s*:\s*([^\s,;]+))?(?:[\s,;]+|$)'
    )
    counts: dict[int, int | None] = {}
    rest = body.strip()
    while rest and (rest != "-" or rest in names):
        match = entry.match(rest)
        if match is None:
            raise refusal(f"{code(rest)} is no option and count", "write it as pump=A:2,B:1", at)
        name = name_of.get(match[1], match[1])
        option = look_up(name, names, f"{code(component.name)} has no option", at)
        if option in counts:
            raise refusal(f"the option {code(match[1])} is given twice", "keep one", at)
        counts[option] = None if match[2] is None else read_whole(match[2], at)
        rest = rest[match.end() :]
    if len(counts) > 1 and None in counts.values():
        message = f"each option of {code(component.name)} needs its count"
        raise refusal(message, "write it as pump=A:2,B:1", at)
    return counts


def named_units(component: Component, given: object, at: Location) -> dict[int, int | None]:
    """Read one component's `{"A": 2, "B": 1}` into a count for each option's index."""
    if not isinstance(given, Mapping):
        message = f"the units of {code(component.name)} are not counts by option"
        raise refusal(message, 'write them as {"A": 2, "B": 1}', at)
    names, missing = _option_indices(component, at), f"{code(component.name)} has no option"
    return {look_up(str(name), names, missing, at): read_whole(n, at) for name, n in given.items()}


def _option_indices(component: Component, at: Location) -> dict[str, int]:
    """Map the names in a component's catalogue to their places, or refuse it if it has none."""
    if not component.options:
        raise refusal(f"{code(component.name)} has no options", "give only its n", at)
    return {option: j for j, option in enumerate(component.options)}


def _regex_of_any(names: Iterable[str]) -> str:
    """Make a pattern that matches any of the names, trying the longest first."""
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True)))


def read_choices(model: Model, given: ChoicesArgument, at: Location) -> dict[int, Chosen]:
    """Read a design's other decisions, from text or a mapping, by index into `all_components`."""
    by_name = given if isinstance(given, Mapping) else _split_choices(model, given, at)
    index = {component.name: i for i, component in enumerate(model.all_components)}
    choices = {}
    for name, values in by_name.items():
        i = look_up(str(name), index, "the model has no component or block", at)
        choices[i] = component_choices(model.all_components[i], values, at)
    return choices


def component_choices(component: Component, values: object, at: Location) -> Chosen:
    """Read one component's decisions from a mapping, refusing any that it does not have."""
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
            chosen[str(name)] = (
                value if isinstance(value, str) else _choice_as_number(value, name, at)
            )
    return chosen


def has_values(variant: Variant, chosen: Chosen) -> bool:
    """Say whether one way to build a component agrees with the user's choices, such as k = 2."""
    return all(
        _is_same_value(value, chosen[name]) for name, value in variant.choices if name in chosen
    )


def _is_same_value(value: Fraction | str, given: Value) -> bool:
    """Say whether a given word or number is this value of a decision."""
    if isinstance(value, str):
        return value == str(given).lower()
    with suppress(ValueError, OverflowError):
        return math.isclose(value, float(given), rel_tol=TOLERANCE)
    return False


def _choice_as_number(value: Any, name: object, at: Location) -> Value:
    """Convert a decision's given value to a finite number, or refuse it."""
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, bool) and math.isfinite(number := float(value)):
            return int(number) if number.is_integer() else number
    raise refusal(f"the choice of {code(str(name))} is no number or word", "give one value", at)


def _decision_names(component: Component) -> list[str]:
    """List the decisions of a component or a block that a design may choose by name."""
    if isinstance(component, Assembly):
        return {"repeat": ["copies", "k"], "one_of": ["chosen"], "standby": []}[component.kind]
    return list(component.decisions)


def _split_choices(model: Model, texts: Iterable[str], at: Location) -> dict[str, dict[str, str]]:
    """Split texts such as `pump.k=2` into each component's decisions and their values.

    One text may hold several, and names may hold spaces and signs.
    """
    text = " ".join(map(str, [texts] if isinstance(texts, str) else texts)).strip()
    name_of = spellings([x.name for x in model.all_components])
    members = spellings([name for block in model.assemblies for name in block.options])
    names = sorted(name_of, key=len, reverse=True)
    owner = "|".join([*map(re.escape, names), r"[^\s,;=]+?"])
    stray, *parts = re.split(rf'(?:^|[\s,;]+)"?({owner})"?\.(\w+)\s*=(?!(?<!chosen=)=)', text)
    if stray:
        raise refusal(f"{code(stray)} names no decision", _CHOICES_HINT, at)
    choices: dict[str, dict[str, str]] = {}
    for spelt, decision, value in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        name = name_of.get(spelt, spelt)
        if decision in choices.setdefault(name, {}):
            raise refusal(f"{code(f'{name}.{decision}')} is given twice", "keep one", at)
        bare = value.strip(' ,;"')
        member = members.get(value) or members.get(bare)
        choices[name][decision] = member if member and decision == "chosen" else bare
    return choices
