"""A photograph behind everything."""

import math
from collections.abc import Hashable, Sequence

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import FullScreenPass, Resource
from frusta.gpu.structs import Struct
from frusta.render.geometry.pass_key import DEPTH_FORMAT
from frusta.render.passes.attachments import Attachments
from frusta.render.passes.context import PassContext, color_target
from frusta.render.plan import Plan
from frusta.render.shading.textures import GpuImage, Sampling, gpu_image, sampler_for
from frusta.render.viewpoint import Viewpoint
from frusta.scene.assets.texture import Texture

# Shows the background colour alone, for when that cannot be the attachment's clear colour.
NO_IMAGE = Texture([[(0, 0, 0, 0)]], mipmaps=False)
_PLACEMENT = Struct("Placement", behind="vec4f", uv_origin="vec2f", uv_step="vec2f", pitch="vec2u", level="f32")


class BackgroundPass:
    """Covers the opaque pass's colour with an image, so that edges, blending and glass all see it."""

    def __init__(self, gpu: Gpu, texture: Texture) -> None:
        self.texture = texture
        self._gpu = gpu
        self._sampling = Sampling.of(texture, True, True, None)._replace(wrap=("clamp", "clamp"))
        self._image: GpuImage = gpu_image(gpu, self._sampling)
        self._uniform = gpu.buffer(_PLACEMENT.size, UNIFORM, "the background image's place")
        self._programs: dict[Hashable, FullScreenPass] = {}

    def encode(
        self,
        ctx: PassContext,
        plan: Plan,
        into: Attachments,
        viewpoint: Viewpoint,
        background: Sequence[float],
        pitch: tuple[int, int] | None = None,
    ) -> None:
        """Draw the part of the image that lies in the viewpoint's tile. In an atlas, it repeats at a `pitch`."""
        if self._image.external:
            self._image.check()
        self._image.refresh()
        target, external = into.color.view.texture, self.texture.image.external
        constants = {
            "SUPERSAMPLES": plan.supersampling,
            "DECODES_SRGB": external is not None and external.format.endswith("unorm"),
            "ENCODES_SRGB": target.format.endswith("unorm"),
            "STRAIGHT": plan.direct or target.format.endswith("unorm"),
        }
        key = target.format, target.sample_count, plan.background_last, *constants.values()
        if key not in self._programs:
            self._programs[key] = FullScreenPass(
                self._gpu,
                "passes/background.wgsl",
                [color_target(target.format, plan.background_last)],
                constants,
                {"placement": _PLACEMENT.wgsl},
                depth_stencil={"format": DEPTH_FORMAT, "depth_write_enabled": False, "depth_compare": "always"},
                multisample={"count": target.sample_count},
            )
        size, texels = viewpoint.whole.size, self.texture.size
        corner = viewpoint.tile.drawn[:2] if viewpoint.tile else (0, 0)
        texels_per_px = min(texels[0] / size[0], texels[1] / size[1])
        step = [texels_per_px / side for side in texels]
        row = _PLACEMENT.pack(
            behind=[min(channel, 65000.0) for channel in background],
            uv_origin=[0.5 + (corner[axis] - size[axis] / 2) * step[axis] for axis in (0, 1)],
            uv_step=step,
            pitch=pitch or viewpoint.size,
            level=math.log2(texels_per_px * self._image.view.size[0] / texels[0]),
        )
        self._gpu.stage(ctx.encoder, self._uniform, row)
        resources: dict[str, Resource] = {
            "placement": self._uniform,
            "image": self._image.view,
            "image_sampler": sampler_for(self._gpu, self._sampling),
        }
        render = ctx.render_pass("background", [into.color], into.depth)
        self._programs[key].draw(render, resources)
        render.end()
