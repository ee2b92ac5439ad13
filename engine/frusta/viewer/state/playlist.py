"""The list of open files: stepping through it, loading in a background thread, and reloading when a file changes."""

import os
import threading
import time
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from frusta.errors import FrustaError
from frusta.formats.table import COMPANION_SUFFIXES
from frusta.offline.source import open_scene
from frusta.scene.scene import Scene
from frusta.viewer.state.paths import expand

WATCH_SECONDS = 0.3

FileStamps = tuple[tuple[int, int] | None, ...]


@dataclass
class LoadTask:
    """The progress and result of one background load. Its thread writes the fields; the UI thread reads them."""

    spec: str
    is_reload: bool
    stage: str = "Reading"
    fraction: float | None = None
    scene: Scene | None = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    started: float = field(default_factory=time.perf_counter)
    done: threading.Event = field(default_factory=threading.Event)

    @property
    def name(self) -> str:
        return Path(self.spec).name


class Playlist:
    """The scenes to step through, each given by a spec: a file's path or a built-in scene's name.

    One loads at a time. Of those requested meanwhile, only the last is loaded. `shown` is the spec on screen.
    """

    def __init__(self, load_options: dict[str, Any]) -> None:
        self.load_options = load_options
        self.specs: list[str] = []
        self.index = 0
        self.shown: str | None = None
        self.loading: LoadTask | None = None
        self.watching = True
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
            self.index, self._load_requested = index % len(self.specs), True

    def clear(self) -> None:
        """Empty the list and stop watching files, as when a scene is given from Python."""
        self.specs, self.index, self.shown, self._load_requested = [], 0, None, False

    @property
    def busy(self) -> bool:
        return self._load_requested or self.loading is not None

    def poll(self) -> LoadTask | None:
        """Start a load if one is due. Return one that has just succeeded or failed, unless it is no longer wanted."""
        ended = None
        if self.loading is not None and self.loading.done.is_set():
            ended, self.loading = (self.loading if self.specs and not self._load_requested else None), None
        elif self.loading is None and self.specs and (self._load_requested or self._file_changed()):
            spec = self.specs[self.index]
            self._load_requested, self._stamp = False, _stamp(spec)
            self.loading = LoadTask(spec, is_reload=spec == self.shown)
            threading.Thread(target=self._load, args=(self.loading,), name="frusta-load", daemon=True).start()
        return ended

    def _file_changed(self) -> bool:
        """Return whether the file changed and then stayed the same for one check, so that it is not half written."""
        if not self.watching or time.perf_counter() < self._next_check:
            return False
        self._next_check = time.perf_counter() + WATCH_SECONDS
        before, self._new_stamp = self._new_stamp, _stamp(self.specs[self.index])
        return self._new_stamp == before != self._stamp and before[0] is not None

    def _load(self, load: LoadTask) -> None:
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                scene = open_scene(load.spec, **self.load_options)
                meshes = [mesh for mesh in scene.store.meshes if mesh is not None and mesh.topology != "points"]
                load.stage = "Preparing the meshes of"
                for number, mesh in enumerate(meshes):
                    load.fraction = number / len(meshes)
                    mesh.vertices()  # Cached, so the UI thread finds normals and bounds ready.
                scene.bounds()
            load.warnings = [str(warning.message) for warning in caught if issubclass(warning.category, UserWarning)]
            load.scene = scene
        except Exception as error:
            load.error = str(error) if isinstance(error, FrustaError) else f"{load.spec}: {error!r}"
        finally:
            load.done.set()


def _stamp(spec: str) -> FileStamps:
    """Return the modification time and size of a file and of its sidecars, with None for each that is missing."""

    def of(path: str) -> tuple[int, int] | None:
        try:
            status = os.stat(path)
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size

    return of(spec), *(of(os.path.splitext(spec)[0] + suffix) for suffix in COMPANION_SUFFIXES)
