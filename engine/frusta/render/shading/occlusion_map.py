"""The texture in which opaque surfaces look up how much of the environment they see. See shading/occlusion.wgsl."""

import math
from typing import Any

import wgpu

from frusta.gpu.context import ATTACHMENT, Gpu, TextureUsage
from frusta.render.viewpoint import Viewpoint

MAP_FORMAT = "rgba16float"
# Horizons are searched at about this many points, but no further apart than `_WIDEST_STEP_PX` unless the image is huge.
_TEXELS, _SOFTWARE_TEXELS = 1_000_000, 30_000
_WIDEST_STEP_PX, _LONGEST_SIDE = 6, 4096


class OcclusionMap:
    """One scene's occlusion map. After `fit`, the attributes serve that view.

    Attributes
    ----------
    horizons
        The map that horizons give, in its top left corner. It only grows, as the bundles hold it.
    view
        The map that surfaces read: that, or one from the probes, with the view's pixels and below them their tints.
    horizons_turns, turns
        How fast the depth's phase goes round in each of the two.
    found_for
        The viewpoint that `horizons` holds. An image's tiles and samples share it.
    """

    horizons: wgpu.GPUTextureView
    view: wgpu.GPUTextureView
    horizons_turns: tuple[float, float]
    turns: tuple[float, float]

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._held = (0, 0)
        # A software driver loads these three times as fast as half floats, and that is most of what occlusion costs it.
        self._format = "rgba8unorm" if gpu.software else MAP_FORMAT
        self._probed: wgpu.GPUTextureView | None = None
        self.found_for: Viewpoint | None = None

    def fit(self, viewpoint: Viewpoint, supersampling: int, probed: bool, uniform: Any) -> None:
        """Make room for a view, and tell the shaders where its pixels lie in the map."""
        size = map_size(self._gpu, viewpoint.whole.size)
        if (room := (max(size[0], self._held[0]), max(size[1], self._held[1]))) != self._held:
            self.horizons, self._held, self.found_for = self._texture(room, self._format), room, None
        x, y, left, top = texel_from_pixel(self._gpu, viewpoint)
        self.view, self.horizons_turns = self.horizons, _turns(self.horizons, x * viewpoint.pixels_per_unit)
        if probed:
            doubled = viewpoint.size[0], 2 * viewpoint.size[1]
            if self._probed is None or self._probed.size[:2] != doubled:
                self._probed = self._texture(doubled, MAP_FORMAT)
            self.view, size, (x, y, left, top) = self._probed, viewpoint.size, (1, 1, 0, 0)
        else:
            self._probed = None
        uniform["occlusion_from_pixel"] = x / supersampling, y / supersampling, left, top
        uniform["occlusion_size"] = size
        uniform["occlusion_turns"] = self.turns = _turns(self.view, x * viewpoint.pixels_per_unit)

    def _texture(self, size: tuple[int, int], texture_format: str) -> wgpu.GPUTextureView:
        return self._gpu.texture(
            size, texture_format, ATTACHMENT | TextureUsage.COPY_DST, label="the occlusion map"
        ).create_view()


def _turns(view: wgpu.GPUTextureView, texels_per_unit: float) -> tuple[float, float]:
    values = 2048 if view.texture.format == MAP_FORMAT else 255
    return texels_per_unit / values, 1 / values


def map_size(gpu: Gpu, image_size: tuple[int, int]) -> tuple[int, int]:
    """Return the size at which an image's horizons are searched."""
    width, height = image_size
    step = max(round(math.sqrt(width * height / (_SOFTWARE_TEXELS if gpu.software else _TEXELS))), 1)
    step = max(min(step, _WIDEST_STEP_PX), math.ceil(max(image_size) / _LONGEST_SIDE))
    return -(-width // step), -(-height // step)


def texel_from_pixel(gpu: Gpu, viewpoint: Viewpoint) -> tuple[float, float, float, float]:
    """Return the scale and the offset from a view's pixels to the texels of its whole image's horizons."""
    (width, height), (columns, rows) = viewpoint.whole.size, map_size(gpu, viewpoint.whole.size)
    left, top = viewpoint.tile.drawn[:2] if viewpoint.tile else (0, 0)
    return columns / width, rows / height, left * columns / width, top * rows / height
