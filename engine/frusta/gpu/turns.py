"""A range of a buffer that several owners take turns with."""

import weakref
from collections.abc import Hashable

import wgpu

from frusta.gpu.context import Gpu


class SharedRange:
    """Keeps each owner's contents of a range, for as long as the owner lives. A sole owner costs nothing."""

    def __init__(self, gpu: Gpu, buffer: wgpu.GPUBuffer, offset_bytes: int, size_bytes: int) -> None:
        self._gpu = gpu
        self._range = buffer, offset_bytes, size_bytes
        self._owner: weakref.ref[Hashable] | None = None
        self._saved: weakref.WeakKeyDictionary[Hashable, wgpu.GPUBuffer] = weakref.WeakKeyDictionary()

    def hand_to(self, encoder: wgpu.GPUCommandEncoder, owner: Hashable) -> None:
        """Put away the last owner's contents, and bring back this one's if it has any."""
        buffer, offset_bytes, size_bytes = self._range
        last = self._owner and self._owner()
        if owner is last:
            return
        if last is not None:
            if last not in self._saved:
                self._saved[last] = self._gpu.buffer(size_bytes, label="a view's history")
            encoder.copy_buffer_to_buffer(buffer, offset_bytes, self._saved[last], 0, size_bytes)
        if owner in self._saved:
            encoder.copy_buffer_to_buffer(self._saved[owner], 0, buffer, offset_bytes, size_bytes)
        self._owner = weakref.ref(owner)
