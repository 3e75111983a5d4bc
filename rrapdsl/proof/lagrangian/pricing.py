"""§ Say what this file is for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rrapdsl.proof import highs
from rrapdsl.proof.lagrangian.branch_and_reduce import LagrangianBranchAndReduce, interchangeable
from rrapdsl.proof.lagrangian.dual_ascent import LogRows
from rrapdsl.proof.lagrangian.minorant import Minorant
from rrapdsl.proof.lagrangian.segment_tree import ROUNDING, NodeQueue, Nodes, SegmentTree
from rrapdsl.proof.lagrangian.tracker import LagrangianTracker
from rrapdsl.proof.scales import from_logit, logit
from rrapdsl.proof.sections import Section
from rrapdsl.support.arrays import Floats, Ints

# § The pricing problems of a series of blocks: each block's least Lagrangian, pattern by pattern.
# §
# § A *pattern* is one configuration for each component of a block. At fixed multipliers the blocks have
# § nothing to do with each other, so each is a small global minimisation, done by branch and bound.
# § Blocks of one structure share their batches.


_SHIFTS = np.array([-0.3, -0.1, -0.03, 0.0, 0.03, 0.1, 0.3])


@dataclass(frozen=True)
class Column:
    """A design of a block. `values` is what it adds to each row, and `cost` its Lagrangian."""

    configuration: Ints
    r: Floats
    values: Floats
    cost: float


Patterns = list[dict[bytes, Column]]
"""For each block, the cheapest known design of some of its patterns."""


class Pricing:
    """A row that holds Q alone is a sum of the blocks' H, and no other row may hold Q."""

    def __init__(
        self, tree: SegmentTree, blocks: Sequence[Section], kind: Ints, tracker: LagrangianTracker
    ) -> None:
        self._tree, self.blocks, self._tracker = tree, blocks, tracker
        none = np.zeros(len(tracker.alone))
        rows = LogRows(none, none, tracker.alone.astype(float), none, np.zeros(0, dtype=np.intp))
        shapes: dict[tuple[bytes, ...], tuple[LagrangianBranchAndReduce, list[int]]] = {}
        for index, block in enumerate(blocks):
            bdd, layers = block.bdd, block.bdd.layers
            ordered = interchangeable(bdd, kind[block.components])
            arrays = (layers.starts, layers.low, layers.high, bdd.owner, *ordered)
            key = (bytes(bdd.components), *(x.tobytes() for x in arrays))
            if key not in shapes:
                shapes[key] = LagrangianBranchAndReduce(tree, Minorant(bdd), rows, ordered), []
            shapes[key][1].append(index)
        self._shapes = list(shapes.values())

    def search(self, multipliers: Floats, tolerance: float, window: float) -> Patterns | None:
        """Patterns such that no design of a block costs less than the lesser of two figures.

        One is its block's least cost, less the tolerance, plus the window. The other, if its
        pattern is listed, is that one's cost less the tolerance. None if the stop came first.
        """
        found: Patterns = [{} for _ in self.blocks]
        for search, blocks in self._shapes:
            components = np.array([self.blocks[index].components for index in blocks])
            segments, ln_q = self._tree.roots[components], self._tracker.ln_q[components]
            roots = search.roots(np.array(blocks), segments, ln_q, multipliers)
            self._branch(search, roots, found, tolerance, window)
        return None if self._tracker.stop.due else found

    def reprice(self, patterns: Patterns, multipliers: Floats, tolerance: float) -> Patterns | None:
        """The same patterns, none of whose designs costs less than its own less the tolerance."""
        tree = self._tree
        found = [
            {key: replace(x, cost=float(x.values @ multipliers)) for key, x in own.items()}
            for own in patterns
        ]
        for search, blocks in self._shapes:
            block, configuration, r = _stacked(patterns, blocks)
            segments = tree.roots[np.array([self.blocks[index].components for index in block])]
            segments *= tree.configuration[segments] == configuration[..., None]
            roots = search.roots(block, segments, tree.values(configuration, r)[0], multipliers)
            self._branch(search, roots, found, tolerance, np.inf)
        return None if self._tracker.stop.due else found

    def bound(self, found: Patterns, multipliers: Floats, tolerance: float) -> float:
        """The Lagrangian bound that a `search` proves."""
        least = [min(x.cost for x in own.values()) - tolerance for own in found]
        terms = np.append(least, -multipliers * self._tracker.limits)
        return float(terms.sum() - ROUNDING * np.abs(terms).sum())

    def shifted(self, patterns: Patterns) -> tuple[Ints, Floats]:
        """The blocks and the values of the patterns' designs, with their r moved a little."""
        owners, values = [], []
        for search, blocks in self._shapes:
            block, configuration, r = _stacked(patterns, blocks)
            at = np.arange(len(block)).repeat(len(_SHIFTS))
            moved = from_logit(logit(r[at]) + np.resize(_SHIFTS, len(at))[:, None])
            owners.append(block[at])
            values.append(search.values(configuration[at], moved))
        return np.concatenate(owners), np.concatenate(values)

    def _branch(
        self,
        search: LagrangianBranchAndReduce,
        roots: Nodes,
        found: Patterns,
        tolerance: float,
        window: float,
    ) -> None:
        least = np.array([min((x.cost for x in own.values()), default=np.inf) for own in found])

        def cutoffs(nodes: Nodes) -> Floats:
            first, last = self._tree.extremes(nodes.segments)
            cutoff: Floats = least[nodes.block] + window
            for at in np.flatnonzero((first == last).all(axis=1)).tolist():
                if known := found[nodes.block[at]].get(first[at].tobytes()):
                    cutoff[at] = min(cutoff[at], known.cost)
            return cutoff - tolerance

        def note(block: Ints, configuration: Ints, r: Floats, values: Floats) -> None:
            costs = values @ roots.multipliers[0]
            for at in np.flatnonzero(np.isfinite(costs)).tolist():
                own, key = found[block[at]], configuration[at].tobytes()
                if key not in own or costs[at] < own[key].cost:
                    own[key] = Column(configuration[at], r[at], values[at], float(costs[at]))
            np.fmin.at(least, block, costs)

        # The best design's own blocks give every search a cutoff from the start.
        if window < np.inf:
            configuration, r = self._tree.point(self._tracker.best.design)
            at = np.array([self.blocks[index].components for index in roots.block])
            note(roots.block, configuration[at], r[at], search.values(configuration[at], r[at]))
        queue = NodeQueue(roots)
        while len(queue) and not self._tracker.stop.due:
            nodes = search.reduced(queue.pop(search.batch))
            self._tracker.steps += len(nodes)
            if bounded := search.bounded(nodes, cutoffs(nodes)):
                note(bounded.nodes.block, bounded.configuration, bounded.r, bounded.values)
                cutoff = cutoffs(bounded.nodes)
                # A node with a design inside the window must come down to that one pattern.
                listed = bounded.values @ roots.multipliers[0] < cutoff
                queue.push(search.children(bounded, cutoff, listed))


def _stacked(patterns: Patterns, blocks: list[int]) -> tuple[Ints, Ints, Floats]:
    columns = [(index, x.configuration, x.r) for index in blocks for x in patterns[index].values()]
    block, configuration, r = map(np.array, zip(*columns, strict=True))
    return block, configuration, r


# § Multipliers for a series of blocks, by column generation (Dantzig and Wolfe 1960).
# §
# § A column is a design of one block. The restricted master is solved within a box around the best
# § multipliers so far (Marsten, Hogan and Blankenship 1975). Ours adds each column again with its r
# § moved a little, which shows the program how the costs bend. HiGHS only suggests multipliers: every
# § bound comes from `Pricing`.


_MOST_ROUNDS = 15
_BOX = 3.0
_COLUMNS = 8000


def generate_columns(
    pricing: Pricing, tracker: LagrangianTracker, multipliers: Floats
) -> tuple[Floats, float, Patterns]:
    """The best multipliers that were tried, their bound, and all the patterns that were met."""
    count, usual = len(pricing.blocks), tracker.first_multipliers()
    unit = tracker.sizes[0] / count
    best, bound = multipliers, -np.inf
    known: Patterns = [{} for _ in range(count)]
    owners: Ints = np.zeros(0, dtype=np.intp)
    values: Floats = np.zeros((0, len(usual)))
    for step in range(_MOST_ROUNDS):
        tolerance = min(tracker.upper - bound, unit) / (20 * count)
        found = pricing.search(multipliers, tolerance, 0.0)
        if found is None:
            break
        if (value := pricing.bound(found, multipliers, tolerance)) > bound:
            best, bound = multipliers, value
        tracker.raise_bound(bound)
        known = [old | new for old, new in zip(known, found, strict=True)]
        if tracker.over or len(usual) == 1:
            break
        more_owners, more_values = pricing.shifted(found)
        owners, values = np.append(owners, more_owners), np.vstack([values, more_values])
        reduced_cost = values @ best - _least(owners, values @ best)[owners]
        near = np.argsort(reduced_cost)[
            : min(max(_COLUMNS, 8 * count), (reduced_cost < 10 * unit).sum())
        ]
        low, high = best / _BOX * (step < 2), np.maximum(best * _BOX, usual / _BOX)
        multipliers = _restricted_master(owners[near], values[near], unit, low, high, tracker)
        hoped = _least(owners, values @ multipliers).sum() - multipliers @ tracker.limits
        if step and hoped - bound < max(
            min(tracker.upper - bound, unit) / 8, 2 * count * tolerance
        ):
            break
    return best, bound, known


def _least(owners: Ints, costs: Floats) -> Floats:
    least = np.full(owners.max() + 1, np.inf)
    np.fmin.at(least, owners, costs)
    return least


def _restricted_master(
    owners: Ints, values: Floats, unit: float, low: Floats, high: Floats, tracker: LagrangianTracker
) -> Floats:
    """The multipliers, from `low` to `high`, that are best for these columns alone.

    Each row can be exceeded at its `high` and earns its `low` for slack, which is the box.
    """
    blocks, columns, rows = int(owners.max()) + 1, len(owners), len(low) - 1
    low, high, ones = low[1:], high[1:], np.ones(rows)
    scaled = (values[:, 1:] * high / unit).clip(-1e12, 1e12)
    column, row = np.nonzero(np.abs(scaled) > 1e-8)
    sides = np.append(np.ones(blocks), tracker.limits[1:] * high / unit)
    matrix = highs.Matrix(
        np.concatenate([values[:, 0] / unit, ones, -low / high]),
        np.concatenate([owners, blocks + row, blocks + np.tile(np.arange(rows), 2)]),
        np.concatenate([np.arange(columns), column, columns + np.arange(2 * rows)]),
        np.concatenate([np.ones(columns), scaled[column, row], -ones, ones]),
        sides,
        sides,
        np.zeros(columns + 2 * rows, dtype=bool),
    )
    solver = highs.load(matrix, {}, tracker.stop)
    solver.run()
    duals = np.resize(np.nan_to_num(solver.getSolution().row_dual[blocks:]), rows)
    return np.append(1.0, (-duals * high).clip(low, high))
