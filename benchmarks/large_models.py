"""Time and memory of `check` and `analyze` on large models, and of refusals past the limits.

    python benchmarks/large_models.py

Each figure is of a whole process: CPU seconds and peak resident memory. Needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

from rrapdsl.language import limits

SIZES = (1_000, 10_000)
GOALS = """
default r in 0.5 .. 0.999999
default n in 1 .. 5
resource cost = sum(alpha * (-1000 / ln(r))^1.5 * (n + exp(n / 4)))
resource weight = sum(w * n * exp(n / 4))
maximize reliability
subject to { cost <= 1e6, weight <= 1e6 }
"""
ONE_PART = "component a { r = 0.9, n in 1 .. 3 }\nsystem a\n"


def rows(size: int, separator: str) -> str:
    lines = [("name", "alpha", "w")]
    lines += [(f"c{i}", f"{1 + i % 97}e-6", str(1 + i % 13)) for i in range(size)]
    return "\n".join(separator.join(line) for line in lines)


def inline_series(size: int, folder: Path) -> str:
    return f"components {{\n{rows(size, ' | ')}\n}}\nsystem series(all){GOALS}"


def pairs_from_csv(size: int, folder: Path) -> str:
    (folder / "parts.csv").write_text(rows(size, ","))
    pairs = ", ".join(f"parallel(c{i}, c{i + 1})" for i in range(0, size, 2))
    return f'components from "parts.csv"\nsystem series({pairs}){GOALS}'


def ladder(size: int, folder: Path) -> str:
    rungs = size // 3
    steps = [(f"a{i},a{i + 1}", f"b{i},b{i + 1}", f"a{i + 1},b{i + 1}") for i in range(rungs)]
    edges = ["a0,b0", *(edge for step in steps for edge in step)]
    (folder / "links.csv").write_text("from,to,alpha,w\n" + "".join(f"{e},1e-5,2\n" for e in edges))
    return f'system network from a0 to b{rungs} {{ edges from "links.csv" }}{GOALS}'


def doubling_formula(folder: Path) -> str:
    steps = "".join(f"default x{i + 1} = x{i} * x{i}\n" for i in range(60))
    return f"{ONE_PART}default x0 = n\n{steps}minimize sum(x60)"


def many_components(folder: Path) -> str:
    return pairs_from_csv(4 * limits.COMPONENTS, folder).split("system")[0] + "system c1"


def many_terms(folder: Path) -> str:
    return inline_series(10_000, folder) + "subject to sum(w * n + alpha * n^2) <= 1e6\n" * 1_000


def workbook_bomb(folder: Path) -> str:
    with (
        zipfile.ZipFile(folder / "parts.xlsx", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(200):
            member.write(b" " * 1_000_000)
    return 'components from "parts.xlsx"\nsystem series(all)'


SHAPES: dict[str, Callable[[int, Path], str]] = {
    "series, inline table": inline_series,
    "series of pairs, CSV": pairs_from_csv,
    "ladder network, CSV": ladder,
}
EXCESSES: dict[str, Callable[[Path], str]] = {
    "a formula of 4 million signs": lambda _: "param x = 1" + "+1" * 2_000_000,
    "100,000 nested brackets": lambda _: "param x = " + "(" * 100_000 + "1" + ")" * 100_000,
    "a formula that doubles 60 times": doubling_formula,
    "1,000 sums over 10,000 components": many_terms,
    "n up to a billion": lambda _: "component a { r = 0.9, n in 1 .. 1e9 }\nsystem a",
    "a workbook that unzips to 200 MB": workbook_bomb,
    # A child's peak memory starts at ours, so the inputs that are large to write come last.
    "200,000 components": many_components,
    "a file of 20 MB": lambda _: "#" * 20_000_000,
}


def measure(command: str, model: Path, expected_exit: int) -> tuple[float, float]:
    """CPU seconds and megabytes of one run."""
    arguments = [sys.executable, "-m", "rrapdsl", command, str(model), "--json"]
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(arguments, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        printed = output.read(2_000).decode(errors="replace")
    if process.returncode != expected_exit or (expected_exit and "limit" not in printed):
        raise SystemExit(f"{command} ended with {process.returncode}:\n{printed}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return usage.ru_utime + usage.ru_stime, megabytes


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model = folder / "model.rrap"
        print("| model | command | 1,000 components | 10,000 components | ratio of times |")
        print("|---|---|---|---|---|")
        for shape, write in SHAPES.items():
            for command in ("check", "analyze"):
                runs = []
                for size in SIZES:
                    model.write_text(write(size, folder))
                    runs.append(measure(command, model, 0))
                cells = " | ".join(f"{seconds:.2f} s, {size:.0f} MB" for seconds, size in runs)
                print(f"| {shape} | `{command}` | {cells} | {runs[1][0] / runs[0][0]:.1f} |")
        print("\n| past a limit | refused in |\n|---|---|")
        for excess, write_excess in EXCESSES.items():
            model.write_text(write_excess(folder))
            seconds, megabytes = measure("check", model, 2)
            print(f"| {excess} | {seconds:.2f} s, {megabytes:.0f} MB |")


if __name__ == "__main__":
    main()
