"""Builds a `Model` from declarations: params, components, structures, and then goals.

Each step records its errors and goes on, so that what does not depend on them is checked too.
"""

from dataclasses import replace
from pathlib import Path

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.semantics.components import Components, VariantBuilder
from rrapdsl.language.semantics.declarations import Declarations
from rrapdsl.language.semantics.goals import Goals, credibility_level
from rrapdsl.language.semantics.quantities import (
    Measures,
    ParamSettings,
    Quantities,
    Sums,
    to_linear,
)
from rrapdsl.language.semantics.scope import Scope
from rrapdsl.language.semantics.structures import AssemblyBuilder, Structures
from rrapdsl.language.semantics.subsystems import SubsystemBuilder
from rrapdsl.language.semantics.symbol_table import SymbolTable
from rrapdsl.model.lives import Signatures
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import Resource
from rrapdsl.model.structure import Part, Structure
from rrapdsl.support.diagnostics import Location, refusal


class Resolution:
    """Builds `model`, which is whole only if no error was recorded.

    The other attributes are the results of the steps, which are kept for the checks.
    """

    def __init__(
        self,
        declared: Declarations,
        symbols: SymbolTable,
        lives: Signatures,
        diagnostics: Diagnostics,
        source: str,
    ) -> None:
        self.declared = declared
        self.symbols = symbols
        self._diagnostics = diagnostics
        self._check_complete(source)
        self._check_size()

        self.scope = scope = Scope(declared, symbols, diagnostics)
        for name in declared.params:
            scope.values.get(name)
        self.settings = ParamSettings(declared, symbols, scope, diagnostics)
        scopes = self.settings.scopes

        subsystems = [
            SubsystemBuilder(declared.mission, lives, symbols, x, diagnostics) for x in scopes
        ]
        with diagnostics.caught():
            subsystems[0].mission()
        variants = VariantBuilder(subsystems, symbols, scope, diagnostics)
        self.components = Components(variants, symbols, scope, diagnostics)

        assemblies = AssemblyBuilder(self.components, variants, symbols, scopes, diagnostics)
        self.structures = Structures(assemblies, symbols, scopes, diagnostics)
        system = self._resolve_system()

        self.sums = Sums(self.components, assemblies, self.structures, symbols, scope, diagnostics)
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
        """Refuse a model with no components or no `system`."""
        start = Location(source, 1, 1)
        if not self.symbols.components:
            hint = "declare one: component pump { r = 0.9, n in 1 .. 4 }"
            self._diagnostics.stop(refusal("the model has no components", hint, start))
        if self.declared.system is None:
            hint = "say how the components are joined, such as `system series(all)`"
            self._diagnostics.add(refusal("the model has no `system`", hint, start))

    def _check_size(self) -> None:
        """Stop if the sums would be too large, before the work of writing any out."""
        terms = 0
        for value in self.declared.formulas():
            for node in syntax.references(value):
                if isinstance(node, syntax.Call) and not node.over:
                    terms += node.size * len(self.symbols.rows)
                    self._diagnostics.check_term_limit(terms, node.at)

    def _resolve_system(self) -> Structure:
        """Resolve the `system` statement, or return a placeholder after an error."""
        with self._diagnostics.caught():
            if self.declared.system:
                return self.structures.build(self.declared.system.body)
        return Part("")

    def _with_goals(self, model: Model) -> Model:
        """Add the resources, the objective, the constraints and the credibility to a model."""
        declared, diagnostics = self.declared, self._diagnostics
        quantities = Quantities(declared, self.sums, self.measures, self.scope, diagnostics)
        components = [*map(self.components.built.get, self.symbols.components), *model.assemblies]
        goals = Goals(components, self._enclosed_parts(), quantities, self.scope, diagnostics)
        resources = [
            Resource(name, to_linear(form), definition.name.at.location)
            for name, definition in declared.resources.items()
            if (form := quantities.resources.get(name)) is not None
        ]
        objective = level = None
        constraints = []
        with diagnostics.caught():
            objective = goals.objective(declared.objective) if declared.objective else None
        for constraint in declared.constraints:
            with diagnostics.caught():
                constraints.append(goals.constraint(constraint))
        if declared.credibility:
            with diagnostics.caught():
                level = credibility_level(declared.credibility.level, self.scope)
        return replace(
            model,
            resources=tuple(resources),
            objective=objective,
            constraints=tuple(constraints),
            credibility=level,
        )

    def _enclosed_parts(self) -> set[str]:
        """Find the parts whose number a `repeat` or a `one_of` decides."""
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
