"""Feeds the tokens of one statement or cell to the LALR parser."""

from collections.abc import Container, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, cast

import lark
from lark.lexer import Lexer

from rrapdsl.language import syntax
from rrapdsl.language.keywords import ASSEMBLIES, GATES, MEASURES, statement_keyword
from rrapdsl.language.parsing.builder import TreeBuilder, numeral
from rrapdsl.language.parsing.syntax_errors import explain
from rrapdsl.language.parsing.tokens import CLOSERS, Token, all_tokens
from rrapdsl.language.source import Span

_END = "$END"
# Where a name could stand too, these words are keywords only before one of the given tokens.
_KEYWORD_BEFORE = {
    **dict.fromkeys((*GATES, *ASSEMBLIES, *MEASURES, "if"), ("(",)),
    "network": ("from", "among"),
    "edges": ("from",),
    "shared": ("edges", "directed", "undirected"),
    **dict.fromkeys(("directed", "undirected"), ("edges",)),
    "needs": ("NAME", "NUMBER", "("),
    "with": ("NAME",),
    "junction": ("NAME", "STRING", "NUMBER"),
}


class _NoLexer(Lexer):
    """Lark wants a lexer, but the tokens are fed to it one by one."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, *state: object) -> Iterator[lark.Token]:
        return iter(())


def build_parser(strict: bool = False) -> lark.Lark:
    return lark.Lark(
        Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8"),
        parser="lalr",
        lexer=_NoLexer,
        start=["statement", "cell"],
        transformer=TreeBuilder(),
        strict=strict,
    )


@cache
def _grammar() -> tuple[lark.Lark, dict[str, str]]:
    """The parser, and its name for each keyword and sign."""
    parser = build_parser()
    return parser, {terminal.pattern.value: terminal.name for terminal in parser.terminals}


def parse_statement(tokens: Sequence[Token]) -> list[syntax.Statement]:
    return cast(list[syntax.Statement], _parse(_separated(tokens), "statement"))


def parse_cell(tokens: Sequence[Token]) -> syntax.Value:
    if len(tokens) == 1 and tokens[0].kind == "NUMBER":
        return numeral(tokens[0], tokens[0].text)
    return cast(syntax.Value, _parse(tokens, "cell"))


def parse_value(at: Span) -> syntax.Value:
    """The value in a text of its own: a data file's cell, or a param's override."""
    tokens = all_tokens(at.source)
    if not tokens:
        raise at.refusal("there is no value here", "write a number or an expression")
    return parse_cell(tokens)


def _separated(tokens: Sequence[Token]) -> list[Token]:
    """The tokens with one separator between entries, and none beside a closing bracket."""
    kept: list[Token] = []
    for token in tokens:
        last = kept[-1].kind if kept else ""
        if token.kind == "NEWLINE" and last in ("NEWLINE", ",", "{"):
            continue
        if (token.kind == "," and last == "NEWLINE") or (
            token.kind in CLOSERS.values() and last in ("NEWLINE", ",")
        ):
            kept.pop()
        kept.append(token)
    return kept


def _parse(tokens: Sequence[Token], start: str) -> Any:
    parser, terminals = _grammar()
    state: Any = parser.parse_interactive("", start=start)
    end = Token(tokens[-1].source, tokens[-1].end, tokens[-1].end, _END)
    padded = [*tokens, end, end]
    result = None
    for index in range(len(tokens) + 1):
        try:
            for token in _typed(padded, index, state.choices(), terminals):
                result = state.feed_token(token)
        except lark.UnexpectedToken:
            spelling = {name: text for text, name in terminals.items()}
            expected = {spelling.get(name, name) for name in state.accepts()}
            raise explain(padded, index, expected) from None
    return result


def _typed(
    tokens: Sequence[Token], index: int, choices: Container[str], terminals: dict[str, str]
) -> list[Token]:
    """The token as the grammar knows it. Outside a network, `--` is two minus signs."""
    token = tokens[index]
    if token.kind == "NAME":
        token.type = _word(tokens, index, choices, terminals)
    elif token.kind == "--" and terminals["--"] not in choices:
        signs = [Token(token.source, at, at + 1, "-") for at in (token.start, token.start + 1)]
        signs[0].type = signs[1].type = terminals["-"]
        return signs
    else:
        token.type = terminals.get(token.kind, token.kind)
    return [token]


def _word(
    tokens: Sequence[Token], index: int, choices: Container[str], terminals: dict[str, str]
) -> str:
    """Whether a word is a keyword here, or a name."""
    word, following = tokens[index].text, tokens[index + 1]
    if "NAME" in choices:
        before = _KEYWORD_BEFORE.get(word, ())
        if following.kind not in before and following.text not in before:
            return "NAME"
        if (word, following.text) == ("needs", "in"):
            return "NAME"
    elif index == 1 and statement_keyword(tokens[0].text) == "subject":
        word = word.lower()
    terminal = (
        "MEASURE" if word in MEASURES else terminals.get(statement_keyword(word) or word, "NAME")
    )
    return terminal if terminal in choices else "NAME"
