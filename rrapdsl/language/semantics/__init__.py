"""Resolves the names in syntax nodes, and builds the parts of a model. Start at `resolution`.

These terms add to those of `rrapdsl.model`.

- *row*: a component, or one of its options, as declared in the text or in a data file.
- *catalogue*: all the rows of one component.
- *attribute*: a named value of a row, such as r, n or a price.
- *setting*: one `attribute = value` as written. A setting *of the params* is the model's term.
- *open decision*: a discrete choice that is not yet made. A row is *split* into one for each value.
- *scope*: the values of all params and attributes, under one setting of the params.
- *key*: what a scope works out: a param, a row's attribute or a `total(...)`.
- *form*: a linear combination of sums and measures, while it is being built.
"""
