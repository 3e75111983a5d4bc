"""Every input ends in a model or a diagnostic. benchmarks/fuzz_language.py runs for longer."""

import csv
import io
import pickle
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrapdsl.support.diagnostics import ModelError
from rrapdsl.tabular.reader import parse_table
from tests.language.reading import parse_model

SEEDS = [
    re.findall(r"\w+|\s+|[^\w\s]+", path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).parent.glob("everything*.rrap"))
]
WORDS = [word for seed in SEEDS for word in seed]
ODD = ["", "0", "1e308", "all", "total", "r", "n", "q", "\0", "“", "⁻", "...", "%", "among"]
CELLS = ["", "0.9", "0,9", "1,234", "1..3", "cold", "true", "tri(1,2,3)", "r", "cost", '"', "A"]
CELLS += ["{1;2}", "warm", "exponential(mean=1)", "n-1"]

seeded = settings(derandomize=True, deadline=None, max_examples=300)


def ends_well(text, folder):
    try:
        assert pickle.dumps(parse_model(text, folder=folder))
    except ModelError as error:
        assert error.errors
        assert all(
            each.hint and each.location and each.message.isprintable() for each in error.errors
        )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@pytest.mark.parametrize("seed", SEEDS, ids=len)
def test_each_seed_is_a_model(seed):
    assert parse_model("".join(seed)).components


@seeded
@given(random=st.randoms(use_true_random=True), edits=st.integers(1, 3))
def test_a_damaged_model(folder, random, edits):
    words = list(random.choice(SEEDS))
    for _ in range(edits):
        index = random.randrange(len(words))
        alike = [word for word in (*WORDS, *ODD) if word.isalnum() == words[index].isalnum()]
        words[index] = random.choice(alike)
    ends_well("".join(words), folder)


@seeded
@given(pieces=st.lists(st.sampled_from(sorted({*WORDS, *ODD})) | st.text(max_size=3), max_size=12))
def test_any_text(folder, pieces):
    ends_well(" ".join(pieces), folder)


@seeded
@given(
    header=st.lists(
        st.sampled_from(["option", "r", "Q", "n", "k", "cost", "mixing", "life", "redundancy", ""]),
        max_size=3,
    ),
    rows=st.lists(st.lists(st.sampled_from(CELLS), min_size=3, max_size=3), max_size=3),
    delimiter=st.sampled_from(",;\t"),
    tail=st.just(b"") | st.binary(max_size=6),
)
def test_any_table(folder, header, rows, delimiter, tail):
    lines = [["name", *header], *(["c", *row[: len(header)]] for row in rows)]
    (folder / "t.csv").write_bytes("\n".join(map(delimiter.join, lines)).encode() + tail)
    defaults = "default r = 0.5\ndefault cost = 1\n"
    ends_well(defaults + 'components from "t.csv"\nsystem c\nminimize sum(cost)', folder)


@seeded
@given(
    rows=st.lists(st.tuples(*[st.text('ab1,;|"\t\n é', max_size=6)] * 2), max_size=4),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_what_a_csv_writer_saves_is_read_back(rows, delimiter, encoding):
    saved = io.StringIO()
    csv.writer(saved, delimiter=delimiter).writerows([("name", "note"), *rows])
    table = parse_table(saved.getvalue().encode(encoding), "t.csv", ["name", "note"])
    trimmed = [[" ".join(cell.split()) for cell in row] for row in rows]
    assert [[cell.text for cell in row] for row in table.rows] == list(filter(any, trimmed))
