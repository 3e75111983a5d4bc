"""A subsystem's chances against the closed forms, worked out by mpmath."""

import functools
import itertools

import mpmath
import numpy as np
import pytest

import rrapdsl
from rrapdsl.model.component import Allocation, Range
from rrapdsl.numerics.interval import Interval
from rrapdsl.numerics.probability import chances_from_ln_q
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.segments import hazard_lines, logarithm_lines
from tests.problem.subsystems.samples import slots_of, subsystem

KINDS = [
    (k, redundancy, switch, ccf)
    for k, (redundancy, switch), ccf in itertools.product(
        [1, 3], [("active", 1), ("cold", 1), ("cold", 0.75)], [0, 0.125, 1]
    )
]


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(400):
        yield


def problem_of(k, redundancy, switch, ccf):
    extra = f", switch = {switch}" if redundancy == "cold" else ""
    kind = f"k = {k}, redundancy = {redundancy}, ccf = {ccf}{extra}"
    return Problem(
        rrapdsl.parse(f"""
            component c {{ r in 0 .. 1, n in 3 .. 20, {kind} }}
            system c
            maximize reliability
        """)
    )


def reliability(r, n, k, redundancy, switch, ccf):
    r = mpmath.mpf(r)
    own = r ** (1 - mpmath.mpf(ccf))
    if redundancy == "active":
        terms = (mpmath.binomial(n, j) * own**j * (1 - own) ** (n - j) for j in range(k, n + 1))
        return r**ccf * sum(terms)
    x = -k * mpmath.ln(own)
    spares = sum(x**j / mpmath.factorial(j) for j in range(1, n - k + 1))
    return r**ccf * mpmath.exp(-x) * (1 + switch * spares)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_both_chances_keep_their_digits(kind):
    problem = problem_of(*kind)
    for n, r in itertools.product([3, 4, 20], [1e-9, 0.01, 0.5, 0.9, 1 - 1e-9]):
        found, true = problem.assess((Allocation((n,), r),)), reliability(r, n, *kind)
        assert found.reliability == pytest.approx(float(true), rel=1e-12, abs=0)
        assert found.unreliability == pytest.approx(float(1 - true), rel=1e-12, abs=0)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_lines_lie_under_the_logarithms(kind):
    slots, rng = problem_of(*kind).slots, np.random.default_rng(1)
    middle = rng.uniform(-7, 7, 10)
    r = 1 / (1 + np.exp(-middle[:, None] - 10 ** rng.uniform(-3, 0.3, (10, 1)) * [-1, 1]))
    slot, n = np.zeros(10, dtype=int), rng.choice([3, 4, 8], 10)
    ln_q = slots.ln_q(slot.repeat(2), n.repeat(2), r.ravel(), smooth=True).reshape(-1, 2)
    lines = [hazard_lines(slots, slot, n, r, ln_q), *logarithm_lines(slots, slot, n, r, ln_q)]
    assert np.isfinite(lines).all()
    with mpmath.workdps(80):
        for at, share in itertools.product(range(10), [0, 0.2, 0.5, 0.8, 1]):
            between = [1 - mpmath.mpf(share), mpmath.mpf(share)]
            p = reliability(mpmath.fdot(r[at], between), int(n[at]), *kind)
            for line, true in zip(
                lines, (-mpmath.ln(p), mpmath.ln(1 - p), mpmath.ln(p)), strict=True
            ):
                assert mpmath.fdot(line[at], between) <= true


@pytest.mark.parametrize(
    ("floor", "r", "holds"),
    [(1e-8, 1e-8, True), (1e-8, 0.99999e-8, False), (1e-20, 1e-21, False), (0, 0, True)],
)
def test_a_low_floor_is_judged_on_its_own_digits(floor, r, holds):
    goal = f"minimize sum(r)\nsubject to reliability >= {floor}"
    problem = Problem(rrapdsl.parse(f"component c {{ r in 0 .. 1 }}\nsystem c\n{goal}"))
    assert problem.assess((Allocation((1,), r),)).feasible == holds


def warm_reliability(r, n, k, d, switch, ccf):
    """From the negative binomial, as an incomplete beta ratio."""
    own = mpmath.mpf(r) ** (1 - mpmath.mpf(ccf))
    spared = mpmath.betainc(k / mpmath.mpf(d), n - k + 1, 0, own**d, regularized=True)
    return mpmath.mpf(r) ** ccf * (switch * spared + (1 - switch) * own**k)


@pytest.mark.parametrize("d", [2**-7, 0.375, 0.96875, 1])
@pytest.mark.parametrize(("k", "switch", "ccf"), [(1, 1, 0), (3, 0.75, 0.125)])
def test_warm_spares_in_numbers_and_in_intervals(d, k, switch, ccf):
    slots = slots_of(subsystem(Range(0, 1), "warm", k, dormant=d, switch=switch, ccf=ccf), n=200)
    slot = np.zeros(2, dtype=int)
    for n, r in itertools.product([3, 7, 200], [1e-9, 0.02, 0.04, 0.5, 0.999]):
        if n == 200 and (r > 0.1 or d < 0.3):
            continue
        with mpmath.workdps(70):
            true = functools.partial(warm_reliability, n=n, k=k, d=d, switch=switch, ccf=ccf)
            cell, units = np.array([r, r + r * (1 - r) / 64]), np.array([n, n])
            q, p = chances_from_ln_q(slots.ln_q(slot, units, cell))
            assert (q[0], p[0]) == pytest.approx((float(1 - true(r)), float(true(r))), 1e-11, 0)
            ends = Interval(p[:1] * (1 - 1e-11), p[1:] * (1 + 1e-11))
            for order, found in enumerate(
                slots.derivatives(slot[:1], units[:1], cell[None], ends), 1
            ):
                step, middle = mpmath.mpf(r) * 1e-12, mpmath.mpf(cell.mean())
                value = mpmath.diff(true, middle, order, h=step) * (cell[1] - cell[0]) ** order
                assert found.low[0] <= value <= found.high[0]
                assert found.high[0] - found.low[0] < np.inf
