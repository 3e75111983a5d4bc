"""An algorithm portfolio: two exact methods take turns (Gomes and Selman, 2001).

Branch and reduce is quickest with few components, whatever the rows. The Lagrangian dynamic
program is quickest with many. Either one's bound holds for the whole model. Unlike the members of a
plain portfolio they share an incumbent, and turns go by counted work, so a run can be repeated.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from rrapdsl.proof.discrete.branch_and_reduce import BranchAndReduce
from rrapdsl.proof.discrete.cutoff_rows import CutoffRows
from rrapdsl.proof.discrete.domains import Domains, Pausable
from rrapdsl.proof.kernel import GAP_SHARE, Proof, ProofRequest
from rrapdsl.proof.presolve.configurations import Configurations
from rrapdsl.proof.presolve.rows import RelaxedRows

if TYPE_CHECKING:
    from rrapdsl.proof.discrete.dynamic_program import LagrangianDP

_HEAD_START = 5e7
"""Work that branch and reduce does alone, which is enough for most small models."""
_DP_SHARE = 4
"""After that, the dynamic program does this many times as much."""
_PATIENCE = 1e9
"""Work that is spent on closing the gap altogether, before the requested gap will do."""


def prove_discrete(
    relaxed_rows: RelaxedRows, configurations: list[Configurations], request: ProofRequest
) -> Proof:
    """Prove a problem in which every component has a configuration, and no r is free."""
    with np.errstate(all="ignore"):
        domains = Domains(relaxed_rows, configurations, request.stop)
        cutoff_rows = CutoffRows(relaxed_rows, domains, request.start)
        proof = _take_turns(relaxed_rows, domains, cutoff_rows, request, with_dp=True)
        if not cutoff_rows.rejected:
            return proof
        # Modules and the beam drop a partial design for one that dominates it in the relaxed rows.
        # The design just rejected may have displaced a feasible one, so start again without them.
        domains = Domains(relaxed_rows, configurations, request.stop, join=False)
        cutoff_rows = CutoffRows(relaxed_rows, domains, proof.best)
        return _take_turns(relaxed_rows, domains, cutoff_rows, request, with_dp=False)


def _take_turns(
    relaxed_rows: RelaxedRows,
    domains: Domains,
    cutoff_rows: CutoffRows,
    request: ProofRequest,
    with_dp: bool,
) -> Proof:
    """Run branch and reduce, in turns with the dynamic program if `with_dp`, until the gap closes.

    The job that has been charged least for its work goes next.
    """
    incumbent, tree = cutoff_rows.incumbent, BranchAndReduce(relaxed_rows, domains, cutoff_rows)
    searches: list[BranchAndReduce | LagrangianDP] = [tree]

    def run_dp() -> Pausable[None]:
        """Start the dynamic program and run it, as a job that pauses."""
        # A small model is proven before this job's first turn, and so never imports it.
        from rrapdsl.proof.discrete import dynamic_program

        dp = dynamic_program.LagrangianDP(relaxed_rows, domains, cutoff_rows, request.stop)
        searches.append(dp)
        yield from dp.run()

    rates = {tree.run(): 1.0}
    charged = dict.fromkeys(rates, 0.0)
    if with_dp:
        # The dynamic program's bound lets a component's copies differ, so each copy weakens it.
        levels = max(len(bdd.parts) for bdd in domains.bdds)
        handicap = max(1.0, levels / len(domains.first)) ** 2
        job = run_dp()
        rates[job], charged[job] = handicap / _DP_SHARE, handicap * _HEAD_START
    work, bound, reported = 0.0, tree.bound, (math.inf, -math.inf)
    while charged and bound < incumbent.cutoff and not request.stop.due:
        job = min(charged, key=charged.__getitem__)
        if (cost := next(job, None)) is None:
            del charged[job]
        else:
            charged[job] += cost * rates[job]
            work += cost
        if with_dp and cutoff_rows.rejected:
            break
        if work > _PATIENCE:
            incumbent.settle_for(GAP_SHARE * min(request.gap, 0.5))
        bound = max(bound, *(search.bound for search in searches))
        state = incumbent.loss, incumbent.proven(bound)
        if state != reported:
            request.progress(*state)
            reported = state
    stopped = "finished" if bound >= incumbent.cutoff else request.stop.reason
    return Proof(incumbent.best, incumbent.proven(bound), stopped, steps=tree.steps)
