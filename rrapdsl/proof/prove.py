"""Prove a bound: reduce the problem, run the methods that apply, and check what they say."""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from rrapdsl.model.quantity import Linear, Objective
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import TOLERANCE
from rrapdsl.proof.kernel import (
    Incumbent,
    Proof,
    ProofRequest,
    ProverOption,
    is_within_gap,
    trivial_bound,
)
from rrapdsl.proof.methods import MILP, PROOF_METHODS, ProofJob, solve_milps
from rrapdsl.proof.presolve.reductions import presolve
from rrapdsl.support.diagnostics import InternalError, refusal
from rrapdsl.support.stopping import Stop

if TYPE_CHECKING:
    from rrapdsl.proof.relaxation.node import RelaxationProof

_PRESOLVE = ("presolve",)
_ANY_DESIGN = Objective("minimize", Linear(), "0")


def prove(problem: Problem, request: ProofRequest, prover: ProverOption = "auto") -> Proof:
    """Find the best design that can be found, and a bound that no feasible design beats."""
    if problem.assemblies:
        from rrapdsl.proof.architectures import prove_assembled

        proof = prove_assembled(problem, request, partial(prove, prover=prover))
    else:
        proof = _prove_plain(problem, request, prover)
    if prover != "auto":
        proof = replace(proof, prover=prover)
    return _checked(problem, request, proof)


def _prove_plain(problem: Problem, request: ProofRequest, prover: ProverOption) -> Proof:
    """Presolve a problem with no `repeat`, `one_of` or `standby`, and run the proof methods."""
    goal = problem.goal
    presolved = presolve(problem, request.stop)
    if presolved is None:
        start = Incumbent(goal, 0.0, request.start).best
        return Proof(start, trivial_bound(goal), request.stop.reason, methods=_PRESOLVE)
    if presolved.infeasible:
        return Proof(None, math.inf, "finished", methods=_PRESOLVE)
    job = ProofJob(presolved, request, prover)
    proof = Proof(None, -math.inf, "finished", methods=_PRESOLVE)
    for method in PROOF_METHODS:
        if prover in ("auto", method.prover) and method.applies(job):
            proof = proof.merge(method.label(method.run(job)))
            loss = proof.best.loss if proof.best else math.inf
            if request.stop.due or is_within_gap(goal, loss, proof.bound, request.attainable_gap):
                break
            job.request = _resumed(request, proof)
    return proof


def _resumed(request: ProofRequest, earlier: Proof) -> ProofRequest:
    """Return a request that starts from a proof's design, and reports no bound below its own."""

    def progress(loss: float, bound: float) -> None:
        request.progress(loss, max(bound, earlier.bound))

    return replace(request, start=earlier.best, progress=progress)


def prove_and_export(
    problem: Problem, request: ProofRequest, suffix: Literal[".lp", ".mps"]
) -> tuple[Proof, str]:
    """Prove by integer programs, and also return the last of them as text for any other solver."""
    from rrapdsl.proof.architectures import only_flattening
    from rrapdsl.proof.milp.export import export

    if problem.assemblies:
        plain = only_flattening(problem, request.stop, "--write")
        proof, solved = _prove_for_export(plain.problem, replace(request, start=None))
        best = problem.assess(plain.lift(proof.best.design)) if proof.best else None
        proof = replace(proof, best=best)
    else:
        proof, solved = _prove_for_export(problem, request)
    return _checked(problem, request, proof), export(problem, solved, suffix)


def _prove_for_export(
    problem: Problem, request: ProofRequest
) -> "tuple[Proof, RelaxationProof | None]":
    """Prove by integer programs, and return their relaxation too, unless presolve leaves none."""
    presolved = presolve(problem, request.stop)
    if presolved is None:
        raise refusal("there was no time to build a relaxation to write", "allow more time")
    if presolved.infeasible:
        return Proof(None, math.inf, "finished", "milp", methods=_PRESOLVE), None
    solved = solve_milps(ProofJob(presolved, request, "milp"))
    return replace(solved.proof, prover="milp", methods=(*_PRESOLVE, MILP.name)), solved


def find_conflict(problem: Problem, stop: Stop) -> list[int]:
    """Find the indexes of constraints that conflict, in a problem that is proven infeasible.

    This is the deletion filter for an irreducible infeasible subsystem: each constraint is left out
    in turn, and stays out if the rest are still proven infeasible. So each that is returned is
    needed, unless `stop` came first. The list is empty if no design has all its resources defined.
    """
    model = problem.model
    conflict = list(range(len(model.constraints)))
    for index in reversed(range(len(model.constraints))):
        if stop.due:
            break
        others = [other for other in conflict if other != index]
        constraints = tuple(model.constraints[other] for other in others)
        relaxed = replace(model, objective=_ANY_DESIGN, constraints=constraints)
        share = stop.within(stop.remaining / 2)
        if prove(problem.with_model(relaxed), ProofRequest(stop=share)).infeasible:
            conflict = others
    return conflict


def check_bound(problem: Problem, bound: float, design: Evaluation) -> None:
    """Raise `InternalError` if a feasible design beats the bound by more than its own rounding."""
    beats = design.feasible and design.loss < bound
    if beats and design.loss < bound - _loss_rounding(problem, design):
        claim = "no design is feasible"
        if bound < math.inf:
            claim = f"none is better than {problem.goal.objective(bound)!r}"
        raise InternalError(
            f"a feasible design reaches {design.objective!r}, but the proof says that {claim}"
        )


def _checked(problem: Problem, request: ProofRequest, proof: Proof) -> Proof:
    """Return the proof, after checking its bound against its own design and the starting one."""
    for design in (proof.best, request.start):
        if design:
            check_bound(problem, proof.bound, design)
    return proof


def _loss_rounding(problem: Problem, design: Evaluation) -> float:
    """Compute how far the order of a sum can move the loss of a design like this one."""
    size, row = abs(design.loss), problem.goal.row
    if not problem.goal.reliability_alone:
        counts, r = problem.slots.columns(design.design)
        size = abs(row.limit) + row.weight * design.chances(row)[0]
        for index, coefficient in row.sums:
            terms = problem.sums[index].values(np.arange(len(counts)), counts, r)
            size += float(np.abs(coefficient * terms) @ problem.copies(counts[:, None])[:, 0])
    return TOLERANCE * size
