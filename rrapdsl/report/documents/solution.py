"""The document of `solve` and `bound`: the design and its figures first, and the proof last."""

from rrapdsl.report.design_text import (
    constraint_row,
    design_changes,
    design_items,
    is_fuzzy,
    measure_table,
)
from rrapdsl.report.nodes import (
    Charts,
    Column,
    Document,
    Facts,
    Item,
    Paragraph,
    Section,
    Table,
    Tile,
    Tone,
    paragraph,
    section,
    short_document,
)
from rrapdsl.report.quantities import (
    beyond_bound_phrase,
    certificate_paragraph,
    certificate_sentence,
    cross_check_sentence,
    derived_figures,
    estimate_sentences,
    failure_figure,
    failure_figure_name,
    gap_base,
    gap_cell,
    gap_sentence,
    objective_cell,
    objective_name,
    objective_phrase,
    printed,
    rounded,
    value_and_limit_texts,
)
from rrapdsl.report.wording import chance_words, counted, settings_text
from rrapdsl.tasks.formatting import (
    bound_text_for_design,
    gap_text,
    number_text,
    objective_text,
    reliability_text,
)
from rrapdsl.tasks.options import DEFAULT_GAP
from rrapdsl.tasks.results.breakdown import ConstraintFigures, ConstraintSides, SolutionExplanation
from rrapdsl.tasks.results.design import ESTIMATES
from rrapdsl.tasks.results.proof import Status
from rrapdsl.tasks.results.solution import ConstraintUse, Solution

_TONES: dict[Status, Tone] = {
    "optimal": "good",
    "feasible": "doubtful",
    "infeasible": "bad",
    "unknown": "bad",
}
_STOPPED_EARLY = {"time limit": "Stopped at the time limit.", "interrupted": "Interrupted."}


def solution_document(
    solution: Solution, explanation: SolutionExplanation, full: bool, bound_first: bool = False
) -> Document:
    """Turn a solution into its short or `full` document. `bound_first` leads with the bound."""
    verdict = _verdict(solution, explanation, full, bound_first)
    if full:
        return _full_document(solution, explanation, verdict, bound_first)
    model = solution.details.problem.model
    items: list[Item | None] = [
        paragraph(f"Warning: {warning}.", tone="doubtful")
        for warning in explanation.estimate_warnings
    ]
    facts = [["model", solution.title]]
    if solution.overrides:
        facts.append(["with", settings_text(solution.overrides)])
    items.append(Facts(facts + _search_facts(solution, explanation) + _figure_facts(solution)))
    if solution.design is not None:
        items += design_items(model, solution.design)
        items.append(_constraint_table(solution, explanation.constraints))
        items.append(_resource_table(solution, explanation.constraints))
        items.append(measure_table(model, solution.measures))
    if len(solution.runs) > 1 or solution.settings.get("polish"):
        items.append(Facts(_run_facts(solution)))
    if solution.better_design is not None:
        items.append(paragraph(f"{_better_design_phrase(solution)}:"))
        items += design_items(model, solution.better_design)
    items += _alternative_items(solution)
    return short_document(verdict, *items, certificate_paragraph(solution.certificate))


def _full_document(
    solution: Solution, explanation: SolutionExplanation, verdict: Paragraph, bound_first: bool
) -> Document:
    """Build the document of a page or a workbook, under this verdict."""
    from rrapdsl.report.sections.bill import parts_list
    from rrapdsl.report.sections.breakdown import design_sections
    from rrapdsl.report.sections.model import first_warnings, inputs_section, system_items
    from rrapdsl.report.sections.targets import design_tiles, targets_section

    problem = solution.details.problem
    model = problem.model
    tiles: list[Tile] = []
    summary = []
    if bound_first or solution.algorithm != "exact":
        tiles += [Tile(*row) for row in reversed(_bound_facts(solution))]
    if breakdown := explanation.breakdown:
        tiles += design_tiles(breakdown)
        remarks = list(map(_constraint_remark, solution.constraints, breakdown.constraints))
        summary = [
            Section("What to build", parts_list(breakdown)),
            targets_section(breakdown, remarks),
        ]
        next_best = Section("The next best designs", _runner_up_items(solution, explanation))
        sections = design_sections(breakdown, "The design", next_best)
    else:
        constraints = Table(["constraint"], [[each.text] for each in model.constraints])
        sections = [
            Section("The system", [] if solution.better_design else system_items(model, None)),
            section("Constraints", constraints),
        ]
    sections.append(inputs_section(model, solution.warnings, solution.method))
    sections.append(_proof_section(solution, explanation))
    if solution.better_design is not None:
        lead = paragraph(f"{_better_design_phrase(solution)}:")
        drawn = system_items(model, solution.better_design)
        sections.append(section("The prover's design", lead, *drawn, level=3))
    command = "bound" if bound_first else "solve"
    warnings = first_warnings(solution.warnings)
    return Document(verdict, sections, model.title, command, tiles, warnings, summary)


def _verdict(
    solution: Solution, explanation: SolutionExplanation, full: bool, bound_first: bool
) -> Paragraph:
    """Say what was found and proven, then whatever qualifies it.

    A full document also says in plain words what the gap promises, unless two proofs disagree.
    """
    problem, check = solution.details.problem, solution.cross_check
    contradicted = check is not None and not check.agrees
    lines = _status_lines(solution, in_plain_words=full and not contradicted)
    if solution.status == "infeasible":
        lines += _nearest_miss_lines(solution, explanation.nearest_miss)
    if check:
        lines.insert(0 if contradicted else len(lines), cross_check_sentence(problem, check))
    if bound_first and solution.bound is not None:
        beyond = beyond_bound_phrase(problem, _bound_text(solution))
        lines.insert(0, f"Bound: no feasible design has {beyond}.")
    lines += estimate_sentences(solution.method)
    if solution.stopped in _STOPPED_EARLY:
        lines.append(f"{_STOPPED_EARLY[solution.stopped]} This is what was known by then.")
    elif solution.algorithm == "exact" and solution.status == "feasible":
        lines.append("The proof could not close the gap any further.")
    if full and contradicted:
        return Paragraph(lines, "bad")
    if full and solution.better_design is not None:
        lines.append(f"{_better_design_phrase(solution)}. It is shown last.")
    if full and solution.certificate:
        lines.append(certificate_sentence(solution.certificate))
    return Paragraph(lines, _TONES[solution.status])


def _status_lines(solution: Solution, in_plain_words: bool) -> list[str]:
    """Say whether a design was found, with its objective and what its gap means."""
    problem, best = solution.details.problem, solution.details.best
    if solution.status == "infeasible":
        return _infeasible_lines(solution)
    if best is None:
        return _nothing_found_lines(solution)
    value = objective_phrase(problem, objective_text(problem.goal, best.loss))
    gap = gap_text(solution.gap)
    if solution.gap is None:
        return [f"Feasible: {value}; its distance from the optimum is not known."]
    if in_plain_words and solution.algorithm != "exact":
        headline = f"Proven gap {gap}: the search's best design has {value}."
    elif solution.status == "optimal":
        headline = f"Optimal: {value}, proven with a gap of {gap}."
    else:
        headline = f"Feasible: {value}, with a gap of {gap} to the bound."
    q = best.chances(problem.goal.row)[0]
    if in_plain_words:
        return [headline, _promise_sentence(solution, solution.gap, gap_base(problem, q))]
    return [headline, gap_sentence(problem, q)] if solution.gap else [headline]


def _promise_sentence(solution: Solution, gap: float, base: str) -> str:
    """Say in plain words by how little any other design could beat this one."""
    size = "a millionth" if gap <= 1e-6 else f"{gap_text(100 * gap)}%"
    margin = f" by more than {size} of {base}" if gap else ""
    claim = f"no design within this model beats this one{margin}."
    if solution.method in ESTIMATES:
        return f"By the estimate from {solution.method}, it is proven that {claim}"
    if gap <= DEFAULT_GAP and solution.status == "optimal":
        return f"Nothing better exists: it is proven that {claim}"
    return f"It is proven that {claim}"


def _infeasible_lines(solution: Solution) -> list[str]:
    """Say that no design exists, and which constraints conflict."""
    lines = ["Infeasible: no design meets all the constraints."]
    if not solution.conflict:
        lines.append("Every design leaves a resource undefined or infinite.")
    elif len(solution.conflict) == 1:
        lines.append("No design meets this one, even alone:")
    else:
        lines.append("These constraints conflict:")
    return lines + [f"  {text}" for text in solution.conflict]


def _nearest_miss_lines(solution: Solution, sides: ConstraintSides | None) -> list[str]:
    """Say how near any design comes to one of the conflicting constraints, if that is known."""
    problem, nearest = solution.details.problem, solution.details.nearest
    if nearest is None or sides is None:
        return []
    constraint = problem.constraints[nearest.constraint]
    status = nearest.design.constraints[nearest.constraint]
    if not nearest.within:
        among = "of any design"
    elif len(nearest.within) == len(problem.constraints) - 1:
        among = "within the other constraints"
    else:
        among = "within the rest of these"
    level = ", at its level of credibility" if constraint.trends else ""
    varying = [side for side in (constraint.left, constraint.right) if side.weight or side.sums]
    if len(varying) != 1:
        miss = number_text(-status.slack)
        return [f"The least miss of {constraint.source.text} {among} is {miss}{level}."]
    extreme = "most" if sides.value < sides.limit else "least"
    return [f"The {extreme} {sides.name} {among} is {value_and_limit_texts(sides)[0]}{level}."]


def _nothing_found_lines(solution: Solution) -> list[str]:
    """Say that no feasible design was found, and whether one is known to exist."""
    if solution.better_design is not None:
        return ["The search found no feasible design, though one exists."]
    lines = ["No feasible design was found, and it is not known whether one exists."]
    if not solution.settings.get("bound", True):
        lines.append("Without --no-bound, the prover finds one or says which constraints conflict.")
    return lines


def _better_design_phrase(solution: Solution) -> str:
    """Say that the prover's design beats the search's, without a closing mark."""
    problem, better = solution.details.problem, solution.details.better
    assert better is not None
    search_loss = solution.details.best.loss if solution.details.best else None
    value = objective_phrase(problem, objective_text(problem.goal, better.loss, search_loss))
    kind = "better" if solution.design else "feasible"
    return f"The prover found a {kind} design, with {value}"


def _bound_text(solution: Solution) -> str:
    """Write the proven bound, rounded so that it still holds as printed."""
    details = solution.details
    best = details.better or details.best
    return bound_text_for_design(details.problem.goal, details.bound, best.loss if best else None)


def _bound_facts(solution: Solution) -> list[list[str]]:
    """Give the proven bound and the gap to it, as far as they are known."""
    if solution.bound is None:
        return []
    rows = [["proven bound", printed(solution.bound, _bound_text(solution))]]
    if solution.gap is not None:
        rows.append(["proven gap", gap_cell(solution.gap)])
    return rows


def _figure_facts(solution: Solution) -> list[list[str]]:
    """Give the design's objective and chances, then the bound and the gap."""
    problem, best = solution.details.problem, solution.details.best
    rows = []
    if best and solution.unreliability is not None:
        name = objective_name(problem)
        good, bad = chance_words(problem.model)
        if name not in (good, bad):
            rows.append([name, objective_text(problem.goal, best.loss)])
        exact = "exact " if solution.method in ESTIMATES else ""
        if bad != "pfd":
            working = reliability_text(solution.unreliability, solution.reliability)
            rows.append([f"{exact}{good}", working])
        rows.append([f"{exact}{bad}", number_text(solution.unreliability)])
        rows += derived_figures(problem.model.word, solution.unreliability)
        if exact and not problem.goal.reliability_alone:
            estimate = reliability_text(best.unreliability, best.reliability)
            rows.append([f"{good} by {solution.method}", estimate])
    if solution.bound is not None:
        rows.append(["proven bound", _bound_text(solution)])
        if best:
            rows.append(["gap", gap_text(solution.gap)])
    return rows


def _search_facts(solution: Solution, explanation: SolutionExplanation) -> list[list[str]]:
    """Name the metaheuristic with its size and seed, if one ran."""
    if explanation.search_title is None:
        return []
    settings = solution.settings
    polished = ", then local polish" if settings["polish"] else ""
    size = f"population {settings['population']:,}, {counted(settings['iterations'], 'iteration')}"
    return [
        ["search", f"{explanation.search_title}{polished}"],
        ["", f"{size}, {counted(settings['runs'], 'run')}, seed {solution.seed}"],
    ]


def _run_facts(solution: Solution) -> list[list[str]]:
    """Give the statistics of the objective over a search's runs."""
    goal, losses = solution.details.problem.goal, solution.details.statistics
    rows = [["feasible runs", f"{losses.feasible if losses else 0:,} of {len(solution.runs):,}"]]
    if losses is not None and len(solution.runs) > 1:
        for name in ("best", "worst", "mean", "median"):
            loss = getattr(losses, name)
            rows.append([name, printed(goal.objective(loss), objective_text(goal, loss))])
        if losses.deviation is not None:
            rows.append(["deviation", rounded(losses.deviation, 3)])
    if losses is not None and solution.settings.get("polish"):
        unpolished = objective_text(goal, min(run.loss for run in solution.details.searches))
        rows.append(["best before polish", unpolished])
    return rows


def _constraint_table(solution: Solution, constraints: list[ConstraintFigures]) -> Table:
    """Tabulate each constraint's value, limit and slack, and whether it holds the design back."""
    fuzzy = any(use.credibility is not None for use in solution.constraints)
    header = ["constraint", "crisp value" if fuzzy else "value", "limit", "slack"]
    if fuzzy:
        header.append("credibility met")
    rows = [constraint_row(figures) for figures in constraints]
    for row, use, figures in zip(rows, solution.constraints, constraints, strict=True):
        if fuzzy:
            row.append("" if use.credibility is None else number_text(use.credibility, 6))
        row.append(_binding_text(use, figures))
    return Table([*header, ""], rows, "<>>>")


def _binding_text(use: ConstraintUse, figures: ConstraintFigures) -> str:
    """Say how a constraint holds the design back, if it does."""
    if not use.binding:
        return ""
    return "binds" if figures.at_limit else "rules out a better design"


def _constraint_remark(use: ConstraintUse, figures: ConstraintFigures) -> str:
    """Say whether a constraint holds the design back, and any credibility at which it is met."""
    words = [_binding_text(use, figures)]
    if use.credibility is not None:
        words.append(f"met at credibility {number_text(use.credibility, 6)}")
    return "; ".join(filter(None, words))


def _resource_table(solution: Solution, constraints: list[ConstraintFigures]) -> Table:
    """Tabulate the resources that neither the objective nor a constraint already shows."""
    problem = solution.details.problem
    shown = {x.sides.name for x in constraints if not x.constraint.trends}
    if not is_fuzzy(problem):
        shown.add(objective_name(problem))
    rows = [[name, number_text(x)] for name, x in solution.resources.items() if name not in shown]
    return Table(["resource", "at the mode" if is_fuzzy(problem) else "total"], rows, "<>")


def _alternative_items(solution: Solution) -> list[Item]:
    """List the designs of `solve --top`, each by how it differs from the best."""
    problem, ranking = solution.details.problem, solution.details.ranking
    if not solution.alternatives or ranking is None:
        return []
    count = len(solution.alternatives)
    if not ranking.complete:
        lead = f"Only {counted(count, 'design')} could be proven in order:"
    elif count < solution.settings["top"]:
        lead = f"The constraints allow only {counted(count, 'design')}:"
    else:
        lead = f"The {count:,} best designs, in proven order:" if count > 1 else "The best design:"
    best, *others = (each.design for each in solution.alternatives)
    changes = ["none", *("; ".join(design_changes(best, design)) for design in others)]
    rows = [
        [str(rank), objective_cell(problem, evaluation), change]
        for rank, (evaluation, change) in enumerate(zip(ranking.designs, changes, strict=True), 1)
    ]
    header = ["rank", objective_name(problem), "changes from the best design"]
    return [paragraph(lead), Table(header, rows, ">><")]


def _runner_up_items(solution: Solution, explanation: SolutionExplanation) -> list[Item]:
    """List the next best designs for a page, with their chances and how each differs."""
    from rrapdsl.report.sections.targets import target_word

    breakdown, runners_up = explanation.breakdown, explanation.runners_up
    if breakdown is None or runners_up is None:
        return []
    if not runners_up.designs:
        only = "No other discrete design meets the constraints."
        return [
            paragraph(
                only if runners_up.exhausted else "To list them in proven order, add --top 5."
            )
        ]
    problem, target = breakdown.problem, breakdown.targets[0]
    lines = ["In proven order."]
    if runners_up.exhausted:
        lines.append("No other design meets the constraints.")
    if problem.slots.free.any():
        lines.append("Each has its own best r.")
    ranked = [breakdown.evaluation, *(evaluation for evaluation, _ in runners_up.designs)]
    changes = [
        "; ".join(design_changes(solution.design, design)) for _, design in runners_up.designs
    ]
    word = target_word(problem.model, target)
    columns = [
        Column("rank", [printed(rank) for rank in range(1, len(ranked) + 1)]),
        Column(objective_name(problem), [objective_cell(problem, x) for x in ranked]),
    ]
    if failure_figure_name(word) != objective_name(problem):
        chances = [failure_figure(word, x.chances(target.row)[0]) for x in ranked]
        columns.append(Column(failure_figure_name(word), chances))
    columns.append(Column("what changes", ["this design", *changes], "<"))
    return [Paragraph(lines), Table.from_columns(columns)]


def _proof_section(solution: Solution, explanation: SolutionExplanation) -> Section:
    """Give the facts of the proof and of any search, with charts of their progress."""
    from rrapdsl.report.sections.convergence import convergence_charts

    problem, best = solution.details.problem, solution.details.best
    stopped = "" if solution.stopped == "finished" else f" ({solution.stopped})"
    rows = [["status", solution.status + stopped]]
    if objective := problem.model.objective:
        rows.append(["goal", f"{objective.sense} {objective.text}"])
    if best is not None:
        rows.append([f"this design's {objective_name(problem)}", objective_cell(problem, best)])
    rows += [*_bound_facts(solution), ["method", solution.method]]
    rows += _search_facts(solution, explanation)
    if options := solution.settings.get("options"):
        rows.append(["options", settings_text(options)])
    if solver := solution.settings.get("solver"):
        rows.append(["solver", solver])
    if len(solution.runs) > 1:
        rows += _run_facts(solution)
    remarks = []
    if best is not None and solution.gap is not None:
        remarks.append(gap_sentence(problem, best.chances(problem.goal.row)[0]))
    if solution.cross_check:
        remarks.append(cross_check_sentence(problem, solution.cross_check))
    if solution.certificate:
        remarks.append(certificate_sentence(solution.certificate))
    if any(use.binding for use in solution.constraints):
        remarks.append(
            "A constraint binds if it is at its limit. Units come whole, so one with room left "
            "can still rule out a better design that is one unit or option away."
        )
    title = "The proof" if solution.algorithm == "exact" else "The proof and the search"
    charts = Charts(convergence_charts(solution))
    return section(title, Facts(rows), *map(paragraph, remarks), charts)
