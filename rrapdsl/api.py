"""The public functions that join a task to its reports. `__init__` lists them with the rest."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rrapdsl.problem.problem import Problem
from rrapdsl.report.drawing.files import Picture, form_of, picture
from rrapdsl.report.drawing.system import draw_system
from rrapdsl.report.networkx_graph import system_graph
from rrapdsl.report.study_folder import conduct_study
from rrapdsl.support.output_files import check_writable, write_atomically
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.designs import design_dict
from rrapdsl.tasks.given.design import DesignLists
from rrapdsl.tasks.given.saved import DesignSource, resolve_design
from rrapdsl.tasks.loading import ModelSource, as_model, model_files
from rrapdsl.tasks.options import PROOF_SECONDS
from rrapdsl.tasks.progress import no_progress
from rrapdsl.tasks.results.study import StudyResult
from rrapdsl.tasks.study.plan import Grid, plan_study
from rrapdsl.tasks.study.run import ExecutionOptions


def draw(
    model: ModelSource,
    design: DesignSource | None = None,
    path: str | os.PathLike[str] | None = None,
) -> Picture:
    """The system's diagram, which a notebook shows. `path` is an .svg, .png or .pdf file to write.

    `design` is a `Solution`, a design's dict or the path of a saved result. Raises `ModelError`.
    """
    loaded, notes, shown = as_model(model), list[str](), None
    if path is not None:
        form_of(Path(path))
        saved = [Path(design)] if isinstance(design, str | os.PathLike) else []
        check_writable(Path(path), [*model_files(loaded), *saved])
    if design is not None:
        problem = Problem(loaded)
        chosen = resolve_design(problem, design, DesignLists(None, None, None, None), notes)
        shown = design_dict(problem, chosen) if chosen else None
    drawing = draw_system(loaded, shown)
    if path is not None:
        write_atomically(Path(path), picture(drawing, loaded.title, form_of(Path(path)), notes))
    return Picture(str(picture(drawing, loaded.title, "svg", notes)), tuple(notes))


def to_networkx(model: ModelSource) -> Any:
    """The model's network, or else its block diagram, with the components' data on it."""
    return system_graph(as_model(model))


def study(
    models: ModelSource | Iterable[ModelSource],
    *,
    algo: str | Iterable[str],
    out: str | os.PathLike[str],
    runs: int = 50,
    grid: Grid | None = None,
    method: str | Iterable[str] = "decomposition",
    population: int | None = None,
    iterations: int | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    cluster: str | None = None,
    proof_time: float = PROOF_SECONDS,
    success_gap: float = 1e-4,
    bom: bool = False,
) -> StudyResult:
    """Run every setting of every algorithm on every model, and leave the results in `out`.

    `grid` is like `{"fa.alpha": "0.1:1:0.1", "fa.gamma": [0.01, 0.1, 1]}`. Called again with the
    same folder, it continues where it stopped. Raises `ModelError`.
    """
    conduct = ExecutionOptions(jobs, cluster, proof_time, success_gap)
    sources = models if isinstance(models, Iterable) and not isinstance(models, str) else [models]
    budget = {"population": population, "iterations": iterations, "evaluations": evaluations}
    plan = plan_study(list(map(as_model, sources)), algo, method, grid or {}, budget, runs, seed)
    return conduct_study(plan, Path(out), conduct, Stop(), no_progress, bom)
