"""§ Say what this file is for."""

import csv

from rrapdsl.model.model import Model
from rrapdsl.problem.problem import Problem
from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.wording import code, suggestion
from rrapdsl.tasks.loading import builtin_folder, builtin_paths, load, model_warnings
from rrapdsl.tasks.results.outline import BuiltinModel, Entry, Library, Outline

# § Read and validate a model, without solving it.


def check(model: Model) -> Outline:
    """Raises `ModelError` for whatever would keep the model from being evaluated."""
    integer, objective = Problem(model).decisions.integer, model.objective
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


# § The built-in models, for listing. Nothing that solves a model reads their optima.


def library() -> Library:
    optima = _optima()
    return Library(tuple(_entry(name, optima[name]) for name in builtin_paths()))


def builtin_model(name: str) -> BuiltinModel:
    paths = builtin_paths()
    if name not in paths:
        hint = suggestion(name, paths, "`rrapdsl models` lists them")
        raise refusal(f"there is no built-in model {code(name)}", hint)
    return BuiltinModel(**vars(_entry(name, _optima()[name])), text=paths[name].read_text("utf-8"))


def _entry(name: str, optimum: float) -> Entry:
    model = load(builtin_paths()[name])
    assert model.objective is not None
    objective = f"{model.objective.sense} {model.objective.text}"
    return Entry(name, model.title, len(model.components), objective, optimum)


def _optima() -> dict[str, float]:
    with (builtin_folder() / "optima.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["method"] == "decomposition"]
    return {row["model"]: float(row["objective"]) for row in rows}
