"""§ Say what this file is for."""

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

# § From `fa.alpha=0.1:1:0.1` and the like to every setting of every algorithm.


Grid = ValueLists
Budget = Mapping[str, int | None]
"""The population, iterations and evaluations that were asked for."""

MAX_SETTINGS = 10_000
_EXAMPLES = "write it as fa.alpha=0.1:1:0.1 (first:last:step) or fa.gamma=0.01,0.1,1"


@dataclass(frozen=True)
class Setting:
    """`chosen` is this point of the grid, and `search` the same with every default filled in."""

    chosen: Mapping[str, str]
    search: Settings

    @property
    def algorithm(self) -> str:
        return self.search.algorithm

    @property
    def name(self) -> str:
        return " ".join(f"{option}={value}" for option, value in self.chosen.items()) or "default"


def expand(algorithms: Sequence[str], grid: Grid, budget: Budget) -> list[Setting]:
    """Every combination of each algorithm's values, checked."""
    for algorithm in algorithms:
        configure(algorithm)
    axes: dict[str, dict[str, list[str]]] = {algorithm: {} for algorithm in algorithms}
    for key, values in named_lists(grid, _EXAMPLES):
        prefix, _, option = key.strip().lower().rpartition(".")
        for algorithm in _addressees(prefix, option, algorithms, budget):
            if option in axes[algorithm]:
                raise refusal(
                    f"the grid gives `{algorithm}.{option}` twice",
                    "list all its values in one place, as in fa.gamma=0.01,0.1,1",
                )
            axes[algorithm][option] = values
    _check_count(sum(math.prod(map(len, own.values())) for own in axes.values()))
    settings = (
        _setting(algorithm, dict(zip(own, values, strict=True)), budget)
        for algorithm, own in axes.items()
        for values in product(*own.values())
    )
    return list({(setting.algorithm, setting.name): setting for setting in settings}.values())


def _addressees(prefix: str, option: str, algorithms: Sequence[str], budget: Budget) -> list[str]:
    """The algorithms that an entry is for. Without a prefix, it is for all that have the option."""
    if not prefix:
        takers = [name for name in algorithms if option in ALGORITHMS[name].options.rules()]
        return list(algorithms) if option in budget or not takers else takers
    if prefix not in algorithms:
        raise refusal(
            f"the grid names `{prefix}`, which the study does not run",
            f"add it to the algorithms, or name one of {', '.join(algorithms)}",
        )
    return [prefix]


def _check_count(count: int) -> None:
    if count > MAX_SETTINGS:
        raise refusal(
            f"the grid has {count:,.6g} settings, over the limit of {MAX_SETTINGS:,}",
            "take longer steps, or sweep fewer options at once",
        )


def _setting(algorithm: str, given: Mapping[str, str], budget: Budget) -> Setting:
    options = {name: value for name, value in given.items() if name not in budget}
    sizes = {name: _whole(name, value) for name, value in given.items() if name in budget}
    search = configure(algorithm, options, **{**budget, **sizes})
    values = {**search.options, **sizes}
    return Setting({name: str(values[name]).removesuffix(".0") for name in given}, search)


def _whole(name: str, text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise refusal(f"the grid's `{name}` cannot be `{text}`", "give whole numbers") from None


# § What a study is to run, checked before anything is written.


@dataclass(frozen=True)
class Subject:
    """What one experiment is about: a model, by the name that tables give it, under a method."""

    name: str
    problem: Problem


@dataclass(frozen=True)
class StudyPlan:
    """Every setting is run `runs` times on every subject."""

    subjects: tuple[Subject, ...]
    settings: tuple[Setting, ...]
    budget: Budget
    runs: int
    seed: int

    @property
    def size(self) -> int:
        return len(self.subjects) * len(self.settings) * self.runs

    def identity(self) -> dict[str, Any]:
        """What was asked for. Two plans are the same study if this is equal."""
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
        """In words, how a stored identity is not this plan's."""
        for key, own in self.identity().items():
            other = stored[key]
            if key == "models" and own != other:
                yield _model_difference(other, own)
            elif key == "settings" and own != other:
                if stored["algorithms"] == self.identity()["algorithms"]:
                    yield "another grid"
            elif own != other:
                yield f"{key} {_shown(other)}, not {_shown(own)}"


def plan_study(
    models: Sequence[Model],
    algorithms: str | Iterable[str],
    methods: str | Iterable[str],
    grid: Grid,
    budget: Budget,
    runs: int,
    seed: int,
) -> StudyPlan:
    if not models:
        raise refusal("the study has no model", "name at least one")
    settings = expand(split_names("--algo", algorithms), grid, budget)
    chosen = split_names("--method", methods)
    for method in chosen:
        check_choice("--method", method, METHODS)
    for model in models:
        check_objective(model)
    subjects = tuple(
        Subject(name, Problem(model, cast(Method, method)))
        for name, model in _named(models).items()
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


def _named(models: Sequence[Model]) -> dict[str, Model]:
    """Each model by its file's name, numbered where two share one. A repeat counts once."""
    named: dict[str, Model] = {}
    seen: Counter[str] = Counter()
    for (stem, _), model in {(_stem(model), model.digest): model for model in models}.items():
        name = stem
        while name in named:
            seen[stem] += 1
            name = f"{stem} ({seen[stem] + 1})"
        named[name] = model
    return named


def _stem(model: Model) -> str:
    return model.title if model.source == "<text>" else PurePath(model.source).stem


def _model_difference(stored: list[dict[str, str]], own: list[dict[str, str]]) -> str:
    before, now = ([model["name"] for model in models] for models in (stored, own))
    if before != now:
        return f"models {_shown(before)}, not {_shown(now)}"
    changed = [model["name"] for model in own if model not in stored]
    return f"other text, data or --set values in {_shown(changed)}"


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ",".join(value)
    return "unset" if value is None else str(value)
