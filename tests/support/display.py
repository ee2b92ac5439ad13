"""A private X server for tests of real windows, and xdotool to drive them.

Use it with ``from support.display import display  # noqa: F401`` and take ``display`` as a fixture.
"""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import ImageGrab

# Without a window manager nobody sends the message that a title bar's close button stands for.
_SEND_CLOSE = """
import ctypes as c, ctypes.util, sys
x = c.CDLL(ctypes.util.find_library("X11"))
x.XOpenDisplay.restype, x.XInternAtom.restype = c.c_void_p, c.c_ulong
class Message(c.Structure):
    _fields_ = [("type", c.c_int), ("serial", c.c_ulong), ("sent", c.c_int), ("display", c.c_void_p),
                ("window", c.c_ulong), ("kind", c.c_ulong), ("format", c.c_int), ("data", c.c_long * 24)]
server, window = c.c_void_p(x.XOpenDisplay(None)), int(sys.argv[1])
message = Message(type=33, window=window, kind=x.XInternAtom(server, b"WM_PROTOCOLS", 0), format=32)
message.data[0] = x.XInternAtom(server, b"WM_DELETE_WINDOW", 0)
x.XSendEvent(server, c.c_ulong(window), 0, c.c_long(0), c.byref(message))
x.XCloseDisplay(server)
"""


def wait_for(condition, what="the condition", timeout=120.0):
    """Poll until ``condition()`` is true, and return its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


class Display:
    def __init__(self, name):
        self.name = name

    @property
    def env(self):
        """The environment for a child process whose windows should open here."""
        dropped = ("WAYLAND_DISPLAY", "PYGLFW_LIBRARY")  # importing imgui-bundle in this process set the second
        return {key: value for key, value in os.environ.items() if key not in dropped} | {"DISPLAY": self.name}

    @contextmanager
    def launch(self, *command, env=None, **options):
        """Run a program on this display for the length of the block."""
        with subprocess.Popen([str(part) for part in command], env=self.env | (env or {}), **options) as process:
            try:
                yield process
            finally:
                process.kill()

    def xdotool(self, *words):
        command = ["xdotool", *map(str, words)]
        return subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=30, check=True).stdout

    def window(self, title, process=None):
        """Wait for a window whose title matches the pattern, put it at (0, 0) with the focus, and return its id."""

        def search():
            assert process is None or process.poll() is None, f"the program ended with status {process.returncode}"
            try:
                return self.xdotool("search", "--onlyvisible", "--name", title).split()
            except subprocess.CalledProcessError:
                return None

        window = wait_for(search, f"a window called {title!r}")[0]
        self.xdotool("windowmove", window, 0, 0, "windowfocus", window)
        return window

    def close_window(self, window):
        """Do what the close button does."""
        subprocess.run([sys.executable, "-c", _SEND_CLOSE, str(window)], env=self.env, timeout=30, check=True)

    def grab(self, box=None):
        """The screen, or its (left, top, right, bottom) part, as (H, W, 3) uint8."""
        return np.asarray(ImageGrab.grab(box, xdisplay=self.name).convert("RGB"))


@contextmanager
def virtual_display(size=(1280, 800)):
    for program in ("Xvfb", "xdotool"):
        assert shutil.which(program), f"{program} is not installed (on Debian: apt-get install xvfb xdotool)"
    read, write = os.pipe()
    screen = f"{size[0]}x{size[1]}x24"
    command = ["Xvfb", "-displayfd", str(write), "-screen", "0", screen, "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, pass_fds=[write], stderr=subprocess.DEVNULL) as server:
        os.close(write)
        try:
            with os.fdopen(read) as pipe:
                number = pipe.readline().strip()
            assert number, "Xvfb did not start"
            yield Display(f":{number}")
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def display():
    if sys.platform != "linux":
        pytest.skip("Xvfb and xdotool are X11 programs")
    with virtual_display() as running:
        yield running
