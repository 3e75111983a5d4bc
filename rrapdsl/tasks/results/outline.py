"""What `check` and `models` return."""

from dataclasses import dataclass

from rrapdsl.tasks.results.base import Result


@dataclass(frozen=True, kw_only=True)
class Outline(Result):
    """What a valid model holds. `decisions` counts the `whole` and the `continuous` ones."""

    model: str
    title: str
    components: tuple[str, ...]
    twins: tuple[str, ...]
    decisions: dict[str, int]
    resources: tuple[str, ...]
    objective: str | None
    constraints: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Entry:
    """One built-in model as `rrapdsl models` lists it, with its number of components."""

    name: str
    title: str
    components: int
    objective: str
    optimum: float


@dataclass(frozen=True)
class Library(Result):
    """The list of built-in models."""

    models: tuple[Entry, ...]


@dataclass(frozen=True)
class BuiltinModel(Entry, Result):
    """One built-in model's entry, with its text."""

    text: str
