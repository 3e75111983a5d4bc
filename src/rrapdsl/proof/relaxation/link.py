"""How the components' cells hold up one variable z, which stands for the system's unreliability.

Each link is a row, Σ term(component) - z <= limit, that every design satisfies at its own z.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rrapdsl.model.arrays import Floats, Ints
from rrapdsl.problem.redundancy import ln_complement, ln_failure
from rrapdsl.proof.relaxation.logarithms import LN_TINY, enclose_logarithms
from rrapdsl.proof.relaxation.mesh import Cells
from rrapdsl.structure.diagram import Diagram


@dataclass(frozen=True)
class Links:
    """`lines` is (cells, links, 2) and `error` is (cells, links)."""

    lines: Floats
    error: Floats
    limits: Floats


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

    def tighten(self, ln_q: Floats) -> bool:
        """Make the links exact where the components have these ln q. False if they already are."""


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

    def tighten(self, ln_q: Floats) -> bool:
        return False


class NetworkLink:
    """z = ln Q. The diagram writes Q as a sum of products, so by Jensen's inequality

        ln Q >= ln Q0 + Σ α (ln q - ln q0) + β (ln p - ln p0),

    where α and β are the shares of Q0 in which a component has failed and works. Q only grows with
    q, so past the peak of its term, at q = α / (α + β), a component keeps the peak's value.
    """

    concave = False

    def __init__(self, diagram: Diagram) -> None:
        self._diagram = diagram
        self._alpha, self._beta = np.zeros((2, diagram.components, 0))
        self._limits = np.zeros(0)
        self._points = np.zeros((0, diagram.components))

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
        alpha, beta = self._alpha[owner], self._beta[owner]
        with np.errstate(all="ignore"):
            ln_peak = ln_failure(
                *(x / (self._alpha + self._beta) for x in (self._alpha, self._beta))
            )
            peak = _term(self._alpha, self._beta, ln_peak, ln_complement(ln_peak))[owner]
            ln_peak = np.nan_to_num(ln_peak, nan=-np.inf)[owner]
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
        return Links(lines * (1 + 1e-12), error, self._limits)

    def tighten(self, ln_q: Floats) -> bool:
        diagram = self._diagram
        ln_q = np.where(ln_q < LN_TINY, -np.inf, ln_q)
        if np.isclose(self._points, ln_q, rtol=1e-6, atol=0).all(axis=1).any():
            return False
        q, p = np.exp(ln_q)[:, None], -np.expm1(ln_q)[:, None]
        found = diagram.sensitivity(q, p)
        unreliability = float(found.unreliability[0])
        if unreliability < 1e-290:
            return False
        alpha, beta = (
            np.bincount(diagram.owner, part[:, 0], len(ln_q)) * chance[:, 0] / unreliability
            for part, chance in ((found.failed, q), (found.working, p))
        )
        with np.errstate(all="ignore"):
            at_point = float(_term(alpha, beta, ln_q, ln_complement(ln_q)).sum())
        z = self._z_at(unreliability, q, p)
        self._alpha = np.column_stack([self._alpha, alpha])
        self._beta = np.column_stack([self._beta, beta])
        # The shares are good to about 1e-16 for each level of the diagram.
        self._limits = np.append(self._limits, at_point - z - 1e-12 * (at_point + z))
        self._points = np.vstack([self._points, ln_q])
        return True

    def _z_at(self, unreliability: float, q: Floats, p: Floats) -> float:
        if unreliability <= 0.5:
            return self.z(unreliability, 1 - unreliability)
        return math.log1p(-min(float(self._diagram.reliability(q, p)[0]), 0.5))


def _term(alpha: Floats, beta: Floats, ln_q: Floats, ln_p: Floats) -> Floats:
    """α ln q + β ln p, where a share of 0 takes no notice of an infinite logarithm."""
    return np.where(alpha > 0, alpha * ln_q, 0.0) + np.where(beta > 0, beta * ln_p, 0.0)
