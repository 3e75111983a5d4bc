"""A model as crisp components, sums and rows."""

from dataclasses import dataclass, replace
from fractions import Fraction

from rrapdsl.model.component import Component, Subsystem
from rrapdsl.model.expression import ONE, ZERO, Expression, Fuzzy, Number, apply, fuzzy_numbers
from rrapdsl.model.lives import Trend
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import SYSTEM, Constraint, Linear, Measure, Sum
from rrapdsl.problem.fault_tolerance import unit_chance_and_limit, with_unit_chance
from rrapdsl.problem.formulas import CrispSum
from rrapdsl.problem.fuzzy import Scenario, numbers_read, scenario_at, with_fixed_r
from rrapdsl.problem.monotonicity import row_trends
from rrapdsl.problem.rows import Goal, Row
from rrapdsl.problem.slots import first_slots
from rrapdsl.support.diagnostics import Location, refusal

UNRELIABILITY = Linear(measures=((ONE, SYSTEM),))


@dataclass(frozen=True)
class CrispConstraint:
    """`row` is kept at or below 0; `left` and `right` are its sides as written.

    `trends` is empty unless the constraint is fuzzy.
    """

    source: Constraint
    row: Row
    left: Row
    right: Row
    trends: dict[Fuzzy, Trend]


class CrispModel:
    """Makes each row crisp at its own level, and each resource at the mode.

    A model with no objective is read as minimising its unreliability at the mode. The first
    `weighed` of `measures` are those in the objective and the constraints. Each floor on fault
    tolerance adds a setting to the components. `at_modes` says that no row has given a fuzzy number
    in a subsystem a value of its own.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._first_slot = first_slots(model.all_components)
        self._n_max = [x.n_max for component in model.all_components for x in component.variants]
        self._sum_numbers: dict[Sum, list[Fuzzy]] = {}
        self._sum_index: dict[tuple[Sum, tuple[Fraction, ...]], int] = {}
        self._settled: dict[tuple[int, int, int, str], Expression] = {}
        self._unit_chances: list[tuple[int, Fraction]] = []
        amounts = [model.objective.amount if model.objective else UNRELIABILITY]
        amounts += [side for each in model.constraints for side in (each.left, each.right)]
        self.measures = list(dict.fromkeys(x for each in amounts for _, x in each.measures))
        self.measures = self.measures or [SYSTEM]
        self.sums: list[CrispSum] = []
        self.goal = self._goal()
        self.constraints = [self._constraint(constraint) for constraint in model.constraints]
        self.weighed = len(self.measures)
        self.measures = list(dict.fromkeys([*self.measures, SYSTEM, *model.measures]))
        self.resources = {
            resource.name: self._row(resource.amount, Scenario({}, resource.location))
            for resource in model.resources
        }
        self.at_modes = not self._settled
        self.components = [self._component(i, part) for i, part in enumerate(model.all_components)]

    def _goal(self) -> Goal:
        objective = self._model.objective
        if objective is None:
            return Goal(self._row(UNRELIABILITY, Scenario({})), 1)
        sign = -1 if objective.sense == "maximize" else 1
        signed = subtract_linear(Linear(), objective.amount) if sign < 0 else objective.amount
        scenario, _ = self._scenario(signed, None, objective.location, "objective")
        return Goal(self._row(signed, scenario), sign)

    def _constraint(self, constraint: Constraint) -> CrispConstraint:
        if constraint.fault_tolerance:
            return self._fault_tolerance(constraint, constraint.fault_tolerance)
        left, right, location = constraint.left, constraint.right, constraint.location
        signed = subtract_linear(*((right, left) if constraint.relation == ">=" else (left, right)))
        scenario, trends = self._scenario(signed, constraint.credibility, location, "constraint")
        if trends and constraint.relation == "==":
            raise refusal(
                f"`==` cannot hold a fuzzy number, and `{next(iter(trends)).name}` is one",
                "write `<=` or `>=`",
                location,
            )
        row, shown_left, shown_right = (self._row(x, scenario) for x in (signed, left, right))
        return CrispConstraint(constraint, row, shown_left, shown_right, trends)

    def _fault_tolerance(self, constraint: Constraint, of: Measure) -> CrispConstraint:
        mode = Scenario({}, constraint.location)
        least = int(mode.number(constraint.right.constant))
        units = self._model.most_units(of.structure or self._model.system)
        for index in units:
            component = self._model.components[index]
            needs = (x.subsystems[of.setting].needs for x in component.variants)
            if any(fuzzy_numbers(x.unit) or fuzzy_numbers(x.demand) for x in needs if x):
                raise refusal(
                    f"a fault tolerance is not fuzzy, but the `needs` of `{component.name}` is",
                    "give it a crisp value, as in `fault_tolerance(with load = 120) >= 1`",
                    constraint.location,
                )
        chance, limit = unit_chance_and_limit(
            self._model, sum(units.values()), least, constraint.location
        )
        if (of.setting, chance) not in self._unit_chances:
            self._unit_chances.append((of.setting, chance))
        setting = len(self._model.settings) + self._unit_chances.index((of.setting, chance))
        floor = Linear(Number(-limit), ((ONE, Measure(of.structure, setting)),))
        row, left, right = (self._row(x, mode) for x in (floor, constraint.left, constraint.right))
        return CrispConstraint(constraint, row, left, right, {})

    def _scenario(
        self, signed: Linear, level: Fraction | None, location: Location | None, kind: str
    ) -> tuple[Scenario, dict[Fuzzy, Trend]]:
        trends = row_trends(self._model, signed, location)
        if not trends:
            return Scenario({}, location), trends
        level = level or self._model.credibility
        if level is None:
            own = ", or end it with `with credibility 0.9`" if kind == "constraint" else ""
            raise refusal(
                f"this {kind} depends on the fuzzy `{next(iter(trends)).name}` "
                "but has no credibility level",
                f"add a line such as `credibility 0.9`{own}",
                location,
            )
        scenario = scenario_at(trends, level, location)
        self._settle_subsystems(signed, scenario)
        return scenario, trends

    def _settle_subsystems(self, signed: Linear, scenario: Scenario) -> None:
        """Keep the crisp r, switch and so on that a row needs. A design has only one of each."""
        for key, given in numbers_read(self._model, signed):
            value = scenario.crisp(given)
            earlier = self._settled.setdefault(key, value)
            if earlier != value:
                name, owner = key[3].removeprefix("life."), self._model.all_components[key[0]].name
                raise refusal(
                    f"the fuzzy `{name}` of `{owner}` would need two crisp values: "
                    f"{float(scenario.number(value)):.8g} here and "
                    f"{float(scenario.number(earlier)):.8g} elsewhere",
                    "use one credibility level wherever reliability appears, and keep a "
                    f"fuzzy `{name}` out of resources that grow with it",
                    scenario.location,
                )

    def _component(self, index: int, component: Component) -> Component:
        if not (self._unit_chances or self._model.has_fuzzy_subsystems):
            return component
        mode = Scenario({}, component.location)

        def settle(variant: int, setting: int, subsystem: Subsystem) -> Subsystem:
            if not subsystem.is_fuzzy:
                return subsystem
            return subsystem.map(
                lambda name, x: self._settled.get((index, variant, setting, name)) or mode.crisp(x)
            )

        variants, has_units = [], index < len(self._model.components)
        for j, variant in enumerate(component.variants):
            crisp = [settle(j, setting, x) for setting, x in enumerate(variant.subsystems)]
            crisp += [
                with_unit_chance(crisp[base], x * has_units) for base, x in self._unit_chances
            ]
            variants.append(replace(variant, subsystems=tuple(crisp)))
        return replace(component, variants=tuple(variants))

    def _row(self, linear: Linear, scenario: Scenario) -> Row:
        coefficients: dict[int, Fraction] = {}
        for coefficient, total in linear.sums:
            index = self._sum(total, scenario)
            coefficients[index] = coefficients.get(index, 0) + scenario.number(coefficient)
        weights: dict[int, Fraction] = {}
        for weight, measure in linear.measures:
            if measure not in self.measures:
                self.measures.append(measure)
            index = self.measures.index(measure)
            weights[index] = weights.get(index, 0) + scenario.number(weight)
        constant = scenario.number(linear.constant)
        try:
            complement = float(sum(weights.values()) + constant)
            return Row(_doubles(weights), _doubles(coefficients), float(-constant), complement)
        except OverflowError:
            message = "together, the numbers here are too large for a double"
            raise refusal(message, "use larger units", scenario.location) from None

    def _sum(self, total: Sum, scenario: Scenario) -> int:
        """The index of the sum with these crisp values, which rows share where they agree."""
        if total not in self._sum_numbers:
            fuzzy = total.is_fuzzy or self._model.has_fuzzy_subsystems
            formulas = self._terms(total).values() if fuzzy else ()
            self._sum_numbers[total] = [x for formula in formulas for x in fuzzy_numbers(formula)]
        numbers = self._sum_numbers[total]
        key = total, tuple(scenario.number(number) for number in numbers)
        if key not in self._sum_index:
            terms = self._terms(total)
            if numbers:
                terms = {slot: scenario.crisp(formula) for slot, formula in terms.items()}
            self._sum_index[key] = len(self.sums)
            self.sums.append(CrispSum(terms, self._n_max))
        return self._sum_index[key]

    def _terms(self, total: Sum) -> dict[int, Expression]:
        return {
            self._first_slot[term.component] + term.variant: with_fixed_r(self._model, term)
            for term in total.terms
        }


def _doubles(values: dict[int, Fraction]) -> tuple[tuple[int, float], ...]:
    return tuple((index, float(value)) for index, value in values.items() if float(value))


def subtract_linear(a: Linear, b: Linear) -> Linear:
    weights = {measure: weight for weight, measure in a.measures}
    for weight, measure in b.measures:
        weights[measure] = apply("-", weights.get(measure, ZERO), weight)
    return Linear(
        apply("-", a.constant, b.constant),
        tuple((weight, measure) for measure, weight in weights.items() if weight != ZERO),
        (*a.sums, *((apply("neg", coefficient), total) for coefficient, total in b.sums)),
    )
