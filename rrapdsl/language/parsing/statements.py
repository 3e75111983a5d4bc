"""A model's text as statements, with every syntax error that does not follow from another."""

from difflib import get_close_matches

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.keywords import STATEMENTS, statement_keyword
from rrapdsl.language.parsing.cells import parse_table
from rrapdsl.language.parsing.parser import parse_statement
from rrapdsl.language.parsing.tokens import Token, all_tokens, split_statements
from rrapdsl.language.source import Source
from rrapdsl.support.diagnostics import ModelError


def parse_statements(source: Source, faults: Diagnostics) -> list[syntax.Statement]:
    statements: list[syntax.Statement] = []
    cut_short = False
    for tokens, unmatched in split_statements(all_tokens(source)):
        # After a statement that ends too soon, a line that opens none is the rest of it.
        if cut_short and not _opens_statement(tokens[0]):
            continue
        cut_short = False
        if unmatched:
            faults.add(unmatched)
            continue
        try:
            if (
                statement_keyword(tokens[0].text) == "components"
                and tokens[1:]
                and tokens[1].kind == "{"
            ):
                statements += parse_table(tokens, faults)
            else:
                statements += parse_statement(tokens)
        except ModelError as error:
            faults.add(error)
            _check_later_entries(tokens, error, faults)
            cut_short = error.errors[0].location == source.locate(tokens[-1].end)
    return statements


def _opens_statement(token: Token) -> bool:
    return bool(get_close_matches(token.text[:20].lower(), STATEMENTS, cutoff=0.8))


def _check_later_entries(tokens: list[Token], error: ModelError, faults: Diagnostics) -> None:
    """Looks for more errors in the lines between braces that follow a bad one."""
    if statement_keyword(tokens[0].text) == "components" and tokens[1:] and tokens[1].kind == "{":
        return
    while rest := _without_bad_line(tokens, error):
        tokens = rest
        try:
            parse_statement(tokens)
        except ModelError as later:
            faults.add(later)
            error = later
        else:
            return


def _without_bad_line(tokens: list[Token], error: ModelError) -> list[Token]:
    """The statement without the innermost braces' lines up to the error; nothing if in none."""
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
