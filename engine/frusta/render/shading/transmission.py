"""The opaque picture at falling resolutions, for transmissive surfaces to look through."""

from typing import Any

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.programs import FullScreenPass
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.shading.layouts import SHADING_INCLUDES
from frusta.render.shading.textures import make_sampler
from frusta.render.viewpoint import Viewpoint

_FORMAT = "rgba16float"
# The blur behind fully rough glass, as a share of the picture's height.
_BLUR = 0.2


class Transmission:
    """The picture behind glass and its mip levels, as `view`. It only grows, so that all views keep one bind group."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._used = (1, 1)
        self._level_count = 1
        self._allocate(1, 1)

    def _allocate(self, width: int, height: int) -> None:
        gpu, count = self._gpu, max(width, height).bit_length()
        self._texture = gpu.texture((width, height), _FORMAT, levels=count, label="the picture behind glass")
        self.view = self._texture.create_view()
        self._levels = [self._texture.create_view(base_mip_level=i, mip_level_count=1) for i in range(count)]
        self._fills = [
            FullScreenPass(gpu, "shading/transmission.wgsl", [{"format": _FORMAT}], {"HALVE": i > 0}, SHADING_INCLUDES)
            for i in range(count)
        ]

    def fit(self, viewpoint: Viewpoint, uniform: Any) -> None:
        """Make room for a view, and fill in its fields of the lighting uniform."""
        # Powers of two halve exactly, so the result does not depend on how large the texture has grown.
        width, height = (
            max(1 << (side - 1).bit_length(), held)
            for side, held in zip(viewpoint.size, self._texture.size, strict=False)
        )
        if (width, height) != self._texture.size[:2]:
            self._allocate(width, height)
        blur_px = min(_BLUR * viewpoint.whole.size[1], 0.99 * (max(viewpoint.size) - 1))
        self._used = viewpoint.size
        self._level_count = min(int(1 + blur_px).bit_length() + 1, len(self._levels))
        uniform["behind_texel"] = 1 / width, 1 / height
        uniform["blur_px"] = blur_px

    def capture(self, ctx: PassContext, picture: wgpu.GPUTexture, lighting: wgpu.GPUBuffer) -> None:
        """Fill the levels that the last fitted view can read."""
        source = picture.create_view()
        for level in range(self._level_count):
            render = ctx.render_pass("transmission", [Attachment(self._levels[level], None)])
            width, height = (
                min(-(-used >> level) + 1, max(held >> level, 1))
                for used, held in zip(self._used, self._texture.size, strict=False)
            )
            render.set_scissor_rect(0, 0, width, height)
            resources = {"lighting": lighting, "smooth_sampler": make_sampler(self._gpu), "source": source}
            self._fills[level].draw(render, resources)
            render.end()
            source = self._levels[level]
