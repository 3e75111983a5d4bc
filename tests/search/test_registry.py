import re
from dataclasses import asdict

import numpy as np
import pytest

from rrapdsl.search.engine import search
from rrapdsl.search.registry import ALGORITHMS, configure
from rrapdsl.support.diagnostics import ModelError
from tests.conftest import ROOT
from tests.search.samples import PAIR, VARIANT_NAMES, VARIANTS, problem_of


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize(("algorithm", "options"), VARIANTS, ids=VARIANT_NAMES)
def test_settings_are_enough_to_repeat_themselves(algorithm, options, preset):
    settings = configure(algorithm, options | {"preset": preset})
    assert configure(**asdict(settings)) == settings
    typed = {name: str(value) for name, value in settings.options.items()}
    assert configure(algorithm, typed) == settings


@pytest.mark.parametrize(
    ("algorithm", "given", "published"),
    [
        ("fa", {}, {"alpha": 0.5, "decay": 1, "beta0": 1, "gamma": 0.01, "population": 50}),
        ("fa", {"moves": "feasible"}, {"gamma": 0.1, "cap_r": 0.5, "cap_n": 2, "retries": 100}),
        ("cs", {}, {"pa": 0.25, "lambda": 1.5, "step": 1, "population": 10, "iterations": 1000}),
        ("sso", {}, {"cg": 0.4, "cp": 0.7, "cw": 0.9, "iterations": 1000}),
        ("pso", {}, {"w": 0.9, "c1": 2, "c2": 2}),
        ("psso", {}, {"w": 0.9, "c1": 2, "c2": 2, "cg": 0.4, "cp": 0.7, "cw": 0.9}),
        ("ga", {}, {"crossover": 0.8, "mutation": 0.2}),
        ("adap-pso", {}, {"population": 20, "flyers": 5 / 20, "w": 0.5, "c1": 2, "c2": 2}),
        ("adap-pso", {}, {"gamma": 1, "constraints": "penalty"}),
    ],
)
def test_the_paper_preset_has_the_published_settings(algorithm, given, published):
    settings = configure(algorithm, given | {"preset": "paper"})
    found = asdict(settings) | settings.options
    assert {name: found[name] for name in published} == published


def test_what_is_given_beats_the_preset():
    given = {"Preset": "Paper", "Cg": np.float32(0.25), "CW": " 1 "}
    settings = configure("sso", given, population=np.int64(7), evaluations=99)
    assert [settings.options[name] for name in ("cg", "cp", "cw")] == [0.25, 0.7, 1]
    assert (settings.population, settings.iterations, settings.evaluations) == (7, None, 99)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["psoo"], "did you mean `pso`.*adap-pso"),
        (["fa", {"alfa": 1}], "no option `alfa`.*did you mean `alpha`.*beta0, gamma"),
        (["cs", {"w": 1}], "its options are .*pa, step, lambda"),
        (["cs", {"population": 5}], "a setting of its own"),
        (["cs", {"pa": "1.5"}], "cannot be `1.5`.*from 0 to 1"),
        (["cs", {"pa": "nan"}], "cannot be `nan`"),
        (["cs", {"pa": "high"}], "cannot be `high`"),
        (["cs", {"pa": True}], "cannot be `True`"),
        (["cs", {"pa": None}], "cannot be `None`"),
        (["cs", {"step": 10**400}], "cannot be"),
        (["cs", {"pa": 0.1, "PA": 0.2}], "given twice"),
        (["fa", {"moves": "any"}], "`free` or `feasible`"),
        (["fa", {"moves": "feasible", "retries": 1.5}], "a whole number"),
        (["fa", {"cap_n": 1}], "no effect.*`moves=feasible`"),
        (["ga", {"phi": 1}], "no effect.*`constraints=penalty`"),
        (["psso", {"cg": 0.8, "cp": 0.7}], "out of order"),
        (["ga", {}, 1], "population cannot be 1"),
        (["ga", {}, 2.5], "population cannot be 2.5"),
        (["ga", {}, None, 0], "iterations cannot be 0"),
        (["ga", {}, None, None, -1], "evaluations cannot be -1"),
        (["ga", {}, None, 5, 5], "both iterations and evaluations"),
    ],
)
def test_bad_settings_are_refused_with_the_remedy(arguments, message):
    with pytest.raises(ModelError, match=message):
        configure(*arguments)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_manual_gives_each_option_with_its_default_and_paper_value(algorithm):
    manual = (ROOT / "docs" / "reference" / "algorithms.md").read_text(encoding="utf-8")
    section = manual.split(f"\n## `{algorithm}`")[1].split("\n## ")[0]
    default, paper = (configure(algorithm, {"preset": name}) for name in ("default", "paper"))
    sizes = (f"{s.population} × {s.iterations:,}" for s in (default, paper))
    assert "| {} | {} |".format(*sizes) in manual.split(f"| `{algorithm}` |")[1].split("\n")[0]
    for name in default.options.keys() - {
        "preset",
        "constraints",
        "phi",
        "until",
        "rate",
        "catalogues",
    }:
        values = (settings.options[name] for settings in (default, paper))
        cells = (f"`{value}`" if isinstance(value, str) else f"{value:g}" for value in values)
        assert f"| `{name}` | {' | '.join(cells)} |" in section


def test_the_guides_example_is_an_algorithm_that_improves(monkeypatch):
    page = (ROOT / "docs" / "developers" / "adding-an-algorithm.md").read_text(encoding="utf-8")
    names = {"__name__": __name__}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    monkeypatch.setitem(ALGORITHMS, "climb", names["ALGORITHM"])
    (run,) = search(problem_of(PAIR), configure("climb", iterations=50)).runs
    assert run.evaluations == 20 * 51
    assert run.loss < run.history.losses[0]
