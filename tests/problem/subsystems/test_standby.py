"""Spares that wait, against series, quadrature in mpmath, and simulation."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import stats

from rrapdsl.model.component import Range
from rrapdsl.numerics import quadrature
from rrapdsl.problem.subsystems import kinds
from rrapdsl.support.diagnostics import ModelError
from tests.problem.subsystems.samples import chances, life, lognormal, subsystem, weibull


def standby_ln_q(members, switch):
    return kinds.standby_ln_q(members, switch, (1.0,))[0]


def close(*expected):
    return pytest.approx(tuple(map(float, expected)), rel=1e-9, abs=0)


def weibull_sum(shape, hazard, n):
    """F of the sum of n lives, from the power series in t^shape of its Laplace transform."""
    shape, terms = mpmath.mpf(str(shape)), 60 + round(4 * hazard + 2 * n / shape)
    one = [(-1) ** j * mpmath.gamma((j + 1) * shape + 1) / mpmath.fac(j + 1) for j in range(terms)]
    # J. C. P. Miller's recurrence for the power of a series
    power = [one[0] ** n]
    for j in range(1, terms):
        products = ((i * (n + 1) - j) * one[i] * power[j - i] for i in range(1, j + 1))
        power.append(mpmath.fsum(products) / (j * one[0]))
    parts = [c * hazard**j * mpmath.rgamma(j * shape + 1) for j, c in enumerate(power, n)]
    total = mpmath.fsum(parts)
    assert abs(parts[-1]) < 1e-12 * min(total, 1 - total), "the series needs more terms"
    return total


@pytest.mark.parametrize(
    ("shape", "mission", "n"),
    [
        (0.3, 1e-9, 4),
        (0.3, 500, 30),
        (0.7, 120, 3),
        (1.5, 0.01, 25),
        (2, 7, 2),
        (2, 5, 12),
        (8, 1.5, 6),
        (20, 1.1, 5),
    ],
)
def test_cold_weibull_spares_match_the_power_series(shape, mission, n):
    cold = subsystem(life("weibull", mission, shape=shape, scale=1), "cold")
    with mpmath.workdps(80):
        q = weibull_sum(shape, mpmath.mpf(str(mission)) ** mpmath.mpf(str(shape)), n)
        assert chances(cold, n) == close(q, 1 - q)


def in_turn(first, second):
    """q and p of two lives in turn, over a mission of 1."""
    points = mpmath.linspace(0, 1, 9)

    def after_first(tail):
        # mpmath's tolerance is absolute.
        size = max(first[2](t) * tail(1 - t) for t in points[1:-1])
        return size * mpmath.quad(
            lambda t: t * (1 - t) and first[2](t) * tail(1 - t) / size, points
        )

    return after_first(second[0]), first[1](1) + after_first(second[1])


@pytest.mark.parametrize(("mu", "sigma"), [(0, 0.6), (4, 0.5), (-6, 0.6), (-1, 0.1), (1, 3)])
def test_a_cold_lognormal_spare_matches_quadrature(mu, sigma):
    cold = subsystem(life("lognormal", mu=mu, sigma=sigma), "cold")
    assert chances(cold, 2) == close(*in_turn(lognormal(mu, sigma), lognormal(mu, sigma)))


def test_unlike_members_match_quadrature():
    first, second = life("weibull", shape=0.7, scale=30), life("lognormal", mu=1, sigma=0.3)
    q, _ = in_turn(weibull(0.7, 30), lognormal(1, 0.3))
    members = [subsystem(first), subsystem(second)]
    for order in (members, members[::-1]):
        assert (math.exp(standby_ln_q(order, Fraction(1))),) == close(q)
    stuck = weibull(0.7, 30)[0](1)
    assert (math.exp(standby_ln_q(members, Fraction(3, 4))),) == close(0.75 * q + 0.25 * stuck)


def test_members_with_a_fixed_r_are_exponential():
    def q(*rs):
        return math.exp(standby_ln_q([subsystem(r) for r in rs], Fraction(1)))

    rates = -np.log([0.9, 0.5, 0.2])
    p = sum(math.exp(-a) * math.prod(b / (b - a) for b in rates if b != a) for a in rates)
    assert (q(0.9, 0.5, 0.2), q(0, 0.5), q(0.5, 1), q(0), q()) == close(1 - p, 0.5, 0, 1, 1)


@pytest.mark.parametrize("r", [Range(0, 1), life("repairable", mtbf=9, mttr=1)])
def test_a_member_must_have_a_life_without_repair(r):
    with pytest.raises(ModelError, match="member of `standby`"):
        standby_ln_q([subsystem(0.9), subsystem(r)], Fraction(1))


def test_a_sharp_life_many_lives_long_keeps_both_tails():
    # Unlike shapes take the long way, though their sum is a gamma life too.
    sharp = life("gamma", 30, shape=150, rate=150)
    for n in (24, 30, 37):
        expected = close(stats.gamma.cdf(4500, 150 * n), stats.gamma.sf(4500, 150 * n))
        assert chances(subsystem(sharp, "cold"), n) == expected
        members = [subsystem(life("gamma", 30, shape=149, rate=150))] + [subsystem(sharp)] * (n - 1)
        ln_q = standby_ln_q(members, Fraction(1))
        unlike = stats.gamma(150 * n - 1)
        assert (math.exp(ln_q), -math.expm1(ln_q)) == close(unlike.cdf(4500), unlike.sf(4500))


LIVES = {
    "weibull": ({"shape": 1.7, "scale": 0.8}, stats.weibull_min(1.7, scale=0.8)),
    "gamma": ({"shape": 0.6, "rate": 1.5}, stats.gamma(0.6, scale=1 / 1.5)),
    "lognormal": ({"mu": -0.7, "sigma": 0.9}, stats.lognorm(0.9, scale=math.exp(-0.7))),
    "exponential": ({"mean": 0.6}, stats.expon(scale=0.6)),
}


@pytest.mark.parametrize("name", LIVES)
@pytest.mark.parametrize("ccf", [0, 0.3])
@pytest.mark.parametrize(("redundancy", "k", "running"), [("cold", 3, 1), ("mixed", 1, 3)])
def test_simulation_agrees(name, ccf, redundancy, k, running):
    (arguments, known), rng, runs, n = LIVES[name], np.random.default_rng(5), 20_000, 6
    # A life with the share c of the hazard has S^c uniform.
    grid = np.geomspace(1e-9, 60, 3000)
    lives = np.interp(rng.exponential(size=(n, runs)) / (1 - ccf), -known.logsf(grid), grid)
    ends = lives[:k].copy() if running == 1 else lives[:running].max(axis=0, keepdims=True)
    first = ends.min(axis=0)
    for spare in lives[max(k, running) :]:
        ends[ends.argmin(axis=0), np.arange(runs)] += spare
    lasts = np.where(rng.random(runs) < 0.8, ends.min(axis=0), first) > 1
    lasts &= rng.random(runs) < known.sf(1) ** ccf
    one = subsystem(life(name, **arguments), redundancy, k, running, switch=0.8, ccf=ccf)
    assert abs(chances(one, n)[1] - lasts.mean()) < 4 * lasts.std() / math.sqrt(runs)


@pytest.mark.parametrize("hazard", [1e-12, 0.5, 200])
def test_mixed_exponential_spares_match_their_markov_chain(hazard):
    rates = [3, 2, 1, 1, 1]
    with mpmath.workdps(90):
        chain = mpmath.zeros(6)
        for state, rate in enumerate(rates):
            chain[state, state], chain[state, state + 1] = -rate, rate
        at_end = mpmath.expm(chain * hazard)[0, :]
        one = subsystem(life("exponential", rate=hazard), "mixed", running=3)
        assert chances(one, 5) == close(at_end[5], sum(at_end[:5]))


def test_many_times_at_once_match_one_at_a_time():
    times = (1e-6, 0.3, 1.0, 9.0, 1e9)

    def cold(mission):
        return subsystem(life("weibull", mission, shape=2.5, scale=1), "cold", k=2, ccf=0.1)

    together = kinds.ln_q(cold(1), np.array([5]), times)[0]
    assert tuple(together) == close(*(kinds.ln_q(cold(t), np.array([5]))[0, 0] for t in times))


def test_a_figure_that_has_not_converged_is_refused(monkeypatch):
    monkeypatch.setattr(quadrature, "_MOST_BISECTIONS", 2)
    with pytest.raises(ModelError, match=r"`c`: .* cannot be computed to a relative error"):
        chances(subsystem(life("weibull", shape=19, scale=0.3), "cold"), 4)
