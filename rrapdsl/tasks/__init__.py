"""What a user can ask for. Each task takes a model, and returns one of the `results`.

The tasks are `solve`, `verify`, `audit`, `analyze`, `pareto`, `sweep`, `study`, `outline` and
`export`. The other modules are what they share.
"""
