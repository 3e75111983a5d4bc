"""The next best designs, each by how it differs from the one that a report is about."""

from collections.abc import Sequence

from rrapdsl.problem.problem import Evaluation
from rrapdsl.report.tables.breakdown import failing_figure, target_word
from rrapdsl.report.tables.formats import Column, ReportTable, printed
from rrapdsl.report.text.design import design_changes
from rrapdsl.report.wording import objective_name
from rrapdsl.tasks.breakdown.totals import targets
from rrapdsl.tasks.designs import design_dict
from rrapdsl.tasks.formatting import objective_text
from rrapdsl.tasks.results.solution import Solution


def runners_up_table(solution: Solution, others: Sequence[Evaluation]) -> ReportTable:
    problem, best = solution.details.problem, solution.details.best
    assert best is not None
    designs, target = [best, *others], targets(problem)[0]
    word = target_word(problem.model, target)
    values = [printed(x.objective, objective_text(problem.goal, x.loss)) for x in designs]
    chances = [failing_figure(word, x.chances(target.row)[0])[1] for x in designs]
    changes = [design_changes(solution.design, design_dict(problem, x.design)) for x in others]
    name, chance = objective_name(problem), failing_figure(word, 0)[0]
    columns = [
        Column("rank", [printed(rank) for rank in range(1, len(designs) + 1)]),
        Column(name, values),
        Column(chance, chances if chance != name else []),
        Column("what changes", ["this design", *map("; ".join, changes)], "<"),
    ]
    return ReportTable.of("", columns)
