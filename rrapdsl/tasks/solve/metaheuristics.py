"""Run a solve's metaheuristic, polish its runs if that was asked for, and sum them up."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import Goal, chances_from_loss, reliability_loss
from rrapdsl.search.engine import search
from rrapdsl.search.records import Run
from rrapdsl.support.stopping import Stop, StopReason
from rrapdsl.tasks.progress import ProgressTracker
from rrapdsl.tasks.results.solution import RunOutcome, Statistics
from rrapdsl.tasks.solve.plan import SolvePlan

_SEARCH_SHARE_BEFORE_POLISH = 0.8


@dataclass(frozen=True)
class SearchResult:
    """The runs of a search and their best design.

    `losses` has each run's final loss, after any polish. It is inf for a run that found no feasible
    design.
    """

    runs: tuple[Run, ...] = ()
    losses: tuple[float, ...] = ()
    best: Evaluation | None = None
    polished: bool = False
    stopped: StopReason = "finished"

    def outcomes(self, goal: Goal) -> tuple[RunOutcome, ...]:
        """Describe each run in the objective's units, as a solution lists it."""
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

    def loss_statistics(self, goal: Goal) -> Statistics | None:
        """Compute the best, worst, mean, median and deviation of the feasible runs, if any.

        The deviation is in the objective's units. The rest are in the form that solvers minimise.
        """
        feasible = sorted(loss for loss in self.losses if math.isfinite(loss))
        if not feasible:
            return None
        middle = feasible[(len(feasible) - 1) // 2 : len(feasible) // 2 + 1]
        values, scale = feasible, 1.0
        if goal.reliability_alone:
            # Whichever of Q and R is smaller has the digits.
            side = 1 if feasible[0] > 0.5 else 0
            values = [chances_from_loss(loss)[side] for loss in feasible]
            scale = goal.row.weight
        deviation = scale * statistics.stdev(values) if len(values) > 1 else None
        mean, median = _mean_loss(goal, feasible), _mean_loss(goal, middle)
        return Statistics(len(feasible), feasible[0], feasible[-1], mean, median, deviation)

    def objective_statistics(self, goal: Goal) -> Statistics | None:
        """Compute the statistics of the feasible runs' objectives, or None if there are none."""
        losses = self.loss_statistics(goal)
        if losses is None:
            return None
        return replace(
            losses,
            best=goal.objective(losses.best),
            worst=goal.objective(losses.worst),
            mean=goal.objective(losses.mean),
            median=goal.objective(losses.median),
        )


def run_search(
    problem: Problem, plan: SolvePlan, stop: Stop, progress: ProgressTracker
) -> SearchResult:
    """Run the plan's metaheuristic, and then polish its runs if the plan says so."""

    def report(share: float, loss: float) -> None:
        progress.report_best("searching", problem.goal, loss, share=share)

    settings = plan.search_settings()
    assert settings is not None
    search_stop = stop.within(stop.remaining * _SEARCH_SHARE_BEFORE_POLISH) if plan.polish else stop
    runs, jobs = plan.runs or 1, plan.jobs or 1
    outcome = search(
        problem, settings, seed=plan.seed, runs=runs, jobs=jobs, stop=search_stop, progress=report
    )
    design = outcome.best.design(problem) if outcome.best else None
    best = None if design is None else problem.assess(design)
    losses = tuple(float(run.loss) for run in outcome.runs)
    result = SearchResult(outcome.runs, losses, best, False, outcome.stopped)
    return _polish_runs(problem, result, stop, progress) if plan.polish else result


def _mean_loss(goal: Goal, losses: Sequence[float]) -> float:
    """Average some runs' objectives, taken and returned in the form that solvers minimise.

    That form is not linear in reliability, so a plain mean will not do. `losses` must be sorted.
    """
    if not goal.reliability_alone or losses[0] == losses[-1]:
        return statistics.mean(losses)
    q, p = (
        np.array(statistics.mean(side))
        for side in zip(*map(chances_from_loss, losses), strict=True)
    )
    return float(reliability_loss(q, p))


def _polish_runs(
    problem: Problem, result: SearchResult, stop: Stop, progress: ProgressTracker
) -> SearchResult:
    """Improve each feasible run's r with the local solver, the best first in case time runs out."""
    from rrapdsl.proof.polish import polish

    losses, best, stopped = list(result.losses), result.best, result.stopped
    for done, index in enumerate(sorted(range(len(losses)), key=losses.__getitem__)):
        design = result.runs[index].design(problem)
        if design is None:
            break
        if stop.due:
            stopped = stop.reason
            break
        progress("polishing", done / len(losses))
        polished = polish(problem, design, stop)
        if polished is not None and polished.loss < losses[index]:
            losses[index] = polished.loss
            best = polished if best is None or polished.loss < best.loss else best
    return SearchResult(result.runs, tuple(losses), best, True, stopped)
