"""A design in the form that results give it, and that `verify` takes back."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NotRequired, TypedDict

from rrapdsl.model.component import Component, Subsystem, Variant

ESTIMATES = {"paths": "an upper estimate", "cuts": "a lower estimate"}
"""The methods that do not give a design's exact reliability, and what each gives."""

Value = int | float | str
Blocks = dict[str, dict[str, Value | None]]
"""`copies` and `k` for each repeat, and `chosen` for each `one_of`: None if it is not built."""


class Choice(TypedDict):
    """One component's entry in a design, which is a plain dict.

    Attributes
    ----------
    n : int
        The number of units. Inside a `repeat`, it is that of one copy.
    r, q : float or None
        One unit's reliability and unreliability. They are None where they depend on a choice and no
        unit, or several kinds, are chosen.
    units : dict
        The units of each option. Only a component with options has this.
    choices : dict
        The value of each other decision. Only a component with such decisions has this.

    Examples
    --------
    >>> import rrapdsl
    >>> entry = rrapdsl.solve("series").design["c1"]
    >>> entry["n"], round(entry["r"], 2)
    (3, 0.78)
    """

    n: int
    r: float | None
    q: float | None
    units: NotRequired[dict[str, int]]
    choices: NotRequired[dict[str, Value]]


DesignDict = dict[str, Choice]
"""An entry for each component."""


class DesignWithBlocks(DesignDict):
    """A design's dict that also carries how its blocks are built.

    A design without blocks is a plain dict, since some serialisers, such as YAML's, take no other.
    """

    blocks: Blocks


def blocks_of(design: DesignDict) -> Blocks:
    """Return how a design's `repeat` and `one_of` blocks are built, which JSON puts beside it."""
    return design.blocks if isinstance(design, DesignWithBlocks) else {}


def variants_of(component: Component, choice: Choice | None) -> list[Variant]:
    """List the variants (options with their choices) that a design uses, or all if it uses none."""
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


def as_k_out_of_n(component: Component, subsystem: Subsystem) -> Subsystem:
    """Restate a needed capacity as a number of units, where all the units have one size."""
    if not subsystem.needs or component.mixing or subsystem.is_fuzzy:
        return subsystem
    from rrapdsl.problem.subsystems.weighted import units_needed

    k = units_needed(subsystem)
    return replace(subsystem, k=k, needs=None) if 1 <= k <= component.n_max else subsystem


def plain_value(value: Fraction | str) -> Value:
    """Convert a decision's value to what JSON holds: a word, a whole number or a float."""
    if isinstance(value, str):
        return value
    return value.numerator if value.denominator == 1 else float(value)


@dataclass(frozen=True)
class MeasureValue:
    """The exact value, for one design, of a measure that the model names.

    Attributes
    ----------
    text : str
        The measure as the model first writes it.
    reliability, unreliability : float
        Its chances of working and of failing.

    Examples
    --------
    >>> import rrapdsl
    >>> measure = rrapdsl.solve("series").measures[0]
    >>> measure.text, round(measure.unreliability, 4)
    ('reliability', 0.0683)
    """

    text: str
    reliability: float
    unreliability: float
