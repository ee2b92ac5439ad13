"""A lock between processes that the system releases when its holder dies, however that happens."""

import errno
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from frusta.errors import FrustaWarning

_TAKEN = (errno.EAGAIN, errno.EACCES, errno.EDEADLK, 0)  # Wine gives no number
_open: set[int] = set()


@contextmanager
def locked(path: Path) -> Iterator[bool]:
    """Try to lock a file, and give whether that worked. The file, and empty folders made for it, go afterwards."""
    made = [folder for folder in path.parents if not folder.exists()]
    descriptor = _acquire(path)
    try:
        yield descriptor is not None
    finally:
        if descriptor in _open:
            # Removed while it is held, so that nobody locks a file that is about to go. Windows removes only a closed
            # file, and refuses if another job has opened it since.
            if sys.platform == "win32":
                _close(descriptor)
            with suppress(OSError):
                path.unlink()
            _close(descriptor)
            with suppress(OSError):
                for folder in made:
                    folder.rmdir()


def _acquire(path: Path) -> int | None:
    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            _open.add(descriptor := os.open(path, os.O_RDWR | os.O_CREAT, 0o666))
        except FileNotFoundError:
            if path.is_symlink():
                raise
            continue  # the last holder has just removed the folder
        try:
            _lock(descriptor)
        except OSError as error:
            if error.errno in _TAKEN:
                _close(descriptor)
                return None
            message = f"{path} cannot be locked ({error.strerror}), so nothing keeps a second job out of its folder"
            warnings.warn(message, FrustaWarning, stacklevel=2)
            return descriptor
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        _close(descriptor)  # the last holder has just removed the file


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _close(descriptor: int) -> None:
    if descriptor in _open:
        _open.remove(descriptor)
        os.close(descriptor)


def _close_all() -> None:
    for descriptor in list(_open):
        _close(descriptor)


if hasattr(os, "register_at_fork"):  # a forked child shares the lock, and would keep it after its parent was killed
    os.register_at_fork(after_in_child=_close_all)
