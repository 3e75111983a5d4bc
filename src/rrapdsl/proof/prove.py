"""Choose a prover from the model's shape, run it, and check what it says."""

import math
from typing import Literal

from rrapdsl.model.diagnostics import InternalError, refusal
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.proof.choices import Menu, list_choices
from rrapdsl.proof.ledger import Ledger
from rrapdsl.proof.result import Proof, Request

Prover = Literal["auto", "milp", "boxes"]

_LONG_SERIES = 10


def prove(problem: Problem, request: Request, prover: Prover = "auto") -> Proof:
    """The best design that can be found, and a bound that no feasible design beats."""
    return _prove(problem, request, prover, None)[0]


def prove_and_export(
    problem: Problem, request: Request, suffix: Literal[".lp", ".mps"]
) -> tuple[Proof, str]:
    """A proof by the relaxation, and the text of its last program for any other solver."""
    return _prove(problem, request, "milp", suffix)


def check_bound(problem: Problem, bound: float, design: Evaluation) -> None:
    """Raise `InternalError` if a feasible design beats the bound by more than its own rounding."""
    if design.feasible and design.loss < bound - 1e-13 * min(abs(bound), abs(design.loss)):
        claim = "no design is feasible"
        if bound < math.inf:
            claim = f"none is better than {problem.goal.objective(bound)!r}"
        raise InternalError(
            f"a feasible design reaches {design.objective!r}, but the proof says that {claim}"
        )


def _prove(
    problem: Problem, request: Request, prover: Prover, suffix: str | None
) -> tuple[Proof, str]:
    ledger = Ledger(problem)
    menus = list_choices(ledger, request.stop)
    view = None
    if menus is None:
        start = request.start if request.start and request.start.feasible else None
        floor = 0.0 if problem.goal.reliability_alone else -math.inf
        proof = Proof(start, floor, request.stop.reason, prover)
    elif not all(map(len, menus)):
        proof = Proof(None, math.inf, "finished", prover)
    elif _by_boxes(problem, menus, request, prover):
        from rrapdsl.proof.boxes.search import prove_by_boxes

        proof = prove_by_boxes(ledger, menus, request)
    else:
        from rrapdsl.proof.relaxation.prover import RelaxationProver

        relaxing = RelaxationProver(ledger, menus, request)
        proof = relaxing.prove()
        view = relaxing.final_view() if suffix else None
    for design in (proof.best, request.start):
        if design:
            check_bound(problem, proof.bound, design)
    if suffix is None:
        return proof, ""
    from rrapdsl.proof.relaxation.export import export

    return proof, export(problem, view, proof, suffix)


def _by_boxes(problem: Problem, menus: list[Menu], request: Request, prover: Prover) -> bool:
    continuous = [
        component
        for component, menu in zip(problem.model.components, menus, strict=True)
        if menu.open.any()
    ]
    if prover == "boxes" and continuous:
        raise refusal(
            f"the boxes prover needs finitely many choices, but the r of `{continuous[0].name}` "
            "is a range that a resource depends on",
            "use the prover `milp` or `auto`",
            continuous[0].location,
        )
    if prover != "auto" or continuous:
        return prover == "boxes"
    deciding = sum(len(menu) > 1 for menu in menus)
    return problem.diagram.series is None or deciding <= _LONG_SERIES or request.gap == 0
