"""The metaheuristics, and the engine that runs them.

`registry.configure` checks a user's settings, and `engine.search` carries out the runs. An
algorithm, in `algorithms`, meets the engine only through `interface`: it proposes positions in the
unit cube of `space`, draws its random numbers from `streams`, and is told scores.
"""
