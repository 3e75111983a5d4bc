"""How large a structure may grow before it is refused, or left out of an analysis."""

MAX_NODES = 2_000_000
"""Nodes in a BDD, and steps spent on combining BDDs."""

MAX_WIDTH = 60
"""Nodes of a network that are open at once: each takes a bit of a 64-bit word."""

MAX_STATES = 250_000
"""Ways in which a network's open nodes can be joined, at any one step."""

MAX_TOTAL_STATES = 10_000_000
"""Those ways, summed over all steps."""

MAX_SETS = 10_000
"""Minimal paths, or cuts, that are listed or that an estimate is built from."""

MAX_SET_MEMBERS = 250_000
"""Members of all those sets together."""

MAX_COUNT_DIGITS = 4_000
"""Digits in a count of sets. Python reads and writes no whole number of over 4,300."""

MAX_WORKING_VALUES = 2**23
"""Numbers that one evaluation keeps in memory. A larger batch is taken in pieces."""

MAX_SYMBOLS = 10_000
"""Symbols written in a factored polynomial."""

MAX_TERMS = 2_000
"""Terms of one sum, or factors of one product. Python, and so sympy, cannot read 3,000."""

MAX_NESTING = 40
"""Formulas within formulas, in a factored polynomial."""

MAX_BITS = 10**9
"""Bits in all the integers with which a homogeneous polynomial is computed."""


class TooLargeError(Exception):
    """A computation has passed one of these limits. Its message, if any, is for the user."""
