import pickle
import subprocess
import sys
from itertools import product

import networkx as nx
import pytest
from matplotlib.figure import Figure

import rrapdsl
from tests.cli.running import run
from tests.report.samples import BLOCKS, EXAMPLES

PAIR = """
param budget = 8
default n in 1 .. 3
component a { r = 0.9, c = 2 }
component b { r = 0.8, c = 1 }
system series(a, b)
resource cost = sum(c * n)
maximize reliability
subject to cost <= budget
"""
RESULTS = {
    "solve": (lambda m, _: rrapdsl.solve(m), "n", [2, 3]),
    "search": (lambda m, _: rrapdsl.solve(m, "ga", iterations=5), "component", ["a", "b"]),
    "infeasible": (lambda m, _: rrapdsl.solve(rrapdsl.parse(PAIR, {"budget": 2})), "n", []),
    "verify": (lambda m, _: rrapdsl.verify(m, n=[3, 3]), "verdict", ["infeasible"]),
    "claim": (lambda m, _: rrapdsl.verify(m, claim="0.9999"), "verdict", ["impossible"]),
    "analyze": (lambda m, _: rrapdsl.analyze(m, n=[1, 1]), "birnbaum", pytest.approx([0.8, 0.9])),
    "structure": (lambda m, _: rrapdsl.analyze(m), "cut", [["a"], ["b"]]),
    "pareto": (lambda m, _: rrapdsl.pareto(m, "cost"), "cost", [3, 4, 5, 6, 7]),
    "sweep": (lambda m, _: rrapdsl.sweep(m, {"budget": [3, 4]}, jobs=1), "n_b", [1, 2]),
    "study": (
        lambda m, out: rrapdsl.study(m, algo="ga", out=out, runs=2, iterations=3, jobs=1),
        "algorithm",
        ["ga", "ga"],
    ),
}


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_is_a_frame_a_page_and_a_figure(name, tmp_path):
    make, column, expected = RESULTS[name]
    result = make(rrapdsl.parse(PAIR), tmp_path / "study")
    assert result.to_frame()[column].tolist() == expected
    page = result.to_html(tmp_path / "page.html")
    assert page.startswith("<!doctype html>")
    assert (tmp_path / "page.html").read_text(encoding="utf-8") == page
    figure = result.plot()
    assert isinstance(figure, Figure)
    assert figure.axes[0].lines or figure.axes[0].patches


def test_a_page_is_that_of_the_command_and_never_replaces_the_model(tmp_path):
    model = tmp_path / "pair.rrap"
    model.write_text(PAIR, encoding="utf-8")
    run("solve", model, "--html", tmp_path / "page.html")
    solution = rrapdsl.solve(model)
    assert solution.to_html() == (tmp_path / "page.html").read_text(encoding="utf-8")
    with pytest.raises(rrapdsl.ModelError, match="is an input"):
        solution.to_html(model)


def test_an_unpickled_result_has_its_outputs_though_no_report_was_imported():
    script = """import pickle, sys
result = pickle.load(sys.stdin.buffer)
assert not [name for name in sys.modules if name.startswith("rrapdsl.report")]
print(result.to_frame()["n"].tolist(), result.to_html()[:15], type(result.plot()).__name__)"""
    sent = pickle.dumps(rrapdsl.solve(rrapdsl.parse(PAIR)))
    ran = subprocess.run([sys.executable, "-c", script], input=sent, capture_output=True)
    assert ran.stdout.strip() == b"[2, 3] <!doctype html> NotebookFigure", ran.stderr


@pytest.mark.parametrize("command", ["solve", "check"])
def test_piped_text_needs_nothing_of_a_page(command):
    script = f"""import sys
from rrapdsl.cli.main import main
assert main(["{command}", "series"]) == 0
heavy = "rich", "jinja2", "matplotlib", "rrapdsl.report.sections", "rrapdsl.tasks.breakdown.design"
print([name for name in heavy if name in sys.modules])"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ran.stdout.splitlines()[-1:] == ["[]"], ran.stderr


def test_pandas_is_optional():
    script = """import sys; sys.modules["pandas"] = None
import rrapdsl
result = rrapdsl.analyze(rrapdsl.parse("component a { r = 0.9 }\\nsystem a"))
result.to_html()
result.to_frame()"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ran.stderr.splitlines()[-1].startswith("ImportError: to_frame needs pandas")


def test_draw_shows_a_design_and_writes_a_file(tmp_path):
    model = rrapdsl.parse(BLOCKS)
    picture = rrapdsl.draw(model, rrapdsl.solve(model), tmp_path / "site.svg")
    assert picture._repr_svg_() == (tmp_path / "site.svg").read_text(encoding="utf-8")
    for words in ("source: standby, switch 0.98", "supply: one of 2", ">or<", ">absent<", "twin, "):
        assert words in picture.svg
    assert ">absent<" not in rrapdsl.draw(model).svg


def test_a_network_keeps_its_shape_and_its_data(tmp_path):
    graph = rrapdsl.to_networkx(EXAMPLES / "water.rrap")
    lines = (EXAMPLES / "mains.csv").read_text(encoding="utf-8").splitlines()[1:]
    assert type(graph) is nx.Graph
    assert graph.number_of_edges() == len(lines)
    for tail, head, km in (line.split(",") for line in lines):
        assert graph[tail][head]["km"] == float(km)
    bridge = rrapdsl.to_networkx("bridge")
    assert bridge["a"]["b"].items() >= {"component": "c5", "w": 9, "r_min": 0.5}.items()
    nx.write_graphml(rrapdsl.to_networkx(rrapdsl.parse(BLOCKS)), tmp_path / "site.graphml")


@pytest.mark.parametrize(
    "system",
    [
        "series(a, kofn(2, b, series(c, a), d))",
        "parallel(a, network among all { x -- y : b, y -- z : series(c, a), z -- x : d })",
        "series(a, network from s to t { s -> m : b, t -> m : c, m -- t : d, s -> t : c })",
    ],
)
def test_a_block_diagram_works_when_the_system_does(system):
    parts = "".join(f"component {name} {{ r = 0.5 }}\n" for name in "abcd")
    model = rrapdsl.parse(f"{parts}system {system}")
    graph, paths = rrapdsl.to_networkx(model), rrapdsl.analyze(model).minimal_paths
    for state in product((False, True), repeat=4):
        working = {name for name, works in zip("abcd", state, strict=True) if works}
        reached = {graph.graph["source"]}
        for _, (node, data) in product(graph, graph.nodes.items()):
            if data["kind"] != "component" or data["component"] in working:
                reached |= (
                    {node} if len(reached & set(graph.pred[node])) >= data["inputs"] else set()
                )
        assert (graph.graph["target"] in reached) == any(set(x) <= working for x in paths)
