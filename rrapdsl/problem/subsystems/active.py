"""Active k-out-of-n: every unit runs from the start.

The number that have failed is binomial, whatever their life: the death process with d = 1.
"""

from rrapdsl.problem.subsystems.kind import Kind

ACTIVE = Kind(name="active", dormancy=lambda _: 1.0, independent=lambda _: True)
