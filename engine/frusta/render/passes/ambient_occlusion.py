"""How much of the environment each pixel sees: from horizons in the depth buffer, and from the probes' shadow maps."""

import math
import weakref
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import wgpu

from frusta.formats.outputs import OUTPUTS
from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import FullScreenPass
from frusta.gpu.shaders import Constants
from frusta.gpu.structs import Struct
from frusta.render.geometry.draw_list import DrawList
from frusta.render.geometry.pass_key import DEPTH_FORMAT, PassKey
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.passes.sums import SUM_FORMAT, Sums
from frusta.render.shading.layouts import MOST_SUNS, SHADING_INCLUDES
from frusta.render.shading.lighting import Lighting
from frusta.render.shading.occlusion_map import MAP_FORMAT, OcclusionMap, map_size, texel_from_pixel
from frusta.render.targets import TexturePool
from frusta.render.view import View
from frusta.render.viewpoint import Viewpoint

# The horizons count as this much light in the first sample, and fade as the probes add up. A probe brings 1/4.
_HORIZONS_WEIGHT = 8.0
_SETTINGS = Struct(
    "Occlusion",
    world_from_texel="mat4x4f",
    view_axis="vec3f",
    orthographic="f32",
    gradient="vec3f",
    texel_size="f32",  # at a distance of one, or anywhere if orthographic
    irradiance_gradient="vec3f",
    horizons_from_pixel="vec4f",
    horizons_size="vec2f",
    horizons_weight="f32",
    horizons_turns="vec2f",  # see depth_phase in shading/occlusion.wgsl
    probed_turns="vec2f",
    to_probes=f"array<vec4f, {MOST_SUNS}>",
    probe_colors=f"array<vec4f, {MOST_SUNS}>",
    probe_weights=f"array<vec4f, {MOST_SUNS}>",
)
_INCLUDES = {**SHADING_INCLUDES, "occlusion_settings": _SETTINGS.wgsl}


class AmbientOcclusionPass:
    """Fills the lighting's occlusion map. The horizons are found for the whole image, so tiles have no seams."""

    def __init__(self, gpu: Gpu, textures: TexturePool) -> None:
        self._gpu = gpu
        self._textures = textures
        self._uniform: wgpu.GPUBuffer | None = None
        # By map, as their bind groups would keep a scene's textures alive.
        self._passes: weakref.WeakKeyDictionary[OcclusionMap, dict[Hashable, FullScreenPass]]
        self.unbind()

    def unbind(self) -> None:
        """Let go of the pool's textures that were last read."""
        self._passes = weakref.WeakKeyDictionary()

    def find_horizons(
        self, ctx: PassContext, draws: DrawList, key: PassKey, whole: Viewpoint, lighting: Lighting
    ) -> None:
        """Draw the depth of a list that was culled for the whole image, and search it."""
        size = map_size(self._gpu, whole.size)
        depth = self._draw_depth(ctx, draws, key, size)
        uniform = self._describe(ctx, whole, size, lighting)
        first, second = (self._textures.get(f"horizons {turn}", size, "rgba32uint") for turn in range(2))
        # A software driver's large pictures get the fewest taps.
        taps = {"SIDES": 2, "STEPS": 6} if self._gpu.software and 4 * size[0] <= whole.size[0] else {}
        creases = {"KEEP_CREASES": size == whole.size}
        passes, source = self._passes.setdefault(lighting.occlusion, {}), depth
        for shader, reads, target, constants in (
            ("shapes", "depth_buffer", first, {}),
            ("horizons", "shapes", second, taps),
            ("denoise_rows", "noisy", first, creases),
            ("denoise_columns", "noisy", lighting.occlusion.horizons, creases),
        ):
            if (variant := (shader, *constants.values())) not in passes:
                passes[variant] = self._make_pass(shader, [target.texture.format], constants)
            render = ctx.render_pass("ambient occlusion", [Attachment(target)], None, (0, 0, *size))
            passes[variant].draw(render, {reads: source, "occlusion": uniform})
            render.end()
            source = target
        lighting.occlusion.found_for = whole

    def add_probes(
        self, ctx: PassContext, draws: DrawList, key: PassKey, view: View, name: str, lighting: Lighting
    ) -> None:
        """Look this sample's probes up at each pixel, and add them to the view's sums for an output."""
        viewpoint, count = view.viewpoint, lighting.probe_count
        normals = self._textures.get("occlusion normals", viewpoint.size, OUTPUTS["normal"].format)
        depth = self._draw_depth(ctx, draws, key._replace(data=("normal",)), viewpoint.size, normals)
        directions, weights, colors = np.zeros((3, MOST_SUNS, 4))
        directions[:count, :3], weights[:count, :3] = -lighting.sky.probes["direction"], lighting.sky.probe_weights
        colors[:count, :3] = lighting.sky.probe_colors
        uniform = self._describe(
            ctx,
            viewpoint,
            viewpoint.size,
            lighting,
            to_probes=directions,
            probe_weights=weights,
            probe_colors=colors,
            horizons_from_pixel=texel_from_pixel(self._gpu, viewpoint),
            horizons_size=map_size(self._gpu, viewpoint.whole.size),
            horizons_weight=_HORIZONS_WEIGHT / (view.samples_added + 1),
        )
        resources = {**lighting.resources(), "depth_buffer": depth, "horizons": lighting.occlusion.horizons}
        resources |= {"occlusion": uniform, "normals": normals}
        constants = {"FIRST_PROBE": lighting.atlas.sun_count - count, "PROBES": count}
        size = viewpoint.size
        part = self._textures.get("probed", size, MAP_FORMAT)
        for half, shader in enumerate(("probes", "tint")[: 1 + lighting.tinted]):
            if (variant := (shader, name, *constants.values())) not in view.sums:
                make_pass = partial(self._make_pass, shader, (SUM_FORMAT, MAP_FORMAT), constants)
                view.sums[variant] = Sums(self._gpu, shader, size, make_pass)
            resources["luminance_sums"] = view.sums[variant].add(ctx, "ambient occlusion", resources, part)
            place = {"texture": lighting.occlusion.view.texture, "origin": (0, half * size[1], 0)}
            ctx.encoder.copy_texture_to_texture({"texture": part.texture}, place, (*size, 1))

    def _draw_depth(
        self, ctx: PassContext, draws: DrawList, key: PassKey, size: tuple[int, int], *data: wgpu.GPUTextureView
    ) -> wgpu.GPUTextureView:
        depth = self._textures.get("occlusion depth", size, DEPTH_FORMAT)
        draws.draw(ctx, "ambient occlusion", key, list(map(Attachment, data)), Attachment(depth))
        return depth

    def _describe(
        self, ctx: PassContext, viewpoint: Viewpoint, size: tuple[int, int], lighting: Lighting, **fields: Any
    ) -> wgpu.GPUBuffer:
        assert lighting.sky.sky is not None
        clip_from_texel = np.diag([2 / size[0], -2 / size[1], 1, 1])
        clip_from_texel[:2, 3] = -1, 1
        row = _SETTINGS.pack(
            world_from_texel=np.linalg.solve(viewpoint.clip_from_world, clip_from_texel).T,
            view_axis=-viewpoint.view_from_world[2],
            orthographic=viewpoint.orthographic,
            gradient=lighting.sky.world_from_sky @ lighting.sky.sky.gradient,
            irradiance_gradient=lighting.sky.world_from_sky @ lighting.sky.sky.irradiance_gradient,
            texel_size=math.hypot(*viewpoint.size) / math.hypot(*size) / viewpoint.pixels_per_unit,
            horizons_turns=lighting.occlusion.horizons_turns,
            probed_turns=lighting.occlusion.turns,
            **fields,
        )
        self._uniform = self._uniform or self._gpu.buffer(_SETTINGS.size, UNIFORM, "the occlusion's settings")
        self._gpu.stage(ctx.encoder, self._uniform, row)
        return self._uniform

    def _make_pass(self, shader: str, formats: Sequence[str], constants: Constants) -> FullScreenPass:
        targets = [{"format": each} for each in formats]
        return FullScreenPass(self._gpu, f"passes/occlusion/{shader}.wgsl", targets, constants, _INCLUDES)
