"""Bounds that no feasible design can beat.

Begin with `prove`, which presolves a problem and runs the methods that the table in `methods`
picks. They share the `kernel`. docs/theory/proof.md has the mathematics.
"""
