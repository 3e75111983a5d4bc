"""Check designs and claimed values against a proof."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from rrapdsl.model.model import Method
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.proof.kernel import Proof, ProofRequest
from rrapdsl.proof.prove import check_bound, prove
from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.stopping import Stop, StopReason
from rrapdsl.support.version import __version__
from rrapdsl.tasks.designs import design_dict, estimate_warnings
from rrapdsl.tasks.formatting import bound_figures
from rrapdsl.tasks.given.design import DesignLists
from rrapdsl.tasks.given.names import ChoicesArgument
from rrapdsl.tasks.given.numbers import ListArgument
from rrapdsl.tasks.given.saved import DesignSource
from rrapdsl.tasks.loading import ModelSource, model_warnings
from rrapdsl.tasks.options import METHODS, PROOF_SECONDS, ProofOptions
from rrapdsl.tasks.progress import ProgressTracker
from rrapdsl.tasks.proving import (
    certify,
    check_certifiable,
    first_prover,
    raise_if_contradicted,
    run_cross_check,
)
from rrapdsl.tasks.results.verification import Finding, Verification
from rrapdsl.tasks.verify.cases import Case, VerifyInput, read_input
from rrapdsl.tasks.verify.rounding import RoundingCheck, claimed_losses
from rrapdsl.tasks.verify.verdicts import VerdictRules

# The rest of a time limit is kept for searching the designs' roundings.
_PROOF_SHARE = 0.8
# Where a verdict hangs on a proof's own slack, the proof may go down to this share of the gap.
_TIGHTEST_GAP_SHARE = 0.02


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
    """Judge a design, a claimed objective, or both, against a proof of the optimum.

    `r` and `claim` stand for anything within one unit of their last decimal. A float loses the
    zeros that end it, so pass printed values as text.

    Parameters
    ----------
    model : Model, str or path
        A model, the path of its file, or the name of a built-in model.
    design : Solution, dict or path, optional
        A result, a design's dict, or the path of a saved result or of a table of designs and
        claims. Its numbers are exact unless it is a table. Give this, or the next four.
    n : list, dict or str, optional
        Each component's number of units, in the model's order or by name.
    r : list, dict or str, optional
        Each component's unit reliability, in the model's order or by name.
    units : dict or list of str, optional
        The units of each option, such as `{"pump": {"A": 2, "B": 1}}`.
    choices : dict or list of str, optional
        Any other decisions, such as `{"station": {"copies": 3}}`.
    claim : str or float, optional
        The objective that is claimed, as it was printed.
    method : {"decomposition", "paths", "cuts"}, optional
        How reliability is reckoned. By default it is as the result or the table says, or else
        exact.
    gap : float, optional
        The relative gap to the bound within which a design counts as optimal. The default is 1e-6.
    time_limit : float, optional
        Seconds for the whole call. Without it, a proof gets 60 s.
    solver : str, optional
        The solver of the integer programs, such as `"cbc"` or `"glpk"`. The default is HiGHS.
    cross_check : bool, default False
        Prove the bound a second time, by the other prover, and compare.
    certificate : str or path, optional
        Write a certificate of the bound to this file, for `audit_certificate`.

    Returns
    -------
    Verification
        A verdict for each design or claim. Its `holds` is False if any is infeasible, misreported
        or impossible.

    Raises
    ------
    ModelError
        If the model or an argument is bad, or the model has no objective.
    InternalError
        If a design beats a proven bound, which would be a fault in rrapdsl.

    Examples
    --------
    >>> import rrapdsl
    >>> rrapdsl.verify("series", claim="0.9400").results[0].verdict
    'impossible'
    >>> checked = rrapdsl.verify("series", n=[3, 2, 2, 3, 3], r="0.77 0.86 0.90 0.71 0.78")
    >>> checked.holds, checked.results[0].verdict
    (True, 'suboptimal')
    """
    options = ProofOptions.from_arguments(locals())
    stop = Stop().within(time_limit)
    inputs = read_input(model, {}, design, DesignLists(n, r, units, choices), claim, method)
    if options.certificate and isinstance(design, str | os.PathLike):
        check_certifiable(inputs.model, options.certificate, [Path(design)])
    verification = run_verify(inputs, options, stop, ProgressTracker())
    raise_if_contradicted(verification.cross_check)
    return verification


def run_verify(
    inputs: VerifyInput, options: ProofOptions, stop: Stop, progress: ProgressTracker
) -> Verification:
    """Give each case its verdict, from one proof for each method that the cases use."""
    model = inputs.model
    methods = [method for method in METHODS if any(case.method == method for case in inputs.cases)]
    if options.certificate:
        check_certifiable(model, options.certificate)
        if len(methods) > 1:
            message = "a certificate is for one method, and these cases have several"
            raise refusal(message, "verify each method's rows on their own")
    proofs_stop = stop.within(stop.remaining / 2) if options.certificate else stop
    proof_count = len(methods) + 1 if options.cross_check else len(methods)
    checks: dict[str, _MethodCheck] = {}
    findings: dict[int, Finding] = {}
    for done, method in enumerate(methods):
        cases = {i: case for i, case in enumerate(inputs.cases) if case.method == method}
        share = proofs_stop.within(proofs_stop.remaining / (proof_count - done))
        checks[method] = _MethodCheck(Problem(model, method), options, share, progress)
        findings |= dict(zip(cases, checks[method].findings(list(cases.values())), strict=True))
    results = tuple(findings[index] for index in range(len(inputs.cases)))
    problem, proof = checks[methods[0]].problem, checks[methods[0]].proof
    bound, unreliability_bound = bound_figures(problem.goal, proof.bound)
    second = certification = None
    if options.cross_check:
        second = run_cross_check(problem, proof, options, proofs_stop, progress)
    if options.certificate:
        impossible = _nearest_impossible_loss(problem, inputs.cases, results)
        certification = certify(
            problem, proof, options.certificate, options.target_gap, stop, progress, impossible
        )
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
        proof_methods=proof.methods,
        cross_check=second,
        certificate=certification,
        stopped=_stop_reason(stop, checks.values()),
        notes=(*inputs.notes, *estimates),
        warnings=tuple(map(str, model_warnings(model))),
        model=model.source,
        title=model.title,
        method=methods[0],
        version=__version__,
        proofs={method: (each.problem, each.proof) for method, each in checks.items()},
    )


class _MethodCheck:
    """The proof of the optimum by one method, against which that method's cases are judged."""

    def __init__(
        self, problem: Problem, options: ProofOptions, stop: Stop, progress: ProgressTracker
    ) -> None:
        self.problem = problem
        self._gap = options.target_gap
        self._solver = options.solver
        self._prover = first_prover(problem, "milp" if options.needs_milp else "auto", options)
        self._stop = stop
        self._progress = progress
        self.proof = self._prove(self._gap)
        self.cut_short = False

    def findings(self, cases: Sequence[Case]) -> list[Finding]:
        """Judge each design or claim, first tightening the bound if one needs that."""
        roundings = []
        for done, case in enumerate(cases):
            self._progress(f"checking {case.label}", done / len(cases))
            roundings.append(self._check_rounding(case))
        pairs = list(zip(cases, roundings, strict=True))
        needed_gap = min(self._gap_to_settle(case, rounding) for case, rounding in pairs)
        if self.proof.stopped == "finished" and needed_gap < math.inf:
            tighter = self._prove(
                max(needed_gap / 2, self._gap * _TIGHTEST_GAP_SHARE), self.proof.best
            )
            self.proof = self.proof.merge(tighter)
        return [self._rules.finding(case, rounding) for case, rounding in pairs]

    @property
    def _rules(self) -> VerdictRules:
        """The rules for verdicts, by the proof as it stands."""
        return VerdictRules(self.problem, self.proof, self._gap)

    def _prove(self, gap: float, start: Evaluation | None = None) -> Proof:
        """Prove the optimum to within `gap`, from a known design if there is one."""
        watch = self._progress.watch_proof(self.problem.goal, [])
        request = ProofRequest(
            gap=gap,
            stop=self._stop_for_one_proof(),
            start=start,
            progress=watch,
            solver=self._solver,
        )
        return prove(self.problem, request, self._prover)

    def _stop_for_one_proof(self) -> Stop:
        """Return the deadline of the next proof, which leaves some time for those after it."""
        limited = self._stop.deadline < math.inf
        return self._stop.within(self._stop.remaining * _PROOF_SHARE if limited else PROOF_SECONDS)

    def _check_rounding(self, case: Case) -> RoundingCheck | None:
        """Seek the best feasible design that rounds to the user's, or return None if given none.

        An exact search is run only where the verdict depends on it.
        """
        if case.given is None:
            return None
        rounding = RoundingCheck(self.problem, case.given)
        rules, best = self._rules, self.proof.best
        if rounding.infeasible:
            return rounding
        may_be_optimal = rules.rivals_best(rounding.least_loss)
        if best is not None and may_be_optimal:
            rounding.try_toward(best.design)
        if rounding.witness is None or (
            may_be_optimal and not rules.is_optimal(rounding.witness.loss)
        ):
            rounding.search(self._gap * _TIGHTEST_GAP_SHARE, self._stop_for_one_proof())
            self.cut_short |= not rounding.searched
        if rounding.witness is not None:
            check_bound(self.problem, self.proof.bound, rounding.witness)
            if best is None or rounding.witness.loss < best.loss:
                self.proof = replace(self.proof, best=rounding.witness)
        return rounding

    def _gap_to_settle(self, case: Case, rounding: RoundingCheck | None) -> float:
        """Return how small the proof's gap must be to decide if a design or claim is optimal.

        It is inf unless the value is within tolerance of the best design, but not of the bound.
        """
        rules, best = self._rules, self.proof.best
        if rounding is not None:
            loss = rounding.witness.loss if rounding.witness else math.inf
        else:
            loss = claimed_losses(self.problem, case.claim)[0] if case.claim else math.inf
        if best is None or not rules.rivals_best(loss) or rules.is_optimal(loss):
            return math.inf
        return self._gap - self.problem.goal.gap(max(loss, best.loss), best.loss)


def _nearest_impossible_loss(
    problem: Problem, cases: Sequence[Case], findings: Sequence[Finding]
) -> float:
    """Return the least ambitious of the claims judged impossible, as a value to be minimised.

    A certificate that rules it out refutes them all. Without such a claim it is -inf.
    """
    losses = (
        claimed_losses(problem, case.claim)[1]
        for case, finding in zip(cases, findings, strict=True)
        if case.claim and finding.verdict == "impossible"
    )
    return max(losses, default=-math.inf)


def _stop_reason(stop: Stop, checks: Iterable[_MethodCheck]) -> StopReason:
    """Say whether the verification finished, ran out of time, or was interrupted."""
    if stop.interrupt.is_set():
        return "interrupted"
    late = any(each.cut_short or each.proof.stopped != "finished" for each in checks)
    return "time limit" if late else "finished"
