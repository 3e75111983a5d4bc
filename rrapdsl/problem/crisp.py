"""A model with every fuzzy number made crisp, and its objective and constraints as rows."""

from dataclasses import dataclass, replace
from fractions import Fraction

from rrapdsl.model.component import Component, Subsystem
from rrapdsl.model.expression import ONE, ZERO, Expression, Fuzzy, Number, apply, fuzzy_numbers
from rrapdsl.model.lives import Trend
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import SYSTEM, Constraint, Linear, Measure, Sum
from rrapdsl.problem.fault_tolerance import unit_chance_and_limit, with_unit_chance
from rrapdsl.problem.formulas import CrispSum
from rrapdsl.problem.fuzzy import (
    Place,
    Scenario,
    may_be_fuzzy,
    numbers_read,
    scenario_at,
    with_fixed_r,
)
from rrapdsl.problem.rows import Goal, Row
from rrapdsl.problem.slots import first_slots
from rrapdsl.support.diagnostics import Location, refusal

_UNRELIABILITY = Linear(measures=((ONE, SYSTEM),))


@dataclass(frozen=True)
class CrispConstraint:
    """A constraint as a `row` to be kept at or below 0, with its two sides as written.

    `trends` is empty unless the constraint is fuzzy.
    """

    source: Constraint
    row: Row
    left: Row
    right: Row
    trends: dict[Fuzzy, Trend]


class CrispModel:
    """A model's components, sums and rows, with no fuzzy number left.

    Each row is made crisp at its own level of credibility, and each resource at the mode. A model
    with no objective is read as minimising its unreliability at the mode.

    The first `weighted_count` of `measures` are those in the objective and the constraints. Each
    floor on fault tolerance adds a setting to the components. `at_modes` says that no row has given
    a fuzzy number in a subsystem a value of its own.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._first_slot = first_slots(model.all_components)
        self._n_max = [x.n_max for component in model.all_components for x in component.variants]
        self._sum_numbers: dict[Sum, list[Fuzzy]] = {}
        self._sum_index: dict[tuple[Sum, tuple[Fraction, ...]], int] = {}
        self._fixed_numbers: dict[Place, Expression] = {}
        # For each floor on fault tolerance, the setting that it is under and each unit's q
        self._unit_chances: list[tuple[int, Fraction]] = []
        amounts = [model.objective.amount if model.objective else _UNRELIABILITY]
        amounts += [side for each in model.constraints for side in (each.left, each.right)]
        named = (measure for amount in amounts for _, measure in amount.measures)
        self.measures = list(dict.fromkeys(named)) or [SYSTEM]
        self.sums: list[CrispSum] = []
        self.goal = self._crisp_goal()
        self.constraints = [self._crisp_constraint(constraint) for constraint in model.constraints]
        self.weighted_count = len(self.measures)
        self.measures = list(dict.fromkeys([*self.measures, SYSTEM, *model.measures]))
        self.resources = {
            resource.name: self._crisp_row(resource.amount, Scenario({}, resource.location))
            for resource in model.resources
        }
        self.at_modes = not self._fixed_numbers
        self.components = [
            self._crisp_component(i, part) for i, part in enumerate(model.all_components)
        ]

    def _crisp_goal(self) -> Goal:
        """Turn the objective into a linear form to be minimised, with no fuzzy number left."""
        objective = self._model.objective
        if objective is None:
            return Goal(self._crisp_row(_UNRELIABILITY, Scenario({})), 1)
        sign = -1 if objective.sense == "maximize" else 1
        signed = subtract_linear(Linear(), objective.amount) if sign < 0 else objective.amount
        scenario, _ = self._scenario_for(signed, None, objective.location, "objective")
        return Goal(self._crisp_row(signed, scenario), sign)

    def _crisp_constraint(self, constraint: Constraint) -> CrispConstraint:
        """Turn a constraint into `linear form <= 0`, with no fuzzy number left."""
        if constraint.fault_tolerance:
            return self._fault_tolerance_floor(constraint, constraint.fault_tolerance)
        left, right = constraint.left, constraint.right
        location = constraint.location
        smaller, larger = (right, left) if constraint.relation == ">=" else (left, right)
        signed = subtract_linear(smaller, larger)
        scenario, trends = self._scenario_for(
            signed, constraint.credibility, location, "constraint"
        )
        if trends and constraint.relation == "==":
            raise refusal(
                f"`==` cannot hold a fuzzy number, and `{next(iter(trends)).name}` is one",
                "write `<=` or `>=`",
                location,
            )
        row, shown_left, shown_right = (self._crisp_row(x, scenario) for x in (signed, left, right))
        return CrispConstraint(constraint, row, shown_left, shown_right, trends)

    def _fault_tolerance_floor(self, constraint: Constraint, measure: Measure) -> CrispConstraint:
        """Restate a least fault tolerance as a limit on Q where all units fail with one chance."""
        mode = Scenario({}, constraint.location)
        least = int(mode.number(constraint.right.constant))
        units = self._model.most_units(measure.structure or self._model.system)
        for index in units:
            component = self._model.components[index]
            needs = (x.subsystems[measure.setting].needs for x in component.variants)
            if any(fuzzy_numbers(x.unit) or fuzzy_numbers(x.demand) for x in needs if x):
                raise refusal(
                    f"a fault tolerance is not fuzzy, but the `needs` of `{component.name}` is",
                    "give it a crisp value, as in `fault_tolerance(with load = 120) >= 1`",
                    constraint.location,
                )
        chance, limit = unit_chance_and_limit(
            self._model, sum(units.values()), least, constraint.location
        )
        if (measure.setting, chance) not in self._unit_chances:
            self._unit_chances.append((measure.setting, chance))
        setting = len(self._model.settings) + self._unit_chances.index((measure.setting, chance))
        floor = Linear(Number(-limit), ((ONE, Measure(measure.structure, setting)),))
        row, left, right = (
            self._crisp_row(x, mode) for x in (floor, constraint.left, constraint.right)
        )
        return CrispConstraint(constraint, row, left, right, {})

    def _scenario_for(
        self, signed: Linear, level: Fraction | None, location: Location | None, kind: str
    ) -> tuple[Scenario, dict[Fuzzy, Trend]]:
        """Choose a plain value for each fuzzy number of a linear form, at a credibility `level`.

        Return the values, and whether the form rises or falls with each. `kind` is "objective" or
        "constraint", for messages.
        """
        if not may_be_fuzzy(self._model, signed):
            return Scenario({}, location), {}
        from rrapdsl.problem.monotonicity import row_trends

        trends = row_trends(self._model, signed, location)
        if not trends:
            return Scenario({}, location), trends
        level = level or self._model.credibility
        if level is None:
            alternative = ", or end it with `with credibility 0.9`" if kind == "constraint" else ""
            raise refusal(
                f"this {kind} depends on the fuzzy `{next(iter(trends)).name}` "
                "but has no credibility level",
                f"add a line such as `credibility 0.9`{alternative}",
                location,
            )
        scenario = scenario_at(trends, level, location)
        self._fix_subsystem_numbers(signed, scenario)
        return scenario, trends

    def _fix_subsystem_numbers(self, signed: Linear, scenario: Scenario) -> None:
        """Record the values chosen for the fuzzy component data that a linear form depends on.

        A unit's reliability, say, has one value in the whole model, so a second one is refused.
        """
        for key, given in numbers_read(self._model, signed):
            value = scenario.crisp(given)
            earlier = self._fixed_numbers.setdefault(key, value)
            if earlier != value:
                component, _, _, number_name = key
                name = number_name.removeprefix("life.")
                owner = self._model.all_components[component].name
                raise refusal(
                    f"the fuzzy `{name}` of `{owner}` would need two crisp values: "
                    f"{float(scenario.number(value)):.8g} here and "
                    f"{float(scenario.number(earlier)):.8g} elsewhere",
                    "use one credibility level wherever reliability appears, and keep a "
                    f"fuzzy `{name}` out of resources that grow with it",
                    scenario.location,
                )

    def _crisp_component(self, index: int, component: Component) -> Component:
        """Copy a component with a plain value in place of each fuzzy number.

        For each constraint on fault tolerance, it also gets a version of its data in which all
        units fail with one small chance.
        """
        if not (self._unit_chances or self._model.has_fuzzy_subsystems):
            return component
        mode = Scenario({}, component.location)

        def crisp_subsystem(variant: int, setting: int, subsystem: Subsystem) -> Subsystem:
            """Replace each fuzzy number by the value chosen earlier, or else its likeliest."""
            if not subsystem.is_fuzzy:
                return subsystem
            return subsystem.map(
                lambda name, x: (
                    self._fixed_numbers.get((index, variant, setting, name)) or mode.crisp(x)
                )
            )

        is_assembly = index >= len(self._model.components)
        variants = []
        for j, variant in enumerate(component.variants):
            crisp = [crisp_subsystem(j, setting, x) for setting, x in enumerate(variant.subsystems)]
            for base, chance in self._unit_chances:
                crisp.append(with_unit_chance(crisp[base], Fraction(0) if is_assembly else chance))
            variants.append(replace(variant, subsystems=tuple(crisp)))
        return replace(component, variants=tuple(variants))

    def _crisp_row(self, linear: Linear, scenario: Scenario) -> Row:
        """Convert a linear form to floats, with the values in `scenario` for its fuzzy numbers.

        The sums (such as cost) and failure chances that it uses are stored, and named by index.
        """
        coefficients: dict[int, Fraction] = {}
        for coefficient, total in linear.sums:
            index = self._index_of_sum(total, scenario)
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
            return Row(
                _nonzero_floats(weights),
                _nonzero_floats(coefficients),
                float(-constant),
                complement,
            )
        except OverflowError:
            message = "together, the numbers here are too large for a double"
            raise refusal(message, "use larger units", scenario.location) from None

    def _index_of_sum(self, total: Sum, scenario: Scenario) -> int:
        """Return the index of a sum with these crisp values, adding it if it is new."""
        if total not in self._sum_numbers:
            fuzzy = total.is_fuzzy or self._model.has_fuzzy_subsystems
            formulas = self._terms_by_slot(total).values() if fuzzy else ()
            self._sum_numbers[total] = [x for formula in formulas for x in fuzzy_numbers(formula)]
        numbers = self._sum_numbers[total]
        key = total, tuple(scenario.number(number) for number in numbers)
        if key not in self._sum_index:
            terms = self._terms_by_slot(total)
            if numbers:
                terms = {slot: scenario.crisp(formula) for slot, formula in terms.items()}
            self._sum_index[key] = len(self.sums)
            self.sums.append(CrispSum(terms, self._n_max))
        return self._sum_index[key]

    def _terms_by_slot(self, total: Sum) -> dict[int, Expression]:
        """Map each slot (one variant of one component) to the formula that it adds to a sum."""
        return {
            self._first_slot[term.component] + term.variant: with_fixed_r(self._model, term)
            for term in total.terms
        }


def _nonzero_floats(values: dict[int, Fraction]) -> tuple[tuple[int, float], ...]:
    """Turn exact coefficients by index into pairs of an index and a double, without zeros."""
    return tuple((index, float(value)) for index, value in values.items() if float(value))


def subtract_linear(a: Linear, b: Linear) -> Linear:
    """Subtract one linear form from another, and drop the chances of failure that cancel."""
    weights = {measure: weight for weight, measure in a.measures}
    for weight, measure in b.measures:
        weights[measure] = apply("-", weights.get(measure, ZERO), weight)
    return Linear(
        apply("-", a.constant, b.constant),
        tuple((weight, measure) for measure, weight in weights.items() if weight != ZERO),
        (*a.sums, *((apply("neg", coefficient), total) for coefficient, total in b.sums)),
    )
