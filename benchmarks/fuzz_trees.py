"""Fuzzes the reader of fault trees: each input is read, or gets a diagnostic inside its XML.

    pip install atheris
    python benchmarks/fuzz_trees.py -max_total_time=300

Arguments go to libFuzzer, which saves a failing input as `crash-...`.
"""

import copy
import random
import sys
from pathlib import Path
from xml.etree import ElementTree

import atheris

with atheris.instrument_imports(include=["rrapdsl.openpsa"]):
    from rrapdsl.language.reader import parse_model
    from rrapdsl.openpsa.reader import parse_fault_tree
    from rrapdsl.support.diagnostics import ModelError

SEED = (Path(__file__).parents[1] / "examples" / "cooling.xml").read_bytes()
TAGS = ("not", "xor", "event", "define-component", "neg", "sub", "pow", "mean", "log", "pi", "int")
VALUES = ("", "all", "n", "top", "private", "cooling.tank", "0", "-1", "1e999", 'a"b', "a\nb", "²")


def read(data: bytes) -> None:
    try:
        model = parse_fault_tree(data.decode(errors="replace"), {})
    except ModelError as error:
        assert error.errors and all(x.hint and x.location.file == "<text>" for x in error.errors)
        return
    again = parse_model(model.text)
    assert [x.name for x in again.components] == [x.name for x in model.components]


def mutated(data: bytes, size: int, seed: int) -> bytes:
    """Changes one element, since nearly every change of a byte leaves no well-formed XML."""
    rng = random.Random(seed)
    try:
        root = ElementTree.fromstring(data)
    except ElementTree.ParseError:
        root = ElementTree.fromstring(SEED)
    one, other = rng.choices(list(root.iter()), k=2)
    value = rng.choice([*VALUES, atheris.Mutate(b"a", 12).decode(errors="replace")])
    match rng.randrange(6):
        case 0:
            one.tag = rng.choice([other.tag, rng.choice(TAGS)])
        case 1:
            one.set(rng.choice([*one.attrib, "role", "type"]), value)
        case 2:
            one.insert(rng.randint(0, len(one)), copy.deepcopy(other))
        case 3:
            one[:] = rng.sample(list(one), max(0, len(one) - 1))
        case 4:
            for each in root.findall(".//*[@name]"):
                each.set("name", value if each.get("name") == "grid" else each.get("name"))
            one.text = value
        case _:
            return atheris.Mutate(data, size)
    return ElementTree.tostring(root)[:size]


if __name__ == "__main__":
    options = [sys.argv[0], "-max_len=8000", "-len_control=0", "-timeout=20", *sys.argv[1:]]
    atheris.Setup(options, read, custom_mutator=mutated)
    atheris.Fuzz()
