"""Parses the tokens of one statement or cell, with the LALR(1) tables in tables.json.

scripts/build_parse_tables.py writes that file from grammar.lark. In it, `starts` and `ends` give
the first and the last state for a statement and for a cell. For each state, `actions` maps each
terminal that may come next to a state s to shift to, or to ~i for a reduction by `rules[i]`, and
`gotos` maps each rule's symbol to the state that follows it.
"""

import json
from collections.abc import Container, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, cast

from rrapdsl.language import syntax
from rrapdsl.language.keywords import ASSEMBLIES, GATES, MEASURES, statement_keyword
from rrapdsl.language.parsing.builder import TreeBuilder, numeral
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
_BUILDER = TreeBuilder()


class Rule(NamedTuple):
    """One alternative of the grammar's `symbol`, and how to make its value from its parts' values.

    `roles` says of each part whether to "keep" its value, "drop" it or "splice" in its items.
    The result goes to the `method` of `TreeBuilder`, or stays a list if there is none. With
    `inlines`, a result of one item is that item.
    """

    symbol: str
    method: str | None
    roles: list[str]
    inlines: bool

    def build(self, values: list[Any]) -> Any:
        """Make the rule's value from the values of its parts."""
        children: list[Any] = []
        for role, value in zip(self.roles, values, strict=True):
            if role == "keep":
                children.append(value)
            elif role == "splice" and children:
                children += value
            elif role == "splice":
                # A long list grows at its end, so copying it each time would be quadratic.
                children = value
        if self.inlines and len(children) == 1:
            return children[0]
        return getattr(_BUILDER, self.method)(children) if self.method else children


class Tables(NamedTuple):
    """The contents of tables.json."""

    starts: dict[str, int]
    ends: dict[str, int]
    rules: list[Rule]
    actions: list[dict[str, int]]
    gotos: list[dict[str, int]]


@cache
def load_tables() -> Tables:
    """Read the parser's tables from the package, once."""
    stored = json.loads(Path(__file__).with_name("tables.json").read_bytes())
    return Tables(**stored | {"rules": [Rule(*rule) for rule in stored["rules"]]})


class _Parser:
    """A shift-reduce parser that is fed one token at a time. `values` is its stack of results."""

    def __init__(self, start: str) -> None:
        self.values: list[Any] = []
        self._tables = load_tables()
        self._states = [self._tables.starts[start]]
        self._final_state = self._tables.ends[start]

    @property
    def lookaheads(self) -> dict[str, int]:
        """The terminals that have an action in this state. Some may fail after a reduction."""
        return self._tables.actions[self._states[-1]]

    def feed(self, token: Token) -> bool:
        """Take the next token, building each rule that it completes. Return False if it cannot."""
        shifted, completed = self._advance(self._states, token.type)
        for rule in completed:
            first = len(self.values) - len(rule.roles)
            self.values[first:] = [rule.build(self.values[first:])]
        if shifted:
            self.values.append(token)
        return shifted

    def expected(self) -> set[str]:
        """Find the terminals that could come next, by trying each on a copy of the states."""
        return {each for each in self.lookaheads if self._advance(list(self._states), each)[0]}

    def _advance(self, states: list[int], terminal: str) -> tuple[bool, list[Rule]]:
        """Move a stack of states past a terminal. Return whether it fits, and the rules it ends."""
        _, _, rules, actions, gotos = self._tables
        completed: list[Rule] = []
        while (action := actions[states[-1]].get(terminal)) is not None:
            if action >= 0:
                states.append(action)
                return True, completed
            rule = rules[~action]
            completed.append(rule)
            del states[len(states) - len(rule.roles) :]
            states.append(gotos[states[-1]][rule.symbol])
            if terminal == _END and states[-1] == self._final_state:
                return True, completed
        return False, completed


def parse_statement(tokens: Sequence[Token]) -> list[syntax.Statement]:
    """Parse one statement's tokens. `subject to { ... }` gives a node for each constraint."""
    return cast(list[syntax.Statement], _parse(_normalize_separators(tokens), "statement"))


def parse_cell(tokens: Sequence[Token]) -> syntax.Value:
    """Parse tokens as one value, such as a table's cell holds."""
    if len(tokens) == 1 and tokens[0].kind == "NUMBER":
        return numeral(tokens[0], tokens[0].text)
    return cast(syntax.Value, _parse(tokens, "cell"))


def parse_value(at: Span) -> syntax.Value:
    """Parse a text of its own as one value: a data file's cell, or what follows `--set`."""
    tokens = all_tokens(at.source)
    if not tokens:
        raise at.refusal("there is no value here", "write a number or an expression")
    return parse_cell(tokens)


def _normalize_separators(tokens: Sequence[Token]) -> list[Token]:
    """Leave one comma or line end between entries, and none before a closing bracket."""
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
    """Parse tokens as the grammar's rule `start`, and raise at the first that does not fit."""
    parser = _Parser(start)
    end = Token(tokens[-1].source, tokens[-1].end, tokens[-1].end, _END)
    # The second end lets every token, the first end too, look at the one after it.
    padded = [*tokens, end, end]
    for index in range(len(tokens) + 1):
        for token in _classify(padded, index, parser.lookaheads):
            if not parser.feed(token):
                # Imported here, so that a sound model does not pay for the hints.
                from rrapdsl.language.parsing.syntax_errors import syntax_error

                raise syntax_error(padded, index, parser.expected())
    return parser.values[0]


def _classify(tokens: Sequence[Token], index: int, lookaheads: Container[str]) -> list[Token]:
    """Set a token's `type` to its terminal. Outside a network, split `--` into two minus signs."""
    token = tokens[index]
    if token.kind == "--" and "--" not in lookaheads:
        signs = [Token(token.source, at, at + 1, "-") for at in (token.start, token.start + 1)]
        signs[0].type = signs[1].type = "-"
        return signs
    token.type = _word_terminal(tokens, index, lookaheads) if token.kind == "NAME" else token.kind
    return [token]


def _word_terminal(tokens: Sequence[Token], index: int, lookaheads: Container[str]) -> str:
    """Decide whether a word is a keyword in its place, and return that keyword or "NAME"."""
    word, following = tokens[index].text, tokens[index + 1]
    if "NAME" in lookaheads:
        before = _KEYWORD_BEFORE.get(word, ())
        if following.kind not in before and following.text not in before:
            return "NAME"
        if (word, following.text) == ("needs", "in"):
            return "NAME"
    elif index == 1 and statement_keyword(tokens[0].text) == "subject":
        word = word.lower()
    if word in MEASURES:
        return "MEASURE" if "MEASURE" in lookaheads else "NAME"
    keyword = statement_keyword(word) or word
    # The terminals in capitals are classes of tokens, and no keywords.
    return keyword if keyword in lookaheads and keyword.islower() else "NAME"
