"""Builds the objective and the constraints, refusing those that cannot mean what they seem to."""

from collections.abc import Container, Iterator, Sequence
from fractions import Fraction
from itertools import groupby

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.formula import HAS_FUZZY, HAS_N, HAS_R
from rrapdsl.language.semantics.quantities import Form, Quantities, depends_on_design, to_linear
from rrapdsl.language.semantics.scope import Scope
from rrapdsl.language.semantics.values import check_count
from rrapdsl.model import expression
from rrapdsl.model.component import Component, Range
from rrapdsl.model.quantity import Constraint, Linear, Measure, Objective, Sum, Term
from rrapdsl.support.wording import code, format_fraction


def credibility_level(node: syntax.Expression, scope: Scope) -> Fraction:
    """Evaluate a credibility, which must be above 0 and at most 1."""
    level = scope.evaluate_number(node, "a credibility")
    if not 0 < level <= 1:
        message = f"the credibility is {format_fraction(level)}, but must be above 0 and at most 1"
        raise node.at.refusal(message, "write a level such as 0.9")
    return level


class Goals:
    """Builds the objective and the constraints.

    `components` has None for each that has an error. `enclosed` names the parts whose number a
    `repeat` or a `one_of` decides.
    """

    def __init__(
        self,
        components: Sequence[Component | None],
        enclosed: Container[str],
        quantities: Quantities,
        scope: Scope,
        diagnostics: Diagnostics,
    ) -> None:
        self._components = components
        self._enclosed = enclosed
        self._quantities = quantities
        self._sums = quantities.sums
        self._scope = scope
        self._diagnostics = diagnostics

    def objective(self, written: syntax.Objective) -> Objective:
        """Build the objective, refusing one that rewards less reliability."""
        form = self._quantities.form(written.amount)
        at = written.amount.at
        if any(x > 0 if written.sense == "maximize" else x < 0 for x in _measure_weights(form)):
            message = f"to {written.sense} {code(at.written)} rewards less reliability"
            raise at.refusal(message, "maximize reliability, or minimize unreliability")
        if not depends_on_design(form):
            message = "the objective does not depend on the design"
            self._diagnostics.warn(message, "use `reliability`, a resource or a sum", at.location)
        return Objective(written.sense, to_linear(form), at.written, written.at.location)

    def constraint(self, written: syntax.Constraint) -> Constraint:
        """Build a constraint, refusing one that rewards less reliability."""
        if floor := self._fault_tolerance(written):
            return floor
        left, right = self._quantities.form(written.left), self._quantities.form(written.right)
        level = credibility_level(written.level, self._scope) if written.level else None
        self._check_constraint(written, left, right)
        at = written.at
        return Constraint(
            to_linear(left), written.relation, to_linear(right), at.written, level, at.location
        )

    def _fault_tolerance(self, written: syntax.Constraint) -> Constraint | None:
        """Build a constraint such as `fault_tolerance >= 1`, or return None for any other kind."""
        side, limit = written.left, written.right
        if written.relation == "<=":
            side, limit = limit, side
        measure = self._quantities.measures.as_measure(side)
        if written.relation == "==" or not measure or measure.word != "fault_tolerance":
            return None
        if written.level:
            raise written.level.at.refusal(
                "a fault tolerance is not fuzzy", "remove its credibility"
            )
        what = "the floor of a fault tolerance"
        floor = self._scope.evaluate_number(limit, what)
        check_count(floor, 0, what, limit.at)
        of = self._quantities.measures.build(measure)
        at = written.at
        right = Linear(expression.Number(floor))
        return Constraint(Linear(), ">=", right, at.written, None, at.location, of)

    def _check_constraint(self, written: syntax.Constraint, left: Form, right: Form) -> None:
        """Refuse a constraint that cannot be meant, and warn of one that no design can change."""
        sides = (right, left) if written.relation == ">=" else (left, right)
        at = written.at
        excess = self._quantities.add("+-", sides, at)
        if written.relation == "==":
            self._check_equality(written, excess)
        elif any(weight < 0 for weight in _measure_weights(excess)):
            message = f"{code(at.written)} rewards less reliability"
            raise at.refusal(
                message, "write a floor: reliability >= 0.99, or unreliability <= 0.01"
            )
        if depends_on_design(left) and (
            written.relation == "<=" or not self._limit_is_on_left(left, right)
        ):
            self._check_limit(written.right, right)
        elif depends_on_design(left):
            self._check_limit(written.left, left)
        if not depends_on_design(excess):
            message = f"{code(at.written)} does not depend on the design"
            self._diagnostics.warn(message, "use `reliability`, a resource or a sum", at.location)
        elif not _sums_in(excess) and "1" in excess and (excess["1"].value or 0) > 0:
            message = f"{code(at.written)} asks for a reliability above 1"
            self._diagnostics.warn(message, "write 99% as 0.99", at.location)

    def _check_equality(self, written: syntax.Constraint, excess: Form) -> None:
        """Refuse `==` on a reliability, a continuous r or a fuzzy number."""
        at = written.at
        hint = "write `<=` or `>=`"
        if _measure_weights(excess):
            raise at.refusal(
                "`==` on reliability rewards less reliability", "write a floor, with `>=`"
            )
        all_flags = [each.flags for each in excess.values()]
        for total in _sums_in(excess):
            all_flags += self._sums.term_flags[total]
            for component, term, flags in self._terms(total):
                if self._reads_free_r(component, term, flags):
                    message = f"`==` needs discrete decisions, but r of {component.name} is a range"
                    raise at.refusal(message, hint)
        if any(flags & (HAS_FUZZY | HAS_R) for flags in all_flags):
            raise at.refusal("`==` cannot hold between fuzzy quantities", hint)

    def _limit_is_on_left(self, left: Form, right: Form) -> bool:
        """Say whether the left side is the fixed one, as in `1.4 * sum(km) >= sum(km * n)`."""
        if _measure_weights(left) or not all(map(self._is_decision_free, _sums_in(left))):
            return False
        return not all(map(self._is_decision_free, _sums_in(right)))

    def _check_limit(self, side: syntax.Expression, limit: Form) -> None:
        """Refuse a limit with a sum that looks constant but changes with the design."""
        for total in _sums_in(limit):
            if self._is_decision_free(total) and (cause := self._cause_of_change(total)):
                call = self._sums.written[total]
                message = f"the limit holds {code(call.at.written)}, which changes with {cause}"
                hint = (
                    "for a constant over every declared component, write `total(...)`; "
                    "if it should change, move it to the other side"
                )
                raise side.at.refusal(message, hint)

    def _is_decision_free(self, total: Sum) -> bool:
        """Say whether no term of a sum depends on n or on a continuous r."""
        return not any(
            flags & HAS_N or self._reads_free_r(component, term, flags)
            for component, term, flags in self._terms(total)
        )

    def _cause_of_change(self, total: Sum) -> str | None:
        """Describe what, if anything, changes a sum that holds neither n nor r."""
        for component, group in groupby(self._terms(total), key=lambda item: item[0]):
            first, *others = (term.formula for _, term, _ in group)
            counts = first != expression.ZERO
            if any(other != first for other in others) or (counts and component.mixing):
                what = "options" if component.options else "values"
                return f"the {what} chosen for {code(component.name)}"
            if counts and component.n_min == 0 < component.n_max:
                return f"whether {code(component.name)} is present"
            if counts and component.name in self._enclosed:
                return f"how many of {code(component.name)} are built"
        return None

    def _terms(self, total: Sum) -> Iterator[tuple[Component, Term, int]]:
        """Yield (component, term, flags) for each term of a sum.

        The flags are bits that say whether the term holds n, r or a fuzzy number.
        """
        self._diagnostics.count_terms(len(total.terms), self._sums.written[total].at)
        for term, flags in zip(total.terms, self._sums.term_flags[total], strict=True):
            if component := self._components[term.component]:
                yield component, term, flags

    @staticmethod
    def _reads_free_r(component: Component, term: Term, flags: int) -> bool:
        """Say whether a term depends on an r that is a continuous decision."""
        return bool(flags & HAS_R) and isinstance(
            component.variants[term.variant].subsystem.r, Range
        )


def _measure_weights(form: Form) -> list[Fraction]:
    """List the coefficient of each chance of failure in a linear form, or 0 if it is fuzzy."""
    return [x.value or Fraction() for key, x in form.items() if isinstance(key, Measure)]


def _sums_in(form: Form) -> list[Sum]:
    """List the `sum(...)` terms of a linear form."""
    return [key for key in form if isinstance(key, Sum)]
