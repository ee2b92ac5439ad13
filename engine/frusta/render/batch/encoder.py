"""One round of a batch: the frame's passes, each drawing all members into an atlas."""

from dataclasses import dataclass, replace

import numpy as np
import wgpu

from frusta.formats.outputs import OUTPUTS
from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.shaders import read_shader
from frusta.render.batch import glass
from frusta.render.batch.cameras import Viewpoints
from frusta.render.batch.culling import MemberDraws, MemberList
from frusta.render.batch.layouts import BATCH_INCLUDES, GRID
from frusta.render.batch.lighting import BatchLighting
from frusta.render.batch.members import Grid, MemberTexture, OverfullError, view_rows
from frusta.render.batch.shader import renamed
from frusta.render.batch.shadows import ShadowMaps
from frusta.render.culling.cull_list import CullList
from frusta.render.frame import FrameEncoder
from frusta.render.geometry.bundles import BundleRecorder
from frusta.render.geometry.pass_key import PassKey
from frusta.render.layouts import CASTS, SEEN, VIEW, VISIBLE
from frusta.render.passes.attachments import Attachments
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.passes.present import Presenter
from frusta.render.passes.resolve import resolve
from frusta.render.passes.transmission import TransmissionPass
from frusta.render.passes.transparency import TransparencyPass
from frusta.render.plan import SRGB_FORMAT, Plan, plan_frame
from frusta.render.request import FrameRequest
from frusta.render.scene_resources import SceneResources
from frusta.render.targets import ColorTarget
from frusta.render.uniforms import ViewUniform
from frusta.scene.base.values import Array

# Rasterisers snap vertices to a grid, and lines and points reach past where they are clipped.
_SNAP_PX, _GAP_PX = 1 / 16, 2


@dataclass(frozen=True)
class Round:
    """The cameras that are drawn together.

    Attributes
    ----------
    request
        That of one of them, for the scene, the size, the settings and the outputs.
    roots, worlds
        The node row that each is confined to, and the distinct ones of the whole batch.
    most_px
        The longest side that the atlas may have.
    """

    request: FrameRequest
    views: Viewpoints
    roots: Array
    worlds: Array
    most_px: int


class BatchEncoder:
    """Owns what one scene's batches need on the GPU, and encodes their rounds.

    Attributes
    ----------
    grid_buffer
        Holds the grid of the finished atlases, once a round is encoded.
    culled
        The lists that the last round filled, by whether they are the shadow maps'.
    """

    def __init__(self, gpu: Gpu, frames: FrameEncoder, resources: SceneResources) -> None:
        self._gpu = gpu
        self._textures, self._replay = frames.textures, frames.replay
        self._geometries = resources.geometries
        self._uniform = ViewUniform(gpu)
        self._presenter = Presenter(gpu)
        self._transmission = TransmissionPass(self._presenter, self._textures)
        self._transparency = TransparencyPass(gpu, self._textures, self._uniform)
        self._lighting = BatchLighting(gpu, resources.gpu_scene.reproducible)
        # Cameras and shadow maps each have their own, so that their bind groups last.
        self._recorders = [
            [BundleRecorder(gpu, resources.gpu_scene, self._lighting, each.vertex_stage) for each in self._geometries]
            for _ in range(2)
        ]
        self._members = MemberTexture(gpu), MemberTexture(gpu)
        self._lists: dict[tuple[CullList, bool], MemberList] = {}
        self.grid_buffer = gpu.buffer(GRID.size, UNIFORM, "a batch's grid")
        self.culled: dict[bool, tuple[MemberList, ...]] = {}

    @property
    def bundles_recorded(self) -> int:
        """How many bundles have been recorded since the start."""
        return sum(recorder.recorded for recorders in self._recorders for recorder in recorders)

    def encode(
        self, ctx: PassContext, resources: SceneResources, round_: Round
    ) -> tuple[Grid, dict[str, wgpu.GPUTextureView]]:
        """Encode a round for a synced scene, and return the grid and the outputs' atlases."""
        request, contents = round_.request, resources.contents
        size, factor = request.viewpoint.size, request.settings.supersampling
        # Texture filtering works on pixels in twos.
        multiple = 2 ** (glass.level_count(request.viewpoint.scaled(factor).size) - 1) if contents.transmissive else 2
        grid = Grid.of(size, len(round_.views), _GAP_PX * bool(contents.margin_px), multiple)
        if max(grid.extent) * factor > round_.most_px:
            raise OverfullError
        self.culled, atlases = {}, dict[str, wgpu.GPUTextureView]()
        for plan in plan_frame(request.settings, contents, request.outputs):
            atlases |= self._encode_plan(ctx, resources, round_, plan, grid)
        return grid, atlases

    def _encode_plan(
        self, ctx: PassContext, resources: SceneResources, round_: Round, plan: Plan, finished: Grid
    ) -> dict[str, wgpu.GPUTextureView]:
        scene, lighting, grid = round_.request.scene, self._lighting, finished.scaled(plan.supersampling)
        views, parts = replace(round_.views, size=round_.views.size * plan.supersampling), list[Array]()
        target = None
        if plan.output:
            target = ColorTarget(self._textures.get(plan.output, finished.extent, OUTPUTS[plan.output].format))
        into = Attachments.of(plan, self._textures, grid.extent, target, scene.background)

        if plan.lit:
            parts, maps = lighting.describe(ctx, scene, plan, grid, views, round_.roots, round_.request.viewpoint)
            # The maps of the first colour output serve the second.
            if maps.views and plan.shadow and True not in self.culled:
                self._draw_shadows(ctx, round_, plan.shadow, maps, plan.lod_error_px)
        self._members[False].stage(ctx.encoder, view_rows(views, grid.origins, grid.extent, plan.lod_error_px), *parts)
        shared = VIEW.pack(
            required_tag=VISIBLE | SEEN, deindexed=plan.prepass.deindexed, point_scale=plan.supersampling
        )
        shared["margin_px"] = resources.contents.margin_px * plan.supersampling + _SNAP_PX
        draws = self._cull(ctx, round_, shared, round_.roots, shadow=False)

        if plan.opaque:
            if not plan.background_last:
                self._draw_background(ctx, resources, round_, plan, into, grid)
            draws.draw(ctx, "opaque", plan.opaque, into.of_pass(plan.opaque), into.depth)
            if plan.background_last:
                self._draw_background(ctx, resources, round_, plan, into, grid)
        if plan.transmission:
            self._transmission.capture(ctx, into, lighting)
            draws.draw(ctx, "transmission", plan.transmission, [into.color], into.depth)
        blend_sums = self._transparency.encode(ctx, draws, plan, into)
        for key in plan.data:
            draws.draw(ctx, "data", key, into.of_pass(key), into.data_depth)

        self._gpu.stage(ctx.encoder, self.grid_buffer, finished.row)
        atlases = {name: into.outputs[name].view for name in plan.data_outputs}
        if plan.output and target:
            sources = {"color": into.color.view, "depth_buffer": into.depth.view, **blend_sums}
            self._finish(ctx, plan, sources, scene.background, target)
            atlases[plan.output] = target.view
        return atlases

    def _cull(self, ctx: PassContext, round_: Round, shared: Array, roots: Array, shadow: bool) -> MemberDraws:
        """Cull for the members in a texture, which have `shared` in common."""
        self._uniform.set(ctx.encoder, shared)
        lists = []
        for geometry, recorder in zip(self._geometries, self._recorders[shadow], strict=True):
            for cull_list in geometry.cull_lists:
                if (cull_list, shadow) not in self._lists:
                    self._lists[cull_list, shadow] = MemberList(self._gpu, cull_list, recorder)
                lists.append(self._lists[cull_list, shadow])
                lists[-1].prepare(ctx.encoder, round_.request.scene.store, round_.worlds, roots)
        view = {"view": self._uniform.buffer, "view_row": self._uniform.buffer, "members": self._members[shadow].view}
        compute = ctx.compute_pass("shadow culling" if shadow else "cull")
        for each in lists:
            each.cull(compute, view)
        compute.end()
        self.culled[shadow] = tuple(lists)
        return MemberDraws([], view, self._replay, None, self.culled[shadow])

    def _draw_shadows(self, ctx: PassContext, round_: Round, key: PassKey, maps: ShadowMaps, lod_error: float) -> None:
        rows = view_rows(Viewpoints.joined(maps.views), np.concatenate(maps.origins), maps.extent, lod_error)
        self._members[True].stage(ctx.encoder, rows)
        shared = VIEW.pack(required_tag=VISIBLE | CASTS, margin_px=_SNAP_PX)
        draws = self._cull(ctx, round_, shared, np.concatenate(maps.roots), shadow=True)
        draws.draw(ctx, "shadows", key, [], Attachment(self._lighting.shadow_atlas))

    def _draw_background(
        self, ctx: PassContext, resources: SceneResources, round_: Round, plan: Plan, into: Attachments, grid: Grid
    ) -> None:
        if plan.background_image and resources.background:
            request, pitch = round_.request, grid.scaled(1 / plan.supersampling).pitch
            resources.background.encode(ctx, plan, into, request.viewpoint, request.scene.background, pitch)
        if plan.backdrop and plan.opaque:
            self._gpu.stage(ctx.encoder, self.grid_buffer, grid.row)
            includes = {**BATCH_INCLUDES, "shading/backdrop_ray.wgsl": '#include "batch/backdrop_ray.wgsl"'}
            rays = includes, {"grid": self.grid_buffer, "members": self._members[False].view}
            self._lighting.draw_backdrop(ctx, plan.opaque, into.color, into.depth, plan.background_last, rays)

    def _finish(
        self,
        ctx: PassContext,
        plan: Plan,
        sources: dict[str, wgpu.GPUTextureView],
        background: tuple[float, ...],
        target: ColorTarget,
    ) -> None:
        """Turn what was drawn into the plan's output. The only effect that a batch can have is FXAA."""
        color, depth = sources["color"], sources["depth_buffer"]
        if plan.resolve:
            color = (
                self._textures.get("before FXAA", target.view.size[:2], SRGB_FORMAT) if plan.effects else target.view
            )
            resolve(ctx, self._presenter, sources, background, ColorTarget(color), supersampling=plan.supersampling)
        if plan.effects:
            fxaa = renamed(read_shader("effects/fxaa.wgsl"), "effect")
            includes = BATCH_INCLUDES | {"effects/fxaa.wgsl": fxaa, "effects/tile.wgsl": ""}  # it has cells, not tiles
            given = {"grid": self.grid_buffer}
            self._presenter.encode(
                ctx, "fxaa", "batch/fxaa.wgsl", {"color": color}, depth, background, target, {}, includes, given
            )
