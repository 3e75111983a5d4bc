"""A linear relaxation of any model, and the spatial branch and bound that searches it.

Its terms, besides those of `rrapdsl.proof`:

- z: the variable that stands for a measure's ln Q or -ln R, and that cuts bound from below.
- vertex: an end of a segment. It is a column of the linear program, whose value is its *weight*.
- group: a component, or a variable such as z. The weights of its vertices add up to 1.
- piece: a run of segments of one configuration, which the integer program chooses with one binary.
- partition: all the segments that a node still holds.
- value: the relaxation's objective, which rises with the loss. A *cost* is a value, scaled.
"""
