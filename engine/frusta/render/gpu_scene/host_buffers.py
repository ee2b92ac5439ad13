"""Instances whose transforms come from the host's own GPU buffer."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import wgpu

from frusta.errors import LimitError
from frusta.gpu.context import Gpu, Usage
from frusta.gpu.device import one_line
from frusta.gpu.internals import belongs_to
from frusta.gpu.programs import Binding, Resource
from frusta.gpu.table import Indices
from frusta.render.gpu_scene.page import Page
from frusta.render.gpu_scene.row_kernel import RowKernel
from frusta.render.layouts import NONE
from frusta.scene.storage.store import Store

_VECTORS = {"position": 1, "matrix": 4}
_PROBE = {"buffer": {"binding": 0, "visibility": wgpu.ShaderStage.COMPUTE, "buffer": {"type": "read-only-storage"}}}


class HostBuffers:
    """The kernels that read the host's buffers. They run in every frame, as the engine cannot see those change."""

    def __init__(self, gpu: Gpu, store: Store, pages: list[Page]) -> None:
        self._gpu = gpu
        self._kernels: list[tuple[Page, wgpu.GPUBuffer, RowKernel]] = []
        self._slots: dict[Page, list[Indices]] = {}
        for source in store.external.values():
            vectors = _VECTORS[source.layout]
            _check(gpu, source.buffer, source.offset_bytes + 16 * vectors * len(source.slots))
            for page in pages:
                own = (source.slots >= page.first) & (source.slots < page.end)
                if own.any():
                    place = RowKernel(gpu, "gpu_scene/place.wgsl", {"HOST_VECTORS": vectors})
                    place.set_rows(np.where(own, source.slots - page.first, NONE), first=source.offset_bytes // 4)
                    self._kernels.append((page, source.buffer, place))
                    self._slots.setdefault(page, []).append(source.slots[own].astype(np.intp) - page.first)

    def slots(self, page: Page) -> Indices:
        """Return the slots of a page that it places, counted from the page's start."""
        return np.concatenate([np.zeros(0, np.intp), *self._slots.get(page, [])])

    def check(self) -> None:
        """Raise if the host has destroyed a buffer."""
        for _, buffer, _ in self._kernels:
            self._check_alive(buffer)

    def place(self, compute: wgpu.GPUComputePassEncoder, shared: Mapping[str, Resource]) -> None:
        """Write the instances' transforms. This goes in the frame's encoder, after whatever the host has put there."""
        for page, buffer, place in self._kernels:
            place.run(compute, {**shared, **page.resources(), "positions": buffer})

    def _check_alive(self, buffer: wgpu.GPUBuffer) -> None:
        """Bind a buffer, which fails if it is destroyed. Submitting a use of it would abort the process."""
        try:
            Binding(self._gpu, _PROBE).group({"buffer": buffer})
        except wgpu.GPUValidationError as error:
            self._gpu.check_alive()
            raise ValueError(f"the buffer given to use_buffer cannot be bound: {one_line(error)}") from error


def _check(gpu: Gpu, buffer: Any, needed_bytes: int) -> None:
    if not isinstance(buffer, wgpu.GPUBuffer):
        raise TypeError(f"use_buffer needs a wgpu buffer, not {type(buffer).__name__}")
    if not belongs_to(buffer, gpu.device):
        raise ValueError("the buffer given to use_buffer belongs to another device than the renderer's")
    if not buffer.usage & Usage.STORAGE:
        raise ValueError("the buffer given to use_buffer needs the usage STORAGE")
    if buffer.size < needed_bytes or buffer.size % 4:
        raise ValueError(f"the buffer given to use_buffer has {buffer.size} bytes; its instances need {needed_bytes}")
    if buffer.size > gpu.binding_bytes:
        raise LimitError(f"use_buffer got {buffer.size:,} bytes, and this device binds {gpu.binding_bytes:,} at most")
