"""A scene's light for one view after another: the bind group and the constants that shade.wgsl reads."""

import math
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.errors import FrustaWarning
from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import Binding, Resource
from frusta.gpu.rehearsal import texture_kind
from frusta.gpu.shaders import assemble, read_bindings
from frusta.render.geometry.pass_key import PassKey, PassKind
from frusta.render.passes.context import Attachment, PassContext, color_target
from frusta.render.sampling import Sample
from frusta.render.shading.environment import Environment, Rays, albedo_table, ray_from_pixel
from frusta.render.shading.layouts import CASTER_ERROR_TEXELS, LIGHTING, MOST_SUNS, SHADING_INCLUDES
from frusta.render.shading.local_lights import LocalLights
from frusta.render.shading.occlusion_map import OcclusionMap
from frusta.render.shading.sky_lights import SkyLights
from frusta.render.shading.textures import make_sampler
from frusta.render.shading.transmission import Transmission
from frusta.render.shadows.atlas import ShadowAtlas
from frusta.render.viewpoint import Viewpoint
from frusta.scene.lights import SUN
from frusta.scene.scene import Scene
from frusta.scene.settings import Fog

_TONE_MAPPINGS = {"none": 0, "neutral": 1, "aces": 2, "agx": 3, "exposed": 4}
_LARGEST = 1e30


class Lighting:
    """One scene's lights, environment and shadow maps on the GPU. After `update`, the attributes serve that view.

    Attributes
    ----------
    constants : dict
        Overrides for shade.wgsl, and `key` the same in hashable form.
    layout
        Of group 1.
    given_lights
        Rows to light the scene by in place of its own, or None.
    probe_count
        How many probes `sky` has. They are the last of the atlas's suns.
    tinted
        Whether the occlusion map is to hold the colour of shade too.
    """

    def __init__(self, gpu: Gpu, reproducible: bool) -> None:
        self._gpu = gpu
        self._reproducible = reproducible
        source = assemble("shading/shade.wgsl", includes=SHADING_INCLUDES)
        entries = read_bindings(source, 1, wgpu.ShaderStage.FRAGMENT)
        self._binding, self._occluded_binding = Binding(gpu, entries), Binding(gpu, entries)
        self._uniform = gpu.buffer(LIGHTING.size, UNIFORM, "the lighting")
        self._fixed: dict[str, Resource] = {
            "lighting": self._uniform,
            "smooth_sampler": make_sampler(gpu),
            "shadow_sampler": make_sampler(gpu, compare="greater-equal", mipmap_filter="nearest"),
            "albedo_table": albedo_table(gpu),
        }
        self._environment = self._backdrop = Environment(gpu, None)
        self.sky = SkyLights()
        self.occlusion = OcclusionMap(gpu)
        self.given_lights: NDArray[Any] | None = None
        self.probe_count = 0
        self.tinted = False
        self._environment_sun = -1
        self._local = LocalLights(gpu)
        self.atlas = ShadowAtlas(gpu)
        self._transmission = Transmission(gpu)
        self._taken: tuple[NDArray[Any], NDArray[Any], float] | None = None
        self._suns = np.zeros((2, 0, 3))
        self.layout = self._binding.layout
        self.constants: dict[str, Any] = {}
        self.key: Hashable = ()

    def update(
        self,
        ctx: PassContext,
        scene: Scene,
        viewpoint: Viewpoint,
        *,
        transmission: bool,
        lod_error_px: float = 0.0,
        supersampling: int = 1,
        occluded: bool = False,
        sample: Sample | None = None,
        tone_mapped: bool = True,
    ) -> None:
        """Encode a view's uniform and light lists, and choose its shadow maps."""
        exposure = min(max(scene.exposure, 1e-20), 1e20)
        source: Any = scene.environment if scene.environment_image is None else scene.environment_image
        self.sky.update(scene, source, sample, viewpoint.whole.size, self.given_lights)
        self._take_lights(self.sky.rows, self.sky.probes, exposure)
        self.tinted = bool(self.probe_count and sample and sample.tinted)
        unscaled, viewpoint = viewpoint, viewpoint.scaled(supersampling)
        local, atlas = self._local, self.atlas
        row = LIGHTING.pack(
            exposure=exposure,
            orthographic=viewpoint.orthographic,
            view_axis=-viewpoint.view_from_world[2],
            view_size=viewpoint.size,
            clip_from_world=viewpoint.clip_from_world.T,
        )
        uniform = row[0]
        sun_count = self._suns.shape[1]
        uniform["to_suns"][:sun_count, :3], uniform["sun_colors"][:sun_count, :3] = self._suns
        self._describe_environment(scene, source, viewpoint, uniform)
        if occluded:
            self.occlusion.fit(unscaled, supersampling, self.probe_count > 0, uniform)
        visibility = describe_fog(scene.fog, uniform)
        if transmission:
            self._transmission.fit(viewpoint, uniform)
        if len(local.packed):
            local.place(viewpoint, uniform)
        if atlas.slot_count:
            uniform["lod_unit"] = min(lod_error_px / viewpoint.pixels_per_unit, _LARGEST)
            uniform["caster_error_texels"] = min(CASTER_ERROR_TEXELS * lod_error_px, _LARGEST)
            atlas.fit(viewpoint, scene.loose_bounds(fresh=self._reproducible), visibility, uniform, local.packed)

        self._gpu.stage(ctx.encoder, self._uniform, row)
        if len(local.packed):
            local.encode(ctx, self._uniform)
        self._choose_variant(scene, occluded, scene.tone_mapping if tone_mapped else "exposed")

    def bind_group(self, key: PassKey) -> wgpu.GPUBindGroup:
        """Return group 1 for a pass. It is replaced only when the lights outgrow it or one of its textures changes."""
        if key.kind is PassKind.OPAQUE and self.constants["AMBIENT_OCCLUSION"]:
            return self._occluded_binding.group({**self.resources(), "behind_glass": self.occlusion.view})
        return self._binding.group(self.resources())

    def texture_kinds(self, key: PassKey) -> Hashable:
        """Return the `texture_kind` of each texture of a pass's group that may change."""
        behind = (
            self.occlusion
            if key.kind is PassKind.OPAQUE and self.constants["AMBIENT_OCCLUSION"]
            else self._transmission
        )
        return texture_kind(self.atlas.view), texture_kind(behind.view)

    def resources(self) -> dict[str, Resource]:
        """Return what shade.wgsl binds, by name."""
        return {
            **self._fixed,
            "environment_cube": self._environment.cube,
            "shadow_atlas": self.atlas.view,
            "behind_glass": self._transmission.view,
            "local_lights": self._local.lights,
            "light_lists": self._local.lists,
        }

    def draw_backdrop(
        self,
        ctx: PassContext,
        key: PassKey,
        color: Attachment,
        depth: Attachment,
        under: bool,
        rays: Rays | None = None,
    ) -> None:
        """Draw the environment, if there is one, over the opaque pass's colour or `under` it."""
        constants = {"TONE_MAPPING": self.constants["TONE_MAPPING"], "ENCODE_SRGB": key.encode_srgb, "HDR": key.hdr}
        render = ctx.render_pass("backdrop", [color], depth)
        target = color_target(color.view.texture.format, under)
        self._backdrop.draw_backdrop(render, self._uniform, target, key.samples, constants, rays)
        render.end()

    def capture(self, ctx: PassContext, picture: wgpu.GPUTextureView) -> None:
        """Keep the opaque picture, premultiplied and linear, for the view's transmissive surfaces."""
        self._transmission.capture(ctx, picture, self._uniform)

    def blur_captured(self, ctx: PassContext) -> None:
        """Make that picture ready for them, once all of it has been captured."""
        self._transmission.blur(ctx, self._uniform)

    def _take_lights(self, rows: NDArray[Any], probes: NDArray[Any], exposure: float) -> None:
        if self._taken and self._taken[0] is rows and self._taken[1] is probes and self._taken[2] == exposure:
            return
        # The uniform holds a few suns, those with shadows first. Any more go with the local lights.
        indices = np.flatnonzero(rows["kind"] == SUN)
        indices = indices[np.argsort(~rows["shadows"][indices], kind="stable")][:MOST_SUNS]
        # The environment's sun is the last row.
        is_environments = (indices == len(rows) - 1) & bool(self.sky.sky and self.sky.sky.sun)
        self._environment_sun = int(is_environments.argmax()) if is_environments.any() else -1
        suns, rest = rows[indices], np.delete(rows, indices)
        spare = rest["shadows"] & (rest["kind"] == SUN)
        if spare.any():
            warnings.warn(f"only the first {MOST_SUNS} directional lights cast shadows", FrustaWarning, stacklevel=2)
            rest["shadows"] &= ~spare
        self._taken = None
        if len(rest) or len(self._local.packed):
            self._local.take(rest, exposure)
        casting = suns[suns["shadows"]]
        self.probe_count = len(probes)
        self.atlas.take(np.concatenate([casting, probes]), rest, len(probes))
        self._suns = np.stack([-suns["direction"], np.minimum(suns["color"].astype(np.float64) * exposure, _LARGEST)])
        self._taken = rows, probes, exposure

    def _describe_environment(self, scene: Scene, source: Any, viewpoint: Viewpoint, uniform: Any) -> None:
        sky = self.sky.sky
        # Surfaces get the sun as a light, and the backdrop still shows it.
        lit_by = sky.rest if sky else source
        self._environment, self._backdrop = map(self._environment_of, (lit_by, source if scene.backdrop else lit_by))
        if source is None:
            return
        angle = math.radians(scene.environment_rotation)
        gain = scene.environment_intensity * float(uniform["exposure"])
        uniform["environment_turn"] = math.cos(angle), math.sin(angle)
        uniform["environment_gain"] = min(self._environment.gain * gain, _LARGEST)
        if sky:
            uniform["environment_sun_radius"] = sky.sun.radius if sky.sun else 0
            uniform["environment_mean"] = sky.mean / self._environment.gain
        if scene.backdrop:
            uniform["backdrop_gain"] = min(self._backdrop.gain * gain, _LARGEST)
            uniform["ray_from_pixel"][:, :3] = ray_from_pixel(viewpoint, math.cos(angle), math.sin(angle)).T

    def _environment_of(self, source: Any) -> Environment:
        held = (each for each in (self._environment, self._backdrop) if each.holds(source))
        return next(held, None) or Environment(self._gpu, source)

    def _choose_variant(self, scene: Scene, occluded: bool, tone_mapping: str) -> None:
        # Lights that come and go, such as muzzle flashes, must not switch pipelines each time.
        had = {} if self._reproducible else self.constants
        self.constants = {
            "SUNS": self._suns.shape[1],
            "SUN_SHADOWS": self.atlas.sun_count - self.probe_count,
            "ENVIRONMENT_SUN": self._environment_sun,
            "LOCAL_LIGHTS": had.get("LOCAL_LIGHTS", False) or len(self._local.packed) > 0,
            "LOCAL_SHADOWS": had.get("LOCAL_SHADOWS", False) or self.atlas.local_count > 0,
            "ENVIRONMENT": self._environment.source is not None,
            "AMBIENT_OCCLUSION": occluded,
            "SHADE_TINT": self.tinted,
            "FOG": scene.fog is not None,
            "TONE_MAPPING": _TONE_MAPPINGS[tone_mapping],
        }
        self.key = tuple(self.constants.values())


def describe_fog(fog: Fog | None, uniform: Any) -> float:
    """Fill in the fog's fields, and return the distance at which it hides shadows."""
    if fog is None or not fog.density:
        return math.inf
    uniform["fog_color"], uniform["fog_density"], uniform["fog_start"] = fog.color[:3], fog.density, fog.start
    return float(fog.start + 5 / fog.density)
