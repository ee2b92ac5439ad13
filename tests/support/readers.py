"""For the tests of readers over libraries. A child process imports `misbehave` from here."""

import ctypes
import io
import os
import signal
import sys
import time
import warnings

import numpy as np
import PIL.Image
import pytest

import frusta as fr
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
    warnings.warn("mind this", fr.FrustaWarning, stacklevel=1)
    return os.getpid()


def png(pixels):
    PIL.Image.fromarray(np.array(pixels, np.uint8)).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def posed_bounds(model, time, clip=0):
    scene = fr.Scene()
    scene.add_model(model).pose(clip, time=time)
    return scene.bounds()
