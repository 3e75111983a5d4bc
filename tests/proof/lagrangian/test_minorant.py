"""Every tangent lies under the exact ln Q, and touches it where the ranges are points."""

import numpy as np
import pytest

from rrapdsl.language.reader import parse_model
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.lagrangian.branch_and_reduce import interchangeable
from rrapdsl.proof.lagrangian.minorant import Minorant

PARTS = "".join(f"component {name} {{ r = 0.9 }}\n" for name in "abcdefgh") + "twin a2 of a\n"
LONG_SERIES = {
    "paths({a, b}, {c, d}, {a, e, d}, {c, e, b}, {f, g, h, a2})": 1,
    "parallel(series(a, b, c, d, a2), series(e, f, g, h))": 2,
    "parallel(series(a, parallel(b, c), d, kofn(2, e, f, a2)), g, h)": 1,
    "kofn(2, series(a, b, c, d), series(e, f, g, h), a2)": 2,
    "series(a, b, c, parallel(series(d, e, f, g), h, a2))": 2,
    "kofn(2, series(a, b, c, parallel(d, e)), series(f, g), h, a2)": 0,
}


def diagram(system):
    return Problem(parse_model(f"{PARTS}system {system}\nmaximize reliability")).bdd


def logarithms(q):
    return np.array([np.log(q), np.log1p(-q), -np.log1p(-q)])


@pytest.mark.parametrize("system", LONG_SERIES)
def test_tangents_are_under_ln_q(system):
    bdd, rng = diagram(system), np.random.default_rng(0)
    minorant = Minorant(bdd)
    assert minorant.series == LONG_SERIES[system]
    q = np.exp(-rng.exponential(3, (8, 2000)) - 0.01)
    exact, hazard = np.log(bdd.unreliability(q, 1 - q)), minorant.hazards(np.log(q))
    ranges = np.stack([hazard * rng.uniform(0.3, 1, hazard.shape), hazard * 1.5], axis=1)
    ranges[:, 1, ::7] = np.inf
    point = logarithms(q) * np.exp(rng.normal(0, 0.3, (3, *q.shape)))
    tangent = minorant.tangent(point, ranges)
    rise = (tangent.gradient * (logarithms(q) - point)).sum(axis=(0, 1))
    assert (tangent.value + rise <= exact).all()
    touching = minorant.tangent(logarithms(q), np.stack([hazard, hazard * (1 + 1e-9)], axis=1))
    assert touching.value == pytest.approx(exact, rel=0, abs=1e-8)


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        ("parallel(series(a, a2, b, c, d), series(e, f), g, h)", ["bcd", "ef", "gh"]),
        ("series(kofn(2, b, c, d), parallel(e, series(f, g)), h, a, a2)", ["bcd", "fg"]),
    ],
)
def test_only_components_in_like_places_are_interchangeable(system, expected):
    sets = interchangeable(diagram(system), np.zeros(8, dtype=int))
    assert sorted("".join(sorted("abcdefgh"[i] for i in own)) for own in sets) == expected
