"""Adaptive quadrature and interpolation of positive functions, given by their logarithms.

Both bisect panels of Gauss-Lobatto nodes until the last Legendre coefficients are small. Working
with ln f keeps a relative error however small f is, and shows a narrow peak from far away.
Call these under `np.errstate(all="ignore")`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, legendre

from rrapdsl.support.arrays import Floats, Ints

_ORDER = 20
_LAST = legendre.Legendre.basis(_ORDER - 1)
_NODES = np.concatenate([[-1.0], _LAST.deriv().roots(), [1.0]])
_WEIGHTS = 2 / (_ORDER * (_ORDER - 1) * _LAST(_NODES) ** 2)
_TO_LAST_TERMS = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))[-2:].T
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1))
_MOST_BISECTIONS = 48
_MOST_PANELS = 200


class NotConverged(ArithmeticError):
    """The error is still above its tolerance, after as much work as is allowed."""


def ln_integrals(
    ln_f: Callable[[Ints, Floats], Floats], edges: Floats, tolerance: Floats
) -> Floats:
    """Compute ln ∫ f from `edges[0]` to `edges[-1]`, for several functions f at once.

    There is one function for each relative `tolerance`. `ln_f(rows, x)` takes, for each panel, the
    index of its function and its nodes. ln f must be smooth. Raises `NotConverged`.
    """
    count = len(tolerance)
    row = np.repeat(np.arange(count), len(edges) - 1)
    middle = np.tile((edges[1:] + edges[:-1]) / 2, count)
    half = np.tile(np.diff(edges) / 2, count)
    settled = np.full(count, -np.inf)
    for _ in range(_MOST_BISECTIONS):
        values = ln_f(row, middle[:, None] + half[:, None] * _NODES)
        top = values.max(axis=1)
        scaled = np.exp(values - top[:, None])
        area = scaled @ _WEIGHTS
        ln_area = top + np.log(area * half)
        total = settled.copy()
        np.logaddexp.at(total, row, ln_area)
        # The rule is exact to twice the degree that the last terms have. As in QUADPACK, their
        # size is raised to the power 1.5 to allow for that.
        roughness = np.abs(scaled @ _TO_LAST_TERMS).sum(axis=1) / area
        ln_error = ln_area + 1.5 * np.log(roughness)
        rough = np.flatnonzero(roughness > 1e-3)
        ln_error[rough] += _hidden_rise(values[rough])
        allowed = _allowed_error(tolerance, total, 1e-7)
        done = ln_error - total[row] <= (allowed + np.log(-np.expm1(-allowed)))[row]
        np.logaddexp.at(settled, row[done], ln_area[done])
        if done.all():
            return settled
        row = np.tile(row[~done], 2)
        middle, half = _bisect(middle[~done], half[~done])
        if len(row) > _MOST_PANELS * count:
            break
    raise NotConverged


@dataclass(frozen=True)
class Interpolant:
    """A function given by a Chebyshev series on each panel, and a line left of the first."""

    edges: Floats
    coefficients: Floats

    def __call__(self, x: Floats) -> Floats:
        edges = self.edges
        inside = np.maximum(x, edges[0])
        panel = np.searchsorted(edges[1:-1], inside)
        # Twice the position within the panel, on a scale from -1 to 1
        twice = (inside - edges.take(panel)) * (4 / np.diff(edges)).take(panel) - 2
        # Clenshaw's recurrence, a row of coefficients at a time so that memory stays small
        last, before = self.coefficients[-1].take(panel), np.zeros(x.shape)
        for terms in self.coefficients[-2:0:-1]:
            np.subtract(twice * last, before, out=before)
            before += terms.take(panel)
            last, before = before, last
        value: Floats = twice / 2 * last - before + self.coefficients[0].take(panel)
        slope = 2 * self.coefficients[1, 0] / (edges[1] - edges[0])
        value += max(slope, 0.0) * (x - inside)
        return value


def interpolate(
    ln_f: Callable[[Floats], Floats], edges: Floats, tolerance: Callable[[Floats], Floats]
) -> Interpolant:
    """Approximate ln f piecewise, so that f at x is right to a relative `tolerance(x)`.

    The panels between `edges` are bisected as needed. Raises `NotConverged`.
    """
    middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    starts, series = [], []
    for _ in range(_MOST_BISECTIONS):
        nodes = middle[:, None] + half[:, None] * _NODES
        values = ln_f(nodes.ravel()).reshape(nodes.shape)
        terms = _TO_CHEBYSHEV @ values.T
        allowed = _allowed_error(tolerance(nodes), values, 1e-4).min(axis=1)
        done = np.abs(terms[-2:]).sum(axis=0) <= allowed
        starts.append((middle - half)[done])
        series.append(terms[:, done])
        if done.all():
            low = np.concatenate(starts)
            order = np.argsort(low)
            by_term = np.ascontiguousarray(np.hstack(series)[:, order])
            return Interpolant(np.append(low[order], edges[-1]), by_term)
        middle, half = _bisect(middle[~done], half[~done])
        if len(middle) > _MOST_PANELS:
            break
    raise NotConverged


def _allowed_error(tolerance: Floats, ln_f: Floats, slack: float) -> Floats:
    """Compute the error allowed in ln f, which grows with the rounding of ln f itself.

    Well past e^-745, where f underflows, ln f itself may be off by the share `slack`.
    """
    size = np.abs(ln_f)
    allowed: Floats = tolerance * (1 + size / 200) + slack * np.maximum(size - 800, 0)
    return allowed


def _bisect(middle: Floats, half: Floats) -> tuple[Floats, Floats]:
    """Split panels, given by their middles and half-widths, in two."""
    return np.concatenate([middle - half / 2, middle + half / 2]), np.tile(half / 2, 2)


def _hidden_rise(values: Floats) -> Floats:
    """Bound how far ln f may rise above its highest node in each panel.

    It is taken to be concave at its peak. Between two nodes, a concave function is under both
    chords beside them, extended.
    """
    gaps = np.diff(_NODES)
    slopes = np.diff(values) / gaps
    reach = np.full((2, *slopes.shape), np.inf)
    reach[0, :, 1:] = values[:, 1:-1] + np.maximum(slopes[:, :-1], 0) * gaps[1:]
    reach[1, :, :-1] = values[:, 1:-1] - np.minimum(slopes[:, 1:], 0) * gaps[:-1]
    rise: Floats = np.maximum(reach.min(axis=0).max(axis=1) - values.max(axis=1), 0)
    return rise
