"""The engineer's examples, against an enumeration of all their designs that uses no rrapdsl."""

import csv
import math

import numpy as np
import pytest

import rrapdsl
from tests.manual.pages import ROOT

EXAMPLES = ROOT / "examples"


def rows(name):
    with (EXAMPLES / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(line for line in file if not line.startswith("#")))


def voting(r, k, n, ccf):
    """k of n units, in series with a common cause that takes the share `ccf` of the hazard."""
    own = r ** (1 - ccf)
    return r**ccf * sum(math.comb(n, j) * own**j * (1 - own) ** (n - j) for j in range(k, n + 1))


def either(a, b):
    return 1 - (1 - a) * (1 - b)


def every_design(choices):
    """From each component's list of figures, the figures with an axis for each component."""
    axes = np.ix_(*(range(len(own)) for own in choices.values()))
    pairs = zip(choices.items(), axes, strict=True)
    spread = {name: np.moveaxis(np.array(own)[axis], -1, 0) for (name, own), axis in pairs}
    return [dict(zip(spread, kind, strict=True)) for kind in zip(*spread.values(), strict=True)]


def assert_cheapest(result, cost, reliability, feasible):
    least = cost[feasible].min()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(least, rel=1e-12)
    assert result.bound == pytest.approx(least, rel=1e-6)
    cheapest = 1 - reliability[feasible & np.isclose(cost, least, rtol=1e-12)]
    assert np.isclose(cheapest, result.unreliability, rtol=1e-8, atol=0).any()


@pytest.fixture(scope="module")
def power_train():
    levels = {
        "utility": (1, [1, 2]),
        "transformer": (1, [1, 2]),
        "generator": (2, [0, 2, 3, 4]),
        "transfer_switch": (1, [1, 2]),
        "ups": (2, [2, 3, 4]),
        "bypass": (1, [0, 1]),
        "pdu": (1, [1, 2, 3]),
    }
    choices = {name: [] for name in levels}
    for row in rows("power_parts.csv"):
        mtbf, mttr, ccf, price = (float(row[x] or 0) for x in ("mtbf", "mttr", "ccf", "price"))
        k, counts = levels[row["name"]]
        r = mtbf / (mtbf + mttr)
        choices[row["name"]] += [(voting(r, k, n, ccf), price * n) for n in counts]
    up, costs = every_design(choices)
    mains = up["utility"] * up["transformer"]
    fed = mains * either(up["ups"], up["bypass"]) + (1 - mains) * up["generator"] * up["ups"]
    return sum(costs.values()), fed * up["transfer_switch"] * up["pdu"]


@pytest.mark.parametrize("target", [0.999, 0.9999, 0.99999, 0.999999])
def test_the_cheapest_power_train(power_train, target):
    cost, availability = power_train
    result = rrapdsl.solve(rrapdsl.load(EXAMPLES / "power_train.rrap", {"target": target}))
    assert_cheapest(result, cost, availability, availability >= target)


def test_no_power_train_has_seven_nines(power_train):
    assert power_train[1].max() < 0.9999999
    model = rrapdsl.load(EXAMPLES / "power_train.rrap", {"target": 0.9999999})
    assert rrapdsl.solve(model).status == "infeasible"


# k, the levels of n, and for each option: du, safe, ccf, price and the cost of a test.
LOOP = {
    "transmitter": (2, [2, 3, 4], [(600, 500, 0.05, 2, 0.3), (150, 400, 0.05, 6, 0.3)]),
    "plc": (1, [1, 2], [(900, 2500, 0.05, 8, 0.5), (30, 1200, 0.02, 28, 0.5)]),
    "pressure_switch": (1, [0, 1], [(2000, 1500, 0, 1.5, 0.3)]),
    "relay": (1, [0, 1], [(200, 300, 0, 0.8, 0.1)]),
    "solenoid": (1, [1, 2, 3], [(500, 1100, 0.05, 1.2, 0.2)]),
    "valve": (1, [1, 2, 3], [(1900, 600, 0.05, 14, 1.2), (1100, 500, 0.05, 22, 1.2)]),
}


@pytest.mark.parametrize(("interval", "max_trips"), [(8760, 0.1), (8760, 0.05), (4380, 0.1)])
def test_the_cheapest_shutdown_loop(interval, max_trips):
    choices = {
        name: [
            (
                voting(math.exp(-du * 1e-9 * interval), k, n, ccf),
                n * (price + test * 15 * 8760 / interval),
                n * safe * 8760e-9 * (k == 1),
            )
            for du, safe, ccf, price, test in options
            for n in counts
        ]
        for name, (k, counts, options) in LOOP.items()
    }
    works, costs, trips = every_design(choices)
    sensed = either(works["transmitter"] * works["plc"], works["pressure_switch"] * works["relay"])
    reliability = sensed * works["solenoid"] * works["valve"]
    feasible = (1 - reliability <= 1e-3) & (sum(trips.values()) <= max_trips)
    overrides = {"interval": interval, "max_trips": max_trips}
    result = rrapdsl.solve(rrapdsl.load(EXAMPLES / "shutdown_loop.rrap", overrides))
    assert_cheapest(result, sum(costs.values()), reliability, feasible)


@pytest.fixture(scope="module")
def backbone():
    """The cost and unavailability of each set of links. Bit i of an index says if link i is in."""
    links = rows("backbone_links.csv")
    sets = np.arange(2 ** len(links))
    has = [(sets >> index) & 1 == 1 for index in range(len(links))]
    cities = {link[end] for link in links for end in ("from", "to")}
    reached = {city: np.full(len(sets), city == "London") for city in cities}
    for _ in cities:
        for link, there in zip(links, has, strict=True):
            joined = there & (reached[link["from"]] | reached[link["to"]])
            reached[link["from"]] |= joined
            reached[link["to"]] |= joined
    down = 1.0 - np.all(list(reached.values()), axis=0)
    # One link at a time, "is up" becomes "is leased": a leased link is down with probability q.
    for index, link in enumerate(links):
        q = 12 / (12 + 8760 / (2 * float(link["km"]) / 1000))
        without, with_it = np.moveaxis(down.reshape(-1, 2, 2**index), 1, 0)
        with_it[:] = q * without + (1 - q) * with_it
    return sum(int(link["lease"]) * there for link, there in zip(links, has, strict=True)), down


@pytest.mark.parametrize("budget", [1100, 1400])
def test_the_best_backbone(backbone, budget):
    cost, down = backbone
    best = np.where(cost <= budget, down, 1).argmin()
    result = rrapdsl.solve(rrapdsl.load(EXAMPLES / "backbone.rrap", {"budget": budget}))
    assert result.status == "optimal"
    assert sum(link["n"] << index for index, link in enumerate(result.design.values())) == best
    assert result.unreliability == pytest.approx(down[best], rel=1e-10)
    assert result.unreliability_bound == pytest.approx(down[best], rel=1e-6)
