"""The page of `solve` and `bound`: first for the person who signs, and last for the referee."""

from dataclasses import replace

from rrapdsl.model.model import Model
from rrapdsl.report.html import shared
from rrapdsl.report.html.convergence import convergence_items
from rrapdsl.report.html.design import DesignParts
from rrapdsl.report.html.inputs import first_warnings, inputs_section
from rrapdsl.report.html.page import (
    Facts,
    Item,
    Listing,
    Note,
    Opening,
    Report,
    Section,
    Tile,
    listed,
    notes,
)
from rrapdsl.report.html.targets import target_items
from rrapdsl.report.tables.alternatives import runners_up_table
from rrapdsl.report.tables.formats import ReportTable, printed
from rrapdsl.report.text import solution as words
from rrapdsl.report.text.certificate import certification_sentence
from rrapdsl.report.wording import (
    cross_check_sentence,
    gap_base,
    gap_sentence,
    objective_name,
    objective_phrase,
)
from rrapdsl.tasks.breakdown.explain import runners_up
from rrapdsl.tasks.designs import ESTIMATES
from rrapdsl.tasks.formatting import gap_text, number_text, objective_text
from rrapdsl.tasks.options import DEFAULT_GAP
from rrapdsl.tasks.results.solution import Solution


def solve_report(solution: Solution, bound_first: bool = False) -> Report:
    problem, best = solution.details.problem, solution.details.best
    model, tiles, summary = problem.model, list[Tile](), []
    if best is None:
        rows = [[constraint.text] for constraint in model.constraints]
        sections = [
            Section(
                "The system", [] if solution.better_design else shared.system_items(model, None)
            ),
            Section("Constraints", listed([ReportTable("", ["constraint"], rows, "<")])),
        ]
    else:
        parts = DesignParts(problem, best)
        tiles = parts.tiles()
        summary = [
            Section("What to build", parts.order()),
            Section("Against each target", target_items(problem, best, _remarks(solution))),
        ]
        sections = [
            *parts.system_sections("The design"),
            parts.failure_section(),
            parts.step_section(),
            Section("The next best designs", _next_best(solution)),
            *parts.measure_sections(),
        ]
    if solution.bound is not None and (bound_first or solution.algorithm != "exact"):
        tiles = [Tile(*row) for row in reversed(_bound_rows(solution))] + tiles
    sections += [
        inputs_section(model, solution.warnings, solution.method),
        Section(
            "The proof" if solution.algorithm == "exact" else "The proof and the search",
            _proof(solution, model),
        ),
        Section("The prover's design", _better(solution, model), 3),
    ]
    opening, warnings = _opening(solution, bound_first), first_warnings(solution.warnings)
    command = "bound" if bound_first else "solve"
    return Report(command, model.title, opening, tiles, warnings, sections, summary)


def _opening(solution: Solution, bound_first: bool) -> Opening:
    """The terminal's verdict, with what its gap means in plain words."""
    problem, best = solution.details.problem, solution.details.best
    opening = shared.verdict_of(words.solution_page(solution, bound_first))
    if solution.cross_check and not solution.cross_check.agrees:
        return replace(opening, tone="bad")
    remarks = list(opening.remarks)
    if best is not None and solution.gap is not None:
        q = best.chances(problem.goal.row)[0]
        remarks = [line for line in remarks if line != gap_sentence(problem, q)]
        remarks.insert(int(bound_first), _assurance(solution, solution.gap, gap_base(problem, q)))
        if solution.algorithm != "exact":
            value = objective_phrase(problem, objective_text(problem.goal, best.loss))
            lead = f"Proven gap {gap_text(solution.gap)}: the search's best design has {value}."
            opening = replace(opening, headline=lead)
    if solution.better_design is not None:
        remarks.append(words.better_sentence(solution).removesuffix(":") + ". It is shown last.")
    if solution.certificate:
        remarks.append(certification_sentence(solution.certificate))
    return replace(opening, remarks=remarks)


def _assurance(solution: Solution, gap: float, base: str) -> str:
    size = "a millionth" if gap <= 1e-6 else f"{gap_text(100 * gap)}%"
    margin = f" by more than {size} of {base}" if gap else ""
    proven = f"it is proven that no design within this model beats this one{margin}."
    if solution.method in ESTIMATES:
        return f"By the estimate from {solution.method}, {proven}"
    closed = gap <= DEFAULT_GAP and solution.status == "optimal"
    return f"Nothing better exists: {proven}" if closed else f"I{proven[1:]}"


def _remarks(solution: Solution) -> list[str]:
    remarks = []
    for use in solution.constraints:
        own = ["holds the design back" * use.binding]
        if use.credibility is not None:
            own.append(f"met at credibility {number_text(use.credibility, 6)}")
        remarks.append("; ".join(filter(None, own)))
    return remarks


def _next_best(solution: Solution) -> list[Item]:
    found = runners_up(solution)
    if found is None:
        return []
    if not found.designs:
        only = "No other discrete design meets the constraints."
        return notes(only if found.exhausted else "To have them proven, add --top 5.")
    said = "In proven order." + " No other design meets the constraints." * found.exhausted
    free = " Each has its own best r." * bool(solution.details.problem.slots.free.any())
    return [Note(said + free), Listing(runners_up_table(solution, found.designs))]


def _bound_rows(solution: Solution) -> list[list[str]]:
    if solution.bound is None:
        return []
    rows = [["proven bound", printed(solution.bound, words.proven_bound(solution))]]
    if solution.gap is not None:
        rows.append(["proven gap", printed(solution.gap, gap_text(solution.gap))])
    return rows


def _proof(solution: Solution, model: Model) -> list[Item]:
    problem, best = solution.details.problem, solution.details.best
    rows = [
        ["status", solution.status + f" ({solution.stopped})" * (solution.stopped != "finished")]
    ]
    if model.objective:
        rows.append(["goal", f"{model.objective.sense} {model.objective.text}"])
    if best is not None:
        text = objective_text(problem.goal, best.loss)
        rows.append([f"this design's {objective_name(problem)}", printed(best.objective, text)])
    rows += [*_bound_rows(solution), ["method", solution.method]]
    rows += [row for row in words.provenance(solution) if row[0] not in ("model", "with")]
    if options := solution.settings.get("options"):
        rows.append(["options", ", ".join(f"{name} = {value}" for name, value in options.items())])
    if solver := solution.settings.get("solver"):
        rows.append(["solver", solver])
    if len(solution.runs) > 1:
        rows += words.run_rows(solution)
    gapped = best is not None and solution.gap is not None
    remarks = notes(
        gap_sentence(problem, best.chances(problem.goal.row)[0]) if best and gapped else None,
        cross_check_sentence(problem, solution.cross_check) if solution.cross_check else None,
        certification_sentence(solution.certificate) if solution.certificate else None,
        "A constraint holds the design back if it is at its limit. Units come whole, so one with "
        "room left can do so too, by forbidding a better design that is one unit or option away."
        * any(use.binding for use in solution.constraints),
    )
    return [Facts(rows), *remarks, *convergence_items(solution)]


def _better(solution: Solution, model: Model) -> list[Item]:
    if solution.better_design is None:
        return []
    system = shared.system_items(model, solution.better_design)
    return [Note(words.better_sentence(solution)), *system]
