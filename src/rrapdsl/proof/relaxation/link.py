"""How the components' cells hold up one variable z, which stands for the system's unreliability.

Each link is a row, Σ term(component) - z <= limit, that every design satisfies at its own z.
"""

import math
from dataclasses import dataclass
from itertools import compress
from typing import Protocol

import numpy as np

from rrapdsl.model.arrays import Bools, Floats, Ints
from rrapdsl.problem.redundancy import ln_complement
from rrapdsl.proof.relaxation.logarithms import LN_TINY, enclose_logarithms
from rrapdsl.proof.relaxation.mesh import Cells
from rrapdsl.structure.diagram import Diagram


@dataclass(frozen=True)
class Links:
    """`lines` is (cells, links, 2) and `error` is (cells, links)."""

    lines: Floats
    error: Floats
    limits: Floats


@dataclass(frozen=True)
class Mixture:
    """Weights on some states of each component, which add up to 1 for each."""

    owner: Ints
    ln_q: Floats
    weights: Floats


class Link(Protocol):
    concave: bool
    """Whether Q is concave in z."""

    def z(self, unreliability: float, reliability: float) -> float: ...

    def chances(self, z: float) -> tuple[float, float]:
        """The unreliability and the reliability at z."""

    def z_of(self, ln_q: Floats) -> float:
        """z where the components have these ln q."""

    def under_unreliability(self, z: Floats) -> Floats:
        """Lines under Q over intervals of z, as (cells, 2)."""

    def links(self, cells: Cells, owner: Ints) -> Links: ...

    def tighten(self, ln_q: Floats) -> None:
        """Make the links exact where the components have these ln q."""

    def separate(self, ln_q: Floats, mixture: Mixture, z: float) -> bool:
        """Add the link at `ln_q` if it holds the mixture above z, and say whether it did."""

    def keep(self, kept: Bools) -> None:
        """Drop those of the first links that are not `kept`."""


def link_for(diagram: Diagram) -> Link:
    return NetworkLink(diagram) if diagram.series is None else SeriesLink(diagram.series)


class SeriesLink:
    """z = -ln R = Σ -ln p exactly, so one link is enough."""

    concave = True

    def __init__(self, copies: Ints) -> None:
        self._copies = copies

    def z(self, unreliability: float, reliability: float) -> float:
        if unreliability < 0.5:
            return -math.log1p(-unreliability)
        return -math.log(reliability) if reliability > 0 else math.inf

    def chances(self, z: float) -> tuple[float, float]:
        return -math.expm1(-max(z, 0)), math.exp(-max(z, 0))

    def z_of(self, ln_q: Floats) -> float:
        return float(self._copies @ -enclose_logarithms(ln_q)[1].high)

    def under_unreliability(self, z: Floats) -> Floats:
        return -np.expm1(-z) * (1 - 1e-15)

    def links(self, cells: Cells, owner: Ints) -> Links:
        copies = self._copies[owner, None]
        lines, error = cells.lines[:, -1:] * copies[:, None], cells.error[:, -1:] * copies
        return Links(lines, error, np.zeros(1))

    def tighten(self, ln_q: Floats) -> None:
        """The one link is exact everywhere."""

    def separate(self, ln_q: Floats, mixture: Mixture, z: float) -> bool:
        return False

    def keep(self, kept: Bools) -> None:
        """The one link is always needed."""


@dataclass(frozen=True)
class _Cut:
    """One link of a network, taken at `point`. Each array has an entry for each component."""

    point: Floats
    alpha: Floats
    beta: Floats
    ln_peak: Floats
    peak: Floats
    limit: float


class NetworkLink:
    """z = ln Q. The diagram writes Q as a sum of products, so by Jensen's inequality

        ln Q >= ln Q0 + Σ α (ln q - ln q0) + β (ln p - ln p0),

    where α and β are the shares of Q0 in which a component has failed and works. Q only grows with
    q, so past the peak of its term, at q = α / (α + β), a component keeps the peak's value.
    """

    concave = False

    def __init__(self, diagram: Diagram) -> None:
        self._diagram = diagram
        self._cuts: tuple[_Cut, ...] = ()

    def z(self, unreliability: float, reliability: float) -> float:
        if unreliability > 0.5:
            return math.log1p(-reliability)
        return math.log(unreliability) if unreliability > 0 else -math.inf

    def chances(self, z: float) -> tuple[float, float]:
        return math.exp(min(z, 0)), -math.expm1(min(z, 0))

    def z_of(self, ln_q: Floats) -> float:
        q, p = np.exp(ln_q)[:, None], -np.expm1(ln_q)[:, None]
        return self._z_at(float(self._diagram.unreliability(q, p)[0]), q, p)

    def under_unreliability(self, z: Floats) -> Floats:
        # exp is convex, so any tangent is under it.
        touch = z[:, :1] + np.minimum((z[:, 1:] - z[:, :1]) / 2, 1)
        return np.exp(touch) * (1 + (z - touch) - 1e-13)

    def links(self, cells: Cells, owner: Ints) -> Links:
        shape = len(self._cuts), 4, self._diagram.components
        stacked = np.reshape([(c.alpha, c.beta, c.ln_peak, c.peak) for c in self._cuts], shape)
        alpha, beta, ln_peak, peak = stacked.transpose(1, 2, 0)[:, owner]
        with np.errstate(all="ignore"):
            ln_q, ln_p = cells.lines[:, None, -2], cells.lines[:, None, -1]
            lines = _term(alpha[..., None], beta[..., None], ln_q, ln_p)
            error = _term(alpha, beta, cells.error[:, -2:-1], cells.error[:, -1:])
            # Where a cell reaches past the peak, its most reliable end bounds all of it.
            cell, link = np.nonzero(cells.ln_q[:, :1] > ln_peak)
            top = cells.ln_q[cell, 1]
            top_q, top_p = (x.low for x in enclose_logarithms(top))
            flat = np.where(
                top >= ln_peak[cell, link],
                peak[cell, link],
                _term(alpha[cell, link], beta[cell, link], top_q, top_p),
            )
            better = ~(lines[cell, link].mean(axis=1) > flat)
            shortfall = peak[cell, link] - np.where(better, flat, lines[cell, link, 0])
            error[cell, link] = np.fmax(shortfall, 0)
            lines[cell[better], link[better]] = flat[better, None]
        return Links(lines * (1 + 1e-12), error, np.array([cut.limit for cut in self._cuts]))

    def tighten(self, ln_q: Floats) -> None:
        if self._is_new(ln_q):
            cut = self._cut_at(ln_q)
            self._cuts += (cut,) if cut else ()

    def separate(self, ln_q: Floats, mixture: Mixture, z: float) -> bool:
        cut = self._cut_at(ln_q)
        if cut is None:
            return False
        capped = np.minimum(mixture.ln_q, cut.ln_peak[mixture.owner])
        with np.errstate(all="ignore"):
            alpha, beta = cut.alpha[mixture.owner], cut.beta[mixture.owner]
            terms = _term(alpha, beta, capped, ln_complement(capped))
        holds_above = bool(terms @ mixture.weights - cut.limit > z)
        if holds_above and self._is_new(ln_q):
            self._cuts += (cut,)
            return True
        return False

    def keep(self, kept: Bools) -> None:
        self._cuts = (*compress(self._cuts, kept), *self._cuts[len(kept) :])

    def _is_new(self, ln_q: Floats) -> bool:
        points = np.reshape([cut.point for cut in self._cuts], (-1, len(ln_q)))
        return not np.isclose(points, ln_q, rtol=1e-7, atol=0).all(axis=1).any()

    def _cut_at(self, point: Floats) -> _Cut | None:
        diagram = self._diagram
        ln_q = np.where(point < LN_TINY, -np.inf, point)
        q, p = np.exp(ln_q)[:, None], 0.0 - np.expm1(ln_q)[:, None]
        found = diagram.sensitivity(q, p)
        unreliability = float(found.unreliability[0])
        if unreliability < 1e-290:
            return None
        alpha, beta = (
            np.bincount(diagram.owner, part[:, 0], len(ln_q)) * chance[:, 0] / unreliability
            for part, chance in ((found.failed, q), (found.working, p))
        )
        with np.errstate(all="ignore"):
            at_point = float(_term(alpha, beta, ln_q, ln_complement(ln_q)).sum())
            ln_peak = np.where(alpha > 0, -np.log1p(beta / alpha), -np.inf)
            peak = _term(alpha, beta, ln_peak, -np.log1p(alpha / beta))
        z = self._z_at(unreliability, q, p)
        # The shares are good to about 1e-16 for each level of the diagram.
        return _Cut(point, alpha, beta, ln_peak, peak, at_point - z - 1e-12 * (at_point + z))

    def _z_at(self, unreliability: float, q: Floats, p: Floats) -> float:
        if unreliability <= 0.5:
            return self.z(unreliability, 1 - unreliability)
        return math.log1p(-min(float(self._diagram.reliability(q, p)[0]), 0.5))


def _term(alpha: Floats, beta: Floats, ln_q: Floats, ln_p: Floats) -> Floats:
    """α ln q + β ln p, where a share of 0 takes no notice of an infinite logarithm."""
    return np.where(alpha > 0, alpha * ln_q, 0.0) + np.where(beta > 0, beta * ln_p, 0.0)
