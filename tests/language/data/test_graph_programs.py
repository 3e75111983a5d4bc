"""Networks as Gephi, yEd and Cytoscape save them."""

import networkx as nx
import pytest

import rrapdsl
from tests.language.data.samples import names, only_warning, refused, reliability

# A triangle of links with r = 0.9, from s to t: both routes, the long one alone, the short alone.
BOTH, LONG, SHORT = 1 - 0.1 * (1 - 0.81), 0.81, 0.9
TRIANGLE = [("s", "a"), ("a", "t"), ("t", "s")]
YED = "http://www.yworks.com/xml/graphml"


def model(word="", braces="", ends="from s to t"):
    return f"default r = 0.9¶system network {ends} {{ {word} edges from FILE {braces} }}¶"


def table(header, *marks):
    rows = (f"{a},{b},{mark}¶" for (a, b), mark in zip(TRIANGLE, marks, strict=True))
    return f"from,to,{header}¶{''.join(rows)}"


def graphml(nodes, edges, keys, default="undirected"):
    """Nodes are (id, data) and edges (source, target, data). `keys` has each key's type."""

    def data(values):
        return "".join(f'<data key="{key}">{value}</data>' for key, value in values.items())

    return (
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="{YED}">'
        + "".join(f'<key id="{x}" attr.name="{x}" attr.type="{kind}"/>' for x, kind in keys.items())
        + f'<graph edgedefault="{default}">'
        + "".join(f'<node id="{key}">{data(values)}</node>¶' for key, values in nodes)
        + "".join(f'<edge source="{a}" target="{b}">{data(x)}</edge>¶' for a, b, x in edges)
        + "</graph></graphml>"
    )


def gml(*edges, top='Creator "yFiles"¶graph [ directed 1'):
    nodes = "".join(f'node [ id {i} label "{x}" ]¶' for i, x in enumerate("sat"))
    links = (f"edge [ source {i} target {(i + 1) % 3} {x} ]¶" for i, x in enumerate(edges))
    return f"{top}¶{nodes}{''.join(links)}]"


def drawn(kind, *arrows):
    """The triangle as yEd saves it. Each edge has `<`, `>`, both or neither."""
    if kind == "gml":
        source, target = 'sourceArrow "standard"', 'targetArrow "standard"'
        marks = (f"{source if '<' in x else ''} {target if '>' in x else ''}" for x in arrows)
        return gml(*(f'graphics [ fill "#000000" {mark} ]' for mark in marks))
    edges = []
    for ends, marks in zip(TRIANGLE, arrows, strict=True):
        source, target = ("standard" if sign in marks else "none" for sign in "<>")
        line = f'<y:PolyLineEdge><y:Arrows source="{source}" target="{target}"/></y:PolyLineEdge>'
        edges.append((*ends, {"d": line}))
    return graphml([(x, {}) for x in "sat"], edges, {"d": "string"}, "directed")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (table("Type", "Directed", "Directed", "Directed"), LONG),
        (table("Type", "Directed", "Directed", "Undirected"), BOTH),
        (table("Art", "directed", "", "directed"), LONG),
        (table("one_way", "no", "no", "yes"), LONG),
        (table("directed", "TRUE", "TRUE", "FALSE"), BOTH),
    ],
)
@pytest.mark.parametrize("braces", ["", '{ from = "from", to = "to" }'])
def test_a_column_of_directions_is_followed_on_request(load, content, expected, braces):
    plain = load(content, model("", braces))
    assert reliability(plain) == BOTH and "`directed edges from`" in only_warning(plain)
    for word, value in (("directed", expected), ("undirected", BOTH)):
        advised = load(content, model(word, braces))
        assert (reliability(advised), advised.warnings) == (value, ())


@pytest.mark.parametrize("marks", [["Undirected"] * 3, ["fibre", "radio", "fibre"]])
def test_a_type_that_changes_nothing(load, marks):
    assert load(table("Type", *marks), model()).warnings == ()


def test_directed_edges_need_no_column_but_refuse_a_doubtful_one(load):
    assert reliability(load(table("km", 1, 2, 3), model("directed"))) == LONG
    assert "says `-1`" in refused(load, table("oneway", 1, -1, 1), model("directed"))
    assert "no edge a direction" in refused(load, table("oneway", 0, 0, 0), model("directed"))


def test_shared_edges_have_one_direction(load):
    def two(first, second):
        blocks = (f"network from s to t {{ shared {x} edges from FILE }}" for x in (first, second))
        return f"default r = 0.9¶system series({', '.join(blocks)})"

    assert reliability(load(table("km", 1, 2, 3), two("directed", "directed"))) == LONG
    assert "directs them otherwise" in refused(load, table("km", 1, 2, 3), two("directed", ""))


@pytest.mark.parametrize("kind", ["graphml", "gml"])
@pytest.mark.parametrize(
    ("arrows", "expected"),
    [((">", ">", ""), BOTH), ((">", ">", "<>"), BOTH), (("<", ">", "<"), SHORT)],
)
def test_arrows_are_followed_on_request(load, kind, arrows, expected):
    content, name = drawn(kind, *arrows), f"net.{kind}"
    plain = load(content, model(), name)
    assert reliability(plain) == LONG and "though it is drawn" in only_warning(plain)
    assert reliability(load(content, model("directed"), name)) == expected


@pytest.mark.parametrize("kind", ["graphml", "gml"])
def test_plain_lines(load, kind):
    name, content = f"net.{kind}", drawn(kind, "", "", "")
    assert load(drawn(kind, ">", ">", ">"), model(), name).warnings == ()
    advised = load(content, model("undirected"), name)
    assert (reliability(advised), advised.warnings) == (BOTH, ())
    assert "`undirected edges from`" in refused(load, content, model(ends="among all"), name)
    cut = content.replace('source="t" target="s"', 'source="s" target="t"')
    cut = cut.replace("source 2 target 0", "source 0 target 2")
    error = refused(load, cut, model(ends="from t to s"), name)
    assert "drawn without an arrow" in error and "`undirected edges from`" in error
    assert reliability(load(cut, model("undirected", ends="from t to s"), name)) == BOTH


def test_a_mixed_graph_in_gephis_gml(load):
    content = gml("directed 0", "directed 0", "directed 1", top="graph¶[¶  Creator Gephi")
    assert "`directed edges from`" in only_warning(load(content, model(), "net.gml"))
    assert reliability(load(content, model("directed"), "net.gml")) == LONG


def coloured(red):
    colour = {"r": red, "g": 153, "b": 153}
    nodes = [(x, {**colour, "size": 10.0, "x": 1.5, "y": 2.5, "own": 0.8}) for x in "sat"]
    keys = dict.fromkeys("rgb", "int") | dict.fromkeys(["size", "x", "y", "own", "weight"], "float")
    return graphml(nodes, [(*ends, {**colour, "weight": 1.0}) for ends in TRIANGLE], keys)


def test_a_colour_is_no_reliability(load):
    nodes = "components from FILE¶"
    expected = 0.81 * (1 - 0.1 * (1 - 0.9**3))
    given = {"net": nx.parse_graphml(coloured(153).replace("¶", ""))}
    text = (nodes + model()).replace("FILE", '"net"').replace("¶", "\n")
    for read in (
        load(coloured(153), nodes + model(), "net.graphml"),
        rrapdsl.parse(text, data=given),
    ):
        assert (reliability(read), read.warnings) == (expected, ())
    assert load(coloured(153), model(), "net.graphml").warnings == ()
    for red in (0, 1):
        read = load(coloured(red), model(), "net.graphml")
        assert reliability(read) == BOTH and "taken for a colour" in only_warning(read)
    assert reliability(load(coloured(1), model(braces='{ r = "r" }'), "net.graphml")) == 1


@pytest.mark.parametrize("name", ["size", "weight"])
def test_an_attribute_that_gephi_wrote_overrules_a_default(load, name):
    text = f"components from FILE¶{model()}default {name} = 3¶minimize sum({name} * n)"
    assert f"reads `{name}`, which Gephi" in only_warning(load(coloured(9), text, "net.graphml"))


def numbered(key="name"):
    nodes = [(61, {key: "s"}), (63, {key: "a"}), (65, {key: "t"})]
    return graphml(nodes, [(61, 63, {}), (63, 65, {})], {key: "string"})


@pytest.mark.parametrize("key", ["name", "shared name"])
@pytest.mark.parametrize(
    ("ends", "nodes"),
    [("from s to t", "s a t"), ("from 61 to 65", "61 63 65"), ("among all", "61 63 65")],
)
def test_nodes_go_by_number_or_by_name_as_the_model_does(load, key, ends, nodes):
    read = load(numbered(key), "components from FILE¶" + model(ends=ends), "net.graphml")
    assert (names(read)[:3], reliability(read), read.warnings) == (nodes.split(), 0.9**5, ())


def test_a_note_where_names_change_what_numbers_gave(load):
    text = "component a { r = 0.5 }¶" + model(ends="among all")
    read = load(numbered(), text, "net.graphml")
    assert reliability(read) == 0.81 * 0.5 and "the node 63 is `a`" in only_warning(read)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("net.xml", "<network><link/></network>"),
        ("net.gexf", '<gexf xmlns="http://gexf.net/1.3"/>'),
        ("net.gml", '<?xml version="1.0"?><map/>'),
        ("net.csv", '<?xml version="1.0"?><network/>'.encode("utf-16")),
    ],
)
def test_other_xml(load, name, content):
    assert "this is XML, but not GraphML" in refused(load, content, model(), name)


def test_graphml_under_any_name(load):
    assert reliability(load(numbered(), model(), "net.txt")) == LONG


def test_an_undirected_graph_from_python_cannot_be_directed():
    text = model("directed").replace("FILE", '"net"').replace("¶", "\n")
    graph = nx.Graph([(*ends, {"Type": "Directed"}) for ends in TRIANGLE])
    assert "give a DiGraph" in refused(rrapdsl.parse, text, data={"net": graph})
