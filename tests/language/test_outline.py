"""What `read_with_diagnostics` finds in a text, above all in one with syntax errors."""

import pytest

from rrapdsl.language.reader import read_with_diagnostics
from rrapdsl.support import limits
from tests.language.reading import PARTS, SIGNATURES, errors

BROKEN = """param load = 3 +
component pump { r = 0.9, price = 2 * load }
component valve { r = 0.9, n in 1 .. }
twin spare of pump
block line = series(pump, valve, filter)
resource cost = sum(price * n over pump)
system parallel(line, spare)
"""


def read(text, **options):
    return read_with_diagnostics(text.replace("¶", "\n"), lives=SIGNATURES, **options)


def lines(diagnostics):
    return [each.location.line for each in diagnostics]


def test_a_sound_text_gives_its_model_and_its_warnings():
    reading = read("component a { r = 0.9 }¶system series(a, a)")
    assert not reading.errors and reading.model.components[0].name == "a"
    assert reading.warnings == reading.model.warnings
    assert "listed twice" in reading.warnings[0].message


def test_a_syntax_error_hides_no_error_in_another_statement():
    reading = read(BROKEN)
    assert reading.model is None and lines(reading.errors) == [1, 3, 5]
    assert "`filter`" in reading.errors[2].message


def test_the_ordinary_reader_reports_the_syntax_errors_alone():
    assert errors(BROKEN) == read(BROKEN).errors[:2]


def test_broken_statements_keep_their_symbols():
    symbols = read(BROKEN).symbols
    assert [(x.kind, x.name, x.at.location.line) for x in symbols] == [
        ("param", "load", 1),
        ("component", "pump", 2),
        ("attribute", "price", 2),
        ("component", "valve", 3),
        ("twin", "spare", 4),
        ("block", "line", 5),
        ("resource", "cost", 6),
    ]
    assert all(x.at.written == x.name for x in symbols)


def test_the_symbols_of_a_data_file_point_into_it(tmp_path):
    (tmp_path / "t.csv").write_text("name,r\npump,0.9\n")
    (symbol,) = read(PARTS + "minimize (", folder=tmp_path).symbols
    assert (symbol.name, symbol.at.location.line) == ("pump", 2)
    assert symbol.at.source.file.endswith("t.csv")


@pytest.mark.parametrize(
    "text",
    [
        "component a { r = 0.9 }¶system series(a",
        "component a { r = }¶system a",
        "default r = 0.9 *¶component a { n = 2 }¶system a",
        "components {¶name | r¶a | 0.9 +¶b | 0.8¶}¶system series(a, b)",
        "components {¶name | r¶a | 0.9 | 1¶b | 0.8¶}¶system series(a, b)",
        "components from t.csv¶component a { r = 0.9 }¶system series(a, b)",
        "mission 10 h¶component a { life = exponential(mean = 90) }¶system a",
        "parm x = 1¶component a { r = x }¶system a",
        'block "b 1" = series(a,, a)¶component a { r = 0.9 }¶system "b 1"',
    ],
)
def test_an_error_that_only_follows_from_a_syntax_error_is_left_out(text):
    (error,) = errors(text)
    assert read(text).errors == (error,)


def test_too_many_errors_end_the_reading_without_raising():
    reading = read("param x = 1¶" + "param = 2¶" * (2 * limits.ERRORS))
    assert len(reading.errors) == limits.ERRORS
    assert reading.symbols[0].name == "x"


@pytest.mark.parametrize(
    "broken",
    [
        "param = 2¶" * (2 * limits.ERRORS),
        "param )¶param x = 1¶" * (2 * limits.ERRORS),
        "subject to {¶" + "1 <=¶" * (2 * limits.ERRORS) + "}¶",
    ],
    ids=["statements", "brackets", "entries"],
)
def test_symbols_after_too_many_errors_are_kept(broken):
    reading = read(f"param x = 1¶{broken}param y = 1 +¶component a {{ r = x }}¶block b = a")
    assert len(reading.errors) == limits.ERRORS
    assert [x.name for x in reading.symbols] == ["x", "y", "a", "b"]


def test_a_table_with_too_many_errors_keeps_its_symbols():
    names = [f"c{i}" for i in range(2 * limits.ERRORS)]
    reading = read("components {¶name | r¶" + "".join(f"{x} | 1 +¶" for x in names) + "}")
    assert len(reading.errors) == limits.ERRORS
    assert [x.name for x in reading.symbols] == names


def test_an_override_leaves_the_statements_as_they_were_written():
    reading = read("param p = 0.5¶component a { r = p }¶system a", overrides={"p": "0.75"})
    assert reading.model.components[0].variants[0].subsystem.r.value == 0.75
    assert reading.statements[0].value.at.written == "0.5"
