"""Check designs and claimed values against a proof."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from rrapdsl.model.model import Method
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.proof.kernel import Proof, ProofRequest, ProverOption
from rrapdsl.proof.prove import check_bound, prove
from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.stopping import Stop, StopReason
from rrapdsl.support.version import __version__
from rrapdsl.tasks.designs import design_dict, estimate_warnings
from rrapdsl.tasks.given.design import DesignLists
from rrapdsl.tasks.given.names import ChoicesArgument
from rrapdsl.tasks.given.numbers import ListArgument
from rrapdsl.tasks.given.saved import DesignSource
from rrapdsl.tasks.loading import ModelSource, model_warnings
from rrapdsl.tasks.options import DEFAULT_GAP, METHODS, PROOF_SECONDS, check_gap, check_time_limit
from rrapdsl.tasks.progress import ProgressCallback, no_progress
from rrapdsl.tasks.proving import (
    bound_figures,
    certify,
    check_certifiable,
    check_solver,
    first_prover,
    raise_if_contradicted,
    run_cross_check,
    watch_proof,
)
from rrapdsl.tasks.results.verification import Finding, Verification
from rrapdsl.tasks.verify.cases import Case, VerifyInput, read_input
from rrapdsl.tasks.verify.rounding import RoundingCheck, claimed_losses
from rrapdsl.tasks.verify.verdicts import VerdictRules

# The rest of a time limit is kept for searching the designs' roundings.
_PROOF_SHARE = 0.8
# Where a verdict hangs on a proof's own slack, the proof may go down to this share of the gap.
_TIGHTEST = 0.02


def verify(
    model: ModelSource,
    design: DesignSource | None = None,
    *,
    n: ListArgument | None = None,
    r: ListArgument | None = None,
    units: Iterable[str] | None = None,
    choices: ChoicesArgument | None = None,
    claim: str | float | None = None,
    method: Method | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    solver: str | None = None,
    cross_check: bool = False,
    certificate: str | os.PathLike[str] | None = None,
) -> Verification:
    """Judge a design, a claimed objective, or both.

    `design` is a result, a design's dict, or the path of a saved result or of a table; its
    numbers are exact unless it is a table. `r` and `claim` stand for anything within one unit of
    their last decimal, so pass them as text to keep the zeros that end them.
    """
    check_time_limit(time_limit)
    stop = Stop().within(time_limit)
    inputs = read_input(model, {}, design, DesignLists(n, r, units, choices), claim, method)
    path = None if certificate is None else Path(certificate)
    if path and isinstance(design, str | os.PathLike):
        check_certifiable(inputs.model, path, [Path(design)])
    verification = run_verify(inputs, gap, stop, no_progress, solver, cross_check, path)
    raise_if_contradicted(verification.cross_check)
    return verification


def run_verify(
    inputs: VerifyInput,
    gap: float | None,
    stop: Stop,
    progress: ProgressCallback = no_progress,
    solver: str | None = None,
    cross_check: bool = False,
    certificate: Path | None = None,
) -> Verification:
    """One proof for each method serves all the cases."""
    gap = DEFAULT_GAP if gap is None else gap
    check_gap(gap)
    check_solver(solver)
    model = inputs.model
    asked: ProverOption = "milp" if solver and not cross_check else "auto"
    methods = [method for method in METHODS if any(case.method == method for case in inputs.cases)]
    if certificate:
        check_certifiable(model, certificate)
        if len(methods) > 1:
            message = "a certificate is for one method, and these cases have several"
            raise refusal(message, "verify each method's rows on their own")
    proving = stop.within(stop.remaining / 2) if certificate else stop
    checks: dict[str, _MethodCheck] = {}
    findings: dict[int, Finding] = {}
    for done, method in enumerate(methods):
        cases = {i: case for i, case in enumerate(inputs.cases) if case.method == method}
        share = proving.within(proving.remaining / (len(methods) + cross_check - done))
        problem = Problem(model, method)
        prover = first_prover(problem, asked, cross_check)
        checks[method] = _MethodCheck(problem, gap, share, progress, prover, solver)
        findings |= dict(zip(cases, checks[method].findings(list(cases.values())), strict=True))
    results = tuple(findings[index] for index in range(len(inputs.cases)))
    problem, proof = checks[methods[0]].problem, checks[methods[0]].proof
    bound, unreliability_bound = bound_figures(problem.goal, proof.bound)
    second = None
    if cross_check:
        second = run_cross_check(problem, proof, solver, gap, proving, progress)
    made = None
    if certificate:
        beyond = [
            claimed_losses(problem, case.claim)[1]
            for case, finding in zip(inputs.cases, results, strict=True)
            if case.claim and finding.verdict == "impossible"
        ]
        made = certify(problem, proof, certificate, gap, stop, progress, max([-math.inf, *beyond]))
    estimates = [
        f"{finding.label}: {warning}"
        for finding in results
        for warning in estimate_warnings(checks[finding.method].problem, finding.evaluation)
    ]
    return Verification(
        results=results,
        bound=bound,
        unreliability_bound=unreliability_bound,
        best_objective=proof.best.objective if proof.best else None,
        best_design=design_dict(problem, proof.best.design) if proof.best else None,
        prover=proof.prover,
        cross_check=second,
        certificate=made,
        stopped=_stopped(stop, checks.values()),
        notes=(*inputs.notes, *estimates),
        warnings=tuple(map(str, model_warnings(model))),
        model=model.source,
        title=model.title,
        method=methods[0],
        version=__version__,
        proofs={method: (each.problem, each.proof) for method, each in checks.items()},
    )


class _MethodCheck:
    """The cases of one method, and all that has been proven for them."""

    def __init__(
        self,
        problem: Problem,
        gap: float,
        stop: Stop,
        progress: ProgressCallback,
        prover: ProverOption,
        solver: str | None,
    ) -> None:
        self._prover, self._solver = prover, solver
        self.problem, self._gap, self._stop, self._progress = problem, gap, stop, progress
        self.proof = self._prove(gap)
        self.cut_short = False

    def findings(self, cases: Sequence[Case]) -> list[Finding]:
        roundings = []
        for done, case in enumerate(cases):
            self._progress(f"checking {case.label}", done / len(cases))
            roundings.append(self._examine(case))
        pairs = list(zip(cases, roundings, strict=True))
        room = min(self._room(case, rounding) for case, rounding in pairs)
        if self.proof.stopped == "finished" and room < math.inf:
            tighter = self._prove(max(room / 2, self._gap * _TIGHTEST), self.proof.best)
            self.proof = self.proof.with_later(tighter)
        return [self._rules.finding(case, rounding) for case, rounding in pairs]

    @property
    def _rules(self) -> VerdictRules:
        return VerdictRules(self.problem, self.proof, self._gap)

    def _prove(self, gap: float, start: Evaluation | None = None) -> Proof:
        watch = watch_proof(self.problem.goal, self._progress, [])
        return prove(
            self.problem,
            ProofRequest(gap, self._slice(), start, watch, self._solver),
            self._prover,
        )

    def _slice(self) -> Stop:
        limited = self._stop.deadline < math.inf
        return self._stop.within(self._stop.remaining * _PROOF_SHARE if limited else PROOF_SECONDS)

    def _examine(self, case: Case) -> RoundingCheck | None:
        """Search the design's rounding only where the verdict depends on what is in it."""
        if case.given is None:
            return None
        rounding, rules, best = (
            RoundingCheck(self.problem, case.given),
            self._rules,
            self.proof.best,
        )
        if rounding.infeasible:
            return rounding
        hopeful = rules.rivals_best(rounding.least)
        if best is not None and hopeful:
            rounding.try_toward(best.design)
        if rounding.witness is None or (hopeful and not rules.is_optimal(rounding.witness.loss)):
            rounding.search(self._gap * _TIGHTEST, self._slice())
            self.cut_short |= not rounding.searched
        if rounding.witness is not None:
            check_bound(self.problem, self.proof.bound, rounding.witness)
            if best is None or rounding.witness.loss < best.loss:
                self.proof = replace(self.proof, best=rounding.witness)
        return rounding

    def _room(self, case: Case, rounding: RoundingCheck | None) -> float:
        """For a case within the gap of the best design but not of the bound, the gap that is left.

        A proof that close settles it. For any other case this is inf.
        """
        rules, best = self._rules, self.proof.best
        if rounding is not None:
            loss = rounding.witness.loss if rounding.witness else math.inf
        else:
            loss = claimed_losses(self.problem, case.claim)[0] if case.claim else math.inf
        if best is None or not rules.rivals_best(loss) or rules.is_optimal(loss):
            return math.inf
        return self._gap - self.problem.goal.gap(max(loss, best.loss), best.loss)


def _stopped(stop: Stop, checks: Iterable[_MethodCheck]) -> StopReason:
    if stop.interrupt.is_set():
        return "interrupted"
    late = any(each.cut_short or each.proof.stopped != "finished" for each in checks)
    return "time limit" if late else "finished"
