"""Syntax highlighting for Pygments, and so for Sphinx, MkDocs, Jupyter and LaTeX's minted."""

from collections.abc import Iterable
from typing import Any, ClassVar

from pygments.lexer import RegexLexer
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text

from rrapdsl.language import keywords
from rrapdsl.language.parsing.tokens import NAME, NUMBER, STRING, SUPERSCRIPTS


def _any_of(words: Iterable[str]) -> str:
    """Build a regular expression that matches any of these whole words."""
    return rf"(?:{'|'.join(words)})\b"


_STATEMENTS = _any_of([r"subject\s+to", *keywords.STATEMENTS, *keywords.BRITISH])
_STRUCTURES = _any_of([*keywords.GATES, *keywords.ASSEMBLIES])
_MEASURES = _any_of(keywords.MEASURES)
# A table's header may start with a column called `model`.
_NOT_A_NAME = r"(?![ \t]*(?:[|=]|--|->|[<>]=))"


class RrapLexer(RegexLexer):  # type: ignore[misc]
    """The Pygments lexer for `.rrap` files, which the package registers as an entry point."""

    name = "RRAP"
    aliases: ClassVar = ["rrap"]
    filenames: ClassVar = ["*.rrap"]
    mimetypes: ClassVar = ["text/x-rrap"]

    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (rf"^[ \t]*(?i:{_STATEMENTS}){_NOT_A_NAME}", Keyword.Declaration),
            (r"[^\S\n]+|\n", Text.Whitespace),
            (r"#.*", Comment.Single),
            (STRING, String.Double),
            (NUMBER, Number),
            (_any_of([*keywords.CONNECTIVES, "credibility", "all"]) + _NOT_A_NAME, Keyword),
            (_any_of(keywords.PREFIXES) + r'(?= +(?!in\b)[\w("“])', Keyword),
            (_STRUCTURES + r"(?=\s*\()|network(?= +(?:from|among)\b)", Keyword.Type),
            # Only a life, of whatever kind, opens with a named argument.
            (rf"{NAME}(?=\(\s*{NAME}\s*=[^=])", Name.Builtin),
            (_any_of(keywords.FUNCTIONS) + r"(?=\s*\()", Name.Builtin),
            (f"(?i:{_any_of(keywords.VALUES)})", Keyword.Constant),
            (rf"{_MEASURES}|pi\b", Name.Constant),
            (NAME, Name),
            (rf"\.\.|--|->|\*\*|[<>=!]=|[-+*/^=%<>≠≤≥−×·→{SUPERSCRIPTS}]", Operator),
            (r"[(){},|:.]", Punctuation),
            (r".", Text),
        ]
    }
