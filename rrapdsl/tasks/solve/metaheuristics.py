"""A search's runs: polished if that was asked for, and summed up."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import Goal, chances_from_loss, reliability_loss
from rrapdsl.search.engine import search
from rrapdsl.search.options import Settings
from rrapdsl.search.records import Run
from rrapdsl.support.stopping import Stop, StopReason
from rrapdsl.tasks.formatting import objective_text
from rrapdsl.tasks.progress import ProgressCallback
from rrapdsl.tasks.results.solution import RunOutcome, Statistics
from rrapdsl.tasks.solve.plan import SolvePlan

_SEARCH_SHARE_BEFORE_POLISH = 0.8


@dataclass(frozen=True)
class Searched:
    """`losses` has each run's final loss, which is inf if it found no feasible design."""

    runs: tuple[Run, ...] = ()
    losses: tuple[float, ...] = ()
    best: Evaluation | None = None
    polished: bool = False
    stopped: StopReason = "finished"

    def outcomes(self, goal: Goal) -> tuple[RunOutcome, ...]:
        return tuple(
            RunOutcome(
                objective=goal.objective(loss) if run.feasible else None,
                feasible=run.feasible,
                evaluations=run.evaluations,
                best_iteration=run.best_iteration,
                before_polish=goal.objective(run.loss) if run.feasible and self.polished else None,
            )
            for run, loss in zip(self.runs, self.losses, strict=True)
        )


def run_search(
    problem: Problem, plan: SolvePlan, settings: Settings, stop: Stop, progress: ProgressCallback
) -> Searched:
    def tell(share: float, loss: float) -> None:
        best = f"  best {objective_text(problem.goal, loss)}" if math.isfinite(loss) else ""
        progress(f"searching{best}", share)

    own = stop.within(stop.remaining * _SEARCH_SHARE_BEFORE_POLISH) if plan.polish else stop
    runs, jobs = plan.runs or 1, plan.jobs or 1
    found = search(problem, settings, seed=plan.seed, runs=runs, jobs=jobs, stop=own, progress=tell)
    design = found.best.design(problem) if found.best else None
    best = None if design is None else problem.assess(design)
    losses = tuple(float(run.loss) for run in found.runs)
    searched = Searched(found.runs, losses, best, False, found.stopped)
    return _polished(problem, searched, stop, progress) if plan.polish else searched


def loss_statistics(goal: Goal, losses: Sequence[float]) -> Statistics | None:
    """Each figure as a loss, but the deviation in the objective's units."""
    feasible = sorted(loss for loss in losses if math.isfinite(loss))
    if not feasible:
        return None
    middle = feasible[(len(feasible) - 1) // 2 : len(feasible) // 2 + 1]
    values, scale = feasible, 1.0
    if goal.reliability_alone:
        # Whichever of Q and R is smaller has the digits.
        values, scale = (
            [chances_from_loss(loss)[feasible[0] > 0.5] for loss in feasible],
            goal.row.weight,
        )
    deviation = scale * statistics.stdev(values) if len(values) > 1 else None
    mean, median = _mean(goal, feasible), _mean(goal, middle)
    return Statistics(len(feasible), feasible[0], feasible[-1], mean, median, deviation)


def objective_statistics(goal: Goal, losses: Statistics) -> Statistics:
    best, worst, mean, median = map(
        goal.objective, (losses.best, losses.worst, losses.mean, losses.median)
    )
    return Statistics(losses.feasible, best, worst, mean, median, losses.deviation)


def _mean(goal: Goal, losses: Sequence[float]) -> float:
    if not goal.reliability_alone or losses[0] == losses[-1]:
        return statistics.mean(losses)
    q, p = (
        np.array(statistics.mean(side))
        for side in zip(*map(chances_from_loss, losses), strict=True)
    )
    return float(reliability_loss(q, p))


def _polished(
    problem: Problem, searched: Searched, stop: Stop, progress: ProgressCallback
) -> Searched:
    """The best runs go first, in case time runs out."""
    from rrapdsl.proof.polish import polish

    losses, best, stopped = list(searched.losses), searched.best, searched.stopped
    for done, index in enumerate(sorted(range(len(losses)), key=losses.__getitem__)):
        design = searched.runs[index].design(problem)
        if design is None:
            break
        if stop.due:
            stopped = stop.reason
            break
        progress("polishing", done / len(losses))
        found = polish(problem, design, stop)
        if found is not None and found.loss < losses[index]:
            losses[index] = found.loss
            best = found if best is None or found.loss < best.loss else best
    return Searched(searched.runs, tuple(losses), best, True, stopped)
