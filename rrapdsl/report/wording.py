"""Phrases that several reports share."""

import math
from dataclasses import replace

from rrapdsl.model.component import Component, Subsystem
from rrapdsl.model.expression import Number
from rrapdsl.model.model import Model
from rrapdsl.problem.problem import Problem
from rrapdsl.problem.subsystems.weighted import units_needed
from rrapdsl.tasks.designs import ESTIMATES
from rrapdsl.tasks.formatting import bound_text, gap_text, number_text
from rrapdsl.tasks.results.proof import CrossCheck

_LONGEST_NAME = 50
MINUTES_A_YEAR = 525_600
_DURATIONS = (("days", 1440, 3), ("h", 60, 2), ("min", 1, 1))
"""Each unit, its minutes, and the least count that it is used for."""


def objective_as_written(model: Model) -> str:
    """Unless that is long."""
    text = model.objective.text if model.objective else ""
    return text if 0 < len(text) <= _LONGEST_NAME else "objective"


def objective_name(problem: Problem) -> str:
    """The objective as written, and marked if it is only an estimate."""
    name = objective_as_written(problem.model)
    estimated = problem.method in ESTIMATES and problem.goal.row.weight
    return f"{name} by {problem.method}" if estimated else name


def objective_phrase(problem: Problem, value: str) -> str:
    """`cost 56210`, or `sum(price * n) = 640.4`."""
    sign = "" if objective_as_written(problem.model).isidentifier() else " ="
    return f"{objective_name(problem)}{sign} {value}"


def downtime_text(unavailability: float) -> str:
    """In a year of 8,760 hours."""
    minutes = unavailability * MINUTES_A_YEAR
    unit, size = next(((u, x) for u, x, least in _DURATIONS if minutes >= least * x), ("s", 1 / 60))
    return f"{number_text(minutes / size, 3)} {unit}"


def nines_text(unavailability: float) -> str:
    """Rounded down, so that five nines are never claimed for less."""
    if not unavailability:
        return number_text(math.inf)
    return number_text(math.floor(1e-9 - 10 * math.log10(unavailability)) / 10)


def pfd_text(pfd: float) -> str:
    """With more digits where rounding would carry it into the next band."""
    digits = 4
    while sil_band(float(f"{pfd:.{digits}g}")) != sil_band(pfd):
        digits += 1
    return number_text(pfd, digits)


def risk_reduction_text(pfd: float) -> str:
    return number_text(1 / pfd * (1 + 1e-12) if pfd else math.inf, 3, "ROUND_FLOOR")


def sil_band(pfd: float) -> str:
    """IEC 61508-1 for low demand: SIL k runs from 10^-(k + 1) up to, but not including, 10^-k."""
    level = sum(pfd < limit * (1 - 1e-12) for limit in (1e-1, 1e-2, 1e-3, 1e-4))
    return f"SIL {level}" if level else "below SIL 1"


def gap_sentence(problem: Problem, unreliability: float) -> str:
    """`unreliability` is the greatest among the designs whose gaps are shown."""
    base = gap_base(problem, unreliability)
    return f"A gap is the distance to the proven bound, relative to {base}."


def gap_base(problem: Problem, unreliability: float) -> str:
    good, bad = chance_words(problem.model)
    if not problem.goal.reliability_alone:
        return "the objective"
    return f"the {bad}" if unreliability <= 0.5 else f"the lesser of {good} and {bad}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def chance_words(model: Model) -> tuple[str, str]:
    """What the model calls the chance of working, and that of failing."""
    return {
        "reliability": ("reliability", "unreliability"),
        "availability": ("availability", "unavailability"),
        "pfd": ("availability", "pfd"),
    }[model.word]


def measure_scope(text: str) -> str:
    """What follows the name of a figure: ` of valve` for `pfd(valve)` and for `valve`."""
    inside = text.partition("(")[2].removesuffix(")").strip() or text
    return f" {inside}" if inside.startswith("with ") else f" of {inside}"


def as_vote(component: Component, subsystem: Subsystem) -> Subsystem:
    """With units of one size, a capacity is so many units, which is easier to read."""
    if not subsystem.needs or component.mixing or subsystem.is_fuzzy:
        return subsystem
    k = units_needed(subsystem)
    return replace(subsystem, k=k, needs=None) if 1 <= k <= component.n_max else subsystem


def spares_words(subsystem: Subsystem) -> list[str]:
    """What a subsystem needs and how its spares wait, unless that is as in a plain vote."""
    words = []
    if subsystem.needs and isinstance(subsystem.needs.demand, Number):
        words.append(f"needs capacity {number_text(float(subsystem.needs.demand.value))}")
    if subsystem.redundancy == "mixed":
        words.append(f"{subsystem.running} running, the rest cold")
    elif subsystem.redundancy != "active":
        words.append(subsystem.redundancy)
    return words


def cross_check_sentence(problem: Problem, check: CrossCheck) -> str:
    method = f"integer programs on {check.solver}" if check.prover == "milp" else "branch and bound"
    start = f"Cross-check by the {check.prover} prover ({method}): "
    if not check.agrees:
        return f"{start}{check.contradiction}. Trust neither, and please report this."
    if check.status == "infeasible":
        return f"{start}it too finds no feasible design."
    if check.bound is None:
        return f"{start}it proved no bound in the time."
    bound = f"its bound is {bound_text(problem.goal, check.loss_bound)}"
    closed = "it agrees" if check.status == "optimal" else "no contradiction, but it did not close"
    return f"{start}{closed}; {bound}, with a gap of {gap_text(check.gap)}."
