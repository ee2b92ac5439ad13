"""Starting another Python that runs one of frusta's functions.

`multiprocessing` would run the user's script again there, or fork a process that has a GPU driver loaded.
"""

import os
import pickle
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

_START = (
    "import pickle, pkgutil, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "pkgutil.resolve_name(sys.argv[1])(*pickle.load(sys.stdin.buffer))"
)


def can_start_python() -> bool:
    """False in a frozen program and in one that embeds Python, where the executable is that program."""
    return not hasattr(sys, "frozen") and Path(sys.executable or "").name.lower().startswith("python")


def start_python(
    stack: ExitStack, function: str, arguments: tuple[object, ...], stderr: int = subprocess.DEVNULL
) -> "subprocess.Popen[bytes]":
    """Call "module:function" in a new process whose output is piped, and which is killed when `stack` closes."""
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _START, function],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    stack.enter_context(process)
    stack.callback(process.wait)
    stack.callback(process.kill)
    pipe, process.stdin = process.stdin, None  # or `communicate` would flush it after it is closed
    assert pipe is not None
    with pipe:
        pickle.dump(sys.path, pipe)
        pickle.dump(arguments, pipe, pickle.HIGHEST_PROTOCOL)
    return process
