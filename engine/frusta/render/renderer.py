"""The Renderer: images from scenes."""

import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

import wgpu
from numpy.typing import ArrayLike

from frusta.errors import LimitError
from frusta.formats.outputs import OUTPUTS, check_outputs, drawn_outputs
from frusta.gpu.deferred import DeferredCommands, DrawCosts
from frusta.gpu.device import device_faults, open_device
from frusta.gpu.process import claim_process
from frusta.lod.cost import PAYBACK_FRAMES
from frusta.render import arguments
from frusta.render.debug import SHADINGS, DebugView
from frusta.render.geometry.pass_key import DEPTH_FORMAT
from frusta.render.lens.picture import LensPicture, pinhole_of
from frusta.render.options import ANTIALIAS, CULLING, MOST_EXPECTED_FRAMES, MOST_SAMPLES, TARGET_FORMATS
from frusta.render.plan import RenderSettings
from frusta.render.readback.frame import Frame
from frusta.render.readback.pending import Arrays, PendingFrame
from frusta.render.readback.pick import PICKED, Hit, PendingPick
from frusta.render.readback.stats import Stats
from frusta.render.readback.tiles import tiles_of
from frusta.render.sampling import Sample
from frusta.render.state import FrameRequest, RendererState
from frusta.render.targets import ColorTarget
from frusta.render.tiling import draw_tiles
from frusta.render.viewpoint import Viewpoint
from frusta.render.warm_up import EDITS, warm_up
from frusta.scene.base.values import as_choice, as_flag, as_integer, as_number
from frusta.scene.camera import Camera
from frusta.scene.node import Node
from frusta.scene.scene import Scene

if TYPE_CHECKING:
    from frusta.render.batch.result import Batch
    from frusta.render.readback.flow import Moment

# Four floats a pixel at this size fill the largest buffer that every device has.
_LARGEST_TILE_PX = 4096


class Renderer:
    """Draws scenes, to arrays with `render` or into a host's texture with `draw`.

    One renderer can draw any number of scenes, and a scene can be drawn by any number of renderers. Use each of them
    from one thread at a time. `size`, `antialias`, `culling`, `lod_error`, `expected_frames` and `samples` can be
    changed between frames.

    Parameters
    ----------
    size : (width, height)
        Of the images from `render`. One beyond the device's textures is drawn in tiles.
    device : wgpu.GPUDevice, optional
        The host's. It needs no optional feature and no more than the default limits.
    adapter : int, str or wgpu.GPUAdapter, optional
        An index, or part of a name or back end, to open a device on. By default ``FRUSTA_ADAPTER``, or the best.
    antialias : {"msaa", "none", "fxaa", "ssaa", "taa"}
        "taa" mixes each frame with those before it. In tiles, and if `reproducible`, it is drawn as "ssaa".
    culling : {"occlusion", "frustum", "none"}
        All give the same picture. "none" is the reference path, without compute culling or levels of detail.
    lod_error : float, optional
        The most that a simplified surface may stray, in pixels. By default 0 with data outputs, and else 1 over
        the square root of `samples`.
    reproducible : bool
        Make a frame's bytes independent of earlier frames even where surfaces coincide, and in the fit of shadows.
        Every edit then costs time in proportion to the whole scene.
    expected_frames : int
        How many frames of a scene you expect to draw. Levels of detail and clusters are built only for the meshes
        where that many frames repay the build, so pass 1 for a single picture.
    samples : int
        How many frames are added up into each picture. More than one take the place of `antialias`, and let all of the
        environment cast shadows if the scene has `environment_shadows`. Data outputs are drawn once.

    Attributes
    ----------
    debug : DebugView
    max_tile_px : int
        The longest side that is drawn in one piece. Lower it to use less GPU memory.
    """

    def __init__(
        self,
        size: tuple[int, int] = (1280, 720),
        device: wgpu.GPUDevice | None = None,
        adapter: wgpu.GPUAdapter | str | int | None = None,
        antialias: str = "msaa",
        culling: str = "occlusion",
        lod_error: float | None = None,
        *,
        reproducible: bool = False,
        expected_frames: int = PAYBACK_FRAMES,
        samples: int = 1,
    ) -> None:
        self.expected_frames, self.on_build = expected_frames, None
        self.samples, self.on_sample = samples, None
        self.size, self.antialias, self.culling, self.lod_error = size, antialias, culling, lod_error
        if not isinstance(device, wgpu.GPUDevice | None):
            raise TypeError(f"device must be a wgpu device or None, not {type(device).__name__}")
        if device is not None and adapter is not None:
            raise ValueError("give a device or an adapter to open one on, not both")
        claim_process()
        self.debug = DebugView()
        self._reproducible = as_flag(reproducible, "reproducible")
        self._owns_device = device is None
        with device_faults():
            self._open: RendererState | None = RendererState(device or open_device(adapter), self._reproducible)
        self.max_tile_px = _LARGEST_TILE_PX
        self._last: tuple[weakref.ref[Scene], Camera, Viewpoint, tuple[int, int]] | None = None
        self._read_size = self.size
        self._depth: wgpu.GPUTextureView | None = None
        self._moment: Moment | None = None
        self._batch_moments: list[Moment] = []

    @property
    def size(self) -> tuple[int, int]:
        """(width, height) of the images from `render`."""
        return self._size

    @size.setter
    def size(self, value: tuple[int, int]) -> None:
        self._size = arguments.check_size(value)

    @property
    def antialias(self) -> str:
        """How colour is smoothed. Data outputs never are."""
        return self._antialias

    @antialias.setter
    def antialias(self, value: str) -> None:
        self._antialias = as_choice(value, "antialias", ANTIALIAS)

    @property
    def culling(self) -> str:
        """Which tests decide what is drawn."""
        return self._culling

    @culling.setter
    def culling(self, value: str) -> None:
        self._culling = as_choice(value, "culling", CULLING)

    @property
    def lod_error(self) -> float | None:
        """The most that a simplified surface may stray, in pixels."""
        return self._lod_error

    @lod_error.setter
    def lod_error(self, value: float | None) -> None:
        self._lod_error = None if value is None else as_number(value, "lod_error", 0)

    @property
    def expected_frames(self) -> int:
        """The number of frames within which levels of detail and clusters must repay their build."""
        return self._expected_frames

    @expected_frames.setter
    def expected_frames(self, value: int) -> None:
        self._expected_frames = as_integer(value, "expected_frames", 1, MOST_EXPECTED_FRAMES)

    @property
    def on_build(self) -> Callable[[float], None] | None:
        """Called with the fraction done, which ends at 1, while `render` or `prepare` builds levels of detail."""
        return self._on_build

    @on_build.setter
    def on_build(self, value: Callable[[float], None] | None) -> None:
        self._on_build = arguments.check_progress(value, "on_build")

    @property
    def samples(self) -> int:
        """How many frames are added up into each picture."""
        return self._samples

    @samples.setter
    def samples(self, value: int) -> None:
        self._samples = as_integer(value, "samples", 1, MOST_SAMPLES)

    @property
    def on_sample(self) -> Callable[[float], None] | None:
        """Called with the fraction done, which ends at 1, while `render` adds up several samples."""
        return self._on_sample

    @on_sample.setter
    def on_sample(self, value: Callable[[float], None] | None) -> None:
        self._on_sample = arguments.check_progress(value, "on_sample")

    @property
    def device(self) -> wgpu.GPUDevice:
        """The wgpu device."""
        return self._state.gpu.device

    @property
    def adapter_info(self) -> dict[str, Any]:
        """wgpu's description of the adapter."""
        return dict(self.device.adapter.info)

    @property
    def gpu_bytes(self) -> int:
        """Held in buffers and textures."""
        return self._state.gpu.allocated_bytes

    @property
    def stats(self) -> Stats | None:
        """Of the latest frame whose counts have come back. Reading it never waits."""
        with device_faults():
            self._state.reports.poll()
        return self._state.reports.latest

    @property
    def refining(self) -> bool:
        """Whether levels of detail that `draw` has asked for are still to appear."""
        return any(each.gpu_scene.meshes.building for each in self._state.scenes.values())

    @property
    def refining_progress(self) -> float:
        """How much of the building that `refining` waits for is done, from 0 to 1. It is 1 when there is none."""
        caches = [each.gpu_scene.meshes for each in self._state.scenes.values()]
        builds = [meshes.background_progress for meshes in caches if meshes.building]
        total = sum(progress.total for progress in builds)
        return sum(progress.done for progress in builds) / total if total else 1.0

    @property
    def busy(self) -> bool:
        """Whether it is `refining`, or some frame's stats have yet to come back."""
        with device_faults():
            self._state.reports.poll()
        return bool(self._state.reports.pending) or self.refining

    @property
    def depth_texture(self) -> wgpu.GPUTexture:
        """The last `draw`'s depth: depth32float, of the target's size, one sample, 1 at the near plane and 0 far."""
        if self._depth is None:
            raise ValueError("there is no depth texture before the first draw()")
        return self._depth.texture

    def render(
        self,
        scene: Scene,
        camera: Camera | None = None,
        outputs: Iterable[str] = ("color",),
        *,
        flow_to: "Moment | Camera | None" = None,
    ) -> Frame:
        """Draw a frame and read it back.

        Parameters
        ----------
        camera
            By default the scene's own, or else one that frames it.
        outputs
            Any of "color", "hdr", "depth", "normal", "instance", "label", "triangle", "albedo", "position" and "flow".
        flow_to
            Where flow leads. By default to the last frame that had flow.
        """
        return self.submit(scene, camera, outputs, flow_to=flow_to).result()

    def submit(
        self,
        scene: Scene,
        camera: Camera | None = None,
        outputs: Iterable[str] = ("color",),
        *,
        flow_to: "Moment | Camera | None" = None,
    ) -> PendingFrame:
        """Start `render` and return without waiting for the GPU, but for all tiles and samples before the last."""
        state, names = self._state, check_outputs(outputs)
        camera = arguments.check_subject(scene, camera)
        flow = self._flow(scene, camera, flow_to) if "flow" in names else None
        pending, drawn = PendingFrame(camera, self.size, names, flow), drawn_outputs(names)
        whole, side = self._request(scene, pinhole_of(camera), self.size, drawn), self._tile_px
        if whole.settings.temporal and self.samples == 1 and max(self.size) > side:
            whole = replace(whole, settings=replace(whole.settings, antialias="ssaa"))  # tiles keep no history
        tiles = tiles_of(self.size, side // whole.settings.supersampling, whole.settings.tile_margin_px)
        if len(tiles) > 1 and "color" in names and scene.effects:
            reach_px = sum(effect.reach_px for effect in whole.settings.effects)
            if (least := 4 * (reach_px + reach_px % 2) * whole.settings.supersampling) > side:
                raise LimitError(
                    f"the effects reach {reach_px} pixels, which needs tiles of {least} a side, "
                    f"and max_tile_px and the device allow {side}"
                )
        state.frames.next_frame()
        if self.size != self._read_size:
            self._read_size = self.size
            state.readbacks.trim()
        with device_faults():
            state.reports.poll()
            samples = self.samples if any(OUTPUTS[name].color_format for name in drawn) else 1
            if camera.rectilinear:
                draw_tiles(state, whole, tiles, pending, samples, self.on_sample)
            else:
                LensPicture(state, camera, side, samples, self.on_sample).submit(whole, pending)
        self._last = weakref.ref(scene), camera, whole.viewpoint, (0, 0)
        return pending

    def render_many(
        self, scene: Scene, cameras: Iterable[Camera], outputs: Iterable[str] = ("color",)
    ) -> Iterator[Frame]:
        """Yield a frame for each camera, drawing the next while the caller works on the last.

        `cameras` is read lazily, one ahead of the frames, and may edit the scene between its items.
        """
        arguments.check_subject(scene, Camera.look_at((0, 0, 1), (0, 0, 0)))
        return _one_ahead(
            self.submit(scene, camera, names) for names in [check_outputs(outputs)] for camera in iter(cameras)
        )

    def render_batch(
        self,
        scene: Scene,
        cameras: Iterable[Camera] | ArrayLike,
        outputs: Iterable[str] = ("color",),
        *,
        like: Camera | None = None,
        intrinsics: ArrayLike | None = None,
        within: Iterable[Node | None] | Node | None = None,
        flow_to: "Iterable[Moment | Camera] | None" = None,
        on_gpu: bool = False,
    ) -> "Batch":
        """Draw a small frame for each of many cameras, all in the same passes.

        Parameters
        ----------
        cameras
            Cameras, or (N, 4, 4) poses in the world as for `Camera.from_pose`.
        like, intrinsics
            With poses: the camera whose other attributes they take, and OpenCV's K at `size`, (3, 3) or (N, 3, 3).
        within
            For each camera, the node to whose subtree it is confined. Nothing else shows or casts shadows, and the
            lights of other subtrees are dark.
        flow_to
            Where each camera's flow leads. By default to the last batch that had flow, if it was as long.
        on_gpu
            Leave the outputs in `Batch.buffers`.
        """
        from frusta.render.batch.batches import render_batch
        from frusta.render.batch.cameras import Cameras

        given = Cameras(cameras, like, intrinsics, self.size)
        return render_batch(self, self._state, scene, given, outputs, within, flow_to, on_gpu)

    def draw(
        self,
        scene: Scene,
        camera: Camera | None,
        target: wgpu.GPUTexture | wgpu.GPUTextureView,
        encoder: wgpu.GPUCommandEncoder | None = None,
        *,
        viewport: tuple[int, int, int, int] | None = None,
        sample: int | None = None,
    ) -> None:
        """Draw into a texture of the renderer's device, with no read-back.

        It returns while the GPU works. At most two frames are in flight, so it may wait for the one before the last.

        Parameters
        ----------
        target
            Overwritten with straight alpha: sRGB values in 8- and 10-bit formats, linear ones in rgba16float.
            A view must be of the first mip level, in the texture's own format.
        encoder
            The host's, which it must then submit. By default the frame is submitted at once.
        viewport
            (x, y, width, height) to draw into, leaving the rest alone.
        sample
            Draw one frame in place of `samples`, and show its mean with those before it. Count from 0 for as long as
            the scene and the camera stay as they are, to refine a picture a frame at a time.
        """
        state = self._state
        camera = arguments.check_subject(scene, camera)
        arguments.check_encoder(self.device, encoder)
        step = None if sample is None else Sample(as_integer(sample, "sample", 0, MOST_SAMPLES - 1))
        with device_faults():
            view = arguments.check_target(state.gpu, target)
            size = view.texture.size[:2]
            viewport = arguments.check_viewport(viewport, size)
            request = self._request(scene, pinhole_of(camera), viewport[2:] if viewport else size)
            most = state.gpu.limits["max-texture-dimension-2d"]
            if max(request.viewpoint.size) * request.settings.supersampling > most:
                raise LimitError(f"ssaa doubles the target's {size[0]}x{size[1]}, and this device allows {most} a side")
            state.frames.next_frame()
            depth = state.frames.textures.get("the host's depth", size, DEPTH_FORMAT)
            request = _drawn_into(request, ColorTarget(view, depth, viewport), wait=False)
            if camera.rectilinear:
                before, request = request.split_bloom()
                for frame in chain(before, [request.as_sample(step)] if step else request.samples(self.samples)):
                    report, _ = state.run(frame, encoder)
                    assert report is not None
                    state.reports.follow(report)
            else:
                LensPicture(state, camera, self._tile_px, step or self.samples).draw(request, encoder)
        self._depth = depth
        self._last = weakref.ref(scene), camera, request.viewpoint, viewport[:2] if viewport else (0, 0)

    def defer(self, draw: Callable[[], None], costs: DrawCosts, budget_seconds: float) -> DeferredCommands:
        """Record the calls of `draw` that a function makes, to be run in turns. Any other frame abandons them."""
        return self._state.deferral.defer(draw, costs, budget_seconds)

    def prepare(self, scene: Scene, camera: Camera | None = None, target_format: str = "rgba8unorm") -> None:
        """Upload a scene, build its levels of detail and compile its pipelines now, so that the first frames are fast.

        `target_format` is that of the textures that `draw` will be given.
        """
        state = self._state
        camera = arguments.check_subject(scene, camera)
        target_format = as_choice(target_format, "target_format", TARGET_FORMATS)
        request = self._request(scene, pinhole_of(camera), (min(self.size[0], 1024), min(self.size[1], 1024)))
        with device_faults():
            size, textures = request.viewpoint.size, state.frames.textures
            view, depth = (
                textures.get("color", size, target_format),
                textures.get("the host's depth", size, DEPTH_FORMAT),
            )
            warm_up(state.gpu, EDITS)
            # Drivers finish compiling when a pipeline is first used, so a frame is drawn and waited for.
            request = _drawn_into(request, ColorTarget(view, depth), wait=True)
            if not camera.rectilinear:
                state.reports.wait(LensPicture(state, camera, self._tile_px).draw(request, None))
                return
            before, request = request.split_bloom()
            for frame in (*before, request):
                report, _ = state.run(frame)
                assert report is not None
                state.reports.wait(report)

    def pick(self, x: float, y: float) -> Hit | None:
        """Return what lies under a pixel of the last view that was drawn, or None over the background."""
        return self.pick_async(x, y).result()

    def pick_async(self, x: float, y: float) -> PendingPick:
        """Start a `pick` and return without waiting. (x, y) is in the pixels of the last image or target."""
        state = self._state
        column, row = int(as_number(x, "x") // 1), int(as_number(y, "y") // 1)
        if self._last is None or (scene := self._last[0]()) is None:
            raise ValueError("nothing to pick from: render() or draw() a scene first")
        _, camera, viewpoint, (left, top) = self._last
        column, row = column - left, row - top
        if not (0 <= column < viewpoint.size[0] and 0 <= row < viewpoint.size[1]):
            return PendingPick(scene, viewpoint, {})
        settings = RenderSettings(culling="none" if self.culling == "none" else "frustum")
        request = FrameRequest(scene, viewpoint, settings, PICKED, expected_frames=self.expected_frames)
        request = replace(request, region="pick", wait=False, counted=False)
        if not camera.rectilinear:
            return LensPicture(state, camera, self._tile_px).pick(request, column, row)
        pixel = viewpoint.cropped(column, row, 1, 1)
        return PendingPick(scene, pixel, state.run(replace(request, viewpoint=pixel))[1])

    def close(self) -> None:
        """Wait for the GPU and free everything on it. Frames stay valid, and so does a host's device."""
        state, self._open, self._depth, self._moment = self._open, None, None, None
        if state is not None:
            state.close()
            if self._owns_device:
                state.gpu.clear_cache()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _state(self) -> RendererState:
        if self._open is None:
            raise ValueError("the renderer is closed")
        claim_process()
        return self._open

    @property
    def _tile_px(self) -> int:
        most = self._state.gpu.limits["max-texture-dimension-2d"]
        return min(int(as_number(self.max_tile_px, "max_tile_px", 8)), most)

    def _request(
        self, scene: Scene, camera: Camera, size: tuple[int, int], outputs: tuple[str, ...] = ("color",)
    ) -> FrameRequest:
        debug = self.debug
        debug.check()
        exact = not all(OUTPUTS[name].color_format for name in outputs)
        lod_error_px = (not exact) / self.samples**0.5 if self.lod_error is None else self.lod_error
        # wgpu's OpenGL back end cannot read a multisampled texture, so there the four samples are four pixels.
        # A reproducible frame cannot depend on earlier ones.
        as_ssaa = {"msaa": self._state.gpu.opengl, "taa": self._reproducible}.get(self.antialias)
        settings = RenderSettings(
            antialias="ssaa" if as_ssaa else self.antialias,
            culling=self.culling,
            lod_error_px=0.0 if self.culling == "none" else lod_error_px,
            debug_mode=SHADINGS.index(debug.shading),
            guides=debug.draws_guides,
            outline=len(debug.selection) > 0,
            bloom=scene.bloom > 0 and "color" in outputs and debug.shading == SHADINGS[0],
            user_effects=scene.effects,
            text=bool(scene._text.groups),
        )
        viewpoint, other = Viewpoint.of(camera, scene, size, self._reproducible), debug.culling_camera
        culling_viewpoint = None if other is None else Viewpoint.of(pinhole_of(other), scene, size, self._reproducible)
        return FrameRequest(
            scene,
            viewpoint,
            settings,
            outputs,
            culling_viewpoint,
            debug=debug,
            expected_frames=self.expected_frames,
            on_build=self.on_build,
        )

    def _flow(self, scene: Scene, camera: Camera, other: "Moment | Camera | None") -> Callable[[Arrays], Any]:
        from frusta.render.readback.flow import Moment, flow_between

        if not isinstance(other, Moment | Camera | None):
            raise TypeError(f"flow_to must be a Moment, a Camera or None, not {type(other).__name__}")
        now, size = Moment(scene, camera), self.size
        goal, self._moment = other or self._moment or now, now
        return lambda arrays: flow_between(now, goal, arrays["depth"], arrays["slot"], arrays["triangle"], size)


def _drawn_into(request: FrameRequest, target: ColorTarget, wait: bool) -> FrameRequest:
    """Return the request as `draw` makes it, which peels one blended layer for speed."""
    direct = target.viewport is None
    settings = replace(request.settings, color_format=target.format, may_draw_direct=direct, peeled_layers=1)
    return replace(request, settings=settings, target=target, region=target.viewport, wait=wait)


def _one_ahead(submitted: Iterator[PendingFrame]) -> Iterator[Frame]:
    last = None
    for pending in submitted:
        if last is not None:
            yield last.result()
        last = pending
    if last is not None:
        yield last.result()
