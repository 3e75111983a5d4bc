"""GraphML and GML files, and tables and graphs that are given from Python."""

import pickle
from fractions import Fraction

import networkx as nx
import pytest

import rrapdsl
from rrapdsl.support import limits
from tests.language.data.samples import EDGES, names, only_warning, prices, refused, reliability

BRIDGE = [("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")]
BOTH_WAYS = 2 * 0.9**2 + 2 * 0.9**3 - 5 * 0.9**4 + 2 * 0.9**5
ONE_WAY = 2 * 0.9**2 + 0.9**3 - 3 * 0.9**4 + 0.9**5
NET = 'system network from s to t { edges from "net" }\n'
PARTS = 'components from "parts"\nsystem series(all)\nminimize sum(price * n)\n'
RECORDS = [{"name": "a", "r": 0.9, "price": 1.234}, {"name": "b", "q": 0.2, "price": 7}]


def bridge(kind=nx.Graph):
    return kind([(*ends, {"r": 0.9}) for ends in BRIDGE])


def graphml(body, keys="", default="undirected"):
    return (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
        '<key id="r" for="edge" attr.name="r" attr.type="double"><default>0.9</default></key>\n'
        f'<key id="l" for="node" attr.name="label" attr.type="string"/>{keys}\n'
        f'<graph edgedefault="{default}"><node id="s"/><node id="t"/>\n{body}</graph></graphml>'
    )


def gml(body):
    return f'graph [\nnode [ id 1 label "s" ]\nnode [ id 2 label "t" ]\n{body}\n]'


ST = '<edge source="s" target="t"/>'


@pytest.mark.parametrize(("kind", "expected"), [(nx.Graph, BOTH_WAYS), (nx.DiGraph, ONE_WAY)])
def test_the_bridge_in_every_form(load, kind, expected):
    graph = bridge(kind)
    models = [
        load("\n".join(nx.generate_graphml(graph)), EDGES, "net.graphml"),
        load("\n".join(nx.generate_gml(graph)), EDGES, "net.gml"),
        rrapdsl.parse(NET, data={"net": graph}),
    ]
    assert [(reliability(model), model.warnings) for model in models] == [(expected, ())] * 3


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (graphml(ST), 0.9),
        (graphml(ST).replace(' xmlns="http://graphml.graphdrawing.org/xmlns"', ""), 0.9),
        (graphml(ST).replace('for="edge"', 'for="all"').replace('"r" attr.t', '"R" attr.t'), 0.9),
        (graphml('<edge id="x" source="s" target="t"/>' * 2), 0.99),
        (graphml(ST + '<edge source="t" target="s" directed="true"/>'), 0.9),
        (graphml(ST + f'<node id="g"><graph>{ST}</graph></node>'), 0.99),
        (graphml('<edge source="s" target="t"><data key="r">0.5</data></edge>'), 0.5),
    ],
    ids=["default", "no namespace", "for all", "one id", "mixed", "nested", "own value"],
)
def test_graphml(load, content, expected):
    assert reliability(load(content, EDGES, "net.graphml")) == expected


def test_gml_with_parallel_edges_and_bare_exponents(load):
    content = gml(
        'edge [ source 1 target 2 q 1e-01 note "a\n\n[" ] edge [ source 2 target 1 q 0.2 ]'
    )
    model = load(content, EDGES, "net.gml")
    assert reliability(model) == 0.98
    assert [each.location.line for each in model.components] == [4, 6]


def test_a_name_stands_in_only_for_a_serial_id(load):
    key = '<key id="n" for="node" attr.name="name" attr.type="string"/>'
    nodes = "".join(f'<node id="{x}"><data key="n">{x}!</data></node>' for x in ("n0", "a"))
    edges = "".join(f'<edge source="s" target="{x}"/>' for x in ("n0", "a", "t"))
    model = load(graphml(nodes + edges, key), EDGES, "net.graphml")
    assert [edge.head for edge in model.system.edges] == ["n0!", "a", "t"]


def test_a_one_way_edge_that_is_drawn_without_an_arrow(load):
    key = '<key id="g" for="edge" yfiles.type="edgegraphics"/>'
    edge = ST[:-2] + '><data key="g"><Arrows source="none" target="none"/></data></edge>'
    model = load(graphml(edge, key, "directed"), EDGES, "net.graphml")
    assert "drawn without an arrow" in only_warning(model)


def test_nodes_with_one_label_stay_apart(load):
    nodes = "".join(f'<node id="{x}"><data key="l">hub</data></node>' for x in "ab")
    edges = '<edge source="s" target="a"/><edge source="b" target="t"/>'
    model = load(graphml(nodes + edges + ST), EDGES, "net.graphml")
    assert reliability(model) == 0.9
    assert "2 nodes have the label `hub`" in str(model.warnings[0])


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("graphml", graphml('<edge source="s" target="u"/>'), ":5: this edge ends at `u`"),
        ("graphml", graphml('<edge source="s"/>'), ":5:1: this element has no `target`"),
        ("graphml", graphml(ST[:-2] + '><data key="r">high</data></edge>'), ":5:1: this element's"),
        ("graphml", graphml(ST[:-2] + '><data key="r">95</data></edge>'), "write 0.95"),
        ("graphml", graphml('<node id="s"/>'), "two nodes have the id"),
        ("graphml", graphml("<hyperedge/>"), "hyperedges"),
        ("graphml", graphml("</graph><graph>"), "more than one graph"),
        ("graphml", graphml(""), "no edges"),
        ("graphml", graphml("<edge>"), "not well-formed"),
        ("graphml", "<graphml/>", "no GraphML graph"),
        ("gml", gml("edge [ source 1 target 3 ]"), ":4: this is not a GML graph: `this edge has"),
        ("gml", gml("edge [ source 1 target 2 r 0,9 ]"), ":4: this is not a GML graph"),
        ("gml", gml("a [" * 200), "the limit of 150"),
        ("gml", "graph 1", "not a GML graph"),
    ],
    ids=lambda each: each[:20],
)
def test_a_bad_graph(load, name, content, words):
    assert words in refused(load, content, EDGES, f"net.{name}")


def test_the_limit_on_a_graph(monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 4)
    assert "limit of 4 rows" in refused(rrapdsl.parse, NET, data={"net": bridge()})


def test_nodes_fail_only_as_components():
    graph = nx.Graph([("s", "a", {"r": 0.9}), ("a", "t", {"r": 0.8})])
    graph.nodes["a"]["r"] = 0.5
    assert "graph's nodes is not used" in only_warning(rrapdsl.parse(NET, data={"net": graph}))
    model = rrapdsl.parse(NET + 'components from "net"\ndefault r = 1', data={"net": graph})
    assert (reliability(model), model.warnings) == (0.36, ())


def test_a_node_without_edges_is_reported():
    graph = bridge()
    graph.add_node("island")
    assert "no edge touches `island`" in only_warning(rrapdsl.parse(NET, data={"net": graph}))


def test_a_list_of_dicts():
    records = [*RECORDS, {"name": "c", "r": Fraction(1, 3), "price": "2 * 4", "n": range(1, 4)}]
    model = rrapdsl.parse(PARTS, data={"parts": records})
    assert (prices(model), model.components[2].levels) == ([1.234, 7, 8], (1, 2, 3))


def test_a_dataframe_in_every_form():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(RECORDS)
    for form in (
        frame,
        frame.convert_dtypes(),
        frame.set_index("name"),
        frame.set_index("name").rename_axis(None),
        frame.astype({"r": "float32", "name": "category"}),
    ):
        model = rrapdsl.parse(PARTS, data={"parts": form})
        assert (names(model), prices(model), reliability(model)) == (["a", "b"], [1.234, 7], 0.72)


def test_the_digest_follows_the_data():
    changed = bridge()
    changed.edges["s", "a"]["r"] = 0.8
    graphs = [bridge(), bridge(), bridge(nx.DiGraph), changed]
    first, *others = (rrapdsl.parse(NET, data={"net": graph}).digest for graph in graphs)
    assert [digest == first for digest in others] == [True, False, False]


def test_a_model_with_data_can_be_pickled_and_studied(tmp_path):
    (tmp_path / "m.rrap").write_text(PARTS + "default n in 1 .. 2\nsubject to reliability >= 0.75")
    model = pickle.loads(pickle.dumps(rrapdsl.load(tmp_path / "m.rrap", data={"parts": RECORDS})))
    rrapdsl.study(model, algo="ga", out=tmp_path / "out", runs=2, iterations=5, jobs=1)
    assert (tmp_path / "out" / "runs.csv").read_text().count("9.468") >= 2


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"parts": "parts.csv"}, "of the type str"),
        ({"parts": [("a", 0.9)]}, 'data["parts"]:1: this row is of the type tuple'),
        ({"parts": []}, "no rows"),
        ({"parts": [{"name": "a", "r": 9, "price": 1}]}, 'data["parts"]:1:5: '),
        ({"part": RECORDS}, "`data` has only `part`"),
    ],
)
def test_bad_data(data, words):
    assert words in refused(rrapdsl.parse, PARTS, data=data)


def test_data_that_is_not_read():
    model = rrapdsl.parse(PARTS, data={"parts": RECORDS, "spares": RECORDS})
    assert "does not read `spares`" in only_warning(model)


@pytest.mark.parametrize("given", [3, None, b"bridge", {1: 2}])
@pytest.mark.parametrize(
    "name", ["load", "parse", "solve", "bound", "analyze", "compile", "verify"]
)
def test_a_model_of_the_wrong_type(name, given):
    with pytest.raises(rrapdsl.ModelError, match="cannot be of the type") as caught:
        getattr(rrapdsl, name)(given)
    assert isinstance(caught.value, TypeError)


def test_other_arguments_of_the_wrong_type(tmp_path):
    for call in (
        lambda: rrapdsl.study(3, algo="ga", out=tmp_path),
        lambda: rrapdsl.pareto(3, over="cost"),
        lambda: rrapdsl.load("bridge", ["T=1"]),
        lambda: rrapdsl.parse(PARTS, data=RECORDS),
    ):
        with pytest.raises(rrapdsl.ModelError, match="cannot be of the type"):
            call()
