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
    """What `load` and `parse` return. It can be pickled, and needs no file once it is read.

    `source` is the path or built-in name that it was loaded by. `digest` changes whenever its
    text, its data files or its `overrides` (params that were set from outside) do.

    `assemblies` come innermost first, and `blocks` are all those with a name. `measures` lists
    each that a resource, the objective or a constraint names, but for fault tolerance. `settings`
    has the text of each distinct `with`, after the empty one of the params as declared.

    `text` is the model as written, and `tables` has the name and the rows, header first, of the
    columns that were read from each data file. `included` names the other files of a fault tree.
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
    assemblies: tuple[Assembly, ...] = ()
    blocks: tuple[Block, ...] = ()
    measures: tuple[Measure, ...] = ()
    settings: tuple[str, ...] = ("",)
    text: str = ""
    tables: tuple[tuple[str, tuple[tuple[str, ...], ...]], ...] = ()
    included: tuple[str, ...] = ()

    @cached_property
    def all_components(self) -> tuple[Component, ...]:
        return self.components + self.assemblies

    @property
    def owners(self) -> dict[str, int]:
        """For each name of a `Part`, the index of the component whose decisions it has."""
        components = {each.name: index for index, each in enumerate(self.all_components)}
        return components | {twin.name: twin.component for twin in self.twins}

    @cached_property
    def enclosing(self) -> dict[int, tuple[int, int]]:
        """For each component directly inside an assembly, that assembly's index and the member."""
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
        """The innermost assembly that holds this one of `all_components`."""
        place = self.enclosing.get(index)
        return self.assemblies[place[0] - len(self.components)] if place else None

    def stands_by(self, index: int) -> bool:
        return (assembly := self.around(index)) is not None and assembly.kind == "standby"

    def most_copies(self, index: int) -> int:
        """How many of a component the repeats around it can make."""
        copies = 1
        while index in self.enclosing:
            index = self.enclosing[index][0]
            copies *= self.assemblies[index - len(self.components)].n_max
        return copies

    def most_units(self, structure: Structure) -> dict[int, int]:
        """For each component in a structure, the most units that its twins and copies come to."""
        owners, units = self.owners, Counter[int]()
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
        """What the model calls its chances, which reports follow."""
        return next((x.word for x in self.measures if x.word != "reliability"), "reliability")

    def __getstate__(self) -> dict[str, object]:
        """Pickling recurses into whatever it has not yet met, so it meets the innermost first."""
        members = (member for each in self.assemblies for member in each.members)
        everything = KOutOfN(0, (self.system, *self.blocks, *members))
        return {"_innermost_first": list(bottom_up(everything)), **vars(self)}

    def __repr__(self) -> str:
        return f"<Model {self.title!r}: {len(self.components)} components>"
