"""What `solve` and `verify` both do with a proof."""

import math
from collections.abc import Callable
from typing import Literal

from rrapdsl.problem.goal import Goal
from rrapdsl.problem.problem import Evaluation
from rrapdsl.tasks.common.figures import (
    bound_text,
    decimal,
    exact_objective,
    gap_text,
    objective_text,
)
from rrapdsl.tasks.common.progress import Progress
from rrapdsl.tasks.results.proof import Status


def status_of(best: Evaluation | None, bound: float, within_gap: bool) -> Status:
    if best is None:
        return "infeasible" if bound == math.inf else "unknown"
    return "optimal" if within_gap else "feasible"


def watch_proof(
    goal: Goal, progress: Progress, history: list[tuple[float, float]]
) -> Callable[[float, float], None]:
    """A prover's progress callback. Each new (best loss, bound) is added to `history`."""
    progress("proving", None)

    def tell(loss: float, bound: float) -> None:
        if history[-1:] == [(loss, bound)]:
            return
        history.append((loss, bound))
        words = ["proving"]
        if math.isfinite(loss):
            words.append(f"best {objective_text(goal, loss)}")
        if math.isfinite(bound):
            words.append(f"bound {bound_text(goal, bound)}")
        if math.isfinite(loss) and math.isfinite(bound):
            words.append(f"gap {gap_text(goal.gap(loss, bound))}")
        progress("  ".join(words), None)

    return tell


def bound_figures(goal: Goal, bound: float) -> tuple[float | None, float | None]:
    """A bound on the loss as an objective and as an unreliability. None where there is none."""
    if not math.isfinite(bound):
        return None, None
    objective = goal.objective(bound)
    # The nearest double to 1 - Q may lie on the wrong side of it.
    if (
        goal.reliability_alone
        and goal.sign * (decimal(objective) - exact_objective(goal, bound)) > 0
    ):
        objective = math.nextafter(objective, -goal.sign * math.inf)
    return objective, goal.unreliability(bound)


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
