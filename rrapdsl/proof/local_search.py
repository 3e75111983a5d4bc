"""Multi-start local search over the configurations, which gives a proof its first design.

Best responses from random starts, most with much of the structure given up, are rounded to one
configuration for each component. The best patterns so far are then changed in one or two components
at a time (a 2-exchange, as in heuristics for the multiple-choice knapsack problem). Ours ranks
exchanges by their Lagrangian cost, and lets every r respond before it judges one.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rrapdsl.model.component import Design
from rrapdsl.problem.problem import Evaluation
from rrapdsl.proof.polish import polish
from rrapdsl.proof.presolve.configurations import Configurations
from rrapdsl.proof.presolve.rows import RelaxedRows, measures_alone, rigid_rows
from rrapdsl.proof.scales import finite_hazard, from_logit, logit
from rrapdsl.proof.segments import NO_LOGARITHMS, SegmentTable
from rrapdsl.structure.bdd import FAILS
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.stopping import Stop

# Values of r for each configuration.
_POINTS = 32
_MOST_CONFIGURATIONS = 24
_WIDEST_LOGIT = 16.0
_TINY = 1e-300


@dataclass(frozen=True)
class States:
    """Each start's `q` as (starts, measures, components), and `multipliers` as (starts, rows)."""

    q: Floats
    multipliers: Floats

    def __getitem__(self, index: Ints) -> "States":
        return States(self.q[index], self.multipliers[index])


class Grid:
    """A grid of each component's configurations and r, on which it picks its best response.

    This is a Lagrangian heuristic (Fisher 1981) with annealing, for many starts at once.

    Q is linear in each component's q, with Birnbaum's importance as the slope. So at given
    multipliers each component has a best response among a grid of its configurations and r.
    Responses are softened by a temperature, all components move part of the way to theirs, and a
    Newton step in the multipliers keeps the rows met. Which local optimum is reached depends on the
    start.

    `table` is (components, configurations, measures + rows, points): each q, then activities.
    `barred` is inf at the points that are no design, and 0 elsewhere. The `rigid` rows hold neither
    a measure nor a free r.
    """

    def __init__(self, rows: RelaxedRows, domains: Sequence[Configurations], stop: Stop) -> None:
        self.rows, self.stop = rows, stop
        self.rigid, self._alone = rigid_rows(rows), measures_alone(rows)
        slots, measures = rows.problem.slots, len(rows.measures)
        width = min(max(map(len, domains)), _MOST_CONFIGURATIONS)
        self._domains = [
            x.take(np.linspace(0, len(x) - 1, min(len(x), width)).astype(int)) for x in domains
        ]
        flat = SegmentTable(rows, self._domains, dict.fromkeys(range(measures), NO_LOGARITHMS))
        configuration = np.arange(len(flat.owner)).repeat(_POINTS)
        slot = flat.slot[configuration]
        r = np.where(flat.open[configuration], _grid_of_r(slots.r_low[slot], slots.r_high[slot]), 0)
        ln_q, activity = flat.values(configuration, r)
        values = np.vstack([np.exp(ln_q), activity]).reshape(measures + len(rows), -1, _POINTS)
        defined = (np.abs(values) < 1e100).all(axis=0)

        self.r = np.zeros((len(domains), width, _POINTS))
        self.table = np.zeros((len(domains), width, measures + len(rows), _POINTS))
        self.barred = np.full(self.r.shape, np.inf)
        at = flat.owner, np.arange(len(flat.owner)) - flat.first[flat.owner]
        self.r[at] = r.reshape(-1, _POINTS)
        self.table[at] = np.where(defined, values, 0.0).transpose(1, 0, 2)
        self.barred[at] = np.where(defined, 0.0, np.inf)

    def design(self, configuration: Ints, r: Floats) -> Design:
        """Build the design with these configurations of the grid, and these r."""
        places = configuration.tolist()
        return tuple(map(Configurations.allocation, self._domains, places, r.tolist()))

    def linearised(self, q: Floats) -> tuple[Floats, Floats]:
        """Linearise the objective and constraints in the components' failure chances q.

        Return values less resource use, and slopes as (starting points, components, functions,
        BDDs). A function of reliabilities R alone is written in ln(-ln R), to suit any R.
        """
        rows, failures, slopes = self.rows, [], []
        for measure, measure_q in zip(rows.measures, q.transpose(1, 2, 0), strict=True):
            sensitivity = measure.bdd.sensitivity(measure_q, 1 - measure_q)
            failures.append(sensitivity.unreliability)
            slopes.append(measure.bdd.by_component(sensitivity.failed - sensitivity.working))
        weighted = (rows.weights @ np.array(failures)).T
        total = rows.weights.sum(axis=1)
        mean, most = ((x / total).clip(_TINY, 1 - 1e-15) for x in (weighted, rows.limits))
        hazard = finite_hazard(mean)
        excess = np.log(hazard) - np.append(0.0, np.log(finite_hazard(most[1:])))
        rate = np.where(self._alone, 1 / (total * hazard * (1 - mean)), 1.0)
        by_row = (rate[..., None] * rows.weights)[:, None] * np.array(slopes).T[:, :, None]
        return np.where(self._alone, excess, weighted - rows.limits), by_row

    def sizes(self, activity: Floats, excess: Floats) -> Floats:
        """Estimate a scale for the objective and each constraint, at each starting point.

        `activity` is each component's resource use, and `excess` the rest of each function's value.
        """
        size = np.abs(activity).sum(axis=1) + np.abs(excess + self.rows.limits)
        return np.where(self._alone | (size == 0), 1.0, size)

    def costs(self, slopes: Floats, multipliers: Floats, table: Floats) -> Floats:
        """Compute each component's term of the linearised Lagrangian, at each of its candidates.

        `table` has the candidates' failure chances and resource use. The result is (starting
        points, components, candidates).
        """
        by_q = np.einsum("sijm,sj->sim", slopes, multipliers)
        by_row = np.broadcast_to(multipliers[:, None], (*by_q.shape[:2], len(self.rows)))
        cost: Floats = (np.concatenate([by_q, by_row], axis=2)[:, :, None] @ table)[:, :, 0]
        return cost

    def respond(
        self, states: States, table: Floats, barred: Floats, priced: Bools, temperatures: Floats
    ) -> tuple[States, Floats, Floats]:
        """Anneal each starting point towards the components' choices with the least Lagrangian.

        `table` describes the choices, `barred` is added to their costs, and `priced` marks the
        constraints with multipliers. Return new states, the choices' weights and the Lagrangian.
        """
        q, y, measures = states.q, states.multipliers.copy(), len(self.rows.measures)
        free = 1 + np.flatnonzero(priced[1:])
        y[:, 1:] *= priced[1:]
        size = None
        for temperature in temperatures:
            excess, slopes = self.linearised(q)
            cost = self.costs(slopes, y, table) + barred
            if size is None:
                best = np.take_along_axis(table, cost.argmin(axis=2)[..., None, None], axis=3)
                size = self.sizes(best[:, :, measures:, 0], excess)[:, 0]
            tau = temperature * size / q.shape[2]
            weights = np.exp(
                np.maximum((cost.min(axis=2, keepdims=True) - cost) / tau[:, None, None], -50)
            )
            weights -= np.exp(-50.0)
            weights /= weights.sum(axis=2, keepdims=True)
            mean = (table @ weights[..., None])[..., 0]
            response = mean[..., :measures].transpose(0, 2, 1)
            # The rows as lines in each component's functions.
            identity = np.broadcast_to(np.eye(len(self.rows)), (*slopes.shape[:3], len(self.rows)))
            lines = np.concatenate([slopes, identity], axis=3)
            expected = (
                excess
                + np.einsum("sijf,sif->sj", lines, mean)
                - np.einsum("sijm,smi->sj", slopes, q)
            )
            value = (expected * y).sum(axis=1)
            second = (table * weights[:, :, None]) @ table.swapaxes(2, 3)
            priced_lines = lines[:, :, free]
            covariance = second - mean[..., None] * mean[:, :, None]
            spread = (priced_lines @ covariance @ priced_lines.swapaxes(2, 3)).sum(axis=1)
            y[:, free] *= _multiplier_factors(y[:, free], expected[:, free], spread, tau)
            q = np.sqrt(q * response.clip(_TINY, 1))
            if self.stop.due:
                break
        return States(q, y), weights, np.nan_to_num(value, nan=np.inf)


_COOLING = np.geomspace(0.3, 0.01, 20)
_SETTLING = np.full(6, 0.02)
_POINTS_AT_ONCE = 120_000
_PARENTS, _MOVES = 4, 48
_ROUNDS, _PATIENCE = 20, 2
# The grid cannot tell close patterns apart, so a few are polished if that is quick.
_POLISHED, _QUICK_POLISH = 3, 60


def _multiplier_factors(y: Floats, excess: Floats, covariance: Floats, tau: Floats) -> Floats:
    """Return factors on the multipliers y: a damped Newton step in ln y towards feasibility.

    `excess` and `covariance` are the mean and covariance of the constraints' violations, when the
    components choose at random at the annealing temperature `tau`.
    """
    slack = tau[:, None] / y
    give = np.maximum(slack, -excess) / y
    system = np.nan_to_num(covariance / tau[:, None, None] + give[..., None] * np.eye(y.shape[1]))
    inverse = np.linalg.pinv(system * y[:, :, None] * y[:, None, :], hermitian=True)
    step = (inverse @ ((excess + slack) * y)[..., None])[..., 0]
    damping = np.maximum(1, np.abs(step).max(axis=1, keepdims=True, initial=0) / 0.7)
    factors: Floats = np.exp(np.nan_to_num(step / damping))
    return factors


def _grid_of_r(low: Floats, high: Floats) -> Floats:
    """Space points evenly in asinh(logit r) over ranges, each of which is given `_POINTS` times."""
    first, last = (
        np.arcsinh(logit(end).clip(-_WIDEST_LOGIT / 4, _WIDEST_LOGIT)) for end in (low, high)
    )
    share = np.resize(np.linspace(0, 1, _POINTS), len(low))
    r = from_logit(np.sinh(first + share * (last - first))).clip(low, high)
    return np.where(share == 0, low, np.where(share == 1, high, r))


@dataclass(frozen=True)
class _Pattern:
    """A configuration for each component, ranked by excess on rigid rows, then by Lagrangian."""

    rank: tuple[float, float]
    configuration: Ints
    r: Floats
    state: States


@dataclass(frozen=True)
class LocalOptima:
    """The `best` feasible design found, and the next best, whose r are not optimised."""

    best: Evaluation | None = None
    runners_up: Iterable[Design] = ()


def local_search(
    rows: RelaxedRows, domains: Sequence[Configurations], stop: Stop, seed: int = 0
) -> LocalOptima:
    """Search for good designs from random starts. The same seed gives the same designs."""
    if stop.due:
        return LocalOptima()
    with np.errstate(all="ignore"):
        grid = Grid(rows, domains, stop)
        if not np.isfinite(grid.barred).any(axis=(1, 2)).all():
            return LocalOptima()
        patterns = _Search(grid, np.random.default_rng(seed)).run()
    best = None
    for place, pattern in enumerate(patterns[: 2 * _POLISHED]):
        near = math.isclose(pattern.rank[1], patterns[0].rank[1], rel_tol=1e-3)
        if best and (place >= _POLISHED or not near or len(domains) > _QUICK_POLISH or stop.due):
            break
        polished = polish(rows.problem, grid.design(pattern.configuration, pattern.r), stop)
        if polished and (not best or polished.loss < best.loss):
            best = polished
    return LocalOptima(best, (grid.design(x.configuration, x.r) for x in patterns[1:]))


class _Search:
    """One run of the local search over the discrete decisions."""

    def __init__(self, grid: Grid, rng: np.random.Generator) -> None:
        self._grid, self._rng = grid, rng
        components, width, functions, points = grid.table.shape
        self._components = np.arange(components)
        self._whole = grid.table.transpose(0, 2, 1, 3).reshape(1, components, functions, -1)
        self._starts = int(
            np.clip(_POINTS_AT_ONCE // (components * width * points), 2, 2 * components)
        )
        self._children = int(np.clip(_POINTS_AT_ONCE // (components * points), 4, components**2))
        self._rigid = 1 + np.flatnonzero(grid.rigid[1:])
        measures = len(grid.rows.measures)
        usable = grid.barred.argmin(axis=2)[..., None, None]
        self._activity = np.take_along_axis(
            grid.table[:, :, measures + self._rigid], usable, axis=3
        )[..., 0]
        self._limits = grid.rows.limits[self._rigid]
        self._scale = (
            np.maximum(np.abs(self._limits), np.abs(self._activity).max(axis=(0, 1))) + 1e-300
        )
        self._seen: set[bytes] = set()

    def run(self) -> list[_Pattern]:
        """Round the annealed starts, make exchanges, and list all the designs tried, best first."""
        grid, count = self._grid, len(self._components)
        barred = grid.barred.reshape(count, -1)
        every = np.ones(len(grid.rows), dtype=bool)
        states, weights, value = grid.respond(
            self._first_states(), self._whole, barred, every, _COOLING
        )
        self._multipliers = states.multipliers[value.argmin(), self._rigid]
        rounded = weights.reshape(len(weights), *grid.barred.shape).sum(axis=3).argmax(axis=2)
        fresh = self._unseen(rounded, len(rounded))
        tried = self._settled(rounded[fresh], states[fresh])
        # Each start is first mended on its own, as the best of them may break a row by a little.
        waiting, parents, idle = list(tried), len(tried), 0
        for _ in range(_ROUNDS):
            if grid.stop.due or idle >= _PATIENCE or not waiting:
                break
            waiting.sort(key=lambda x: x.rank)
            new = self._exchanged(waiting[:parents])
            best = min(x.rank for x in tried)
            idle = 0 if any(x.rank < best for x in new) else idle + 1
            tried, waiting, parents = tried + new, waiting[parents:] + new, _PARENTS
        return sorted(tried, key=lambda x: x.rank)

    def _first_states(self) -> States:
        """Draw a random q for each component of each start, and guess multipliers."""
        grid, rng, count = self._grid, self._rng, len(self._components)
        measures = len(grid.rows.measures)
        q = np.where(grid.barred[:, :, None] == 0, grid.table[:, :, :measures], np.nan)
        best, worst = (f(q, axis=(1, 3)).T for f in (np.nanmin, np.nanmax))
        usual = np.exp(rng.normal(-np.log(4 * np.sqrt(count)), 1.0, (self._starts, 1, count)))
        # Most starts give up all that is not on one or two random ways for the system to work.
        bdd = grid.rows.measures[0].bdd
        first, second = (_random_paths(bdd, self._starts, rng) for _ in range(2))
        kept = first | (second & (rng.random((self._starts, 1)) < 0.5))
        kept[::4] = True
        usual = np.where(kept[:, None], usual, 0.5)
        q = usual.clip(best.clip(1e-12), worst)
        activity = np.nanmedian(
            np.where(grid.barred.reshape(count, 1, -1) == 0, self._whole[0, :, measures:], np.nan),
            axis=2,
        )
        sizes = grid.sizes(activity[None], grid.linearised(q)[0])
        sizes[:, 1:] = np.where(
            grid.rows.weights[1:].any(axis=1) | (grid.rows.limits[1:] == 0),
            sizes[:, 1:],
            np.abs(grid.rows.limits[1:]),
        )
        return States(q, sizes[:, :1] / sizes)

    def _unseen(self, configurations: Ints, most: int) -> Ints:
        """Return the places of up to `most` discrete designs not met before, and mark them met."""
        fresh: list[int] = []
        for place, configuration in enumerate(configurations):
            if len(fresh) < most and configuration.tobytes() not in self._seen:
                self._seen.add(configuration.tobytes())
                fresh.append(place)
        return np.array(fresh, dtype=np.intp)

    def _violation(self, activity: Floats) -> Floats:
        """Compute the relative violation of the constraints on discrete decisions alone."""
        excess: Floats = ((activity - self._limits) / self._scale).clip(0).sum(axis=-1)
        return excess

    def _settled(self, configurations: Ints, states: States) -> list[_Pattern]:
        """Adjust each r with the discrete decisions fixed, and score the resulting designs."""
        grid, at = self._grid, (self._components, configurations)
        states, weights, value = grid.respond(
            states, grid.table[at], grid.barred[at], ~grid.rigid, _SETTLING
        )
        violation = self._violation(self._activity[at].sum(axis=1))
        r = (weights * grid.r[at]).sum(axis=2).clip(grid.r[at].min(axis=2), grid.r[at].max(axis=2))
        return [
            _Pattern((violation[i], value[i]), configurations[i], r[i], states[np.array([i])])
            for i in range(len(r))
        ]

    def _exchanged(self, parents: list[_Pattern]) -> list[_Pattern]:
        """Try new designs that differ from their parents in one or two components."""
        grid, each = self._grid, max(2, self._children // len(parents))
        q = np.concatenate([x.state.q for x in parents])
        states = States(q, np.concatenate([x.state.multipliers for x in parents]))
        costs = grid.costs(grid.linearised(states.q)[1], states.multipliers, self._whole)
        costs = (costs.reshape(-1, *grid.barred.shape) + grid.barred).min(axis=3)
        children = []
        for parent, cost in zip(parents, costs, strict=True):
            now = self._components, parent.configuration
            dearer, more = cost - cost[now][:, None], self._activity - self._activity[now][:, None]
            reduced = dearer + more @ self._multipliers
            # The first move changes nothing, so that a pair can be a single move.
            reduced[now], reduced[0, parent.configuration[0]] = np.inf, -np.inf
            moves = np.argsort(reduced, axis=None)[: min(_MOVES, (reduced < np.inf).sum())]
            moved, to = np.unravel_index(moves, reduced.shape)
            first, second = np.triu_indices(len(moves), 1)
            apart = (moved[first] != moved[second]) | (first == 0)
            a, b = ((moved[x[apart]], to[x[apart]]) for x in (first, second))
            violation = self._violation(self._activity[now].sum(axis=0) + more[a] + more[b])
            order = np.lexsort((dearer[a] + dearer[b], violation))[: 4 * each]
            candidates = np.tile(parent.configuration, (len(order), 1))
            for component, configuration in (a, b):
                candidates[np.arange(len(order)), component[order]] = configuration[order]
            children.append(candidates[self._unseen(candidates, each)])
        parent_of = np.repeat(np.arange(len(parents)), list(map(len, children)))
        return self._settled(np.concatenate(children), states[parent_of]) if len(parent_of) else []


def _random_paths(bdd: SystemBDD, count: int, rng: np.random.Generator) -> Bools:
    """Draw random ways down the BDD that end in success, and mark the components that work."""
    diagram, works = bdd.diagram, np.zeros((count, bdd.components), dtype=bool)
    node = np.full(count, diagram.root)
    for owner, span in zip(bdd.owner, diagram.spans, strict=True):
        asked = (span.start <= node) & (node < span.stop)
        high = asked & ((diagram.low[node] == FAILS) | (rng.random(count) < 0.5))
        works[:, owner] |= high
        node = np.where(high, diagram.high[node], np.where(asked, diagram.low[node], node))
    return works
