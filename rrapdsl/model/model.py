"""A whole model, checked, with every name resolved."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Literal

from rrapdsl.model.component import Assembly, Component, Twin
from rrapdsl.model.quantity import Constraint, Measure, MeasureWord, Objective, Resource
from rrapdsl.model.structure import Block, KOutOfN, Structure, bottom_up, part_names
from rrapdsl.support.diagnostics import Diagnostic

Method = Literal["decomposition", "paths", "cuts"]


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A checked model, as `load` and `parse` return it.

    It cannot be changed, can be pickled, and needs no file once it is read. Any command takes one.

    Attributes
    ----------
    title : str
        The model's title.
    source : str
        The path or built-in name that it was loaded by, or ``"<text>"``.
    text : str
        The model as written.
    overrides : mapping of str to str
        The params that were set from outside, with their values.
    digest : str
        A hash that changes whenever the text, the data files or the overrides do.
    components : tuple
        The components, in the order written. Each has a ``name``, the ``options`` of its
        catalogue, and ``n_min`` and ``n_max``, its least and most units.
    resources : tuple
        The resources, each with a ``name``.
    objective : object or None
        The objective, with its ``sense`` and its ``text``, if there is one.
    constraints : tuple
        The constraints, each with its ``text``.
    warnings : tuple of Diagnostic
        What reading found doubtful in the text and the data.

    Examples
    --------
    >>> import rrapdsl
    >>> model = rrapdsl.parse('''
    ...     component pump { r = 0.9, n in 1 .. 3 }
    ...     component valve { r = 0.95 }
    ...     system series(pump, valve)
    ... ''')
    >>> [(part.name, part.n_max) for part in model.components]
    [('pump', 3), ('valve', 1)]
    """

    title: str
    components: tuple[Component, ...]
    system: Structure
    twins: tuple[Twin, ...] = ()
    resources: tuple[Resource, ...] = ()
    objective: Objective | None = None
    constraints: tuple[Constraint, ...] = ()
    credibility: Fraction | None = None
    source: str = "<text>"
    digest: str = ""
    overrides: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[Diagnostic, ...] = ()
    # Innermost first.
    assemblies: tuple[Assembly, ...] = ()
    # Every structure that has a name.
    blocks: tuple[Block, ...] = ()
    # Each measure that a resource, the objective or a constraint names, except fault tolerance.
    measures: tuple[Measure, ...] = ()
    # The settings of the params: "" for those as declared, then the text of each distinct `with`.
    settings: tuple[str, ...] = ("",)
    text: str = ""
    # For each data file, its name and the rows, header first, of the columns that were read.
    tables: tuple[tuple[str, tuple[tuple[str, ...], ...]], ...] = ()
    # The other files of a fault tree.
    included: tuple[str, ...] = ()

    @cached_property
    def all_components(self) -> tuple[Component, ...]:
        """The components, then the `repeat`, `one_of` and `standby` blocks, in a design's order."""
        return self.components + self.assemblies

    @property
    def owners(self) -> dict[str, int]:
        """Map each name in the structure to the index of the component that it is, or copies."""
        components = {each.name: index for index, each in enumerate(self.all_components)}
        return components | {twin.name: twin.component for twin in self.twins}

    @cached_property
    def enclosing(self) -> dict[int, tuple[int, int]]:
        """Where each component in a `repeat`, `one_of` or `standby` is: (block, member) indices."""
        owners = self.owners
        return {
            owners[name]: (index, place)
            for index, assembly in enumerate(self.assemblies, len(self.components))
            for place, member in enumerate(assembly.members)
            for name in part_names(member)
        }

    @cached_property
    def has_fuzzy_subsystems(self) -> bool:
        variants = (variant for each in self.all_components for variant in each.variants)
        return any(x.is_fuzzy for variant in variants for x in variant.subsystems)

    def around(self, index: int) -> Assembly | None:
        """Return the innermost `repeat`, `one_of` or `standby` around this component, if any."""
        place = self.enclosing.get(index)
        return self.assemblies[place[0] - len(self.components)] if place else None

    def stands_by(self, index: int) -> bool:
        """Say whether the component at this index is a member of a `standby`."""
        return (assembly := self.around(index)) is not None and assembly.kind == "standby"

    def most_copies(self, index: int) -> int:
        """Count the most copies of a component that the repeats around it can make."""
        copies = 1
        while index in self.enclosing:
            index = self.enclosing[index][0]
            copies *= self.assemblies[index - len(self.components)].n_max
        return copies

    def most_units(self, structure: Structure) -> dict[int, int]:
        """Count the most units that a structure can hold in all, by component index.

        Every copy of a component counts.
        """
        owners = self.owners
        units = Counter[int]()
        pending = [(structure, 1)]
        while pending:
            inside, copies = pending.pop()
            for index, count in Counter(owners[name] for name in part_names(inside)).items():
                component = self.all_components[index]
                most = copies * count * component.n_max
                if isinstance(component, Assembly):
                    pending += ((member, most) for member in component.members)
                else:
                    units[index] += most
        return units

    @property
    def word(self) -> MeasureWord:
        """What the model calls its chances: reliability, availability or pfd."""
        return next((x.word for x in self.measures if x.word != "reliability"), "reliability")

    def __getstate__(self) -> dict[str, object]:
        """Give the state to pickle, with the structures listed first and innermost first.

        Pickling recurses into whatever it has not yet met, so this keeps a deep structure from
        overflowing the stack.
        """
        members = (member for each in self.assemblies for member in each.members)
        everything = KOutOfN(0, (self.system, *self.blocks, *members))
        return {"_innermost_first": list(bottom_up(everything)), **vars(self)}

    def __repr__(self) -> str:
        return f"<Model {self.title!r}: {len(self.components)} components>"
