"""Units that are repaired: the long-run unavailability of a birth and death process.

With j units down, min(k, n - j) run and fail at the rate 1 / mtbf, the others at d times that, and
min(j, crews) are repaired at the rate 1 / mttr. In the long run, the chance of j + 1 down is that
of j times the rate from j up, over the rate from j + 1 down.
"""

import numpy as np

from rrapdsl.model.signature import COUNT, NOT_NEGATIVE, POSITIVE, Argument, Signature
from rrapdsl.model.subsystem import Subsystem
from rrapdsl.problem.subsystems.kind import Chances, Kind, Times, arguments, number
from rrapdsl.problem.subsystems.redundancy import in_series, ln_products
from rrapdsl.support.arrays import Ints


def _repairable_chances(subsystem: Subsystem, n: Ints, _: Times) -> Chances:
    given, k, ccf = arguments(subsystem), subsystem.k, number(subsystem.ccf)
    ratio, most = given["mttr"] / given["mtbf"], int(n.max())
    d = 1.0 if subsystem.redundancy == "active" else float(number(subsystem.dormant))
    down = np.arange(most + 1)
    up = np.maximum(n - down[:-1], 0)
    failing = np.minimum(up, k) + d * np.maximum(up - k, 0)
    repairing = np.minimum(down[1:], int(min(given.get("crews", most), most)))
    ln_weight = ln_products(failing * float((1 - ccf) * ratio) / repairing)
    weight = np.exp(ln_weight - ln_weight.max(axis=1, keepdims=True))
    q, p = (np.cumsum(weight * where, axis=1)[:, -1:] for where in (down > n - k, down <= n - k))
    # The common cause is down for mttr after each mtbf / ccf.
    return in_series(-np.log1p([float(ccf * ratio)]), q / (q + p), p / (q + p))


REPAIRABLE = Kind(
    name="repairable",
    chances=_repairable_chances,
    signature=Signature(
        "repairable",
        (
            Argument("mtbf", POSITIVE, "falls"),
            Argument("mttr", NOT_NEGATIVE, "rises"),
            Argument("crews", COUNT, "falls", required=False),
        ),
        example="repairable(mtbf = 1500, mttr = 24)",
    ),
    redundancies=("active", "cold", "warm"),
    repaired=True,
    independent=lambda subsystem: "crews" not in arguments(subsystem),
)
