"""The charts of how one solve's search or proof closed in on the bound."""

import math
from collections.abc import Callable, Sequence

from rrapdsl.problem.rows import chances_from_loss
from rrapdsl.report.drawing.charts import Curve, Quantity, bound_curve, convergence_chart
from rrapdsl.report.drawing.shapes import FAINT
from rrapdsl.report.nodes import Chart
from rrapdsl.report.quantities import objective_name
from rrapdsl.report.wording import by_method
from rrapdsl.tasks.results.solution import Solution

_MOST_RUNS = 20
_MOST_STEPS = 200

_History = tuple[list[float], list[float]]
"""The evaluations that a run had spent at each improvement and at its end, and its best losses."""


def convergence_charts(solution: Solution) -> list[Chart]:
    """Chart the progress of the search if there was one, and otherwise that of the proof."""
    return _search_charts(solution) if solution.details.searches else _proof_charts(solution)


def _search_charts(solution: Solution) -> list[Chart]:
    """Chart each run's best design against its evaluations, and its gap if there is a bound."""
    details = solution.details
    runs = sorted((run for run in details.searches if run.feasible), key=lambda run: run.loss)
    if not runs:
        return []
    histories: list[_History] = []
    for run in [runs[0], *sorted(runs[1:], key=lambda run: run.index)[: _MOST_RUNS - 1]]:
        spent, losses = run.history.evaluations.tolist(), run.history.losses.tolist()
        histories.append(([*spent, run.evaluations], [*losses, losses[-1]]))
    value, y_label, quantity = _plotted_quantity(solution, runs[0].loss)
    curves = _run_curves(histories, value)
    caption = "The best feasible design so far"
    if len(solution.runs) > 1:
        some = f"{len(histories)} of the" if len(histories) < len(solution.runs) else "each of"
        caption += f", in {some} {len(solution.runs):,} runs"
    caption += ", before polish." if solution.settings.get("polish") else "."
    gap_charts = []
    if math.isfinite(details.bound):
        span = [min(curve.x[0] for curve in curves), max(curve.x[-1] for curve in curves)]
        curves.append(bound_curve(span, [value(details.bound)] * 2))
        gaps = _run_curves(histories, lambda loss: details.problem.goal.gap(loss, details.bound))
        gap_charts = _gap_charts(gaps, "evaluations")
    plot = convergence_chart(curves, "evaluations", y_label, quantity)
    return [Chart(plot, caption), *gap_charts]


def _run_curves(histories: Sequence[_History], value: Callable[[float], float]) -> list[Curve]:
    """Make a convergence curve for each search run, with all but the first, the best, faint.

    `value` converts the minimised values in a run's history to what is plotted.
    """
    best, *others = [Curve(spent, list(map(value, losses))) for spent, losses in histories]
    faint = [
        curve._replace(name="" if place else "other runs", colour=FAINT)
        for place, curve in enumerate(others)
    ]
    return [*faint, best._replace(name="best run" if others else "search")]


def _proof_charts(solution: Solution) -> list[Chart]:
    """Chart the best design, the bound and their gap at each step of the proof."""
    details = solution.details
    if details.best is None:
        return []
    states = [*details.proof_history, (details.best.loss, details.bound)]
    states = [state for state in dict.fromkeys(states) if all(map(math.isfinite, state))]
    if len(states) < 3:
        return []
    stride = math.ceil(len(states) / _MOST_STEPS)
    steps = sorted({*range(1, len(states), stride), len(states)})
    losses, bounds = zip(*(states[step - 1] for step in steps), strict=True)
    value, y_label, quantity = _plotted_quantity(solution, details.best.loss)
    curves = [
        Curve(steps, list(map(value, losses)), "best design"),
        bound_curve(steps, list(map(value, bounds))),
    ]
    x_label = "step of the proof"
    plot = convergence_chart(curves, x_label, y_label, quantity)
    gaps = Curve(steps, list(map(details.problem.goal.gap, losses, bounds)), "gap")
    return [Chart(plot, "The optimum lies between the two lines."), *_gap_charts([gaps], x_label)]


def _plotted_quantity(
    solution: Solution, best_loss: float
) -> tuple[Callable[[float], float], str, Quantity]:
    """Choose a convergence chart's y: the objective, or the smaller of Q and R if it is those.

    Returns a function from the solvers' minimised value to y, the axis's label, and its kind.
    """
    problem = solution.details.problem
    if not problem.goal.reliability_alone:
        return problem.goal.objective, objective_name(problem)[:30], "amount"
    place, name = (1, "reliability") if best_loss > 0.5 else (0, "unreliability")
    return lambda loss: chances_from_loss(loss)[place], by_method(name, problem.method), "chance"


def _gap_charts(curves: Sequence[Curve], x_label: str) -> list[Chart]:
    """Chart curves of gaps on a log scale, unless none of the gaps is finite."""
    if not any(math.isfinite(gap) for curve in curves for gap in curve.y):
        return []
    caption = "The gap, which is the relative distance to the proven bound, on a log scale."
    return [Chart(convergence_chart(curves, x_label, "gap", "gap"), caption)]
