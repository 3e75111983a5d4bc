"""A model made ready for numbers: batched evaluation, interval bounds and feasibility.

These terms add to those of `rrapdsl.model`.

- *slot*: one variant of one component, as an index into flat arrays. *Counts* are units by slot.
- *free*: said of an r that is a continuous decision, and of its slot. A *cell* is a range of r.
- *row*: the objective or a constraint, as a linear form in measures and sums to be kept small.
- *loss*: the objective as one number, of which less is better.
- *crisp*: not fuzzy. A *scenario* gives each fuzzy number a crisp value.
- *shape*: a formula with its constants taken out. A sum's terms of one shape are a *family*.
- *enclose*: to bound by interval arithmetic. A *jet* encloses a value and its two derivatives.
- q and p are a component's chances of failing and of working; Q and R are a structure's.
"""
