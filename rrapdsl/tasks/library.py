"""The built-in models, for listing. Nothing that solves a model reads their optima."""

import csv
from dataclasses import dataclass

from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.wording import code, suggestion
from rrapdsl.tasks.common.load import builtin_folder, builtin_paths, load
from rrapdsl.tasks.common.result import Result
from rrapdsl.tasks.results.outline import BuiltinModel, Entry, Library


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
