"""Rewrites statements into other statements, after parsing and before any name is resolved.

The later stages see only the result, so whatever can be said in terms of plainer statements
belongs here. A node keeps its span, and errors still point at the text that it came from.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.parsing.parser import parse_value
from rrapdsl.language.source import Span
from rrapdsl.support.diagnostics import Location, ModelError, refusal
from rrapdsl.support.text_files import normalize_text
from rrapdsl.support.wording import code, listing, suggestion


def rewrite(
    statements: list[syntax.Statement], overrides: Mapping[str, str]
) -> list[syntax.Statement]:
    """Return the statements that the model is built from, leaving the given ones as they are.

    `overrides` has the text of a new value for some params, as `--set` gives it.
    """
    return [_override_param(statement, overrides) for statement in statements]


def check_overrides(
    overrides: Mapping[str, str], params: Collection[str], diagnostics: Diagnostics
) -> None:
    """Record an error for each override that names none of these params, or has a bad value."""
    for name, text in overrides.items():
        with diagnostics.caught():
            if name not in params:
                known = f"its params are {listing(list(params))}" if params else "it has none"
                message = f"the model has no param {code(name)} to set"
                raise refusal(message, suggestion(name, params, known), Location("--set"))
            _parse_override(name, text)


def _override_param(statement: syntax.Statement, overrides: Mapping[str, str]) -> syntax.Statement:
    """Give a `param` statement its overriding value. A bad one is left to `check_overrides`."""
    if not isinstance(statement, syntax.Definition) or statement.kind != "param":
        return statement
    name, declared = statement.name.text, statement.value
    if name in overrides:
        with suppress(ModelError):
            value = _parse_override(name, overrides[name])
            return syntax.transform(statement, lambda node: value if node is declared else None)
    return statement


def _parse_override(name: str, text: str) -> syntax.Expression:
    """Parse the value in `--set name=text`. Its errors point at the flag."""
    line = " ".join(normalize_text(text).split())
    value = parse_value(Span.whole(line, Location(f"--set {name}", 1, 1, line)))
    if not isinstance(value, syntax.Expression):
        raise value.at.refusal(f"{code(line)} is not a param's value", "write a number or formula")
    return value
