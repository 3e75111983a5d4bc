"""`rrapdsl models`."""

import sys
from typing import Annotated

from typer import Argument

from rrapdsl.cli.options import JsonOption, complete_model
from rrapdsl.cli.running import Exit, deliver
from rrapdsl.report.terminal import write


def models(
    name: Annotated[
        str | None,
        Argument(metavar="[NAME]", help="Print this model's text.", autocompletion=complete_model),
    ] = None,
    as_json: JsonOption = False,
) -> Exit:
    """List the built-in models with their optima, or print one."""
    from rrapdsl.report.text.outline import library_page
    from rrapdsl.tasks.outline import builtin_model, library

    if name is None:
        found = library()
        return deliver(found.to_dict() if as_json else library_page(found))
    one = builtin_model(name)
    if as_json:
        return deliver(one.to_dict())
    write(one.text, sys.stdout)
    return Exit.DONE
