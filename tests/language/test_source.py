from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.parsing.statements import parse_statements
from rrapdsl.language.semantics.declarations import declare
from rrapdsl.language.source import Source, Span
from tests.language.reading import only_error, with_pair


def extent(location):
    return location.line, location.column, location.end_line, location.end_column


def test_an_error_covers_the_text_that_causes_it():
    assert extent(only_error(with_pair("param x = 2 * speed")).location) == (1, 15, 1, 20)


def test_an_error_can_end_on_a_later_line():
    assert extent(only_error(with_pair("param x = ln(¶  0)")).location) == (1, 11, 2, 5)


def test_statements_from_two_files_keep_their_own_places():
    diagnostics = Diagnostics()
    sources = Source("\nparam T = 1", "main.rrap"), Source("param T = 2", "common.rrap")
    declare([x for source in sources for x in parse_statements(source, diagnostics)], diagnostics)
    (error,) = diagnostics.errors
    assert str(error.location) == "common.rrap:1:7"
    assert "main.rrap" in error.message


def test_a_span_never_extends_into_another_file():
    first, other = Span(Source("a + b", "main.rrap"), 0, 1), Span.whole("c * d", "common.rrap")
    assert first.through(other).written == "a"
    assert (first.source.file, other.source.file) == ("main.rrap", "common.rrap")
