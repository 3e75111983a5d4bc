"""Builds a syntax node for each rule of the grammar, as the parser completes it."""

import re
import unicodedata
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, TypeVar

from lark import Transformer

from rrapdsl.language import syntax
from rrapdsl.language.formula import constant
from rrapdsl.language.parsing.tokens import SUPERSCRIPTS, Token
from rrapdsl.language.source import Span
from rrapdsl.language.syntax import Compound, Expression, Name
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code
from rrapdsl.tabular import numerals
from rrapdsl.tabular.table import clean_text

_LOWERED = str.maketrans(SUPERSCRIPTS, "0123456789+-n")
_EXPONENT = re.compile(r"([-+]?)([0-9]+|n)")
_COMMA_IN_NUMBER = re.compile(r"[0-9],[0-9]")

Children = list[Any]
_Named = TypeVar("_Named", syntax.Setting, syntax.Assignment, syntax.Column)


def checked_name(at: Span, text: str) -> Name:
    """The name of a component, option or node, which may be any text that can be printed."""
    if not text:
        raise at.refusal("this name is empty", "write a name between the quotes")
    if not text.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise at.refusal(f"{code(text)} holds a control character", "remove it")
    return Name(at, text)


def name_of(token: Token) -> Name:
    if token.kind == "NUMBER" and not token.text.isdigit():
        hint = f'write it in quotes: "{token.text}"'
        raise token.refusal(f"{code(token.text)} is not a name or a whole number", hint)
    return checked_name(
        token, clean_text(token.text[1:-1]) if token.kind == "STRING" else token.text
    )


def numeral(at: Span, text: str) -> syntax.Numeral:
    try:
        value = numerals.exact_decimal(
            text if text.isascii() else text.translate(numerals.MINUS_SIGNS)
        )
    except ModelError as error:
        raise at.refusal(error.errors[0].message, error.errors[0].hint) from None
    return syntax.Numeral(at, constant(Fraction(value)))


def _measured(at: Span, *operands: Expression) -> tuple[Span, tuple[Expression, ...], int, int]:
    """The fields that every Compound starts with."""
    depth = 1 + max(each.depth if isinstance(each, Compound) else 0 for each in operands)
    if depth > limits.DEPTH:
        message = f"this formula is nested deeper than the limit of {limits.DEPTH}"
        raise at.refusal(message, "write it with fewer levels")
    return at, operands, depth, 1 + sum(map(syntax.size, operands))


def _chain(first: str, children: Children) -> syntax.Chain:
    operands = children[::2]
    operators = (first, *(token.kind for token in children[1::2]))
    return syntax.Chain(*_measured(operands[0].at.through(operands[-1].at), *operands), operators)


def _by_name(entries: list[_Named], owner: str) -> dict[str, _Named]:
    found: dict[str, _Named] = {}
    for entry in entries:
        if found.setdefault(entry.name.text, entry) is not entry:
            message = f"{owner} sets {code(entry.name.at.written)} twice"
            raise entry.name.at.refusal(message, "remove one")
    return found


def _extent(children: Children) -> tuple[Span, Span]:
    return children[0], children[0].through(children[-1])


def setting(name: Name, value: syntax.Value) -> syntax.Setting:
    is_life = name.text == "life" and isinstance(value, syntax.Life)
    return syntax.Setting(Name(name.at, syntax.LIFE) if is_life else name, value)


def _network(at: Span, among: bool, terminals: list[Name], entries: Children) -> syntax.Network:
    network = syntax.Network(at, among, tuple(terminals), [], [], [])
    listing_junctions = False
    for entry in entries:
        if isinstance(entry, Token):
            listing_junctions = listing_junctions and entry.kind == ","
        elif isinstance(entry, Name):
            if not listing_junctions:
                hint = "write an edge, `a -- b : part`, or declare a node with `junction`"
                raise entry.at.refusal(f"{code(entry.text)} stands alone", hint)
            network.junctions.append(entry)
        else:
            kind, items = entry
            getattr(network, kind).extend(items)
            listing_junctions = kind == "junctions"
    return network


class TreeBuilder(Transformer[Token, Any]):
    """A method for each rule or alias of grammar.lark. A statement gives a list of statements."""

    def items(self, children: Children) -> Children:
        return [child for child in children if not isinstance(child, Token)]

    def title(self, children: Children) -> Children:
        text = clean_text(children[1].text[1:-1])
        return [syntax.Title(children[0], text and checked_name(children[1], text).text)]

    def param(self, children: Children) -> Children:
        return [syntax.Definition("param", name_of(children[1]), children[3])]

    def resource(self, children: Children) -> Children:
        return [syntax.Definition("resource", name_of(children[1]), children[3])]

    def default(self, children: Children) -> Children:
        return [children[1]]

    def component(self, children: Children) -> Children:
        name = children[1]
        return [syntax.Row(name, None, _by_name(children[3], code(name.text)), {})]

    def amend(self, children: Children) -> Children:
        return [syntax.Amendment(tuple(children[1]), _by_name(children[3], "this `amend`"))]

    def mission(self, children: Children) -> Children:
        return [syntax.Mission(*children)]

    def parts_file(self, children: Children) -> Children:
        return [children[2]]

    def file(self, children: Children) -> syntax.DataFile:
        path, sheet, columns = children
        return syntax.DataFile(path.at, path.text, "components", next(iter(sheet), None), columns)

    def columns(self, children: Children) -> dict[str, syntax.Column] | None:
        return _by_name(self.items(children), "this list of columns") if children else None

    def column(self, children: Children) -> syntax.Column:
        return syntax.Column(name_of(children[0]), self.text(children[1:]))

    def twin(self, children: Children) -> Children:
        return [syntax.Twin(children[1], children[3])]

    def block(self, children: Children) -> Children:
        return [syntax.Block(children[1], children[3])]

    def system(self, children: Children) -> Children:
        return [syntax.System(*children)]

    def credibility(self, children: Children) -> Children:
        return [syntax.Credibility(*children)]

    def objective(self, children: Children) -> Children:
        word, amount = children
        maximize = word.text.lower().startswith("max")
        return [syntax.Objective(word, "maximize" if maximize else "minimize", amount)]

    def subject_to(self, children: Children) -> Children:
        return children[2:] if len(children) == 3 else list(children[3])

    def constraint(self, children: Children) -> syntax.Constraint:
        left, relation, right, *rest = children
        level = rest[-1] if rest else None
        return syntax.Constraint(left.at.through(right.at), left, relation.kind, right, level)

    def cell(self, children: Children) -> Any:
        return children[0]

    def setting(self, children: Children) -> syntax.Setting:
        return setting(name_of(children[0]), children[2])

    def needs(self, children: Children) -> syntax.Setting:
        word, capacity, _, demand = children
        need = syntax.Need(word.through(demand.at), capacity, demand)
        return syntax.Setting(Name(word, syntax.NEEDS), need)

    def alternatives(self, children: Children) -> syntax.Alternatives:
        at = children[0].through(children[-1])
        values = self.items(children)
        # `{2,190, 4,380}` has commas of two kinds: between digits, and not.
        if (
            len({bool(_COMMA_IN_NUMBER.match(at.source.text, x.at.end - 1)) for x in values[:-1]})
            > 1
        ):
            hint = "write numbers with a decimal point and no comma, and a space after each comma"
            raise at.refusal(f"a number in {code(at.written)} seems to hold a comma", hint)
        return syntax.Alternatives(at, tuple(values))

    def life(self, children: Children) -> syntax.Life:
        kind, _, arguments, closer = children
        return syntax.Life(
            kind.through(closer), name_of(kind), _by_name(arguments, code(kind.text))
        )

    def assignment(self, children: Children) -> syntax.Assignment:
        return syntax.Assignment(name_of(children[0]), children[1])

    def text(self, children: Children) -> syntax.Text:
        return syntax.Text(children[0], children[0].text[1:-1])

    def range(self, children: Children) -> syntax.Interval:
        low, high = children
        return syntax.Interval(low.at.through(high.at), low, high)

    def expression(self, children: Children) -> Expression:
        return _chain("+", children)

    def product(self, children: Children) -> Expression:
        return _chain("*", children)

    def sign(self, children: Children) -> Any:
        sign, operand = children
        at = sign.through(operand.at)
        if sign.kind == "+":
            return replace(operand, at=at)
        return syntax.Operator(*_measured(at, operand), "neg")

    def raised(self, children: Children) -> Expression:
        base, exponent = children
        return syntax.Operator(*_measured(base.at.through(exponent.at), base, exponent), "^")

    def superscript(self, children: Children) -> Expression:
        base, token = children
        match = _EXPONENT.fullmatch(token.text.translate(_LOWERED))
        if match is None:
            raise token.refusal(f"{code(token.text)} is not a simple exponent", "write `^(...)`")
        exponent: Expression = Name(token, "n") if match[2] == "n" else numeral(token, match[2])
        if match[1] == "-":
            exponent = syntax.Operator(*_measured(token, exponent), "neg")
        return self.raised([base, exponent])

    def literal(self, children: Children) -> Expression:
        return numeral(children[0], children[0].text)

    def name(self, children: Children) -> Name:
        return name_of(children[0])

    variable = node = name

    def member(self, children: Children) -> Expression:
        owner, _, attribute = children
        fields = _measured(owner.at.through(attribute), name_of(attribute))
        return syntax.Call(*fields, "sum", (owner,), dotted=True)

    def call(self, children: Children) -> Expression:
        function, _, arguments, over, closer = children
        fields = _measured(function.through(closer), *arguments)
        return syntax.Call(*fields, function.text, tuple(over))

    def condition(self, children: Children) -> Expression:
        left, relation, right = children
        return syntax.Operator(*_measured(left.at.through(right.at), left, right), relation.kind)

    def conditional(self, children: Children) -> Expression:
        at = children[0].through(children[-1])
        return syntax.Call(*_measured(at, *self.items(children)), "if")

    def measure(self, children: Children) -> Expression:
        word, _, target, replaced, closer = children
        params = _by_name(replaced[0], "this `with`") if replaced else {}
        return syntax.Measure(word.through(closer), word.text, next(iter(target), None), params)

    def group(self, children: Children) -> Any:
        return replace(children[1], at=children[0].through(children[2]))

    def gate(self, children: Children) -> syntax.Gate:
        word, _, members, _ = children
        if word.text == "cuts":
            members = [replace(cut, needed="any") for cut in members]
        return syntax.Gate(
            word, "all" if word.text in ("series", "cuts") else "any", tuple(members)
        )

    def set(self, children: Children) -> syntax.Gate:
        return syntax.Gate(children[0], "all", tuple(children[1]))

    def kofn(self, children: Children) -> syntax.Gate:
        return syntax.Gate(children[0], children[2], tuple(children[4]))

    def repeat(self, children: Children) -> syntax.Repeat:
        body, *settings = self.items(children)
        return syntax.Repeat(*_extent(children), body, _by_name(settings, "this `repeat`"))

    def one_of(self, children: Children) -> syntax.OneOf:
        gaps = pairwise(children[1::2])
        texts = (Span(left.source, left.end, right.start).written for left, right in gaps)
        members = children[2::2]
        named = (x.text if isinstance(x, Name) else y for x, y in zip(members, texts, strict=True))
        return syntax.OneOf(*_extent(children), tuple(members), tuple(named))

    def standby(self, children: Children) -> syntax.Standby:
        members = [child for child in children if isinstance(child, Name)]
        settings = [child for child in children if isinstance(child, syntax.Setting)]
        return syntax.Standby(
            *_extent(children), tuple(members), _by_name(settings, "this `standby`")
        )

    def between(self, children: Children) -> syntax.Network:
        return _network(children[0], False, [children[2], children[4]], children[6])

    def among(self, children: Children) -> syntax.Network:
        return _network(children[0], True, children[2], children[4])

    def entries(self, children: Children) -> Children:
        return children

    def links(self, children: Children) -> Any:
        if len(children) == 1:
            return children[0]
        part = None
        if children[-2].kind == ":":
            *children, colon, part = children
            if len(children) != 3:
                message = "a chain cannot have a label" if children[1:] else "a label needs an edge"
                raise colon.refusal(message, "write each labelled edge alone: `a -- b : part`")
        steps = zip(children[::2], children[1::2], children[2::2], strict=False)
        return "links", [syntax.Link(a, b, arrow.kind == "->", part) for a, arrow, b in steps]

    def junction(self, children: Children) -> Any:
        return "junctions", [children[1]]

    def edges_file(self, children: Children) -> Any:
        *tokens, file = children
        words = [token.text for token in tokens]
        direction = next((word for word in words if word in ("directed", "undirected")), None)
        return "files", [replace(file, kind="edges", shared="shared" in words, direction=direction)]
