"""Fuzzes the readers of workbooks and graphs: each input is read, or gets a diagnostic.

    pip install atheris
    python benchmarks/fuzz_data.py xlsx -max_total_time=300
    python benchmarks/fuzz_data.py graphml -max_total_time=300
    python benchmarks/fuzz_data.py gml -max_total_time=300

A changed byte would only break a workbook's checksum, so `xlsx` mutates the XML of its parts and
zips them again. Further arguments go to libFuzzer, which saves a failing input as `crash-...`.
"""

import io
import pickle
import re
import sys
import tempfile
import zipfile
from pathlib import Path

import atheris
import openpyxl
from openpyxl.worksheet.formula import ArrayFormula

with atheris.instrument_imports(include=["rrapdsl"]):
    from rrapdsl.language.checks import column_units  # noqa: F401 (to instrument it)
    from rrapdsl.language.data import reader  # noqa: F401 (to instrument it)
    from rrapdsl.language.reader import parse_model
    from rrapdsl.support.diagnostics import ModelError
    from rrapdsl.tabular import graph_files, xlsx  # noqa: F401 (to instrument them)

READERS = (
    'components from "{}"\ndefault r = 0.5\nsystem series(all)\nminimize sum(cost * n)',
    'system network from s to t {{ edges from "{}" }}',
)
GRAPHML = b"""<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="r" for="edge" attr.name="r" attr.type="double"><default>0.9</default></key>
<key id="c" for="all" attr.name="cost" attr.type="int"><default>2</default></key>
<key id="l" for="node" attr.name="label" attr.type="string"/>
<graph edgedefault="directed"><node id="s"/><node id="1"><data key="l">t</data>
<graph><node id="2"/><edge source="2" target="1"/></graph></node>
<edge id="e" source="s" target="2" directed="false"><data key="r">0.8</data></edge>
</graph></graphml>"""
GML = b"""graph [ directed 1 # a comment
node [ id 0 label "s" cost 1 ] node [ id 1 label "t" cost 2.5 graphics [ x 1 ] ]
edge [ source 0 target 1 q 1e-05 name "a" ] edge [ source 0 target 1 r "0.5 .. 0.9" name "b" ] ]"""
MUTATED_PARTS = ("xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml")


def workbook_parts() -> dict[str, bytes]:
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.append(["name", "from", "to", "cost", "r"])
    sheet.append([None, None, None, "EUR", "-"])
    sheet.append(["a", "s", "t", "1.200,50 €", 0.9, ArrayFormula("F3:G4", "=D3:E4")])
    sheet.append(["b", "s", "t", 7, None])
    sheet.append(["All", None, None, "=SUM(D3:D4)"])
    sheet.merge_cells("E3:E4")
    sheet["E3"].number_format, sheet["D4"].number_format = "0.0%", "0 [$€-1]"
    sheet.row_dimensions[4].hidden = sheet.column_dimensions["E"].hidden = True
    saved = io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


PARTS = workbook_parts()


def as_workbook(data: bytes) -> bytes:
    """The first byte says which part the rest replaces."""
    name = MUTATED_PARTS[sum(data[:1]) % len(MUTATED_PARTS)]
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for each, part in (PARTS | {name: data[1:]}).items():
            archive.writestr(each, part)
    return saved.getvalue()


def read(data: bytes, path: Path) -> None:
    path.write_bytes(as_workbook(data) if path.suffix == ".xlsx" else data)
    for text in READERS:
        try:
            pickle.dumps(parse_model(text.format(path.name), folder=path.parent))
        except ModelError as error:
            assert error.errors and all(each.hint and each.location for each in error.errors)


def mutated(data: bytes, size: int, seed: int) -> bytes:
    """Mostly changes one value, since nearly every other change leaves no well-formed XML."""
    values = list(re.finditer(rb'(?<==")[^"]*(?=")|(?<=>)[^<>]+(?=<)', data))
    if not values or seed % 4 == 0:
        return atheris.Mutate(data, size)
    value, other = (values[seed // step % len(values)] for step in (4, 4096))
    new = other[0] if seed % 4 == 1 else atheris.Mutate(value[0] or b"0", 40)
    return (data[: value.start()] + new + data[value.end() :])[:size]


def main() -> None:
    seeds = {
        "xlsx": [bytes([index]) + PARTS[name] for index, name in enumerate(MUTATED_PARTS)],
        "graphml": [GRAPHML],
        "gml": [GML],
    }
    if len(sys.argv) < 2 or sys.argv[1] not in seeds:
        raise SystemExit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        corpus, path = Path(folder, "corpus"), Path(folder, f"table.{sys.argv[1]}")
        corpus.mkdir()
        for index, seed in enumerate(seeds[sys.argv[1]]):
            (corpus / str(index)).write_bytes(seed)
        options = [sys.argv[0], str(corpus), "-max_len=4000", "-timeout=20", *sys.argv[2:]]
        atheris.Setup(options, lambda data: read(data, path), custom_mutator=mutated)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
