"""The average probability of failure on demand, by the equations of IEC 61508-6, Annex B.

With u and d the rates of undetected and detected faults, T the interval and m the repair time,
h = n - k + 1 failures defeat the vote, and the i-th of them is down for about

    t(i) = (u (T / (i + 1) + m) + d m) / (u + d).

    h = 1:  n (u + d) t(1)
    h > 1:  n! / (k - 1)! · ((1 - β) u + (1 - β_D) d)^h · t(1) ··· t(h) + β u (T/2 + m) + β_D d m

The equations are of the first order in u T. They overstate, and a value above 1 is taken as 1.
"""

from fractions import Fraction

import numpy as np

from rrapdsl.model.signature import NOT_NEGATIVE, POSITIVE, SHARE, Argument, Signature
from rrapdsl.model.subsystem import Subsystem
from rrapdsl.problem.subsystems.kind import Chances, Kind, Times, arguments, number
from rrapdsl.problem.subsystems.redundancy import ln_products
from rrapdsl.support.arrays import Ints
from rrapdsl.support.diagnostics import Diagnostic, refusal

_FIRST_ORDER_HOLDS = Fraction(1, 5)


def _interval(given: dict[str, Fraction]) -> Fraction:
    """T, where faults that the test misses wait for the overhaul."""
    coverage, overhaul = given.get("coverage", 1), given.get("overhaul", given["interval"])
    return coverage * given["interval"] + (1 - coverage) * overhaul


def _proof_tested_chances(subsystem: Subsystem, n: Ints, _: Times) -> Chances:
    given, k, beta = arguments(subsystem), subsystem.k, number(subsystem.ccf)
    if given.get("overhaul", given["interval"]) < given["interval"]:
        raise refusal(
            "`overhaul` is shorter than `interval`",
            "an overhaul finds every fault, so it counts as a proof test; shorten `interval`",
        )
    u, d, m, interval = given["undetected"], given["detected"], given["mttr"], _interval(given)
    beta_d = given.get("ccf_detected", beta / 2)
    own_share = ((1 - beta) * u + (1 - beta_d) * d) / (u + d or 1)
    i = np.arange(1, n.max() - k + 2)
    exposure = float(u * interval) / (i + 1) + float((u + d) * m)
    own = np.exp(ln_products((k - 1 + i) * float(own_share) * exposure))[n - k + 1]
    common = float(beta * u * (interval / 2 + m) + beta_d * d * m)
    q = np.minimum(np.where(n == k, n * exposure[0], own + common), 1)
    return q, 1 - q


def _warning(subsystem: Subsystem) -> Diagnostic | None:
    given = arguments(subsystem)
    faults = given["undetected"] * _interval(given)
    if faults <= _FIRST_ORDER_HOLDS:
        return None
    return Diagnostic(
        f"`undetected` times the time between tests is {float(faults):.3g}, and above 0.2 the "
        "equations of IEC 61508-6 overstate the chance of failure",
        "test more often, or check that the rate and the interval are in the same unit of time",
    )


PROOF_TESTED = Kind(
    name="tested",
    chances=_proof_tested_chances,
    signature=Signature(
        "tested",
        (
            Argument("undetected", NOT_NEGATIVE, "rises"),
            Argument("detected", NOT_NEGATIVE),
            Argument("interval", POSITIVE, "rises"),
            Argument("mttr", NOT_NEGATIVE, "rises"),
            Argument("ccf_detected", SHARE, required=False),
            Argument("coverage", SHARE, "falls", required=False),
            Argument("overhaul", POSITIVE, "rises", required=False),
        ),
        example="tested(undetected = 1e-6, detected = 4e-6, interval = 8760, mttr = 8)",
        together=("coverage", "overhaul"),
    ),
    repaired=True,
    warning=_warning,
)
