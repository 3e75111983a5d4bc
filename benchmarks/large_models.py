"""Time and memory of `check` and `analyze` on large models, and of refusals past the limits.

    python benchmarks/large_models.py

Each figure is of a whole process: CPU seconds and peak resident memory. Needs Linux or macOS; on
Linux every run is held to 2 GB of address space.
"""

import os
import resource
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

MEMORY_CAP = 2 * 2**30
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


def fuzzy_series(size: int, folder: Path) -> str:
    text = inline_series(size, folder).replace("sum(w *", "sum(mass *")
    return text + "default mass = tri(0.9 * w, w, 1.2 * w)\ncredibility 0.9\n"


def ladder(size: int, folder: Path) -> str:
    rungs = size // 3
    steps = [(f"a{i},a{i + 1}", f"b{i},b{i + 1}", f"a{i + 1},b{i + 1}") for i in range(rungs)]
    edges = ["a0,b0", *(edge for step in steps for edge in step)]
    (folder / "links.csv").write_text("from,to,alpha,w\n" + "".join(f"{e},1e-5,2\n" for e in edges))
    return f'system network from a0 to b{rungs} {{ edges from "links.csv" }}{GOALS}'


def doubling_formula(folder: Path) -> str:
    steps = "".join(f"default x{i + 1} = x{i} * x{i}\n" for i in range(60))
    return f"{ONE_PART}default x0 = n\n{steps}minimize sum(x60)"


def repeated(piece: str, times: int, folder: Path) -> str:
    return "param x = 1" + piece * times


def many_units(folder: Path) -> str:
    return "component a { r = 0.9, n in 1 .. 1e9 }\nsystem a"


def many_components(size: int, folder: Path) -> str:
    return pairs_from_csv(size, folder).split("system")[0] + "system c1"


def many_cells(folder: Path) -> str:
    (folder / "parts.csv").write_text(("name" + ",x" * 99 + "\n") * 40_000)
    return 'components from "parts.csv"\nsystem series(all)'


def large_vote(folder: Path) -> str:
    return inline_series(4_000, folder).replace("series(all)", "kofn(2000, all)")


def grid(side: int, folder: Path) -> str:
    steps = [(i, i + side) for i in range(side * (side - 1))]
    steps += [(i, i + 1) for i in range(side * side) if (i + 1) % side]
    lines = "".join(f"{tail},{head},1e-5,2\n" for tail, head in steps)
    (folder / "links.csv").write_text("from,to,alpha,w\n" + lines)
    return f'system network from 0 to {side * side - 1} {{ edges from "links.csv" }}{GOALS}'


def many_levels(folder: Path) -> str:
    return inline_series(6_000, folder).replace("1 .. 5", "1 .. 1000")


def many_mixtures(folder: Path) -> str:
    options = "".join(f"a | {i} | 0.{50 + i} | {1 + i}\n" for i in range(30))
    return (
        f"components {{\nname | option | r | w\n{options}}}\ndefault mixing = true\n"
        "default n in 1 .. 30\nsystem a\nmaximize reliability\nsubject to sum(w * n^2) <= 2000"
    )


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
    "series, fuzzy weights": fuzzy_series,
    "ladder network, CSV": ladder,
}
# Each with the command that meets the limit.
EXCESSES: dict[str, tuple[str, Callable[[Path], str]]] = {
    "a file of 20 MB": ("check", partial(repeated, "#", 20_000_000)),
    "a formula of 4 million signs": ("check", partial(repeated, "+1", 2_000_000)),
    "100,000 nested brackets": ("check", partial(repeated, "(", 100_000)),
    "a number of a million digits": ("check", partial(repeated, "7", 1_000_000)),
    "a formula that doubles 60 times": ("check", doubling_formula),
    "1,000 sums over 10,000 components": ("check", many_terms),
    "n up to a billion": ("check", many_units),
    "60,000 components": ("check", partial(many_components, 60_000)),
    "a CSV of 200,000 rows": ("check", partial(many_components, 200_000)),
    "a CSV of 4 million cells": ("check", many_cells),
    "a workbook that unzips to 200 MB": ("check", workbook_bomb),
    "2,000 out of 4,000": ("check", large_vote),
    "an 11 × 11 grid": ("check", partial(grid, 11)),
    "a 70 × 70 grid": ("check", partial(grid, 70)),
    "the paths of a 7 × 7 grid": ("solve --method paths", partial(grid, 7)),
    "6,000 components with n up to 1,000": ("solve", many_levels),
    "30 options mixed in up to 30 units": ("solve", many_mixtures),
}


def cap_memory() -> None:
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))


def save(model: Path, write: Callable[[Path], str]) -> None:
    model.write_text(write(model.parent))


def measure(command: str, model: Path, expected_exit: int) -> tuple[float, float]:
    """CPU seconds and megabytes of one run."""
    arguments = [sys.executable, "-m", "rrapdsl", *command.split(), str(model), "--json"]
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(arguments, stdout=output, stderr=output, preexec_fn=cap_memory)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        printed = output.read(2_000).decode(errors="replace")
    if process.returncode != expected_exit or (expected_exit and "limit" not in printed):
        raise SystemExit(f"{command} ended with {process.returncode}:\n{printed}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return usage.ru_utime + usage.ru_stime, megabytes


def main() -> None:
    # A child's peak memory starts at ours, so another process writes the inputs.
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as writer:
        model = Path(name, "model.rrap")
        print("| model | command | 1,000 components | 10,000 components | ratio of times |")
        print("|---|---|---|---|---|")
        for shape, write in SHAPES.items():
            for command in ("check", "analyze"):
                runs = []
                for size in SIZES:
                    writer.submit(save, model, partial(write, size)).result()
                    runs.append(measure(command, model, 0))
                cells = " | ".join(f"{seconds:.2f} s, {size:.0f} MB" for seconds, size in runs)
                print(f"| {shape} | `{command}` | {cells} | {runs[1][0] / runs[0][0]:.1f} |")
        print("\n| past a limit | refused in |\n|---|---|")
        for excess, (command, write_excess) in EXCESSES.items():
            writer.submit(save, model, write_excess).result()
            seconds, megabytes = measure(command, model, 2)
            print(f"| {excess} | {seconds:.2f} s, {megabytes:.0f} MB |")


if __name__ == "__main__":
    main()
