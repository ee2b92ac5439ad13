"""Bloom: the light beyond white, blurred at several scales."""

import math

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.programs import FullScreenPass
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.shading.textures import make_sampler

_FORMAT = "rgba16float"
_LONGEST_SIDE_PX = 1024
# The glow is the mean of the levels that have between 2**3 and 2**8 texels across, so it scales with the picture.
_COARSEST, _FINEST = 3, 8
_KEPT_SIZES = 4
_MIX = {"operation": "add", "src_factor": "constant", "dst_factor": "one-minus-constant"}


def light_size(size: tuple[int, int]) -> tuple[int, int]:
    """Return the size at which the light of a picture's bloom is drawn."""
    scale = min(_LONGEST_SIDE_PX / max(size), 1)
    return max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)


class _Level:
    """A texture of the pyramid, and the passes that fill it from the finer and from the coarser one."""

    def __init__(self, gpu: Gpu, size: tuple[int, int], first: bool) -> None:
        self.view = gpu.texture(size, _FORMAT, label="bloom").create_view()
        self.octave = math.log2(size[0] * size[1]) / 2
        self.weight = max(min(self.octave + 0.5, _FINEST) - max(self.octave - 0.5, _COARSEST), 1e-3)
        targets = [{"format": _FORMAT, "blend": {"color": _MIX, "alpha": _MIX}}]
        self.down = FullScreenPass(gpu, "effects/bloom_level.wgsl", targets, {"FIRST": first})
        self.up = FullScreenPass(gpu, "effects/bloom_level.wgsl", targets)


class Bloom:
    """Turns a whole picture's exposed light into its `glow`, which every tile and sample then reads."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._pyramids: dict[tuple[int, int], list[_Level]] = {}
        self.glow: wgpu.GPUTextureView | None = None

    def encode(self, ctx: PassContext, light: wgpu.GPUTextureView, strength: float) -> None:
        """Halve the light again and again, then mix each level into the finer one."""
        levels, source = self._levels(light.size[:2]), light
        for level in levels:
            self._draw(ctx, level.down, source, Attachment(level.view), strength if source is light else 1)
            source = level.view
        total = levels[-1].weight
        for level in levels[-2::-1]:
            self._draw(ctx, level.up, source, Attachment(level.view, None), total / (total + level.weight))
            source, total = level.view, total + level.weight
        self.glow = source

    def _draw(
        self, ctx: PassContext, program: FullScreenPass, source: wgpu.GPUTextureView, target: Attachment, share: float
    ) -> None:
        render = ctx.render_pass("bloom", [target])
        render.set_blend_constant((share, share, share, share))
        program.draw(render, {"source": source, "smooth_sampler": make_sampler(self._gpu)})
        render.end()

    def _levels(self, size: tuple[int, int]) -> list[_Level]:
        levels, (width, height) = self._pyramids.pop(size, []), size
        while not levels or levels[-1].octave > _COARSEST + 0.5:
            width, height = -(-width // 2), -(-height // 2)
            levels.append(_Level(self._gpu, (width, height), first=not levels))
        self._pyramids[size] = levels
        if len(self._pyramids) > _KEPT_SIZES:
            del self._pyramids[next(iter(self._pyramids))]
        return levels
