"""Formulas that stand in for a word of the language."""

import pytest

from tests.language.reading import (
    SERIES,
    assert_text_warns,
)


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ("r = up / (up + down), redundancy = cold", "`life = repairable("),
        ("q = down / (down + up), redundancy = cold", "`life = repairable("),
        ("r = 1 / (1 + down / up), redundancy = cold", "`life = repairable("),
        ("q = up * down / (8760 + up * down), redundancy = cold", "`life = repairable("),
        ("A = up / (up + down), r = A, redundancy in {active, cold}", "`life = repairable("),
        ("r = up / (up + down)", None),
        ("r = exp(-down / up), redundancy = cold", None),
        ("r = exp(-down / (up + 1)), redundancy = cold", None),
        ("q = down * up / 2", "`life = tested("),
        ("r = 1 - 0.5 * down * up", "`life = tested("),
        ("q = down / (2 * up)", "`life = tested("),
        ("q = down * (up / 2 + 8)", "`life = tested("),
        ("q = down * up / 2, k = 3", None),
        ("q = down * up", None),
        ("r = (down + 1 / up) / 2", None),
        ("r = exp(-(down / up)^1.5), redundancy = cold", "`life = weibull("),
        ("q = 1 - exp(-(down / up)²), redundancy = warm, dormant = 0.1", "`life = weibull("),
        ("r = exp(-(down / up)^1.5)", None),
        ("r = exp(-down * up * 10^-3), redundancy = cold", None),
    ],
)
def test_a_formula_in_place_of_a_life(attributes, words):
    assert_text_warns(f"component c {{ up = 9, down = 0.01, n = 3, {attributes} }}¶system c", words)


@pytest.mark.parametrize(
    ("system", "words"),
    [
        ("parallel(a, b)", "tested("),
        ("repeat(series(a, b), copies = 2)", "tested("),
        ("standby(a, b)", "tested("),
        ("series(a, b)", None),
    ],
)
def test_averages_of_separate_components(system, words):
    text = "param T = 100¶default q = 1e-4 * T / 2¶component a {}¶component b {}"
    assert_text_warns(f"{text}¶system {system}", words)


@pytest.mark.parametrize(
    ("goals", "words"),
    [
        ("subject to sum(kw * n over a) >= 600", "`needs kw >= ...`"),
        ("resource x = sum(n * kw over a)¶subject to 600 - x <= 0", "`needs kw >= ...`"),
        ("subject to { 250 * a.n >= 600, sum(kw * n) <= 9999 }", "`needs size >= ...`"),
        ("default cap = kw * n¶subject to a.cap >= 600", "`needs kw >= ...`"),
        ("subject to sum(kw * n over a) >= 200", None),
        ("subject to sum(kw * n over a) <= 600", None),
        ("subject to sum(kw * n over a) >= 600¶amend a { needs kw >= 400 }", None),
        ("subject to sum(kw * n over a) >= 600¶amend a { k = 2 }", None),
        ("subject to { sum(n over a) >= 2, sum(kw * n) <= 9999 }", None),
        (
            "subject to { sum(r over a, b) >= 0.9, sum(kw * n) <= 9999 }",
            "adds up several values of r",
        ),
        ("subject to { sum(q) <= 0.1, sum(kw * n) <= 9999 }", "write `unreliability`"),
        ("subject to { a.r >= 0.9, sum(kw * n) <= 9999 }", "write `reliability(a)`"),
        ("subject to { b.r >= 0.9, sum(kw * n) <= 9999 }", None),
        ("subject to { a.r <= 0.99, sum(kw * n) <= 9999 }", None),
    ],
)
def test_a_sum_in_place_of_a_capacity_or_a_measure(goals, words):
    assert_text_warns(f"{SERIES}maximize reliability¶{goals}", words)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("a.r >= 0.95", "adds up r over every copy"),
        ("a.hours == 2", "adds up hours over every copy"),
        ("a.n >= 2", None),
        ("a.r >= 0.95 * s.copies", None),
    ],
)
def test_a_limit_on_a_decision_that_copies_share(limit, words):
    text = "component a { r in 0.5 .. 0.99, hours in {1, 2} }¶block s = repeat(a, copies in 1 .. 3)"
    assert_text_warns(f"{text}¶system s¶minimize sum(r / hours)¶subject to {limit}", words)


@pytest.mark.parametrize(
    ("r", "words"),
    [("up / (up + 1)", "repairable("), ("exp(-(1 / up)^2)", "weibull("), ("exp(-1 / up)", None)],
)
def test_a_formula_in_a_standby(r, words):
    text = f"component a {{ up = 9, r = {r} }}¶component b {{ r = 0.9 }}¶system standby(a, b)"
    assert_text_warns(text, words)


@pytest.mark.parametrize(("k", "words"), [(1, "give the `repeat` a `k`"), (4, None)])
def test_a_capacity_over_copies(k, words):
    text = f"component g {{ r = 0.9, kw = 250 }}¶system repeat(g, copies in 4 .. 6, k = {k})¶"
    assert_text_warns(text + "maximize reliability¶subject to sum(kw * n) >= 800", words)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("b.k >= 2", "`b.k` counts once for each option"),
        ("sum(n - k) >= 1", "`k` counts once for each option"),
        ("sum(n * k + price) <= 30", None),
    ],
)
def test_a_decision_that_mixed_options_share(limit, words):
    table = "components {¶name | option | r | price¶b | x | 0.9 | 5¶b | y | 0.99 | 7¶}"
    text = f"{table}¶amend b {{ mixing = true, n in 1 .. 3, k in 1 .. 2 }}¶system b¶"
    assert_text_warns(f"{text}minimize sum(price * n)¶subject to {limit}", words)


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ("q = 2 / (900 + 2) * exp(-4 / 2)", None),
        ("q = 3 / (900 + 3) * 0.5", None),
        ("q = 1 / 2 * 0.01", None),
        ("q = 0.01 * exp(-0.3) / 2", None),
        ("mean = (800 + 900) / 2, q = 3 * 4 / mean", None),
        ("r = exp(-0.1) * 0.99^3, redundancy = cold", None),
        ("q = 1e-6 * 8760 / 2", "`life = tested("),
        ("half = 8760 / 2, q = 1e-6 * half", "`life = tested("),
        ("q = 1 - exp(-1e-6 * 8760 / 2)", "`life = tested("),
        ("hazard = 0.2^1.5, r = exp(-hazard), redundancy = cold", "`life = weibull("),
    ],
)
def test_the_pieces_of_a_workaround_must_belong_together(attributes, words):
    assert_text_warns(f"component c {{ n = 2, {attributes} }}¶system c", words)


@pytest.mark.parametrize(
    ("goals", "words"),
    [
        ("resource x = a.r", "adds up r over every copy"),
        ("resource x = a.q + sum(n)", "adds up q over every copy"),
        ("resource x = a.hours", "adds up hours over every copy"),
        ("minimize 100 * a.r + sum(n)", "adds up r over every copy"),
        ("resource x = a.r¶subject to x <= 0.9", "adds up r over every copy"),
        ("resource x = sum(r over a)", None),
        ("resource x = 50 * a.hours", None),
    ],
)
def test_a_decision_that_copies_share_outside_a_limit(goals, words):
    text = "component a { r in 0.5 .. 0.99, hours in {1, 2} }¶block s = repeat(a, copies = 3)"
    assert_text_warns(f"{text}¶system s¶resource y = sum(hours)¶{goals}", words)
