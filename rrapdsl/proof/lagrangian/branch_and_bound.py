"""§ Say what this file is for."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from rrapdsl.proof.kernel import Proof, ProofRequest
from rrapdsl.proof.lagrangian.benders import SeriesOfBlocks
from rrapdsl.proof.lagrangian.branch_and_reduce import (
    Bounded,
    LagrangianBranchAndReduce,
    interchangeable,
    kinds,
)
from rrapdsl.proof.lagrangian.dual_ascent import LogRows
from rrapdsl.proof.lagrangian.incumbent import LEAST_CHANCE, Progress, StalledError
from rrapdsl.proof.lagrangian.minorant import Minorant
from rrapdsl.proof.lagrangian.pricing import blocks_of
from rrapdsl.proof.lagrangian.segment_tree import NodeQueue, SegmentTree
from rrapdsl.proof.local_search import local_search
from rrapdsl.proof.presolve.configurations import Configurations
from rrapdsl.proof.presolve.rows import RelaxedRows, measures_alone, rigid_rows
from rrapdsl.support.arrays import Bools, Ints

# § Lagrangian branch and bound (Fisher 1981) over the whole system, best bound first.
# §
# § Ours takes the open nodes a batch at a time, and polishes the most promising design of each batch.


_NEARLY_MET = 0.05
# The local search starts afresh after this many full batches, and then ever less often.
_FIRST_RESTART = 12


def branch_and_bound(tree: SegmentTree, kind: Ints, progress: Progress) -> None:
    """Raise the bound until the gap closes or the stop comes. `progress` works in ln Q."""
    rows, bdd = tree.rows, tree.rows.measures[0].bdd
    alone, weights, dualised = progress.alone, rows.weights[:, 0], np.arange(1, len(rows))
    log_rows = LogRows(
        alone.astype(float), weights * ~alone, 0 * weights, progress.limits, dualised
    )
    search = LagrangianBranchAndReduce(tree, Minorant(bdd), log_rows, interchangeable(bdd, kind))
    block, multipliers = np.zeros(1, dtype=np.intp), progress.first_multipliers()
    queue = NodeQueue(search.roots(block, tree.roots[None], progress.ln_q[None], multipliers))
    rigid, batches = rigid_rows(rows), 0
    # A pattern is polished again only after twice as many batches, from what is then a better r.
    due: dict[bytes, int] = {}
    restart = progress.steps + _FIRST_RESTART * search.batch
    while not progress.over:
        if progress.steps > restart:
            progress.offer(local_search(rows, tree.domains, progress.stop, seed=batches).best)
            restart += restart // 3
        nodes, batches = search.reduced(queue.pop(search.batch)), batches + 1
        progress.steps += len(nodes)
        if found := search.bounded(nodes, np.full(len(nodes), progress.cutoff)):
            for at in _promising(found, rigid, progress):
                if due.get(key := found.configuration[at].tobytes(), 0) <= batches:
                    due[key] = min(2 * batches, batches + 20)
                    progress.polish(tree.design(found.configuration[at], found.r[at]))
                    break
            cutoff = np.full(len(found.nodes), progress.cutoff)
            queue.push(search.children(found, cutoff, np.zeros(len(cutoff), dtype=bool)))
        progress.raise_bound(queue.bound)


def _promising(found: Bounded, rigid: Bools, progress: Progress) -> Ints:
    """The designs that may beat the best, best first, once r makes up for what the rows lack."""
    charged = np.append(True, ~rigid[1:])
    estimate = (found.values * found.dual.multipliers)[:, charged].sum(axis=1)
    excess = (found.values - _NEARLY_MET * progress.sizes * ~rigid)[:, 1:].max(axis=1, initial=0)
    order = np.argsort(estimate)
    promising: Ints = order[(excess[order] <= 0) & (estimate[order] < progress.cutoff)]
    return promising


# § Choose the decomposition that suits a problem, or step aside.


# Every node lists segments for each configuration.
_MOST_CONFIGURATIONS = 40
# A larger block has too many patterns within the gap to list them.
_LARGEST_BLOCK = 9
# Jensen's cuts are loose by more than a smaller reliability is.
_LEAST_RELIABILITY = 0.2
# Past this, a node's Newton system is too large.
_MOST_COMPONENTS = 150


def prove_by_decomposition(
    rows: RelaxedRows, domains: Sequence[Configurations], request: ProofRequest
) -> Proof | None:
    """None if it does not apply. A proof that is `finished` may still have stalled with a gap.

    It needs one measure, and a feasible design to start from.
    """
    start = request.start
    if not (start and start.feasible) or len(rows.measures) > 1 or not rows.weights.any():
        return None
    bdd, outcome = (
        rows.measures[0].bdd,
        start.measures[rows.problem.measures.index(rows.measures[0])],
    )
    if max(map(len, domains)) > _MOST_CONFIGURATIONS or not len(bdd.owner):
        return None
    # Under the setting of a fault tolerance no r is free, though the sums still depend on them.
    if not rows.measures[0].slots.free.any():
        return None
    if min(outcome.unreliability, outcome.reliability) < LEAST_CHANCE:
        return None
    blocks = blocks_of(bdd)
    by_blocks = len(blocks) > 1 and max(len(x.components) for x in blocks) <= _LARGEST_BLOCK
    by_blocks &= bool((measures_alone(rows) == (rows.weights[:, 0] > 0)).all())
    whole = outcome.reliability >= _LEAST_RELIABILITY and len(domains) <= _MOST_COMPONENTS
    if not (by_blocks or whole):
        return None
    with np.errstate(all="ignore"):
        tree, kind = SegmentTree(rows, domains), kinds(rows, domains)
        if not tree.is_bounded:
            return None
        proof = None
        if by_blocks:
            progress = Progress(rows, request, start, in_hazard=True)
            with suppress(StalledError):
                SeriesOfBlocks(tree, blocks, kind, progress).prove()
            proof = progress.proof()
            if progress.over or not whole or progress.is_too_reliable:
                return proof
            start = progress.best
        progress = Progress(rows, request, start, in_hazard=False)
        with suppress(StalledError):
            branch_and_bound(tree, kind, progress)
        return proof.with_later(progress.proof()) if proof else progress.proof()
