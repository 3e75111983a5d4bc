"""What must hold of every kind and every life. A new one is tested from its `example`."""

import ast
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

from rrapdsl.model.component import Range
from rrapdsl.model.expression import Number
from rrapdsl.problem.subsystems import kinds as registry
from rrapdsl.problem.subsystems.distributions import DISTRIBUTIONS
from rrapdsl.support.diagnostics import ModelError
from tests.problem.subsystems.samples import chances, life, slots_of, subsystem

N = np.arange(7)


def example(name):
    call = ast.parse(registry.SIGNATURES[name].example, mode="eval").body
    return life(name, 1500, **{each.arg: each.value.value for each in call.keywords})


def samples(kind):
    if kind.signature:
        pairs = [(example(kind.name), spares) for spares in kind.redundancies]
    else:
        names = ["exponential"] if kind.name == "warm" else DISTRIBUTIONS
        pairs = [(r, kind.name) for r in (0.8, *map(example, names))]
    for r, spares in pairs:
        extra = {"switch": 0.875} if spares != "active" and not kind.signature else {}
        extra |= {"warm": {"dormant": 0.25}, "mixed": {"running": 2}}.get(spares, {})
        plain = subsystem(r, spares, **extra)
        yield plain
        for change in ({"k": 2}, {"ccf": 0.125}):
            with suppress(ModelError):
                changed = subsystem(r, spares, **extra, **change)
                ln_q = registry.ln_q(changed, N)[-1, 0]
                assert ln_q != registry.ln_q(plain, N)[-1, 0], f"{change} is silently ignored"
                yield changed


def assert_sound(kind):
    for one in samples(kind):
        ln_q = registry.ln_q(one, N)[:, 0]
        assert (ln_q[: one.k] == 0).all() and (ln_q[one.k :] < 0).all()
        by_slots = slots_of(one, n=6).ln_q(np.zeros_like(N), N, np.zeros(len(N)))
        assert by_slots == pytest.approx(ln_q, rel=1e-12, abs=0)
        assert registry.ln_q(one, N[4:5])[0, 0] == pytest.approx(ln_q[4], rel=1e-10, abs=0)
        for name in set(one.numbers) - ({"switch"} if kind.signature else set()):
            if sign := {"rises": 1, "falls": -1, None: 0}[registry.trend(one, name)]:
                less = one.map(
                    lambda key, x, name=name: Number(x.value * 7 / 8) if key == name else x
                )
                assert (sign * (ln_q - registry.ln_q(less, N)[:, 0]) >= -1e-12).all(), name
        if (one.redundancy, one.k, one.ccf.value) == ("active", 1, 0) and kind.independent(one):
            assert ln_q == pytest.approx(N * ln_q[1], rel=1e-12, abs=0)


@pytest.mark.parametrize("name", registry.KINDS)
def test_each_kind_keeps_what_it_declares(name):
    assert_sound(registry.KINDS[name])


@pytest.mark.parametrize("spares", ["active", "cold", "warm", "mixed"])
def test_the_ends_of_every_range_work(spares):
    for r, ccf in [(0, 0), (0, 0.5), (1, 0), (1, 1), (0.25, 1)]:
        assert chances(subsystem(r, spares, running=2, ccf=ccf), 4) == pytest.approx((1 - r, r))


TESTED = life("tested", undetected=1e-6, detected=0, interval=9, mttr=1, coverage=0.9, overhaul=90)
REPAIRED = life("repairable", mtbf=9, mttr=1, crews=1)


@pytest.mark.parametrize(
    ("one", "mixing", "words"),
    [
        (subsystem(example("weibull"), "warm"), False, "need an exponential life"),
        (subsystem(0.9, "mixed", k=2), False, "need k = 1"),
        (subsystem(Range(0, 1), "mixed"), False, "cannot have a free r"),
        (subsystem(0.9, "cold", needs=(1, 2)), False, "`needs` cannot have cold"),
        (subsystem(0.9, needs=(-1, 2)), False, "capacity is -1"),
        (subsystem(TESTED, "cold"), False, "no formula for cold"),
        (subsystem(REPAIRED, "mixed"), False, "no formula for mixed"),
        (subsystem(REPAIRED, "cold", switch=0.9), False, "no formula for a `switch`"),
        (subsystem(TESTED), True, "fail independently"),
        (subsystem(REPAIRED), True, "fail independently"),
        (subsystem(0.9, ccf=0.1), True, "fail independently"),
    ],
)
def test_what_has_no_formula_is_refused_by_name(one, mixing, words):
    with pytest.raises(ModelError, match=f"`c`: .*{words}"):
        slots_of(one, one, n=3, mixing=mixing)


def test_a_model_without_lives_does_not_import_scipy():
    script = """
import sys
from tests.problem.subsystems.samples import chances, subsystem
for spares in ("active", "cold", "warm", "mixed"):
    chances(subsystem(0.9, spares, running=2, dormant=0.5), 5)
assert "scipy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
