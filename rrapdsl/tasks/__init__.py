"""What a user can ask for. Each task takes a model, and returns one of the `results`.

The tasks are `solve`, `verify`, `audit`, `analyze`, `pareto`, `sweep`, `study` and `outline`.
`export`, `networkx_graph` and `records` hand a model or a result to other programs. `given` reads a
user's design, and `breakdown` works out what a report says of a result beyond its fields. The other
modules are what these share.
"""
