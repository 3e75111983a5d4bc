"""Lagrangian bounds for a batch of nodes, raised by Newton's method on a smoothed dual.

Row j is T_j(ln Q) + Σ activity <= limit, with T_j convex and rising, and row 0 is the objective.
Take multipliers y >= 0, with y_0 = 1, and replace Σ y_j T_j(minorant) by its tangent at any point.
What is left is a sum over components, each of which takes the cheapest end of any of its segments.
That is a bound, whatever the point and the multipliers are (Fisher 1981).

To choose them, each minimum is softened to -τ ln Σ exp(-cost / τ), which is entropic smoothing
(Nesterov 2005). The weights exp(-cost / τ) are a mixture of ends. At the best point and multipliers
that mixture has the point as its mean and meets the rows, and Newton's method solves for that. Only
the hard minimum is ever reported.
"""

from dataclasses import dataclass

import numpy as np

from rrapdsl.proof.lagrangian.minorant import Minorant, Tangent, convex_hazard
from rrapdsl.proof.lagrangian.segment_tree import HAZARD, LN_FLOOR, LOGARITHMS, ROUNDING, Nodes
from rrapdsl.support.arrays import Bools, Floats, Ints

_STEPS = 12
_CONVERGED = 0.02
"""The ascent ends once a step promises less than this share of what the bound lacks."""
_TEMPERATURE = 0.6
"""τ times the components, as a share of what the node's bound lacks of the cutoff."""
_DIFFERENCE = 1e-5
_ROOM = 1e-8
"""The ascent aims as if limits were this much wider. A row that a node meets exactly would
otherwise get a huge multiplier, and the margins for rounding grow with that."""


@dataclass(frozen=True)
class LogRows:
    """The objective and constraints as functions T of x = ln Q. Arrays have an entry for each.

    T_j(x) = linear · x + exponential · e^x - hazard · ln(1 - e^x).

    Only the multipliers of the `dualised` rows are sought. The others are as the nodes have them.
    """

    linear: Floats
    exponential: Floats
    hazard: Floats
    limits: Floats
    dualised: Ints

    def terms(self, ln_q: Floats) -> tuple[Floats, Floats]:
        """Compute what the system's ln Q adds to the objective and each constraint, and the slope.

        Both results are (values of ln Q, objective and constraints).
        """
        x = ln_q[:, None]
        # Past 0, where no true ln Q lies, e^x goes on along its tangent.
        q, (hazard, steepness) = np.exp(np.minimum(x, 0)), convex_hazard(x)
        chance = q * (1 + np.maximum(x, 0)) - 1e-35
        value = self.linear * x + self.exponential * chance + self.hazard * hazard
        return value, self.linear + self.exponential * q + self.hazard * steepness


@dataclass(frozen=True)
class Dual:
    """The result of an ascent, for the `open` nodes, whose `bound` is under their cutoff.

    It comes from the `coefficients`, which are (nodes, components, functions), and `reduced_cost`
    is what each segment would add to it. `weights` is the softened mixture of the `ends`, at
    `point` and `multipliers`, with its `mean` and `covariance` for each component. `stiffness` is
    the Lagrangian's curvature in each component's own logarithms. `unspent` is about what more
    steps would gain.
    """

    open: Ints
    bound: Floats
    coefficients: Floats
    reduced_cost: Floats
    point: Floats
    multipliers: Floats
    ends: Floats
    weights: Floats
    mean: Floats
    covariance: Floats
    stiffness: Floats
    unspent: Floats


class DualAscent:
    """Raises the Lagrangian bounds of a batch of nodes.

    A point is (nodes, components, logarithms), with only those that the minorant uses.
    """

    def __init__(self, minorant: Minorant, rows: LogRows) -> None:
        self.minorant, self.rows = minorant, rows
        self._room = _ROOM * np.abs(rows.limits[rows.dualised])
        self._is_linear = minorant.is_linear and not (rows.exponential + rows.hazard).any()

    def tangent(self, point: Floats, ranges: Floats) -> Tangent:
        """Compute the tangent of the convex lower bound on ln Q, at each node's point."""
        whole = np.zeros((LOGARITHMS, point.shape[1], len(point)))
        whole[self.minorant.used] = point.T
        return self.minorant.tangent(whole, ranges.transpose(1, 2, 0))

    def __call__(self, nodes: Nodes, ends: Floats, cutoff: Floats) -> Dual:
        """Raise each node's Lagrangian bound by Newton steps, and return those under `cutoff`.

        `ends` is (nodes, components, functions, 2 · intervals): lower bounds at the endpoints of
        each interval of r, on the log chances and then on the terms of the objective and
        constraints.
        """
        count, free = len(nodes), self.rows.dualised
        absent = np.where(nodes.segments == 0, np.inf, 0.0).repeat(2, axis=2)
        hessian = self._hessian(nodes)
        point, multipliers = nodes.point.copy(), nodes.multipliers.copy()
        bound, smooth = np.full((2, count), -np.inf)
        coefficients, weights = np.zeros(ends.shape[:3]), np.zeros(absent.shape)
        mean, covariance = np.zeros(ends.shape[:3]), np.zeros((*ends.shape[:3], ends.shape[2]))
        point_step = np.zeros(point.shape)
        multiplier_step = np.zeros((count, len(free)))
        length, unspent, tau = np.ones((3, count))
        highest = np.where(self.minorant.used == HAZARD, np.inf, 0.0)
        active, active_ends, active_absent = np.arange(count), ends, absent
        for step in range(_STEPS):
            trial = (point[active] + length[active, None, None] * point_step[active]).clip(
                LN_FLOOR, highest
            )
            y = multipliers[active]
            y[:, free] = np.maximum(
                y[:, free] + length[active, None] * multiplier_step[active], y[:, free] / 20
            )
            cut = self._cut(trial, y, nodes.ranges[active])
            cost = (cut.coefficients[:, :, None] @ active_ends)[:, :, 0]
            cost += active_absent
            least = cost.min(axis=2)
            value = cut.constant + least.sum(axis=1)
            raised = value > bound[active]
            bound[active[raised]], coefficients[active[raised]] = (
                value[raised],
                cut.coefficients[raised],
            )
            lacking = cutoff - np.fmax(bound, nodes.bound)
            if step == 0:
                tau = np.abs(lacking) * _TEMPERATURE / (ends.shape[1] + 4) + 1e-300
            share, loss = _softened(cost, least, tau[active])
            softened = value - loss + tau[active] * np.log(y[:, free]).sum(axis=1)
            softened -= y[:, free] @ self._room
            better = (softened > smooth[active]) & (lacking[active] > 0)
            length[active] = np.where(
                better, np.minimum(2.5 * length[active], 1.0), length[active] / 5
            )
            moved, moments = active[better], (x[better] for x in _moments(active_ends, share))
            smooth[moved], weights[moved] = softened[better], share[better]
            point[moved], multipliers[moved] = trial[better], y[better]
            mean[moved], covariance[moved] = moments
            steps, gain = self._newton_step(
                cut[better], mean[moved], covariance[moved], hessian[moved], tau[moved]
            )
            # No more is asked of a step than to reach the cutoff: the dual is far from quadratic.
            steps *= np.minimum(1, 2 * (cutoff[active] - value + loss)[better] / gain)[:, None]
            steps = np.nan_to_num(steps, posinf=0, neginf=0)
            point_step[moved] = steps[:, : point[0].size].reshape(-1, *point.shape[1:])
            multiplier_step[moved], unspent[moved] = steps[:, point[0].size :], gain / 2
            going = ((lacking > 0) & (unspent > _CONVERGED * lacking))[active]
            if not going.any():
                break
            if going.mean() < 0.8:
                active, active_ends, active_absent = (
                    active[going],
                    active_ends[going],
                    active_absent[going],
                )
        active = np.flatnonzero(bound < cutoff)
        ends = ends[active]
        cost = (coefficients[active, :, None] @ ends)[:, :, 0] + absent[active]
        cost = np.minimum(cost[..., ::2], cost[..., 1::2])
        cost -= cost.min(axis=2, keepdims=True)
        stiffness = np.einsum("niaib->niab", hessian.reshape(count, *point.shape[1:] * 2))
        mixture = (x[active] for x in (weights, mean, covariance, stiffness, unspent))
        return Dual(
            active,
            bound[active],
            coefficients[active],
            cost,
            point[active],
            multipliers[active],
            ends,
            *mixture,
        )

    def _cut(self, point: Floats, y: Floats, ranges: Floats) -> "_Cut":
        """Linearise the Lagrangian at a point and multipliers, lowered for rounding."""
        tangent = self.tangent(point, ranges)
        gradient = tangent.gradient[self.minorant.used].T
        terms, slopes = self.rows.terms(tangent.value)
        rates = gradient * (y * slopes).sum(axis=1)[:, None, None]
        products = rates * point
        size = (y * (np.abs(terms) + np.abs(self.rows.limits))).sum(axis=1)
        size += np.abs(products).sum(axis=(1, 2))
        excess = terms - self.rows.limits
        constant = (y * excess).sum(axis=1) - products.sum(axis=(1, 2)) - ROUNDING * size
        by_row = np.broadcast_to(y[:, None], (*point.shape[:2], y.shape[1]))
        return _Cut(
            np.concatenate([rates, by_row], axis=2), constant, point, gradient, excess, slopes
        )

    def _hessian(self, nodes: Nodes) -> Floats:
        """Estimate each node's Hessian of the Lagrangian in the components' log chances.

        It uses finite differences, and no bound rests on it.
        """
        count, size = len(nodes), nodes.point[0].size
        if self._is_linear:
            return np.zeros((count, size, size))
        moves = np.vstack([np.zeros(size), -_DIFFERENCE * np.eye(size)])
        points = (nodes.point.reshape(count, 1, size) + moves).reshape(-1, *nodes.point.shape[1:])
        tangent = self.tangent(points, nodes.ranges.repeat(size + 1, axis=0))
        slopes = self.rows.terms(tangent.value)[1] * nodes.multipliers.repeat(size + 1, axis=0)
        rates = (tangent.gradient[self.minorant.used] * slopes.sum(axis=1)).T
        rates = rates.reshape(count, size + 1, size)
        hessian: Floats = np.nan_to_num((rates[:, :1] - rates[:, 1:]) / _DIFFERENCE)
        return hessian

    def _newton_step(
        self, cut: "_Cut", mean: Floats, covariance: Floats, hessian: Floats, tau: Floats
    ) -> tuple[Floats, Floats]:
        """Compute the step in the point and the multipliers, and its gain to first order.

        A change d in the coefficients moves a component's mean by -covariance · d / τ.
        """
        (count, components, logs), free = cut.point.shape, self.rows.dualised
        size, rows, y = components * logs, logs + free, cut.coefficients[:, 0, logs + free]
        unknowns, covariance = size + len(free), covariance / tau[:, None, None, None]
        # How the coefficients of the logarithms change with the point and the multipliers.
        by_y = cut.gradient.reshape(count, size, 1) * cut.slopes[:, None, free]
        change = np.concatenate([hessian, by_y], axis=2)
        cross = covariance[:, :, :logs, rows].reshape(count, size, len(free))
        own = covariance[:, :, :logs, :logs] @ change.reshape(count, components, logs, unknowns)
        system = np.concatenate([own.reshape(change.shape), cross.swapaxes(1, 2) @ change], axis=1)
        system[:, :size, size:] += cross
        system[:, size:, :size] -= by_y.swapaxes(1, 2)
        system[:, size:, size:] += covariance.sum(axis=1)[:, rows[:, None], rows]
        excess = cut.excess[:, free] + mean[:, :, rows].sum(axis=1) - self._room
        # A barrier τ ln y keeps each multiplier positive, as if its row had the slack τ / y.
        slack, diagonal = tau[:, None] / y, np.arange(unknowns)
        give = np.maximum(slack, -excess) / y
        system[:, diagonal, diagonal] += np.hstack([np.ones((count, size)), give])
        apart = (mean[:, :, :logs] - cut.point).reshape(count, size)
        residual = np.hstack([apart, excess + slack])
        try:
            step = np.linalg.solve(system, residual[..., None])[..., 0]
        except np.linalg.LinAlgError:
            step = np.zeros(residual.shape)
        gain = (apart * (change @ step[..., None])[..., 0]).sum(axis=1)
        return step, np.abs(gain + (residual[:, size:] * step[:, size:]).sum(axis=1))


@dataclass(frozen=True)
class _Cut:
    """constant + Σ coefficients · functions is under the Lagrangian, and touches it at `point`.

    `gradient` is the minorant's there, `excess` is each T less its limit, and `slopes` its slope.
    """

    coefficients: Floats
    constant: Floats
    point: Floats
    gradient: Floats
    excess: Floats
    slopes: Floats

    def __getitem__(self, index: Bools) -> "_Cut":
        return _Cut(*(array[index] for array in vars(self).values()))


def _softened(cost: Floats, least: Floats, tau: Floats) -> tuple[Floats, Floats]:
    """Compute a softmin of each component's costs at temperature `tau`, overwriting `cost`.

    Return the weights, proportional to exp(-cost / τ), and how far each node's sum of softmins lies
    under its sum of minima (`least`).
    """
    cost -= least[..., None]
    cost *= (-1 / tau)[:, None, None]
    weights = np.exp(np.maximum(cost, -60, out=cost), out=cost)
    weights -= np.exp(-60.0)
    total = weights.sum(axis=2)
    weights /= total[..., None]
    return weights, tau * np.log(total).sum(axis=1)


def _moments(ends: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Compute the weighted mean and covariance of each component's vectors of function values.

    `ends` is (nodes, components, functions, points), and `weights` (nodes, components, points).
    """
    mean = ends @ weights[..., None]
    second = (ends * weights[:, :, None]) @ ends.swapaxes(2, 3)
    return mean[..., 0], second - mean * mean.swapaxes(2, 3)
