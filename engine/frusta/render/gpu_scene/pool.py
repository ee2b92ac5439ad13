"""The shared buffers that hold every mesh's vertices and indices."""

import wgpu

from frusta.errors import LimitError
from frusta.gpu.context import STORAGE, Gpu, Usage
from frusta.gpu.ranges import Ranges
from frusta.render.gpu_scene.packing import Words

_FIRST_BYTES = 1 << 18


class GeometryPool:
    """An allocator of 32-bit words in *pool pages*: buffers that each grow up to the device's binding size.

    A pool page is both the uint16 and the uint32 index buffer: a draw binds it in the format that its mesh uses.
    """

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self.page_words = gpu.binding_bytes // 4
        self._ranges = [Ranges()]
        self._pending: list[tuple[int, int, Words]] = []
        self.buffers = [self._make(_FIRST_BYTES)]

    def take(self, size: int) -> tuple[int, int]:
        """Return the page and first word of a free range."""
        if size > self.page_words:
            raise LimitError(f"a mesh needs {4 * size:,} bytes, and this device binds {4 * self.page_words:,} at most")
        for page, ranges in enumerate(self._ranges):
            if (start := ranges.take(size, self.page_words)) is not None:
                return page, start
        self._ranges.append(Ranges(size))
        return len(self._ranges) - 1, 0

    def give_back(self, page: int, start: int, size: int) -> None:
        """Free a range."""
        self._ranges[page].give_back(start, size)

    def write(self, page: int, start: int, words: Words) -> None:
        """Fill a range at the next `flush`, so that a page grows once for many meshes."""
        self._pending.append((page, start, words))

    def flush(self) -> None:
        """Grow the pages that need it, keeping their contents, and upload."""
        if not self._pending:
            return
        device = self._gpu.device
        for page, ranges in enumerate(self._ranges):
            needed = max(4 * ranges.end, *(4 * (at + len(w)) * (p == page) for p, at, w in self._pending))
            if page == len(self.buffers):
                self.buffers.append(self._make(needed))
            elif needed > (old := self.buffers[page]).size:
                self.buffers[page] = self._make(max(needed + needed // 16, old.size + old.size // 2))
                encoder = device.create_command_encoder()
                encoder.copy_buffer_to_buffer(old, 0, self.buffers[page], 0, old.size)
                device.queue.submit([encoder.finish()])
        for page, start, words in self._pending:
            self._gpu.write(self.buffers[page], words, 4 * start)
        self._pending = []

    def _make(self, size_bytes: int) -> wgpu.GPUBuffer:
        return self._gpu.buffer(min(size_bytes, 4 * self.page_words // 16 * 16), STORAGE | Usage.INDEX, "geometry")
