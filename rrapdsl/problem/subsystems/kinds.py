"""The kinds of subsystem, and the chances of any subsystem through its kind.

q is the chance that a subsystem has failed, and p = 1 - q. The convolutions of `standby.py` are
imported only by a model that needs them.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rrapdsl.model.component import Life, Range, Subsystem
from rrapdsl.model.expression import crisp_value
from rrapdsl.model.lives import (
    SIGNATURES,
    Signature,
    Trend,
    effective_test_interval,
)
from rrapdsl.numerics.probability import (
    LN_ZERO,
    Chances,
    behind_switch,
    in_series,
    ln_chance,
    ln_products,
)
from rrapdsl.problem.subsystems.death_process import death_chances
from rrapdsl.problem.subsystems.distributions import (
    DISTRIBUTIONS,
    Times,
    distribution,
    is_exponential,
)
from rrapdsl.problem.subsystems.weighted import units_needed
from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.diagnostics import refusal

# How q moves as each of a subsystem's numbers grows
_TRENDS: dict[str, Trend] = {
    "r": "falls",
    "switch": "falls",
    "dormant": "rises",
    "mission": "rises",
    "unit": "falls",
    "demand": "rises",
}


class Kind(NamedTuple):
    """A formula for the chance that n like units fail, of which k must work.

    A kind whose name is in `SIGNATURES` is written `life = name(...)`, and its chances do not
    change with time. Any other is written `redundancy = name`, and takes an `r` or any life
    without repair.
    """

    name: str
    chances: Callable[[Subsystem, Ints, Times], Chances] | None = None
    """For a column of rising n >= k: arrays that broadcast to (n, times). It may refuse."""
    redundancies: tuple[str, ...] = ("active",)
    """The spares that a kind with a signature has a formula for."""
    dormancy: Callable[[Subsystem], float | None] = lambda _: None
    """The spares' failure rate as a share of a running unit's, if it is a death process.

    Where this is not None, `death_process.py` replaces `chances`, and r may be free.
    """
    independent: Callable[[Subsystem], bool] = lambda _: False
    """Whether its units fail independently, each as it would alone. That allows mixing."""

    @property
    def signature(self) -> Signature | None:
        """How it is written after `life =`, or None if it is a kind of spares."""
        return SIGNATURES.get(self.name)


def _cold_chances(subsystem: Subsystem, n: Ints, times: Times) -> Chances:
    """Compute q and p of cold spares whose failure rate is not constant."""
    from rrapdsl.problem.subsystems.standby import cold_chances

    return cold_chances(subsystem, n, times)


def _mixed_chances(subsystem: Subsystem, n: Ints, times: Times) -> Chances:
    """Compute q and p of spares of which some run and the others wait."""
    from rrapdsl.problem.subsystems.standby import mixed_chances

    return mixed_chances(subsystem, n, times)


def _warm_dormancy(subsystem: Subsystem) -> float:
    """Return the rate at which warm spares fail while they wait, as a share of the running rate."""
    if not is_exponential(subsystem):
        raise refusal(
            "warm spares need an exponential life or an `r`",
            "how much a waiting unit wears out is not defined; use `cold` or `active` spares",
        )
    return float(crisp_value(subsystem.dormant))


def _repairable_chances(subsystem: Subsystem, n: Ints, _: Times) -> Chances:
    """Compute the long-run unavailability q of units that are repaired, and p = 1 - q.

    They are a birth and death process. With j units down, min(k, n - j) run and each fails at the
    rate 1 / mtbf, the others fail at d times that, and min(j, crews) are each repaired at the rate
    1 / mttr. In the long run,

        P(j + 1 down) = P(j down) · (failure rate at j) / (repair rate at j + 1).
    """
    given = subsystem.life_arguments()
    k, ccf = subsystem.k, crisp_value(subsystem.ccf)
    ratio = given["mttr"] / given["mtbf"]
    most = int(n.max())
    d = 1.0 if subsystem.redundancy == "active" else float(crisp_value(subsystem.dormant))
    down = np.arange(most + 1)
    up = np.maximum(n - down[:-1], 0)
    failing = np.minimum(up, k) + d * np.maximum(up - k, 0)
    repairing = np.minimum(down[1:], int(min(given.get("crews", most), most)))
    ln_weight = ln_products(failing * float((1 - ccf) * ratio) / repairing)
    weight = np.exp(ln_weight - ln_weight.max(axis=1, keepdims=True))
    q, p = (np.cumsum(weight * where, axis=1)[:, -1:] for where in (down > n - k, down <= n - k))
    # The common cause is down for mttr after each mtbf / ccf.
    return in_series(-np.log1p([float(ccf * ratio)]), q / (q + p), p / (q + p))


def _proof_tested_chances(subsystem: Subsystem, n: Ints, _: Times) -> Chances:
    """Compute the average probability of failure on demand q, by IEC 61508-6, Annex B.

    With u and d the rates of undetected and detected faults, T the interval and m the repair time,
    h = n - k + 1 failures defeat the vote, and the i-th of them is down for about

        t(i) = (u (T / (i + 1) + m) + d m) / (u + d).

        h = 1:  n (u + d) t(1)
        h > 1:  n! / (k - 1)! · ((1 - β) u + (1 - β_D) d)^h · t(1) ··· t(h)
                + β u (T/2 + m) + β_D d m

    The equations are of the first order in u T. They overstate, and a value above 1 is taken as 1.
    """
    given = subsystem.life_arguments()
    k, beta = subsystem.k, crisp_value(subsystem.ccf)
    if given.get("overhaul", given["interval"]) < given["interval"]:
        raise refusal(
            "`overhaul` is shorter than `interval`",
            "an overhaul finds every fault, so it counts as a proof test; shorten `interval`",
        )
    u, d, m = given["undetected"], given["detected"], given["mttr"]
    interval = effective_test_interval(given)
    beta_d = given.get("ccf_detected", beta / 2)
    independent_share = ((1 - beta) * u + (1 - beta_d) * d) / (u + d or 1)
    i = np.arange(1, n.max() - k + 2)
    exposure = float(u * interval) / (i + 1) + float((u + d) * m)
    independent = np.exp(ln_products((k - 1 + i) * float(independent_share) * exposure))[n - k + 1]
    common = float(beta * u * (interval / 2 + m) + beta_d * d * m)
    q = np.minimum(np.where(n == k, n * exposure[0], independent + common), 1)
    return q, 1 - q


KINDS: dict[str, Kind] = {
    kind.name: kind
    for kind in (
        # Every unit runs from the start, so the number that have failed is binomial for any life.
        Kind("active", dormancy=lambda _: 1.0, independent=lambda _: True),
        Kind("cold", _cold_chances, dormancy=lambda x: 0.0 if is_exponential(x) else None),
        Kind("warm", dormancy=_warm_dormancy),
        Kind("mixed", _mixed_chances),
        Kind(
            "repairable",
            _repairable_chances,
            redundancies=("active", "cold", "warm"),
            independent=lambda subsystem: "crews" not in subsystem.life_arguments(),
        ),
        Kind("tested", _proof_tested_chances),
    )
}


def kind_of(subsystem: Subsystem) -> Kind:
    """Look up a subsystem's kind: by its life if that has its own formula, else by its spares."""
    life = subsystem.r
    if isinstance(life, Life) and life.name not in DISTRIBUTIONS:
        return KINDS[life.name]
    return KINDS[subsystem.redundancy]


def is_proof_tested(subsystem: Subsystem) -> bool:
    return kind_of(subsystem).name == "tested"


def trend(subsystem: Subsystem, name: str) -> Trend | None:
    """Say whether q rises or falls as one of `Subsystem.numbers` grows, or None if unknown."""
    life = subsystem.r
    if isinstance(life, Life) and name.startswith("life."):
        arguments = SIGNATURES[life.name].arguments
        return next(each.trend for each in arguments if f"life.{each.name}" == name)
    if name == "ccf":
        # Where k > 1, a common cause can help: k units in series fail together, not one by one.
        kind = kind_of(subsystem).name
        simple = kind == "active" or (kind in ("cold", "warm") and not isinstance(life, Life))
        return "rises" if simple and subsystem.k == 1 and subsystem.needs is None else None
    return _TRENDS.get(name)


def dormancy(subsystem: Subsystem) -> float | None:
    """Return a waiting spare's failure rate as a share of a running unit's: 0 cold, 1 active.

    It is None where the formulas for unrepaired units of constant failure rate do not apply. Raises
    `ModelError` for a subsystem that has no formula at all.
    """
    kind, spares = kind_of(subsystem), subsystem.redundancy
    if subsystem.needs and spares != "active":
        raise refusal(f"`needs` cannot have {spares} spares", "give it a `k`, or active spares")
    if kind.signature and spares not in kind.redundancies:
        raise refusal(
            f"a `{kind.name}` life has no formula for {spares} spares",
            f"use {' or '.join(f'`{word}`' for word in kind.redundancies)} spares",
        )
    if kind.signature and crisp_value(subsystem.switch) != 1:
        raise refusal(
            f"a `{kind.name}` life has no formula for a `switch`", "leave the switch at 1"
        )
    d = kind.dormancy(subsystem)
    if d is None and isinstance(subsystem.r, Range):
        raise refusal(
            f"{spares} spares cannot have a free r",
            "list its values, as in `r in {0.9, 0.95}`, or use active, cold or warm spares",
        )
    return d


@lru_cache(4096)
def unit_logarithms(life: Life, times: Times = (1.0,)) -> Floats:
    """Compute ln q and ln r of one unit on its own, as an array of shape (2, times)."""
    alone = Subsystem(life)
    with np.errstate(all="ignore"):
        if life.name in DISTRIBUTIONS:
            return np.maximum(distribution(alone).ln_tails(np.log(times)), LN_ZERO)
        q, p = _chances_by_kind(alone, np.array([1]), times)[:, 0]
        return np.array([ln_chance(q, p), ln_chance(p, q)])


def ln_q(subsystem: Subsystem, n: Ints, times: Times = (1.0,)) -> Floats:
    """Compute ln of a subsystem's chance of failure, as an array of shape (n, times).

    n must rise. The subsystem must be crisp, and its r not free.
    """
    k = units_needed(subsystem)
    result = np.zeros((len(n), len(times)))
    enough = n >= max(k, 1)
    if k == 0:
        result[enough] = LN_ZERO
    elif enough.any():
        with np.errstate(all="ignore"), refuse_unconverged():
            early = _may_last(subsystem, int(n[-1]), times)
            if early.any():
                vote = replace(subsystem, k=k, needs=None)
                q, p = _chances_by_kind(vote, n[enough], tuple(np.array(times)[early].tolist()))
                result[np.ix_(enough, early)] = ln_chance(q, p)
    if not (result <= 0).all():
        raise refusal("its chance of failure cannot be computed", "check the sizes of its numbers")
    return result


def standby_ln_q(members: Sequence[Subsystem], switch: Fraction, times: Times) -> Floats:
    """Compute ln q, by time, of unlike members that each start when the one before has failed.

    Each member has one unit. R = P(the first lasts) + switch · P(it fails, and the rest last).
    """
    from rrapdsl.problem.subsystems.standby import standby_chances

    for r in (member.r for member in members):
        if isinstance(r, Range) or (isinstance(r, Life) and r.name not in DISTRIBUTIONS):
            what = f"a `{r.name}` life" if isinstance(r, Life) else "a free r"
            raise refusal(
                f"a member of `standby` cannot have {what}",
                "give it a fixed `r`, or a life without repair",
            )
    with np.errstate(all="ignore"), refuse_unconverged():
        stuck, spared = (standby_chances(some, times) for some in (members[:1], members))
        return ln_chance(*behind_switch(float(1 - switch), stuck, spared))


def _may_last(subsystem: Subsystem, n: int, times: Times) -> Bools:
    """Say for each time whether the chance that n units last may be above the least double.

    To last for t, some unit must last for t / n.
    """
    if kind_of(subsystem).signature:
        return np.ones(len(times), dtype=bool)
    ln_s = distribution(subsystem).ln_tails(np.log(times) - np.log(n))[1]
    hopeless: Bools = float(1 - crisp_value(subsystem.ccf)) * ln_s + np.log(n) < -750
    return ~hopeless


def _chances_by_kind(subsystem: Subsystem, n: Ints, times: Times) -> Floats:
    """Compute q and p by the formula of the subsystem's kind, in the shape (2, n, times)."""
    d = dormancy(subsystem)
    if d is None:
        formula = kind_of(subsystem).chances
        assert formula is not None
        shape = (len(n), len(times))
        return np.array([np.broadcast_to(x, shape) for x in formula(subsystem, n[:, None], times)])
    ln_f, ln_s = np.maximum(distribution(subsystem).ln_tails(np.log(times)), LN_ZERO)
    switch_q, ccf = np.array(
        [[1 - crisp_value(subsystem.switch)], [crisp_value(subsystem.ccf)]], dtype=float
    )
    each = [death_chances(x, subsystem.k, d, ln_s, ln_f, switch_q, ccf) for x in n.tolist()]
    return np.swapaxes(each, 0, 1)


@contextmanager
def refuse_unconverged() -> Iterator[None]:
    """Turn a quadrature that does not converge, or an overflow, into an error for the user."""
    from rrapdsl.numerics.quadrature import NotConverged

    try:
        yield
    except (NotConverged, OverflowError):
        raise refusal(
            "its chance of failure cannot be computed to a relative error of 1e-8",
            "its life is too sharp or too short for the mission; check their units of time",
        ) from None
