"""Rates and times from a data file that are not converted, and systems that are sure to fail."""

import math
import re
import subprocess
import sys

import pytest

import rrapdsl
from rrapdsl.tasks.outline import check


def parsed(header, cell, rest):
    rows = [{"Tag": "pump", header: cell, "MTTR (h)": 24, "Repair": 8}]
    columns = {"mttr": "MTTR (h)", "repair": "Repair", "x": header}
    braces = ", ".join(
        f'{x} = "{y}"' for x, y in columns.items() if re.search(rf"\b{x}\b(?! =)", rest)
    )
    text = f'components from "parts" {{ name = "Tag", {braces} }}\nsystem series(all)\n{rest}'
    return rrapdsl.parse(text, data={"parts": rows})


def mended(header, cell, rest):
    """The model with the spelling that its one warning gives."""
    (warning,) = parsed(header, cell, rest).warnings
    model = parsed(header, cell, re.sub(r"\bx\b", re.search(r"`(\(x .*?)`", warning.hint)[1], rest))
    assert model.warnings == ()
    return pytest.approx(rrapdsl.analyze(model).reliability, rel=1e-12)


@pytest.mark.parametrize(
    ("header", "cell", "per_hour"),
    [
        ("FIT", 2e-3, 2e-12),
        ("Lambda", "0.002 FIT", 2e-12),
        ("Failure rate (FPMH)", 2e-3, 2e-9),
        ("Failures per million hours", 2e-3, 2e-9),
        ("λ (/10⁶ h)", 2e-3, 2e-9),
        ("λp [1e-6/h]", 2e-3, 2e-9),
        ("Rate (10^-9 h^-1)", 2e-3, 2e-12),
        ("Rate (%/1000 h)", 2e-3, 2e-8),
        ("Failure rate (per year)", 2e-3, 2e-3 / 8760),
        ("Ausfälle pro Jahr", 2e-3, 2e-3 / 8760),
        ("Rate [1/a]", 2e-3, 2e-3 / 8760),
        ("Failure rate (1E-06)", 2e-3, 2e-9),
        ("λ ×10^-9", 2e-3, 2e-12),
        ("ppm/h", 2e-3, 2e-9),
        ("AFR", 2e-3, 2e-3 / 8760),
        ("Lambda", "0.002 /yr", 2e-3 / 8760),
    ],
)
def test_a_rate_that_is_taken_as_it_stands(header, cell, per_hour):
    lasts, is_up = math.exp(-per_hour * 8760), 1 / (1 + 24 * per_hour)
    for rest, expected in {
        "mission 8760\ndefault life = exponential(rate = x)": lasts,
        "mission 8760\ndefault own = x\ndefault life = exponential(mean = 1 / own)": lasts,
        "default r = exp(-x * 8760)": lasts,
        "default life = repairable(mtbf = 1 / x, mttr = mttr)": is_up,
        "default life = repairable(mtbf = 1 / x, mttr = 3 * repair)": is_up,
        "default q = mttr / (mttr + 1 / x)": is_up,
    }.items():
        assert mended(header, cell, rest) == expected, rest


@pytest.mark.parametrize(
    "rest", ["mission 8760\ndefault life = exponential(mean = x)", "default r = exp(-8760 / x)"]
)
@pytest.mark.parametrize(("header", "hours"), [("MTBF (years)", 8760), ("MTBF (million h)", 1e6)])
def test_a_mean_life_beside_a_time_in_hours(rest, header, hours):
    assert mended(header, 500, rest) == math.exp(-8760 / (500 * hours))


@pytest.mark.parametrize(("header", "factor"), [("FIT", "1e-6"), ("FPMH", "10^-9")])
def test_the_factor_of_another_unit(header, factor):
    rest = f"mission 10\ndefault life = exponential(rate = x * {factor})"
    (warning,) = parsed(header, 20, rest).warnings
    assert "`x`" in warning.message


@pytest.mark.parametrize(
    ("header", "rest"),
    [
        ("FIT", "mission 87600\ndefault life = exponential(rate = 40 * x * 1e-9)"),
        ("FIT", "param unit = 10^9\nmission 87600\ndefault life = exponential(rate = x / unit)"),
        ("FIT", "mission 10\ndefault life = exponential(rate = x * 8760 / 1e9)"),
        ("FPMH", "mission 87600 / 1e6\ndefault life = exponential(rate = x)"),
        ("FPMH", "default life = repairable(mtbf = 1e6 / x, mttr = mttr)"),
        ("Rate (1/h)", "mission 876000\ndefault life = exponential(rate = x)"),
        ("Rate per year", "mission 25\ndefault life = exponential(rate = x)"),
        ("Rate per year", "default life = repairable(mtbf = 1 / x, mttr = mttr / 8760)"),
        ("Rate per year", "default r = exp(-x * 30)"),
        ("Best fit MTBF", "mission 8760\ndefault life = exponential(rate = x)"),
    ],
)
def test_units_that_agree_get_no_warning(header, rest):
    assert parsed(header, 2e-6, rest).warnings == ()


def zero_warnings(text):
    return [x for x in check(rrapdsl.parse(text)).warnings if "comes out as 0" in x]


PAIR = """mission 8760
component a { life = exponential(rate = 20), n in 1 .. 3 }
component b { r = 0.9 }
"""


@pytest.mark.parametrize(
    ("text", "is_nil"),
    [
        (PAIR + "system series(a, b)", True),
        (PAIR + "system parallel(a, b)", False),
        (PAIR + "system repeat(series(a, b), copies in 1 .. 2)", True),
        (PAIR + "system one_of(a, b)", False),
        (PAIR + "system one_of(b, a)", False),
        ("component a { r = 0.5, n = 40, k = 40 }\nsystem a", True),
        ("component a { r = 0.5, n = 79, k = 40 }\nsystem a", False),
        ("component a { r in 1e-12 .. 0.5 }\nsystem a", False),
    ],
)
def test_a_system_whose_reliability_is_nil(text, is_nil):
    assert ["its weakest part is `a`" in x for x in zero_warnings(text)] == [True] * is_nil


LIVES = [
    ("exponential(mean = %s)", "1e6", "100"),
    ("exponential(rate = tri(0, %s, 2))", "1e-6", "1"),
    ("weibull(shape = 200, scale = %s)", "1e6", "10"),
    ("gamma(shape = 3, scale = %s)", "1e6", "100"),
    ("lognormal(mu = %s, sigma = 0.5)", "12", "2"),
    ("repairable(mtbf = %s, mttr = 24)", "1e6", "1e-9"),
    ("tested(undetected = %s, detected = 0, interval = 8760, mttr = 8)", "1e-6", "1"),
]
ALONE = "mission 8760\ncomponent a { life = %s }\nsystem a"


@pytest.mark.parametrize(("life", "sound", "hopeless"), LIVES)
def test_a_nil_chance_of_every_life(life, sound, hopeless):
    assert [len(zero_warnings(ALONE % (life % x))) for x in (sound, hopeless)] == [0, 1]


def test_sound_lives_are_checked_without_scipy():
    texts = [ALONE % (life % sound) for life, sound, _ in LIVES]
    script = f"""import sys, rrapdsl
from rrapdsl.problem.warnings import hopeless_warnings
for text in {texts}: list(hopeless_warnings(rrapdsl.parse(text)))
print("scipy" in sys.modules)"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
