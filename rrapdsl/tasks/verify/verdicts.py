"""The verdict on one case, from what is known: the first of the six that applies."""

import math
from dataclasses import dataclass

from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import TOLERANCE, chances_from_loss
from rrapdsl.proof.kernel import Proof
from rrapdsl.support.diagnostics import Location
from rrapdsl.tasks.designs import design_dict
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


@dataclass(frozen=True)
class VerdictRules:
    """`proof.best` is the best feasible design known. Within `gap` of the bound is optimal."""

    problem: Problem
    proof: Proof
    gap: float

    def finding(self, case: Case, rounding: RoundingCheck | None) -> Finding:
        goal, best = self.problem.goal, self.proof.best
        verdict, reason = (
            self._on_claim(case) if rounding is None else self._on_design(case, rounding)
        )
        typed = rounding.typed if rounding else None
        by_rounding = bool(rounding and rounding.violations and rounding.witness)
        if rounding and by_rounding:
            misses = (f"{x.message}{_by(x.excess)}" for x in rounding.violations)
            reason += f"; it holds within rounding (as typed, {'; '.join(misses)})"
        only_rounded = False
        if case.claim and verdict in HOLDING and self._overstates(case.claim, rounding is not None):
            reason = f"{self._overstated(case.claim)}; {reason}"
            only_rounded = rounding is None and verdict == "optimal"
        loss = self._standing(case, rounding, verdict)
        beaten = verdict == "suboptimal" and best is not None
        return Finding(
            label=case.label,
            verdict=verdict,
            reason=reason,
            method=case.method,
            claim=case.claim.text if case.claim else None,
            objective=self._objective(case, rounding),
            bound=bound_figures(goal, self.proof.bound)[0],
            gap=None if loss is None else finite_or_none(self._gap(loss)),
            mpi=self._mpi(loss) if beaten and loss is not None else None,
            within_rounding=by_rounding,
            violations=rounding.violations if rounding else (),
            design=design_dict(self.problem, typed.design) if typed else None,
            better_design=design_dict(self.problem, best.design) if beaten and best else None,
            evaluation=typed,
            only_rounded=only_rounded,
        )

    def is_optimal(self, loss: float) -> bool:
        return self._gap(loss) <= self.gap

    def rivals_best(self, loss: float) -> bool:
        """Whether no design is known that is better than this by more than the gap."""
        best = self.proof.best
        return (
            best is None or loss <= best.loss or self.problem.goal.gap(loss, best.loss) <= self.gap
        )

    def _on_claim(self, case: Case) -> Ruling:
        assert case.claim is not None
        least, most = claimed_losses(self.problem, case.claim)
        best, typed = self.proof.best, objective_to_loss(self.problem, case.claim.value)
        if most < self.proof.bound:
            return self._impossible(case.claim)
        # Only a design shows that a value so near the bound can be had.
        if best is not None and self.is_optimal(best.loss) and self.is_optimal(least):
            claim = f"the claim, give or take {number_text(case.claim.unit)},"
            return "optimal", f"{claim} is within the gap of the optimum, {self._text(best.loss)}"
        if best is not None and self._beats(best, least):
            return "suboptimal", self._better(best, typed)
        return "undecided", self._undecided()

    def _on_design(self, case: Case, rounding: RoundingCheck) -> Ruling:
        if rounding.infeasible or rounding.typed is None:
            return "infeasible", _infeasible(rounding)
        if case.claim is not None:
            least, most = claimed_losses(self.problem, case.claim)
            if most < rounding.reach.losses[0] or least > rounding.reach.losses[1]:
                return self._misreported(case.claim, rounding.typed)
            if most < min(
                self.proof.bound, rounding.witness.loss if rounding.witness else math.inf
            ):
                return self._impossible(case.claim)
        witness, best = rounding.witness, self.proof.best
        if witness is None:
            misses = "; ".join(violation.message for violation in rounding.violations)
            return "undecided", f"as typed, {misses}; it is not known if rounding explains that"
        if self.is_optimal(witness.loss):
            which = "the design" if self._as_typed(rounding) else "a design within its rounding"
            gap = gap_text(self._gap(witness.loss))
            return "optimal", f"{which} gives {self._text(witness.loss)}, with a gap of {gap}"
        settled = rounding.searched or not self.rivals_best(rounding.least)
        if best is not None and settled and self._beats(best, witness.loss):
            loss = self._design_loss(rounding, optimal=False)
            assert loss is not None
            value = self._text(loss, best.loss)
            return "suboptimal", f"the design gives {value}; {self._better(best, loss)}"
        return "undecided", f"the design gives {self._text(witness.loss)}; {self._undecided()}"

    def _as_typed(self, rounding: RoundingCheck) -> bool:
        return bool(
            rounding.typed and not rounding.violations and self.is_optimal(rounding.typed.loss)
        )

    def _beats(self, best: Evaluation, loss: float) -> bool:
        """Until the proof ends, a design that is better by less than the gap settles nothing."""
        return best.loss < loss and (self.proof.stopped == "finished" or not self.rivals_best(loss))

    def _standing(
        self, case: Case, rounding: RoundingCheck | None, verdict: Verdict
    ) -> float | None:
        """The loss that the gap and the MPI are given for: as typed, if that bears the verdict."""
        if verdict in ("infeasible", "impossible"):
            return None
        if rounding is not None:
            return self._design_loss(rounding, verdict == "optimal")
        assert case.claim is not None
        typed, best = objective_to_loss(self.problem, case.claim.value), self.proof.best
        return best.loss if best and verdict == "optimal" and not self.is_optimal(typed) else typed

    def _design_loss(self, rounding: RoundingCheck, optimal: bool) -> float | None:
        typed, witness = rounding.typed, rounding.witness
        if typed is None or witness is None:
            return None
        if optimal:
            return typed.loss if self._as_typed(rounding) else witness.loss
        telling = typed.feasible or (typed.loss < math.inf and not self.rivals_best(typed.loss))
        return typed.loss if telling else witness.loss

    def _objective(self, case: Case, rounding: RoundingCheck | None) -> float | None:
        if rounding is None:
            return float(case.claim.value) if case.claim else None
        return (
            finite_or_none(rounding.typed.objective)
            if rounding.typed and rounding.typed.loss < math.inf
            else None
        )

    def _gap(self, loss: float) -> float:
        bound = self.proof.bound
        return self.problem.goal.gap(max(loss, bound), bound)

    def _mpi(self, loss: float) -> float | None:
        """(R_new - R_old) / (1 - R_old): the share of the possible improvement that is made."""
        if not self.problem.goal.reliability_alone or self.proof.best is None:
            return None
        (q_old, p_old), (q_new, p_new) = (
            chances_from_loss(loss),
            chances_from_loss(self.proof.best.loss),
        )
        return (q_old - q_new if q_old <= 0.5 else p_new - p_old) / q_old

    def _better(self, best: Evaluation, loss: float) -> str:
        mpi = self._mpi(loss)
        if mpi is None:
            margin = f"better by {number_text(100 * self.problem.goal.gap(loss, best.loss), 3)}%"
        else:
            margin = f"MPI {number_text(100 * mpi, 3)}%"
        which = "the optimum is" if self.is_optimal(best.loss) else "a feasible design gives"
        return f"{which} {self._text(best.loss, loss)} ({margin})"

    def _misreported(self, claim: RoundedNumber, typed: Evaluation) -> Ruling:
        value = self._text(typed.loss, objective_to_loss(self.problem, claim.value))
        return "misreported", f"the design gives {value}, not {claim.text}"

    def _impossible(self, claim: RoundedNumber) -> Ruling:
        if self.proof.infeasible:
            return "impossible", "the model has no feasible design"
        bound = bound_text(
            self.problem.goal, self.proof.bound, objective_to_loss(self.problem, claim.value)
        )
        return "impossible", f"the claim {claim.text} is better than the proven bound, {bound}"

    def _overstates(self, claim: RoundedNumber, with_design: bool) -> bool:
        """Whether a rounded claim beats the bound as typed.

        Beside its design it must beat the bound as printed, so what `solve` prints passes quietly.
        """
        typed, bound = objective_to_loss(self.problem, claim.value), self.proof.bound
        if with_design and math.isfinite(bound):
            printed = read_figure(bound_text(self.problem.goal, bound), Location("bound"))
            bound = objective_to_loss(self.problem, printed.value)
        return bool(claim.unit) and typed + TOLERANCE * abs(typed) < bound

    def _overstated(self, claim: RoundedNumber) -> str:
        bound = bound_text(
            self.problem.goal, self.proof.bound, objective_to_loss(self.problem, claim.value)
        )
        return (
            f"as typed, the claim {claim.text} is beyond the proven bound, {bound}, "
            "and more digits are needed to tell if it is only rounded"
        )

    def _undecided(self) -> str:
        return {
            "finished": "the proof could not close the gap that far",
            "time limit": "time ran out before the proof could settle it",
            "interrupted": "the proof was interrupted before it could settle it",
        }[self.proof.stopped]

    def _text(self, loss: float, beside: float | None = None) -> str:
        return objective_text(self.problem.goal, loss, beside)


def _infeasible(rounding: RoundingCheck) -> str:
    if rounding.beyond_rounding:
        return "; ".join(violation.message for violation in rounding.beyond_rounding)
    misses = "; ".join(violation.message for violation in rounding.violations)
    return f"{misses}, and no design within its rounding meets every constraint"


def _by(excess: float | None) -> str:
    return "" if excess is None else f", a miss of {number_text(excess, 3)}"
