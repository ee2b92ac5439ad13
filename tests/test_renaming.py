"""Replacing a file that another process has open, which Windows refuses for as long as it does."""

import os
import sys

import numpy as np
import pytest

from frusta import renaming
from frusta.formats import atomic
from frusta.lod import cache


@pytest.fixture
def refusals(monkeypatch):
    """A list with an item for each time that `os.replace` is yet to fail."""
    remaining, replace = [], os.replace

    def refusing(source, target):
        if remaining:
            raise PermissionError(13, remaining.pop(), os.fspath(source))
        replace(source, target)

    monkeypatch.setattr(renaming, "_OPEN_FILES_STAY", True)
    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(renaming.time, "sleep", lambda seconds: None)
    return remaining


def test_files_and_cache_entries_wait_for_a_reader(tmp_path, refusals):
    refusals += ["Access is denied"] * 3
    atomic.write_atomically(tmp_path / "a.png", b"new")
    assert (tmp_path / "a.png").read_bytes() == b"new"
    refusals += ["Access is denied"] * 3
    cache.store("c" * 64, [np.arange(3)])
    assert cache.load("c" * 64)[0].tolist() == [0, 1, 2]


def test_a_file_that_stays_open_is_named_and_kept(tmp_path, refusals):
    (path := tmp_path / "a.png").write_bytes(b"old")
    refusals += ["Access is denied"] * 1000
    with pytest.raises(PermissionError) as caught:
        atomic.write_atomically(path, b"new")
    assert (caught.value.filename, path.read_bytes(), list(tmp_path.iterdir())) == (str(path), b"old", [path])


@pytest.mark.skipif(sys.platform != "win32", reason="elsewhere an open file can be replaced")
def test_on_windows_the_file_is_replaced_once_it_is_closed(tmp_path, monkeypatch):
    (path := tmp_path / "a.png").write_bytes(b"old")
    with path.open("rb") as reader:
        monkeypatch.setattr(renaming.time, "sleep", lambda seconds: reader.close())
        atomic.write_atomically(path, b"new")
        assert reader.closed
    assert path.read_bytes() == b"new"
