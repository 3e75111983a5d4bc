"""Cuts text into tokens, and groups the tokens into statements.

Signs pasted from a paper, such as `≤` and `×`, are read as what they look like. Statements are told
apart by their brackets and line ends alone, so that each can fail on its own.
"""

import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from rrapdsl.language.keywords import statement_keyword
from rrapdsl.language.source import Source, Span
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.tabular.numerals import MINUS_SIGNS

CLOSERS = {"(": ")", "{": "}"}
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ"

_LETTER = rf"[^\W\d{SUPERSCRIPTS}₀-₉¼-¾⅐-⅞]"
_LETTER_OR_DIGIT = rf"[^\W{SUPERSCRIPTS}]"
NAME = rf"{_LETTER}{_LETTER_OR_DIGIT}*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]+|\.(?!\.))?|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?"
STRING = r'"[^"\n]*"|["“”„][^"“”„\n]*["“”]'

_SPACE = r"(?:[^\S\n]|[\u200b\u200e\u200f\u2060\ufeff])"
# A PDF flattens 2.33×10⁻⁵ and 2×10⁵ into text that is also arithmetic, with another value.
_FLATTENED = (
    rf"(?:(?:[0-9]++|[0-9]*+\.[0-9]++){_SPACE}*[×·⋅∙]{_SPACE}*10"
    rf"(?:{_SPACE}*[-−–]{_SPACE}*[0-9]{{1,3}}|\+?[1-9][0-9]?)|10[−–][0-9]{{1,3}})"
    rf"(?![0-9eE^{SUPERSCRIPTS}]|\.[0-9])"
)
# FLATTENED, THOUSANDS, RAISED_POINT and DASHED are common mistakes, which the grammar refuses.
_TOKEN = re.compile(
    rf"{_SPACE}*+(?:#.*+)?(?:"
    + "|".join(
        [
            f"(?P<NAME>{NAME})",
            f"(?P<FLATTENED>{_FLATTENED})",
            r"(?P<THOUSANDS>(?<=[0-9],)0[0-9]{2}(?![0-9]))",
            r"(?P<RAISED_POINT>0·[0-9]+|[0-9]++·0[0-9]+)",
            f"(?P<NUMBER>{NUMBER})",
            r"(?P<NEWLINE>\n)",
            f"(?P<STRING>{STRING})",
            f"(?P<SUPERSCRIPT>[{SUPERSCRIPTS}]+)",
            r"(?P<DASHED>(?<=[0-9])–(?=[0-9]))",
            r"(?P<SIGN>\.{2,}|\*\*|[<>=!]=|=[<>]|<->|--|->|//|.)",
            r"\Z",
        ]
    )
    + ")"
)
_REST_OF_NAME = re.compile(f"{_LETTER_OR_DIGIT}*")
_USUAL_SPELLINGS = {
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("×·⋅∙∗", "*"),
    **dict.fromkeys("÷∕", "/"),
    **dict.fromkeys(map(chr, MINUS_SIGNS), "-"),
    "≠": "!=",
    "**": "^",
    "→": "->",
}
# How far below its statement an opening brace may stand.
_BLANK_LINES = 20


class Token(Span):
    """A word, number, text or sign.

    `kind` is a sign's usual spelling, or a class in capitals such as `NAME`. `type` is the
    grammar's terminal for it, which the parser fills in, since a word is a keyword only in some
    places.
    """

    __slots__ = ("kind", "text", "type")

    def __init__(self, source: Source, start: int, end: int, kind: str) -> None:
        self.source = source
        self.start = start
        self.end = end
        self.kind = kind
        self.text = source.text[start:end]
        self.type = ""


def tokenize(source: Source) -> Iterator[Token]:
    """Yield the tokens of a text. A character with no meaning is a token that no rule accepts."""
    text = source.text
    position = 0
    while (match := _TOKEN.match(text, position)) and (kind := match.lastgroup):
        start, position = match.span(kind)
        if kind == "SIGN":
            kind = _USUAL_SPELLINGS.get(match[kind], match[kind])
        elif kind == "NAME":
            position = _end_of_name(text, position)
        yield Token(source, start, position, kind)


def _end_of_name(text: str, position: int) -> int:
    """Find where a name ends, going on past the combining marks that many scripts use as vowels."""
    while (mark := text[position : position + 1]) > "\xff" and _continues_name(mark):
        rest = _REST_OF_NAME.match(text, position + 1)
        position = rest.end() if rest else position + 1
    return position


def _continues_name(character: str) -> bool:
    """Say whether a character is a combining mark or a joiner, and so part of a name."""
    return unicodedata.category(character) in ("Mn", "Mc") or character in "\u200c\u200d"


def all_tokens(source: Source) -> list[Token]:
    """List the tokens of a text, or raise if there are more than the limit."""
    tokens = list(islice(tokenize(source), limits.TOKENS + 1))
    if len(tokens) > limits.TOKENS:
        message = f"the model passes the limit of {limits.TOKENS:,} words, numbers and signs"
        raise tokens[-1].refusal(message, "move its tables into data files")
    return tokens


class TokenGroup(NamedTuple):
    """The tokens of one statement, and the error if its brackets or quotes do not match."""

    tokens: list[Token]
    error: ModelError | None = None


def split_statements(tokens: list[Token]) -> Iterator[TokenGroup]:
    """Yield the tokens of each statement, without the line ends inside its parentheses."""
    start = 0
    while start < len(tokens):
        try:
            statement, start = _read_statement(tokens, start)
        except ModelError as error:
            end = _next_statement_start(tokens, start)
            yield TokenGroup(tokens[start:end], error)
            start = end
        else:
            if statement:
                yield TokenGroup(statement)


def _read_statement(tokens: list[Token], start: int) -> tuple[list[Token], int]:
    """Collect the tokens of the statement at `start`, and return them with the next index."""
    kept: list[Token] = []
    opened: list[Token] = []
    for index in range(start, len(tokens)):
        token = tokens[index]
        if token.kind == "NEWLINE":
            if not opened and not (kept and _brace_follows(tokens, index)):
                return kept, index + 1
            if not opened or opened[-1].kind == "(":
                continue
        elif token.kind in CLOSERS:
            opened.append(token)
            if len(opened) > limits.DEPTH:
                message = f"brackets are nested deeper than the limit of {limits.DEPTH}"
                raise token.refusal(message, "write it flatter: `series(a, b, c)` takes any number")
        elif token.kind in (")", "}"):
            _close_bracket(opened, token)
        elif token.kind in ('"', "“", "”", "„"):
            raise token.refusal("this quote is never closed", 'end it with `"` on the same line')
        kept.append(token)
    if opened:
        raise _unclosed_error(opened[-1])
    return kept, len(tokens)


def _brace_follows(tokens: list[Token], index: int) -> bool:
    """Say whether a `{` comes next after this line end, past a few blank or comment lines."""
    kinds = (token.kind for token in tokens[index : index + _BLANK_LINES])
    return next((kind for kind in kinds if kind != "NEWLINE"), "") == "{"


def _close_bracket(opened: list[Token], closer: Token) -> None:
    """Take the bracket that `closer` closes off the stack, or raise if it does not match."""
    if opened and CLOSERS[opened[-1].kind] == closer.kind:
        opened.pop()
    elif any(CLOSERS[token.kind] == closer.kind for token in opened):
        raise _unclosed_error(opened[-1])
    else:
        raise closer.refusal(
            f"this `{closer.kind}` closes nothing", "remove it, or open it earlier"
        )


def _unclosed_error(bracket: Token) -> ModelError:
    """Make the error for a bracket that is never closed."""
    message = f"this `{bracket.kind}` is never closed"
    return bracket.refusal(message, f"add the `{CLOSERS[bracket.kind]}` that ends it")


def _next_statement_start(tokens: list[Token], start: int) -> int:
    """Find the index of the first later line that reads like the start of a statement."""
    for index in range(start + 1, len(tokens)):
        if (
            tokens[index - 1].kind == "NEWLINE"
            and statement_keyword(tokens[index].text)
            and _kind_at(tokens, index + 1) in ("NAME", "STRING", "NUMBER", "{")
        ):
            return index
    return len(tokens)


def _kind_at(tokens: list[Token], index: int) -> str:
    """Return the kind of the token at an index, or "" past the end."""
    return tokens[index].kind if index < len(tokens) else ""
