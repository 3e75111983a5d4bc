from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.parsing.statements import parse_statements
from rrapdsl.language.source import Source
from tests.conftest import ROOT


def parse(text):
    diagnostics = Diagnostics()
    statements = list(parse_statements(Source(text, "m.rrap"), diagnostics))
    assert not diagnostics.errors
    return statements


def names(node):
    return [each.text for each in syntax.walk(node) if isinstance(each, syntax.Name)]


def test_walk_reaches_every_name_in_structures_settings_and_formulas():
    (block,) = parse("block b = kofn(m, repeat(c, copies in 1 .. total(w over d)), e)")
    assert names(block) == ["b", "m", "c", "copies", "w", "d", "e"]


def test_transform_copies_every_kind_of_node_and_shares_none():
    for path in (ROOT / "tests" / "language").glob("everything*.rrap"):
        for statement in parse(path.read_text("utf-8")):
            before = list(syntax.walk(statement))
            after = list(syntax.walk(syntax.transform(statement, lambda _: None)))
            assert list(map(type, after)) == list(map(type, before))
            assert [getattr(x, "at", None) for x in after] == [
                getattr(x, "at", None) for x in before
            ]
            assert not {*before} & {*after}


def test_transform_replaces_nodes_once_and_measures_the_formula_again():
    param, other = parse("param y = 2 * exp(x)\nparam z = x + u")

    def replacement(node):
        return other.value if isinstance(node, syntax.Name) and node.text == "x" else None

    changed = syntax.transform(param, replacement)
    assert names(changed) == ["y", "x", "u"]
    assert (changed.value.size, changed.value.depth) == (6, 3)
    assert names(param) == ["y", "x"]
    assert (param.value.size, param.value.depth) == (4, 2)
