import csv
import random
from itertools import combinations, pairwise, product

import networkx as nx
import pytest

import rrapdsl
from rrapdsl.report.drawing.files import to_svg
from rrapdsl.report.drawing.system import WIDTH, draw_system
from tests.conftest import ROOT
from tests.report.drawing.reading import Picture


def model_of(system, names, more=""):
    parts = "".join(f"component {name} {{ r = 0.9 }}\n" for name in names)
    return rrapdsl.parse(f"{parts}{more}\nsystem {system}")


def picture_of(model, design=None, width=WIDTH):
    picture = Picture(draw_system(model, design, width).piece)
    picture.assert_legible()
    return picture


def random_structure(chance, depth):
    """Its text, and whether it works given the names that do."""
    if depth == 0 or chance.random() < 0.2:
        name = chance.choice("abcde")
        return name, lambda up: name in up
    word, rule = chance.choice([("series", all), ("parallel", any)])
    members = [random_structure(chance, depth - 1) for _ in range(chance.randint(2, 4))]
    text = f"{word}({', '.join(text for text, _ in members)})"
    return text, lambda up: rule(works(up) for _, works in members)


def assert_conducts_as(picture, start, end, works, names):
    circuit = picture.circuit()
    for state in product((False, True), repeat=len(names)):
        up = {name for name, on in zip(names, state, strict=True) if on}
        failed = [box for box in picture.boxes if box.name in set(names) - up]
        assert nx.has_path(nx.restricted_view(circuit, failed, []), start, end) == works(up), up


def end_wires(picture):
    starts = [wire[0].real for wire in picture.wires]
    ends = [wire[-1].real for wire in picture.wires]
    return starts.index(min(starts)), ends.index(max(ends))


@pytest.mark.parametrize("seed", range(20))
def test_a_block_diagram_conducts_exactly_when_its_system_works(seed):
    text, works = random_structure(random.Random(seed), 3)
    picture = picture_of(model_of(text, "abcde"), width=(400, WIDTH)[seed % 2])
    assert_conducts_as(picture, *end_wires(picture), works, "abcde")


def test_a_tall_parallel_is_set_in_columns_that_still_conduct():
    members = ", ".join(["series(a, b)", "series(c, d)", "series(a, e)"] * 8)
    picture = picture_of(model_of(f"parallel({members})", "abcde"))
    assert picture.piece.height < 800
    paths = [set("ab"), set("cd"), set("ae")]
    assert_conducts_as(
        picture, *end_wires(picture), lambda up: any(p <= up for p in paths), "abcde"
    )


def test_a_network_of_blocks_conducts_exactly_when_it_works():
    edges = "s -- u : series(a, f)\n u -- t : b\n s -- v : c\n v -- t : parallel(d, f)\n u -- v : e"
    picture = picture_of(model_of(f"network from s to t {{ {edges} }}", "abcdef"))
    paths = [set(path) for path in ("afb", "cd", "cf", "afe", "ceb")]
    ends = picture.box("s"), picture.box("t")
    assert_conducts_as(picture, *ends, lambda up: any(path <= up for path in paths), "abcdef")


def assert_links_as(picture, network):
    """Each wire runs through its two nodes and its own label, and through nothing else."""
    drawn = sorted(picture.struck_by(*wire) for wire in picture.wires)
    assert drawn == sorted([edge.tail, edge.label.name, edge.head] for edge in network.edges)


@pytest.mark.parametrize("name", ["bridge", "ten_unit"])
def test_a_small_network_has_no_crossing_and_runs_from_left_to_right(name):
    model = rrapdsl.load(name)
    picture = picture_of(model)
    assert_links_as(picture, model.system)
    assert picture.crossings() == 0
    across = [picture.box(node).centre.real for node in model.system.nodes]
    assert picture.box("s").centre.real == min(across)
    assert picture.box("t").centre.real == max(across)


@pytest.mark.parametrize(
    ("name", "crossings"), [("polska", 0), ("geant", 12), ("germany50", 9), ("grid8x8", 0)]
)
def test_a_backbone_is_legible(data_dir, name, crossings):
    folder = data_dir / "networks"
    with (folder / "reliability.csv").open() as file:
        (row,) = (row for row in csv.DictReader(file) if row["name"] == name)
    edges = f'edges from "{(folder / name).as_posix()}.csv"'
    ends = f'from "{row["source"]}" to "{row["sink"]}"'
    model = rrapdsl.parse(f"default r = 0.9\nsystem network {ends} {{ {edges} }}")
    picture = picture_of(model)
    assert_links_as(picture, model.system)
    assert picture.crossings() <= crossings
    assert picture.box(row["source"]).centre.real < 0.15 * picture.piece.width
    assert picture.box(row["sink"]).centre.real > 0.85 * picture.piece.width


@pytest.mark.parametrize("seed", range(16))
def test_any_network_is_legible_and_shows_every_part_and_arrow(seed):
    chance = random.Random(seed)
    nodes = ["s", "n0", "n1", "n2", "j0", "j1", "t"]
    pairs = list(pairwise(nodes))
    pairs += [chance.sample(nodes, 2) for _ in range(chance.randint(0, 7))]
    share = chance.choice([0, 0.3, 1])
    signs = ["->" if chance.random() < share else "--" for _ in pairs]
    labels = [f"e{i}" if seed % 3 or i else "parallel(e0, spare)" for i in range(len(pairs))]
    edges = "\n".join(map("{0[0]} {1} {0[1]} : {2}".format, pairs, signs, labels))
    names = [*nodes[1:4], "spare", *(f"e{i}" for i in range(len(pairs)))]
    network = f"network from s to t {{ {edges} }}"
    picture = picture_of(model_of(f"series(spare, {network})" if seed % 2 else network, names))
    assert {box.name for box in picture.boxes} >= {*nodes, *names} - {"spare"}
    assert bool(picture.arrows) >= ("->" in signs)


def test_a_tangle_is_legible_too():
    pairs = list(combinations(range(9), 2))
    edges = "\n".join(f"n{a} -- n{b} : e{a}{b}" for a, b in pairs)
    picture = picture_of(
        model_of(f"network among all {{ {edges} }}", [f"e{a}{b}" for a, b in pairs])
    )
    assert len(picture.boxes) == 9 + 36


def test_an_arrow_points_at_its_head():
    edges = "s -- u : a\n u -- t : b\n s -- v : c\n v -- t : d\n v -> u : e"
    picture = picture_of(model_of(f"network from s to t {{ {edges} }}", "abcde"))
    ((tip, *barbs),) = picture.arrows
    assert picture.box("u").holds(tip)
    assert not any(picture.box("u").holds(barb) for barb in barbs)


def test_a_flow_runs_from_left_to_right_and_wraps():
    names = [f"p{i}" for i in range(20)]
    picture = picture_of(
        model_of(f"network from s to t {{ s -> {' -> '.join(names)} -> t }}", names)
    )
    assert picture.piece.width <= WIDTH + 40
    reading = sorted(picture.boxes, key=lambda box: (round(box.centre.imag), box.centre.real))
    assert [box.name for box in reading] == ["s", *names, "t"]


@pytest.mark.parametrize("width", [400, WIDTH])
def test_a_long_series_wraps_and_reads_like_text(width):
    picture = picture_of(rrapdsl.load("large50"), width=width)
    assert picture.piece.width <= width
    reading = sorted(picture.boxes, key=lambda box: (box.centre.imag, box.centre.real))
    assert [box.name for box in reading] == [f"c{i}" for i in range(1, 51)]


def test_every_shipped_model_is_legible():
    paths = [*(ROOT / "models").glob("*.rrap"), *(ROOT / "examples").rglob("*.rrap")]
    assert len(paths) >= 27
    for path in paths:
        picture_of(rrapdsl.load(path))


def test_twins_and_repeated_components_are_told_apart():
    drawing = draw_system(rrapdsl.load("life_support_1"))
    picture = Picture(drawing.piece)
    assert [box.name for box in picture.boxes if box.style == "repeated"] == ["c3", "c3"]
    assert "twin of c1" in picture.said_in("c1b")
    assert "one physical component" in drawing.key[0]


def test_a_card_says_what_was_chosen():
    model = rrapdsl.parse("""
        default n in 0 .. 4
        components {
          name | option | r   | mixing
          pump | small  | 0.8 | true
          pump | large  | 0.9 | true
        }
        component sensor { q = 1e-18, k = 2 }
        component spare { r in 0.5 .. 0.9 }
        component diesel { r in 0.5 .. 0.9, redundancy = cold }
        system kofn(2, all)
    """)
    design = {
        "pump": {"n": 3, "r": None, "q": None, "units": {"small": 2, "large": 1}},
        "sensor": {"n": 3, "r": 1.0, "q": 1e-18},
        "spare": {"n": 0, "r": None, "q": None},
        "diesel": {"n": 2, "r": 0.87654, "q": 0.12346},
    }
    picture = picture_of(model, design)
    assert picture.said_in("pump") == ["pump", "n = 3", "2 × small", "1 × large"]
    assert picture.said_in("sensor") == ["sensor", "2 of 3", "q = 1e-18"]
    assert picture.said_in("diesel") == ["diesel", "n = 2", "r = 0.8765", "cold standby"]
    assert (picture.said_in("spare"), picture.box("spare").style) == (["spare", "absent"], "absent")
    assert picture.box("2 of 4").centre.real > picture.box("pump").centre.real
    assert picture_of(model).said_in("spare") == ["spare", "n in 0..4", "r in 0.5..0.9"]


def test_a_vote_whose_size_is_open_says_how_many_it_needs():
    model = rrapdsl.parse("component a { r = 0.9, k = 2, n in 2 .. 4 }\nsystem a")
    assert picture_of(model).said_in("a") == ["a", "needs 2; n in 2..4", "r = 0.9"]


def test_long_names_keep_both_their_ends():
    names = [f'"{"Cooling water pump " * 20}{number}"' for number in (1, 2)]
    lines = [word.name for word in picture_of(model_of("series(all)", names)).words]
    assert lines[0].startswith("Cooling water")
    assert [line[-6:] for line in lines if line.startswith("…")] == ["pump 1", "pump 2"]


def test_the_same_model_gives_the_same_picture():
    first, second = (to_svg(draw_system(rrapdsl.load("ten_unit")).piece, "") for _ in range(2))
    assert first == second


@pytest.mark.parametrize(
    ("body", "limit"),
    [("parallel({0}, series({0}, b))", "2,500 boxes"), ("parallel({0}, b)", "50 deep")],
)
def test_blocks_that_multiply_or_nest_are_refused(body, limit):
    count = 14 if "boxes" in limit else 40
    blocks = "".join(f"block x{i + 1} = {body.format(f'x{i}')}\n" for i in range(count))
    with pytest.raises(rrapdsl.ModelError, match=limit):
        draw_system(model_of(f"x{count}", ["x0", "b"], blocks))


def test_a_network_of_too_many_links_is_refused():
    edges = "\n".join(f"n{i} -- n{i + 1} : a" for i in range(301))
    with pytest.raises(rrapdsl.ModelError, match="300 links"):
        draw_system(model_of(f"network among all {{ {edges} }}", "a"))
