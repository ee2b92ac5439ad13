"""Built levels on disk, keyed by the content of the mesh.

An entry is the format's name, a SHA-256 digest of the key and the rest, and then arrays in NumPy's ``.npy`` format.
The cache is only ever a shortcut: an entry that cannot be read, checked or written is treated as absent.
"""

import contextlib
import hashlib
import io
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from platformdirs import user_cache_path

from frusta.renaming import replace_file

FORMAT = b"frusta levels 1\n"
MAX_BYTES = 1 << 30
MAX_ENTRIES = 4096
ABANDONED_S = 3600
_OURS = re.compile(r"[0-9a-f]{64}\.(levels|\w+\.partial)")


def cache_folder() -> Path:
    """The folder named by ``FRUSTA_CACHE``, or else frusta's own in the user's cache folder. It may not exist."""
    if chosen := os.environ.get("FRUSTA_CACHE"):
        return Path(chosen).expanduser()
    # In these two cases platformdirs would choose another folder than the documented one.
    if sys.platform == "win32" and (local := os.environ.get("LOCALAPPDATA")):  # it asks the shell instead
        return Path(local, "frusta", "Cache")
    if sys.platform == "darwin":  # it follows XDG_CACHE_HOME there too
        return Path.home() / "Library" / "Caches" / "frusta"
    return user_cache_path("frusta", appauthor=False)


def content_key(version: int, arrays: Iterable[NDArray[Any] | None]) -> str:
    """The key of an entry: a digest of the input arrays and of the versions that decide what is built from them."""
    digest = hashlib.sha256(FORMAT + f"{version} numpy {np.__version__}".encode())
    for array in arrays:
        digest.update(b"none" if array is None else f"{array.dtype.str}{array.shape}".encode())
        if array is not None:
            digest.update(np.ascontiguousarray(array).ravel().data)
    return digest.hexdigest()


def load(key: str) -> list[NDArray[Any]] | None:
    """The arrays stored under a key, or None."""
    try:
        path = _path(key)
        data = path.read_bytes()
    except (OSError, RuntimeError):  # RuntimeError: the user has no home folder
        return None
    start = len(FORMAT) + 32
    if data[:start] != _header(key, memoryview(data)[start:]):
        return None
    stream, arrays = io.BytesIO(data), []
    stream.seek(start)
    while stream.tell() < len(data):
        arrays.append(np.lib.format.read_array(stream, allow_pickle=False))
    with contextlib.suppress(OSError):
        os.utime(path)
    return arrays


def store(key: str, arrays: Sequence[NDArray[Any]]) -> None:
    """Write an entry in one atomic step, then drop the least recently used ones beyond the limits."""
    if sum(array.nbytes for array in arrays) > MAX_BYTES // 2:
        return
    body = io.BytesIO()
    for array in arrays:
        np.lib.format.write_array(body, array, allow_pickle=False)
    with contextlib.suppress(OSError, RuntimeError):
        path = _path(key)
        path.parent.mkdir(parents=True, exist_ok=True)
        handle, partial = tempfile.mkstemp(".partial", f"{key}.", path.parent)
        try:
            with open(handle, "wb") as file:
                file.write(_header(key, body.getbuffer()))
                file.write(body.getbuffer())
            replace_file(partial, path)
        finally:
            Path(partial).unlink(missing_ok=True)
        _trim(path.parent)


def _path(key: str) -> Path:
    return cache_folder() / "levels" / f"{key}.levels"


def _header(key: str, body: memoryview) -> bytes:
    digest = hashlib.sha256(key.encode())
    digest.update(body)
    return FORMAT + digest.digest()


def _trim(folder: Path) -> None:
    """Delete entries beyond the limits. Other processes may be doing so too, so any file may vanish at any moment."""
    entries = []
    for path in folder.iterdir():
        if _OURS.fullmatch(path.name):
            with contextlib.suppress(OSError):
                status = path.stat()
                if path.suffix == ".levels":
                    entries.append((status.st_mtime_ns, status.st_size, path))
                elif status.st_mtime < time.time() - ABANDONED_S:
                    path.unlink()
    total = 0
    for number, (_, size, path) in enumerate(sorted(entries, reverse=True)):
        total += size
        if total > MAX_BYTES or number >= MAX_ENTRIES:
            with contextlib.suppress(OSError):
                path.unlink()
