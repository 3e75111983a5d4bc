"""The logit scale, on which r is spread evenly whether it is near 0 or near 1."""

import numpy as np

from rrapdsl.support.arrays import Floats

SMALLEST_R = float(np.nextafter(0.0, 1.0))
LARGEST_R = float(np.nextafter(1.0, 0.0))


def logit(r: Floats) -> Floats:
    """ln(r / (1 - r)), with 0 and 1 taken as the doubles next to them."""
    r = np.clip(r, SMALLEST_R, LARGEST_R)
    t: Floats = np.log(r) - np.log1p(-r)
    return t


def from_logit(t: Floats) -> Floats:
    small = np.exp(-np.abs(t))
    share = small / (1 + small)
    r: Floats = np.where(t < 0, share, 1 - share)
    return r
