"""Check a certificate against a model, with none of the provers."""

import os
from pathlib import Path

from rrapdsl.audit.certificate import claim_sentence, read_certificate
from rrapdsl.audit.checker import NotProvenError, check
from rrapdsl.audit.supported import UnsupportedError
from rrapdsl.model.model import Method, Model
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.version import __version__
from rrapdsl.tasks.loading import ModelSource, as_model
from rrapdsl.tasks.results.proof import Audit


def audit_certificate(model: ModelSource, file: str | os.PathLike[str]) -> Audit:
    """Check that a certificate proves its bound for a model, without trusting the provers.

    Parameters
    ----------
    model : Model, str or path
        A model, the path of its file, or the name of a built-in model.
    file : str or path
        The certificate, as `certificate=` of `solve`, `bound` or `verify` wrote it.

    Returns
    -------
    Audit
        Whether the claim is `proven` and, if not, the `reason`.

    Raises
    ------
    ModelError
        If the model is bad, or the file is no certificate.

    Examples
    --------
    >>> import rrapdsl
    >>> solution = rrapdsl.bound("life_support_1", gap=0.01, certificate="proof.json")
    >>> rrapdsl.audit_certificate("life_support_1", "proof.json").proven
    True
    """
    loaded = as_model(model)
    certificate = read_certificate(Path(file))
    reason = None
    try:
        check(loaded, certificate)
    except NotProvenError as error:
        reason = str(error)
    except UnsupportedError as error:
        reason = f"the checker does not take a model with {error}"
    reason = reason or _refusal_by_solve(loaded, certificate.method)
    return Audit(
        proven=reason is None,
        claim=claim_sentence(loaded, certificate),
        reason=reason,
        bound=None if certificate.bound is None else float(certificate.bound),
        method=certificate.method,
        steps=len(certificate.steps),
        leaves=sum(step[0] == "leaf" for step in certificate.steps),
        file=os.fspath(file),
        model=loaded.source,
        title=loaded.title,
        overrides=dict(loaded.overrides),
        version=__version__,
    )


def _refusal_by_solve(model: Model, method: Method) -> str | None:
    """Say why `solve` refuses the model, if it does. No bound is vouched for on such a model."""
    from rrapdsl.problem.problem import Problem

    try:
        Problem(model, method)
    except ModelError as error:
        return f"`solve` refuses this model: {error.errors[0].message}"
    return None
