import pytest

from rrapdsl.model.expression import with_count
from rrapdsl.model.structure import Block, Part, part_names
from tests.language.reading import only_error, parse_model, read, warnings_of, with_pair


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


ABC = "default r = 0.9¶component a {}¶component b {}¶component c {}¶"


def counted(model):
    """The objective's terms at n = 1, by component."""
    ((_, total),) = model.objective.amount.sums
    names = [each.name for each in model.all_components]
    return {names[x.component]: with_count(x.formula, 1).value for x in total.terms}


def test_repeats_nest_and_come_innermost_first():
    model = parse_model(
        ABC
        + "block outer = repeat(series(repeat(a, copies = 2), b), copies in 0 .. 3, k in 1 .. 2)"
        "¶system parallel(outer, c)¶minimize outer.copies"
    )
    inner, outer = model.assemblies
    assert (inner.name, inner.levels, outer.name) == ("repeat(a, copies = 2)", (2,), "outer")
    assert [(x.choices, x.n_min, x.n_max) for x in outer.variants] == [
        ((("k", 1),), 1, 3),
        ((("k", 2),), 2, 3),
    ]
    assert outer.optional and counted(model) == {"outer": 1} and not model.warnings


def test_a_repeat_takes_no_defaults_and_its_k_can_follow_its_copies_or_a_param():
    model = parse_model(
        ABC + "default k in 1 .. 2¶default n = 2¶param need = 1"
        "¶block x = repeat(a, copies in 1 .. 3, k = copies - 1)"
        "¶system series(x, repeat(b, copies = 2, k = need), repeat(c, copies = 2))"
        "¶maximize reliability(with need = 3)"
    )
    found = [[[s.k for s in x.subsystems] for x in each.variants] for each in model.assemblies]
    assert found == [[[1, 1], [2, 2]], [[1, 3]], [[1, 1]]]


def test_alternatives_go_by_their_name_or_their_text():
    model = parse_model(ABC + 'block x = one_of("a", series(b,  c))¶system x')
    assert model.assemblies[0].options == ("a", "series(b, c)")


def test_a_standby_has_its_members_in_order_and_a_switch_for_each_setting():
    model = parse_model(
        ABC + "param s = 0.5¶system standby(c, a, b, switch = s)¶maximize reliability(with s = 1)"
    )
    (standby,) = model.assemblies
    assert [each.name for each in standby.members] == ["c", "a", "b"]
    assert [x.switch.value for x in standby.variants[0].subsystems] == [0.5, 1]


def test_a_blocks_twin_has_a_twin_of_every_part():
    model = parse_model(
        ABC + "twin north of east¶twin east of west¶block pair = parallel(a, b)"
        "¶block west = network from s to t { s -> pair -> t, s -- t : a }"
        "¶system series(c, parallel(west, east, north))¶minimize sum(n)"
    )
    assert {x.name: x.component for x in model.twins} == {
        "east.a": 0,
        "east.b": 1,
        "north.east.a": 0,
        "north.east.b": 1,
    }
    assert len(part_names(model.system)) == 7
    assert counted(model) == {"a": 3, "b": 3, "c": 1} and not model.warnings


@pytest.mark.parametrize(("over", "expected"), [("", 2), ("over east", 1), ("over east, west", 2)])
def test_the_twin_of_an_assembly_is_one_part_whose_insides_count_in_sums(over, expected):
    model = parse_model(
        ABC + "block bank = repeat(a, copies in 1 .. 2)¶block west = series(bank, b, c)"
        f"¶twin east of west¶system parallel(west, east)¶minimize sum(n {over})"
    )
    assert {x.name: x.component for x in model.twins} == {"east.bank": 3, "east.b": 1, "east.c": 2}
    assert counted(model) == dict.fromkeys("abc", expected) and not model.warnings


def test_what_is_inside_can_be_measured():
    model = parse_model(
        ABC + "block train = series(a, b, c)¶system repeat(train, copies = 2)"
        "¶maximize reliability(train) + reliability(a)"
    )
    assert [x.structure.name for x in model.measures] == ["train", "a"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("system series(repeat(a, copies = 2), a)", "`a` is inside `repeat(a, copies = 2)`"),
        ("block x = repeat(a, copies = 2)¶system series(all)", "also named outside"),
        ("block x = repeat(a, copies = 2)¶system a", "also named outside"),
        ("system repeat(a, copies = 2)¶block y = series(a, b)", "also named outside"),
        ("twin t of a¶system series(t, repeat(a, copies = 2))", "or its twin `t`"),
        ("system one_of(a, parallel(a, b))", "in two members of"),
        ("system series(one_of(a, b), standby(a, c))", "is in both"),
        ("system parallel(repeat(a, copies = 2), repeat(a, copies = 2))", "is in both"),
        ("system standby(a, a)", "in two members of"),
        ("system repeat(a)", "needs a number of copies"),
        ("system repeat(a, 3)", "copies in 2 .. 5"),
        ("system repeat(a, copies = 2, n = 1)", "takes no `n`"),
        ("system repeat(a, copies = 3, k = n)", "`n` belongs to a component"),
        ("system repeat(a, copies = 3, k in 1 .. 2 * r)", "`r` belongs to a component"),
        ("block x = repeat(a, copies = 1.5)¶system x", "copies of x is 1.5"),
        ("block x = repeat(a, copies = 2, k = 3)¶system x", "copies is at most 2"),
        ("block x = repeat(a, copies = 0)¶system x", "can never work"),
        ("block x = repeat(x, copies = 2)¶system x", "depends on itself"),
        ("block x = series(a, y)¶twin y of x¶system x", "depends on itself"),
        ("block x = series(all)¶twin y of x¶system x", "list the block's members"),
        ("block x = series(a)¶system x¶minimize x.copies", "only a block that is a `repeat`"),
        ("system standby(a, series(b, c))", "one component"),
        ("block x = b¶system standby(a, x)", "is not a component"),
        ("system standby(a, b, switch = 98)", "write 0.98"),
        ("system standby(a, b, switch in {0.9, 1})", "cannot be a decision"),
        ("amend b { n in 1 .. 2 }¶system standby(a, b)", "n of `b` can be 2"),
        ("amend b { r in 0.5 .. 0.9 }¶system standby(a, b)", "a range of r"),
        ("amend b { life = repairable(mtbf = 9, mttr = 1) }¶system standby(a, b)", "with repair"),
        ("system one_of(a, b)¶subject to sum(n) <= sum(r)", "how many of `a` are built"),
    ],
)
def test_refusals_of_assemblies(text, words):
    assert words in str(only_error(ABC + text))


@pytest.mark.parametrize(
    ("settings", "warns"),
    [
        ("copies in 1 .. copies, k = floor(copies / 2) + 1", True),
        ("copies = 5, k in 1 .. copies", True),
        ("copies = copies, k = copies - 1", False),
        ("copies = 3, k = copies - 1", False),
        ("copies in 1 .. copies", False),
    ],
)
def test_a_param_that_hides_a_repeat_s_copies_gets_a_warning(settings, warns):
    model = parse_model(f"param copies = 3¶component a {{ r = 0.9 }}¶system repeat(a, {settings})")
    assert ["is the param" in each.message for each in model.warnings] == [True] * warns
