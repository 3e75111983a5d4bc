"""Builds a syntax node for each rule of the grammar, as the parser completes the rule."""

import re
import unicodedata
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, TypeVar

from rrapdsl.language import syntax
from rrapdsl.language.formula import constant
from rrapdsl.language.parsing.tokens import SUPERSCRIPTS, Token
from rrapdsl.language.source import Span
from rrapdsl.language.syntax import Expression, Name
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code
from rrapdsl.tabular import numerals
from rrapdsl.tabular.table import clean_text

_FROM_SUPERSCRIPT = str.maketrans(SUPERSCRIPTS, "0123456789+-n")
_EXPONENT = re.compile(r"([-+]?)([0-9]+|n)")
COMMA_IN_NUMBER = re.compile(r"[0-9],[0-9]")

Children = list[Any]
_Named = TypeVar("_Named", syntax.Setting, syntax.Assignment, syntax.Column)


def checked_name(at: Span, text: str) -> Name:
    """Make the name of a component, option or node, refusing an empty or unprintable one."""
    if not text:
        raise at.refusal("this name is empty", "write a name between the quotes")
    if not text.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise at.refusal(f"{code(text)} holds a control character", "remove it")
    return Name(at, text)


def name_of(token: Token) -> Name:
    """Make a name from a word, a text in quotes or a whole number."""
    if token.kind == "NUMBER" and not token.text.isdigit():
        hint = f'write it in quotes: "{token.text}"'
        raise token.refusal(f"{code(token.text)} is not a name or a whole number", hint)
    return checked_name(
        token, clean_text(token.text[1:-1]) if token.kind == "STRING" else token.text
    )


def numeral(at: Span, text: str) -> syntax.Numeral:
    """Read a number's digits exactly, and make its node."""
    try:
        value = numerals.exact_decimal(
            text if text.isascii() else text.translate(numerals.MINUS_SIGNS)
        )
    except ModelError as error:
        raise at.refusal(error.errors[0].message, error.errors[0].hint) from None
    return syntax.Numeral(at, constant(Fraction(value)))


def _build_chain(first: str, children: Children) -> syntax.Chain:
    """Build a sum or a product from alternating operands and signs. `first` is `+` or `*`."""
    operands = children[::2]
    operators = (first, *(token.kind for token in children[1::2]))
    return syntax.Chain(operands[0].at.through(operands[-1].at), tuple(operands), operators)


def _by_name(entries: list[_Named], owner: str) -> dict[str, _Named]:
    """Index entries by name, refusing a name given twice. `owner` is their place, for the error."""
    by_name: dict[str, _Named] = {}
    for entry in entries:
        if by_name.setdefault(entry.name.text, entry) is not entry:
            message = f"{owner} sets {code(entry.name.at.written)} twice"
            raise entry.name.at.refusal(message, "remove one")
    return by_name


def _keyword_and_whole(children: Children) -> tuple[Span, Span]:
    """Return the spans of the keyword `repeat`, `one_of` or `standby`, and of the whole call."""
    return children[0], children[0].through(children[-1])


def make_setting(name: Name, value: syntax.Value) -> syntax.Setting:
    """Make the node for `name = value`. `life = weibull(...)` is filed under `syntax.LIFE`."""
    is_life = name.text == "life" and isinstance(value, syntax.Life)
    return syntax.Setting(Name(name.at, syntax.LIFE) if is_life else name, value)


def _build_network(
    at: Span, among: bool, terminals: list[Name], entries: Children
) -> syntax.Network:
    """Build a network from its entries and the separators between them.

    A bare name continues the list of a `junction` before it, if only commas came between.
    """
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


class TreeBuilder:
    """Has a method for each rule or alias of grammar.lark, which is given the rule's parts.

    The method of a statement returns a list of statements.
    """

    def items(self, children: Children) -> Children:
        """List the nodes among a rule's parts, without its brackets and separators."""
        return [child for child in children if not isinstance(child, Token)]

    def title(self, children: Children) -> Children:
        """Build the statement `model "Title"`, whose text may be empty."""
        text = clean_text(children[1].text[1:-1])
        if text:
            checked_name(children[1], text)
        return [syntax.Title(children[0], text)]

    def param(self, children: Children) -> Children:
        """Build the statement `param T = 1000`."""
        return [syntax.Definition("param", name_of(children[1]), children[3])]

    def resource(self, children: Children) -> Children:
        """Build the statement `resource cost = sum(price * n)`."""
        return [syntax.Definition("resource", name_of(children[1]), children[3])]

    def default(self, children: Children) -> Children:
        """Build the statement `default n in 1 .. 4`, as the node of `n in 1 .. 4` alone."""
        return [children[1]]

    def component(self, children: Children) -> Children:
        """Build the statement `component pump { ... }`, as a row with no option."""
        name = children[1]
        return [syntax.Row(name, None, _by_name(children[3], code(name.text)), {})]

    def amend(self, children: Children) -> Children:
        """Build the statement `amend pump, valve { ... }`."""
        return [syntax.Amendment(tuple(children[1]), _by_name(children[3], "this `amend`"))]

    def mission(self, children: Children) -> Children:
        """Build the statement `mission 8760`."""
        return [syntax.Mission(*children)]

    def parts_file(self, children: Children) -> Children:
        """Build the statement `components from "parts.csv"`."""
        return [children[2]]

    def file(self, children: Children) -> syntax.DataFile:
        """Build a data file from its path, sheet and columns. It is a parts list by default."""
        path, sheet, columns = children
        return syntax.DataFile(path.at, path.text, "components", next(iter(sheet), None), columns)

    def columns(self, children: Children) -> dict[str, syntax.Column] | None:
        """Index the columns in the braces after a file's name, or return None without braces."""
        return _by_name(self.items(children), "this list of columns") if children else None

    def column(self, children: Children) -> syntax.Column:
        """Build `mtbf = "MTBF (h)"`, which gives a file's column a name."""
        return syntax.Column(name_of(children[0]), self.text(children[1:]))

    def twin(self, children: Children) -> Children:
        """Build the statement `twin b of a`."""
        return [syntax.Twin(children[1], children[3])]

    def block(self, children: Children) -> Children:
        """Build the statement `block cooling = parallel(a, b)`."""
        return [syntax.Block(children[1], children[3])]

    def system(self, children: Children) -> Children:
        """Build the statement `system series(a, b)`."""
        return [syntax.System(*children)]

    def credibility(self, children: Children) -> Children:
        """Build the statement `credibility 0.9`."""
        return [syntax.Credibility(*children)]

    def objective(self, children: Children) -> Children:
        """Build the statement `maximize ...` or `minimize ...`, in either spelling."""
        word, amount = children
        maximize = word.text.lower().startswith("max")
        return [syntax.Objective(word, "maximize" if maximize else "minimize", amount)]

    def subject_to(self, children: Children) -> Children:
        """List the one constraint after `subject to`, or all those between its braces."""
        return children[2:] if len(children) == 3 else list(children[3])

    def constraint(self, children: Children) -> syntax.Constraint:
        """Build `cost <= 100`, with the level of any `with credibility`."""
        left, relation, right, *rest = children
        level = rest[-1] if rest else None
        return syntax.Constraint(left.at.through(right.at), left, relation.kind, right, level)

    def cell(self, children: Children) -> Any:
        """Return the value that a table's cell holds."""
        return children[0]

    def setting(self, children: Children) -> syntax.Setting:
        """Build `r = 0.9` or `n in 1 .. 4`."""
        return make_setting(name_of(children[0]), children[2])

    def needs(self, children: Children) -> syntax.Setting:
        """Build `needs kw >= 600`, as the setting called `syntax.NEEDS`."""
        word, capacity, _, demand = children
        need = syntax.Need(word.through(demand.at), capacity, demand)
        return syntax.Setting(Name(word, syntax.NEEDS), need)

    def alternatives(self, children: Children) -> syntax.Alternatives:
        """Build `{2190, 4380}`, refusing numbers that seem to hold commas."""
        at = children[0].through(children[-1])
        values = self.items(children)
        # `{2,190, 4,380}` has commas of two kinds: between digits, and not.
        text = at.source.text
        between_digits = {bool(COMMA_IN_NUMBER.match(text, x.at.end - 1)) for x in values[:-1]}
        if len(between_digits) > 1:
            hint = "write numbers with a decimal point and no comma, and a space after each comma"
            raise at.refusal(f"a number in {code(at.written)} seems to hold a comma", hint)
        return syntax.Alternatives(at, tuple(values))

    def life(self, children: Children) -> syntax.Life:
        """Build a life, such as `weibull(shape = 2, scale = 9000)`."""
        kind, _, arguments, closer = children
        return syntax.Life(
            kind.through(closer), name_of(kind), _by_name(arguments, code(kind.text))
        )

    def assignment(self, children: Children) -> syntax.Assignment:
        """Build `T = 3`, after a `with` or as an argument of a life."""
        return syntax.Assignment(name_of(children[0]), children[1])

    def text(self, children: Children) -> syntax.Text:
        """Build a text from a token in quotes."""
        return syntax.Text(children[0], children[0].text[1:-1])

    def range(self, children: Children) -> syntax.Interval:
        """Build the range `1 .. 4`."""
        low, high = children
        return syntax.Interval(low.at.through(high.at), low, high)

    def expression(self, children: Children) -> Expression:
        """Build a chain of additions and subtractions."""
        return _build_chain("+", children)

    def product(self, children: Children) -> Expression:
        """Build a chain of multiplications and divisions."""
        return _build_chain("*", children)

    def sign(self, children: Children) -> Any:
        """Build `-x`. For `+x`, return x with its span widened."""
        sign, operand = children
        at = sign.through(operand.at)
        if sign.kind == "+":
            return replace(operand, at=at)
        return syntax.Operator(at, (operand,), "neg")

    def raised(self, children: Children) -> Expression:
        """Build the power `a^b`."""
        base, exponent = children
        return syntax.Operator(base.at.through(exponent.at), (base, exponent), "^")

    def superscript(self, children: Children) -> Expression:
        """Build a power that is written with a superscript, such as `x²` or `10⁻⁵`."""
        base, token = children
        match = _EXPONENT.fullmatch(token.text.translate(_FROM_SUPERSCRIPT))
        if match is None:
            raise token.refusal(f"{code(token.text)} is not a simple exponent", "write `^(...)`")
        exponent: Expression = Name(token, "n") if match[2] == "n" else numeral(token, match[2])
        if match[1] == "-":
            exponent = syntax.Operator(token, (exponent,), "neg")
        return self.raised([base, exponent])

    def literal(self, children: Children) -> Expression:
        """Build a number from its token."""
        return numeral(children[0], children[0].text)

    def name(self, children: Children) -> Name:
        """Build a name from its token."""
        return name_of(children[0])

    variable = node = name

    def member(self, children: Children) -> Expression:
        """Build `pump.n`, as the sum of n over pump."""
        owner, _, attribute = children
        at = owner.at.through(attribute)
        return syntax.Call(at, (name_of(attribute),), "sum", (owner,), dotted=True)

    def call(self, children: Children) -> Expression:
        """Build a call such as `exp(x)` or `sum(n over pump)`."""
        function, _, arguments, over, closer = children
        return syntax.Call(function.through(closer), tuple(arguments), function.text, tuple(over))

    def condition(self, children: Children) -> Expression:
        """Build the comparison that an `if` tests."""
        left, relation, right = children
        return syntax.Operator(left.at.through(right.at), (left, right), relation.kind)

    def conditional(self, children: Children) -> Expression:
        """Build `if(condition, a, b)`."""
        at = children[0].through(children[-1])
        return syntax.Call(at, tuple(self.items(children)), "if")

    def measure(self, children: Children) -> Expression:
        """Build a measure with brackets, such as `reliability(cooling with T = 3)`."""
        word, _, target, replaced, closer = children
        params = _by_name(replaced[0], "this `with`") if replaced else {}
        return syntax.Measure(word.through(closer), word.text, next(iter(target), None), params)

    def group(self, children: Children) -> Any:
        """Return the formula between parentheses, with its span widened to include them."""
        return replace(children[1], at=children[0].through(children[2]))

    def gate(self, children: Children) -> syntax.Gate:
        """Build `series`, `parallel`, `paths` or `cuts`.

        Paths work if all of any one set works, and cuts if any of every set does.
        """
        word, _, members, _ = children
        if word.text == "cuts":
            members = [replace(cut, needed="any") for cut in members]
        return syntax.Gate(
            word, "all" if word.text in ("series", "cuts") else "any", tuple(members)
        )

    def set(self, children: Children) -> syntax.Gate:
        """Build the set `{a, b}` as a path, which needs all its members."""
        return syntax.Gate(children[0], "all", tuple(children[1]))

    def kofn(self, children: Children) -> syntax.Gate:
        """Build the gate `kofn(2, a, b, c)`."""
        return syntax.Gate(children[0], children[2], tuple(children[4]))

    def repeat(self, children: Children) -> syntax.Repeat:
        """Build the structure `repeat(train, copies in 1 .. 3)`."""
        body, *settings = self.items(children)
        return syntax.Repeat(
            *_keyword_and_whole(children), body, _by_name(settings, "this `repeat`")
        )

    def one_of(self, children: Children) -> syntax.OneOf:
        """Build the structure `one_of(a, b)`, keeping each member's text as its name."""
        members = children[2::2]
        texts = []
        for member, (before, after) in zip(members, pairwise(children[1::2]), strict=True):
            written = Span(before.source, before.end, after.start).written
            texts.append(member.text if isinstance(member, Name) else written)
        return syntax.OneOf(*_keyword_and_whole(children), tuple(members), tuple(texts))

    def standby(self, children: Children) -> syntax.Standby:
        """Build the structure `standby(mains, diesel, switch = 0.98)`."""
        members = [child for child in children if isinstance(child, Name)]
        settings = [child for child in children if isinstance(child, syntax.Setting)]
        return syntax.Standby(
            *_keyword_and_whole(children), tuple(members), _by_name(settings, "this `standby`")
        )

    def between(self, children: Children) -> syntax.Network:
        """Build `network from s to t { ... }`."""
        return _build_network(children[0], False, [children[2], children[4]], children[6])

    def among(self, children: Children) -> syntax.Network:
        """Build `network among a, b, c { ... }`."""
        return _build_network(children[0], True, children[2], children[4])

    def entries(self, children: Children) -> Children:
        """List a network's entries, and keep the separators between them."""
        return children

    def links(self, children: Children) -> Any:
        """Build the edges of `a -- b -- c` or `a -> b : part`, and return ("links", edges).

        A lone name is returned as it is.
        """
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
        """Build a network's entry `junction a`."""
        return "junctions", [children[1]]

    def edges_file(self, children: Children) -> Any:
        """Build a network's entry `edges from "links.csv"`, with the words before it."""
        *tokens, file = children
        words = [token.text for token in tokens]
        direction = next((word for word in words if word in ("directed", "undirected")), None)
        return "files", [replace(file, kind="edges", shared="shared" in words, direction=direction)]
