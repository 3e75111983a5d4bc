"""Phrases that several reports share."""

from rrapdsl.problem.problem import Problem
from rrapdsl.tasks.estimates import ESTIMATES


def objective_name(problem: Problem) -> str:
    """The objective as written if that is one name, and marked if it is only an estimate."""
    objective = problem.model.objective
    name = objective.text if objective and objective.text.isidentifier() else "objective"
    estimated = problem.method in ESTIMATES and problem.goal.row.weight
    return f"{name} by {problem.method}" if estimated else name


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
