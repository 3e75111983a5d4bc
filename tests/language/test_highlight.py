import json
import re

import pytest
from pygments.lexers import get_lexer_for_filename
from pygments.token import Comment, Keyword, Name, Number, Operator, String

from rrapdsl.language import keywords
from rrapdsl.language.parsing.parser import load_tables
from tests.conftest import ROOT

TEXTMATE = ROOT / "editors" / "vscode" / "syntaxes" / "rrap.tmLanguage.json"


def test_pygments_finds_the_lexer_and_tells_keywords_from_names():
    text = 'Param index = sum(1..8)  # x\nmodel | Max\nsystem series("a b")\n'
    kinds = {word.strip(): kind for kind, word in get_lexer_for_filename("a.rrap").get_tokens(text)}
    assert kinds["Param"] in Keyword and kinds["series"] in Keyword
    assert kinds["index"] == kinds["model"] == kinds["Max"] == Name
    assert (kinds["sum"], kinds["1"], kinds[".."]) == (Name.Builtin, Number, Operator)
    assert kinds["# x"] in Comment and kinds['"a b"'] in String


def _words():
    in_grammar = {word for actions in load_tables().actions for word in actions if word.islower()}
    listed = (*keywords.FUNCTIONS, *keywords.VALUES, *keywords.MEASURES, *keywords.BRITISH)
    return [word for word in (*in_grammar, *listed) if word.isalnum()]


@pytest.fixture(scope="module")
def samples():
    after = {"subject": " to", "network": " from"}
    return {word: word + after.get(word, " (") for word in _words()}


def test_both_highlighters_know_every_keyword(samples):
    patterns = [rule["match"] for rule in json.loads(TEXTMATE.read_text("utf-8"))["patterns"]]
    lexer = get_lexer_for_filename("a.rrap")
    for text in samples.values():
        assert any(re.match(pattern, text) for pattern in patterns), text
        assert next(lexer.get_tokens(text))[0] != Name, text
    assert not any(re.match(pattern, "sums (") for pattern in patterns)


def test_the_manual_lists_every_keyword(samples):
    section = (
        (ROOT / "docs" / "reference" / "language.md").read_text("utf-8").partition("## Keywords")[2]
    )
    assert set(samples) <= set(re.findall(r"\w+", section))
