"""Warm spares, which fail at `dormant` times the running rate while they wait."""

from rrapdsl.model.subsystem import Subsystem
from rrapdsl.problem.subsystems.kind import Kind, number
from rrapdsl.problem.subsystems.lives import is_exponential
from rrapdsl.support.diagnostics import refusal


def _dormancy(subsystem: Subsystem) -> float:
    if not is_exponential(subsystem):
        raise refusal(
            "warm spares need an exponential life or an `r`",
            "how much a waiting unit wears out is not defined; use `cold` or `active` spares",
        )
    return float(number(subsystem.dormant))


WARM = Kind(name="warm", dormancy=_dormancy)
