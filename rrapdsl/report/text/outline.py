"""What `check` and `models` print."""

from rrapdsl.model.model import Model
from rrapdsl.report.links import networks
from rrapdsl.report.terminal import Page
from rrapdsl.report.wording import counted
from rrapdsl.tasks.results.outline import Library, Outline


def outline_page(outline: Outline, model: Model) -> Page:
    page = Page()
    if outline.warnings:
        warnings = counted(len(outline.warnings), "warning")
        page.verdict(f"Valid, with {warnings}: {outline.title}", "doubtful")
    else:
        page.verdict(f"Valid: {outline.title}", "good")
    twins = f", and {counted(len(outline.twins), 'twin')}" if outline.twins else ""
    decisions = [f"{count:,} {kind}" for kind, count in outline.decisions.items() if count]
    constraints = outline.constraints or ("none",)
    page.facts(
        [
            ["components", f"{len(outline.components):,}{twins}"],
            *(
                ["network", f"{counted(len(n.nodes), 'node')}, {counted(len(n.edges), 'link')}"]
                for n in networks(model)
            ),
            ["decisions", ", ".join(decisions) or "none"],
            ["resources", ", ".join(outline.resources) or "none"],
            ["objective", outline.objective or "none, so it can be analyzed but not solved"],
            *(["" if row else "constraints", text] for row, text in enumerate(constraints)),
        ]
    )
    return page


def library_page(library: Library) -> Page:
    page = Page()
    rows = []
    for entry in library.models:
        aim = "max R" if entry.objective == "maximize reliability" else "min sum"
        rows.append([entry.name, aim, f"{entry.optimum:#.8g}", entry.title])
    page.table(["name", "aim", "optimum", "system"], rows, align="<<>")
    page.paragraph(
        "max R: greatest reliability. min sum: least weighted sum of unreliability and resources.",
        "Print one with `rrapdsl models NAME`, or solve it with `rrapdsl solve NAME`.",
    )
    return page
