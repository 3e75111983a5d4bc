"""`verify` reads back the files that we write, whatever the names in them."""

import csv
import json
import random

import pytest

import rrapdsl
from rrapdsl.cli.main import main

PIECES = [
    *"ab1Né=+-@'\",;:|.#\\ \u202e\u2066\u200d\u061c\ue000\U000e0001",
    *("\\u202e", "\\u{20}", "_x000D_", ":1,", ".k=", " a=", "design", "format", "e\u200b\u0301"),
]


def write_model(folder, parts, options, resource="cost"):
    """Two parts with options, and one with a decision that may be absent."""
    rows = [["name", "option", "r", "c", "n", "k"]]
    for part in parts[:2]:
        rows += [[part, x, 0.9 - i / 10, 3 - i, "1 .. 2", 1] for i, x in enumerate(options)]
    rows += [[parts[2], "", 0.7, 2, "0 .. 2", "{1, 2}"]]
    with (folder / "parts.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows(rows)
    return saved_model(folder, 'components from "parts.csv"\nsystem parallel(all)', resource)


def write_blocks(folder, names):
    first, second, block = (f'"{name}"' for name in names)
    text = (
        f"component {first} {{ r = 0.5, c = 1, n in 1 .. 3 }}\n"
        f"component {second} {{ r = 0.99, c = 4 }}\n"
        f"block {block} = one_of({first}, {second})\nsystem {block}"
    )
    return saved_model(folder, text, "cost")


def saved_model(folder, text, resource):
    goals = f"\nresource {resource} = sum(c * n)\nmaximize reliability\n"
    (folder / "plant.rrap").write_text(text + goals, encoding="utf-8")
    return str(folder / "plant.rrap")


def check_round_trip(folder, model, resource="cost"):
    front, saved = str(folder / "front.csv"), str(folder / "best.json")
    assert main(["pareto", model, "--over", resource, "--csv", front]) == 0
    with open(front, encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in rows for cell in row)
    found = [each.objective for each in rrapdsl.verify(model, front).results]
    assert len(found) > 3 and found == pytest.approx([float(row[0]) for row in rows], rel=1e-12)
    assert main(["solve", model, "--output", saved]) == 0
    (best,) = rrapdsl.verify(model, saved).results
    with open(saved, encoding="utf-8") as file:
        assert best.objective == pytest.approx(json.load(file)["objective"], rel=1e-12)


def random_names(generator, count):
    names = {}
    while len(names) < count:
        name = " ".join("".join(generator.choices(PIECES, k=generator.randint(1, 4))).split())
        # A table takes these for a comment or an error value.
        if name and not name.startswith("#"):
            names[name] = None
    return list(names)


@pytest.mark.parametrize("seed", range(8))
def test_random_names(tmp_path, seed):
    generator = random.Random(seed)
    names = random_names(generator, 6)
    members = [f"{name}{index}".replace('"', "") for index, name in enumerate(names[3:])]
    check_round_trip(tmp_path, write_model(tmp_path, names[:3], names[3:]))
    check_round_trip(tmp_path, write_blocks(tmp_path, members))


@pytest.mark.parametrize(
    ("parts", "options", "members"),
    [
        (["a\u202e", "a\\u202e", "-48 V"], ["=\u202e", "'", "-"], ["x,", ";y", "z\u202e"]),
        (["a", '"a"', "1"], ["A", "B", "A:1,B"], ["x", "x z.chosen=x", "z"]),
        (["a", "b", "a.k=1"], ["A b=B", "B", '"B"'], ["x", "y", "z"]),
    ],
)
def test_names_that_look_like_each_other(tmp_path, parts, options, members):
    check_round_trip(tmp_path, write_model(tmp_path, parts, options))
    check_round_trip(tmp_path, write_blocks(tmp_path, members))


@pytest.mark.parametrize("resource", ["N", "R", "Claim", "method", "n1", "r7"])
def test_a_resource_that_looks_like_a_decision(tmp_path, resource):
    model = write_model(tmp_path, "abd", "ABC", resource)
    check_round_trip(tmp_path, model, resource)


def test_a_front_with_a_name_spelt_out_as_in_format_1(tmp_path):
    rows = [{"name": "a\u202e", "option": x, "r": r} for x, r in (("A\u2066", 0.9), ("B", 0.5))]
    text = 'components from "t"\ndefault n in 1 .. 2\nsystem series(all)\nmaximize reliability'
    (tmp_path / "front.csv").write_text(
        "reliability,unreliability,cost,gap,n_a\\u202e,r_a\\u202e,units\n"
        '0.99,0.01,2,0.0,2,0.9,"""a\\u202e""=A\\u2066:2"\n'
    )
    (found,) = rrapdsl.verify(rrapdsl.parse(text, data={"t": rows}), tmp_path / "front.csv").results
    assert found.objective == pytest.approx(0.99)


@pytest.mark.parametrize("last", ["", ",choices"])
def test_a_front_of_format_1_with_choices_in_some_rows(tmp_path, last):
    text = (
        "component a { r = 0.5 }\ncomponent b { r = 0.9, n in 0 .. 2, k in 1 .. 2 }\n"
        "system parallel(a, b)\nmaximize reliability"
    )
    (tmp_path / "front.csv").write_text(
        f"reliability,unreliability,cost,gap,n_a,n_b,r_a,r_b{last}\n"
        "0.5,0.5,1,0.0,1,0,0.5,\n0.995,0.005,3,0.0,1,2,0.5,0.9,b.k=1\n"
    )
    found = rrapdsl.verify(rrapdsl.parse(text), tmp_path / "front.csv").results
    assert [each.objective for each in found] == pytest.approx([0.5, 0.995])
