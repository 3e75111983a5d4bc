"""Arithmetic on chances that keeps their digits, however near 0 or 1 they are.

q is a chance of failing and p = 1 - q. Its logarithm keeps the digits of both q = exp(ln q) and
p = -expm1(ln q). Call these under `np.errstate(all="ignore")`.
"""

import math

import numpy as np

from rrapdsl.support.arrays import Floats

Chances = tuple[Floats, Floats]
"""q and p, each worked out with its own digits."""

LN_ZERO = -1e300
"""Stands for ln 0 in a unit's logarithms, so that 0 · ln 0 is 0."""
LN_NEGLIGIBLE = -40.0
"""Where ln x is below this, 1 - (1 - x)^c is c x to the last digit."""


def ln_complement(ln_x: Floats) -> Floats:
    """Compute ln(1 - x) from ln x."""
    return np.where(ln_x < -math.log(2), np.log1p(-np.exp(ln_x)), np.log(-np.expm1(ln_x)))


def chances_from_ln_q(ln_q: Floats) -> Chances:
    """Compute q and p = 1 - q from ln q. A p of zero is +0.0."""
    return np.exp(ln_q), 0.0 - np.expm1(ln_q)


def ln_chance(q: Floats, p: Floats) -> Floats:
    """Compute ln q, from whichever of q and p = 1 - q is smaller and so has more digits."""
    return np.maximum(np.where(q < 0.5, np.log(q), np.log1p(-p)), LN_ZERO)


def ln_any(count: float, ln_x: Floats, ln_rest: Floats) -> Floats:
    """Compute ln(1 - (1 - x)^count), given ln x and, as `ln_rest`, ln(1 - x)."""
    return np.where(ln_x < LN_NEGLIGIBLE, math.log(count) + ln_x, ln_complement(count * ln_rest))


def in_series(ln_r: Floats, q: Floats, p: Floats) -> Chances:
    """Put a part that works with the chance e^`ln_r` in series with q and p."""
    r = np.exp(ln_r)
    return r * q - np.expm1(ln_r), r * p


def behind_switch(switch_q: Floats | float, stuck: Chances, spared: Chances) -> Chances:
    """Compute q and p of a subsystem whose spares need a switch that fails with `switch_q`.

    `stuck` has the chances without the spares, and `spared` those with them.
    """
    switch = 1 - switch_q
    return switch_q * stuck[0] + switch * spared[0], switch_q * stuck[1] + switch * spared[1]


def ln_products(factors: Floats) -> Floats:
    """Compute ln of the running products along the last axis, starting from the empty one.

    The logarithms' leading bits add up exactly, so the error does not grow with the sum.
    """
    empty = np.zeros((*factors.shape[:-1], 1))
    logarithms = np.concatenate([empty, np.maximum(np.log(factors), LN_ZERO)], axis=-1)
    leading = np.rint(logarithms * 2**20) / 2**20
    total: Floats = np.cumsum(leading, axis=-1) + np.cumsum(logarithms - leading, axis=-1)
    return total
