"""A Renderer's settings, device and status: all of it but the drawing."""

from collections.abc import Callable
from typing import Any, Self

import wgpu

from frusta.formats.outputs import OUTPUTS
from frusta.gpu.device import device_faults, open_device
from frusta.gpu.process import claim_process
from frusta.lod.cost import PAYBACK_FRAMES
from frusta.render import arguments
from frusta.render.debug import SHADINGS, DebugView
from frusta.render.lens.picture import pinhole_of
from frusta.render.options import ANTIALIAS, CULLING, MOST_EXPECTED_FRAMES, MOST_SAMPLES
from frusta.render.plan import RenderSettings
from frusta.render.readback.stats import Stats
from frusta.render.request import FrameRequest
from frusta.render.state import RendererState
from frusta.render.viewpoint import Viewpoint
from frusta.scene.base.values import as_choice, as_flag, as_integer, as_number
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene

# Four floats a pixel at this size fill the largest buffer that every device has.
_LARGEST_TILE_PX = 4096


class RendererBase:
    """Holds what `Renderer` is made with, and turns that into the requests for its frames."""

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
        compile_in_background: bool = False,
    ) -> None:
        self.expected_frames, self.on_build = expected_frames, None
        self.samples, self.on_sample = samples, None
        self.compile_in_background = compile_in_background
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
    def compile_in_background(self) -> bool:
        """Whether `draw` leaves new objects and lights out until they are uploaded and compiled, without waiting."""
        return self._compile_in_background

    @compile_in_background.setter
    def compile_in_background(self, value: bool) -> None:
        self._compile_in_background = as_flag(value, "compile_in_background")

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
    def compilations(self) -> int:
        """How many pipelines it has compiled so far. Renderers on one device share theirs."""
        return self._state.gpu.compilations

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
    def compiling(self) -> bool:
        """Whether the last `draw` of a scene left something out, which later ones will show."""
        return any(
            each.gpu_scene.uploading or (each.admission and each.admission.waiting)
            for each in self._state.scenes.values()
        )

    def waits_for(self, scene: Scene) -> str | None:
        """Return what a scene that has been drawn still lacks: "uploads", "pipelines", "levels" or None."""
        resources = self._state.scenes[scene]
        if resources.gpu_scene.uploading:
            return "uploads"
        if resources.admission and resources.admission.waiting:
            return "pipelines"
        return "levels" if resources.gpu_scene.meshes.building else None

    @property
    def busy(self) -> bool:
        """Whether it is `refining` or `compiling`, or some frame's stats have yet to come back."""
        with device_faults():
            self._state.reports.poll()
        return bool(self._state.reports.pending) or self.refining or self.compiling

    def close(self) -> None:
        """Wait for the GPU and free everything on it."""
        state, self._open = self._open, None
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
            eye_dome=scene.eye_dome,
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
