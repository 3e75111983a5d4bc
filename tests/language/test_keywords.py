"""The words of the language: where its functions come from, and which stay free for users."""

import subprocess
import sys

import pytest

from rrapdsl.model.structure import part_names
from tests.language.reading import parse_model

WORDS = """
    life mttr mtbf dormant running copies needs availability unavailability pfd fault_tolerance
    mission amend shared sheet repeat one_of standby if ceil floor choose warm mixed crews weibull
    exponential gamma lognormal repairable tested with Mission AMEND Warm directed undirected
"""
A = "component a { r = 0.9, n in 1 .. 3 }¶"
FILE = 'default n in 1 .. 3¶components from "t.csv"¶system series(all)¶'
# Each is a model of format 1, and its data file, with @ for a name.
PLACES = {
    "param": (A + "param @ = 2¶system a¶minimize @ * sum(@ * n)¶subject to a.n >= @", ""),
    "param in attributes": (
        "param @ = 2¶component a { r = 1 / @, k = @, n in @ .. @ + 1 }¶system kofn(@ - 1, a)"
        "¶maximize reliability",
        "",
    ),
    "param for a word": (
        "param @ = cold¶component a { r = 0.9, n = 2, redundancy = @ }¶system a"
        "¶maximize reliability",
        "",
    ),
    "fuzzy limit": (
        A + "param @ = tri(1, 2, 3)¶system a¶maximize reliability"
        "¶subject to a.n <= @ with credibility 0.6",
        "",
    ),
    "resource": (A + "resource @ = a.n¶system a¶minimize @¶subject to {¶@ >= 2¶3 >= @¶}", ""),
    "attribute": (
        "component a {¶@ = 2¶r = 1 / @, n in 1 .. 3, redundancy = cold }¶system a"
        "¶minimize sum(@ over a) + a.@ * 2 + total(@) * a.n",
        "",
    ),
    "attribute for a word": (
        "component a { r = 0.9, n = 2, @ = cold, redundancy = @ }¶system a¶maximize reliability",
        "",
    ),
    "unread attribute": ("component a { r = 0.9, @ = 7 }¶system a¶maximize reliability", ""),
    "default": (A + "default @ = 3¶system a¶minimize sum(@ * n)", ""),
    "table": (
        "components {¶@ | name | option | r¶3 | @ | @ | 0.9¶2 | @ | b | 0.8¶}¶system @"
        "¶minimize sum(@ * n) + @.@",
        "",
    ),
    "component": (
        A + "component @ { r = 0.8, n in 1 .. 2 }¶twin t of @¶system series(@, paths({a¶@}, {t}))"
        "¶maximize reliability - @.n / 100 - sum(n over @, a) / 100",
        "",
    ),
    "block": (
        "component a { r = 0.9, copies = 2, k = 2, n in 2 .. 3 }¶block @ = series(a)¶system @"
        "¶minimize @.copies + @.k + @.n",
        "",
    ),
    "twin": (A + "twin @ of a¶system parallel(@, a)¶minimize @.n - reliability", ""),
    "node": (
        A + "system network from @ to t {¶@ -- x : a¶junction x¶x -> t¶}¶maximize reliability",
        "",
    ),
    "junction": (
        A + "system network from s to t {¶junction @¶s -> a -> @¶@ -> t¶}¶maximize reliability",
        "",
    ),
    "column": (FILE + "minimize sum(@ * n)", "name,r,@¶a,0.9,2¶b,0.8,3"),
    "column in r": (FILE + "default r = 1 / @¶maximize reliability", "name,@¶a,2¶b,3"),
    "unread column": (
        FILE + "maximize reliability",
        'name,r,redundancy,@¶a,0.9,cold,15 years¶b,0.8,,"weibull(shape = 2, scale = 9)"¶c,1,,{1',
    ),
    "unread column under a default": (
        FILE + "default q = 0.1¶maximize reliability",
        'name,@¶a,"exponential(mean = 9)"¶b,1 .. 3',
    ),
    "row": (FILE + "minimize @.n", "name,option,r¶@,@,0.9¶@,b,0.8"),
}


def written(place, word, folder):
    text, rows = (each.replace("¶", "\n") for each in PLACES[place])
    (folder / "t.csv").write_text(rows.replace("@", word))
    return text.replace("@", word)


def meaning(place, word, folder):
    model = parse_model(written(place, word, folder), folder=folder)
    sides = [model.objective.amount, *(x for c in model.constraints for x in (c.left, c.right))]
    return (
        [
            [(x.subsystems, x.n_min, x.n_max, x.choices) for x in c.variants]
            for c in model.components
        ],
        [model.owners[name] for name in part_names(model.system)],
        [(x.measures, [(weight, total.terms) for weight, total in x.sums]) for x in sides],
        [getattr(side.constant, "value", None) for side in sides],
    )


@pytest.mark.parametrize("place", PLACES)
def test_a_later_word_means_what_any_other_name_would(place, tmp_path):
    expected = meaning(place, "zzz", tmp_path)
    for word in WORDS.split():
        assert meaning(place, word, tmp_path) == expected, word


def test_one_entry_in_the_table_of_operators_makes_a_function():
    script = """
from rrapdsl.model.operators import OPERATORS, Operator
OPERATORS["mean"] = Operator("mean", ("low", "high"), lambda low, high: (low + high) / 2)

from rrapdsl.language.highlight import RrapLexer
from rrapdsl.language.reader import read_with_diagnostics
text = "component a { r = mean(%s) }\\nsystem a"
print(read_with_diagnostics(text % "0.5, 1").model.components[0].variants[0].subsystem.r.value)
print(read_with_diagnostics(text % "0.5").errors[0].hint)
print(next(RrapLexer().get_tokens("mean(1, 2)"))[0])
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    value, hint, highlight = run.stdout.splitlines()
    assert (value, highlight) == ("3/4", "Token.Name.Builtin")
    assert hint.startswith("write mean(low, high)")
