"""Find a design, by proof or by search, and bound how far from the optimum it can be."""

import os
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from rrapdsl.model.model import Method, Model
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.result import Prover, Request
from rrapdsl.search.settings import Settings
from rrapdsl.support.atomic_files import check_writable, write_whole
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.common.arguments import PROOF_SECONDS, check_objective
from rrapdsl.tasks.common.certifying import certify, check_certifiable
from rrapdsl.tasks.common.cross_check import first_prover, raise_if_contradicted, run_cross_check
from rrapdsl.tasks.common.load import ModelSource, as_model, model_files
from rrapdsl.tasks.common.progress import Progress, no_progress
from rrapdsl.tasks.common.proving import watch_proof
from rrapdsl.tasks.solve.plan import Plan
from rrapdsl.tasks.solve.result import Solution
from rrapdsl.tasks.solve.runs import run_search
from rrapdsl.tasks.solve.work import Work, write_up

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
    prover: Prover | None = None,
    solver: str | None = None,
    cross_check: bool = False,
    certificate: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    top: int | None = None,
) -> Solution:
    """The proven optimum or, with a metaheuristic as `algo`, its design beside a proven bound.

    The arguments are the flags of `rrapdsl solve`; `bound=False` is `--no-bound`.
    """
    plan = Plan(
        algo=algo,
        method=method,
        population=population,
        iterations=iterations,
        runs=runs,
        seed=seed,
        options=options or {},
        polish=polish,
        bound=bound,
        gap=gap,
        time_limit=time_limit,
        prover=prover,
        solver=solver,
        cross_check=cross_check,
        certificate=None if certificate is None else Path(certificate),
        jobs=jobs,
        top=top,
    )
    stop = Stop().within(time_limit)
    solution = carry_out(as_model(model), plan, stop)
    raise_if_contradicted(solution.cross_check)
    return solution


def bound(
    model: ModelSource,
    *,
    method: Method = "decomposition",
    gap: float | None = None,
    time_limit: float | None = None,
    prover: Prover | None = None,
    solver: str | None = None,
    cross_check: bool = False,
    certificate: str | os.PathLike[str] | None = None,
    write: str | os.PathLike[str] | None = None,
) -> Solution:
    """A bound that no feasible design beats. `write` is a .lp or .mps file for the relaxation."""
    path = None if write is None else Path(write)
    plan = Plan(
        method=method,
        gap=gap,
        time_limit=time_limit,
        prover=prover,
        solver=solver,
        cross_check=cross_check,
        certificate=None if certificate is None else Path(certificate),
        write=path,
    )
    stop, loaded = Stop().within(time_limit), as_model(model)
    if path is not None:
        check_writable(path, model_files(loaded))
    solution = carry_out(loaded, plan, stop)
    raise_if_contradicted(solution.cross_check)
    if path is not None:
        write_whole(path, solution.details.program)
    return solution


def carry_out(model: Model, plan: Plan, stop: Stop, progress: Progress = no_progress) -> Solution:
    """`stop` already holds the plan's time limit."""
    check_objective(model)
    if plan.certificate:
        check_certifiable(model, plan.certificate)
    work = Work(Problem(model, plan.method))
    settings = plan.search_settings()
    proving = stop.within(stop.remaining / 2) if plan.certificate else stop
    first = proving.within(proving.remaining / 2) if plan.cross_check else proving
    if settings is None:
        _prove(work, plan, first, progress)
    elif plan.bound:
        _search_and_prove(work, plan, settings, first, progress)
    else:
        _search(work, plan, settings, stop, progress)
    if plan.cross_check and work.proof:
        work.cross_check = run_cross_check(
            work.problem, work.proof, plan.solver, plan.target_gap, proving, progress
        )
    solution = write_up(work, plan, stop)
    if plan.certificate and work.proof:
        made = certify(work.problem, work.proof, plan.certificate, plan.target_gap, stop, progress)
        solution = replace(solution, certificate=made)
    return solution


def _search_and_prove(
    work: Work, plan: Plan, settings: Settings, stop: Stop, progress: Progress
) -> None:
    """A short proof goes first, so that there is a bound however the search ends.

    The prover never sees the search's design, which leaves each a check on the other.
    """
    from rrapdsl.proof.prove import check_bound

    _prove(work, plan, stop, progress, min(_FIRST_PROOF_SECONDS, stop.remaining / 2))
    assert work.proof is not None
    unfinished = work.proof.stopped != "finished"
    half = stop.remaining / 2
    share = half if unfinished and half > work.seconds["bound"] else None
    _search(work, plan, settings, stop.within(share), progress)
    if unfinished and not stop.due:
        _prove(work, plan, stop, progress)
    if work.searched.best is not None:
        check_bound(work.problem, work.proof.bound, work.searched.best)


def _search(work: Work, plan: Plan, settings: Settings, stop: Stop, progress: Progress) -> None:
    began = time.perf_counter()
    work.searched = run_search(work.problem, plan, settings, stop, progress)
    work.seconds["search"] += time.perf_counter() - began


def _prove(
    work: Work, plan: Plan, stop: Stop, progress: Progress, seconds: float | None = None
) -> None:
    from rrapdsl.proof.prove import prove, prove_and_export

    began, problem = time.perf_counter(), work.problem
    history: list[tuple[float, float]] = []
    stop = stop.within(PROOF_SECONDS if plan.time_limit is None else None)
    watch = watch_proof(problem.goal, progress, history)
    request = Request(plan.target_gap, stop.within(seconds), None, watch, plan.solver)
    if plan.write is None:
        prover = first_prover(problem, plan.first_prover, plan.cross_check)
        proof = prove(problem, request, prover)
    else:
        as_lp = plan.write.suffix.lower() == ".lp"
        proof, work.program = prove_and_export(problem, request, ".lp" if as_lp else ".mps")
    if work.proof is None or proof.bound >= work.proof.bound:
        work.proof_history = history
    # A proof that finished stands alone, so that the output does not depend on the clock.
    earlier = None if proof.stopped == "finished" else work.proof
    work.proof = earlier.with_later(proof) if earlier else proof
    if proof.infeasible:
        from rrapdsl.proof.conflict import find_conflict
        from rrapdsl.tasks.solve.nearest import find_nearest

        progress("finding the constraints that conflict", None)
        work.conflict = find_conflict(problem, stop)
        work.nearest = find_nearest(problem, work.conflict, stop)
    elif plan.top:
        from rrapdsl.tasks.solve.alternatives import rank_designs

        work.ranking = rank_designs(problem, proof, plan, stop, progress)
        if work.ranking.designs:
            work.proof = replace(proof, best=work.ranking.designs[0])
    work.seconds["bound"] += time.perf_counter() - began
