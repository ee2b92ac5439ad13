"""Everything of a Renderer's that is on the GPU, and one frame's way from sync to submit."""

import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial

import wgpu

from frusta.formats.outputs import OUTPUTS
from frusta.gpu.compiler import Compiler
from frusta.gpu.context import Gpu
from frusta.gpu.device import device_faults
from frusta.gpu.internals import submit
from frusta.gpu.process import claim_process, finish
from frusta.gpu.readback import Readback, Readbacks
from frusta.gpu.table import SyncPass
from frusta.gpu.timer import Timer
from frusta.render.compiling.admission import Admission
from frusta.render.compiling.warm_up import CULLING, EVERY_SCENE, warm_up
from frusta.render.deferral import Deferral
from frusta.render.frame import FrameEncoder
from frusta.render.gpu_scene import backlog
from frusta.render.gpu_scene.contents import Contents
from frusta.render.gpu_scene.meshes import BuildRequest
from frusta.render.gpu_scene.prepared_mesh import BuildLevel
from frusta.render.host_order import FrameOrder, HostOrder
from frusta.render.in_flight import FramesInFlight
from frusta.render.lens.maps import LensMaps
from frusta.render.passes.context import PassContext
from frusta.render.passes.temporal import SETTLED_FRAMES
from frusta.render.picture import draw_list, encode_picture
from frusta.render.plan import needed_outputs
from frusta.render.readback.reports import Report, Reports
from frusta.render.request import FrameRequest, Textures
from frusta.render.scene_resources import SceneResources
from frusta.render.view import View
from frusta.scene.scene import Scene


class RendererState:
    """Everything of a Renderer's that is on the GPU. Dropping it frees all that."""

    def __init__(self, device: wgpu.GPUDevice, reproducible: bool) -> None:
        self.gpu = Gpu(device)
        self.frames = FrameEncoder(self.gpu)
        self.scenes: weakref.WeakKeyDictionary[Scene, SceneResources] = weakref.WeakKeyDictionary()
        self.readbacks = Readbacks(self.gpu)
        self.lenses = LensMaps(self.gpu)
        #: Whether the last frame's temporal anti-aliasing had too few frames before it.
        self.settling = False
        #: The count and size of the last batch's images, which the spare read-back buffers suit.
        self.batch_shape: object = None
        self.compiler = Compiler(self.gpu)
        #: Gathers the requests that are run, while it is a list.
        self.log: list[FrameRequest] | None = None
        self._reproducible = reproducible
        self._timer = Timer(self.gpu)
        self._host_order = HostOrder()
        self._in_flight = FramesInFlight(device)
        self.reports = Reports(self.gpu, self.readbacks, self._timer)
        self.deferral = Deferral(self.gpu, self.reports, self.scenes)

    def run(
        self, request: FrameRequest, host_encoder: wgpu.GPUCommandEncoder | None = None
    ) -> tuple[Report | None, dict[str, Readback]]:
        """Sync, encode and, unless the encoder is the host's, submit a frame. Return its report and read-backs."""
        host_encoder = self.deferral.begin_frame(host_encoder)
        if self.log is not None:
            self.log.append(request)
        with self._resources(request.scene) as resources:
            called = time.perf_counter()
            if request.target:
                self._in_flight.make_room(host_encoder)
                self.reports.poll()
            started, before = time.perf_counter(), (self.gpu.uploaded_bytes, resources.bundles_recorded)
            self._timer.start()
            ctx = PassContext(host_encoder or self.gpu.device.create_command_encoder(), self._timer)
            order = self._host_order.next_frame(host_encoder, self.reports.host_may_be_behind)
            admission = self._admission(resources, request)
            edited = self._sync(ctx, resources, request, order, in_host_encoder=host_encoder is not None)
            request, contents = admission.admit(resources, request) if admission else (request, resources.contents)
            view = _advance_view(resources, request, edited)
            if resources.shadows and request.shown_in and request.first_tile and not self._reproducible:
                # A target that goes back and forth between two sizes once or twice is no split screen.
                resources.lighting.atlas.begin_view(request.shown_in, patience=0 if len(request.shown_in) == 4 else 4)
            if not request.settings.temporal:
                view.history = None
            elif "color" in request.outputs:
                view.begin_history(self.gpu)
            report = self.reports.begin(len(resources.cull_lists), view.occlusion) if request.counted else None
            overtakes = order.may_overtake and request.counted
            with resources.shadows.isolated() if resources.shadows and overtakes else nullcontext():
                textures = self._encode(ctx, resources, request, view, contents, report) if request.outputs else {}

            mixed = view.history if "color" in request.outputs else None
            self.settling = mixed is not None and mixed.frames < SETTLED_FRAMES
            unfinished = request.sample and not request.sample.last
            if not unfinished:
                view.sums.clear()
            kept_on_gpu = request.target or unfinished or self.settling or request.settings.for_bloom
            read = () if kept_on_gpu or not textures else request.outputs
            if request.then:
                textures = request.then(ctx, resources, textures)
                read = tuple(textures)
            readbacks = {name: self.readbacks.texture(ctx.encoder, textures[name].texture) for name in read}
            if report:
                self.reports.end(ctx.encoder, report, own_encoder=host_encoder is None)
            commands = None if host_encoder else ctx.encoder.finish()
            encoded = time.perf_counter()
            if commands:
                submission = submit(self.gpu.device, commands)
                if request.target:
                    self._in_flight.add(submission)
                for readback in filter(None, (report.readback if report else None, *readbacks.values())):
                    readback.start(submission)
            if report:
                report.stats = replace(
                    report.stats,
                    instances=request.scene.store.live_instances,
                    uploaded_bytes=self.gpu.uploaded_bytes - before[0],
                    bundles_recorded=resources.bundles_recorded - before[1],
                    gpu_bytes=self.gpu.allocated_bytes,
                    cpu_ms=1e3 * (encoded - started),
                    wait_ms=1e3 * (started - called + time.perf_counter() - encoded),
                )
            return report, readbacks

    @contextmanager
    def synced(self, request: FrameRequest) -> Iterator[tuple[PassContext, SceneResources]]:
        """Lend out a scene's resources, and an encoder that holds their sync and must be submitted."""
        self.deferral.begin_frame(None)
        with self._resources(request.scene) as resources:
            self._timer.start()
            ctx = PassContext(self.gpu.device.create_command_encoder(), self._timer)
            order = self._host_order.next_frame(None, self.reports.host_may_be_behind)
            self._admission(resources, request)
            self._sync(ctx, resources, request, order, in_host_encoder=False)
            yield ctx, resources

    def close(self) -> None:
        """Stop background work, and wait for the GPU."""
        for resources in self.scenes.values():
            resources.gpu_scene.meshes.close()
        self.scenes.clear()
        self.compiler.close()
        finish(self.gpu.device)

    @contextmanager
    def _resources(self, scene: Scene) -> Iterator[SceneResources]:
        """Lend out a scene's resources. After any failure they are dropped, and the next frame builds new ones."""
        claim_process()
        with device_faults():
            resources = self.scenes.pop(scene, None) or SceneResources(self.gpu, self._reproducible)
            try:
                yield resources
            except BaseException:
                resources.gpu_scene.meshes.close()
                raise
            self.scenes[scene] = resources

    def _sync(
        self,
        ctx: PassContext,
        resources: SceneResources,
        request: FrameRequest,
        order: FrameOrder,
        in_host_encoder: bool,
    ) -> bool:
        """Bring the scene's GPU copy up to date, and return whether the scene had been edited."""
        settings, culled = request.settings, request.settings.culling != "none"
        if not resources.gpu_scene.pages and request.scene.store.live_instances and not request.in_background:
            warm_up(self.gpu, (*EVERY_SCENE, *CULLING) if culled else EVERY_SCENE)
        # Uploads must happen even if the host drops its encoder, so there they are submitted apart, and not timed.
        commands = SyncPass(self.gpu)
        if not in_host_encoder:
            commands = SyncPass(self.gpu, ctx.encoder, partial(self._timer.writes, "sync"))
        level = BuildLevel.LEVELS if settings.lod_error_px else BuildLevel.CLUSTERS
        upload_bytes = None
        if resources.admission and not request.scene._enabled_planes:  # A cap would show before its object.
            upload_bytes = backlog.FRAME_BYTES * (request.counted and request.first_tile and order.may_swap_meshes)
        build = BuildRequest(
            level if culled else BuildLevel.PLAIN,
            request.wait,
            order.may_swap_meshes,
            request.expected_frames,
            request.counted and request.first_tile,
            request.on_build,
            upload_bytes,
        )
        data = [name for name in needed_outputs(settings, request.outputs) if not OUTPUTS[name].color_format]
        needs_ids = settings.outline or settings.debug_mode > 0 or "instance" in data or "label" in data
        edited = resources.sync(commands, request.scene, build, needs_ids, has_data=bool(data) or settings.temporal)
        resources.follow_host_buffers(ctx)
        return edited

    def _admission(self, resources: SceneResources, request: FrameRequest) -> Admission | None:
        """Return what holds new things back from a frame, if anything does. A pick sees what the last frame showed."""
        if request.in_background:
            resources.admission = resources.admission or Admission(self.gpu, self.frames, self.compiler, resources)
            resources.kept = replace(resources.kept, tinted=True)  # A first tint could not be held back by itself.
        elif request.counted and resources.admission:
            resources.admission = None
            resources.withhold([], None)
        return resources.admission

    def _encode(
        self,
        ctx: PassContext,
        resources: SceneResources,
        request: FrameRequest,
        view: View,
        contents: Contents,
        report: Report | None,
    ) -> Textures:
        self.frames.replay.triangles = self.reports.latest.triangles if self.reports.latest else 0
        draws = draw_list(self.frames, resources, request)
        draws = replace(draws, geometries=[]) if resources.all_withheld else draws
        return encode_picture(ctx, self.frames, resources, request, view, draws, contents, report)


def _advance_view(resources: SceneResources, request: FrameRequest, edited: bool) -> View:
    """Return the frame's view, having decided whether it is culled by occlusion."""
    texture = request.target.view.texture if request.target else request.drawn_for
    view = resources.views.get(texture, request.region, request.viewpoint)
    view.advance(request.viewpoint, request.culling_viewpoint)
    view.begin_sample(request.sample, request.sample and (request.viewpoint.size, request.settings))
    shows_pyramid = request.debug.pyramid_level is not None
    if request.outputs and request.settings.culling == "occlusion" and (resources.may_occlude or shows_pyramid):
        view.choose_occlusion(resources.views.after_cuts, edited, forced=shows_pyramid)
    return view
