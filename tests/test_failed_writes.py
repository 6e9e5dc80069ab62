"""A write that fails names the file that the user asked for, and leaves the old one."""

import errno
import os
from contextlib import contextmanager

import pytest
from typer.testing import CliRunner

from pedgym.cli import app
from pedgym.files import atomic

resource = pytest.importorskip("resource")


@contextmanager
def files_no_larger_than(size):
    """Like a full disk, this fails a write with an error that names no file."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    ("line", "size", "name"),
    [
        ("run room --steps 2 --record x.rec", 99, "x.rec"),
        ("run room --steps 2 --gif x.gif", 99, "x.gif"),
        ("run room --steps 30 --record x.rec --trajectory x.txt", 9999, "x.txt"),
        ("compare room --policy rule --runs 2 --steps 2 --csv x.csv", 99, "x.csv"),
        ("compare room --policy rule --runs 2 --steps 2 --figure x.svg", 99, "x.svg"),
    ],
)
def test_a_full_disk(line, size, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, line).exit_code == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with files_no_larger_than(size):
        error = CliRunner().invoke(app, line).exception
    assert (error.errno, error.filename) == (errno.EFBIG, name)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_scratch_file_is_never_named_and_another_file_keeps_its_name(tmp_path):
    with pytest.raises(FileNotFoundError) as raised, atomic(tmp_path / "a.txt") as scratch:
        scratch.read_text()
    assert raised.value.filename == os.fspath(tmp_path / "a.txt")
    with pytest.raises(FileNotFoundError, match=r"other\.txt"), atomic(tmp_path / "a.txt"):
        (tmp_path / "other.txt").read_text()
