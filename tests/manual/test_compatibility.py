"""What format 1 promised. Add to the product freely, but never rewrite the files in format_1."""

import inspect
import json
import math
from pathlib import Path

import pytest

import rrapdsl
from rrapdsl.cli.commands import COMMANDS
from tests.cli.running import run

STORED = Path(__file__).parent / "format_1"
MODEL, RESULT = STORED / "plant.rrap", STORED / "result.json"
SEARCH = "--algo", "ga", "--runs", 2, "--iterations", 5


def promised(name):
    return set((STORED / f"{name}.txt").read_text(encoding="utf-8").splitlines())


def python_names():
    for name in rrapdsl.__all__:
        yield name
        if inspect.isfunction(function := getattr(rrapdsl, name)):
            for place, each in enumerate(inspect.signature(function).parameters.values()):
                yield f"{name} {each.name}" + f" {place}" * (each.kind != each.KEYWORD_ONLY)


def flags():
    for name, command in COMMANDS.items():
        spellings = (flag for option in command.options for flag in (option.flag, option.short))
        yield from (f"{name} {flag}" for flag in spellings if flag.startswith("-"))


def paths(value, path):
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from paths(item, path)


def fields(folder):
    commands = [
        ("solve", MODEL, *SEARCH),
        ("bound", MODEL),
        ("check", MODEL),
        ("verify", MODEL, RESULT, "--set", "budget=10"),
        ("analyze", MODEL, "--design", RESULT),
        ("pareto", MODEL, "--over", "cost", "--points", 1),
        ("study", MODEL, *SEARCH, "--grid", "ga.mutation=0.1,0.2", "--out", folder / "study"),
        ("draw", MODEL, "-o", folder / "plant.svg"),
        ("models",),
        ("check", folder / "absent.rrap"),
    ]
    for command in commands:
        yield from paths(run(*command, "--json").json(), command[0])


def test_the_python_names_and_arguments_remain():
    assert not promised("python") - set(python_names())


def test_the_flags_remain():
    assert not promised("flags") - set(flags())


def test_the_json_fields_remain(tmp_path):
    assert not promised("fields") - set(fields(tmp_path))


def test_a_stored_model_and_its_result_keep_their_meaning(tmp_path):
    design = json.loads(RESULT.read_text(encoding="utf-8"))["design"]
    assert (design["sensor"]["n"], design["drive"]["n"]) == (3, 2)
    pumps, own = design["pump"]["units"], 0.95**0.9
    reliability = (
        (1 - 0.1 ** pumps.get("small", 0) * 0.03 ** pumps.get("large", 0))
        * (1 - design["valve"]["q"] ** design["valve"]["n"])
        * (0.95**0.1 * (3 * own**2 - 2 * own**3))
        * (0.9 * (1 - 0.99 * math.log(0.9)))
    )
    (finding,) = rrapdsl.verify(MODEL, RESULT).results
    assert finding.verdict == "optimal"
    assert finding.objective == pytest.approx(reliability, rel=1e-12, abs=0)
    assert rrapdsl.analyze(MODEL, RESULT).reliability == pytest.approx(
        reliability, rel=1e-12, abs=0
    )
    assert run("draw", MODEL, "--design", RESULT, "-o", tmp_path / "plant.svg").status == 0


def test_a_design_is_a_plain_dict():
    assert type(rrapdsl.solve(MODEL).design) is dict
