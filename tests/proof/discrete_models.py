"""Random models with too many components to be proven at a glance, and all their designs."""

import itertools
import math
import random

import numpy as np

from rrapdsl.language.reader import parse_model
from rrapdsl.model.component import Allocation
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.discrete.portfolio import prove_discrete
from rrapdsl.proof.kernel import ProofRequest
from rrapdsl.proof.presolve.reductions import presolve
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.stopping import Stop

RELIABILITIES = [
    [0.6, 0.75, 0.8, 0.9, 0.93, 0.97],
    [0.6, 0.75, 0.8, 0.9, 0.93, 0.97],
    [0.9],
    [0.999999, 0.9999999, 0.9999999999, 0.9999],
    [1e-4, 1e-2, 1e-8, 0.1],
    [0, 1, 0.5, 0.9, 1e-9, 0.99999999],
]
HEADER = "name | option | n | k | mixing | r | a | b | redundancy | ccf"
COSTS = ["a * n"] * 4 + ["a * n^2", "a * sqrt(n)", "a * abs(n - 2)", "a * (2 - n)", "a / (3 - n)"]


def allocations(component):
    """Every allocation that the language allows."""
    variants = range(len(component.variants))
    found = [Allocation((0,) * len(variants))] * component.optional
    for group in component.groups:
        first = component.variants[group[0]]
        for n in range(first.n_min, first.n_max + 1):
            for units in itertools.combinations_with_replacement(group, n):
                found.append(Allocation(tuple(map(units.count, variants))))
    return found


def evaluate_all(problem):
    components = problem.model.all_components
    domains = [np.array([a.counts for a in allocations(c)]).T for c in components]
    picks = np.indices([domain.shape[1] for domain in domains]).reshape(len(domains), -1)
    counts = np.vstack([domain[:, pick] for domain, pick in zip(domains, picks, strict=True)])
    return problem.evaluator(counts, problem.slots.r_high[:, None].repeat(counts.shape[1], 1))


def least_loss(problem):
    batch = evaluate_all(problem)
    return float(batch.loss[batch.violation == 0].min(initial=math.inf))


def prepared(problem):
    return presolve(problem, Stop())


def solved(text, method="decomposition", **request):
    return prove_discrete(*prepared(Problem(parse_model(text), method)), ProofRequest(**request))


def random_structure(rng, names):
    if len(names) == 1:
        return names[0]
    kind = rng.choice(["vote", "nested", "sets", "network", "network"])
    if kind == "vote":
        return f"kofn({rng.choice([len(names), rng.randint(1, len(names))])}, {', '.join(names)})"
    if kind == "nested":
        cut = rng.randrange(1, len(names))
        halves = random_structure(rng, names[:cut]), random_structure(rng, names[cut:])
        return f"{rng.choice(['series', 'parallel'])}({', '.join(halves)})"
    if kind == "sets":
        sets = (
            "{" + ", ".join(rng.sample(names, rng.randint(2, len(names)))[:3]) + "}" for _ in names
        )
        return f"{rng.choice(['paths', 'cuts'])}({', '.join(sets)})"
    nodes = rng.randint(2, min(5, len(names)))
    ends = [(i, i + 1) for i in range(nodes - 1)] + [rng.sample(range(nodes), 2) for _ in names]
    edges = ", ".join(f"v{a} -- v{b} : {name}" for (a, b), name in zip(ends, names, strict=False))
    return f"network {rng.choice(['among all', f'from v0 to v{nodes - 1}'])} {{ {edges} }}"


def _system(rng):
    reliabilities, alike = rng.choice(RELIABILITIES), rng.random() < 0.3
    lines, names, designs = ["components {", HEADER], [], 1
    while designs < 1500:
        name, options = f"c{len(names)}", rng.choice([1, 1, 1, 1, 2, 3])
        low, high, k = rng.choice([0, 1, 1]), rng.randint(2, 3), rng.choice([1, 1, 1, 1, 2])
        mixing = options > 1 and rng.random() < 0.5
        for option in range(options):
            a, b = (1, 2) if alike else (round(rng.uniform(0.5, 5), 2), rng.randint(1, 5))
            kind = f"{f'o{option}' if options > 1 else ''} | {low} .. {high} | {k}"
            r = rng.choice(reliabilities)
            spares = "|" if mixing else rng.choice(["|"] * 8 + ["cold |", "| 0.01"])
            lines.append(f"{name} | {kind} | {str(mixing).lower()} | {r} | {a} | {b} | {spares}")
        names.append(name)
        designs *= math.comb(high + options, options) if mixing else high * options + 1 - low
    lines.append("}")
    for name in rng.sample(names, min(len(names), rng.choice([0, 0, 0, 0, 0, 1, 1, 3]))):
        lines.append(f"twin {name}_again of {name}")
        names.append(f"{name}_again")
    rng.shuffle(names)
    scale = rng.choice(["1"] * 6 + ["1e12", "1e-12", "1e250", "1e-250"])
    lines += [
        f"system {random_structure(rng, names[: len(names) - (rng.random() < 0.1)])}",
        f"resource cost = {scale} * sum({rng.choice(COSTS)})",
        f"resource weight = sum({rng.choice(COSTS).replace('a ', 'b ')})",
    ]
    return "\n".join(lines)


def _sample(rng):
    while True:
        text = _system(rng)
        try:
            free = Problem(parse_model(text))
        except ModelError:
            continue
        sample = free.assess(tuple(rng.choice(allocations(c)) for c in free.model.components))
        if sample.feasible:
            return text, sample


def random_problem(seed):
    """Its limits come from one of its designs, so they bind and are often met exactly."""
    rng = random.Random(seed)
    text, sample = _sample(rng)

    def near(value):
        return repr(value * rng.choice([1, 1, 1.1, 0.8]))

    spent, risk = sample.resources["cost"], sample.unreliability
    cost, weight = (f"{name} <= {near(value)}" for name, value in sample.resources.items())
    floor = f"unreliability <= {near(risk)}"
    if risk > 0.5:
        floor = f"reliability >= {near(sample.reliability)}"
    price = (abs(spent) or 1) / max(min(risk, sample.reliability), 1e-25) * rng.choice([0.1, 1])
    both = f"cost + {price!r} * unreliability"
    objective, constraints = rng.choice(
        [
            ("maximize reliability", [cost]),
            ("maximize reliability", [cost, weight]),
            ("maximize reliability", [cost, floor]),
            ("minimize unreliability", [cost, f"sum(n) == {sum(x.n for x in sample.design)}"]),
            ("maximize reliability", [cost, "c0.n <= c1.n"]),
            ("minimize cost", [floor]),
            ("minimize cost", [floor, f"weight == {sample.resources['weight']!r}"]),
            ("minimize weight", [floor, cost]),
            ("minimize weight", [cost]),
            (f"minimize {both}", [weight]),
            (f"maximize {price!r} * reliability - cost", [rng.choice([floor, weight])]),
            ("minimize weight", [f"{both} <= {near(spent + price * risk)}"]),
            ("maximize reliability", [f"{both} <= {near(spent + price * risk)}"]),
        ]
    )
    text += f"\n{objective}\nsubject to {{ {', '.join(constraints)} }}\n"
    return Problem(parse_model(text), rng.choice(["decomposition"] * 8 + ["paths", "cuts"]))
