"""Pages: as many of a scene's instances as fit in one storage binding."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import Resource
from frusta.gpu.table import Indices, Rows, SyncPass, Table, is_empty, rows_within
from frusta.render.gpu_scene.row_kernel import RowKernel
from frusta.render.layouts import APPEARANCE, SHAPE, WORLD
from frusta.scene.storage.rows import POSITION

_MOST_SLOTS = 1 << 21
_ROW_BYTES = {
    "positions": POSITION.itemsize,
    "shapes": SHAPE.size,
    "appearances": APPEARANCE.size,
    "worlds": WORLD.size,
}


def slots_per_page(gpu: Gpu) -> int:
    """Return how many instances a page holds."""
    return min(_MOST_SLOTS, gpu.binding_bytes // WORLD.size)


class Page:
    """The scene's slots from `first` up to `end`, and their world transforms. A page is culled and drawn by itself."""

    def __init__(self, gpu: Gpu, first: int) -> None:
        self.first = self.end = first
        self._gpu, self._slots_with_extras = gpu, 0
        self._uniform = gpu.device.create_buffer_with_data(data=np.array([first, 0, 0, 0], np.uint32), usage=UNIFORM)
        self._tables = {name: Table(gpu, size, f"the instances' {name}") for name, size in _ROW_BYTES.items()}
        self._place = RowKernel(gpu, "gpu_scene/place.wgsl")
        self._place_stamped = RowKernel(gpu, "gpu_scene/place.wgsl")

    def __len__(self) -> int:
        return self.end - self.first

    def resources(self) -> dict[str, wgpu.GPUBuffer]:
        """Return its buffers by their names in the shaders."""
        return {name: table.buffer for name, table in self._tables.items()} | {"page": self._uniform}

    def set_slots_with_extras(self, count: int) -> None:
        """Tell its shaders how many of the scene's slots the texture of extras holds."""
        if count != self._slots_with_extras:
            self._slots_with_extras = count
            self._gpu.write(self._uniform, np.array([count], np.uint32), 4)

    def own(self, rows: Rows) -> Rows:
        """Return those of the scene's slots that are this page's, counted from its start."""
        return rows_within(rows, self.first, self.end)

    def upload(self, commands: SyncPass, name: str, column: NDArray[Any], rows: Rows) -> None:
        """Upload this page's part of one of the scene's columns."""
        if not is_empty(rows):
            self._tables[name].upload(commands, column[self.first : self.end], self.own(rows))

    def place(
        self, commands: SyncPass, rows: Rows, stamp: int | None, shared: Mapping[str, Resource]
    ) -> slice | Indices:
        """Write the transforms of some slots, and of those whose node has the stamp. Return the former, or all."""
        if self._tables["worlds"].reserve(len(self)) or rows is None:
            rows, stamp = slice(0, len(self)), None
        resources = {**shared, **self.resources()}
        if stamp is not None:
            self._place_stamped.set_stamped(len(self), stamp)
            self._place_stamped.run(commands.compute, resources)
        if not is_empty(rows):
            self._place.set_rows(rows)
            self._place.run(commands.compute, resources)
        return rows
