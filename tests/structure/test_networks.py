import csv
import itertools
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from rrapdsl.model.structure import Edge, Network, Part
from rrapdsl.structure.build import build_bdd
from rrapdsl.structure.minimal_sets import MinimalSets
from rrapdsl.support.diagnostics import ModelError
from tests.structure.samples import (
    Truth,
    grid,
    model_of,
    network_model,
    series,
    unreliability,
    works,
)


def test_public_networks_match_graphillion_from_shuffled_edges(data_dir):
    folder = data_dir / "networks"
    for row in csv.DictReader((folder / "reliability.csv").read_text().splitlines()):
        links = csv.DictReader((folder / f"{row['name']}.csv").read_text().splitlines())
        pairs = [(link["from"], link["to"]) for link in links]
        random.Random(1).shuffle(pairs)
        for kind, terminals in (("two", (row["source"], row["sink"])), ("all", None)):
            expected = float(row[f"{kind}_terminal_unreliability"])
            found = unreliability(network_model(pairs, terminals), 0.1)
            assert found == pytest.approx(expected, rel=1e-11, abs=0), row["name"]


def test_paths_and_trees_of_a_grid_are_counted_without_a_list():
    corner_to_corner = build_bdd(network_model(grid(7), [(0, 0), (6, 6)]))
    assert MinimalSets(corner_to_corner.diagram, "paths").count == 575_780_564
    assert corner_to_corner.size < 15_000
    # Kirchhoff's theorem counts the spanning trees.
    modes = 2 - 2 * np.cos(np.pi * np.arange(5) / 5)
    trees = round(np.add.outer(modes, modes).ravel()[1:].prod() / 25)
    assert MinimalSets(build_bdd(network_model(grid(5))).diagram, "paths").count == trees


@pytest.mark.parametrize("seed", range(40))
def test_meshes_with_every_kind_of_edge_and_node_match_a_search_of_the_graph(seed):
    """These are too large to enumerate, so single states are put to the bdd."""
    rng = random.Random(seed)
    one_way, failing, perfect = rng.choice([0, 0.3, 1]), rng.choice([0, 0.5]), rng.choice([0, 0.3])
    names = [f"c{i}" for i in range(60)]
    fresh = map(Part, names)
    cells = list(itertools.product(range(4), repeat=2))
    nodes = {str(cell): next(fresh) if rng.random() < failing else None for cell in cells}
    pairs = grid(4) + [rng.sample(cells, 2) for _ in range(5)]
    edges = tuple(
        Edge(
            str(u), str(v), rng.random() < one_way, None if rng.random() < perfect else next(fresh)
        )
        for u, v in pairs
    )
    terminals = [(0, 0), (3, 3)] if one_way else rng.sample(cells, rng.choice([2, 3, 5, 16]))
    system = Network(nodes, edges, tuple(map(str, terminals)))
    up = np.random.default_rng(seed).random((60, 200)) < np.linspace(0.4, 0.97, 200)
    found = build_bdd(model_of(system, names)).reliability(1.0 - up, 1.0 * up)
    assert found.tolist() == [works(system, set(itertools.compress(names, s))) for s in up.T]


def test_opposite_arcs_that_fail_apart_are_as_reliable_as_one_edge():
    """A route crosses an edge in one direction only, whichever is tried first."""
    ends = [(0, 0), (3, 3)]
    arcs = grid(4) + [pair[::-1] for pair in grid(4)]
    expected = unreliability(network_model(grid(4), ends), 0.3)
    assert unreliability(network_model(arcs, ends, directed=True), 0.3) == pytest.approx(
        expected, rel=1e-9, abs=0
    )


def test_a_one_way_bridge():
    model = network_model(["sa", "at", "sb", "bt", "ab"], "st", directed=True)
    exact = Truth(model).unreliability(dict.fromkeys(model.owners, Fraction(1, 10)))
    assert exact == 1 - Fraction("0.97119")
    assert unreliability(model, 0.1) == pytest.approx(float(exact), rel=1e-14, abs=0)


def test_a_one_way_grid_is_swept_along_its_flow():
    assert build_bdd(network_model(grid(9), [(0, 0), (8, 8)], directed=True)).size < 15_000


def test_wide_stages_of_a_block_bdd_have_no_width():
    stages = [["s"], *([f"c{i}_{j}" for j in range(70)] for i in range(3)), ["t"]]
    nodes = {name: Part(name) for stage in stages[1:-1] for name in stage}
    wires = itertools.chain(*(itertools.product(*pair) for pair in itertools.pairwise(stages)))
    edges = tuple(Edge(u, v, True, None) for u, v in wires)
    model = model_of(Network(nodes | {"s": None, "t": None}, edges, ("s", "t")), nodes)
    assert unreliability(model, 0.5) == pytest.approx(3 * 0.5**70, rel=1e-13, abs=0)


def test_long_thin_networks_match_their_closed_forms():
    n, q = 1500, 1e-4
    p = 1 - q
    ring = [(i, (i + 1) % n) for i in range(n)]
    tree = [(i, random.Random(i).randrange(i)) for i in range(1, n + 1)]
    spokes = [(end, i) for i in range(n) for end in "st"]
    assert unreliability(network_model(tree), q) == pytest.approx(1 - p**n, rel=1e-9, abs=0)
    assert unreliability(network_model(ring), q) == pytest.approx(
        1 - p**n - n * q * p ** (n - 1), rel=1e-9, abs=0
    )
    assert unreliability(network_model(ring, [0, 750]), q) == pytest.approx(
        (1 - p**750) ** 2, rel=1e-9, abs=0
    )
    assert unreliability(network_model(spokes, "st"), 0.99) == pytest.approx(
        (1 - 1e-4) ** n, rel=1e-9, abs=0
    )


def test_a_mesh_that_hangs_off_the_route_is_left_out():
    pairs = [*itertools.combinations(range(30), 2), ("s", 0), (0, "t")]
    assert unreliability(network_model(pairs, "st"), 0.1) == pytest.approx(0.19, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        (grid(20), r"too wide.*width is 2\d .*limit is 250,000"),
        (list(itertools.combinations(range(70), 2)), r"width is 70 .*limit is 60"),
    ],
)
def test_a_network_that_is_too_wide_is_refused_with_its_width(pairs, message):
    with pytest.raises(ModelError, match=message):
        build_bdd(network_model(pairs))


def test_terminals_that_are_never_joined_are_refused():
    with pytest.raises(ModelError, match="can never work"):
        build_bdd(network_model(["sa", "ta"], "st", directed=True))


def test_networks_over_the_same_links_share_one_order():
    """Two pairs that have a node in common are joined just when all three nodes are."""
    corners = [(0, 0), (5, 0), (5, 5)]
    three = network_model(grid(6), corners)
    pairs = [replace(three.system, terminals=three.system.terminals[i : i + 2]) for i in range(2)]
    both = model_of(series(*pairs), three.owners)
    assert unreliability(both, 0.1) == pytest.approx(unreliability(three, 0.1), rel=1e-13, abs=0)
    assert build_bdd(both).size < 3 * build_bdd(three).size
