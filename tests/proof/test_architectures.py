import csv
import math

import pytest

import rrapdsl
from rrapdsl.proof import architectures, flattening
from tests.proof.nested_models import Nested


def check(seed):
    nested = Nested(seed)
    model = rrapdsl.parse(nested.text)
    found = rrapdsl.solve(model, gap=1e-9)
    if nested.optimum is None:
        assert found.status == "infeasible", nested.text
        return
    assert found.status == "optimal", nested.text
    assert found.objective == pytest.approx(nested.optimum, rel=1e-8, abs=0), nested.text
    assert found.bound <= nested.optimum + 1e-11 * abs(nested.optimum), nested.text


@pytest.mark.parametrize("seed", range(40))
def test_aggregated_assemblies_agree_with_enumeration(seed):
    check(seed)


@pytest.mark.parametrize("seed", range(40, 60))
def test_enumerated_architectures_agree_with_enumeration(seed, monkeypatch):
    monkeypatch.setattr(flattening, "MAX_KEPT", 2 * (seed % 2))
    check(seed)


def test_the_check_fails_if_dominance_forgets_the_measures_inside(monkeypatch):
    original = flattening.undominated
    monkeypatch.setattr(flattening, "undominated", lambda keys, stop: original(keys[::2], stop))
    with pytest.raises(AssertionError):
        for seed in range(40):
            check(seed)


FREE = """
component a { r in 0.5 .. 0.99 }
component b { r = 0.97 }
block many = repeat(a, copies in 1 .. 4)
block either = one_of(many, b)
system either
maximize reliability
subject to sum(n / (1 - r) over a) + 30 * b.n <= 12
"""


def test_a_free_r_inside_a_repeat():
    # c copies can each have q = c / 12, and (c / 12)^c is least at c = 4.
    found = rrapdsl.solve(rrapdsl.parse(FREE))
    assert found.status == "optimal"
    assert found.unreliability == pytest.approx(1 / 81, rel=1e-6, abs=0)
    assert found.unreliability_bound <= 1 / 81
    assert found.blocks == {"many": {"copies": 4, "k": 1}, "either": {"chosen": "many"}}


def test_polish_works_inside_a_repeat():
    found = rrapdsl.solve(rrapdsl.parse(FREE), "ga", iterations=20, polish=True, bound=False)
    assert found.unreliability == pytest.approx(1 / 81, rel=1e-6, abs=0)


def test_too_many_architectures_are_refused_with_the_limit(monkeypatch):
    monkeypatch.setattr(architectures, "MAX_ARCHITECTURES", 4)
    with pytest.raises(rrapdsl.ModelError, match="more than 4 ways"):
        rrapdsl.solve(rrapdsl.parse(FREE))


def test_architectures_cannot_be_written_as_one_program(tmp_path):
    with pytest.raises(rrapdsl.ModelError, match="--write cannot be used with a `one_of`"):
        rrapdsl.bound(rrapdsl.parse(FREE), write=tmp_path / "free.lp")


def test_a_standby_chooses_its_members():
    text = """
    mission 1
    component mains { life = exponential(rate = 0.3), price = 0 }
    component diesel { life = exponential(rate = 0.5), price = 5, n in 0 .. 1 }
    component battery { life = exponential(rate = 0.9), price = 2, n in 0 .. 1 }
    system standby(mains, diesel, battery, switch = 0.98)
    minimize sum(price * n)
    subject to reliability >= 0.93
    """
    found = rrapdsl.solve(rrapdsl.parse(text))
    # With the battery alone, R is 0.904.
    taken_over = 0.3 / (0.5 - 0.3) * (math.exp(-0.3) - math.exp(-0.5))
    assert (found.status, found.objective) == ("optimal", 5)
    assert found.reliability == pytest.approx(math.exp(-0.3) + 0.98 * taken_over, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("budget", "optimum"),
    [(150, 0.805693), (170, 0.851054), (190, 0.887817), (210, 0.913644), (230, 0.931863)],
)
def test_the_multi_level_problem_of_yun_and_kim(data_dir, budget, optimum):
    with (data_dir / "recalled" / "yun_kim.csv").open() as file:
        units = list(csv.DictReader(file))
    lines = ["default n in 1 .. 5", "system b1", "maximize reliability"]
    for unit in units:
        name = unit["unit"]
        lines.append(
            f"component u{name} {{ r = {unit['reliability']}, price = {unit['price']}, "
            f"extra = {unit['lambda']} }}"
        )
        parts = ", ".join(f"b{x['unit']}" for x in units if x["parent"] == name)
        lines.append(
            f"block b{name} = " + (f"one_of(u{name}, series({parts}))" if parts else f"u{name}")
        )
    lines.append(f"subject to sum(price * n + extra^n) <= {budget}")
    found = rrapdsl.solve(rrapdsl.parse("\n".join(lines)))
    assert (found.status, round(found.objective, 6)) == ("optimal", optimum)


def test_an_alternative_and_its_member_are_two_measures():
    # 20 q + 1 / q is least at q = 1 / sqrt(20).
    text = """
    component a { r in 0.5 .. 0.99 }
    component b { r in 0.5 .. 0.99 }
    system one_of(a, b)
    minimize 10 * unreliability + 10 * unreliability(a) + sum(1 / (1 - r))
    """
    found = rrapdsl.solve(rrapdsl.parse(text))
    assert found.status == "optimal"
    assert found.objective == pytest.approx(2 * math.sqrt(20), rel=1e-6, abs=0)


def test_a_repeat_with_no_copies_has_failed():
    text = """
    component a { r = 0.8, n in 1 .. 2 }
    component b { r = 0.9 }
    system parallel(b, repeat(a, copies = 0))
    maximize reliability
    """
    assert rrapdsl.solve(rrapdsl.parse(text)).objective == pytest.approx(0.9)


def test_a_time_limit_is_not_taken_for_too_many_architectures(monkeypatch):
    monkeypatch.setattr(architectures, "MAX_ARCHITECTURES", 1)
    model = rrapdsl.parse(FREE.replace("r in 0.5 .. 0.99", "r = 0.5"))
    found = rrapdsl.solve(model, time_limit=1e-9)
    assert (found.status, found.stopped) == ("unknown", "time limit")


@pytest.mark.parametrize("seed", range(30))
def test_a_proof_with_no_time_still_has_a_bound(seed):
    nested = Nested(seed)
    found = rrapdsl.solve(model := rrapdsl.parse(nested.text), time_limit=0)
    assert found.bound is not None or not model.assemblies
    assert None in (nested.optimum, found.bound) or found.bound <= nested.optimum
