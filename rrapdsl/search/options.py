"""§ Say what this file is for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from rrapdsl.support.diagnostics import closest_name, refusal

# § An algorithm's options: dataclass fields that know which values they take.


Value = float | str
AUTO = "auto"
"""The value of a number that the algorithm works out from the model."""


@dataclass(frozen=True)
class WordRule:
    words: tuple[str, ...]

    def read(self, given: object) -> str | None:
        word = given.strip().lower() if isinstance(given, str) else None
        return word if word in self.words else None

    def __str__(self) -> str:
        return " or ".join(f"`{word}`" for word in self.words)


@dataclass(frozen=True)
class Between:
    low: float
    high: float
    whole: bool = False
    auto: bool = False

    def read(self, given: object) -> Value | None:
        if self.auto and WordRule((AUTO,)).read(given):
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
        return f"a number from {self.low:g} to {self.high:g}" + f", or `{AUTO}`" * self.auto


@dataclass(frozen=True)
class Rule:
    """The values that an option takes. It applies only where the options in `when` are as given."""

    values: WordRule | Between
    when: Mapping[str, str]


def number(default: float, low: float, high: float, **when: str) -> Any:
    return field(default=default, metadata={"rule": Rule(Between(low, high), when)})


def automatic(low: float, high: float) -> Any:
    return field(default=AUTO, metadata={"rule": Rule(Between(low, high, auto=True), {})})


def count(default: int, low: int, high: int, **when: str) -> Any:
    return field(default=default, metadata={"rule": Rule(Between(low, high, whole=True), when)})


def choice(default: str, *others: str, **when: str) -> Any:
    return field(default=default, metadata={"rule": Rule(WordRule((default, *others)), when)})


@dataclass(frozen=True)
class Options:
    """What every algorithm takes. A field named `lambda_` is the option `lambda`."""

    preset: str = choice("default", "paper")
    constraints: str = choice("adaptive", "feasibility", "penalty")
    phi: float = number(1e15, 0, 1e100, constraints="penalty")
    until: str = choice("end", "feasible", constraints="adaptive")
    rate: float = number(1.0, 0, 1, constraints="adaptive")
    catalogues: str = choice("ordered", "listed")

    @classmethod
    def rules(cls) -> dict[str, Rule]:
        return {entry.name.rstrip("_"): entry.metadata["rule"] for entry in fields(cls)}

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Options":
        """The defaults, but for these values, which have been read.

        The published settings have the feasibility rule, and a fixed rule has listed catalogues.
        """
        if values.get("preset") == "paper":
            values = {"constraints": "feasibility", **values}
        if values.get("constraints", "adaptive") != "adaptive":
            values = {"catalogues": "listed", **values}
        spelling = {entry.name.rstrip("_"): entry.name for entry in fields(cls)}
        return cls(**{spelling[name]: value for name, value in values.items()})

    def in_force(self) -> dict[str, Value]:
        values = {entry.name.rstrip("_"): getattr(self, entry.name) for entry in fields(self)}
        return {
            name: values[name]
            for name, rule in self.rules().items()
            if rule.when.items() <= values.items()
        }

    def check(self, population: int) -> None:
        """Refuse values that do not go together."""


@dataclass(frozen=True)
class MovingOptions(Options):
    """For an algorithm whose moves can leave a range."""

    bounds: str = choice("clip", "stay")


def read_options(
    algorithm: str, rules: Mapping[str, Rule], given: Mapping[str, object]
) -> dict[str, Value]:
    """The given options as typed values, under their own names. Letter case is ignored."""
    found: dict[str, Value] = {}
    for typed, raw in given.items():
        name = str(typed).strip().lower()
        if name not in rules:
            raise refusal(f"`{algorithm}` has no option `{typed}`", _listing(name, rules))
        if name in found:
            raise refusal(f"the option `{name}` is given twice", "give it once")
        value = rules[name].values.read(raw)
        if value is None:
            raise refusal(
                f"the option `{name}` of `{algorithm}` cannot be `{raw}`",
                f"give {rules[name].values}",
            )
        found[name] = value
    return found


def _listing(name: str, rules: Mapping[str, Rule]) -> str:
    listing = "its options are " + ", ".join(rules)
    if name in ("population", "iterations", "evaluations", "runs", "seed"):
        return f"`{name}` is a setting of its own, not an option; {listing}"
    close = closest_name(name, rules)
    return f"did you mean `{close}`? {listing.capitalize()}" if close else listing


# § A search's settings, with nothing left to a default.


@dataclass(frozen=True)
class Settings:
    """Made by `catalogue.configure`, which gives the same again from these five fields.

    One of `iterations` and `evaluations` limits each run, and the other is None.
    """

    algorithm: str
    options: Mapping[str, Value]
    population: int
    iterations: int | None
    evaluations: int | None
