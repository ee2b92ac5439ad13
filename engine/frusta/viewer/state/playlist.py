"""The list of open files: stepping through it, loading in a background thread, and reloading when a file changes."""

import os
import time
from collections.abc import Iterable
from functools import partial
from typing import Any

from frusta.formats.table import COMPANION_SUFFIXES
from frusta.offline.source import open_scene
from frusta.viewer.state.load_task import LoadTask
from frusta.viewer.state.paths import expand

WATCH_SECONDS = 0.3
_MOST_CANCELLED = 3  # that are still running, as a script or a long step of a reader cannot be stopped

FileStamps = tuple[tuple[int, int] | None, ...]


class Playlist:
    """The scenes to step through, each given by a spec: a file's path or a built-in scene's name.

    Asking for another cancels the one that is loading. `shown` is the spec on screen.
    """

    def __init__(self, load_options: dict[str, Any]) -> None:
        self.load_options = load_options
        self.specs: list[str] = []
        self.index = 0
        self.shown: str | None = None
        self.loading: LoadTask | None = None
        self.watching = True
        self._cancelled: list[LoadTask] = []
        self._load_requested = False
        self._stamp: FileStamps = ()
        self._new_stamp: FileStamps = ()
        self._next_check = 0.0

    def open(self, sources: Iterable[str | os.PathLike[str]]) -> None:
        """Replace the list and start on its first entry. Raises LoadError, changing nothing, if one is missing."""
        self.specs = expand(sources)
        self.go_to(0)

    def go_to(self, index: int) -> None:
        if self.specs:
            self._cancel()
            self.index, self._load_requested = index % len(self.specs), True

    def clear(self) -> None:
        """Empty the list and stop watching files, as when a scene is given from Python."""
        self._cancel()
        self.specs, self.index, self.shown = [], 0, None

    def close(self) -> None:
        """Clear it, and give a reader's child process a moment to be ended."""
        self.clear()
        for load in self._cancelled:
            load.done.wait(0.5)

    def stop(self) -> None:
        """Cancel the load, and stay with what is shown."""
        self._cancel()
        if self.shown not in self.specs:
            self.specs = [self.shown] if self.shown else []
        if self.shown:
            self.index, self._stamp = self.specs.index(self.shown), _stamp(self.shown)

    def _cancel(self) -> None:
        if self.loading:
            self.loading.cancelled.set()
            self._cancelled.append(self.loading)
        self.loading, self._load_requested = None, False

    @property
    def busy(self) -> bool:
        return self._load_requested or self.loading is not None

    def poll(self) -> LoadTask | None:
        """Start a load if one is due. Return the one whose thread has ended, until `loading` is set to None."""
        self._cancelled = [load for load in self._cancelled if not load.done.is_set()]
        free = self.loading is None and len(self._cancelled) <= _MOST_CANCELLED
        if free and self.specs and (self._load_requested or self._file_changed()):
            spec = self.specs[self.index]
            self._load_requested, self._stamp = False, _stamp(spec)
            self.loading = LoadTask(spec, is_reload=spec == self.shown)
            self.loading.start(partial(open_scene, spec, **self.load_options))
        return self.loading if self.loading and self.loading.done.is_set() else None

    def _file_changed(self) -> bool:
        """Return whether the file changed and then stayed the same for one check, so that it is not half written."""
        if not self.watching or time.perf_counter() < self._next_check:
            return False
        self._next_check = time.perf_counter() + WATCH_SECONDS
        before, self._new_stamp = self._new_stamp, _stamp(self.specs[self.index])
        return self._new_stamp == before != self._stamp and before[0] is not None


def _stamp(spec: str) -> FileStamps:
    """Return the modification time and size of a file and of its sidecars, with None for each that is missing."""

    def of(path: str) -> tuple[int, int] | None:
        try:
            status = os.stat(path)
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size

    return of(spec), *(of(os.path.splitext(spec)[0] + suffix) for suffix in COMPANION_SUFFIXES)
