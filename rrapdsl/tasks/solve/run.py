"""§ Say what this file is for."""

import math
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from rrapdsl.model.model import Method, Model
from rrapdsl.problem.credibility import credibility_met
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.proof.kernel import Proof, ProofRequest, ProverOption
from rrapdsl.search.options import Settings
from rrapdsl.support.output_files import check_writable, write_atomically
from rrapdsl.support.stopping import Stop, StopReason
from rrapdsl.support.version import __version__
from rrapdsl.tasks.constraints import binding_constraints, constraint_sides
from rrapdsl.tasks.designs import design_dict, estimate_warnings, exact_evaluation, measure_values
from rrapdsl.tasks.loading import ModelSource, as_model, model_files, model_warnings
from rrapdsl.tasks.options import PROOF_SECONDS, check_objective
from rrapdsl.tasks.progress import ProgressCallback, no_progress
from rrapdsl.tasks.proving import (
    bound_figures,
    certify,
    check_certifiable,
    finite,
    first_prover,
    raise_if_contradicted,
    run_cross_check,
    status_of,
    watch_proof,
)
from rrapdsl.tasks.results.design import blocks_of
from rrapdsl.tasks.results.proof import CrossCheck
from rrapdsl.tasks.results.solution import (
    Alternative,
    ConstraintUse,
    Nearest,
    Ranking,
    Solution,
    SolutionDetails,
)
from rrapdsl.tasks.solve.metaheuristics import (
    Searched,
    loss_statistics,
    objective_statistics,
    run_search,
)
from rrapdsl.tasks.solve.plan import SolvePlan

# § What a solve has found so far, and its writing up as a `Solution`.


_WRITING_UP_SECONDS = 0.2


@dataclass
class Work:
    problem: Problem
    proof: Proof | None = None
    searched: Searched = field(default_factory=Searched)
    conflict: list[int] = field(default_factory=list)
    nearest: Nearest | None = None
    ranking: Ranking | None = None
    proof_history: list[tuple[float, float]] = field(default_factory=list)
    program: str = ""
    cross_check: CrossCheck | None = None
    seconds: dict[str, float] = field(default_factory=lambda: {"search": 0.0, "bound": 0.0})


def build_solution(work: Work, plan: SolvePlan, stop: Stop) -> Solution:
    problem, model, goal = work.problem, work.problem.model, work.problem.goal
    proven = work.proof.best if work.proof else None
    bound = work.proof.bound if work.proof else -math.inf
    best = proven if plan.algo == "exact" else work.searched.best
    gap = goal.gap(best.loss, bound) if best else math.inf
    status = status_of(best, bound, gap <= plan.target_gap)
    beaten = status != "optimal" and proven and (best is None or proven.loss < best.loss)
    better = proven if beaten else None
    exact = exact_evaluation(problem, best) if best else None
    design = design_dict(problem, best.design) if best else None
    statistics = loss_statistics(goal, work.searched.losses)
    bound_objective, bound_unreliability = bound_figures(goal, bound)
    grace = Stop().within(max(stop.remaining, _WRITING_UP_SECONDS))
    return Solution(
        status=status,
        stopped=_stopped(work, stop),
        objective=best.objective if best else None,
        bound=bound_objective,
        unreliability_bound=bound_unreliability,
        gap=finite(gap),
        reliability=exact.reliability if exact else None,
        unreliability=exact.unreliability if exact else None,
        design=design,
        blocks=blocks_of(design) if design else {},
        measures=measure_values(problem, exact),
        resources=dict(best.resources) if best else {},
        constraints=_constraints(problem, best, status == "optimal", grace) if best else (),
        prover=work.proof.prover if work.proof else None,
        cross_check=work.cross_check,
        conflict=tuple(model.constraints[index].text for index in work.conflict),
        better_objective=better.objective if better else None,
        better_design=design_dict(problem, better.design) if better else None,
        alternatives=tuple(
            Alternative(each.objective, design_dict(problem, each.design))
            for each in (work.ranking.designs if work.ranking else ())
        ),
        statistics=objective_statistics(goal, statistics) if statistics else None,
        runs=work.searched.outcomes(goal),
        warnings=(*map(str, model_warnings(model)), *estimate_warnings(problem, best)),
        model=model.source,
        title=model.title,
        digest=model.digest,
        overrides=dict(model.overrides),
        algorithm=plan.algo,
        method=plan.method,
        seed=int(plan.seed),
        settings=plan.settings(),
        version=__version__,
        seconds=work.seconds,
        details=SolutionDetails(
            problem,
            best,
            better,
            bound,
            statistics,
            work.searched.runs,
            tuple(work.proof_history),
            work.program,
            work.nearest,
            work.ranking,
        ),
    )


def _stopped(work: Work, stop: Stop) -> StopReason:
    if stop.interrupt.is_set():
        return "interrupted"
    endings = {part.stopped for part in (work.searched, work.proof, work.ranking) if part}
    return "finished" if endings == {"finished"} else "time limit"


def _constraints(
    problem: Problem, best: Evaluation, optimal: bool, stop: Stop
) -> tuple[ConstraintUse, ...]:
    binding = binding_constraints(problem, best, optimal, stop)
    uses = []
    for index, constraint in enumerate(problem.constraints):
        standing = best.constraints[index]
        both = constraint_sides(constraint, standing, best)
        uses.append(
            ConstraintUse(
                text=constraint.source.text,
                value=float(both.value),
                limit=float(both.limit),
                # The design is feasible, so a slack below 0 is rounding.
                slack=max(0.0, standing.slack),
                binding=index in binding,
                credibility=credibility_met(problem, best.design, index),
            )
        )
    return tuple(uses)


# § Find a design, by proof or by search, and bound how far from the optimum it can be.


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
) -> Solution:
    """The proven optimum or, with a metaheuristic as `algo`, its design beside a proven bound.

    The arguments are the flags of `rrapdsl solve`; `bound=False` is `--no-bound`.
    """
    plan = SolvePlan(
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
    solution = run_solve(as_model(model), plan, stop)
    raise_if_contradicted(solution.cross_check)
    return solution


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
) -> Solution:
    """A bound that no feasible design beats. `write` is a .lp or .mps file for the relaxation."""
    path = None if write is None else Path(write)
    plan = SolvePlan(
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
    solution = run_solve(loaded, plan, stop)
    raise_if_contradicted(solution.cross_check)
    if path is not None:
        write_atomically(path, solution.details.program)
    return solution


def run_solve(
    model: Model, plan: SolvePlan, stop: Stop, progress: ProgressCallback = no_progress
) -> Solution:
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
    solution = build_solution(work, plan, stop)
    if plan.certificate and work.proof:
        made = certify(work.problem, work.proof, plan.certificate, plan.target_gap, stop, progress)
        solution = replace(solution, certificate=made)
    return solution


def _search_and_prove(
    work: Work, plan: SolvePlan, settings: Settings, stop: Stop, progress: ProgressCallback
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


def _search(
    work: Work, plan: SolvePlan, settings: Settings, stop: Stop, progress: ProgressCallback
) -> None:
    began = time.perf_counter()
    work.searched = run_search(work.problem, plan, settings, stop, progress)
    work.seconds["search"] += time.perf_counter() - began


def _prove(
    work: Work,
    plan: SolvePlan,
    stop: Stop,
    progress: ProgressCallback,
    seconds: float | None = None,
) -> None:
    from rrapdsl.proof.prove import prove, prove_and_export

    began, problem = time.perf_counter(), work.problem
    history: list[tuple[float, float]] = []
    stop = stop.within(PROOF_SECONDS if plan.time_limit is None else None)
    watch = watch_proof(problem.goal, progress, history)
    request = ProofRequest(plan.target_gap, stop.within(seconds), None, watch, plan.solver)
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
        from rrapdsl.proof.prove import find_conflict
        from rrapdsl.tasks.solve.alternatives import find_nearest

        progress("finding the constraints that conflict", None)
        work.conflict = find_conflict(problem, stop)
        work.nearest = find_nearest(problem, work.conflict, stop)
    elif plan.top:
        from rrapdsl.tasks.solve.alternatives import rank_designs

        work.ranking = rank_designs(problem, proof, plan, stop, progress)
        if work.ranking.designs:
            work.proof = replace(proof, best=work.ranking.designs[0])
    work.seconds["bound"] += time.perf_counter() - began
