"""The components of a model, what may be decided about each, and the designs that decide it.

A *subsystem* is all that says whether some units of one kind work. A *variant* is one way to build
a component, with its subsystem. A *configuration* of a component is a number of units of one
variant, or of several if it mixes. A *design* has a configuration for each component.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal

from rrapdsl.model.expression import ONE, ZERO, Expression, Fuzzy, Number, Operation, crisp_value
from rrapdsl.model.structure import Structure
from rrapdsl.support.diagnostics import Location

Redundancy = Literal["active", "cold", "warm", "mixed"]


@dataclass(frozen=True)
class Range:
    """The limits of an r that is a continuous decision, with 0 <= low < high <= 1."""

    low: Fraction
    high: Fraction


@dataclass(frozen=True)
class Life:
    """A unit's life, such as `weibull(shape = 2, scale = 1000)`, with its arguments as written.

    `mission` is the time at which reliability is meant, for a life without repair.
    """

    name: str
    arguments: tuple[tuple[str, Expression], ...]
    mission: Expression | None = None


@dataclass(frozen=True)
class Capacity:
    """A need for capacity: each working unit gives `unit`, and the total must reach `demand`."""

    unit: Expression
    demand: Expression


@dataclass(frozen=True)
class Subsystem:
    """Units of one kind, in any number. No expression holds a decision, but each may be fuzzy.

    `k` units must work, unless `needs` replaces that, which leaves k at 1. With fewer than k units
    it has failed. Only spares that wait have a `switch`, only warm ones a `dormant`, and only mixed
    ones a `running`.
    """

    r: Range | Expression | Life
    k: int = 1
    redundancy: Redundancy = "active"
    switch: Expression = ONE
    ccf: Expression = ZERO
    dormant: Expression = ZERO
    running: int = 1
    needs: Capacity | None = None

    @cached_property
    def numbers(self) -> dict[str, Expression]:
        """The numeric inputs by name, such as unit reliability `r` and switch reliability.

        An argument of the lifetime distribution is named like `life.scale`.
        """
        by_name: dict[str, Expression] = {}
        self.map(by_name.setdefault)
        return by_name

    @cached_property
    def is_fuzzy(self) -> bool:
        """Whether any of its numbers is fuzzy."""
        if isinstance(self.r, Life) or self.needs:
            return not all(isinstance(value, Number) for value in self.numbers.values())
        # `numbers` makes a copy, which the common case can do without.
        return any(isinstance(value, Fuzzy | Operation) for value in vars(self).values())

    def life_arguments(self) -> dict[str, Fraction]:
        """Return the parameters of the units' lifetime model by name. None may be fuzzy."""
        written = self.r.arguments if isinstance(self.r, Life) else ()
        return {name: crisp_value(value) for name, value in written}

    def map(self, change: Callable[[str, Expression], Expression]) -> "Subsystem":
        """Return a copy with each numeric input replaced by `change(name, expression)`."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        for name, value in values.items():
            if isinstance(value, Expression):
                values[name] = change(name, value)
            elif isinstance(value, Capacity):
                values[name] = Capacity(change("unit", value.unit), change("demand", value.demand))
            elif isinstance(value, Life):
                values[name] = replace(
                    value,
                    arguments=tuple((key, change(f"life.{key}", x)) for key, x in value.arguments),
                    mission=value.mission and change("mission", value.mission),
                )
        return Subsystem(**values)


Choices = tuple[tuple[str, Fraction | str], ...]
"""Attributes with a value each: a number, or a word such as `cold`."""


@dataclass(frozen=True)
class Variant:
    """One way to build a component: an option, with `choices` for every decision but n and r.

    `option` is None if there is no catalogue. The variant can be had with `n_min` to `n_max` units,
    where k <= `n_min`; or not at all, if `n_max` is 0. Where a subsystem depends on n, there is a
    variant for each n. `subsystems` has an entry for each setting of the params, the declared one
    first. A range of r is the same in all of them.
    """

    option: str | None
    subsystems: tuple[Subsystem, ...]
    n_min: int = 1
    n_max: int = 1
    choices: Choices = ()

    @property
    def subsystem(self) -> Subsystem:
        """The unit reliability, k, kind of spares and so on, at the model's default parameters."""
        return self.subsystems[0]


@dataclass(frozen=True)
class Component:
    """A part of the system, with every variant that may be chosen for it.

    The variants come by option, then by each decision's values, all in the order written. An
    `optional` component may also have no units, by its `absent_choices` if n is a formula of
    decisions. With `mixing`, the variants of one of its `groups` serve side by side, and their
    `n_min` and `n_max` bound the total. Each group has every option.
    """

    name: str
    variants: tuple[Variant, ...]
    optional: bool = False
    mixing: bool = False
    location: Location | None = None
    absent_choices: Choices = ()

    @cached_property
    def levels(self) -> tuple[int, ...]:
        """Every number of units that the component can have, in rising order."""
        spans = {(variant.n_min, variant.n_max) for variant in self.variants}
        counts = {n for low, high in spans for n in range(low, high + 1)}
        if self.optional:
            return (0, *sorted(counts))
        return tuple(sorted(counts))

    @property
    def n_min(self) -> int:
        """The fewest units that it can have, which is 0 if it is optional."""
        return self.levels[0]

    @property
    def n_max(self) -> int:
        """The most units that it can have."""
        return self.levels[-1]

    @cached_property
    def options(self) -> tuple[str, ...]:
        """The names of the options in its catalogue, if it has one."""
        return tuple(dict.fromkeys(x.option for x in self.variants if x.option is not None))

    @cached_property
    def decisions(self) -> dict[str, tuple[Fraction | str, ...]]:
        """The values of each discrete decision, other than the unit count and the unit type."""
        values: dict[str, dict[Fraction | str, None]] = {}
        for variant in self.variants:
            for name, value in variant.choices:
                values.setdefault(name, {})[value] = None
        return {name: tuple(each) for name, each in values.items()}

    @cached_property
    def groups(self) -> tuple[tuple[int, ...], ...]:
        """The sets of variants (ways to build it) whose units can be used together, as indexes.

        Each variant is alone in its set, unless the component may mix types of unit.
        """
        groups: dict[object, list[int]] = {}
        for index, x in enumerate(self.variants):
            key = (x.choices, x.n_min, x.n_max) if self.mixing else index
            groups.setdefault(key, []).append(index)
        return tuple(map(tuple, groups.values()))


@dataclass(frozen=True, kw_only=True)
class Assembly(Component):
    """A component whose units are structures. A `Part` names it, as it does any other.

    | kind | `members` | variants |
    |---|---|---|
    | repeat | the one that is copied | one for each value of k; n is the number of copies |
    | one_of | the alternatives | one for each, with its name or text as the option, and n = 1 |
    | standby | `Part`s, in their order | one, with n = 1 and the switch |

    Its subsystems give only k and the switch, and have r = 1. What its members name, twins
    included, stands in no structure outside them, but for a measure of it alone. A term of a sum is
    for one copy: whoever adds it up multiplies it by the copies of every repeat around it. An
    assembly's own terms are not multiplied. What is in a member that is not built has no units.
    """

    kind: Literal["repeat", "one_of", "standby"]
    members: tuple[Structure, ...]


@dataclass(frozen=True)
class Twin:
    """A second physical copy of the component at this index of `Model.all_components`."""

    name: str
    component: int
    location: Location | None = None


@dataclass(frozen=True, slots=True)
class Allocation:
    """One component's units of each variant, and their r if the variant in use leaves it free."""

    counts: tuple[int, ...]
    r: float | None = None

    @property
    def n(self) -> int:
        """The number of units, of all variants together."""
        return sum(self.counts)


Design = tuple[Allocation, ...]
"""A value for every decision of a model: an allocation for each of `Model.all_components`."""
