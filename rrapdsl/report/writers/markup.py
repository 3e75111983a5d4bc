"""Write a document's tables as Markdown or LaTeX, for papers. A user's text stays text."""

import re
from collections.abc import Iterable

from rrapdsl.report.nodes import Document, Table
from rrapdsl.support.wording import escape_latex, printable

# An underscore inside a word is plain text in Markdown.
_MARKDOWN_SIGNS = re.compile(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])")
_NUMBER = re.compile(r"(?P<digits>(?:< )?-?[\d.]+(?: [-+] [\d.]+)?)(?:e(?P<power>[-+]?\d+))?")
_ROWS_ON_A_PAGE = 40


def markdown(document: Document) -> str:
    """Write each of a document's tables as Markdown, under its title."""
    return "\n".join(markdown_table(x) for x in document.items() if isinstance(x, Table))


def latex(document: Document) -> str:
    """Write each of a document's tables as LaTeX, after a comment that names the packages."""
    tables = (latex_table(x) for x in document.items() if isinstance(x, Table))
    return "\n".join(["% \\usepackage{booktabs,longtable}\n", *tables])


def markdown_table(table: Table) -> str:
    """Write a table with pipes, as GitHub reads it, under its title as a heading."""

    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(map(_escape_markdown, cells))} |"

    rule = line("---:" if side == ">" else "---" for side in table.align)
    lines = [f"## {_escape_markdown(table.title)}", "", line(table.header), rule]
    return "\n".join([*lines, *map(line, table.rows), ""])


def _escape_markdown(text: str) -> str:
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", printable(text))


def latex_table(table: Table) -> str:
    """Write a table for the package booktabs, and for longtable if it runs over a page."""
    columns = table.align.replace("<", "l").replace(">", "r")
    caption = rf"\caption{{{_escape_latex(table.title)}}}"
    head = [r"\toprule", " & ".join(map(_escape_latex, table.header)) + r" \\", r"\midrule"]
    body = [" & ".join(map(_latex_cell, row, table.align)) + r" \\" for row in table.rows]
    if len(body) > _ROWS_ON_A_PAGE:
        opening = [rf"\begin{{longtable}}{{{columns}}}", caption + r" \\", *head, r"\endhead"]
        closing = [r"\end{longtable}"]
    else:
        opening = [r"\begin{table}", r"\centering", caption, rf"\begin{{tabular}}{{{columns}}}"]
        opening += head
        closing = [r"\end{tabular}", r"\end{table}"]
    return "\n".join([*opening, *body, r"\bottomrule", *closing, ""])


def _escape_latex(text: str) -> str:
    return escape_latex(printable(text))


def _latex_cell(text: str, side: str) -> str:
    """Set a number in a right-aligned column as mathematics, and escape anything else."""
    figure = _NUMBER.fullmatch(text) if side == ">" else None
    if figure is None:
        return _escape_latex(text)
    power = rf" \times 10^{{{int(figure['power'])}}}" if figure["power"] else ""
    return f"${figure['digits']}{power}$"
