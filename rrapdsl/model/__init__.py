"""A model as plain data, which every stage shares. Nothing here imports numpy.

- *unit*: one physical item. A component has n of them, of which k must work.
- *option*: one entry in a component's catalogue, such as a make of pump.
- *variant*: one way to build a component: an option, with every decision made but n and r.
- *subsystem*: all that says whether a variant's units work: r or a life, k, spares and so on.
- *mixing*: using units of several options side by side. Variants that can do so are a *group*.
- *configuration*: a component's number of units of each variant. An *allocation* adds their r.
- *structure*: how parts are joined: in series, in parallel, k out of n, or as a network.
- *assembly*: a `repeat`, `one_of` or `standby`, held as a component whose units are structures.
- *twin*: a second physical copy of a part, which shares its decisions and fails on its own.
- *setting*: one set of values for the params. 0 is as declared, and a `with` makes another.
- *measure*: the chance Q that a structure fails, under a setting.
- *amount*: a linear form in measures and sums, such as a resource or one side of a constraint.
"""
