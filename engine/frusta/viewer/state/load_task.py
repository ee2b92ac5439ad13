"""Loading one scene in a background thread."""

import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from frusta.errors import FrustaError
from frusta.formats.cancellation import CANCEL, LoadCancelled, stop_if_cancelled
from frusta.scene.scene import Scene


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
    cancelled: threading.Event = field(default_factory=threading.Event)

    @property
    def name(self) -> str:
        return Path(self.spec).name

    def start(self, read: Callable[[], Scene]) -> None:
        threading.Thread(target=self._run, args=(read,), name="frusta-load", daemon=True).start()

    def _run(self, read: Callable[[], Scene]) -> None:
        CANCEL.set(self.cancelled)
        try:
            with suppress(LoadCancelled), _WARNINGS.gathered(self.warnings):
                scene = read()
                meshes = [mesh for mesh in scene.store.meshes if mesh is not None and mesh.topology != "points"]
                self.stage = "Preparing the meshes of"
                for number, mesh in enumerate(meshes):
                    stop_if_cancelled()
                    self.fraction = number / len(meshes)
                    mesh.vertices()  # Cached, so the UI thread finds normals and bounds ready.
                scene.bounds()
                self.scene = scene
        except Exception as error:
            self.error = str(error) if isinstance(error, FrustaError) else f"{self.spec}: {error!r}"
        finally:
            self.done.set()


class _ThreadWarnings:
    """Gathers warnings by thread. Loads may overlap, and `warnings.catch_warnings` acts on the whole process."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._lists: dict[int, list[str]] = {}
        self._catching = ExitStack()

    @contextmanager
    def gathered(self, into: list[str]) -> Iterator[None]:
        with self._lock:
            if not self._lists:
                self._catching.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", UserWarning)
                self._show_others, warnings.showwarning = warnings.showwarning, self._show
            self._lists[threading.get_ident()] = into
        try:
            yield
        finally:
            with self._lock:
                del self._lists[threading.get_ident()]
                if not self._lists:
                    self._catching.close()

    def _show(self, message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if (into := self._lists.get(threading.get_ident())) is None:
            self._show_others(message, category, *where, **more)
        elif issubclass(category, UserWarning):
            into.append(str(message))


_WARNINGS = _ThreadWarnings()
