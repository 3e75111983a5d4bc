"""Two methods for a free r, whose nodes have Lagrangian bounds and need no linear program.

`benders` takes a series of small sections apart, and `branch_and_bound` searches a whole system.
"""
