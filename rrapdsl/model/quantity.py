"""Resources, the objective and constraints: all linear in measures and in sums."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Literal

from rrapdsl.model.expression import ZERO, Expression, is_fuzzy
from rrapdsl.model.structure import Structure
from rrapdsl.support.diagnostics import Location

MeasureWord = Literal["reliability", "availability", "pfd"]
"""What a model calls its chances."""


@dataclass(frozen=True)
class Measure:
    """The chance Q that a structure fails, or the system if it is None, under a setting.

    `setting` is an index into `Model.settings`. `text` is as it was first written, and `word` says
    which pair of words that used. Neither makes one measure differ from another.
    """

    structure: Structure | None = None
    setting: int = 0
    text: str = field(default="reliability", compare=False)
    word: MeasureWord = field(default="reliability", compare=False)


SYSTEM = Measure()
"""The whole system's chance of failure, at the params as declared."""


@dataclass(frozen=True, slots=True)
class Term:
    """What one variant of one component adds to a sum while it is in use.

    The formula covers the component's twins too. It holds `N` for the variant's count, even where
    that is fixed, and `R` where r is a range or fuzzy; any other r is put in as a number.
    `component` is an index into `Model.all_components`.
    """

    component: int
    variant: int
    formula: Expression


@dataclass(frozen=True, eq=False)
class Sum:
    """One `sum(...)` of the text, with at most one term for each variant of each component."""

    terms: tuple[Term, ...]
    location: Location | None = None

    @cached_property
    def is_fuzzy(self) -> bool:
        return any(is_fuzzy(term.formula) for term in self.terms)


@dataclass(frozen=True)
class Linear:
    """An amount: constant + Σ coefficient · a measure's Q + Σ coefficient · a `Sum`.

    `reliability` is 1 - Q. The constant and the coefficients hold no decision: each is a number
    unless it is fuzzy.
    """

    constant: Expression = ZERO
    measures: tuple[tuple[Expression, Measure], ...] = ()
    sums: tuple[tuple[Expression, Sum], ...] = ()


@dataclass(frozen=True)
class Resource:
    """A named amount, such as cost or weight, that results report."""

    name: str
    amount: Linear
    location: Location | None = None


@dataclass(frozen=True)
class Objective:
    """The amount to maximize or minimize. `text` is as written, without the opening word."""

    sense: Literal["maximize", "minimize"]
    amount: Linear
    text: str
    location: Location | None = None


@dataclass(frozen=True)
class Constraint:
    """A relation between two amounts that a design must meet.

    `credibility` is the constraint's own level, if it states one.

    If `fault_tolerance` is set, that of this measure's structure stands in place of `left`, the
    relation is `>=`, and `right` is a whole number, 0 or more.
    """

    left: Linear
    relation: Literal["<=", ">=", "=="]
    right: Linear
    text: str
    credibility: Fraction | None = None
    location: Location | None = None
    fault_tolerance: Measure | None = None
