import math
import random
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from rrapdsl.model.component import Twin
from rrapdsl.model.structure import Edge, Network, Part
from rrapdsl.structure import limits, synthesis
from rrapdsl.structure.build import build_bdd, structure_warnings
from rrapdsl.structure.minimal_sets import MinimalSets
from rrapdsl.support.diagnostics import ModelError
from tests.conftest import ROOT
from tests.structure.samples import (
    Truth,
    grid,
    k_out_of_n,
    model_of,
    network_model,
    parallel,
    random_model,
    random_network,
    series,
    unreliability,
)


@pytest.mark.parametrize("make", [random_model, random_network])
def test_every_method_agrees_with_enumeration(make):
    for seed in range(200):
        model = make(seed)
        truth = Truth(model)
        q = np.random.default_rng(seed).random((len(model.components), 1))
        named = dict(zip(truth.names, q[:, 0], strict=True))
        paths, cuts = truth.minimal("paths"), truth.minimal("cuts")
        expected = {
            "decomposition": truth.unreliability(named),
            "paths": math.prod(1 - math.prod(1 - named[n] for n in path) for path in paths),
            "cuts": 1 - math.prod(1 - math.prod(named[n] for n in cut) for cut in cuts),
        }
        for method, value in expected.items():
            bdd = build_bdd(model, method)
            assert bdd.unreliability(q, 1 - q)[0] == pytest.approx(value, abs=1e-13), seed
            assert bdd.reliability(q, 1 - q)[0] == pytest.approx(1 - value, abs=1e-13), seed
        assert set(build_bdd(model).parts) == set().union(*paths), seed
        exact = build_bdd(model)
        for kind, sets in (("paths", paths), ("cuts", cuts)):
            found = MinimalSets(exact.diagram, kind)
            assert found.count == len(sets), seed
            assert {frozenset(exact.parts[i] for i in s) for s in found.listed()} == sets, seed


def names(count):
    return [f"c{i}" for i in range(count)]


def shuffled_sets(outer, inner, sets):
    rng = random.Random(0)
    groups = [inner(*rng.sample(members, len(members))) for members in rng.sample(sets, len(sets))]
    return model_of(outer(*groups), sorted({name for members in sets for name in members}))


@pytest.mark.parametrize(("k", "reliability"), [(2, 0.9728), (3, 0.8192), (4, 0.4096)])
def test_k_out_of_four(k, reliability):
    model = model_of(k_out_of_n(k, *"abcd"), "abcd")
    assert 1 - unreliability(model, 0.2) == pytest.approx(reliability, rel=1e-14, abs=0)


def test_paths_that_share_parts():
    model = shuffled_sets(parallel, series, ["125", "345", "145", "325"])
    assert 1 - unreliability(model, 0.1) == pytest.approx(0.88209, rel=1e-14, abs=0)


def test_a_k_out_of_n_of_hundreds_is_a_binomial_tail():
    model = model_of(k_out_of_n(280, *names(300)), names(300))
    tail = sum(math.comb(300, j) * 0.01**j * 0.99 ** (300 - j) for j in range(21, 150))
    assert unreliability(model, 0.01) == pytest.approx(tail, rel=1e-12, abs=0)
    assert MinimalSets(build_bdd(model).diagram, "cuts").count == math.comb(300, 21)


def test_a_twin_fails_apart_from_its_component():
    model = replace(model_of(parallel("a", "a", "b"), "a"), twins=(Twin("b", 0),))
    assert unreliability(model, 0.1) == pytest.approx(0.01, rel=1e-9, abs=0)
    assert build_bdd(model).owner.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("kind", "outer", "inner"), [("paths", parallel, series), ("cuts", series, parallel)]
)
def test_hundreds_of_shuffled_sets_give_a_small_bdd(kind, outer, inner):
    network = network_model(grid(4), [(0, 0), (3, 3)])
    exact = build_bdd(network)
    sets = [[exact.parts[i] for i in s] for s in MinimalSets(exact.diagram, kind).listed()]
    listed = shuffled_sets(outer, inner, sets)
    assert unreliability(listed, 0.1) == pytest.approx(0.0249536504229, rel=1e-11, abs=0)
    assert build_bdd(listed).size < 3 * exact.size


def test_shuffled_windows_give_a_narrow_bdd():
    """A line of 300 that fails when three neighbours do."""
    model = shuffled_sets(series, parallel, [names(300)[i : i + 3] for i in range(298)])
    runs = [1, 0, 0]
    for _ in range(300):
        runs = [0.9 * sum(runs), 0.1 * runs[0], 0.1 * runs[1]]
    assert unreliability(model, 0.1) == pytest.approx(1 - sum(runs), rel=1e-12, abs=0)
    assert build_bdd(model).size < 1000


def test_reordering_on_the_way_gives_the_same_function(monkeypatch):
    monkeypatch.setattr(synthesis, "_FIRST_BUDGET", 0)
    monkeypatch.setattr(synthesis, "_BUDGET_PER_INPUT", 1)
    for seed in range(8):
        rng = random.Random(seed)
        model = shuffled_sets(parallel, series, [rng.sample(names(9), 4) for _ in range(12)])
        q = np.random.default_rng(seed).random((len(model.components), 1))
        expected = Truth(model).unreliability(dict(zip(model.owners, q[:, 0], strict=True)))
        assert build_bdd(model).unreliability(q, 1 - q)[0] == pytest.approx(expected, 1e-12, abs=0)


def test_a_network_with_a_perfect_route_may_share_a_part():
    """The network always works, which leaves nothing to combine with the shared part."""
    labels = {"sx": None, "xt": None, "sy": Part("a"), "yt": Part("a"), "xy": Part("a")}
    edges = tuple(Edge(*ends, False, label) for ends, label in labels.items())
    model = model_of(series("a", Network(dict.fromkeys("sxyt"), edges, ("s", "t"))), "a")
    assert unreliability(model, 0.25) == 0.25


def test_deep_nesting_takes_few_steps_and_no_recursion(monkeypatch):
    monkeypatch.setattr(limits, "MAX_NODES", 20 * 3000)
    system, reliability = Part("c0"), 0.7
    for index, name in enumerate(names(3000)[1:]):
        system = series(system, name) if index % 2 else parallel(system, name)
        reliability = 0.7 * reliability if index % 2 else 1 - 0.3 * (1 - reliability)
    model = model_of(system, names(3000))
    assert unreliability(model, 0.3) == pytest.approx(1 - reliability, rel=1e-9, abs=0)
    assert MinimalSets(build_bdd(model).diagram, "paths").count == 1501


def test_a_k_out_of_n_too_large_is_refused_before_any_work():
    with pytest.raises(ModelError, match=r"2,000 out of 4,000 .* limit is 2,000,000"):
        build_bdd(model_of(k_out_of_n(2000, *names(4000)), names(4000)))


def test_a_bdd_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_NODES", 3000)
    rng = random.Random(0)
    model = shuffled_sets(parallel, series, [rng.sample(names(60), 4) for _ in range(100)])
    with pytest.raises(ModelError, match="limit of 3,000"):
        build_bdd(model)


@pytest.mark.parametrize("method", ["paths", "cuts"])
def test_an_estimate_from_too_many_sets_is_refused_by_name(method):
    model = model_of(k_out_of_n(10, *names(19)), names(19))
    with pytest.raises(ModelError, match=f"--method {method} .* 92,378 minimal .* 10,000"):
        build_bdd(model, method)


def test_only_named_parts_that_cannot_matter_are_warned_of():
    model = model_of(series("a", parallel("a", "b")), "abc")
    (warning,) = structure_warnings(model)
    assert warning.message.startswith("`b` cannot matter")
    assert not structure_warnings(model_of(series("a", "b"), "ab"))
    assert len(structure_warnings(model_of(parallel("c0", series(*names(99))), names(99)))) == 11


def test_a_small_network_is_built_without_networkx():
    script = (
        "import sys; from tests.structure.samples import bridge, build_bdd; "
        "build_bdd(bridge()); sys.exit('networkx' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
