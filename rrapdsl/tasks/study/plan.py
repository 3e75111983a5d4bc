"""Plan a study: expand its grid into settings, and check everything before anything is written."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import PurePath
from typing import Any, cast

from rrapdsl.model.model import Method, Model
from rrapdsl.problem.problem import Problem
from rrapdsl.search.engine import search
from rrapdsl.search.options import Settings
from rrapdsl.search.registry import ALGORITHMS, configure
from rrapdsl.support.diagnostics import check_whole_number, refusal
from rrapdsl.support.limits import MAX_RUNS
from rrapdsl.tasks.loading import check_objective
from rrapdsl.tasks.options import METHODS, ValueLists, check_choice, named_lists, split_names

Grid = ValueLists
Budget = Mapping[str, int | None]
"""The population, iterations and evaluations that were asked for."""

MAX_SETTINGS = 10_000
_GRID_HINT = "write it as fa.alpha=0.1:1:0.1 (first:last:step) or fa.gamma=0.01,0.1,1"


@dataclass(frozen=True)
class Setting:
    """One algorithm at one point of the grid.

    `chosen` has the values that the grid gives, and `search` the same with every default filled in.
    """

    chosen: Mapping[str, str]
    search: Settings

    @property
    def algorithm(self) -> str:
        return self.search.algorithm

    @property
    def name(self) -> str:
        """The grid's values as text, such as `alpha=0.1 gamma=1`, or `default`."""
        return " ".join(f"{option}={value}" for option, value in self.chosen.items()) or "default"


def expand_grid(algorithms: Sequence[str], grid: Grid, budget: Budget) -> list[Setting]:
    """List every combination of each algorithm's values in a grid, checked and each once."""
    for algorithm in algorithms:
        configure(algorithm)
    axes: dict[str, dict[str, list[str]]] = {algorithm: {} for algorithm in algorithms}
    for key, values in named_lists(grid, _GRID_HINT):
        prefix, _, option = key.strip().lower().rpartition(".")
        for algorithm in _algorithms_for_entry(prefix, option, algorithms, budget):
            if option in axes[algorithm]:
                raise refusal(
                    f"the grid gives `{algorithm}.{option}` twice",
                    "list all its values in one place, as in fa.gamma=0.01,0.1,1",
                )
            axes[algorithm][option] = values
    _check_setting_count(sum(math.prod(map(len, options.values())) for options in axes.values()))
    settings = (
        _make_setting(algorithm, dict(zip(options, values, strict=True)), budget)
        for algorithm, options in axes.items()
        for values in product(*options.values())
    )
    return list({(setting.algorithm, setting.name): setting for setting in settings}.values())


def _algorithms_for_entry(
    prefix: str, option: str, algorithms: Sequence[str], budget: Budget
) -> list[str]:
    """List the algorithms that a grid's entry is for: the one it names, or all with the option."""
    if not prefix:
        having_it = [name for name in algorithms if option in ALGORITHMS[name].options.rules()]
        return list(algorithms) if option in budget or not having_it else having_it
    if prefix not in algorithms:
        raise refusal(
            f"the grid names `{prefix}`, which the study does not run",
            f"add it to the algorithms, or name one of {', '.join(algorithms)}",
        )
    return [prefix]


def _check_setting_count(count: int) -> None:
    if count > MAX_SETTINGS:
        raise refusal(
            f"the grid has {count:,.6g} settings, over the limit of {MAX_SETTINGS:,}",
            "take longer steps, or sweep fewer options at once",
        )


def _make_setting(algorithm: str, given: Mapping[str, str], budget: Budget) -> Setting:
    """Configure an algorithm at one point of the grid, whose sizes override the budget's."""
    options = {name: value for name, value in given.items() if name not in budget}
    sizes = {name: _read_whole(name, value) for name, value in given.items() if name in budget}
    search = configure(algorithm, options, **{**budget, **sizes})
    values = {**search.options, **sizes}
    return Setting({name: str(values[name]).removesuffix(".0") for name in given}, search)


def _read_whole(name: str, text: str) -> int:
    """Read a population, iterations or evaluations from the grid, or refuse it."""
    try:
        return int(text)
    except ValueError:
        raise refusal(f"the grid's `{name}` cannot be `{text}`", "give whole numbers") from None


@dataclass(frozen=True)
class Subject:
    """What one experiment is about: a model, by the name that tables give it, under a method."""

    name: str
    problem: Problem


@dataclass(frozen=True)
class StudyPlan:
    """What a study is to run: every setting, `runs` times, on every subject."""

    subjects: tuple[Subject, ...]
    settings: tuple[Setting, ...]
    budget: Budget
    runs: int
    seed: int

    @property
    def size(self) -> int:
        """The number of runs in the whole study."""
        return len(self.subjects) * len(self.settings) * self.runs

    def identity(self) -> dict[str, Any]:
        """Describe the plan as plain data. Two plans are the same study if this is equal."""
        models = {subject.name: subject.problem.model.digest for subject in self.subjects}
        return {
            "models": [{"name": name, "digest": digest} for name, digest in models.items()],
            "methods": list(dict.fromkeys(subject.problem.method for subject in self.subjects)),
            "algorithms": list(dict.fromkeys(setting.algorithm for setting in self.settings)),
            "settings": [f"{setting.algorithm} {setting.name}" for setting in self.settings],
            **self.budget,
            "runs": self.runs,
            "seed": self.seed,
        }

    def differences(self, stored: Mapping[str, Any]) -> Iterator[str]:
        """Say in words each way in which a stored identity differs from this plan's."""
        for key, planned in self.identity().items():
            other = stored[key]
            if key == "models" and planned != other:
                yield _model_difference(other, planned)
            elif key == "settings" and planned != other:
                if stored["algorithms"] == self.identity()["algorithms"]:
                    yield "another grid"
            elif planned != other:
                yield f"{key} {_value_text(other)}, not {_value_text(planned)}"


def plan_study(
    models: Sequence[Model],
    algorithms: str | Iterable[str],
    methods: str | Iterable[str],
    grid: Grid,
    budget: Budget,
    runs: int,
    seed: int,
) -> StudyPlan:
    """Check a study's models, algorithms, grid and budget, and make its plan."""
    if not models:
        raise refusal("the study has no model", "name at least one")
    settings = expand_grid(split_names("--algo", algorithms), grid, budget)
    chosen = split_names("--method", methods)
    for method in chosen:
        check_choice("--method", method, METHODS)
    for model in models:
        check_objective(model)
    subjects = tuple(
        Subject(name, Problem(model, cast(Method, method)))
        for name, model in _name_models(models).items()
        for method in chosen
    )
    largest = max((setting.search for setting in settings), key=lambda each: each.population)
    for subject in subjects:
        # With no runs to do, the engine only checks its arguments.
        search(subject.problem, largest, seed=seed, runs=())
    sizes = {name: None if size is None else int(size) for name, size in budget.items()}
    runs = check_whole_number("the number of runs", runs, 1, MAX_RUNS)
    plan = StudyPlan(subjects, tuple(settings), sizes, runs, int(seed))
    if plan.size > MAX_RUNS:
        raise refusal(
            f"the study has {plan.size:,} runs, over the limit of {MAX_RUNS:,}",
            "split it into several, each with a folder of its own",
        )
    return plan


def _name_models(models: Sequence[Model]) -> dict[str, Model]:
    """Name each model by its file, numbered where two share a name. A repeat counts once."""
    named: dict[str, Model] = {}
    seen: Counter[str] = Counter()
    for (stem, _), model in {(_short_name(model), model.digest): model for model in models}.items():
        name = stem
        while name in named:
            seen[stem] += 1
            name = f"{stem} ({seen[stem] + 1})"
        named[name] = model
    return named


def _short_name(model: Model) -> str:
    """Return a model's file name without its ending, or its title if it has no file."""
    return model.title if model.source == "<text>" else PurePath(model.source).stem


def _model_difference(stored: list[dict[str, str]], planned: list[dict[str, str]]) -> str:
    """Say in words how the stored study's models differ from this plan's."""
    before, now = ([model["name"] for model in models] for models in (stored, planned))
    if before != now:
        return f"models {_value_text(before)}, not {_value_text(now)}"
    changed = [model["name"] for model in planned if model not in stored]
    return f"other text, data or --set values in {_value_text(changed)}"


def _value_text(value: object) -> str:
    """Write a value of a plan's identity for a message."""
    if isinstance(value, list):
        return ",".join(value)
    return "unset" if value is None else str(value)
