"""Reliability cuts for a series of parts and sections: z = -ln R, the sum of cumulative hazards.

A single part adds its -ln p exactly. A section has an auxiliary variable for its ln Q, under
Jensen's cuts, and adds the outer approximation of -ln(1 - Q). A section that seldom works has
Hölder's cuts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rrapdsl.numerics.probability import chances_from_ln_q, ln_complement
from rrapdsl.proof.relaxation.cuts import (
    LEAST_CHANCE,
    LOW_RELIABILITY,
    CutPool,
    CutRows,
    FractionalSolution,
    JensenCut,
    jensen_cut,
    jensen_rows,
)
from rrapdsl.proof.relaxation.linear_program import GroupTable, spread
from rrapdsl.proof.scales import chances_from_hazard, hazard_from_chances, hazard_from_ln_q
from rrapdsl.proof.sections import Section, is_parallel
from rrapdsl.proof.segments import LN_NOTHING, LN_TINY, Logarithms, LogLines, enclose_logarithms
from rrapdsl.support.arrays import Bools, Floats, Ints

# A product that is 0 at the point would be left out, so the point keeps clear of p = 0 and 1.
_LN_Q_RANGE = -20.0, -1e-60
# Shares may be overstated, and these amounts cover their rounding and underflow.
_ROUNDING, _UNDERFLOW = 1e-13, 1e-20


@dataclass(frozen=True)
class HoelderTerms:
    """The terms of Hölder's cuts: one for each of some parts, whose components are `owner`.

    `numbers` has the rows -ln p0, w, o, ln α, ln β, ln γ, and the d of the lowest point.
    """

    owner: Ints
    numbers: Floats

    def at(self, owner: Ints, cumulative_hazard: Floats) -> Floats:
        """Compute what components add to Hölder's lower bound on -ln R, at given values of -ln p.

        `owner`, which must be sorted, names the component of each line of `cumulative_hazard`. The
        terms rise and are concave in -ln p, so their chords over a lower bound on it stay valid.
        """
        first, last = (np.searchsorted(owner, self.owner, side) for side in ("left", "right"))
        part, offset = spread(last - first)
        entry = first[part] + offset
        origin, weight, odds, ln_alpha, ln_beta, ln_gamma, lowest = self.numbers[:, part, None]
        step = np.maximum(origin - cumulative_hazard[entry], lowest) / weight
        mean = np.logaddexp(np.logaddexp(ln_beta + step, ln_alpha - odds * step), ln_gamma)
        total = np.zeros(cumulative_hazard.shape)
        np.add.at(total, entry, -weight * mean)
        return total


def _joined_terms(many: Sequence[HoelderTerms]) -> HoelderTerms:
    owner = np.concatenate([np.zeros(0, dtype=np.intp), *(terms.owner for terms in many)])
    return HoelderTerms(owner, np.hstack([np.zeros((7, 0)), *(terms.numbers for terms in many)]))


def hoelder_cut(section: Section, point: Floats) -> tuple[HoelderTerms, float] | None:
    """Build Hölder's cut under a subsystem's -ln R, exact where its components have these ln q.

    It is for a section that seldom works, where Jensen's cut on ln Q is loose by more than R
    itself. With Jensen's alone, five such subsystems keep a gap of 0.4 in three times the time of
    this proof.

    The BDD writes R as a sum of products. Draw one by its share of R0, and let X be a part's factor
    in it over the same factor at the point. By Hölder's inequality, for any weights w > 0 that add
    up to 1,

        R / R0 = E Π X <= Π (E X^(1/w))^w.

    With d = ln p - ln p0, X is e^d where the part works, 1 where it does not count, and q / q0
    where it has failed. That is at most e^(-od) with o = p0 / q0, as ln q is concave in ln p. So

        ln R <= ln R0 + Σ w ln(β e^(d/w) + α e^(-od/w) + γ).

    Each term is convex in d. R only grows with p, so below its lowest point a term keeps that
    value.

    Return its terms and a constant to add to them, or None if R is too small.
    """
    ln_q = np.clip(point, *_LN_Q_RANGE)
    q, p = chances_from_ln_q(ln_q[:, None])
    sensitivity = section.complement.sensitivity(q, p)
    reliability = float(sensitivity.unreliability[0])
    if reliability < LEAST_CHANCE:
        return None
    owner = section.complement.owner
    q, p = q[owner, 0], p[owner, 0]
    alpha, beta = (
        sensitivity.failed[:, 0] * q / reliability,
        sensitivity.working[:, 0] * p / reliability,
    )
    gamma = np.maximum(1 - alpha - beta, 0) + _ROUNDING
    alpha, beta = (share * (1 + _ROUNDING) + _UNDERFLOW for share in (alpha, beta))
    odds = p / q
    # Weights in proportion to the deviation of ln X leave the least curvature in all.
    deviation = np.sqrt(np.maximum(beta + alpha * odds**2 - (beta - alpha * odds) ** 2, 0))
    weight = np.clip(deviation, 0.01, 2.0)
    weight /= weight.sum() * (1 + _ROUNDING)
    lowest = weight * (np.log(alpha * odds) - np.log(beta)) / (1 + odds)
    with np.errstate(divide="ignore"):
        origin = -ln_complement(ln_q)[owner]
    numbers = np.array([origin, weight, odds, *np.log([alpha, beta, gamma]), lowest])
    margin = 1e-11 * (1 + float(origin.sum()))
    return HoelderTerms(section.components[owner], numbers), -math.log(reliability) - margin


_GRID = -np.concatenate([0.5 ** np.arange(6, 0, -1), np.arange(1, 700, 0.5)])
_FINE_DEPTH = 8.0
# Tangents that touch closer than this would meet at a point that is mostly rounding.
_APART = 1e-5
_MOST_TANGENTS = 10


def with_tangent(tangents: Floats, y: float) -> Floats:
    """Add y to the points at which the `polygon` touches the hazard, and keep those near it."""
    if not _GRID[-1] < y < _GRID[0] or (np.abs(tangents - y) < _APART).any():
        return tangents
    return np.append(tangents[np.argsort(np.abs(tangents - y))[:_MOST_TANGENTS]], y)


def polygon(tangents: Floats, top: float) -> tuple[Floats, Floats]:
    """Compute the corners (y, h) of a polygon under the hazard h(y) = -ln(1 - e^y), up to `top`.

    h is convex, so its tangents lie under it (Kelley 1960). They are kept as the corners of a
    polygon, not as rows, so that y is one more group of the linear program.

    The first corner has h = 0, and so stands for any y below it.
    """
    grid = _GRID[np.abs(_GRID - top + _FINE_DEPTH / 2 - 0.25) < _FINE_DEPTH / 2 + 0.5]
    tangents = tangents[(tangents < top + 1) & (tangents > top - 40)]
    if tangents.size:
        grid = grid[np.abs(grid[:, None] - tangents).min(axis=1) >= _APART]
    at = np.sort(np.concatenate([grid, tangents]))
    if not at.size:
        return np.array([top - 1, top]), np.zeros(2)
    value, slope = hazard_from_ln_q(at), 1 / np.expm1(-at)
    meeting = at[:-1] + (slope[1:] * np.diff(at) - np.diff(value)) / np.diff(slope)
    y = np.concatenate([[at[0] - 1], np.clip(meeting, at[:-1], at[1:]), [math.inf]])
    # Between corners i and i + 1 the polygon is under tangent i, however they were rounded.
    count = max(int(np.searchsorted(y, top)), 1)
    y = np.append(y[:count], top)
    if count == 1:
        y[0] = min(y[0], top - _APART)
    at, value, slope = at[:count], value[:count], slope[:count]
    left, right = (value + slope * (ends - at) for ends in (y[:-1], y[1:]))
    h = np.minimum(np.append(left, math.inf), np.append(math.inf, right))
    h[0] = min(h[0], 0.0)
    return y, h - 1e-13 * np.abs(h)


@dataclass(frozen=True)
class _SumCut:
    """A cut: the `replaced` subsystems' hazards add up to at least their terms plus `constant`."""

    replaced: Bools
    terms: HoelderTerms
    constant: float


class SeriesCuts:
    """The cuts for a series. `singles` says how many single parts each component owns."""

    concave = True

    def __init__(self, singles: Ints, sections: list[Section]) -> None:
        self._singles, self._sections = singles, sections
        self.logarithms = Logarithms(cumulative_hazard=True, chances=bool(sections))
        self._plain = _SumCut(np.zeros(len(sections), dtype=bool), _joined_terms([]), 0.0)
        self._sums: CutPool[_SumCut] = CutPool()
        self._jensen: tuple[CutPool[JensenCut], ...] = (CutPool(),) * len(sections)
        self._tangents = (np.zeros(0),) * len(sections)
        self._counts = [0]

    def z(self, unreliability: float, reliability: float) -> float:
        """Compute z = -ln R."""
        return hazard_from_chances(unreliability, reliability)

    def chances(self, z: float) -> tuple[float, float]:
        """Compute Q and R from z = -ln R."""
        return chances_from_hazard(z)

    def z_range(self, least: Floats, most: Floats) -> tuple[float, float]:
        """Compute -ln R with every component at its `least` ln q, and at its `most`."""
        ln_q = np.stack([least, most], axis=1)
        low, high = (self._singles @ -enclose_logarithms(ln_q)[1].high).tolist()
        q, p = chances_from_ln_q(ln_q)
        for section in self._sections:
            chances = q[section.components], p[section.components]
            failing, working = (
                section.bdd.unreliability(*chances),
                section.bdd.reliability(*chances),
            )
            low += self.z(failing[0], max(working[0], LEAST_CHANCE)) if working[0] else -LN_NOTHING
            # No cut asks for more than this of a section that may never work.
            beyond = -LN_NOTHING * (len(section.bdd.parts) + 1)
            high += self.z(failing[1], working[1]) if working[1] > LEAST_CHANCE else beyond
        return low, high

    def under_unreliability(self, z: Floats) -> Floats:
        """Compute chords under Q = 1 - e^-z over intervals of z."""
        return -np.expm1(-z) * (1 - 1e-15)

    def rows(self, segments: LogLines, owner: Ints, most_z: float) -> CutRows:
        """Write the lower bounds on a series' z = -ln R as linear inequalities, for z <= `most_z`.

        First comes the sum of its members' -ln R, then such sums with Hölder's cuts in place of
        some members, and last the cuts on each subsystem's ln Q.
        """
        sums = (self._plain, *self._sums.members)
        self._counts = [len(self._sums.members), *(len(pool.members) for pool in self._jensen)]
        count = 1 + sum(self._counts)
        lines = np.zeros((len(segments), count, 2))
        error = np.zeros((len(segments), count))
        limits = np.zeros(count)
        cumulative_hazard, shift = segments.lines[:, 0], segments.error[:, 0]
        singles = self._singles[owner]
        for row, cut in enumerate(sums):
            lines[:, row], error[:, row] = cumulative_hazard * singles[:, None], shift * singles
            limits[row] = -cut.constant
            if cut.replaced.any():
                ends = cut.terms.at(
                    owner, np.hstack([cumulative_hazard, cumulative_hazard + shift[:, None]])
                )
                lines[:, row] += ends[:, :2]
                error[:, row] += (ends[:, 2:] - ends[:, :2]).max(axis=1)
        has_z = np.arange(count) < len(sums)
        if not self._sections:
            return CutRows(lines, error, limits, has_z)
        starts = 1 + np.cumsum(self._counts)
        for section, pool, first in zip(self._sections, self._jensen, starts, strict=False):
            if pool.members:
                local = section.numbering[owner]
                inside = np.flatnonzero(local >= 0)
                rows = slice(first, first + len(pool.members))
                section_rows = jensen_rows(pool.members, segments[inside], local[inside])
                lines[inside, rows], error[inside, rows] = section_rows.lines, section_rows.error
                limits[rows] = section_rows.limits
        return CutRows(lines, error, limits, has_z, self._auxiliaries(sums, starts, limits, most_z))

    def add_at(self, ln_q: Floats) -> None:
        """Add the cuts and tangents that are exact where the components have these ln q."""
        unlikely = self._unlikely(ln_q)
        tangents, jensen = list(self._tangents), list(self._jensen)
        for index in np.flatnonzero(~unlikely):
            section = self._sections[index]
            point = ln_q[section.components]
            if found := jensen_cut(section.bdd, point):
                tangents[index] = with_tangent(tangents[index], found[1])
                jensen[index] = _with_cut(jensen[index], found[0], point, section)
        self._tangents, self._jensen = tuple(tangents), tuple(jensen)
        if unlikely.any() and not self._sums.has(ln_q):
            self._sums = self._sums.plus(self._sum_cut(unlikely, ln_q), ln_q)

    def separate(self, solution: FractionalSolution, margin: float) -> bool:
        """Add cuts at a solution that raise -ln R by over `margin`, and say if any is new."""
        unlikely = self._unlikely(solution.mean)
        tangents, jensen = list(self._tangents), list(self._jensen)
        section_ln_q = solution.auxiliaries.copy()
        for index in np.flatnonzero(~unlikely):
            section = self._sections[index]
            point, local = solution.mean[section.components], section.numbering[solution.owner]
            if found := jensen_cut(section.bdd, point):
                inside = local >= 0
                y = found[0].over(local[inside], solution.ln_q[inside], solution.weights[inside])
                before, after = hazard_from_ln_q(np.array([section_ln_q[index], y]))
                if after - before > margin / (4 * len(section_ln_q)):
                    jensen[index] = _with_cut(jensen[index], found[0], point, section)
                section_ln_q[index] = max(section_ln_q[index], y)
                tangents[index] = with_tangent(tangents[index], section_ln_q[index])
        cut = self._sum_cut(unlikely, solution.mean)
        cumulative_hazard = np.minimum(hazard_from_ln_q(solution.ln_q), -LN_TINY)
        terms = cut.terms.at(solution.owner, cumulative_hazard[:, None])[:, 0]
        terms += self._singles[solution.owner] * cumulative_hazard
        z = (
            terms @ solution.weights
            + cut.constant
            + hazard_from_ln_q(section_ln_q[~unlikely]).sum()
        )
        if not z > solution.z + margin:
            return False
        before = (self._sums, *self._tangents, *self._jensen)
        if unlikely.any() and not self._sums.has(solution.mean):
            self._sums = self._sums.plus(cut, solution.mean)
        self._tangents, self._jensen = tuple(tangents), tuple(jensen)
        after = (self._sums, *tangents, *jensen)
        return any(old is not new for old, new in zip(before, after, strict=True))

    def keep(self, kept: Bools) -> None:
        """Drop the cuts that are not `kept`, except the exact one of a parallel subsystem."""
        sums, *each = np.split(kept[1:], np.cumsum(self._counts)[:-1])
        self._sums = self._sums.only(sums)
        self._jensen = tuple(
            cuts if is_parallel(section.bdd.diagram) else cuts.only(own)
            for section, cuts, own in zip(self._sections, self._jensen, each, strict=True)
        )

    def _unlikely(self, ln_q: Floats) -> Bools:
        """Mark the subsystems that seldom work where the components have these ln q."""
        q, p = chances_from_ln_q(ln_q[:, None])
        working = [b.bdd.reliability(q[b.components], p[b.components])[0] for b in self._sections]
        return np.array(working) < LOW_RELIABILITY

    def _sum_cut(self, replaced: Bools, ln_q: Floats) -> _SumCut:
        """Build a sum of hazards in which Hölder's cuts stand for the `replaced` subsystems."""
        sections = (self._sections[index] for index in np.flatnonzero(replaced))
        cuts = [
            cut for section in sections if (cut := hoelder_cut(section, ln_q[section.components]))
        ]
        return _SumCut(
            replaced, _joined_terms([cut[0] for cut in cuts]), sum(cut[1] for cut in cuts)
        )

    def _auxiliaries(
        self, sums: tuple[_SumCut, ...], starts: Ints, limits: Floats, most_z: float
    ) -> GroupTable:
        """Build an LP variable for each subsystem's ln Q, which links its cuts to the series' sums.

        The cuts of subsystem i are the constraints from `starts[i]` up to `starts[i + 1]`.
        """
        top = min(float(-hazard_from_ln_q(np.array(-most_z))), 0.0)
        top = max(top * (1 - 1e-12), LN_TINY)
        positions, lines = [], []
        for index, tangents in enumerate(self._tangents):
            y, h = (np.stack([x[:-1], x[1:]], axis=1) for x in polygon(tangents, top))
            section_lines = np.zeros((len(y), len(limits), 2))
            section_lines[:, np.flatnonzero([not cut.replaced[index] for cut in sums])] = h[:, None]
            section_lines[:, starts[index] : starts[index + 1]] = -y[:, None]
            positions.append(y)
            lines.append(section_lines)
        group = np.repeat(np.arange(len(lines)), [len(section_lines) for section_lines in lines])
        error = np.zeros((len(group), len(limits)))
        return GroupTable(
            group, group, np.concatenate(positions), np.concatenate(lines), error, limits
        )


def _with_cut(
    cuts: CutPool[JensenCut], cut: JensenCut, point: Floats, section: Section
) -> CutPool[JensenCut]:
    """Add a cut to a subsystem's pool, unless the pool is already exact at that point."""
    # A parallel section's ln Q is a sum, so its one cut is exact everywhere.
    if cuts.has(point) or (is_parallel(section.bdd.diagram) and cuts.members):
        return cuts
    return cuts.plus(cut, point)
