"""Shadow maps: views that go through the same culling and bundles as a camera's, into a depth atlas."""

from frusta.render.geometry.draw_list import DrawList
from frusta.render.geometry.pass_key import PassKey, PassKind
from frusta.render.gpu_scene.gpu_scene import GpuScene
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.shading.shadows import Shadows
from frusta.render.uniforms import ViewUniform, shadow_row
from frusta.render.viewpoint import Viewpoint


def draw(
    ctx: PassContext,
    draws: DrawList,
    uniform: ViewUniform,
    shadows: Shadows,
    gpu_scene: GpuScene,
    camera: Viewpoint,
    lod_error_px: float,
    tinted: bool,
) -> None:
    """Draw the maps that the camera needs and that are out of date. Casters take the camera's levels of detail."""
    camera, lod_error_px, chooser = camera.whole, 0.0 if draws.reference else lod_error_px, None
    if lod_error_px and gpu_scene.meshes.any_simplified:
        chooser = camera.eye.tobytes(), camera.clip_from_world.tobytes(), camera.size, gpu_scene.revision
    cache_key = camera.layers, draws.reference is None, lod_error_px, chooser
    for tile, origin, clip_from_world in shadows.clear_stale_maps(ctx, cache_key):
        uniform.set(ctx.encoder, shadow_row(origin, clip_from_world, (tile.side, tile.side), camera, lod_error_px))
        draws.cull(ctx, "shadow culling")
        key = PassKey(PassKind.SHADOW, tinted=tinted)
        draws.draw(ctx, "shadows", key, [], Attachment(shadows.atlas, None), (*tile, tile.side))
