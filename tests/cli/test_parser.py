"""Every spelling of a command line is read as it was released."""

from pathlib import Path

import pytest

from rrapdsl.cli.commands import COMMANDS
from rrapdsl.cli.parser import Parser
from tests.cli.running import run


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("solve m", {"model": "m", "algo": "exact", "bound": True, "seed": 0, "set": {}}),
        ("solve --gap=0.5 m --no-bound --no-bound", {"gap": 0.5, "bound": False}),
        ("solve m --runs 2 --runs 3.0", {"runs": 3}),
        ("solve m --set=a=1 --set b=x=y", {"set": {"a": "1", "b": "x=y"}}),
        ("solve -- --json", {"model": "--json", "json": False}),
        ("solve -", {"model": "-"}),
        ("verify m --claim -1e-3 --n -,3", {"claim": "-1e-3", "n": "-,3"}),
        ("verify m --claim --json", {"claim": "--json", "json": False}),
        ("verify m --json saved.json", {"design": Path("saved.json"), "method": None}),
        ("verify m --units a=A --units b=B", {"units": ["a=A", "b=B"]}),
        ("draw m -o a.svg", {"output": Path("a.svg")}),
        ("draw -oa.svg m", {"output": Path("a.svg")}),
        ("study a --algo fa b --out o c --algo cs", {"models": [*"abc"], "algo": ["fa", "cs"]}),
        ("import a.xml -o m.rrap b.xml", {"files": [Path("a.xml"), Path("b.xml")]}),
    ],
)
def test_a_line_is_read(line, expected):
    name, *words = line.split()
    values = Parser(f"rrapdsl {name}", COMMANDS[name].options).parse(words)
    assert {keyword: values[keyword] for keyword in expected} == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--vers", "No such option: --vers (Possible options: --version)"),
        ("--", "Missing command."),
        ("solve bridge --cross", "No such option: --cross"),
        ("solve bridge -x", "No such option: -x"),
        ("solve bridge --gap", "Option '--gap' requires an argument."),
        ("solve bridge --gap=", "Invalid value for '--gap': '' is not a number."),
        ("solve bridge --runs 1.5", "Invalid value for '--runs': '1.5' is not a whole number."),
        ("solve bridge --polish=1", "Option '--polish' does not take a value."),
        ("solve bridge a b", "Got unexpected extra argument(s) (a b)"),
        ("draw bridge", "Missing option '--output' / '-o'."),
        ("audit bridge", "Missing argument 'FILE'."),
        ("study", "Missing argument 'MODEL...'."),
        ("solve -hx", "No such option: -x"),
    ],
)
def test_a_bad_line_is_refused_and_points_to_the_help(line, message):
    ran = run(*line.split())
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
    assert "--help`" in ran.err


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_shows_every_option_within_80_columns(name):
    ran = run(name, "-h")
    assert ran.status == 0
    assert {option.flag for option in COMMANDS[name].options} <= set(ran.out.split())
    assert max(map(len, ran.out.splitlines())) <= 80


def test_short_flags_may_be_run_together():
    ran = run("draw", "bridge", "-ho", "a.svg")
    assert (ran.status, ran.out) == (0, run("draw", "--help").out)


def test_no_arguments_list_the_commands():
    ran = run()
    assert ran.status == 0
    assert set(COMMANDS) <= set(ran.out.split())
