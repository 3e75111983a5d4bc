"""Words a syntax error: what was expected, what was found, and the likeliest remedy.

Each `..._hint` function recognises some mistakes that people are known to make, and returns None
for any other. It is given the statement's tokens, the index of the one that does not fit, and the
terminals that the parser expected there.
"""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from rrapdsl.language.keywords import (
    ASSEMBLIES,
    CONNECTIVES,
    GATES,
    MEASURES,
    STATEMENTS,
    statement_keyword,
)
from rrapdsl.language.parsing.tokens import Token
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import PIN_AN_OPTION, code, suggestion
from rrapdsl.tabular.numerals import MINUS_SIGNS

_ARITHMETIC_SIGNS = {"+", "-", "*", "/", "^", ".", "SUPERSCRIPT"}
_VALUE_ENDS = ("NUMBER", "NAME", ")", "SUPERSCRIPT")
_ASSEMBLY_EXAMPLES = {
    "repeat": "repeat(train, copies in 2 .. 5, k = 2)",
    "standby": "standby(mains, diesel, switch = 0.98)",
}
_NO_COMMA = "write a number with a decimal point, and with no comma between thousands"
# By a token's kind: signs that other languages have, and this one does not.
_HINTS_BY_SIGN = {
    "=<": "write `<=`",
    "=>": "write `>=`",
    "<": "write `<=`, which admits a tie; to rule that out, lower the limit a little",
    ">": "write `>=`, which admits a tie; to rule that out, raise the limit a little",
    **dict.fromkeys(["'", "‘", "’"], "text goes in double quotes"),
    **dict.fromkeys(["[", "]"], "group with `(` and `)`; a range is written `1 .. 4`"),
    **dict.fromkeys(["...", "…", "DASHED"], "write a range as `1 .. 4`, a difference as `4 - 1`"),
    "!=": "a constraint uses `<=`, `>=` or `==`",
    ";": "a statement ends at the end of its line; remove the `;`",
    "//": "a comment starts with `#`",
    "<->": "write `--` for an edge that works both ways",
    "\\": "to go on over several lines, put the formula in parentheses",
    "THOUSANDS": _NO_COMMA,
    "RAISED_POINT": "write a decimal point on the line, as in 0.95",
    "π": "write `pi`",
    "√": "write sqrt(x)",
    **dict.fromkeys("$€£¥", "leave out currency signs and units"),
}
_COMPARISONS = ("<=", ">=", "==")
_COLD = (
    "a component has cold spares when it has `redundancy = cold` and n above k; "
    "for unlike parts, write `standby(a, b)`"
)
_FAULT_TREE = "a structure says when the system works, and a fault tree when it fails: "
_VOTE = (
    "for a vote among one component's units, set its `k` and `n`; "
    "among several components, write `kofn(2, a, b, c)`"
)
# By its name: gates that other tools have, and this language does not.
_HINTS_BY_GATE = {
    **dict.fromkeys(["cold", "coldstandby", "spare", "spares"], _COLD),
    **dict.fromkeys(["vote", "voting", "voter", "majority", "koon", "moon", "koutofn"], _VOTE),
    "and": _FAULT_TREE + "an AND of failures is `parallel(a, b)`; if all must work, write `series`",
    "or": _FAULT_TREE + "an OR of failures is `series(a, b)`; if one is enough, write `parallel`",
    "atleast": _FAULT_TREE + "at least m failures among n members is `kofn(n - m + 1, ...)`",
    **dict.fromkeys(["not", "xor"], "a failed part can never help the system, so there is none"),
}
_OUT_OF = re.compile(r"of|out|oo[0-9]+[dD]?", re.IGNORECASE)
_VOTING = re.compile(r"([0-9]+) ?oo ?([0-9]+)", re.IGNORECASE)
_CONDITION = "write `if(k == 1, a, b)`, with one of `== != < <= > >=`; for two, nest another `if`"
_LIFE = (
    "name each argument, and let the life stand alone: `life = weibull(shape = 2, scale = 9000)`"
)
_FLATTENED = re.compile(r"(?:([0-9.]+)\W+)?10(\W*)([0-9]+)")
_KIND_NAMES = {
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "text in double quotes",
    "NEWLINE": "the end of the line",
    "$END": "the end of the line",
}
_EXAMPLES = {
    "model": 'model "Title"',
    "param": "param T = 1000",
    "default": "default n in 1 .. 4",
    "component": "component pump { r = 0.9, n in 1 .. 4 }",
    "components": 'components from "parts.csv"',
    "amend": "amend pump, valve { n in 1 .. 4 }",
    "mission": "mission 8760",
    "twin": "twin b of a",
    "block": "block cooling = parallel(a, b)",
    "system": "system series(a, parallel(b, c))",
    "resource": "resource cost = sum(price * n)",
    "credibility": "credibility 0.9",
    "maximize": "maximize reliability",
    "minimize": "minimize cost",
    "subject": "subject to cost <= 100",
}


def syntax_error(tokens: Sequence[Token], index: int, expected: set[str]) -> ModelError:
    """Make the error for the token at `index`, where the parser wanted one of `expected`."""
    token = tokens[index]
    if token.kind == "FLATTENED":
        return _flattened_power_error(token)
    if "param" in expected:
        message = f"{code(token.text)} does not start a statement"
        return token.refusal(message, _hint_at_statement_start(tokens[index:]))
    found = _KIND_NAMES[token.kind] if token.kind in ("NEWLINE", "$END") else code(token.text)
    if len(token.text) == 1 and not token.text.isascii():
        found += f" ({unicodedata.name(token.text, 'an unnamed character').lower()})"
    hint = _hint_within_statement(tokens, index, expected) or _example_hint(tokens[0])
    return token.refusal(f"expected {_describe_expected(expected)}, but found {found}", hint)


def _flattened_power_error(token: Token) -> ModelError:
    """Make the error for a power of ten that lost its superscript, such as `2.33×10-5`."""
    match = _FLATTENED.fullmatch(token.text.translate(MINUS_SIGNS))
    meant = "2.33e-5"
    if match:
        sign = "-" if "-" in match[2] else ""
        meant = f"{match[1] or 1}e{sign}{match[3]}"
    message = f"{code(token.text)} looks like a power of ten that has lost its superscript"
    return token.refusal(message, f"write {meant}; if the arithmetic is meant, use `*` and ` - `")


def _describe_expected(expected: set[str]) -> str:
    """Put the terminals that the parser expected into words, such as "a name"."""
    if {"NUMBER", "-"} <= expected:
        return "a number or a formula"
    if "series" in expected:
        return "a component, a block or a structure"
    if "NAME" in expected:
        return "a name"
    words = {_KIND_NAMES.get(kind, f"`{kind}`") for kind in expected - _ARITHMETIC_SIGNS}
    if "+" in expected:
        words = words - {"`(`"} | {"an operator"}
    *first, last = sorted(words) or ["`.` and an attribute"]
    return f"{', '.join(first)} or {last}" if first else last


def _example_hint(first: Token) -> str:
    """Show a correct example of the statement that this token starts."""
    form = _EXAMPLES.get(first.type)
    return f"write it like this: {form}" if form else "write a number, a formula or a range"


def _hint_within_statement(tokens: Sequence[Token], index: int, expected: set[str]) -> str | None:
    """Return the first hint that fits an error inside a statement, if any does."""
    return (
        _voting_hint(tokens, index, expected)
        or _setting_hint(tokens, index, expected)
        or _name_hint(tokens, index, expected)
        or _call_hint(tokens, index)
        or _constraint_hint(tokens, index, expected)
        or _structure_hint(tokens, index, expected)
        or _general_hint(tokens, index, expected)
    )


def _hint_at_statement_start(tokens: Sequence[Token]) -> str:
    """Guess what was meant by a line that starts with no statement's keyword."""
    token, following = tokens[:2]
    hint = f"a statement starts with one of: {', '.join(STATEMENTS)} to"
    if token.kind in _ARITHMETIC_SIGNS:
        hint = _HINTS_BY_SIGN["\\"]
    elif following.kind == "." and tokens[2].kind == "NAME":
        hint = _dotted_statement_hint(token, tokens[2], tokens[3])
    elif token.kind == "NAME" and following.kind == "=":
        hint = f"write `param {token.text} = ...` or `resource {token.text} = ...`"
        hint += f", or `default {token.text} = ...` for an attribute of every component"
    elif token.text == "needs":
        hint = "`needs` goes between a component's braces, or after `default`"
    elif token.kind == "NAME" and following.kind in _COMPARISONS:
        hint = "a constraint starts with `subject to`"
    elif token.text.lower().startswith(("constraint", "st")) or token.text == "s":
        hint = "constraints start with `subject to`"
    elif token.kind == "NAME":
        hint = suggestion(token.text, STATEMENTS, hint)
    return _HINTS_BY_SIGN.get(token.kind, hint)


def _dotted_statement_hint(owner: Token, attribute: Token, sign: Token) -> str:
    """Give the hint for a line that starts like `pump.n = 3`."""
    if attribute.text == "option":
        return PIN_AN_OPTION
    if sign.text not in ("=", "in"):
        return "a constraint starts with `subject to`"
    return f"write {code(f'amend {owner.text} {{ {attribute.text} {sign.text} ... }}')}"


def _voting_hint(tokens: Sequence[Token], index: int, expected: set[str]) -> str | None:
    """Give the hint for a vote written as `1oo2`, which is read as 1 and the name `oo2`."""
    for first, second in pairwise(tokens[max(index - 1, 0) : index + 2]):
        if match := _VOTING.match(f"{first.text}{second.text}"):
            vote = f"{match[0]} is `k = {match[1]}, n = {match[2]}` among a component's attributes"
            return f"{vote}: {_VOTE}" if "series" in expected else vote
    return None


def _setting_hint(tokens: Sequence[Token], index: int, expected: set[str]) -> str | None:
    """Give the hint for a miswritten param, `needs` or decision."""
    token, before = tokens[index], tokens[max(index - 1, 0)]
    statement = statement_keyword(tokens[0].text)
    if statement == "param" and token.text == "in":
        return "a param has one value; make a decision an attribute, or try values with `sweep`"
    after_needs = any(each.text == "needs" for each in tokens[max(index - 3, 0) : index])
    if statement != "subject" and after_needs and token.kind in (*_COMPARISONS, "<", ">", "="):
        return "write `needs kw >= 600`, with the capacity of one unit on the left"
    if (token.kind, before.text) in (("{", "="), ("[", "in"), ("[", "=")):
        return "a decision follows `in`, as in `n in 1 .. 4` or `hours in {4380, 8760}`"
    return None


def _name_hint(tokens: Sequence[Token], index: int, expected: set[str]) -> str | None:
    """Give the hint for a name such as `P-101` or `Feed pump` that lacks quotes in a list."""
    token, before = tokens[index], tokens[max(index - 1, 0)]
    in_list = bool({")", "{"} & expected) and not {"+", "=", "--"} & expected
    goes_on = token.kind in ("-", "NAME", "NUMBER") and before.type == "NAME"
    one_line = "\n" not in token.source.text[before.end : token.start]
    if in_list and goes_on and one_line and (token.kind == "-" or "," in expected):
        return 'put a name with spaces or signs in double quotes, as "P-101"; part names with `,`'
    return None


def _call_hint(tokens: Sequence[Token], index: int) -> str | None:
    """Give the hint for a mistake between the brackets of an `if`, measure, assembly or life."""
    opened: list[int] = []
    for place, token in enumerate(tokens[:index]):
        if token.kind in ("(", "{"):
            opened.append(place)
        elif token.kind in (")", "}"):
            opened.pop()
    token = tokens[index]
    if not opened or not opened[-1] or tokens[opened[-1]].kind != "(":
        return None
    word, inside = tokens[opened[-1] - 1], tokens[opened[-1] + 1 : index + 1]
    if word.text.lower() == "if" and token.kind != "THOUSANDS":
        return _CONDITION
    if word.type == "MEASURE":
        return f"write `{word.text}(block)`, `{word.text}(with T = 3)` or both, naming one block"
    if word.type in ("repeat", "standby") and token.kind != "(":
        return f"write it like this: {_ASSEMBLY_EXAMPLES[word.text]}"
    if word.type == "standby":
        return "each member of a `standby` is one component"
    if word.type == "NAME" and token.text == "in":
        return "make the decision an attribute, `hours in {4380, 8760}`, and use its name here"
    if word.type == "NAME" and opened[1:] and tokens[opened[-2] - 1].text == "in":
        return "to choose among lives, give each a row of its own, with an `option`"
    if word.type == "NAME" and any(each.kind == "=" for each in inside):
        return _LIFE
    return None


def _constraint_hint(tokens: Sequence[Token], index: int, expected: set[str]) -> str | None:
    """Give the hint for constraints joined by `and`, `or` or a comma, or that name an option."""
    if statement_keyword(tokens[0].text) != "subject":
        return None
    token, after = tokens[index : index + 2]
    recent = [each.text for each in tokens[max(index - 4, 0) : index]]
    names_option = (".", "option") in pairwise(recent)
    if names_option or (recent[-2:-1] == ["=="] and tokens[index - 1].kind == "STRING"):
        return PIN_AN_OPTION
    if "with" in expected and token.text.lower() == "or":
        return "every constraint must hold; solve the model once for each alternative"
    joins = "with" in expected and token.text.lower() in ("and", "&")
    in_number = after.kind in ("NUMBER", "THOUSANDS") and after.start == token.end
    separates = token.kind == "," and "$END" in expected and not in_number
    if joins or (separates and any(each.kind in _COMPARISONS for each in tokens[index:])):
        return "put several constraints in braces, one each: `subject to { V <= 120, W <= 220 }`"
    return None


def _structure_hint(tokens: Sequence[Token], index: int, expected: set[str]) -> str | None:
    """Give the hint for a structure in another notation, such as `2 of 3` or `and(a, b)`."""
    token, after, before = tokens[index], tokens[index + 1], tokens[max(index - 1, 0)]
    if token.kind == "NUMBER" and "series" in expected:
        if _OUT_OF.fullmatch(after.text):
            return _VOTE
        if after.kind == "*" or after.text == "x":
            return "name the component once, and set its `n` to the number of units"
        if not token.text.isdigit() or after.kind == "%":
            r = token.text if token.text.startswith(("0.", ".")) else "0.99"
            return f"declare a component with that r, `component c {{ r = {r} }}`, and name it here"
    form = before.text.lower().replace("_", "")
    if token.kind == "(" and form in _HINTS_BY_GATE and "+" not in expected:
        return _HINTS_BY_GATE[form]
    follows_edge = token.kind in ("(", "[") and ":" in expected and before.text not in GATES
    if follows_edge and after.kind in ("NAME", "STRING") and tokens[index + 2].kind in (")", "]"):
        return f"an edge's part follows a colon: write {code(f': {after.text}')}"
    return None


def _general_hint(tokens: Sequence[Token], index: int, expected: set[str]) -> str | None:
    """Give the hint for a mistake that any statement can have, such as `95%` or a `;`."""
    token, before = tokens[index], tokens[max(index - 1, 0)]
    touching = index > 0 and before.end == token.start
    if token.kind == "%" and before.kind == "NUMBER" and before.text.replace(".", "").isdigit():
        return f"write {Decimal(before.text).scaleb(-2):f}"
    if token.text.lower() in ("and", "or", "&", "|") and _joins_structures(tokens, expected):
        return _FAULT_TREE + "write `series(a, b)` if both must work, or `parallel(a, b)` if either"
    if token.kind == "-" and "--" in expected:
        return 'an edge is `a -- b` or `a -> b`; a name with a hyphen goes in quotes: "P-101"'
    if token.kind in ("<", ">", "<=") and ("--" in expected or before.kind == "--"):
        return "an edge is `a -- b` both ways, or `a -> b` from left to right"
    if token.kind == ";" and "," in expected:
        return "part the entries with `,`"
    if token.kind in _HINTS_BY_SIGN:
        return _HINTS_BY_SIGN[token.kind]
    if statement_keyword(token.text) and "\n" in token.source.text[before.end : token.start]:
        return "close the bracket that is open on an earlier line"
    if before.kind == "NUMBER" and tokens[max(index - 2, 0)].kind == "," and "<=" in expected:
        return _NO_COMMA
    return (
        _sign_hint(token, before, tokens[index + 1], expected)
        or _word_hint(token, before, expected)
        or _missing_operator_hint(token, before, touching, expected)
    )


def _joins_structures(tokens: Sequence[Token], expected: set[str]) -> bool:
    """Say whether the error is in a `system` or `block` statement, outside any formula."""
    return statement_keyword(tokens[0].text) in ("system", "block") and "+" not in expected


def _sign_hint(token: Token, before: Token, after: Token, expected: set[str]) -> str | None:
    """Give the hint for a sign that the language has, but not in this place."""
    if token.kind == "=" and "<=" in expected:
        return "a constraint uses `<=`, `>=` or `==`"
    if token.kind in ("<=", ">=") and "with" in expected:
        return "write each comparison as a constraint of its own"
    if token.kind == "..":
        return "a range follows `in`, as in `n in 1 .. 4`"
    digits = after.kind in ("NUMBER", "THOUSANDS") and after.start == token.end
    if token.kind == "," and before.kind == "NUMBER" and digits:
        return _NO_COMMA
    if token.kind == ":" and "<=" in expected:
        return "a constraint has no label; name the quantity with `resource`"
    if token.kind == "NAME" and after.text in ("=", "in") and {",", "}"} <= expected:
        return "part the entries with `,` or a line end"
    if token.kind in ("NEWLINE", "$END") and before.kind in _ARITHMETIC_SIGNS - {"."}:
        return _HINTS_BY_SIGN["\\"]
    return None


def _word_hint(token: Token, before: Token, expected: set[str]) -> str | None:
    """Give the hint for a keyword that is misplaced or misspelt, or for a malformed network."""
    forms = (*GATES, *ASSEMBLIES, "network")
    if token.text == "over":
        return "`over` goes inside the brackets: sum(w * n over pump, valve)"
    if token.text == "with" and before.text in MEASURES:
        return f"`with` goes inside brackets: {before.text}(with T = 3)"
    if token.text == "with" and "<=" not in expected:
        return "only a constraint has its own level; the objective takes that of `credibility 0.9`"
    if token.kind in ("(", "{") and (before.kind in ("--", "->") or ":" in expected):
        return "a node is one name; make a `block` of the structure, and name that"
    opens_form = token.text in ("(", "from", "among") and "+" not in expected
    if opens_form and before.type == "NAME" and before.text not in forms:
        return suggestion(before.text, forms, f"a structure is one of: {', '.join(forms)}")
    words = [word for word in (*CONNECTIVES, "credibility") if word in expected]
    if token.kind == "NAME" and words:
        return suggestion(token.text, words, "") or None
    if ":" in expected:
        return "an edge is `a -- b : part` or `a -> b`, one to a line"
    if before.text == "network":
        return "write `network from s to t { ... }` or `network among a, b, c { ... }`"
    if before.text == "(" and "{" in expected:
        return "each path or cut goes in braces: `paths({a, b}, {c, d})`"
    return None


def _missing_operator_hint(
    token: Token, before: Token, touching: bool, expected: set[str]
) -> str | None:
    """Give the hint for two numbers or names side by side, as in `2 n` or `1 000`."""
    if token.kind == "NUMBER" and before.kind == "," and touching and "series" not in expected:
        return _NO_COMMA
    if token.kind == "NUMBER" and "NAME" in expected:
        return f'a name cannot start with a digit: write c{token.text} or "{token.text}"'
    if before.kind in _VALUE_ENDS and token.kind in ("NAME", "NUMBER", "(") and "+" in expected:
        if token.kind == before.kind == "NUMBER":
            return "write a number in one piece, with one decimal point"
        if touching or token.kind == "NAME":
            return "write `*` to multiply, and leave out units"
    if (
        before.type == "NAME"
        and token.kind in ("NAME", "NUMBER", "-")
        and not {",", "="} & expected
    ):
        return 'a name with spaces or signs goes in double quotes: "Feed pump 2"'
    return None
