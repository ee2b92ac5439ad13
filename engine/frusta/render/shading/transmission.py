"""The opaque picture at falling resolutions, for transmissive surfaces to look through."""

from typing import Any

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.programs import FullScreenPass
from frusta.render.passes.context import Attachment, PassContext, Rectangle
from frusta.render.shading.layouts import SHADING_INCLUDES
from frusta.render.shading.textures import make_sampler
from frusta.render.viewpoint import Viewpoint

_FORMAT = "rgba16float"
# The blur behind fully rough glass, as a share of the picture's height.
_BLUR = 0.2
# A tiled image beyond this is kept at a half, a quarter and so on. Every device has textures of this size.
_LARGEST_TILED_PX = 8192


class Transmission:
    """The picture behind glass and its mip levels, as `view`. It only grows, so that all views keep one bind group.

    It is of the whole image, to which a tile adds its part.
    """

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._used = (1, 1)
        self._captured: Rectangle = (0, 0, 1, 1)
        self._reduction = self._level_count = 1
        self._blurred = False
        self._copies: dict[int, FullScreenPass] = {}
        self._allocate(1, 1)

    def _allocate(self, width: int, height: int) -> None:
        count = max(width, height).bit_length()
        self._texture = self._gpu.texture((width, height), _FORMAT, levels=count, label="the picture behind glass")
        self.view = self._texture.create_view()
        self._levels = [self._texture.create_view(base_mip_level=i, mip_level_count=1) for i in range(count)]
        self._halvings = [self._pass(HALVE=True) for _ in range(count)]

    def fit(self, viewpoint: Viewpoint, uniform: Any) -> None:
        """Make room for a view, and fill in its fields of the lighting uniform."""
        size, tile = viewpoint.whole.size, viewpoint.tile
        step = self._reduction = _power_of_two(-(-max(size) // _LARGEST_TILED_PX)) if tile else 1
        self._used = -(-size[0] // step), -(-size[1] // step)
        left, top, across, down = tile.kept if tile else (0, 0, *size)
        # A texel that two tiles share comes from the first, which has the rest of it in its margin.
        left, top, right, bottom = (-(-edge // step) for edge in (left, top, left + across, top + down))
        self._captured = left, top, right - left, bottom - top
        # Powers of two halve exactly, so the result does not depend on how large the texture has grown.
        width, height = map(max, map(_power_of_two, self._used), self._texture.size)
        if (width, height) != self._texture.size[:2]:
            self._allocate(width, height)
        blur = blur_px(size) / step
        self._level_count = min(int(1 + blur).bit_length() + 1, len(self._levels))
        uniform["tile_origin"] = tile.drawn[:2] if tile else (0, 0)
        uniform["behind_scale"], uniform["behind_size"] = 1 / step, self._used
        uniform["behind_texel"] = 1 / width, 1 / height
        uniform["blur_px"] = blur

    def capture(self, ctx: PassContext, picture: wgpu.GPUTextureView, lighting: wgpu.GPUBuffer) -> None:
        """Fill the last fitted view's part of the first level."""
        if self._reduction not in self._copies:
            self._copies[self._reduction] = self._pass(REDUCTION=self._reduction)
        self._fill(ctx, self._copies[self._reduction], picture, lighting, 0, self._captured)
        self._blurred = False

    def blur(self, ctx: PassContext, lighting: wgpu.GPUBuffer) -> None:
        """Fill the other levels that the view can read, if anything was captured since they were."""
        for level in range(1, 0 if self._blurred else self._level_count):
            width, height = (-(-used >> level) for used in self._used)
            self._fill(ctx, self._halvings[level], self._levels[level - 1], lighting, level, (0, 0, width, height))
        self._blurred = True

    def _pass(self, **constants: int) -> FullScreenPass:
        return FullScreenPass(
            self._gpu, "shading/transmission.wgsl", [{"format": _FORMAT}], constants, SHADING_INCLUDES
        )

    def _fill(
        self,
        ctx: PassContext,
        shader: FullScreenPass,
        source: wgpu.GPUTextureView,
        lighting: wgpu.GPUBuffer,
        level: int,
        rectangle: Rectangle,
    ) -> None:
        x, y, width, height = rectangle
        held_x, held_y = (max(side >> level, 1) for side in self._texture.size[:2])
        render = ctx.render_pass("transmission", [Attachment(self._levels[level], None)])
        # One texel more, which filtering reads at the picture's edge.
        render.set_scissor_rect(x, y, min(width + 1, held_x - x), min(height + 1, held_y - y))
        shader.draw(render, {"lighting": lighting, "smooth_sampler": make_sampler(self._gpu), "source": source})
        render.end()


def blur_px(size: tuple[int, int]) -> float:
    """Return the blur behind fully rough glass in an image."""
    return min(_BLUR * size[1], 0.99 * (max(size) - 1))


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()
