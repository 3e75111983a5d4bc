"""The kinds of subsystem, and the chances of any subsystem through its kind."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache

import numpy as np

from rrapdsl.model.signature import SIGNATURES, Trend
from rrapdsl.model.subsystem import Life, Range, Subsystem
from rrapdsl.numerics.panels import NotConverged
from rrapdsl.numerics.probability import LN_ZERO, ln_failure
from rrapdsl.problem.subsystems import redundancy
from rrapdsl.problem.subsystems.active import ACTIVE
from rrapdsl.problem.subsystems.cold import COLD
from rrapdsl.problem.subsystems.kind import Kind, Times, number
from rrapdsl.problem.subsystems.lives import LIVES, distribution
from rrapdsl.problem.subsystems.mixed import MIXED
from rrapdsl.problem.subsystems.proof_tested import PROOF_TESTED
from rrapdsl.problem.subsystems.repairable import REPAIRABLE
from rrapdsl.problem.subsystems.warm import WARM
from rrapdsl.problem.subsystems.weighted import units_needed
from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.diagnostics import refusal

KINDS: dict[str, Kind] = {
    kind.name: kind for kind in (ACTIVE, COLD, WARM, MIXED, REPAIRABLE, PROOF_TESTED)
}

_TRENDS: dict[str, Trend] = {
    "r": "falls",
    "switch": "falls",
    "dormant": "rises",
    "mission": "rises",
    "unit": "falls",
    "demand": "rises",
}


def kind_of(subsystem: Subsystem) -> Kind:
    life = subsystem.r
    if isinstance(life, Life) and life.name not in LIVES:
        return KINDS[life.name]
    return KINDS[subsystem.redundancy]


def is_proof_tested(subsystem: Subsystem) -> bool:
    return kind_of(subsystem).name == "tested"


def trend(subsystem: Subsystem, name: str) -> Trend | None:
    """Which way q moves as one of `Subsystem.numbers` grows, where that is known."""
    life = subsystem.r
    if isinstance(life, Life) and name.startswith("life."):
        spelt = SIGNATURES[life.name].arguments
        return next(each.trend for each in spelt if f"life.{each.name}" == name)
    if name == "ccf":
        # Where k > 1, a common cause can help: k units in series fail together, not one by one.
        kind, constant = kind_of(subsystem), not isinstance(life, Life)
        simple = kind.name == "active" or (constant and kind.name in ("cold", "warm"))
        return "rises" if simple and subsystem.k == 1 and subsystem.needs is None else None
    return _TRENDS.get(name)


def dormancy(subsystem: Subsystem) -> float | None:
    """Its d if it is a death process. This refuses what its kind has no formula for."""
    kind, spares = kind_of(subsystem), subsystem.redundancy
    if subsystem.needs and spares != "active":
        raise refusal(f"`needs` cannot have {spares} spares", "give it a `k`, or active spares")
    if kind.signature and spares not in kind.redundancies:
        raise refusal(
            f"a `{kind.name}` life has no formula for {spares} spares",
            f"use {' or '.join(f'`{word}`' for word in kind.redundancies)} spares",
        )
    if kind.signature and number(subsystem.switch) != 1:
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
    """ln q and ln r of one unit on its own, as (2, times)."""
    alone = Subsystem(life)
    with np.errstate(all="ignore"):
        if life.name in LIVES:
            return np.maximum(distribution(alone).ln_tails(np.log(times)), LN_ZERO)
        q, p = _chances(alone, np.array([1]), times)[:, 0]
        return np.array([ln_failure(q, p), ln_failure(p, q)])


def ln_q(subsystem: Subsystem, n: Ints, times: Times = (1.0,)) -> Floats:
    """ln q as (n, times), for rising n and any crisp subsystem whose r is not free."""
    k = units_needed(subsystem)
    found, enough = np.zeros((len(n), len(times))), n >= max(k, 1)
    if k == 0:
        found[enough] = LN_ZERO
    elif enough.any():
        with np.errstate(all="ignore"), converging():
            early = _may_last(subsystem, int(n[-1]), times)
            if early.any():
                vote, some = replace(subsystem, k=k, needs=None), np.array(times)[early]
                q, p = _chances(vote, n[enough], tuple(some.tolist()))
                found[np.ix_(enough, early)] = ln_failure(q, p)
    if not (found <= 0).all():
        raise refusal("its chance of failure cannot be computed", "check the sizes of its numbers")
    return found


def _may_last(subsystem: Subsystem, n: int, times: Times) -> Bools:
    """Whether p may be above the least double. To last for t, some unit must last for t / n."""
    if kind_of(subsystem).signature:
        return np.ones(len(times), dtype=bool)
    ln_s = distribution(subsystem).ln_tails(np.log(times) - np.log(n))[1]
    hopeless: Bools = float(1 - number(subsystem.ccf)) * ln_s + np.log(n) < -750
    return ~hopeless


def _chances(subsystem: Subsystem, n: Ints, times: Times) -> Floats:
    """q and p, as (2, n, times)."""
    d, own = dormancy(subsystem), kind_of(subsystem).chances
    if d is None:
        assert own is not None
        shape = (len(n), len(times))
        return np.array([np.broadcast_to(x, shape) for x in own(subsystem, n[:, None], times)])
    ln_f, ln_s = np.maximum(distribution(subsystem).ln_tails(np.log(times)), LN_ZERO)
    switch_q, ccf = np.array([[1 - number(subsystem.switch)], [number(subsystem.ccf)]], dtype=float)
    each = [redundancy.chances(x, subsystem.k, d, ln_s, ln_f, switch_q, ccf) for x in n.tolist()]
    return np.swapaxes(each, 0, 1)


@contextmanager
def converging() -> Iterator[None]:
    """Refuse, where the alternative is a figure with an unknown error."""
    try:
        yield
    except (NotConverged, OverflowError):
        raise refusal(
            "its chance of failure cannot be computed to a relative error of 1e-8",
            "its life is too sharp or too short for the mission; check their units of time",
        ) from None
