"""`rrapdsl analyze`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from rrapdsl.cli.options import (
    ChooseOption,
    HtmlOption,
    JsonOption,
    MethodOption,
    ModelArgument,
    NOption,
    ROption,
    SetOption,
    UnitsOption,
    XlsxOption,
)
from rrapdsl.cli.running import Exit, check_outputs, deliver, open_model, report_files


def analyze(
    source: ModelArgument,
    n: NOption = None,
    r: ROption = None,
    units: UnitsOption = None,
    choose: ChooseOption = None,
    design: Annotated[
        Path | None, Option(metavar="RESULT.json", help="Take the design from a saved result.")
    ] = None,
    paths: Annotated[bool, Option("--paths", help="List the minimal paths.")] = False,
    cuts: Annotated[bool, Option("--cuts", help="List the minimal cuts.")] = False,
    polynomial: Annotated[
        bool, Option("--polynomial", help="Write the reliability polynomial, factored.")
    ] = False,
    expand: Annotated[bool, Option("--expand", help="Write it as a sum of products.")] = False,
    latex: Annotated[bool, Option("--latex", help="Write it in LaTeX.")] = False,
    method: MethodOption = None,
    html: HtmlOption = None,
    xlsx: XlsxOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> Exit:
    """Give minimal paths and cuts, the polynomial, and importance."""
    from rrapdsl.report.text.analysis import Section, analysis_page
    from rrapdsl.tasks.analyze import analyze

    model = open_model(source, settings)
    check_outputs(model, html, xlsx, inputs=[design] if design else [])
    analysis = analyze(
        model,
        design,
        n=n,
        r=r,
        units=units,
        choices=choose,
        method=method or "decomposition",
        expand=expand,
    )
    sections: dict[Section, bool] = {
        "paths": paths,
        "cuts": cuts,
        "polynomial": polynomial or expand or latex,
    }
    asked = [section for section, wanted in sections.items() if wanted]
    output = analysis.to_dict() if as_json else analysis_page(analysis, model, asked, latex)
    return deliver(output, files=report_files(analysis, html, xlsx))
