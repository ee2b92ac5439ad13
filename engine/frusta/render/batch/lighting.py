"""The lighting of a batch: one uniform for what all cameras share, and each one's own lights in its row."""

import math
from typing import Any, NamedTuple

import numpy as np
import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.programs import Binding, Resource
from frusta.gpu.shaders import assemble, read_bindings
from frusta.render.batch.cameras import Viewpoints
from frusta.render.batch.glass import GlassAtlas
from frusta.render.batch.layouts import FIRST_LIGHT_TEXEL, MEMBER_LIGHTING, QUADRANTS
from frusta.render.batch.members import Grid, OverfullError
from frusta.render.batch.shadows import NEVER, ShadowMaps
from frusta.render.geometry.pass_key import DEPTH_FORMAT
from frusta.render.passes.context import PassContext
from frusta.render.plan import Plan
from frusta.render.shading.layouts import CASTER_ERROR_TEXELS, LIGHT, LIGHTING, MOST_SUNS, SHADING_INCLUDES
from frusta.render.shading.lighting import Lighting, describe_fog
from frusta.render.shading.local_lights import packed_lights
from frusta.render.shading.transmission import blur_px
from frusta.render.viewpoint import Viewpoint
from frusta.scene import subtrees
from frusta.scene.base.values import Array
from frusta.scene.lights import SUN
from frusta.scene.scene import Scene

# Every pixel tries all the lights in its camera's view, which beyond this is slower than a single frame's froxels.
MOST_LOCAL_LIGHTS = 128


class Lit(NamedTuple):
    """What follows the view in each camera's row, and the shadow maps that those texels refer to."""

    parts: list[Array]
    maps: ShadowMaps


class BatchLighting(Lighting):
    """A scene's lighting for the members of a batch. `describe` takes the place of `update`."""

    def __init__(self, gpu: Gpu, reproducible: bool) -> None:
        super().__init__(gpu, reproducible)
        source = assemble("shading/shade.wgsl", includes=SHADING_INCLUDES)
        entries = read_bindings(source, 1, wgpu.ShaderStage.FRAGMENT)
        del entries["local_lights"]  # which leaves room for the members' texture
        self._binding = Binding(gpu, entries)
        self.layout = self._binding.layout
        self.shadow_atlas = self.atlas.view
        self._glass = GlassAtlas(gpu)

    def resources(self) -> dict[str, Resource]:
        """Return what shade.wgsl binds, by name."""
        return {**super().resources(), "shadow_atlas": self.shadow_atlas, "behind_glass": self._glass.view}

    def capture(self, ctx: PassContext, picture: wgpu.GPUTextureView) -> None:
        """Keep the opaque atlas for transmissive surfaces, and blur it."""
        self._glass.capture(ctx, picture)

    def describe(
        self, ctx: PassContext, scene: Scene, plan: Plan, grid: Grid, views: Viewpoints, roots: Array, first: Viewpoint
    ) -> Lit:
        """Encode the shared uniform, and return the lights of cameras that are confined to `roots`."""
        exposure = min(max(scene.exposure, 1e-20), 1e20)
        source: Any = scene.environment if scene.environment_image is None else scene.environment_image
        self.sky.update(scene, source, None, grid.size)
        row = LIGHTING.pack(exposure=exposure, view_size=grid.size, behind_size=grid.size, behind_scale=1)
        row["behind_texel"], row["blur_px"] = 1 / np.array(grid.extent), blur_px(grid.size)
        row["caster_error_texels"] = min(CASTER_ERROR_TEXELS * plan.lod_error_px, NEVER)
        self._describe_environment(scene, source, first, row[0])
        fog = describe_fog(scene.fog, row[0])
        if plan.transmission:
            self._glass.fit(grid)

        own = np.zeros(len(views), MEMBER_LIGHTING.dtype)
        own["view_axis"] = -views.view_from_world[:, 2]
        if plan.backdrop:
            own["ray_from_pixel"][..., :3] = _rays_from_pixels(views, scene.environment_rotation).swapaxes(1, 2)
        lights, sky_sun = self.sky.rows, len(self.sky.rows) > len(scene.light_rows())
        camera, light = subtrees.lights_of(scene, roots)
        if sky_sun:  # the last row, and every camera's first sun
            camera, light = np.r_[np.arange(len(views)), camera], np.r_[np.full(len(views), len(lights) - 1), light]
        is_sun, casts = lights["kind"][light] == SUN, lights["shadows"][light]
        bounds = subtrees.bounds_of(scene, roots, self._reproducible) if casts.any() else np.zeros((len(views), 2, 3))
        maps = ShadowMaps(self._gpu, views, roots, bounds, grid.scaled(1 / plan.supersampling).size)

        suns, parts = _suns_by_camera(lights[light[is_sun]], camera[is_sun], len(views)), [own]
        casting = int(suns["shadows"].any(0).sum())
        own["to_suns"][:, : suns.shape[1], :3] = -suns["direction"]
        own["sun_colors"][:, : suns.shape[1], :3] = np.minimum(suns["color"].astype(np.float64) * exposure, NEVER)
        for sun in range(casting):
            distance, quadrants = suns["shadow_distance"][:, sun], slice(QUADRANTS * sun, QUADRANTS * (sun + 1))
            own["shadow_distances"][:, sun] = distance = np.where(distance > 0, distance, NEVER)
            ends, frames, tiles = maps.add_suns(suns[:, sun], np.minimum(distance, fog))
            own["quadrant_ends"][:, sun] = ends
            own["quadrant_frames"][:, quadrants], own["quadrant_tiles"][:, quadrants] = frames, tiles
        if not is_sun.all():
            camera, light, packed = _lights_in_view(lights, camera[~is_sun], light[~is_sun], views, exposure)
            own["light_count"] = np.bincount(camera, minlength=len(views))
            parts += _local_texels(lights, camera, light, packed, maps, len(views))

        if maps.views:
            self._reserve(maps.extent)
            row["shadow_texel"] = 1 / np.array(maps.extent)
        self._gpu.stage(ctx.encoder, self._uniform, row)
        self._choose_variant(scene, False, scene.tone_mapping)
        self.constants |= {
            "SUNS": suns.shape[1],
            "SUN_SHADOWS": casting,
            "ENVIRONMENT_SUN": 0 if sky_sun else -1,
            "LOCAL_LIGHTS": not is_sun.all(),
            "LOCAL_SHADOWS": bool((casts & ~is_sun).any()),
        }
        self.key = tuple(self.constants.values())
        return Lit(parts, maps)

    def _reserve(self, extent: tuple[int, int]) -> None:
        if self.shadow_atlas.size[:2] != extent:
            self.shadow_atlas = self._gpu.texture(extent, DEPTH_FORMAT, label="a batch's shadow maps").create_view()


def _by_camera(values: Array, camera: Array, count: int) -> Array:
    """Return values that are in the order of their cameras as a row for each, filled up with zeros."""
    counts = np.bincount(camera, minlength=count)
    table = np.zeros((count, counts.max(), *values.shape[1:]), values.dtype)
    table[subtrees.spread(counts)] = values
    return table


def _suns_by_camera(rows: Array, camera: Array, count: int) -> Array:
    """Return a row of suns for each camera, those with shadows first. Black ones fill it up."""
    suns = _by_camera(rows[np.lexsort((~rows["shadows"], camera))], camera, count)
    if suns.shape[1] > MOST_SUNS:
        raise OverfullError
    suns["direction"][~suns["direction"].any(2)] = 0, -1, 0
    return suns


def _lights_in_view(rows: Array, camera: Array, light: Array, views: Viewpoints, exposure: float) -> tuple[Array, ...]:
    """Return the pairs whose light reaches into the camera's frustum, and each light as its camera sees it."""
    packed, positions, centres = packed_lights(rows, exposure)
    clip = views.clip_from_world
    planes = np.concatenate([clip[:, 3:] + clip[:, :2], clip[:, 3:] - clip[:, :2], clip[:, 2:3]], axis=1)
    planes /= np.maximum(np.linalg.norm(planes[..., :3], axis=2, keepdims=True), 1e-100)
    heights = np.einsum("npi,ni->np", planes[camera, :, :3], centres[light] - views.eye[camera]) + planes[camera, :, 3]
    reaches = heights.min(1) >= -packed["reach"][light, 3]
    camera, light = camera[reaches], light[reaches]
    packed = packed[light]
    packed["place"][:, :3] = positions[light] - views.eye[camera]
    return camera, light, packed


def _local_texels(rows: Array, camera: Array, light: Array, packed: Array, maps: ShadowMaps, count: int) -> list[Array]:
    """Return each camera's local lights, and six tiles for each of those that casts shadows."""
    most = np.bincount(camera).max(initial=0)
    if most > MOST_LOCAL_LIGHTS:
        raise OverfullError
    casts, tiles = np.flatnonzero(rows["shadows"][light]), np.zeros((0, 6, 4), np.float32)
    if len(casts):
        packed["shadow"][casts], tiles = maps.add_locals(rows, light[casts], camera[casts])
        places = subtrees.spread(np.bincount(camera[casts]))[1]
        packed["shadow"][casts, 0] = FIRST_LIGHT_TEXEL + most * LIGHT.size // 16 + 6 * places
    return [_by_camera(packed, camera, count), _by_camera(tiles, camera[casts], count)]


def _rays_from_pixels(views: Viewpoints, rotation_degrees: float) -> Array:
    """As `ray_from_pixel` in shading/environment.py."""
    width, height = views.size[0]
    lateral = views.lateral_from_clip @ np.array([[2 / width, 0, -1], [0, -2 / height, 1], [0, 0, 1]])
    lateral *= np.where(views.orthographic, 0.414 * abs(views.clip_from_view[:, 1, 1]), 1)[:, None, None]
    rays = np.concatenate([lateral, np.broadcast_to([0, 0, -1], (len(views), 1, 3))], axis=1)
    cos, sin = math.cos(math.radians(rotation_degrees)), math.sin(math.radians(rotation_degrees))
    turned: Array = np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]]) @ views.view_from_world.swapaxes(1, 2) @ rays
    return turned
