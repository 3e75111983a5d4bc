"""§"""

from fractions import Fraction

from rrapdsl.model.expression import Expression, number
from rrapdsl.model.subsystem import Life, Subsystem

Times = tuple[float, ...]
"""Positive times, in missions."""


def arguments(subsystem: Subsystem) -> dict[str, Fraction]:
    """The arguments that were written for its life."""
    written: tuple[tuple[str, Expression], ...] = ()
    if isinstance(subsystem.r, Life):
        written = subsystem.r.arguments
    return {name: number(value) for name, value in written}
