"""A system's structure as a binary decision diagram (BDD), and what can be read from it.

`build` is the way in. It flattens a structure into a `circuit`, and returns the `SystemBDD` of
`evaluation`. Networks pass through `network_reduction` and `frontier_search`, and parts that are
used twice through `synthesis`. `minimal_sets`, `polynomial` and `importance` analyse the result.
"""
