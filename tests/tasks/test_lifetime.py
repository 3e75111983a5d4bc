"""The mean time to failure, against closed forms."""

import math

import pytest

import rrapdsl

EXPONENTIAL = "life = exponential(mean = 100)"


def analysis(text, mission=50, **design):
    return rrapdsl.analyze(rrapdsl.parse(f"mission {mission}\n{text}"), **design)


@pytest.mark.parametrize(
    ("attributes", "mean"),
    [
        (f"{EXPONENTIAL}, n = 4, k = 2", 100 * (1 / 4 + 1 / 3 + 1 / 2)),
        (f"{EXPONENTIAL}, n = 3, redundancy = warm, dormant = 0.5", 100 * (1 / 2 + 2 / 3 + 1)),
        (f"{EXPONENTIAL}, n = 4, redundancy = mixed, running = 2, switch = 0.5", 250),
        (f"{EXPONENTIAL}, n = 3, kw = 2, needs kw >= 3", 100 * (1 / 3 + 1 / 2)),
        ("life = gamma(shape = 0.2, scale = 1e9), n = 3, redundancy = cold", 6e8),
        ("life = lognormal(mu = 1, sigma = 2.5), n = 3, redundancy = cold", 3 * math.exp(4.125)),
        (
            "life = weibull(shape = 0.3, scale = 1), n = 3, redundancy = cold",
            3 * math.gamma(13 / 3),
        ),
        ("life = weibull(shape = 20, scale = 1), n = 3, redundancy = cold", 3 * math.gamma(1.05)),
    ],
)
def test_one_component(attributes, mean):
    found = analysis(f"component c {{ {attributes} }}\nsystem c")
    assert found.mttf == pytest.approx(mean, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("system", "mean"),
    [
        ("series(a, b)", 20),
        ("parallel(a, b)", 105),
        ("standby(a, b, switch = 0.8)", 120),
        ("repeat(series(a, b), copies = 2)", 30),
    ],
)
def test_structures(system, mean):
    parts = f"component a {{ {EXPONENTIAL} }}\ncomponent b {{ life = exponential(mean = 25) }}"
    assert analysis(f"{parts}\nblock s = {system}\nsystem s").mttf == pytest.approx(
        mean, rel=1e-9, abs=0
    )


def test_a_mixture():
    text = """
        default life = exponential(mean = m)
        default needs kw >= 2
        components {
          name | option | m   | kw | n      | mixing
          c    | large  | 100 | 2  | 1 .. 3 | true
          c    | small  | 50  | 1  | 1 .. 3 | true
        }
        system c
    """
    assert analysis(text, units=["c=large:1,small:2"]).mttf == pytest.approx(105, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("other", "words"),
    [("r = 0.9", "`b` has no life"), ("life = exponential(rate = 0)", "may never fail")],
)
def test_a_note_says_why_there_is_none(other, words):
    found = analysis(
        f"component a {{ {EXPONENTIAL} }}\ncomponent b {{ {other} }}\nsystem parallel(a, b)"
    )
    assert found.mttf is None and words in found.notes[-1]
