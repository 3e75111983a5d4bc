"""The result of `solve` or `bound`, for people."""

import math

from rrapdsl.model.quantity import SYSTEM
from rrapdsl.report.tables.chances import trade_figures
from rrapdsl.report.tables.formats import printed
from rrapdsl.report.terminal import Page, Tone
from rrapdsl.report.text.alternatives import add_alternatives
from rrapdsl.report.text.certificate import add_certification
from rrapdsl.report.text.design import Rows, add_design, measure_rows, slack_text
from rrapdsl.report.wording import (
    chance_words,
    counted,
    cross_check_sentence,
    gap_sentence,
    objective_name,
    objective_phrase,
)
from rrapdsl.search.registry import ALGORITHMS
from rrapdsl.tasks.constraints import constraint_sides, is_at_limit
from rrapdsl.tasks.designs import ESTIMATES, estimate_warnings
from rrapdsl.tasks.formatting import (
    bound_text_for_design,
    gap_text,
    number_text,
    objective_text,
    reliability_text,
)
from rrapdsl.tasks.results.proof import Status
from rrapdsl.tasks.results.solution import Solution

_TONES: dict[Status, Tone] = {
    "optimal": "good",
    "feasible": "doubtful",
    "infeasible": "bad",
    "unknown": "bad",
}
_EARLY = {"time limit": "Stopped at the time limit.", "interrupted": "Interrupted."}


def solution_page(solution: Solution, bound_first: bool = False) -> Page:
    page, model = Page(), solution.details.problem.model
    first, *more = verdict_lines(solution)
    if bound_first and solution.bound is not None:
        first, more = _bound_sentence(solution), [first, *more]
    page.verdict(first, _TONES[solution.status], *more)
    for warning in estimate_warnings(solution.details.problem, solution.details.best):
        page.verdict(f"Warning: {warning}.", "doubtful")
    page.facts([*provenance(solution), *figures(solution)])
    if solution.design is not None:
        add_design(page, model, solution.design)
        if solution.constraints:
            page.table(*constraint_rows(solution), align="<>>>")
        _add_resources(page, solution)
        if set(model.measures) - {SYSTEM}:
            page.table(*measure_rows(model, solution.measures), align="<<>")
    if len(solution.runs) > 1 or solution.settings.get("polish"):
        page.facts(run_rows(solution))
    if solution.better_design is not None:
        page.paragraph(better_sentence(solution))
        add_design(page, model, solution.better_design)
    add_alternatives(page, solution)
    add_certification(page, solution.certificate)
    return page


def verdict_lines(solution: Solution) -> list[str]:
    """The verdict, then whatever qualifies it."""
    problem, best = solution.details.problem, solution.details.best
    if solution.status == "infeasible":
        lines = ["Infeasible: no design meets all the constraints.", *_conflict(solution)]
        lines += _nearest(solution)
    elif best is None:
        lines = _nothing_found(solution)
    else:
        value = objective_phrase(problem, objective_text(problem.goal, best.loss))
        if solution.status == "optimal":
            lines = [f"Optimal: {value}, proven with a gap of {gap_text(solution.gap)}."]
        elif solution.gap is None:
            lines = [f"Feasible: {value}; its distance from the optimum is not known."]
        else:
            lines = [f"Feasible: {value}, with a gap of {gap_text(solution.gap)} to the bound."]
        if solution.gap:
            lines.append(gap_sentence(problem, best.chances(problem.goal.row)[0]))
    if check := solution.cross_check:
        lines.insert(len(lines) if check.agrees else 0, cross_check_sentence(problem, check))
    if solution.method in ESTIMATES:
        estimate = ESTIMATES[solution.method]
        lines.append(f"The method of {solution.method} gives {estimate} of reliability.")
    if solution.stopped in _EARLY:
        lines.append(f"{_EARLY[solution.stopped]} This is what was known by then.")
    elif solution.algorithm == "exact" and solution.status == "feasible":
        lines.append("The proof could not close the gap any further.")
    return lines


def constraint_rows(solution: Solution) -> Rows:
    problem, best = solution.details.problem, solution.details.best
    fuzzy = any(use.credibility is not None for use in solution.constraints)
    value = "crisp value" if fuzzy else "value"
    header = ["constraint", value, "limit", "slack", *["credibility met"] * fuzzy, ""]
    rows = []
    for index, use in enumerate(solution.constraints):
        assert best is not None
        both = constraint_sides(problem.constraints[index], best.constraints[index], best)
        slack = slack_text(both, best.constraints[index])
        met = ["" if use.credibility is None else number_text(use.credibility, 6)] * fuzzy
        rows.append([use.text, *both.texts(), slack, *met, binding_text(solution, index)])
    return header, rows


def binding_text(solution: Solution, index: int) -> str:
    """How a constraint holds the design back, if it does. With room left, it does not bind."""
    problem, best = solution.details.problem, solution.details.best
    if best is None or not solution.constraints[index].binding:
        return ""
    return "binds" if is_at_limit(problem, best, index) else "forbids the next step"


def run_rows(solution: Solution) -> list[list[str]]:
    goal, losses = solution.details.problem.goal, solution.details.statistics
    rows = [["feasible runs", f"{losses.feasible if losses else 0:,} of {len(solution.runs):,}"]]
    if losses is not None and len(solution.runs) > 1:
        for name in ("best", "worst", "mean", "median"):
            loss = getattr(losses, name)
            rows.append([name, printed(goal.objective(loss), objective_text(goal, loss))])
        if losses.deviation is not None:
            rows.append(["deviation", printed(losses.deviation, number_text(losses.deviation, 3))])
    if losses is not None and solution.settings.get("polish"):
        unpolished = objective_text(goal, min(run.loss for run in solution.details.searches))
        rows.append(["best before polish", unpolished])
    return rows


def _bound_sentence(solution: Solution) -> str:
    problem = solution.details.problem
    side = "above" if problem.goal.sign < 0 else "below"
    figure = proven_bound(solution)
    return f"Bound: no feasible design has {objective_name(problem)} {side} {figure}."


def proven_bound(solution: Solution) -> str:
    details = solution.details
    best = details.better or details.best
    return bound_text_for_design(details.problem.goal, details.bound, best.loss if best else None)


def _conflict(solution: Solution) -> list[str]:
    if not solution.conflict:
        return ["Every design leaves a resource undefined or infinite."]
    several = len(solution.conflict) > 1
    heading = "These constraints conflict:" if several else "No design meets this one, even alone:"
    return [heading, *(f"  {text}" for text in solution.conflict)]


def _nearest(solution: Solution) -> list[str]:
    problem, nearest = solution.details.problem, solution.details.nearest
    if nearest is None:
        return []
    crisp = problem.constraints[nearest.constraint]
    standing = nearest.design.constraints[nearest.constraint]
    if not nearest.within:
        among = "of any design"
    elif len(nearest.within) == len(problem.constraints) - 1:
        among = "within the other constraints"
    else:
        among = "within the rest of these"
    level = ", at its level of credibility" * bool(crisp.trends)
    if sum(bool(side.weight or side.sums) for side in (crisp.left, crisp.right)) != 1:
        return [
            f"The least miss of {crisp.source.text} {among} is {number_text(-standing.slack)}{level}."
        ]
    both = constraint_sides(crisp, standing, nearest.design)
    extreme = "most" if both.value < both.limit else "least"
    return [f"The {extreme} {both.name} {among} is {both.texts()[0]}{level}."]


def _nothing_found(solution: Solution) -> list[str]:
    if solution.better_design is not None:
        return ["The search found no feasible design, though one exists."]
    lines = ["No feasible design was found, and it is not known whether one exists."]
    if not solution.settings.get("bound", True):
        lines.append("Without --no-bound, the prover finds one or says which constraints conflict.")
    return lines


def figures(solution: Solution) -> list[list[str]]:
    problem, best = solution.details.problem, solution.details.best
    goal, name, rows = problem.goal, objective_name(problem), []
    if best and solution.unreliability is not None:
        good, bad = chance_words(problem.model)
        if name not in (good, bad):
            rows.append([name, objective_text(goal, best.loss)])
        exact = "exact " if solution.method in ESTIMATES else ""
        if bad != "pfd":
            working = reliability_text(solution.unreliability, solution.reliability)
            rows.append([f"{exact}{good}", working])
        rows.append([f"{exact}{bad}", number_text(solution.unreliability)])
        rows += trade_figures(problem.model.word, solution.unreliability)
        if exact and not goal.reliability_alone:
            estimate = reliability_text(best.unreliability, best.reliability)
            rows.append([f"{good} by {solution.method}", estimate])
    if math.isfinite(solution.details.bound):
        rows.append(["proven bound", proven_bound(solution)])
        if best:
            rows.append(["gap", gap_text(solution.gap)])
    return rows


def provenance(solution: Solution) -> list[list[str]]:
    rows, settings = [["model", solution.title]], solution.settings
    if solution.overrides:
        rows.append(["with", ", ".join(f"{k} = {v}" for k, v in solution.overrides.items())])
    if solution.algorithm in ALGORITHMS:
        title = ALGORITHMS[solution.algorithm].title
        polished = ", then local polish" if settings["polish"] else ""
        size = (
            f"population {settings['population']:,}, {counted(settings['iterations'], 'iteration')}"
        )
        rows.append(["search", f"{title}{polished}"])
        rows.append(["", f"{size}, {counted(settings['runs'], 'run')}, seed {solution.seed}"])
    return rows


def _add_resources(page: Page, solution: Solution) -> None:
    """Those that the figures above do not already give."""
    problem, best = solution.details.problem, solution.details.best
    assert best is not None
    pairs = zip(problem.constraints, best.constraints, strict=True)
    shown = {
        constraint_sides(crisp, standing, best).name
        for crisp, standing in pairs
        if not crisp.trends
    }
    fuzzy = problem.model.credibility or any(crisp.trends for crisp in problem.constraints)
    if not fuzzy:
        shown.add(objective_name(problem))
    rows = [[name, number_text(x)] for name, x in solution.resources.items() if name not in shown]
    if rows:
        page.table(["resource", "at the mode" if fuzzy else "total"], rows, align="<>")


def better_sentence(solution: Solution) -> str:
    problem, better = solution.details.problem, solution.details.better
    assert better is not None
    own = solution.details.best.loss if solution.details.best else None
    value = objective_phrase(problem, objective_text(problem.goal, better.loss, own))
    kind = "better" if solution.design else "feasible"
    return f"The prover found a {kind} design, with {value}:"
