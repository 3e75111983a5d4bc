"""Cutting planes that bound the epigraph variable z by the components' chances of failing.

Each cut is a row that every design satisfies at its own z. As in Kelley's method (1960), a new one
is taken where the relaxation's solution lies. Ours are not tangent planes, since Q is not convex:
each is a sum of one nonlinear term for each component.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from rrapdsl.numerics.probability import chances_from_ln_q, ln_complement
from rrapdsl.proof.relaxation.linear_program import GroupTable
from rrapdsl.proof.segments import LN_TINY, Logarithms, LogLines, enclose_logarithms
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.arrays import Bools, Floats, Ints

Cut = TypeVar("Cut")


@dataclass(frozen=True)
class CutPool(Generic[Cut]):
    """Some cuts and the point of each, so that none is generated twice."""

    members: tuple[Cut, ...] = ()
    points: tuple[Floats, ...] = ()

    def has(self, point: Floats) -> bool:
        """Say whether a cut has been taken at this point, or very near it."""
        points = np.reshape(self.points, (-1, len(point)))
        with np.errstate(invalid="ignore"):
            close = (points == point) | (np.abs(points - point) < 1e-7 * np.abs(point))
        return bool(close.all(axis=1).any())

    def plus(self, cut: Cut, point: Floats) -> "CutPool[Cut]":
        """Return a pool with one more cut."""
        return CutPool((*self.members, cut), (*self.points, point))

    def only(self, kept: Bools) -> "CutPool[Cut]":
        """Return a pool without the cuts whose flag in `kept` is False.

        Cuts past the end of `kept` were added later, and all stay.
        """
        flags = [*kept, *[True] * (len(self.members) - len(kept))]
        return CutPool(tuple(compress(self.members, flags)), tuple(compress(self.points, flags)))


LOW_RELIABILITY = 0.5
"""Under this reliability, Hölder's cuts bound a section better than Jensen's do."""
Z_DEPTH = 30.0
"""z = ln Q is followed this far under the largest value of use. Below that, Q counts as 0."""


class CutRows(NamedTuple):
    """Cuts as inequalities Σ lines - z <= limits, with no z in those that are not `has_z`.

    `lines` is (segments, cuts, 2) and `error` is (segments, cuts). `auxiliaries` has the
    segments of any further variables in these rows, as groups from 0.
    """

    lines: Floats
    error: Floats
    limits: Floats
    has_z: Bools
    auxiliaries: GroupTable | None = None


class FractionalSolution(NamedTuple):
    """A solution: weights on some states of each component, which add up to 1 for each.

    `mean` is each component's mean ln q, and `auxiliaries` each further variable's value.
    """

    owner: Ints
    ln_q: Floats
    weights: Floats
    mean: Floats
    auxiliaries: Floats
    z: float


class ReliabilityCuts(Protocol):
    """The cutting planes under z, the variable for one measure's ln Q or -ln R.

    What it holds is replaced and never changed, so a shallow copy is independent.
    """

    concave: bool
    """Whether Q is concave in z."""
    logarithms: Logarithms
    """What its cuts need to know of each segment."""

    def z(self, unreliability: float, reliability: float) -> float:
        """Convert an unreliability Q and its reliability R to z: ln Q or -ln R."""

    def chances(self, z: float) -> tuple[float, float]:
        """Convert z, which is ln Q or -ln R, to an unreliability and a reliability."""

    def z_range(self, least: Floats, most: Floats) -> tuple[float, float]:
        """Compute the range of z (ln Q or -ln R) if each component's ln q is between these."""

    def under_unreliability(self, z: Floats) -> Floats:
        """Compute a line under the unreliability Q on each interval of z, which is ln Q or -ln R.

        `z` and the result are (intervals, 2): values at each interval's two endpoints.
        """

    def rows(self, segments: LogLines, owner: Ints, most_z: float) -> CutRows:
        """Write the cuts as linear inequalities over these segments, for z up to `most_z`."""

    def add_at(self, ln_q: Floats) -> None:
        """Make the cuts exact where the components have these ln q."""

    def separate(self, solution: FractionalSolution, margin: float) -> bool:
        """Add cuts that a solution violates by more than `margin`, and say whether it could."""

    def keep(self, kept: Bools) -> None:
        """Drop the cuts flagged False in `kept`, which has a flag for each of the last `rows`."""


LEAST_CHANCE = 1e-280
"""Shares of a smaller chance may have lost digits to underflow."""


@dataclass(frozen=True)
class JensenCut:
    """Jensen's cut, a separable function under ln Q that is exact at one point.

    The BDD writes Q as a sum of products, so by Jensen's inequality

        ln Q >= ln Q0 + Σ α (ln q - ln q0) + β (ln p - ln p0),

    where α and β are the shares of Q0 in which a component has failed and works. Q only grows with
    q, so past the peak of its term, at q = α / (α + β), a component keeps the peak's value.

    The first step is the monomial approximation of a posynomial, from geometric programming (Boyd
    and others 2007). We then tie p to 1 - q, so a term is a function of one component's decisions.

    It reads Σ term - limit <= ln Q. Arrays are by component.
    """

    alpha: Floats
    beta: Floats
    limit: float

    @cached_property
    def peaks(self) -> tuple[Floats, Floats]:
        """Where each component's term α ln q + β ln p is greatest: that ln q, and the maximum."""
        alpha, beta = self.alpha, self.beta
        with np.errstate(all="ignore"):
            ln_peak = np.where(alpha > 0, -np.log1p(beta / alpha), -np.inf)
            return ln_peak, _term(alpha, beta, ln_peak, -np.log1p(alpha / beta))

    def over(self, owner: Ints, ln_q: Floats, weights: Floats) -> float:
        """Evaluate the cut's lower bound on ln Q at a fractional solution of the linear program.

        Each column of that solution has a component (`owner`), its ln q and a weight.
        """
        capped = np.minimum(ln_q, self.peaks[0][owner])
        with np.errstate(all="ignore"):
            terms = _term(self.alpha[owner], self.beta[owner], capped, ln_complement(capped))
        return float(terms @ weights) - self.limit


def jensen_cut(bdd: SystemBDD, point: Floats) -> tuple[JensenCut, float] | None:
    """Build the cut that is exact where the components' ln q are `point`, and give ln Q there."""
    ln_q = np.where(point < LN_TINY, -np.inf, point)
    q, p = chances_from_ln_q(ln_q[:, None])
    sensitivity = bdd.sensitivity(q, p)
    unreliability = float(sensitivity.unreliability[0])
    if unreliability < LEAST_CHANCE:
        return None
    alpha, beta = (
        np.bincount(bdd.owner, part[:, 0], len(ln_q)) * chance[:, 0] / unreliability
        for part, chance in ((sensitivity.failed, q), (sensitivity.working, p))
    )
    with np.errstate(all="ignore"):
        at_point = float(_term(alpha, beta, ln_q, ln_complement(ln_q)).sum())
    value = ln_unreliability(bdd, q, p, unreliability)
    # The shares are good to about 1e-16 for each value of the BDD.
    return JensenCut(alpha, beta, at_point - value - 1e-12 * (at_point + value)), value


def jensen_rows(cuts: Sequence[JensenCut], segments: LogLines, owner: Ints) -> CutRows:
    """Write Jensen's cuts as linear inequalities, from lower bounds on ln q and ln p."""
    shape = len(cuts), 4, int(owner[-1]) + 1
    stacked = np.reshape([(cut.alpha, cut.beta, *cut.peaks) for cut in cuts], shape)
    alpha, beta, ln_peak, peak = stacked.transpose(1, 2, 0)[:, owner]
    with np.errstate(all="ignore"):
        ln_q, ln_p = segments.lines[:, None, -2], segments.lines[:, None, -1]
        lines = _term(alpha[..., None], beta[..., None], ln_q, ln_p)
        error = _term(alpha, beta, segments.error[:, -2:-1], segments.error[:, -1:])
        # Where a segment reaches past the peak, its most reliable end bounds all of it.
        segment, row = np.nonzero(segments.ln_q[:, :1] > ln_peak)
        top = segments.ln_q[segment, 1]
        top_q, top_p = (x.low for x in enclose_logarithms(top))
        flat = np.where(
            top >= ln_peak[segment, row],
            peak[segment, row],
            _term(alpha[segment, row], beta[segment, row], top_q, top_p),
        )
        better = ~(lines[segment, row].mean(axis=1) > flat)
        shortfall = peak[segment, row] - np.where(better, flat, lines[segment, row, 0])
        error[segment, row] = np.fmax(shortfall, 0)
        lines[segment[better], row[better]] = flat[better, None]
    limits = np.array([cut.limit for cut in cuts])
    return CutRows(lines * (1 + 1e-12), error, limits, np.ones(len(cuts), dtype=bool))


def ln_unreliability(bdd: SystemBDD, q: Floats, p: Floats, unreliability: float) -> float:
    """Compute ln Q, from the system's reliability where that has more digits."""
    if unreliability <= 0.5:
        return math.log(unreliability) if unreliability > 0 else -math.inf
    return math.log1p(-min(float(bdd.reliability(q, p)[0]), 0.5))


def _term(alpha: Floats, beta: Floats, ln_q: Floats, ln_p: Floats) -> Floats:
    """Compute α ln q + β ln p, where a share of 0 takes no notice of an infinite logarithm."""
    return np.where(alpha > 0, alpha * ln_q, 0.0) + np.where(beta > 0, beta * ln_p, 0.0)


class NetworkCuts:
    """The cuts for a system that does not split into a series: Jensen's cuts under z = ln Q.

    The cuts for a series would serve too, but here Q is convex in z and needs no auxiliary
    variable, which saves about a quarter of the time on the built-in bridges and series-parallel
    systems.
    """

    concave = False
    logarithms = Logarithms(cumulative_hazard=False, chances=True)

    def __init__(self, bdd: SystemBDD) -> None:
        self._bdd = bdd
        self._pool: CutPool[JensenCut] = CutPool()

    def z(self, unreliability: float, reliability: float) -> float:
        """Compute z = ln Q, from whichever of Q and R has more digits."""
        if unreliability > 0.5:
            return math.log1p(-reliability)
        return math.log(unreliability) if unreliability > 0 else -math.inf

    def chances(self, z: float) -> tuple[float, float]:
        """Compute Q and R from z = ln Q."""
        return math.exp(min(z, 0)), -math.expm1(min(z, 0))

    def z_range(self, least: Floats, most: Floats) -> tuple[float, float]:
        """Compute ln Q with every component at its `least` ln q, and at its `most`."""
        bdd = self._bdd
        low, high = (
            ln_unreliability(bdd, q, p, float(bdd.unreliability(q, p)[0]))
            for q, p in map(chances_from_ln_q, (least[:, None], most[:, None]))
        )
        return low, high

    def under_unreliability(self, z: Floats) -> Floats:
        """Compute tangents under Q = e^z over intervals of z."""
        # exp is convex, so any tangent is under it.
        touch = z[:, :1] + np.minimum((z[:, 1:] - z[:, :1]) / 2, 1)
        return np.exp(touch) * (1 + (z - touch) - 1e-13)

    def rows(self, segments: LogLines, owner: Ints, most_z: float) -> CutRows:
        """Write the stored cuts as linear inequalities over these segments."""
        return jensen_rows(self._pool.members, segments, owner)

    def add_at(self, ln_q: Floats) -> None:
        """Add the cut that is exact where the components have these ln q."""
        if not self._pool.has(ln_q) and (found := jensen_cut(self._bdd, ln_q)):
            self._pool = self._pool.plus(found[0], ln_q)

    def separate(self, solution: FractionalSolution, margin: float) -> bool:
        """Add the cut at a solution if it raises ln Q by over `margin`, and say if it does."""
        if self._pool.has(solution.mean) or not (found := jensen_cut(self._bdd, solution.mean)):
            return False
        if found[0].over(solution.owner, solution.ln_q, solution.weights) > solution.z + margin:
            self._pool = self._pool.plus(found[0], solution.mean)
            return True
        return False

    def keep(self, kept: Bools) -> None:
        """Drop the cuts that are not `kept`."""
        self._pool = self._pool.only(kept)


class ParallelCuts(NetworkCuts):
    """Disaggregated Jensen's cuts for branches in parallel: z = ln Q is the sum of their own.

    Each branch has an auxiliary variable y for its ln Q, with its own cuts, as in the multi-cut
    form of Benders decomposition. One point then gives a cut for every branch, and cuts from
    different points combine, so far fewer MILPs are needed. A system given by its path sets is of
    this shape.

    `singles` says how many single parts each component owns, beside the `branches`.
    """

    def __init__(self, bdd: SystemBDD, singles: Ints, branches: list[SystemBDD]) -> None:
        super().__init__(bdd)
        self._singles = JensenCut(singles.astype(float), np.zeros(len(singles)), 0.0)
        self._branches = branches
        self._pools: tuple[CutPool[JensenCut], ...] = (CutPool(),) * len(branches)
        self._counts = [0] * len(branches)

    def rows(self, segments: LogLines, owner: Ints, most_z: float) -> CutRows:
        """Write the row that sums the branches' ln Q, and then each branch's cuts."""
        self._counts = [len(pool.members) for pool in self._pools]
        cuts = [self._singles, *(cut for pool in self._pools for cut in pool.members)]
        rows = jensen_rows(cuts, segments, owner)
        group = np.arange(len(self._branches))
        # One y this low meets the sum at any z that is followed, so it stands for all below it.
        y = np.tile([most_z - Z_DEPTH - 1, 0.0], (len(group), 1))
        signs = np.hstack([np.ones((len(group), 1)), -np.eye(len(group)).repeat(self._counts, 1)])
        lines = signs[:, :, None] * y[:, None]
        variables = GroupTable(group, group, y, lines, np.zeros(signs.shape), rows.limits)
        return CutRows(rows.lines, rows.error, rows.limits, np.arange(len(cuts)) == 0, variables)

    def add_at(self, ln_q: Floats) -> None:
        """Add a cut for each branch that is exact where the components have these ln q."""
        self._add(ln_q, None, 0.0)

    def separate(self, solution: FractionalSolution, margin: float) -> bool:
        """Add the branches' cuts if the whole's would raise ln Q by over `margin`, and say so."""
        before = self._pools
        states = solution.owner, solution.ln_q, solution.weights
        whole = jensen_cut(self._bdd, solution.mean)
        if whole and whole[0].over(*states) > solution.z + margin:
            self._add(solution.mean, solution, margin / len(before))
        return any(old is not new for old, new in zip(before, self._pools, strict=True))

    def keep(self, kept: Bools) -> None:
        """Drop the branches' cuts whose rows are not `kept`."""
        each = np.split(kept[1:], np.cumsum(self._counts)[:-1])
        self._pools = tuple(map(CutPool.only, self._pools, each))

    def _add(self, ln_q: Floats, solution: FractionalSolution | None, margin: float) -> None:
        """Add a cut for each parallel branch at these ln q, unless it already has one there.

        Given an LP `solution`, add only the cuts that it violates by more than `margin`.
        """
        pools = list(self._pools)
        for index, branch in enumerate(self._branches):
            point = ln_q[branch.owner]
            if pools[index].has(point) or not (found := jensen_cut(branch, ln_q)):
                continue
            cut = found[0]
            if solution is None or (
                cut.over(solution.owner, solution.ln_q, solution.weights)
                > solution.auxiliaries[index] + margin
            ):
                pools[index] = pools[index].plus(cut, point)
        self._pools = tuple(pools)
