"""Fuzzes the readers of models, data files and designs: each input is read, or gets a diagnostic.

    pip install atheris
    python benchmarks/fuzz_language.py model -max_total_time=300
    python benchmarks/fuzz_language.py table -max_total_time=300
    python benchmarks/fuzz_language.py designs -max_total_time=300

Further arguments go to libFuzzer, which saves a failing input as `crash-...` in this directory.
"""

import pickle
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["rrapdsl"]):
    from rrapdsl.language import keywords
    from rrapdsl.language.reader import parse_model
    from rrapdsl.model.lives import SIGNATURES
    from rrapdsl.problem.crisp import CrispModel
    from rrapdsl.support.diagnostics import ModelError
    from rrapdsl.support.text_files import decode_text
    from rrapdsl.tasks.given.design import DesignLists
    from rrapdsl.tasks.verify.cases import read_input

ROOT = Path(__file__).parent.parent
SIGNS = (
    "..",
    "--",
    "->",
    "<=",
    ">=",
    "==",
    "≤",
    "−",
    "×",
    "²",
    "⁻",
    "1e308",
    "%",
    "all",
    "network",
)
TABLES = (
    b'name,option,r,cost,n,mixing\npump,A,0.9,2,1..3,true\npump,B,95%,"1,250.5",,\n',
    b"Parts\n\nName;q;Cost;redundancy\na;0,01;tri(1,5; 2; 3);cold\nb;1e-9;1 234,5;\n",
    b"from\tto\tcost\tr\ns\tt\t3\texp(-cost / 9)\ns\tu\t4\t0.5 .. 0.9\n",
)
READERS = (
    'components from "table.csv"\nsystem series(all)\nminimize sum(cost * n)',
    'system network among all { edges from "table.csv" }\nsubject to sum(n) <= total(cost)',
)
DESIGNS = (
    b'label,claim,n,r,units\nx,0.9990,"2,1",0.8,pump=A:2\ny,1 - 2e-9,,,\n',
    b"Table 3\nmethod;n1;n_valve;r2;units\npaths;3;1;0,85;pump=A:2,B:1\n",
    b'{"format": 1, "objective": 0.9, "digest": "0", "method": "cuts", "overrides": {"T": "1"},'
    b' "design": {"pump": {"n": 2, "units": {"A": 2}}, "valve": {"n": 1, "r": 0.8, "q": 0.2}}}',
)
PLANT = parse_model("""
    components {
      name  | option | r          | n      | mixing
      pump  | A      | 0.9        | 1 .. 3 | true
      pump  | B      | 0.8        |        |
      valve |        | 0.5 .. 0.9 | 0 .. 2 |
    }
    system series(all)
    maximize reliability
""")


def read(text: str, folder: Path) -> None:
    try:
        model = parse_model(text, folder=folder, lives=SIGNATURES)
        pickle.dumps(model)
        CrispModel(model)
    except ModelError as error:
        assert error.errors and all(each.hint and each.location for each in error.errors)


def fuzz_model(data: bytes, folder: Path) -> None:
    try:
        text = decode_text(data, "model.rrap")
    except ModelError:
        return
    # A file's name could otherwise lead out of the scratch folder.
    if not any('"' in line and "from" in line and "/" in line for line in text.split("\n")):
        read(text, folder)


def fuzz_table(data: bytes, folder: Path) -> None:
    (folder / "table.csv").write_bytes(data)
    for text in READERS:
        read(text, folder)


def fuzz_designs(data: bytes, folder: Path) -> None:
    (folder / "designs").write_bytes(data)
    try:
        read_input(PLANT, {}, folder / "designs", DesignLists(), None, None)
    except ModelError as error:
        assert error.errors and all(each.hint and each.location for each in error.errors)


def main() -> None:
    models = [
        *ROOT.glob("models/*.rrap"),
        *ROOT.glob("examples/**/*.rrap"),
        *ROOT.glob("tests/**/*.rrap"),
    ]
    targets = {
        "model": (fuzz_model, [path.read_bytes() for path in models]),
        "table": (fuzz_table, TABLES),
        "designs": (fuzz_designs, DESIGNS),
    }
    if len(sys.argv) < 2 or sys.argv[1] not in targets:
        raise SystemExit(__doc__)
    target, seeds = targets[sys.argv[1]]
    words = (
        *keywords.STATEMENTS,
        *keywords.CONNECTIVES,
        *keywords.PREFIXES,
        *keywords.GATES,
        *keywords.ASSEMBLIES,
        *keywords.MEASURES,
        *SIGNATURES,
        *keywords.FUNCTIONS,
        *keywords.ATTRIBUTES,
        *keywords.VALUES,
        *SIGNS,
    )
    with tempfile.TemporaryDirectory() as name:
        folder, corpus, dictionary = Path(name), Path(name, "corpus"), Path(name, "words")
        corpus.mkdir()
        for index, seed in enumerate(seeds):
            (corpus / str(index)).write_bytes(seed)
        escaped = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in words)
        dictionary.write_text("".join(f'"{word}"\n' for word in escaped))
        options = [
            str(corpus),
            f"-dict={dictionary}",
            "-max_len=2000",
            "-timeout=20",
            *sys.argv[2:],
        ]
        atheris.Setup([sys.argv[0], *options], lambda data: target(data, folder))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
