"""Builds resources and the sides of goals, as linear forms in sums and measures."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Literal

from rrapdsl.language import formula, syntax
from rrapdsl.language.diagnostics import Diagnostics, already_reported
from rrapdsl.language.formula import COUNT, ONE, ZERO, Formula, NoValueError
from rrapdsl.language.keywords import ATTRIBUTES, MEASURES
from rrapdsl.language.semantics.components import Components
from rrapdsl.language.semantics.declarations import Declarations
from rrapdsl.language.semantics.evaluation import apply_node
from rrapdsl.language.semantics.name_errors import check_call
from rrapdsl.language.semantics.resolver import Resolver
from rrapdsl.language.semantics.scope import Scope
from rrapdsl.language.semantics.structures import AssemblyBuilder, Structures
from rrapdsl.language.semantics.symbol_table import SymbolTable
from rrapdsl.language.semantics.values import UndecidedError
from rrapdsl.language.source import Span
from rrapdsl.model.quantity import Linear, Measure, MeasureWord, Sum, Term
from rrapdsl.model.structure import Structure
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code, suggestion

# The index of the component and of its variant, and the formula, of each term of a sum.
_Terms = list[tuple[int, int, Formula]]
# The coefficient of each sum, of each measure's chance of failure, and of 1. Any of 0 is left out.
Form = dict[Sum | Measure | Literal["1"], Formula]

_MINUS_ONE = formula.constant(-1)
# The kind of chance that a measure's word asks for, where that is not a reliability.
_KIND_OF_MEASURE: dict[str, MeasureWord] = {
    "availability": "availability",
    "unavailability": "availability",
    "pfd": "pfd",
}


class ParamSettings:
    """The settings of the params: first as declared, then one for each distinct `with`.

    By a setting's index, `scopes` has its scope, `texts` its text, and `written` its first use.
    """

    def __init__(
        self, declared: Declarations, symbols: SymbolTable, scope: Scope, diagnostics: Diagnostics
    ) -> None:
        self.scopes = [scope]
        self.texts = [""]
        self.written: dict[int, syntax.Measure] = {}
        self._symbols = symbols
        self._distinct: dict[frozenset[Hashable], int] = {}
        self._indices: dict[syntax.Measure, int] = {}
        for node in (node for each in declared.formulas() for node in syntax.subexpressions(each)):
            if isinstance(node, syntax.Measure) and node.replaced:
                with diagnostics.caught():
                    self._indices[node] = self._add(node)

    def index(self, measure: syntax.Measure) -> int:
        """Return the number of the set of param values in `reliability(with T = 3)` or the like.

        Number 0 is the declared values, which apply where there is no `with`.
        """
        if measure.replaced and measure not in self._indices:
            raise already_reported()
        return self._indices.get(measure, 0)

    def _add(self, measure: syntax.Measure) -> int:
        """Evaluate the param values after a `with`, store them if new, and return their index."""
        scope = self.scopes[0]
        values: dict[str, Formula | str] = {}
        for name, each in measure.replaced.items():
            if name not in self._symbols.params:
                raise self._not_a_param_error(each.name)
            values[name] = scope.as_word(each.value, None) or scope.evaluate(each.value, None, name)
        if all(value == scope.values[name] for name, value in values.items()):
            return 0
        index = self._distinct.setdefault(frozenset(values.items()), len(self.scopes))
        if index == len(self.scopes):
            assignments = (x.name.at.through(x.value.at) for x in measure.replaced.values())
            self.texts.append(", ".join(at.written for at in assignments))
            self.scopes.append(scope.replacing(values, self.texts[-1]))
            self.written[index] = measure
        return index

    def _not_a_param_error(self, name: syntax.Name) -> ModelError:
        """Make the error for a `with` that replaces something other than a param."""
        text = name.text
        hint = suggestion(text, self._symbols.params, "declare it with `param`")
        if text in self._symbols.attributes or text in (*ATTRIBUTES, "mission"):
            hint = f"give {code(text)} its value through a param, and replace that param"
        return name.at.refusal(f"`with` replaces params, and {code(text)} is not one", hint)


class Sums:
    """Writes out each `sum`, as a term for each variant of each component.

    `term_flags` has the `Formula.flags` of each term of a sum, and `written` has its call.
    """

    def __init__(
        self,
        components: Components,
        assemblies: AssemblyBuilder,
        structures: Structures,
        symbols: SymbolTable,
        scope: Scope,
        diagnostics: Diagnostics,
    ) -> None:
        self.term_flags: dict[Sum, list[int]] = {}
        self.written: dict[Sum, syntax.Call] = {}
        self._components = components
        self._assemblies = assemblies
        self._structures = structures
        self._symbols = symbols
        self._scope = scope
        self._diagnostics = diagnostics

    def build(self, call: syntax.Call) -> Sum:
        """Write out one call of `sum`, or a member such as `pump.n`."""
        terms = self._repeat_terms(call) or self._component_terms(call)
        result = Sum(tuple(Term(i, j, term.expression) for i, j, term in terms), call.at.location)
        self.term_flags[result] = [term.flags for _, _, term in terms]
        self.written[result] = call
        return result

    def _repeat_terms(self, call: syntax.Call) -> _Terms:
        """List the terms for `station.copies` or `station.k`, if `station` is a `repeat` block.

        Each is (component index, index of a way to build it, formula). Other calls give none.
        """
        name = call.operands[0].at.written if call.dotted else ""
        if name not in ("copies", "k") or not self._symbols.is_block(call.over[0].text):
            return []
        if (
            not self._assemblies.built
            or (place := self._structures.find_repeat(call.over[0])) is None
        ):
            return []
        index = len(self._symbols.components) + place
        return [
            (index, j, COUNT if name == "copies" else formula.constant(variant.subsystem.k))
            for j, variant in enumerate(self._assemblies.built[place].variants)
        ]

    def _component_terms(self, call: syntax.Call) -> _Terms:
        """List a sum's terms, one for each way to build each component that it covers."""
        self._check_dotted(call)
        terms = []
        for catalogue, count in self._scope.covered_components(call).items():
            rows = self._components.rows.get(catalogue.name.text) or catalogue.rows.values()
            self._diagnostics.count_terms(
                call.size * max(0, len(rows) - len(catalogue.rows)), call.at
            )
            for variant, row in enumerate(rows):
                term = self._term(call, row)
                if count > 1:
                    term = formula.combine("*", (formula.constant(count), term), call.at)
                self._diagnostics.count_terms(max(0, term.size - call.size), call.at)
                terms.append((catalogue.index, variant, term))
        return terms

    def _term(self, call: syntax.Call, row: syntax.Row) -> Formula:
        """Evaluate a sum's term for one option of one component.

        A term that has no value at a fixed r of 0 or 1 rules its option out, as at a range's end.
        """
        try:
            return self._scope.term(call, row)
        except UndecidedError:
            # Only the rows of a component that has an error are left undecided.
            raise already_reported() from None
        except NoValueError as error:
            if self._scope.values.get((row, "r")) not in (ZERO, ONE):
                raise
            (cause,) = error.errors
            hint = "with r fixed at 0 or 1, a design that uses it is infeasible"
            self._diagnostics.warn(cause.message, hint, cause.location)
            return formula.UNDEFINED

    def _check_dotted(self, call: syntax.Call) -> None:
        """Refuse `cooling.r` where it would add up several r, since it reads like a reliability."""
        attribute = call.operands[0].at.written
        if not call.dotted or attribute not in ("r", "q"):
            return
        owner = call.over[0]
        if self._symbols.is_block(owner.text) or owner.text == "all" or self._mixes(owner.text):
            message = f"{code(call.at.written)} would add up several values of {attribute}"
            word = "reliability" if attribute == "r" else "unreliability"
            measure = word if owner.text == "all" else f"{word}({owner.at.written})"
            raise call.at.refusal(message, f"for the {word} of the whole, write {code(measure)}")

    def _mixes(self, part: str) -> bool:
        """Say whether a part has several options that may be mixed."""
        if part not in self._symbols.names:
            return False
        first, *others = self._symbols.owner[part].rows.values()
        return bool(others) and self._scope.values[first, "mixing"] == "true"


class Measures:
    """Builds measures such as `reliability(block with T = 3)`.

    `targets` has the name of each block or component that some measure is of. `restructuring` has
    the index of each `with` that changes a `kofn` of some measure.
    """

    def __init__(
        self,
        declared: Declarations,
        settings: ParamSettings,
        structures: Structures,
        symbols: SymbolTable,
    ) -> None:
        self.targets: list[syntax.Name] = []
        self.restructuring: set[int] = set()
        self._declared = declared
        self._settings = settings
        self._structures = structures
        self._symbols = symbols
        self._under_setting: dict[tuple[Structure, int], Structure] = {}
        self._chances: list[tuple[Span, Measure]] = []

    @property
    def chances(self) -> tuple[Measure, ...]:
        """The distinct probabilities, such as `reliability(cooling)`, in the order of the text."""
        ordered = sorted(self._chances, key=lambda item: (item[0].source.file, item[0].start))
        return tuple(dict.fromkeys(measure for _, measure in ordered))

    def as_measure(self, node: syntax.Expression) -> syntax.Measure | None:
        """Return a node as a system measure, such as `reliability`, or None if it is not one.

        A bare word is not one if a param or a resource has that name.
        """
        if isinstance(node, syntax.Name) and node.text in MEASURES:
            is_own = node.text in self._declared.params or node.text in self._declared.resources
            return None if is_own else syntax.Measure(node.at, node.text, None, {})
        return node if isinstance(node, syntax.Measure) else None

    def build_chance(self, written: syntax.Measure) -> Measure:
        """Build `reliability(...)` or the like, and record it. Refuse `fault_tolerance`."""
        if written.word == "fault_tolerance":
            message = "`fault_tolerance` can only be given a floor"
            hint = f"write a constraint of its own: {code(f'{written.at.written} >= 1')}"
            raise written.at.refusal(message, hint)
        measure = self.build(written)
        self._chances.append((written.at, measure))
        return measure

    def build(self, written: syntax.Measure) -> Measure:
        """Build `reliability(block with T = 3)` or the like, resolving its block and its params."""
        target = written.target
        structure = None
        if target and not self._is_system(target.text):
            structure = self._structures.build(target)
            self.targets.append(target)
        if (setting := self._settings.index(written)) and (system := self._declared.system):
            declared = structure or self._structures.build(system.body)
            if (declared, setting) not in self._under_setting:
                self._under_setting[declared, setting] = self._structures.under_setting(
                    declared, setting, written.at
                )
            if (changed := self._under_setting[declared, setting]) is not declared:
                structure = changed
                self.restructuring.add(setting)
        return Measure(
            structure,
            setting,
            written.at.written,
            _KIND_OF_MEASURE.get(written.word, "reliability"),
        )

    def _is_system(self, name: str) -> bool:
        """Say whether a name stands for the whole system."""
        body = self._declared.system and self._declared.system.body
        if isinstance(body, syntax.Name) and body.text == name:
            return True
        return name == "system" and name not in self._symbols.names


def to_linear(form: Form) -> Linear:
    """Convert a dict from terms to coefficients, with the constant at "1", to a `Linear`."""
    sums = tuple((each.expression, key) for key, each in form.items() if isinstance(key, Sum))
    measures = tuple((x.expression, key) for key, x in form.items() if isinstance(key, Measure))
    return Linear(form.get("1", ZERO).expression, measures, sums)


def depends_on_design(form: Form) -> bool:
    """Say whether a linear form, a dict from terms to coefficients, has more than a constant."""
    return any(key != "1" for key in form)


class Quantities:
    """Turns formulas into linear forms. `resources` maps each resource's name to its form."""

    def __init__(
        self,
        declared: Declarations,
        sums: Sums,
        measures: Measures,
        scope: Scope,
        diagnostics: Diagnostics,
    ) -> None:
        self.resources = Resolver(
            self._dependencies, self._build_resource, self._name_in_cycle, diagnostics
        )
        self.sums = sums
        self.measures = measures
        self._definitions = declared.resources
        self._scope = scope
        self._diagnostics = diagnostics

    def form(self, node: syntax.Expression) -> Form:
        """Turn a formula into a linear form in sums and measures, or raise if it is not linear."""
        if isinstance(node, syntax.Name) and node.text in self._definitions:
            return self.resources[node.text]
        if written := self.measures.as_measure(node):
            measure = self.measures.build_chance(written)
            is_success = written.word in ("reliability", "availability")
            return {"1": ONE, measure: _MINUS_ONE} if is_success else {measure: ONE}
        if isinstance(node, syntax.Call):
            if node.function == "if":
                self._check_condition(node.operands[0])
                return self.form(node.operands[1 if self._scope.condition(node, None).value else 2])
            check_call(node)
            if node.function == "sum":
                return {self.sums.build(node): ONE}
        if not isinstance(node, syntax.Compound) or (
            isinstance(node, syntax.Call) and node.function == "total"
        ):
            return {"1": self._scope.evaluate(node)}
        return self._combine(node, [self.form(operand) for operand in node.operands])

    def add(self, signs: Sequence[str], forms: Sequence[Form], at: Span) -> Form:
        """Add up forms, each with its sign, `+` or `-`."""
        gathered: dict[Sum | Measure | Literal["1"], list[Formula]] = defaultdict(list)
        for sign, form in zip(signs, forms, strict=True):
            self._diagnostics.count_terms(sum(each.size for each in form.values()), at)
            for key, each in form.items():
                gathered[key].append(each if sign == "+" else formula.combine("neg", [each], at))
        added = {
            key: formula.chain(["+"] * len(terms), terms, at) for key, terms in gathered.items()
        }
        return {key: each for key, each in added.items() if each.value != 0}

    def _check_condition(self, test: syntax.Expression) -> None:
        """Raise if the test of an `if` outside any sum holds a sum."""
        for node in syntax.references(test):
            if isinstance(node, syntax.Call) and node.function == "sum":
                message = "outside a `sum`, a condition cannot depend on the design"
                raise node.at.refusal(
                    message, "write it inside one: sum(if(n > 1, 5, 0) over pump)"
                )

    def _combine(self, node: syntax.Compound, forms: list[Form]) -> Form:
        """Apply a node's operator to its operands' forms, or raise if that is not linear."""
        varying = [index for index, form in enumerate(forms) if depends_on_design(form)]
        if not varying:
            return {"1": apply_node(node, [form.get("1", ZERO) for form in forms], "")}
        if isinstance(node, syntax.Operator) and node.symbol == "neg":
            return self.add("-", forms, node.at)
        if isinstance(node, syntax.Chain) and node.operators[0] == "+":
            return self.add(node.operators, forms, node.at)
        if isinstance(node, syntax.Chain) and not varying[1:] and node.operators[varying[0]] == "*":
            factors = [ONE if depends_on_design(form) else form.get("1", ZERO) for form in forms]
            return self._scaled(forms[varying[0]], apply_node(node, factors, ""), node.at)
        raise _not_linear_error(node, [node.operands[index] for index in varying])

    def _scaled(self, form: Form, factor: Formula, at: Span) -> Form:
        """Multiply a form by a constant factor."""
        self._diagnostics.count_terms(sum(each.size + factor.size for each in form.values()), at)
        return {
            key: factor if each.value == 1 else formula.combine("*", (factor, each), at)
            for key, each in form.items()
            if factor.value != 0
        }

    def _dependencies(self, name: str) -> Iterator[str]:
        """Yield the resources that a resource's formula names."""
        for node in syntax.references(self._definitions[name].value):
            if isinstance(node, syntax.Name) and node.text in self._definitions:
                yield node.text

    def _name_in_cycle(self, name: str) -> syntax.Name:
        """Return the node that declares a resource, for the error about a cycle."""
        return self._definitions[name].name

    def _build_resource(self, name: str) -> Form:
        """Rewrite a `resource` as a constant plus multiples of sums and chances of failure."""
        return self.form(self._definitions[name].value)


def _not_linear_error(node: syntax.Compound, varying: list[syntax.Expression]) -> ModelError:
    """Make the error for a formula that is not linear in these operands."""
    names = " and ".join(code(operand.at.written) for operand in varying[:2])
    message = f"{code(node.at.written)} is not linear in {names}"
    hint = (
        "sums, resources and measures can only be added, or multiplied by constants; "
        "any formula can go inside one `sum(...)`"
    )
    return node.at.refusal(message, hint)
