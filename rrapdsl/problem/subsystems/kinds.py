"""§ Say what this file is for."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from rrapdsl.model.component import Life, Range, Subsystem
from rrapdsl.model.expression import crisp_value
from rrapdsl.model.lives import (
    COUNT,
    NOT_NEGATIVE,
    POSITIVE,
    SHARE,
    SIGNATURES,
    Argument,
    Signature,
    Trend,
)
from rrapdsl.numerics.probability import (
    LN_ZERO,
    Chances,
    in_series,
    ln_chance,
    ln_products,
    switched,
)
from rrapdsl.numerics.quadrature import NotConverged
from rrapdsl.problem.subsystems import death_process as redundancy
from rrapdsl.problem.subsystems.convolution import failure_counts, in_turn
from rrapdsl.problem.subsystems.distributions import (
    DISTRIBUTIONS,
    Distribution,
    Tails,
    Times,
    arguments,
    distribution,
    is_endless,
    is_exponential,
    is_instant,
    ln_any,
)
from rrapdsl.problem.subsystems.weighted import units_needed
from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.diagnostics import Diagnostic, refusal

# § What a kind of subsystem has to say about itself.


@dataclass(frozen=True, kw_only=True)
class Kind:
    """A formula for the chance that n like units fail, of which k must work.

    A kind with a `signature` is spelt `life = name(...)`, and its chances do not change with time.
    One without is spelt `redundancy = name`, and takes an `r` or any life without repair.
    """

    name: str
    chances: Callable[[Subsystem, Ints, Times], Chances] | None = None
    """For a column of rising n >= k: arrays that broadcast to (n, times). It may refuse."""
    signature: Signature | None = None
    redundancies: tuple[str, ...] = ("active",)
    """The spares that a kind with a signature has a formula for."""
    dormancy: Callable[[Subsystem], float | None] = lambda _: None
    """Its d, where it is the death process of `redundancy.py`, which then replaces `chances`.

    That is what allows a free r.
    """
    independent: Callable[[Subsystem], bool] = lambda _: False
    """Whether its units fail independently, each as it would alone. That allows mixing."""
    repaired: bool = False
    """Whether its chance is a long-run average, and not that of lasting a mission."""
    warning: Callable[[Subsystem], Diagnostic | None] = lambda _: None


# § Active k-out-of-n: every unit runs from the start.
# §
# § The number that have failed is binomial, whatever their life: the death process with d = 1.


ACTIVE = Kind(name="active", dormancy=lambda _: 1.0, independent=lambda _: True)


# § What spares that do not age have in common: a switch that counts once, and a common cause.


def behind_switch(
    subsystem: Subsystem, times: Times, chances: Callable[[Distribution], tuple[Chances, Chances]]
) -> Chances:
    """`chances` gives those without the spares and those with them, for a unit's own life."""
    life, ccf = distribution(subsystem), crisp_value(subsystem.ccf)
    ln_r = life.ln_tails(np.log(times))[1]
    if ccf == 1 or is_endless(life) or is_instant(life):
        return -np.expm1(ln_r), np.exp(ln_r)
    own = chances(life.with_hazard(float(1 - ccf)))
    q, p = switched(float(1 - crisp_value(subsystem.switch)), *own)
    return in_series(float(ccf) * ln_r, q, p) if ccf else (q, p)


# § Cold spares, which do not age while they wait.
# §
# § Each of the k places is a renewal process, and the subsystem lasts if they have at most n - k
# § failures in all. With an exponential life that is the death process with d = 0.


def _cold_chances(subsystem: Subsystem, n: Ints, times: Times) -> Chances:
    spares = n[:, 0] - subsystem.k

    def own(life: Distribution) -> tuple[Chances, Chances]:
        counts = _in_all(failure_counts(life, int(spares[-1]), times), subsystem.k)
        within, beyond = np.cumsum(counts, axis=0), _at_least(counts)[1:]
        return (beyond[0], within[0]), (beyond[spares], within[spares])

    return behind_switch(subsystem, times, own)


def _at_least(counts: Floats) -> Floats:
    return np.cumsum(counts[::-1], axis=0)[::-1]


def _in_all(counts: Floats, places: int) -> Floats:
    """The distribution of the sum of several like counts. The last row is "or more"."""
    if places == 1:
        return counts
    half = _in_all(counts, places // 2)
    return _add(_add(half, half), counts) if places % 2 else _add(half, half)


def _add(first: Floats, second: Floats) -> Floats:
    total, last = np.zeros_like(first), len(first) - 1
    for j in range(last):
        total[j:last] += first[j] * second[: last - j]
    total[last] = (first * _at_least(second)[::-1]).sum(axis=0)
    return total


COLD = Kind(
    name="cold",
    chances=_cold_chances,
    dormancy=lambda subsystem: 0.0 if is_exponential(subsystem) else None,
)


# § Warm spares, which fail at `dormant` times the running rate while they wait.


def _dormancy(subsystem: Subsystem) -> float:
    if not is_exponential(subsystem):
        raise refusal(
            "warm spares need an exponential life or an `r`",
            "how much a waiting unit wears out is not defined; use `cold` or `active` spares",
        )
    return float(crisp_value(subsystem.dormant))


WARM = Kind(name="warm", dormancy=_dormancy)


# § Mixed spares: `running` units work together, and then the others take over one at a time.
# §
# § The subsystem's life is the longest of the running units' lives, plus that of each spare. A sum
# § does not depend on its order, so the spares are put first: their sums serve every `running`.


@dataclass(frozen=True)
class _Longest(Tails):
    life: Distribution
    count: int

    def ln_tails(self, u: Floats) -> tuple[Floats, Floats]:
        ln_f, ln_s = self.life.ln_tails(u)
        return self.count * ln_f, ln_any(self.count, ln_s, ln_f)


def _mixed_chances(subsystem: Subsystem, n: Ints, times: Times) -> Chances:
    if subsystem.k > 1:
        raise refusal("mixed spares need k = 1", "use `cold` or `active` spares for a vote")
    together = np.minimum(n[:, 0], subsystem.running)
    spares = n[:, 0] - together

    def own(life: Distribution) -> tuple[Chances, Chances]:
        found = np.empty((2, 2, len(n), len(times)))
        for row, (count, m) in enumerate(zip(together.tolist(), spares.tolist(), strict=True)):
            group = _Longest(life, count) if count > 1 else life
            found[:, :, row] = in_turn((), group, times), in_turn((life,) * m, group, times)
            if m and not found[1, 0, row].any():
                # Failure is already too unlikely for a double, and more spares keep it so.
                found[:, :, row:] = found[:, :, row, None]
                break
        return (found[0, 0], found[0, 1]), (found[1, 0], found[1, 1])

    return behind_switch(subsystem, times, own)


MIXED = Kind(name="mixed", chances=_mixed_chances)


# § Units that are repaired: the long-run unavailability of a birth and death process.
# §
# § With j units down, min(k, n - j) run and fail at the rate 1 / mtbf, the others at d times that, and
# § min(j, crews) are repaired at the rate 1 / mttr. In the long run, the chance of j + 1 down is that
# § of j times the rate from j up, over the rate from j + 1 down.


def _repairable_chances(subsystem: Subsystem, n: Ints, _: Times) -> Chances:
    given, k, ccf = arguments(subsystem), subsystem.k, crisp_value(subsystem.ccf)
    ratio, most = given["mttr"] / given["mtbf"], int(n.max())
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


# § The average probability of failure on demand, by the equations of IEC 61508-6, Annex B.
# §
# § With u and d the rates of undetected and detected faults, T the interval and m the repair time,
# § h = n - k + 1 failures defeat the vote, and the i-th of them is down for about
# §
# §     t(i) = (u (T / (i + 1) + m) + d m) / (u + d).
# §
# §     h = 1:  n (u + d) t(1)
# §     h > 1:  n! / (k - 1)! · ((1 - β) u + (1 - β_D) d)^h · t(1) ··· t(h) + β u (T/2 + m) + β_D d m
# §
# § The equations are of the first order in u T. They overstate, and a value above 1 is taken as 1.


_FIRST_ORDER_HOLDS = Fraction(1, 5)


def _interval(given: dict[str, Fraction]) -> Fraction:
    """T, where faults that the test misses wait for the overhaul."""
    coverage, overhaul = given.get("coverage", 1), given.get("overhaul", given["interval"])
    return coverage * given["interval"] + (1 - coverage) * overhaul


def _proof_tested_chances(subsystem: Subsystem, n: Ints, _: Times) -> Chances:
    given, k, beta = arguments(subsystem), subsystem.k, crisp_value(subsystem.ccf)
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


# § The kinds of subsystem, and the chances of any subsystem through its kind.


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
    if isinstance(life, Life) and life.name not in DISTRIBUTIONS:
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
    """ln q and ln r of one unit on its own, as (2, times)."""
    alone = Subsystem(life)
    with np.errstate(all="ignore"):
        if life.name in DISTRIBUTIONS:
            return np.maximum(distribution(alone).ln_tails(np.log(times)), LN_ZERO)
        q, p = _chances(alone, np.array([1]), times)[:, 0]
        return np.array([ln_chance(q, p), ln_chance(p, q)])


def ln_q(subsystem: Subsystem, n: Ints, times: Times = (1.0,)) -> Floats:
    """ln q as (n, times), for rising n and any crisp subsystem whose r is not free."""
    k = units_needed(subsystem)
    found, enough = np.zeros((len(n), len(times))), n >= max(k, 1)
    if k == 0:
        found[enough] = LN_ZERO
    elif enough.any():
        with np.errstate(all="ignore"), refuse_unconverged():
            early = _may_last(subsystem, int(n[-1]), times)
            if early.any():
                vote, some = replace(subsystem, k=k, needs=None), np.array(times)[early]
                q, p = _chances(vote, n[enough], tuple(some.tolist()))
                found[np.ix_(enough, early)] = ln_chance(q, p)
    if not (found <= 0).all():
        raise refusal("its chance of failure cannot be computed", "check the sizes of its numbers")
    return found


def _may_last(subsystem: Subsystem, n: int, times: Times) -> Bools:
    """Whether p may be above the least double. To last for t, some unit must last for t / n."""
    if kind_of(subsystem).signature:
        return np.ones(len(times), dtype=bool)
    ln_s = distribution(subsystem).ln_tails(np.log(times) - np.log(n))[1]
    hopeless: Bools = float(1 - crisp_value(subsystem.ccf)) * ln_s + np.log(n) < -750
    return ~hopeless


def _chances(subsystem: Subsystem, n: Ints, times: Times) -> Floats:
    """q and p, as (2, n, times)."""
    d, own = dormancy(subsystem), kind_of(subsystem).chances
    if d is None:
        assert own is not None
        shape = (len(n), len(times))
        return np.array([np.broadcast_to(x, shape) for x in own(subsystem, n[:, None], times)])
    ln_f, ln_s = np.maximum(distribution(subsystem).ln_tails(np.log(times)), LN_ZERO)
    switch_q, ccf = np.array(
        [[1 - crisp_value(subsystem.switch)], [crisp_value(subsystem.ccf)]], dtype=float
    )
    each = [
        redundancy.death_chances(x, subsystem.k, d, ln_s, ln_f, switch_q, ccf) for x in n.tolist()
    ]
    return np.swapaxes(each, 0, 1)


@contextmanager
def refuse_unconverged() -> Iterator[None]:
    """Refuse, where the alternative is a figure with an unknown error."""
    try:
        yield
    except (NotConverged, OverflowError):
        raise refusal(
            "its chance of failure cannot be computed to a relative error of 1e-8",
            "its life is too sharp or too short for the mission; check their units of time",
        ) from None


# § Unlike members, each of which starts when the one before it has failed.


def standby_ln_q(members: Sequence[Subsystem], switch: Fraction, times: Times) -> Floats:
    """R = P(the first lasts) + switch · P(it fails, and the rest last). Each has one unit."""
    for r in (member.r for member in members):
        if isinstance(r, Range) or (isinstance(r, Life) and r.name not in DISTRIBUTIONS):
            what = f"a `{r.name}` life" if isinstance(r, Life) else "a free r"
            raise refusal(
                f"a member of `standby` cannot have {what}",
                "give it a fixed `r`, or a life without repair",
            )
    with np.errstate(all="ignore"), refuse_unconverged():
        stuck, spared = (_in_turn(some, times) for some in (members[:1], members))
        return ln_chance(*switched(float(1 - switch), stuck, spared))


def _in_turn(members: Sequence[Subsystem], times: Times) -> tuple[Floats, Floats]:
    never, surely = np.zeros(len(times)), np.ones(len(times))
    # A `with` can raise k above the member's one unit, which then has failed from the start.
    enough = (distribution(member) for member in members if member.k == 1)
    lives = tuple(life for life in enough if not is_instant(life))
    if any(map(is_endless, lives)):
        return never, surely
    if not lives:
        return surely, never
    return in_turn(lives[:-1], lives[-1], times)
