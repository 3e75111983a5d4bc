"""The designs of `solve --top`, each by how it differs from the best."""

from rrapdsl.report.terminal import Page
from rrapdsl.report.text.design import Rows, design_changes
from rrapdsl.report.wording import counted, objective_name
from rrapdsl.tasks.formatting import objective_text
from rrapdsl.tasks.results.solution import Solution


def add_alternatives(page: Page, solution: Solution) -> None:
    if solution.alternatives:
        page.paragraph(alternatives_sentence(solution))
        page.table(*alternative_rows(solution), align=">><")


def alternatives_sentence(solution: Solution) -> str:
    count, ranking = len(solution.alternatives), solution.details.ranking
    assert ranking is not None
    if not ranking.complete:
        return f"Only {counted(count, 'design')} could be proven in order:"
    if count < solution.settings["top"]:
        return f"The constraints allow only {counted(count, 'design')}:"
    return f"The {count:,} best designs, in proven order:" if count > 1 else "The best design:"


def alternative_rows(solution: Solution) -> Rows:
    problem, ranking = solution.details.problem, solution.details.ranking
    assert ranking is not None
    best, rows = solution.alternatives[0].design, []
    for rank, (each, found) in enumerate(zip(solution.alternatives, ranking.designs, strict=True)):
        changes = "; ".join(design_changes(best, each.design)) if rank else "none"
        rows.append([str(rank + 1), objective_text(problem.goal, found.loss), changes])
    return ["rank", objective_name(problem), "changes from the best design"], rows
