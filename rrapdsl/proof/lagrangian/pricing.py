"""The pricing problems of a series: each section's least Lagrangian, pattern by pattern.

A *pattern* is one configuration for each component of a section. At fixed multipliers the sections
have nothing to do with each other, so each is a small global minimisation, done by branch and
bound. Sections of one structure share their batches.
"""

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

# Each column is added again with its r moved by each of these, on the logit scale.
_SHIFTS = np.array([-0.3, -0.1, -0.03, 0.0, 0.03, 0.1, 0.3])


@dataclass(frozen=True)
class Column:
    """A design of one subsystem: the `values` it adds to each row, and its Lagrangian `cost`."""

    configuration: Ints
    r: Floats
    values: Floats
    cost: float


Patterns = list[dict[bytes, Column]]
"""For each section, the cheapest known design of some of its patterns."""


class Pricing:
    """Minimises the Lagrangian of each subsystem in a series, at given multipliers.

    A row that holds Q alone is a sum of the sections' H, and no other row may hold Q.
    """

    def __init__(
        self, tree: SegmentTree, sections: Sequence[Section], kind: Ints, tracker: LagrangianTracker
    ) -> None:
        self._tree, self.sections, self._tracker = tree, sections, tracker
        none = np.zeros(len(tracker.alone))
        rows = LogRows(none, none, tracker.alone.astype(float), none, np.zeros(0, dtype=np.intp))
        shapes: dict[tuple[bytes, ...], tuple[LagrangianBranchAndReduce, list[int]]] = {}
        for index, section in enumerate(sections):
            bdd, diagram = section.bdd, section.bdd.diagram
            ordered = interchangeable(bdd, kind[section.components])
            arrays = (diagram.starts, diagram.low, diagram.high, bdd.owner, *ordered)
            key = (bytes(bdd.components), *(x.tobytes() for x in arrays))
            if key not in shapes:
                shapes[key] = LagrangianBranchAndReduce(tree, Minorant(bdd), rows, ordered), []
            shapes[key][1].append(index)
        self._shapes = list(shapes.values())

    def search(self, multipliers: Floats, tolerance: float, window: float) -> Patterns | None:
        """List each subsystem's discrete choices whose Lagrangian is within `window` of its least.

        Return None if stopped. Up to `tolerance`, each design costs at least its subsystem's least
        cost plus `window`, or else at least the cost listed for its discrete choices.
        """
        patterns: Patterns = [{} for _ in self.sections]
        for search, sections in self._shapes:
            components = np.array([self.sections[index].components for index in sections])
            segments, ln_q = self._tree.roots[components], self._tracker.ln_q[components]
            roots = search.roots(np.array(sections), segments, ln_q, multipliers)
            self._branch(search, roots, patterns, tolerance, window)
        return None if self._tracker.stop.due else patterns

    def reprice(self, patterns: Patterns, multipliers: Floats, tolerance: float) -> Patterns | None:
        """Optimise r again for the same discrete choices at new multipliers. None if stopped.

        No design with those choices then undercuts their listed cost by more than `tolerance`.
        """
        tree = self._tree
        repriced = [
            {key: replace(x, cost=float(x.values @ multipliers)) for key, x in columns.items()}
            for columns in patterns
        ]
        for search, sections in self._shapes:
            section, configuration, r = _stacked(patterns, sections)
            segments = tree.roots[np.array([self.sections[index].components for index in section])]
            segments *= tree.configuration[segments] == configuration[..., None]
            roots = search.roots(section, segments, tree.values(configuration, r)[0], multipliers)
            self._branch(search, roots, repriced, tolerance, np.inf)
        return None if self._tracker.stop.due else repriced

    def bound(self, patterns: Patterns, multipliers: Floats, tolerance: float) -> float:
        """Compute the Lagrangian bound that a `search` proves."""
        least = [min(x.cost for x in columns.values()) - tolerance for columns in patterns]
        terms = np.append(least, -multipliers * self._tracker.limits)
        return float(terms.sum() - ROUNDING * np.abs(terms).sum())

    def shifted(self, patterns: Patterns) -> tuple[Ints, Floats]:
        """Evaluate the listed designs with r moved a little, and give the subsystem of each."""
        owners, values = [], []
        for search, sections in self._shapes:
            section, configuration, r = _stacked(patterns, sections)
            at = np.arange(len(section)).repeat(len(_SHIFTS))
            moved = from_logit(logit(r[at]) + np.resize(_SHIFTS, len(at))[:, None])
            owners.append(section[at])
            values.append(search.values(configuration[at], moved))
        return np.concatenate(owners), np.concatenate(values)

    def _branch(
        self,
        search: LagrangianBranchAndReduce,
        roots: Nodes,
        patterns: Patterns,
        tolerance: float,
        window: float,
    ) -> None:
        """Branch and bound from these roots, and record each discrete choice's best design."""
        least = np.array(
            [min((x.cost for x in columns.values()), default=np.inf) for columns in patterns]
        )

        def cutoffs(nodes: Nodes) -> Floats:
            """Compute each node's cutoff, from the best costs of its subsystem and its choice."""
            first, last = self._tree.extremes(nodes.segments)
            cutoff: Floats = least[nodes.section] + window
            for at in np.flatnonzero((first == last).all(axis=1)).tolist():
                if known := patterns[nodes.section[at]].get(first[at].tobytes()):
                    cutoff[at] = min(cutoff[at], known.cost)
            return cutoff - tolerance

        def record(section: Ints, configuration: Ints, r: Floats, values: Floats) -> None:
            """Record the designs that are the cheapest so far with their discrete choices."""
            costs = values @ roots.multipliers[0]
            for at in np.flatnonzero(np.isfinite(costs)).tolist():
                columns, key = patterns[section[at]], configuration[at].tobytes()
                if key not in columns or costs[at] < columns[key].cost:
                    columns[key] = Column(configuration[at], r[at], values[at], float(costs[at]))
            np.fmin.at(least, section, costs)

        # The best design's own sections give every search a cutoff from the start.
        if window < np.inf:
            configuration, r = self._tree.point(self._tracker.best.design)
            at = np.array([self.sections[index].components for index in roots.section])
            record(roots.section, configuration[at], r[at], search.values(configuration[at], r[at]))
        queue = NodeQueue(roots)
        while len(queue) and not self._tracker.stop.due:
            nodes = search.reduced(queue.pop(search.batch))
            self._tracker.steps += len(nodes)
            if bounded := search.bounded(nodes, cutoffs(nodes)):
                record(bounded.nodes.section, bounded.configuration, bounded.r, bounded.values)
                cutoff = cutoffs(bounded.nodes)
                # A node with a design inside the window must come down to that one pattern.
                listed = bounded.values @ roots.multipliers[0] < cutoff
                queue.push(search.children(bounded, cutoff, listed))


def _stacked(patterns: Patterns, sections: list[int]) -> tuple[Ints, Ints, Floats]:
    """Stack these subsystems' listed designs into arrays of subsystem, configuration and r."""
    columns = [
        (index, x.configuration, x.r) for index in sections for x in patterns[index].values()
    ]
    section, configuration, r = map(np.array, zip(*columns, strict=True))
    return section, configuration, r


_MOST_ROUNDS = 15
_BOX_RATIO = 3.0
_MOST_COLUMNS = 8000


def generate_columns(
    pricing: Pricing, tracker: LagrangianTracker, multipliers: Floats
) -> tuple[Floats, float, Patterns]:
    """Find multipliers by column generation (Dantzig and Wolfe 1960).

    A column is a design of one section. The restricted master is solved within a box around the
    best multipliers so far (Marsten, Hogan and Blankenship 1975). Ours adds each column again with
    its r moved a little, which shows the program how the costs bend. HiGHS only suggests
    multipliers: every bound comes from `Pricing`.

    Return the best that were tried, their bound, and all the patterns that were met.
    """
    count, usual = len(pricing.sections), tracker.first_multipliers()
    unit = tracker.sizes[0] / count
    best, bound = multipliers, -np.inf
    known: Patterns = [{} for _ in range(count)]
    owners: Ints = np.zeros(0, dtype=np.intp)
    values: Floats = np.zeros((0, len(usual)))
    for step in range(_MOST_ROUNDS):
        tolerance = min(tracker.upper - bound, unit) / (20 * count)
        patterns = pricing.search(multipliers, tolerance, 0.0)
        if patterns is None:
            break
        if (value := pricing.bound(patterns, multipliers, tolerance)) > bound:
            best, bound = multipliers, value
        tracker.raise_bound(bound)
        known = [old | new for old, new in zip(known, patterns, strict=True)]
        if tracker.over or len(usual) == 1:
            break
        more_owners, more_values = pricing.shifted(patterns)
        owners, values = np.append(owners, more_owners), np.vstack([values, more_values])
        reduced_cost = values @ best - _least_by_section(owners, values @ best)[owners]
        most = min(max(_MOST_COLUMNS, 8 * count), (reduced_cost < 10 * unit).sum())
        near = np.argsort(reduced_cost)[:most]
        low = best / _BOX_RATIO * (step < 2)  # From the third round on, a multiplier may be 0.
        high = np.maximum(best * _BOX_RATIO, usual / _BOX_RATIO)
        multipliers = _restricted_master(owners[near], values[near], unit, low, high, tracker)
        hoped = _least_by_section(owners, values @ multipliers).sum() - multipliers @ tracker.limits
        worthwhile = max(min(tracker.upper - bound, unit) / 8, 2 * count * tolerance)
        if step and hoped - bound < worthwhile:
            break
    return best, bound, known


def _least_by_section(owners: Ints, costs: Floats) -> Floats:
    """Return the least cost among each subsystem's designs."""
    least = np.full(owners.max() + 1, np.inf)
    np.fmin.at(least, owners, costs)
    return least


def _restricted_master(
    owners: Ints, values: Floats, unit: float, low: Floats, high: Floats, tracker: LagrangianTracker
) -> Floats:
    """Solve column generation's master LP, and return multipliers between `low` and `high`.

    Each known design has a subsystem (`owners`) and its objective and constraint terms (`values`).
    Exceeding a constraint costs its `high` and slack earns its `low`, which confines the duals.
    """
    sections, columns, rows = int(owners.max()) + 1, len(owners), len(low) - 1
    low, high, ones = low[1:], high[1:], np.ones(rows)
    scaled = (values[:, 1:] * high / unit).clip(-1e12, 1e12)
    column, row = np.nonzero(np.abs(scaled) > 1e-8)
    sides = np.append(np.ones(sections), tracker.limits[1:] * high / unit)
    matrix = highs.Matrix(
        np.concatenate([values[:, 0] / unit, ones, -low / high]),
        np.concatenate([owners, sections + row, sections + np.tile(np.arange(rows), 2)]),
        np.concatenate([np.arange(columns), column, columns + np.arange(2 * rows)]),
        np.concatenate([np.ones(columns), scaled[column, row], -ones, ones]),
        sides,
        sides,
        np.zeros(columns + 2 * rows, dtype=bool),
    )
    solver = highs.load(matrix, {}, tracker.stop)
    solver.run()
    duals = np.resize(np.nan_to_num(solver.getSolution().row_dual[sections:]), rows)
    return np.append(1.0, (-duals * high).clip(low, high))
