"""Parses a text into statements, finding every syntax error that does not follow from another."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics, SilentDiagnostics
from rrapdsl.language.keywords import STATEMENTS, statement_keyword
from rrapdsl.language.parsing.builder import name_of
from rrapdsl.language.parsing.cells import parse_inline_table
from rrapdsl.language.parsing.parser import parse_statement
from rrapdsl.language.parsing.tokens import Token, all_tokens, split_statements
from rrapdsl.language.source import Source
from rrapdsl.support.diagnostics import ModelError


def parse_statements(source: Source, diagnostics: Diagnostics) -> Iterator[syntax.Statement]:
    """Yield the statements of a text, and record its syntax errors.

    A statement with an error is yielded as `syntax.Unparsed`, after any rows that it does give.
    """
    cut_short = False
    for tokens, unmatched in split_statements(all_tokens(source)):
        # After a statement that ends too soon, a line that starts none is the rest of it.
        if cut_short and not _resembles_keyword(tokens[0]):
            continue
        cut_short = False
        errors_before = diagnostics.error_count
        if unmatched:
            diagnostics.add(unmatched)
        else:
            try:
                yield from _parse(tokens, diagnostics)
            except ModelError as error:
                diagnostics.add(error)
                if not _is_table(tokens):
                    _check_later_entries(tokens, error, diagnostics)
                end = tokens[-1].end
                cut_short = error.errors[0].location == source.locate(end, end)
        if diagnostics.error_count > errors_before:
            yield _unparsed(tokens)


def parse_ignoring_errors(source: Source) -> Iterator[syntax.Statement]:
    """Yield every statement of a text, however many have errors, and report none of those.

    A table gives the rows that it can, and any other bad statement is a `syntax.Unparsed`.
    """
    silent = SilentDiagnostics()
    for tokens, unmatched in split_statements(all_tokens(source)):
        try:
            yield from [_unparsed(tokens)] if unmatched else _parse(tokens, silent)
        except ModelError:
            yield _unparsed(tokens)


def _parse(tokens: list[Token], diagnostics: Diagnostics) -> Sequence[syntax.Statement]:
    """Parse one statement, which may be a table."""
    return parse_inline_table(tokens, diagnostics) if _is_table(tokens) else parse_statement(tokens)


def _is_table(tokens: list[Token]) -> bool:
    """Say whether a statement starts with `components {`."""
    if len(tokens) < 2:
        return False
    return tokens[1].kind == "{" and statement_keyword(tokens[0].text) == "components"


def _unparsed(tokens: list[Token]) -> syntax.Unparsed:
    """Make the node for a statement with a syntax error, from its keyword and its names."""
    names = []
    for token in tokens[1:]:
        if token.kind in ("NAME", "STRING"):
            with suppress(ModelError):
                names.append(name_of(token))
    at = tokens[0].through(tokens[-1])
    return syntax.Unparsed(at, statement_keyword(tokens[0].text), tuple(names))


def _resembles_keyword(token: Token) -> bool:
    """Say whether a token is the keyword of a statement, or a near misspelling of one."""
    from difflib import get_close_matches

    return bool(get_close_matches(token.text[:20].lower(), STATEMENTS, cutoff=0.8))


def _check_later_entries(tokens: list[Token], error: ModelError, diagnostics: Diagnostics) -> None:
    """Record the syntax errors in the lines between braces that follow a bad line."""
    while rest := _without_bad_line(tokens, error):
        tokens = rest
        try:
            parse_statement(tokens)
        except ModelError as later:
            diagnostics.add(later)
            error = later
        else:
            return


def _without_bad_line(tokens: list[Token], error: ModelError) -> list[Token]:
    """Remove the lines of the innermost braces, up to and including that of the error.

    Return no tokens if the error is not between braces, or if no line follows it there.
    """
    at = error.errors[0].location
    braces: list[int] = []
    depth = None
    for index, token in enumerate(tokens):
        if depth is None and at is not None and token.start >= token.source.offset(at):
            if not braces:
                return []
            depth = len(braces)
        if token.kind in ("NEWLINE", "}") and len(braces) == depth:
            rest = tokens[: braces[-1] + 1] + tokens[index:]
            return rest if token.kind == "NEWLINE" and len(rest) < len(tokens) else []
        if token.kind == "{":
            braces.append(index)
        elif token.kind == "}":
            braces.pop()
    return []
