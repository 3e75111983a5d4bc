"""A sample of the public test sets. The scripts in benchmarks/ run them whole."""

import pytest

from benchmarks import feng_park, fyffe, network_allocation
from rrapdsl.language.reader import parse_model
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.discrete import portfolio
from rrapdsl.proof.kernel import ProofRequest
from rrapdsl.proof.prove import prove


def proven(model):
    proof = prove(Problem(model), ProofRequest(gap=0), "boxes")
    assert proof.bound == proof.best.loss
    return proof.best


@pytest.mark.parametrize("mixing", [False, True])
def test_fyffe(data_dir, mixing):
    sample = list(fyffe.cases(data_dir, mixing))[::16]
    found = [proven(parse_model(text)).reliability for text, _ in sample]
    assert len(found) == 3
    assert found == pytest.approx([optimum for _, optimum in sample], rel=0, abs=1e-12)


def test_feng_park(data_dir):
    cases = feng_park.cases(data_dir)
    better_than_published = next(c for c in cases if c["id"] == "s09_ns10_nh5_m2_g1.0_seed1")
    for case in [*cases[::13], better_than_published]:
        best = proven(parse_model(feng_park.model_text(case)))
        assert best.unreliability == pytest.approx(case["optimal_unreliability"], rel=1e-9, abs=0)


@pytest.mark.parametrize(("name", "all_terminal"), [("polska", False), ("nobel-us", True)])
def test_the_two_searches_agree_on_a_backbone(data_dir, monkeypatch, name, all_terminal):
    model = network_allocation.load(data_dir, name, all_terminal)
    monkeypatch.setattr(portfolio, "_HEAD_START", 1e30)
    by_boxes = proven(model)
    monkeypatch.setattr(portfolio, "_HEAD_START", -1e30)
    assert proven(model).design == by_boxes.design
