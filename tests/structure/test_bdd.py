import numpy as np
import pytest

from rrapdsl.structure.bdd import ModuleFinder, contract_modules
from rrapdsl.structure.build import build_bdd
from rrapdsl.structure.evaluation import SystemBDD
from tests.structure.samples import (
    bridge,
    k_out_of_n,
    model_of,
    parallel,
    random_model,
    random_network,
    series,
)


def all_modules(bdd):
    finder, levels = ModuleFinder(bdd.diagram), len(bdd.parts)
    return [module for start in range(levels) for module in finder.within(start, levels)]


def unreliability(diagram, q):
    """With one q for each of the variables."""
    parts = ("",) * len(diagram.variables)
    return SystemBDD(diagram, parts, diagram.variables, len(q)).unreliability(q, 1 - q)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (bridge(), ["e0e1e2e3e4"]),
        (model_of(series(*"abc"), "abc"), []),
        (model_of(series(parallel(*"ab"), "c", k_out_of_n(2, *"def")), "abcdef"), ["ab", "def"]),
        (model_of(parallel("a", series(*"bc")), "abc"), ["abc", "bc"]),
        (model_of(k_out_of_n(2, "a", "b", series(*"cd"), "e"), "abcde"), ["abcde", "cd"]),
    ],
)
def test_the_modules_of_known_structures(model, expected):
    bdd = build_bdd(model)
    found = ("".join(sorted(bdd.parts[module.levels])) for module in all_modules(bdd))
    assert sorted(found) == expected


@pytest.mark.parametrize("sample", [random_model, random_network])
def test_a_module_can_stand_in_for_its_parts(sample):
    rng, checked = np.random.default_rng(0), 0
    for seed in range(150):
        bdd = build_bdd(sample(seed))
        q = rng.random((bdd.components, 4))
        for module in all_modules(bdd):
            by_level = q[bdd.owner]
            by_level[module.levels.start] = unreliability(module.own, by_level[module.levels])
            found = unreliability(contract_modules(bdd.diagram, [module]), by_level)
            assert found == pytest.approx(bdd.unreliability(q, 1 - q), rel=1e-12, abs=0)
            checked += 1
    assert checked > 50
