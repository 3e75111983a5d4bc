"""Exact methods for components with finitely many configurations. `portfolio` runs them.

Their terms, besides those of `rrapdsl.proof`:

- box: a node of the search, which is a range of each component's configurations.
- best corner: a box's least q and least activities, which no one design need have together.
- stage: the step of the dynamic program that configures one component.
- prefix: the chances of reaching each BDD node between two stages.
- suffix: the chances of failing from each of those nodes.
- penalty: a configuration's activities, weighted by the Lagrange multipliers.
- beam: the partial designs that are kept at one stage.
"""
