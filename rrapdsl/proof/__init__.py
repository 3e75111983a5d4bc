"""Bounds that no feasible design can beat.

Begin with `prove`, which presolves a problem and runs the methods that the table in `methods`
picks. They share the `kernel`. docs/theory/proof.md has the mathematics.

These terms are used throughout, and docs/theory/glossary.md has the rest:

- r, q, p: a unit's reliability, and a component's chances of failing and of working. An r is *free*
  if it is a decision.
- measure: a reliability that the model mentions. It fails with the chance Q, and R = 1 - Q.
- setting: a value for each of the model's params.
- variant: one way to build a component, with all decided but its unit count n and its r.
- slot: one variant of one component, as an index into flat arrays.
- configuration: all of a component's discrete decisions. It is *open* if its r is yet to be chosen.
- domain: the configurations of a component that are still considered.
- row: the objective (row 0) or a constraint. An *activity* is what one component adds to it.
- loss: the objective as a number to be minimised.
- cutoff: the bound at which a node is pruned, a little short of the best design's loss.
- assembly: a `repeat`, `one_of` or `standby`. A *plain* problem has none.
- section: a member of the system's outermost series, or a run of such members.
- segment: a configuration and an interval of its r, with a linear lower bound on each function.
- to polish: to optimise a design's r locally, with its configurations fixed.
"""
