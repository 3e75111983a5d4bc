"""Enclosures of formulas and of their derivatives, and the lines under them, against mpmath."""

import re

import mpmath
import numpy as np
import pytest

import rrapdsl
from rrapdsl.model.component import Allocation
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.presolve.rows import RelaxedRows
from tests.proof.random_models import IN_R

CELLS = 40
NAMES = {
    name: getattr(mpmath, name) for name in ["exp", "ln", "log10", "sqrt", "sin", "cos", "tan"]
}


def problem_of(formula, sign=""):
    return Problem(
        rrapdsl.parse(f"""
            component c {{ r in 0 .. 1, n in 1 .. 3, a = 1.5 }}
            system c
            minimize {sign}sum({formula})
        """)
    )


def reference(formula, n):
    """The formula by Python's own parser, on mpmath's numbers. None where it has no value."""
    text = re.sub(r"\d+\.\d+", r"mpf(\g<0>)", formula).replace("^", "**")
    names = NAMES | {"mpf": mpmath.mpf, "pi": mpmath.mpf(np.pi), "a": 1.5, "n": mpmath.mpf(int(n))}

    def value(r):
        try:
            found = eval(text, names | {"r": mpmath.mpf(r)})
        except ZeroDivisionError:
            return None
        return found if isinstance(found, mpmath.mpf) and mpmath.isfinite(found) else None

    return value


def cells(seed):
    rng = np.random.default_rng(seed)
    middle = np.where(
        rng.random(CELLS) < 0.4, rng.choice([0.6, 0.7, 0.75, 0.8, 0.83], CELLS), rng.random(CELLS)
    )
    reach = 10 ** rng.uniform(-6, -0.5, CELLS) * rng.random((2, CELLS))
    low, high = np.clip(middle + [[-1], [1]] * reach, 0, 1)
    return np.zeros(CELLS, dtype=int), rng.integers(1, 4, CELLS), low, high


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(50):
        yield


@pytest.mark.parametrize("formula", IN_R)
def test_a_jet_encloses_the_value_and_both_derivatives(formula):
    slots, n, low, high = cells(1)
    jet = problem_of(formula).sums[0].enclose(slots, n, low, high)
    assert np.isfinite(jet.curvature.high).sum() > CELLS / 4
    for at in range(CELLS):
        value, width = reference(formula, n[at]), mpmath.mpf(high[at]) - mpmath.mpf(low[at])
        for share in (0.013, 0.52, 0.97):
            step = mpmath.mpf(1e-12)
            before, here, after = (value(low[at] + (share + i * step) * width) for i in (-1, 0, 1))
            if here is None:
                continue
            assert not jet.undefined[at]
            slope, curvature = (after - before) / (2 * step), (after - 2 * here + before) / step**2
            # The terms without r are doubles, which the enclosure takes as exact.
            parts = (jet.value, here), (jet.slope, slope), (jet.curvature, curvature)
            for part, true in parts:
                error = 1e-15 * abs(true) + 1e-22
                assert part.low[at] - error <= true <= part.high[at] + error


@pytest.mark.parametrize("sign", ["", "-"])
@pytest.mark.parametrize("formula", IN_R)
def test_a_chord_lies_under_the_formula(formula, sign):
    slots, n, low, high = cells(2)
    ends = RelaxedRows(problem_of(formula, sign)).chords(slots, n, low, high).ends[0]
    usable = np.flatnonzero(np.isfinite(ends).all(axis=1))
    assert len(usable) > CELLS / 4
    for at in usable:
        value, (first, last) = reference(formula, n[at]), ends[at]
        for r in [*np.linspace(low[at], high[at], 7), *np.clip([0.8, 0.83], low[at], high[at])]:
            if (true := value(r)) is not None:
                share = (mpmath.mpf(r) - low[at]) / (mpmath.mpf(high[at]) - low[at])
                line = (1 - share) * first + share * last
                assert line <= (-true if sign else true) + 1e-15 * abs(true)


def test_a_chord_s_error_falls_with_the_square_of_its_width():
    ledger = RelaxedRows(problem_of("a * n / (1 - r)"))
    widths = np.array([1e-2, 1e-3])
    error = ledger.chords(
        np.zeros(2, dtype=int), np.ones(2, dtype=int), 0.8 - widths, 0.8 + 0 * widths
    ).error[0]
    # M h² / 8, with M the second derivative of 1.5 / (1 - r) at 0.8.
    assert error == pytest.approx(3 / 0.2**3 * widths**2 / 8, rel=1e-3, abs=0)


def test_operators_that_jump_are_exact_at_every_n():
    model = rrapdsl.parse("""
        component a { r = 0.9, n in 1 .. 40 }
        component b { r in 0.5 .. 0.9, n in 1 .. 3 }
        system series(a, b)
        resource racks = sum(ceil(0.1 * n))
        resource pairs = sum(if(n >= 2, choose(n, 2) / (n - 1) * r, 0))
    """)
    # In doubles, 0.1 * 30 is just over 3.
    for n, racks, pairs in (((30, 1), 4, 13.5), ((31, 3), 5, 13.95 + 0.9), ((1, 2), 2, 0.6)):
        found = Problem(model).assess((Allocation((n[0],)), Allocation((n[1],), 0.6)))
        assert found.resources == pytest.approx({"racks": racks, "pairs": pairs})


LOSING_DIGITS = ["1 - r^n", "1 - r", "n * ln(r)", "ln(r^n)", "1 / (1 - r^n)", "r^-n - 1"]
LOSING_DIGITS += ["1 - r^(n / 2)", "log10(1 + n * q)", "exp(n * q) - 1", "(n + q) - n", "q^n"]


@pytest.mark.parametrize("q", ["1e-3", "1e-9", "1e-16", "1e-18", "1e-55", "1e-150"])
@pytest.mark.parametrize("formula", LOSING_DIGITS)
def test_a_term_keeps_the_digits_of_a_tiny_q(formula, q):
    text = f"component a {{ q = {q}, n in 1 .. 40 }}\nsystem a\nresource x = sum({formula})"
    (total,), n = Problem(rrapdsl.parse(text)).sums, np.array([1, 2, 3, 40])
    slots, r = np.zeros(4, dtype=int), np.zeros(4)
    with mpmath.workdps(400):
        names = NAMES | {"q": mpmath.mpf(q), "r": 1 - mpmath.mpf(q)}
        true = [
            float(eval(formula.replace("^", "**"), names | {"n": mpmath.mpf(int(x))})) for x in n
        ]
    enclosure = total.enclose(slots, n, r, r).value
    for found in (total.values(slots, n, r), enclosure.low, enclosure.high):
        assert found == pytest.approx(true, rel=3e-13, abs=0)


def test_so_does_the_part_of_a_term_that_holds_no_free_r():
    text = "component a { r in 0.5 .. 0.9, n in 1 .. 3 }\nsystem a\n"
    problem = Problem(rrapdsl.parse(text + "resource x = sum(r * (1 - (1 - 1e-18)^n))"))
    found = problem.assess((Allocation((3,), 0.5),)).resources["x"]
    assert found == pytest.approx(1.5e-18, rel=1e-13, abs=0)


@pytest.mark.parametrize("limit", ["sum(1 - r^n) >= 2.5e-18", "sum(ln(r^n)) <= -2.5e-18"])
def test_every_proof_sees_those_digits(limit, tmp_path):
    text = "component a { q = 1e-18, n in 1 .. 5 }\nsystem a\nminimize sum(n)\n"
    model, path = rrapdsl.parse(f"{text}subject to {limit}"), tmp_path / "proof.json"
    assert rrapdsl.solve(model, cross_check=True, certificate=path).objective == 3
    audit = rrapdsl.audit_certificate(model, path)
    assert audit.proven and audit.bound == pytest.approx(3, rel=1e-5)


@pytest.mark.parametrize(
    ("goal", "n"),
    [
        ("maximize reliability - w * sum(1 / (n - 3))", 3),
        ("maximize reliability - if(w > 0, sum(1 / (n - 3)), 0)", 3),
        ("maximize reliability\nresource x = w * sum(1 / (n - 3))", 3),
        ("maximize reliability - sum(w / (n - 3))", 2),
        ("resource x = sum(1 / (n - 3))\nmaximize reliability - w * x", 2),
    ],
)
def test_a_sum_with_a_weight_of_0_rules_nothing_out(goal, n, tmp_path):
    model = rrapdsl.parse(f"param w = 0\ncomponent a {{ r = 0.9, n in 1 .. 3 }}\nsystem a\n{goal}")
    solution = rrapdsl.solve(model, certificate=tmp_path / "proof.json")
    assert solution.reliability == pytest.approx(1 - 0.1**n)
    audit = rrapdsl.audit_certificate(model, tmp_path / "proof.json")
    assert audit.proven and audit.bound == pytest.approx(1 - 0.1**n)
