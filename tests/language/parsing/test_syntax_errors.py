"""Each known slip gets the remedy that fits it."""

import pytest

from rrapdsl.support.diagnostics import ModelError
from tests.language.reading import (
    AB,
    PARTS,
    only_error,
    with_pair,
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("system standby(a)", "`redundancy = cold`"),
        (
            "system series(b, vote(2, a))",
            "set its `k` and `n`; among several components, write `kofn",
        ),
        ("system series(2 of a, b)", "set its `k`"),
        ("system series(b, 2oo3(a))", "set its `k`"),
        ("system series(2 * a, b)", "set its `n`"),
        ("subject to weight <= 14 and a.n = 1", "in braces"),
        ("subject to weight <= 120, a.n <= 2", "in braces"),
        ("subject to weight <= 1,200, a.n <= 2", "thousands"),
        ("subject to weight <= 14 or a.n <= 1", "each alternative"),
        ("a.n <= 2", "`subject to`"),
        ("system network from s to t { s -- t : 0.95 }", "`component c { r = 0.95 }`"),
        ("system network from s to t { s -- t : 1 }", "cannot start with a digit"),
        ("system network from s to t { s -- t (a) }", "write `: a`"),
        ("maximize R", "write `reliability`"),
        ("maximize r", "the system's is `reliability`"),
        ("subject to Q_sys <= 0.1", "write `unreliability`"),
        ('subject to a.option == "P-200"', "pin an option"),
        ('subject to a.option = "P-200"', "pin an option"),
        ("subject to a.option == P200", "pin an option"),
        ('subject to a == "P-200"', "pin an option"),
        ('a.option = "P-200"', "pin an option"),
    ],
)
def test_the_hint_points_the_right_way(text, words):
    assert words in only_error(with_pair(text)).hint


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("system 1oo2(a)", "1oo2 is `k = 1, n = 2`"),
        ("system series(a, 2oo3)", "2oo3 is `k = 2, n = 3`"),
        ("system a¶amend a { redundancy = 1oo2 }", "1oo2 is `k = 1, n = 2`"),
        ("system a¶amend a { 2oo3 }", "2oo3 is `k = 2, n = 3`"),
        ("system a¶components {¶name | r | k¶c | 1 | 2oo3¶}", "2oo3 is `k = 2, n = 3`"),
        ("system a¶needs kw >= 3", "between a component's braces"),
        ("system a¶amend a { needs = kw >= 3 }", "`needs kw >= 600`"),
        ("system a¶amend P-101 { n = 1 }", "in double quotes"),
        ("system series(P-101, b)", "in double quotes"),
        ("system series(a, parallel(FV 12, b))", "in double quotes"),
        ("system series(Feed pump, b)", "in double quotes"),
        ("system repeat(P-101, copies = 2)", "in double quotes"),
        ("system a¶minimize sum(n over P-101)", "in double quotes"),
        ("system a¶maximize reliability(P-101)", "in double quotes"),
        ("system a¶k = 2", "`default k = ...`"),
        ("system a¶amend a { h in [1, 2] }", "`hours in {4380, 8760}`"),
        ("system a¶amend a { h in {steel, alloy} }", "with an `option`"),
        ("system a¶amend a { life in {exponential(mean = 1)} }", "choose among lives"),
        ("system a¶amend a { life = exponential(mean in {1, 2}) }", "use its name here"),
        ("system a¶param T in {1, 2}", "`sweep`"),
        ("system a¶minimize if(a.n > 1, 5, 0)", "inside one"),
        ("system and(a, b)", "an AND of failures is `parallel(a, b)`"),
        ("system series(a, OR(a, b))", "an OR of failures is `series(a, b)`"),
        ("system atleast(2, a, b)", "`kofn(n - m + 1, ...)`"),
        ("system a and b", "`series(a, b)` if both must work"),
        ("system a¶maximize and(a, b)", "written as a structure"),
        ("system a¶subject to reliability > 0.9", "`>=`, which admits a tie"),
        ("system a¶amend a { q = 1 }", "q the chance that it fails"),
        ("system a¶amend a { k = ceiling(1) }", "write ceil(x)"),
    ],
)
def test_the_hint_translates(text, words):
    assert words in only_error(AB + text).hint


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PARTS + "component pump { k = 2 }", "write `amend`"),
        ("component pump { r = 1, k = 1 }\n" + PARTS, "write `amend`"),
        (PARTS + "pump.k = 2", "`amend pump { k = ... }`"),
        (PARTS + 'component pump { option = "A" }', "pin an option"),
    ],
)
def test_adding_to_a_part_from_a_file(load, text, words):
    with pytest.raises(ModelError) as caught:
        load("name,r¶pump,0.9", text)
    (error,) = caught.value.errors
    assert words in error.hint
