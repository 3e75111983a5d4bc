"""Everything that the manual shows is run. The developers' guide gives the conventions."""

import io
import re
import runpy
import shlex
import shutil
import sys
from contextlib import redirect_stdout
from pathlib import Path
from unittest.mock import patch
from urllib.parse import unquote, urlsplit

import pytest

import rrapdsl
from rrapdsl.tasks.outline import check
from tests.cli.running import run
from tests.manual.pages import PAGES, README, ROOT, anchors, blocks, links

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda x: x.relative_to(ROOT).as_posix())
RUN = ("sh", "python", "rrap")


def commands(text):
    """Each command's words, and the exit status that its comment promises."""
    for line in text.replace("\\\n", " ").splitlines():
        promised = re.search(r"#.*exits with (\d+)", line)
        for command in line.split(" && "):
            words = shlex.split(command.removeprefix(".venv/bin/"), comments=True)
            yield words, int(promised[1]) if promised else 0


def run_shell(text):
    for words, status in commands(text):
        if words[:1] == ["rrapdsl"]:
            ran = run(*words[1:])
            assert ran.status == status, f"{shlex.join(words)}\n{ran.out}{ran.err}"
            print(ran.err + ran.out)
        elif " ".join(words).startswith("python examples/"):
            with patch.object(sys, "argv", words[1:]):
                runpy.run_path(words[1], run_name="__main__")


def run_block(block):
    if block.title:
        Path(block.title).write_text(block.text, encoding="utf-8")
    if block.language == "sh":
        run_shell(block.text)
    elif block.language == "python":
        exec(block.text, {"__name__": "__main__"})
    elif block.language == "rrap":
        check(rrapdsl.load(block.title) if block.title else rrapdsl.parse(block.text))


def assert_printed(shown, printed):
    """The lines that are shown were printed, in that order. `...` stands for those left out."""
    lines = iter(line.rstrip() for line in printed.splitlines())
    for line in shown.splitlines():
        assert line in ("", "...") or line in lines, f"this is not printed:\n{line}\n\n{printed}"


@each_page
def test_the_blocks_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    for folder in ("examples", "models"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    for block in blocks(page):
        try:
            assert block.language in (*RUN, "text", "bat") or block.title, (
                "mark this block as `text`"
            )
            with redirect_stdout(io.StringIO()) as printed:
                run_block(block)
            if block.language in RUN:
                assert_printed(block.shown, printed.getvalue())
        except Exception as error:
            error.add_note(f"in the block at {page.relative_to(ROOT)}:{block.line}")
            raise


@each_page
def test_the_links_resolve(page):
    def resolves(link):
        path, _, heading = unquote(link).partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not heading or heading in anchors(target))

    assert not [link for link in links(page) if not urlsplit(link).scheme and not resolves(link)]


def test_ci_runs_the_readmes_test_command():
    shell = (block.text for block in blocks(README) if block.language == "sh")
    (command,) = (line for text in shell for line in text.splitlines() if "pytest" in line)
    assert command in (ROOT / ".ci" / "run").read_text(encoding="utf-8")


def test_every_example_is_run_by_some_page():
    shell = (block.text for page in PAGES for block in blocks(page) if block.language == "sh")
    named = {word for text in shell for words, _ in commands(text) for word in words}
    examples = (path for path in (ROOT / "examples").iterdir() if path.suffix in (".py", ".rrap"))
    assert {f"examples/{path.name}" for path in examples} <= named


def test_the_tutorial_quotes_its_example_as_it_is():
    quoted = [block for block in blocks(ROOT / "docs" / "tutorials" / "engineer.md") if block.title]
    originals = [block for block in quoted if block.title.startswith("examples/")]
    assert len(originals) == 2
    for block in originals:
        assert block.text == (ROOT / block.title).read_text(encoding="utf-8")
