"""Readers that behave as native libraries do on damaged files. A child process imports them from here."""

import ctypes
import os
import signal
import sys
import time
import warnings

import pytest

from frusta.errors import FrustaWarning
from frusta.formats import isolation


@pytest.fixture
def in_process(monkeypatch):
    """Saves the start of a child process for each load."""
    monkeypatch.setattr(isolation, "can_start_python", lambda: False)


class LibraryError(Exception):
    pass


def misbehave(how, context):
    os.write(1, b"a library's chatter\n")
    if how == "crash":
        os.abort()
    elif how == "exit":
        os._exit(0)
    elif how == "hang":
        (ctypes.PyDLL(None).sleep if sys.platform != "win32" else time.sleep)(600)  # with the GIL held
    elif how == "raise":
        raise LibraryError("bad table")
    elif how == "reserve":
        context.reserve(1 << 40, "its points")
    elif how == "allocate":
        bytes(8 << 30)
    elif how == "interrupt":
        context.sidecars.folder.joinpath("pid").write_text(str(os.getpid()), encoding="utf-8")
        os.kill(os.getppid(), signal.SIGINT)
        time.sleep(600)
    context.skip("a part was left out")
    context.up = "z"
    warnings.warn("mind this", FrustaWarning, stacklevel=1)
    return os.getpid()
