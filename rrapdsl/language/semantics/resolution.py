"""From declarations to a Model.

Each step reports its errors and goes on, so that what does not depend on them is checked too.
"""

from dataclasses import replace
from pathlib import Path

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.semantics.components import Components, Variants
from rrapdsl.language.semantics.declarations import Declarations
from rrapdsl.language.semantics.goals import Goals, credibility
from rrapdsl.language.semantics.quantities import Measures, ParamSettings, Quantities, Sums, linear
from rrapdsl.language.semantics.scope import Scope
from rrapdsl.language.semantics.structures import AssemblyBuilder, Structures
from rrapdsl.language.semantics.subsystems import Subsystems
from rrapdsl.language.semantics.symbol_table import SymbolTable
from rrapdsl.model.lives import Signatures
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import Resource
from rrapdsl.model.structure import Part, Structure
from rrapdsl.support.diagnostics import Location, refusal


class Resolution:
    """`model` is whole only if no error was reported. The rest is kept for the checks."""

    def __init__(
        self,
        declared: Declarations,
        symbols: SymbolTable,
        lives: Signatures,
        faults: Diagnostics,
        source: str,
    ) -> None:
        self.declared, self.symbols, self._faults = declared, symbols, faults
        self._check_complete(source)
        self._check_size()
        self.scope = scope = Scope(declared, symbols, faults)
        for name in declared.params:
            scope.values.get(name)
        self.settings = ParamSettings(declared, symbols, scope, faults)
        scopes = self.settings.scopes
        subsystems = [Subsystems(declared.mission, lives, symbols, x, faults) for x in scopes]
        with faults.caught():
            subsystems[0].mission()
        variants = Variants(subsystems, symbols, scope, faults)
        self.components = Components(variants, symbols, scope, faults)
        assemblies = AssemblyBuilder(self.components, variants, symbols, scopes, faults)
        self.structures = Structures(assemblies, symbols, scopes, faults)
        system = self._system()
        self.sums = Sums(self.components, assemblies, self.structures, symbols, scope, faults)
        self.measures = Measures(declared, self.settings, self.structures, symbols)
        model = Model(
            (declared.title and declared.title.text) or Path(source).stem,
            tuple(self.components.built.values()),
            system,
            source=source,
            assemblies=tuple(assemblies.built),
            blocks=tuple(self.structures.blocks),
            settings=tuple(self.settings.texts),
        )
        model = self._with_goals(model)
        twins = self.structures.twins([system, *map(self.structures.build, self.measures.targets)])
        self.model = replace(model, twins=twins, measures=self.measures.chances)

    def _check_complete(self, source: str) -> None:
        start = Location(source, 1, 1)
        if not self.symbols.components:
            hint = "declare one: component pump { r = 0.9, n in 1 .. 4 }"
            self._faults.stop(refusal("the model has no components", hint, start))
        if self.declared.system is None:
            hint = "say how the components are joined, such as `system series(all)`"
            self._faults.add(refusal("the model has no `system`", hint, start))

    def _check_size(self) -> None:
        """Refuses too many sums before the work of writing any out."""
        terms = 0
        for value in self.declared.formulas():
            for node in syntax.references(value):
                if isinstance(node, syntax.Call) and not node.over:
                    terms += node.size * len(self.symbols.rows)
                    self._faults.foresee(terms, node.at)

    def _system(self) -> Structure:
        """After an error, a stand-in."""
        with self._faults.caught():
            if self.declared.system:
                return self.structures.build(self.declared.system.body)
        return Part("")

    def _with_goals(self, model: Model) -> Model:
        declared, faults = self.declared, self._faults
        quantities = Quantities(declared, self.sums, self.measures, self.scope, faults)
        components = [*map(self.components.built.get, self.symbols.components), *model.assemblies]
        goals = Goals(components, self._enclosed(), quantities, self.scope, faults)
        resources = [
            Resource(name, linear(form), definition.name.at.location)
            for name, definition in declared.resources.items()
            if (form := quantities.resources.get(name)) is not None
        ]
        objective, constraints, level = None, [], None
        with faults.caught():
            objective = goals.objective(declared.objective) if declared.objective else None
        for constraint in declared.constraints:
            with faults.caught():
                constraints.append(goals.constraint(constraint))
        if declared.credibility:
            with faults.caught():
                level = credibility(declared.credibility.level, self.scope)
        return replace(
            model,
            resources=tuple(resources),
            objective=objective,
            constraints=tuple(constraints),
            credibility=level,
        )

    def _enclosed(self) -> set[str]:
        """The parts whose number a `repeat` or a `one_of` decides."""
        deciding = (
            node
            for node in self.declared.assemblies
            if isinstance(node, syntax.OneOf)
            or (
                isinstance(node, syntax.Repeat)
                and any(isinstance(x.value, syntax.Decided) for x in node.settings.values())
            )
        )
        return set(self.symbols.members(deciding))
