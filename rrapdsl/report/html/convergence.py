"""The charts of one solve's progress."""

import math
from collections.abc import Callable, Sequence

from rrapdsl.problem.rows import chances_from_loss
from rrapdsl.report.drawing.charts import Curve, Ordinate, background, convergence_chart, limit
from rrapdsl.report.html.page import Chart, Charts, Item
from rrapdsl.report.wording import objective_name
from rrapdsl.search.records import Run
from rrapdsl.tasks.results.solution import Solution

_MOST_RUNS = 20
_MOST_STEPS = 200


def convergence_items(solution: Solution) -> list[Item]:
    """Of the search if there was one, and otherwise of the proof."""
    charts = convergence_charts(solution)
    return [Charts(charts)] if charts else []


def convergence_charts(solution: Solution) -> list[Chart]:
    return _search_charts(solution) if solution.details.searches else _proof_charts(solution)


def _search_charts(solution: Solution) -> list[Chart]:
    details, goal = solution.details, solution.details.problem.goal
    runs = sorted((run for run in details.searches if run.feasible), key=lambda run: run.loss)
    if not runs:
        return []
    shown = [runs[0], *sorted(runs[1:], key=lambda run: run.index)[: _MOST_RUNS - 1]]
    value, up, measure = _measure(solution, runs[0].loss)
    curves = _run_curves(shown, value)
    caption = "The best feasible design so far"
    if len(solution.runs) > 1:
        some = f"{len(shown)} of the" if len(shown) < len(solution.runs) else "each of"
        caption += f", in {some} {len(solution.runs):,} runs"
    caption += ", before polish." if solution.settings.get("polish") else "."
    if not math.isfinite(details.bound):
        return [Chart(convergence_chart(curves, "evaluations", up, measure), caption)]
    span = [min(curve.x[0] for curve in curves), max(curve.x[-1] for curve in curves)]
    curves.append(limit(span, [value(details.bound)] * 2, "proven bound"))
    charts = [Chart(convergence_chart(curves, "evaluations", up, measure), caption)]
    gaps = _run_curves(shown, lambda loss: goal.gap(loss, details.bound))
    return charts + _gap_chart(gaps, "evaluations")


def _run_curves(runs: Sequence[Run], value: Callable[[float], float]) -> list[Curve]:
    """The first run is the best, and is drawn last."""

    def steps(run: Run) -> tuple[list[float], list[float]]:
        losses = run.history.losses.tolist()
        spent = [*run.history.evaluations.tolist(), run.evaluations]
        return spent, [value(loss) for loss in (*losses, losses[-1])]

    best, *others = runs
    curves = [background(*steps(run), "other runs" * (run is others[0])) for run in others]
    return [*curves, Curve(*steps(best), "best run" if others else "search")]


def _proof_charts(solution: Solution) -> list[Chart]:
    details, goal = solution.details, solution.details.problem.goal
    if details.best is None:
        return []
    states = [*details.proof_history, (details.best.loss, details.bound)]
    states = [state for state in dict.fromkeys(states) if all(map(math.isfinite, state))]
    if len(states) < 3:
        return []
    x = sorted({*range(1, len(states), -(-len(states) // _MOST_STEPS)), len(states)})
    losses, bounds = zip(*(states[step - 1] for step in x), strict=True)
    value, up, measure = _measure(solution, details.best.loss)
    curves = [
        Curve(x, [value(loss) for loss in losses], "best design"),
        limit(x, [value(bound) for bound in bounds], "proven bound"),
    ]
    across = "step of the proof"
    caption = "The optimum lies between the two lines."
    gaps = Curve(x, list(map(goal.gap, losses, bounds)), "gap")
    return [
        Chart(convergence_chart(curves, across, up, measure), caption),
        *_gap_chart([gaps], across),
    ]


def _measure(solution: Solution, best: float) -> tuple[Callable[[float], float], str, Ordinate]:
    """What to plot for a loss: whichever of Q and R is small, or else the objective."""
    problem = solution.details.problem
    if not problem.goal.reliability_alone:
        return problem.goal.objective, objective_name(problem)[:30], "amount"
    side = best > 0.5
    name = "reliability" if side else "unreliability"
    name += "" if problem.method == "decomposition" else f" by {problem.method}"
    return lambda loss: chances_from_loss(loss)[side], name, "chance"


def _gap_chart(curves: Sequence[Curve], across: str) -> list[Chart]:
    if not any(math.isfinite(gap) for curve in curves for gap in curve.y):
        return []

    caption = "The gap, which is the relative distance to the proven bound, on a log scale."
    return [Chart(convergence_chart(curves, across, "gap", "gap"), caption)]
