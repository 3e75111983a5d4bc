"""Find a design, by proof or by search, and bound how far from the optimum it can be.

`solve`, `bound` and their commands each make a `SolvePlan` and call `run_solve`, which lists the
stages. The proof itself is `rrapdsl.proof.prove`, and `build_solution` makes the result.
"""

import math
import os
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import replace

from rrapdsl.model.model import Method, Model
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.kernel import Proof, ProofRequest, ProverOption
from rrapdsl.proof.prove import check_bound, find_conflict, prove, prove_and_export
from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.output_files import check_writable, write_atomically
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.loading import ModelSource, as_model, check_objective, model_files
from rrapdsl.tasks.options import PROOF_SECONDS
from rrapdsl.tasks.progress import Progress, ProgressTracker
from rrapdsl.tasks.proving import (
    certify,
    check_certifiable,
    first_prover,
    raise_if_contradicted,
    run_cross_check,
)
from rrapdsl.tasks.results.solution import Solution
from rrapdsl.tasks.solve.plan import SolvePlan
from rrapdsl.tasks.solve.state import SolveState, build_solution

# Most proofs end within this. One that does not starts again once the search is over.
_FIRST_PROOF_SECONDS = 4.0


def solve(
    model: ModelSource,
    algo: str = "exact",
    *,
    method: Method = "decomposition",
    population: int | None = None,
    iterations: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    options: Mapping[str, object] | None = None,
    polish: bool = False,
    bound: bool = True,
    gap: float | None = None,
    time_limit: float | None = None,
    prover: ProverOption | None = None,
    solver: str | None = None,
    cross_check: bool = False,
    certificate: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    top: int | None = None,
    progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> Solution:
    """Find a model's best design, with a proven bound on how good any design can be.

    By default the design comes from a proof, and is the optimum to within `gap`. With a
    metaheuristic as `algo`, the design is the search's, and a separate proof says how far from the
    optimum it can be. Nothing is printed.

    Parameters
    ----------
    model : Model, str or path
        A model, the path of its file, or the name of a built-in model.
    algo : str, default "exact"
        `"exact"`, or a metaheuristic: `"fa"` (firefly), `"cs"` (cuckoo search), `"ga"` (genetic),
        or one of the swarms `"pso"`, `"sso"`, `"psso"` and `"adap-pso"`.
    method : {"decomposition", "paths", "cuts"}, default "decomposition"
        How reliability is reckoned: exactly, by the upper estimate from the minimal paths, or by
        the lower one from the minimal cuts.
    population : int, optional
        The individuals in a run of a metaheuristic. Each has its own default.
    iterations : int, optional
        The length of a run of a metaheuristic. Each has its own default.
    runs : int, optional
        The number of independent runs of a metaheuristic. The default is 1.
    seed : int, default 0
        The same seed gives the same result, unless time runs out.
    options : dict, optional
        The metaheuristic's own options, such as `{"pa": 0.3}`.
    polish : bool, default False
        Improve the r of each run of a metaheuristic with a local solver.
    bound : bool, default True
        With False, only the metaheuristic runs, and nothing is proven.
    gap : float, optional
        The relative gap to the bound within which a design counts as optimal. The default is 1e-6.
    time_limit : float, optional
        Seconds for the whole call. Without it, a proof gets 60 s and a metaheuristic runs to its
        end.
    prover : {"auto", "milp", "boxes"}, optional
        How the bound is proven. By default the model's shape decides.
    solver : str, optional
        The solver of the integer programs, such as `"cbc"` or `"glpk"`. The default is HiGHS.
    cross_check : bool, default False
        Prove the bound a second time, by the other prover, and compare.
    certificate : str or path, optional
        Write a certificate of the bound to this file, for `audit_certificate`.
    jobs : int, optional
        The processes that share the runs. The result does not depend on it.
    top : int, optional
        List this many of the best designs, in proven order, as `alternatives`. It needs
        `algo="exact"`.
    progress : callable, optional
        Called with a `Progress` record whenever there is news. It should return quickly.
    stop : threading.Event, optional
        Set it, from any thread, to end the work early. The best so far is returned, with `stopped
        == "interrupted"`.

    Returns
    -------
    Solution
        The `design`, with its `objective`, the `bound`, the `gap` and a `status`. A model with no
        feasible design gives a solution too, with the status `"infeasible"`.

    Raises
    ------
    ModelError
        If the model or an argument is bad, or the model has no objective.
    InternalError
        If a design beats a proven bound, which would be a fault in rrapdsl.

    Examples
    --------
    >>> import rrapdsl
    >>> solution = rrapdsl.solve("series")
    >>> solution.status, round(solution.reliability, 5)
    ('optimal', 0.93168)
    >>> [entry["n"] for entry in solution.design.values()]
    [3, 2, 2, 3, 3]

    Search with a genetic algorithm, and compare its design with the bound:

    >>> found = rrapdsl.solve("series", "ga", iterations=20, seed=1)
    >>> found.objective <= found.bound
    True
    """
    return _solve_for_caller(model, SolvePlan.from_arguments(locals()), progress, stop)


def bound(
    model: ModelSource,
    *,
    method: Method = "decomposition",
    gap: float | None = None,
    time_limit: float | None = None,
    prover: ProverOption | None = None,
    solver: str | None = None,
    cross_check: bool = False,
    certificate: str | os.PathLike[str] | None = None,
    write: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> Solution:
    """Prove a bound on the objective that no feasible design can beat.

    This is an exact `solve` that can also export the relaxation behind the bound.

    Parameters
    ----------
    model : Model, str or path
        A model, the path of its file, or the name of a built-in model.
    method : {"decomposition", "paths", "cuts"}, default "decomposition"
        How reliability is reckoned: exactly, by the upper estimate from the minimal paths, or by
        the lower one from the minimal cuts.
    gap : float, optional
        The relative gap to the bound within which a design counts as optimal. The default is 1e-6.
    time_limit : float, optional
        Seconds for the whole call. Without it, a proof gets 60 s.
    prover : {"auto", "milp", "boxes"}, optional
        How the bound is proven. By default the model's shape decides.
    solver : str, optional
        The solver of the integer programs, such as `"cbc"` or `"glpk"`. The default is HiGHS.
    cross_check : bool, default False
        Prove the bound a second time, by the other prover, and compare.
    certificate : str or path, optional
        Write a certificate of the bound to this file, for `audit_certificate`.
    write : str or path, optional
        Write the final mixed-integer relaxation to this `.lp` or `.mps` file.
    progress : callable, optional
        Called with a `Progress` record whenever there is news. It should return quickly.
    stop : threading.Event, optional
        Set it, from any thread, to end the work early. The best so far is returned, with `stopped
        == "interrupted"`.

    Returns
    -------
    Solution
        The `bound`, with the best `design` that the proof found.

    Raises
    ------
    ModelError
        If the model or an argument is bad, or the model has no objective.
    InternalError
        If a design beats a proven bound, which would be a fault in rrapdsl.

    Examples
    --------
    >>> import rrapdsl
    >>> round(rrapdsl.bound("series").bound, 4)
    0.9317
    """
    return _solve_for_caller(model, SolvePlan.from_arguments(locals()), progress, stop)


def _solve_for_caller(
    source: ModelSource,
    plan: SolvePlan,
    listener: Callable[[Progress], object] | None,
    event: threading.Event | None,
) -> Solution:
    """Load the model, run the solve and write any relaxation, for a caller from Python."""
    if listener is not None and not callable(listener):
        raise refusal("`progress` is not a function", "give one that takes a record, such as print")
    if event is not None and not hasattr(event, "is_set"):
        raise refusal("`stop` is not an event", "give a threading.Event, and set it to stop")
    stop = Stop() if event is None else Stop(interrupt=event)
    stop = stop.within(plan.time_limit)
    model = as_model(source)
    if plan.write:
        check_writable(plan.write, model_files(model))
    solution = run_solve(model, plan, stop, ProgressTracker(listener))
    raise_if_contradicted(solution.cross_check)
    if plan.write:
        write_atomically(plan.write, solution.details.program)
    return solution


def run_solve(
    model: Model, plan: SolvePlan, stop: Stop, progress: ProgressTracker | None = None
) -> Solution:
    """Run the plan's proof and search, then any cross-check, then any certificate.

    `stop` must already include the plan's time limit.
    """
    progress = progress or ProgressTracker()
    check_objective(model)
    if plan.certificate:
        check_certifiable(model, plan.certificate)
    problem = Problem(model, plan.method)
    state = SolveState(problem)
    # A certificate and a cross-check each keep half of the time for themselves.
    proofs_stop = stop.within(stop.remaining / 2) if plan.certificate else stop
    first_stop = proofs_stop.within(proofs_stop.remaining / 2) if plan.cross_check else proofs_stop
    if plan.algo == "exact":
        _prove(state, plan, first_stop, progress)
    elif plan.bound:
        _prove_and_search(state, plan, first_stop, progress)
    else:
        _search(state, plan, stop, progress)
    if plan.cross_check and state.proof:
        state.cross_check = run_cross_check(problem, state.proof, plan, proofs_stop, progress)
    solution = build_solution(state, plan, stop)
    if plan.certificate and state.proof:
        written = certify(problem, state.proof, plan.certificate, plan.target_gap, stop, progress)
        solution = replace(solution, certificate=written)
    return solution


def _prove(
    state: SolveState,
    plan: SolvePlan,
    stop: Stop,
    progress: ProgressTracker,
    seconds: float | None = None,
) -> None:
    """Prove the optimum for at most `seconds`, and add the proof to any that `state` has."""
    began = time.perf_counter()
    problem = state.problem
    history: list[tuple[float, float]] = []
    stop = stop.within(PROOF_SECONDS if plan.time_limit is None else None)
    watch = progress.watch_proof(problem.goal, history)
    request = ProofRequest(
        gap=plan.target_gap, stop=stop.within(seconds), progress=watch, solver=plan.solver
    )
    if plan.write is None:
        # The option only limits which of `PROOF_METHODS` may run; `prove` chooses among them.
        proof = prove(problem, request, first_prover(problem, plan.requested_prover, plan))
    else:
        as_lp = plan.write.suffix.lower() == ".lp"
        proof, state.program = prove_and_export(problem, request, ".lp" if as_lp else ".mps")
    if state.proof is None or proof.bound >= state.proof.bound:
        state.proof_history = history
    # A proof that finished stands alone, so that the output does not depend on the clock.
    earlier = None if proof.stopped == "finished" else state.proof
    state.proof = merged = earlier.merge(proof) if earlier else proof
    loss = merged.best.loss if merged.best else math.inf
    progress.report_best("proving", problem.goal, loss, merged.bound)
    if proof.infeasible or plan.top:
        _find_alternatives(state, proof, plan, stop, progress)
    state.seconds["bound"] += time.perf_counter() - began


def _find_alternatives(
    state: SolveState, proof: Proof, plan: SolvePlan, stop: Stop, progress: ProgressTracker
) -> None:
    """Explain an infeasible model by a conflict and its nearest design, or rank the top designs."""
    from rrapdsl.tasks.solve.alternatives import find_nearest, rank_designs

    if proof.infeasible:
        progress("finding the constraints that conflict", None)
        state.conflict = find_conflict(state.problem, stop)
        state.nearest = find_nearest(state.problem, state.conflict, stop)
    else:
        state.ranking = rank_designs(state.problem, proof, plan, stop, progress)
        if state.ranking.designs:
            state.proof = replace(proof, best=state.ranking.designs[0])


def _search(state: SolveState, plan: SolvePlan, stop: Stop, progress: ProgressTracker) -> None:
    """Run the plan's metaheuristic, and keep its result and its time in `state`."""
    from rrapdsl.tasks.solve.metaheuristics import run_search

    began = time.perf_counter()
    state.search = run_search(state.problem, plan, stop, progress)
    state.seconds["search"] += time.perf_counter() - began


def _prove_and_search(
    state: SolveState, plan: SolvePlan, stop: Stop, progress: ProgressTracker
) -> None:
    """Run a short proof, then the metaheuristic, then the proof again if it was unfinished.

    With the proof first, there is a bound however the search ends. The prover never sees the
    search's design, which leaves each a check on the other.
    """
    _prove(state, plan, stop, progress, min(_FIRST_PROOF_SECONDS, stop.remaining / 2))
    assert state.proof is not None
    unfinished = state.proof.stopped != "finished"
    half = stop.remaining / 2
    search_seconds = half if unfinished and half > state.seconds["bound"] else None
    _search(state, plan, stop.within(search_seconds), progress)
    if unfinished and not stop.due:
        _prove(state, plan, stop, progress)
    if state.search and state.search.best is not None:
        check_bound(state.problem, state.proof.bound, state.search.best)
