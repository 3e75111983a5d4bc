import math

import numpy as np
import pytest

from rrapdsl.structure.build import build_diagram
from tests.structure.samples import Truth, random_model, random_network


@pytest.mark.parametrize("make", [random_model, random_network])
def test_every_method_agrees_with_enumeration(make):
    for seed in range(250):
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
            diagram = build_diagram(model, method)
            assert diagram.unreliability(q, 1 - q)[0] == pytest.approx(value, abs=1e-13), seed
            assert diagram.reliability(q, 1 - q)[0] == pytest.approx(1 - value, abs=1e-13), seed
        assert set(build_diagram(model).parts) == set().union(*paths), seed
