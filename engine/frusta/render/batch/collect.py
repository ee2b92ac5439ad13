"""Gathering a batch's images from its rounds and single frames: into arrays, or into buffers on the GPU."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import wgpu

from frusta.formats.outputs import OUTPUTS
from frusta.gpu.context import STORAGE, Gpu
from frusta.gpu.device import device_faults
from frusta.gpu.programs import Kernel, groups_for
from frusta.gpu.readback import Readback, Readbacks
from frusta.render.batch.layouts import BATCH_INCLUDES
from frusta.render.batch.members import Grid
from frusta.render.passes.context import PassContext
from frusta.scene.base.values import Array
from frusta.scene.camera import Size

Pending = list[tuple[Readback, Callable[[Array], None]]]


def _shape(name: str, count: int, size: Size) -> tuple[int, ...]:
    channels = OUTPUTS[name].channels
    return count, size[1], size[0], *[channels] * (channels > 1)


class HostImages:
    """A batch's outputs as `arrays`."""

    def __init__(self, readbacks: Readbacks, names: tuple[str, ...], count: int, size: Size) -> None:
        self._readbacks = readbacks
        self.arrays: dict[str, Array] = {
            name: np.empty(_shape(name, count, size), OUTPUTS[name].dtype) for name in names
        }

    def put(self, name: str, index: int, image: Array) -> None:
        """Take a single frame's image."""
        self.arrays[name][index] = image

    def encode(
        self, ctx: PassContext, atlases: Mapping[str, wgpu.GPUTextureView], grid: Grid, _: wgpu.GPUBuffer, first: int
    ) -> Pending:
        """Encode the copies of a round's atlases. Return the read-backs, each with what takes its bytes."""

        def take(name: str, data: Array) -> None:
            grid.cut(OUTPUTS[name].decode(data), self.arrays[name][first : first + grid.count])

        return [(self._readbacks.texture(ctx.encoder, atlases[n].texture), partial(take, n)) for n in self.arrays]


class DeviceImages:
    """A batch's outputs as `buffers`, which hold what the arrays would."""

    def __init__(self, gpu: Gpu, names: tuple[str, ...], count: int, size: Size) -> None:
        self._gpu = gpu
        self._count, self._size = count, size
        self.buffers = {
            name: gpu.buffer(count * self._image_bytes(name), STORAGE, f"the batch's {name}") for name in names
        }

    def put(self, name: str, index: int, image: Array) -> None:
        """Take a single frame's image."""
        self._gpu.write(self.buffers[name], image, index * self._image_bytes(name))

    def encode(
        self,
        ctx: PassContext,
        atlases: Mapping[str, wgpu.GPUTextureView],
        grid: Grid,
        grid_buffer: wgpu.GPUBuffer,
        first: int,
    ) -> Pending:
        """Encode the copies of a round's atlases."""
        pixels = grid.count * grid.size[0] * grid.size[1]
        for name, buffer in self.buffers.items():
            size_bytes = grid.count * self._image_bytes(name)
            images = buffer if grid.count == self._count else self._gpu.buffer(size_bytes)
            includes = {**BATCH_INCLUDES, "output": _output_wgsl(name)}
            kernel = Kernel(self._gpu, "batch/gather.wgsl", {"WORDS": size_bytes // pixels // 4}, includes)
            compute = ctx.compute_pass("gather")
            kernel.run(compute, {"atlas": atlases[name], "grid": grid_buffer, "images": images}, groups_for(pixels))
            compute.end()
            if images is not buffer:
                ctx.encoder.copy_buffer_to_buffer(images, 0, buffer, first * self._image_bytes(name), size_bytes)
        return []

    def read(self, name: str) -> Array:
        """Read one output back."""
        shape = _shape(name, self._count, self._size)
        with device_faults():
            data = self._gpu.device.queue.read_buffer(self.buffers[name])
        return np.frombuffer(data, OUTPUTS[name].dtype, int(np.prod(shape))).reshape(shape)

    def _image_bytes(self, name: str) -> int:
        return self._size[0] * self._size[1] * OUTPUTS[name].channels * np.dtype(OUTPUTS[name].dtype).itemsize


def _output_wgsl(name: str) -> str:
    """Return the include "output" of batch/gather.wgsl, which does what `Output.decode` does."""
    output, texel = OUTPUTS[name], "textureLoad(atlas, pixel, 0)"
    words = {"rgba8unorm": f"vec4u(pack4x8unorm({texel}))", "rgba16float": f"bitcast<vec4u>({texel})"}.get(
        output.format, f"{texel} + {output.background & 0xFFFFFFFF}u"
    )
    return (
        f"@group(0) @binding(0) var atlas: texture_2d<{'f32' if output.color_format else 'u32'}>;\n"
        f"fn words_of(pixel: vec2u) -> vec4u {{ return {words}; }}\n"
    )
