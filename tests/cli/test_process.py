"""What only a real process shows: imports, signals, pipes and terminals."""

import json
import os
import select
import signal
import subprocess
import sys

import pytest

import rrapdsl
from tests.tasks import samples

COMMAND = [sys.executable, "-m", "rrapdsl"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")


def execute(*arguments, **environment):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, env=os.environ | environment
    )


def read_until(terminal, words):
    seen = b""
    while words not in seen:
        assert select.select([terminal], [], [], 120)[0], seen
        seen += os.read(terminal, 4096)
    return seen


def test_the_version():
    assert execute("--version").stdout.decode().split() == ["rrapdsl", rrapdsl.__version__]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pyomo", "scipy", "sympy", "matplotlib"}),
        (["check", "bridge_fuzzy"], {"pyomo", "scipy", "sympy", "matplotlib"}),
        (
            ["solve", "series"],
            {"rrapdsl.search.engine", "rrapdsl.audit.certificate", "rrapdsl.openpsa.reader"},
        ),
        (["solve", "series", "--algo", "fa", "--polish"], {"scipy", "sympy", "matplotlib"}),
    ],
)
def test_heavy_libraries_stay_unimported(arguments, unwanted):
    script = (
        "import sys; from rrapdsl.cli.main import main; status = main(sys.argv[1:]);"
        "print(*sys.modules, file=sys.stderr); sys.exit(status)"
    )
    ran = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert ran.returncode == 0
    assert "rrapdsl.cli.parser" in ran.stderr.split()
    assert not unwanted & set(ran.stderr.split())


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/stdout")
def test_two_outputs_may_go_to_one_pipe():
    ran = execute("solve", "series", "--output", "/dev/stdout", "--html", "/dev/fd/1")
    assert ran.returncode == 0
    assert b'"status": "optimal"' in ran.stdout
    assert b"<!doctype html>" in ran.stdout


def test_an_ascii_terminal_gets_escapes(tmp_path):
    path = samples.saved(tmp_path, samples.BUDGET.replace("Three", "Öl 泵"))
    ran = execute("check", path, PYTHONIOENCODING="ascii")
    assert (ran.returncode, ran.stdout.splitlines()[0]) == (0, rb"Valid: \xd6l \u6cf5 in series")


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run([*COMMAND, "check", "series"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (0, b"")


def test_the_shell_completes_built_in_names():
    words = {"COMP_WORDS": "rrapdsl solve overspeed_", "COMP_CWORD": "2"}
    ran = execute(_RRAPDSL_COMPLETE="complete_bash", **words)
    assert ran.stdout.split() == [b"overspeed_cold", b"overspeed_fuzzy", b"overspeed_weighted"]


@posix_only
def test_ctrl_c_prints_the_best_design_and_the_bound_and_exits_130(tmp_path):
    terminal, attached = os.openpty()
    path = samples.saved(tmp_path, samples.BUDGET)
    endless = [*COMMAND, "solve", path, "--algo", "ga", "--iterations", "1000000000", "--json"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    process = subprocess.Popen(endless, stdout=subprocess.PIPE, stderr=attached, env=environment)
    try:
        read_until(terminal, b"searching  best 0.9999")
        process.send_signal(signal.SIGINT)
        document = json.loads(process.communicate(timeout=120)[0])
    finally:
        process.kill()
        os.close(attached)
        os.close(terminal)
    assert (process.returncode, document["stopped"]) == (130, "interrupted")
    assert document["unreliability_bound"] == pytest.approx(samples.BUDGET_Q, rel=1e-6, abs=0)
    assert document["design"].keys() == {"a", "b", "c"}
