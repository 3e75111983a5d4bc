import pytest

from rrapdsl.language.reader import parse_model
from rrapdsl.model.lives import SIGNATURES


@pytest.fixture
def load(tmp_path):
    """Reads a model whose `FILE` holds this content. `¶` stands for a line end."""

    def load(content, text, name="table"):
        saved = content.replace("¶", "\n").encode() if isinstance(content, str) else content
        (tmp_path / name).write_bytes(saved)
        text = text.replace("¶", "\n").replace("FILE", f'"{name}"')
        return parse_model(text, folder=tmp_path, lives=SIGNATURES)

    return load
