"""§"""

import math

import numpy as np

from rrapdsl.support.arrays import Floats

LN_ZERO = -1e300
"""Stands for ln 0 in a unit's logarithms, so that 0 · ln 0 is 0."""


def ln_complement(ln_x: Floats) -> Floats:
    """ln(1 - x) from ln x."""
    return np.where(ln_x < -math.log(2), np.log1p(-np.exp(ln_x)), np.log(-np.expm1(ln_x)))


def chances_from_ln_q(ln_q: Floats) -> tuple[Floats, Floats]:
    """q and p. Taking from 0.0 keeps a p of zero positive."""
    return np.exp(ln_q), 0.0 - np.expm1(ln_q)


def ln_chance(q: Floats, p: Floats) -> Floats:
    """ln q, from whichever of q and p = 1 - q is smaller and so has more digits."""
    return np.maximum(np.where(q < 0.5, np.log(q), np.log1p(-p)), LN_ZERO)


def in_series(ln_r: Floats, q: Floats, p: Floats) -> tuple[Floats, Floats]:
    """q and p with one more part in series, such as a common cause."""
    r = np.exp(ln_r)
    return r * q - np.expm1(ln_r), r * p


def switched(
    switch_q: Floats | float, stuck: tuple[Floats, Floats], spared: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """q and p behind a switch that counts once, from those without the spares and with them."""
    switch = 1 - switch_q
    return switch_q * stuck[0] + switch * spared[0], switch_q * stuck[1] + switch * spared[1]


def ln_products(factors: Floats) -> Floats:
    """ln of the running products along the last axis, from the empty one.

    The logarithms' leading bits add up exactly, so the error does not grow with the sum.
    """
    empty = np.zeros((*factors.shape[:-1], 1))
    logarithms = np.concatenate([empty, np.maximum(np.log(factors), LN_ZERO)], axis=-1)
    leading = np.rint(logarithms * 2**20) / 2**20
    total: Floats = np.cumsum(leading, axis=-1) + np.cumsum(logarithms - leading, axis=-1)
    return total


Chances = tuple[Floats, Floats]
"""q and p = 1 - q, each worked out with its own digits."""
