"""Charges that a sum counts too seldom or too often, and what following the hints gives."""

import re

import pytest

import rrapdsl
from tests.language.reading import assert_text_warns, parse_model

REPLACED = """
component old { r = 0.9, n in 0 .. 1, price = 0, have = 1 }
component new { r = 0.99, n in 0 .. 1, price = 42, have = 0 }
system parallel(old, new)
subject to { reliability >= 0.98, sum(n) <= 1 }
"""
OPTIONS = """
components {
  name | option | r    | price | have
  pump | old    | 0.9  | 0     | 1
  pump | new    | 0.99 | 42    | 0
}
system pump
subject to { reliability >= 0.98, sum(n) <= 1 }
"""
# Only one unit of each option is in stock, so a pair is of both.
MIXED = """
components {
  name | option | r   | price | n | mixing | stock
  pump | a      | 0.9 | 10    | 2 | true   | 1
  pump | b      | 0.9 | 11    | 2 | true   | 1
}
subject to { sum(max(0, n - stock) over pump) <= 0, reliability >= 0.95 }
"""


def cost_by_the_hints(text, objective):
    """Follow every hint, check that their warnings go, and solve."""
    warnings = parse_model(f"{text}¶minimize {objective}").warnings
    assert warnings
    for warning in warnings:
        text += "".join(f"¶{x}" for x in re.findall(r"`(amend .*?)`", warning.hint))
        verb, correction = re.search(r"(add|subtract) `(.*?)`", warning.hint).groups()
        objective += f" {'+' if verb == 'add' else '-'} {correction}"
    model = parse_model(f"{text}¶minimize {objective}")
    assert all("a later `amend` replaces" in each.message for each in model.warnings)
    return rrapdsl.solve(model).objective


@pytest.mark.parametrize(
    "text",
    [
        REPLACED,
        REPLACED.replace("price = 0", "price = 10"),
        REPLACED.replace("n in 0 .. 1, ", "").replace("parallel", "one_of"),
        REPLACED.replace("component old", 'component "P-1"').replace("(old", '("P-1"'),
        OPTIONS,
        OPTIONS + "amend pump { n in 0 .. 1 }",
        OPTIONS + "amend pump { n in 1 .. 2, mixing = true }",
    ],
)
@pytest.mark.parametrize(
    ("extra", "objective"),
    [
        ("", "sum(price * n + 4 * max(0, have - n))"),
        ("", "sum(price * n) + sum(if(n < have, 4, 0))"),
        ("", "sum(2 * (price * n / 2 + 2 * max(0, have - n)))"),
        ("default gone = max(0, have - n)¶default cost = price * n + gone * 4", "sum(cost)"),
    ],
)
def test_the_hint_restores_a_cost_of_removal(text, extra, objective):
    assert cost_by_the_hints(f"{text}¶{extra}", objective) == 42 + 4


@pytest.mark.parametrize(
    ("extra", "objective", "cost"),
    [
        ("system pump", "sum(price * n + 12)", 33),
        ("system pump", "sum(price * n - 12)", 9),
        ("system pump", "sum(price * n) + sum(if(n > 0, 12, 0))", 33),
        ("system pump¶param site = 6", "sum(2 * (price * n + site))", 54),
        ("system pump¶default site = 12¶default all_in = price * n + site", "sum(all_in)", 33),
        ("component v { r = 1, price = 5 }¶system series(pump, v)", "sum(price * n + 12)", 50),
        ("twin other of pump¶system series(pump, other)", "sum(price * n + 12)", 66),
        ("system pump¶amend pump { n in 0 .. 2 }", "sum(price * n + 12)", 33),
        (
            "component v { r = 1, price = 5 }¶system one_of(pump, v)",
            "sum(price * n + 12)",
            17,
        ),
        ("system repeat(pump, copies = 2, k = 2)", "sum(price * n + 12)", 66),
    ],
)
def test_the_hint_counts_a_fixed_charge_once(extra, objective, cost):
    assert cost_by_the_hints(MIXED + extra, objective) == pytest.approx(cost)


@pytest.mark.parametrize(
    "objective",
    [
        "sum(price * n + 12)",
        "sum(price * (n - 1))",
        "sum(price * n - 2 * (n - 1))",
        "-sum(100 - price * n)",
        "sum(price * n + 4 * max(0, n - have))",
        "sum(price * n) + total(4 * have) - sum(4 * min(have, n))",
    ],
)
def test_other_terms_of_optional_parts_are_sound(objective):
    text = REPLACED.replace("price = 0", "price = 10")
    assert_text_warns(f"{text}minimize {objective} + 0 * sum(have)", None)


def test_the_manual_s_spelling_of_a_cost_of_removal():
    objective = "sum(price * n) + total(4 * have) - sum(4 * min(have, n))"
    assert rrapdsl.solve(parse_model(f"{REPLACED}minimize {objective}")).objective == 46


def test_a_penalty_that_every_option_bears_is_sound():
    assert_text_warns(f"{OPTIONS}minimize sum(price * n + have + 4 * max(0, 2 - n))", None)


@pytest.mark.parametrize(
    "objective",
    ["sum(price * n + price / 2)", "sum(price * n) + 12 * sum(1 over pump)", "sum(price * n) + 12"],
)
def test_a_charge_for_each_option_is_sound(objective):
    assert_text_warns(f"{MIXED}system pump¶minimize {objective}", None)
