"""The scales on which the provers write a chance, and the conversions between them.

- The *hazard* H = -ln p, or -ln R, adds up over a series.
- On the *logit* scale an r is spread evenly, whether it is near 0 or near 1.

A chance of failure q comes with its p = 1 - q, since the smaller of the two has more digits.
"""

import math

import numpy as np

from rrapdsl.numerics.probability import ln_complement
from rrapdsl.support.arrays import Floats

SMALLEST_R = float(np.nextafter(0.0, 1.0))
LARGEST_R = float(np.nextafter(1.0, 0.0))


def hazard_from_chances(q: float, p: float) -> float:
    """Compute H = -ln p from whichever of q and p has more digits. It is inf if p is 0."""
    if q < 0.5:
        return -math.log1p(-q)
    return -math.log(p) if p > 0 else math.inf


def hazards_from_chances(q: Floats, p: Floats) -> Floats:
    """Compute H = -ln p for arrays, as `hazard_from_chances` does for one number."""
    return np.where(q < 0.5, -np.log1p(-q), -np.log(p))


def chances_from_hazard(hazard: float) -> tuple[float, float]:
    """Compute q and p from H = -ln p. A negative H counts as 0."""
    hazard = max(hazard, 0)
    return -math.expm1(-hazard), math.exp(-hazard)


def hazard_from_ln_q(ln_q: Floats) -> Floats:
    """Compute H = -ln(1 - q) from ln q. It is inf from ln q = 0 on."""
    with np.errstate(all="ignore"):
        return -ln_complement(np.minimum(ln_q, 0.0))


def ln_q_from_hazard(hazard: Floats) -> Floats:
    """Compute ln q = ln(1 - e^-H)."""
    ln_q: Floats = np.log(-np.expm1(-hazard))
    return ln_q


def finite_hazard(q: Floats) -> Floats:
    """Compute H = -ln(1 - q), capped so that it is finite. It is for heuristics, not for bounds."""
    hazard: Floats = -np.log1p(-np.clip(q, 0, 1 - 1e-15))
    return hazard


def logit(r: Floats) -> Floats:
    """Compute ln(r / (1 - r)), with 0 and 1 taken as the doubles next to them."""
    r = np.clip(r, SMALLEST_R, LARGEST_R)
    t: Floats = np.log(r) - np.log1p(-r)
    return t


def from_logit(t: Floats) -> Floats:
    """Compute the r whose logit is t."""
    small = np.exp(-np.abs(t))
    share = small / (1 + small)
    r: Floats = np.where(t < 0, share, 1 - share)
    return r
