import json
import math
import pickle
import random
from xml.etree import ElementTree

import pytest

import rrapdsl
from rrapdsl.structure import synthesis
from tests.cli.running import run
from tests.conftest import ROOT
from tests.openpsa.trees import element, event, gate, house, number, random_tree, top_event, tree

COOLING = ROOT / "examples" / "cooling.xml"
A, B = event("a", 0.1), event("b", 0.2)
TIME = "<system-mission-time/>"


def close(value):
    return pytest.approx(value, rel=1e-12, abs=0)


def group(model="beta-factor"):
    members = element("members", '<basic-event name="a"/><basic-event name="b"/>')
    factors = element("factors", element("factor", number(0.25), level=2))
    body = members, factors, element("distribution", number(0.2))
    return element("define-CCF-group", *body, name="both", model=model)


@pytest.mark.parametrize("reordering", [False, True])
def test_random_trees_agree_with_enumeration(reordering, monkeypatch):
    if reordering:
        monkeypatch.setattr(synthesis, "_FIRST_BUDGET", 2)
        monkeypatch.setattr(synthesis, "_BUDGET_PER_INPUT", 0)
    for seed in range(60 * reordering, 60 * reordering + 60):
        text, expected = random_tree(seed)
        if isinstance(expected, bool):
            with pytest.raises(rrapdsl.ModelError, match="always" if expected else "never"):
                rrapdsl.parse(text, {"top": "g0"})
        else:
            found = rrapdsl.analyze(rrapdsl.parse(text, {"top": "g0"})).unreliability
            assert found == close(expected), seed


def operation(tag, *arguments):
    return element(tag, *(x if isinstance(x, str) else number(x) for x in arguments))


@pytest.mark.parametrize(
    ("chance", "expected"),
    [
        (operation("sub", 0.9, operation("sub", 0.5, 0.2), -0.1), 0.7),
        (operation("div", 0.6, operation("mul", 2, 3), operation("div", 1, 2)), 0.2),
        (operation("pow", operation("pow", 0.5, 2), operation("add", 1, 2)), 0.5**6),
        (operation("pow", -0.5, 2), 0.25),
        (operation("neg", operation("sub", 0.1, 0.4)), 0.3),
        (operation("mean", 0.1, operation("max", 0.2, 0.5), operation("min", 0.3)), 0.3),
        (operation("div", operation("log", 2), "<pi/>"), math.log(2) / math.pi),
        (operation("exponential", operation("add", 1e-20, 2e-20), operation("div", 8, 4)), 6e-20),
        (operation("exponential", 1e-5, TIME), -math.expm1(-0.0876)),
        (number(" +1.E-3 "), 1e-3),
    ],
)
def test_arithmetic(chance, expected):
    assert top_event(tree(gate("g", "a"), event("a", chance))) == close(expected)


def test_parameters_and_the_mission_time_can_be_set():
    rate = operation("mul", '<parameter name="pump-rate"/>', '<parameter name="n"/>')
    parameters = (element("define-parameter", number(1e-3), name=x) for x in ("pump-rate", "n"))
    text = tree(gate("g", "a"), event("a", operation("exponential", rate, TIME)), *parameters)
    for name in ("pump-rate", "pump_rate"):
        assert top_event(text, mission_time=5, n=3, **{name: 0.01}) == close(-math.expm1(-0.15))
    assert "taken as 8760" in rrapdsl.parse(text).warnings[0].message
    assert not rrapdsl.parse(text, {"mission_time": 5}).warnings


def test_a_parameter_called_mission_time_is_not_the_systems():
    hours = operation("add", TIME, '<parameter name="mission_time"/>')
    own = element("define-parameter", number(24), name="mission_time")
    text = tree(gate("g", "a"), event("a", operation("exponential", 1e-3, hours)), own)
    assert top_event(text, mission_time=6) == close(-math.expm1(-0.03))
    assert "`mission_time_1`" in rrapdsl.parse(text, {"mission_time": 6}).warnings[0].hint


def test_house_events_choose_between_branches():
    branches = element("and", "h", "a"), element("and", element("not", "h"), "b")
    text = tree(gate("g", element("or", *branches)), A, B, '<define-house-event name="h"/>')
    assert (top_event(text), top_event(text, h=True)) == (close(0.2), close(0.1))


def test_a_beta_factor_group():
    text = tree(gate("g", element("and", "a", "b")), group())
    assert top_event(text) == close(0.05 + 0.95 * 0.15**2)
    doubled = rrapdsl.parse(rrapdsl.parse(text).text + "default n = 2")
    assert rrapdsl.analyze(doubled).unreliability == close(0.05 + 0.95 * 0.15**4)


def test_the_first_of_several_top_gates_is_taken_with_a_warning():
    text = tree(gate("one", "a"), gate("two", element("and", "a", "b")), A, B)
    assert "`one` is taken for the system, and not `two`" in str(rrapdsl.parse(text).warnings[0])
    assert (top_event(text), top_event(text, top="two")) == (close(0.1), close(0.02))


def test_private_names_stay_apart():
    sides = (
        element("define-component", gate("g", "a"), event("a", q), name=side, role="private")
        for side, q in (("east", 0.3), ("west", 0.5))
    )
    text = tree(gate("top", element("and", "east.g", "t.west.g", "a")), A, *sides)
    assert top_event(text) == close(0.3 * 0.5 * 0.1)


def test_odd_names_stay_apart_and_labels_stay_comments():
    names = ["all", "all_1", "series", "a b", "a  b", 'say "x"', "say 'x'", "1", "01", "#", "é²"]
    label = "<label>one\nsystem two</label>"
    text = tree(gate("system", label + element("and", *names)), *(event(x, 0.5) for x in names))
    assert top_event(text) == close(0.5 ** len(names))
    assert "# one system two" in rrapdsl.parse(text).text


@pytest.mark.parametrize(
    ("definitions", "line", "words"),
    [
        ([A, gate("g", element("not", "a"))], 3, "`g` has NOT"),
        ([A, B, gate("g", element("xor", "a", "b"))], 4, "`g` has XOR"),
        ([A, B, gate("g", element("atleast", "a", "b", min=3))], 4, "`3` of 2"),
        ([A, gate("g", element("or", "a", "h")), gate("h", "g")], 3, "depends on itself"),
        ([A, gate("g", element("or", "a", "c"))], 3, "`c` is not defined"),
        ([A, gate("g", '<gate name="a"/>')], 3, "is a basic event, and not a gate"),
        ([A, gate("g", "a"), A], 4, "defined twice, first on line 2"),
        ([gate("g", "a"), '<define-basic-event name="a"/>'], 3, "`a` has no probability"),
        ([gate("g", "a"), event("a", 1.5)], 3, "1.5"),
        ([gate("g", "a"), event("a", number("0,1"))], 3, "not a number"),
        ([gate("g", "a"), event("a", operation("div", 1, 0))], 3, "zero"),
        ([gate("g", "a"), event("a", operation("acos", 1))], 3, "`<acos>`"),
        ([gate("g", "a"), group("MGL")], 3, "`MGL`"),
        ([gate("g", "a"), A, group()], 4, "from this group, and from line 3"),
        ([gate("g", "a"), A, "<define-substitution/>"], 4, "`<define-substitution>`"),
        ([gate("g", element("or", "a", "h")), A, house("h", True)], 2, "always occurs"),
    ],
)
def test_a_refusal_names_the_cause_and_its_line(definitions, line, words):
    with pytest.raises(rrapdsl.ModelError) as refused:
        rrapdsl.parse(tree(*definitions))
    (error,) = refused.value.errors
    assert words in error.message and error.hint
    assert (error.location.file, error.location.line) == ("<text>", line)


def test_a_chain_of_gates_deeper_than_recursion():
    chain = (gate(f"g{i}", element("or", "a", f"g{i + 1}")) for i in range(1500))
    model = pickle.loads(pickle.dumps(rrapdsl.parse(tree(*chain, gate("g1500", "b"), A, B))))
    assert rrapdsl.analyze(model).unreliability == close(0.28)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_import_writes_what_the_commands_read(encoding, tmp_path):
    saved, written = tmp_path / "tree.opsa", tmp_path / "tree.rrap"
    saved.write_text(COOLING.read_text().replace(' encoding="UTF-8"', ""), encoding=encoding)
    setting = "--set", "mission_time=720"
    assert run("import", str(saved), "--output", str(written), *setting).status == 0
    assert run("import", str(saved), *setting).out == written.read_text()
    q = -math.expm1(-4e-5 * 720)
    flow = 0.03 * (1 - 0.95 * (1 - 0.95 * q)) + 0.97 * (0.95 * q) ** 2
    works = (1 - 1e-4) * (1 - 0.05 * q) * (1 - flow) * (1 - 3 * 0.02**2 + 2 * 0.02**3)
    for source in ([str(saved), *setting], [str(written)]):
        assert json.loads(run("analyze", *source, "--json").out)["reliability"] == close(works)
    assert run("import", str(saved), "--output", str(saved)).status == 2


@pytest.mark.parametrize(
    ("name", "published"),
    [("baobab1", 1.01708e-4), ("das9209", 1.05800e-13), ("edf9202", 7.81302e-1)],
)
def test_shuffled_aralia_trees_have_their_published_values(name, published, data_dir):
    root, rng = ElementTree.parse(data_dir / "aralia" / f"{name}.xml").getroot(), random.Random(0)
    for each in root.iter():
        each[:] = rng.sample(list(each), len(each))
    model = rrapdsl.parse(ElementTree.tostring(root, encoding="unicode"))
    assert rrapdsl.analyze(model).unreliability == pytest.approx(published, rel=5e-6, abs=0)
