import errno
import os

import pytest

from rrapdsl import ModelError
from rrapdsl.support.output_files import check_writable, write_atomically


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "result.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ModelError, match="no space left"):
        write_atomically(path, "new")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [(path.name, "old")]


@pytest.mark.skipif(os.name != "posix", reason="needs links and permissions")
def test_a_link_and_its_targets_permissions_survive(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o640)
    link.symlink_to(target)
    write_atomically(link, "é")
    assert link.is_symlink()
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == ("é".encode(), 0o640)


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        check_writable(pipe)
        write_atomically(pipe, "text")
        assert reader.read() == b"text"
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("missing/out.json", "folder does not exist"),
        (".", "it is a folder"),
        ("input/out.json", "cannot be written"),
        ("x" * 300, "cannot be written"),
        ("input", "is an input"),
    ],
    ids=lambda value: value[:20],
)
def test_a_path_that_cannot_be_written_is_refused_in_advance(tmp_path, name, words):
    (tmp_path / "input").touch()
    with pytest.raises(ModelError, match=words):
        check_writable(tmp_path / name, [tmp_path / "input", "<text>"])


def test_checking_leaves_no_trace(tmp_path):
    check_writable(tmp_path / "out.json")
    assert not list(tmp_path.iterdir())
