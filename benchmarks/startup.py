"""Time whole commands from an installed wheel, beside a Python that imports numpy, highspy, lark.

python benchmarks/startup.py [ROUNDS]

The wheel is built from this checkout, and installed in a temporary folder without its dependencies.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
BASELINE = "import numpy, highspy, lark"
COMMANDS = [
    "--help",
    "check series",
    "check bridge",
    "solve series",
    "solve bridge",
    "solve bridge --algo fa",
]


def wall_seconds(arguments: list[str], folder: str) -> float:
    """Time one Python process, which finds rrapdsl in the folder."""
    environment, began = os.environ | {"PYTHONPATH": folder}, time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, cwd=folder, env=environment)
    return time.perf_counter() - began


def main(rounds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        install = ["pip", "install", "--quiet", "--no-deps", "--target", folder, str(ROOT)]
        subprocess.run([sys.executable, "-m", *install], check=True)
        script = str(Path(folder, "bin", "rrapdsl"))
        processes = {f'python -c "{BASELINE}"': ["-c", BASELINE]}
        processes |= {f"rrapdsl {line}": [script, *line.split()] for line in COMMANDS}
        # Taking turns spreads any other load on the machine over all of them.
        samples = [[wall_seconds(x, folder) for x in processes.values()] for _ in range(rounds)]
    medians = [statistics.median(own) for own in zip(*samples, strict=True)]
    print("| process | seconds | multiple of the imports |")
    print("|---|--:|--:|")
    for name, seconds in zip(processes, medians, strict=True):
        print(f"| `{name}` | {seconds:.2f} | {seconds / medians[0]:.2f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 21)
