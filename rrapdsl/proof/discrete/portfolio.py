"""An algorithm portfolio: two exact methods take turns (Gomes and Selman, 2001).

Branch and reduce is quickest with few components, whatever the rows. The Lagrangian dynamic
program is quickest with many. Either one's bound holds for the whole model. Unlike the members of a
plain portfolio they share an incumbent, and turns go by counted work, so a run can be repeated.
"""

import math

import numpy as np

from rrapdsl.proof.discrete.branch_and_reduce import BranchAndReduce
from rrapdsl.proof.discrete.domains import Domains
from rrapdsl.proof.discrete.dynamic_program import LagrangianDP
from rrapdsl.proof.discrete.incumbent import Incumbent
from rrapdsl.proof.kernel import Proof, ProofRequest
from rrapdsl.proof.presolve.configurations import Configurations
from rrapdsl.proof.presolve.rows import RelaxedRows

_HEAD_START = 5e7
"""Work that branch and reduce does alone, which is enough for most small models."""
_DP_SHARE = 4
"""After that, the dynamic program does this many times as much."""
_PATIENCE = 1e9
"""Work that is spent on closing the gap altogether, before the requested gap will do."""


def prove_discrete(
    relaxed_rows: RelaxedRows, configurations: list[Configurations], request: ProofRequest
) -> Proof:
    """Every component must have a configuration, and none may be open."""
    with np.errstate(all="ignore"):
        domains = Domains(relaxed_rows, configurations, request.stop)
        incumbent = Incumbent(relaxed_rows, domains, request.start)
        dp = LagrangianDP(relaxed_rows, domains, incumbent, request.stop)
        tree = BranchAndReduce(relaxed_rows, domains, incumbent)
        proof = _take_turns(tree, dp, domains, incumbent, request)
        if not incumbent.rejected:
            return proof
        # Modules and the beam drop a partial design for one that dominates it in the relaxed rows.
        # The design just rejected may have displaced a feasible one, so start again without them.
        domains = Domains(relaxed_rows, configurations, request.stop, join=False)
        incumbent = Incumbent(relaxed_rows, domains, incumbent.best)
        tree = BranchAndReduce(relaxed_rows, domains, incumbent)
        return _take_turns(tree, None, domains, incumbent, request)


def _take_turns(
    tree: BranchAndReduce,
    dp: LagrangianDP | None,
    domains: Domains,
    incumbent: Incumbent,
    request: ProofRequest,
) -> Proof:
    # The dynamic program's bound lets a component's copies differ, so each copy weakens it.
    levels = max(len(bdd.parts) for bdd in domains.bdds)
    handicap = max(1.0, levels / len(domains.first)) ** 2
    jobs = {tree.run(): 1.0} | ({dp.run(): handicap / _DP_SHARE} if dp else {})
    charged = dict(zip(jobs, (0.0, handicap * _HEAD_START), strict=False))
    work, bound, reported = 0.0, tree.bound, (math.inf, -math.inf)
    while charged and bound < incumbent.cutoff and not request.stop.due:
        job = min(charged, key=charged.__getitem__)
        if (cost := next(job, None)) is None:
            del charged[job]
        else:
            charged[job] += cost * jobs[job]
            work += cost
        if dp and incumbent.rejected:
            break
        if work > _PATIENCE:
            incumbent.settle_for(request.gap)
        bound = max(bound, tree.bound, dp.bound if dp else bound)
        if reported != (state := (incumbent.loss, incumbent.proven(bound))):
            request.progress(*(reported := state))
    stopped = "finished" if bound >= incumbent.cutoff else request.stop.reason
    return Proof(incumbent.best, incumbent.proven(bound), stopped, "boxes", tree.steps)
