"""Running a reader in a child process, so that a native library's crash or hang on a damaged file is a LoadError."""

import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from typing import Any, NoReturn, TypeVar

import numpy as np

from frusta.errors import FrustaWarning, LoadError
from frusta.formats.cancellation import stop_if_cancelled
from frusta.formats.context import LoadContext
from frusta.processes import can_start_python, start_python

T = TypeVar("T")
#: What Python, a library and its threads may take, whatever the file.
_BASE_MEMORY_BYTES = 2 << 30
# A ValueError or an OverflowError is a value that Mesh, Material or Model refused, which `load` explains.
_CARRIED = (LoadError, MemoryError, ValueError, OverflowError)


def run_isolated(read: Callable[[Any, LoadContext], T], source: Any, context: LoadContext) -> T:
    """Return ``read(source, context)`` from a child process, with its warnings and its changes to `context`.

    All three and the result must be picklable. Whatever the library raises becomes a LoadError. The child ends without
    freeing anything. Where no Python can be started, as in a frozen program, `read` runs here, unprotected.
    """
    with ExitStack() as stack:
        process = None
        if can_start_python():
            scratch = None
            with suppress(OSError):  # for the child's temporary files, which a crash would leave behind
                scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            with suppress(OSError):
                process = start_python(stack, f"{__name__}:serve", (read, source, context, scratch), subprocess.PIPE)
        if process is None:
            return _call(read, source, context)
        outcome, log = _wait(process)
    if process.returncode or not outcome:
        _raise_for_death(process.returncode, log.decode(errors="replace"))
    result: T
    result, error, state, warned = outcome
    vars(context).update(state)
    for message in warned:
        warnings.warn(message, FrustaWarning, stacklevel=2)
    if error is not None:
        raise error
    return result


def serve(
    read: Callable[[Any, LoadContext], object], source: Any, context: LoadContext, scratch: str | None
) -> NoReturn:
    """Be the child: write the outcome of `read` to standard output."""
    tempfile.tempdir = scratch
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # libraries print
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's handler would wait for native code to return
    started, lock = time.monotonic(), threading.Lock()

    def enforce_limits() -> None:
        with lock:
            _limit_time(context.allowed_seconds - (time.monotonic() - started))
            _limit_memory(_BASE_MEMORY_BYTES + context.peak_bytes)

    context.on_growth = enforce_limits
    enforce_limits()
    result, error = None, None
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always", FrustaWarning)
        try:
            result = _call(read, source, context)
        except _CARRIED as raised:  # A library's own subclass would make the parent import the library.
            kind = next(kind for kind in _CARRIED if isinstance(raised, kind))
            error = raised if isinstance(raised, LoadError) else kind(str(raised))
    faulthandler.cancel_dump_traceback_later()
    warned = [str(item.message) for item in caught if item.category is FrustaWarning]
    pickle.dump((result, error, context.findings(), warned), output, pickle.HIGHEST_PROTOCOL)
    output.flush()
    os._exit(0)


def _call(read: Callable[[Any, LoadContext], T], source: Any, context: LoadContext) -> T:
    try:
        return read(source, context)
    except _CARRIED:
        raise
    except Exception as error:
        raise LoadError(f"it is damaged, or cannot be read ({type(error).__name__}: {error})") from error


def _wait(process: "subprocess.Popen[bytes]") -> tuple[Any, bytes]:
    """The child's outcome, or None, and its log. Arrays go from the pipe straight into place, as they may be huge."""
    assert process.stdout is not None and process.stderr is not None
    with ThreadPoolExecutor(2) as pool:
        outcome, log = pool.submit(pickle.load, process.stdout), pool.submit(process.stderr.read)
        try:
            while not wait([outcome], 0.25).done:  # in short waits, since Ctrl-C interrupts none on Windows
                stop_if_cancelled()
            with suppress(EOFError, pickle.UnpicklingError):  # it died
                outcome.result()
            process.wait()
        finally:
            process.kill()
        return None if outcome.exception() else outcome.result(), log.result()


def _limit_time(seconds: float) -> None:
    """faulthandler's watchdog ends the process even while native code holds the GIL, or once the parent is gone."""
    if seconds < 1e6:
        faulthandler.dump_traceback_later(max(seconds, 1e-3), exit=True)
    else:
        faulthandler.cancel_dump_traceback_later()


def _limit_memory(size_bytes: float) -> None:
    """Bound what a library allocates before the reader can count it. Only Linux enforces such a bound."""
    if sys.platform == "linux":
        import resource

        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        with suppress(ValueError):  # the hard limit is lower
            resource.setrlimit(resource.RLIMIT_DATA, (int(size_bytes) if size_bytes < 2**62 else hard, hard))


def _raise_for_death(status: int, log: str) -> NoReturn:
    if status == -signal.SIGINT:
        raise KeyboardInterrupt
    if status == 1 and "Timeout (" in log:
        raise LoadError("reading it took too long; if the file is sound, raise LoadLimits.seconds")
    if any(sign in log for sign in ("bad_alloc", "MemoryError", "memory allocation of")):
        raise LoadError("reading it took too much memory; if the file is sound, raise LoadLimits.unpacked_bytes")
    how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    said = "".join(f": {line.strip()[:200]}" for line in log.strip().splitlines()[-1:])
    raise LoadError(f"its reader crashed, so the file is probably damaged ({how}{said})")
