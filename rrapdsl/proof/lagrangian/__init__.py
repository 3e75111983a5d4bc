"""Two methods for a free r, whose nodes have Lagrangian bounds and need no linear program.

`benders` takes a series of small sections apart, and `branch_and_bound` searches a whole system.

Their terms, besides those of `rrapdsl.proof`:

- pattern: one configuration for each component of a section, or of the system.
- column: a design of one section, which is a pattern with its r.
- pricing: finding each section's columns of least Lagrangian at given multipliers.
- rigid row: a row that holds neither a measure nor a free r, so that patterns alone decide it.
- minorant: a convex function that lies under ln Q.
- H: the cumulative hazard -ln R, which adds up in a series.
"""
