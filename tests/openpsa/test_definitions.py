"""Trees in several files, other tools' spellings, and the parts that are left out."""

import math

import pytest

import rrapdsl
from tests.cli.running import run
from tests.openpsa.test_reader import A, B, close
from tests.openpsa.trees import element, event, gate, house, top_event, tree

BOTH = gate("g", element("and", "a", "b"))


def data(*definitions):
    return element("opsa-mef", element("model-data", *definitions))


def include(name):
    return element("include", file=name)


@pytest.fixture
def save(tmp_path):
    def save(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def test_import_takes_several_files_in_any_order(save):
    files = save("tree.xml", tree(BOTH)), save("data.xml", data(A, B))
    for order in (files, files[::-1], files * 2):
        model = rrapdsl.parse(run("import", *order).out)
        assert rrapdsl.analyze(model).unreliability == close(0.02)
    assert "TREE.xml DATA.xml" in run("import", files[0]).err
    assert "is an input" in run("import", *files, "-o", files[1]).err
    assert f"line 1 of {files[1]}" in run("import", *files, save("again.xml", data(A))).err


def test_included_files_are_read_once_and_are_inputs(save):
    top = save("tree.xml", tree(BOTH, include("sub/list.xml"), include("sub/b.xml")))
    xinclude = '<include xmlns="http://www.w3.org/2001/XInclude" href="b.xml"/>'
    listed = save("sub/list.xml", element("opsa-mef", include("../a.xml"), xinclude))
    save("a.xml", data(A))
    save("sub/b.xml", element("model-data", B))
    model = rrapdsl.load(top)
    assert rrapdsl.analyze(model).unreliability == close(0.02)
    assert "is an input" in run("analyze", top, "--html", listed).err
    save("a.xml", data(event("a", 0.5)))
    assert rrapdsl.load(top).digest != model.digest


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (include("tree.xml"), "would include itself"),
        (include("other.xml"), "would include itself"),
        (include("missing.xml"), "there is no file"),
        (include("."), "there is no file"),
        (include("https://example.invalid/a.xml"), "not a local file"),
        ("<include/>", "names no file"),
        ('<include href="other.xml" xpointer="element(/1/1)"/>', "a part of a file"),
    ],
)
def test_a_bad_include_is_refused_at_its_line(line, words, save):
    path = save("tree.xml", tree(BOTH, A, B, include("other.xml")))
    other = save("other.xml", element("opsa-mef", line))
    with pytest.raises(rrapdsl.ModelError, match=words) as refused:
        rrapdsl.load(path)
    assert refused.value.errors[0].location.file == str(other)


def test_xftas_spellings():
    law = '<exponential><float value="1e-4"/><mission-time/></exponential>'
    body = gate("g", element("and", "a", "<true/>", element("or", "b", "<false/>")))
    text = element("open-psa", body, event("a", law), B)
    assert top_event(text) == close(-0.2 * math.expm1(-0.876))


def test_padded_values():
    body = element("and", '<event name=" a " type=" basic-event "/>', "b")
    assert top_event(tree(gate("g", body, role=" private "), A, B)) == close(0.02)


def test_a_cardinality_that_no_count_can_pass_is_a_vote():
    def vote(most, *more):
        body = element("cardinality", "a", "b", "c", *more, min=2, max=most)
        return tree(gate("g", body), A, B, event("c", 0.5), house("off", False))

    assert top_event(vote(3)) == top_event(vote(3, "off")) == close(0.02 + 0.05 + 0.1 - 2 * 0.01)
    with pytest.raises(rrapdsl.ModelError, match="maximum below its size"):
        rrapdsl.parse(vote(2))


@pytest.mark.parametrize(
    ("kind", "words"),
    [("event-tree", "event trees"), ("initiating-event", "event trees"), ("alignment", "phases")],
)
def test_what_only_uses_a_tree_is_left_out_with_a_note(kind, words):
    text = element("opsa-mef", element(f"define-{kind}", '<gate name="g"/>', name="x"), BOTH, A, B)
    (note,) = rrapdsl.parse(text).warnings
    assert top_event(text) == close(0.02) and f"{words} are not read" in note.message
