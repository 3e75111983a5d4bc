import io
import pickle
import zipfile

import pytest

from rrapdsl.language.reader import parse_model
from rrapdsl.model.expression import substitute
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.tabular.reader import parse_table
from tests.conftest import ROOT
from tests.language.reading import amount, errors, only_error, read, with_pair


def steps(template, count):
    """Definitions that each use the one before, last first."""
    return "".join(template.format(i=i + 1, before=i) + "¶" for i in reversed(range(count)))


def nested(opening, middle, closing, depth):
    return opening * depth + middle + closing * depth


def test_the_page_states_every_limit():
    page = (ROOT / "docs" / "reference" / "limits.md").read_text(encoding="utf-8")
    figures = [f"{figure:,}" for name, figure in vars(limits).items() if name.isupper()]
    assert [figure for figure in figures if f" {figure} " not in page] == []


@pytest.mark.parametrize(
    "text",
    [
        "param x = " + nested("(", "1", ")", 5_000),
        "param x = " + "-" * 5_000 + "1",
        "param x = 1" + "^1" * 5_000,
        "param x = 0." + "1" * 5_000,
        "system " + nested("series(a, ", "b", ")", 5_000),
        "block x0 = a¶" + steps("block x{i} = repeat(x{before}, copies = 1)", 200),
        "default x0 = n¶minimize sum(x2000)¶" + steps("default x{i} = x{before} + 1", 2_000),
        "default x0 = n¶minimize sum(x60)¶" + steps("default x{i} = x{before} * x{before}", 60),
        "param x0 = tri(1, 2, 3)¶" + steps("param x{i} = x{before} + x{before}", 60),
        "resource x0 = weight¶param f = tri(1, 2, 3)¶"
        + steps("resource x{i} = f * x{before}", 200),
        "component c { r = 1, w = 1, n in 1 .. 1e9 }",
        "#" * (limits.FILE_BYTES + 1),
    ],
    ids=lambda text: text[:30],
)
def test_past_a_limit_the_refusal_names_it(text):
    assert "the limit of" in only_error(with_pair(text)).message


@pytest.mark.parametrize("name", ["TOKENS", "COMPONENTS", "ROWS", "MODEL_TERMS"])
def test_limits_on_the_whole_model(monkeypatch, name):
    monkeypatch.setattr(limits, name, 1)
    assert "the limit of 1 " in only_error(with_pair("")).message


@pytest.mark.parametrize("name", ["ROWS", "CELLS"])
def test_limits_on_a_table(monkeypatch, name):
    monkeypatch.setattr(limits, name, 2)
    with pytest.raises(ModelError, match="the limit of 2 "):
        parse_table(b"name,r\na,1\nb,1", "parts.csv", ["name"])


def test_a_workbook_is_measured_before_it_is_unzipped():
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(limits.UNZIPPED_BYTES + 1))
    with pytest.raises(ModelError, match="unzipped"):
        parse_table(saved.getvalue(), "parts.xlsx", ["name"])


def test_a_run_reports_only_so_many_errors():
    assert len(errors("oops\n" * 1_000)) == limits.ERRORS


DEEPEST = limits.DEPTH - 2


@pytest.mark.parametrize(
    "text",
    [
        f"minimize sum({nested('exp(', 'n', ')', DEEPEST)})",
        f"minimize {nested('-(', 'weight', ')', DEEPEST)}",
        f"minimize {nested('abs(', 'total(w)', ')', DEEPEST)}",
        "system " + nested("series(a, ", "b", ")", DEEPEST),
        "system " + nested("network from s to t { s -- t : ", "a", "}", DEEPEST // 2),
        "system y¶twin y of x2000¶block x0 = a¶"
        + steps("block x{i} = series(x{before}, x{before})", 2_000),
    ],
    ids=lambda text: text[:20],
)
def test_the_deepest_model_can_be_walked_and_pickled(text):
    model = pickle.loads(pickle.dumps(read(text)))
    for _, total in model.objective.amount.sums if model.objective else ():
        assert substitute(total.terms[0].formula, lambda leaf: leaf) is not None
    assert len(model.components) == 2


@pytest.mark.parametrize(
    "text",
    [
        "minimize weight + x3000¶param x0 = 0¶" + steps("param x{i} = x{before} + 1", 3_000),
        "minimize weight + a.x3000¶default x0 = 0¶" + steps("default x{i} = x{before} + 1", 3_000),
        "minimize x3000¶resource x0 = weight¶" + steps("resource x{i} = x{before} + 1", 3_000),
        "minimize weight" + " + a.n" * 3_000,
        "minimize weight + sum(0" + " + n - 1 + n" * 3_000 + " over a)",
    ],
    ids=lambda text: text[:24],
)
def test_long_chains_and_flat_sums_work(text):
    model = pickle.loads(pickle.dumps(read(text)))
    assert amount(model.objective.amount, [1, 1]) == 3_005


def test_a_series_of_ten_thousand_names():
    names = [f"c{i}" for i in range(10_000)]
    table = "\n".join(["name", *names])
    model = parse_model(f"default r = 1\ncomponents {{{table}}}\nsystem series({', '.join(names)})")
    assert model.system.k == len(model.components) == 10_000
