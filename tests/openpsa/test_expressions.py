"""Laws, deviates and units, against closed forms and a Markov chain."""

import math
import random
import re

import numpy as np
import pytest
from scipy.linalg import expm

import rrapdsl
from tests.openpsa.test_reader import TIME, close, operation
from tests.openpsa.trees import element, event, gate, number, top_event, tree


def single(chance, *parameters):
    return tree(gate("g", "a"), event("a", chance), *parameters)


def notes(text, **overrides):
    return " | ".join(note.message for note in rrapdsl.parse(text, overrides).warnings)


def failed(exposure):
    return -math.expm1(-exposure)


def histogram(low, *bins):
    return operation("histogram", low, *(operation("bin", *each) for each in bins))


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (("GLM", 0, 1e-3, 0.1, 1000), failed(101) / 101),
        (("GLM", 0.3, 0.01, 0.04, 20), 0.2 + 0.1 / math.e),
        (("exponential", 0.3, 0.01, 0.04, 20), 0.2 + 0.1 / math.e),
        (("GLM", 0.3, 0, 0, 20), 0.3),
        (("Weibull", 2000, 2, 0, 1000), failed(0.25)),
        (("Weibull", 2000, 0.5, 500, 1000), failed(0.5)),
        (("Weibull", 2000, 2, 1500, 1000), 0),
        (("Weibull", 17520, 3, TIME), failed(0.125)),
        (("periodic-test", 1e-4, 720, 720, 1000), failed(0.028)),
        (("periodic-test", 1e-4, 720, 2000, 1000), failed(0.1)),
        (("periodic-test", 1e-4, 720, 100, 1540), failed(0.072)),
        (("periodic-test", 1e-4, 720, 0, TIME), failed(0.012)),
    ],
)
def test_a_law_has_its_closed_form(law, expected):
    assert top_event(single(operation(*law))) == close(expected)


def down_by_markov_chain(rate, repair, interval, first, time):
    """The states are working, failed unseen, and in repair."""
    rates = np.array([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]])
    state, now = np.array([1.0, 0, 0]), 0
    for test in range(first, time, interval):
        working, unseen, in_repair = state @ expm(rates * (test - now))
        state, now = np.array([working, 0, unseen + in_repair]), test
    return (state @ expm(rates * (time - now)))[1:].sum()


@pytest.mark.parametrize("seed", range(30))
def test_a_periodic_test_with_repair_agrees_with_its_markov_chain(seed):
    rng = random.Random(seed)
    rate, repair = rng.choice([1e-5, 1e-3]), rng.choice([0, 1e-3, 4e-3, 2])
    interval, first = rng.choice([100, 720, 3000]), rng.choice([0, 50, 4000])
    time = rng.choice([30, first + 3 * interval, 8760])
    expected = pytest.approx(down_by_markov_chain(rate, repair, interval, first, time), rel=1e-9)
    short = rate, repair, interval, first, time
    full = rate, 0.5, repair, interval, first, 0, 0, '<bool value="true"/>', 1, 0, time
    for arguments in (short, full):
        assert top_event(single(operation("periodic-test", *arguments))) == expected


@pytest.mark.parametrize(
    ("deviate", "mean"),
    [
        (operation("uniform-deviate", 0.1, 0.4), 0.25),
        (operation("normal-deviate", 0.1, 0.01), 0.1),
        (operation("lognormal-deviate", 0.01, 3, 0.95), 0.01),
        (operation("lognormal-deviate", -5, 2), math.exp(-3)),
        (operation("gamma-deviate", 3, 0.02), 0.06),
        (operation("div", 0.1, operation("beta-deviate", 1, 3)), 0.4),
        (histogram(100, (170, 0.1), (200, 0.5)), 0.22),
    ],
)
def test_a_deviate_is_its_mean_with_a_note(deviate, mean):
    assert top_event(single(deviate)) == close(mean)
    assert "at its mean" in notes(single(deviate))


def nested(depth):
    return operation("periodic-test", nested(depth - 1), 1, 2, 3, 4) if depth else number(0.1)


@pytest.mark.parametrize(
    ("chance", "words"),
    [
        (operation("periodic-test", 1e-4, 0, 1, 720, 0, 0, 2, 1, 1, 0, 99), "with 11 arguments"),
        (operation("periodic-test", 1e-4, 720, 0), "has 3 arguments"),
        (operation("periodic-test", 1e-4, -720, 0, 99), "interval .* is -720"),
        (operation("Weibull", 2000, 2, 100), "has 3 arguments"),
        (operation("Weibull", -2000, 2, 0, 100), "scale .* is -2000"),
        (operation("exponential", 1e-3), "has 1 argument"),
        (operation("lognormal-deviate", 1e-3, 3), "no level"),
        (histogram(5, (3, 0.1)), "do not rise"),
        (histogram(5), "not complete"),
        (nested(20), "characters"),
    ],
    ids=lambda value: value[:20],
)
def test_a_law_that_cannot_be_given_is_refused(chance, words):
    with pytest.raises(rrapdsl.ModelError, match=words):
        rrapdsl.parse(single(chance))


def define(name, value, unit=None):
    body = value if isinstance(value, str) else number(value)
    return element("define-parameter", body, name=name, **({"unit": unit} if unit else {}))


def use(name, **attributes):
    return element("parameter", name=name, **attributes)


IN_YEARS = '<system-mission-time unit="years"/>'
PARAMETERS = (
    define("yearly", 0.2, " years-1 "),
    define("fit", 5000, "fit"),
    define("life", 2, "years"),
    define("bare", 0.3),
    define("year", 8766),
    define("twice", operation("mul", 2, use("yearly")), "years-1"),
    define("more", operation("add", 0.1, use("yearly")), "years-1"),
    define("inverse", operation("div", 1, use("life")), "years-1"),
    define("hourly", use("yearly"), "hours-1"),
    define("by_hand", operation("div", use("yearly"), 8760), "hours-1"),
    define("unlabelled", operation("mul", 2, use("yearly"))),
    define("relabelled", operation("mul", 3, use("unlabelled")), "years-1"),
    define("both", operation("add", use("fit"), use("yearly")), "fit"),
)


@pytest.mark.parametrize(
    ("rate", "time", "exposure", "words"),
    [
        (use("yearly"), TIME, 0.2, "`yearly`, in `years-1`, is converted"),
        (use("fit"), 1000, 5e-3, "`fit`, in `fit`, is converted"),
        (use("fit"), use("life"), 5e-6 * 17520, "`life`, in `years`, is converted"),
        (1e-5, IN_YEARS, 0.0876, "the mission time, in `years`, is converted"),
        (use("yearly"), IN_YEARS, 0.2, "taken as 1 year"),
        (use("bare", unit="years-1"), 4380, 0.15, "is converted"),
        (use("twice"), 8760, 0.4, "is converted"),
        (use("more"), 8760, 0.3, "is converted"),
        (use("inverse"), 8760, 0.5, "is converted"),
        (use("hourly"), 8760, 0.2, "is converted"),
        (use("relabelled"), 8760, 1.2, "is converted"),
        (use("both"), 8760, 0.2438, "is converted"),
        (operation("div", use("yearly"), 24, 365), 8760, 0.2, "its formula converts it"),
        (use("by_hand"), 8760, 0.2, "its formula converts it"),
        (operation("mul", use("fit"), 1e-9), 1000, 5e-3, "its formula converts it"),
        (use("yearly"), operation("div", 4383, use("year")), 0.1, "its formula converts it"),
        (use("yearly"), operation("mul", use("life"), 8760), 0.4, "its formula converts it"),
        (operation("div", use("yearly"), 8760), use("life"), 0.4, "`life`, in `years`, is conv"),
        (use("bare", unit="days-1"), 2, 0.6, "`days-1` is not known"),
    ],
)
def test_units_are_converted_once(rate, time, exposure, words):
    chance = operation("exponential", rate, time)
    for text, share in ((chance, 1), (operation("mul", 0.5, chance), 0.5)):
        assert top_event(single(text, *PARAMETERS)) == close(share * failed(exposure))
        assert words in notes(single(text, *PARAMETERS))


def test_units_in_a_law_and_in_values_that_are_set():
    text = single(operation("Weibull", use("life"), 2, 0, TIME), *PARAMETERS)
    assert top_event(text, life=4, mission_time=17520) == close(failed(0.25))


def test_units_that_agree_leave_the_text_as_it_is():
    text = single(operation("exponential", use("yearly"), IN_YEARS), *PARAMETERS)
    assert top_event(text, mission_time=3) == close(failed(0.6))
    plain = text.replace(' unit="years"', "").replace(' unit=" years-1 "', "")
    digests = {rrapdsl.parse(each, {"mission_time": 3}).digest for each in (text, plain)}
    assert len(digests) == 1 and not notes(text, mission_time=3)


def test_a_frequency_that_stands_for_a_probability_is_not_converted():
    text = single(use("yearly"), *PARAMETERS)
    assert top_event(text) == close(0.2) and "as it stands" in notes(text)


YEARLY, LIFE = use("yearly"), use("life")
HELPERS = (
    define("in_years", operation("div", 4380, 8760)),
    define("product", operation("mul", 24, 365)),
    define("hours", 8760, "hours"),
)


@pytest.mark.parametrize(
    ("rate", "time", "exposure"),
    [
        (operation("add", YEARLY, use("twice")), LIFE, 1.2),
        (use("unlabelled"), LIFE, 0.8),
        (operation("abs", YEARLY), LIFE, 0.4),
        (operation("div", YEARLY, operation("add", YEARLY, use("twice"))), 3, 1),
        (YEARLY, use("in_years"), 0.1),
        (operation("div", YEARLY, use("product")), 4380, 0.1),
        (operation("div", YEARLY, use("hours")), 4380, 0.1),
        (operation("div", operation("add", YEARLY, YEARLY), 8760), 4380, 0.2),
        (operation("add", *[operation("div", YEARLY, 8760)] * 2), 4380, 0.2),
        (operation("div", use("unlabelled"), 8760), 4380, 0.2),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_tree_that_is_right_without_its_units_keeps_its_value_and_digest(rate, time, exposure):
    text = single(operation("exponential", rate, time), *PARAMETERS, *HELPERS)
    assert top_event(text) == close(failed(exposure))
    plain = re.sub(r' unit="[^"]*"', "", text)
    assert rrapdsl.parse(text).digest == rrapdsl.parse(plain).digest
    assert "0.2 did not" not in notes(text)


def test_a_conversion_says_what_changed_and_how_to_undo_it():
    text = single(operation("exponential", use("unlabelled"), 2), *PARAMETERS)
    assert top_event(text) == close(failed(0.8 / 8760))
    (warning,) = rrapdsl.parse(text).warnings
    assert "`yearly`" in warning.message and "0.2 did not" in warning.message
    assert "remove its `unit`" in warning.hint
    assert top_event(text.replace(' unit=" years-1 "', "")) == close(failed(0.8))


def test_a_unit_is_followed_down_a_long_chain_of_parameters():
    chain = [define(f"p{i}", use(f"p{i + 1}")) for i in range(1500)]
    text = single(operation("exponential", use("p0"), 8760), *chain, define("p1500", 2, "years-1"))
    assert top_event(text) == close(failed(2))


HOURS_IN = {1: {"hours": 1, "years": 8760}, -1: {"hours-1": 1, "years-1": 1 / 8760, "fit": 1e-9}}


def random_formula(rng, power, depth, parameters):
    """Give a time (power 1) or a rate (-1) in mixed units, and its value in hours."""
    unit, factor = rng.choice(list(HOURS_IN[power].items()))
    kind = rng.choice(["add", "max", "mul", "div", "named", "labelled"]) if depth else "labelled"
    if not depth:
        value = rng.uniform(200, 900) ** power
        text = number(value / factor)
    else:
        text, value = random_formula(rng, -power if kind == "div" else power, depth - 1, parameters)
    if kind in ("add", "max"):
        other, second = random_formula(rng, power, depth - 1, parameters)
        return operation(kind, text, other), value + second if kind == "add" else max(value, second)
    if kind in ("mul", "div"):
        return operation(kind, 2, text), 2 * value if kind == "mul" else 2 / value
    name = f"p{len(parameters)}"
    parameters.append(define(name, text, unit if kind == "labelled" else None))
    return use(name), value


def test_random_formulas_in_mixed_units_have_their_value_in_hours():
    rng = random.Random(1)
    for _ in range(100):
        parameters = []
        (rate, per_hour), (time, hours) = (random_formula(rng, x, 3, parameters) for x in (-1, 1))
        text = single(operation("exponential", rate, time), *parameters)
        assert top_event(text) == close(failed(per_hour * hours))
