"""The depth pyramid: at each level, the farthest depth in ever larger blocks of pixels."""

from functools import lru_cache

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import Kernel, Resource
from frusta.gpu.table import Table
from frusta.gpu.turns import SharedRange
from frusta.render.layouts import INCLUDES, PYRAMID_BLOCK_PX, PYRAMID_LEVELS
from frusta.render.passes.context import PassContext

_LEVELS_PER_DISPATCH = 3
_TOP_TEXELS = 4  # the test reads up to five texels a side, so it never needs a smaller level


@lru_cache(16)
def pyramid_levels(size: tuple[int, int]) -> NDArray[np.uint32]:
    """Return each level's offset, width and height; zeros beyond the last."""
    levels = np.zeros((PYRAMID_LEVELS, 4), np.uint32)
    width, height, offset = -(-size[0] // PYRAMID_BLOCK_PX), -(-size[1] // PYRAMID_BLOCK_PX), 0
    for level in levels:
        level[:3] = offset, width, height
        if max(width, height) <= _TOP_TEXELS:
            break
        width, height, offset = -(-width // 2), -(-height // 2), offset + width * height
    return levels


class DepthPyramid:
    """All levels of the pyramid in one buffer, which views take turns with."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self.table = Table(gpu, 4, "the depth pyramid")
        self._nearest = gpu.cached("nearest sampler", gpu.device.create_sampler)
        self._reserved = (0, 0)
        self.contents = SharedRange(gpu, self.table.buffer, 0, 0)
        self._bases: dict[int, Kernel] = {}
        self._steps: list[tuple[Kernel, wgpu.GPUBuffer]] = []

    def reserve(self, size: tuple[int, int]) -> None:
        """Make room for an image size."""
        if size != self._reserved:
            self._reserved, levels = size, pyramid_levels(size)
            if self.table.reserve(int((levels[:, 1] * levels[:, 2]).sum())):
                self.contents = SharedRange(self._gpu, self.table.buffer, 0, self.table.buffer.size)

    def build(self, ctx: PassContext, view: Resource, depth: wgpu.GPUTextureView) -> None:
        """Fill it from a depth buffer, given the view's uniform."""
        samples = depth.texture.sample_count
        if samples not in self._bases:
            source = f'#include "culling/depth_{"samples" if samples > 1 else "gather"}.wgsl"'
            self._bases[samples] = Kernel(
                self._gpu, "culling/pyramid_base.wgsl", includes={**INCLUDES, "depth_source": source}
            )
        sizes = [(-(-w // 8), -(-h // 8)) for _, w, h, _ in pyramid_levels(depth.size[:2]).tolist() if w]
        resources = {"view": view, "pyramid": self.table.buffer}
        compute = ctx.compute_pass("pyramid")
        self._bases[samples].run(compute, {**resources, "depth": depth, "nearest": self._nearest}, sizes[0])
        for step, level in enumerate(range(0, len(sizes) - 1, _LEVELS_PER_DISPATCH)):
            if step == len(self._steps):
                uniform = self._gpu.device.create_buffer_with_data(data=np.full(4, level, np.uint32), usage=UNIFORM)
                self._steps.append((Kernel(self._gpu, "culling/pyramid.wgsl", includes=INCLUDES), uniform))
            kernel, uniform = self._steps[step]
            kernel.run(compute, {**resources, "source_level": uniform}, (*sizes[level + 1], _LEVELS_PER_DISPATCH))
        compute.end()
