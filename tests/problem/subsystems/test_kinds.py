"""What must hold of every kind and every life, and the formulas for repair and proof tests.

A new kind is tested from its `example`. Repair is checked against its Markov chain, and proof tests
against the standard's own architectures.
"""

import ast
import itertools
import subprocess
import sys
from contextlib import suppress

import mpmath
import numpy as np
import pytest

from rrapdsl.model.component import Range
from rrapdsl.model.expression import Number
from rrapdsl.model.lives import SIGNATURES
from rrapdsl.problem.subsystems import kinds
from rrapdsl.problem.subsystems.distributions import DISTRIBUTIONS
from rrapdsl.support.diagnostics import ModelError
from tests.problem.subsystems.samples import chances, life, slots_of, subsystem

N = np.arange(7)


def example(name):
    call = ast.parse(SIGNATURES[name].example, mode="eval").body
    return life(name, 1500, **{each.arg: each.value.value for each in call.keywords})


def samples(kind):
    if kind.signature:
        pairs = [(example(kind.name), spares) for spares in kind.redundancies]
    else:
        names = ["exponential"] if kind.name == "warm" else DISTRIBUTIONS
        pairs = [(r, kind.name) for r in (0.8, *map(example, names))]
    for r, spares in pairs:
        extra = {"switch": 0.875} if spares != "active" and not kind.signature else {}
        extra |= {"warm": {"dormant": 0.25}, "mixed": {"running": 2}}.get(spares, {})
        plain = subsystem(r, spares, **extra)
        yield plain
        for change in ({"k": 2}, {"ccf": 0.125}):
            with suppress(ModelError):
                changed = subsystem(r, spares, **extra, **change)
                ln_q = kinds.ln_q(changed, N)[-1, 0]
                assert ln_q != kinds.ln_q(plain, N)[-1, 0], f"{change} is silently ignored"
                yield changed


def assert_sound(kind):
    for one in samples(kind):
        ln_q = kinds.ln_q(one, N)[:, 0]
        assert (ln_q[: one.k] == 0).all() and (ln_q[one.k :] < 0).all()
        by_slots = slots_of(one, n=6).ln_q(np.zeros_like(N), N, np.zeros(len(N)))
        assert by_slots == pytest.approx(ln_q, rel=1e-12, abs=0)
        assert kinds.ln_q(one, N[4:5])[0, 0] == pytest.approx(ln_q[4], rel=1e-10, abs=0)
        for name in set(one.numbers) - ({"switch"} if kind.signature else set()):
            if sign := {"rises": 1, "falls": -1, None: 0}[kinds.trend(one, name)]:
                less = one.map(
                    lambda key, x, name=name: Number(x.value * 7 / 8) if key == name else x
                )
                assert (sign * (ln_q - kinds.ln_q(less, N)[:, 0]) >= -1e-12).all(), name
        if (one.redundancy, one.k, one.ccf.value) == ("active", 1, 0) and kind.independent(one):
            assert ln_q == pytest.approx(N * ln_q[1], rel=1e-12, abs=0)


@pytest.mark.parametrize("name", kinds.KINDS)
def test_each_kind_keeps_what_it_declares(name):
    assert_sound(kinds.KINDS[name])


def test_every_life_that_can_be_written_has_one_formula():
    with_formula = [*DISTRIBUTIONS, *(name for name, kind in kinds.KINDS.items() if kind.signature)]
    assert sorted(with_formula) == sorted(SIGNATURES)


@pytest.mark.parametrize("spares", ["active", "cold", "warm", "mixed"])
def test_the_ends_of_every_range_work(spares):
    for r, ccf in [(0, 0), (0, 0.5), (1, 0), (1, 1), (0.25, 1)]:
        assert chances(subsystem(r, spares, running=2, ccf=ccf), 4) == pytest.approx((1 - r, r))


TESTED = life("tested", undetected=1e-6, detected=0, interval=9, mttr=1, coverage=0.9, overhaul=90)
REPAIRED = life("repairable", mtbf=9, mttr=1, crews=1)


@pytest.mark.parametrize(
    ("one", "mixing", "words"),
    [
        (subsystem(example("weibull"), "warm"), False, "need an exponential life"),
        (subsystem(0.9, "mixed", k=2), False, "need k = 1"),
        (subsystem(Range(0, 1), "mixed"), False, "cannot have a free r"),
        (subsystem(0.9, "cold", needs=(1, 2)), False, "`needs` cannot have cold"),
        (subsystem(0.9, needs=(-1, 2)), False, "capacity is -1"),
        (subsystem(TESTED, "cold"), False, "no formula for cold"),
        (subsystem(REPAIRED, "mixed"), False, "no formula for mixed"),
        (subsystem(REPAIRED, "cold", switch=0.9), False, "no formula for a `switch`"),
        (subsystem(TESTED), True, "fail independently"),
        (subsystem(REPAIRED), True, "fail independently"),
        (subsystem(0.9, ccf=0.1), True, "fail independently"),
    ],
)
def test_what_has_no_formula_is_refused_by_name(one, mixing, words):
    with pytest.raises(ModelError, match=f"`c`: .*{words}"):
        slots_of(one, one, n=3, mixing=mixing)


def test_a_model_without_lives_does_not_import_scipy():
    script = """
import sys
from tests.problem.subsystems.samples import chances, subsystem
for spares in ("active", "cold", "warm", "mixed"):
    chances(subsystem(0.9, spares, running=2, dormant=0.5), 5)
assert "scipy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("mttr", [1e-6, 0.2, 1e5])
@pytest.mark.parametrize(("redundancy", "d"), [("active", 1), ("cold", 0), ("warm", 0.25)])
def test_repair_matches_the_balance_equations(mttr, redundancy, d):
    for (n, k), crews, ccf in itertools.product([(1, 1), (5, 2)], [1, 2, None], [0, 0.125]):
        with mpmath.workdps(80):
            rates = mpmath.zeros(n + 1)
            for j in range(n):
                running = min(k, n - j)
                rates[j + 1, j] = (running + d * (n - j - running)) * (1 - ccf)
                rates[j, j + 1] = min(j + 1, crews or n) / mpmath.mpf(mttr)
            for j in range(n + 1):
                rates[j, j] = -sum(rates[:, j])
            rates[n, :] = 1
            state = mpmath.lu_solve(rates, [0] * n + [1])
            p = sum(state[: n - k + 1]) / (1 + ccf * mpmath.mpf(mttr))
            expected = float(1 - p), float(p)
        repaired = life("repairable", mtbf=1, mttr=mttr, **{"crews": crews} if crews else {})
        one = subsystem(repaired, redundancy, k, ccf=ccf, dormant=d * (redundancy == "warm"))
        assert chances(one, n) == pytest.approx(expected, rel=1e-12, abs=0)


def test_proof_tests_match_the_architectures_written_out():
    u, d, interval, m, beta, beta_d = 2e-7, 3e-6, 8760, 8, 0.1, 0.03
    channel, group, second = ((u * (interval / x + m) + d * m) / (u + d) for x in (2, 3, 4))
    own = (1 - beta) * u + (1 - beta_d) * d
    common = beta * u * (interval / 2 + m) + beta_d * d * m
    tested = life(
        "tested", undetected=u, detected=d, interval=interval, mttr=m, ccf_detected=beta_d
    )
    for (k, n), pfd in {
        (1, 1): (u + d) * channel,
        (2, 2): 2 * (u + d) * channel,
        (1, 2): 2 * own**2 * channel * group + common,
        (2, 3): 6 * own**2 * channel * group + common,
        (1, 3): 6 * own**3 * channel * group * second + common,
    }.items():
        assert chances(subsystem(tested, k=k, ccf=beta), n)[0] == pytest.approx(pfd, 1e-12, 0)


@pytest.mark.parametrize(("k", "n"), [(1, 1), (2, 4), (3, 7)])
def test_proof_tests_slightly_overstate_the_average_over_an_interval(k, n):
    def down(t):
        return mpmath.betainc(n - k + 1, k, 0, -mpmath.expm1(-t / 1000), regularized=True)

    average = float(down(1) * mpmath.quad(lambda t: down(t) / down(1), [0, 1]))
    tested = life("tested", undetected=1e-3, detected=0, interval=1, mttr=0)
    assert average < chances(subsystem(tested, k=k), n)[0] < average * 1.005


@pytest.mark.parametrize(("rate", "expected"), [(0, (0, 1)), (50, (1, 0))])
def test_a_pfd_stays_a_chance(rate, expected):
    tested = life("tested", undetected=rate, detected=0, interval=1, mttr=0)
    assert chances(subsystem(tested), 400) == expected
