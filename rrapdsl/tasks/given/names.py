"""The components and options that a given design names."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from rrapdsl.model.component import Twin
from rrapdsl.model.model import Model
from rrapdsl.support.diagnostics import Location, ModelError, refusal
from rrapdsl.support.text_files import tidy
from rrapdsl.support.wording import code, listing, safe, suggestion
from rrapdsl.tabular.cells import clean

_NAMED_IN_FULL = 12


def as_read(text: str) -> str:
    """Return what is read from a CSV cell into which this text was written."""
    return clean(tidy(safe(text)))


def escaped(name: str) -> str:
    """Spell a name without any sign that could part it from the next: `a b` is `a\\u{20}b`."""
    return re.sub("[^A-Za-z0-9_]", lambda sign: f"\\u{{{ord(sign[0]):x}}}", name)


def spellings(names: Collection[str]) -> dict[str, str]:
    """Map each way in which a CSV file may spell a name to that name. Its own spelling wins."""
    return {spell(name): name for spell in (escaped, as_read, str) for name in names}


def twin_refusal(model: Model, twin: Twin, at: Location) -> ModelError:
    original = code(model.all_components[twin.component].name)
    message = f"{code(twin.name)} is a twin, so it has the decisions of {original}"
    return refusal(message, "leave it out", at)


def by_component(
    model: Model, by_name: Mapping[Any, Any], at: Location
) -> Iterator[tuple[int, Any]]:
    """Each value, with the index of the component that its key names."""
    for twin in model.twins:
        if twin.name in by_name:
            raise twin_refusal(model, twin, at)
    index = {component.name: i for i, component in enumerate(model.components)}
    for name, value in by_name.items():
        yield look_up(str(name), index, "the model has no component", at), value


def in_order(model: Model, by_name: Mapping[Any, object], at: Location) -> list[object]:
    """A value for each component, with None for those that are not named."""
    given = dict(by_component(model, by_name, at))
    return [given.get(i) for i in range(len(model.components))]


def look_up(name: str, index: Mapping[str, int], missing: str, at: Location) -> int:
    if name not in index:
        hint = suggestion(name, index, f"choose from {named(list(index))}")
        raise refusal(f"{missing} {code(name)}", hint, at)
    return index[name]


def named(names: Sequence[str]) -> str:
    if len(names) > _NAMED_IN_FULL:
        return f"{', '.join(map(code, names[:3]))}, ... {code(names[-1])}"
    return ", ".join([*map(code, names[:-2]), listing(names[-2:])])
