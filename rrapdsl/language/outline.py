"""Finds the names that statements define, without resolving them, so it works on broken text."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from rrapdsl.language import syntax
from rrapdsl.language.keywords import ATTRIBUTES
from rrapdsl.language.source import Span
from rrapdsl.support.diagnostics import Location

# The statements whose keyword is followed by the name that they define.
_DEFINING = ("param", "resource", "component", "block", "twin")
# The statements that can give any component an attribute.
_SETTING = ("default", "amend", "components")
_BUILT_IN = (*ATTRIBUTES, syntax.LIFE, syntax.NEEDS)


class Symbol(NamedTuple):
    """A name that a model defines, and where it first does.

    `kind` is "param", "resource", "component", "block", "twin" or "attribute".
    """

    kind: str
    name: str
    at: Span


def find_symbols(statements: Iterable[syntax.Statement]) -> list[Symbol]:
    """List the names that statements define, each once for its kind, in order."""
    symbols: dict[tuple[str, str], Symbol] = {}
    for statement in statements:
        for kind, name in _definitions(statement):
            symbols.setdefault((kind, name.text), Symbol(kind, name.text, name.at))
    return list(symbols.values())


def _definitions(statement: syntax.Statement) -> Iterator[tuple[str, syntax.Name]]:
    """Yield the kind and the name of each thing that a statement defines."""
    match statement:
        case syntax.Definition():
            yield statement.kind, statement.name
        case syntax.Row():
            yield "component", statement.name
        case syntax.Block():
            yield "block", statement.name
        case syntax.Twin():
            yield "twin", statement.name
        case syntax.Unparsed(keyword=str(keyword), names=(name, *_)) if keyword in _DEFINING:
            yield keyword, name
    for node in (statement, *syntax.children(statement)):
        if isinstance(node, syntax.Setting) and node.name.text not in _BUILT_IN:
            yield "attribute", node.name


def follow_on_places(statements: Sequence[syntax.Statement], file: str) -> Iterator[Location]:
    """Yield the places where an error may only follow from a syntax error in another statement.

    Those are the uses of a name that the bad statement may define, the components and lifetime
    distributions that may need it, and the start of the file, for a missing system or component.
    """
    unparsed = [each for each in statements if isinstance(each, syntax.Unparsed)]
    parsed = [each for each in statements if not isinstance(each, syntax.Unparsed)]
    keywords = {each.keyword for each in unparsed}
    defined = {*ATTRIBUTES, *(symbol.name for symbol in find_symbols(parsed))}
    mentioned = {name.text for each in unparsed for name in each.names}
    # An unread data file may define any name at all.
    lacks_file = "components" in keywords and "from" in mentioned
    lacks_settings = not keywords.isdisjoint(_SETTING)
    yield Location(file, 1, 1)
    for node in (node for statement in parsed for node in syntax.walk(statement)):
        if isinstance(node, syntax.Name):
            if node.text not in defined and (lacks_file or node.text in mentioned):
                yield node.at.location
        elif isinstance(node, syntax.Row) and lacks_settings:
            yield from (at.location for at in (node.name.at, *node.blanks.values()))
        elif isinstance(node, syntax.Life) and "mission" in keywords:
            yield node.at.location
