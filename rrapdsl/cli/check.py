"""`rrapdsl check`."""

from rrapdsl.cli.options import JsonOption, ModelArgument, SetOption
from rrapdsl.cli.running import Exit, deliver, open_model


def check(source: ModelArgument, settings: SetOption = None, as_json: JsonOption = False) -> Exit:
    """Read and validate a model, without solving it."""
    from rrapdsl.report.text.outline import outline_page
    from rrapdsl.tasks.outline import check as check_model

    model = open_model(source, settings)
    outline = check_model(model)
    return deliver(outline.to_dict() if as_json else outline_page(outline, model))
