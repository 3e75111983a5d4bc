"""A search's settings, and its algorithm's options: dataclass fields that know their own ranges."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from rrapdsl.support.diagnostics import closest_name, refusal

Value = float | str
AUTO = "auto"
"""The value of a number that the algorithm works out from the model."""


@dataclass(frozen=True)
class Settings:
    """A search's settings, with nothing left to a default.

    `registry.configure` makes them, and gives the same again from these five fields. One of
    `iterations` and `evaluations` limits each run, and the other is None.
    """

    algorithm: str
    options: Mapping[str, Value]
    population: int
    iterations: int | None
    evaluations: int | None


@dataclass(frozen=True)
class WordChoice:
    """The values of an option that takes one of a few words."""

    words: tuple[str, ...]

    def read(self, given: object) -> str | None:
        """Return the word that was given, in lower case, or None if it is not a choice."""
        word = given.strip().lower() if isinstance(given, str) else None
        return word if word in self.words else None

    def __str__(self) -> str:
        return " or ".join(f"`{word}`" for word in self.words)


@dataclass(frozen=True)
class NumberRange:
    """The values of an option that takes a number, perhaps only a `whole` one, or also `auto`."""

    low: float
    high: float
    whole: bool = False
    auto: bool = False

    def read(self, given: object) -> Value | None:
        """Convert a number, or its text, to the option's value. Return None if out of range."""
        if self.auto and WordChoice((AUTO,)).read(given):
            return AUTO
        if isinstance(given, bool) or not isinstance(given, str | Real):
            return None
        try:
            value = float(given)
        except (ValueError, OverflowError):
            return None
        if not (self.low <= value <= self.high and math.isfinite(value)):
            return None
        if self.whole:
            return int(value) if value.is_integer() else None
        return value

    def __str__(self) -> str:
        if self.whole:
            return f"a whole number from {self.low:,.0f} to {self.high:,.0f}"
        numbers = f"a number from {self.low:g} to {self.high:g}"
        return f"{numbers}, or `{AUTO}`" if self.auto else numbers


@dataclass(frozen=True)
class OptionRule:
    """The values that an option takes. It applies only where the options in `when` are so set."""

    values: WordChoice | NumberRange
    when: Mapping[str, str]


def _option(default: Value, values: WordChoice | NumberRange, when: Mapping[str, str]) -> Any:
    """Make a dataclass field that carries its `OptionRule`."""
    return field(default=default, metadata={"rule": OptionRule(values, when)})


def number_option(default: float, low: float, high: float, **when: str) -> Any:
    """Declare an option that takes a number from `low` to `high`."""
    return _option(default, NumberRange(low, high), when)


def automatic_option(low: float, high: float) -> Any:
    """Declare a number option whose default is `auto`, which the algorithm works out."""
    return _option(AUTO, NumberRange(low, high, auto=True), {})


def count_option(default: int, low: int, high: int, **when: str) -> Any:
    """Declare an option that takes a whole number from `low` to `high`."""
    return _option(default, NumberRange(low, high, whole=True), when)


def choice_option(default: str, *others: str, **when: str) -> Any:
    """Declare an option that takes one of these words, the first by default."""
    return _option(default, WordChoice((default, *others)), when)


@dataclass(frozen=True)
class Options:
    """The options that every algorithm takes. A field named `lambda_` is the option `lambda`."""

    preset: str = choice_option("default", "paper")
    constraints: str = choice_option("adaptive", "feasibility", "penalty")
    phi: float = number_option(1e15, 0, 1e100, constraints="penalty")
    until: str = choice_option("end", "feasible", constraints="adaptive")
    rate: float = number_option(1.0, 0, 1, constraints="adaptive")
    catalogues: str = choice_option("ordered", "listed")

    @classmethod
    def rules(cls) -> dict[str, OptionRule]:
        """Return the rule of each option, by the name that a user types."""
        return {entry.name.rstrip("_"): entry.metadata["rule"] for entry in fields(cls)}

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> "Options":
        """Build the options from values that have been checked, with defaults for the rest.

        `preset=paper` makes `constraints` default to "feasibility", and any `constraints` but
        "adaptive" makes `catalogues` default to "listed".
        """
        if values.get("preset") == "paper":
            values = {"constraints": "feasibility", **values}
        if values.get("constraints", "adaptive") != "adaptive":
            values = {"catalogues": "listed", **values}
        spelling = {entry.name.rstrip("_"): entry.name for entry in fields(cls)}
        return cls(**{spelling[name]: value for name, value in values.items()})

    def in_force(self) -> dict[str, Value]:
        """Return the options that have an effect, given the others, with their values."""
        values = {entry.name.rstrip("_"): getattr(self, entry.name) for entry in fields(self)}
        return {
            name: values[name]
            for name, rule in self.rules().items()
            if rule.when.items() <= values.items()
        }

    def check(self) -> None:
        """Refuse values that do not go together."""


@dataclass(frozen=True)
class BoundsOptions(Options):
    """The options of an algorithm whose moves can leave the unit cube."""

    bounds: str = choice_option("clip", "stay")


def read_options(
    algorithm: str, rules: Mapping[str, OptionRule], given: Mapping[str, object]
) -> dict[str, Value]:
    """Check the names and values of a user's options, and convert them. Letter case is ignored."""
    values: dict[str, Value] = {}
    for typed, raw in given.items():
        name = str(typed).strip().lower()
        if name not in rules:
            raise refusal(
                f"`{algorithm}` has no option `{typed}`", _unknown_option_hint(name, rules)
            )
        if name in values:
            raise refusal(f"the option `{name}` is given twice", "give it once")
        value = rules[name].values.read(raw)
        if value is None:
            raise refusal(
                f"the option `{name}` of `{algorithm}` cannot be `{raw}`",
                f"give {rules[name].values}",
            )
        values[name] = value
    return values


def _unknown_option_hint(name: str, rules: Mapping[str, OptionRule]) -> str:
    """Write the hint for an unknown option: what may have been meant, and the known names."""
    listing = "its options are " + ", ".join(rules)
    if name in ("population", "iterations", "evaluations", "runs", "seed"):
        return f"`{name}` is a setting of its own, not an option; {listing}"
    close = closest_name(name, rules)
    return f"did you mean `{close}`? {listing.capitalize()}" if close else listing
