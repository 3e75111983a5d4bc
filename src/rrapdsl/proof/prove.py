"""Choose a prover from the model's shape, run it, and check what it says."""

import math
from typing import Literal

from rrapdsl.model.diagnostics import InternalError
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.proof.boxes.search import prove_by_boxes
from rrapdsl.proof.choices import Menu, list_choices
from rrapdsl.proof.ledger import Ledger
from rrapdsl.proof.relaxation.levels import Levels
from rrapdsl.proof.relaxation.relaxation import Relaxation
from rrapdsl.proof.relaxation.rounds import Rounds
from rrapdsl.proof.relaxation.tree import Tree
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
    view, level = None, -math.inf
    if menus is None:
        start = request.start if request.start and request.start.feasible else None
        floor = 0.0 if problem.goal.reliability_alone else -math.inf
        proof = Proof(start, floor, request.stop.reason, prover)
    elif not all(map(len, menus)):
        proof = Proof(None, math.inf, "finished", prover)
    elif _by_boxes(problem, menus, request, prover):
        proof = _branch_and_bound(ledger, menus, request)
    else:
        relaxation, levels = _relax(ledger, menus, request)
        proof = Rounds(relaxation, levels).prove()
        if suffix:
            relaxation.ruled_out = []
            view, level = relaxation.view(levels.upper, levels.bound), levels.bound
    for design in (proof.best, request.start):
        if design:
            check_bound(problem, proof.bound, design)
    if suffix is None:
        return proof, ""
    from rrapdsl.proof.relaxation.export import export

    return proof, export(problem, view, level, suffix)


def _by_boxes(problem: Problem, menus: list[Menu], request: Request, prover: Prover) -> bool:
    if prover != "auto":
        return prover == "boxes"
    deciding = sum(len(menu) > 1 for menu in menus)
    exactly = request.gap == 0 and not any(menu.open.any() for menu in menus)
    return problem.diagram.series is None or deciding <= _LONG_SERIES or exactly


def _branch_and_bound(ledger: Ledger, menus: list[Menu], request: Request) -> Proof:
    if any(menu.open.any() for menu in menus):
        return Tree(*_relax(ledger, menus, request)).prove()
    return prove_by_boxes(ledger, menus, request)


def _relax(ledger: Ledger, menus: list[Menu], request: Request) -> tuple[Relaxation, Levels]:
    relaxation = Relaxation(ledger, menus)
    relaxation.mesh.cut_up_poles(request.stop)
    return relaxation, Levels(ledger.problem, request)
