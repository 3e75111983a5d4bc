"""Spares whose failure rate is constant, as a pure death process, in numbers and in intervals.

k units run, and each of the m = n - k spares fails at d times their rate: d is 1 for active
spares and 0 for cold ones. After j failures the total rate is k + (m - j) d. When one running unit
has met the cumulative hazard x = -ln r, exactly j units have failed with the chance

    B(j) = c(j) φ^j e^(-(k + (m - j) d) x),    c(j) = Π (k + (m - i) d) / (i + 1) over i < j,

where φ = (1 - e^(-dx)) / d. That is the binomial at d = 1, and the Poisson, with φ = x, at d = 0.
The subsystem fails out of its last state at the rate k, so its density in x is k B(m).

Every formula adds positive terms, so nothing cancels. Call these under `np.errstate(all="ignore")`.
"""

import math
from functools import cache
from typing import TypeVar

import numpy as np

from rrapdsl.numerics import interval as iv
from rrapdsl.numerics.interval import Interval
from rrapdsl.numerics.probability import (
    LN_ZERO,
    behind_switch,
    in_series,
    ln_complement,
    ln_products,
)
from rrapdsl.support.arrays import Floats, Ints

_ZERO, _ONE = iv.point(0.0), iv.point(1.0)
_Value = TypeVar("_Value", Floats, Interval)


def death_chances(
    n: int, k: int, d: float, ln_r: Floats, ln_q: Floats, switch_q: Floats, ccf: Floats
) -> tuple[Floats, Floats]:
    """Compute q and p of subsystems with n units of constant failure rate, of which k must work.

    n >= k, and the spares fail at d times the running rate. The arrays have, for each subsystem,
    one unit's ln r and ln q, the chance that the switch fails, and the share of common-cause
    failures.
    """
    # Beta factor: R = r^ccf · R_independent(r^(1 - ccf))
    m = n - k
    x = (ccf - 1) * ln_r
    if d == 1:
        ln_phi = np.where(ccf == 0, ln_q, ln_complement(-x))
    else:
        ln_phi = np.log(np.where(d * x > 1e-20, -np.expm1(-d * x) / d, x))
    ln_c, j, rate = _state_terms(k, m, d)
    terms = np.exp(_ln_state(ln_c, j, rate, np.maximum(ln_phi, LN_ZERO)[:, None], x[:, None]))
    within, beyond = terms[:, : m + 1].sum(axis=1), terms[:, m + 1 :].sum(axis=1)
    if d < 1:
        beyond = np.where(within < 0.9, 1 - within, beyond)
    if switch_q.any():
        beyond, within = behind_switch(
            switch_q, (-np.expm1(-k * x), np.exp(-k * x)), (beyond, within)
        )
    return in_series(ccf * ln_r, beyond, within)


def enclose_derivatives(
    n: Ints, k: Ints, d: Floats, switch_q: Floats, ccf: Floats, r: Interval, p: Interval
) -> tuple[Interval, Interval]:
    """Bound dp/ds and d²p/ds² of a k-out-of-n reliability p, as s in 0..1 crosses a range of r.

    `p` bounds it there. Spares fail at d times the running rate, and the switch with `switch_q`.
    With y = -ln r and b = ccf, p = e^(-by) G((1 - b) y), where G has the density g.
    So F = -dp/dy = b p + (1 - b) e^(-by) g, dp/dr = F / r, d²p/dr² = -(dF/dy + F) / r².
    """
    y = -iv.ln(r)
    m = np.maximum(n - k, 0)
    if ccf.any():
        b = iv.point(ccf)
        rest = _ONE - b
        g, g_slope = _density(k, m, d, switch_q, y * rest)
        spared = iv.exp(-(y * b)) * rest
        # With ccf = 1 the independent part is gone, and 0 times its density would be unknown.
        f = p * b + iv.where(ccf == 1, _ZERO, spared * g)
        f_slope = iv.where(ccf == 1, _ZERO, spared * (g_slope * rest - g * b)) - f * b
    else:
        f, f_slope = _density(k, m, d, switch_q, y)
    stretch = (iv.point(r.high) - iv.point(r.low)) / r
    slope, curvature = f * stretch, -((f_slope + f) * iv.square(stretch))
    constant = (n < k) | (k == 0)
    if constant.any():
        return iv.where(constant, _ZERO, slope), iv.where(constant, _ZERO, curvature)
    return slope, curvature


def _ln_state(ln_c: _Value, j: _Value, rate: _Value, ln_phi: _Value, x: _Value) -> _Value:
    """Compute ln(c · φ^j · e^(-rate · x)), the log of the chance that exactly j units have failed.

    It is linear in ln c, ln φ and the cumulative hazard x, so their slopes give its slope.
    """
    return ln_c + ln_phi * j - x * rate


def _density(
    k: Ints, m: Ints, d: Floats, switch_q: Floats, x: Interval
) -> tuple[Interval, Interval]:
    """Bound the failure density g, and its slope, of k units with m spares at cumulative hazard x.

    Spares fail at d times the running rate. With B(m) the chance that exactly m units have failed,
    g = (1 - switch_q) · k B(m) + switch_q · k e^(-kx).
    """
    rate, spares = iv.point(k), iv.point(m)
    # (ln φ)' = 1 / φ with -d in the place of d.
    ln_phi, ln_phi_slope = iv.ln(-_expm1_over_d(d, -x)), iv.reciprocal(_expm1_over_d(d, x))
    g = iv.exp(_ln_state(_enclose_ln_c(k, m, d), spares, rate, ln_phi, x)) * rate
    slope = g * _ln_state(_ZERO, spares, rate, ln_phi_slope, _ONE)
    if not switch_q.any():
        return g, slope
    stuck = iv.exp(-(x * rate)) * iv.point(switch_q) * rate
    switch = _ONE - iv.point(switch_q)
    return g * switch + stuck, slope * switch - stuck * rate


def _expm1_over_d(d: Floats, x: Interval) -> Interval:
    """Enclose (e^(dx) - 1) / d, which rises with x, and is x at d = 0."""
    low, high = (np.where(np.abs(d * e) > 1e-20, np.expm1(d * e) / d, e) for e in (x.low, x.high))
    # Rounding dx moves e^(dx) by a relative 2^-53 dx, and dx is under 2^10.
    return iv.outward(low, high, 2.0**-48 if ((d == 0) | (d == 1)).all() else 2.0**-42)


def _enclose_ln_c(k: Ints, m: Ints, d: Floats) -> Interval:
    """Enclose ln c(m), the coefficient of the last working state: Σ ln((k + i d) / i), i = 1..m."""
    most = int(m.max(initial=0))
    ln_c = np.empty(len(m))
    left = np.ones(len(m), dtype=bool)
    while left.any():
        first = left.argmax()
        alike = (k == k[first]) & (d == d[first])
        ln_c[alike] = _ln_c_by_spares(int(k[first]), most, float(d[first]))[m[alike]]
        left &= ~alike
    error = (m + np.abs(ln_c)) * 2.0**-46
    return Interval(ln_c - error, ln_c + error)


@cache
def _ln_c_by_spares(k: int, most: int, d: float) -> Floats:
    """Tabulate ln c(m), the coefficient of the last working state, for 0 to `most` spares."""
    i = np.arange(1, most + 1)
    return ln_products((k + i * d) / i)


@cache
def _state_terms(k: int, m: int, d: float) -> tuple[Floats, Floats, Floats]:
    """Tabulate ln c, j and the rate of each working state B(0) to B(m), and then of failure.

    The terms after the m-th add up to the chance of failure. Active units go on failing until none
    is left. For others it is a negative binomial's tail, whose j-th term is k / (k + j d) times the
    last state of a subsystem with j spares.
    """
    j = np.arange(m + k + 1.0 if d == 1 else m + 1.0)
    rate = k + (m - j) * d
    ln_c = ln_products(rate[:-1] / j[1:])
    if d == 1:
        return ln_c, j, rate
    # Where the tail is under 0.1, the terms past this many are below 1e-16 of it.
    count = 30 + 10 * math.isqrt(m + 1) + math.ceil(20 * d * (m + 1))
    later = np.arange(m + 1.0, m + count + 1)
    ln_later = _ln_c_by_spares(k, m + count, d)[m + 1 :] - np.log1p(later * d / k)
    return np.append(ln_c, ln_later), np.append(j, later), np.append(rate, np.full(count, k))
