"""The Lagrangian relaxation of all rows (Fisher, 1981), as a question about reliability alone.

Each row of a better design reads W · Q + excess <= slack. Q has an entry for each measure, and
`excess` is the activity beyond every component's least. Adding the rows with multipliers y >= 0,
y[0] = 1, leaves one chance of failure: the mean M of the measures, weighted by y · W.

The usual relaxation stops there, at a sum that does not separate over the components. We go on to
the cumulative hazard H = -ln(1 - M). M is concave in H, so it lies above its chord from 0 to the
largest M that a better design can have. With `slopes` for each row's weight times that chord,

    H + Σ penalty <= y · slack / rate,  with rate = y · slopes and penalty = y · excess / rate.

A penalty acts as one more part in series, of reliability exp(-penalty). So a better design, with
its penalties, fails with a chance of at most 1 - exp(-y · slack / rate): the `threshold`.
"""

import math
from dataclasses import dataclass

import numpy as np

from rrapdsl.problem.rows import chances_from_loss, reliability_loss
from rrapdsl.proof.discrete.cutoff_rows import CutoffRows
from rrapdsl.proof.discrete.domains import CALL_COST, Domains, Pausable
from rrapdsl.proof.presolve.rows import RelaxedRows
from rrapdsl.proof.scales import finite_hazard
from rrapdsl.support.arrays import Floats, Ints


@dataclass(frozen=True)
class Multipliers:
    """Multipliers `y` with their `rate`, each measure's share and each configuration's penalty."""

    y: Floats
    rate: float
    shares: Floats
    penalties: Floats


class Lagrangian:
    """The Lagrangian relaxation of "feasible and better than the incumbent", derived above.

    They tighten as the incumbent improves, and old multipliers stay valid. Where the objective is
    the only measure, row 0 is stated `in_hazard` and needs no chord.
    """

    def __init__(
        self, relaxed_rows: RelaxedRows, domains: Domains, cutoff_rows: CutoffRows, rounding: float
    ) -> None:
        self._relaxed_rows, self._cutoff_rows, self._rounding = relaxed_rows, cutoff_rows, rounding
        self.reliability_alone = relaxed_rows.problem.goal.reliability_alone
        self.in_hazard = self.reliability_alone and len(domains.bdds) == 1
        self.weights = cutoff_rows.weights
        self._row_weights = self.weights.sum(axis=1)
        least = np.minimum.reduceat(domains.activity, domains.first, axis=1)
        self._least = least.sum(axis=1, keepdims=True)
        self.excess = domains.activity - least.repeat(domains.sizes, axis=1)
        self.most_excess = np.maximum.reduceat(self.excess, domains.first, axis=1).sum(axis=1)

    @property
    def most_unreliability(self) -> Floats:
        """The largest failure chance that the objective and each constraint allow a better design.

        Where one has several failure chances, this limits their weighted mean.
        """
        slack = self._slack_at_least()
        each = np.clip(self._cutoff_rows.unreliability_slack(slack)[:, 0], 0, 1)
        most = np.fmin(self.weights @ each, np.maximum(slack[:, 0], 0))
        weights = np.where(self._row_weights > 0, self._row_weights, 1)
        means: Floats = np.minimum(most / weights * (1 + self._rounding), 1)
        return means

    def shares(self, y: Floats) -> Floats:
        """Compute the weight of each failure chance in the Lagrangian, scaled to add up to 1.

        `y` is one vector of multipliers, or a matrix with one in each column.
        """
        weights = self.weights.T @ y
        total = weights.sum(axis=0)
        return np.where(total > 0, weights / total, 1 / len(weights))

    def slopes(self, y: Floats) -> Floats:
        """Compute the coefficient of H = -ln(1 - Q) in the objective and in each constraint.

        Their mean failure chance Q, weighted by the multipliers y, is replaced by a chord under it.
        """
        weights = y * self._row_weights
        mean = float(weights / weights.sum() @ self.most_unreliability) * (1 + self._rounding)
        chord = mean / -math.log1p(-mean) if 0 < mean < 1 else float(mean == 0)
        slopes: Floats = self._row_weights * chord * (1 - self._rounding)
        if self.in_hazard:
            slopes[0] = 1
        return slopes

    @property
    def slack(self) -> Floats:
        """The objective's and constraints' slack, with no failure and least resource use."""
        slack = self._slack_at_least()[:, 0]
        if not self.in_hazard:
            worst = (self.most_excess[0] + self._row_weights[0]) * (1 + self._rounding)
            slack[0] = min(slack[0], worst)
        elif (most := self.most_unreliability[0]) <= 0.5:
            slack[0] = -math.log1p(-most)
        else:
            slack[0] = -np.log(
                max(1 - most, chances_from_loss(self._cutoff_rows.incumbent.cutoff)[1])
            )
        return slack

    def multipliers(self, y: Floats) -> Multipliers:
        """Bundle the Lagrange multipliers y with the Lagrangian's coefficients that follow.

        Those are the `rate` of -ln(reliability), the `shares` of the failure chances, and the
        `penalties`: each choice's priced resource use beyond the least, divided by the rate.
        """
        rate, shares = float(y @ self.slopes(y)), self.shares(y)
        penalties = y @ self.excess / rate
        if not np.isfinite(penalties.sum() + rate + shares.sum()):
            y = np.eye(len(y))[0]
            return Multipliers(y, 0.0, self.shares(y), np.zeros(len(penalties)))
        return Multipliers(y, rate, shares, penalties)

    def threshold(self, multipliers: Multipliers) -> float:
        """Compute the greatest failure chance that a design better than the incumbent can have.

        The chance includes the Lagrangian penalties for resource use, as further parts in series.
        """
        terms = multipliers.y * self.slack
        if not multipliers.rate or math.isnan(terms.sum()):
            return math.inf
        hazard = float(terms.sum() + self._rounding * np.abs(terms).sum()) / multipliers.rate
        return -math.expm1(-max(hazard, 0)) * (1 + self._rounding)

    def bound(self, multipliers: Multipliers, failure: float) -> float:
        """Bound from below the objective of any design that is better than the incumbent.

        `failure` is their least failure chance, with the Lagrangian penalties as parts in series.
        """
        hazard = -math.log1p(-min(failure, 1) * (1 - self._rounding))
        terms = np.r_[multipliers.rate * hazard, -multipliers.y[1:] * self.slack[1:]]
        if not self.reliability_alone:
            terms = np.r_[terms, self._least[0], -self._relaxed_rows.limits[0]]
        least = terms.sum() - self._rounding * np.abs(terms).sum()
        if self.in_hazard:
            return float(reliability_loss(-np.expm1(-least), np.exp(-least)))
        return float(reliability_loss(least, 1 - least) if self.reliability_alone else least)

    def _slack_at_least(self) -> Floats:
        """Compute each row's slack with every resource use at its least and no failure."""
        return self._cutoff_rows.slack(self._least, np.zeros((self.weights.shape[1], 1)))


_MOST_DESCENT_STEPS = 24


def _coordinate_descent(
    domains: Domains, start: Ints, rates: Floats, shares: Floats, costs: Floats
) -> Pausable[tuple[Ints, Floats]]:
    """Find designs with a low rate · H(shares · Q) + costs, and their Q, for each column given.

    Randomized block coordinate descent on the Lagrangian. It guides the proof, but bounds nothing.

    At each step a share of the components take the configuration that would be best if the others
    kept theirs, which their Birnbaum importances tell at once. A step that does harm is taken back,
    and the share is halved.
    """
    rng = np.random.default_rng(0)
    columns = np.arange(len(rates))
    owner = domains.owner
    designs, trial = start, start
    value, move_share = np.full(len(rates), np.inf), np.full(len(rates), 0.4)
    unreliability = np.ones(shares.shape)
    slopes = np.zeros((len(shares), *start.shape))
    work = sum(
        (60 + 8 * len(bdd.parts)) * CALL_COST + (10 * bdd.size + 40 * len(owner)) * len(rates)
        for bdd in domains.bdds
    )
    for _ in range(_MOST_DESCENT_STEPS):
        trial_unreliability, trial_slopes = _with_slopes(domains, trial)
        mean = (shares * trial_unreliability).sum(axis=0)
        trial_value = rates * finite_hazard(mean) + costs[trial, columns].sum(axis=0)
        improved = trial_value < value
        designs, slopes = (
            np.where(improved, trial, designs),
            np.where(improved, trial_slopes, slopes),
        )
        unreliability = np.where(improved, trial_unreliability, unreliability)
        value = np.fmin(value, trial_value)
        move_share = move_share * np.where(improved, 1.25, 0.5)
        changed = (shares * unreliability).sum(axis=0)
        for q, slope in zip(domains.q, slopes * shares[:, None], strict=True):
            changed = changed + slope[owner] * (q[:, None] - q[designs][owner])
        values = rates * finite_hazard(changed) + costs
        best = values == np.minimum.reduceat(values, domains.first)[owner]
        wanted = np.maximum.reduceat(best * np.arange(len(owner))[:, None], domains.first)
        wanted = np.maximum(wanted, domains.first[:, None])
        yield work
        if (wanted == designs).all():
            break
        draws = rng.random(start.shape) + (wanted == designs)
        trial = np.where(draws <= np.maximum(move_share, draws.min(axis=0)), wanted, designs)
    return designs, unreliability


def _with_slopes(domains: Domains, designs: Ints) -> tuple[Floats, Floats]:
    """Compute the designs' failure chance in each BDD, and each component's Birnbaum importance."""
    q, p = domains.best_chances(designs, designs)
    unreliability, slopes = np.empty((len(q), designs.shape[1])), np.zeros(q.shape)
    for measure, bdd in enumerate(domains.bdds):
        sensitivity = bdd.sensitivity(q[measure], p[measure])
        unreliability[measure] = sensitivity.unreliability
        np.add.at(slopes[measure], bdd.owner, sensitivity.failed - sensitivity.working)
    return unreliability, slopes


_STEP = 8.0
"""The most by which a multiplier is multiplied or divided at once."""
_MOST_CUTS = 300
_MOST_EXPLORATIONS = 20
_EXPLORATION_GAIN = 0.002
_LARGEST_HAZARD = 10.0
"""Much beyond this, a penalized chance of failure is too near 1 to tell designs apart."""


class MultiplierSearch:
    """Improves the multipliers by Kelley's (1960) cutting planes, in a box around the last.

    That is the boxstep method of Marsten, Hogan and Blankenship (1975). Our box is a ratio, and our
    cuts come from any good design, not only from exact minima. Any multipliers give a valid bound,
    so nothing here is trusted.

    It holds the multipliers `y`, and a cut for each design that was good under earlier ones.
    """

    def __init__(self, domains: Domains, lagrangian: Lagrangian, cutoff_rows: CutoffRows) -> None:
        self._domains, self._lagrangian, self._cutoff_rows = domains, lagrangian, cutoff_rows
        self._unreliability = np.zeros((len(domains.bdds), 0))
        self._excess = np.zeros((len(lagrangian.excess), 0))
        size = max(len(domains), *(bdd.size for bdd in domains.bdds))
        self._batch = max(1, min(16, 2**20 // size))
        # Designs that go equally far up every domain give a first idea of what can be had.
        heights = np.outer(domains.sizes - 1, np.linspace(0, 1, self._batch) ** 2)
        even = domains.first[:, None] + np.rint(heights).astype(np.intp)
        self.add_cuts(even, domains.unreliability(even))
        self._start = (domains.first + domains.last + 1)[:, None] // 2
        sizes = self._sizes()
        self.y = sizes[0] / sizes

    def add_cuts(self, designs: Ints, unreliability: Floats) -> None:
        """Offer designs to the incumbent, and keep each as a cut on the dual."""
        self._cutoff_rows.offer(designs, unreliability)
        self._unreliability = np.hstack([unreliability, self._unreliability])[:, :_MOST_CUTS]
        excess = self._lagrangian.excess.take(designs, axis=1).sum(axis=1)
        self._excess = np.hstack([excess, self._excess])[:, :_MOST_CUTS]

    def explore(self) -> Pausable[None]:
        """Find first multipliers, by coordinate descents at trial values ever nearer the best.

        A descent is far cheaper than a round of the dynamic program, which takes up to three times
        as long if it must find the multipliers by itself.
        """
        domains, lagrangian, count = self._domains, self._lagrangian, self._batch
        rng, spread = np.random.default_rng(0), math.log(_STEP)
        for _ in range(_MOST_EXPLORATIONS):
            shifts = np.linspace(-1, 1, count) + rng.uniform(-0.5, 0.5, (len(self.y), count))
            shifts[0] = 0
            y = self.y[:, None] * np.exp(spread * shifts * (count > 1))
            start = self._start.repeat(count, axis=1)
            start[:, 1::2] = domains.last[:, None]
            rates, costs = lagrangian.slopes(self.y) @ y, lagrangian.excess.T @ y
            designs, unreliability = yield from _coordinate_descent(
                domains, start, rates, lagrangian.shares(y), costs
            )
            self.add_cuts(designs, unreliability)
            self._start, before = designs[:, [count // 2]], self.y
            if not (yield from self.update(_EXPLORATION_GAIN)) and spread < 0.5:
                return
            spread = max(float(np.abs(np.log(self.y / before)).max()), spread / 3)

    def update(self, share: float) -> Pausable[bool]:
        """Move the multipliers, if that promises to close this share of the gap."""
        sizes, slack, cuts = self._sizes(), self._lagrangian.slack, self._cuts()
        cuts[1:] -= slack[1:, None]
        worth = max(float(self.y @ sizes), 1e-300)
        y = self._unsaturated(self.y * _best_factors(cuts * (self.y[:, None] / worth)))
        yield 500 * CALL_COST + 500 * cuts.size
        promised = (y @ cuts).min()
        gap = min(slack[0] - promised, sizes[0])
        if not promised - (self.y @ cuts).min() > max(gap * share, 1e-7 * sizes[0]):
            return False
        self.y = y
        return True

    def _cuts(self) -> Floats:
        """Compute what each design met so far adds to the objective and to each constraint.

        Weighted by the present multipliers, these values sum to the design's Lagrangian.
        """
        lagrangian = self._lagrangian
        mean = lagrangian.shares(self.y) @ self._unreliability
        own_means = lagrangian.shares(np.eye(len(self.y))).T @ self._unreliability
        hazards = finite_hazard(mean) * np.where(mean > 0, own_means / mean, 1)
        cuts: Floats = lagrangian.slopes(self.y)[:, None] * hazards + self._excess
        return cuts

    def _unsaturated(self, y: Floats) -> Floats:
        """Raise the multiplier of a floor that does not bind, to keep penalties small."""
        slopes = self._lagrangian.slopes(y)
        missing = y @ self._lagrangian.slack / _LARGEST_HAZARD - y @ slopes
        tightest = int((slopes / self._sizes()).argmax())
        if not self._lagrangian.reliability_alone and tightest and slopes[tightest] and missing > 0:
            y[tightest] += missing / slopes[tightest]
        return y

    def _sizes(self) -> Floats:
        """Estimate how far the objective and each constraint can vary, as a scale for each."""
        lagrangian, slack = self._lagrangian, self._lagrangian.slack
        sizes: Floats = np.maximum(slack, 1e-6 * lagrangian.most_excess)
        if lagrangian.reliability_alone and self._cutoff_rows.incumbent.best is None:
            typical = np.median(finite_hazard(lagrangian.weights[0] @ self._unreliability))
            sizes[0] = min(sizes[0], typical)
        if lagrangian.reliability_alone:
            sizes[0] = min(sizes[0], 1)
        return np.where(sizes > 0, sizes, 1.0)


def _best_factors(cuts: Floats) -> Floats:
    """Find the x within a step of 1, with x[0] = 1, that makes the least of x · cuts largest."""
    import highspy

    count, designs = cuts.shape
    solver = highspy.Highs()
    # Threads are left alone: HiGHS will not run with another number than the process first used.
    solver.setOptionValue("output_flag", False)
    # The first variable is that least value.
    solver.addVar(-np.inf, np.inf)
    solver.addVars(count - 1, np.full(count - 1, 1 / _STEP), np.full(count - 1, _STEP))
    solver.changeColCost(0, -1.0)
    cuts = np.clip(np.nan_to_num(cuts), -1e7, 1e7)
    matrix = np.column_stack([np.ones(designs), -cuts[1:].T])
    starts, columns = np.arange(designs) * count, np.tile(np.arange(count), designs)
    unbounded = np.full(designs, -np.inf)
    solver.addRows(designs, unbounded, cuts[0], matrix.size, starts, columns, matrix.ravel())
    solver.run()
    factors = np.clip(np.nan_to_num(solver.getSolution().col_value), 1 / _STEP, _STEP)
    return np.concatenate([[1.0], factors[1:]]) if len(factors) == count else np.ones(count)
