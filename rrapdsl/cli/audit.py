"""`rrapdsl audit`, and what the commands that write certificates share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from rrapdsl.cli.options import JsonOption, ModelArgument, SetOption, assignments
from rrapdsl.cli.running import Exit, deliver
from rrapdsl.report.text.diagnostics import report

if TYPE_CHECKING:
    from rrapdsl.tasks.results.proof import Certification


def audit(
    source: ModelArgument,
    file: Annotated[Path, Argument(metavar="FILE", help="What --certificate wrote.")],
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> Exit:
    """Check a certificate, without trusting the provers."""
    from rrapdsl.report.text.certificate import audit_page
    from rrapdsl.tasks.audit import audit_certificate
    from rrapdsl.tasks.loading import load

    model = load(source, assignments("--set", settings))
    report(model.warnings, "warning")
    found = audit_certificate(model, file)
    status = Exit.DONE if found.proven else Exit.NO
    return deliver(found.to_dict() if as_json else audit_page(found), status)


def with_certificate(status: Exit, made: "Certification | None") -> Exit:
    """A certificate that was asked for and not written counts as any other unwritten file."""
    return max(status, Exit.BAD_INPUT) if made and made.file is None else status
