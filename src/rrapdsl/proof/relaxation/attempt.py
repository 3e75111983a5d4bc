"""Give a relaxation the link that suits the system, and search it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from rrapdsl.proof.choices import Menu
from rrapdsl.proof.ledger import Ledger
from rrapdsl.proof.relaxation.blocks import series_of_blocks
from rrapdsl.proof.relaxation.levels import Levels
from rrapdsl.proof.relaxation.link import Link
from rrapdsl.proof.relaxation.network_link import NetworkLink
from rrapdsl.proof.relaxation.relaxation import Relaxation
from rrapdsl.proof.relaxation.rounds import Rounds
from rrapdsl.proof.relaxation.series_link import SeriesLink
from rrapdsl.proof.relaxation.tree import Tree
from rrapdsl.proof.result import Proof, Request


@dataclass(frozen=True)
class Attempt:
    proof: Proof
    relaxation: Relaxation
    levels: Levels


def prove_by_relaxation(
    search: type[Rounds] | type[Tree], ledger: Ledger, menus: Sequence[Menu], request: Request
) -> Attempt:
    def attempt(link: Link, request: Request, known: float | None = None) -> Attempt:
        relaxation = Relaxation(ledger, menus, link, request.stop)
        levels = Levels(ledger.problem, request, link, known)
        return Attempt(search(relaxation, levels).prove(), relaxation, levels)

    diagram = ledger.problem.diagram
    singles, blocks = series_of_blocks(diagram)
    if singles.any() or len(blocks) != 1:
        return attempt(SeriesLink(singles, blocks), request)
    link = NetworkLink(diagram)
    first = attempt(link, request)
    best = first.proof.best
    if first.levels.closed or request.stop.due or not best or link.suits(best.reliability):
        return first
    again = replace(request, start=best)
    return attempt(SeriesLink(singles, blocks), again, first.proof.bound)
