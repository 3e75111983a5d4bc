"""Small models whose answers can be worked out by hand."""

import itertools
import math

import rrapdsl

BUDGET = """
model "Three in series"
param budget = 30
default n in 1 .. 10
components {
  name | r    | price
  a    | 0.99 | 3
  b    | 0.98 | 2
  c    | 0.95 | 1
}
system series(all)
resource cost = sum(price * n)
resource mass = sum(n)
maximize reliability
subject to { cost <= budget, mass <= 100 }
"""
BUDGET_Q = 1.3239062467e-8

# The greatest product of two numbers that add up to 1.6 is 0.8 * 0.8.
PAIR = """
default r in 0.5 .. 0.9
component a {}
component b {}
system series(a, b)
resource effort = sum(r)
maximize reliability
subject to effort <= 1.6
"""

CHEAPEST = """
component a { r = 0.9, n in 1 .. 30 }
system a
resource cost = sum(2 * n)
minimize cost
subject to reliability >= 0.99999
"""

CONFLICTING = CHEAPEST + "subject to { sum(n^2) <= 1000, cost <= 8 }"

CATALOGUE = """
components {
  name  | option | r    | price | n      | mixing | k
  pump  | A      | 0.9  | 3     | 1 .. 4 | true   |
  pump  | "B 2"  | 0.8  | 1.2   |        |        |
  valve | x      | 0.95 | 2     | 2 .. 4 |        | 2
  valve | y      | 0.99 | 5     |        |        |
}
component "Öl, pump=2" { r in 0.5 .. 0.99, n in 0 .. 2, price = 3.75 }
component spare { r in 0.5 .. 0.9, n in 0 .. 2, price = 100 }
component frame { q = 1e-18, price = 1 }
system series(pump, valve, parallel("Öl, pump=2", spare), frame)
resource cost = sum(price * n * (1 + r^2))
maximize reliability
subject to { 42 >= cost, pump.n <= 3 }
"""

FUZZY = """
credibility 0.9
component a { r = tri(0.8, 0.9, 0.95), n in 1 .. 5, w = tri(1, 2, 3) }
component b { r in 0.5 .. 0.95, w = 1 }
system series(a, b)
resource weight = sum(w * n)
maximize reliability
subject to weight <= 9.7
"""

TINY_Q = """
component a { r = 0.99999, n in 1 .. 6 }
system a
maximize reliability
subject to sum(n) <= 4
"""

TINY_R = """
component a { r in 1e-5 .. 2e-4 }
component b { r = 1e-4 }
system series(a, b)
maximize reliability
subject to sum(r) <= 2e-4
"""

# The paths {a, b} and {a, c} share a, so their estimate is too high.
SHARED = """
default r = 0.9
default n in 1 .. 3
component a {}
component b {}
component c {}
system series(a, parallel(b, c))
resource cost = sum(n)
minimize cost
subject to reliability >= 0.95
"""


def model(text, **overrides):
    return rrapdsl.parse(text, overrides)


def saved(folder, text, name="model.rrap"):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path


def budget_q(n):
    return -math.expm1(sum(math.log1p(-(q**k)) for q, k in zip((0.01, 0.02, 0.05), n, strict=True)))


def best_within(budget):
    """The optimum of BUDGET, by enumeration."""
    designs = itertools.product(range(1, 11), repeat=3)
    return min((n for n in designs if 3 * n[0] + 2 * n[1] + n[2] <= budget), key=budget_q)
