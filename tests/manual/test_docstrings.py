"""Every public name, and every record inside a result, is documented, with an example that runs."""

import dataclasses
import doctest
import inspect
import re
import typing

import pytest

import rrapdsl
from rrapdsl.tasks.export import Scores
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.study import Run
from tests.manual.pages import ROOT

PUBLIC = {name: getattr(rrapdsl, name) for name in rrapdsl.__all__ if name != "__version__"}


def records_in(kind):
    """A result's class, and those of the records that its JSON holds."""
    if dataclasses.is_dataclass(kind):
        yield kind
        for field in dataclasses.fields(kind):
            if field.repr:
                yield from records_in(field.type)
    elif typing.is_typeddict(kind):
        yield kind
    for argument in typing.get_args(kind):
        yield from records_in(argument)


def methods_of(kind):
    functions = (x for x in vars(kind).values() if inspect.isfunction(x))
    return [function for function in functions if function.__name__[0].isalpha()]


RESULTS = [x for x in PUBLIC.values() if inspect.isclass(x) and issubclass(x, Result)]
RECORDS = [*dict.fromkeys(x for each in RESULTS for x in records_in(each)), Run, Scores]
DOCUMENTED = [*PUBLIC.values(), *RECORDS, *methods_of(Result), *methods_of(rrapdsl.CompiledModel)]
each_documented = pytest.mark.parametrize(
    "subject", dict.fromkeys(DOCUMENTED), ids=lambda subject: subject.__qualname__
)


def sections(subject):
    _, *parts = re.split(r"^(\w+)\n-{3,}$", inspect.cleandoc(subject.__doc__), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(section):
    """The names at the margin of a section that have some indented words under them."""
    heads = re.findall(r"^(\S.*)\n +\S", section, re.MULTILINE)
    return {name.strip("* ") for head in heads for name in head.partition(" : ")[0].split(",")}


@each_documented
def test_each_parameter_and_field_is_described(subject):
    found = sections(subject)
    if inspect.isfunction(subject):
        parameters = set(inspect.signature(subject).parameters) - {"self"}
        assert described(found.get("Parameters", "")) == parameters
        assert described(found["Returns"])
    elif subject in (*RECORDS, rrapdsl.Progress):
        assert described(found["Attributes"]) == set(inspect.get_annotations(subject))


@pytest.fixture(scope="module")
def study_once():
    """`rrapdsl.study`, which does not repeat the study that many examples share."""
    study, done = rrapdsl.study, {}

    def remembering(*arguments, **keywords):
        key = repr((arguments, keywords))
        if key not in done:
            done[key] = study(*arguments, **keywords)
        return done[key]

    return remembering


@each_documented
def test_the_example_runs_and_prints_what_it_shows(subject, study_once, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(vars(rrapdsl), "study", study_once)
    text = sections(subject)["Examples"]
    example = doctest.DocTestParser().get_doctest(text, {}, subject.__qualname__, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert attempted > 1
    assert not failed


def test_the_reference_shows_every_public_name_and_record():
    text = (ROOT / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    shown = set(re.findall(r"^::: rrapdsl[\w.]*\.(\w+)$", text, re.MULTILINE))
    assert shown == {*PUBLIC, "Result", *(record.__name__ for record in RECORDS)}
