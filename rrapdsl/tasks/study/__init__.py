"""Compare metaheuristics over many runs, which are kept in a folder.

A `plan` says what to run. `run` does what the `journal` lacks, on the `workers`, and `summary` and
`significance` work out the statistics from the journal.
"""
