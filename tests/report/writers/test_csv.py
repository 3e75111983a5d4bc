import csv
import io

import pytest

from rrapdsl.report.writers.csv import csv_text


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@SUM(A1)", " =x", "\t=x", "\r=x"])
def test_a_csv_cell_is_never_a_formula(name):
    ((cell,),) = csv.reader(io.StringIO(csv_text([[name]])))
    assert cell.startswith("'")


def test_csv_values():
    assert csv_text([["a,b", -0.1 - 0.2, None, True]]) == '"a,b",-0.30000000000000004,,true\n'
