"""Arguments and options that several commands take."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rrapdsl.model.model import Method
from rrapdsl.support.diagnostics import Location, refusal

# Written out, because importing the catalogue would make `--help` wait for numpy.
METAHEURISTICS = "fa, cs, pso, sso, psso, ga, adap-pso"


def complete_model(incomplete: str) -> list[str]:
    """Built-in names. Where none fits, the shell offers files."""
    from rrapdsl.tasks.loading import builtin_paths

    local = sorted(path.name for path in Path().glob("*.rrap"))
    return [name for name in (*local, *builtin_paths()) if name.startswith(incomplete)]


ModelArgument = Annotated[
    str,
    Argument(
        metavar="MODEL",
        help="A .rrap file, an Open-PSA fault tree, or the name of a built-in model.",
        autocompletion=complete_model,
    ),
]
SetOption = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Override a param. Repeatable.")
]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON document instead of text.")]
MethodOption = Annotated[
    Method | None,
    Option(
        help="How reliability is reckoned: exactly (the default), "
        "or by the upper estimate from paths or the lower one from cuts."
    ),
]
GapOption = Annotated[
    float | None,
    Option(metavar="SHARE", help="The relative gap that counts as optimal (default 1e-6)."),
]
TimeLimitOption = Annotated[
    float | None,
    Option(metavar="SECONDS", help="For the whole command. Without it, a proof gets 60 s."),
]
CertificateOption = Annotated[
    Path | None, Option(metavar="FILE", help="Also write why the bound holds, for `audit`.")
]
HtmlOption = Annotated[
    Path | None, Option(metavar="FILE.html", help="Also write a report that works offline.")
]


def _xlsx_name(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() != ".xlsx":
        raise refusal("--xlsx writes a workbook", "end the name in .xlsx", Location(str(path)))
    return path


XlsxOption = Annotated[
    Path | None,
    Option(
        metavar="FILE.xlsx",
        help="Also write the report's tables as a workbook.",
        callback=_xlsx_name,
    ),
]
BomOption = Annotated[
    bool, Option("--bom", help="Start CSV files with the mark that tells Excel they are UTF-8.")
]
NOption = Annotated[
    str | None, Option("--n", metavar="3,3,2", help="Each component's number of units.")
]
ROption = Annotated[
    str | None, Option("--r", metavar="0.82,0.85,0.91", help="Each component's unit reliability.")
]
UnitsOption = Annotated[
    list[str] | None,
    Option(metavar="pump=A:2,B:1", help="A component's units of each option. Repeatable."),
]
SolverOption = Annotated[
    str | None,
    Option(metavar="NAME", help="Give the integer programs to this solver: highs, cbc, glpk, ..."),
]
CrossCheckOption = Annotated[
    bool, Option("--cross-check", help="Prove it a second time, by the other prover, and compare.")
]
ChooseOption = Annotated[
    list[str] | None,
    Option(metavar="pump.k=2", help="Another decision of a component or a block. Repeatable."),
]


def assignments(flag: str, given: Iterable[str] | None) -> dict[str, str]:
    """The values of a repeatable `NAME=VALUE` option."""
    values: dict[str, str] = {}
    for text in given or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise refusal(f"{flag} cannot be `{text}`", f"write {flag} NAME=VALUE")
        if name in values:
            raise refusal(f"{flag} gives `{name}` twice", "keep one")
        values[name] = value
    return values
