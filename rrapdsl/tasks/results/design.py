"""A design in the form that results give it, and that `verify` takes back."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NotRequired, TypedDict

from rrapdsl.model.component import Component, Variant

Value = int | float | str


Blocks = dict[str, dict[str, Value | None]]
"""`copies` and `k` for each repeat, and `chosen` for each `one_of`: None if it is not built."""


class Choice(TypedDict):
    """`r` and `q` are one unit's. They are None if no unit is chosen, or several kinds are."""

    n: int
    r: float | None
    q: float | None
    units: NotRequired[dict[str, int]]
    choices: NotRequired[dict[str, Value]]


DesignDict = dict[str, Choice]
"""An entry for each component."""


class DesignWithBlocks(DesignDict):
    """Any other design is a plain dict, since some serialisers, such as YAML's, take no other."""

    blocks: Blocks


def blocks_of(design: DesignDict) -> Blocks:
    """What a design carries beside its components, and JSON puts beside it."""
    return design.blocks if isinstance(design, DesignWithBlocks) else {}


def variants_of(component: Component, choice: Choice | None) -> list[Variant]:
    """Those that a design's entry uses; all of them if there is no entry, or it has no units."""
    if not choice or not choice["n"]:
        return list(component.variants)
    values = choice.get("choices", {})
    return [
        variant
        for variant in component.variants
        if variant.option in choice.get("units", [None])
        and variant.n_min <= choice["n"] <= variant.n_max
        and all(values[name] == plain_value(value) for name, value in variant.choices)
    ]


def plain_value(value: Fraction | str) -> Value:
    if isinstance(value, str):
        return value
    return value.numerator if value.denominator == 1 else float(value)


@dataclass(frozen=True)
class MeasureValue:
    """`text` is the measure as the model first writes it, in whichever of its words."""

    text: str
    reliability: float
    unreliability: float
