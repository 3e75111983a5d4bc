"""The metaheuristics. docs/reference/algorithms.md gives each one's rule and options in full."""
