"""Instances whose transforms come from the host's own GPU buffer."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import wgpu

from frusta.errors import LimitError
from frusta.gpu.context import Gpu, Usage
from frusta.gpu.device import one_line
from frusta.gpu.internals import belongs_to
from frusta.gpu.programs import Binding, Resource
from frusta.render.gpu_scene.page import Page
from frusta.render.gpu_scene.row_kernel import RowKernel
from frusta.render.layouts import NONE

if TYPE_CHECKING:
    from frusta.scene.storage.store import Store

_VECTORS = {"position": 1, "matrix": 4}
_PROBE = {"buffer": {"binding": 0, "visibility": wgpu.ShaderStage.COMPUTE, "buffer": {"type": "read-only-storage"}}}


class HostBuffers:
    """The jobs that read the host's buffers. They run in every frame, as the engine cannot see when those change."""

    def __init__(self, gpu: Gpu, store: "Store", pages: list[Page]) -> None:
        self._gpu = gpu
        self._kernels: list[tuple[Page, wgpu.GPUBuffer, RowKernel, RowKernel]] = []
        for source in store.external.values():
            vectors = _VECTORS[source.layout]
            _check(gpu, source.buffer, source.offset_bytes + 16 * vectors * len(source.slots))
            for page in pages:
                own = (source.slots >= page.first) & (source.slots < page.end)
                if own.any():
                    place = RowKernel(gpu, "gpu_scene/place.wgsl", {"HOST_VECTORS": vectors})
                    place.set_rows(np.where(own, source.slots - page.first, NONE), first=source.offset_bytes // 4)
                    fit = RowKernel(gpu, "gpu_scene/fit_cells.wgsl")
                    fit.set_rows(
                        page.cells_of(page.cull_items.items_of(source.slots[own].astype(np.intp) - page.first))
                    )
                    self._kernels.append((page, source.buffer, place, fit))

    def encode(self, encoder: wgpu.GPUCommandEncoder, shared: Mapping[str, Resource], timestamp_writes: Any) -> None:
        """Place the instances. This goes in the frame's encoder, after whatever the host has put there."""
        for _, buffer, _, _ in self._kernels:
            self._check_alive(buffer)
        compute = encoder.begin_compute_pass(timestamp_writes=timestamp_writes)
        for page, buffer, place, fit in self._kernels:
            resources = {**shared, **page.resources()}
            place.run(compute, {**resources, "positions": buffer})
            fit.run(compute, resources)
        compute.end()

    def _check_alive(self, buffer: wgpu.GPUBuffer) -> None:
        """Raise if the host has destroyed its buffer, which would abort the process at the submit."""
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
