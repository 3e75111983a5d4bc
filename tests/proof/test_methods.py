"""The table of methods: each one runs on the models that it is for, and is imported only then."""

import subprocess
import sys

import numpy as np
import pytest

import rrapdsl
from rrapdsl.problem.problem import Problem
from rrapdsl.proof import prove as proving
from rrapdsl.proof.kernel import Proof, ProofRequest
from rrapdsl.proof.methods import PROOF_METHODS
from rrapdsl.proof.prove import prove

FIXED, FREE = "r = 0.8", "r in 0.6 .. 0.99"
BRIDGE = "paths({c0, c1}, {c2, c3}, {c0, c4, c3}, {c2, c4, c1})"
PAIRS = "series(parallel(c0, c1), parallel(c2, c3), parallel(c4, c5))"
TRAINS = "parallel(series(c0, c1, c2), series(c3, c4, c5))"
LONG_SERIES = f"series({', '.join(f'c{i}' for i in range(12))})"


def model(system, count, r, budget=25):
    lines = [f"component c{i} {{ {r}, n in 1 .. 3, price = {1 + i / 7} }}" for i in range(count)]
    lines += [f"system {system}", "maximize reliability"]
    return "\n".join([*lines, f"subject to sum(price * n / (1 - r)) <= {budget * count / 2}"])


def proof_of(text, prover="auto", **request):
    return prove(Problem(rrapdsl.parse(text)), ProofRequest(**request), prover)


CASES = [
    (model(LONG_SERIES, 12, FIXED, 35), "milp", ["outer approximation"]),
    (model(BRIDGE, 5, FIXED), "boxes", ["discrete portfolio"]),
    (model(PAIRS, 6, FREE), "boxes", ["local search", "Benders cuts"]),
    (model(TRAINS, 6, FREE), "boxes", ["local search", "Lagrangian branch and bound"]),
    (model(BRIDGE, 5, FREE), "boxes", ["spatial branch and bound"]),
]


@pytest.mark.parametrize(("text", "prover", "methods"), CASES, ids=[x[-1][-1] for x in CASES])
def test_each_method_closes_the_gap_on_its_own_kind_of_model(text, prover, methods):
    proof = proof_of(text, gap=1e-4)
    assert (proof.prover, proof.methods) == (prover, ("presolve", *methods))
    assert proof.bound == pytest.approx(proof.best.loss, rel=1e-4, abs=0)


def test_every_method_has_such_a_model():
    assert {method.name for method in PROOF_METHODS} == {
        name for *_, names in CASES for name in names
    }


@pytest.mark.parametrize(
    ("text", "prover", "gap", "method"),
    [
        (model(BRIDGE, 5, FIXED), "milp", 1e-6, "outer approximation"),
        (model(LONG_SERIES, 12, FIXED, 35), "boxes", 1e-6, "discrete portfolio"),
        (model(LONG_SERIES, 12, FIXED, 35), "auto", 0.0, "discrete portfolio"),
    ],
    ids=["milp", "boxes", "no gap"],
)
def test_the_options_overrule_the_shape_of_the_model(text, prover, gap, method):
    assert proof_of(text, prover, gap=gap).methods == ("presolve", method)


def test_the_next_method_takes_over_from_one_that_stalls(monkeypatch):
    stalling = PROOF_METHODS[0]._replace(run=lambda job: Proof(None, 1e-9, "finished"))
    monkeypatch.setattr(proving, "PROOF_METHODS", (stalling, *PROOF_METHODS[1:]))
    bounds = []
    proof = proof_of(CASES[0][0], progress=lambda loss, bound: bounds.append(bound))
    assert proof.methods == ("presolve", "outer approximation", "discrete portfolio")
    assert proof.prover == "boxes"
    assert min(bounds) >= 1e-9


def test_no_method_runs_where_presolve_finds_no_design():
    proof = proof_of(model(BRIDGE, 5, FIXED, budget=1))
    assert proof.infeasible
    assert proof.methods == ("presolve",)


def test_a_proof_imports_no_method_that_it_does_not_run():
    script = "import rrapdsl, sys; rrapdsl.solve('bridge'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "rrapdsl.proof.relaxation.spatial_branch_and_bound" in loaded
    for unused in ("milp", "discrete", "lagrangian", "local_search", "architectures", "flattening"):
        assert f"rrapdsl.proof.{unused}" not in loaded
    # It is slow to import. numpy 1 always loads it.
    assert "numpy.ma" not in loaded.split() or np.__version__.startswith("1.")
