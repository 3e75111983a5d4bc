"""No choice in a certificate, and no model that `solve` refuses, gets a false claim through.

The forger is the search that writes true certificates, given a false claim and any `fuzzy_low`.
"""

import json
import random
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest

import rrapdsl
from rrapdsl.audit import checker, fuzzy
from rrapdsl.audit.certificate import Certificate, fuzzy_labels
from rrapdsl.audit.checker import NotProvenError, Statement, check
from rrapdsl.audit.enclosures import precision
from rrapdsl.audit.supported import UnsupportedError
from rrapdsl.model.expression import N, Variable
from rrapdsl.proof.certificate import CertificateSearch, NoCertificateError
from rrapdsl.support.stopping import Stop
from tests.audit.random_formulas import TooLargeError, random_formula, text, value

W = Variable("w")


def passes(model, claim):
    with suppress(NotProvenError, UnsupportedError):
        check(model, claim)
        return True
    return False


def forgery(model, bound, seconds=0.3):
    """Return a certificate of the claim that the checker passes, if the search finds one."""
    labels = sorted(set(fuzzy_labels(model).values()))
    for chosen in product([False, True], repeat=len(labels)):
        low = [label for label, is_low in zip(labels, chosen, strict=True) if is_low]
        claim = Certificate(bound and Decimal(bound), fuzzy_low=[low] * 3)
        refusals = (NoCertificateError, NotProvenError, UnsupportedError)
        with suppress(*refusals), precision(), np.errstate(all="ignore"):
            CertificateSearch(Statement(model, claim), Stop().within(seconds), lambda _: None).run()
            check(model, claim)
            return claim
    return None


def one(attributes, goal, credibility=1):
    return f"credibility {credibility}\ncomponent a {{ {attributes} }}\nsystem a\n{goal}"


def limited(w, constraint, credibility=1):
    goal = f"maximize reliability\nsubject to {constraint}"
    return one(f"r = 0.9, n in 1 .. 3, w = {w}", goal, credibility)


ZERO_POWER = one("r in 0.5 .. 0.9", "minimize sum(100 * (n - 1)^(r - 0.5) + 250 * r)")
POLE = limited("tri(0, 1, 2)", "sum(n * min(5, 1 / w)) >= 1")
NOT_MONOTONE = limited("tri(0, 2, 4)", "sum(n * (w - 2)^2) <= 0.1", 0.2)

# Each has its optimum by hand, and a claim that this optimum beats.
SOLVED = {
    "pole": (POLE, 0.999, None),
    "pole, binding": (limited("tri(0, 1, 2)", "sum(min(5, 1 / w) / n) >= 0.2"), 0.99, "0.95"),
    "availability": (
        "param mtbf = tri(9e5, 1e6, 2e6)\nparam mttr = tri(1e-3, 1, 2)\n"
        + one("r = mtbf / (mtbf + mttr)", "minimize unreliability", 0.25),
        0.5005 / (1.5e6 + 0.5005),
        "4e-7",
    ),
    "longer quotient": (
        "param f = tri(0.5, 1, 20)\n"
        + one("r = (2e4 / f + 1) / (2e4 / f + 3 + 2)", "minimize unreliability", 0.25),
        4 / (2e4 / 0.75 + 5),
        "1.6e-4",
    ),
    "nested kinks": (
        limited("tri(1, 2, 3)", f"sum(n * {'abs(' * 12}w{')' * 12}) <= 4", 0.3),
        0.99,
        "0.95",
    ),
    "equal logarithms": (limited(1, "sum(ln(n) - ln(2)) <= 0"), 0.99, "0.95"),
    "equal sines": (limited(1, "sum(sqrt(ln(sin(n / 4)) - ln(sin(3 / 4)))) <= 0"), 0.999, None),
    "power of a difference": (
        one("r in 0.7 .. 0.9, w = tri(1.4, 1.5, 1.6)", "minimize sum((r - 0.7)^w + 2 - r)", 0.3),
        0.2**1.54 + 1.1,
        "1.19",
    ),
    "many sums": (
        "param f = tri(1, 2, 3)\n" + limited(1, " + ".join(["sum(f * n)"] * 750) + " <= 5000"),
        0.99,
        "0.95",
    ),
    "shared blocks": (
        "block s0 = a\n"
        + "".join(f"block s{i + 1} = series(s{i}, s{i})\n" for i in range(40))
        + limited(1, "sum(n) <= 2").replace("system a", "system s40"),
        0.99,
        "0.95",
    ),
    "equal roots": (limited(1, "sum(sqrt(n) - sqrt(2)) == 0"), 0.99, None),
}


@pytest.mark.parametrize("name", SOLVED)
def test_a_true_claim_is_certified_and_a_false_one_is_not(name, tmp_path):
    source, optimum, false = SOLVED[name]
    model, path = rrapdsl.parse(source), tmp_path / "proof.json"
    solution = rrapdsl.solve(model, certificate=path)
    assert solution.objective == pytest.approx(optimum, rel=1e-9, abs=0)
    assert solution.certificate.reason is None
    assert rrapdsl.audit_certificate(model, path).proven
    assert forgery(model, false) is None


@pytest.mark.parametrize(
    "w, term",
    [
        ("tri(0, 3, 6)", "sqrt(w - n)"),
        ("tri(0, 1, 2)", "ln(w)"),
        ("tri(-1, 1, 2)", "-(0^w)"),
        ("tri(-1, 1, 2)", "-exp(w * ln(0 * n))"),
        ("tri(-1, 1, 2)", "(w * n)^0.5"),
    ],
)
def test_a_design_is_not_lost_where_only_the_harmless_end_is_undefined(w, term):
    assert forgery(rrapdsl.parse(limited(w, f"sum({term}) <= 9")), None) is None


@pytest.mark.parametrize(
    "term, n",
    [
        ("max(1.1, sqrt(n - w))", "= 2"),
        ("if(n == 1, ln(n - 1) - w, max(2, sqrt(w - n)))", "in 1 .. 2"),
        ("1 / (n - 1) + max(n, if(n == 1, w, 3))", "in 1 .. 2"),
    ],
)
def test_a_term_that_is_flat_between_the_crisp_values_is_not_taken_where_it_is_undefined(term, n):
    model = rrapdsl.parse(
        limited("tri(0, 2, 4)", f"sum({term}) <= 9", 0.75).replace("in 1 .. 3", n)
    )
    assert rrapdsl.solve(model).status == "optimal"
    assert forgery(model, None) is None


@pytest.mark.parametrize(
    "function",
    [
        "ln({})",
        "sqrt({})",
        "exp(100 * {})",
        "sin({}) / 10",
        "0.3 * n * tan({})",
        "(exp({} / 1e4) - 1)",
    ],
)
@pytest.mark.parametrize("end", ["0.6", "0.7", "0.9"])
def test_the_rounding_of_a_constant_does_not_rule_out_a_tie(function, end):
    goal = f"{MAXIMIZE}\nsubject to sum({function.format('r')} - {function.format(end)}) <= 0"
    model = rrapdsl.parse(one(f"r in {end} .. 0.95", goal))
    assert not passes(model, Certificate(None, steps=[("leaf", [(1, 1.0)])]))


@pytest.mark.parametrize("term", ["ln(2 * r)^(-0.5)", "1 - exp(-(ln(2 * r) - 9)^0.5)"])
def test_a_fractional_power_of_minus_infinity_has_no_value_in_any_command(term, tmp_path):
    model = rrapdsl.parse(one("r in 0 .. 0.9", f"{MAXIMIZE}\nsubject to sum({term}) <= 1"))
    assert rrapdsl.solve(model, certificate=tmp_path / "proof.json").status == "infeasible"
    assert rrapdsl.audit_certificate(model, tmp_path / "proof.json").proven
    assert rrapdsl.verify(model, n="1", r="0").results[0].verdict == "infeasible"


def test_slopes_that_take_too_long_to_bound_are_refused(monkeypatch):
    monkeypatch.setattr(fuzzy, "MOST_BISECTIONS", 500)
    model = rrapdsl.parse(limited("tri(1, 2, 3)", "sum(n * (w * w - 0.9999 * w * w)) <= 3", 0.1))
    with pytest.raises(UnsupportedError, match="too long"):
        check(model, Certificate(None))


def test_the_forger_finds_a_certificate_of_what_is_true():
    assert forgery(rrapdsl.parse(POLE), "0.9991", None)


def test_the_jump_of_a_power_of_zero_is_seen():
    """Just above r = 0.5 the objective is 125."""
    assert forgery(rrapdsl.parse(ZERO_POWER), "224") is None
    assert forgery(rrapdsl.parse(ZERO_POWER), "124", None)


FUZZY = "param f = tri(0, 2, 4)\n"
MAXIMIZE = "maximize reliability"
# Each is best at the mode, which has a credibility of 1/2, and worse at both crisp values.
BEST_IN_THE_MIDDLE = {
    "term": (NOT_MONOTONE, None),
    "edge of a root": (limited("tri(0, 3, 6)", "sum(sqrt(w - n)) <= 0.5", 0.1), None),
    "limit": (FUZZY + limited(1, "sum(n) <= 1 - (f - 2)^2", 0.2), None),
    "r": (FUZZY + one("r = 0.9 - (f - 2)^2 / 10", MAXIMIZE, 0.2), "0.85"),
    "kink": (FUZZY + one("r = 0.9 - abs(f - 2) / 10", MAXIMIZE, 0.2), "0.85"),
    "two roles": (
        FUZZY
        + "mission 1 + f^2\n"
        + one("life = exponential(mean = 10 + 13.3 * f)", MAXIMIZE, 0.01),
        "0.915",
    ),
    "ccf": (
        one("r = 0.77, n = 4, k = 3, ccf = tri(0, 0.5, 1)", MAXIMIZE, 0.01),
        "0.78",
    ),
}


@pytest.mark.parametrize("name", BEST_IN_THE_MIDDLE)
def test_the_checker_itself_refuses_what_is_not_monotone(name):
    source, false = BEST_IN_THE_MIDDLE[name]
    model = rrapdsl.parse(source)
    with pytest.raises(rrapdsl.ModelError, match="only rises or only falls"):
        rrapdsl.solve(model)
    assert forgery(model, false) is None


def test_nothing_is_proven_of_a_model_that_solve_refuses(tmp_path):
    """The claim is true, since the constraint fails at both ends."""
    model, path = rrapdsl.parse(NOT_MONOTONE.replace("0.2", "0.9")), tmp_path / "proof.json"
    path.write_text(forgery(model, None, None).text({}))
    audit = rrapdsl.audit_certificate(model, path)
    assert not audit.proven
    assert "`solve` refuses" in audit.reason


def test_a_part_that_may_be_absent_by_a_formula_is_certified(tmp_path):
    model = rrapdsl.parse(one("r = 0.9, spares in 0 .. 2, n = 2 * spares", MAXIMIZE))
    rrapdsl.solve(model, certificate=tmp_path / "proof.json")
    assert rrapdsl.audit_certificate(model, tmp_path / "proof.json").proven
    assert json.loads((tmp_path / "proof.json").read_text())["bound"] == pytest.approx(0.9999)
    assert forgery(model, "0.9998") is None


def check_fuzzy_limit(seed):
    """Try to prove that a random fuzzy constraint rules out a design that meets it.

    By the definition of credibility, it is met if it holds all the way between the crisp values
    or, under 1/2, anywhere between them. Return whether there was such a design.
    """
    rng = random.Random(seed)
    formula = random_formula(rng, [W, W, N], rng.randint(1, 3))
    low, mode, high = sorted(rng.sample([-1, 0, 0.5, 1, 2, 3], 3))
    level, n = rng.choice([1, 1, 0.75, 0.25, 0.125]), rng.randint(1, 2)
    a, b = (Fraction(mode + abs(2 * level - 1) * (end - mode)) for end in (low, high))
    with mpmath.workdps(200), suppress(TooLargeError, rrapdsl.ModelError):
        values = [value(formula, {N: n, W: a + (b - a) * i / 48}) for i in range(49)]
        limit = float((max if level > 0.5 else min)([x for x in values if x is not None] or [0]))
        limit += 1e-6 * (1 + abs(limit))
        constraint = f"sum({text(formula, {N: 'n', W: 'w'})}) <= {limit!r}"
        goal = f"{MAXIMIZE}\nsubject to {constraint}"
        model = rrapdsl.parse(one(f"r = 0.9, n = {n}, w = tri({low}, {mode}, {high})", goal, level))
        # Where the formula has gaps, only the manual's rule says which value is meant.
        if None not in values or rrapdsl.solve(model).status == "optimal":
            for low in ([], ["w of a 1"]):
                claim = Certificate(None, fuzzy_low=[[], low], steps=[("leaf", [(1, 1.0)])])
                assert not passes(model, claim), (seed, model.text)
            return True
    return False


def test_no_random_fuzzy_limit_rules_out_a_design_that_meets_it():
    assert sum(map(check_fuzzy_limit, range(400))) > 150


def test_that_check_fails_if_the_certificate_is_taken_on_trust(monkeypatch):
    monkeypatch.setattr(checker, "justify", lambda asked, *_: asked)
    with pytest.raises(AssertionError):
        for seed in range(400):
            check_fuzzy_limit(seed)
