"""Small discrete models, with their fronts listed in exact arithmetic by code of their own."""

import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import prod

SHAPES = {
    "series(a, b, c, d)": lambda a, b, c, d: a and b and c and d,
    "parallel(series(a, b), series(c, d))": lambda a, b, c, d: (a and b) or (c and d),
    "series(a, parallel(b, c), d)": lambda a, b, c, d: a and (b or c) and d,
    "kofn(3, a, b, c, d)": lambda *parts: sum(parts) >= 3,
    "paths({a, b}, {b, c}, {a, b, d})": lambda a, b, c, d: b and (a or c),
}
USES = {"x * n": lambda x, n: x * n, "x * n^2": lambda x, n: x * n * n}


@dataclass(frozen=True)
class Case:
    """`designs` has the unreliability, cost and weight of each feasible n."""

    text: str
    designs: dict[tuple[int, ...], dict[str, Fraction]]

    def vector(self, n, over):
        return tuple(self.designs[n][name] for name in ("unreliability", *over))

    def front(self, over):
        kept = []
        for vector in sorted({self.vector(n, over) for n in self.designs}):
            if not any(all(a <= b for a, b in zip(k, vector, strict=True)) for k in kept):
                kept.append(vector)
        return set(kept)


def random_case(seed):
    """Few distinct numbers, so that designs tie; and tenths, so that doubles blur the ties."""
    rng = random.Random(seed)
    shape, use = rng.choice(list(SHAPES)), rng.choice(list(USES))
    least, unit = rng.choice([0, 1, 1]), rng.choice(["", "", "e-12", "e12"])
    r = [rng.choice(["0.4", "0.7", "0.9", "0.9", "0.99"]) for _ in "abcd"]
    cost = [rng.choice(["0.1", "0.2", "0.3", "0.7", "0", "-0.1"]) + unit for _ in "abcd"]
    weight = [rng.randint(1, 6) for _ in "abcd"]
    most_weight = rng.randint(2 * sum(weight), 4 * sum(weight))
    floor = rng.choice(["0", "0", "0.5"])
    rows = "\n".join(" | ".join(map(str, row)) for row in zip("abcd", r, cost, weight, strict=True))
    text = f"""
        default n in {least} .. 3
        components {{
        name | r | x | w
        {rows}
        }}
        system {shape}
        resource cost = 2{unit} + sum({use})
        resource weight = sum(w * n)
        subject to {{ weight <= {most_weight}, reliability >= {floor} }}
    """
    designs = {}
    for n in product(range(least, 4), repeat=4):
        q = [(1 - Fraction(each)) ** count for each, count in zip(r, n, strict=True)]
        design = {
            "unreliability": _unreliability(SHAPES[shape], q),
            "cost": Fraction("2" + unit) + sum(map(USES[use], map(Fraction, cost), n)),
            "weight": sum(w * count for w, count in zip(weight, n, strict=True)),
        }
        if design["weight"] <= most_weight and 1 - design["unreliability"] >= Fraction(floor):
            designs[n] = design
    return Case(text, designs)


def _unreliability(works, q):
    return sum(
        prod(1 - chance if up else chance for up, chance in zip(state, q, strict=True))
        for state in product([False, True], repeat=len(q))
        if not works(*state)
    )


def counts(design):
    return tuple(part["n"] for part in design.values())
