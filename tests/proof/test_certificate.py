"""Each kind of model is certified close to its optimum, and never beyond it."""

from dataclasses import replace
from decimal import Decimal

import pytest

import rrapdsl
from rrapdsl.audit.certificate import read_certificate
from rrapdsl.audit.checker import NotProvenError, check
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.certificate import NoCertificateError, write_certificate
from rrapdsl.support.stopping import Stop

BUDGET = "maximize reliability\nsubject to sum(w * n) <= 7"
BRIDGE = "network from s to t { s -- x : a, x -- t : b, s -> y : b2, y -- t : a2, x -- y : a }"


def pair(first, system="series(a, b)", goal=BUDGET):
    second = "component b { r = 0.8, n in 1 .. 3 }\ndefault w = 1"
    return f"component a {{ {first} }}\n{second}\nsystem {system}\n{goal}"


def catalogue(*columns):
    header, small, large = zip(*(column.split(":") for column in columns), strict=True)
    rows = ("name|option|r|w", header), ("a|x|0.7|1", small), ("a|y|0.95|2.5", large)
    table = "\n".join("|".join([start, *rest]) for start, rest in rows)
    return f"components {{\n{table}\n}}\nsystem a\n{BUDGET}"


PLAIN = "r = 0.9, n in 0 .. 4, w = 2"
FREE = "r in 0.5 .. 0.99, n in 2 .. 3, w = 0.1 / (1 - r)"
FUZZY = "r = tri(0.8, 0.9, 0.95), n in 1 .. 4, w = tri(1, 2, 3)"
PROFIT = "maximize tri(50, 60, 90) * reliability - sum(w * n)"
MODELS = {
    "catalogue": catalogue("n:1 .. 4:", "redundancy:cold:active", "ccf:0.1:0"),
    "mixed vote": catalogue("n:2 .. 5:", "k:2:", "mixing:true:"),
    "mixed capacity": "default needs kw >= 3\n" + catalogue("n:1 .. 5:", "kw:1:2", "mixing:true:"),
    "cold": pair(f"{FREE}, k = 2, redundancy = cold, switch = 0.9, ccf = 0.1"),
    "warm": pair(f"{FREE}, redundancy = warm, dormant = 0.3, switch = 0.99"),
    "network": pair(PLAIN, BRIDGE) + "\ntwin a2 of a\ntwin b2 of b",
    "all terminals": pair(PLAIN, "network among all { x -- y : a, y -- z : b, z -- x : a }"),
    "failing node": pair(PLAIN, "network from s to t { s -> a -> t, s -> b -> t }"),
    "least cost": pair(
        PLAIN, "kofn(1, a, b)", "minimize sum(w * n)\nsubject to reliability >= 0.999"
    ),
    "equality": pair(FREE, goal=f"{BUDGET}\nsubject to sum(n) == 5"),
    "free of cost": pair(PLAIN, "parallel(a, b)", "minimize sum(w * n over a)"),
    "perfect unit": pair("r in 0 .. 1, w = 9 * r", "parallel(a, b)"),
    "pole and kink": pair("r in 0 .. 1, w = max(3 * r, -1 / ln(r)) + r * ln(r)"),
    "undefined": pair("r in 0.5 .. 1, w = 1") + "\nresource other = sum(sqrt(0.9 - r))",
    "tiny chance": "component a { q = 1e-9, n in 1 .. 5, w = 2 }\nsystem a\n" + BUDGET,
    "fuzzy": pair(FUZZY) + "\ncredibility 0.9",
    "hopeful": pair(FUZZY, goal=PROFIT) + "\ncredibility 0.2",
    "decisions": pair("r = 0.9, n in 1 .. 4, k in 1 .. 2, w = if(k == 1, 3, ceil(n / 3))"),
    "lives": "mission 5\ndefault n in 1 .. 3\ndefault w = 1\nsystem series(all)\n"
    "component a { life = weibull(shape = 2, scale = 9), ccf = 0.1 }\n"
    "component b { life = gamma(shape = 2, scale = 7) }\n"
    "component c { life = lognormal(mu = 2, sigma = 0.5) }\n"
    "component d { life = exponential(mean = 9), redundancy = cold }\n" + BUDGET,
    "repair": pair("life = repairable(mtbf = 9, mttr = 2), n in 0 .. 4, ccf = 0.1, needs w >= 2"),
    "one crew": pair(
        "life = repairable(mtbf = tri(7, 9, 12), mttr = 2, crews = 1), n in 1 .. 5, "
        "redundancy = cold"
    )
    + "\ncredibility 0.9",
    "instant repair": pair("life = repairable(mtbf = 9, mttr = 0), n in 1 .. 2"),
    "mixed repair": "default life = repairable(mtbf = 9 * w, mttr = 2)\nsystem a\n"
    "components {\nname|option|w|n|k|mixing\na|x|1|2 .. 4|2|true\na|y|2.5|||\n}\n" + BUDGET,
    "no demand": pair("r = 0.5, n in 1 .. 3, ccf = 0.5, needs w >= 0"),
    "too few spares": "param m = 1\n"
    + pair(
        "r = 0.9, n in 1 .. 2, k = m, redundancy = cold, w = 4",
        "parallel(a, b)",
        BUDGET.replace("reliability", "reliability(with m = 2)"),
    ),
    "vote by setting": "param m = 1\n"
    + pair(PLAIN, "kofn(m, a, b)", BUDGET.replace("reliability", "reliability(with m = 2)")),
    "measures": "param T = 1\n"
    + pair(
        "r = 0.9^T, n in 1 .. 4", goal=f"{BUDGET}\nsubject to reliability(a with T = 3) >= 0.99"
    ),
}
CASES = [(name, "decomposition") for name in MODELS] + [("network", "paths"), ("network", "cuts")]


@pytest.mark.parametrize("name, method", CASES)
def test_a_certificate_holds_within_the_gap_and_not_beyond(tmp_path, name, method):
    model, path = rrapdsl.parse(MODELS[name]), tmp_path / "proof.json"
    solution = rrapdsl.solve(model, method=method, certificate=path)
    assert solution.certificate.reason is None
    assert solution.certificate.gap <= 1e-6
    certificate = read_certificate(path)
    check(model, certificate)
    # As far on the wrong side of the best design as the bound is on the right side, and more.
    goal, loss = solution.details.problem.goal, solution.details.best.loss
    false = certificate.bound + goal.sign * Decimal(2e-6 * abs(loss) or 1e-6)
    with pytest.raises(NotProvenError):
        check(model, replace(certificate, bound=false))
    with pytest.raises(NoCertificateError):
        write_certificate(Problem(model, method), false, Stop().within(0.3))


def test_a_series_of_catalogues_is_bounded_and_not_enumerated(tmp_path):
    """It has 9^12 designs, and its limits bind long before the cells of Q would be halved."""
    rows = [
        f"c{i}|{j}|0.{80 + i + 3 * j}|{1 + i % 3 + j}|{7 - j}" for i in range(12) for j in range(3)
    ]
    table = "components {\nname|option|r|c|w\n" + "\n".join(rows) + "\n}"
    goal = "maximize reliability\nsubject to { sum(c * n) <= 75, sum(w * n) <= 140 }"
    model = rrapdsl.parse(f"default n in 1 .. 3\n{table}\nsystem series(all)\n{goal}")
    assert rrapdsl.solve(model, certificate=tmp_path / "c").certificate.reason is None
    audit = rrapdsl.audit_certificate(model, tmp_path / "c")
    assert audit.proven
    assert audit.leaves < 200


def test_an_infeasible_model_is_certified_so(tmp_path):
    text, path = pair(FREE, goal=f"{BUDGET}\nsubject to reliability >= "), tmp_path / "proof.json"
    solution = rrapdsl.bound(rrapdsl.parse(text + "0.999"), certificate=path)
    assert solution.certificate.claim == "no design meets all the constraints"
    assert rrapdsl.audit_certificate(rrapdsl.parse(text + "0.999"), path).proven
    assert not rrapdsl.audit_certificate(rrapdsl.parse(text + "0.99"), path).proven


def test_a_claim_inside_the_gap_is_ruled_out_if_it_is_called_impossible(tmp_path):
    model, path = rrapdsl.parse(pair(PLAIN)), tmp_path / "proof.json"
    claim = f"{(1 - 0.1**2) * (1 - 0.2**3) + 1e-9:.13f}"
    verification = rrapdsl.verify(model, claim=claim, certificate=path)
    assert verification.results[0].verdict == "impossible"
    audit = rrapdsl.audit_certificate(model, path)
    assert audit.proven
    assert audit.bound < float(claim)
