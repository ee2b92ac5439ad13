"""A renderer's life on its device: syncing a scene, encoding its shots and submitting them."""

import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.device import claim_process, device_faults
from frusta.gpu.readback import Readback, Readbacks
from frusta.gpu.replay import Replay
from frusta.gpu.table import SyncPass
from frusta.gpu.timer import Timer
from frusta.render.culling.occlusion import Occlusion
from frusta.render.debug import DebugView
from frusta.render.frame import Passes
from frusta.render.gpu_scene.meshes import BuildRequest
from frusta.render.gpu_scene.prepared_mesh import BuildLevel
from frusta.render.readback.reports import Report, Reports
from frusta.render.scene_resources import Stage
from frusta.render.view import Painter, Shot
from frusta.render.warm_up import CULLING, EVERY_SCENE, warm_up
from frusta.scene.scene import Scene

_WITH_IDS = {"instance", "label"}


class Session:
    """Everything of a Renderer's that is on the GPU. Dropping it frees all that."""

    def __init__(self, device: wgpu.GPUDevice, reproducible: bool) -> None:
        self.gpu = Gpu(device)
        self.passes = Passes(self.gpu, reproducible)
        self.stages: weakref.WeakKeyDictionary[Scene, Stage] = weakref.WeakKeyDictionary()
        self._reproducible = reproducible
        self._timer = Timer(self.gpu)
        self._replay = Replay(self.gpu)
        self._host_encoder: Callable[[], object] = lambda: None
        self.readbacks = Readbacks(self.gpu)
        self.reports = Reports(self.gpu, self.readbacks, self._timer)

    def run(
        self,
        scene: Scene,
        shots: Sequence[Shot],
        debug: DebugView,
        *,
        wait_for_detail: bool,
        read: bool,
        counted: bool = True,
        encoder: wgpu.GPUCommandEncoder | None = None,
    ) -> tuple[Report | None, dict[str, Readback]]:
        """Sync a scene and draw shots of it, of which the first is counted. Submit, unless the encoder is the host's.

        With `read`, the pictures and data outputs are read back, by their names.
        """
        with self._staged(scene) as stage:
            started, uploaded, recorded = time.perf_counter(), self.gpu.uploaded_bytes, stage.recorder.recorded
            own, timer = encoder is None, self._timer
            timer.start()
            if not stage.gpu_scene.pages and scene.store.live_instances:
                warm_up(self.gpu, EVERY_SCENE if shots[0].culling == "none" else (*EVERY_SCENE, *CULLING))
            outlined = len(debug.selection) > 0 and shots[0].picture is not None and not shots[0].picture.hdr
            # This frame may run before one that was encoded earlier, and then neither can rely on the other's shadows.
            overtaking = own and self.reports.host_may_be_behind
            forgets = overtaking and any(shot.picture for shot in shots)
            swap = not overtaking and (own or encoder is not self._host_encoder())
            if encoder is None:
                encoder = self.gpu.device.create_command_encoder()
                commands = SyncPass(self.gpu, encoder, partial(timer.writes, "sync"))
            else:
                # Uploads must happen even if the host drops its encoder, so they are submitted apart, and not timed.
                self._host_encoder, commands = weakref.ref(encoder), SyncPass(self.gpu)
            request = BuildRequest(_build_level(shots[0]), wait_for_detail, swap)
            needs_ids = outlined or any(shot.shown or _WITH_IDS.intersection(shot.data) for shot in shots)
            edited = stage.gpu_scene.sync(commands, scene.store, request, needs_ids, any(shot.data for shot in shots))
            if forgets:
                stage.lighting.forget_shadows()
            report = self.reports.begin(len(stage.gpu_scene.pages)) if counted else None
            if stage.gpu_scene.host_buffers is not None:
                stage.gpu_scene.host_buffers.encode(encoder, stage.gpu_scene.resources(), timer.writes("host buffers"))

            first = shots[0]
            width, height = (side * first.supersampling for side in first.viewpoint.size)
            view = self.passes.view_resources((width, height))
            self._replay.triangles = self.reports.latest.triangles if self.reports.latest else 0
            painter = Painter(
                encoder, timer, self._replay, stage, scene, view, first.culling == "none", first.viewpoint.layers
            )
            occlusion = _occlusion(stage, first, edited, debug, report)
            readbacks = self._encode(painter, shots, occlusion, report, debug, read)
            if outlined and first.picture is not None:
                ids = replace(first, picture=None, data=("instance",), antialias="none", shown=0)
                textures = self.passes.encode(painter, ids, occlusion, None, DebugView())
                self.passes.guides.outline(painter, first.picture, textures["instance"], debug.selection)
            for picture in (shot.picture for shot in shots if shot.picture and read):
                readbacks["hdr" if picture.hdr else "color"] = self.readbacks.texture(encoder, picture.target.texture)

            if forgets:
                stage.lighting.forget_shadows()
            if report is not None:
                self.reports.end(encoder, report, own)
            finished = encoder.finish() if own else None
            if report is not None:
                report.stats = replace(
                    report.stats,
                    instances=scene.store.live_instances,
                    bundles_recorded=stage.recorder.recorded - recorded,
                    uploaded_bytes=self.gpu.uploaded_bytes - uploaded,
                    gpu_bytes=self.gpu.allocated_bytes,
                    cpu_ms=1e3 * (time.perf_counter() - started),
                )
            if finished is not None:
                self.gpu.device.queue.submit([finished])
                for readback in (*([report.readback] if report and report.readback else []), *readbacks.values()):
                    readback.start()
            return report, readbacks

    def close(self) -> None:
        """Stop background work."""
        for stage in self.stages.values():
            stage.gpu_scene.meshes.close()
        self.stages.clear()

    @contextmanager
    def _staged(self, scene: Scene) -> Iterator[Stage]:
        """Lend out a scene's stage. After any failure it is dropped, and the next frame builds one from the scene."""
        claim_process()
        with device_faults():
            stage = self.stages.pop(scene, None) or Stage(self.gpu, self._reproducible)
            try:
                yield stage
            except BaseException:
                stage.gpu_scene.meshes.close()
                raise
            self.stages[scene] = stage

    def _encode(
        self,
        painter: Painter,
        shots: Sequence[Shot],
        occlusion: Occlusion | None,
        report: Report | None,
        debug: DebugView,
        read: bool,
    ) -> dict[str, Readback]:
        """Encode the shots, and the read-backs of their data outputs."""
        readbacks = {}
        for shot in shots:
            guides = debug if shot.picture and not shot.picture.hdr else DebugView()
            textures = self.passes.encode(painter, shot, occlusion, report if shot is shots[0] else None, guides)
            for name, view in textures.items() if read else ():
                readbacks[name] = self.readbacks.texture(painter.encoder, view.texture)
        return readbacks


def _build_level(shot: Shot) -> BuildLevel:
    return (
        BuildLevel.PLAIN if shot.culling == "none" else BuildLevel.LEVELS if shot.lod_error_px else BuildLevel.CLUSTERS
    )


def _occlusion(stage: Stage, shot: Shot, edited: bool, debug: DebugView, report: Report | None) -> Occlusion | None:
    """Return how to cull this frame by occlusion, or None not to."""
    shows_pyramid = debug.pyramid_level is not None
    if shot.culling != "occlusion" or report is None or not (stage.gpu_scene.may_occlude or shows_pyramid):
        return None
    occlusion, report.policy = stage.histories.plan(shot.frozen or shot.viewpoint, edited)
    return occlusion if report.policy.active or shows_pyramid else None
