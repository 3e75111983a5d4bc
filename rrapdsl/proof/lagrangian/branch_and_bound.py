"""Lagrangian branch and bound (Fisher 1981) over the whole system, best bound first.

Ours takes the open nodes a batch at a time, and polishes the most promising design of each batch.
"""

from contextlib import suppress

import numpy as np

from rrapdsl.proof.kernel import Proof, ProofRequest
from rrapdsl.proof.lagrangian.branch_and_reduce import (
    BoundedNodes,
    LagrangianBranchAndReduce,
    component_kinds,
    interchangeable,
)
from rrapdsl.proof.lagrangian.dual_ascent import LogRows
from rrapdsl.proof.lagrangian.minorant import Minorant
from rrapdsl.proof.lagrangian.segment_tree import NodeQueue, SegmentTree
from rrapdsl.proof.lagrangian.tracker import LagrangianTracker, StalledError
from rrapdsl.proof.local_search import local_search
from rrapdsl.proof.presolve.rows import rigid_rows
from rrapdsl.support.arrays import Bools, Ints

_NEARLY_MET = 0.05
# The local search starts afresh after this many full batches, and then ever less often.
_FIRST_RESTART = 12


def prove_by_lagrangian_search(tree: SegmentTree, request: ProofRequest) -> Proof:
    """Prove by branching over the whole system. It may be `finished` and still have a gap."""
    with np.errstate(all="ignore"):
        tracker = LagrangianTracker(tree.rows, request, in_hazard=False)
        with suppress(StalledError):
            _branch_and_bound(tree, component_kinds(tree.rows, tree.domains), tracker)
        return tracker.proof(tracker.steps)


def _branch_and_bound(tree: SegmentTree, kind: Ints, tracker: LagrangianTracker) -> None:
    """Raise the bound until the gap closes or the stop comes. `tracker` works in ln Q."""
    rows, bdd = tree.rows, tree.rows.measures[0].bdd
    alone = tracker.alone
    weights = rows.weights[:, 0]
    dualised = np.arange(1, len(rows))
    log_rows = LogRows(alone.astype(float), weights * ~alone, 0 * weights, tracker.limits, dualised)
    search = LagrangianBranchAndReduce(tree, Minorant(bdd), log_rows, interchangeable(bdd, kind))
    section, multipliers = np.zeros(1, dtype=np.intp), tracker.first_multipliers()
    queue = NodeQueue(search.roots(section, tree.roots[None], tracker.ln_q[None], multipliers))
    rigid, batches = rigid_rows(rows), 0
    # A pattern is polished again only after twice as many batches, from what is then a better r.
    next_polish: dict[bytes, int] = {}
    restart = tracker.steps + _FIRST_RESTART * search.batch
    while not tracker.over:
        if tracker.steps > restart:
            tracker.offer(local_search(rows, tree.domains, tracker.stop, seed=batches).best)
            restart += restart // 3
        nodes, batches = search.reduced(queue.pop(search.batch)), batches + 1
        tracker.steps += len(nodes)
        if bounded := search.bounded(nodes, np.full(len(nodes), tracker.cutoff)):
            for at in _promising(bounded, rigid, tracker):
                if next_polish.get(key := bounded.configuration[at].tobytes(), 0) <= batches:
                    next_polish[key] = min(2 * batches, batches + 20)
                    tracker.polish(tree.table.design(bounded.configuration[at], bounded.r[at]))
                    break
            cutoff = np.full(len(bounded.nodes), tracker.cutoff)
            queue.push(search.children(bounded, cutoff, np.zeros(len(cutoff), dtype=bool)))
        tracker.raise_bound(queue.bound)


def _promising(bounded: BoundedNodes, rigid: Bools, tracker: LagrangianTracker) -> Ints:
    """Rank the designs that may beat the best, once r is adjusted to meet the constraints."""
    charged = np.append(True, ~rigid[1:])
    estimate = (bounded.values * bounded.dual.multipliers)[:, charged].sum(axis=1)
    excess = (bounded.values - _NEARLY_MET * tracker.sizes * ~rigid)[:, 1:].max(axis=1, initial=0)
    order = np.argsort(estimate)
    promising: Ints = order[(excess[order] <= 0) & (estimate[order] < tracker.cutoff)]
    return promising
