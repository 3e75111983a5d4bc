"""One page of every kind, made once."""

import pytest

import rrapdsl
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.solve.plan import SolvePlan
from rrapdsl.tasks.solve.run import run_solve
from tests.cli.running import run
from tests.report.html.document import LONG_NAME, TITLE, Document
from tests.report.samples import BLOCKS, EXAMPLES

JOBS = "plant_room", "safety_loop", "satellite", "demand_curve"
PAIR = """
default n in 1 .. 3
component a { r = 0.9, c = 2 }
component b { r = 0.8, c = 1 }
system series(a, b)
resource cost = sum(c * n)
"""
MODELS = {
    "pair": PAIR + "maximize reliability\nsubject to { cost <= 8, sum(n) >= 2, a.n == 2 }",
    "tight": PAIR + "maximize reliability\nsubject to { cost <= 4, reliability >= 0.99 }",
    "fuzzy": PAIR + "credibility 0.9\nmaximize reliability\nsubject to cost <= tri(7, 8, 9)",
    "weighted": PAIR + "minimize 50 * unreliability + 0.5 * cost",
    "tiny": f'''model "{TITLE}"
        default n in 1 .. 4
        component "{TITLE}" {{ q = 1e-10 }}
        component "{LONG_NAME}" {{ q = 1e-30 }}
        system series(all)
        resource cost = sum(n)
        minimize cost
        subject to unreliability <= 4e-20''',
    "varied": PAIR + "param budget = 8\nmaximize reliability\nsubject to cost <= budget",
    "blocks": BLOCKS,
    "perfect": "component a { r = 1, n in 1 .. 2 }\nsystem a\nmaximize reliability",
    "huge": "default n in 1 .. 2\ndefault r = 0.9999\ncomponents {\nname\n"
    + "".join(f"p{index}\n" for index in range(2000))
    + "}\nsystem series(all)\nmaximize reliability",
}
SEARCH = "--algo", "ga", "--population", 8, "--iterations", 10
COMMANDS = {
    "optimal": ("solve", "pair"),
    "bound": ("bound", "pair"),
    "searched": ("solve", "pair", *SEARCH, "--runs", 3),
    "beaten": ("solve", "series", *SEARCH),
    "unbounded": ("solve", "weighted", *SEARCH, "--no-bound"),
    "infeasible": ("solve", "tight"),
    "unknown": ("solve", "tight", *SEARCH, "--no-bound"),
    "fuzzy": ("solve", "fuzzy", "--method", "cuts"),
    "tiny": ("solve", "tiny", *SEARCH),
    "perfect": ("solve", "perfect", *SEARCH),
    "huge": ("solve", "huge", *SEARCH, "--no-bound"),
    "network": ("solve", "bridge", *SEARCH, "--no-bound"),
    "long": ("solve", "large50", *SEARCH, "--no-bound"),
    "broken": ("verify", "pair", "--n", "3,3"),
    "outside": ("verify", "pair", "--n", "2,9"),
    "claim": ("verify", "pair", "--claim", "0.99999"),
    "claims": ("verify", "pair", "claims"),
    "front": ("pareto", "weighted", "--over", "cost"),
    "blocks": ("solve", "blocks"),
    "analysis": ("analyze", "pair", "--n", "2,3"),
    "what if": ("sweep", "varied", "--vary", "budget=2:9:1", "--jobs", 1),
    **{name: ("solve", EXAMPLES / f"{name}.rrap") for name in JOBS},
    "no front": ("pareto", "tight", "--over", "cost"),
}
STUDIES = {
    "sweep": (
        *("weighted", "--algo", "pso", "--runs", 2, "--population", 3, "--iterations", 1),
        *("--grid", "pso.w=0.1:1:0.1", "--grid", "pso.c1=0.1:1:0.1", "--grid", "pso.c2=1,2,3"),
    ),
    "alike": ("tiny", "tight", "--algo", "ga,pso", "--runs", 3, "--iterations", 20),
}


@pytest.fixture(scope="session")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    files = {name: folder / f"{name}.rrap" for name in MODELS} | {"claims": folder / "claims.csv"}
    for name, text in MODELS.items():
        files[name].write_text(text, encoding="utf-8")
    rows = f"label,n\n{TITLE},2 3\n_{LONG_NAME},2 1\nover,3 3\n"
    files["claims"].write_text(rows, encoding="utf-8")

    def page(words, flag, path, file=""):
        ran = run(*(files.get(word, word) for word in words), flag, path)
        assert ran.status in (0, 1), ran.err
        return Document((path / file).read_text(encoding="utf-8"), ran.out)

    made = {name: page(words, "--html", folder / "out.html") for name, words in COMMANDS.items()}
    for name, words in STUDIES.items():
        made[name] = page(("study", *words, "--jobs", 1), "--out", folder / name, "report.html")
    stop, model = Stop(), rrapdsl.load("bridge")
    stop.interrupt.set()
    made["interrupted"] = Document(run_solve(model, SolvePlan(algo="fa"), stop).to_html(), "")
    return made
