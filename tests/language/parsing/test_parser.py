import json
import math
import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrapdsl.language.reader import parse_model
from scripts.build_parse_tables import FOLDER, build_tables
from tests.language.reading import amount, errors, number, read, with_pair


def test_the_grammar_has_no_conflicts_and_the_stored_tables_are_current():
    stored = json.loads((FOLDER / "tables.json").read_bytes())
    assert stored == build_tables(), "run scripts/build_parse_tables.py"


def test_a_model_is_read_without_lark():
    script = (
        "import sys; from rrapdsl.language.reader import parse_model; "
        "parse_model('component a { r = 0.9 }\\nsystem a'); sys.exit('lark' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("word", ["NAME", "NUMBER", "STRING", "MEASURE", "NEWLINE"])
def test_the_name_of_a_class_of_tokens_is_an_ordinary_name(word):
    assert number(f"2 * {word}¶param {word} = 4") == 8
    assert f"found `{word}`" in errors(f"model {word}")[0].message


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3", 7),
        ("10 - 4 - 3", 3),
        ("24 / 4 / 3", 2),
        ("2^3^2", 512),
        ("2**3**2", 512),
        ("-3^2", -9),
        ("2^-1", "1/2"),
        ("2^-1*4", 2),
        ("5--2", 7),
        ("+5", 5),
        ("0.1 + 0.2", "0.3"),
        ("1 - 0.99999", "1e-5"),
        (".5 + 5. + 1E2", "105.5"),
        ("0e99999999999", 0),
        ("min(3, 1, 2) + max(3, 7) + abs(-2)", 10),
        ("sqrt(16) + log10(1000) + ln(1) + exp(0)", 8),
        ("(1 +\n  2  # two\n) * 3", 9),
        ("7\u00a0−\u202f2 × 3", 1),
        ("2·3", 6),
        ("2.33 × 10⁻⁵", "2.33e-5"),
        ("2.33×10^−5", "2.33e-5"),
        ("2.33e−5", "2.33e-5"),
        ("2×100 + 2×1000 + 2*105", 2410),
        ("10 − 5", 5),
        ("-3²", -9),
        ("2³^2", 64),
        ("2^3²", 512),
        ("(1 + 1)¹⁰", 1024),
    ],
)
def test_arithmetic_is_exact(text, expected):
    assert number(text) == Fraction(expected)


def test_trigonometry():
    assert float(number("sin(pi / 6) + cos(0) + tan(pi / 4)")) == pytest.approx(2.5, abs=1e-15)
    assert float(number("pi")) == math.pi


def _terms(inner):
    chain = st.lists(st.tuples(st.sampled_from("+-*"), inner), min_size=1, max_size=12)
    return st.one_of(
        st.tuples(inner, chain).map(lambda c: c[0] + "".join(f" {o} {x}" for o, x in c[1])),
        inner.map("({})".format),
        inner.map("-{}".format),
        inner.map("({})**2 / n / 3".format),
    )


@settings(derandomize=True, deadline=None, max_examples=120)
@given(st.recursive(st.sampled_from(["n", "w", "r"]), _terms, max_leaves=25))
def test_formulas_mean_what_python_takes_them_to(text):
    model = read(f"minimize sum({text} over a)")
    names = {"n": Fraction(3), "w": Fraction(2), "r": Fraction(9, 10)}
    assert amount(model.objective.amount, [3, 1]) == eval(text, names)


NAMES = "e E I N S beta gamma lambda Network Max index sums model from to total all λ c₁ _x लागत"


@pytest.mark.parametrize("name", NAMES.split())
def test_ordinary_names(name):
    model = read(f"param {name} = 3¶minimize {name} * sum(n * {name})")
    assert amount(model.objective.amount, [1, 1]) == 18


def test_names_are_case_sensitive_and_accents_have_one_spelling():
    model = read("param W = 5¶param cafe\u0301 = 7¶minimize sum(W * w * caf\u00e9 over a)")
    assert amount(model.objective.amount, [1, 1]) == 70


def test_opening_words_and_values_match_in_any_case_and_order():
    model = parse_model(
        "SUBJECT TO a.n ≤ 2\nMaximise reliability\nSystem a\nMODEL “A # plant”\n"
        "Component a { r = T, n in 1..8, redundancy = COLD, mixing = False }\nPARAM T = 0.5"
    )
    assert (model.title, model.objective.sense) == ("A # plant", "maximize")
    assert model.components[0].variants[0].subsystem.redundancy == "cold"
    assert model.components[0].levels == tuple(range(1, 9))
    assert model.constraints[0].relation == "<="


def test_keywords_can_name_components():
    model = parse_model(
        "default r = 0.9\ncomponent system {}\ncomponent network {}\ncomponent series {}\n"
        "system series(system, network, series)"
    )
    assert [part.name for part in model.system.members] == ["system", "network", "series"]


def test_the_innermost_bracket_governs_line_ends():
    model = read(
        "system paths({a¶ b},¶ {a,¶ b,})¶"
        "subject to¶¶# limits¶{¶¶ weight <= (1 +  # spare¶ 2), a.n >= 1,¶ b.n <= 2¶}"
    )
    assert [len(path.members) for path in model.system.members] == [2, 2]
    texts = [each.text for each in model.constraints]
    assert texts == ["weight <= (1 + 2)", "a.n >= 1", "b.n <= 2"]


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("param x = 2.33×10−5", 11, "write 2.33e-5"),
        ("param x = 2.33 × 10 – 5", 11, "write 2.33e-5"),
        ("param x = 2×105", 11, "write 2e5"),
        ("param x = 3 * 10−5", 15, "write 1e-5"),
        ("param x = 0·95", 11, "decimal point"),
        ("param x = 1–10", 12, "1 .. 4"),
        ("param x = max(1,000, 2)", 17, "no comma between thousands"),
        ("param x = 0,95", 12, "decimal point"),
        ("component c { r = 0,95 }", 21, "decimal point"),
        ("subject to weight <= 1,000", 23, "no comma between thousands"),
        ("subject to mass: weight <= 1", 16, "no label"),
        ("subject to sum(n) over a <= 1", 19, "inside the brackets"),
        ("minimize weight with credibility 0.9", 17, "only a constraint"),
        ("component c { r = 0.9; n = 2 }", 22, "with `,`"),
        ("component c { r = 0.9 n = 2 }", 23, "with `,`"),
        ("system network from s to t { s --> t }", 34, "`a -> b`"),
        ("system network from s to t { t <- s }", 32, "left to right"),
        ("system network from s to t { s -> series(a, b) -> t }", 41, "`block`"),
        ("param x = 1 000", 13, "in one piece"),
        ("param x = 2pi", 12, "`*` to multiply"),
        ("param x = 95%", 13, "write 0.95"),
        ("param x = 1e999", 11, "too large for a double"),
        ("param x = 1e-999999999999", 11, "too small for a double"),
        ("param x = 1 +", 14, "parentheses"),
        ("param x = (1 + 2", 11, "never closed"),
        ("param x = 1)", 12, "closes nothing"),
        ("param x = 3;", 12, "remove the `;`"),
        ("param x = 3 // three", 13, "starts with `#`"),
        ("param x = \x1b[0m", 11, "`\\x1b`"),
        ("param x = __import__('os')", 22, "double quotes"),
        ("parm x = 3", 1, "did you mean `param`?"),
        ("x = 3", 1, "param x = "),
        ("weight <= 3", 1, "subject to"),
        ('model "Plant', 7, "never closed"),
        ("default n = 1 .. 4", 15, "follows `in`"),
        ("default n in 1...4", 15, "1 .. 4"),
        ("default n IN 1 .. 4", 11, "did you mean `in`?"),
        ("component Feed pump {}", 16, "double quotes"),
        ("component 1 {}", 11, "cannot start with a digit"),
        ('component "" {}', 11, "empty"),
        ("component c { r = 1, r = 0 }", 22, "twice"),
        ("subject to weight < 3", 19, "write `<=`"),
        ("subject to weight = 3", 19, "`==`"),
        ("subject to 1 <= a.n <= 3", 21, "of its own"),
        ("subject to { weight <= 1,500 }", 30, "thousands"),
        ("system Series(a, b)", 14, "did you mean `series`?"),
        ("system paths(a, b)", 14, "braces"),
        ("system network from s to t { s - t : a }", 32, "`a -- b`"),
        ("system network from s to t { s -- x -- t : a }", 42, "chain cannot have a label"),
        ("system network from s to 1.5 { s -- t : a }", 26, "whole number"),
    ],
)
def test_a_syntax_error_has_its_place_and_remedy(text, column, words):
    (error,) = errors(with_pair(text))
    assert (error.location.line, error.location.column) == (1, column)
    assert error.location.source == text
    assert words in str(error)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("param x = 2 2¶param y = 1¶parm z = 3¶x = 4", [1, 3, 4]),
        ("subject to {¶a.n < 1¶a.n <= 2¶a.n = 3¶}¶param", [2, 4, 6]),
        ("subject to {¶a.n <= (1¶a.n <= 2¶}¶param 3", [2, 5]),
        ("subject to¶ a.n <= 1¶ b.n <= 1¶}¶param 3", [1, 5]),
        ("components {¶name | r¶c | 0.9¶maximize reliability¶param 3", [1, 5]),
        ("components {¶name | r | w¶c | 1 1 | 2 +¶d | 1¶e | 1 | 1¶}", [3, 3, 4]),
        ("system network from s to t {¶s - t¶s -- t : a¶s t¶}", [2, 4]),
        ("param x = 1 +¶  2¶param y = x", [1]),
        ("param x = nope¶param y = x¶minimize y * wieght¶subject to a.n <= log(2)", [1, 4]),
        ("default u = 1 / 0¶resource z = sum(u)¶minimize z¶block k = series(c, d)", [1, 4, 4]),
    ],
)
def test_each_fault_is_reported_once(text, lines):
    assert [error.location.line for error in errors(with_pair(text))] == lines
