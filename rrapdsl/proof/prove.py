"""§ Say what this file is for."""

import math
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from rrapdsl.model.quantity import Linear, Objective
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import TOLERANCE
from rrapdsl.proof.architectures import only_flattening, prove_assembled
from rrapdsl.proof.discrete.portfolio import prove_discrete
from rrapdsl.proof.kernel import Proof, ProofRequest, ProverName, ProverOption
from rrapdsl.proof.lagrangian.branch_and_bound import prove_by_decomposition
from rrapdsl.proof.local_search import local_search
from rrapdsl.proof.milp.outer_approximation import MilpRefinement
from rrapdsl.proof.polish import is_separable
from rrapdsl.proof.presolve.configurations import Configurations
from rrapdsl.proof.presolve.reductions import presolve
from rrapdsl.proof.presolve.rows import RelaxedRows
from rrapdsl.proof.relaxation.formulation import LEAST_GAP
from rrapdsl.proof.relaxation.node import Attempt, prove_by_relaxation
from rrapdsl.proof.relaxation.spatial_branch_and_bound import SpatialBranchAndBound
from rrapdsl.support.diagnostics import InternalError, refusal
from rrapdsl.support.stopping import Stop

# § Choose a prover from the model's shape, run it, and check what it says.


# HiGHS's search pays on a series with more components than this to decide.
_LONG_SERIES = 10
# So few take a dozen linear programs, which is quicker than a local search and batches.
_FEW_COMPONENTS = 5
# Where the decomposition steps aside, no later step is as good at finding designs.
_MOST_SEARCHES = 4


def prove(problem: Problem, request: ProofRequest, prover: ProverOption = "auto") -> Proof:
    """The best design that can be found, and a bound that no feasible design beats."""
    if problem.assemblies:
        proof = prove_assembled(problem, request, partial(prove, prover=prover))
        proof = proof if prover == "auto" else replace(proof, prover=prover)
        return _checked(problem, request, proof)
    presolved = presolve(problem, request.stop)
    named: ProverName = "boxes" if prover == "auto" else prover
    if presolved is None:
        return _checked(problem, request, _unstarted(problem, request, named))
    relaxed_rows, domains = presolved
    if not all(map(len, domains)):
        proof = Proof(None, math.inf, "finished", named)
    elif not _by_boxes(relaxed_rows, domains, request, prover):
        attempt = _by_milp(relaxed_rows, domains, request)
        proof = attempt.proof
        if prover == "auto" and not (attempt.tracker.over or proof.infeasible):
            # The integer program has stalled, with time to spare.
            proof = proof.with_later(
                _in_boxes(relaxed_rows, domains, replace(request, start=proof.best))
            )
    else:
        proof = _in_boxes(relaxed_rows, domains, request)
    return _checked(problem, request, proof)


def prove_and_export(
    problem: Problem, request: ProofRequest, suffix: Literal[".lp", ".mps"]
) -> tuple[Proof, str]:
    """A proof by the integer program, and the text of that program for any other solver."""
    from rrapdsl.proof.milp.export import export

    if problem.assemblies:
        plain = only_flattening(problem, request.stop, "--write")
        proof, attempt = _for_export(plain.problem, replace(request, start=None))
        best = problem.assess(plain.lift(proof.best.design)) if proof.best else None
        proof = replace(proof, best=best)
    else:
        proof, attempt = _for_export(problem, request)
    return _checked(problem, request, proof), export(problem, attempt, suffix)


def _for_export(problem: Problem, request: ProofRequest) -> tuple[Proof, Attempt | None]:
    presolved = presolve(problem, request.stop)
    if presolved is None:
        raise refusal("there was no time to build a relaxation to write", "allow more time")
    relaxed_rows, domains = presolved
    if not all(map(len, domains)):
        return Proof(None, math.inf, "finished", "milp"), None
    attempt = _by_milp(relaxed_rows, domains, request)
    return attempt.proof, attempt


def check_bound(problem: Problem, bound: float, design: Evaluation) -> None:
    """Raise `InternalError` if a feasible design beats the bound by more than its own rounding."""
    if design.feasible and design.loss < bound and design.loss < bound - _rounding(problem, design):
        claim = "no design is feasible"
        if bound < math.inf:
            claim = f"none is better than {problem.goal.objective(bound)!r}"
        raise InternalError(
            f"a feasible design reaches {design.objective!r}, but the proof says that {claim}"
        )


def _by_milp(
    relaxed_rows: RelaxedRows, domains: list[Configurations], request: ProofRequest
) -> Attempt:
    search = partial(MilpRefinement, solver=request.solver)
    return prove_by_relaxation(search, relaxed_rows, domains, request)


def _in_boxes(
    relaxed_rows: RelaxedRows, domains: list[Configurations], request: ProofRequest
) -> Proof:
    if any(domain.open.any() for domain in domains):
        return _with_free_r(relaxed_rows, domains, request)
    return prove_discrete(relaxed_rows, domains, request)


def _with_free_r(
    relaxed_rows: RelaxedRows, domains: list[Configurations], request: ProofRequest
) -> Proof:
    """A design first, then the decomposition, and the general prover for whatever is left."""
    problem, first = relaxed_rows.problem, None
    # A series of components has a tight linear relaxation, and good designs from rounding it.
    if not is_separable(problem) and len(domains) > _FEW_COMPONENTS:
        for seed in range(min(_MOST_SEARCHES, len(domains) // _FEW_COMPONENTS)):
            found = local_search(relaxed_rows, domains, request.stop, seed).best
            designs = [x for x in (request.start, found) if x and x.feasible]
            request = replace(request, start=min(designs, key=lambda x: x.loss, default=None))
            if first := prove_by_decomposition(relaxed_rows, domains, request):
                break
    if first and first.best:
        gap = problem.goal.gap(first.best.loss, first.bound)
        if request.stop.due or gap <= max(request.gap, LEAST_GAP):
            return first
        report, known = request.progress, first.bound
        request = replace(request, start=first.best, progress=lambda x, y: report(x, max(y, known)))
    proof = prove_by_relaxation(SpatialBranchAndBound, relaxed_rows, domains, request).proof
    return first.with_later(proof) if first else proof


def _unstarted(problem: Problem, request: ProofRequest, prover: ProverName) -> Proof:
    start = request.start if request.start and request.start.feasible else None
    bound = 0.0 if problem.goal.reliability_alone else -math.inf
    return Proof(start, bound, request.stop.reason, prover)


def _rounding(problem: Problem, design: Evaluation) -> float:
    """How far apart the losses of equally good designs can be, as sums depend on their order."""
    size, row = abs(design.loss), problem.goal.row
    if not problem.goal.reliability_alone:
        counts, r = problem.slots.columns(design.design)
        size = abs(row.limit) + row.weight * design.chances(row)[0]
        for index, coefficient in row.sums:
            terms = problem.sums[index].values(np.arange(len(counts)), counts, r)
            size += float(np.abs(coefficient * terms) @ problem.copies(counts[:, None])[:, 0])
    return TOLERANCE * size


def _checked(problem: Problem, request: ProofRequest, proof: Proof) -> Proof:
    for design in (proof.best, request.start):
        if design:
            check_bound(problem, proof.bound, design)
    return proof


def _by_boxes(
    relaxed_rows: RelaxedRows,
    domains: list[Configurations],
    request: ProofRequest,
    prover: ProverOption,
) -> bool:
    if prover != "auto":
        return prover == "boxes"
    deciding = sum(len(domain) > 1 for domain in domains)
    # Only the boxes over finitely many choices can close a gap of 0.
    exactly = request.gap == 0 and not any(domain.open.any() for domain in domains)
    in_series = all(measure.bdd.series is not None for measure in relaxed_rows.measures)
    return not in_series or deciding <= _LONG_SERIES or exactly


# § An irreducible infeasible subsystem (IIS) of the constraints, by the deletion filter.
# §
# § Each constraint is left out in turn, and stays out if the rest are still proven infeasible.


_ANY_DESIGN = Objective("minimize", Linear(), "0")


def find_conflict(problem: Problem, stop: Stop) -> list[int]:
    """Indexes of constraints that are proven to conflict, for a problem that is proven infeasible.

    Each is needed for the conflict, unless `stop` came first. The list is empty if no design has
    all its resources defined.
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
