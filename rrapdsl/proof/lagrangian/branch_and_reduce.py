"""One step of spatial branch and reduce (Ryoo and Sahinidis 1996), for a whole batch of nodes.

Each node is bounded, loses the segments that its reduced costs rule out, has its coarse segments
refined, and is divided where its relaxation gains most. Ours solves no linear program: a node's
bound is Lagrangian, so that a hundred nodes take the same few array operations as one.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rrapdsl.numerics.probability import ln_complement
from rrapdsl.proof.lagrangian.dual_ascent import Dual, DualAscent, LogRows
from rrapdsl.proof.lagrangian.minorant import LEAST_HAZARD, MOST_HAZARD, Minorant
from rrapdsl.proof.lagrangian.segment_tree import (
    CHILDREN,
    LN_FLOOR,
    LN_P,
    LN_Q,
    LOGARITHMS,
    ROUNDING,
    Nodes,
    SegmentLists,
    SegmentTree,
)
from rrapdsl.proof.lagrangian.tracker import StalledError
from rrapdsl.proof.presolve.configurations import Configurations
from rrapdsl.proof.presolve.rows import RelaxedRows
from rrapdsl.structure.bdd import BDD, FIRST
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.arrays import Bools, Floats, Ints


def component_kinds(rows: RelaxedRows, domains: Sequence[Configurations]) -> Ints:
    """Number the components so that two share a number only if they are alike in every respect.

    Their subsystems, their terms in each sum and their domains must all match.
    """
    slots = rows.measures[0].slots
    terms: list[list[Hashable]] = [[subsystem] for subsystem in slots.subsystems]
    for index, formulas in enumerate(rows.problem.sums):
        for family in formulas.families:
            for column, slot in enumerate(family.slots.tolist()):
                numbers = family.numbers[:, column].tobytes() if family.numbers.size else b""
                terms[slot].append((index, family.shape, numbers))
    numbering: dict[Hashable, int] = {}
    keys = (
        (
            *map(tuple, terms[slots.of(i)]),
            *(x.tobytes() for x in (domain.counts, domain.open, domain.ln_q)),
        )
        for i, domain in enumerate(domains)
    )
    return np.array([numbering.setdefault(key, len(numbering)) for key in keys])


def interchangeable(bdd: SystemBDD, kind: Ints) -> list[Ints]:
    """Find sets of two or more components, any two of which can trade their decisions.

    These are the usual ordering constraints against symmetry (Margot 2010). Ours come from
    neighbouring levels of the diagram, which covers the members of a series, a parallel and a vote.
    """
    run = np.cumsum([0, *(not swaps for swaps in _swappable_levels(bdd.diagram))])
    alone = np.bincount(bdd.owner)[bdd.owner] == 1
    sets: dict[tuple[int, int], list[int]] = {}
    for level in np.flatnonzero(alone).tolist():
        sets.setdefault((run[level], kind[bdd.owner[level]]), []).append(bdd.owner[level])
    return [np.array(members) for members in sets.values() if len(members) > 1]


def _swappable_levels(diagram: BDD) -> list[bool]:
    """Say, for each level but the last, whether swapping it and the next changes nothing."""
    levels, swappable = diagram.node_levels, []
    earliest_parent = np.full(len(diagram.variables) + 1, len(levels))
    for children in (diagram.low, diagram.high):
        np.minimum.at(earliest_parent, levels[children[FIRST:]], levels[FIRST:])
    for level, span in enumerate(diagram.spans[:-1]):
        low, high = diagram.low[span], diagram.high[span]
        fails_works = np.where(levels[low] == level + 1, diagram.high[low], low)
        works_fails = np.where(levels[high] == level + 1, diagram.low[high], high)
        swappable.append(earliest_parent[level + 1] == level and (fails_works == works_fails).all())
    return swappable


def _tighten_bounds(
    tree: SegmentTree, minorant: Minorant, rows: LogRows, ordered: list[Ints], nodes: Nodes
) -> Nodes:
    """Drop the choices that break a constraint or the symmetry order, and nodes left empty.

    This is feasibility-based bound tightening (Belotti and others 2009).
    """
    segments, ranges = _packed(nodes.segments), nodes.ranges
    for members in ordered:
        member_segments = segments[:, members]
        first, last = tree.extremes(member_segments)
        start = tree.first_configuration(last)
        least = np.maximum.accumulate(first - start, axis=1)[..., None]
        most = np.minimum.accumulate((last - start)[:, ::-1], axis=1)[:, ::-1, None]
        place = tree.configuration[member_segments] - start[..., None]
        segments[:, members] *= (least <= place) & (place <= most)
    for row in rows.dualised[rows.linear[rows.dualised] == 0]:
        activity = _least_on_segments(tree, LOGARITHMS + row, segments)
        floor = activity.min(axis=2)
        room = rows.limits[row] - floor.sum(axis=1) + ROUNDING * np.abs(floor).sum(axis=1)
        segments *= activity <= (floor + room[:, None])[..., None]
    if minorant.series:
        # H rises with every q. A line at the floor may stand for a chance of 0.
        logarithms = (_least_on_segments(tree, x, segments).min(axis=2).T for x in (LN_Q, LN_P))
        ln_q, ln_p = (np.where(x > LN_FLOOR, np.minimum(x, 0), -np.inf) for x in logarithms)
        low, high = minorant.hazards(ln_q).T, minorant.hazards(ln_complement(ln_p)).T
        low = np.maximum(np.minimum(low * (1 - 1e-9), MOST_HAZARD), ranges[..., 0])
        high = np.minimum(np.maximum(high * (1 + 1e-9), LEAST_HAZARD), ranges[..., 1])
        ranges = np.stack([low, high], axis=2)
    holds = (segments.max(axis=2) > 0).all(axis=1) & ~(ranges[..., 0] > ranges[..., 1]).any(axis=1)
    return replace(nodes, segments=segments, ranges=ranges)[holds]


def _least_on_segments(tree: SegmentTree, function: int, segments: SegmentLists) -> Floats:
    """Return a function's lower bound on each segment (interval of r), or inf for padding."""
    ends = tree.lines[function].take(segments, axis=0)
    return np.where(segments > 0, np.minimum(ends[..., 0], ends[..., 1]), np.inf)


def _packed(segments: SegmentLists) -> SegmentLists:
    """Sort each list of interval numbers so that its padding (0) is last, and trim the excess."""
    return -np.sort(-segments, axis=2)[..., : (segments > 0).sum(axis=2).max(initial=1)]


# These weights gave the fewest nodes on trains, grids and backbone networks.
_WEIGHT_OF_ROWS = 8
_WEIGHT_OF_CONFIGURATIONS = 1.5
_WEIGHT_OF_CHANCES = 0.05
_WEIGHT_OF_SECANTS = 0.6
_UNEXPLAINED_SHARE = 0.15
_WIDE_SHARE = 0.25


@dataclass(frozen=True)
class Branchings:
    """The ways in which each node could be branched.

    `gain` is (nodes, components + long series): what each division may add to the bound, or 0 where
    there is nothing to divide. `side` says which half each segment would be in, and `hazard` where
    each range of H would be divided.
    """

    gain: Floats
    side: Bools
    hazard: Floats


def _score_branchings(
    tree: SegmentTree,
    ascent: DualAscent,
    nodes: Nodes,
    dual: Dual,
    kept: SegmentLists,
    coarseness: Floats,
    lacking: Floats,
    enumerated: Bools,
) -> Branchings:
    """Score each way to branch each node, by what its relaxation gains from mixing designs.

    It is violation-based branching (Belotti and others 2009). Ours weighs a mixture by how much the
    Lagrangian bends across it. No bound depends on the choice.

    `kept` are the nodes' segments that remain. `enumerated` nodes divide only configurations.
    """
    used, dualised = ascent.minorant.used, ascent.rows.dualised
    logs, weights = len(used), dual.weights[..., ::2] + dual.weights[..., 1::2]
    # A row bends the Lagrangian as the other components make up for it.
    bend = dual.multipliers[:, dualised] / (
        np.abs(dual.mean[..., logs + dualised]).sum(axis=1) + 1e-300
    )

    def curvature(covariance: Floats, of_rows: float) -> Floats:
        """Compute how much the Lagrangian bends across a mixture with this covariance."""
        of_logs = (covariance[..., :logs, :logs] * dual.stiffness).sum(axis=(2, 3))
        rows = covariance[..., logs + dualised, logs + dualised] * bend[:, None]
        total: Floats = np.abs(of_logs + of_rows * rows.sum(axis=2))
        return total

    first, last = tree.extremes(kept)
    place = tree.configuration[nodes.segments] - first[..., None]
    middle = np.minimum((weights * place).sum(axis=2).clip(0).astype(np.intp), last - first - 1)
    by_configuration = place > middle[..., None]
    # Of the variance, dividing removes the part that lies between the two sides.
    upper = dual.weights * by_configuration.repeat(2, axis=2)
    share = upper.sum(axis=2)[..., None]
    between = (dual.ends @ upper[..., None])[..., 0] - share * dual.mean
    between /= np.sqrt(np.abs(share * (1 - share)) + 1e-9)
    mixing = (
        _WEIGHT_OF_CONFIGURATIONS
        * curvature(between[..., None] * between[:, :, None], _WEIGHT_OF_ROWS)
        + coarseness / 4
    )
    mixing = (np.nan_to_num(mixing) + 1e-200) * (first < last)

    ln_q = tree.lines[LN_Q].take(nodes.segments, axis=0)
    mean_ln_q = (ln_q.reshape(dual.weights.shape) * dual.weights).sum(axis=2)
    centre = np.where(kept > 0, ln_q[..., 0] + ln_q[..., 1], np.nan) / 2
    lowest, highest = np.fmin.reduce(centre, axis=2), np.fmax.reduce(centre, axis=2)
    split = np.fmin(np.fmax(mean_ln_q, lowest), np.nextafter(highest, -np.inf))
    by_chance = centre > split[..., None]
    spread = _WEIGHT_OF_CHANCES * curvature(dual.covariance, 1.0) + coarseness / 8
    if LN_P in used:
        # ln p is concave in ln q, so a mixture's two chances add up to less than 1.
        at = int(np.searchsorted(used, LN_P))
        shortfall = ln_complement(np.minimum(mean_ln_q, -1e-9)) - dual.mean[..., at]
        spread += dual.coefficients[..., at] * shortfall.clip(0)
    spread = np.nan_to_num(spread) * (lowest < highest)

    secants, hazard = _score_secants(ascent, nodes, dual, lacking)
    if ascent.minorant.is_nested:
        # Under a steep secant the gains of modules are overstated, so wide secants come first.
        secants = secants * np.where(secants.sum(axis=1) > _WIDE_SHARE * lacking, 1e3, 1.0)[:, None]
    gain = np.hstack([np.maximum(mixing, spread), secants])
    # Where no mixture explains the gap, a trace of another configuration makes a rigid row hold.
    unexplained = gain.max(axis=1) < _UNEXPLAINED_SHARE * lacking
    discrete = (enumerated | unexplained) & (first < last).any(axis=1)
    gain[discrete] = np.hstack([mixing, 0 * secants])[discrete]
    on_configuration = (mixing >= spread) | discrete[:, None]
    side = np.where(on_configuration[..., None], by_configuration, by_chance)
    return Branchings(gain, side, hazard)


def _score_secants(
    ascent: DualAscent, nodes: Nodes, dual: Dual, lacking: Floats
) -> tuple[Floats, Floats]:
    """Score branching on each long series' hazard -ln R, and choose a point to branch at."""
    if not ascent.minorant.series:
        return nodes.ranges[..., 0], nodes.ranges[..., 0]
    tangent = ascent.tangent(dual.mean[..., : len(ascent.minorant.used)], nodes.ranges)
    rows, error = ascent.rows, tangent.secant_error.sum(axis=0) + 1e-300
    relaxed, true = (rows.terms(tangent.value + x)[0] for x in (0.0, error))
    rise = ((true - relaxed) * dual.multipliers).sum(axis=1)
    # A floor on R that only the secants meet has no multiplier yet, but may account for any gap.
    excess = (np.minimum(true - rows.limits, true - relaxed) * rows.linear)[:, 1:]
    rate = np.maximum(rise, lacking * excess.max(axis=1, initial=0).clip(max=1)) / error
    low, high = np.log(np.minimum(nodes.ranges, MOST_HAZARD)).transpose(2, 0, 1)
    quarter = (high - low) / 4
    hazard = np.exp(
        np.fmin(np.fmax(np.log(tangent.hazard.T + LEAST_HAZARD), low + quarter), high - quarter)
    )
    gain = np.nan_to_num(_WEIGHT_OF_SECANTS * tangent.secant_error * rate).T
    return gain * (quarter > 1e-9), hazard


_ENDS_AT_ONCE = 2**18
_MOST_VISITS = 30
_ERROR_SHARE = 0.05
"""The segments' errors together may be this share of what the bound lacks."""


@dataclass(frozen=True)
class BoundedNodes:
    """The nodes that are still open, and for each a design near its relaxation's solution.

    `configuration` and `r` are (nodes, components), and `values` is (nodes, rows): each row's true
    value there, less its limit.
    """

    nodes: Nodes
    dual: Dual
    configuration: Ints
    r: Floats
    values: Floats


class LagrangianBranchAndReduce:
    """Bounds and branches batches of nodes, for subsystems that have the same structure.

    Each set in `ordered` keeps its configurations in order.
    """

    def __init__(
        self, tree: SegmentTree, minorant: Minorant, rows: LogRows, ordered: list[Ints]
    ) -> None:
        self._tree, self._minorant, self._rows, self._ordered = tree, minorant, rows, ordered
        self._ascent = DualAscent(minorant, rows)
        self._functions = np.append(minorant.used, LOGARITHMS + np.arange(len(rows.limits)))
        components, length = minorant.bdd.components, tree.roots.shape[1]
        self.batch = max(8, _ENDS_AT_ONCE // (2 * components * max(length, 2 * components)))

    def roots(
        self, section: Ints, segments: SegmentLists, ln_q: Floats, multipliers: Floats
    ) -> Nodes:
        """Make a root node for each subsystem in `section`, over the intervals of r in `segments`.

        Dual ascent starts from `multipliers` and from `ln_q`, which is (nodes, components).
        """
        ln_q = ln_q.clip(LN_FLOOR, -1e-3)
        ln_p = ln_complement(ln_q)
        point = np.stack([ln_q, ln_p, -ln_p], axis=2)[..., self._minorant.used]
        ranges = np.tile([LEAST_HAZARD, np.inf], (len(section), self._minorant.series, 1))
        bound = np.full(len(section), -np.inf)
        visits = np.zeros(len(section), dtype=np.intp)
        y = np.tile(multipliers, (len(section), 1))
        return Nodes(section, segments.copy(), ranges, point, y, bound, visits)

    def reduced(self, nodes: Nodes) -> Nodes:
        """Drop the choices and nodes that symmetry or a single constraint rules out."""
        return _tighten_bounds(self._tree, self._minorant, self._rows, self._ordered, nodes)

    def bounded(self, nodes: Nodes, cutoff: Floats) -> BoundedNodes | None:
        """Bound `reduced` nodes, and return those that stay under their cutoffs, if any."""
        nodes, cutoff = nodes[nodes.bound < cutoff], cutoff[nodes.bound < cutoff]
        if not len(nodes):
            return None
        dual = self._ascent(nodes, self._tree.ends(self._functions, nodes.segments), cutoff)
        if not len(dual.open):
            return None
        nodes = nodes[dual.open]
        if not np.isfinite(dual.bound).all() or nodes.visits.max() > _MOST_VISITS:
            raise StalledError
        # Each component takes the configuration of its heaviest end, at its mean r there.
        configuration = self._tree.configuration[nodes.segments].repeat(2, axis=2)
        heaviest = np.take_along_axis(configuration, dual.weights.argmax(axis=2)[..., None], axis=2)
        weights = dual.weights * (configuration == heaviest)
        ends = self._tree.r.take(nodes.segments, axis=0)
        r = (weights * ends.reshape(configuration.shape)).sum(axis=2) / weights.sum(axis=2)
        r = self._tree.clip_r(heaviest[..., 0], r)
        return BoundedNodes(nodes, dual, heaviest[..., 0], r, self.values(heaviest[..., 0], r))

    def values(self, configuration: Ints, r: Floats) -> Floats:
        """Compute the objective and each constraint less its limit, as (designs, rows)."""
        ln_q, activity = self._tree.values(configuration, r)
        unreliability = self._minorant.bdd.unreliability(np.exp(ln_q.T), -np.expm1(ln_q.T))
        terms, _ = self._rows.terms(np.log(unreliability + 1e-300))
        values: Floats = terms + activity.sum(axis=2).T - self._rows.limits
        return values

    def children(self, bounded: BoundedNodes, cutoff: Floats, enumerated: Bools) -> Nodes:
        """Branch or refine nodes, keeping every design that is under its cutoff.

        Those to be `enumerated` are divided by configuration if they can be.
        """
        tree, nodes, dual = self._tree, bounded.nodes, bounded.dual
        bound = np.maximum(nodes.bound, dual.bound)
        lacking = cutoff - bound
        kept = nodes.segments * (dual.reduced_cost < (cutoff - dual.bound)[:, None, None])
        enumerated = enumerated & np.less(*tree.extremes(kept)).any(axis=1)
        errors = tree.error.take(kept, axis=0)[..., self._functions]
        error = (errors @ dual.coefficients[..., None])[..., 0]
        coarseness = (error * (dual.weights[..., ::2] + dual.weights[..., 1::2])).sum(axis=2)
        options = _score_branchings(
            tree, self._ascent, nodes, dual, kept, coarseness, lacking, enumerated
        )
        # A node is bounded again undivided while more ascent, or finer segments, would gain most.
        gain = options.gain.max(axis=1)
        again = (dual.bound - nodes.bound > 2 * lacking) & (gain < lacking / 10)
        again |= (coarseness.sum(axis=1) > lacking / 2) & (nodes.visits < 4)
        premature = (gain < lacking / 1000) | (dual.unspent > np.maximum(lacking / 2, gain))
        again |= premature & (nodes.visits < 2)
        again = again & ~enumerated | (gain <= 0)
        whole, halved = (np.flatnonzero(x & (lacking > 0)) for x in (again, ~again))
        parent = np.concatenate([whole, halved, halved])
        visits = np.where(again, nodes.visits + 1, 0)
        updated = Nodes(
            nodes.section, kept, nodes.ranges, dual.point, dual.multipliers, bound, visits
        )
        new = updated[parent]
        _halve(new, len(whole), halved, options)
        reduced_cost = np.where(new.segments > 0, dual.reduced_cost[parent], np.inf)
        reduced_cost -= reduced_cost.min(axis=2, keepdims=True)
        share = _ERROR_SHARE * lacking[parent] / kept.shape[1]
        urgency = error[parent] / np.maximum(reduced_cost / 2, share[:, None, None])
        return replace(new, segments=self._refined(new.segments, urgency))

    def _refined(self, segments: SegmentLists, urgency: Floats) -> SegmentLists:
        """Subdivide the intervals of r that are most urgent, as far as the lists have room."""
        tree, length = self._tree, self._tree.roots.shape[1]
        lists = segments.reshape(-1, segments.shape[2])
        urgency = urgency.reshape(lists.shape)
        owner, place = np.nonzero((urgency > 1) & tree.divisible[lists])
        order = np.lexsort((-urgency[owner, place], owner))
        owner, place = owner[order], place[order]
        rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
        count = (lists > 0).sum(axis=1)
        fits = rank < (length - count[owner]) // (CHILDREN - 1)
        owner, place, rank = owner[fits], place[fits], rank[fits]
        children = tree.children(lists[owner, place].astype(np.intp))
        lists[owner, place] = children[:, 0]
        refined = np.zeros((len(lists), length), dtype=np.int32)
        refined[:, : lists.shape[1]] = -np.sort(-lists, axis=1)
        added = (count[owner] + rank * (CHILDREN - 1))[:, None] + np.arange(CHILDREN - 1)
        refined[owner[:, None], added] = children[:, 1:]
        return refined.reshape(*segments.shape[:2], length)


def _halve(new: Nodes, start: int, halved: Ints, options: Branchings) -> None:
    """Apply each `halved` node's best branching to its two children, in place.

    From index `start` on, `new` holds copies of those nodes: all first children, then all second.
    """
    choice, components = options.gain[halved].argmax(axis=1), new.segments.shape[1]
    on_component = choice < components
    component, series = choice[on_component], choice[~on_component] - components
    for half in range(2):
        at = start + half * len(halved) + np.arange(len(halved))
        new.segments[at[on_component], component] *= (
            options.side[halved[on_component], component] == half
        )
        new.ranges[at[~on_component], series, half] = options.hazard[halved[~on_component], series]
