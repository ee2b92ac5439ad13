"""The slots' extras on the GPU. They are in a texture, as the vertex stage has no storage binding to spare."""

import numpy as np
import wgpu

from frusta.gpu.context import Gpu, as_bytes
from frusta.gpu.table import is_empty
from frusta.render.shading.rows import DATA_TEXTURE, spans
from frusta.scene.storage.extras import EXTRAS, EXTRAS_IN_LINE
from frusta.scene.storage.store import Store

EXTRAS_BINDING = 32  # as in geometry/extras.wgsl


class ExtrasTexture:
    """A copy of the first `slot_count` slots' extras. Its `view` is replaced when it grows."""

    def __init__(self, gpu: Gpu) -> None:
        self.slot_count = 0
        self._gpu = gpu
        self._cursor = -1
        self._view: wgpu.GPUTextureView | None = None

    @property
    def view(self) -> wgpu.GPUTextureView:
        """The texture. It is made when a material first needs it."""
        if self._view is None:
            size = (2 * EXTRAS_IN_LINE, self.slot_count // EXTRAS_IN_LINE) if self.slot_count else (2, 1)
            self._view = self._gpu.texture(size, "rgba32float", DATA_TEXTURE, label="the custom values").create_view()
        return self._view

    def sync(self, store: Store) -> bool:
        """Upload what changed, and return whether the view was replaced."""
        log, extras = store.changes.extras, store.extras.rows
        rows, self._cursor = log.since(self._cursor), log.head
        if grew := len(extras) > self.slot_count:
            self.slot_count, self._view, rows = len(extras), None, None
        if is_empty(rows) or not len(extras):
            return grew
        rows = slice(0, len(extras)) if rows is None else rows
        for first, end in [(rows.start, rows.stop)] if isinstance(rows, slice) else spans(rows, EXTRAS_IN_LINE):
            (y, x), lines = divmod(first, EXTRAS_IN_LINE), (end - 1) // EXTRAS_IN_LINE - first // EXTRAS_IN_LINE + 1
            x, width = (x, end - first) if lines == 1 else (0, EXTRAS_IN_LINE)
            block = np.reshape(extras, (-1, EXTRAS_IN_LINE))[y : y + lines, x : x + width]
            place = {"texture": self.view.texture, "origin": (2 * x, y, 0)}
            layout = {"bytes_per_row": width * EXTRAS.itemsize}
            self._gpu.device.queue.write_texture(place, as_bytes(block), layout, (2 * width, lines, 1))
            self._gpu.uploaded_bytes += block.nbytes
        return grew
