"""What results say of a proof: its status, its cross-check, its certificate and its audit."""

from dataclasses import dataclass, field
from typing import Literal

from rrapdsl.proof.kernel import ProverName
from rrapdsl.tasks.results.base import Result

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class CrossCheck:
    """The outcome of a second proof, by the prover that did not give the first.

    Attributes
    ----------
    prover : {"milp", "boxes"}
        The second proof's prover.
    solver : str
        The solver of the integer programs, in whichever of the two proofs had them.
    status : {"optimal", "feasible", "infeasible", "unknown"}
        What the second proof found.
    bound, gap : float or None
        Its bound on the objective, and its own gap.
    agrees : bool
        False if either proof's design beats the other's bound.
    loss_bound, contradiction
        For rrapdsl's own reports, and not stable.

    Examples
    --------
    >>> import rrapdsl
    >>> rrapdsl.solve("life_support_1", gap=0.01, cross_check=True).cross_check.agrees
    True
    """

    prover: ProverName
    solver: str
    status: Status
    bound: float | None
    gap: float | None
    agrees: bool
    loss_bound: float = field(repr=False)
    contradiction: str = field(repr=False)


@dataclass(frozen=True)
class Certification:
    """The certificate that was written, or the reason why there is none.

    Attributes
    ----------
    file, claim : str or None
        The certificate's path, and what it proves, in words.
    bound, gap : float or None
        The certified bound, and its gap to the best design.
    reason : str or None
        Why no certificate was written. The other fields are then None.

    Examples
    --------
    >>> import rrapdsl
    >>> written = rrapdsl.bound("life_support_1", gap=0.01, certificate="proof.json").certificate
    >>> written.file, written.reason
    ('proof.json', None)
    """

    file: str | None = None
    claim: str | None = None
    bound: float | None = None
    gap: float | None = None
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Audit(Result):
    """What `audit_certificate` returns: whether a certificate proves its claim.

    Attributes
    ----------
    proven : bool
        Whether the claim is proven for this model.
    claim : str
        The claim in words, with every digit.
    reason : str or None
        Where the proof fails, if it does.
    bound : float or None
        The claimed bound. It is None for a claim that no design is feasible.
    method : str
        How reliability was reckoned.
    steps, leaves : int
        The size of the certificate's proof.
    file : str
        The certificate's path.
    model, title : str
        The model's path or name, and its title.
    overrides : dict
        The params that were replaced, as text.
    version : str
        The release of rrapdsl.

    Examples
    --------
    >>> import rrapdsl
    >>> solution = rrapdsl.bound("life_support_1", gap=0.01, certificate="proof.json")
    >>> rrapdsl.audit_certificate("series", "proof.json").proven
    False
    """

    proven: bool
    claim: str
    reason: str | None
    bound: float | None
    method: str
    steps: int
    leaves: int
    file: str
    model: str
    title: str
    overrides: dict[str, str]
    version: str
