"""The public functions that join a task to its reports: `draw`, `study` and `to_networkx`."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rrapdsl.outputs import run_study
from rrapdsl.problem.problem import Problem
from rrapdsl.report.drawing.files import Picture, picture_file, picture_format
from rrapdsl.report.drawing.system import draw_system
from rrapdsl.support.output_files import check_writable, write_atomically
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.designs import design_dict
from rrapdsl.tasks.given.design import DesignLists
from rrapdsl.tasks.given.saved import DesignSource, resolve_design
from rrapdsl.tasks.loading import ModelSource, as_model, model_files
from rrapdsl.tasks.networkx_graph import system_graph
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
    """Draw a model's system as a diagram, with or without a design on it.

    Parameters
    ----------
    model : Model, str or path
        A loaded model, a model's file, or the name of a built-in one.
    design : Solution, dict, str or path, optional
        The design to show: a solution, its `design`, or the file of a saved result.
    path : str or path, optional
        An .svg, .png or .pdf file to write the diagram to.

    Returns
    -------
    Picture
        The diagram, which a notebook shows. It has the text `svg`, and any `warnings`.

    Raises
    ------
    ModelError
        If the model or the design is not valid, or the system is too large to draw.

    Examples
    --------
    >>> import rrapdsl
    >>> picture = rrapdsl.draw("bridge", rrapdsl.solve("bridge"))
    >>> picture.svg.startswith("<svg"), "n = 4" in picture.svg
    (True, True)
    """
    loaded = as_model(model)
    notes: list[str] = []
    shown = None
    if path is not None:
        picture_format(Path(path))
        saved = [Path(design)] if isinstance(design, str | os.PathLike) else []
        check_writable(Path(path), [*model_files(loaded), *saved])
    if design is not None:
        problem = Problem(loaded)
        chosen = resolve_design(problem, design, DesignLists(None, None, None, None), notes)
        shown = design_dict(problem, chosen) if chosen else None
    drawing = draw_system(loaded, shown)
    if path is not None:
        write_atomically(
            Path(path), picture_file(drawing, loaded.title, picture_format(Path(path)), notes)
        )
    return Picture(str(picture_file(drawing, loaded.title, "svg", notes)), tuple(notes))


def to_networkx(model: ModelSource) -> Any:
    """Convert a model's system to a networkx graph, with the components' data on it.

    Parameters
    ----------
    model : Model, str or path
        A loaded model, a model's file, or the name of a built-in one.

    Returns
    -------
    networkx.Graph
        A network of single components keeps its own nodes and links, in the simplest class of
        graph that can hold them. Any other system becomes its block diagram, as a `DiGraph`.

    Raises
    ------
    ModelError
        If the model is not valid, or its block diagram is too large.

    Examples
    --------
    >>> import rrapdsl
    >>> graph = rrapdsl.to_networkx("bridge")
    >>> graph.number_of_edges(), graph["a"]["b"]["component"]
    (5, 'c5')
    """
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
    """Compare metaheuristics over many runs, against each model's proven optimum.

    Every setting of every algorithm is run on every model, and the runs, tables and report are left
    in a folder. Called again with the same folder, it continues where it stopped.

    Parameters
    ----------
    models : Model, str or path, or an iterable of them
        Loaded models, models' files, or names of built-in ones.
    algo : str or iterable of str
        Any of "fa", "cs", "pso", "sso", "psso", "ga" and "adap-pso".
    out : str or path
        A new folder, or this study's own to continue it.
    runs : int, default 50
        The number of runs of each setting.
    grid : dict, optional
        The values to try for the algorithms' options, each as a list or as "first:last:step", as
        in `{"fa.alpha": "0.1:1:0.1", "fa.gamma": [0.01, 0.1, 1]}`.
    method : str or iterable of str, default "decomposition"
        How reliability is computed: "decomposition" is exact, and "paths" and "cuts" estimate it.
    population, iterations : int, optional
        The individuals in a run, and its iterations. Each algorithm has its own defaults.
    evaluations : int, optional
        One budget for every run, in place of `iterations`.
    seed : int, default 0
        The same seed gives the same runs.
    jobs : int, optional
        The number of processes on this machine.
    cluster : str, optional
        The address of a Dask scheduler whose workers do the runs, in place of `jobs`.
    proof_time : float, default 60
        The seconds allowed for the proof of each optimum.
    success_gap : float, default 1e-4
        The gap within which a run counts as a success.
    bom : bool, default False
        Start each CSV file with a byte order mark, so that Excel reads it as UTF-8.

    Returns
    -------
    StudyResult
        Every run, and the statistics of each setting on each model.

    Raises
    ------
    ModelError
        If a model or an argument is not valid, or the folder holds another study.

    Examples
    --------
    >>> import tempfile
    >>> import rrapdsl
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = rrapdsl.study("series", algo="ga", out=folder, runs=2, iterations=3, jobs=1)
    >>> result.finished_runs
    2
    """
    options = ExecutionOptions(jobs, cluster, proof_time, success_gap)
    sources = models if isinstance(models, Iterable) and not isinstance(models, str) else [models]
    budget = {"population": population, "iterations": iterations, "evaluations": evaluations}
    plan = plan_study(list(map(as_model, sources)), algo, method, grid or {}, budget, runs, seed)
    return run_study(plan, Path(out), options, Stop(), no_progress, bom)
