"""Measures under the settings of a `with`, and the refusal of proof-tested parts in one cut."""

import pytest

import rrapdsl

PARTS = """
param need = 1
component a { r = 0.9 }
component b { r = 0.9 }
component c { r = 0.9 }
"""
AT_LEAST = {2: 3 * 0.9**2 * 0.1 + 0.9**3, 3: 0.9**3}


@pytest.mark.parametrize("need", AT_LEAST)
@pytest.mark.parametrize(
    ("structure", "of"),
    [
        ("system kofn(need, a, b, c)", ""),
        ("block v = kofn(need, a, b, c)\ntwin w of v\nsystem series(v, w)", "w"),
        ("block v = kofn(need, a, b, c)\nsystem repeat(v, copies in 1 .. 2)", "v"),
        ("system repeat(a, copies in 1 .. 3, k = need)", ""),
        ("amend a { r in 0.5 .. 0.9 }\nsystem repeat(a, copies in 1 .. 3, k = need)", ""),
    ],
)
def test_a_vote_follows_the_setting(structure, of, need):
    model = rrapdsl.parse(f"{PARTS}{structure}\nmaximize reliability({of} with need = {need})")
    found = rrapdsl.solve(model)
    assert found.status == "optimal"
    assert found.objective == pytest.approx(AT_LEAST[need])
    assert not any("changes no chance" in each.message for each in model.warnings)


@pytest.mark.parametrize("r", ["= 0.9", "in 0.5 .. 0.9"])
def test_a_fault_tolerance_follows_the_k_of_a_repeat(r):
    text = f"""{PARTS}amend a {{ r {r} }}
    block trains = repeat(a, copies in 1 .. 5, k = need)
    system parallel(trains, b)
    minimize trains.copies
    subject to fault_tolerance(with need = 3) >= 2
    """
    found = rrapdsl.solve(rrapdsl.parse(text))
    assert (found.status, found.objective) == ("optimal", 4)


def test_a_fault_tolerance_beside_a_vote_that_another_setting_changes():
    text = f"""{PARTS}block trains = repeat(a, copies in 1 .. 5)
    system kofn(need, trains, b)
    minimize trains.copies
    subject to {{ fault_tolerance >= 3, reliability(with need = 2) >= 0.5 }}
    """
    assert rrapdsl.solve(rrapdsl.parse(text)).objective == 3


def test_a_changed_vote_inside_an_assembly_is_refused():
    system = "system one_of(c, repeat(kofn(need, a, b), copies = 2))"
    with pytest.raises(rrapdsl.ModelError, match="cannot change a `kofn` inside"):
        rrapdsl.parse(f"{PARTS}{system}\nmaximize reliability(with need = 2)")


def test_a_member_of_a_standby_that_needs_two_units_has_failed():
    text = f"{PARTS}amend a {{ k = need }}\nsystem standby(a, b, switch = 0.5)"
    found = rrapdsl.solve(rrapdsl.parse(f"{text}\nmaximize reliability(with need = 2)"))
    assert found.objective == pytest.approx(0.5 * 0.9)


TESTED_PARTS = """
param T = 8760
component a { life = tested(undetected = 1e-6, detected = 0, interval = T, mttr = 0) }
component b { life = tested(undetected = 2e-6, detected = 0, interval = T, mttr = 0) }
component c { r = 0.9 }
"""


@pytest.mark.parametrize(
    "structure",
    [
        "system series(parallel(a, b), c)",
        "system kofn(2, a, b, c)",
        "twin a2 of a\nsystem series(parallel(a, a2), b, c)",
        "system series(repeat(series(a, c), copies in 1 .. 2), b)",
        "param m = 2\nsystem series(repeat(a, copies = 2, k = m), b, c)\nminimize pfd(with m = 1)",
        "system parallel(one_of(a, c), b)",
        "block both = parallel(a, b)\nsystem series(a, b, c)\nsubject to pfd(both) <= 0.1",
    ],
)
def test_two_tested_parts_in_a_cut_are_refused(structure):
    with pytest.raises(rrapdsl.ModelError, match="one minimal cut"):
        rrapdsl.analyze(rrapdsl.parse(TESTED_PARTS + structure))


def test_a_tested_part_may_be_backed_by_one_that_is_not():
    found = rrapdsl.analyze(rrapdsl.parse(TESTED_PARTS + "system parallel(series(a, b), c)"))
    assert found.unreliability == pytest.approx(
        0.1 * (1 - (1 - 0.00438) * (1 - 0.00876)), rel=1e-12, abs=0
    )
