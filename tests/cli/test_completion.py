"""Completion answers the scripts that users have installed, and installs new ones."""

import os
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.cli.running import run


@pytest.fixture
def ask(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def answer(shell, line, **more):
        words = line.split(" ")
        variables = {
            "_RRAPDSL_COMPLETE": f"complete_{shell}",
            "COMP_WORDS": line,
            "COMP_CWORD": str(len(words) - 1),
            "_TYPER_COMPLETE_ARGS": line,
            "_TYPER_COMPLETE_WORD_TO_COMPLETE": words[-1],
        }
        for name, value in (variables | more).items():
            monkeypatch.setenv(name, value)
        return run()

    return answer


@pytest.mark.parametrize(
    ("line", "offers"),
    [
        ("rrapdsl s", ["solve", "sweep", "study"]),
        ("rrapdsl --v", ["--version"]),
        ("rrapdsl solve bridge --cr", ["--cross-check"]),
        ("rrapdsl solve bridge --method ", ["decomposition", "paths", "cuts"]),
        ("rrapdsl solve bridge --algo ps", ["pso", "psso"]),
        ("rrapdsl solve bridge --algo=ps", ["--algo=pso", "--algo=psso"]),
        ("rrapdsl solve --gap 0.1 --polish overspeed_c", ["overspeed_cold"]),
        ("rrapdsl study series overspeed_c", ["overspeed_cold"]),
        ("rrapdsl verify bridge ", []),
        ("rrapdsl solve --nonsense ", []),
        ("rrapdsl nonsense ", []),
    ],
)
@pytest.mark.parametrize(
    ("shell", "separator"), [("bash", "\n"), ("fish", "\t"), ("powershell", ":::")]
)
def test_the_next_word_is_offered(ask, shell, separator, line, offers):
    ran = ask(shell, line)
    assert [each.split(separator)[0] for each in ran.out.splitlines()] == offers
    assert (ran.status, ran.err) == (0, "")


@pytest.mark.parametrize(
    ("words", "offers"),
    [
        ("rrapdsl solve bridge --algo = ps", ["pso", "psso"]),
        ("rrapdsl solve bridge --method =", ["decomposition", "paths", "cuts"]),
        ("rrapdsl solve --gap = 0.1 overspeed_c", ["overspeed_cold"]),
    ],
)
def test_bash_splits_a_flag_at_its_equals_sign(ask, words, offers):
    assert ask("bash", words).out.split() == offers


def test_fish_and_zsh_fall_back_on_files(ask):
    asking = {"_TYPER_COMPLETE_FISH_ACTION": "is-args"}
    assert ask("fish", "rrapdsl solve b", **asking).status == 0
    assert ask("fish", "rrapdsl verify bridge ", **asking).status == 1
    assert ask("zsh", "rrapdsl verify bridge ").out == "_files\n"


def test_a_files_name_is_quoted_for_zsh(ask, tmp_path):
    (tmp_path / "my $(plant).rrap").touch()
    assert "offers=('my $(plant).rrap')" in ask("zsh", "rrapdsl solve my").out


@pytest.mark.parametrize(
    ("shell", "script", "startup"),
    [
        ("bash", ".bash_completions/rrapdsl.sh", ".bashrc"),
        ("zsh", ".zfunc/_rrapdsl", ".zshrc"),
        ("fish", ".config/fish/completions/rrapdsl.fish", None),
    ],
)
def test_installing_twice_adds_one_line(monkeypatch, tmp_path, shell, script, startup):
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    monkeypatch.setattr("shellingham.detect_shell", lambda: (shell, shell))
    own = b"# caf\xe9"
    if startup:
        (tmp_path / startup).write_bytes(own)
    assert [run("--install-completion").status for _ in range(2)] == [0, 0]
    assert (tmp_path / script).read_text(encoding="utf-8") == run("--show-completion").out
    if startup:
        kept, _ = (tmp_path / startup).read_bytes().splitlines()
        assert kept == own


def test_an_unknown_shell_is_refused():
    ran = run("--show-completion", "tcsh")
    assert (ran.status, ran.out) == (2, "")
    assert "bash, zsh, fish" in ran.err


@pytest.mark.skipif(os.name != "posix" or not shutil.which("bash"), reason="needs bash")
def test_the_script_works_in_bash(tmp_path):
    program = tmp_path / "rrapdsl"
    program.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m rrapdsl "$@"\n')
    program.chmod(0o700)
    typing = f"COMP_WORDS=(rrapdsl ver); COMP_CWORD=1; _rrapdsl {program}; echo $COMPREPLY"
    script = run("--show-completion", "bash").out + typing
    assert subprocess.check_output(["bash", "-c", script], text=True) == "verify\n"
