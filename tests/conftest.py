import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def data_dir():
    """Public test sets that others made. They are not part of the project."""
    folder = Path(os.environ.get("RRAPDSL_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public test sets are absent; set RRAPDSL_DATA to their folder")
    return folder
