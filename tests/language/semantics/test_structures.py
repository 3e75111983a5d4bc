import pytest

from rrapdsl.language.reader import parse_model
from rrapdsl.model.structure import Block, Part
from tests.language.reading import only_error, read, warnings_of, with_pair


def shape(node):
    if isinstance(node, Part):
        return node.name
    if isinstance(node, Block):
        return {node.name: shape(node.body)}
    return (node.k, *map(shape, node.members))


def edges(network):
    return [(e.tail, e.head, e.directed, e.label and shape(e.label)) for e in network.edges]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("system a", "a"),
        ("system series(a, parallel(b, a))", (2, "a", (1, "b", "a"))),
        ("param m = 1¶twin c of a¶system kofn(m + 1, all)", (2, "a", "b", "c")),
        ("system paths({a, b}, {b})", (1, (2, "a", "b"), (1, "b"))),
        ("system cuts({a, b}, {b})", (2, (1, "a", "b"), (1, "b"))),
        ('system "x 1"¶block "x 1" = y¶block y = "a"', {"x 1": {"y": "a"}}),
    ],
)
def test_forms(text, expected):
    assert shape(read(text).system) == expected


def test_a_block_used_twice_is_one_object():
    system = read("block x = series(a, b)¶system parallel(x, series(x, a))").system
    assert system.members[0] is system.members[1].members[0]


def test_a_network_of_labelled_edges():
    model = read(
        'system network from 1 to "t 2" {¶1 -- x : a, 1 -- x : b¶x -> "t 2" : series(all)}'
    )
    assert model.system.terminals == ("1", "t 2")
    assert model.system.nodes == {"1": None, "x": None, "t 2": None}
    assert edges(model.system) == [
        ("1", "x", False, "a"),
        ("1", "x", False, "b"),
        ("x", "t 2", True, (2, "a", "b")),
    ]


def test_a_block_diagram_is_written_as_drawn():
    model = read(
        "block k = b¶system network from s to t { junction x,¶y, s -> a -- x → y -> k -> t }"
    )
    failing = {name: shape(node) for name, node in model.system.nodes.items() if node}
    assert failing == {"a": "a", "k": {"k": "b"}}
    assert edges(model.system)[:2] == [("s", "a", True, None), ("a", "x", False, None)]
    assert not model.warnings


@pytest.mark.parametrize(("among", "terminals"), [("all", "xyz"), ("z, x", "zx")])
def test_terminals(among, terminals):
    model = read(f"system network among {among} {{ x -- y : a, y -- z : b }}")
    assert model.system.terminals == tuple(terminals)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("system series(a, bb)", "did you mean `b`?"),
        ("system all", "series(all)"),
        ("system a¶system b", "one `system`"),
        ("system kofn(3, a, b)", "3 out of 2"),
        ("system kofn(0, a, b)", "0 out of 2"),
        ("system kofn(1.5, a, b)", "whole number"),
        ("system kofn(2, a)", "set its `k`"),
        ("block x = series(a, y)¶block y = x", "depends on itself"),
        ("block x = network from s to t { s -> x -> t }", "depends on itself"),
        ("system network from s to t {}", "no edges"),
        ("system network from s to u { s -- t : a }", "terminal `u`"),
        ("system network from s to s { s -- t : a }", "twice"),
        ("system network among s { s -- t : a }", "two terminals"),
        ("system network among all { s -> t : a }", "directed"),
        ("system network from s to t { s -> a -> bb -> t }", "junction bb"),
        ("system network from s to t { s -- x : a, x -- t }", "junction x"),
        ("system network from s to t { junction x¶y¶s -> t }", "stands alone"),
        ("system network from s to t { junction a, s -> a -> t }", "junction never fails"),
        ("system network from s to t { s -- a : b, a -- t : series(a) }", "both a node and"),
        ("system network from s to t { t -> s : a }", "no path leads from `s` to `t`"),
        ("system network among all { s -- t : a, u -- v : b }", "to `u` or `v`"),
        ("component c { r = 0, w = 1 }", "can never work: every unit of `c` is sure to fail"),
        ("component c { r = 1, n = 0, w = 1 }¶twin d of c¶system kofn(2, a, c, d)", "never work"),
        ("component s { q = 1, w = 1 }¶system network from s to t { s -- t : a }", "never work"),
    ],
)
def test_refusals(text, words):
    assert words in str(only_error(with_pair(text)))


def test_a_model_needs_components_and_a_system():
    assert "no components" in only_error("# nothing").message
    assert "no `system`" in only_error("component a { r = 1 }").message


def test_a_part_that_never_works_may_be_one_of_a_parallel():
    assert len(read("component c { r = 0, w = 1 }¶system parallel(all)").components) == 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("system a", "does not use `b`"),
        ("twin c of a¶system series(a, b)", "does not use `c`"),
        ("system parallel(a, a, b)", "same physical thing"),
        ("system network from s to t { s -- t : a, s -- x : b }", "`x` is a dead end"),
        ("system network from s to t { s -> a -> t, s -> b, t -> b }", "`b` is a dead end"),
        ("system network from s to t { junction x, s -> a -> b -> t }", "`x` is a dead end"),
        ("system network among all { Köln -- x : a, x -- koln : b }", "different from `Köln`"),
        ("block k = series(all)¶system network from s to t { s -- a : k, a -- t }", "an edge also"),
    ],
)
def test_warnings(text, words):
    model = read(text)
    assert len(model.warnings) == 1
    assert words in warnings_of(model)


def test_a_long_run_of_warnings_ends_in_a_count():
    parts = "\n".join(f"component c{i} {{ r = 1 }}" for i in range(100))
    warnings = parse_model(f"{parts}\nsystem c0").warnings
    assert len(warnings) == 11
    assert warnings[-1].message == "the system does not use `c11`; and 88 more like this"
