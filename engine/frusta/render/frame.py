"""The frame: the passes, in order."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.replay import Replay
from frusta.render.culling.pyramid import DepthPyramid
from frusta.render.debug import DebugView
from frusta.render.effects.effect import EffectChain
from frusta.render.geometry.draw_list import DrawList
from frusta.render.geometry.pass_key import PassKey
from frusta.render.layouts import LATE
from frusta.render.passes import prepass, shadows
from frusta.render.passes.accumulation import AccumulationPass
from frusta.render.passes.ambient_occlusion import AmbientOcclusionPass
from frusta.render.passes.attachments import Attachments
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.passes.guides import Guides
from frusta.render.passes.present import Presenter
from frusta.render.passes.resolve import resolve
from frusta.render.passes.transmission import TransmissionPass
from frusta.render.passes.transparency import TransparencyPass
from frusta.render.plan import LINEAR_FORMAT, TEXT, Plan
from frusta.render.readback.reports import Report
from frusta.render.scene_resources import SceneResources
from frusta.render.splats.passes import SplatPasses
from frusta.render.targets import ColorTarget, TexturePool
from frusta.render.uniforms import ViewUniform, camera_row
from frusta.render.view import View
from frusta.scene.scene import Scene


@dataclass(frozen=True)
class FrameInputs:
    """What the plans of one frame share. `data` gathers the textures of the data outputs as they are drawn."""

    scene: Scene
    resources: SceneResources
    view: View
    draws: DrawList
    targets: dict[str, ColorTarget]
    debug: DebugView
    splats: SplatPasses | None = None
    data: dict[str, wgpu.GPUTextureView] = field(default_factory=dict)


class FrameEncoder:
    """Owns a renderer's passes and their textures, and encodes plans with them."""

    def __init__(self, gpu: Gpu) -> None:
        self.textures = TexturePool(gpu)
        self.replay = Replay(gpu)
        self._uniform = ViewUniform(gpu)
        self._pyramid = DepthPyramid(gpu)
        self._presenter = Presenter(gpu)
        self._transmission = TransmissionPass(self._presenter, self.textures)
        self._transparency = TransparencyPass(gpu, self.textures, self._uniform)
        self._occlusion = AmbientOcclusionPass(gpu, self.textures)
        self._accumulation = AccumulationPass(gpu)
        self._effects = EffectChain(gpu, self._presenter, self.textures)
        self._guides = Guides(gpu)

    def next_frame(self) -> None:
        """Free the textures that have gone out of use."""
        if self.textures.next_frame():
            self._unbind()

    def free_textures(self) -> None:
        """Free all attachments, for the next frame to make those that it needs."""
        self.textures.clear()
        self._transparency.free_layers()
        self._unbind()

    def _unbind(self) -> None:
        self._presenter.unbind()
        self._transparency.unbind()
        self._occlusion.unbind()

    def view_resources(self, size: tuple[int, int]) -> dict[str, wgpu.GPUBuffer]:
        """Return the buffers that describe the current view, for attachments up to a size."""
        self._pyramid.reserve(size)
        return {"view": self._uniform.buffer, "view_row": self._uniform.buffer, "pyramid": self._pyramid.table.buffer}

    def encode(self, ctx: PassContext, frame: FrameInputs, plan: Plan, report: Report | None) -> None:
        """Encode one plan for a synced scene."""
        view, draws, lighting = frame.view, frame.draws, frame.resources.lighting
        viewpoint, target = view.viewpoint.scaled(plan.supersampling), frame.targets.get(plan.output or "")
        into = Attachments.of(plan, self.textures, viewpoint.size, target, _background(frame, plan))

        self._uniform.planes = frame.resources.planes
        if plan.lit:
            _update_lighting(ctx, frame, plan)
        if plan.occlusion and viewpoint.tile:
            self._find_horizons(ctx, frame, plan, cull=True)
        self._cull(ctx, frame, plan, into, report)
        self._draw_shadows(ctx, frame, plan, into.depth)
        if plan.occlusion:
            self._find_horizons(ctx, frame, plan, cull=False)
            if lighting.probe_count:
                self._occlusion.add_probes(ctx, draws, plan.occlusion, view, plan.output or "", lighting)
        if (clouds := frame.resources.clouds).draw_state:
            clouds.rasterise(ctx, draws.view_resources, viewpoint.size, plan.prepass, culled=not draws.reference)
        if plan.opaque:
            _draw_opaque(ctx, frame, plan, plan.opaque, into)
        if frame.splats:
            self._draw_splats(ctx, frame, plan, into, report)
        if plan.transmission:
            if plan.only_behind_glass or not viewpoint.tile:
                self._transmission.capture(ctx, into, lighting)
            if plan.only_behind_glass:
                return
            self._transmission.draw(ctx, draws, plan.transmission, into, lighting)
        if plan.guides and plan.opaque:
            debug = replace(frame.debug, grid=None) if frame.splats else frame.debug
            self._guides.encode(ctx, draws, plan.opaque, into, viewpoint, debug, view.occluding)
        blend_sums = self._transparency.encode(ctx, draws, plan, into)
        _draw_data(ctx, frame, plan, into, self.textures)

        if target:
            self._finish(ctx, frame, plan, {"color": into.color.view, "depth_buffer": into.depth.view, **blend_sums})
        if plan.outline:
            self._guides.outline(ctx, frame.targets["color"], frame.data["instance"], frame.debug.selection)

    def _finish(self, ctx: PassContext, frame: FrameInputs, plan: Plan, drawn: dict[str, wgpu.GPUTextureView]) -> None:
        """Turn what was drawn into the plan's output."""
        sources, background, target = drawn | frame.data, _background(frame, plan), frame.targets[plan.output or ""]
        supersampling = plan.supersampling
        history = frame.view.history if plan.temporal else None
        if frame.view.sample or history:
            sample = ColorTarget(self.textures.get("sample", frame.view.viewpoint.size, LINEAR_FORMAT))
            resolve(ctx, self._presenter, sources, background, sample, supersampling=supersampling, premultiplied=True)
            if history:
                mean = history.mix(ctx, frame.resources.gpu_scene, sample.view, frame.data["motion"], plan.backdrop)
            else:
                # Each sample is lit by all the probes so far, so the later ones are the better.
                ramped = plan.lit and frame.resources.lighting.probe_count > 0
                mean = self.textures.get("mean", frame.view.viewpoint.size, LINEAR_FORMAT)
                self._accumulation.encode(ctx, frame.view, plan.output or "", sample.view, mean, ramped)
            sources, supersampling = {"color": mean, "depth_buffer": drawn["depth_buffer"], **frame.data}, 1
        if plan.resolve:
            resolved = self._effects.input(frame.view.viewpoint.size) if plan.effects else target
            resolve(ctx, self._presenter, sources, background, resolved, supersampling=supersampling)
            sources["color"] = resolved.view
        if bloom := frame.resources.bloom:
            if plan.for_bloom and frame.view.viewpoint.point_scale == 1:  # a lens's faces are warped first
                bloom.encode(ctx, target.view, frame.scene.bloom)
            sources |= {"glow": bloom.glow} if bloom.glow else {}
        if frame.resources.text and TEXT in plan.effects:
            viewpoint, depth = frame.view.viewpoint, drawn["depth_buffer"]
            sources["text_layer"] = frame.resources.text.encode(ctx, self.textures, viewpoint, depth)
        self._effects.encode(ctx, plan.effects, sources, background, target, frame.view.viewpoint)

    def _cull(self, ctx: PassContext, frame: FrameInputs, plan: Plan, into: Attachments, report: Report | None) -> None:
        """Fill the draw list with what the view sees."""
        view, draws, margin_px = frame.view, frame.draws, frame.resources.contents.margin_px
        self._uniform.set(ctx.encoder, camera_row(view, plan, margin_px, culling=True))
        if view.occluding:
            prepass.draw(ctx, draws, view, plan.prepass, into.depth, self._pyramid)
            view.pyramid_viewpoint = view.culling_viewpoint.scaled(plan.supersampling)
            if report:
                report.count_prepass(ctx.encoder, draws.cull_lists, into.depth.view.texture)
            self._uniform.set_number(ctx.encoder, "phase", LATE)
        draws.cull(ctx, "cull")
        if report:
            report.count(ctx.encoder, draws.cull_lists)

    def _draw_splats(
        self, ctx: PassContext, frame: FrameInputs, plan: Plan, into: Attachments, report: Report | None
    ) -> None:
        """Sort them, and lay them over the opaque picture. Their depth is dear, so it is found only if it is needed."""
        splats, viewpoint = frame.splats, frame.view.viewpoint.scaled(plan.supersampling)
        assert splats is not None
        splats.sort(ctx, frame.draws.view_resources, viewpoint, plan, frame.scene.fog, report)
        if plan.opaque:
            if plan.guides:  # The grid goes under them, as they may leave no depth to hide it.
                grid = DebugView(grid=frame.debug.grid)
                self._guides.encode(ctx, frame.draws, plan.opaque, into, viewpoint, grid, has_pyramid=False)
            splats.draw_color(ctx, self.textures, into, any(each.items.end for each in frame.resources.cull_lists))
            target = frame.targets.get(plan.output or "")
            if plan.blend or plan.transmission or frame.resources.text or (target and target.depth_is_read):
                splats.draw_surface(ctx, self.textures, into.depth)

    def _find_horizons(self, ctx: PassContext, frame: FrameInputs, plan: Plan, cull: bool) -> None:
        """Search the whole image's horizons, unless an earlier tile or sample has. A tile must `cull` for that."""
        whole, lighting = frame.view.first_viewpoint.whole, frame.resources.lighting
        if plan.occlusion is None or lighting.occlusion.found_for is whole:
            return
        if cull:
            self._uniform.set(ctx.encoder, camera_row(View(whole), plan, 0.0, culling=True))
            frame.draws.cull(ctx, "ambient occlusion")
        self._occlusion.find_horizons(ctx, frame.draws, plan.occlusion, whole, lighting)

    def _draw_shadows(self, ctx: PassContext, frame: FrameInputs, plan: Plan, depth: Attachment) -> None:
        """Bring the shadow maps up to date, and leave the view in the uniform as it is to be drawn."""
        view, maps = frame.view, frame.resources.shadows if frame.resources.lighting.atlas.slot_count else None
        overwritten = maps and shadows.draw(ctx, frame.draws, plan, self._uniform, maps, frame.scene.store, view, depth)
        if overwritten or view.frozen:
            self._uniform.set(ctx.encoder, camera_row(view, plan, frame.resources.contents.margin_px, culling=False))


def _background(frame: FrameInputs, plan: Plan) -> Sequence[float]:
    return (*frame.scene.background[:3], 0.0) if plan.bare else frame.scene.background


def _update_lighting(ctx: PassContext, frame: FrameInputs, plan: Plan) -> None:
    frame.resources.lighting.update(
        ctx,
        frame.scene,
        frame.view.viewpoint,
        transmission=plan.transmission is not None,
        lod_error_px=plan.lod_error_px,
        supersampling=plan.supersampling,
        occluded=plan.occlusion is not None,
        sample=frame.view.sample,
        tone_mapped=not plan.for_bloom,
    )


def _draw_opaque(ctx: PassContext, frame: FrameInputs, plan: Plan, key: PassKey, into: Attachments) -> None:
    if not plan.background_last:
        _draw_background(ctx, frame, plan, into)
    frame.draws.draw(ctx, "opaque", key, into.of_pass(key), into.depth)
    if plan.background_last:
        _draw_background(ctx, frame, plan, into)


def _draw_data(ctx: PassContext, frame: FrameInputs, plan: Plan, into: Attachments, textures: TexturePool) -> None:
    view, draws = frame.view, frame.draws
    for key in plan.data:
        earlier = view.history.motion_resources(ctx, frame.resources.earlier) if key.motion and view.history else {}
        draws.draw(ctx, "motion" if key.motion else "data", key, into.of_pass(key), into.data_depth, None, **earlier)
        if splats := frame.splats:
            splats.draw_surface(ctx, textures, into.data_depth, key, into.of_pass(key), **earlier)
    frame.data.update({name: into.outputs[name].view for name in plan.data_outputs})


def _draw_background(ctx: PassContext, frame: FrameInputs, plan: Plan, into: Attachments) -> None:
    if plan.background_image and frame.resources.background:
        frame.resources.background.encode(ctx, plan, into, frame.view.viewpoint, frame.scene.background)
    if plan.backdrop and plan.opaque:
        frame.resources.lighting.draw_backdrop(ctx, plan.opaque, into.color, into.depth, under=plan.background_last)
