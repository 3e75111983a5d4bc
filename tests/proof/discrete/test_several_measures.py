import csv
import itertools

import numpy as np
import pytest

import rrapdsl
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.discrete.decision_diagrams import list_stages
from rrapdsl.proof.discrete.domains import Domains
from rrapdsl.support.stopping import Stop
from tests.proof.discrete_models import prepared

FOUR = """
    param T = 1
    default n in 1 .. 3
    default r = exp(-T / life_span)
    component a { life_span = 4 }
    component b { life_span = 5 }
    component c { life_span = 6 }
    component d { life_span = 7 }
    minimize sum(n) + 100 * unreliability
"""


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize(
    ("mixing", "share", "cost"),
    [
        (False, 0.90, 5.986),
        (False, 0.96, 7.303),
        (False, 0.99, 8.328),
        (True, 0.90, 5.423),
        (True, 0.96, 7.009),
        (True, 0.99, 8.180),
    ],
)
def test_levitin_s_least_costs(data_dir, mixing, share, cost):
    table = "\n".join(
        "s{subsystem} | v{version} | {availability} | {cost} | {capacity}".format(**row)
        for row in rows(data_dir / "recalled" / "lev4.csv")
    )
    served = " + ".join(
        "{duration} / 100 * availability(with load = {demand})".format(**row)
        for row in rows(data_dir / "recalled" / "lev4_demand.csv")
    )
    text = f"""
        param load = 100
        default n in 1 .. 10
        default mixing = {mixing}
        default needs size >= load
        components {{\nname | option | r | price | size\n{table}\n}}
        system series(all)
        minimize sum(price * n)
        subject to {served} >= {share}
    """
    found = rrapdsl.solve(rrapdsl.parse(text))
    assert (found.status, found.objective) == ("optimal", pytest.approx(cost))


@pytest.mark.parametrize(
    ("other", "components"),
    [
        ("parallel(b, a)", 2),
        ("series(c, a)", 2),
        ("series(a, c, b)", 3),
        ("paths({a, c}, {b, d})", 4),
    ],
)
def test_a_module_is_joined_only_if_it_is_one_in_every_structure(other, components):
    text = f"""{FOUR}
        system series(parallel(a, b), parallel(c, d))
        block other = {other}
        subject to sum(n) + unreliability(other with T = 2) <= 9
    """
    assert len(Domains(*prepared(Problem(rrapdsl.parse(text))), Stop()).first) == components


def test_stages_give_every_measure_s_unreliability_in_any_order():
    orders = list(itertools.permutations("abcd"))[::5]
    text = FOUR + "twin e of a\nsystem kofn(3, a, b, c, d, e)\n"
    for i, order in enumerate(orders):
        text += "block x{} = paths({{{}, {}}}, {{{}, {}, e}})\n".format(i, *order)
        text += f"subject to reliability(x{i}) + reliability >= 1\n"
    bdds = [measure.bdd for measure in Problem(rrapdsl.parse(text)).measures]
    q = np.random.default_rng(0).random((len(bdds), 4, 1))
    listing = list_stages(bdds)
    with pytest.raises(StopIteration) as end:
        while True:
            next(listing)
    stages = end.value.value
    prefix = stages[0].before.unit(stages[0].before.safest)
    for stage in stages:
        prefix = stage.forward(prefix, q[:, stage.component], 1 - q[:, stage.component])[0]
    expected = [bdd.unreliability(own, 1 - own)[0] for bdd, own in zip(bdds, q, strict=True)]
    assert prefix[0, stages[-1].after.fails] == pytest.approx(expected, rel=1e-13, abs=0)
