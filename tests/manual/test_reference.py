"""The reference names every command, flag, JSON field and public function."""

import dataclasses
import inspect
import re
import typing

import pytest

import rrapdsl
from rrapdsl.cli.commands import COMMANDS
from rrapdsl.tasks.results.base import Result
from tests.manual.pages import ROOT

PUBLIC = {name: getattr(rrapdsl, name) for name in rrapdsl.__all__}


def page(name):
    return (ROOT / "docs" / "reference" / f"{name}.md").read_text(encoding="utf-8")


def code_words(text):
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", text))))


def json_fields(kind):
    if dataclasses.is_dataclass(kind):
        for field in dataclasses.fields(kind):
            if field.repr:
                yield field.name
                yield from json_fields(field.type)
    for argument in typing.get_args(kind):
        yield from json_fields(argument)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_flag_is_under_its_command_or_among_those_shared(name):
    sections = dict(part.split("\n", 1) for part in page("commands").split("\n## "))
    named = code_words(sections["What the commands share"] + sections[name])
    spellings = {x for option in COMMANDS[name].options for x in (option.flag, option.short)}
    assert {flag for flag in spellings if flag.startswith("-")} <= named


def test_each_public_name_is_given_with_its_arguments():
    text = page("python")
    assert set(PUBLIC) <= code_words(text)
    for name, function in PUBLIC.items():
        if inspect.isfunction(function):
            given = re.search(rf"`{name}\((.*?)\)`", text)[1].replace("*, ", "").split(", ")
            assert set(given) == set(inspect.signature(function).parameters), name


def test_each_field_of_a_result_is_given():
    results = [x for x in PUBLIC.values() if inspect.isclass(x) and issubclass(x, Result)]
    fields = {name for result in results for name in json_fields(result)}
    assert "r_distance" in fields
    assert fields <= code_words(page("json"))
