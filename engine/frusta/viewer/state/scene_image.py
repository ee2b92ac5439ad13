"""The rendered scene, kept in a texture so that the panels can be redrawn without drawing it again."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import wgpu

from frusta.gpu.context import ATTACHMENT, TextureUsage
from frusta.gpu.deferred import DeferredCommands, DrawCosts
from frusta.render.readback.pick import Hit
from frusta.render.renderer import Renderer
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene

_RESTING_SAMPLES = 64
_TURN_SECONDS = 0.04
_QUICK_TRIANGLES = 100_000
_STAGES = {"uploads": "Uploading", "pipelines": "Compiling shaders for", "levels": "Building levels of detail for"}
_BLIND = Camera.look_at((0, 0, 1), (0, 0, 0), layers=0)
_USAGE = ATTACHMENT | TextureUsage.COPY_SRC | TextureUsage.COPY_DST


class SceneImage:
    """The texture that the scene is drawn into, resized as needed.

    Attributes
    ----------
    count
        How often it was drawn afresh.
    samples, most_samples
        How many frames have been added up since, and at how many the refinement ends.
    turn_seconds
        How long one call of `refine` should take at most.
    """

    def __init__(self, renderer: Renderer) -> None:
        self._renderer = renderer
        self.texture: wgpu.GPUTexture | None = None
        self.count = self.samples = 0
        self.most_samples = _RESTING_SAMPLES
        self.turn_seconds = _TURN_SECONDS
        self._sample: DeferredCommands | None = None
        self._costs: DrawCosts = {}
        self._unfinished: wgpu.GPUTexture | None = None
        self._compiling: Iterator[None] | None = None
        self._pickable = False

    @property
    def size(self) -> tuple[int, int]:
        return (self.texture.width, self.texture.height) if self.texture else (0, 0)

    def upload(self, scene: Scene) -> None:
        """Upload a scene to the GPU, by drawing it with a camera that sees no layer.

        Levels of detail that are quick to build are waited for: without them, thousands of instances can cost a slow
        adapter a minute for one frame. Those of large meshes arrive later.
        """
        if _is_quick(scene):
            self._renderer.preload(scene, _BLIND)
        else:
            self._renderer.draw(scene, _BLIND, new_target(self._renderer.device, (64, 64)))

    def upload_in_turns(self, scene: Scene, grid: bool, size: tuple[int, int]) -> Iterator[tuple[str, float | None]]:
        """Do as `upload`, but compile and build in the background. Yield the stage and its progress after each turn."""
        renderer, target = self._renderer, new_target(self._renderer.device, (64, 64))
        waits_for_levels = _is_quick(scene)
        yield _STAGES["uploads"], None
        while True:
            self._draw_unseen(scene, _BLIND, target, grid, in_background=True)
            lacking = renderer.waits_for(scene)
            if lacking is None or (lacking == "levels" and not waits_for_levels):
                break
            yield _STAGES[lacking], renderer.refining_progress if lacking == "levels" else None
        # A driver may finish a shader only when it first shades with it, so one frame is run a pass at a time.
        target = new_target(renderer.device, size)
        draw = partial(self._draw_unseen, scene, scene.camera or Camera.framing(scene.bounds()), target, grid)
        first = renderer.defer(draw, {}, self.turn_seconds)
        while not (first.done or first.abandoned):
            yield "Drawing", None
            first.advance()

    def _draw_unseen(
        self, scene: Scene, camera: Camera, target: wgpu.GPUTexture, grid: bool, in_background: bool = False
    ) -> None:
        """Draw a scene that is not on show, with the switches that it will have."""
        renderer, debug = self._renderer, self._renderer.debug
        kept = renderer.compile_in_background, debug.grid, debug.selection
        renderer.compile_in_background, debug.grid, debug.selection = in_background, (0.0, 1.0) if grid else None, ()
        self._pickable = False  # The renderer picks in what it drew last.
        try:
            renderer.draw(scene, camera if camera.rectilinear else _BLIND, target)
        finally:
            renderer.compile_in_background, debug.grid, debug.selection = kept

    def draw(self, scene: Scene, camera: Camera, size: tuple[int, int]) -> None:
        self.samples, self._sample, self._compiling, self._pickable = 0, None, None, True
        if self.texture is None or self.size != size:
            self.texture = new_target(self._renderer.device, size)
        self._renderer.draw(scene, camera, self.texture)
        self.count += 1

    def refine(self, scene: Scene, camera: Camera) -> bool:
        """Take a turn at the next sample of the picture that was last drawn, and return whether that has changed."""
        renderer, size = self._renderer, self.size
        if self._sample and self._sample.abandoned:  # It may have left the sums half updated.
            self.samples, self._sample = 0, None
        if self._sample is None:
            # The window may be painted between two turns, so they draw into another texture.
            if self._unfinished is None or self._unfinished.size[:2] != size:
                self._unfinished = new_target(renderer.device, size)
            self._compiling = self._compiling or renderer.compile_samples(scene, camera, self._unfinished)
            for _ in self._compiling:
                return False
            self._costs = self._costs if self.samples else {}
            draw = partial(renderer.draw, scene, camera, self._unfinished, sample=self.samples)
            self._sample = renderer.defer(draw, self._costs, self.turn_seconds)
            return False
        self._sample.advance()
        if not self._sample.done:
            return False
        encoder = renderer.device.create_command_encoder()
        encoder.copy_texture_to_texture({"texture": self._unfinished}, {"texture": self.texture}, (*size, 1))
        renderer.device.queue.submit([encoder.finish()])
        self.samples, self._sample = self.samples + 1, None
        return True

    def pick(self, u: float, v: float) -> Hit | None:
        """Return what is at a point given as fractions of the width and height."""
        if self.texture is None or not (self._pickable and 0 <= u < 1 and 0 <= v < 1):
            return None
        return self._renderer.pick(int(u * self.size[0]), int(v * self.size[1]))


def _is_quick(scene: Scene) -> bool:
    return sum(mesh.triangle_count for mesh in scene.store.meshes if mesh is not None) <= _QUICK_TRIANGLES


def new_target(device: wgpu.GPUDevice, size: tuple[int, int]) -> wgpu.GPUTexture:
    return device.create_texture(label="viewer", size=(*size, 1), format="rgba8unorm", usage=_USAGE)


def read_pixels(device: wgpu.GPUDevice, texture: wgpu.GPUTexture) -> np.ndarray:
    data = device.queue.read_texture({"texture": texture}, {"bytes_per_row": 4 * texture.width}, texture.size)
    return np.frombuffer(data, np.uint8).reshape(texture.height, texture.width, 4).copy()
