"""What a kind of subsystem has to say about itself."""

from collections.abc import Callable
from dataclasses import dataclass

from rrapdsl.model.expression import (
    number,  # noqa: F401
)
from rrapdsl.model.signature import Signature
from rrapdsl.model.subsystem import Subsystem
from rrapdsl.numerics.probability import Chances  # noqa: F401
from rrapdsl.problem.subsystems.times import Times, arguments  # noqa: F401
from rrapdsl.support.arrays import Ints
from rrapdsl.support.diagnostics import Diagnostic


@dataclass(frozen=True, kw_only=True)
class Kind:
    """A formula for the chance that n like units fail, of which k must work.

    A kind with a `signature` is spelt `life = name(...)`, and its chances do not change with time.
    One without is spelt `redundancy = name`, and takes an `r` or any life without repair.
    """

    name: str
    chances: Callable[[Subsystem, Ints, Times], Chances] | None = None
    """For a column of rising n >= k: arrays that broadcast to (n, times). It may refuse."""
    signature: Signature | None = None
    redundancies: tuple[str, ...] = ("active",)
    """The spares that a kind with a signature has a formula for."""
    dormancy: Callable[[Subsystem], float | None] = lambda _: None
    """Its d, where it is the death process of `redundancy.py`, which then replaces `chances`.

    That is what allows a free r.
    """
    independent: Callable[[Subsystem], bool] = lambda _: False
    """Whether its units fail independently, each as it would alone. That allows mixing."""
    repaired: bool = False
    """Whether its chance is a long-run average, and not that of lasting a mission."""
    warning: Callable[[Subsystem], Diagnostic | None] = lambda _: None
