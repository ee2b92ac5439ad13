"""`Gpu`, a renderer's wrapper round its wgpu device, and the usage flags that the engine shares."""

import weakref
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.errors import LimitError
from frusta.gpu.internals import device_cache
from frusta.gpu.process import finish_at_exit
from frusta.gpu.structs import round_up

T = TypeVar("T")
Usage = wgpu.BufferUsage
TextureUsage = wgpu.TextureUsage
STORAGE = Usage.STORAGE | Usage.COPY_DST | Usage.COPY_SRC
# A uniform buffer that can also be bound as storage. Do that wherever a branch or loop depends on its values alone:
# Mesa 22's lavapipe bakes such uniforms into the shader, and compiles and leaks a new one at every use.
UNIFORM = Usage.UNIFORM | Usage.STORAGE | Usage.COPY_DST
ATTACHMENT = TextureUsage.RENDER_ATTACHMENT | TextureUsage.TEXTURE_BINDING

_STAGING_BYTES = 1 << 18
_TEXEL_BYTES = {
    "r8unorm": 1,
    "r16float": 2,
    "rgba16float": 8,
    "rg32float": 8,
    "rg32uint": 8,
    "rgba32float": 16,
    "rgba32uint": 16,
}


def texel_bytes(texture_format: str) -> int:
    """Return the size of a texel, for the formats that the engine uses."""
    return _TEXEL_BYTES.get(texture_format, 4)


class Gpu:
    """Creates a renderer's buffers and textures, uploads to them, and counts the bytes of both.

    A resource is freed when the last reference to it goes.

    Attributes
    ----------
    allocated_bytes : int
        The size of the buffers and textures that are alive.
    uploaded_bytes : int
        The total uploaded through `write` and `write_texture`.
    compilations : int
        How many pipelines it has compiled.
    binding_bytes : int
        The largest buffer that can be bound as storage.
    snap_px : float
        The most that the rasteriser moves a vertex as it snaps it to its grid.
    """

    def __init__(self, device: wgpu.GPUDevice) -> None:
        finish_at_exit(device)
        self.device = device
        self.limits: dict[str, int] = device.limits
        self.opengl: bool = device.adapter.info["backend_type"] == "OpenGL"
        self.software: bool = device.adapter.info["adapter_type"] == "CPU"
        info = device.adapter.info
        # Vulkan promises only four bits of a vertex's place in a pixel, and wgpu does not tell how many there are.
        self.snap_px = 1 / 256 if info["backend_type"] == "D3D12" or "llvmpipe" in info["device"] else 1 / 16
        # Shaders address words with 32 bits and some drivers with 31.
        self.binding_bytes = min(self.limits["max-storage-buffer-binding-size"], self.limits["max-buffer-size"], 2**30)
        if self.software:
            _keep_freed_memory()
        self.allocated_bytes = 0
        self.uploaded_bytes = 0
        self.compilations = 0
        self._staging: wgpu.GPUBuffer | None = None
        self._staged_bytes = 0
        self._cache = device_cache(device)  # Shared by the device's renderers.

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return the device's object for a key, made on first use: for pipelines, layouts and samplers."""
        if key not in self._cache:
            self._cache[key] = make()
        found: T = self._cache[key]
        return found

    def is_cached(self, key: Hashable) -> bool:
        """Return whether `cached` has an object for a key."""
        return key in self._cache

    def clear_cache(self) -> None:
        """Drop the cached objects, each of which keeps the device alive."""
        self._cache.clear()

    def pipeline(self, groups: Sequence[wgpu.GPUBindGroupLayout], **descriptor: Any) -> Any:
        """Compile a pipeline, for compute if it has that stage. All are made here, so that all are counted."""
        device = self.device
        create = device.create_compute_pipeline if "compute" in descriptor else device.create_render_pipeline
        pipeline = create(layout=device.create_pipeline_layout(bind_group_layouts=list(groups)), **descriptor)
        self.compilations += 1
        return pipeline

    def buffer(self, size_bytes: int, usage: int = STORAGE, label: str = "") -> wgpu.GPUBuffer:
        """Return a buffer of zeros, or raise LimitError."""
        size_bytes = round_up(max(int(size_bytes), 16), 16)
        limit = self.binding_bytes if usage & Usage.STORAGE else self.limits["max-buffer-size"]
        if size_bytes > limit:
            raise LimitError(
                f"{label or 'a buffer'} would need {size_bytes:,} bytes, and this device allows {limit:,} in one buffer"
            )
        return self._counted(self.device.create_buffer(label=label, size=size_bytes, usage=usage), size_bytes)

    def texture(
        self,
        size: tuple[int, ...],
        texture_format: str,
        usage: int = ATTACHMENT,
        *,
        samples: int = 1,
        levels: int = 1,
        label: str = "",
    ) -> wgpu.GPUTexture:
        """Return a 2D texture of (width, height) or (width, height, layers), or raise LimitError."""
        width, height, layers = (*map(int, size), 1)[:3]
        side, max_layers = self.limits["max-texture-dimension-2d"], self.limits["max-texture-array-layers"]
        if max(width, height) > side or layers > max_layers:
            raise LimitError(
                f"{label or 'a texture'} would be {width}x{height}x{layers}, "
                f"and this device allows {side}x{side}x{max_layers}"
            )
        texture = self.device.create_texture(
            label=label,
            size=(width, height, layers),
            format=texture_format,
            usage=usage,
            sample_count=samples,
            mip_level_count=levels,
        )
        texels = sum(max(width >> level, 1) * max(height >> level, 1) for level in range(levels)) * layers * samples
        return self._counted(texture, texels * texel_bytes(texture_format))

    def write(self, buffer: wgpu.GPUBuffer, data: NDArray[Any], offset_bytes: int = 0) -> None:
        """Upload through the queue. The write takes effect before the next submit, even of commands encoded earlier."""
        if data.nbytes:
            self.device.queue.write_buffer(buffer, offset_bytes, as_bytes(data))
            self.uploaded_bytes += data.nbytes

    def write_texture(self, texture: wgpu.GPUTexture, texels: NDArray[Any], level: int = 0, layer: int = 0) -> None:
        """Upload a (height, width, ...) array into one level of one layer."""
        height, width = texels.shape[:2]
        self.device.queue.write_texture(
            {"texture": texture, "mip_level": level, "origin": (0, 0, layer)},
            as_bytes(texels),
            {"bytes_per_row": texels.nbytes // height},
            (width, height, 1),
        )
        self.uploaded_bytes += texels.nbytes

    def stage(
        self, encoder: wgpu.GPUCommandEncoder, buffer: wgpu.GPUBuffer, data: NDArray[Any], offset_bytes: int = 0
    ) -> None:
        """Upload by a copy at this point of the encoder, so that passes encoded earlier still see the old data."""
        # No place in a staging buffer is used twice, because a host may submit its encoder at any later time.
        if self._staging is None or self._staged_bytes + data.nbytes > self._staging.size:
            size = max(_STAGING_BYTES, data.nbytes)
            self._staging = self.device.create_buffer(size=size, usage=Usage.COPY_SRC | Usage.COPY_DST)
            self._staged_bytes = 0
        self.device.queue.write_buffer(self._staging, self._staged_bytes, as_bytes(data))
        encoder.copy_buffer_to_buffer(self._staging, self._staged_bytes, buffer, offset_bytes, data.nbytes)
        self._staged_bytes += data.nbytes

    def check_alive(self) -> None:
        """Raise if the device is lost. Call it before finishing a render bundle, which would abort the process."""
        # Submitted, because wgpu never frees a command buffer that is only finished.
        self.device.queue.submit([self.device.create_command_encoder().finish()])

    def _counted(self, resource: T, size_bytes: int) -> T:
        self.allocated_bytes += size_bytes
        weakref.finalize(resource, _uncount, weakref.ref(self), size_bytes).atexit = False
        return resource


def _keep_freed_memory() -> None:
    """Raise glibc's threshold for returning memory to the system, by freeing one large block.

    A software rasteriser frees tens of megabytes after each frame, and would otherwise page-fault them in again in the
    next. glibc keeps twice the largest freed block for reuse.
    """
    np.empty(31 << 20, np.uint8)


def _uncount(owner: "weakref.ref[Gpu]", size_bytes: int) -> None:
    if gpu := owner():
        gpu.allocated_bytes -= size_bytes


def as_bytes(data: NDArray[Any]) -> memoryview:
    """Return an array's bytes, without a copy where it is contiguous."""
    return np.ascontiguousarray(data).reshape(-1).view(np.uint8).data
