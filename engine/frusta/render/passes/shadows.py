"""Drawing shadow maps: views that go through the same culling as a camera's, but only for the pages that need it."""

from collections.abc import Sequence

import numpy as np

from frusta.gpu.rehearsal import Rehearsal
from frusta.render.geometry.draw_list import DrawList
from frusta.render.geometry.pass_key import PassKey
from frusta.render.layouts import CASTS, HAS_MOVERS, MOVER, SHADOW_PAGES, VIEW, VISIBLE
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.plan import Plan
from frusta.render.sampling import halton
from frusta.render.shading.layouts import CASTER_ERROR_TEXELS
from frusta.render.shadows.layouts import SHADOW_MAP
from frusta.render.shadows.maps import ShadowMap
from frusta.render.shadows.shadows import Shadows
from frusta.render.uniforms import Row, ViewUniform, shadow_row
from frusta.render.view import View
from frusta.scene.storage.store import Store

# How far from a point its lookup can reach: the lift off the surface, and the filter. See shading/shadows.wgsl.
_LOOKUP_TEXELS = 5
# In a frame with fewer triangles than one for so many pixels, drawing spare casters is cheaper than reading the pixels.
_PIXELS_PER_TRIANGLE = 16


def draw(
    ctx: PassContext,
    draws: DrawList,
    plan: Plan,
    uniform: ViewUniform,
    shadows: Shadows,
    store: Store,
    view: View,
    depth: Attachment,
) -> bool:
    """Bring the maps up to date for a view that has just been culled. Return whether the uniform was overwritten."""
    key, lod_error, reference = plan.shadow, plan.lod_error_px, draws.reference is not None
    if key is None:
        return False
    if isinstance(ctx.encoder, Rehearsal):
        _rehearse(ctx, draws, key, plan.prepass, shadows, depth)
        return True
    # Multisampling shades edges at points beyond the triangle, which may lie in a page that no receiver asked for.
    exact = shadows.reproducible and plan.prepass.samples > 1
    # Caps are not among the survivors, so where they receive shadows is not known.
    capped = draws.caps is not None and draws.caps.present
    camera = None if reference or view.frozen or exact or capped else view.viewpoint
    dither = halton(view.sample.index, 7) if key.translucent and view.sample else None
    maps = shadows.stale_maps(
        store, camera, (view.viewpoint.layers, lod_error, dither, shadows.section_planes), reference
    )
    if not maps:
        return False
    kept = [not (reference or each.restless) for each in maps]
    rows = _map_rows(maps, kept, view, lod_error, wants_all=camera is None)
    rows["most_reach"] = shadows.casters.most_reach
    views = np.concatenate(
        [shadow_row(each.aim, view.viewpoint.layers, lod_error) for each in maps], dtype=VIEW.dtype
    ).repeat(2)
    uniform.complete(views)
    views["dither"] = dither or 0
    # Probes are looked up from the depth buffer, where a billboard cannot be told to step out of its own shadow.
    views["without_billboards"] = np.repeat([each.slot in shadows.atlas.probe_slots for each in maps], 2)
    views["excluded_tag"][0::2], views["required_tag"][1::2] = MOVER * np.array(kept), VISIBLE | CASTS | MOVER
    views["required_summary"][1::2] = HAS_MOVERS * shadows.casters.cells_note_movers

    cache, atlas = shadows.cache, Attachment(shadows.atlas.view, None)
    cache.reserve(atlas.view, shadows.atlas.slot_count, any(kept))
    suns = int(rows["sun_maps"][0])
    rows["from_pixels"] = from_pixels = not all(kept[:suns]) and _pays_to_draw_receivers(draws, plan, depth)
    if from_pixels:
        draws.draw(ctx, "shadow receivers", plan.prepass, [], depth)
    receivers = draws.cull_lists if suns else []
    cache.plan(ctx, rows, views, receivers, draws.view_resources, depth.view if from_pixels else None)

    def draw_casters(index: int, movers: bool) -> None:
        uniform.copy(ctx.encoder, cache.views, VIEW.size * (2 * index + movers))
        draws.cull(ctx, "shadow culling", shadow=True)
        x, y, side = maps[index].aim.tile
        draws.draw(ctx, "shadows", key, [], atlas, (x, y, side, side))

    for index in range(len(maps)):
        draw_casters(index, movers=False)
    if any(kept):
        cache.save(ctx)
    for index in np.flatnonzero(kept).tolist() if shadows.casters.has_movers else ():
        draw_casters(index, movers=True)
    return True


def _rehearse(
    ctx: PassContext, draws: DrawList, key: PassKey, prepass: PassKey, shadows: Shadows, depth: Attachment
) -> None:
    """Take every step that `draw` may, and leave what the maps know of their past alone."""
    cache, atlas = shadows.cache, shadows.atlas
    cache.reserve(atlas.view, atlas.slot_count, keeps_still=draws.reference is None)
    from_pixels = prepass.samples == 1 and atlas.sun_count > 0
    if from_pixels:
        draws.draw(ctx, "shadow receivers", prepass, [], depth)
    rows, views = np.zeros(1, SHADOW_MAP.dtype), np.zeros(2, VIEW.dtype)
    cache.plan(ctx, rows, views, [], draws.view_resources, depth.view if from_pixels else None)
    draws.draw(ctx, "shadows", key, [], Attachment(atlas.view, None))
    cache.save(ctx)


def _pays_to_draw_receivers(draws: DrawList, plan: Plan, depth: Attachment) -> bool:
    """Return whether to find receivers pixel by pixel, which wants a fraction of the patches that their boxes do."""
    # Shadows must be looked up at just the points that the depth buffer holds.
    same_points = plan.prepass.samples == 1 and (plan.occlusion is None or plan.supersampling == 1)
    width, height, _ = depth.view.size
    return same_points and draws.replay.triangles * _PIXELS_PER_TRIANGLE > width * height


def _map_rows(maps: Sequence[ShadowMap], kept: Sequence[bool], view: View, lod_error: float, wants_all: bool) -> Row:
    rows = np.zeros(len(maps), SHADOW_MAP.dtype)
    rows["tile"], rows["window"] = (
        [each.aim.tile for each in maps],
        np.array([each.aim.window for each in maps]).astype(np.int32),
    )
    rows["slot"], rows["key"] = [each.slot for each in maps], [each.key for each in maps]
    rows["keeps_still"], rows["wants_all"] = kept, True
    cascades = [] if wants_all else [each.aim for each in maps if each.aim.reach]
    rows["sun_maps"] = len(cascades)
    for row, aim in zip(rows, cascades, strict=False):
        # Pages count right and down, and depth is given the same scale.
        axes = aim.clip_from_world[:3, :3] * [[1], [-1], [1]]
        axes *= SHADOW_PAGES / 2 * np.linalg.norm(axes[0]) / np.linalg.norm(axes, axis=1, keepdims=True)
        row["page_from_eye"][:, :3] = axes
        row["page_from_eye"][:, 3] = axes @ (view.viewpoint.eye - aim.origin) + SHADOW_PAGES / 2
        row["margin_pages"] = (_LOOKUP_TEXELS + CASTER_ERROR_TEXELS * lod_error) * SHADOW_PAGES / aim.tile.side
        row["reach"], row["shadow_distance"], row["wants_all"] = aim.reach or 0, aim.shadow_distance, False
    return rows
