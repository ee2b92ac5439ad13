"""The Renderer: images from scenes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Any

import wgpu
from numpy.typing import ArrayLike

from frusta.errors import LimitError
from frusta.formats.outputs import OUTPUTS, check_outputs, drawn_outputs
from frusta.gpu.deferred import DeferredCommands, DrawCosts
from frusta.gpu.device import device_faults
from frusta.render import arguments
from frusta.render.compiling.background import start_compiling
from frusta.render.compiling.preparation import Preparation
from frusta.render.compiling.upcoming import Upcoming, stand_ins
from frusta.render.geometry.pass_key import DEPTH_FORMAT
from frusta.render.lens.picture import LensPicture, pinhole_of
from frusta.render.options import MOST_SAMPLES, TARGET_FORMATS
from frusta.render.plan import SRGB_FORMAT, RenderSettings
from frusta.render.readback.frame import Frame
from frusta.render.readback.last_views import LastViews, contains
from frusta.render.readback.pending import Arrays, PendingFrame
from frusta.render.readback.pick import Hit, PendingPick
from frusta.render.readback.tiles import tiles_of
from frusta.render.renderer_base import RendererBase
from frusta.render.request import FrameRequest
from frusta.render.sampling import Sample
from frusta.render.targets import ColorTarget
from frusta.render.tiling import draw_tiles
from frusta.scene.base.values import as_choice, as_integer, as_iterator, as_number
from frusta.scene.camera import Camera
from frusta.scene.node import Node
from frusta.scene.scene import Scene

if TYPE_CHECKING:
    from frusta.render.batch.result import Batch
    from frusta.render.readback.flow import Moment

_HOSTS_DEPTH = "the host's depth"


class Renderer(RendererBase):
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
    compile_in_background : bool
        Let `draw` go on without new objects and lights until another thread has compiled their pipelines.

    Attributes
    ----------
    debug : DebugView
    max_tile_px : int
        The longest side that is drawn in one piece. Lower it to use less GPU memory.
    """

    # What the last frames left behind.
    _last = LastViews()
    _read_size: tuple[int, int] | None = None
    _depth: wgpu.GPUTextureView | None = None
    _depth_is_read = False
    _moment: "Moment | None" = None
    _batch_moments: "Sequence[Moment]" = ()

    @property
    def depth_texture(self) -> wgpu.GPUTexture:
        """The last `draw`'s depth: depth32float, of the target's size, one sample, 1 at the near plane and 0 far."""
        if self._depth is None:
            raise ValueError("there is no depth texture before the first draw()")
        self._depth_is_read = True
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
        self._last = LastViews().with_view(scene, camera, whole.viewpoint)
        return pending

    def render_many(
        self, scene: Scene, cameras: Iterable[Camera], outputs: Iterable[str] = ("color",)
    ) -> Iterator[Frame]:
        """Yield a frame for each camera, drawing the next while the caller works on the last.

        `cameras` is read lazily, one ahead of the frames, and may edit the scene between its items.
        """
        arguments.check_subject(scene, Camera.look_at((0, 0, 1), (0, 0, 0)))
        names = check_outputs(outputs)
        return _one_ahead(self.submit(scene, camera, names) for camera in as_iterator(cameras, "cameras"))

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
            depth = state.frames.textures.get(_HOSTS_DEPTH, size, DEPTH_FORMAT)
            request = request.drawn_into(ColorTarget(view, depth, viewport, self._depth_is_read), wait=False)
            request = replace(request, in_background=self.compile_in_background)
            if camera.rectilinear:
                before, request = request.split_bloom()
                for frame in chain(before, [request.as_sample(step)] if step else request.samples(self.samples)):
                    report, _ = state.run(frame, encoder)
                    assert report is not None
                    state.reports.follow(report)
            else:
                LensPicture(state, camera, self._tile_px, step or self.samples).draw(request, encoder)
        self._depth = depth
        self._last = self._last.with_view(scene, camera, request.viewpoint, viewport, size)

    def defer(self, draw: Callable[[], None], costs: DrawCosts, budget_seconds: float) -> DeferredCommands:
        """Record the calls of `draw` that a function makes, to be run in turns. Any other frame abandons them."""
        return self._state.deferral.defer(draw, costs, budget_seconds)

    def compile_samples(self, scene: Scene, camera: Camera, target: wgpu.GPUTexture) -> Iterator[None]:
        """Compile in the background what `draw` needs for a `sample`. Iterate, between other work, until it ends."""
        state, size = self._state, target.size[:2]
        with device_faults():
            depth = state.frames.textures.get(_HOSTS_DEPTH, size, DEPTH_FORMAT)
            into = ColorTarget(arguments.check_target(state.gpu, target), depth)
            _, request = self._request(scene, camera, size).drawn_into(into, wait=False).split_bloom()
            start_compiling(state, [request.as_sample(Sample(index)) for index in range(2)])
        while state.compiler.busy:
            yield
            with device_faults():
                state.compiler.advance()

    def prepare(
        self,
        scene: Scene,
        camera: Camera | None = None,
        target_format: str = "rgba8unorm",
        *,
        upcoming: Iterable[Upcoming] | Upcoming = (),
    ) -> None:
        """Upload a scene, build its levels of detail and compile its pipelines now, so that no later frame stalls.

        It covers all that the scene holds, seen or not, for `draw` and `pick` with the renderer's present settings.

        Parameters
        ----------
        target_format
            That of the textures that `draw` will be given. Their size is taken to be `size`.
        upcoming
            What will be added later: models, lights, (mesh, material) pairs, meshes with the default material, and
            materials, which count as put on any of the meshes.
        """
        camera = arguments.check_subject(scene, camera)
        target_format = as_choice(target_format, "target_format", TARGET_FORMATS)
        stand_in = stand_ins(scene, upcoming)
        with device_faults():
            request = self._scratch_request(scene, camera, target_format)
            self._preparation(camera).prepare(request, stand_in, always_tinted=self.compile_in_background)

    def preload(self, scene: Scene, camera: Camera) -> None:
        """Upload a scene and build its levels of detail, compiling no more than one frame needs."""
        camera = arguments.check_subject(scene, camera)
        with device_faults():
            self._preparation(camera).draw_and_wait(self._scratch_request(scene, camera, SRGB_FORMAT))

    def pick(self, x: float, y: float) -> Hit | None:
        """Return what lies under a pixel of the last image or target, in any viewport, or None over the background."""
        return self.pick_async(x, y).result()

    def pick_async(self, x: float, y: float) -> PendingPick:
        """Start a `pick` and return without waiting. (x, y) is in the pixels of the last image or target."""
        state = self._state
        column, row = int(as_number(x, "x") // 1), int(as_number(y, "y") // 1)
        scene, (_, camera, viewpoint, area) = self._last.at(column, row)
        if not contains(area, column, row):
            return PendingPick(scene, viewpoint, {})
        column, row = column - area[0], row - area[1]
        drawn = FrameRequest(
            scene, viewpoint, RenderSettings(culling=self.culling), expected_frames=self.expected_frames
        )
        request = drawn.as_pick()
        if not camera.rectilinear:
            return LensPicture(state, camera, self._tile_px).pick(request, column, row)
        pixel = viewpoint.cropped(column, row, 1, 1)
        return PendingPick(scene, pixel, state.run(replace(request, viewpoint=pixel))[1])

    def close(self) -> None:
        """Wait for the GPU and free everything on it. Frames stay valid, and so does a host's device."""
        self._depth = self._moment = None
        super().close()

    def _preparation(self, camera: Camera) -> Preparation:
        return Preparation(self._state, camera, self._tile_px, self.samples)

    def _scratch_request(self, scene: Scene, camera: Camera, target_format: str) -> FrameRequest:
        """Return the request of a `draw` into a texture of the renderer's own."""
        side, textures = self._tile_px // (2 if self.antialias in ("msaa", "ssaa") else 1), self._state.frames.textures
        size = min(self.size[0], side), min(self.size[1], side)
        target = ColorTarget(textures.get("color", size, target_format), textures.get(_HOSTS_DEPTH, size, DEPTH_FORMAT))
        return self._request(scene, pinhole_of(camera), size).drawn_into(target, wait=True)

    def _flow(self, scene: Scene, camera: Camera, other: "Moment | Camera | None") -> Callable[[Arrays], Any]:
        from frusta.render.readback.flow import Moment, flow_between

        if not isinstance(other, Moment | Camera | None):
            raise TypeError(f"flow_to must be a Moment, a Camera or None, not {type(other).__name__}")
        now, size = Moment(scene, camera), self.size
        goal, self._moment = other or self._moment or now, now
        return lambda arrays: flow_between(now, goal, arrays["depth"], arrays["slot"], arrays["triangle"], size)


def _one_ahead(submitted: Iterator[PendingFrame]) -> Iterator[Frame]:
    last = None
    for pending in submitted:
        if last is not None:
            yield last.result()
        last = pending
    if last is not None:
        yield last.result()
