"""Write docs/reference/claims.md: every value in models/claims.csv, judged by `verify`.

Run it from the project's root: python scripts/claims_page.py
"""

import csv
from collections import Counter
from itertools import groupby
from pathlib import Path

import rrapdsl
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.kernel import Proof
from rrapdsl.tasks.formatting import objective_text
from rrapdsl.tasks.results.verification import Finding

ROOT = Path(__file__).parents[1]
CLAIMS = ROOT / "models" / "claims.csv"
PAGE = ROOT / "docs" / "reference" / "claims.md"

INTRODUCTION = """\
# Published claims

Each row is a value or a design that was printed in a paper, beside the optimum of the same model,
proven to a gap of 1e-6. The verdicts are those of [`verify`](commands.md#verify), which allows
every printed number one unit of its last place. They are about the models as
[models.md](models.md) states them. `python scripts/claims_page.py` writes this page from
[claims.csv](../../models/claims.csv). To check one model's rows yourself:

```sh
rrapdsl verify series_parallel models/claims.csv
```

Of the {count} rows, {tally}.
A row that is labelled with another author is as the paper in the heading reprints it. MPI is
(R_optimum - R) / (1 - R), the share of the design's unreliability that the optimum removes.
"""
HEADER = """\
| model | label | published | proven optimum | verdict | arithmetic |
|---|---|---|---|---|---|"""

Judged = tuple[dict[str, str], Finding, Problem, Proof]


def published() -> list[dict[str, str]]:
    with CLAIMS.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def judge(name: str) -> list[Judged]:
    """The rows about one model, each with its finding and the proof behind it."""
    checked = rrapdsl.verify(name, CLAIMS)
    if checked.stopped != "finished":
        raise SystemExit(f"the proof of {name} did not finish")
    rows = [row for row in published() if row["model"] == name]
    pairs = zip(rows, checked.results, strict=True)
    return [(row, finding, *checked.proofs[finding.method]) for row, finding in pairs]


def table_row(row: dict[str, str], finding: Finding, problem: Problem, proof: Proof) -> str:
    assert proof.best is not None
    method = "" if finding.method == "decomposition" else f" by {finding.method}"
    optimum = objective_text(problem.goal, proof.best.loss)
    claim = finding.claim or "a design only"
    cells = (f"`{row['model']}`{method}", finding.label, claim, optimum, finding.verdict)
    return f"| {' | '.join(cells)} | {finding.reason} |"


def page() -> str:
    names = dict.fromkeys(row["model"] for row in published())
    judged = [each for name in names for each in judge(name)]
    counts = Counter(finding.verdict for _, finding, _, _ in judged)
    *most, last = (f"{count} are {verdict}" for verdict, count in counts.most_common())
    lines = [INTRODUCTION.format(count=len(judged), tally=f"{', '.join(most)} and {last}")]
    judged.sort(key=lambda each: each[0]["source"][-4:])
    for source, rows in groupby(judged, key=lambda each: each[0]["source"]):
        lines += [f"## {source}", "", HEADER, *(table_row(*each) for each in rows), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
