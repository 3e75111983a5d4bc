"""Give one case its verdict, from what is known: the first of the six verdicts that applies."""

import math
from dataclasses import dataclass

from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import TOLERANCE, chances_from_loss
from rrapdsl.proof.kernel import Proof
from rrapdsl.support.diagnostics import Location
from rrapdsl.tasks.designs import design_dict, maximum_possible_improvement
from rrapdsl.tasks.formatting import (
    bound_figures,
    bound_text,
    finite_or_none,
    gap_text,
    number_text,
    objective_text,
)
from rrapdsl.tasks.given.numbers import RoundedNumber, read_figure
from rrapdsl.tasks.results.verification import HOLDING, Finding, Verdict
from rrapdsl.tasks.verify.cases import Case
from rrapdsl.tasks.verify.rounding import RoundingCheck, claimed_losses, objective_to_loss

Ruling = tuple[Verdict, str]
"""A verdict and its reason."""


@dataclass(frozen=True)
class VerdictRules:
    """The rules by which cases are judged against one proof.

    `proof.best` is the best feasible design known. A loss within `gap` of the bound is optimal.
    """

    problem: Problem
    proof: Proof
    gap: float

    def finding(self, case: Case, rounding: RoundingCheck | None) -> Finding:
        """Judge a design or a claim, and return the verdict, its reason and its figures."""
        goal, best = self.problem.goal, self.proof.best
        if rounding is None:
            verdict, reason = self._judge_claim(case)
        else:
            verdict, reason = self._judge_design(case, rounding)
        typed = rounding.typed if rounding else None
        by_rounding = bool(rounding and rounding.violations and rounding.witness)
        if rounding and by_rounding:
            misses = (f"{x.message}{_miss_text(x.excess)}" for x in rounding.violations)
            reason += f"; it holds within rounding (as typed, {'; '.join(misses)})"
        only_rounded = False
        if (
            case.claim
            and verdict in HOLDING
            and self._beats_bound_as_typed(case.claim, rounding is not None)
        ):
            reason = f"{self._describe_overstatement(case.claim)}; {reason}"
            only_rounded = rounding is None and verdict == "optimal"
        loss = self._reported_loss(case, rounding, verdict)
        beaten = verdict == "suboptimal" and best is not None
        return Finding(
            label=case.label,
            verdict=verdict,
            reason=reason,
            method=case.method,
            claim=case.claim.text if case.claim else None,
            objective=self._reported_objective(case, rounding),
            bound=bound_figures(goal, self.proof.bound)[0],
            gap=None if loss is None else finite_or_none(self._gap_to_bound(loss)),
            mpi=self._mpi(loss) if beaten and loss is not None else None,
            within_rounding=by_rounding,
            violations=rounding.violations if rounding else (),
            design=design_dict(self.problem, typed.design) if typed else None,
            better_design=design_dict(self.problem, best.design) if beaten and best else None,
            evaluation=typed,
            only_rounded=only_rounded,
        )

    def is_optimal(self, loss: float) -> bool:
        """Say whether a loss is within the gap of the proven bound."""
        return self._gap_to_bound(loss) <= self.gap

    def rivals_best(self, loss: float) -> bool:
        """Say whether the minimised value `loss` is at most the best design's, within the gap."""
        best = self.proof.best
        return (
            best is None or loss <= best.loss or self.problem.goal.gap(loss, best.loss) <= self.gap
        )

    def _judge_claim(self, case: Case) -> Ruling:
        """Give the verdict on a claimed objective that comes without a design."""
        assert case.claim is not None
        least, most = claimed_losses(self.problem, case.claim)
        best = self.proof.best
        typed = objective_to_loss(self.problem, case.claim.value)
        if most < self.proof.bound:
            return self._impossible(case.claim)
        # Only a design shows that a value so near the bound can be had.
        if best is not None and self.is_optimal(best.loss) and self.is_optimal(least):
            claim = f"the claim, give or take {number_text(case.claim.unit)},"
            return (
                "optimal",
                f"{claim} is within the gap of the optimum, {self._objective_text(best.loss)}",
            )
        if best is not None and self._beats(best, least):
            return "suboptimal", self._describe_better(best, typed)
        return "undecided", self._why_undecided()

    def _judge_design(self, case: Case, rounding: RoundingCheck) -> Ruling:
        """Give the verdict on a design, and on any objective that is claimed for it."""
        if rounding.infeasible or rounding.typed is None:
            return "infeasible", _why_infeasible(rounding)
        if case.claim is not None:
            least, most = claimed_losses(self.problem, case.claim)
            if most < rounding.enclosure.losses[0] or least > rounding.enclosure.losses[1]:
                return self._misreported(case.claim, rounding.typed)
            attained = rounding.witness.loss if rounding.witness else math.inf
            if most < min(self.proof.bound, attained):
                return self._impossible(case.claim)
        witness, best = rounding.witness, self.proof.best
        if witness is None:
            misses = "; ".join(violation.message for violation in rounding.violations)
            return "undecided", f"as typed, {misses}; it is not known if rounding explains that"
        if self.is_optimal(witness.loss):
            which = (
                "the design"
                if self._is_optimal_as_typed(rounding)
                else "a design within its rounding"
            )
            gap = gap_text(self._gap_to_bound(witness.loss))
            return (
                "optimal",
                f"{which} gives {self._objective_text(witness.loss)}, with a gap of {gap}",
            )
        settled = rounding.searched or not self.rivals_best(rounding.least_loss)
        if best is not None and settled and self._beats(best, witness.loss):
            loss = self._design_loss(rounding, optimal=False)
            assert loss is not None
            value = self._objective_text(loss, best.loss)
            return "suboptimal", f"the design gives {value}; {self._describe_better(best, loss)}"
        return (
            "undecided",
            f"the design gives {self._objective_text(witness.loss)}; {self._why_undecided()}",
        )

    def _is_optimal_as_typed(self, rounding: RoundingCheck) -> bool:
        """Say whether the user's design is feasible and optimal with its digits taken as exact."""
        return bool(
            rounding.typed and not rounding.violations and self.is_optimal(rounding.typed.loss)
        )

    def _beats(self, best: Evaluation, loss: float) -> bool:
        """Say whether the best known design shows the minimised value `loss` to be suboptimal.

        Until the proof ends, a design that is better by less than the gap settles nothing.
        """
        return best.loss < loss and (self.proof.stopped == "finished" or not self.rivals_best(loss))

    def _reported_loss(
        self, case: Case, rounding: RoundingCheck | None, verdict: Verdict
    ) -> float | None:
        """Choose the value, in minimised form, from which a design's or claim's gap is reported.

        It is the value as typed, if that bears out the verdict, and None if infeasible or
        impossible.
        """
        if verdict in ("infeasible", "impossible"):
            return None
        if rounding is not None:
            return self._design_loss(rounding, verdict == "optimal")
        assert case.claim is not None
        best = self.proof.best
        typed = objective_to_loss(self.problem, case.claim.value)
        return best.loss if best and verdict == "optimal" and not self.is_optimal(typed) else typed

    def _design_loss(self, rounding: RoundingCheck, optimal: bool) -> float | None:
        """Pick the minimised value to show: the typed design's, or the best that rounds to it."""
        typed, witness = rounding.typed, rounding.witness
        if typed is None or witness is None:
            return None
        if optimal:
            return typed.loss if self._is_optimal_as_typed(rounding) else witness.loss
        use_typed = typed.feasible or (typed.loss < math.inf and not self.rivals_best(typed.loss))
        return typed.loss if use_typed else witness.loss

    def _reported_objective(self, case: Case, rounding: RoundingCheck | None) -> float | None:
        """Return the typed design's objective, or the claim's value if there is no design."""
        if rounding is None:
            return float(case.claim.value) if case.claim else None
        if rounding.typed and rounding.typed.loss < math.inf:
            return finite_or_none(rounding.typed.objective)
        return None

    def _gap_to_bound(self, loss: float) -> float:
        """Compute the relative gap from a loss to the proven bound, which is 0 beyond the bound."""
        bound = self.proof.bound
        return self.problem.goal.gap(max(loss, bound), bound)

    def _mpi(self, loss: float) -> float | None:
        """Compute the share of the unreliability at the value `loss` that the best design removes.

        This is the maximum possible improvement (MPI). It is None unless the objective is
        reliability.
        """
        best = self.proof.best
        if not self.problem.goal.reliability_alone or best is None:
            return None
        return maximum_possible_improvement(chances_from_loss(best.loss), chances_from_loss(loss))

    def _describe_better(self, best: Evaluation, loss: float) -> str:
        """Say in words what the best design gives, and by how much it beats a loss."""
        mpi = self._mpi(loss)
        if mpi is None:
            margin = f"better by {number_text(100 * self.problem.goal.gap(loss, best.loss), 3)}%"
        else:
            margin = f"MPI {number_text(100 * mpi, 3)}%"
        which = "the optimum is" if self.is_optimal(best.loss) else "a feasible design gives"
        return f"{which} {self._objective_text(best.loss, loss)} ({margin})"

    def _misreported(self, claim: RoundedNumber, typed: Evaluation) -> Ruling:
        """Rule that a design does not give the objective that is claimed for it."""
        value = self._objective_text(typed.loss, objective_to_loss(self.problem, claim.value))
        return "misreported", f"the design gives {value}, not {claim.text}"

    def _impossible(self, claim: RoundedNumber) -> Ruling:
        """Rule that a claim is better than any feasible design can be."""
        if self.proof.infeasible:
            return "impossible", "the model has no feasible design"
        bound = bound_text(
            self.problem.goal, self.proof.bound, objective_to_loss(self.problem, claim.value)
        )
        return "impossible", f"the claim {claim.text} is better than the proven bound, {bound}"

    def _beats_bound_as_typed(self, claim: RoundedNumber, with_design: bool) -> bool:
        """Say whether a rounded claim beats the bound if its digits are taken as exact.

        Beside its design it must beat the bound as printed, so that what `solve` prints passes
        quietly.
        """
        typed = objective_to_loss(self.problem, claim.value)
        bound = self.proof.bound
        if with_design and math.isfinite(bound):
            printed = read_figure(bound_text(self.problem.goal, bound), Location("bound"))
            bound = objective_to_loss(self.problem, printed.value)
        return bool(claim.unit) and typed + TOLERANCE * abs(typed) < bound

    def _describe_overstatement(self, claim: RoundedNumber) -> str:
        """Say in words that a claim is beyond the bound unless it is rounded."""
        bound = bound_text(
            self.problem.goal, self.proof.bound, objective_to_loss(self.problem, claim.value)
        )
        return (
            f"as typed, the claim {claim.text} is beyond the proven bound, {bound}, "
            "and more digits are needed to tell if it is only rounded"
        )

    def _why_undecided(self) -> str:
        """Say in words why the proof ended before it could judge a design or a claim."""
        return {
            "finished": "the proof could not close the gap that far",
            "time limit": "time ran out before the proof could settle it",
            "interrupted": "the proof was interrupted before it could settle it",
        }[self.proof.stopped]

    def _objective_text(self, loss: float, beside: float | None = None) -> str:
        return objective_text(self.problem.goal, loss, beside)


def _why_infeasible(rounding: RoundingCheck) -> str:
    """Say in words which limits a design breaks by more than its rounding explains."""
    if rounding.beyond_rounding:
        return "; ".join(violation.message for violation in rounding.beyond_rounding)
    misses = "; ".join(violation.message for violation in rounding.violations)
    return f"{misses}, and no design within its rounding meets every constraint"


def _miss_text(excess: float | None) -> str:
    """Word the amount by which a limit is missed, or nothing if that is unknown."""
    return "" if excess is None else f", a miss of {number_text(excess, 3)}"
