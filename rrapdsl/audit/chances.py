"""The chance q that a component fails, in ball arithmetic. It never rises with r."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import product
from typing import Any

from flint import arb, arb_series

from rrapdsl.audit.enclosures import ONE, ZERO, ball, exact_value, hull, ln
from rrapdsl.model import expression as ex
from rrapdsl.model.component import Life, Range, Subsystem


def _number(x: ex.Expression) -> Fraction:
    return exact_value(x, {})


def unit_reliability(r: ex.Expression | Life) -> arb:
    """Return the chance that one unit works."""
    if not isinstance(r, Life):
        return ball(_number(r))
    x = {name: ball(_number(y)) for name, y in (*r.arguments, ("t", r.mission)) if y}
    if r.name == "repairable":
        return x["mtbf"] / (x["mtbf"] + x["mttr"])
    if r.name == "lognormal":
        return ((ln(x["t"]) - x["mu"]) / x["sigma"] / arb(2).sqrt()).erfc() / 2
    age = x["t"] * x["rate"] if "rate" in x else x["t"] / x["mean" if "mean" in x else "scale"]
    if r.name == "gamma":
        return age.gamma_upper(x["shape"], regularized=1)
    return (-(age ** x.get("shape", ONE))).exp()


def unavailability(kind: Subsystem, life: Life, n: int, demand: Fraction) -> arb:
    """Return the long-run chance that n repaired units fall short of the demand.

    In the long run, j units down become j + 1 as often as j + 1 become j.
    """
    x = {name: _number(y) for name, y in life.arguments}
    ratio, beta = x["mttr"] / x["mtbf"], _number(kind.ccf)
    d = _number(kind.dormant) if kind.redundancy == "warm" else kind.redundancy == "active"
    weights = [ONE]
    for j in range(n):
        failing = min(n - j, kind.k) + d * max(n - j - kind.k, 0)
        repairing = min(j + 1, x.get("crews", n))
        weights.append(weights[-1] * ball(failing * (1 - beta) * ratio / repairing))
    unit = _number(kind.needs.unit) if kind.needs else 1
    q = sum(y for j, y in enumerate(weights) if (n - j) * unit < demand) / sum(weights)
    # A common cause is a part in series that is down for β · ratio of the time that it is up.
    return (ball(beta * ratio) + q) / ball(1 + beta * ratio)


def failure_chance(units: list[tuple[Subsystem, int]], free: arb_series) -> Any:
    """Return the chance that a component fails, given each type of unit in it and its count.

    If a unit's reliability is a decision, `free` is its Taylor series and the result is one too. No
    number may be fuzzy, and only active units without common-cause failure may be mixed.
    """
    if not units or sum(n for _, n in units) < units[0][0].k:
        return ONE
    kind, n = units[0]
    demand = _number(kind.needs.demand) if kind.needs else kind.k
    if demand <= 0:
        return ZERO
    if len(units) == 1 and isinstance(kind.r, Life) and kind.r.name == "repairable":
        return unavailability(kind, kind.r, n, Fraction(demand))
    beta, switch, d = (ball(_number(x)) for x in (kind.ccf, kind.switch, kind.dormant))
    rs = [free if isinstance(x.r, Range) else unit_reliability(x.r) for x, _ in units]
    # A common cause is a part in series that survives with r^β, and leaves each unit r^(1 - β).
    spared, rs = (ONE, rs) if beta == 0 else (rs[0] ** beta, [rs[0] ** (1 - beta)])
    if kind.redundancy == "active":
        # The chance of each total capacity that falls short. Without `needs`, a unit gives 1.
        short: dict[Any, Any] = {0: ONE}
        for (each, count), r in zip(units, rs, strict=True):
            unit = _number(each.needs.unit) if each.needs else 1
            before, short = short, defaultdict(int)
            for (total, weight), j in product(before.items(), range(count + 1)):
                if total + j * unit < demand:
                    just_j = math.comb(count, j) * r**j * (1 - r) ** (count - j)
                    short[total + j * unit] += weight * just_j
        return 1 - spared + spared * sum(short.values())
    # With x = -ln r if spares are cold, and (1 - r^d) / d if they are warm, the chance of just
    # j failures is r^k Π (k + i·d) x / (i + 1), over i < j.
    r, k = rs[0] + arb_series([0], prec=free.prec), kind.k
    if r[0] == 0:
        return ONE
    d = d if kind.redundancy == "warm" else ZERO

    def run_out(r: Any) -> tuple[Any, Any]:
        """Return the chance of more than n - k failures, and its derivative in r."""
        x, just = -r.log() if d == 0 else (1 - r**d) / d, [r**k]
        for i in range(n - k):
            just.append(just[-1] * x * (k + i * d) / (i + 1))
        return 1 - sum(just), -(k + (n - k) * d) * just[-1] / r

    # The tail is monotone, so its ends bound it. Its derivative has no terms that cancel.
    low, high = (run_out(min(x, ONE))[0] for x in hull(r[0]))
    q = low.union(high) + (run_out(r)[1] * r.derivative()).integral()
    return 1 - spared + spared * (switch * q + (1 - switch) * (1 - r**k))
