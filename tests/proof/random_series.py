"""Random long series, and good designs for them by a dynamic program of its own."""

import random

import numpy as np

import rrapdsl
from rrapdsl.model.component import Allocation
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.polish import polish
from rrapdsl.support.stopping import Stop

LEVELS = np.arange(1, 5)
COSTS = {
    "a * (-1 / ln(r))^1.5 * (n + exp(n / 4))": lambda n, r: (
        (-1 / np.log(r)) ** 1.5 * (n + np.exp(n / 4))
    ),
    "a * n / (1 - r)": lambda n, r: n / (1 - r),
    "a * n * r^0.6": lambda n, r: n * r**0.6,
}


class RandomSeries:
    """Weight is whole, so that the dynamic program is exact in it. Cost goes by a multiplier."""

    def __init__(self, seed, sizes=(13, 14, 16, 20, 30)):
        rng = random.Random(seed)
        size, power, free = rng.choice(sizes), rng.choice([1, 2]), rng.random() < 0.7
        formula, cost = rng.choice(list(COSTS.items()))
        a = np.array([round(rng.uniform(0.5, 5), 2) for _ in range(size)])
        b = np.array([rng.randint(1, 6) for _ in range(size)])
        lows = [round(rng.uniform(0.5, 0.85), 2) for _ in range(size)]
        highs = [0.995 if free and rng.random() < 0.9 else low for low in lows]
        self._r, self._free = np.linspace(lows, highs, 100, axis=1), np.less(lows, highs)
        n, r = LEVELS[:, None], self._r[:, None]
        self._hazard, self._cost = -np.log1p(-((1 - r) ** n)), a[:, None, None] * cost(n, r)
        self._weight = b[:, None] * LEVELS**power

        sample = np.arange(size), [rng.randint(1, 2) for _ in range(size)], 50
        self._limit = int(self._weight[sample[:2]].sum())
        spent, risk = float(self._cost[sample].sum()), float(self._hazard[sample].sum())
        objective, limits = rng.choice(
            [
                ("maximize reliability", [f"cost <= {spent!r}"]),
                ("minimize cost", [f"reliability >= {np.exp(-risk):.6f}"]),
                (f"maximize reliability - cost * {risk * np.exp(-risk) / spent:.3g}", []),
            ]
        )
        self._scale = risk / spent
        ranges = (f"{x} .. {y}" if x < y else x for x, y in zip(lows, highs, strict=True))
        rows = (f"c{i} | {r} | {a[i]} | {b[i]}" for i, r in enumerate(ranges))
        lines = ["default n in 1 .. 4", "components {", "name | r | a | b", *rows, "}"]
        lines += ["system series(all)", f"resource cost = sum({formula})", objective]
        lines += [f"subject to {x}" for x in [*limits, f"sum(b * n^{power}) <= {self._limit}"]]
        self.text = "\n".join(lines)
        self.problem = Problem(rrapdsl.parse(self.text))

    def least_loss(self):
        """That of the best design that a sweep of the multiplier finds, once polished."""
        found = [self.problem.assess(self._design(x)) for x in np.geomspace(0.01, 100, 60)]
        by_levels = {tuple(x.n for x in each.design): each for each in found}
        closest = sorted(by_levels.values(), key=lambda x: (x.violation, x.loss))
        feasible = sum(x.feasible for x in closest)
        starts = closest[:2] + closest[feasible : feasible + 2]
        found += [polish(self.problem, x.design, Stop()) for x in starts]
        return min((x.loss for x in found if x and x.feasible), default=np.inf)

    def _design(self, multiplier):
        penalty = self._hazard + multiplier * self._scale * self._cost
        least, picks = np.zeros(self._limit + 1), []
        for own, weights in zip(penalty.min(axis=2), self._weight, strict=True):
            left = np.arange(len(least)) - weights[:, None]
            totals = np.where(left >= 0, least[np.maximum(left, 0)] + own[:, None], np.inf)
            least = totals.min(axis=0)
            picks.append(totals.argmin(axis=0))
        design, room = [], self._limit
        for i in reversed(range(len(picks))):
            level = picks[i][room]
            room -= self._weight[i, level]
            r = float(self._r[i, penalty[i, level].argmin()]) if self._free[i] else None
            design.append(Allocation((int(LEVELS[level]),), r))
        return tuple(reversed(design))
