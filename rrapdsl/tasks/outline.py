"""Describe models without solving them: what `check` and `models` do."""

import csv

from rrapdsl.model.model import Model
from rrapdsl.problem.problem import Problem
from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.wording import code, suggestion
from rrapdsl.tasks.loading import builtin_folder, builtin_paths, load, model_warnings
from rrapdsl.tasks.results.outline import BuiltinModel, Entry, Library, Outline


def check(model: Model) -> Outline:
    """Summarise a model, or raise `ModelError` for whatever would keep it from being evaluated."""
    integer = Problem(model).decisions.integer
    objective = model.objective
    return Outline(
        model=model.source,
        title=model.title,
        components=tuple(component.name for component in model.components),
        twins=tuple(twin.name for twin in model.twins),
        decisions={"whole": int(integer.sum()), "continuous": int((~integer).sum())},
        resources=tuple(resource.name for resource in model.resources),
        objective=f"{objective.sense} {objective.text}" if objective else None,
        constraints=tuple(constraint.text for constraint in model.constraints),
        warnings=tuple(map(str, model_warnings(model))),
    )


def library() -> Library:
    """List the built-in models, each with its recorded optimum."""
    optima = _recorded_optima()
    return Library(tuple(_describe_builtin(name, optima[name]) for name in builtin_paths()))


def builtin_model(name: str) -> BuiltinModel:
    """Describe one built-in model and give its text, or refuse an unknown name."""
    paths = builtin_paths()
    if name not in paths:
        hint = suggestion(name, paths, "`rrapdsl models` lists them")
        raise refusal(f"there is no built-in model {code(name)}", hint)
    return BuiltinModel(
        **vars(_describe_builtin(name, _recorded_optima()[name])),
        text=paths[name].read_text("utf-8"),
    )


def _describe_builtin(name: str, optimum: float) -> Entry:
    """Load a built-in model, and make its line of the list."""
    model = load(builtin_paths()[name])
    assert model.objective is not None
    objective = f"{model.objective.sense} {model.objective.text}"
    return Entry(name, model.title, len(model.components), objective, optimum)


def _recorded_optima() -> dict[str, float]:
    """Read each built-in model's exact optimum, for listing. Nothing that solves reads these."""
    with (builtin_folder() / "optima.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["method"] == "decomposition"]
    return {row["model"]: float(row["objective"]) for row in rows}
