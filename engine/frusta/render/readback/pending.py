"""A frame that has been submitted and not yet read."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.formats.outputs import OUTPUTS
from frusta.gpu.device import device_faults
from frusta.gpu.readback import Readback
from frusta.render.readback.frame import Frame
from frusta.render.readback.stats import Stats, total
from frusta.render.readback.tiles import Tile
from frusta.scene.camera import Camera

Arrays = dict[str, NDArray[Any]]


class PendingFrame:
    """What `Renderer.submit` returns. Later edits to the scene or the renderer do not affect it."""

    def __init__(
        self, camera: Camera, size: tuple[int, int], outputs: tuple[str, ...], flow: Callable[[Arrays], Any] | None
    ) -> None:
        self._camera = camera
        self._size = size
        self._outputs = outputs
        self._flow = flow
        self._arrays: Arrays = {}
        self._stats: list[Stats] = []
        self._tile: tuple[Tile, dict[str, Readback], Callable[[], Stats]] | None = None
        self._frame: Frame | None = None

    @property
    def ready(self) -> bool:
        """Whether the GPU has finished."""
        return self._tile is None or all(readback.ready for readback in self._tile[1].values())

    def add_tile(self, tile: Tile, readbacks: dict[str, Readback], stats: Callable[[], Stats]) -> None:
        """Take a submitted tile, having read the one before, so that at most two are on the GPU."""
        self._read_tile()
        self._tile = tile, readbacks, stats

    def result(self) -> Frame:
        """Wait for the frame and return it."""
        if self._frame is None:
            with device_faults():
                self._read_tile()
            arrays = self._arrays
            if self._flow is not None:
                arrays["flow"] = self._flow(arrays)
            wanted = ["depth" if name == "position" else name for name in self._outputs]
            kept = {name: arrays[name] for name in wanted}
            self._frame = Frame(kept, self._camera, self._size, total(self._stats), self._outputs)
            self._arrays, self._flow = {}, None
        return self._frame

    def _read_tile(self) -> None:
        if self._tile is None:
            return
        tile, readbacks, stats = self._tile
        for name, readback in readbacks.items():
            array = readback.read(OUTPUTS[name].decode)
            if tile.drawn == (0, 0, *self._size):
                self._arrays[name] = array
                continue
            if name not in self._arrays:
                self._arrays[name] = np.empty((*self._size[::-1], *array.shape[2:]), array.dtype)
            self._arrays[name][tile.destination] = array[tile.source]
        self._stats.append(stats())
        self._tile = None
