"""Copying buffers and textures to the CPU without waiting for them."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.errors import DeviceError
from frusta.gpu.context import Gpu, Usage, texel_bytes
from frusta.gpu.internals import BufferMapping, poll
from frusta.gpu.process import claim_process
from frusta.gpu.structs import round_up

T = TypeVar("T")
_ROW_ALIGNMENT = 256
_MAX_SPARES = 24


class Readbacks:
    """Encodes GPU-to-CPU copies, and keeps a pool of the mappable buffers that they go through."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._spare: list[wgpu.GPUBuffer] = []

    def buffer(self, encoder: wgpu.GPUCommandEncoder, source: wgpu.GPUBuffer) -> "Readback":
        """Encode the copy of a whole buffer. It reads as flat bytes."""
        target = self._acquire(source.size)
        encoder.copy_buffer_to_buffer(source, 0, target, 0, source.size)
        return Readback(self, target, lambda data: data)

    def texture(self, encoder: wgpu.GPUCommandEncoder, source: wgpu.GPUTexture) -> "Readback":
        """Encode the copy of a whole texture. It reads as (height, width * texel size) bytes."""
        width, height, _ = source.size
        used = width * texel_bytes(source.format)
        pitch = round_up(used, _ROW_ALIGNMENT)
        target = self._acquire(pitch * height)
        encoder.copy_texture_to_buffer({"texture": source}, {"buffer": target, "bytes_per_row": pitch}, source.size)
        return Readback(self, target, lambda data: data.reshape(height, pitch)[:, :used])

    def _acquire(self, size_bytes: int) -> wgpu.GPUBuffer:
        for buffer in self._spare:
            if buffer.size == size_bytes:
                self._spare.remove(buffer)
                return buffer
        return self._gpu.buffer(size_bytes, Usage.MAP_READ | Usage.COPY_DST, "the read-back")

    def _release(self, buffer: wgpu.GPUBuffer) -> None:
        self._spare = [*self._spare[-_MAX_SPARES:], buffer]

    def trim(self) -> None:
        """Free the spare buffers, once the sizes in use have changed."""
        self._spare = []


class Readback:
    """One pending GPU-to-CPU copy. Submit its encoder, then call `start`, then `read` once."""

    def __init__(
        self, pool: Readbacks, buffer: wgpu.GPUBuffer, shape: Callable[[NDArray[np.uint8]], NDArray[np.uint8]]
    ) -> None:
        self._pool = pool
        self._buffer = buffer
        self._shape = shape
        self._mapping: BufferMapping | None = None
        self._submission = 0

    def start(self, submission: int) -> None:
        """Begin mapping the buffer, given the number that `submit` returned."""
        self._mapping, self._submission = BufferMapping(self._buffer), submission

    @property
    def ready(self) -> bool:
        """Whether `read` would return at once."""
        return self._mapping is not None and self._poll(self._mapping, wait=False)

    def read(self, convert: Callable[[NDArray[np.uint8]], T]) -> T:
        """Wait, and return ``convert(bytes)``. `convert` must copy the bytes, since the buffer is then unmapped."""
        assert self._mapping is not None
        while not self._poll(self._mapping, wait=True):
            pass  # Another thread's poll has taken the mapping, and is about to settle it.
        # This raises if the device is lost. Its buffers are then destroyed, and reading one would abort the process.
        self._pool._gpu.device.create_bind_group_layout(entries=[])
        if (data := self._mapping.data()) is None:
            raise DeviceError("the GPU device was lost while a frame was read")
        result = convert(self._shape(np.frombuffer(data, np.uint8)))
        self._mapping.unmap()
        self._pool._release(self._buffer)
        return result

    def _poll(self, mapping: BufferMapping, wait: bool) -> bool:
        claim_process()
        if not mapping.settled:
            poll(self._pool._gpu.device, wait, self._submission)
        return mapping.settled
