import json
import math

import pytest
import sympy

import rrapdsl

ROOM = """
default r = 0.9
components {
  name
  a
  b
  spare
}
twin b2 of b
system series(a, parallel(b, b2))
"""


def test_the_bridge_without_a_design():
    found = rrapdsl.analyze("bridge")
    assert found.minimal_paths == [
        ["c1", "c2"],
        ["c3", "c4"],
        ["c1", "c4", "c5"],
        ["c2", "c3", "c5"],
    ]
    assert (found.path_count, found.cut_count) == (4, 4)
    assert found.homogeneous == "2*R**2 + 2*R**3 - 5*R**4 + 2*R**5"
    assert found.reliability is found.importance is found.design is None


def test_ten_unit_has_8_paths_and_16_cuts():
    found = rrapdsl.analyze("ten_unit")
    assert (len(found.minimal_paths), len(found.minimal_cuts)) == (8, 16)


def test_each_method_has_its_polynomial_and_the_reliability_stays_exact():
    r = 0.9
    expected = {
        "decomposition": 2 * r**2 + 2 * r**3 - 5 * r**4 + 2 * r**5,
        "paths": 1 - (1 - r**2) ** 2 * (1 - r**3) ** 2,
        "cuts": (1 - (1 - r) ** 2) ** 2 * (1 - (1 - r) ** 3) ** 2,
    }
    for method, value in expected.items():
        found = rrapdsl.analyze("bridge", n=[1] * 5, r=[r] * 5, method=method)
        for text in (found.polynomial, found.homogeneous):
            formula = sympy.sympify(text)
            assert float(formula.subs(dict.fromkeys(formula.free_symbols, r))) == pytest.approx(
                value
            )
        figures = [found.reliability, found.upper, found.lower]
        assert figures == pytest.approx(list(expected.values()), rel=1e-14, abs=0)
        assert found.unreliability_by_cuts == pytest.approx(1 - expected["cuts"])
        assert found.unreliability_by_paths == pytest.approx(1 - expected["paths"])


def test_a_model_with_no_decisions_or_objective_needs_no_design():
    found = rrapdsl.analyze(rrapdsl.parse(ROOM))
    assert found.reliability == pytest.approx(0.891)
    assert found.lower <= found.reliability <= found.upper
    assert found.minimal_cuts == [["a"], ["b", "b2"]]
    birnbaum = {name: part.birnbaum for name, part in found.importance.items()}
    assert birnbaum == pytest.approx({"a": 0.99, "b": 0.09, "b2": 0.09, "spare": 0})


def test_three_good_units_in_parallel_keep_their_digits():
    text = "default r = 0.999999\ncomponents {\nname\na\nb\nc\n}\nsystem parallel(all)"
    found = rrapdsl.analyze(rrapdsl.parse(text))
    assert found.unreliability == pytest.approx(1e-18, rel=1e-13, abs=0)
    assert found.importance["a"].birnbaum == pytest.approx(1e-12, rel=1e-13, abs=0)
    assert found.importance["a"].rrw == math.inf
    assert found.to_dict()["importance"]["a"]["rrw"] is None


def test_an_absent_component_has_failed():
    text = "default r = 0.9\ndefault n in 0..2\ncomponents {\nname\na\nb\n}\nsystem parallel(all)"
    found = rrapdsl.analyze(rrapdsl.parse(text), n=[0, 2])
    assert found.unreliability == pytest.approx(0.01)
    assert found.importance["a"].raw == 1
    assert found.importance["b"].birnbaum == 1


def test_a_system_that_never_fails():
    text = "component a { r = 0.5 }\nsystem network from s to t { s -- t, s -- t : a }"
    found = rrapdsl.analyze(rrapdsl.parse(text), method="cuts", expand=True)
    assert (found.minimal_paths, found.minimal_cuts) == ([[]], [])
    assert (found.polynomial, found.homogeneous) == ("1", "1")
    assert (found.lower, found.reliability, found.upper) == (1, 1, 1)
    assert found.importance["a"].criticality is None


def test_what_is_too_large_is_none_with_a_note():
    rows = "\n".join(f"c{i}" for i in range(41))
    text = f"default r = 0.5\ncomponents {{\nname\n{rows}\n}}\nsystem kofn(21, all)"
    for method in ("decomposition", "paths"):
        found = rrapdsl.analyze(rrapdsl.parse(text), method=method)
        assert found.path_count == found.cut_count == math.comb(41, 21)
        assert found.reliability == pytest.approx(0.5)
        assert found.minimal_paths is found.upper is found.lower is found.polynomial is None
        assert len(found.notes) == 3
        assert json.loads(json.dumps(found.to_dict()))["minimal_cuts"] is None


def test_an_infeasible_design_is_analyzed_with_a_note():
    found = rrapdsl.analyze("bridge", n=[9] * 5, r=[0.5] * 5)
    assert found.reliability > 0.999
    assert "not feasible" in found.notes[0]


def test_an_unknown_method_is_refused():
    with pytest.raises(rrapdsl.ModelError, match="--method"):
        rrapdsl.analyze("bridge", method="path")
