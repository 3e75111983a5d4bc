"""Small random models of every shape, and the best of many designs for a problem."""

import itertools
import random

import numpy as np

from rrapdsl.language.reader import parse_model
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.polish import polish
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.stopping import Stop

IN_N = ["a * n", "a * n^2", "a * sqrt(n)", "a * n * exp(n / 4)", "a * abs(n - 2)", "a * (3 - n)"]
IN_R = [
    "a * (-1 / ln(r))^1.5 * (n + exp(n / 4))",
    "a * n * exp(0.02 / (1 - r))",
    "a * n * r",
    "a * n * r^0.6",
    "a * n * tan(pi / 2 * r)",
    "-a * n * ln(1 - r)",
    "a * n / (1 - r)",
    "a * n / (1 - r^n)",
    "a * n * (1.2 + sin(9 * r))",
    "a * n * (r + cos(25 * r) / 5)",
    "a * (n + 8 * abs(r - 0.8))",
    "a * n * max(r, 3 * r - 1.5)",
    "a * n * min(2 * r, 1.4)",
    "a * n * (r - 0.7)^2",
    "a * (n + r * ln(r))",
    "a * n * sqrt(r - 0.6)",
    "a * n * (1 + r - 0.9 * exp(-((r - 0.83) / 0.00001)^2))",
    "a * n * (r + 0.01 / (r - 0.75)^2)",
    "a * n^r + log10(1 + r)",
]
RANGES = [
    "0.5 .. 0.999999",
    "0.0001 .. 0.01",
    "0.65 .. 0.85",
    "0 .. 1",
    "0.7 .. 1",
    "0 .. 0.9",
    "0.99 .. 0.99999999",
]
FIXED = ["0.9", "0.75", "0.5", "0.99", "0.999999", "0.3", "0.0001", "1", "0.6"]


def structure(rng, names):
    if len(names) == 1:
        return names[0]
    kind = rng.choice(["series", "parallel", "nested", "nested", "kofn", "paths", "network"])
    if kind in ("series", "parallel"):
        return f"{kind}({', '.join(names)})"
    if kind == "nested":
        cut = rng.randrange(1, len(names))
        halves = structure(rng, names[:cut]), structure(rng, names[cut:])
        return f"{rng.choice(['series', 'parallel'])}({', '.join(halves)})"
    if kind == "kofn":
        return f"kofn({rng.randint(1, len(names))}, {', '.join(names)})"
    if kind == "paths":
        sets = ["{" + ", ".join(rng.sample(names, rng.randint(1, 2))) + "}" for _ in range(3)]
        return f"{rng.choice(['paths', 'cuts'])}({', '.join(sets)})"
    links = ["s -- x", "x -- t", "s -- y", "y -- t", "x -- y"]
    edges = ", ".join(f"{link} : {name}" for link, name in zip(links, itertools.cycle(names)))
    return f"network from s to t {{ {edges} }}"


def component(rng, name, continuous):
    low, k = rng.choice([0, 1, 1, 1]), rng.choice([1, 1, 1, 2])
    levels = f"{low} .. {rng.randint(2, 4)}" if rng.random() < 0.8 else str(k)
    options = rng.choice([1, 1, 1, 2])
    mixing = options > 1 and not continuous and rng.random() < 0.5
    for option in range(options):
        r = rng.choice(RANGES if continuous and rng.random() < 0.8 else FIXED)
        special = not mixing and rng.random() < 0.3
        cold = special and rng.random() < 0.5
        cells = [
            name,
            f"o{option}" if options > 1 else "",
            levels,
            k,
            str(mixing).lower(),
            r,
            "cold" if cold else "active",
            rng.choice([1, 0.95]) if cold else "",
            rng.choice([0, 0.02, 0.3]) if special else "",
            rng.choice([1, 2, 3, round(rng.uniform(0.5, 5), 3)]),
            rng.randint(1, 5),
        ]
        yield " | ".join(map(str, cells))


def unconstrained(rng, continuous):
    names = [
        f"c{i}" for i in range(rng.choice([1, 2, 2, 3, 3, 4] if continuous else [1, 2, 3, 4, 5]))
    ]
    lines = [
        "components {",
        "name | option | n | k | mixing | r | redundancy | switch | ccf | a | b",
    ]
    lines += [row for name in names for row in component(rng, name, continuous)]
    lines.append("}")
    if rng.random() < 0.15:
        lines.append("twin c0b of c0")
        names.append("c0b")
    scale = rng.choice(["1", "1", "1", "1e12", "1e-12"])
    cost = rng.choice(IN_R if continuous else IN_N)
    weight = rng.choice(IN_N + IN_R[2:8] * continuous).replace("a *", "b *")
    lines += [
        f"system {structure(rng, names)}",
        f"resource cost = {scale} * sum({cost})",
        f"resource weight = sum({weight})",
    ]
    return "\n".join(lines), float(scale)


def random_points(problem, rng, count):
    """Points of the box, with r on its ends, near them and between."""
    decisions = problem.decisions
    share = rng.random((len(decisions), count))
    near = share ** rng.choice([1, 1, 1, 4, 12], share.shape)
    edgy = np.where(rng.random(share.shape) < 0.5, near, 1 - near)
    edgy = np.where(rng.random(share.shape) < 0.1, np.rint(share), edgy)
    low, high = decisions.lower[:, None], decisions.upper[:, None]
    whole = np.floor(low + share * (high - low + 1))
    return np.clip(
        np.where(decisions.integer[:, None], whole, low + edgy * (high - low)), low, high
    )


def random_problem(seed):
    """A model whose limits come from one of its own designs, so that they bind. And its text."""
    rng = random.Random(seed)
    while True:
        continuous = rng.random() < 0.65
        text, scale = unconstrained(rng, continuous)
        try:
            free = Problem(parse_model(text))
        except ModelError:
            continue
        point = random_points(free, np.random.default_rng(rng.getrandbits(32)), 1)[:, 0]
        sample = free.assess(free.decisions.design(point))
        if sample.feasible and max(map(abs, sample.resources.values())) < 1e6 * max(scale, 1):
            break

    def near(value):
        return repr(value * rng.choice([1, 1.02, 1.3, 0.9]))

    cost, weight = (f"{name} <= {near(value)}" for name, value in sample.resources.items())
    floor = f"unreliability <= {near(sample.unreliability)}"
    price = near((abs(sample.resources["cost"]) or scale) / max(sample.unreliability, 1e-9))
    both = f"cost + {price} * unreliability"
    mixed = f"{both} <= {near(sample.resources['cost'] + float(price) * sample.unreliability)}"
    units = f"sum(n) {'>=' if continuous else '=='} {sum(part.n for part in sample.design)}"
    objective, constraints = rng.choice(
        [
            ("maximize reliability", [cost]),
            ("maximize reliability", [cost, weight]),
            ("minimize unreliability", [cost, units]),
            ("minimize cost", [floor]),
            ("minimize weight", [floor, cost]),
            (f"minimize {both}", [weight]),
            (f"maximize {price} * reliability - cost", [floor]),
            ("minimize weight", [mixed]),
        ]
    )
    text += f"\n{objective}\nsubject to {{ {', '.join(constraints)} }}\n"
    method = rng.choice(["decomposition"] * 6 + ["paths", "cuts"])
    return Problem(parse_model(text), method), text


def best_by_trial(problem, seed):
    """The least loss among all designs if they are few, and else among many, some polished."""
    decisions = problem.decisions
    sizes = decisions.upper - decisions.lower + 1
    complete = bool(decisions.integer.all() and sizes.prod() <= 300_000)
    if complete:
        grid = np.indices(sizes.astype(int)).reshape(len(sizes), int(sizes.prod()))
        points = grid + decisions.lower[:, None]
    else:
        points = random_points(problem, np.random.default_rng(seed), 20_000)
    batch = problem.evaluate(points)
    loss = np.where(batch.violation == 0, batch.loss, np.inf)
    starts = [] if complete else np.lexsort((loss, batch.violation))[[0, 5, 50, 500]]
    polished = [polish(problem, decisions.design(points[:, at]), Stop()) for at in starts]
    return min([float(loss.min()), *(found.loss for found in polished if found)]), complete
