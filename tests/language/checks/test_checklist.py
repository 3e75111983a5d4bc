"""Our own models give no cause for a warning, and the checks import only what they use."""

import subprocess
import sys

import pytest

import rrapdsl
from rrapdsl.tasks.loading import builtin_paths, model_warnings
from tests.conftest import ROOT
from tests.language.reading import (
    assert_warns,
)
from tests.manual.pages import PAGES

OURS = [*builtin_paths().values(), *sorted(ROOT.glob("examples/**/*.rrap"))]


@pytest.mark.parametrize("path", OURS, ids=lambda path: path.stem)
def test_no_warning_fires_on_a_built_in_model_or_an_example(path):
    assert not model_warnings(rrapdsl.load(path))


def test_the_manuals_way_to_pin_an_option_works():
    pin = "sum((1 - pick) * n over pump) == 0"
    assert any(pin in page.read_text(encoding="utf-8") for page in PAGES)
    text = f"""
    default n in 1 .. 4
    components {{
      name | option | r    | price | pick
      pump | small  | 0.90 | 2     | 0
      pump | large  | 0.97 | 5     | 1
    }}
    system pump
    minimize sum(price * n)
    subject to {{ reliability >= 0.999, {pin} }}
    """
    # 0.03^2 and 0.1^3 are the first powers to reach 0.001: two at 5, against three at 2.
    pinned, free = (rrapdsl.parse(each) for each in (text, text.replace("== 0", "<= 4")))
    assert_warns(pinned, None)
    assert [rrapdsl.solve(model).objective for model in (pinned, free)] == [10, 6]


def test_a_model_without_data_files_imports_no_reader_of_them():
    script = """import sys
from rrapdsl.language.reader import parse_model
parse_model("component a { r = 0.9 }\\nsystem a")
print(*sys.modules)"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    readers = ("language.data", "tabular.reader", "tabular.graphs", "tabular.units", "openpsa")
    assert "rrapdsl.language.checks.checklist" in loaded
    assert not {"networkx", *(f"rrapdsl.{name}" for name in readers)} & set(loaded)
