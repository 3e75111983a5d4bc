"""The dynamic program's relaxed and restricted decision diagrams, and the stages they share.

Between two stages lie the nodes that the stages before can lead to, for one measure after another.
Those stages give a *prefix*: the chance of reaching each node. The stages after give a *suffix*:
the chance of failing from each node. Over one measure's nodes, prefix · suffix is its Q, wherever
the chain is cut. A BDD in another order than the stages is followed by Shannon's expansion.
"""

import math
from collections import Counter
from dataclasses import dataclass, fields
from itertools import takewhile

import numpy as np

from rrapdsl.proof.discrete.cutoff_rows import CutoffRows
from rrapdsl.proof.discrete.domains import CALL_COST, Domains, Pausable
from rrapdsl.proof.discrete.multipliers import Multipliers
from rrapdsl.proof.presolve.dominance import coarse, undominated
from rrapdsl.structure.bdd import FAILS
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.stopping import Stop

_MOST_NODES = 2**22


@dataclass(frozen=True)
class Frontier:
    """The BDD nodes between two stages of the dynamic program. `measure` says whose each is.

    Each measure's nodes begin with the one at which it `fails`. Its `safest` is reached if
    everything so far works; no suffix fails less often from any other.
    """

    measure: Ints
    fails: Ints
    safest: Ints

    def __len__(self) -> int:
        return len(self.measure)

    def unit(self, nodes: Ints, values: Floats | float = 1.0) -> Floats:
        """Build a batch of one vector, which is 0 except at these nodes."""
        vector = np.zeros((1, len(self)))
        vector[0, nodes] = values
        return vector

    def by_node(self, chances: Floats) -> Floats:
        """Give each BDD node the chances that belong to its BDD, from an array (BDDs, choices).

        The result broadcasts as (choices, vectors, nodes).
        """
        return (chances if len(chances) == 1 else chances[self.measure]).T[:, None]


@dataclass(frozen=True)
class Stage:
    """One step of the dynamic program, which configures one component.

    `low` and `high` say where each node `before` the stage leads, among those `after` it. The
    component has `copies` stages, of which this may be the `first`.
    """

    component: int
    copies: int
    first: bool
    low: Ints
    high: Ints
    before: Frontier
    after: Frontier

    def forward(self, prefixes: Floats, q: Floats, p: Floats) -> Floats:
        """Carry the chances of reaching each BDD node over this stage, for each configuration.

        The result is (configurations, prefixes, nodes).
        """
        count, width = len(prefixes), len(self.after)
        starts = np.arange(count)[:, None] * width
        failed, working = (
            np.bincount((starts + to).ravel(), prefixes.ravel(), count * width).reshape(-1, width)
            for to in (self.low, self.high)
        )
        return self.after.by_node(q) * failed + self.after.by_node(p) * working

    def backward(self, suffixes: Floats, q: Floats, p: Floats) -> Floats:
        """Carry the chances of failing from each BDD node back, for each configuration.

        The result is (configurations, suffixes, nodes).
        """
        failed, working = suffixes.take(self.low, axis=1), suffixes.take(self.high, axis=1)
        return self.before.by_node(q) * failed + self.before.by_node(p) * working


def list_stages(bdds: list[SystemBDD]) -> Pausable[list[Stage] | None]:
    """List the dynamic program's stages, one for each BDD variable, or None if they are too wide.

    They follow the largest BDD, and a component that cannot matter has one too. Different BDDs'
    chances are never multiplied, so a component's j-th variables in all of them share a stage.
    """
    expansions = {
        bdd: _Expansion(bdd) for bdd in sorted(dict.fromkeys(bdds), key=lambda x: -x.size)
    }
    order = list(
        dict.fromkeys(key for expansion in expansions.values() for key in expansion.level_of)
    )
    copies = Counter(component for component, _ in order)
    order = [(i, 0) for i in range(bdds[0].components) if i not in copies] + order
    measures = [expansions[bdd] for bdd in bdds]
    stages, frontier, total_nodes = [], _frontier(measures), 0
    for component, copy in order:
        onward = {expansion: expansion.take((component, copy)) for expansion in expansions.values()}
        before, frontier = frontier, _frontier(measures)
        low, high = np.hstack(
            [onward[x] + at for x, at in zip(measures, frontier.fails, strict=True)]
        )
        stages.append(
            Stage(component, copies[component] or 1, not copy, low, high, before, frontier)
        )
        total_nodes += len(frontier)
        if max(total_nodes, sum(expansion.made for expansion in expansions.values())) > _MOST_NODES:
            return None
        yield 25 * CALL_COST * len(expansions) + 100 * len(frontier)
    return stages


def best_partners(vectors: Floats, others: Floats) -> Pausable[tuple[Floats, Ints]]:
    """Find each vector's least dot product with any of `others`, and which one gives it."""
    least, partner = np.empty(len(vectors)), np.empty(len(vectors), dtype=np.intp)
    step = max(32, 2**17 // len(others))
    for start in range(0, len(vectors), step):
        products = vectors[start : start + step] @ others.T
        best = partner[start : start + step] = products.argmin(axis=1)
        least[start : start + step] = products[np.arange(len(best)), best]
        yield 5 * CALL_COST + products.size * (1 + vectors.shape[1] / 16) + 20 * len(best)
    return least, partner


class _Expansion:
    """What is left of a BDD as its levels are taken in any order: the `nodes` now reached."""

    def __init__(self, bdd: SystemBDD) -> None:
        diagram, seen = bdd.diagram, Counter[int]()
        self.level_of: dict[tuple[int, int], int] = {}
        for level, owner in enumerate(bdd.owner.tolist()):
            self.level_of[owner, seen[owner]] = level
            seen[owner] += 1
        children = np.stack([diagram.low, diagram.high])
        self._levels = {i: (span.start, children[:, span]) for i, span in enumerate(diagram.spans)}
        self.nodes, self.safest = np.array([FAILS, diagram.root]), 1
        self.made = len(diagram.low)

    def take(self, key: tuple[int, int]) -> Ints:
        """Take one level out, and return where each node leads if that part fails or works."""
        onward = np.stack([self.nodes, self.nodes])
        if key in self.level_of:
            level = self.level_of[key]
            above = list(takewhile(level.__gt__, self._levels))
            start, children = self._levels.pop(level)
            if above:
                onward = self._cofactors(start, children, above)[:, self.nodes]
            else:
                asked = (self.nodes >= start) & (self.nodes < start + children.shape[1])
                onward[:, asked] = children[:, self.nodes[asked] - start]
        self.nodes = np.unique(onward)
        places = np.searchsorted(self.nodes, onward)
        self.safest = int(places[1, self.safest])
        return places

    def _cofactors(self, start: int, children: Ints, above: list[int]) -> Ints:
        """Compute what each node becomes if a deeper level fails or works.

        The levels above it are rebuilt.
        """
        image = np.tile(np.arange(self.made), (2, 1))
        image[:, start : start + children.shape[1]] = children
        for level in reversed(above):
            start, children = self._levels[level]
            low, high = image[:, children[0]], image[:, children[1]]
            matters = low != high
            pairs, which = np.unique(low[matters] * self.made + high[matters], return_inverse=True)
            low[matters] = self.made + which
            image[:, start : start + children.shape[1]] = low
            self._levels[level] = self.made, np.stack(np.divmod(pairs, self.made))
            self.made += len(pairs)
        return image


def _frontier(measures: list[_Expansion]) -> Frontier:
    """Number in one sequence the nodes that these partly traversed BDDs have reached."""
    widths = np.array([len(expansion.nodes) for expansion in measures])
    fails = widths.cumsum() - widths
    safest = fails + [expansion.safest for expansion in measures]
    return Frontier(np.arange(len(widths)).repeat(widths), fails, safest)


_SPLIT_SHARE = 0.3


def merge(states: Floats, weights: Floats, margins: Floats, most: int) -> Pausable[Floats]:
    """Merge states into at most `most` that lie under them: the least entries of each group.

    The usual rule merges the least promising states into one. Ours starts from a single group and
    splits it top down, like a k-d tree, where the bound loses most.

    Any grouping is valid. A state's bound is `margins` short of ruling it out, and falls by
    `weights` for each unit that an entry is lowered. Starting from one group, those in which a
    promising state loses most are split, on the entry where it does.
    """
    count = len(states)
    each, group, starts = np.arange(count), np.zeros(count, dtype=np.intp), np.zeros(1, np.intp)
    while True:
        least: Floats = np.minimum.reduceat(states, starts)
        if len(starts) >= most:
            return least
        loss = np.einsum("ij,ij->i", states - least[group], weights)
        harm = loss * (loss + margins) ** 6
        worst = np.lexsort((-harm, group))[starts]
        entry = ((states[worst] - least) * weights[worst]).argmax(axis=1)
        splits = min(most - len(starts), 1 + int(_SPLIT_SHARE * (len(starts) - 1)))
        split = np.argsort(-harm[worst], kind="stable")[:splits]
        split = split[loss[worst[split]] > 1e-12 * margins[worst[split]]]
        cut = np.full(len(starts), np.inf)
        cut[split] = (least[split, entry[split]] + states[worst[split], entry[split]]) / 2
        halves = 2 * group + (states[each, entry[group]] > cut[group])
        order = np.argsort(halves, kind="stable")
        opens = np.diff(halves[order], prepend=-1) > 0
        if opens.sum() == len(starts):
            return least
        group, starts = opens.cumsum() - 1, np.flatnonzero(opens)
        states, weights, margins = states[order], weights[order], margins[order]
        yield 40 * CALL_COST + 10 * states.size + 150 * count


class CompletionBounds:
    """Bounds on completing a design, by a relaxed decision diagram (Bergman and others, 2016).

    A pass extends prefixes, or suffixes, a stage at a time and with their penalties, and merges
    them into a few states that are at least as good. Our passes alternate in direction: each drops
    the states that are over the threshold even with their best partner from the last, and so
    tightens the next. Suffixes carry the measures' shares, so prefix · suffix is the penalized mean
    of the measures.

    Every better design's penalized suffix from stage s is at or above one of `suffixes[s]`. With
    its penalties it fails with a chance of at least `failure`, and each of its configurations is
    among the `candidates`. The copies of a component share its penalty, but may differ.
    """

    def __init__(
        self,
        stages: list[Stage],
        domains: Domains,
        candidates: list[Ints],
        multipliers: Multipliers,
    ) -> None:
        self.stages, self.candidates, self.multipliers = stages, candidates, multipliers
        self._domains = domains
        start, end = stages[0].before, stages[-1].after
        self._root = start.unit(start.safest)
        self.suffixes = [end.unit(end.fails, multipliers.shares)] * (len(stages) + 1)
        self.failure, self.width = 0.0, 1

    def begin(self) -> Pausable[None]:
        """Compute first, weak lower bounds on the chance of failing from each BDD node onward.

        They come from merging all the states of each stage of the dynamic program into one.
        """
        for place, stage in reversed(list(enumerate(self.stages))):
            suffixes = self._extend(stage, self.suffixes[place + 1], forward=False)
            self.suffixes[place] = suffixes.min(axis=0)
            yield 15 * CALL_COST + 5 * suffixes.size
        self.failure = float(self.suffixes[0][0] @ self._root[0])

    def tighten(self, width: int, threshold: float) -> Pausable[None]:
        """Raise the bounds by a forward and a backward pass, with at most `width` states a stage.

        States whose penalised failure chance exceeds `threshold` are dropped. If none is left,
        `self.failure`, the overall bound on that chance, becomes inf.
        """
        prefixes, self.width = [self._root], width
        for stage, suffixes in zip(self.stages, self.suffixes[1:], strict=True):
            prefixes.append((yield from self._step(stage, prefixes[-1], suffixes, threshold, True)))
            if not len(prefixes[-1]):
                return
        for place, stage in reversed(list(enumerate(self.stages))):
            later = self.suffixes[place + 1]
            suffixes = yield from self._step(stage, later, prefixes[place], threshold, False)
            self.suffixes[place] = suffixes
            if not len(suffixes):
                return

    def _extend(self, stage: Stage, states: Floats, forward: bool) -> Floats:
        """Extend the dynamic program's states by each remaining choice for one more component.

        A state has a chance for each BDD node. A choice's Lagrangian penalty counts as failure.
        """
        candidates = self.candidates[stage.component]
        penalties = self.multipliers.penalties[candidates] / stage.copies
        spared, lost = np.exp(-penalties), -np.expm1(-penalties)[:, None, None]
        q, p = self._domains.best_chances(candidates, candidates)
        if forward:
            longer = stage.forward(states, q * spared, p * spared)
            for node in stage.after.fails:
                longer[:, :, node] += lost[:, 0]
        else:
            longer = stage.backward(states, q * spared, p * spared)
            longer += lost * stage.before.by_node(self.multipliers.shares[:, None])
        return longer

    def _step(
        self, stage: Stage, states: Floats, others: Floats, threshold: float, forward: bool
    ) -> Pausable[Floats]:
        """Return the next stage's states of the dynamic program, merged to at most `self.width`.

        A state is dropped if its penalised failure chance exceeds `threshold` even with the best of
        `others`, the states that come from the opposite direction.
        """
        longer = self._extend(stage, states, forward)
        yield 25 * CALL_COST + 6 * longer.size
        longer = longer.reshape(-1, longer.shape[2])
        failure, partner = yield from best_partners(longer, others)
        self.failure = max(self.failure, float(failure.min()))
        hopeful = failure <= threshold
        candidates = self.candidates[stage.component]
        self.candidates[stage.component] = candidates[hopeful.reshape(len(candidates), -1).any(1)]
        longer = longer[hopeful]
        if not len(longer):
            self.failure = math.inf
        if len(longer) <= self.width:
            return longer
        weights, failure, frontier = others[partner[hopeful]], failure[hopeful], stage.after
        if forward:
            weights = np.maximum(weights - frontier.by_node(weights[:, frontier.safest].T)[:, 0], 0)
        limit = max(min(threshold, 2 * failure.max()), 1e-300)
        merged = yield from merge(longer, weights / limit, 1 - failure / limit, self.width)
        if forward:
            # The chance that merging took away goes where it can do least harm.
            merged[:, frontier.safest] += np.maximum(
                1 - np.add.reduceat(merged, frontier.fails, axis=1), 0
            )
        return merged


_AT_ONCE = 2**18
_FEW_KEYS = 8


@dataclass(frozen=True)
class PartialDesigns:
    """Designs of the first stages, one a row.

    The `prefix` has no penalties, and `failure` is a lower bound with all of them. `shared` holds
    the configurations of the components that have several stages.
    """

    prefix: Floats
    activity: Floats
    penalty: Floats
    shared: Ints
    failure: Floats
    parent: Ints
    configuration: Ints

    def __len__(self) -> int:
        return len(self.penalty)

    def take(self, at: Ints) -> "PartialDesigns":
        return PartialDesigns(*(getattr(self, field.name)[at] for field in fields(self)))

    def __add__(self, other: "PartialDesigns") -> "PartialDesigns":
        pairs = ([getattr(self, x.name), getattr(other, x.name)] for x in fields(self))
        return PartialDesigns(*map(np.concatenate, pairs))


@dataclass(frozen=True)
class BeamResult:
    """Whole designs, each measure's Q for them, and the least `failure` that was `discarded`."""

    designs: Ints
    unreliability: Floats
    discarded: float


class BeamSearch:
    """Beam search (Ow and Morton, 1988) over partial designs, ranked by their completion bounds.

    It is the restricted counterpart of the relaxed decision diagram. Ours also drops dominated
    partial designs, and remembers the best bound that it has discarded for lack of width. That
    bounds every design it has not met, and if it has discarded none, it has met every better
    design.

    With a `threshold`, only partial designs that could lead to a better one are kept. Without one,
    it looks for the designs that are best with their penalties, feasible or not.
    """

    def __init__(
        self, stages: list[Stage], domains: Domains, cutoff_rows: CutoffRows, stop: Stop
    ) -> None:
        self._stages, self._domains, self._cutoff_rows, self._stop = (
            stages,
            domains,
            cutoff_rows,
            stop,
        )
        shared = [stage.component for stage in stages if stage.first and stage.copies > 1]
        self._column = {component: column for column, component in enumerate(shared)}
        least = np.minimum.reduceat(domains.activity, domains.first, axis=1)
        q, p = domains.best_chances(domains.first[:, None], domains.last[:, None])
        end, measures = stages[-1].after, np.arange(len(q))[:, None]
        activity, suffix = np.zeros(len(least)), end.unit(end.fails)
        # For each stage, the least activity of all after it, and each measure's best suffix.
        self._rest = []
        for stage in reversed(stages):
            self._rest.append((activity, suffix * (stage.after.measure == measures)))
            suffix = stage.backward(suffix, q[:, stage.component], p[:, stage.component])[0]
            activity = activity + least[:, stage.component] * stage.first
        self._rest.reverse()

    def run(
        self, bounds: CompletionBounds, width: int, threshold: float | None, likely: bool
    ) -> Pausable[BeamResult]:
        """Run a beam search of this `width`; return its designs and the least bound it discarded.

        Partial designs whose penalised failure chance must exceed `threshold` are dropped. `likely`
        says that every better design's weighted failure chances are well below 1.
        """
        none, root = np.zeros(1, dtype=np.intp), self._stages[0].before
        shared = np.zeros((1, len(self._column)), dtype=np.intp)
        activity, zero = np.zeros((1, len(self._domains.activity))), np.zeros(1)
        beam = PartialDesigns(root.unit(root.safest), activity, zero, shared, zero, none, none)
        trail, discarded = [], math.inf
        for place, stage in enumerate(self._stages):
            numbers = len(bounds.candidates[stage.component]) * self.numbers_each(stage)
            step, parents = max(1, _AT_ONCE // numbers), beam
            for start in range(0, len(parents), step):
                at = np.arange(start, min(start + step, len(parents)))
                longer = yield from self._extend(bounds, place, parents, at, threshold)
                beam = beam + longer if start else longer
                if len(beam) > 2 * width or start + step >= len(parents):
                    beam, least = yield from self._select(beam, stage, width, threshold, likely)
                    discarded = min(discarded, least)
            if not len(beam):
                break
            trail.append((stage.component, beam.parent, beam.configuration))
        designs = np.zeros((len(self._domains.first), len(beam)), dtype=np.intp)
        at = np.arange(len(beam))
        for component, parent, configuration in reversed(trail):
            designs[component], at = configuration[at], parent[at]
        return BeamResult(designs, np.minimum(beam.prefix[:, stage.after.fails].T, 1), discarded)

    def numbers_each(self, stage: Stage) -> int:
        """Count the numbers that describe one partial design after a stage."""
        return len(stage.after) + len(self._domains.activity) + len(self._column) + 4

    def _extend(
        self,
        bounds: CompletionBounds,
        place: int,
        beam: PartialDesigns,
        at: Ints,
        threshold: float | None,
    ) -> Pausable[PartialDesigns]:
        """Extend the partial designs `at` by each candidate, and drop the hopeless ones."""
        stage, domains = self._stages[place], self._domains
        candidates = bounds.candidates[stage.component]
        prefix = stage.forward(beam.prefix[at], *domains.best_chances(candidates, candidates))
        prefix = prefix.reshape(-1, len(stage.after))
        parent, chosen = np.tile(at, len(candidates)), candidates.repeat(len(at))
        activity, shared = beam.activity[parent], beam.shared[parent]
        kept = np.ones(len(parent), dtype=bool)
        if stage.first:
            activity += domains.activity.T[chosen]
        if stage.copies > 1 and stage.first:
            shared[:, self._column[stage.component]] = chosen
        elif stage.copies > 1:
            kept = shared[:, self._column[stage.component]] == chosen
        if threshold is not None:
            least_activity, best_suffixes = self._rest[place]
            slack = self._cutoff_rows.slack((activity + least_activity).T, best_suffixes @ prefix.T)
            kept &= (slack >= 0).all(axis=0)
        yield 50 * CALL_COST + 8 * len(parent) * self.numbers_each(stage)
        parent, chosen, prefix = parent[kept], chosen[kept], prefix[kept]
        penalty = beam.penalty[parent] + bounds.multipliers.penalties[chosen] / stage.copies
        failure, _ = yield from best_partners(prefix, bounds.suffixes[place + 1])
        failure = failure * np.exp(-penalty) - np.expm1(-penalty)
        beam = PartialDesigns(
            prefix, activity[kept], penalty, shared[kept], failure, parent, chosen
        )
        return beam if threshold is None else beam.take(np.flatnonzero(failure <= threshold))

    def _select(
        self, beam: PartialDesigns, stage: Stage, width: int, threshold: float | None, likely: bool
    ) -> Pausable[tuple[PartialDesigns, float]]:
        """Keep the `width` most promising partial designs, without duplicates.

        Also return the least bound on the penalised failure chance of any cut for want of room.
        """
        if len(beam) <= min(width, 32):
            return beam, math.inf
        order = np.argsort(beam.failure, kind="stable")
        discarded = float(beam.failure[order[4 * width]]) if len(order) > 4 * width else math.inf
        order = order[: 4 * width]
        keys = _keys(beam.take(order), stage, likely)
        if threshold is not None and (keys != keys[0]).any(axis=0).sum() <= _FEW_KEYS:
            kept = undominated(keys.T, self._stop)
            yield 40 * CALL_COST + keys.size * (50 + len(kept) / 2)
        else:
            kept = np.unique(keys.view(f"V{keys[0].nbytes}").ravel(), return_index=True)[1]
            yield 30 * CALL_COST + 10 * keys.size + 300 * len(keys)
        order = order[np.sort(kept)]
        if len(order) > width:
            discarded = float(beam.failure[order[width]])
        return beam.take(order[:width]), discarded


def _keys(beam: PartialDesigns, stage: Stage, likely: bool) -> Floats:
    """Build a vector for each partial design, so that one that is nowhere greater dominates.

    The chances of reaching a BDD's nodes add up to 1, so its safest node's is left out. That holds
    only to rounding, so unless the system is `likely` to work, the other chances must be equal.
    """
    frontier = stage.after
    parts = [
        np.delete(beam.prefix, frontier.safest, axis=1),
        beam.activity,
        beam.shared,
        -beam.shared,
    ]
    if not likely:
        parts.append(-np.delete(beam.prefix, frontier.fails, axis=1))
    return coarse(np.hstack(parts))
