"""Heavy-tailed steps."""

import math

import numpy as np

from rrapdsl.model.arrays import Floats
from rrapdsl.search.streams import Streams


def mantegna_sigma(index: float) -> float:
    above = math.gamma(1 + index) * math.sin(math.pi * index / 2)
    below = math.gamma((1 + index) / 2) * index * 2 ** ((index - 1) / 2)
    return math.pow(above / below, 1 / index)


def levy_steps(random: Streams, index: float, *shape: int) -> Floats:
    """Mantegna's u / |v|^(1/λ), where v is standard normal and u normal with deviation σ_u."""
    u, v = random.normal(2, *shape)
    # The floor keeps the quotient within single precision.
    u *= np.exp(np.log(np.abs(v) + 1e-10) * (-1 / index) + math.log(mantegna_sigma(index)))
    return u.astype(np.float64)
