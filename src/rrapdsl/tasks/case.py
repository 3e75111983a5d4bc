"""One thing to verify: a design, a claimed objective, or both."""

from dataclasses import dataclass

from rrapdsl.model.model import Method
from rrapdsl.tasks.proposal import Proposal
from rrapdsl.tasks.typed import Figure


@dataclass(frozen=True)
class Case:
    label: str
    method: Method
    proposal: Proposal | None
    claim: Figure | None
